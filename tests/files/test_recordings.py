"""Every kind of recording, whole and damaged, through the source block and `kofdm rx`."""

import fcntl
import json
import os
import pty
import re
import select
import struct
import subprocess
import sys
import tarfile
import termios
from pathlib import Path

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks, gr, kofdm
from gnuradio.kofdm._cli import kofdm as command_line
from gnuradio.kofdm._io.recordings.inputs import is_recording, open_inputs
from gnuradio.kofdm._simulation import random_payloads, receive
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from support import containers
from support.containers import KINDS, RATE, WITH_RATE
from support.links import ROOT, gaussian, run_kofdm, rx_json, transmit
from support.recordings import PAYLOADS, four_frames, payloads, played, read_whole
from support.stock import tag

FRAME = kofdm.load_profile().frame_samples(100, "qpsk-1/2")


@pytest.fixture(scope="module")
def samples():
    return four_frames()


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def decoded(path, **options):
    (pdus,) = receive([], kofdm.recording_source(path, **options), kofdm.receiver())
    return [(metadata["sample"], payload.tobytes()) for metadata, payload in pdus]


@pytest.mark.parametrize("level", [1, 0.15])
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_gives_the_same_samples_and_frames(tmp_path, samples, kind, level):
    path = KINDS[kind](tmp_path, samples, level)
    source = kofdm.recording_source(path)
    assert source.sample_rate() == (RATE if kind in WITH_RATE else None)
    np.testing.assert_allclose(played(source)[0], [level * samples], atol=0.014)
    starts, received = zip(*decoded(path), strict=True)
    assert list(received) == PAYLOADS
    # Both LTF symbols round alike, so a few steps of 8 bits look like faint echoes.
    assert starts == pytest.approx(np.arange(4) * FRAME, abs=0 if level == 1 else 14)


def test_a_wav_file_without_a_rate_takes_the_given_one(tmp_path, samples):
    path = containers.wav("PCM_U8", length=0)(tmp_path, samples, 1)
    path.write_bytes(path.read_bytes().replace(struct.pack("<I", int(RATE)), bytes(4), 1))
    assert kofdm.recording_source(path).sample_rate() is None
    assert "lacks the sample rate" in open_inputs([path], None, None).warnings[-1]
    assert kofdm.recording_source(path, sample_rate=3e6).sample_rate() == 3e6
    assert [payload for _, payload in decoded(path, sample_rate=3e6)] == PAYLOADS


def test_a_wav_file_has_a_limit_on_its_chunks(tmp_path, samples, monkeypatch):
    monkeypatch.setattr("gnuradio.kofdm._io.recordings.wav.MOST_SEGMENTS", 10)
    with pytest.raises(ValueError, match="more than 10 data chunks"):
        kofdm.recording_source(containers.chunked_wav(tmp_path, samples, 1))


@pytest.mark.parametrize(
    ("name", "form"),
    [("a.npy", "cf32"), ("a.mat", "cf32"), ("a.complex", "ci16"), ("a.cf64", "ci8")],
)
def test_a_given_format_outranks_an_ending_that_the_first_release_did_not_know(name, form):
    Path("data").write_bytes(b"".join(PAYLOADS))
    run_kofdm("tx", "--format", form, "data", name)
    assert b"".join(payloads(rx_json("--format", form, name))) == b"".join(PAYLOADS)


@pytest.mark.parametrize("kind", KINDS)
def test_no_kind_is_overwritten_when_an_output_name_is_forgotten(tmp_path, samples, kind):
    path = KINDS[kind](tmp_path, samples, 1)
    before = path.read_bytes()
    samples.tofile("second.cf32")
    with pytest.raises(ValueError, match="overwrite a recording"):
        command_line.main(["rx", "--payloads", str(path), "second.cf32"], standalone_mode=False)
    assert path.read_bytes() == before


@pytest.mark.parametrize("form", ["cf32", "ci16", "ci8", "cu8", "cf64", "cu16"])
def test_a_dat_file_is_spared_in_any_format(form):
    Path("data").write_bytes(b"".join(PAYLOADS))
    run_kofdm("tx", "--format", form, "data", "a.dat")
    run_kofdm("tx", "data", "b.cf32")
    assert "a recording" in run_kofdm("rx", "--payloads", "a.dat", "b.cf32", status=1).stderr


