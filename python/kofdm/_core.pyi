from collections.abc import Callable, Sequence
from typing import Any, ClassVar, TypeAlias, overload

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike, NDArray

VERSION: str
ROLL_OFF: float
SAMPLES_PER_SYMBOL: int
ALL_USERS: int
MAX_ANTENNAS: int
MAX_PAYLOAD_BYTES: int
MAX_RANK: int
TRANSMIT_AMPLITUDE: float

_Table: TypeAlias = NDArray[np.complex128]
_Rows: TypeAlias = NDArray[np.complex64]
_RealRows: TypeAlias = NDArray[np.float32]

# Channel, variance, symbols, LLRs, noise variance and iterations. A name for the stub alone.
Result: TypeAlias = tuple[_Rows, _RealRows, _Rows, _RealRows, float, int]

class Format:
    __members__: ClassVar[dict[str, Format]]

class Guard:
    __members__: ClassVar[dict[str, Guard]]

class Modulation:
    __members__: ClassVar[dict[str, Modulation]]
    def __int__(self) -> int: ...

class Method:
    __members__: ClassVar[dict[str, Method]]

class Schedule:
    __members__: ClassVar[dict[str, Schedule]]

class Spectrum:
    __members__: ClassVar[dict[str, Spectrum]]

class CodeMatrices:
    def __init__(self, a: Sequence[_Table], b: Sequence[_Table], /) -> None: ...
    def check(self) -> None: ...

class PilotPattern:
    def __init__(self, count: int, first_count: int, stagger: int, random: bool, /) -> None: ...

def polarity(index: int, /) -> float: ...

class StockFrame:
    @overload
    def __init__(self) -> None: ...
    @overload
    def __init__(
        self,
        occupied_carriers: Sequence[Sequence[int]],
        pilot_carriers: Sequence[Sequence[int]],
        pilot_symbols: Sequence[Sequence[complex]],
        sync_words: Sequence[Sequence[complex]],
        header: Modulation,
        payload: Modulation,
        scramble_bits: bool,
        /,
    ) -> None: ...

class HeFrame:
    def __init__(
        self,
        ltf: int,
        guard_samples: int,
        midamble: int,
        extension_samples: int,
        resource_unit: int,
        bss_color: int,
        /,
    ) -> None: ...

class LinkConfig:
    def __init__(
        self,
        format: Format,
        sample_rate: float,
        fft_size: int,
        guard: Guard,
        guard_samples: int,
        bands: Sequence[Sequence[int]],
        pilots: PilotPattern,
        code: CodeMatrices,
        stock: StockFrame,
        he: HeFrame,
        is_upper_primary: bool,
        /,
    ) -> None: ...
    def row_size(self, user: int, with_prefix: bool, /) -> int: ...
    def tx_antennas(self, mcs: str, /) -> int: ...
    def frame_samples(self, user: int, mcs: str, payload_bytes: int, /) -> int: ...
    def header_bits(self, mcs: str, payload_bytes: int, count: int, /) -> list[int]: ...
    def parse_header(self, bits: Sequence[int], /) -> tuple[str, int, int] | None: ...
    def symbol_starts(self, mcs: str, payload_bytes: int, /) -> list[int]: ...
    def payload_shape(self, mcs: str, payload_bytes: int, /) -> dict[str, Any]: ...
    def data_cells(self, mcs: str, payload_bytes: int, /) -> list[int]: ...
    def decode(
        self, mcs: str, payload_bytes: int, sequence: int, llrs: ArrayLike, /
    ) -> tuple[bytes, bool]: ...

class ChannelPrior:
    def __init__(
        self,
        delays: Sequence[float],
        mixing: _Table,
        transition: _Table,
        process: _Table,
        initial: _Table,
        rank: int,
        /,
    ) -> None: ...
    def check(self) -> None: ...

class EstimatorConfig:
    def __init__(
        self,
        method: Method,
        schedule: Schedule,
        iterations: int,
        tolerance: float,
        window: int,
        use_prefix: bool,
        /,
    ) -> None: ...

