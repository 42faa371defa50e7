"""The receivers that are timed, and their traffic."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr

from ..._arrays.flat import FlatLink
from ..._blocks.flat import flat_tracker
from ..._blocks.link import fading_channel, receiver, transmitter
from ..._blocks.ofdm_rx import ofdm_rx
from ..._checks import Samples
from ..._config.interferers import Interferers
from ..._config.profile import Pilots, Profile
from ..._config.profile_file import load_profile
from ..._graphs import run_graph
from ..._pdus import input_ports
from ..._simulation import random_payloads, send

GAP = 400
STOCK = "digital.ofdm_rx"

PAYLOAD_BYTES = 496
_CLEAN_SNR_DB = 30
_MOVING_SNR_DB = 17
_FRAMES = 200

Sources = list[gr.basic_block]


@dataclass(frozen=True)
class Case:
    receiver: str
    traffic: str
    attach: Callable[[gr.top_block, Sources], Callable[[], int]] | None
    """Connects the receiver, and returns what counts its good frames. None for liquid-dsp."""
    make_samples: Callable[[], list[Samples]]
    frames: int = _FRAMES
    options: tuple[str, ...] = ()
    """Of `kofdm rx`, if that is timed in place of the block."""
    format: str = "cf32"
    command_samples: int = 60_000_000
    """So many that the scatter of the start-up of `kofdm rx` matters little."""

    @property
    def profile(self) -> str:
        return self.receiver.split()[1]


def cases() -> list[Case]:
    all_ten = {"tolerance": 0, "stop_on_checksum": False, "decoder_in_loop": False}
    return [
        _stock(STOCK, digital.ofdm_rx),
        _stock("kofdm.ofdm_rx", ofdm_rx),
        link_case("wifi", "qam16-1/2"),
        link_case("wifi", "qpsk-1/2"),
        link_case("wifi", "ht-7"),
        link_case("wifi", "ht-7+ldpc"),
        link_case("wifi", "he-7+ldpc", size=1496),
        link_case("siso", "qam16-1/2"),
        link_case("siso", "qpsk-1/2"),
        link_case("siso", "qam64-5/6+ldpc", size=1496),
        link_case("alamouti", "qpsk-1/2", antennas=2),
        link_case("ofdma", "qpsk-1/2"),
        link_case("ksp", "qpsk-1/2"),
        _ksp(1024, "up to 10"),
        _ksp(8192, "up to 10"),
        _ksp(1024, "always 10", **all_ten),
        _ksp(8192, "always 10", **all_ten),
        link_case(
            "flat", "qpsk-1/2", link=replace(load_profile("flat"), space_time_code=None), frames=50
        ),
        link_case("flat", "qpsk-1/2", antennas=2, frames=50),
        link_case(
            "flat", "qpsk-1/2", antennas=2, frames=50, model="flat", doppler_hz=500, snr_db=3
        ),
        _flat("steady_state"),
        _flat("second_order"),
        moving_link(),
        moving_link("siso"),
        link_case("wifi", "ht-3", doppler_hz=2000),
        link_case("wifi", "ht-11", antennas=2, doppler_hz=1000, snr_db=20),
        link_case("alamouti", "qam16-1/2", antennas=2, doppler_hz=2000),
        link_case("ofdma", "qam16-1/2", doppler_hz=2000),
        link_case("ksp", "qam16-1/2", doppler_hz=2000),
        link_case("gr-ofdm", "qpsk", doppler_hz=625, snr_db=40),
        link_case("siso", "qam16-1/2", doppler_hz=2000, size=4091, frames=25),
        link_case("siso", "qam16-1/2", doppler_hz=2000, antennas=4, frames=50),
        on_noise(_stock(STOCK, digital.ofdm_rx)),
        on_noise(_stock("kofdm.ofdm_rx", ofdm_rx)),
        *(
            on_noise(link_case(name, "qpsk-1/2"))
            for name in ("siso", "wifi", "alamouti", "ofdma", "ksp", "flat")
        ),
    ]


def moving_link(profile: str = "wifi", **settings: Any) -> Case:
    return link_case(profile, "qam16-1/2", doppler_hz=2000, **settings)


def short_frames() -> Case:
    """As an acknowledgement is. Finding them is most of the work."""
    return link_case("wifi", "qam16-1/2", size=10, frames=1000)


def mixed_wifi() -> Case:
    kinds = [
        link_case("wifi", mcs, size=size, frames=4)
        for size in (10, 96, PAYLOAD_BYTES, 1496)
        for mcs in ("bpsk-1/2", "qam16-1/2", "qam64-3/4", "ht-3", "ht-7")
    ]

    def make_samples() -> list[Samples]:
        frames = [np.array_split(kind.make_samples()[0], kind.frames) for kind in kinds]
        return [np.concatenate([frame for turn in zip(*frames, strict=True) for frame in turn])]

    frames = sum(kind.frames for kind in kinds)
    return replace(
        kinds[0], traffic="legacy and n, mixed, clean", make_samples=make_samples, frames=frames
    )


def broken_headers(every: int, frames: int = _FRAMES) -> Case:
    """Of so many frames, one promises 4,091 bytes of BPSK and breaks off after ten symbols."""
    clean = link_case("wifi", "qam16-1/2", frames=frames)
    long = link_case("wifi", "bpsk-1/2", size=4091, frames=1)

    def make_samples() -> list[Samples]:
        good = np.array_split(clean.make_samples()[0], frames)
        whole = long.make_samples()[0]
        broken = np.concatenate([whole[:1200], whole[-GAP:]])
        return [np.concatenate([f if n % every else broken for n, f in enumerate(good)])]

    traffic = f"16-QAM, 1 in {every:,} broken off"
    good_frames = frames - len(range(0, frames, every))
    return replace(clean, traffic=traffic, make_samples=make_samples, frames=good_frames)


def on_noise(case: Case) -> Case:
    return replace(case, traffic="noise", make_samples=lambda: [_noise(1_000_000)], frames=0)


def link_case(
    name: str,
    mcs: str,
    *,
    link: Profile | None = None,
    antennas: int = 1,
    model: str = "moving",
    doppler_hz: int = 0,
    snr_db: int | None = None,
    size: int = PAYLOAD_BYTES,
    frames: int = _FRAMES,
    interferers: Interferers | None = None,
    **settings: Any,
) -> Case:
    profile = replace(link or load_profile(name), mcs=mcs)
    if snr_db is None:
        snr_db = _MOVING_SNR_DB if doppler_hz else _CLEAN_SNR_DB
    is_clean = not doppler_hz and snr_db >= _CLEAN_SNR_DB

    def attach(graph: gr.top_block, sources: Sources) -> Callable[[], int]:
        block = receiver(profile, antennas=antennas, **settings)
        for antenna, source in enumerate(sources):
            graph.connect(source, (block, antenna))
        graph.msg_connect(block, "out", blocks.message_debug(), "store")
        return lambda: block.statistics().frames

    def make_samples() -> list[Samples]:
        channel = fading_channel(
            model if doppler_hz else "awgn",
            snr_db=snr_db,
            doppler_hz=doppler_hz,
            sample_rate=profile.sample_rate,
            tx_antennas=profile.tx_antennas,
            rx_antennas=antennas,
            interferers=interferers,
        )
        payloads = random_payloads(frames * profile.users, size, seed=0)
        sender = transmitter(profile, mcs=mcs, gap=GAP)
        return send(payloads, sender, channel, ports=input_ports(profile.users))

    return Case(
        f"kofdm {name}" + (f" {profile.tx_antennas}x{antennas}" if antennas > 1 else ""),
        f"{size + 4} B, {mcs}, " + ("clean" if is_clean else f"{doppler_hz} Hz, {snr_db} dB"),
        attach,
        make_samples,
        frames,
    )


def _ksp(fft_size: int, iterations: str, **settings: Any) -> Case:
    edge = fft_size * 13 // 32  # The share of the band that 52 of 64 subcarriers take.
    band = (*range(-edge, 0), *range(1, edge + 1))
    link = replace(load_profile("ksp"), fft_size=fft_size, bands=(band,), pilots=Pilots(33, 1))
    name = f"ksp {fft_size}, {iterations}"
    return link_case(name, "qpsk-1/2", link=link, size=4091, frames=20, iterations=10, **settings)


def _flat(tracker: str) -> Case:
    """A period counts as a frame."""
    link = FlatLink(training=25, period=250)
    labels = np.random.default_rng(0).integers(4, size=(_FRAMES, 2 * 225))

    def attach(graph: gr.top_block, sources: Sources) -> Callable[[], int]:
        block = flat_tracker(link, tracker=tracker, snr_db=_CLEAN_SNR_DB)
        sink = blocks.vector_sink_b()
        for antenna, source in enumerate(sources):
            graph.connect(source, (block, antenna))
        graph.connect(block, sink)
        return lambda: int((np.reshape(sink.data(), (-1, *labels.shape)) == labels).all(2).sum())

    def make_samples() -> list[Samples]:
        heard = np.array([[1, 1j], [-1, 1j]]) @ link.transmit(labels)
        return list(with_noise(heard))

    return Case(f"kofdm flat 2x2, {tracker}", "qpsk, uncoded, clean", attach, make_samples)


def _stock(name: str, make_receiver: Callable[..., gr.basic_block]) -> Case:
    options = {"bps_payload": 2, "packet_length_tag_key": "packet_len"}

    def attach(graph: gr.top_block, sources: Sources) -> Callable[[], int]:
        sink = blocks.vector_sink_b()
        graph.connect(sources[0], make_receiver(**options), sink)
        return lambda: len(sink.data()) // PAYLOAD_BYTES

    def make_samples() -> list[Samples]:
        graph = gr.top_block()
        sink = blocks.vector_sink_c()
        graph.connect(
            blocks.vector_source_b(list(b"".join(random_payloads(_FRAMES, PAYLOAD_BYTES, 0)))),
            blocks.stream_to_tagged_stream(gr.sizeof_char, 1, PAYLOAD_BYTES, "packet_len"),
            digital.ofdm_tx(**options),
            sink,
        )
        run_graph(graph)
        frames = np.array(sink.data(), np.complex64).reshape(_FRAMES, -1)
        return [with_noise(np.pad(frames / np.std(frames), ((0, 0), (0, GAP))).ravel())]

    return Case(name, f"{PAYLOAD_BYTES + 4} B, qpsk, uncoded, clean", attach, make_samples)


def with_noise(samples: Any) -> Samples:
    noise = 10 ** (-_CLEAN_SNR_DB / 20) * _noise(samples.size).reshape(samples.shape)
    return np.asarray(samples + noise, np.complex64)


def _noise(count: int) -> Samples:
    parts = np.random.default_rng(0).normal(scale=np.sqrt(0.5), size=2 * count)
    return parts.astype(np.float32).view(np.complex64)
