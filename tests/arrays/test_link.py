"""The calls on arrays, against the blocks."""

import dataclasses
import threading
import tracemalloc

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._simulation import random_payloads, receive
from support.links import frames_of, run_kofdm, transmit, with_noise

SENT = random_payloads(8, 150, seed=1)
LINKS = [
    *((name, None) for name in ("siso", "alamouti", "ofdma", "ksp", "wifi", "gr-ofdm", "flat")),
    ("wifi", "vht-3x2+ldpc"),
]


@pytest.mark.parametrize(("profile", "mcs"), LINKS)
def test_the_samples_and_the_frames_are_the_blocks(profile, mcs):
    sent = kofdm.transmit(SENT, profile, mcs=mcs)
    assert np.array_equal(sent, transmit(SENT, profile, mcs=mcs, lockstep=True))
    rate = kofdm.load_profile(profile).sample_rate
    model = "flat" if profile == "flat" else "moving"
    heard = kofdm.simulate_channel(
        sent, model, snr_db=22, doppler_hz=100, rx_antennas=2, sample_rate=rate
    )
    frames = kofdm.receive(heard, profile, user="all")
    assert sorted(frame.payload for frame in frames) == sorted(SENT)
    for frame, (metadata, payload) in zip(
        frames, frames_of(heard, profile, user="all"), strict=True
    ):
        assert frame.payload == payload
        for key, value in metadata.items():
            assert getattr(frame, key) == pytest.approx(value, abs=1e-3), key


def test_long_arrays_and_threads_give_the_same_frames():
    sent = random_payloads(600, 496, seed=2)
    heard = kofdm.simulate_channel(kofdm.transmit(sent), "awgn")[0]
    assert len(heard) > 2**21
    frames = kofdm.receive(heard)
    assert [frame.payload for frame in frames] == sent
    assert kofdm.receive(heard.astype(complex), threads=2) == frames


def test_the_details_are_the_ports():
    heard = kofdm.simulate_channel(kofdm.transmit(SENT, "alamouti"), rx_antennas=2)
    ports = receive(
        heard, kofdm.receiver("alamouti", antennas=2), ports=("channel", "symbols", "raw")
    )
    frames = kofdm.receive(heard, "alamouti", details=True, raw=True)
    assert len(frames) == len(SENT)
    for frame, channel, symbols, raw in zip(frames, *ports, strict=True):
        assert np.allclose(frame.channel, channel[1].reshape(channel[0]["shape"]), atol=1e-4)
        assert np.allclose(frame.symbols, symbols[1], atol=1e-4)
        assert np.array_equal(frame.raw, raw[1].reshape(raw[0]["shape"]))
        assert frame.subcarriers == kofdm.load_profile("alamouti").bands[0]
    assert kofdm.receive(heard, "alamouti")[0].channel is None


def test_the_true_taps_give_the_output():
    sent = kofdm.transmit(SENT, "alamouti")
    heard, taps = kofdm.simulate_channel(
        sent, snr_db=100, doppler_hz=3000, rx_antennas=3, redraw_every=5000, return_taps=True
    )
    delayed = np.array([np.roll(sent, delay, 1) for delay in range(8)])
    assert np.allclose(heard, np.einsum("nrtd,dtn->rn", taps, delayed), atol=1e-4)
    jumps = np.flatnonzero(abs(np.diff(taps, axis=0)).max((1, 2, 3)) > 0.1)
    assert len(jumps) == sent.shape[1] // 5000 and set(np.diff(jumps)) == {5000}


def test_an_aggregate_and_one_users_frames():
    frames = kofdm.receive(kofdm.transmit(SENT, "wifi", mcs="ht-4", aggregate=8), "wifi")
    assert [(f.payload, f.ampdu_index) for f in frames] == [(p, n) for n, p in enumerate(SENT)]
    frames = kofdm.receive(kofdm.transmit(SENT, "ofdma", user=2), "ofdma", user=2)
    assert [(f.payload, f.user) for f in frames] == [(payload, 2) for payload in SENT]


def test_nothing_gives_nothing():
    assert kofdm.receive(kofdm.simulate_channel(kofdm.transmit([]))) == []


def test_other_threads_run_meanwhile():
    """With the GIL held, this thread could count only between two pieces of 2^20 samples."""
    heard = kofdm.simulate_channel(kofdm.transmit(25 * SENT), snr_db=12)
    worker = threading.Thread(target=kofdm.receive, args=(heard,))
    worker.start()
    turns = 0
    while worker.is_alive():
        worker.join(1e-4)
        turns += 1
    assert heard.shape[1] < 2**20 and turns > 10


def test_a_recording_is_read_in_constant_memory(tmp_path):
    samples = with_noise(kofdm.transmit(SENT)[0], 30, np.random.default_rng(0)).astype("F")
    peaks = []
    for repeats in (100, 1000):
        np.tile(samples, repeats).tofile(tmp_path / "a.cf32")
        tracemalloc.start()
        frames = kofdm.receive_recording(tmp_path / "a.cf32")
        assert sum(f.payload == SENT[n % 8] for n, f in enumerate(frames)) == 8 * repeats
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


def test_a_recording_of_two_antennas_states_its_rate(tmp_path):
    (tmp_path / "data").write_bytes(b"".join(SENT))
    path = tmp_path / "a.sigmf-meta"
    run_kofdm("tx", "--profile=alamouti", "--rate=2e6", tmp_path / "data", path)
    frames = list(kofdm.receive_recording(path, "alamouti", details=True))
    assert b"".join(frame.payload for frame in frames) == b"".join(SENT)
    assert frames[0].step_seconds == 160 / 2e6 and len(frames[0].antenna_levels_db) == 2
    assert dataclasses.asdict(frames[0])["mcs"] == "qam16-1/2"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: kofdm.receive(np.zeros(99)), "samples must be complex, not float64"),
        (lambda: kofdm.receive("a.cf32"), "samples must be complex"),
        (lambda: kofdm.receive(np.zeros((99, 2), "F")), r"samples .* not \(99, 2\)"),
        (lambda: kofdm.receive(np.zeros((1, 1, 9), "F")), "samples must be a vector"),
        (lambda: kofdm.receive([[1j], [1j, 1j]]), "samples must be equally many"),
        (lambda: kofdm.receive([1j], detail=True), "unknown setting 'detail'"),
        (lambda: kofdm.receive([1j], user=1), "user"),
        (lambda: kofdm.transmit(b"abc"), "payloads must be a list"),
        (lambda: kofdm.transmit(["abc"]), r"payloads\[0\]"),
        (lambda: kofdm.transmit([b"a", bytes(5000)]), r"payloads\[1\]: .*bytes.*5000"),
        (lambda: kofdm.transmit([b"a", b"b", b""], "wifi", mcs="vht-3"), r"payloads\[2\]"),
        (lambda: kofdm.transmit([b"a"], gap=-1), "gap"),
        (lambda: kofdm.transmit([b"a"], user=1), "user"),
        (lambda: kofdm.simulate_channel([1j], snr=3), "did you mean 'snr_db'"),
        (lambda: kofdm.simulate_channel([1j], redraw_every=0), "redraw_every"),
        (lambda: kofdm.simulate_channel([1j], tx_antennas=2), "samples need a row"),
    ],
)
def test_what_is_wrong_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
