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
    """An interfering carrier. Its phase, drift and modulation run on through fresh channels and new
    settings."""

    frequency_hz: float
    """The carrier's frequency, from the band's centre."""
    level_db: float | None
    """The level over the signal's mean power. None turns the tone off."""
    drift_hz_per_s: float = 0
    """A tone that drifts out of the band comes in at the other edge."""
    linewidth_hz: float = 0
    """Phase noise: a random walk, which gives a Lorentzian line of this width at -3 dB. The width
    is at most 1 % of the sample rate."""
    fm_deviation_hz: float = 0
    """The peak deviation of frequency modulation by a sinusoid."""
    fm_rate_hz: float = 1000
    """The frequency of that sinusoid."""


@dataclass(frozen=True)
class Jammer:
    """Gaussian noise from one place, which reaches each receive antenna through random taps.

    The covariance across the antennas therefore has rank 1 at each frequency, and each further
    jammer adds 1 to the rank. The taps follow from the channel's `seed` and the jammer's place in
    the list, and stay through fresh channels and new levels. By default the jammer is always on,
    and needs no tag.
    """

    level_db: float | None
    """The whole power at each antenna while the jammer is on, over the signal's mean power."""
    frequency_hz: float = 0
    """The centre of the noise. Noise beyond an edge of the band comes in at the other edge."""
    bandwidth_hz: float | None = None
    """The width at -3 dB of a Butterworth filter of order 8, from 0.01 % of the sample rate to all
    of it. None is white."""
    taps: int = 1
    """From 1 to 64 Gaussian taps, one sample apart. They are scaled so that every antenna receives
    `level_db`."""
    start_sample: int = 0
    """Where in each frame the jammer begins."""
    duration_samples: int | None = None
    """How long the jammer stays on. It ends at the next `redraw_tag` at the latest."""


@dataclass(frozen=True, eq=False)  # Arrays have no single truth value.
class Collision:
    """Another transmitter, which sends `samples` once at each `redraw_tag`.

    A colliding frame runs on through the next `redraw_tag`. To make it the earlier of two frames,
    let it begin in the gap before the next frame. `simulate_channel` returns as many samples as it
    is given, so leave a gap in which the last colliding frame can end.
    """

    samples: ArrayLike
    """One antenna's samples at the channel's sample rate: a frame of any format from `transmit`, or
    a recording."""
    level_db: float | None
    """The mean power at each antenna, over the signal's. Samples that are zero, such as a gap, do
    not count."""
    start_sample: int = 0
    """Where in each frame the colliding frame begins."""
    cfo_hz: float = 0
    """The other transmitter's CFO, which adds to the channel's."""
    taps: int = 1
    """As for a `Jammer`, but drawn afresh for each colliding frame. They do not move within it."""


@dataclass(frozen=True)
class Interferers:
    """What a real band adds to the `fading_channel`.

    Levels are in dB over the channel's `signal_power`, and None is off. Setting one interferer
    changes neither the others, nor the fading, nor the noise.

    Tones, impulses, bursts and the neighbour do not fade, and have an independent phase at each
    receive antenna. They, the jammers and the colliding frames enter ahead of the receiver's
    oscillator and converter, so `cfo_hz` moves them and `clip_db` clips them. Impulses and bursts
    begin at random times and may overlap; their rate times their length is at most 1.

    `step_sample` and `start_sample` count from a frame's first sample, which carries the
    `redraw_tag` at the input. The channel allows for its `latency()`. With `clock_ppm` it counts
    the receiver's samples, to within one. In `simulate_channel`, frames begin at sample 0 and after
    each `redraw_every` samples.
    """

    tones: Sequence[Tone] = ()
    """A list of `Tone`."""
    impulse_db: float | None = None
    """The power of each sample of an impulse. The phases are random."""
    impulse_samples: int = 1
    """The length of an impulse."""
    impulses_per_s: float = 1000
    """The mean rate of impulses."""
    burst_db: float | None = None
    """Bursts like Bluetooth's, each at a random frequency in the band: Gaussian frequency-shift
    keying at 1 Mbit/s, BT 0.5 and index 0.32. They need 1 MS/s or more."""
    burst_s: float = 100e-6
    """The length of a burst."""
    bursts_per_s: float = 1000
    """The mean rate of bursts."""
    neighbour_db: float | None = None
    """A busy OFDM channel one sample rate above, as it aliases through a Butterworth filter of
    order 7. What remains is 23 dB weaker. At +16 dB it is 3 dB over the signal on subcarrier -26 of
    64, and 7 dB under the signal on subcarrier -18."""
    agc_step_db: float = 0
    """A step of the automatic gain control. Signal, noise and interferers are so much louder after
    each `redraw_tag`. The frame begins `latency()` after the tag."""
    agc_step_samples: int = 112
    """How long they stay louder."""
    tx_image_db: float | None = None
    """IQ imbalance at the transmitter: the level of each input's mirror image relative to that
    input, at most 0 dB. The image fades with the signal."""
    jammers: Sequence[Jammer] = ()
    """A list of `Jammer`."""
    collisions: Sequence[Collision] = ()
    """A list of `Collision`."""
    phase_step_deg: float = 0
    """A step of the transmitter's phase, from `step_sample` of each frame to the next `redraw_tag`.
    The noise and the interferers do not step, and the true gains leave the step out. For phase
    noise, see `Impairments`."""
    gain_step_db: float = 0
    """A step of the transmitter's gain, at the same place."""
    step_sample: int = 0
    """Where in each frame the phase and the gain step."""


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
