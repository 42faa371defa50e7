"""Retunes and dates: from a recording's captures to its frames, and into what is written."""

import hashlib
import json
import os
import struct
import tarfile
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks, gr, kofdm
from gnuradio.kofdm._io.recordings.captures import parse_date
from gnuradio.kofdm._simulation import random_payloads, receive
from scipy import signal
from support import containers
from support.containers import RATE
from support.links import ROOT, run_kofdm, rx_json, transmit, with_cfo, with_noise
from support.radios import replace_usrps, run_in_process
from support.recordings import PAYLOADS, four_frames, payloads, played
from support.stock import tag

pytestmark = pytest.mark.timeout(120)

HARD_CASES = ROOT.parent / "shared/hard-cases"
FRAME = kofdm.load_profile().frame_samples(100, "qpsk-1/2")
CHANNELS = [2412e6, 2437e6, None, 5180e6]
NEW_YEAR = 1_767_225_600
"""2026, in seconds since 1970."""


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def record(samples, captures, rate=RATE):
    np.asarray(samples, np.complex64).tofile("a.sigmf-data")
    document = {
        "global": {"core:datatype": "cf32_le", "core:sample_rate": rate},
        "captures": [
            {f"core:{key}": value for key, value in each.items() if value is not None}
            for each in captures
        ],
    }
    Path("a.sigmf-meta").write_text(json.dumps(document))
    return "a.sigmf-meta"


def hopping(profile="siso", change=lambda samples: samples, up=1):
    """A frame on each of the channels."""
    sent = transmit(random_payloads(4, 100, seed=0), profile, gap=400)[0]
    heard = with_noise(np.roll(sent, 200), 30, np.random.default_rng(0))
    step = up * len(heard) // 4
    captures = [{"sample_start": n * step, "frequency": hz} for n, hz in enumerate(CHANNELS)]
    return record(change(signal.resample_poly(heard, up, 1)), captures, up * RATE)


def frequencies(frames):
    return [frame.get("frequency_hz") for frame in frames]


def captures_of(name):
    recording = sigmf.fromfile(name)
    recording.validate()
    return recording.get_captures()


def seconds_of(capture):
    return float(parse_date(capture["core:datetime"]).seconds)


def radiotap_megahertz(path):
    """The channel follows the flags and the rate, and its bit says whether it is there."""
    data, at, found = Path(path).read_bytes(), 24, []
    while at < len(data):
        size, present, megahertz = struct.unpack_from("<8xI8xI2xH", data, at)
        found.append(megahertz if present & 8 else None)
        at += 16 + size
    return found


@pytest.mark.skipif(
    not HARD_CASES.exists() and not os.environ.get("CI"), reason="../shared/hard-cases is missing"
)
def test_the_retuned_recording_gives_its_expected_result():
    expected = json.loads((HARD_CASES / "expected.json").read_text())["retune"]
    *options, name = expected["rx"].split()
    frames = rx_json(*options, "--raw-frames", "raw.sigmf-meta", HARD_CASES / name)
    digests = [hashlib.sha256(payload).hexdigest()[:16] for payload in payloads(frames)]
    assert (digests, frequencies(frames)) == (expected["sha256"], expected["frequency_hz"])
    assert frequencies(rx_json(*options, "raw.sigmf-meta")) == expected["frequency_hz"]


