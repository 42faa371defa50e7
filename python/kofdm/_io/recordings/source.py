"""The block that plays recordings."""

import collections
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..._blocks.lifetime import KeptAlive
from ..._checks import Samples, flag, whole
from .conversion import Conversion
from .inputs import Inputs, PathLike, as_paths, open_inputs
from .recording import Streams

_STOCK_BUFFER_SAMPLES = 2**13
"""The scheduler drops what is buffered at every stop, so larger buffers would lose more."""


class _Player(gr.sync_block):
    """Streams each antenna until the first of them ends, then the padding of the `conversion`.

    If reading fails, it ends and logs the cause. After a stop it carries on,
    except that a whole new start replays a finished recording.
    """

    def __init__(
        self,
        inputs: Inputs,
        rate: float,
        antennas: int,
        conversion: Conversion,
        repeat: bool = False,
    ) -> None:
        super().__init__("kofdm_recording_player", in_sig=None, out_sig=[np.complex64] * antennas)
        self.samples = 0
        self.error: OSError | None = None
        self._inputs, self._rate, self._conversion, self._repeat = inputs, rate, conversion, repeat
        self._frequency_hz: float | None = None
        self._rewind()
        self._buffers: Any = None

    def start(self) -> bool:
        is_unlock = self.detail() is self._buffers  # unlock() keeps them.
        self._buffers = self.detail()
        if not is_unlock and (not self._streams.is_open or self.samples == self._inputs.samples):
            try:
                self._rewind()
            except OSError as error:
                self.error = error
                self._streams.close()
        return True

    def work(self, _inputs: Any, outputs: list[Samples]) -> int:
        count = int(gr.WORK_DONE)
        try:
            if self._streams.is_open:
                count = self._play(outputs)
        except OSError as error:
            self.error = error
        if count == int(gr.WORK_DONE):
            self._streams.close()
        return count

    def _rewind(self) -> None:
        self._time_of_start: Fraction | None = None
        self.samples, self._zeros_left = 0, self._conversion.padding
        self._streams = Streams(self._inputs.recordings)
        self._times = collections.deque(self._inputs.recordings[0].times(self._rate))
        self._frequencies = collections.deque(self._inputs.recordings[0].frequencies())

    def _play(self, outputs: list[Samples]) -> int:
        rows = self._streams.read(len(outputs[0]))
        if rows is None:
            return self._end(outputs)
        count = len(rows[0])
        for output, row in zip(outputs, rows, strict=False):
            output[:count] = row
        if self._times or self._time_of_start is not None:
            self._tag_times(count, len(outputs))
        self._tag_frequencies(count, len(outputs))
        self.samples += count
        return count

    def _tag_times(self, count: int, ports: int) -> None:
        period = 1 / Fraction(self._rate)
        is_tagged = self._times and self._times[0][0] == self.samples
        # When the count begins again, the buffered samples are gone: a time must tell so.
        if self._time_of_start is not None and not (self.nitems_written(0) or is_tagged):
            self._times.appendleft((self.samples, self._time_of_start + self.samples * period))
        while self._times and self._times[0][0] < self.samples + count:
            position, seconds = self._times.popleft()
            self._time_of_start = seconds - position * period
            stamp = pmt.make_tuple(
                pmt.from_uint64(min(int(seconds), 2**61)), pmt.from_double(float(seconds % 1))
            )
            self._tag(position, "rx_time", stamp, ports)

    def _tag_frequencies(self, count: int, ports: int) -> None:
        is_tagged = self._frequencies and self._frequencies[0][0] == self.samples
        if count and self._frequency_hz and not is_tagged:
            if self.samples == 0:  # It repeats, and its start has no frequency.
                self._frequencies.appendleft((0, None))
            elif not self.nitems_written(0):  # The last tag may have gone with the buffers.
                self._frequencies.appendleft((self.samples, self._frequency_hz))
        while self._frequencies and self._frequencies[0][0] < self.samples + count:
            position, self._frequency_hz = self._frequencies.popleft()
            hertz = self._conversion.shifted_centre_hz(self._frequency_hz)
            self._tag(position, "rx_freq", pmt.from_double(hertz), ports)

    def _tag(self, position: int, key: str, value: Any, ports: int) -> None:
        for port in range(ports):
            offset = self.nitems_written(port) + position - self.samples
            self.add_item_tag(port, offset, pmt.intern(key), value)

    def _end(self, outputs: list[Samples]) -> int:
        if self._repeat and self.samples:
            self._rewind()
            return self._play(outputs)
        count = min(self._zeros_left, len(outputs[0]))
        self._zeros_left -= count
        for output in outputs:
            output[:count] = 0
        return count or int(gr.WORK_DONE)

    def stop(self) -> bool:
        if error := self.error:
            self.error = None
            gr.logger("kofdm_recording_source").error(str(error))
        return True


class recording_source(KeptAlive, gr.hier_block2):
    """Plays a recording of any kind in docs/recordings.md, with an output for each antenna.

    - `paths`: one path, or one for each antenna.
    - `format`, `sample_rate`: for files that do not state them.
    - `swap_iq`: first exchange I and Q, which undoes a mirrored spectrum.
    - `shift_hz`: move the signal at this offset to the centre. Unlike `kofdm rx --shift`, the block
      leaves DC in.
    - `link_rate`: then resample to this rate.
    - `antennas`: take only the first so many antennas.
    - `repeat`: play the recording again and again.

    The block tags `rx_time` where the recording has times, and `rx_freq` at each capture with a
    frequency. `rx_freq` includes `shift_hz`, and is NaN where the frequency becomes unknown.

    Like a File Source, the block carries on after `unlock()` or a new start. It rewinds only at a
    new start after it has played to the end, and its files stay open until that end. GNU Radio
    drops the samples in its buffers at a stop, and version 3.10.5 also at `unlock()`. If the
    recording has times, the block then tags its next sample with `rx_time`, so that the gap shows.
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
        swap_iq: bool = False,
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
        conversion = Conversion(rate or 1, link_rate, shift_hz, swap_iq, keep_dc=True)
        super().__init__(
            "kofdm_recording_source",
            gr.io_signature(0, 0, 0),
            gr.io_signature(count, count, gr.sizeof_gr_complex),
        )
        self._antennas = count
        self._sample_rate = conversion.link_rate if rate else None
        self._player = _Player(inputs, rate or 1, count, conversion, flag("repeat", repeat))
        for antenna in range(count):
            stages = conversion.make_blocks(_STOCK_BUFFER_SAMPLES)
            self.connect((self._player, antenna), *stages, (self, antenna))
        for warning in inputs.warnings:
            gr.logger("kofdm_recording_source").warn(warning)

    def antennas(self) -> int:
        """The number of outputs."""
        return self._antennas

    def sample_rate(self) -> float | None:
        """The outputs' sample rate, or None if nothing states a rate."""
        return self._sample_rate