def test_earlier_payloads_named_dat_are_no_recording(samples):
    Path("out.dat").write_bytes(b"".join(random_payloads(20, 500, seed=1)))
    samples.tofile("a.cf32")
    run_kofdm("rx", "--payloads", "out.dat", "a.cf32")
    assert Path("out.dat").read_bytes() == b"".join(PAYLOADS)


@pytest.mark.parametrize(
    ("kind", "level"),
    [
        ("file sink", 1e-30),
        ("file meta", 1e30),
        ("wav FLOAT", 32768),
        ("sigmf cu32_be", 1e-7),
        ("wav PCM_16", 1e-3),
    ],
)
def test_any_scale_gives_the_same_frames(tmp_path, samples, kind, level):
    assert payloads(rx_json(KINDS[kind](tmp_path, samples, level))) == PAYLOADS


@pytest.mark.parametrize("kind", ["sigmf ci16_be", "sigmf archive", "sigmf collection"])
def test_one_sigmf_recording_holds_several_antennas(tmp_path, samples, kind):
    antennas = np.array([0 * samples, samples, 0.5j * samples])
    path = KINDS[kind](tmp_path, antennas, 1)
    np.testing.assert_allclose(played(kofdm.recording_source(path))[0], antennas, atol=1e-4)
    assert len(played(kofdm.recording_source(path, antennas=2))[0]) == 2
    assert payloads(rx_json(path)) == PAYLOADS


@pytest.mark.parametrize(
    "kind",
    ["file sink", "wav PCM_24", "kiwisdr", "file meta", "file meta, detached", "sigmf cu16_le"],
)
def test_a_file_cut_within_a_sample_gives_its_whole_frames_and_a_warning(tmp_path, samples, kind):
    path = KINDS[kind](tmp_path, samples, 1)
    data = path.with_suffix(".sigmf-data") if "sigmf" in kind else path
    os.truncate(data, data.stat().st_size - 1003)
    result = run_kofdm("rx", "--json", path)
    assert payloads(map(json.loads, result.stdout.splitlines())) == PAYLOADS[:3]
    assert re.search("warning: .*within a sample", result.stderr)
    assert "1 frame cut off" in result.stderr


def test_nan_costs_no_whole_frame_and_gives_a_warning(samples):
    np.insert(samples, FRAME, [np.nan] * 50).tofile("nan.cf32")
    result = run_kofdm("rx", "nan.cf32")
    assert len(result.stdout.splitlines()) == 4
    assert "warning: 50 values not finite" in result.stderr


@pytest.mark.parametrize(
    ("dtype", "truth", "ending"),
    [
        ("<f4", "cf32", "dat"),
        ("<f4", "cf32", "cu8"),
        ("<i2", "ci16", "cf32"),
        ("i1", "ci8", "cu8"),
        ("i1", "ci8", "ci16"),
        ("u1", "cu8", "ci8"),
        ("<f8", "cf64", "cf32"),
        ("<u2", "cu16", "cu8"),
    ],
)
def test_the_wrong_type_gets_a_hint(samples, dtype, truth, ending):
    containers.parts(samples, dtype, 0.5).tofile(f"signal.{ending}")
    assert f"try --format {truth}" in run_kofdm("rx", f"signal.{ending}").stderr


@pytest.mark.parametrize("level", [0.02, 0.3, 1])
@pytest.mark.parametrize("kind", containers.WITHOUT_RATE)
def test_the_right_type_gets_no_hint_and_an_unknown_one_is_named(tmp_path, kind, level):
    noise = 0.2 * gaussian(np.random.default_rng(2), 20_000)
    path = KINDS[kind](tmp_path, noise, level)
    inputs = open_inputs([path], None, None)
    assert inputs.format_hint() is None
    with pytest.raises(ValueError, match=f"looks like {inputs.recordings[0].format.name}"):
        open_inputs([path.rename("signal.bin")], None, None)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("line", ["{0},-0.{0}\n", "Frame {0} was lost.\r\n", "{0:x}", "{0}\t"])