class EstimatorFunction:
    def __init__(self, function: Callable[..., object], takes_llrs: bool, /) -> None: ...

class ReceiverConfig:
    def __init__(
        self,
        estimator: EstimatorConfig,
        order: int,
        doppler_hz: float | None,
        snr_db: float | None,
        delay_span: int | None,
        prior: ChannelPrior | None,
        decoder_in_loop: bool,
        stop_on_checksum: bool,
        tracker: Tracker | None,
        user_estimator: EstimatorFunction | None,
        assume_white_noise: bool,
        /,
    ) -> None: ...

class Path:
    def __init__(
        self, delay: float, power: float, doppler: float, spectrum: Spectrum, /
    ) -> None: ...

class Impairments:
    def __init__(
        self,
        clock_ppm: float,
        linewidth_hz: float,
        drift_hz_per_s: float,
        dc_db: float | None,
        iq_gain_db: float,
        iq_phase_deg: float,
        clip_db: float | None,
        bits: int,
        drop_every: int,
        drop_count: int,
        /,
    ) -> None: ...

class Tone:
    def __init__(
        self,
        frequency_hz: float,
        level_db: float | None,
        drift_hz_per_s: float,
        linewidth_hz: float,
        fm_deviation_hz: float,
        fm_rate_hz: float,
        /,
    ) -> None: ...

class Jammer:
    def __init__(
        self,
        level_db: float | None,
        frequency_hz: float,
        bandwidth_hz: float | None,
        taps: int,
        start_sample: int,
        duration_samples: int | None,
        /,
    ) -> None: ...

class Collision:
    def __init__(
        self,
        samples: Sequence[complex],
        level_db: float | None,
        start_sample: int,
        cfo_hz: float,
        taps: int,
        /,
    ) -> None: ...

class Interferers:
    def __init__(
        self,
        tones: Sequence[Tone],
        impulse_db: float | None,
        impulse_samples: int,
        impulses_per_s: float,
        burst_db: float | None,
        burst_s: float,
        bursts_per_s: float,
        neighbour_db: float | None,
        agc_step_db: float,
        agc_step_samples: int,
        tx_image_db: float | None,
        jammers: Sequence[Jammer],
        collisions: Sequence[Collision],
        phase_step_deg: float,
        gain_step_db: float,
        step_sample: int,
        /,
    ) -> None: ...

class MeasuredGains:
    def __init__(
        self, steps: NDArray[np.complex128], step_samples: float, first_step: float, /
    ) -> None: ...

class ChannelConfig:
    measured: MeasuredGains
    def __init__(
        self,
        paths: Sequence[Path],
        sample_rate: float,
        doppler_hz: float,
        snr_db: float,
        signal_power: float,
        cfo_hz: float,
        tx_antennas: int,
        rx_antennas: int,
        tx_correlation: _Table,
        rx_correlation: _Table,
        seed: int,
        impairments: Impairments,
        interferers: Interferers,
        /,
    ) -> None: ...

