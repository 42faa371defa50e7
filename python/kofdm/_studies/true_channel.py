"""The baseline that knows the timing, the header, the noise and the taps, and decodes once."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .. import _core
from .._arrays.link import simulate_channel
from .._arrays.ofdm import detect
from .._checks import Matrix, Samples
from .._config.channels import Path
from .._config.formats import format_named
from .._config.profile import Profile, core_link
from .body_detector import detect_body
from .payload import Payload, payload_of
from .symbols import MODULATIONS, Bits

_PROBE_REACH = 64
"""In samples on each side of an impulse: more than the simulator's delay filter has."""
_PULSE_SAMPLES = 49
_CODEWORDS_A_STEP = 32
"""As docs/native-frame.md has them."""


class Response(NamedTuple):
    channel: Matrix
    """(steps, receive antennas, transmit antennas, subcarriers)."""
    times: NDArray[np.float64]
    """Of the steps, in samples from the frame's start."""
    frequencies: NDArray[np.float64]
    """Of the subcarriers, in cycles a sample."""
    steps: NDArray[np.int_]
    """Their places in the receiver's estimate, from its end. Midambles are left out."""
    has_own_timing: bool = False
    """The body of an 802.11n, ac or ax frame has a timing and a phase that the metadata lack."""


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


def true_response(
    link: Profile, paths: Sequence[Path], gains: Samples, payload_bytes: int
) -> Response | None:
    """What a receiver should report of one frame's payload. A single carrier with echoes has none.

    `gains` is (samples, receive antennas, transmit antennas, paths) from the frame's start.
    """
    payload = payload_of(link, payload_bytes)
    steps = payload.data_steps - len(payload.starts)
    if not format_named(link.format).is_single_carrier:
        # The receiver counts the cyclic shifts and the upper half's rotation as part of the code.
        windows = payload.starts[steps, :, None] + np.arange(payload.fft_size)
        channel = _response(_path_responses(payload, _delays(link, paths))[None], windows, gains)
        frequencies = payload.band / payload.fft_size
        return Response(channel, windows.mean((1, 2)), frequencies, steps, payload.is_body)
    if not has_bound(link, paths):
        return None
    centres = _pulse_starts(payload).reshape(-1, payload.starts.shape[1]) + _PULSE_SAMPLES // 2
    channel = gains[centres].sum(-1, keepdims=True).mean(1)
    return Response(channel, centres.mean(1), np.zeros(1), np.arange(-len(centres), 0))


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
    core, shape, delays = core_link(link), payload_of(link, payload_bytes), _delays(link, paths)
    heard, noise = heard / _core.TRANSMIT_AMPLITUDE, 10 ** (-snr_db / 10)
    if shape.is_body:
        llrs = detect_body(shape, *_demodulate_body(shape, delays, heard, gains), noise)
    else:
        if format_named(link.format).is_single_carrier:
            received, channel = _match_pulses(shape, heard, gains)
        else:
            received, channel = _demodulate(shape, delays, heard, gains)
        modulation, code = MODULATIONS[shape.bits], link.space_time_code
        llrs = detect(received, channel, noise, modulation=modulation, code=code).soft_bits
    rows = llrs.swapaxes(-1, -2).reshape(-1, llrs.shape[1])
    payload, checksum_ok = core.decode(link.mcs, payload_bytes, sequence, rows)
    data = llrs.reshape(-1, llrs.shape[-1])[core.data_cells(link.mcs, payload_bytes)]
    return Decoded(payload, checksum_ok, (data > 0).astype(np.uint8))


def _delays(link: Profile, paths: Sequence[Path]) -> NDArray[np.float64]:
    return np.array([path.delay_s for path in paths]) * link.sample_rate


def _path_responses(payload: Payload, delays: NDArray[np.float64]) -> Matrix:
    """For gains of 1, as (paths, subcarriers)."""
    whole, fractions = np.divmod(np.round(delays, 9), 1)
    filters = np.array([_delay_filter(part, payload.fft_size) for part in fractions])
    return np.asarray(filters[:, payload.band] * _delayed(payload, whole))


