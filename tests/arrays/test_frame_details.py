"""Levels, EVM, bad frames and raw samples, against values computed here."""

import json

import numpy as np
import pytest
import sigmf
from gnuradio import gr, kofdm
from gnuradio.kofdm._graphs import run_graph
from gnuradio.kofdm._pdus import post
from gnuradio.kofdm._simulation import ArraySource, random_payloads, receive
from support.links import run_kofdm, rx_json, with_cfo, with_noise

SENT = random_payloads(6, 400, seed=3)
PROFILES = ["siso", "alamouti", "ofdma", "ksp", "wifi", "gr-ofdm", "flat"]
LINKS = [*((name, None) for name in PROFILES), ("wifi", "ht-4+sgi"), ("wifi", "vht-3+stbc+ldpc")]


def on_the_air(profile, mcs, snr_db=25, gains=(1, 0.3)):
    sent = np.pad(kofdm.transmit(SENT, profile, mcs=mcs, user=0).sum(0), 300)
    rng = np.random.default_rng(1)
    return with_cfo(np.array([gain * with_noise(sent, snr_db, rng) for gain in gains]), 0.1)


@pytest.mark.parametrize(("profile", "mcs"), LINKS)
@pytest.mark.parametrize("scale", [1e-4, 300])
def test_the_level_is_the_inputs_mean_power(profile, mcs, scale):
    heard = scale * on_the_air(profile, mcs)
    length = kofdm.load_profile(profile).frame_samples(400, mcs)
    frames = kofdm.receive(heard, profile)
    assert len(frames) == len(SENT)
    for index, frame in enumerate(frames):
        powers = np.mean(abs(heard[:, 300 + index * (length + 400) :][:, :length]) ** 2, 1)
        assert frame.samples == length
        assert frame.level_db == pytest.approx(10 * np.log10(powers.mean()), abs=0.2)
        assert frame.antenna_levels_db == pytest.approx(10 * np.log10(powers), abs=0.2)


@pytest.mark.parametrize(("profile", "mcs"), [*LINKS, ("siso", "bpsk-1/2"), ("wifi", "qam64-2/3")])
@pytest.mark.parametrize("snr_db", [12, 20, 32])
def test_the_evm_is_the_distance_from_the_symbols_sent(profile, mcs, snr_db):
    snr_db += 6 * (mcs in ("qam64-2/3", "ht-4+sgi"))
    clean = kofdm.receive(on_the_air(profile, mcs, 60, [1]), profile, details=True)
    heard = on_the_air(profile, mcs, snr_db, [1])
    frames = kofdm.receive(heard, profile, details=True)
    assert len(frames) > 3
    plain = {frame.payload: frame.evm_db for frame in kofdm.receive(heard, profile)}
    for frame in frames:
        sent = clean[SENT.index(frame.payload)].symbols
        evm_db = 10 * np.log10(np.mean(abs(frame.symbols - sent) ** 2) / np.mean(abs(sent) ** 2))
        assert [frame.evm_db, plain[frame.payload]] == pytest.approx(2 * [evm_db], abs=1)


@pytest.mark.parametrize(
    ("profile", "mcs", "antennas"),
    [
        ("siso", None, 1),
        ("alamouti", "qpsk-1/2", 2),
        ("wifi", "ht-11", 2),
        ("wifi", "qam64-2/3", 1),
    ],
)
@pytest.mark.parametrize(("snr_db", "doppler_hz"), [(25, 500), (35, 2000)])
def test_the_evm_in_fading(profile, mcs, antennas, snr_db, doppler_hz):
    sent = kofdm.transmit(SENT, profile, mcs=mcs)
    clean = kofdm.receive(with_noise(sent, 60, np.random.default_rng(0)), profile, details=True)
    heard = kofdm.simulate_channel(sent, snr_db=snr_db, doppler_hz=doppler_hz, rx_antennas=antennas)
    frames = kofdm.receive(heard, profile, details=True)
    assert len(frames) > 3
    for frame in frames:
        errors = frame.symbols - clean[SENT.index(frame.payload)].symbols
        assert frame.evm_db == pytest.approx(10 * np.log10(np.mean(abs(errors) ** 2)), abs=1)


@pytest.mark.parametrize(("profile", "mcs"), LINKS)
def test_a_frame_cut_out_decodes_again(profile, mcs):
    heard = on_the_air(profile, mcs).astype(np.complex64)
    frames = kofdm.receive(heard, profile, raw=True)
    assert len(frames) == len(SENT)
    for frame in frames:
        assert np.array_equal(frame.raw, heard[:, frame.sample :][:, : frame.raw.shape[1]])
        assert [again.payload for again in kofdm.receive(frame.raw, profile)] == [frame.payload]


def with_a_spoiled_frame(profile="siso"):
    """The second frame's payload has an SNR of 5.5 dB."""
    heard = on_the_air(profile, None, gains=[1]).astype(np.complex64)
    length = kofdm.load_profile(profile).frame_samples(400)
    payload = slice(700 + length + 640, 700 + 2 * length)
    heard[0, payload] = with_noise(heard[0, payload], 5.5, np.random.default_rng(2))
    return heard


def wrong_bits(payload, sent):
    return (int.from_bytes(payload, "big") ^ int.from_bytes(sent, "big")).bit_count()