class Statistics:
    """What a receiver has counted. `statistics()` returns it, and the port `stats` carries it."""

    samples: int
    """The samples of each antenna."""
    not_finite: int
    """The values that were NaN or infinite, and were read as 0."""
    overflows: int
    """The places at which a radio's tags show lost samples."""
    preambles: int
    """The preambles that were found."""
    bad_headers: int
    """The preambles without a valid header."""
    incomplete: int
    """The frames whose last sample has not come. At the stream's end an A-MPDU is not counted here,
    but is decoded as far as it goes."""
    bad_checksums: int
    """The frames with a bad CRC. An A-MPDU adds one if any of its MPDUs is missing."""
    frames: int
    """The frames with a good CRC. An A-MPDU adds each of its good MPDUs."""
    transmissions: int
    """The frames that were decoded, good or bad. An A-MPDU counts once."""
    unread: dict[str, int]
    """The frames that cannot be read, by the kinds of docs/wifi.md. In the message it is a tuple of
    pairs."""
    errors: int
    """The frames lost to an exception, such as in your own estimator. The log names each."""
    hurried: int
    """In live mode, the frames that got only one pass because work had backed up."""
    dropped: int
    """In live mode, the frames that got no pass."""
    backlog: int
    """The frames that wait or are being decoded."""
    rescued: int
    """The frames that were read under the model of the disturbance (docs/interference.md), either
    after white noise had failed, or where the model or the samples showed a cause."""
    impulses: int
    """The rescued frames with impulses."""
    bursts: int
    """The rescued frames with bursts or an adjacent channel."""
    long_echoes: int
    """The rescued frames with echoes beyond the guard."""
    ici: int
    """The rescued frames with inter-carrier interference."""
    iq_images: int
    """The rescued frames with the transmitter's IQ image."""
    jammed: int
    """The rescued frames with a jammer on a part of the frame."""
    phase_noise: int
    """The rescued frames with an oscillator that wandered or stepped."""
    linewidth_hz: float
    """The phase noise of the latest frame that showed any."""
    collisions: int
    """The frames that were read after another frame had been subtracted."""
    nulled_db: float
    """A lasting disturbance's power over the noise that whitening leaves, or 0 if there is none."""
    tones_hz: list[float]
    """The interfering tones that are being subtracted."""
    antenna_delays: list[int]
    """From the first header on: the samples by which each antenna was late in the latest frame."""
    antenna_unused: list[int]
    """From the first header on: the number of frames that each antenna was left out of."""
    load: float
    """The workers' mean busy time over the duration of the samples."""

def useful_threads() -> int: ...

class Concurrency:
    def __init__(self, threads: int, live: bool, /) -> None: ...

class StreamMode:
    __members__: ClassVar[dict[str, StreamMode]]

class PduPolicy:
    def __init__(self, max_backlog: int | None, ignore_pdu_mcs: bool, /) -> None: ...

class _PduBlock(gr.block):
    def set_mcs(self, mcs: str) -> None:
        """Sets the modulation and code rate of the PDUs that name none."""
    def sent(self) -> int:
        """The number of PDUs that were sent."""
    def refused(self) -> int:
        """The number of PDUs that could not be sent."""
    def dropped(self) -> int:
        """The number of PDUs that were dropped at `max_backlog`."""
    def backlog(self) -> int:
        """The number of PDUs that wait."""

class TransmitterConfig:
    def __init__(
        self,
        mcs: str,
        gap: int,
        lockstep: bool,
        mode: StreamMode,
        lead_s: float | None,
        pdus: PduPolicy,
        aggregate: int,
        /,
    ) -> None: ...

class transmitter(_PduBlock):
    def __init__(self, link: LinkConfig, config: TransmitterConfig, /) -> None: ...
    def set_radio_time(self, seconds: float) -> None:
        """Tells the block the radio's time. In a long run, call it every few minutes, since the
        radio's clock and the computer's drift apart."""

class receiver(gr.block):
    def __init__(
        self,
        link: LinkConfig,
        user: int,
        antennas: int,
        config: ReceiverConfig,
        concurrency: Concurrency,
        /,
    ) -> None: ...
    def _set_config(self, config: ReceiverConfig, /) -> None: ...
    def statistics(self) -> Statistics:
        """The `Statistics` so far."""

class Request:
    def __init__(self, details: bool, unchecked: bool, raw: bool, unread: bool = False) -> None: ...

_Output: TypeAlias = tuple[str, dict[str, Any], bytes | _Rows]

class Mailbox:
    def __init__(self, most_bytes: int, /) -> None: ...
    def take(self) -> list[_Output]: ...
    def skipped(self) -> int: ...

def mailing_receiver(
    link: LinkConfig,
    user: int,
    antennas: int,
    config: ReceiverConfig,
    threads: int,
    request: Request,
    mailbox: Mailbox,
    /,
) -> receiver: ...

