"""Each interferer of the channel block, measured at its output."""

import dataclasses

import numpy as np
import pytest
from gnuradio import blocks, gr, kofdm
from gnuradio.kofdm import Collision, Interferers, Jammer, Tone
from scipy import ndimage, signal, special
from support.channel import RATE, alone, decibels, run
from support.links import SIGNAL_POWER, gaussian

ADDED = {
    "tones": {"tones": [Tone(1e6, 0, 1e6), Tone(-2e6, -3, 0, 1e3, 5e4)]},
    "impulses": {"impulse_db": 10, "impulse_samples": 4, "impulses_per_s": 1e5},
    "bursts": {"burst_db": 5, "burst_s": 10e-6, "bursts_per_s": 5e4},
    "neighbour": {"neighbour_db": 16},
    "jammers": {
        "jammers": [Jammer(0, 1e6, 3e5, 3), Jammer(3, start_sample=50, duration_samples=99)]
    },
    "collisions": {"collisions": [Collision(np.exp(1j * np.arange(900) ** 2), 0, 750, 1e4, 3)]},
}
ALL = Interferers(
    **{name: value for fields in ADDED.values() for name, value in fields.items()},
    agc_step_db=20,
    tx_image_db=-20,
    phase_step_deg=70,
    gain_step_db=-3,
    step_sample=300,
)


def frequencies(samples):
    return np.angle(samples[..., 1:] * samples[..., :-1].conj()) / (2 * np.pi) * RATE


def events(samples, length):
    """The starts of all, and the samples of those that do not overlap."""
    places = [place for (place,) in ndimage.find_objects(ndimage.label(samples != 0)[0])]
    single = [samples[place] for place in places if place.stop - place.start == length]
    return np.array([place.start for place in places]), np.array(single)


def test_tones_have_their_frequencies_and_levels_through_fresh_channels():
    tones = [Tone(1.23e6, 10), Tone(-4e6, -19), Tone(2e6, None)]
    heard = alone(10_000, {"tones": tones}, signal_power=3, period=700)
    expected = np.zeros(10_000)
    expected[[1230, -4000]] = 10 ** (10 / 20), 10 ** (-19 / 20)
    np.testing.assert_allclose(abs(np.fft.fft(heard)) / 10_000, expected, atol=1e-4)


def test_a_tone_drifts_and_moves_with_the_receivers_oscillator():
    heard = alone(50_000, {"tones": [Tone(-1e6, 0, 2e6)]}, cfo_hz=3e4)
    line = np.polyfit(np.arange(49_999) / RATE, frequencies(heard).astype(float), 1)
    assert line == pytest.approx([2e6, -1e6 + 3e4], rel=1e-3)


def test_a_tones_linewidth_is_that_of_a_lorentzian_line_and_each_tone_has_its_own():
    tones = [Tone(1e6, 0, linewidth_hz=2e4), Tone(1e6, 0, linewidth_hz=2e4)]
    first = alone(200_000, {"tones": tones[:1]})
    np.testing.assert_allclose(abs(first), 1, rtol=1e-5)
    for lag in (10, 100, 300):
        expected = np.exp((2j * np.pi * 1e6 - np.pi * 2e4) * lag / RATE)
        assert np.mean(first[lag:] * first[:-lag].conj()) == pytest.approx(expected, abs=0.05)
    assert np.var(frequencies(first)) == pytest.approx(2e4 * RATE / (2 * np.pi), rel=0.02)
    second = alone(200_000, {"tones": tones}) - first
    np.testing.assert_allclose(abs(second), 1, rtol=1e-5)
    assert abs(np.mean(first * second.conj())) < 0.1


def test_an_fm_carrier_has_bessels_sidebands():
    heard = alone(
        10_000, {"tones": [Tone(1e6, 0, fm_deviation_hz=75e3, fm_rate_hz=15e3)]}, period=700
    )
    orders, expected = np.arange(-20, 21), np.zeros(10_000)
    expected[1000 + 15 * orders] = abs(special.jv(orders, 75e3 / 15e3))
    np.testing.assert_allclose(abs(np.fft.fft(heard)) / 10_000, expected, atol=1e-4)


