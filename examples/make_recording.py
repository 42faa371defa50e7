"""Writes capture.cs8, a simulated recording of a Wi-Fi network, for those who have no radio.

It is what an 8-bit radio would record at 40 MS/s, tuned 5 MHz below the network's channel.

Usage: ./run python examples/make_recording.py
"""

import struct

import numpy as np
from gnuradio import kofdm
from scipy.signal import resample_poly

SAMPLE_RATE = 40e6
LINK_RATE = 20e6
OFFSET_HZ = 5e6
ACCESS_POINT = bytes.fromhex("020000000001")
STATION = bytes.fromhex("020000000002")
BROADCAST = bytes.fromhex("ffffffffffff")


def mac_header(frame_control: int, receiver: bytes, sequence: int) -> bytes:
    return struct.pack(
        "<HH6s6s6sH", frame_control, 0, receiver, ACCESS_POINT, ACCESS_POINT, sequence << 4
    )


def beacon(sequence: int, ssid: bytes = b"kofdm-lab") -> bytes:
    time_interval_and_capabilities = struct.pack("<QHH", 0, 100, 1)
    name = bytes([0, len(ssid)]) + ssid
    return mac_header(0x0080, BROADCAST, sequence) + time_interval_and_capabilities + name


def data(sequence: int) -> bytes:
    llc_snap = bytes.fromhex("aaaa0300000088b5")
    return mac_header(0x0208, STATION, sequence) + llc_snap + b"Hello, Wireshark! " * 20


def main() -> None:
    frames = [(beacon(0), "bpsk-1/2"), (data(1), "qam16-1/2"), (data(2), "ht-4")]
    sent = np.hstack([kofdm.transmit([mpdu], "wifi", mcs=mcs, gap=4000) for mpdu, mcs in frames])
    faded = kofdm.simulate_channel(
        np.pad(sent[0], (4000, 0)), "highway-los", sample_rate=LINK_RATE, snr_db=25, cfo_hz=12e3
    )
    wide = resample_poly(faded[0], round(SAMPLE_RATE / LINK_RATE), 1)
    wide = wide * np.exp(2j * np.pi * OFFSET_HZ / SAMPLE_RATE * np.arange(len(wide)))
    values = wide.view(float)
    np.round(120 * values / abs(values).max()).astype(np.int8).tofile("capture.cs8")


if __name__ == "__main__":
    main()
