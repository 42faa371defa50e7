"""Estimators in Python, and the sweep that compares receivers."""

import hashlib
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._simulation import random_payloads, receive
from gnuradio.kofdm.estimators import SpectralTemporalAveraging, constructed_data_pilots
from scipy import stats
from support.links import ROOT, loss, moving_link

SENT = random_payloads(6, 200, seed=4)
RECORDINGS = ROOT.parent / "shared/recordings"


def the_manuals_estimator():
    page = (ROOT / "docs/tutorial-estimator.md").read_text()
    (text,) = re.findall(r"def least_squares.*?\n\n", page, re.S)
    assert text.count("\n") < 20
    names = {"np": np}
    exec(text, names)
    return names["least_squares"]


def from_the_training(grid):
    """For any antennas: least squares on each subcarrier."""
    symbols = grid.training_steps * len(grid.received) // len(grid.is_data)
    sent, received = (each[:symbols].transpose(2, 0, 1) for each in (grid.pilots, grid.received))
    return (np.linalg.pinv(sent) @ received).T[None], grid.noise_variance


def still_link(profile="siso", mcs=None, antennas=1, **channel):
    sent = kofdm.transmit(SENT, profile, mcs=mcs, user=0)
    return kofdm.simulate_channel(sent, doppler_hz=0, rx_antennas=antennas, **channel)


@pytest.mark.skipif(
    not RECORDINGS.is_dir() and not os.environ.get("CI"), reason="the real recordings are not here"
)
def test_the_manuals_estimator_decodes_the_real_recordings():
    for listing in ("expected.json", "expected-n.json"):
        for name, expected in json.loads((RECORDINGS / listing).read_text()).items():
            frames = kofdm.receive_recording(
                RECORDINGS / name, "wifi", format="ci16", estimator=the_manuals_estimator()
            )
            ours = {hashlib.sha256(frame.payload).hexdigest()[:16] for frame in frames}
            assert {entry["sha256"] for entry in expected} <= ours, name


@pytest.mark.parametrize(
    ("profile", "mcs"),
    [
        *((name, None) for name in ("siso", "alamouti", "ofdma", "wifi")),
        *(("wifi", mcs) for mcs in ("ht-3+sgi", "vht-3+stbc", "ht-9+ldpc")),
    ],
)
def test_it_runs_on_any_antennas(profile, mcs):
    heard = still_link(profile, mcs, 2, snr_db=40)
    frames = kofdm.receive(heard, profile, estimator=from_the_training)
    assert [frame.payload for frame in frames] == SENT
    assert kofdm.receive(heard, profile, estimator=lambda _grid: (1j, 0.1)) == []


@pytest.mark.parametrize("threads", [1, 3])
def test_an_exception_loses_its_frame_alone(threads):
    class Faulty:
        def __call__(self, grid):
            if len(grid.received) < 12:
                raise ZeroDivisionError("too short")
            return from_the_training(grid)

    heard = kofdm.simulate_channel(kofdm.transmit([SENT[0], b"short", *SENT[1:]]), "awgn")
    with pytest.warns(RuntimeWarning, match=r"ZeroDivisionError: too short \(test_own.*line"):
        frames = kofdm.receive(heard, estimator=Faulty, threads=threads)
    assert [frame.payload for frame in frames] == SENT
    block = kofdm.receiver(threads=threads)
    block.configure(estimator=Faulty())
    (pdus,) = receive(heard, block)
    assert [values.tobytes() for _, values in pdus] == SENT and block.statistics().errors == 1


@pytest.mark.parametrize("threads", [1, 2])
def test_python_may_end_while_the_flowgraph_runs(threads):
    script = f"""
import os, threading
from gnuradio import blocks, gr, kofdm
class Witness:
    def __del__(self, write=os.write):
        write(1, b"the globals were freed")
witness = Witness()
called = threading.Event()
def estimator(grid):
    called.set()
    return 1, 0.1
graph = gr.top_block()
source = blocks.vector_source_c(kofdm.transmit(5 * [b"x"])[0], True)
graph.connect(source, kofdm.receiver(estimator=estimator, threads={threads}))
graph.start()
called.wait()
"""
    command = [sys.executable, "-c", script]
    result = subprocess.run(command, check=True, capture_output=True, timeout=60)
    assert b"the globals were freed" in result.stdout


def test_ctrl_c_in_an_estimator_ends_the_call():
    def interrupted(_grid):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        kofdm.receive(still_link(), estimator=interrupted)


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (None, "must return the channel and its variance"),
        ((np.ones(7), 0), r"channel is \(7,\), not \(\d+, 1, 1, 52\)"),
        ((np.ones((3, 7)), 0), r"channel is \(3, 7\), not \(\d+, 1, 1, 52\): \(steps, receive"),
        ((1, np.ones(7)), r"variance is \(7,\), not \(\d+, 52\): \(steps, subcarriers"),
        ((np.nan, 0), "channel must be finite"),
        ((1, -1), "variance must not be negative"),
    ],
)
def test_a_wrong_result_is_named(result, cause):
    with pytest.warns(RuntimeWarning, match=cause):
        assert kofdm.receive(still_link(), estimator=lambda _grid: result) == []


