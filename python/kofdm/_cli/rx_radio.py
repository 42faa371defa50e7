"""`kofdm rx` on a radio: a flowgraph, and a thread that takes its frames."""

import threading
import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

from gnuradio import blocks, gr

from .. import _core
from .._graphs import run_graph
from .._io.radios import RADIO_BUFFER_SAMPLES, Radio
from .._io.recordings.captures import Capture, Date
from .._io.recordings.conversion import Conversion
from .._io.recordings.sink import Recorder
from .._pdus import Mail
from .rx_input import Background, HandOut, ReceiverArguments

_MAIL_BYTES = 2**26
_MAIL_SECONDS = 0.001
"""Frames are handed out in batches, as waking Python costs more than printing a line."""


class RadioInput:
    is_live = True
    recording = None

    def __init__(self, radio: Radio, seconds: float | None) -> None:
        self.sample_rate, self.antennas = radio.sample_rate, radio.channels
        self.length = None if seconds is None else max(round(seconds * radio.sample_rate), 1)
        self.files: list[Path] = []
        self.warnings: list[str] = []
        self.recorder: Recorder | None = None
        self._radio = radio
        self._mailbox = _core.Mailbox(_MAIL_BYTES)

    def prepare(self, conversion: Conversion, arguments: ReceiverArguments) -> None:
        self._conversion = conversion
        self._receiver = _core.mailing_receiver(*arguments, self._mailbox)

    def open(self, signal_width_hz: float) -> None:
        self._block, self.warnings = self._radio.open(sends=False, signal_width_hz=signal_width_hz)
        self.start_time = time.time()

    def captures(self) -> list[Capture]:
        return [Capture(0, None, self._radio.frequency_hz, Date(Fraction(self.start_time)))]

    def run(self, hand_out: HandOut, watch: Callable[[], None]) -> None:
        def pass_on(must_end: threading.Event) -> None:
            while not must_end.is_set():
                time.sleep(_MAIL_SECONDS)
                hand_out(self._take_mail())
            hand_out(self._take_mail())

        def watch_all() -> None:
            self._raise_recorders_error()
            background.raise_any_error()
            watch()

        graph, background = self._make_graph(), Background(pass_on)
        with background.running():
            run_graph(graph, watch_all)
            self._raise_recorders_error()

    def _take_mail(self) -> Mail:
        """The radio's `rx_freq` tags lack the shift, and gr-soapy has none before 3.10.5."""
        mail: Mail = self._mailbox.take()
        for _, metadata, _ in mail:
            metadata["frequency_hz"] = self._radio.frequency_hz + self._conversion.shift_hz
        return mail

    def _make_graph(self) -> gr.top_block:
        graph = gr.top_block()
        for antenna in range(self.antennas):
            port = (self._block, antenna)
            if self.length is not None:
                head = blocks.head(gr.sizeof_gr_complex, self.length)
                head.set_min_output_buffer(0, RADIO_BUFFER_SAMPLES)
                graph.connect(port, head)
                port = (head, 0)
            graph.connect(port, *self._conversion.make_blocks(), (self._receiver, antenna))
            if self.recorder:
                graph.connect(port, (self.recorder, antenna))
        return graph

    def _raise_recorders_error(self) -> None:
        if self.recorder and self.recorder.error:
            raise self.recorder.error

    def statistics(self) -> _core.Statistics:
        return self._receiver.statistics()

    def skipped(self) -> int:
        return self._mailbox.skipped()

    def note_frame(self) -> None:
        pass

    def advice(self) -> str:
        return "--freq, --rate, --gain and --swap-iq, and that the transmitter is on"

    def hint(self, _has_frames: bool) -> str | None:
        """Its samples are not tested for a mirror: Python in their way could overflow it."""
        return None
