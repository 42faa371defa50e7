"""The 802.11 MAC encoder and decoder, and PDUs that bring their own FCS."""

import gc
import time
import zlib

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, kofdm
from gnuradio.kofdm._pdus import finish, unpack
from hypothesis import given, settings
from hypothesis import strategies as st
from support import mac
from support.links import frames_of
from support.mac import BROADCAST, SNAP_IP, A, B, C, D, data, give, octets, pdu, through
from support.rigs import Rig

pytestmark = pytest.mark.timeout(120)


def contents(pdus):
    return [content for _, content in pdus]


def counted(block):
    return {name: count for name, count in block.counts().items() if count}


def with_fcs(frame):
    return frame + zlib.crc32(frame).to_bytes(4, "little")


def test_a_payload_comes_back_with_its_header_and_its_own_metadata():
    encoder = kofdm.mac_encoder(source=B, destination=A.upper(), ethertype=0x88DC)
    sent = through(encoder, [b"", pdu(b"abc", mcs="qpsk-1/2"), pmt.intern("text")])
    received = through(kofdm.mac_decoder(address=A), [pdu(frame, **meta) for meta, frame in sent])
    assert contents(received) == [b"", b"abc", b"text"]
    wanted = {"mcs": "qpsk-1/2", "source": B, "mac_sequence": 1, "ethertype": 0x88DC}
    assert received[1][0].items() >= wanted.items()


@pytest.mark.parametrize("mcs", ["he-7+ldpc", "ht-3+40", "qpsk-1/2+40"])
def test_payloads_pass_the_mac_blocks_in_a_channel_of_40_mhz(mcs):
    frames = contents(through(kofdm.mac_encoder(), [b"one", b"two"]))
    heard = frames_of(kofdm.transmit(frames, "wifi-40", mcs=mcs, aggregate=2), "wifi-40")
    not_read = pdu(b"", kind="multi_user", standard="802.11ax")
    received = through(kofdm.mac_decoder(), [not_read, *(pdu(frame, **m) for m, frame in heard)])
    assert contents(received) == [b"one", b"two"]
    assert received[0][0]["offset_hz"] == (0 if "+40" in mcs else -10e6)


def test_sequence_numbers_begin_again_after_4096():
    frames = contents(through(kofdm.mac_encoder(), [b"x"] * 4097))
    assert [frame[22:24] for frame in frames[-2:]] == [b"\xf0\xff", b"\0\0"]


@settings(max_examples=10)
@given(
    st.lists(
        st.tuples(
            st.binary(min_size=12, max_size=12),
            st.integers(0x600, 0xFFFF) | st.sampled_from([None, 0x8137]),
            st.binary(max_size=40),
        ),
        min_size=5,
    )
)
def test_ethernet_frames_come_back_unchanged(parts):
    sent = [ends + (kind or len(body)).to_bytes(2, "big") + body for ends, kind, body in parts]
    frames = contents(through(kofdm.mac_encoder(ethernet=True), sent))
    assert contents(through(kofdm.mac_decoder(ethernet=True), frames)) == sent


def test_the_encoder_refuses_what_is_no_ethernet_frame_and_goes_on(capfd):
    encoder, good = kofdm.mac_encoder(ethernet=True), octets(A, B) + b"\0\1xpadding"
    bad = [pmt.PMT_T, pmt.cons(pmt.PMT_NIL, pmt.PMT_T), bytes(13), octets(A, B) + b"\0\2x"]
    assert [frame[24:] for frame in contents(through(encoder, [*bad, good]))] == [b"x"]
    assert counted(encoder) == {"sent": 1, "refused": 4}
    assert "".join(capfd.readouterr()).count("refused a PDU") == 3


@pytest.mark.parametrize(
    ("options", "passed"),
    [({}, b"012345"), ({"address": A}, b"023"), ({"address": A, "multicast": False}, b"02")],
)
def test_the_address_filter(options, passed):
    frames = [
        data(b"0", A),
        data(b"1", D),
        data(b"2", BROADCAST),
        data(b"3", "01:00:5e:00:00:01"),
        data(b"4", BROADCAST, sender=A),
        data(b"5", "01:00:5e:00:00:01", sender=A),
    ]
    decoder = kofdm.mac_decoder(**options)
    assert b"".join(contents(through(decoder, frames))) == passed
    assert decoder.counts()["filtered"] == 6 - len(passed)


def test_each_layout_is_unwrapped_to_its_ends_addresses():
    frames = [
        data(SNAP_IP + b"0", flags=mac.TO_DS),
        data(SNAP_IP + b"1", flags=mac.FROM_DS | mac.HT_CONTROL),  # Without QoS it has none.
        data(SNAP_IP + b"2", flags=mac.TO_DS | mac.FROM_DS | mac.HT_CONTROL, tid=2),
        data(mac.subframes(SNAP_IP + b"3", SNAP_IP + b"4"), tid=0, amsdu=True),
    ]
    ends = [(C, B), (A, C), (C, D), (D, C), (D, C)]
    received = through(kofdm.mac_decoder(ethernet=True), frames)
    assert contents(received) == [octets(*two) + b"\x08\0%d" % n for n, two in enumerate(ends)]
    assert [(meta["destination"], meta["source"]) for meta, _ in received] == ends


