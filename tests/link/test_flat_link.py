"""The profile `flat`, through a channel that shares no code with the module's."""

import dataclasses
import json

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._simulation import random_payloads, receive
from support import waveforms
from support.links import (
    CODES,
    ROOT,
    frames_of,
    gaussian,
    loss,
    payloads_of,
    run_kofdm,
    rx_json,
    transmit,
    with_clock_error,
    with_noise,
)

RATE, CARRIER = 1e6, 915e6
SYMBOL_DB = 10 * np.log10(4)
"""Es/N0 over the SNR in the sampled band."""
TRACKERS = ["second_order", "kalman", "steady_state", "fading_memory", "fading_steady_state", "rls"]


def link_with(code):
    named = code and kofdm.SpaceTimeCode.named(code)
    return dataclasses.replace(kofdm.load_profile("flat"), space_time_code=named)


def on_the_air(sent, frames, es_n0_db, *, doppler_hz=0, ppm=0, antennas=2, fades=True, seed=1):
    """Each frame has fresh Rayleigh gains with Jakes spectra, and a sample phase of its own."""
    rng = np.random.default_rng(seed)
    pieces = sent.reshape(len(sent), frames, -1)
    length, rays = pieces.shape[2], 16
    delays = np.exp(-2j * np.pi * np.outer(4 * rng.random(frames), np.fft.fftfreq(length)))
    pieces = np.fft.ifft(np.fft.fft(pieces) * delays).astype(np.complex64)
    dopplers = doppler_hz / RATE * np.cos(np.pi * (np.arange(rays) + 0.5) / rays)
    waves = np.exp(2j * np.pi * np.outer(dopplers, np.arange(length))).astype(np.complex64)
    amplitudes = gaussian(rng, len(sent), antennas, frames, rays) / np.sqrt(rays)
    if not fades:
        amplitudes /= abs(amplitudes.sum(-1, keepdims=True))
    heard = sum(
        own.astype(np.complex64) @ waves * piece
        for own, piece in zip(amplitudes, pieces, strict=True)
    ).reshape(antennas, -1)
    if ppm:
        heard = np.array([with_clock_error(antenna, ppm) for antenna in heard])
        heard = heard * np.exp(-2j * np.pi * ppm * 1e-6 * CARRIER / RATE * np.arange(len(heard[0])))
    return with_noise(heard, es_n0_db - SYMBOL_DB, rng)


@pytest.mark.parametrize("code", [None, "alamouti"])
@pytest.mark.parametrize("mcs", ["bpsk-1/2", "qpsk-2/3", "qam64-3/4", "qam16-3/4+ldpc"])
def test_the_frame_is_its_specification(code, mcs):
    payloads = [b"x", *random_payloads(1, 157, seed=2)]
    model = [waveforms.flat_frame(p, mcs, n, alamouti=bool(code)) for n, p in enumerate(payloads)]
    ours = transmit(payloads, link_with(code), mcs=mcs, gap=0)
    np.testing.assert_allclose(ours, np.hstack(model), atol=1e-5)
    assert payloads_of(np.hstack(model).sum(0), link_with(code)) == payloads


def test_the_recording_of_version_1_still_decodes():
    frames = rx_json("--profile", "flat", ROOT / "tests/golden/flat-v1.ci8")
    assert [(f["mcs"], bytes.fromhex(f["payload"])) for f in frames] == [
        (mcs, f"version 1, {mcs}".encode())
        for mcs in ("bpsk-1/2", "qpsk-2/3", "qam16-3/4", "qam64-1/2")
    ]


@pytest.mark.parametrize(
    ("doppler_hz", "ppm", "scale"), [(0, 30, 1e-9), (100, 0, 1), (500, -30, 3e4)]
)
def test_two_by_two_loses_at_most_a_tenth_at_9_db(doppler_hz, ppm, scale):
    sent = random_payloads(30, 496, seed=doppler_hz)
    heard = on_the_air(transmit(sent, "flat"), len(sent), 9, doppler_hz=doppler_hz, ppm=ppm)
    frames = frames_of(scale * heard, "flat")
    assert loss(sent, [payload for _, payload in frames]) <= 0.1
    median = {
        key: np.median([metadata[key] for metadata, _ in frames])
        for key in ("cfo_hz", "doppler_hz", "snr_db")
    }
    assert median["cfo_hz"] == pytest.approx(-ppm * 1e-6 * CARRIER, abs=50)
    assert median["doppler_hz"] == pytest.approx(doppler_hz, rel=0.25, abs=40)
    assert median["snr_db"] == pytest.approx(9 - SYMBOL_DB, abs=1)


@pytest.mark.parametrize(
    ("code", "antennas"), list(zip([None, *CODES], [4, 3, 1, 2, 1, 4], strict=True))
)
def test_any_code_with_any_antennas(code, antennas):
    sent = random_payloads(8, 100, seed=3)
    samples = transmit(sent, link_with(code), mcs="qam16-1/2")
    heard = on_the_air(samples, len(sent), 20, doppler_hz=200, ppm=-60, antennas=antennas)
    assert payloads_of(heard, link_with(code)) == sent


@pytest.mark.parametrize("mcs", ["bpsk-1/2", "qpsk-1/2", "qam16-1/2"])
def test_each_of_the_papers_trackers(mcs):
    sent = random_payloads(6, 200, seed=4)
    heard = 1e-3 * on_the_air(transmit(sent, "flat", mcs=mcs), len(sent), 22, doppler_hz=50)
    assert {name: payloads_of(heard, "flat", tracker=name) for name in TRACKERS} == dict.fromkeys(
        TRACKERS, sent
    )