@pytest.mark.parametrize(("delay_s", "clock_ppm"), [(0, 0), (0.5 / RATE, 0), (0.5 / RATE, -1)])
def test_the_transmitter_steps_at_a_sample_of_each_frame_whatever_the_latency(delay_s, clock_ppm):
    sent = np.ones((2, 1500), complex)
    sent[:, np.arange(1500) % 500 >= 400] = 0
    gain = np.where(np.arange(1500) % 500 >= 200, 0.5j, 1)
    options = {"redraw_every": 500, "snr_db": 10, "impairments": kofdm.Impairments(clock_ppm)}
    step = Interferers(phase_step_deg=90, gain_step_db=20 * np.log10(0.5), step_sample=200)
    heard = kofdm.simulate_channel(sent, [kofdm.Path(delay_s)], interferers=step, **options)
    expected = kofdm.simulate_channel(sent * gain, [kofdm.Path(delay_s)], **options)
    np.testing.assert_allclose(heard, expected, atol=0.01)


def test_impulses_are_white_and_come_at_random_with_their_level_length_and_rate():
    heard = alone(500_000, {"impulse_db": 30, "impulse_samples": 4, "impulses_per_s": 2e4})
    starts, impulses = events(heard, 4)
    assert len(starts) == pytest.approx(1000, rel=0.1)  # Three standard deviations.
    assert len(impulses) > 0.97 * len(starts)
    np.testing.assert_allclose(abs(impulses), 10**1.5, rtol=1e-4)
    assert abs(np.mean(impulses[:, 1:] / impulses[:, :-1])) < 0.06
    assert np.std(np.diff(starts)) == pytest.approx(500, rel=0.15)  # Exponential pauses.


def test_bursts_have_their_level_length_and_rate_all_over_the_band():
    heard = alone(1_000_000, {"burst_db": 5, "burst_s": 10e-6, "bursts_per_s": 1e4})
    starts, bursts = events(heard, 100)
    # A Poisson process leaves the band free for exp(-rate * length) of the time.
    assert len(starts) == pytest.approx(1000 * np.exp(-0.1), rel=0.1)
    assert len(bursts) > 0.85 * len(starts)
    np.testing.assert_allclose(abs(bursts), 10**0.25, rtol=1e-4)
    centres = frequencies(bursts).mean(1)
    assert np.quantile(centres, [0, 0.25, 0.5, 0.75, 1]) == pytest.approx(
        np.linspace(-4.5e6, 4.5e6, 5), abs=0.4e6
    )


def test_a_burst_is_bluetooths_gfsk():
    _, bursts = events(alone(200_000, {"burst_db": 0}), 1000)
    assert len(bursts) >= 10
    for measured in frequencies(bursts):
        swing = measured - (measured.max() + measured.min()) / 2
        bits = np.sign(swing[4::10])
        assert 25 < np.count_nonzero(np.diff(bits)) < 75
        # On a grid ten times as fine. BT 0.5 is a Gaussian of √(ln 2) / π bits.
        ideal = ndimage.gaussian_filter1d(np.repeat(bits, 100), 100 * np.sqrt(np.log(2)) / np.pi)
        np.testing.assert_allclose(swing[10:-10], 160e3 * ideal[10::10][10:-10], atol=4e3)


def test_the_neighbour_is_steady_gaussian_noise_at_the_lower_edge():
    heard = alone(200 * 1024, {"neighbour_db": 16})
    assert decibels(heard) == pytest.approx(-7, abs=0.3)
    assert np.mean(abs(heard) ** 4) / np.mean(abs(heard) ** 2) ** 2 == pytest.approx(2, rel=0.05)
    powers = np.mean(abs(heard.reshape(-1, 8, 32)) ** 2, (0, 2))
    assert powers.max() / powers.min() < 1.2
    _, density = signal.welch(heard, nperseg=64, detrend=False, return_onesided=False)
    over_signal = 10 * np.log10(density * 52 / 64)
    # As measured in the pauses of the generated recording `neighbour.ci16`.
    recorded = {-26: 2.6, -25: 3.1, -22: -1.3, -18: -6, -14: -11.6, -10: -16}
    assert over_signal[list(recorded)] == pytest.approx(list(recorded.values()), abs=1.6)
    assert over_signal[[-30, -27]] == pytest.approx([-7.8, -2.1], abs=2.5)  # The side lobes.
    assert over_signal[:27].max() < -24


