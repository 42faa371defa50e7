"""`kofdm.compare`, its bound and the NumPy estimators, on 802.11ax and at 40 MHz."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm import estimators
from gnuradio.kofdm._studies.body_detector import _detect_pairs
from gnuradio.kofdm._studies.symbols import gaussian, modulate
from scipy.special import erfc

WIFI, WIDE = kofdm.load_profile("wifi", 20e6), kofdm.load_profile("wifi-40")


def he(*values, **named):
    return replace(WIFI, he=kofdm.He(*values, **named))


@pytest.mark.parametrize(
    ("profile", "mcs", "model"),
    [
        (he(1, midamble=10), "he-3", "moving"),
        (he(midamble=10), "he-0x2", "moving"),
        (he(4, 3.2, midamble=10), "he-1+stbc", "moving"),
        (he(extension_us=16), "he-4x2+ldpc+dcm", "moving"),
        (WIFI, "he-0+dcm+er", "moving"),
        (he(ru=106), "he-0+er", "moving"),
        (WIFI, "he-10+stbc+ldpc", "moving"),
        (WIFI, "he-11+ldpc", "highway-nlos"),  # Its paths lie between the samples.
        (WIDE, "ht-5+40+sgi", "moving"),
        (WIDE, "vht-4x2+40", "moving"),
        (WIDE, "vht-9+stbc+ldpc+40", "moving"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_measure_of_every_mode(profile, mcs, model):
    options = {"snr_db": [-20, 50], "doppler_hz": 20, "antennas": 2, "payload_bytes": 700}
    result = kofdm.compare({"ours": {}}, profile, mcs=mcs, model=model, frames=2, **options)
    for name in ("ours", "true channel"):
        assert list(result.loss[name]) == [1, 0]
        assert result.ber[name] == pytest.approx([0.5, 0], abs=0.03)
        assert result.uncoded_ber[name][1] < 0.005
    assert result.mse["ours"][1] < 1e-4


@pytest.mark.parametrize(
    ("profile", "mcs", "share"),
    [(WIFI, "he-1", 242 / 256), (he(ru=106), "he-0+er", 53 / 256), (WIDE, "ht-1+40", 114 / 128)],
)
def test_the_bound_has_the_textbooks_error_rate_in_white_noise(profile, mcs, share):
    """A bit of QPSK is wrong with the probability Q(√SNR), and BPSK needs half of that SNR."""
    snr_db = 10 * np.log10(3 * share)
    result = kofdm.compare({"ours": {}}, profile, mcs=mcs, model="awgn", snr_db=snr_db, frames=10)
    # Four standard errors of 80,000 bits.
    assert result.uncoded_ber["true channel"] == pytest.approx(erfc(1.5**0.5) / 2, rel=0.07)


@pytest.mark.parametrize("mcs", ["he-7+ldpc", "he-7+stbc+ldpc"])
def test_fast_fading_leaves_the_bound_no_floor(mcs):
    """At 3 kHz the ICI is 26 dB down, which spoils 1.5e-3 of the bits without STBC. With STBC,
    Alamouti's combiner would leave crosstalk that is 21 dB down."""
    options = {"snr_db": 60, "doppler_hz": 3000, "antennas": 2, "frames": 8}
    result = kofdm.compare({"ours": {}}, WIFI, mcs=mcs, **options)
    assert result.uncoded_ber["true channel"] < 2e-4


@pytest.mark.parametrize("bits", [1, 2, 4])
def test_two_streams_get_the_llrs_of_an_exhaustive_search(bits):
    heard, first, second = gaussian(np.random.default_rng(bits), 3, 1, 2, 20)
    labels = np.array(list(itertools.product((0, 1), repeat=2 * bits)), np.uint8)
    a, b = modulate(labels.reshape(-1, 2, bits)).T[..., None, None]
    distances = (abs(heard - first * a - second * b) ** 2).sum(1)
    wanted = [distances[bit == 0].min(0) - distances[bit == 1].min(0) for bit in labels.T]
    llrs = _detect_pairs(heard, first, second, 1, bits)
    assert llrs.swapaxes(1, 2).reshape(2 * bits, -1) == pytest.approx(np.array(wanted), abs=1e-4)


@pytest.mark.parametrize("mcs", ["he-3", "ht-3", "qam16-1/2", "qam16-1/2+40"])
def test_a_frame_in_a_half_is_refused(mcs):
    with pytest.raises(ValueError, match="use the profile wifi at 20 MS/s"):
        kofdm.compare({"ours": {}}, WIDE, mcs=mcs, snr_db=20)


@pytest.mark.parametrize(
    ("profile", "mcs"),
    [(he(1, midamble=10), "he-3"), (he(ru=106), "he-0+er"), (WIFI, "he-3"), (WIDE, "ht-3+40")],
)
def test_the_numpy_estimators_read_the_frames(profile, mcs):
    told = {"doppler_hz": 20, "profile": profile}
    rivals = {
        "least squares": estimators.LeastSquares(),
        "held": estimators.LeastSquares("hold"),
        "LMMSE": estimators.Lmmse(**told),
        "Kalman EM": estimators.KalmanEm(**told),
        "averaging": estimators.SpectralTemporalAveraging(),
        "constructed pilots": estimators.constructed_data_pilots,
    }
    receivers = {name: {"estimator": own} for name, own in rivals.items()}
    options = {"snr_db": 30, "doppler_hz": 20, "payload_bytes": 700, "frames": 3, "bound": False}
    result = kofdm.compare(receivers, profile, mcs=mcs, **options)
    assert {name: loss[0] for name, loss in result.loss.items()} == dict.fromkeys(rivals, 0)
    # The noise is 30 dB down, and those that know the delays average it over the subcarriers.
    assert max(result.mse["LMMSE"], result.mse["Kalman EM"]) < 3e-4
    assert result.mse["least squares"] < 1e-2


def test_an_estimator_with_another_links_profile_says_so():
    sent = kofdm.transmit([bytes(50)], WIFI, mcs="he-3")
    with pytest.warns(RuntimeWarning, match="give the estimator the link's profile"):
        assert not kofdm.receive(sent, WIFI, estimator=estimators.Lmmse())