def test_text_is_never_taken_for_samples(line, encoding):
    title = "" if encoding == "utf-16-le" else "Запись "
    content = (title + "".join(line.format(n**3) for n in range(500))).encode(encoding)
    for name in ("a.txt", "a.dat"):
        Path(name).write_bytes(content)
    with pytest.raises(ValueError, match="looks like text"):
        kofdm.recording_source("a.txt")
    assert "looks like text" in open_inputs([Path("a.dat")], None, None).format_hint()
    assert not is_recording(Path("a.dat"))


@pytest.mark.parametrize("kind", containers.WITHOUT_RATE)
def test_silence_gets_no_hint(tmp_path, kind):
    assert open_inputs([KINDS[kind](tmp_path, np.zeros(999), 1)], None, None).format_hint() is None


@pytest.mark.parametrize(("up", "down"), [(2, 1), (25, 8), (1001, 1000), (9, 10)])
def test_another_rate_and_an_off_centre_signal_are_converted(samples, up, down):
    rate, shift = RATE * up / down, 0.4e6 * (up // down - 1)
    wide = signal.resample_poly(
        samples, up, down, window=signal.firwin(60 * max(up, down) + 1, 1 / max(up, down))
    )
    wide = wide * np.exp(2j * np.pi * shift / rate * np.arange(len(wide)))
    wide.astype(np.complex64).tofile("wide.cf32")
    frames = rx_json("--rate", rate, "--link-rate", "2e6", "--shift", shift, "wide.cf32")
    assert payloads(frames) == PAYLOADS
    assert [f["sample"] for f in frames] == pytest.approx(
        np.arange(4) * FRAME * up / down, abs=1.1 * up / down
    )
    assert max(abs(frame["cfo_hz"]) for frame in frames) < 30
    assert [
        p for _, p in decoded("wide.cf32", sample_rate=rate, link_rate=RATE, shift_hz=shift)
    ] == PAYLOADS


def test_the_widest_ratio_of_rates_is_converted():
    sent = transmit([b"x"], gap=0)[0]
    signal.resample(np.pad(sent, 50), 1000 * (len(sent) + 100)).astype(np.complex64).tofile(
        "a.cf32"
    )
    assert decoded("a.cf32", sample_rate=20e6, link_rate=20e3) == [(50, b"x")]


def test_our_archive_is_read_when_it_is_cut():
    Path("data").write_bytes(b"".join(PAYLOADS))
    run_kofdm("tx", "--mcs", "qpsk-1/2", "--payload-size", 100, "data", "a.sigmf")
    os.truncate("a.sigmf", 8 * 3 * FRAME)
    result = run_kofdm("rx", "a.sigmf")
    assert len(result.stdout.splitlines()) == 2
    assert "cut short" in result.stderr


@pytest.mark.parametrize("stem", ["a", "приём" * 20])
def test_our_archive_is_pax(samples, stem):
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(samples), kofdm.recording_sink(f"{stem}.sigmf"))
    graph.run()
    content = Path(f"{stem}.sigmf").read_bytes()
    with tarfile.open(f"{stem}.sigmf") as archive:
        for member in archive:
            assert content[member.offset_data - 512 :][257:265] == tarfile.POSIX_MAGIC
    command = ["tar", "-xOf", f"{stem}.sigmf", f"{stem}/{stem}.sigmf-data"]
    assert subprocess.check_output(command) == samples.tobytes()


def test_an_archive_of_the_first_release_is_read():
    """It is in GNU's tar format, and repeats its metadata after the samples."""
    (heard,), times = played(kofdm.recording_source(ROOT / "tests/golden/gnu-tar-v1.sigmf"))
    assert (heard == np.arange(100) * (1 + 2j)).all()
    assert times == [(0, (0, 0.0)), (50, (1, 0.5))]


def describe(top=None, captures=(), encode=str.encode):
    document = {"global": {"core:datatype": "cf32_le"} | (top or {}), "captures": list(captures)}
    Path("a.sigmf-meta").write_bytes(encode(json.dumps(document, indent=1)))
    return "a.sigmf-meta"