@pytest.mark.parametrize("profile", ["wifi", "gr-ofdm"])
def test_a_bad_frames_bytes_are_those_on_the_air(profile):
    """The second frame has the first half of another, so its bytes are known and its CRC wrong.

    A native frame cannot be spliced so, as its interleaver spans all symbols.
    """
    changed = SENT[1][:100] + bytes(20) + SENT[1][120:]
    sent, other = (
        kofdm.transmit([SENT[0], second, *SENT[2:]], profile).reshape(len(SENT), -1)
        for second in (SENT[1], changed)
    )
    half = kofdm.load_profile(profile).frame_samples(400) // 2
    sent[1, :half] = other[1, :half]
    heard = with_noise(sent.reshape(1, -1), 25, np.random.default_rng(1)).astype(np.complex64)
    frames = kofdm.receive(heard, profile, bad_frames=True)
    assert [frame.checksum_ok for frame in frames] == [True, False, True, True, True, True]
    assert frames[1].payload == changed


@pytest.mark.parametrize("profile", ["siso", "wifi", "gr-ofdm"])
def test_a_sudden_noise_makes_its_frame_a_bad_one_of_the_right_length(profile):
    heard = with_a_spoiled_frame(profile)
    frames = kofdm.receive(heard, profile, bad_frames=True)
    assert [frame.checksum_ok for frame in frames] == [True, False, True, True, True, True]
    assert len(frames[1].payload) == 400
    good, bad = receive(heard, kofdm.receiver(profile), ports=("out", "bad"))
    assert len(good) == 5 and [values.tobytes() for _, values in bad] == [frames[1].payload]


@pytest.mark.parametrize(
    ("profile", "snr_db", "most"), [("siso", 6, 0.03), ("wifi", 6, 0.03), ("gr-ofdm", 9, 0.003)]
)
def test_a_bad_frames_bytes_are_nearly_right(profile, snr_db, most):
    """The limits are twice the usual share of wrong bits.

    It is the median, since one wrong bit in 802.11's scrambler seed spoils half of a frame's bits.
    """
    payloads = random_payloads(30, 400, seed=3)
    sent = kofdm.transmit(payloads, profile)[0]
    heard = with_noise(sent, snr_db, np.random.default_rng(1))
    shares = [
        wrong_bits(frame.payload, payloads[round(frame.sample / len(sent) * 30)]) / 3200
        for frame in kofdm.receive(heard, profile, bad_frames=True)
        if not frame.checksum_ok
    ]
    assert len(shares) >= 10 and 0 < np.median(shares) < most


def test_the_error_counter_counts_bits():
    heard = with_a_spoiled_frame()
    graph, receiver, counter = gr.top_block(), kofdm.receiver(), kofdm.error_counter()
    source = ArraySource(heard[0])
    graph.connect(source, receiver)
    for port in ("out", "bad"):
        graph.msg_connect(receiver, port, counter, "received")
    for payload in SENT:
        post(counter, payload, "sent")
    run_graph(graph)
    spoiled = kofdm.receive(heard, bad_frames=True)[1].payload
    assert (counter.received(), counter.unexpected(), counter.bits()) == (5, 0, 6 * 3200)
    assert counter.bit_errors() == wrong_bits(spoiled, SENT[1])


def test_the_command_line_prints_bad_frames_and_cuts_frames_out(tmp_path):
    heard = with_a_spoiled_frame()
    heard.tofile(tmp_path / "a.cf32")
    frames = kofdm.receive(heard, bad_frames=True, raw=True)
    cuts = tmp_path / "cuts.sigmf-meta"
    lines = rx_json("--bad-frames", "--raw-frames", cuts, tmp_path / "a.cf32")
    for line, frame in zip(lines, frames, strict=True):
        assert line.pop("payload") == frame.payload.hex()
        assert line.keys() >= {"checksum_ok", "level_db", "antenna_levels_db", "evm_db", "samples"}
        assert all(getattr(frame, k) == pytest.approx(v, abs=0.01) for k, v in line.items())
    text = run_kofdm("rx", "--bad-frames", tmp_path / "a.cf32").stdout
    assert text.count("bad CRC") == 1 and frames[1].payload.hex() in text

    recording = sigmf.sigmffile.fromfile(cuts)
    recording.validate()
    for mark, frame in zip(json.loads(cuts.read_text())["annotations"], frames, strict=True):
        cut = recording.read_samples(mark["core:sample_start"], mark["core:sample_count"])
        assert np.array_equal(cut, frame.raw[0])
    again = rx_json(cuts)
    assert [bytes.fromhex(line["payload"]) for line in again] == [SENT[0], *SENT[2:]]
    assert "checksum_ok" not in again[0]


def test_cut_frames_replace_no_recording(tmp_path):
    """As when the option's file is forgotten, and the first of two inputs takes its place."""
    (tmp_path / "data").write_bytes(SENT[0])
    first, second = (tmp_path / f"{name}.sigmf-meta" for name in "ab")
    for path in (first, second):
        run_kofdm("tx", "--count=2", tmp_path / "data", path)
    kept = [path.read_bytes() for path in sorted(tmp_path.glob("a.*"))]
    assert "would overwrite" in run_kofdm("rx", "--raw-frames", first, second, status=1).stderr
    assert [path.read_bytes() for path in sorted(tmp_path.glob("a.*"))] == kept
