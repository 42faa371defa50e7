"""From pieces of samples to typed frames."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from .. import _core
from .._checks import Samples, flag, whole
from .._config.profile import Profile, core_link, core_user
from .._config.settings import Settings


@dataclass(slots=True)
class Frame:
    """A payload with the Receiver's metadata, which docs/blocks.md lists."""

    payload: bytes
    sample: int
    samples: int
    mcs: str
    sequence: int
    snr_db: float
    level_db: float
    antenna_levels_db: tuple[float, ...]
    evm_db: float
    cfo_hz: float
    doppler_hz: float
    delay_span: int
    delay_spread: float
    iterations: int
    checksum_ok: bool = True
    user: int = 0
    standard: str | None = None
    smoothing: bool | None = None
    ampdu_index: int | None = None
    ampdu_count: int | None = None
    rx_time: tuple[int, float] | None = None
    subcarriers: tuple[int, ...] | None = field(default=None, repr=False)
    step_seconds: float | None = field(default=None, repr=False)
    channel: Samples | None = field(default=None, repr=False, compare=False)
    """(steps, receive antennas, transmit antennas, subcarriers)."""
    symbols: Samples | None = field(default=None, repr=False, compare=False)
    raw: Samples | None = field(default=None, repr=False, compare=False)
    """(antennas, samples)."""
    frequency_hz: float | None = None
    scrambler_seed: int | None = None
    doppler_measured: bool = True
    offset_hz: float | None = None
    guard_us: float | None = None
    ltf: int | None = None
    midamble: int | None = None
    extension_us: float | None = None
    ru: int | None = None
    bss_color: int | None = None
    uplink: bool | None = None
    beam_change: bool | None = None
    spatial_reuse: int | None = None
    txop: int | None = None


class FrameReceiver:
    """Takes the keyword arguments of `kofdm.receive`."""

    def __init__(
        self,
        link: Profile,
        antennas: int,
        /,
        *,
        user: int | str = 0,
        threads: int = 0,
        details: bool = False,
        raw: bool = False,
        bad_frames: bool = False,
        **settings: Any,
    ) -> None:
        self._core = _core.ArrayReceiver(
            core_link(link),
            core_user(user),
            antennas,
            Settings().changed(settings).receiver_config(),
            whole("threads", threads),
            _core.Request(
                flag("details", details), flag("bad_frames", bad_frames), flag("raw", raw)
            ),
        )

    def note_frequency(self, sample: int, frequency_hz: float) -> None:
        """Before the push that holds the sample. NaN is an unknown frequency."""
        self._core.note_frequency(sample, frequency_hz)

    def push(self, antennas: Iterable[Samples], is_last: bool) -> list[Frame]:
        self._core.push(list(antennas), is_last)
        self._core.finish()
        outputs, failures = self._core.take()
        for sample, cause in failures:
            if cause.startswith(KeyboardInterrupt.__name__):  # It struck a user's estimator.
                raise KeyboardInterrupt
            warnings.warn(f"lost the frame at sample {sample}: {cause}", RuntimeWarning, 3)
        frames = []
        details: dict[str, Any] = {}  # They come before their frame's payloads.
        for port, metadata, values in outputs:
            if isinstance(values, bytes):
                frames.append(Frame(values, **metadata | details))
                continue
            details[port] = values.reshape(metadata.get("shape", -1))
            if "subcarriers" in metadata:
                details |= {key: metadata[key] for key in ("subcarriers", "step_seconds", "evm_db")}
        return frames
