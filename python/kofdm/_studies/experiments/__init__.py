"""The papers' experiments, run through the production core."""

from pathlib import Path

from ..._checks import choose
from .experiment import Experiment
from .flat_link import flat_experiments
from .kalman_ofdm import kalman_ofdm_experiments
from .ksp_link import ksp_experiments
from .mobility import mobility_experiments
from .report import write_crossings, write_csv, write_plot
from .sweep import executor_for, sweep

_QUICK_FRAMES = 6


def catalogue() -> dict[str, Experiment]:
    return (
        kalman_ofdm_experiments() | ksp_experiments() | flat_experiments() | mobility_experiments()
    )


def reproduce_named(
    name: str, folder: Path, *, quick: bool, frames: int | None, seed: int, scheduler: str | None
) -> None:
    known = catalogue()
    chosen = known if name == "all" else {name: choose("experiment", name, known)}
    folder.mkdir(parents=True, exist_ok=True)
    with executor_for(scheduler) as executor:
        for key, experiment in chosen.items():
            wanted = frames or (_QUICK_FRAMES if quick else experiment.frames * experiment.batch)
            count = max(-(-wanted // experiment.batch), 2)
            levels = experiment.xs[:: 2 if experiment.batch == 1 else 7] if quick else experiment.xs
            points = sweep(experiment, levels, count, seed, executor, key)
            write_csv(experiment, points, folder / f"{key}.csv")
            write_plot(experiment, points, folder / f"{key}.png")
            print(f"{folder / key}.csv\n{folder / key}.png", flush=True)
            if experiment.levels:
                write_crossings(experiment, points, folder / f"{key}-levels.csv")
                print(f"{folder / key}-levels.csv", flush=True)
