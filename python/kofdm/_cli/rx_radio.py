"""`kofdm rx` on a radio: a flowgraph, and a thread that takes its frames."""

import threading
import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr

from .. import _core
from .._checks import Samples
from .._graphs import run_graph
from .._io.radios import RADIO_BUFFER_SAMPLES, Radio
from .._io.recordings.captures import Capture, Date
from .._io.recordings.conversion import Conversion
from .._io.recordings.sink import Recorder
from .._pdus import Mail
from .rx_input import Background, HandOut, ReceiverArguments
from .rx_tap import Tap

_REPORT_SECONDS = 0.5
_MAIL_BYTES = 2**26
_MAIL_SECONDS = 0.001
"""Frames are handed out in batches, as waking Python costs more than printing a line."""


class RadioInput:
    is_live = True
    is_rate_assumed = False
    recording = None

    def __init__(self, radio: Radio, seconds: float | None) -> None:
        self.sample_rate, self.antennas = radio.sample_rate, radio.channels
        self.length = None if seconds is None else max(round(seconds * radio.sample_rate), 1)
        self.files: list[Path] = []
        self.warnings: list[str] = []
        self.recorder: Recorder | None = None
        self._radio = radio
        self._tap: Tap | None = None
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

        self._run_graph(self._make_graph(self._receiver, self._conversion), pass_on, watch)

    def stream(self, take: Callable[[list[Samples]], None], end: Callable[[], None]) -> None:
        """In place of `run`: hands over the samples as they are. Empty rows ask for the frames."""
        tap = self._tap = Tap(self.antennas)

        def pass_on(must_end: threading.Event) -> None:
            due = time.monotonic() + _REPORT_SECONDS
            while not must_end.is_set() or tap.pieces:
                if tap.pieces:
                    take(tap.take())
                    continue
                time.sleep(_MAIL_SECONDS)
                if time.monotonic() > due:
                    take([np.empty(0, np.complex64)] * self.antennas)
                    due = time.monotonic() + _REPORT_SECONDS
            end()

        self._run_graph(self._make_graph(tap, None), pass_on, lambda: None)

    def stream_warnings(self) -> list[str]:
        lost = self._tap.lost if self._tap else 0
        return [f"{lost:,} of the radio's samples were dropped for load"] if lost else []

    def _run_graph(
        self,
        graph: gr.top_block,
        pass_on: Callable[[threading.Event], None],
        watch: Callable[[], None],
    ) -> None:
        def watch_all() -> None:
            self._raise_recorders_error()
            background.raise_any_error()
            watch()

        background = Background(pass_on)
        with background.running():
            run_graph(graph, watch_all)
            self._raise_recorders_error()

    def _take_mail(self) -> Mail:
        """The radio's `rx_freq` tags lack the shift, and gr-soapy has none before 3.10.5."""
        mail: Mail = self._mailbox.take()
        centre_hz = self._radio.frequency_hz + self._conversion.shift_hz
        for _, metadata, _ in mail:
            metadata["frequency_hz"] = centre_hz + metadata.get("offset_hz", 0)
        return mail

    def _make_graph(self, sink: gr.basic_block, conversion: Conversion | None) -> gr.top_block:
        graph = gr.top_block()
        for antenna in range(self.antennas):
            port = (self._block, antenna)
            if self.length is not None:
                head = blocks.head(gr.sizeof_gr_complex, self.length)
                head.set_min_output_buffer(0, RADIO_BUFFER_SAMPLES)
                graph.connect(port, head)
                port = (head, 0)
            stages = conversion.make_blocks() if conversion else []
            graph.connect(port, *stages, (sink, antenna))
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

    def hints(self, has_frames: bool) -> list[str]:
        """Its samples are not kept for a scan: Python in their way could overflow it."""
        return [] if has_frames else ["hint: `kofdm scan` with this --radio shows what it hears"]
