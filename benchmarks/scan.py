"""The CPU time and memory of `kofdm scan`, and the speed of `--profile auto`.

Usage: ./run python benchmarks/scan.py
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
SHORT, LONG = 2**23, 2**26
WIFI = ["--profile", "wifi"]
RECORDINGS = {
    "one channel": ("20M", [WIFI]),
    "two channels": ("56M", [[*WIFI, "--link-rate=20M", f"--shift={f}M"] for f in (-12, 13)]),
    "Bluetooth": ("20M", []),
}


def write(name, path):
    """A piece of a busy recording. It is made in a process of its own, as a child's peak of memory
    begins at its parent's."""
    import numpy as np
    from gnuradio import kofdm

    sys.path.insert(0, str(ROOT / "tests"))
    from support.air import mixed, random_frames, two_channels

    rng = np.random.default_rng(1)
    if name == "two channels":
        samples = two_channels(rng, 300)[2]
    elif name == "one channel":
        samples = mixed(rng, random_frames(rng, 600)[1])
    else:
        settings = {"sample_rate": 20e6, "interferers": kofdm.Interferers(burst_db=10)}
        samples = kofdm.simulate_channel(np.zeros(2**21, "c8"), "flat", **settings)[0]
    np.rint(3000 * samples.view(np.float32)).astype("<i2").tofile(path)


def repeat(piece, path, samples):
    with path.open("wb") as file:
        while file.tell() < 4 * samples:
            file.write(piece)
        file.truncate(4 * samples)


def measure(*arguments):
    """CPU-seconds, megabytes, and the last line printed."""
    command = [sys.executable, ROOT / "apps/kofdm", *arguments]
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output)
        usage = os.wait4(process.pid, 0)[2]
        output.seek(max(output.seek(0, os.SEEK_END) - 400, 0))
        last = output.read().splitlines()[-1]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, last


def cost(options, rate, short, long):
    """Of the samples that only the long recording has, by when the links are known."""
    runs = [measure("rx", "--threads=1", "--rate", rate, *options, path) for path in (short, long)]
    print(f"  {' '.join(options)}: {runs[0][0]:.2f} and {runs[1][0]:.2f} s; {runs[1][2][:70]}")
    return runs[1][0] - runs[0][0]


def main():
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short.ci16"), Path(folder, "long.ci16")
        for name, (rate, right) in RECORDINGS.items():
            subprocess.run([sys.executable, __file__, name, short], check=True)
            piece = short.read_bytes()
            repeat(piece, short, SHORT)
            repeat(piece, long, LONG)
            seconds, megabytes, last = measure("scan", "--rate", rate, long)
            print(f"{name}: scan takes {seconds:.1f} CPU-seconds and {megabytes:.0f} MB; {last}")
            if right:
                known = sum(cost(options, rate, short, long) for options in right)
                auto = cost(["--profile", "auto"], rate, short, long)
                print(f"  auto runs at {known / auto:.2f} of the right options' speed", flush=True)


if __name__ == "__main__":
    write(*sys.argv[1:]) if sys.argv[1:] else main()
