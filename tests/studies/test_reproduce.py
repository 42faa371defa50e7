import csv

import numpy as np
import pytest
from gnuradio.kofdm._studies.experiments import catalogue
from gnuradio.kofdm._studies.experiments.report import crossing
from gnuradio.kofdm._studies.experiments.sweep import mean_and_interval
from support.links import run_kofdm


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_every_experiment_writes_its_table_and_plot(tmp_path):
    run_kofdm("reproduce", "all", "--quick", "--frames", 2, "--out", tmp_path)
    listed = [line.split()[0] for line in run_kofdm("reproduce").stdout.splitlines()]
    assert listed == list(catalogue())
    for name, experiment in catalogue().items():
        rows = rows_of(tmp_path / f"{name}.csv")
        curves = {(panel, curve) for panel, own in experiment.panels.items() for curve in own}
        assert {(row["panel"], row["curve"]) for row in rows} == curves
        assert all(
            0 <= float(row["low"]) <= float(row["mean"]) <= float(row["high"]) for row in rows
        )
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        if experiment.levels:
            assert len(rows_of(tmp_path / f"{name}-levels.csv")) == len(curves) * len(
                experiment.levels
            )


def test_a_curve_crosses_a_level_where_it_falls_below_it_for_good():
    xs = [0, 10, 20, 30]
    assert crossing(xs, [1, 1e-2, 1e-4, 0], 1e-3) == pytest.approx(15)
    assert crossing(xs, [1, 1e-4, 1e-2, 1e-4], 1e-3) == pytest.approx(25)
    assert crossing(xs, [1, 1e-4, 1e-4, 1e-2], 1e-3) is None
    assert crossing(xs, [1e-4] * 4, 1e-3) is None


def test_a_dask_cluster_gives_the_same_results_and_the_seed_others(tmp_path):
    from distributed import LocalCluster

    command = ["reproduce", "multi-access", "--quick", "--frames", 110, "--out"]
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        run_kofdm(*command, tmp_path / "dask", "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
    run_kofdm(*command, tmp_path / "local")
    run_kofdm(*command, tmp_path / "other", "--seed", 1)
    dask, local, other = (
        rows_of(tmp_path / run / "multi-access.csv") for run in ("dask", "local", "other")
    )
    assert dask == local != other


def test_the_confidence_interval_covers_the_truth_19_times_in_20():
    rng = np.random.default_rng(0)
    intervals = [mean_and_interval(list(rng.normal(10, 1, 8))) for _ in range(1500)]
    assert np.mean([low < 10 < high for _, low, high in intervals]) == pytest.approx(
        0.95, abs=0.017
    )
