"""Radiotap for 802.11ax, for 40 MHz and for frames that are not read, as Wireshark reads it."""

import numpy as np
import pytest
from gnuradio import kofdm
from support import unread
from support.links import run_kofdm, with_noise
from support.mac import beacon
from support.wireshark import packets

pytestmark = pytest.mark.timeout(120)

HE = {
    "format": "data_1.ppdu_format",
    "color": "data_3.bss_color",
    "beam_change": "data_3.beam_change",
    "uplink": "data_3.ul_dl",
    "mcs": "data_3.data_mcs",
    "dcm": "data_3.data_dcm",
    "ldpc": "data_3.coding",
    "extra": "data_3.ldpc_extra_symbol_segment",
    "stbc": "data_3.stbc",
    "reuse": "data_4.spatial_reuse",
    **{f"reuse_{n}": f"data_4.spatial_reuse_{n}" for n in range(1, 5)},
    "width": "data_5.data_bw_ru_allocation",
    "guard": "data_5.gi",
    "ltf": "data_5.ltf_symbol_size",
    "ltfs": "num_ltf_symbols",
    "padding": "pre_fec_padding_factor",
    "beamformed": "txbf",
    "disambiguity": "pe_disambiguity",
    "streams": "data_6.nsts",
    "doppler": "data_6.doppler_value",
    "txop": "data_6.txop_value",
    "period": "data_6.midamble_periodicity",
}
HE_MU = {
    "b_mcs": "sig_b_mcs",
    "b_dcm": "sig_b_dcm",
    "a_width": "bw_from_sig_a",
    "compression": "sig_b_compression",
    "count": "sig_b_syms_or_mu_mimo_users",
    "puncturing": "preamble_puncturing",
}
HT = ["index", "bw", "gi", "format", "fec", "stbc", "ness_bit0", "ness_bit1"]
VHT = ["bw", "gi", "stbc", "txop_ps", "sgi_nsym_da", "beamformed", "gid", "paid"]
VHT += [f"{name}.{user}" for name in ("mcs", "nss", "coding") for user in range(4)]
FIELDS = {
    **{name: f"radiotap.he.{field}" for name, field in HE.items()},
    **{name: f"radiotap.he_mu.{field}" for name, field in HE_MU.items()},
    **{f"ht_{name}": f"radiotap.mcs.{name}" for name in HT},
    **{f"vht_{name.replace('.', '')}": f"radiotap.vht.{name}" for name in VHT},
    "no_psdu": "radiotap.0_len_psdu.type",
    "l_rate": "radiotap.l_sig.rate",
    "l_length": "radiotap.l_sig.length",
    "megahertz": "radiotap.channel.freq",
    "flags": "radiotap.channel.flags",
    "reference": "radiotap.ampdu.reference",
    "rate": "wlan_radio.data_rate",
    "fcs": "wlan.fcs.status",
    "fault": "_ws.expert.message",
    "bytes": "frame.len",
    "header_bytes": "radiotap.length",
    "time": "frame.time_epoch",
}


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sent(profile, mcs, **options):
    """As two antennas hear it."""
    samples = kofdm.transmit([beacon(b"lab")], profile, mcs=mcs, **options)
    return np.array([[1, 0.5j], [-0.3, 1]])[:, : len(samples)] @ samples


def captured(frames, options):
    heard = with_noise(np.hstack(frames), 45, np.random.default_rng(0))
    np.save("a.npy", heard.astype(np.complex64))
    run_kofdm("rx", "--pcap", "a.pcap", *options.split(), "a.npy")
    return [
        {name: packet[field] for name, field in FIELDS.items() if field in packet}
        for packet in packets(*FIELDS.values())
    ]


def assert_reads(found, wanted):
    """None stands for a field that must be missing or marked as unknown."""
    assert len(found) == len(wanted)
    for packet, fields in zip(found, wanted, strict=True):
        fields = {"fault": None} | fields
        assert {name: packet.get(name) for name in fields} == fields


