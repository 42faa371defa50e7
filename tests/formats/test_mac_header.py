"""The MAC parser against tshark and on any bytes, and what `kofdm rx` shows of it."""

import os
import re
import struct
import subprocess

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm import _mac
from hypothesis import given, settings
from hypothesis import strategies as st
from support import mac
from support.links import ROOT, payloads_of, run_kofdm, rx_json, transmit
from support.mac import BROADCAST, SNAP_IP, A, B, octets

RECORDINGS = ROOT.parent / "shared/recordings"
FIELDS = {
    "receiver": "wlan.ra",
    "transmitter": "wlan.ta",
    "destination": "wlan.da",
    "source": "wlan.sa",
    "bssid": "wlan.bssid",
    "mac_sequence": "wlan.seq",
    "fragment": "wlan.frag",
    "duration_us": "wlan.duration",
    "retry": "wlan.fc.retry",
    "protected": "wlan.fc.protected",
    "tid": "wlan.qos.tid",
}
# Those of the frames below and in the recordings, by Wireshark's numbers.
SUBTYPES = {
    0x04: "probe-request",
    0x05: "probe-response",
    0x08: "beacon",
    0x0D: "action",
    0x18: "block-ack-request",
    0x19: "block-ack",
    0x1B: "rts",
    0x1C: "cts",
    0x1D: "ack",
    0x20: "data",
    0x24: "null",
    0x28: "qos-data",
    0x2C: "qos-null",
}


def tshark(frames, folder, *fields):
    records = (struct.pack("<4I", 0, 0, len(frame), len(frame)) + frame for frame in frames)
    opening = struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 105)  # Plain 802.11
    (folder / "a.pcap").write_bytes(opening + b"".join(records))
    command = ["tshark", "-n", "-r", folder / "a.pcap", "-Tfields", *(f"-e{f}" for f in fields)]
    output = subprocess.run(command, capture_output=True, text=True, timeout=200, check=True).stdout
    # Its later versions spell flags out.
    output = output.replace("True", "1").replace("False", "0")
    return [line.split("\t") for line in output.splitlines()]


def assert_tshark_agrees(frames, folder):
    rows = tshark(frames, folder, "wlan.fc.type_subtype", *FIELDS.values())
    for frame, (kind, *values) in zip(frames, rows, strict=True):
        header, _ = _mac.parse_header(frame)
        assert header["subtype"] == SUBTYPES[int(kind, 0)]
        assert header["frame_type"] == ("management", "control", "data")[int(kind, 0) >> 4]
        ours = {key: header.get(key, "") for key in FIELDS}
        ours = {key: str(int(v) if isinstance(v, bool) else v) for key, v in ours.items()}
        assert ours == dict(zip(FIELDS, values, strict=True)), frame.hex()


@pytest.mark.skipif(
    not RECORDINGS.exists() and not os.environ.get("CI"),
    reason="the real USRP recordings are not in ../shared/recordings",
)
def test_tshark_agrees_on_the_real_recordings(tmp_path):
    frames = []
    for path in sorted(RECORDINGS.glob("*.ci16")):
        samples = np.fromfile(path, "<i2").astype(np.float32).view(np.complex64)
        frames += payloads_of(samples, "wifi", sample_rate=20e6)
    assert len(frames) >= 112 + 14
    assert_tshark_agrees(frames, tmp_path)


def test_tshark_agrees_on_each_layout(tmp_path):
    frames = [
        mac.data(SNAP_IP, flags=direction | more, sequence=4095 - direction, tid=tid)
        for direction in range(4)
        for more, tid in [(0, None), (mac.RETRY, 5), (mac.HT_CONTROL, 7), (mac.PROTECTED, 1)]
    ]
    frames += [mac.data(b"piece", fragment=9), mac.beacon(b"a"), mac.beacon(b"a", mac.HT_CONTROL)]
    frames += [bytes([first, 0, 1, 2]) + octets(A) for first in (0xC4, 0xD4)]
    frames += [bytes([first, 0, 1, 2]) + octets(A, B) + bytes(12) for first in (0x84, 0x94, 0xB4)]
    assert_tshark_agrees(frames, tmp_path)


