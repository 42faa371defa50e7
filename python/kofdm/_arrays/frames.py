"""From pieces of samples to typed frames."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from .. import _core
from .._checks import Samples, flag, whole
from .._config.profile import Profile, core_link, core_user
from .._config.settings import Settings
from .unread import UnreadFrame, unread_frame


@dataclass(slots=True)
class Frame:
    """A received payload with its metadata.

    The receiver's PDUs and the lines of `kofdm rx --json` have the same names as keys. They leave
    out a key that does not apply.
    """

    payload: bytes
    """The bytes, without the CRC."""
    sample: int
    """Where the frame begins in the input, by its first path on the earliest antenna."""
    samples: int
    """The frame's length in samples."""
    mcs: str
    """The modulation and code rate, or a mode of docs/wifi.md."""
    sequence: int
    """The frame's number modulo 65,536. It is modulo 4,096 for `gr-ofdm`, and 0 for 802.11."""
    snr_db: float
    """The frame's mean power over the noise in the whole sampled band. Distortion counts as noise,
    and so does inter-carrier interference once it is as strong as the noise. The reading goes up to
    about 50 dB, or after a rough pass to about 40 dB at 1 kHz of Doppler. Other users are taken to
    be as strong as this one."""
    level_db: float
    """The frame's mean power in the input over all antennas, with noise and interference. A sample
    of magnitude 1 has 0 dB."""
    antenna_levels_db: tuple[float, ...]
    """The same for each antenna."""
    evm_db: float
    """The error vector magnitude: the mean squared distance of the equalised payload symbols from
    those sent, over the constellation's power. After a bad CRC the distance is from the nearest
    points, so it reads low.

    With `details`, and on the ports `channel` and `symbols`, it is measured on the symbols that are
    given. Otherwise it comes from the pass that decoded the frame, less the slow errors of a held
    estimate. The two values differ by several dB where a few deep fades make most of the error.
    """
    cfo_hz: float
    """The carrier frequency offset (CFO), including the mean Doppler shift. With antennas on
    separate radios, it is that of the antenna with the clearest preamble."""
    doppler_hz: float
    """The largest Doppler frequency of a Jakes spectrum that is as wide as the channel's."""
    delay_span: int
    """The samples from the channel's first path to its last, at the preamble."""
    delay_spread: float
    """The root mean square delay spread in samples, at the preamble."""
    iterations: int
    """How often the data updated the channel estimate; 0 if the preamble's estimate was enough."""
    checksum_ok: bool = True
    """Whether the CRC is good. The block has this key on every port but `out`."""
    user: int = 0
    """Whose frame it is. Only a link of several users has this key."""
    standard: str | None = None
    """For `wifi` and `wifi-40`: "802.11a/g/p", "802.11n", "802.11ac" or "802.11ax"."""
    smoothing: bool | None = None
    """For 802.11n, ac and ax: whether the header allows smoothing across subcarriers. After
    beamforming it does not."""
    ampdu_index: int | None = None
    """For a good MPDU of an A-MPDU: its place among the good MPDUs, which share the other keys."""
    ampdu_count: int | None = None
    """The number of those good MPDUs."""
    rx_time: tuple[int, float] | None = None
    """The time at `sample` as whole seconds and a fraction, counted from the first input's latest
    `rx_time` tag, if it has one."""
    subcarriers: tuple[int, ...] | None = field(default=None, repr=False)
    """The FFT indices of the last dimension of `channel`. They count from the centre of the frame's
    own channel, which for `wifi-40` lies at `offset_hz`. Those of 802.11ax are four times closer
    than the profile's. A legacy duplicate has the subcarriers of its better half."""
    step_seconds: float | None = field(default=None, repr=False)
    """The time of one step of `channel`. A step is an OFDM symbol, or a space-time codeword."""
    channel: Samples | None = field(default=None, repr=False, compare=False)
    """With `details`, the channel estimate: (steps, receive antennas, transmit antennas,
    subcarriers).

    The first two steps are the long training field or the sync words. For 802.11n, ac and ax the
    first step is the body's training, and the transmit antennas are space-time streams. A
    transmitter wired straight to the receiver gives a channel of 1. The first path is at delay 0,
    `cfo_hz` is taken out from `sample` on, and the phase between the antennas of one radio is
    intact.
    """
    symbols: Samples | None = field(default=None, repr=False, compare=False)
    """With `details`, the payload's equalised symbols."""
    raw: Samples | None = field(default=None, repr=False, compare=False)
    """With `raw`, the input from `sample` to the end of the last echo: (antennas, samples). For
    `wifi-40` it holds both halves."""
    frequency_hz: float | None = None
    """The value at `sample` of the first input's latest `rx_freq` tag, if it has one. The frame's
    start is an estimate, so a retune up to 32 samples later counts too. For `wifi-40` it includes
    `offset_hz`, and so tells the half."""
    scrambler_seed: int | None = None
    """For 802.11: the scrambler's first state, from 0 to 127, with x⁷ as the highest bit. After a
    bad CRC it may be wrong."""
    doppler_measured: bool = True
    """False for a frame of fewer than 1,600 samples, or 3,200 for `wifi-40`, such as an 802.11
    acknowledgement. Its `doppler_hz` is mostly noise."""
    offset_hz: float | None = None
    """For `wifi-40`: the centre of the frame's channel, from that of the input. It is 0 for a frame
    of 40 MHz, and a quarter of the sample rate below or above for a frame in one half."""
    guard_us: float | None = None
    """For 802.11ax, like all that follow: the guard interval, in microseconds at 20 MS/s."""
    ltf: int | None = None
    """The size of the training symbol: 1, 2 or 4."""
    midamble: int | None = None
    """The data symbols between midambles, or 0 if there are none."""
    extension_us: float | None = None
    """The length of the packet extension, which `samples` includes."""
    ru: int | None = None
    """The subcarriers of the resource unit: 242 or 106."""
    bss_color: int | None = None
    """The number by which the network tells its frames from its neighbours'."""
    uplink: bool | None = None
    """Whether the frame goes to an access point."""
    beam_change: bool | None = None
    """Whether the fields before the body may have another beam than the body."""
    spatial_reuse: int | None = None
    """The header's four bits on when others may send during the frame."""
    txop: int | None = None
    """The header's seven bits on how long the sender keeps the channel; 127 if it does not say."""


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
        unread: bool = False,
        **settings: Any,
    ) -> None:
        self._core = _core.ArrayReceiver(
            core_link(link),
            core_user(user),
            antennas,
            Settings().changed(settings).receiver_config(),
            whole("threads", threads),
            _core.Request(
                flag("details", details),
                flag("bad_frames", bad_frames),
                flag("raw", raw),
                flag("unread", unread),
            ),
        )

    def note_frequency(self, sample: int, frequency_hz: float) -> None:
        """Before the push that holds the sample. NaN is an unknown frequency."""
        self._core.note_frequency(sample, frequency_hz)

    def push(self, antennas: Iterable[Samples], is_last: bool) -> list[Frame | UnreadFrame]:
        self._core.push(list(antennas), is_last)
        self._core.finish()
        outputs, failures = self._core.take()
        for sample, cause in failures:
            if cause.startswith(KeyboardInterrupt.__name__):  # It struck a user's estimator.
                raise KeyboardInterrupt
            warnings.warn(f"lost the frame at sample {sample}: {cause}", RuntimeWarning, 3)
        frames: list[Frame | UnreadFrame] = []
        details: dict[str, Any] = {}  # They come before their frame's payloads.
        for port, metadata, values in outputs:
            if port == "unread":
                frames.append(unread_frame(metadata))
                continue
            if isinstance(values, bytes):
                frames.append(Frame(values, **metadata | details))
                continue
            details[port] = values.reshape(metadata.get("shape", -1))
            if "subcarriers" in metadata:
                details |= {key: metadata[key] for key in ("subcarriers", "step_seconds", "evm_db")}
        return frames