@pytest.mark.parametrize("link_rate", [None, 2.5e6, 1.5e6, 1e6, 0.5e6])
def test_sigmf_gives_times_across_lost_samples(samples, link_rate):
    samples.tofile("a.sigmf-data")
    first = {"core:sample_start": 0, "core:datetime": "2026-01-01T00:00:00.5Z"}
    path = describe(
        {"core:sample_rate": RATE}, [first, {"core:sample_start": 1000, "core:global_index": 3000}]
    )
    _, times = played(kofdm.recording_source(path, link_rate=link_rate))
    assert [time for _, time in times] == [(1767225600, 0.5), (1767225600, 0.5015)]
    assert [at for at, _ in times] == pytest.approx([0, 1000 * (link_rate or RATE) / RATE], abs=1)


@pytest.mark.parametrize("date", ["2026-01-01T05:30:00.5+05:30", "2025-12-31T20:00:00.5-0400"])
def test_a_local_time_is_converted(samples, date):
    samples.tofile("a.sigmf-data")
    source = kofdm.recording_source(describe(captures=[{"core:datetime": date}]))
    assert played(source)[1] == [(0, (1767225600, 0.5))]


def test_a_file_meta_sink_keeps_a_radios_times_and_overflows(tmp_path, samples):
    stamps = [
        tag(at, "rx_time", pmt.make_tuple(pmt.from_uint64(5 + at), pmt.from_double(0.25)))
        for at in (0, 2 * FRAME)
    ]
    result = run_kofdm(
        "rx", "--json", containers.file_meta(False, tags=stamps)(tmp_path, samples, 1)
    )
    times = [sum(json.loads(line)["rx_time"]) for line in result.stdout.splitlines()]
    assert times == pytest.approx(
        [5.25 + at + n * FRAME / RATE for at in (0, 2 * FRAME) for n in (0, 1)], abs=1e-8
    )
    assert "1 overflow" in result.stderr


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("10000000", "10e6").replace(": 2,", ": 2e0,").encode(),
        lambda text: text.replace("10000000", '"10e6"').encode(),
    ],
)
def test_metadata_reads_the_same_from_any_editor(samples, encode):
    samples.tofile("a.sigmf-data")
    source = kofdm.recording_source(
        describe({"core:num_channels": 2, "core:sample_rate": 10**7}, encode=encode)
    )
    assert (source.sample_rate(), source.antennas()) == (10e6, 2)


def test_a_missing_rate_is_the_profiles_and_a_given_one_wins(samples):
    (samples * np.exp(2j * np.pi * 0.001 * np.arange(len(samples)))).astype(np.complex64).tofile(
        "a.sigmf-data"
    )
    assert rx_json(describe())[0]["cfo_hz"] == pytest.approx(10e3, abs=100)
    assert rx_json(describe({"core:sample_rate": 2e6}))[0]["cfo_hz"] == pytest.approx(2e3, abs=20)
    result = run_kofdm("rx", "--json", "--rate", "1e6", "a.sigmf-meta")
    assert json.loads(result.stdout.splitlines()[0])["cfo_hz"] == pytest.approx(1e3, abs=10)
    assert "states a rate of 2e+06" in result.stderr


def text(content):
    return lambda: describe(encode=lambda _: content)


def written(name, content):
    return lambda: Path(name).write_bytes(content) and name


