"""The baseline that knows the timing, the header, the noise and the taps, and decodes once."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .. import _core
from .._arrays.ofdm import Llrs, detect
from .._checks import Matrix, Samples
from .._config.channels import Path
from .._config.codes import SpaceTimeCode
from .._config.formats import format_named
from .._config.profile import Profile, core_link
from .symbols import Bits, modulate

_BITS = {"bpsk": 1, "qpsk": 2, "qam16": 4, "qam64": 6, "qam256": 8, "psk8": 3}

# These are of 802.11n and ac.
_MCS_NAME = re.compile(r"(v?ht)-(\d+)")
_MODULATIONS = ("bpsk", *["qpsk"] * 2, *["qam16"] * 2, *["qam64"] * 3, "qam256")
_HT_INDICES_A_STREAM = 8
_BAND = (*range(-28, 0), *range(1, 29))
_CYCLIC_SHIFTS = (0, -8)
"""Of each transmit antenna, in samples."""
_STBC = SpaceTimeCode([[[1, 0], [0, 1]], [[0, 1], [-1, 0]]], [[[1, 0], [0, -1]], [[0, 1], [1, 0]]])
"""The antennas send (a, -b*) and then (b, a*)."""

_PULSE_SAMPLES = 49
_CODEWORDS_A_STEP = 32
"""As docs/native-frame.md has them."""


@dataclass(frozen=True)
class _Mode:
    """How a frame's payload lies on the air."""

    modulation: str
    code: SpaceTimeCode | None
    band: Sequence[int]
    guard_samples: int
    cyclic_shifts: Sequence[int] = (0,)
    has_two_streams: bool = False

    @property
    def slots(self) -> int:
        return self.code.slots if self.code else 1


class Response(NamedTuple):
    channel: Matrix
    """(steps, receive antennas, transmit antennas, subcarriers)."""
    times: NDArray[np.float64]
    """Of the steps, in samples from the frame's start."""
    frequencies: NDArray[np.float64]
    """Of the subcarriers, in cycles a sample."""
    has_own_timing: bool = False
    """The body of an 802.11n or ac frame has a timing and a phase that the metadata lack."""


class Decoded(NamedTuple):
    payload: bytes
    checksum_ok: bool
    decisions: Bits
    """The bits ahead of the decoder, as (data symbols, bits)."""


def has_bound(link: Profile, paths: Sequence[Path]) -> bool:
    """Whether `decode` can read its frames on such a channel."""
    description = format_named(link.format)
    if description.is_single_carrier:
        return all(path.delay_s == 0 for path in paths)
    return link.guard == "cyclic" and link.users == 1 and description.header_names_mcs


def bits_per_symbol(link: Profile) -> int:
    return _BITS[_mode(link).modulation]


def true_response(
    link: Profile, paths: Sequence[Path], gains: Samples, payload_bytes: int
) -> Response | None:
    """What a receiver should report of one frame's payload. A single carrier with echoes has none.

    `gains` is (samples, receive antennas, transmit antennas, paths) from the frame's start.
    """
    mode = _mode(link)
    starts = np.array(core_link(link).symbol_starts(link.mcs, payload_bytes))
    if not format_named(link.format).is_single_carrier:
        # The receiver counts the cyclic shifts as part of the code, and two streams in pairs of
        # OFDM symbols.
        slots = 2 if mode.has_two_streams else mode.slots
        windows = starts.reshape(-1, slots, 1) + np.arange(link.fft_size)
        channel = _response(mode.band, _delays(link, paths)[None], windows, gains)
        frequencies = np.array(mode.band) / link.fft_size
        return Response(channel, windows.mean((1, 2)), frequencies, mode.band is _BAND)
    if not has_bound(link, paths):
        return None
    centres = _pulse_starts(mode, starts).reshape(-1, mode.slots) + _PULSE_SAMPLES // 2
    return Response(gains[centres].sum(-1, keepdims=True).mean(1), centres.mean(1), np.zeros(1))


def decode(
    link: Profile,
    paths: Sequence[Path],
    snr_db: float,
    heard: Samples,
    gains: Samples,
    payload_bytes: int,
    sequence: int,
) -> Decoded:
    """What the receiver's own decoder finds in one frame.

    `heard` is (antennas, samples) from the frame's start, and `gains` is (samples, receive
    antennas, transmit antennas, paths).
    """
    core, mode = core_link(link), _mode(link)
    starts = np.array(core.symbol_starts(link.mcs, payload_bytes))
    if format_named(link.format).is_single_carrier:
        received, channel = _match_pulses(mode, starts, heard, gains)
    else:
        delays = _delays(link, paths)
        received, channel = _demodulate(mode, link.fft_size, delays, starts, heard, gains)
    channel = _core.TRANSMIT_AMPLITUDE * channel
    noise = _core.TRANSMIT_AMPLITUDE**2 * 10 ** (-snr_db / 10)
    if mode.has_two_streams:
        llrs = _detect_two_streams(received, channel, noise, _BITS[mode.modulation])
    else:
        result = detect(received, channel, noise, modulation=mode.modulation, code=mode.code)
        llrs = result.soft_bits
    rows = llrs.swapaxes(-1, -2).reshape(-1, received.shape[-1])
    payload, checksum_ok = core.decode(link.mcs, payload_bytes, sequence, rows)
    data = llrs.reshape(-1, llrs.shape[-1])[core.data_cells(link.mcs, payload_bytes)]
    return Decoded(payload, checksum_ok, (data > 0).astype(np.uint8))