@pytest.mark.parametrize(
    ("profile", "estimator"),
    [("siso", 3), ("siso", lambda: 0), ("ksp", from_the_training), ("flat", from_the_training)],
)
def test_what_cannot_run_is_refused(profile, estimator):
    with pytest.raises(ValueError, match="estimator"):
        kofdm.receiver(profile, estimator=estimator)


def test_the_decoders_llrs_help():
    def iterative(grid, llrs):
        sent = grid.pilots[:, 0]
        if llrs is None:
            return from_the_training(grid)
        labels = np.arange(16)[:, None] >> np.arange(3, -1, -1) & 1
        weights = np.exp(np.clip(llrs, -9, 9) @ labels.T)
        sent = np.where(grid.is_data, weights @ grid.points / weights.sum(-1), sent)
        near = abs(np.subtract.outer(*2 * [np.arange(len(sent))])) < 6
        shown = near @ (grid.received[:, 0] * sent.conj())
        return shown / (near @ abs(sent) ** 2 + 1e-3), grid.noise_variance / 4

    sent = random_payloads(60, 200, seed=5)
    heard = moving_link(kofdm.transmit(sent), 60, 600, 17, 1)
    once, looped = (
        loss(sent, [f.payload for f in kofdm.receive(heard, estimator=iterative, iterations=n)])
        for n in (1, 8)
    )
    assert looped < once / 2


def test_the_literatures_estimators_lie_between_a_held_estimate_and_ours():
    receivers = {
        "held": {"method": "held"},
        "STA": {"estimator": SpectralTemporalAveraging()},
        "CDP": {"estimator": constructed_data_pilots},
        "ours": {},
    }
    result = kofdm.compare(
        receivers, "wifi", snr_db=22, model="highway-nlos", mcs="qpsk-1/2", frames=60
    )
    (held,), (sta,), (cdp,), (ours,), (bound,) = result.loss.values()
    assert held > 0.3 and max(sta, cdp) < held / 2 and ours == bound == 0


def test_a_sweep_gives_the_same_frames_to_all_with_exact_intervals(tmp_path):
    options = {"snr_db": [4, 11, 30], "frames": 30, "payload_bytes": 100}
    result = kofdm.compare({"a": {}, "b": {}}, **options)
    assert list(result.loss) == ["a", "b", "true channel"]
    assert list(result.loss["a"]) == list(result.loss["b"])
    assert all(own[0] == 1 and 0 < own[1] < 0.7 and own[2] == 0 for own in result.loss.values())
    for share, interval in zip(result.loss["a"], result.interval["a"].T, strict=True):
        assert interval == pytest.approx(stats.binomtest(round(30 * share), 30).proportion_ci())
    with ThreadPoolExecutor(1) as executor:
        again = kofdm.compare({"a": {}}, executor=executor, bound=False, **options)
    assert list(again.loss) == ["a"] and list(again.loss["a"]) == list(result.loss["a"])
    assert len(result.plot(tmp_path / "a.png").axes[0].lines) == 3
    assert (tmp_path / "a.png").stat().st_size > 10_000


def test_a_sweep_over_the_doppler_frequency_on_dask():
    from distributed import Client

    with Client(n_workers=1, dashboard_address=None, host="127.0.0.1") as client:
        result = kofdm.compare(
            {"held": {"estimator": lambda grid: (grid.received[:1] / grid.pilots[:1], 0.01)}},
            snr_db=30,
            doppler_hz=[0, 5000],
            cfo_hz=5000,
            mcs="qpsk-1/2",
            payload_bytes=100,
            frames=10,
            executor=client.get_executor(),
        )
    assert result.axis == "Doppler, Hz"
    assert result.loss["held"][0] < 0.2 < 0.5 < result.loss["held"][1]
    assert list(result.loss["true channel"]) == [0, 0]


@pytest.mark.parametrize(
    ("receivers", "options", "cause"),
    [
        ({}, {}, "receivers"),
        ({"a": from_the_training}, {}, r"receivers\['a'\]"),
        ({"a": {"iteration": 1}}, {}, "iterations"),
        ({"a": {}}, {"doppler_hz": [1, 2]}, "only one"),
        ({"a": {}}, {"frames": 0}, "frames"),
        *(({"a": {}}, {"profile": name}, "bound=False") for name in ("ksp", "flat", "gr-ofdm")),
    ],
)
def test_a_wrong_sweep_is_refused(receivers, options, cause):
    with pytest.raises(ValueError, match=cause):
        kofdm.compare(receivers, **{"snr_db": [10], "frames": 1} | options)
