"""The channel block against the closed forms of its statistics."""

import numpy as np
import pytest
from gnuradio import kofdm
from scipy.special import j0, struve
from support.channel import run
from support.links import gaussian


@pytest.mark.parametrize(
    ("spectrum", "doppler_hz"), [("jakes", 2e4), ("one_sided", -2e4), ("line", 2e4)]
)
def test_the_autocorrelation_is_the_spectrums(spectrum, doppler_hz):
    output, _ = run([np.ones(400 * 3000)], [kofdm.Path(0, 0, doppler_hz, spectrum)], period=400)
    draws = output.reshape(-1, 400)
    x = 2 * np.pi * doppler_hz / 10e6 * np.arange(400)
    expected = {"jakes": j0(x), "one_sided": j0(x) + 1j * struve(0, x), "line": np.exp(1j * x)}
    np.testing.assert_allclose(
        np.mean(draws * draws[:, :1].conj(), 0), expected[spectrum], atol=0.06
    )
    assert (np.diff(draws) != 0).all()


def test_the_moving_link_has_rayleigh_taps_with_kronecker_correlation():
    tx, rx = np.array([[1, 0.8j], [-0.8j, 1]]), np.array([[1, 0.5], [0.5, 1]])
    *_, gains = run(
        np.zeros((2, 4000)), period=1, rx_antennas=2, tx_correlation=tx, rx_correlation=rx
    )
    powers = np.exp(-0.2 * np.arange(8)) / np.exp(-0.2 * np.arange(8)).sum()
    np.testing.assert_allclose(
        gains.T @ gains.conj() / 4000, np.kron(np.kron(rx, tx), np.diag(powers)), atol=0.015
    )
    assert np.mean(abs(gains.reshape(-1, 8)) ** 2 < 0.1 * powers) == pytest.approx(
        1 - np.exp(-0.1), rel=0.08
    )


def test_the_output_is_the_input_under_the_true_gains_however_it_is_cut():
    inputs = gaussian(np.random.default_rng(0), 2, 3000)
    *outputs, gains = run(inputs, rx_antennas=3, doppler_hz=3e4, period=700)
    delayed = np.array([[np.pad(x, (delay, 0))[:3000] for delay in range(8)] for x in inputs])
    np.testing.assert_allclose(
        outputs, np.einsum("nrtp,tpn->rn", gains.reshape(-1, 3, 2, 8), delayed), atol=1e-5
    )
    np.testing.assert_array_equal(
        run(inputs, rx_antennas=3, doppler_hz=3e4, period=700, chunk=13)[:3], outputs
    )


@pytest.mark.parametrize("frequency", [-0.4, 0.1, 0.41])
def test_a_path_between_samples_is_a_pure_delay(frequency):
    paths = [kofdm.Path(2.3e-7, spectrum="line")]
    time = np.arange(200)
    output, gains = run([np.exp(2j * np.pi * frequency * time)], paths, cfo_hz=1e4)
    late = time - 2.3 - kofdm.fading_channel(paths).latency()
    expected = gains * np.exp(2j * np.pi * (frequency * late + 1e-3 * time))
    np.testing.assert_allclose(output[40:], expected[40:], atol=0.01)


def test_the_noise_is_white_gaussian_at_the_stated_level():
    noise, _ = run([np.zeros(200_000)], "awgn", snr_db=10, signal_power=2)
    assert np.mean(abs(noise) ** 2) == pytest.approx(0.2, rel=0.01)
    assert np.mean(abs(noise) ** 4) == pytest.approx(2 * 0.2**2, rel=0.02)
    assert max(abs(np.mean(noise[1:] * noise[:-1].conj())), abs(np.mean(noise**2))) < 0.002


def impaired(samples, **impairments):
    return run([samples], "awgn", signal_power=1, impairments=kofdm.Impairments(**impairments))


def test_a_clock_error_stretches_the_signal():
    output, gains = impaired(np.exp(0.6j * np.pi * np.arange(50_000)), clock_ppm=200)
    expected = gains * np.exp(0.6j * np.pi * (np.arange(50_011) / 1.0002 - 40))
    np.testing.assert_allclose(output[80:], expected[80:], atol=0.005)


def test_phase_noise_and_drift():
    noisy, _ = impaired(np.ones(400_000), linewidth_hz=1000)
    assert np.var(np.angle(noisy[100::100] / noisy[:-100:100])) == pytest.approx(
        2 * np.pi * 1e-2, rel=0.07
    )
    drifting, _ = impaired(np.ones(10_000), drift_hz_per_s=1e7)
    assert np.angle(drifting[-1] / drifting[-2]) / (2 * np.pi) * 10e6 == pytest.approx(
        1e4, rel=0.01
    )


def test_dc_image_converter_and_drops():
    tone = np.exp(2j * np.pi * np.arange(1000) / 10)
    spectrum = abs(np.fft.fft(impaired(tone, dc_db=6, iq_gain_db=1, iq_phase_deg=3)[0])) / 1000
    ratio = 10**0.05 * np.exp(1j * np.radians(3))
    np.testing.assert_allclose(
        spectrum[[0, 100, -100]], [10**0.3, 1, abs((1 - ratio) / (1 + ratio))], rtol=1e-3
    )
    levels = np.unique(
        impaired(2 * gaussian(np.random.default_rng(1), 1000), clip_db=0, bits=2)[0].real
    )
    np.testing.assert_allclose(
        levels, np.sqrt(0.5) * np.array([-0.75, -0.25, 0.25, 0.75]), rtol=1e-6
    )
    kept, gains = impaired(np.arange(20), drop_every=10, drop_count=3)
    np.testing.assert_allclose(kept / gains, [*range(7), *range(10, 17)], atol=1e-5)