def test_the_he_field_of_decoded_frames():
    plain = {"format": 0, "dcm": 0, "ldpc": 0, "stbc": 0, "width": 0, "streams": 1, "ltfs": 0}
    plain |= {"guard": 0, "ltf": 2, "doppler": 0, "period": None, "color": 0, "txop": 127}
    plain |= {"uplink": 0, "beam_change": 1, "reuse": 0, "beamformed": 0, "padding": None}
    plain |= {"fcs": 1, "no_psdu": None}
    two = {"streams": 2, "ltfs": 1}
    cases = [
        ("he-7", kofdm.He(), {"mcs": 7, "rate": 86}),
        ("he-11+ldpc", kofdm.He(1, bss_color=37), {"mcs": 11, "ldpc": 1, "ltf": 1, "color": 37}),
        ("he-3x2", kofdm.He(2, 1.6, 10), two | {"guard": 1, "doppler": 1, "period": 0, "rate": 65}),
        ("he-4+stbc", kofdm.He(4, 3.2), two | {"stbc": 1, "guard": 2, "ltf": 3}),
        ("he-1+dcm", kofdm.He(midamble=20), {"dcm": 1, "doppler": 1, "period": 1}),
        ("he-2+er", kofdm.He(4), {"format": 1, "mcs": 2, "width": 7, "ltf": 3}),
        ("he-0+er", kofdm.He(ru=106), {"format": 1, "mcs": 0, "width": 6}),
    ]
    found = captured([sent("wifi", m, he=he) for m, he, _ in cases], "--profile wifi --rate 20M")
    assert_reads(found, [plain | fields for _, _, fields in cases])


def test_widths_rates_and_channels_of_40_mhz():
    cases = [
        ("ht-7+40", "lower", {"ht_bw": 1, "rate": 135, "megahertz": 5190}),
        ("ht-13+40+sgi", "lower", {"ht_bw": 1, "rate": 240, "ht_gi": 1}),
        ("ht-7", "lower", {"ht_bw": 2, "rate": 65, "megahertz": 5180}),
        ("ht-7", "upper", {"ht_bw": 3, "rate": 65, "megahertz": 5200}),
        ("vht-9+ldpc+40", "lower", {"vht_bw": 1, "vht_coding0": 1, "rate": 180}),
        ("vht-4", "lower", {"vht_bw": 2, "rate": 39, "megahertz": 5180}),
        ("vht-4x2", "upper", {"vht_bw": 3, "rate": 78, "megahertz": 5200}),
        ("he-7", "upper", {"width": 0, "rate": 86, "megahertz": 5200}),
        ("qam16-1/2", "upper", {"rate": 24, "megahertz": 5200}),
        ("qam64-3/4+40", "lower", {"rate": 54, "megahertz": 5190, "ht_bw": None}),
    ]
    frames = [sent("wifi-40", mcs, primary=half) for mcs, half, _ in cases]
    frames.append(sum(sent("wifi-40", "vht-1", primary=half) for half in ("lower", "upper")))
    *found, one, other = captured(frames, "--profile wifi-40 --freq 5.19G")
    assert_reads(found, [{"fcs": 1, "flags": 0x140} | fields for _, _, fields in cases])
    assert one["time"] == other["time"] and one["reference"] != other["reference"]


def test_a_channel_of_two_halves_at_half_its_clock_is_marked_so():
    found = captured([sent("wifi-40", "qam16-1/2")], "--profile wifi-40 --rate 20M --freq 5.9G")
    assert_reads(found, [{"rate": 12, "flags": 0x4140, "megahertz": 5895}])


