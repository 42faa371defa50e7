"""Whole flowgraphs from file to message, and single kernels, timed beside their peers."""

import json
import statistics
import tempfile
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ... import _core
from .cases import (
    GAP,
    STOCK,
    Case,
    broken_headers,
    cases,
    link_case,
    mixed_wifi,
    moving_link,
    on_noise,
    short_frames,
)
from .command import as_command, command_cases
from .hard_traffic import lasting_cases
from .kernels import Row, kernel_rows
from .paced import paced_row
from .timing import LIQUID_PEER, Recording, Timing, liquid_case, record, time_case

_RADIO_RATE = 20e6
_PEER_SAMPLES = 20_000_000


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
        commands = [] if quick else _measure_commands(command_cases(), liquid, folder, rounds)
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

    paced = _measure_live(2e6 * pair, quick)
    if json_path:
        results = {
            "receivers": receivers,
            "commands": commands,
            "threads": threads,
            "kernels": kernels,
            "paced": paced,
        }
        json_path.write_text(json.dumps(results, indent=1) + "\n")


def _measure_live(overload: float, quick: bool) -> list[Row]:
    """At a radio's rate, and then faster than the decoding, and than the search, can go."""
    frames_a_tenth = 580  # of a second, at that rate
    print()
    rows = []
    for case, rate, seconds in (
        (moving_link("siso"), _RADIO_RATE, 60),
        (moving_link("wifi"), _RADIO_RATE, 60),
        (mixed_wifi(), _RADIO_RATE, 60),
        (broken_headers(frames_a_tenth, frames_a_tenth), _RADIO_RATE, 60),
        *((case, rate, 60) for case in lasting_cases() for rate in (_RADIO_RATE / 2, _RADIO_RATE)),
        (link_case("wifi-40", "ht-7+40", size=1496), 2 * _RADIO_RATE, 60),
        (moving_link("wifi"), overload, 10),
        (short_frames(), overload, 10),
    ):
        with tempfile.TemporaryDirectory(prefix="kofdm-bench-") as name:
            rows.append(paced_row(case, rate, 0.1 if quick else seconds, Path(name)))
        print(
            "Live {profile}, {traffic}, {rate:.1f} MS/s for {seconds} s, ending {late_ms:.0f} ms "
            "late: sent {sent}, found {found}, "
            "good {frames} (from a file {share_from_file:.1%}), bad {bad_checksums}, "
            "dropped {dropped} (hurried {hurried}); "
            "delay {median_delay_ms:.1f} ms, 99 % within {delay_99_ms:.1f} ms "
            "(the source's own: {source_delay_99_ms:.1f})".format(**rows[-1])
        )
    return rows


def _measure_commands(
    chosen: list[Case], liquid: list[Case], folder: Path, rounds: int
) -> list[Row]:
    """Each case beside its own runs of the peer, with one thread and with two."""
    print(f"\n{'kofdm rx, with one thread and two':<48}{'MS/CPU-s':>14}{'/liquid':>14}{'MS/s':>14}")
    rows = []
    for case in chosen:
        peers = liquid if case.traffic != "noise" else [*map(on_noise, liquid)]
        recording = record(case, folder / "command", case.command_samples)
        one, two, *peer = _time(
            [as_command(case, 1), as_command(case, 2), *peers],
            [recording] * 2 + [record(each, folder / "peer", _PEER_SAMPLES) for each in peers],
            rounds,
        )
        ratios = [row["rate"] / peer[0]["rate"] if peer else None for row in (one, two)]
        rows.append(
            one
            | {"over_liquid": ratios[0], "pair_over_liquid": ratios[1]}
            | {"pair_rate": two["rate"], "pair_wall_rate": two["wall_rate"]}
        )
        print(
            "{receiver:<12}{traffic:<36}{rate:>7.1f}{pair_rate:>7.1f}{0:>7}{1:>7}{wall_rate:>7.1f}"
            "{pair_wall_rate:>7.1f}".format(
                *(f"{ratio:.2f}" if ratio else "-" for ratio in ratios), **rows[-1]
            )
        )
    return rows


def _measure(chosen: list[Case], folder: Path, rounds: int, least_samples: int) -> list[Row]:
    recordings = [
        record(case, folder / str(index), least_samples) for index, case in enumerate(chosen)
    ]
    return _time(chosen, recordings, rounds)


def _time(chosen: list[Case], recordings: list[Recording], rounds: int) -> list[Row]:
    """Rates are in millions of one antenna's samples."""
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