REFUSALS = {
    "lacks core:datatype": lambda: describe({"core:datatype": None}),
    "is real": lambda: describe({"core:datatype": "rf32_le"}),
    "byte order": lambda: describe({"core:datatype": "ci16"}),
    "not one of SigMF's": lambda: describe({"core:datatype": "complex64"}),
    "1 to 4 channels": lambda: describe({"core:num_channels": 10**9}),
    "core:num_channels must be a whole": lambda: describe({"core:num_channels": 1.5}),
    "rate must be positive": lambda: describe({"core:sample_rate": float("nan")}),
    "core:sample_rate must be a number": lambda: describe({"core:sample_rate": "fast"}),
    "without a folder": lambda: describe({"core:dataset": "../a.sigmf-data"}),
    "other is missing": lambda: describe({"core:dataset": "other"}),
    "has no samples": lambda: describe({"core:metadata_only": True}),
    "it is empty": lambda: describe(captures=[{"core:header_bytes": 10**18}]),
    "in the order": lambda: describe(captures=[{"core:sample_start": n} for n in (5, 0)]),
    "not JSON.*line 1": text(b"{'global': 1}"),
    "UTF-8": text(b'{"global": "\xe9"}'),
    "nested": text(b"[" * 100_000),
    "given twice": text(b'{"global": {"core:datatype": "ci8", "core:datatype": "cu8"}}'),
    "at most 64 MB": lambda: os.truncate(describe(), 2**26 + 1) or "a.sigmf-meta",
    "a.sigmf-meta is missing": lambda: "a.sigmf-data",
    "tar archive": written("a.sigmf", b"\x1f\x8b" + bytes(range(256)) * 4),
    "no WAV header": written("a.wav", bytes(100)),
    "no data chunk": written("a.wav", b"RIFF\0\0\0\0WAVE"),
    "this has 1": written(
        "a.wav", b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0\1\0\1\0" + bytes(12) + b"data\4\0\0\0abcd"
    ),
    "a folder": lambda: ".",
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_bad_file_is_refused_in_one_line(samples, cause):
    samples.tofile("a.sigmf-data")
    with pytest.raises(ValueError, match=cause) as refusal:
        kofdm.recording_source(REFUSALS[cause]())
    assert "\n" not in str(refusal.value)


def test_files_that_contradict_are_refused(tmp_path, samples):
    wav = KINDS["wav PCM_16"](tmp_path, samples, 1)
    assert (
        "states the format ci16, not cf32"
        in run_kofdm("rx", "--format", "cf32", wav, status=1).stderr
    )
    samples.tofile("a.sigmf-data")
    assert (
        "differ in their sample rates"
        in run_kofdm("rx", wav, describe({"core:sample_rate": 1e6}), status=1).stderr
    )


def test_an_archive_is_never_unpacked(tmp_path, samples):
    samples.tofile("a.sigmf-data")
    describe()
    (tmp_path / "deep").mkdir()
    with tarfile.open("deep/a.sigmf", "w") as archive:
        for name in ("a.sigmf-meta", "a.sigmf-data"):
            archive.add(name, f"../{name}")
            Path(name).unlink()
    assert payloads(rx_json("deep/a.sigmf")) == PAYLOADS
    assert [path.name for path in tmp_path.rglob("*")] == ["deep", "a.sigmf"]


@pytest.mark.parametrize(
    "kind",
    [
        "file meta",
        "file meta, detached",
        "wav PCM_24",
        "rf64",
        "kiwisdr",
        "old file meta",
        *containers.ARRAYS,
        "sigmf archive",
        "sigmf collection",
        "sigmf with headers",
    ],
)
def test_a_damaged_file_is_read_or_refused_but_nothing_else(tmp_path, samples, kind):
    path = KINDS[kind](tmp_path, samples[:1100], 1)
    target = path.with_name(path.name + ".hdr") if "detached" in kind else path
    whole = target.read_bytes()
    places = st.integers(0, min(len(whole), 320) - 1) | st.integers(0, len(whole) - 1)

    @settings(max_examples=150)
    @given(st.dictionaries(places, st.integers(0, 255), max_size=4), st.none() | places)
    def check(changes, length):
        target.write_bytes(bytes(changes.get(n, byte) for n, byte in enumerate(whole))[:length])
        try:
            inputs = open_inputs([path], None, None)
        except ValueError as error:
            assert path.name in str(error)
            return
        assert len(read_whole(inputs.recordings[0])) == inputs.samples

    check()


def test_any_captures_give_their_samples_in_order(tmp_path):
    @given(
        st.lists(st.tuples(st.integers(0, 20), st.integers(0, 400)), min_size=1, max_size=6),
        st.sampled_from(["<i2", ">f8", ">u4"]),
    )
    def check(captures, dtype):
        starts = np.cumsum([0, *(count for _, count in captures)])
        values = (np.arange(starts[-1] + 1) + 1j) / 4000
        pieces = np.split(values, starts[1:-1])
        Path("a.sigmf-data").write_bytes(
            b"".join(
                b"\xff" * header + containers.parts(piece, dtype).tobytes()
                for (header, _), piece in zip(captures, pieces, strict=True)
            )
        )
        path = describe(
            {"core:datatype": {"<i2": "ci16_le", ">f8": "cf64_be", ">u4": "cu32_be"}[dtype]},
            [
                {"core:sample_start": int(at), "core:header_bytes": header}
                for at, (header, _) in zip(starts, captures, strict=False)
            ],
        )
        np.testing.assert_allclose(
            read_whole(open_inputs([Path(path)], None, None).recordings[0]), values, atol=3e-5
        )

    check()


def test_any_json_value_in_any_field_is_read_or_refused(samples):
    samples[:100].tofile("a.sigmf-data")
    plain = st.none() | st.booleans() | st.integers(-5, 10**30) | st.floats() | st.text(max_size=5)
    values = (
        plain
        | st.lists(plain, max_size=2)
        | st.dictionaries(st.text(max_size=1), plain, max_size=1)
    )

    def fields(names):
        return st.dictionaries(
            st.sampled_from([f"core:{name}" for name in names.split()]), values, max_size=2
        )

    @settings(max_examples=300)
    @given(
        fields("datatype num_channels sample_rate dataset offset trailing_bytes"),
        st.lists(fields("sample_start header_bytes global_index datetime frequency"), max_size=3),
    )
    def check(top, captures):
        try:
            inputs = open_inputs([Path(describe(top, captures))], None, None)
        except ValueError as error:
            assert "a.sigmf-meta" in str(error)
            return
        assert len(read_whole(inputs.recordings[0])) == inputs.samples <= 100

    check()


@pytest.mark.parametrize("name", ["out.sigmf-meta", "out.sigmf-data", "out.sigmf"])
@pytest.mark.parametrize(
    ("form", "datatype"), [("cf32", "cf32_le"), ("ci16", "ci16_le"), ("cf64", "cf64_le")]
)
def test_tx_writes_sigmf_that_the_reference_library_reads(name, form, datatype):
    Path("data").write_bytes(b"".join(PAYLOADS))
    options = ["--profile", "alamouti", "--payload-size", 100]
    run_kofdm("tx", *options, "--format", form, "--rate", "2e6", "--freq", "5.89e9", "data", name)
    recording = sigmf.fromfile(name)
    recording.validate()
    assert (recording.datatype, recording.sample_rate) == (datatype, 2e6)
    assert recording.get_captures()[0]["core:frequency"] == 5.89e9
    np.testing.assert_allclose(recording[:].T, transmit(PAYLOADS, "alamouti"), atol=1e-4)
    assert payloads(rx_json("--profile", "alamouti", name)) == PAYLOADS


@pytest.mark.parametrize("name", ["out.sigmf-meta", "out.sigmf"])
def test_the_sink_keeps_a_radios_lost_samples(samples, name):
    stamps = [
        tag(0, "rx_time", (9, 0.0)),
        tag(50, "rx_time", (9, 50 / RATE)),
        tag(100, "rx_time", (10, 100 / RATE)),
    ]
    graph, sink = gr.top_block(), kofdm.recording_sink(name, sample_rate=RATE)
    graph.connect(blocks.vector_source_c(samples, False, 1, stamps), sink)
    graph.run()
    recording = sigmf.fromfile(name)
    assert (recording.read_samples() == samples).all()
    assert [list(capture.values())[:2] for capture in recording.get_captures()] == [
        [0, 0],
        [100, 100 + RATE],
    ]


def test_a_source_repeats(samples):
    samples.tofile("a.cf32")
    graph, source, sink = (
        gr.top_block(),
        kofdm.recording_source("a.cf32", repeat=True),
        blocks.vector_sink_c(),
    )
    graph.connect(source, blocks.head(8, 3 * len(samples)), sink)
    graph.run()
    assert (sink.data() == np.tile(samples, 3)).all()


def test_a_long_read_shows_its_progress_on_a_terminal():
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    command = [sys.executable, ROOT / "apps/kofdm", "rx", "--format", "cf32", "/dev/stdin"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=terminal) as process:
        shown = b""
        while not re.search(rb"\d[kM]S \[", shown) and process.poll() is None:
            process.stdin.write(bytes(80_000))
            process.stdin.flush()
            shown += os.read(screen, 1000) if select.select([screen], [], [], 0.1)[0] else b""
    assert process.returncode == 0
    assert b"S/s" in shown
