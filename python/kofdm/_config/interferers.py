"""What the fading channel can add of a real band."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from numpy.typing import ArrayLike

from .. import _core
from .._checks import finite_array, optional_real, real, whole

Kind = TypeVar("Kind")


@dataclass(frozen=True)
class Tone:
    """A carrier, `level_db` over the signal's mean power. None turns it off.

    `linewidth_hz` gives it phase noise. With `fm_deviation_hz`, a sinusoid of `fm_rate_hz`
    modulates its frequency.
    """

    frequency_hz: float
    level_db: float | None
    drift_hz_per_s: float = 0
    linewidth_hz: float = 0
    fm_deviation_hz: float = 0
    fm_rate_hz: float = 1000


@dataclass(frozen=True)
class Jammer:
    """Gaussian noise from one place, which reaches each antenna through `taps` random taps.

    It is white without `bandwidth_hz`. `start_sample` and `duration_samples` confine it to a
    stretch of each frame.
    """

    level_db: float | None
    frequency_hz: float = 0
    bandwidth_hz: float | None = None
    taps: int = 1
    start_sample: int = 0
    duration_samples: int | None = None


@dataclass(frozen=True, eq=False)  # Arrays have no single truth value.
class Collision:
    """Another transmitter's frame, which arrives `start_sample` after each frame's start.

    The `samples` are one antenna's, as from `kofdm.transmit`. They pass `taps` fresh random taps.
    """

    samples: ArrayLike
    level_db: float | None
    start_sample: int = 0
    cfo_hz: float = 0
    taps: int = 1


@dataclass(frozen=True)
class Interferers:
    """Levels are over the signal's mean power, and None is off. docs/blocks.md describes each."""

    tones: Sequence[Tone] = ()
    impulse_db: float | None = None
    impulse_samples: int = 1
    impulses_per_s: float = 1000
    burst_db: float | None = None
    burst_s: float = 100e-6
    bursts_per_s: float = 1000
    neighbour_db: float | None = None
    agc_step_db: float = 0
    agc_step_samples: int = 112
    tx_image_db: float | None = None
    jammers: Sequence[Jammer] = ()
    collisions: Sequence[Collision] = ()
    phase_step_deg: float = 0
    gain_step_db: float = 0
    step_sample: int = 0


def _list_of(kind: type[Kind], name: str, values: Sequence[Kind]) -> Sequence[Kind]:
    if not isinstance(values, Sequence) or not all(isinstance(each, kind) for each in values):
        raise ValueError(f"{name} must be a list of kofdm.{kind.__name__}, not {values!r}")
    return values


def _core_tone(tone: Tone) -> _core.Tone:
    return _core.Tone(
        real("a tone's frequency_hz", tone.frequency_hz),
        optional_real("a tone's level_db", tone.level_db),
        real("a tone's drift_hz_per_s", tone.drift_hz_per_s),
        real("a tone's linewidth_hz", tone.linewidth_hz),
        real("a tone's fm_deviation_hz", tone.fm_deviation_hz),
        real("a tone's fm_rate_hz", tone.fm_rate_hz),
    )


def _core_jammer(jammer: Jammer) -> _core.Jammer:
    duration = jammer.duration_samples
    return _core.Jammer(
        optional_real("a jammer's level_db", jammer.level_db),
        real("a jammer's frequency_hz", jammer.frequency_hz),
        optional_real("a jammer's bandwidth_hz", jammer.bandwidth_hz),
        whole("a jammer's taps", jammer.taps),
        whole("a jammer's start_sample", jammer.start_sample),
        None if duration is None else whole("a jammer's duration_samples", duration),
    )


def _core_collision(collision: Collision) -> _core.Collision:
    samples = finite_array("a collision's samples", collision.samples, 1, 2)
    if samples.size != samples.shape[-1]:
        raise ValueError(
            f"a collision's samples must be those of one antenna, not of shape {samples.shape}"
        )
    return _core.Collision(
        samples.ravel().tolist(),
        optional_real("a collision's level_db", collision.level_db),
        whole("a collision's start_sample", collision.start_sample),
        real("a collision's cfo_hz", collision.cfo_hz),
        whole("a collision's taps", collision.taps),
    )


def core_interferers(interferers: Interferers | None) -> _core.Interferers:
    if not isinstance(interferers, Interferers | None):
        raise ValueError(f"interferers must be a kofdm.Interferers, not {interferers!r}")
    given = interferers or Interferers()
    return _core.Interferers(
        [_core_tone(each) for each in _list_of(Tone, "tones", given.tones)],
        optional_real("impulse_db", given.impulse_db),
        whole("impulse_samples", given.impulse_samples),
        real("impulses_per_s", given.impulses_per_s),
        optional_real("burst_db", given.burst_db),
        real("burst_s", given.burst_s),
        real("bursts_per_s", given.bursts_per_s),
        optional_real("neighbour_db", given.neighbour_db),
        real("agc_step_db", given.agc_step_db),
        whole("agc_step_samples", given.agc_step_samples),
        optional_real("tx_image_db", given.tx_image_db),
        [_core_jammer(each) for each in _list_of(Jammer, "jammers", given.jammers)],
        [_core_collision(each) for each in _list_of(Collision, "collisions", given.collisions)],
        real("phase_step_deg", given.phase_step_deg),
        real("gain_step_db", given.gain_step_db),
        whole("step_sample", given.step_sample),
    )
