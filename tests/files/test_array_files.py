"""NumPy's and MATLAB's files. test_recordings.py also plays and damages them."""

import os
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import sigmf
from gnuradio import kofdm
from gnuradio.kofdm._io.recordings.inputs import open_inputs
from gnuradio.kofdm._io.recordings.recording import Stream
from hypothesis import given, settings
from hypothesis import strategies as st
from support.links import gaussian, run_kofdm, rx_json
from support.recordings import PAYLOADS, four_frames, payloads, played

pytestmark = pytest.mark.timeout(60)


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def npy(array, version=None):
    with Path("a.npy").open("wb") as file:
        np.lib.format.write_array(file, np.asanyarray(array), version)
    return Path("a.npy")


def mat(variables, **options):
    scipy.io.savemat("a.mat", variables, **options)
    return Path("a.mat")


SAVERS = {
    "npy": lambda array: npy(np.ascontiguousarray(array)),
    "npy, Fortran order": lambda array: npy(np.asfortranarray(array), (3, 0)),
    "mat": lambda array: mat({"x": array}),
    "mat, compressed": lambda array: mat({"x": array}, do_compression=True),
}


def noise(*shape):
    return gaussian(np.random.default_rng(0), *shape).astype(np.complex64)


def read(*paths):
    return played(kofdm.recording_source(paths))[0]


@pytest.mark.parametrize("saver", SAVERS)
def test_any_layout_gives_its_antennas(saver):
    @settings(max_examples=20)
    @given(
        st.integers(1, 4),
        st.integers(5, 9000),
        st.booleans(),
        st.sampled_from(["<c8", "<c16", ">c16"]),
    )
    def check(antennas, length, as_columns, dtype):
        rows = noise(antennas, length)
        path = SAVERS[saver]((rows.T if as_columns else rows).astype(dtype))
        np.testing.assert_array_equal(read(path), rows)

    check()


@pytest.mark.parametrize("saver", ["npy", "mat, compressed"])
def test_rx_combines_the_antennas_and_annotates_them(saver):
    path = SAVERS[saver](np.outer([0, 1j], four_frames()))
    assert payloads(rx_json("--annotations", "marks.sigmf-meta", path)) == PAYLOADS
    marks = sigmf.fromfile("marks.sigmf-meta", skip_checksum=True)
    assert len(marks.get_annotations()) == 4
    assert marks.get_global_field("core:dataset") == ("a.npy" if saver == "npy" else None)


def test_variables_are_chosen_by_name():
    first, second = noise(2, 100)
    before = mat({"rx1": first, "rx2": second}).read_bytes()
    np.testing.assert_array_equal(read("a.mat:rx2", "a.mat:rx1"), [second, first])
    assert "choose from rx1, rx2, as in a.mat:rx1" in run_kofdm("rx", "a.mat", status=1).stderr
    assert "overwrite" in run_kofdm("rx", "--pcap", "a.mat", "a.mat:rx1", status=1).stderr
    assert Path("a.mat").read_bytes() == before


@pytest.mark.parametrize(("order", "mark"), [("<", b"\0\1IM"), (">", b"\1\0MI")])
@pytest.mark.parametrize(("class_number", "full_scale"), [(6, 1), (10, 32767)])
def test_matlabs_narrow_storage_and_byte_orders(order, mark, class_number, full_scale):
    """SciPy reads such files, but does not write them."""

    def element(kind, data):
        return struct.pack(f"{order}II", kind, len(data)) + data + bytes(-len(data) % 8)

    fields = [
        element(6, struct.pack(f"{order}II", 0x800 | class_number, 0)),
        element(5, struct.pack(f"{order}ii", 5, 1)),
        element(1, b"x"),
        element(2, bytes([0, 1, 2, 200, 255])),
        element(3, struct.pack(f"{order}5h", -3000, 0, 1, 2, 3000)),
    ]
    header = b"MATLAB 5.0 MAT-file".ljust(124) + mark
    Path("a.mat").write_bytes(header + element(14, b"".join(fields)))
    np.testing.assert_allclose(read("a.mat"), scipy.io.loadmat("a.mat")["x"].T / full_scale, 1e-6)