def test_what_is_not_unwrapped_is_counted():
    whole = [
        data(b"first", sequence=7, flags=mac.RETRY),
        data(b"again", sequence=7, flags=mac.RETRY),
        data(b"other", sequence=7, flags=mac.RETRY, sender=D),
        data(b"restarted", sequence=7),
        data(b"secret", flags=mac.PROTECTED),
        data(b"head", flags=mac.MORE_FRAGMENTS),
        data(b"tail", fragment=1),
        mac.beacon(b"name"),
        b"\x48" + data(b"")[1:],
        data(mac.subframes(b"good", b"cut")[:-1], tid=0, amsdu=True),
    ]
    broken = [b"", data(b"")[:-1], b"\x09" + data(b"")[1:], pmt.PMT_T]
    decoder = kofdm.mac_decoder()
    assert contents(through(decoder, broken + whole)) == [b"first", b"other", b"restarted"]
    assert counted(decoder) == {
        "received": 14,
        "unwrapped": 3,
        "duplicates": 1,
        "protected": 1,
        "fragments": 2,
        "no_data": 2,
        "malformed": 5,
    }
    frames = through(kofdm.mac_decoder(), broken + whole, "frames")
    assert contents(frames) == whole and frames[7][0]["ssid"] == "name"


@pytest.mark.parametrize("options", [{"ethernet": True}, {"address": A}])
def test_random_bytes_are_all_counted(options):
    rng, decoder = np.random.default_rng(0), kofdm.mac_decoder(**options)
    frames = [bytes([first]) + rng.bytes(rng.integers(70)) for first in 8 * list(range(256))]
    odd = [
        pmt.cons(car, pmt.cdr(pdu(data(b"x")))) for car in (pmt.PMT_T, pmt.cons(*[pmt.PMT_T] * 2))
    ]
    through(decoder, frames + odd)
    counts = decoder.counts()
    assert counts.pop("received") == sum(counts.values()) == len(frames) + 2


@pytest.mark.parametrize(
    ("make", "name", "value"),
    [
        (kofdm.mac_encoder, "source", "02:00:00:00:00"),
        (kofdm.mac_encoder, "bssid", [0xFF] * 6),
        (kofdm.mac_encoder, "ethertype", 1500),
        (kofdm.mac_decoder, "address", BROADCAST),
        (kofdm.mac_decoder, "ethernet", "yes"),
    ],
)
def test_a_bad_argument_is_refused_by_name(make, name, value):
    with pytest.raises(ValueError, match=name):
        make(**{name: value})


def test_the_frames_of_gr_ieee802_11s_mac_are_made_and_read():
    """Its defaults, as its mac.cc lays them out."""
    frame = with_fcs(b"\x08\0\0\0" + b"\x42" * 6 + b"\x23" * 6 + b"\xff" * 6 + b"\0\0payload")
    source, destination = (":".join([byte] * 6) for byte in ("23", "42"))
    encoder = kofdm.mac_encoder(source=source, destination=destination, ethertype=None, fcs=True)
    assert through(encoder, [b"payload"]) == [({"crc_included": True}, frame)]
    marked = [pdu(each, crc_included=True) for each in (frame, frame[:-1])]
    ((metadata, payload),) = through(kofdm.mac_decoder(), marked)
    assert payload == b"payload" and "crc_included" not in metadata


@pytest.mark.parametrize("make", [kofdm.transmitter, kofdm.frame_encoder])
def test_a_pdu_that_includes_its_crc_is_sent_with_one(make):
    def sent(*messages):
        rig = Rig(make("wifi"))
        give(rig.block, messages)
        rig.start()
        rig.end()
        return rig.output().streams[0].tobytes(), rig.block.refused()

    frame = data(b"payload")
    marked = [pdu(each, crc_included=True) for each in (frame, b"ab", bytes(4), with_fcs(frame))]
    assert sent(*marked) == (sent(frame)[0], 3)
    assert sent(pdu(frame, crc_included=False)) == sent(frame)


@settings(max_examples=15)
@given(st.lists(st.lists(st.sampled_from(["lock", "stop", "end"]), max_size=3), max_size=3))
def test_no_stop_or_lock_loses_or_repeats_a_pdu(rounds):
    graph, encoder, store = gr.top_block(), kofdm.mac_encoder(), blocks.message_debug()
    decoder = kofdm.mac_decoder()
    graph.msg_connect(encoder, "out", decoder, "in")
    graph.msg_connect(decoder, "out", store, "store")
    graph.start()
    for events in [*rounds, []]:
        give(encoder, [b"x"] * 30)
        for event in events:
            if event == "lock":
                graph.lock()
                graph.unlock()
                continue
            if event == "stop":
                graph.stop()
            else:
                finish(encoder)
            graph.wait()
            graph.start()
    total = 30 * (len(rounds) + 1)
    while store.num_messages() < total:
        time.sleep(0.001)
    graph.stop()
    graph.wait()
    numbers = [unpack(store.get_message(n))[0]["mac_sequence"] for n in range(store.num_messages())]
    assert numbers == list(range(total))


def test_blocks_that_are_made_inline_run():
    graph, receiver = gr.top_block(), kofdm.receiver("wifi")
    transmitter, store = kofdm.transmitter("wifi"), blocks.message_debug()
    encoder, decoder = kofdm.mac_encoder(), kofdm.mac_decoder()
    graph.msg_connect(encoder, "out", transmitter, "in")
    graph.connect(transmitter, receiver)
    graph.msg_connect(receiver, "out", decoder, "in")
    graph.msg_connect(decoder, "out", store, "store")
    give(encoder, [b"x"] * 50)
    finish(encoder)
    del encoder, decoder
    gc.collect()
    graph.run()
    assert transmitter.sent() == receiver.statistics().frames == 50
    assert store.num_messages() > 0
