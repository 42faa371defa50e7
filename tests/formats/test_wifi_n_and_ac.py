"""802.11n and ac against outside waveforms, and against headers written from the standard."""

import hashlib
import itertools
import json
import os

import numpy as np
import pmt
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._simulation import random_payloads, receive, send
from support import waveforms
from support.links import ROOT, frames_of, run_kofdm, rx_json, transmit, with_noise

SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(
    not (SHARED / "vectors").exists() and not os.environ.get("CI"),
    reason="the outside waveforms are not in ../shared",
)
VECTORS = [
    "ht-1+stbc",
    "ht-4+ldpc",
    "ht-7+stbc+ldpc+sgi",
    "ht-11",
    "vht-0",
    "vht-8+sgi",
    "vht-3+stbc+ldpc",
    "vht-5x2+ldpc",
]
MIXING = np.array([[1, 0.6j], [-0.4, 0.9 + 0.3j]])


def mixed(sent):
    return MIXING[:, : len(sent)] @ sent


def vector(name):
    entry = json.loads((SHARED / "vectors/vectors.json").read_text())[name]
    paths = [SHARED / f"vectors/{name}.{antenna}.cf32" for antenna in range(entry["antennas"])]
    payloads = [
        bytes((7 * i + j) % 256 for i in range(n)) for j, n in enumerate(entry["mpdu_bytes"])
    ]
    return np.array([np.fromfile(path, np.complex64) for path in paths]), payloads


@needs_shared
@pytest.mark.parametrize("name", VECTORS)
def test_an_independent_transmitters_frame_decodes(name):
    samples, payloads = vector(name)
    ways = [samples, mixed(samples)] + ([samples.sum(0), *samples] if "stbc" in name else [])
    for heard in ways:
        frames = frames_of(heard, "wifi", sample_rate=20e6)
        assert [(m["mcs"], payload) for m, payload in frames] == [(name, p) for p in payloads]
        assert frames[0][0]["standard"] == ("802.11n" if name[0] == "h" else "802.11ac")
        assert frames[0][0]["samples"] == samples.shape[1]


@needs_shared
@pytest.mark.parametrize("name", VECTORS)
def test_our_frame_is_the_independent_transmitters(name):
    samples, payloads = vector(name)
    # The 93rd frame has that scrambler.
    sent = transmit(payloads * 93, "wifi", mcs=name, gap=0, aggregate=len(payloads), lockstep=True)
    error = abs(sent[:, -samples.shape[1] :] - samples)
    if name[0] == "v":
        error[:, 400:560] = 0  # VHT-SIG-A, whose group and address are the transmitter's choice.
    assert error.max() < 1e-5


@needs_shared
def test_all_real_frames_decode():
    summaries, found = {}, 0
    for name, expected in json.loads((SHARED / "recordings/expected-n.json").read_text()).items():
        options = ["--json", "--profile", "wifi", "--format", "ci16", "--rate", 20e6]
        result = run_kofdm("rx", *options, SHARED / "recordings" / name)
        frames = [json.loads(line) for line in result.stdout.splitlines()]
        ours = iter(
            (hashlib.sha256(bytes.fromhex(f["payload"])).hexdigest()[:16], f["mcs"].split("+")[0])
            for f in frames
        )
        found += sum((entry["sha256"], f"ht-{entry['mcs']}") in ours for entry in expected)
        summaries[name] = result.stderr
    assert found == 14
    assert "5 frames not read (5 with more streams" in summaries["antenna-mixed-11n.ci16"]


def modes(family):
    bases = {
        "ht": [f"ht-{n}" for n in range(16)] + [f"ht-{n}+stbc" for n in range(8)],
        "vht": [f"vht-{n}{streams}" for n in range(9) for streams in ("", "x2", "+stbc")],
    }
    return list(map("".join, itertools.product(bases[family], ("", "+ldpc"), ("", "+sgi"))))


@pytest.mark.parametrize("family", ["ht", "vht"])
def test_every_mode_passes_among_legacy_frames(family):
    rng = np.random.default_rng(1)
    names = [name for mode in modes(family) for name in (mode, mode, "bpsk-1/2")]
    payloads = [rng.bytes(int(rng.integers(1, 400 if "ht" in name else 30))) for name in names]
    block = kofdm.transmitter("wifi", mcs="ht-8", gap=50)
    for name, payload in zip(names, payloads, strict=True):
        post_with_mcs(block, payload, name)
    heard = with_noise(mixed(np.array(send([], block))), 38, rng)
    receiver = kofdm.receiver("wifi", antennas=2)
    (pdus,) = receive(heard.astype(np.complex64), receiver)
    assert [(m["mcs"], p.tobytes()) for m, p in pdus] == list(zip(names, payloads, strict=True))
    assert receiver.statistics().preambles == len(names)


def post_with_mcs(block, payload, mcs):
    pdu = pmt.cons(pmt.to_pmt({"mcs": mcs}), pmt.init_u8vector(len(payload), list(payload)))
    block.to_basic_block()._post(pmt.intern("in"), pdu)


@pytest.mark.parametrize(
    ("mcs", "sizes", "counts"),
    [
        ("ht-7", [4091] * 12, [10, 2]),  # 5.484 ms
        ("ht-15+ldpc+sgi", [4088] * 15 + [4087, 1], [16, 1]),  # 65,535 bytes
        ("vht-8x2+ldpc+sgi", [11450] * 10 + [3200, 900], [11, 1]),
        ("ht-4", [7931, 100, 100], [1, 2]),
    ],
)
def test_the_largest_aggregates_pass(mcs, sizes, counts):
    rng = np.random.default_rng(2)
    payloads = [rng.bytes(size) for size in sizes]
    sent = transmit(payloads, "wifi", mcs=mcs, aggregate=64, lockstep=True)
    frames = frames_of(with_noise(mixed(sent), 40, rng), "wifi")
    assert [payload for _, payload in frames] == payloads
    starts = [metadata["sample"] for metadata, _ in frames]
    assert [starts.count(start) for start in sorted(set(starts))] == counts
    assert max(metadata["samples"] for metadata, _ in frames) <= 5.484e-3 * 20e6


