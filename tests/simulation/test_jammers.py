"""The channel's noise jammers, against their power, spectrum and rank."""

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm import Interferers, Jammer
from scipy import signal
from support.channel import RATE, alone, decibels


def jamming(count, *jammers, **options):
    return alone(count, {"jammers": jammers}, **options)


def eigenvalues(heard, size):
    """Of the covariance across the antennas in each of `size` bins, the largest first."""
    spectra = np.fft.fft(heard.reshape(len(heard), -1, size) * signal.get_window("hann", size))
    return np.linalg.eigvalsh(np.einsum("atf,btf->fab", spectra, spectra.conj()))[:, ::-1]


@pytest.mark.parametrize("bandwidth_hz", [None, 9.9e6, 1e6])
@pytest.mark.parametrize("taps", [1, 5])
def test_every_antenna_hears_gaussian_noise_of_the_level(bandwidth_hz, taps):
    heard = jamming(60_000, Jammer(14, 2e6, bandwidth_hz, taps), rx_antennas=3, signal_power=2)
    assert [decibels(antenna) for antenna in heard] == pytest.approx([14] * 3, abs=0.2)
    assert np.mean(abs(heard) ** 4) / np.mean(abs(heard) ** 2) ** 2 == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(("centre", "width"), [(0, RATE), (-2e6, 1e6), (4.5e6, 4e6)])
def test_the_spectrum_is_butterworths(centre, width):
    heard = jamming(200_000, Jammer(0, centre, width))
    hertz, density = signal.welch(heard, RATE, nperseg=512, detrend=False, return_onesided=False)
    ratio = np.tan(np.pi * (hertz - centre) / RATE) / np.tan(np.pi * width / 2 / RATE)
    expected = 1 / (1 + ratio**16 * (width < RATE))
    within = expected > 1e-5
    error_db = 10 * np.log10(density * RATE * expected.mean() / expected)[within]
    assert abs(error_db).max() < 0.8  # Five standard deviations.


def test_the_narrowest_jammer_has_its_level_from_the_first_sample():
    heard = [jamming(1, *[Jammer(0, 0, RATE / 1e4, 2)] * 2, seed=seed) for seed in range(12)]
    assert decibels(np.array(heard)) == pytest.approx(3, abs=3.5)


@pytest.mark.parametrize("count", [1, 2])
def test_each_jammer_adds_one_to_the_rank_at_each_frequency(count):
    values = eigenvalues(jamming(40 * 512, *[Jammer(0, taps=3)] * count, rx_antennas=4), 512)
    assert (values[:, count - 1] > 1e-2 * values[:, 0]).all()
    assert (values[:, count] < 1e-3 * values[:, 0]).all()


@pytest.mark.parametrize("taps", [1, 2, 3])
def test_over_the_whole_band_the_rank_is_the_number_of_taps_through_fresh_channels(taps):
    heard = jamming(2000, Jammer(0, taps=taps), rx_antennas=4, period=300)
    assert np.linalg.matrix_rank(heard, tol=1e-3) == taps


def test_a_jammer_depends_neither_on_the_one_before_nor_on_the_one_after():
    first, second = Jammer(0, taps=2), Jammer(5, 1e6, 1e6)
    apart = jamming(1000, first) + jamming(1000, Jammer(None, 0, 1e5, 9), second)
    np.testing.assert_allclose(jamming(1000, first, second), apart, atol=1e-5)


@pytest.mark.parametrize(
    ("start", "duration", "end"), [(100, 250, 350), (0, 9, 9), (70, None, 500)]
)
@pytest.mark.parametrize(("model", "latency"), [("awgn", 0), ("eva", 15)])
def test_a_stretch_of_each_frame_is_jammed_until_the_next_tag(start, duration, end, model, latency):
    def heard(jammer):
        options = {"snr_db": np.inf, "interferers": Interferers(jammers=[jammer])}
        return kofdm.simulate_channel(np.zeros(1500, complex), model, redraw_every=500, **options)

    place = np.arange(1500)
    is_on = (place % 500 >= start) & (place % 500 < end)
    is_on &= (place % 500 < 500 - latency) | (place >= 1000)
    stretch = Jammer(0, start_sample=start, duration_samples=duration)
    np.testing.assert_array_equal(heard(stretch), heard(Jammer(0)) * is_on)


def test_without_a_tag_no_stretch_begins():
    assert not jamming(100, Jammer(0, duration_samples=50)).any()