@pytest.mark.parametrize("saver", SAVERS)
@pytest.mark.parametrize("as_columns", [False, True])
def test_a_cut_file_gives_what_is_whole_and_a_warning(saver, as_columns):
    rows = noise(3, 1000)
    path = SAVERS[saver](rows.T if as_columns else rows)
    os.truncate(path, path.stat().st_size - 1001)
    assert "shorter than its header says" in open_inputs([path], None, None).warnings[0]
    heard = read(path)
    assert heard.shape == (2, 1000) or (len(heard) == 3 and 900 < heard.shape[1] < 1000)
    np.testing.assert_array_equal(heard, rows[: len(heard), : heard.shape[1]])


@pytest.mark.parametrize("saver", ["npy", "mat", "mat, compressed"])
def test_memory_does_not_grow_with_the_array(saver):
    path = SAVERS[saver](np.ones(2**21, np.complex64))
    tracemalloc.start()
    stream, total = Stream(open_inputs([path], None, None).recordings[0]), 0
    while count := stream.prepare(2**13):
        total += stream.take(count).sum()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    stream.close()
    assert total == 2**21
    assert peak < 2**21


class Pickled:
    def __reduce__(self):
        return os.mkdir, ("unpickled",)


def changed(path, change):
    path.write_bytes(change(path.read_bytes()))
    return path


REFUSALS = {
    r"is real \(float64\)": lambda: npy(np.ones((100, 2))),
    "not of object": lambda: npy(np.array([Pickled()])),
    "is 5 by 6, but": lambda: npy(noise(5, 6)),
    "is 2 by 2 by 9, but": lambda: mat({"x": noise(2, 2, 9)}),
    "it is empty": lambda: npy(noise(2, 0)),
    "header is damaged": lambda: changed(npy(noise(9), (2, 0)), lambda b: b[:8] + b"\xff" * 9000),
    "no NumPy header": lambda: changed(npy(noise(9)), lambda content: content[1:]),
    "with numpy.save": lambda: np.savez("a.npz", noise(999)) or "a.npz",
    "no complex array": lambda: mat(
        {"real": np.ones(9), "s": {"x": noise(9)}, "sparse": scipy.sparse.csc_matrix(noise(9))}
    ),
    "fs is not a complex array": lambda: f"{mat({'x': noise(9), 'fs': 1e6})}:fs",
    "no variable y: choose from x": lambda: f"{mat({'x': noise(9)})}:y",
    "7.3 are not read: save it with -v7": lambda: changed(
        mat({"x": noise(9)}), lambda content: content.replace(b"\0\1IM", b"\0\2IM", 1)
    ),
    "no level 5 MAT header: save it with -v7": lambda: mat({"x": noise(9)}, format="4"),
    "cut before its imaginary": lambda: changed(mat({"x": noise(999)}), lambda b: b[:999]),
    "is damaged": lambda: changed(
        mat({"x": noise(999)}, do_compression=True), lambda content: content[:-4] + bytes(4)
    ),
    "more than 10,000 variables": lambda: changed(mat({"x": 1}), lambda b: b + b[128:] * 10_000),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_bad_file_is_refused_in_one_line(cause):
    with pytest.raises(ValueError, match=cause) as refusal:
        kofdm.recording_source(REFUSALS[cause]())
    assert "\n" not in str(refusal.value)
    assert not Path("unpickled").exists()


def test_a_file_that_shrinks_while_it_is_played_ends_with_an_error(capfd):
    source = kofdm.recording_source(mat({"x": noise(99_999)}))
    os.truncate("a.mat", 999)
    assert played(source)[0].size == 0
    assert "it changed while it was read" in "".join(capfd.readouterr())
