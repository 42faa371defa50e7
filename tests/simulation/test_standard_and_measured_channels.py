"""3GPP's TDL models against their tables, and measured taps against plain convolution."""

import numpy as np
import pytest
from gnuradio import blocks, kofdm
from gnuradio.kofdm._config.tdl import TDL_MODELS
from gnuradio.kofdm._simulation import receive as play
from gnuradio.kofdm._studies.symbols import gaussian
from scipy.special import j0

QUIET = {"snr_db": 200}
K_FACTORS_DB = {"tdl-d": 13.3, "tdl-e": 22}


@pytest.mark.parametrize("model", TDL_MODELS)
def test_the_delay_spread_is_the_one_asked_for(model):
    """From impulse responses. The tolerance of 4 % is three standard errors of 600 draws."""
    spread, length, draws = 8, 256, 600
    pulse = np.zeros(length, complex)
    pulse[16:25] = np.hanning(11)[1:-1]  # Its spectrum stays where the delays' filters are flat.
    options = {"delay_spread_s": spread / 10e6, "doppler_hz": 0, "redraw_every": length, **QUIET}
    heard = kofdm.simulate_channel(np.tile(pulse, draws), model, **options)

    def variance(powers):
        return np.cov(np.arange(length), aweights=powers, ddof=0)

    profile = np.mean(abs(heard.reshape(draws, length)) ** 2, 0)
    measured = np.sqrt(variance(profile) - variance(abs(pulse) ** 2))
    assert measured == pytest.approx(spread, rel=0.04)


@pytest.mark.parametrize("model", TDL_MODELS)
def test_powers_k_factor_and_doppler_spectrum(model):
    """Each tolerance is about four standard errors of 200 draws of four Doppler cycles."""
    table, length, draws, cycles = TDL_MODELS[model], 800, 200, 0.005
    options = {"delay_spread_s": 0, "doppler_hz": cycles * 10e6, "redraw_every": length}
    silence = np.zeros(length * draws, complex)
    _, gains = kofdm.simulate_channel(silence, model, return_taps=True, **options)
    gains = gains.reshape(draws, length, -1)[:, ::8]
    rayleigh = gains[..., -len(table.delays) :]
    levels = 10 * np.log10(np.mean(abs(rayleigh) ** 2, (0, 1))) - table.powers_db
    assert np.ptp(levels) < 1
    assert np.mean(abs(gains) ** 2) * gains.shape[-1] == pytest.approx(1, abs=0.04)

    lags = np.arange(1, 50)
    unit = rayleigh / np.sqrt(np.mean(abs(rayleigh) ** 2, (0, 1)))
    correlation = [np.mean(unit[:, lag:] * unit[:, :-lag].conj()) for lag in lags]
    assert correlation == pytest.approx(j0(2 * np.pi * cycles * 8 * lags), abs=0.03)

    if model in K_FACTORS_DB:
        first = gains[..., 0] + gains[..., 1]
        # The method of moments needs only the tap's power.
        power = abs(first) ** 2
        steady = np.sqrt(power.mean() ** 2 - power.var())
        k_factor_db = 10 * np.log10(steady / (power.mean() - steady))
        assert k_factor_db == pytest.approx(K_FACTORS_DB[model], abs=0.5)
        turn = np.angle(np.vdot(gains[:, :-1, 0], gains[:, 1:, 0])) / (2 * np.pi * 8)
        assert turn == pytest.approx(0.7 * cycles, rel=1e-3)


def test_a_profile_gives_the_sample_rate():
    sent = kofdm.transmit([b"x"], "flat")
    rate = kofdm.load_profile("flat").sample_rate
    by_profile, by_rate, by_default = (
        kofdm.simulate_channel(sent, "flat", **options)
        for options in ({"profile": "flat"}, {"sample_rate": rate}, {})
    )
    assert np.array_equal(by_profile, by_rate) and not np.allclose(by_profile, by_default)


def test_still_taps_convolve():
    sent, taps = gaussian(np.random.default_rng(0), 300), np.array([2, 0, 1j])
    expected = np.convolve(sent, taps)[:300]
    as_given = kofdm.simulate_channel(sent, kofdm.Taps(taps, normalize=False), **QUIET)
    assert as_given[0] == pytest.approx(expected, abs=1e-5)
    assert kofdm.simulate_channel(sent, taps, **QUIET)[0] == pytest.approx(expected / 5**0.5, 1e-4)


