"""`kofdm rx --pcap -` with a paced source in a radio's place, for `kofdm bench` to run."""

import json
import sys
import time
from pathlib import Path

import numpy as np

from .. import _core
from .._io.radios import Radio
from .rx import rx
from .rx_radio import RadioInput


class _PacedInput(RadioInput):
    def __init__(self, file: Path, rate: float, seconds: float) -> None:
        samples = np.load(file)
        super().__init__(Radio("soapy", 0, rate, len(samples)), None)
        self.source = _core.PacedSource(samples, rate, seconds)

    def open(self, _signal_width_hz: float) -> None:
        self._block, self.start_time = self.source, 0  # The capture's times then count samples.


def _main(profile: str, file: str, rate: str, seconds: str) -> None:
    """Leaves what it counted beside the file."""
    paced = _PacedInput(Path(file), float(rate), float(seconds))
    rx.main(["--profile", profile, "--pcap", "-"], standalone_mode=False, obj=paced)
    counts = paced.statistics()
    results = {
        "start": time.monotonic() - paced.source.age(0),
        "late_ms": 1e3 * paced.source.ages[-1],
        "source_delay_99_ms": 1e3 * float(np.percentile(paced.source.ages, 99)),
        "found": counts.preambles - counts.bad_headers - counts.incomplete,
    } | {name: getattr(counts, name) for name in ("frames", "bad_checksums", "hurried", "dropped")}
    Path(file).with_suffix(".json").write_text(json.dumps(results))


if __name__ == "__main__":
    _main(*sys.argv[1:])