@pytest.mark.parametrize("mcs", ["ht-3", "vht-3+ldpc"])
def test_an_mpdu_outlives_its_neighbours(mcs):
    payloads = random_payloads(6, 700, seed=3)
    (samples,) = transmit(payloads, "wifi", mcs=mcs, aggregate=6)
    samples[7000:10500] = 0  # The second MPDU's end, and the third's delimiter.
    block = kofdm.receiver("wifi")
    (pdus,) = receive([with_noise(samples, 25, np.random.default_rng(3)).astype("F")], block)
    assert [payload.tobytes() for _, payload in pdus] == payloads[:1] + payloads[3:]
    assert [(m["ampdu_index"], m["ampdu_count"]) for m, _ in pdus] == [(n, 4) for n in range(4)]
    counts = block.statistics()
    assert (counts.frames, counts.bad_checksums, counts.transmissions) == (4, 1, 1)


def announcing(kind):
    """The legacy fields of a frame that lasts 2 ms, and noise for the rest."""
    ht = {"wide": 3 | 1 << 7, "streams": 16, "two streams": 8, "other": 33, "greenfield": 3}
    vht = {"wide vht": 2, "multi_user": 5 << 4, "streams vht": 2 << 10}
    first = waveforms.wifi_signal(1501 if kind == "ax" else 1500)
    if kind == "ax":
        rows = [first, first, first[::-1], -first]
    elif kind in vht:
        rows = [first, *waveforms.amended_signal(vht[kind] | 4 | 1 << 23 | 1 << 33, (1, 1j))]
    else:
        value = ht.get(kind, 0) | (kind != "sounding") * 1000 << 8 | 7 << 24
        rows = [first] * (kind != "greenfield") + waveforms.amended_signal(value, (1j, 1j))
    return np.concatenate([waveforms.wifi_samples(rows), np.zeros(40_000)])


def test_what_is_not_read_is_named(tmp_path):
    kinds = ["wide", "wide vht", "streams", "two streams", "streams vht", "multi_user"]
    kinds += ["greenfield", "ax", "sounding", "other"]
    rng = np.random.default_rng(4)
    heard = with_noise(np.concatenate([announcing(kind) for kind in kinds]), 12, rng).astype("F")
    block = kofdm.receiver("wifi")
    receive([heard], block)
    counts = block.statistics()
    assert counts.unread == {kind.split()[-1]: 1 for kind in kinds[5:]} | {"wide": 2, "streams": 3}
    assert (counts.preambles, counts.bad_headers, counts.transmissions) == (len(kinds), 0, 0)
    heard.tofile(tmp_path / "a.cf32")
    summary = run_kofdm("rx", "--profile", "wifi", tmp_path / "a.cf32").stderr
    assert "10 frames not read (1 of 802.11ax or later, 1 greenfield, 1 multi-user" in summary
    assert "too weak" not in summary and "hint" not in summary


def test_the_command_line_sends_aggregates_from_two_antennas(tmp_path):
    data = np.random.default_rng(5).bytes(20_000)
    (tmp_path / "data").write_bytes(data)
    files = [tmp_path / "0.cf32", tmp_path / "1.cf32"]
    options = ["--mcs", "vht-7x2+ldpc", "--payload-size", 5000, "--aggregate", 3]
    run_kofdm("tx", "--profile", "wifi", *options, tmp_path / "data", *files)
    frames = rx_json("--profile", "wifi", *files)
    assert b"".join(bytes.fromhex(frame["payload"]) for frame in frames) == data
    assert [frame["ampdu_index"] for frame in frames] == [0, 1, 2, 0]


def test_the_open_chain_passes_legacy_frames_alone():
    sent = [transmit([b"abc"], "wifi", mcs=mcs)[0] for mcs in ("ht-0", "bpsk-1/2")]
    sync = kofdm.frame_sync("wifi")
    stages = [kofdm.demodulator, kofdm.estimator, kofdm.frame_decoder]
    (pdus,) = receive([np.concatenate(sent)], sync, *(make("wifi") for make in stages))
    assert [metadata["mcs"] for metadata, _ in pdus] == ["bpsk-1/2"]
    assert sync.statistics().unread == {"open_chain": 1}


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: kofdm.transmitter("wifi", mcs="ht-16"), "ht-0 to ht-15"),
        (lambda: kofdm.transmitter("wifi", mcs="vht-9"), "which vht-9 needs"),
        (lambda: kofdm.transmitter("wifi", mcs="ht-8+stbc"), "for one stream"),
        (lambda: kofdm.transmitter("wifi", mcs="ht-1+sgi+ldpc"), "in that order"),
        (lambda: kofdm.transmitter("siso", mcs="ht-1"), "native frame has no mcs ht-1"),
        (lambda: kofdm.transmitter("siso", aggregate=2), "needs the format wifi"),
        (lambda: kofdm.transmitter("wifi", aggregate=65), "aggregate"),
        (lambda: kofdm.transmitter("wifi").set_mcs("ht-8"), "needs two antennas"),
        (lambda: kofdm.frame_encoder("wifi", mcs="ht-0"), "open chain has no mcs"),
        (lambda: kofdm.load_profile("wifi").frame_samples(5000, "vht-0"), "longer than 802.11"),
    ],
)
def test_what_cannot_be_sent_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