def test_frames_that_are_not_read_are_headers_without_a_psdu():
    multi_user = {0: 1, 1: 5, 4: 1, 5: 21, 11: 6, 15: 5, 18: 9, 23: 2, 25: 1, 26: 77}
    multi_user |= {36: 1, 37: 1, 39: 3, 41: 1}
    wide = {1: 1, 2: 1, 3: 9, 8: 42, 15: 3, 19: 3, 21: 3, 23: 4, 26: 5, 33: 1, 34: 1, 36: 1, 37: 1}
    cases = [
        (
            unread.he_multi_user(multi_user),
            {"format": 2, "uplink": 1, "b_mcs": 5, "b_dcm": 1, "color": 21, "reuse": 6}
            | {"a_width": 2, "width": 2, "puncturing": 2, "compression": 0, "count": 9}
            | {"guard": 1, "ltf": 2, "doppler": 1, "period": 1, "txop": 77, "ltfs": 0, "extra": 1}
            | {"padding": 3, "disambiguity": 1, "stbc": 0, "mcs": None, "l_length": 152},
        ),
        (
            unread.he_multi_user({18: 2, 22: 1, 34: 4, 38: 1}),
            {"compression": 1, "count": 2, "ltfs": 4, "stbc": 1, "ltf": 3, "puncturing": 0},
        ),
        (
            unread.he_trigger_based({1: 9, 7: 0x4321, 24: 1, 26: 12}),
            {"format": 3, "color": 9, "width": 1, "txop": 12, "uplink": 1, "guard": None}
            | {"reuse_1": 1, "reuse_2": 2, "reuse_3": 3, "reuse_4": 4, "l_length": 151},
        ),
        (
            unread.he_single_user(wide),
            {"format": 0, "beam_change": 1, "uplink": 1, "mcs": 9, "color": 42, "reuse": 3}
            | {"width": 3, "guard": 2, "ltf": 3, "streams": 5, "ltfs": 3, "txop": 5, "ldpc": 1}
            | {"extra": 1, "beamformed": 1, "padding": 1, "disambiguity": 0, "doppler": 0},
        ),
        (unread.later_than_he(), {"format": None, "l_length": 150}),
        (
            unread.vht({0: 2, 4: 63, 10: 2, 13: 300, 22: 1, 24: 3, 26: 1, 28: 9, 32: 1}),
            {"vht_bw": 4, "vht_gid": 63, "vht_paid": 300, "vht_nss0": 3, "vht_mcs0": 9}
            | {"vht_txop_ps": 1, "vht_gi": 1, "vht_sgi_nsym_da": 1, "vht_coding0": 1}
            | {"vht_beamformed": 1},
        ),
        (
            unread.vht({0: 3, 4: 5, 10: 1, 16: 2, 28: 7}),
            {"vht_bw": 11, "vht_gid": 5, "vht_paid": None, "vht_nss0": 1, "vht_nss1": None}
            | {"vht_nss2": 2, "vht_coding0": 0, "vht_coding2": 1, "vht_mcs0": 15},
        ),
        (
            unread.ht({0: 3, 7: 1, 8: 100, 28: 1, 30: 3, 32: 2}),
            {"ht_index": 3, "ht_bw": 1, "ht_stbc": 1, "ht_fec": 1, "ht_gi": 1, "ht_format": 0}
            | {"ht_ness_bit0": 0, "ht_ness_bit1": 1},
        ),
        (unread.ht({0: 8}), {"no_psdu": 0, "ht_index": 8, "ht_bw": 0}),
        (
            unread.greenfield({0: 3, 8: 100, 32: 1}),
            {"ht_format": 1, "ht_ness_bit0": 1, "l_rate": None},
        ),
    ]
    frames = [frame for frame, _ in cases]
    found = captured(frames, "--profile wifi --rate 20M --freq 2.437G --unread")
    common = {"no_psdu": 1, "l_rate": 0b1011, "megahertz": 2437, "fcs": None}
    assert_reads(found, [common | fields for _, fields in cases])
    assert all(packet["bytes"] == packet["header_bytes"] for packet in found)
    starts = np.cumsum([0, *map(len, frames[:-1])])
    assert [packet["time"] for packet in found] == pytest.approx(starts / 20e6, abs=1e-7)