def test_the_agc_raises_signal_noise_and_tones_after_each_tag():
    inputs = gaussian(np.random.default_rng(0), 1, 3000)
    options = {"period": 700, "snr_db": 0, "rx_antennas": 2}
    steady = Interferers(tones=[Tone(1e6, 0)], agc_step_samples=90)
    *plain, _ = run(inputs, interferers=steady, **options)
    *loud, _ = run(inputs, interferers=dataclasses.replace(steady, agc_step_db=20), **options)
    np.testing.assert_allclose(loud, plain * np.where(np.arange(3000) % 700 < 90, 10, 1), rtol=1e-5)


def test_the_transmitters_image_passes_the_channel_and_its_cfo():
    sent = np.exp(2j * np.pi * np.arange(1000) / 10)
    heard, _ = run([sent], "awgn", cfo_hz=2e5, interferers=Interferers(tx_image_db=-21))
    expected = np.zeros(1000)
    expected[[120, -80]] = 1, 10 ** (-21 / 20)
    np.testing.assert_allclose(abs(np.fft.fft(heard)) / 1000, expected, atol=1e-4)


def test_the_converter_clips_the_interferers():
    heard = alone(1000, {"tones": [Tone(1e5, 20)]}, impairments=kofdm.Impairments(clip_db=0))
    assert heard.real.max() == pytest.approx(np.sqrt(0.5))


@pytest.mark.parametrize(
    "fields",
    [{"tones": [Tone(1e6, 0)]}, ADDED["impulses"], ADDED["bursts"], ADDED["neighbour"]],
    ids=["tones", "impulses", "bursts", "neighbour"],
)
def test_the_antennas_hear_the_same_with_independent_phases(fields):
    ratios = []
    for seed in range(12):
        heard = alone(2000, fields, rx_antennas=4, seed=seed)
        first = heard[:, np.flatnonzero(heard[0])[0]]
        ratios.extend(first[1:] / first[0])
    assert np.median(np.abs(ratios)) == pytest.approx(1, abs=1e-4)
    assert abs(np.mean(ratios)) < 0.45  # 2.7 times the root mean square for 36 random phases.


def test_each_is_added_without_changing_the_others_or_the_fading_or_the_noise():
    inputs = gaussian(np.random.default_rng(0), 1, 5000)
    clean, _ = run(inputs, snr_db=10, period=700)
    together = dataclasses.replace(
        ALL, agc_step_db=0, tx_image_db=None, phase_step_deg=0, gain_step_db=0
    )
    dirty, _ = run(inputs, snr_db=10, period=700, interferers=together)
    apart = sum(alone(5000, fields, period=700) for fields in ADDED.values()) * np.sqrt(
        SIGNAL_POWER
    )
    np.testing.assert_allclose(dirty, clean + apart, atol=1e-5)


def test_they_depend_on_the_seed_and_not_on_the_cuts():
    inputs = gaussian(np.random.default_rng(0), 2, 5000)
    options = {"interferers": ALL, "period": 700, "rx_antennas": 2}
    np.testing.assert_array_equal(run(inputs, **options)[:2], run(inputs, chunk=13, **options)[:2])
    for fields in ADDED.values():
        first, second = (alone(5000, fields, period=700, seed=seed) for seed in (1, 2))
        assert decibels(first - second) > -20