def test_tshark_reads_the_encoders_frames(tmp_path):
    arp = bytes.fromhex("0001 0800 06 04 0001") + octets(B) + bytes([192, 0, 2, 1, *[0] * 10])
    ethernet = octets(BROADCAST, B) + b"\x08\x06" + arp
    frames = [
        *mac.through(kofdm.mac_encoder(ethernet=True), [ethernet] * 2),
        *mac.through(kofdm.mac_encoder(source=A, destination=B, bssid=mac.C), [b"abc"]),
    ]
    fields = "wlan.da wlan.sa wlan.bssid wlan.seq llc.type arp.src.proto_ipv4 _ws.malformed"
    assert tshark([frame for _, frame in frames], tmp_path, *fields.split()) == [
        [BROADCAST, B, BROADCAST, "0", "0x0806", "192.0.2.1", ""],
        [BROADCAST, B, BROADCAST, "1", "0x0806", "192.0.2.1", ""],
        [B, A, mac.C, "0", "0x88b5", "", ""],
    ]


@settings(max_examples=400)
@given(st.integers(0, 63), st.binary(min_size=39, max_size=80))
def test_any_frame_parses_and_is_malformed_just_if_cut_within_its_header(kind, rest):
    frame = bytes([kind << 2]) + rest
    header, size = _mac.parse_header(frame)
    header.pop("ssid", None)
    for length in range(len(frame)):
        if length < max(size, 10):
            with pytest.raises(_mac.MalformedError):
                _mac.parse_header(frame[:length])
        else:
            assert _mac.parse_header(frame[:length])[0].items() >= header.items()


@given(st.integers(0, 3), st.booleans(), st.lists(st.binary(max_size=20), min_size=1, max_size=4))
def test_an_amsdu_gives_its_subframes_and_never_a_part_of_one(direction, ht_control, msdus):
    flags = direction | mac.HT_CONTROL * ht_control
    frame = mac.data(mac.subframes(*msdus), flags=flags, tid=3, amsdu=True)
    header, size = _mac.parse_header(frame)
    whole = [(mac.D, mac.C, msdu) for msdu in msdus]
    assert _mac.msdus(header, frame[size:]) == whole
    for end in range(size, len(frame)):
        try:
            found = _mac.msdus(header, frame[size:end])
        except _mac.MalformedError:
            continue
        assert found and found == whole[:-1][: len(found)]


@settings(max_examples=200)
@given(st.binary(max_size=32) | st.text(max_size=8).map(str.encode))
def test_a_networks_name_is_printable_and_loses_nothing(name):
    shown = _mac.parse_header(mac.beacon(name))[0]["ssid"]
    assert shown.isprintable() and '"' not in shown
    assert re.sub(rb"\\x(..)", lambda found: bytes([int(found[1], 16)]), shown.encode()) == name


def test_a_name_that_is_cut_off_or_too_long_is_left_out():
    for frame in (mac.beacon(b"name")[:-1], mac.beacon(33 * b"a")):
        assert "ssid" not in _mac.parse_header(frame)[0]


def test_rx_shows_the_header_for_wifi_alone(tmp_path):
    name = "Café\x1b[2J\n\u202e".encode() + b"\xff"
    shown = r"Café\x1b[2J\x0a\xe2\x80\xae\xff"
    sent = [mac.beacon(name), b"\xd4\0\0\0" + octets(A), mac.data(b"x", flags=mac.PROTECTED), b"\1"]
    for profile in ("wifi", "siso"):
        transmit(sent, profile)[0].astype(np.complex64).tofile(tmp_path / f"{profile}.cf32")
    wifi = ("--profile", "wifi", tmp_path / "wifi.cf32")
    assert [line.split("Hz")[2].split() for line in run_kofdm("rx", *wifi).stdout.splitlines()] == [
        ["beacon", B, ">", BROADCAST, f'"{shown}"'],
        ["ack", ">", A],
        ["data", B, ">", A, "protected"],
        [],
    ]
    frames = rx_json(*wifi)
    assert [frame.get("subtype") for frame in frames] == ["beacon", "ack", "data", None]
    assert (frames[0]["ssid"], frames[0]["bssid"], frames[0]["sequence"]) == (shown, B, 0)
    assert ["subtype" in frame for frame in rx_json(tmp_path / "siso.cf32")] == [False] * 4