def test_taps_play_forth_and_back_through_fresh_channels():
    taps = kofdm.Taps([[0], [1], [3]], step_seconds=8e-6, start_s=8e-6, normalize=False)
    heard = kofdm.simulate_channel(np.ones(400, complex), taps, redraw_every=70, **QUIET)
    expected = np.interp(np.arange(400), 80 * np.arange(6), [1, 3, 1, 0, 1, 3])
    assert heard[0] == pytest.approx(expected, abs=1e-5)


def test_the_true_gains_of_a_model_give_its_samples_again():
    sent, delays = gaussian(np.random.default_rng(1), 2, 2000), [0, 130e-9, 420e-9]
    paths, options = [kofdm.Path(delay, 0, 2000) for delay in delays], {"rx_antennas": 3, **QUIET}
    heard, gains = kofdm.simulate_channel(sent, paths, return_taps=True, **options)
    taps = kofdm.Taps(gains, delays_s=delays, normalize=False)
    assert kofdm.simulate_channel(sent, taps, **options) == pytest.approx(heard, abs=0.01)


def through_block(sent, *model, **options):
    sink = blocks.vector_sink_c()
    play([sent.astype("c8")], kofdm.fading_channel(*model, **options, **QUIET), sink, ports=())
    return np.array(sink.data())


def test_the_block_takes_them_too():
    sent = gaussian(np.random.default_rng(2), 500)
    assert through_block(sent, [0.6, 0.8j]) == pytest.approx(
        np.convolve(sent, [0.6, 0.8j])[:500], abs=1e-5
    )
    table = TDL_MODELS["tdl-b"]
    taps = zip(table.delays, table.powers_db, strict=True)
    by_paths = through_block(sent, [kofdm.Path(5e-8 * delay, db, 100) for delay, db in taps])
    assert through_block(sent, "tdl-b", delay_spread_s=5e-8) == pytest.approx(by_paths)


@pytest.mark.parametrize(("profile", "antennas"), [("siso", 1), ("alamouti", 2)])
def test_a_received_channel_can_be_played_again(profile, antennas):
    sent, options = kofdm.transmit([bytes(400)], profile), {"rx_antennas": antennas, "snr_db": 45}

    def channel(model, **more):
        heard = kofdm.simulate_channel(np.pad(sent, ((0, 0), (50, 0))), model, **options, **more)
        return kofdm.receive(heard, profile, details=True)[0].channel

    first = channel("tdl-c", doppler_hz=200)
    again = abs(channel(kofdm.Taps.from_channel(first, profile)))
    # The timing and the level are the receiver's own, so only the shape can agree: to -25 dB.
    shapes = [own / np.linalg.norm(own) for own in (abs(first), again)]
    assert np.sum((shapes[0] - shapes[1]) ** 2) < 0.003


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (np.ones((5, 2, 3)), {}, r"must have the shape .* not \(5, 2, 3\)"),
        (np.ones((0, 3)), {}, "must have the shape"),
        (np.ones((3, 1000)), {}, "first axis is time"),
        (np.array([[1, 0], [1, np.nan]]), {}, r"\[1, 1\] is NaN"),
        ([1, np.inf], {}, "infinite"),
        ([[1, 2], [1]], {}, "regular"),
        (np.zeros(3), {}, "all zero"),
        (np.ones((5, 2, 1, 3)), {}, "2 receive and 1 transmit antennas"),
        (np.ones(3), {"doppler_hz": 5}, "own doppler_hz"),
        ("epa", {"delay_spread_s": 1e-7}, "tdl-a to tdl-e"),
        ("tdl-a", {"delay_spread_s": 300}, "in seconds"),
        ("tdl_a", {}, "did you mean 'tdl-"),
    ],
)
def test_a_wrong_channel_is_named(model, options, cause):
    with pytest.raises(ValueError, match=cause):
        kofdm.simulate_channel(np.ones(9, complex), model, **options)


def test_wrong_axes_of_taps_are_named():
    with pytest.raises(ValueError, match="each of the 3 taps"):
        kofdm.Taps(np.ones(3), delays_s=[0, 1e-7])
    with pytest.raises(ValueError, match="56 subcarriers on its last axis, not 52"):
        kofdm.Taps.from_channel(np.ones((4, 56)))
    with pytest.raises(ValueError, match="reshape a PDU"):
        kofdm.Taps.from_channel(np.ones(4 * 52))