@pytest.mark.parametrize(("shift", "sign"), [(0, 1), (2e6, 1), (2e6, -1)])
def test_every_output_has_each_frames_own_frequency(shift, sign):
    def off_centre(samples):
        moved = with_cfo(samples, 64 * shift / (4 * RATE))
        return moved if sign > 0 else 1j * moved.conj()

    options = ["--profile=wifi", f"--link-rate={RATE}", f"--shift={shift}"]
    options += ["--swap-iq"] * (sign < 0)
    outputs = ["--pcap=a.pcap", "--annotations=b.sigmf-meta", "--raw-frames=raw.sigmf-meta"]
    frames = rx_json(*options, *outputs, hopping("wifi", off_centre, up=4))
    true = [hertz and hertz + shift for hertz in CHANNELS]
    assert frequencies(frames) == true
    assert radiotap_megahertz("a.pcap") == [hertz and hertz / 1e6 for hertz in true]
    assert [each.get("core:frequency") for each in captures_of("raw.sigmf-meta")] == true
    assert frequencies(rx_json("--profile=wifi", "raw.sigmf-meta")) == true

    assert captures_of("b.sigmf-meta") == json.loads(Path("a.sigmf-meta").read_text())["captures"]
    middles = [
        (each["core:freq_lower_edge"] + each["core:freq_upper_edge"]) / 2
        for each in sigmf.fromfile("b.sigmf-meta").get_annotations()
    ]
    assert middles == pytest.approx([(hertz or 0) + sign * shift for hertz in CHANNELS], abs=500)


def test_the_source_tags_each_capture_for_the_receiver():
    path = hopping(change=lambda samples: with_cfo(samples, 16), up=4)
    source = kofdm.recording_source(path, link_rate=RATE, shift_hz=RATE)
    (pdus,) = receive([], source, kofdm.receiver(sample_rate=RATE))
    assert frequencies(each for each, _ in pdus) == [hz and hz + RATE for hz in CHANNELS]


def test_a_repeat_does_not_carry_the_last_frequency_into_a_start_without_one():
    path = record(np.ones(10), [{"sample_start": 4, "frequency": 1e9}])
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(kofdm.recording_source(path, repeat=True), blocks.head(8, 20), sink)
    graph.run()
    tags = [(each.offset, pmt.to_double(each.value)) for each in sink.tags()]
    np.testing.assert_array_equal(tags, [(4, 1e9), (10, np.nan), (14, 1e9)])


def test_arrays_from_a_recording_have_their_frequency():
    assert [frame.frequency_hz for frame in kofdm.receive_recording(hopping())] == CHANNELS


def test_a_given_frequency_replaces_the_retunes_with_a_warning():
    result = run_kofdm("rx", "--json", "--freq=1e9", hopping())
    assert frequencies(map(json.loads, result.stdout.splitlines())) == [1e9] * 4
    assert "warning: the recording is retuned" in result.stderr


@pytest.mark.parametrize("is_detached", [False, True])
def test_a_file_meta_sink_keeps_a_radios_retunes(tmp_path, is_detached):
    tags = [tag(0, "rx_freq", 1e9), tag(2 * FRAME - 10, "rx_freq", 2e9)]
    path = containers.file_meta(is_detached, tags=tags)(tmp_path, four_frames(), 1)
    assert frequencies(rx_json(path)) == [1e9, 1e9, 2e9, 2e9]


@pytest.mark.parametrize(
    ("name", "hertz"), [("GQRX_20260101_000000_433000000_2000000_FC.RAW", 433e6), ("a.cf32", None)]
)
def test_a_raw_file_has_the_frequency_in_its_name_or_none(name, hertz):
    four_frames().tofile(name)
    assert frequencies(rx_json(name)) == [hertz] * 4


@pytest.mark.parametrize(
    ("date", "seconds"),
    [
        ("2026-01-01T00:01:00.25Z", (60, 0.25)),  # The radio paused, and its count with it.
        ("2025-12-31T23:59:59Z", (-1, 0.0)),
        ("2026-01-01T00:00:00.501Z", (0, 0.5015)),  # The count has more decimals.
        ("2026-01-01T00:00:00Z", (0, 0.5015)),
        ("2026-01-01T00:00:00.5010Z", (0, 0.501)),
    ],
)
def test_a_later_date_counts_beside_a_global_index(date, seconds):
    first = {"sample_start": 0, "global_index": 0, "datetime": "2026-01-01T00:00:00.5Z"}
    path = record(
        np.ones(2000), [first, {"sample_start": 1000, "global_index": 3000, "datetime": date}]
    )
    times = played(kofdm.recording_source(path))[1]
    assert times == [(0, (NEW_YEAR, 0.5)), (1000, (NEW_YEAR + seconds[0], seconds[1]))]


