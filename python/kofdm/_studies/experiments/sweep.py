"""Runs an experiment's frames on an executor."""

import multiprocessing
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager

import numpy as np
from scipy import stats
from tqdm import tqdm

from .experiment import Experiment, Point, Trial

_FRAMES_PER_JOB = 100


@contextmanager
def executor_for(scheduler: str | None) -> Iterator[Executor]:
    """This machine's cores, or the workers of the Dask scheduler at an address."""
    if scheduler is None:
        # Each worker has a core, so its linear algebra must not ask for more.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        pool = ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"))
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise ValueError("--scheduler needs Dask: install python3-distributed") from error
    with Client(scheduler, timeout=10) as client:
        yield client.get_executor()


def run_frames(trial: Trial, x: float, seed: int, frames: range) -> list[float]:
    """Each frame has its own seed, so no result depends on how the work is shared out."""
    return [trial(x, np.random.default_rng([seed, frame])) for frame in frames]


def sweep(
    experiment: Experiment,
    xs: Sequence[float],
    frames: int,
    seed: int,
    executor: Executor,
    name: str,
) -> list[Point]:
    shares = [
        range(frames)[first : first + _FRAMES_PER_JOB]
        for first in range(0, frames, _FRAMES_PER_JOB)
    ]
    jobs = {
        (panel, curve, x): [executor.submit(run_frames, trial, x, seed, share) for share in shares]
        for panel, curves in experiment.panels.items()
        for curve, trial in curves.items()
        for x in xs
    }
    futures = [future for group in jobs.values() for future in group]
    for future in tqdm(as_completed(futures), name, len(futures), unit="job", disable=None):
        future.result()
    return [
        Point(
            *key,
            frames * experiment.batch,
            *mean_and_interval([y for future in group for y in future.result()]),
        )
        for key, group in jobs.items()
    ]


def mean_and_interval(results: list[float]) -> tuple[float, float, float]:
    """Student's interval over whole frames, since the errors within one come in bursts."""
    mean = float(np.mean(results))
    reach = float(stats.t.ppf(0.975, len(results) - 1) * stats.sem(results))
    return mean, max(mean - reach, 0), mean + reach
