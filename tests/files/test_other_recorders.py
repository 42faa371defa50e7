"""PortaPack, bladeRF-cli and SDRangel, and what file names state."""

import struct
import wave
import zlib
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from gnuradio.kofdm._io.recordings.inputs import open_inputs
from gnuradio.kofdm._io.recordings.names import read_name
from gnuradio.kofdm._io.recordings.recording import Streams

VALUES = np.random.default_rng(5).integers(-2048, 2048, (40, 2))
SAMPLES = VALUES @ [1, 1j]


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(name):
    inputs = open_inputs([Path(name)], None, None)
    with closing(Streams(inputs.recordings)) as streams:
        rows = np.array(streams.read(99))
    return rows, inputs.sample_rate, inputs.recordings[0].segments[0].frequency_hz


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16", "utf-16-be"])
def test_portapack(encoding):
    VALUES.astype("<i2").tofile("A.C16")
    Path("A.TXT").write_text("sample_rate=500000\r\ncenter_frequency=433920000\r\n", encoding)
    for name in ("A.C16", "A.TXT"):
        rows, *stated = read(name)
        assert stated == [5e5, 433.92e6]
        np.testing.assert_allclose(rows[0], SAMPLES / 32767, rtol=1e-6)
    Path("A.TXT").write_text("sample_rate=500.000")
    with pytest.raises(ValueError, match="plain digits"):
        read("A.C16")


@pytest.mark.parametrize(("bits", "dtype", "time"), [(16, "<i2", 1.7e9), (24, "<i4", 1.7e12)])
def test_sdriq(bits, dtype, time):
    head = struct.pack("<IQQII", 2_000_000, 5_900_000_000, int(time), bits, 0)
    samples = VALUES.astype(dtype).tobytes()
    Path("a.sdriq").write_bytes(head + struct.pack("<I", zlib.crc32(head)) + samples)
    rows, *stated = read("a.sdriq")
    assert stated == [2e6, 5.9e9]
    np.testing.assert_allclose(rows[0], SAMPLES / (2 ** (bits - 1) - 1), rtol=1e-6)
    assert list(open_inputs([Path("a.sdriq")], None, None).recordings[0].times(2e6)) == [(0, 1.7e9)]
    Path("a.sdriq").write_bytes(head + bytes(4) + samples)
    with pytest.raises(ValueError, match="good CRC"):
        read("a.sdriq")


@pytest.mark.parametrize(
    ("heading", "line", "encoding", "antennas"),
    [
        ("", "{0}, {1}\n", "ascii", 1),
        ("", "{0}, {1}, {0}, {1}\r\n", "ascii", 2),
        ("Gerät 2\rI;Q\r", "{0},0;{1},0;\r", "cp1252", 1),
        ("I\tQ\n", '"{0}"\t"{1}"\n\n', "utf-16", 1),
        ("", " {0:e} {1:e}\n", "utf-8-sig", 1),
    ],
)
def test_tables(heading, line, encoding, antennas):
    Path("a.csv").write_bytes((heading + "".join(line.format(*v) for v in VALUES)).encode(encoding))
    np.testing.assert_array_equal(read("a.csv")[0], [SAMPLES / 2048] * antennas)


def test_a_spoilt_first_line_and_a_cut_last_one_get_warnings():
    Path("a.csv").write_text("n/a, 5\n1, 2\n-3, 4\n5,")
    first, last = open_inputs([Path("a.csv")], None, None).warnings
    assert "taken for a heading" in first and "ends within line 4" in last


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("{2},{0},{1}\n", "counts lines or time"),
        ("{0}\n", "columns of I and Q"),
        ("{0:,};{1:,}\n", "thousands separator"),
        ("{0},25,{1},5\n", "mark decimals"),
        ("{0},{1}\nlost\n", "line 2"),
        ("I,Q\n", "no lines with"),
    ],
)
def test_an_ambiguous_table_is_refused_with_the_cause(line, cause):
    Path("a.csv").write_text("".join(line.format(*v, n) for n, v in enumerate(VALUES.tolist())))
    with pytest.raises(ValueError, match=cause):
        read("a.csv")


@pytest.mark.parametrize(
    ("name", "rate", "frequency"),
    [
        ("HackRF-20200101_120000-433_92MHz-2MSps-2MHz.complex16s", 2e6, 433.92e6),
        ("g001_868.3M_1024k.cu8", 1.024e6, 868.3e6),
        ("sigdigger_20220308_165547Z_2560000_433500000_float32_iq.raw", 2.56e6, 433.5e6),
        ("name-f2.437000e+09-s2.000000e+07-t20200101120000.cfile", 20e6, 2437e6),
        ("2022-05-01_10-00-00_6000000SPS_1701300000Hz.cf32", 6e6, 1701.3e6),
        ("run-2_20Msps.cf32", 20e6, None),
        ("HackRF-20200101_120000-2_437GHz-2_5MSps-1_75MHz.complex16s", 2.5e6, 2437e6),
        ("2024-05-01_20Msps.cf32", 20e6, None),
        ("2024-05-01_915MHz.cf32", None, 915e6),
        ("qpsk_4sps.cf32", None, None),
        ("cfo_500Hz.cf32", None, None),
        ("wifi_20MHz.cf32", None, None),
        ("cable-6mbps.ci16", None, None),
    ],
)
def test_names(name, rate, frequency):
    assert read_name(name)[:2] == (rate, frequency)


@pytest.mark.parametrize(
    ("name", "frequency"),
    [
        ("HDSDR_77kHz_RF.wav", 77e3),
        ("a_1000000Hz_2000000Hz.wav", 1e6),
        ("a_433.92MHz.wav", 433.92e6),
    ],
)
def test_a_wav_files_frequency(name, frequency):
    with wave.open(name, "wb") as file:
        file.setparams((2, 2, 48000, 0, "NONE", ""))
        file.writeframes(VALUES.astype("<i2").tobytes())
    assert read(name)[1:] == (48000, frequency)