class ArrayReceiver:
    def __init__(
        self,
        link: LinkConfig,
        user: int,
        antennas: int,
        config: ReceiverConfig,
        threads: int,
        request: Request,
        /,
    ) -> None: ...
    def push(self, antennas: Sequence[ArrayLike], is_last: bool, /) -> None: ...
    def finish(self) -> None: ...
    def take(self) -> tuple[list[_Output], list[tuple[int, str]]]: ...
    def note_time(self, sample: int, seconds: int, fraction: float, /) -> None: ...
    def note_frequency(self, sample: int, frequency_hz: float, /) -> None: ...
    def statistics(self) -> Statistics: ...

def transmit(
    link: LinkConfig,
    mcs: str,
    payloads: Sequence[bytes],
    users: Sequence[int],
    gap: int,
    aggregate: int,
    /,
) -> list[_Rows]: ...

class ChannelSimulator:
    def __init__(self, config: ChannelConfig, /) -> None: ...
    def latency(self) -> int: ...
    def paths(self) -> int: ...
    def run(
        self, samples: ArrayLike, redraws: Sequence[int], with_gains: bool, /
    ) -> list[_Rows]: ...

class ofdm_rx(gr.block):
    def __init__(
        self, link: LinkConfig, length_key: str, number_key: str, logs_frames: bool, /
    ) -> None: ...
    def statistics(self) -> Statistics:
        """The `Statistics` so far."""

class ConverterConfig:
    def __init__(
        self,
        swaps_iq: bool,
        removes_dc: bool,
        shift: float,
        up: int,
        down: int,
        taps: Sequence[float],
        /,
    ) -> None: ...

class Converter:
    def __init__(self, config: ConverterConfig, /) -> None: ...
    def convert(self, samples: ArrayLike, /) -> NDArray[np.complex64]: ...

class ConverterBlock(gr.block):
    def __init__(self, config: ConverterConfig, /) -> None: ...

class PacedSource(gr.block):
    ages: list[float]
    def __init__(self, samples: ArrayLike, rate: float, seconds: float, /) -> None: ...
    def age(self, sample: int, /) -> float: ...

class fading_channel(gr.block):
    def __init__(self, config: ChannelConfig, redraw_tag: str, /) -> None: ...
    def set_snr_db(self, snr_db: float) -> None:
        """Changes the SNR, also while the flowgraph runs."""
    def set_doppler_hz(self, doppler_hz: float) -> None:
        """Changes the Doppler frequency, also while the flowgraph runs."""
    def _set_interferers(self, interferers: Interferers, /) -> None: ...
    def paths(self) -> int:
        """The number of paths."""
    def latency(self) -> int:
        """The samples by which the whole output is late: 15 if a path lies between samples, and 40
        more with a clock error."""

class error_counter(gr.block):
    def __init__(self, window: int, in_flight: int, /) -> None: ...
    def sent(self) -> int:
        """The number of PDUs at `sent`."""
    def received(self) -> int:
        """The number of sent PDUs that have arrived."""
    def unexpected(self) -> int:
        """The number of PDUs at `received` that match no sent PDU, or came out of order."""
    def bits(self) -> int:
        """The bits of all frames that came, good or bad."""
    def bit_errors(self) -> int:
        """How many of those bits were wrong."""
    def frame_error_rate(self) -> float:
        """The share of frames that was lost."""

class frame_encoder(_PduBlock):
    def __init__(self, link: LinkConfig, user: int, mcs: str, pdus: PduPolicy, /) -> None: ...

class pilot_inserter(gr.block):
    def __init__(self, link: LinkConfig, user: int, /) -> None: ...

class stbc_encoder(gr.block):
    def __init__(self, link: LinkConfig, user: int, /) -> None: ...

class modulator(gr.block):
    def __init__(self, link: LinkConfig, user: int, gap: int, /) -> None: ...

class frame_sync(gr.block):
    def __init__(
        self, link: LinkConfig, user: int, antennas: int, low_latency: bool, /
    ) -> None: ...
    def statistics(self) -> Statistics:
        """The `Statistics` so far, without the counts of CRCs."""

class demodulator(gr.block):
    def __init__(
        self, link: LinkConfig, user: int, antennas: int, keep_prefix: bool, /
    ) -> None: ...

