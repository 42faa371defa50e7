"""What the fading channel can add of a real band."""

from collections.abc import Sequence
from dataclasses import dataclass

from .. import _core
from .._checks import optional_real, real, whole


@dataclass(frozen=True)
class Tone:
    """An unmodulated interferer, `level_db` over the signal's mean power. None turns it off."""

    frequency_hz: float
    level_db: float | None
    drift_hz_per_s: float = 0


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


def _core_tones(tones: Sequence[Tone]) -> list[_core.Tone]:
    if not isinstance(tones, Sequence) or not all(isinstance(tone, Tone) for tone in tones):
        raise ValueError(f"tones must be a list of kofdm.Tone, not {tones!r}")
    return [
        _core.Tone(
            real("a tone's frequency_hz", tone.frequency_hz),
            optional_real("a tone's level_db", tone.level_db),
            real("a tone's drift_hz_per_s", tone.drift_hz_per_s),
        )
        for tone in tones
    ]


def core_interferers(interferers: Interferers | None) -> _core.Interferers:
    if not isinstance(interferers, Interferers | None):
        raise ValueError(f"interferers must be a kofdm.Interferers, not {interferers!r}")
    given = interferers or Interferers()
    return _core.Interferers(
        _core_tones(given.tones),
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
    )