def test_dates_that_are_cut_to_seconds_do_not_disturb_the_count():
    """The recorder began at 0.9 s, so its clock shows the next second 0.2 s later."""
    captures = [
        {"sample_start": 0, "global_index": 0, "datetime": "2026-01-01T00:00:00Z"},
        {"sample_start": 10, "global_index": 200, "datetime": "2026-01-01T00:00:01Z"},
    ]
    times = played(kofdm.recording_source(record(np.ones(20), captures, rate=1000)))[1]
    assert times == [(0, (NEW_YEAR, 0.0)), (10, (NEW_YEAR, 0.2))]


@pytest.mark.parametrize("name", ["b.sigmf-meta", "elsewhere/b.sigmf-meta"])
def test_annotations_keep_each_captures_date_and_global_index(name):
    Path("elsewhere").mkdir()
    captures = [
        {"sample_start": 0, "global_index": 70, "datetime": "2026-01-01T00:00:00.500Z"},
        {"sample_start": FRAME, "global_index": 10**5},
        {"sample_start": 2 * FRAME, "global_index": 10**6, "datetime": "2026-01-01T00:07:00Z"},
    ]
    frames = rx_json("--annotations", name, record(four_frames(), captures))
    stated = json.loads(Path("a.sigmf-meta").read_text())["captures"]
    assert json.loads(Path(name).read_text())["captures"] == stated
    assert frames[2]["rx_time"] == [NEW_YEAR + 420, pytest.approx(0, abs=1e-6)]
    if name == "b.sigmf-meta":
        assert rx_json(name) == frames


def recorded(name, tags, **options):
    graph = gr.top_block()
    sink = kofdm.recording_sink(name, sample_rate=RATE, **options)
    graph.connect(blocks.vector_source_c(four_frames(), False, 1, tags), sink)
    graph.run()
    return captures_of(name)


@pytest.mark.parametrize("name", ["out.sigmf-meta", "out.sigmf"])
def test_the_sink_begins_a_capture_at_each_retune(name):
    starts = [0, FRAME - 10, 2 * FRAME - 10, 3 * FRAME - 10]
    tags = [tag(at, "rx_freq", hz) for at, hz in zip(starts, [1e9, 1e9, 2e9, 3e9], strict=True)]
    tags += [tag(0, "rx_time", (NEW_YEAR, 0.5)), tag(starts[3], "rx_time", (NEW_YEAR + 2, 0.5))]
    assert [tuple(each.values()) for each in recorded(name, tags)] == [
        (0, 0, 1e9, "2026-01-01T00:00:00.500000000Z"),
        (starts[2], starts[2], 2e9, f"2026-01-01T00:00:0{0.5 + starts[2] / RATE:.9f}Z"),
        (starts[3], 2 * RATE, 3e9, "2026-01-01T00:00:02.500000000Z"),
    ]
    assert frequencies(rx_json(name)) == [1e9, 1e9, 2e9, 3e9]


def test_a_sinks_own_frequency_moves_with_the_retunes():
    tags = [tag(0, "rx_freq", 700e6), tag(100, "rx_freq", 720e6)]
    captures = recorded("out.sigmf-meta", tags, frequency_hz=10.45e9)
    assert [each["core:frequency"] for each in captures] == [10.45e9, 10.47e9]


@pytest.mark.parametrize("name", ["out.sigmf-meta", "out.sigmf"])
@pytest.mark.parametrize("radio_seconds", [None, 7, 2 * NEW_YEAR])
def test_the_computer_dates_a_radio_whose_clock_is_not_set(name, radio_seconds):
    before = time.time()
    (capture,) = recorded(name, [tag(0, "rx_time", (radio_seconds, 0.0))] if radio_seconds else [])
    assert before <= seconds_of(capture) <= time.time()


