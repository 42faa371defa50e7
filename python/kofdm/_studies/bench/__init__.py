"""Whole flowgraphs from file to message, and single kernels, timed beside their peers."""

import json
import statistics
import tempfile
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ... import _core
from .cases import GAP, STOCK, Case, cases, moving_link, on_noise
from .command import as_command, command_cases
from .kernels import Row, kernel_rows
from .paced import paced_row
from .timing import LIQUID_PEER, Timing, liquid_case, record, time_case

_RADIO_RATE = 10e6
_COMMAND_ROUNDS = 3
_COMMAND_SAMPLES = 30_000_000
"""So many that the scatter of the start-up matters little."""


def run_bench(quick: bool, json_path: Path | None) -> None:
    rounds, least_samples = (1, 1) if quick else (5, 6_000_000)
    print(f"Frames {GAP} samples apart; {_core.instruction_sets()[0]}; median of {rounds}")
    with tempfile.TemporaryDirectory(prefix="kofdm-bench-") as name:
        folder = Path(name)
        liquid = [liquid_case(folder, 200)] if LIQUID_PEER.exists() else []
        receivers = _measure(
            [*liquid, *map(on_noise, liquid), *cases()], folder, rounds, least_samples
        )
        _print_receivers(receivers)
        threads = _measure(
            [moving_link(threads=count) for count in (1, 2)], folder, rounds, 4 * least_samples
        )
        commands = [] if quick else _measure_commands(liquid, folder)
    alone, pair = (row["wall_rate"] for row in threads)
    print(
        f"\nOne worker: {alone:.1f} MS/s of wall clock; two: {pair:.1f}, {pair / alone:.2f} times"
    )

    kernels = kernel_rows(100 if quick else 2000)
    print()
    for row in kernels:
        errors = (
            "; bit errors {errors:.1e} and {peer_errors:.1e}".format(**row)
            if "errors" in row
            else ""
        )
        print("{kernel} per CPU-second: {rate:.3g}; {peer}: {peer_rate:.3g}".format(**row) + errors)

    print()
    paced = []
    for profile, rate, seconds in (
        ("siso", _RADIO_RATE, 60),
        ("wifi", _RADIO_RATE, 60),
        ("wifi", 2e6 * pair, 10),
    ):
        (samples,) = moving_link(profile).make_samples()
        paced.append(paced_row(profile, samples, rate, 0.5 if quick else seconds))
        print(
            "Live {profile}, {rate:.1f} MS/s for {seconds} s, ending {late_ms:.0f} ms late: "
            "found {found}, "
            "good {frames}, bad {bad_checksums}, dropped {dropped} (hurried {hurried}); "
            "delay {median_delay_ms:.1f} ms, 99 % within {delay_99_ms:.1f} ms "
            "(the source's own: {source_delay_99_ms:.1f})".format(**paced[-1])
        )
    if json_path:
        results = {
            "receivers": receivers,
            "commands": commands,
            "threads": threads,
            "kernels": kernels,
            "paced": paced,
        }
        json_path.write_text(json.dumps(results, indent=1) + "\n")


def _measure_commands(liquid: list[Case], folder: Path) -> list[Row]:
    """Each case beside its own run of the peer, with one thread and with two."""
    print(f"\n{'kofdm rx --json':<48}{'MS/CPU-s':>9}{'/liquid':>9}{'MS/s':>7}{'two threads':>13}")
    rows = []
    for case in command_cases():
        peers = liquid if case.frames else [*map(on_noise, liquid)]
        chosen = [as_command(case, 1), as_command(case, 2), *peers]
        row, pair, *peer = _measure(chosen, folder, _COMMAND_ROUNDS, _COMMAND_SAMPLES)
        ratio = row["rate"] / peer[0]["rate"] if peer else None
        rows.append(row | {"over_liquid": ratio, "pair_wall_rate": pair["wall_rate"]})
        print(
            "{receiver:<12}{traffic:<36}{rate:>9.1f}{0:>9}{wall_rate:>7.1f}"
            "{pair_wall_rate:>13.1f}".format(f"{ratio:.2f}" if ratio else "-", **rows[-1])
        )
    return rows


def _measure(chosen: list[Case], folder: Path, rounds: int, least_samples: int) -> list[Row]:
    """Rates are in millions of one antenna's samples."""
    recordings = [
        record(case, folder / str(index), least_samples) for index, case in enumerate(chosen)
    ]
    timings: list[list[Timing]] = [[] for _ in chosen]
    # The cases take turns, so that a drift of the machine's speed meets them all.
    for index in tqdm(rounds * list(range(len(chosen))), leave=False, disable=None):
        timings[index].append(time_case(chosen[index], recordings[index]))
    return [
        {
            "receiver": case.receiver,
            "traffic": case.traffic,
            "rate": recording.samples / 1e6 / statistics.median(t.cpu_seconds for t in own),
            "wall_rate": recording.samples / 1e6 / statistics.median(t.wall_seconds for t in own),
            "frames": own[-1].frames,
            "sent": case.frames * recording.repeats,
        }
        for case, recording, own in zip(chosen, recordings, timings, strict=True)
    ]


def _print_receivers(rows: list[Row]) -> None:
    rates: dict[Any, float] = {(row["receiver"], row["sent"] > 0): row["rate"] for row in rows}
    print(
        f"\n{'receiver':<30}{'traffic':<33}{'MS/CPU-s':>9}{'/stock':>8}{'/liquid':>8}{'frames':>16}"
    )
    for row in rows:
        peers = [rates.get((peer, row["sent"] > 0)) for peer in (STOCK, "liquid-dsp")]
        ratios = "".join(f"{row['rate'] / peer:>8.2f}" if peer else f"{'-':>8}" for peer in peers)
        frames = "{frames} of {sent}".format(**row)
        print("{receiver:<30}{traffic:<33}{rate:>9.1f}".format(**row) + f"{ratios}{frames:>16}")