def test_the_papers_preset_and_a_tracker_on_the_command_line(tmp_path):
    heard = on_the_air(transmit([b"abc"], "flat"), 1, 20, antennas=1)
    heard.astype(np.complex64).tofile(tmp_path / "a.cf32")
    preset, tracker = (
        rx_json("--profile", "flat", *option, tmp_path / "a.cf32")
        for option in (["--preset", "flat-paper"], ["--tracker", "fading_memory"])
    )
    assert preset == tracker and len(preset) == 1


@pytest.mark.parametrize("code", [None, "alamouti"])
def test_the_shortest_frames_back_to_back(code):
    sent = [bytes([value]) for value in range(100)]
    assert payloads_of(transmit(sent, link_with(code), gap=0).sum(0), link_with(code)) == sent


def test_the_backward_run_beats_every_forward_tracker():
    sent = random_payloads(20, 200, seed=5)
    heard = on_the_air(transmit(sent, "flat"), len(sent), 2.5, doppler_hz=500)
    losses = [loss(sent, payloads_of(heard, "flat", tracker=name)) for name in [None, *TRACKERS]]
    assert losses[0] + 0.2 < min(losses[1:])


@pytest.mark.parametrize("ppm", [-60, 60])
def test_the_longest_frame_outlasts_a_clock_error_of_two_symbols(ppm):
    sent = random_payloads(1, 4091, seed=6)
    samples = transmit(sent, link_with(None), mcs="qpsk-1/2")
    heard = on_the_air(samples, 1, 7, ppm=ppm, antennas=1, fades=False)
    assert payloads_of(heard, link_with(None)) == sent


@pytest.mark.parametrize("fault", ["dc", "tone", "dead", "noisy", "one transmitter", "no gap"])
def test_what_the_model_leaves_out(fault):
    sent = random_payloads(6, 300, seed=7)
    samples = transmit(sent, "flat", mcs="qam64-2/3", gap=0 if fault == "no gap" else 3000)
    samples[0] *= fault != "one transmitter"
    heard = np.pad(samples, ((0, 0), (3000, 0)))
    heard = on_the_air(heard, 1, 28, fades=False)
    rng, time = np.random.default_rng(7), np.arange(heard.shape[1])
    heard += {"dc": 6 - 2j, "tone": 0.3 * np.exp(0.3j * time)}.get(fault, 0)
    heard[1] = {"dead": 0, "noisy": 3 * gaussian(rng, len(time))}.get(fault, heard[1])
    assert payloads_of(np.pad(heard, ((0, 0), (0, 8)), "edge"), "flat") == sent


def test_noise_and_other_frames_give_nothing():
    rng = np.random.default_rng(8)
    others = transmit(random_payloads(20, 300, seed=8), "siso")[0]
    block = kofdm.receiver("flat")
    heard = np.concatenate([gaussian(rng, 1_000_000), others]).astype(np.complex64)
    assert receive([heard], block) == [[]]
    assert block.statistics().preambles == 0


def test_the_channel_is_given_for_each_codeword():
    gains = np.array([[1, 0.5j], [-2, 0.1]])
    heard = gains @ np.pad(transmit([b"x" * 100], "flat"), ((0, 0), (777, 0)))
    block = kofdm.receiver("flat", antennas=2)
    ((metadata, channel),), ((_, symbols),) = receive(
        heard.astype(np.complex64), block, ports=("channel", "symbols")
    )
    # A step of the sync word, three of the header and fourteen of the payload.
    assert (metadata["sample"], *metadata["shape"]) == (777, 18 * 32, 2, 2, 1)
    assert abs(channel.reshape(-1, 2, 2) - gains).max() < 0.03
    assert abs(abs(symbols.view(np.float32)) - np.sqrt(0.5)).max() < 0.03
    assert kofdm.load_profile("flat").step_seconds == 8e-6


def test_a_file_goes_through_recordings_with_every_export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = np.random.default_rng(9).bytes(1500)
    (tmp_path / "data").write_bytes(data)
    run_kofdm("tx", "--profile", "flat", "data", "a.sigmf-meta")
    exports = "--payloads copy --channels c.npz --picture p.png --annotations b.sigmf-meta"
    run_kofdm("rx", "--profile", "flat", *exports.split(), "a.sigmf-meta")
    assert (tmp_path / "copy").read_bytes() == data
    first = json.loads((tmp_path / "b.sigmf-meta").read_text())["annotations"][0]
    assert first["core:freq_upper_edge"] - first["core:freq_lower_edge"] == 337_500


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: kofdm.frame_sync("flat"), "for OFDM"),
        (lambda: kofdm.modulator("flat"), "for OFDM"),
        (lambda: kofdm.receiver("siso", tracker="rls"), "needs a single carrier"),
        (lambda: kofdm.receiver("flat", tracker="best"), "tracker"),
        (lambda: kofdm.receiver("flat", schedule="helix"), "chosen by tracker"),
        (lambda: kofdm.receiver("flat", delay_span=4), "for OFDM"),
        (lambda: kofdm.Profile("flat", fft_size=128), "takes no fft_size"),
        (lambda: kofdm.Profile("flat", bands=((1, 2),)), "takes no carriers"),
        (lambda: kofdm.Profile("flat", pilots=kofdm.Pilots(8)), "does not take pilots"),
    ],
)
def test_what_does_not_fit_a_single_carrier_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize("code", [None, "alamouti"])
@pytest.mark.parametrize("change_db", [-20, -12, 20])
def test_a_fade_during_the_preamble(code, change_db):
    samples = transmit([b"x" * 100], link_with(code)).sum(0)
    ramp = np.clip((np.arange(len(samples)) - 200) / 600, 0, 1)
    assert payloads_of(samples * 10 ** (change_db / 20 * ramp), link_with(code)) == [b"x" * 100]
