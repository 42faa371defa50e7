"""The Link Monitor as a block."""

import functools
from typing import Any

import pmt
from gnuradio import gr

from .._blocks.lifetime import KeptAlive
from .._pdus import unpack
from .feed import KEY_NAMES, PORTS, Feed, Key, Message
from .qt import make_widget


class link_monitor(KeptAlive, gr.basic_block):
    """Shows in a Qt widget what a `receiver` gives. It needs pyqtgraph.

    Connect any of the ports `out`, `bad`, `channel`, `symbols` and `stats` to the receiver's port
    of the same name. The widget shows a frame's channel over time and frequency, its delay profile
    and its constellation. It also shows the SNR and Doppler of the last 500 frames, the counts of
    frames, bad CRCs and unread frames, and a list of the last 30 frames. Modes and lengths may be
    mixed.

    The receiver never waits for the window. Five times a second the window takes the newest 32
    messages of each port, and the rest are only counted. The receiver still has the work of filling
    `channel` and `symbols`.
    """

    def __init__(self) -> None:
        gr.basic_block.__init__(self, "kofdm_link_monitor", in_sig=None, out_sig=None)
        self._feed = Feed()
        self._widget: Any = None
        for port in (*PORTS, "stats"):
            # GNU Radio calls a handler by its name.
            handler: Any = functools.partial(self._handle, port)
            handler.__name__ = f"_handle_{port}"
            setattr(self, handler.__name__, handler)
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    def widget(self) -> Any:
        """The Qt widget, for a layout or to `show()`. GRC places it by the *GUI Hint*."""
        if self._widget is None:
            self._widget = make_widget(self._feed)
        return self._widget

    def start(self) -> bool:
        """Each connection posts a `done`. Those left from the last run would end this one."""
        self._take_waiting("system")
        return True

    def stop(self) -> bool:
        """The scheduler may see `done` before the messages that were posted just ahead of it."""
        for port in (*PORTS, "stats"):
            for message in self._take_waiting(port):
                self._handle(port, message)
        return True

    def _take_waiting(self, port: str) -> list[Any]:
        name = pmt.intern(port)
        return [self.gateway.delete_head_nowait(name) for _ in range(self.gateway.nmsgs(name))]

    def _handle(self, port: str, message: Any) -> None:
        if port == "stats":
            if pmt.is_dict(message):
                self._feed.unread = sum(count for _, count in _entry(message, "unread") or ())
        elif _is_pdu(message):
            self._feed.put(port, Message(lambda: _key(message), lambda: unpack(message)))


def _is_pdu(message: Any) -> bool:
    if not (pmt.is_pair(message) and pmt.is_dict(pmt.car(message))):
        return False
    return bool(pmt.is_u8vector(pmt.cdr(message)) or pmt.is_c32vector(pmt.cdr(message)))


def _entry(dictionary: Any, name: str) -> Any:
    return pmt.to_python(pmt.dict_ref(dictionary, pmt.intern(name), pmt.PMT_NIL))


def _key(pdu: Any) -> Key:
    return tuple(_entry(pmt.car(pdu), name) for name in KEY_NAMES)
