"""802.11 frames, written out byte by byte, and a way through the MAC blocks."""

import pmt
from gnuradio import gr
from gnuradio.kofdm._pdus import MessageSink, finish, unpack

A, B, C, D = (f"02:00:00:00:00:0{letter}" for letter in "abcd")
BROADCAST = "ff:ff:ff:ff:ff:ff"
SNAP_IP = bytes.fromhex("aaaa03000000 0800")
TO_DS, FROM_DS, MORE_FRAGMENTS, RETRY, PROTECTED, HT_CONTROL = 1, 2, 4, 8, 0x40, 0x80


def octets(*addresses):
    return bytes.fromhex("".join(addresses).replace(":", ""))


def data(body, to=A, flags=0, sequence=0, fragment=0, tid=None, amsdu=False, sender=B):
    frame = bytes([0x08 if tid is None else 0x88, flags, 44, 0]) + octets(to, sender, C)
    frame += (16 * sequence + fragment).to_bytes(2, "little")
    if flags & TO_DS and flags & FROM_DS:
        frame += octets(D)
    if tid is not None:
        frame += bytes([tid + 128 * amsdu, 0]) + bytes(4 if flags & HT_CONTROL else 0)
    return frame + body


def subframes(*msdus):
    body = b""
    for msdu in msdus:
        body += bytes(-len(body) % 4) + octets(D, C) + len(msdu).to_bytes(2, "big") + msdu
    return body


def beacon(name, flags=0):
    header = bytes([0x80, flags, 0, 0]) + octets(BROADCAST, B, B) + bytes(2)
    return header + bytes(16 if flags & HT_CONTROL else 12) + bytes([0, len(name)]) + name


def pdu(content, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(content), list(content)))


def give(block, messages):
    for each in messages:
        block.to_basic_block()._post(pmt.intern("in"), pdu(each) if type(each) is bytes else each)


def through(block, messages, port="out"):
    """The metadata and the bytes of each PDU that leaves."""
    graph, kept = gr.top_block(), []
    sink = MessageSink(kept.append)
    graph.msg_connect(block, port, sink, "in")
    give(block, messages)
    finish(block)
    graph.run()
    return [(metadata or {}, values.tobytes()) for metadata, values in map(unpack, kept)]
