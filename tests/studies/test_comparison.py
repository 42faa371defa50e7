"""The measures of `kofdm.compare` against closed forms, and what its result can do."""

import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import fields

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._studies import alignment, intervals
from gnuradio.kofdm._studies.blas import _controls, one_blas_thread
from gnuradio.kofdm.estimators import LeastSquares, Lmmse
from support.links import ROOT

HELD = {"held": {"method": "held", "assume_white_noise": True}}
SHORT = {"payload_bytes": 40, "mcs": "qpsk-1/2"}
WIFI = kofdm.load_profile("wifi", 20e6)


def subcarrier_snr(snr_db):
    return 10 ** (np.asarray(snr_db) / 10) * 64 / 52


def assert_within(value, interval, widest):
    low, high = interval
    assert (low < value).all() and (value < high).all() and (high / low < widest).all()


def assert_same(one, other):
    for field in fields(one):
        np.testing.assert_equal(getattr(one, field.name), getattr(other, field.name), field.name)


@pytest.fixture(scope="module")
def result():
    return kofdm.compare({"à, b": {}} | HELD, snr_db=[2, 30, 6.5], frames=30, **SHORT)


@pytest.mark.parametrize("antennas", [1, 2])
def test_the_true_channels_uncoded_ber_is_that_of_rayleigh_fading(antennas):
    result = kofdm.compare(
        HELD, snr_db=[3, 9], doppler_hz=0, antennas=antennas, frames=300, **SHORT
    )
    per_bit = subcarrier_snr(result.x) / 2
    one = (1 - np.sqrt(per_bit / (1 + per_bit))) / 2
    expected = one if antennas == 1 else one**2 * (3 - 2 * one)
    assert_within(expected, result.uncoded_ber_interval["true channel"], widest=1.5)


def test_the_mse_of_least_squares_is_the_noise_over_its_three_known_symbols():
    receivers = {"LS": {"estimator": LeastSquares("hold"), "assume_white_noise": True}}
    # The frames are long, so that their pilots leave next to no CFO for the estimate to miss.
    options = {"model": "awgn", "mcs": "bpsk-1/2", "frames": 40, "bound": False}
    result = kofdm.compare(receivers, "wifi", snr_db=[10, 30], **options)
    assert_within(1 / (3 * subcarrier_snr(result.x)), result.mse_interval["LS"], widest=1.15)


def test_the_mse_of_lmmse_in_received_frames_is_near_the_wiener_bound():
    """On a still channel all known cells of a subcarrier add up: those of 45 steps with pilots."""
    receivers = {"LMMSE": {"estimator": Lmmse(doppler_hz=0), "assume_white_noise": True}}
    options = {"doppler_hz": 0, "mcs": "qpsk-1/2", "payload_bytes": 263, "bound": False}
    result = kofdm.compare(receivers, "wifi", snr_db=20, frames=100, **options)
    band, powers = np.array(WIFI.bands[0]), np.exp(-0.2 * np.arange(8))
    basis = np.exp(-2j * np.pi * np.outer(band, np.arange(8)) / 64) * np.sqrt(powers / powers.sum())
    weights = (3 + 45 * np.isin(abs(band), (7, 21))) * subcarrier_snr(20)
    errors = np.linalg.inv(np.eye(8) + basis.conj().T * weights @ basis)
    bound = np.trace(basis @ errors @ basis.conj().T).real / 52
    # The bound knows the timing, the CFO, the level and the noise. The receiver may lose 2.5 dB.
    assert bound < result.mse["LMMSE"] < 1.8 * bound


