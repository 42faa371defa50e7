"""PDUs into and out of flowgraphs, from Python."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

Metadata = dict[str, Any]
Mail = list[tuple[str, Metadata, Any]]
"""The port, metadata and values of some of the receiver's outputs."""


def input_ports(users: int) -> list[str]:
    """Those of a transmitter."""
    return ["in"] if users == 1 else [f"in{user}" for user in range(users)]


def user_of(metadata: Metadata) -> int:
    """A link of one user does not name it."""
    return int(metadata.get("user", 0))


def half_of(metadata: Metadata) -> str:
    """Of a channel of 40 MHz, in words. Empty unless the frame lies in one half alone."""
    offset_hz = metadata.get("offset_hz", 0)
    return f"{'upper' if offset_hz > 0 else 'lower'} half" if offset_hz else ""


def post(block: gr.basic_block, payload: bytes, port: str = "in") -> None:
    vector = pmt.init_u8vector(len(payload), list(payload))
    block.to_basic_block()._post(pmt.intern(port), pmt.cons(pmt.make_dict(), vector))


def finish(block: gr.basic_block) -> None:
    """Tells a block that is fed by messages to end once it has dealt with them."""
    block.to_basic_block()._post(
        pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1))
    )


def unpack(pdu: Any) -> tuple[Metadata, NDArray[Any]]:
    vector = pmt.cdr(pdu)
    if pmt.is_u8vector(vector):
        values: NDArray[Any] = np.array(pmt.u8vector_elements(vector), np.uint8)
    else:
        values = np.array(pmt.c32vector_elements(vector), np.complex64)
    return pmt.to_python(pmt.car(pdu)), values


class MessageSink(gr.basic_block):
    """Calls a function with each message at `in`. If that fails, `error` holds the cause."""

    def __init__(self, take: Callable[[Any], None]) -> None:
        super().__init__("kofdm_message_sink", in_sig=None, out_sig=None)
        self.count = 0
        self.error: Exception | None = None
        self._take = take
        self._port = pmt.intern("in")
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self.handle)

    def handle(self, message: Any) -> None:
        try:
            if self.error is None:
                self._take(message)
        except Exception as error:  # Escaping into the scheduler, it would hang the flowgraph.
            self.error = error
        self.count += 1

    def stop(self) -> bool:
        self.drain()  # The scheduler may stop a block with messages still in its queue.
        return True

    def drain(self) -> None:
        block = self.to_basic_block()
        while not block.empty_p(self._port):
            self.handle(block.delete_head_nowait(self._port))