def _delays(link: Profile, paths: Sequence[Path]) -> NDArray[np.float64]:
    return np.array([path.delay_s for path in paths]) * link.sample_rate


def _mode(link: Profile) -> _Mode:
    if not (name := _MCS_NAME.match(link.mcs)):
        modulation = link.mcs.split("-")[0]
        return _Mode(modulation, link.space_time_code, link.bands[0], link.guard_samples)
    index = int(name[2]) % _HT_INDICES_A_STREAM if name[1] == "ht" else int(name[2])
    code = _STBC if "+stbc" in link.mcs else None
    return _Mode(
        _MODULATIONS[index],
        code,
        _BAND,
        link.guard_samples // 2 if "+sgi" in link.mcs else link.guard_samples,
        _CYCLIC_SHIFTS[: link.tx_antennas],
        has_two_streams=link.tx_antennas == 2 and code is None,
    )


def _demodulate(
    mode: _Mode,
    fft_size: int,
    delays: NDArray[np.float64],
    starts: NDArray[np.int_],
    heard: Samples,
    gains: Samples,
) -> tuple[Matrix, Matrix]:
    """The received grid and its channel, in the shapes that `detect` takes."""
    early = max(int(mode.guard_samples - delays.max()) // 2, 0)
    windows = starts[:, None] - early + np.arange(fft_size)
    received = np.fft.fft(heard[:, windows], norm="ortho")[..., mode.band]
    lags = np.add.outer(mode.cyclic_shifts, delays + early)
    channel = _response(mode.band, lags, windows.reshape(-1, mode.slots, fft_size), gains)
    return received, np.sqrt(fft_size / len(mode.band)) * channel


def _response(
    band: Sequence[int], lags: NDArray[np.float64], windows: NDArray[np.int_], gains: Samples
) -> Matrix:
    """The mean over each step's FFT `windows`, which are (steps, OFDM symbols, samples).

    `lags` is (transmit antennas, paths), in samples.
    """
    response = np.exp(-2j * np.pi * lags[..., None] * np.array(band) / windows.shape[-1])
    taps = gains[windows[..., 4::8].reshape(len(windows), -1)].mean(1)
    return np.asarray((taps[..., None, :] @ response)[..., 0, :])


def _pulse_starts(mode: _Mode, starts: NDArray[np.int_]) -> NDArray[np.int_]:
    """A single carrier's, as (steps, codewords, slots)."""
    # The first of the `starts` is the last sample of the first pulse.
    offsets = _core.SAMPLES_PER_SYMBOL * np.arange(len(starts) * _CODEWORDS_A_STEP)
    firsts = starts[0] - (_PULSE_SAMPLES - 1) + offsets
    return np.asarray(firsts.reshape(-1, _CODEWORDS_A_STEP, mode.slots))


def _match_pulses(
    mode: _Mode, starts: NDArray[np.int_], heard: Samples, gains: Samples
) -> tuple[Matrix, Matrix]:
    """As `_demodulate`, for a single carrier, whose codewords stand for the subcarriers."""
    from gnuradio.filter import firdes  # Importing it takes long.

    spacing = _core.SAMPLES_PER_SYMBOL
    pulse = np.array(firdes.root_raised_cosine(1, spacing, 1, _core.ROLL_OFF, _PULSE_SAMPLES))
    firsts = _pulse_starts(mode, starts)
    pulses = sliding_window_view(heard, len(pulse), 1)[:, firsts.swapaxes(1, 2)]
    received = (pulses @ pulse / np.linalg.norm(pulse)).reshape(len(heard), -1, _CODEWORDS_A_STEP)
    channel = gains[firsts + len(pulse) // 2].sum(-1).mean(2)
    return received, np.sqrt(spacing) * np.moveaxis(channel, 1, -1)


def _detect_two_streams(received: Matrix, channel: Matrix, noise: float, bits: int) -> Llrs:
    """Max-log LLRs over all pairs of points, as (symbols, streams, subcarriers, bits)."""
    labels = (np.arange(2**bits)[:, None] >> np.arange(bits)[::-1] & 1).astype(np.uint8)
    points = modulate(labels) / np.sqrt(2)
    first, second = (channel[:, :, stream, :, None] * points for stream in range(2))
    rest = received.swapaxes(0, 1)[..., None] - second
    # The least distance with each point of each stream. A loop keeps 256-QAM's arrays small.
    least = np.full((len(channel), 2, received.shape[-1], len(points)), np.inf)
    for point in range(len(points)):
        distances = (abs(rest - first[..., point, None]) ** 2).sum(1)
        least[:, 0, :, point] = distances.min(-1)
        least[:, 1] = np.minimum(least[:, 1], distances)
    llrs = [least[..., bit == 0].min(-1) - least[..., bit == 1].min(-1) for bit in labels.T]
    return np.asarray(np.stack(llrs, -1) / noise, np.float32)
