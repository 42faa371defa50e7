"""Where `kofdm rx` takes its samples from: recordings, or a radio."""

import time
from pathlib import Path

from gnuradio import blocks, gr

from .._io.radios import RADIO_BUFFER_SAMPLES, Radio
from .._io.recordings.conversion import Conversion
from .._io.recordings.inputs import Inputs
from .._io.recordings.source import Player
from .rx_mirror import MirrorTest

Port = tuple[gr.basic_block, int]


class FileInput:
    is_live = False
    start_time = 0.0

    def __init__(self, inputs: Inputs, sample_rate: float) -> None:
        self.sample_rate, self.antennas, self.length = sample_rate, inputs.antennas, inputs.samples
        self.files, self.warnings = inputs.files, inputs.warnings
        self.recording = inputs.recordings[0]
        self._inputs = inputs

    def open(self, conversion: Conversion, mirror_test: MirrorTest) -> None:
        self._player = Player(self._inputs, self.sample_rate, self.antennas, conversion)
        for port in range(self.antennas):
            self._player.set_min_output_buffer(port, 2**17)  # Fewer calls into Python.
        self._player.observe, self._mirror_test = mirror_test.add, mirror_test

    def ports(self, _graph: gr.top_block) -> list[Port]:
        return [(self._player, antenna) for antenna in range(self.antennas)]

    def error(self) -> Exception | None:
        return self._player.error

    def note_frame(self) -> None:
        """Then the spectrum is not mirrored, and no samples need be kept to test that."""
        self._player.observe = lambda _rows: None

    def advice(self) -> str:
        """What else to check when there is no preamble."""
        return "--format and --link-rate, and that there is a signal"

    def hint(self, has_frames: bool) -> str | None:
        """For a run that lost frames, or found no clear one."""
        return (None if has_frames else self._mirror_test.hint()) or self._inputs.format_hint()


class RadioInput:
    is_live = True
    recording = None

    def __init__(self, radio: Radio, seconds: float | None) -> None:
        self.sample_rate, self.antennas = radio.sample_rate, radio.channels
        self.length = None if seconds is None else max(round(seconds * radio.sample_rate), 1)
        self.files: list[Path] = []
        self.warnings: list[str] = []
        self._radio = radio

    def open(self, _conversion: Conversion, _mirror_test: MirrorTest) -> None:
        """Its samples are not tested for a mirror: Python in their way could overflow it."""
        self._block = self._radio.open(sends=False)
        self.start_time = time.time()

    def ports(self, graph: gr.top_block) -> list[Port]:
        ports = [(self._block, antenna) for antenna in range(self.antennas)]
        if self.length is None:
            return ports
        heads = [blocks.head(gr.sizeof_gr_complex, self.length) for _ in ports]
        for port, head in zip(ports, heads, strict=True):
            head.set_min_output_buffer(0, RADIO_BUFFER_SAMPLES)
            graph.connect(port, head)
        return [(head, 0) for head in heads]

    def error(self) -> Exception | None:
        return None

    def note_frame(self) -> None:
        pass

    def advice(self) -> str:
        return "--freq, --rate, --gain and --swap-iq, and that the transmitter is on"

    def hint(self, _has_frames: bool) -> str | None:
        return None