def in_runs(channel, *steps):
    """Runs one flowgraph on 1,234 zeros after each step."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_c(np.zeros(1234))
    graph.connect(source, channel, sink)
    for step in steps:
        step()
        source.rewind()
        graph.run()
    return np.reshape(sink.data(), (len(steps), 1234))


def test_they_carry_on_through_a_new_start_and_through_being_set_again():
    channel = kofdm.fading_channel(snr_db=np.inf, interferers=ALL)
    pieces = in_runs(channel, lambda: None, lambda: None, lambda: channel.set_interferers(ALL))
    whole, _ = run([np.zeros(3 * 1234)], interferers=ALL)
    np.testing.assert_array_equal(pieces.ravel(), whole)


def test_a_level_is_set_and_turned_off_and_a_refusal_changes_nothing():
    channel = kofdm.fading_channel(snr_db=np.inf, signal_power=1)

    def refused():
        with pytest.raises(ValueError, match="burst_s"):
            channel.set_interferers(Interferers([Tone(1e6, 0)], burst_s=0))

    pieces = in_runs(
        channel,
        lambda: channel.set_interferers(Interferers([Tone(1e6, -20)])),
        lambda: channel.set_interferers(Interferers([Tone(1e6, 20)])),
        refused,
        lambda: channel.set_interferers(ALL),
        lambda: channel.set_interferers(None),
    )
    assert [decibels(piece) for piece in pieces[:3]] == pytest.approx([-20, 20, 20], abs=0.01)
    np.testing.assert_allclose(frequencies(pieces[:3].ravel()), 1e6, atol=10)
    assert not pieces[4].any()


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("tones", {"tones": Tone(0, 0)}),
        ("tones", {"tones": [(1e6, 0)]}),
        ("frequency_hz", {"tones": [Tone(5.1e6, 0)]}),
        ("level_db", {"tones": [Tone(0, np.nan)]}),
        ("drift_hz_per_s", {"tones": [Tone(0, 0, np.inf)]}),
        ("linewidth_hz", {"tones": [Tone(0, 0, linewidth_hz=-1)]}),
        ("fm_deviation_hz", {"tones": [Tone(0, 0, fm_deviation_hz=6e6)]}),
        ("fm_rate_hz", {"tones": [Tone(0, 0, fm_deviation_hz=1, fm_rate_hz=6e6)]}),
        ("jammers", {"jammers": [Tone(0, 0)]}),
        ("jammer's level_db", {"jammers": [Jammer(np.inf)]}),
        ("jammer's frequency_hz", {"jammers": [Jammer(0, -6e6)]}),
        ("bandwidth_hz", {"jammers": [Jammer(0, bandwidth_hz=999)]}),
        ("bandwidth_hz", {"jammers": [Jammer(0, bandwidth_hz=11e6)]}),
        ("jammer's taps", {"jammers": [Jammer(0, taps=0)]}),
        ("jammer's start_sample", {"jammers": [Jammer(0, start_sample=-1)]}),
        ("duration_samples", {"jammers": [Jammer(0, duration_samples=0)]}),
        ("collisions", {"collisions": Collision([1], 0)}),
        ("collision's samples", {"collisions": [Collision([0, 0], 0)]}),
        ("collision's samples", {"collisions": [Collision([1, np.nan], 0)]}),
        ("collision's samples", {"collisions": [Collision(np.ones((2, 9)), 0)]}),
        ("collision's level_db", {"collisions": [Collision([1], 101)]}),
        ("collision's start_sample", {"collisions": [Collision([1], 0, -1)]}),
        ("collision's cfo_hz", {"collisions": [Collision([1], 0, cfo_hz=6e6)]}),
        ("collision's taps", {"collisions": [Collision([1], 0, taps=65)]}),
        ("phase_step_deg", {"phase_step_deg": np.nan}),
        ("gain_step_db", {"gain_step_db": 101}),
        ("step_sample", {"step_sample": -1}),
        ("impulse_db", {"impulse_db": "loud"}),
        ("impulse_samples", {"impulse_samples": 0}),
        ("impulse_samples", {"impulse_samples": 1.5}),
        ("impulses_per_s", {"impulses_per_s": -1}),
        ("impulses_per_s", {"impulse_db": 0, "impulse_samples": 100, "impulses_per_s": 2e5}),
        ("burst_db", {"burst_db": 101}),
        ("burst_s", {"burst_s": 100}),
        ("bursts_per_s", {"burst_db": 0, "bursts_per_s": 2e4}),
        ("neighbour_db", {"neighbour_db": np.inf}),
        ("agc_step_db", {"agc_step_db": np.nan}),
        ("agc_step_samples", {"agc_step_samples": -1}),
        ("tx_image_db", {"tx_image_db": 21}),
    ],
)
def test_a_bad_value_is_refused_by_its_name(name, fields):
    with pytest.raises(ValueError, match=f"{name} must be"):
        kofdm.fading_channel(interferers=Interferers(**fields))


def test_a_low_sample_rate_refuses_bursts_and_nothing_that_is_off():
    channel = kofdm.fading_channel("awgn", sample_rate=1, interferers=Interferers([Tone(0, 0)]))
    with pytest.raises(ValueError, match="burst_db needs a sample_rate"):
        channel.set_interferers(Interferers(burst_db=0))
    with pytest.raises(ValueError, match="interferers must be"):
        channel.set_interferers({"burst_db": 0})