@functools.lru_cache(256)
def _delay_filter(fraction: float, fft_size: int) -> Matrix:
    """The simulator's response at each FFT bin, for a delay of a fraction of a sample.

    It droops on the outer subcarriers of 802.11ax, and that is part of the channel.
    """
    if not fraction:
        return np.ones(fft_size, complex)
    lags, rate = np.arange(-_PROBE_REACH, _PROBE_REACH), 1e6
    path = Path(fraction / rate, spectrum="line")
    heard, gains = simulate_channel(
        (lags == 0) + 0j, [path], snr_db=200, sample_rate=rate, return_taps=True
    )
    turns = np.exp(-2j * np.pi * np.outer(lags, np.arange(fft_size)) / fft_size)
    return np.asarray(heard[0] / gains.ravel() @ turns)


def _delayed(payload: Payload, samples: NDArray[np.float64]) -> Matrix:
    return np.asarray(np.exp(-2j * np.pi * np.outer(samples, payload.band) / payload.fft_size))


def _windows(payload: Payload, delays: NDArray[np.float64]) -> tuple[NDArray[np.int_], Matrix]:
    """The FFT windows, in the middle of the guard that the echoes leave free, and what they show
    of each path. Both are as `_response` takes them."""
    early = max(int(payload.guard_samples - delays.max()) // 2, 0)
    windows = payload.starts[..., None] - early + np.arange(payload.fft_size)
    turns = np.where(payload.turns_upper_half & (payload.band > 0), 1j, 1)
    sent = np.sqrt(payload.fft_size / len(payload.band)) * turns
    antennas = sent * _delayed(payload, payload.cyclic_shifts + early)
    return windows, antennas[:, None] * _path_responses(payload, delays)


def _spectra(payload: Payload, windows: NDArray[np.int_], heard: Samples) -> Matrix:
    samples = heard[:, windows.reshape(-1, payload.fft_size)]
    return np.asarray(np.fft.fft(samples, norm="ortho")[..., payload.band])


def _demodulate(
    payload: Payload, delays: NDArray[np.float64], heard: Samples, gains: Samples
) -> tuple[Matrix, Matrix]:
    """The received grid and its channel, in the shapes that `detect` takes."""
    windows, paths = _windows(payload, delays)
    return _spectra(payload, windows, heard), _response(paths, windows, gains)


def _demodulate_body(
    payload: Payload, delays: NDArray[np.float64], heard: Samples, gains: Samples
) -> tuple[Matrix, Matrix, Matrix]:
    """The received grid, its channel and that channel's slope, as `detect_body` takes them."""
    windows, paths = _windows(payload, delays)
    early, late = (
        _response(paths, half, gains)
        for half in np.split(windows.reshape(-1, 1, payload.fft_size), 2, -1)
    )
    return _spectra(payload, windows, heard).swapaxes(0, 1), (early + late) / 2, 2 * (late - early)


def _response(paths: Matrix, windows: NDArray[np.int_], gains: Samples) -> Matrix:
    """The mean over each step's FFT `windows`, which are (steps, OFDM symbols, samples).

    `paths` is their response for gains of 1: (transmit antennas, paths, subcarriers).
    """
    taps = gains[windows[..., 4::8].reshape(len(windows), -1)].mean(1)
    return np.asarray((taps[..., None, :] @ paths)[..., 0, :])


def _pulse_starts(payload: Payload) -> NDArray[np.int_]:
    """A single carrier's, as (steps, codewords, slots)."""
    # The first of the `starts` is the last sample of the first pulse.
    offsets = _core.SAMPLES_PER_SYMBOL * np.arange(payload.starts.size * _CODEWORDS_A_STEP)
    firsts = payload.starts[0, 0] - (_PULSE_SAMPLES - 1) + offsets
    return np.asarray(firsts.reshape(len(payload.starts), _CODEWORDS_A_STEP, -1))


def _match_pulses(payload: Payload, heard: Samples, gains: Samples) -> tuple[Matrix, Matrix]:
    """As `_demodulate`, for a single carrier, whose codewords stand for the subcarriers."""
    from gnuradio.filter import firdes  # Importing it takes long.

    spacing = _core.SAMPLES_PER_SYMBOL
    pulse = np.array(firdes.root_raised_cosine(1, spacing, 1, _core.ROLL_OFF, _PULSE_SAMPLES))
    firsts = _pulse_starts(payload)
    pulses = sliding_window_view(heard, len(pulse), 1)[:, firsts.swapaxes(1, 2)]
    received = (pulses @ pulse / np.linalg.norm(pulse)).reshape(len(heard), -1, _CODEWORDS_A_STEP)
    channel = gains[firsts + len(pulse) // 2].sum(-1).mean(2)
    return received, np.sqrt(spacing) * np.moveaxis(channel, 1, -1)