class estimator(gr.block):
    def __init__(
        self, link: LinkConfig, user: int, antennas: int, config: ReceiverConfig, /
    ) -> None: ...
    def _set_config(self, config: ReceiverConfig, /) -> None: ...

class stbc_decoder(gr.block):
    def __init__(self, link: LinkConfig, user: int, antennas: int, /) -> None: ...

class frame_decoder(gr.block):
    def __init__(self, link: LinkConfig, user: int, /) -> None: ...

class Alphabet:
    __members__: ClassVar[dict[str, Alphabet]]

class Tracker:
    __members__: ClassVar[dict[str, Tracker]]

class TrackerConfig:
    def __init__(
        self,
        tracker: Tracker,
        antennas: int,
        doppler: float,
        noise_variance: float,
        tx_correlation: _Table,
        rx_correlation: _Table,
        alpha: float,
        forgetting: float,
        recover: bool,
        /,
    ) -> None: ...

class FlatLink:
    def __init__(
        self, code: CodeMatrices, alphabet: Alphabet, training: int, period: int, /
    ) -> None: ...
    def training_symbols(self) -> _Rows: ...
    def points(self) -> _Rows: ...
    def send(self, labels: ArrayLike, /) -> list[_Rows]: ...
    def track(
        self, config: TrackerConfig, received: ArrayLike, /
    ) -> tuple[NDArray[np.uint8], _Rows, _Rows, _RealRows]: ...

class flat_transmitter(gr.block):
    def __init__(self, link: FlatLink, /) -> None: ...

class flat_tracker(gr.block):
    def __init__(self, link: FlatLink, config: TrackerConfig, /) -> None: ...
    def searches(self) -> int:
        """How often a search has found the training."""
    def recoveries(self) -> int:
        """How often the training has contradicted the estimate."""

class Motion:
    @staticmethod
    def first_order(correlation: float, /) -> Motion: ...
    @staticmethod
    def jakes(order: int, doppler: float, /) -> Motion: ...

class StateModel:
    basis: _Table
    motion: Motion
    transition: _Table
    process: _Table
    initial: _Table

class Grid:
    def __init__(
        self,
        code: CodeMatrices,
        antennas: int,
        received: ArrayLike,
        known: ArrayLike,
        unknown: ArrayLike,
        /,
    ) -> None: ...

def covariance_root(matrix: _Table, name: str, /) -> _Table: ...
def estimate(
    grid: Grid,
    prior: ChannelPrior,
    subcarriers: Sequence[int],
    fft_size: int,
    motion: Motion,
    modulation: Modulation,
    noise: float,
    least_noise: float,
    config: EstimatorConfig,
    samples: ArrayLike | None,
    guard: Sequence[complex] | None,
    decoder: Callable[[_RealRows], ArrayLike] | None,
    /,
) -> Result: ...
def detect(grid: Grid, channel: ArrayLike, modulation: Modulation, noise: float, /) -> Result: ...
def smooth_single(
    model: StateModel, weights: ArrayLike, targets: ArrayLike, /
) -> tuple[_Rows, _RealRows]: ...
def smooth_double(
    model: StateModel, weights: ArrayLike, targets: ArrayLike, /
) -> tuple[_Table, NDArray[np.float64]]: ...
def instruction_sets() -> list[str]: ...
def force_instruction_set(name: str, /) -> None: ...

class LdpcPlan:
    symbols: int
    def __init__(
        self, bits: int, symbols: int, symbol_bits: int, mcs: str, group: int, /
    ) -> None: ...
    def sent_positions(self) -> NDArray[np.int32]: ...
    def encode(self, message: ArrayLike, /) -> NDArray[np.uint8]: ...
    def decode(self, llrs: ArrayLike, /) -> tuple[NDArray[np.uint8], _RealRows]: ...

def convolve(bits: ArrayLike, /) -> NDArray[np.uint8]: ...
def viterbi(llrs: ArrayLike, /) -> NDArray[np.uint8]: ...
def extrinsic(llrs: ArrayLike, /) -> _RealRows: ...
