"""The peak memory of `kofdm rx` on a recording, and on one ten times as long.

Usage: ./run python benchmarks/memory.py
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

KOFDM = [sys.executable, str(Path(__file__).parents[1] / "apps/kofdm")]


def peak_megabytes(*arguments: str) -> float:
    process = subprocess.Popen(
        [*KOFDM, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"kofdm {' '.join(arguments)} failed")
    return usage.ru_maxrss / 1024


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        data, recording = Path(folder, "data"), f"{folder}/link.ci16"
        for size, frames in ((496, 3000), (1, 20_000), (4091, 400)):
            peaks = []
            for count in (frames, 10 * frames):
                data.write_bytes(os.urandom(size * count))
                peak_megabytes("tx", "--payload-size", str(size), str(data), recording)
                peaks.append(peak_megabytes("rx", "--json", recording))
            print(
                f"{size:>4}-byte payloads: {peaks[0]:.0f} MB for {frames} frames, "
                f"{peaks[1]:.0f} MB for ten times as many; ratio {peaks[1] / peaks[0]:.2f}"
            )


if __name__ == "__main__":
    main()
