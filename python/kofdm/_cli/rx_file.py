"""`kofdm rx` on recordings. One thread reads, searches and prints, without a flowgraph: handing
samples from core to core is slow."""

import collections
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import closing
from fractions import Fraction

import numpy as np

from .. import _core
from .._checks import Samples
from .._io.recordings.captures import Capture
from .._io.recordings.conversion import Conversion
from .._io.recordings.inputs import Inputs
from .._io.recordings.recording import Streams
from .._scan.survey import Survey
from .common import say
from .rx_input import Background, HandOut, ReceiverArguments
from .rx_mirror import MirrorTest
from .scan_report import scan_lines

_PIECE = 2**16
"""In samples. It stays in a core's own cache."""
_SURE_HEADERS = 20
_GOOD_HEADERS_A_BAD_ONE = 4
"""With wrong options, one Wi-Fi header in four passes its check by chance."""


class FileInput:
    is_live = False
    start_time = 0.0
    header_names_mcs = True
    """If not, a wrong `--mcs` also gives good headers."""

    def __init__(
        self, inputs: Inputs, sample_rate: float, frequency_hz: float | None, arguments: list[str]
    ) -> None:
        """A given `frequency_hz` replaces all that the recording states. The `arguments` name
        this input on a command line."""
        self.arguments, self.is_rate_assumed = arguments, inputs.sample_rate is None
        self.sample_rate, self.antennas, self.length = sample_rate, inputs.antennas, inputs.samples
        self.files, self.warnings = inputs.files, list(inputs.warnings)
        self.recording = inputs.recordings[0]
        if frequency_hz:
            if len({hertz for _, hertz in self.recording.frequencies()} - {None}) > 1:
                self.warnings.append("the recording is retuned, but --freq labels all its frames")
            self.recording = self.recording.tuned_to(frequency_hz)
        self._inputs = inputs
        self._has_frame = False

    def prepare(self, conversion: Conversion, arguments: ReceiverArguments) -> None:
        self._conversion = conversion
        self._receiver = _core.ArrayReceiver(*arguments)
        self._mirror_test = MirrorTest(conversion, lambda: _core.ArrayReceiver(*arguments))

    def open(self, _signal_width_hz: float) -> None:
        self._streams = Streams(self._inputs.recordings)

    def captures(self) -> list[Capture]:
        return list(self.recording.captures())

    def run(self, hand_out: HandOut, watch: Callable[[], None]) -> None:
        def pass_on() -> None:
            mail, failures = self._receiver.take()
            for sample, cause in failures:
                say(f"warning: lost the frame at sample {sample}: {cause}")
            hand_out(mail)

        def replay(must_end: threading.Event) -> None:
            converters = [self._conversion.make_function() for _ in range(self.antennas)]
            for rows, is_last in self._pieces():
                converted = [convert(row) for convert, row in zip(converters, rows, strict=True)]
                self._receiver.push(converted, is_last)
                pass_on()
                watch()
                if must_end.is_set():
                    self._receiver.finish()
                    pass_on()
                    return

        self._run_in_background(replay)

    def stream(self, take: Callable[[list[Samples]], None], end: Callable[[], None]) -> None:
        """In place of `run`: hands over the samples as they are. Empty rows mark an idle pipe."""

        def replay(must_end: threading.Event) -> None:
            try:
                while not must_end.is_set() and (rows := self._streams.read(_PIECE)) is not None:
                    if not self._has_frame:
                        self._mirror_test.add(rows)
                    take(rows)
            finally:
                end()

        self._run_in_background(replay)

    def _run_in_background(self, replay: Callable[[threading.Event], None]) -> None:
        background = Background(replay)
        with closing(self._streams), background.running():
            background.wait()

    def _pieces(self) -> Iterator[tuple[list[Samples], bool]]:
        """And whether each is the last. If reading fails, what came before is received first."""
        times = collections.deque(self.recording.times(self.sample_rate))
        frequencies = collections.deque(self.recording.frequencies())
        position, failure = 0, None
        try:
            while (rows := self._streams.read(_PIECE)) is not None:
                position += len(rows[0])
                while times and times[0][0] < position:
                    self._note_time(*times.popleft())
                while frequencies and frequencies[0][0] < position:
                    self._note_frequency(*frequencies.popleft())
                if not self._has_frame:
                    self._mirror_test.add(rows)
                yield rows, False
        except OSError as error:
            failure = error
        yield [np.zeros(self._conversion.padding, np.complex64)] * self.antennas, True
        if failure:
            raise failure

    def _note_time(self, position: int, seconds: Fraction) -> None:
        sample = self._link_sample(position)
        self._receiver.note_time(sample, min(int(seconds), 2**61), float(seconds % 1))

    def _note_frequency(self, position: int, hertz: float | None) -> None:
        self._receiver.note_frequency(
            self._link_sample(position), self._conversion.shifted_centre_hz(hertz)
        )

    def _link_sample(self, position: int) -> int:
        return math.floor(position * self._conversion.ratio + Fraction(1, 2))

    def statistics(self) -> _core.Statistics:
        return self._receiver.statistics()

    def skipped(self) -> int:
        return 0

    def note_frame(self) -> None:
        """Then the spectrum is not mirrored, and no samples need be kept to test that."""
        self._has_frame = True

    def advice(self) -> str:
        """What else to check when there is no preamble."""
        return "--format and --link-rate, and that there is a signal"

    def hints(self, has_frames: bool) -> list[str]:
        """For a run that lost frames, or found no clear one."""
        counts = self.statistics()
        # Then the options are right, and a scan would take seconds to say so.
        headers_are_read = self.header_names_mcs and counts.bad_checksums > (
            _SURE_HEADERS + _GOOD_HEADERS_A_BAD_ONE * counts.bad_headers
        )
        has_frames |= headers_are_read
        if not has_frames and (mirrored := self._mirror_test.hint()):
            return [f"hint: {mirrored}"]
        wrong_format = self._inputs.format_hint()
        hints = [f"hint: {wrong_format}"] if wrong_format else []
        if has_frames or not (stretches := self._mirror_test.stretches()):
            return hints
        result = Survey(self.sample_rate, self.antennas, None).run(stretches)
        if hints and not result.links:
            return hints
        return [f"scan: {line}" for line in scan_lines(result, self.arguments)]