@pytest.mark.parametrize(
    ("profile", "options"),
    [
        ("siso", {"model": "tdl-c", "cfo_hz": 30e3}),
        ("alamouti", {"antennas": 2, "rx_correlation": [[1, 0.5], [0.5, 1]]}),
        (WIFI, {"mcs": "vht-3+stbc", "cfo_hz": -30e3}),
        (WIFI, {"mcs": "ht-11+sgi", "antennas": 2}),
        ("flat", {"model": "flat", "cfo_hz": 900}),
        ("ksp", {"bound": False}),
        ("ofdma", {"bound": False}),
        ("gr-ofdm", {"bound": False, "mcs": "psk8"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_link_is_measured_in_the_receivers_own_timing_and_phase(profile, options):
    more = {"snr_db": 45, "doppler_hz": 20, "frames": 4, "payload_bytes": 90}
    result = kofdm.compare({"ours": {}}, profile, **options, **more)
    assert 0 < result.mse["ours"][0] < 3e-4
    assert all(own[0] < 1e-3 for own in [*result.ber.values(), *result.uncoded_ber.values()])


def test_a_failed_aggregate_keeps_its_good_bits():
    options = {"mcs": "vht-4", "model": "awgn", "snr_db": 10.5, "frames": 10}
    result = kofdm.compare(HELD, WIFI, **options)
    for name in result.loss:
        assert result.loss[name][0] > 0.5 and 0 < result.ber[name][0] < 0.25


def test_a_frame_that_is_never_found_is_a_guess_and_has_no_estimate():
    result = kofdm.compare(HELD, snr_db=-25, frames=5, **SHORT)
    assert result.found["held"] == 0 and result.sent["held"] == 5
    assert result.ber["held"] == result.uncoded_ber["held"] == 0.5
    assert np.isnan(result.mse["held"])


def test_dropped_samples_leave_no_truth_for_the_mse():
    radios = kofdm.Impairments(drop_every=10**6, drop_count=1)
    result = kofdm.compare({"a": {}}, snr_db=30, frames=3, impairments=radios, **SHORT)
    assert np.isnan(result.mse["a"]) and result.ber["a"] == 0


@pytest.mark.parametrize(
    ("profile", "options", "most"),
    [
        # The receiver takes the fading in some of these frames for a clock error, and resamples.
        ("wifi", {"mcs": "bpsk-1/2", "payload_bytes": 1500}, 2e-5),
        # The body has a phase of its own.
        (WIFI, {"mcs": "ht-3"}, 2e-5),
        ("siso", {"impairments": kofdm.Impairments(clock_ppm=20)}, 2e-5),
        ("siso", {"impairments": kofdm.Impairments(clock_ppm=-100), "payload_bytes": 900}, 2e-5),
        ("siso", {"impairments": kofdm.Impairments(drift_hz_per_s=1e6)}, 1e-4),
        # No estimate follows these exactly, but a truth without them is 10 dB further off.
        ("siso", {"impairments": kofdm.Impairments(linewidth_hz=50)}, 5e-3),
        ("siso", {"interferers": kofdm.Interferers(phase_step_deg=30, step_sample=700)}, 1e-2),
        ("siso", {"interferers": kofdm.Interferers(gain_step_db=3, step_sample=700)}, 1e-2),
    ],
    ids=["false clock", "ht", "clock", "resampled", "drift", "phase noise", "phase", "gain"],
)
def test_the_mse_counts_neither_the_radios_nor_their_correction(profile, options, most):
    more = {"snr_db": 35, "doppler_hz": 100, "frames": 4, "payload_bytes": 200, "mcs": "qpsk-1/2"}
    result = kofdm.compare({"ours": {}}, profile, bound=False, **more | options)
    assert result.found["ours"] == 4 and 0 < result.mse["ours"][0] < most


def test_an_estimate_that_lags_is_not_taken_for_a_resampled_frame(monkeypatch):
    receivers = {"LS": {"estimator": LeastSquares("hold"), "assume_white_noise": True}}
    options = {"snr_db": 20, "model": "tdl-c", "doppler_hz": 1500, "frames": 10, "bound": False}
    fitted = kofdm.compare(receivers, **options).mse["LS"]
    monkeypatch.setattr(alignment, "_LARGEST_DRIFT", 0)
    assert fitted == kofdm.compare(receivers, **options).mse["LS"]


def test_antenna_correlation_costs_diversity():
    options = {"snr_db": 8, "antennas": 2, "frames": 50, **SHORT}
    free, tied = (
        kofdm.compare(HELD, rx_correlation=matrix, **options).uncoded_ber["true channel"]
        for matrix in (None, [[1, 0.99], [0.99, 1]])
    )
    assert tied > 1.5 * free


def test_measured_taps_go_on_from_batch_to_batch():
    seconds = 25 * (kofdm.load_profile().frame_samples(40, "qpsk-1/2") + 400) / 10e6
    taps = kofdm.Taps(np.repeat([[1], [1e-3]], 500, 0), step_seconds=seconds / 500)
    result = kofdm.compare({"a": {}}, snr_db=20, model=taps, frames=50, **SHORT)
    assert result.loss["a"] == result.loss["true channel"] == 0.5


def test_the_interval_of_errors_in_bursts_covers_the_truth():
    generator, bits = np.random.default_rng(0), np.full(100, 1000.0)
    bursts = (generator.random((300, 100)) < 0.1) * generator.integers(1, 200, (300, 100))
    ends = np.array([intervals.error_rate(errors, bits)[1:] for errors in bursts])
    assert 0.91 < np.mean((ends[:, 0] < 0.01) & (ends[:, 1] > 0.01)) < 0.99


def test_a_point_ends_at_its_errors():
    result = kofdm.compare(HELD, snr_db=[-5, 3, 30], frames=110, errors=30, **SHORT)
    sent = result.sent["held"]
    assert (sent[0], sent[2]) == (50, 110) and 50 <= sent[1] < 110
    assert result.loss["true channel"][1] * sent[1] >= 30
    plain = kofdm.compare(HELD, snr_db=3, frames=sent[1], **SHORT)
    assert plain.ber["held"] == result.ber["held"][1]


def test_threads_processes_and_dask_agree():
    from distributed import Client

    def run(executor):
        receivers = {"ours": {}, "LMMSE": {"estimator": Lmmse(), "assume_white_noise": True}}
        options = {"snr_db": [0, 8], "frames": 30, "errors": 5, "seed": 3, **SHORT}
        return kofdm.compare(receivers, executor=executor, **options)

    threads = run(None)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        assert_same(run(processes), threads)
    with Client(n_workers=1, dashboard_address=None, host="127.0.0.1") as client:
        assert_same(run(client.get_executor()), threads)


def test_the_users_blas_threads_come_back():
    get_threads, _ = _controls()
    before = get_threads()
    with one_blas_thread(), one_blas_thread():
        assert get_threads() == 1
    assert get_threads() == before


def test_ctrl_c_keeps_the_finished_points(capsys):
    def impatient(grid):
        if grid.noise_variance < 0.003:
            raise KeyboardInterrupt
        return LeastSquares()(grid)

    receivers, options = {"a": {"estimator": impatient}}, {"model": "awgn", "frames": 2, **SHORT}
    with ThreadPoolExecutor(1) as pool, pytest.warns(RuntimeWarning, match="2 of 4 points"):
        result = kofdm.compare(
            receivers, snr_db=[10, 12, 40, 14], executor=pool, progress=True, **options
        )
    assert list(result.x) == [10, 12] and result.mse_interval["a"].shape == (2, 2)
    assert "4/8" in capsys.readouterr().err
    with pytest.raises(KeyboardInterrupt):
        kofdm.compare(receivers, snr_db=40, **options)


def test_crossings():
    curves = {"log": [1e-3, 1e-1, 0], "to zero": [0.04, 1, 0], "never": [1, 1, 1]}
    loss = {name: np.array(own) for name, own in curves.items()}
    result = kofdm.Comparison("SNR, dB", np.array([10.0, 0, 14]), 100, loss, loss)
    expected = {"log": 5, "to zero": 13, "never": np.nan}
    assert result.crossing(0.01) == pytest.approx(expected, nan_ok=True)
    for level, measure, cause in ((-20, "loss", "not in dB"), (0.1, "bler", "measure")):
        with pytest.raises(ValueError, match=cause):
            result.crossing(level, measure)


def test_each_panel_draws_its_measure(result):
    panels = result.plot(measure=["mse", "ber"]).axes
    assert list(panels[0].lines[1].get_ydata()) == list(result.mse["held"])
    assert panels[1].lines[0].get_ydata()[0] == result.ber["à, b"][0]


@pytest.mark.parametrize("as_spreadsheet", [False, True])
def test_csv_there_and_back(result, as_spreadsheet, tmp_path):
    path = tmp_path / "result.csv"
    result.to_csv(path)
    if as_spreadsheet:
        text = path.read_text("utf-8").replace(",", ";").replace(".", ",").replace("à;", "à,")
        path.write_text(f"A title\n\n{text};;\n", "utf-16")
    assert_same(kofdm.Comparison.from_csv(path), result)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("receiver", "name", "header"),
        ("ber_low", "other", "column 'ber_low'"),
        ("held,30,30", "held,30,many", "line 6: frames must be a number"),
        ("held,30,", "held,31,", "same values of snr_db"),
        ("held,30,", ",30,", "line 6: receiver is missing"),
        ("held,30,", "held,", "line 6 has"),
    ],
)
def test_a_wrong_csv_is_named(result, old, new, cause, tmp_path):
    path = tmp_path / "result.csv"
    result.to_csv(path)
    path.write_text(path.read_text("utf-8").replace(old, new, 1), "utf-8")
    with pytest.raises(ValueError, match=cause):
        kofdm.Comparison.from_csv(path)


def test_the_worked_example(tmp_path):
    script, stem = ROOT / "examples/compare_estimators.py", tmp_path / "out"
    command = [sys.executable, script, "--frames=4", f"--output={stem}"]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    mse = kofdm.Comparison.from_csv(f"{stem}.csv").mse
    assert (mse["least squares"] > 2 * mse["2-D LMMSE"]).all()
    assert max(mse["Kalman EM"][-1], mse["kofdm"][-1]) < mse["2-D LMMSE"][-1]
    assert stem.with_suffix(".png").stat().st_size > 10_000