def test_a_live_reception_has_its_frequency_and_its_recording_a_date(monkeypatch, capfd):
    replace_usrps(monkeypatch.setattr).pieces.append(with_cfo(four_frames(), 2)[None])
    options = f"--radio=uhd --freq=1e9 --rate={RATE} --shift={RATE / 32} --json"
    outputs = "--record=heard.sigmf-meta --annotations=b.sigmf-meta"
    before = time.time()
    run_in_process(monkeypatch, "rx", *options.split(), *outputs.split())
    lines = capfd.readouterr().out.splitlines()
    assert set(frequencies(map(json.loads, lines))) == {1e9 + RATE / 32}
    (capture,) = captures_of("heard.sigmf-meta")
    assert capture["core:frequency"] == 1e9
    assert before <= seconds_of(capture) <= time.time()
    assert captures_of("b.sigmf-meta") == [capture]


def test_what_tx_writes_has_no_date_and_so_is_the_same_each_time():
    run_kofdm("tx", "--link-test", "--count=1", "--freq=1e9", "out.sigmf-meta")
    assert [tuple(each.values()) for each in captures_of("out.sigmf-meta")] == [(0, 0, 1e9)]


@pytest.mark.parametrize("given", [0, 1])
@pytest.mark.parametrize(
    "names",
    [
        ("S.SIGMF-META", "S.SIGMF-DATA"),
        ("S.SIGMF-META", "S.sigmf-data"),
        ("S.sigmf-meta", "S.SIGMF-DATA"),
    ],
)
def test_a_pair_in_capitals_is_read(names, given):
    Path(record(four_frames(), [])).rename(names[0])
    Path("a.sigmf-data").rename(names[1])
    assert [frame.payload for frame in kofdm.receive_recording(names[given])] == PAYLOADS


def test_a_collection_an_archive_and_a_header_in_capitals_are_read(tmp_path):
    containers.sigmf_collection(tmp_path, four_frames(), 1)
    with tarfile.open("ALL.SIGMF", "w") as archive:
        for path in list(tmp_path.glob("*.sigmf-*")):
            archive.add(
                path.rename(path.with_suffix(path.suffix.upper())), path.stem + path.suffix.upper()
            )
    containers.file_meta(True)(tmp_path, four_frames(), 1)
    Path("meta.bin.hdr").rename("meta.bin.HDR")
    for name in ("all.SIGMF-COLLECTION", "ALL.SIGMF", "meta.bin", "meta.bin.HDR"):
        assert [frame.payload for frame in kofdm.receive_recording(name)] == PAYLOADS


@pytest.mark.parametrize("name", ["OUT.SIGMF-META", "OUT.SIGMF-DATA", "OUT.SIGMF"])
def test_names_in_capitals_are_written(name):
    Path("data").write_bytes(PAYLOADS[0])
    run_kofdm("tx", "data", name)
    rx_json("--raw-frames=RAW.SIGMF-META", "--annotations=MARKS.SIGMF-META", name)
    for path in (name, "RAW.SIGMF-DATA", "MARKS.SIGMF-META"):
        assert [frame.payload for frame in kofdm.receive_recording(path)] == PAYLOADS[:1]


@pytest.mark.parametrize("option", ["--raw-frames", "--annotations"])
def test_a_recording_in_capitals_is_not_overwritten(option):
    four_frames().tofile("a.cf32")
    for name in ("S.SIGMF-META", "S.SIGMF-DATA"):
        Path(name).write_text("precious")
    assert "overwrite" in run_kofdm("rx", option, "S.SIGMF-META", "a.cf32", status=1).stderr
    assert Path("S.SIGMF-META").read_text() == "precious"
