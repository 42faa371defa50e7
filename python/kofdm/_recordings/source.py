"""The block that plays recordings."""

import collections
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._checks import Samples, flag, whole
from .conversion import Conversion
from .inputs import Inputs, PathLike, as_paths, open_inputs
from .recording import Stream


class Player(gr.sync_block):
    """Streams each antenna until the first of them ends, then `padding` zeros.

    It pauses while `must_wait` is true, since message queues have no back-pressure of their own.
    If reading fails, it ends and `error` holds the cause.
    """

    def __init__(
        self, inputs: Inputs, rate: float, antennas: int, padding: int, repeat: bool = False
    ) -> None:
        super().__init__("kofdm_recording_player", in_sig=None, out_sig=[np.complex64] * antennas)
        self.samples = 0
        self.error: OSError | None = None
        self.must_wait: Callable[[], bool] = lambda: False
        self._inputs, self._rate, self._padding, self._repeat = inputs, rate, padding, repeat
        self._streams: list[Stream] = []
        self._rewind()
        for port in range(antennas):
            self.set_min_output_buffer(port, 2**17)  # Fewer calls into Python.

    def start(self) -> bool:
        if not self._streams:
            self._rewind()
        return True

    def stop(self) -> bool:
        while self._streams:
            self._streams.pop().close()
        return True

    def work(self, _inputs: Any, outputs: list[Samples]) -> int:
        if self.must_wait():
            time.sleep(0.001)
            return 0
        try:
            return self._play(outputs)
        except OSError as error:
            self.error = error
            return int(gr.WORK_DONE)

    def _rewind(self) -> None:
        self.stop()
        self.samples, self._zeros_left = 0, self._padding
        self._streams = [Stream(recording) for recording in self._inputs.recordings]
        self._times = collections.deque(self._inputs.recordings[0].times(self._rate))

    def _play(self, outputs: list[Samples]) -> int:
        counts = [stream.prepare(len(outputs[0])) for stream in self._streams]
        if any(each.has_ended and not n for each, n in zip(self._streams, counts, strict=True)):
            return self._end(outputs)
        count = min(counts)
        rows = [row for stream in self._streams for row in stream.take(count)]
        for output, row in zip(outputs, rows, strict=False):
            output[:count] = row
        while self._times and self._times[0][0] < self.samples + count:
            position, seconds = self._times.popleft()
            stamp = pmt.make_tuple(
                pmt.from_uint64(min(int(seconds), 2**61)), pmt.from_double(float(seconds % 1))
            )
            for port in range(len(outputs)):
                offset = self.nitems_written(port) + position - self.samples
                self.add_item_tag(port, offset, pmt.intern("rx_time"), stamp)
        self.samples += count
        return count

    def _end(self, outputs: list[Samples]) -> int:
        if self._repeat and self.samples:
            self._rewind()
            return self._play(outputs)
        count = min(self._zeros_left, len(outputs[0]))
        self._zeros_left -= count
        for output in outputs:
            output[:count] = 0
        return count or int(gr.WORK_DONE)


class recording_source(gr.hier_block2):
    """Plays a recording of any kind in docs/recordings.md, with an output for each antenna.

    `format` and `sample_rate` are for files that do not state them. The signal at `shift_hz` is
    moved to the centre, and resampled to `link_rate`. `antennas` takes only the first so many.
    """

    def __init__(
        self,
        paths: PathLike | Sequence[PathLike],
        *,
        format: str | None = None,
        sample_rate: float | None = None,
        link_rate: float | None = None,
        shift_hz: float = 0,
        antennas: int | None = None,
        repeat: bool = False,
    ) -> None:
        inputs = open_inputs(as_paths(paths), format, sample_rate)
        count = inputs.antennas if antennas is None else whole("antennas", antennas)
        if not 1 <= count <= inputs.antennas:
            raise ValueError(
                f"antennas must be from 1 to the {inputs.antennas} recorded, not {count}"
            )
        rate = inputs.sample_rate or link_rate
        if rate is None and shift_hz:
            raise ValueError("the recording states no sample rate, which a shift needs")
        conversion = Conversion(rate or 1, link_rate, shift_hz)
        super().__init__(
            "kofdm_recording_source",
            gr.io_signature(0, 0, 0),
            gr.io_signature(count, count, gr.sizeof_gr_complex),
        )
        self._antennas = count
        self._sample_rate = conversion.link_rate if rate else None
        self._player = Player(inputs, rate or 1, count, conversion.padding, flag("repeat", repeat))
        for antenna in range(count):
            self.connect((self._player, antenna), *conversion.make_blocks(), (self, antenna))
        for warning in inputs.warnings:
            gr.logger("kofdm_recording_source").warn(warning)

    def antennas(self) -> int:
        return self._antennas

    def sample_rate(self) -> float | None:
        """Of the outputs, if it is known."""
        return self._sample_rate
