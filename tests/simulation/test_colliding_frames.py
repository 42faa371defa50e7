"""The channel's colliding frames, against the samples that were given."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, kofdm
from gnuradio.kofdm import Collision, Interferers
from scipy import linalg
from support.channel import RATE, decibels

PERIOD = 1000
# Its spectrum is far from white, so the power behind the taps depends on more than their energy.
FRAME = 7 * np.exp(1j * np.arange(600) ** 2 / 1000)


def colliding(*collisions, model="awgn", **options):
    options |= {"snr_db": np.inf, "signal_power": 1, "redraw_every": PERIOD}
    band = Interferers(collisions=collisions)
    return kofdm.simulate_channel(np.zeros(4 * PERIOD, complex), model, interferers=band, **options)


@pytest.mark.parametrize("model", ["awgn", "eva"])
@pytest.mark.parametrize("start", [0, 700, 1300])
def test_the_frame_arrives_whole_with_its_level_and_cfo_through_fresh_taps(model, start):
    collision = Collision(np.pad(FRAME, (0, 200)), -12, start, cfo_hz=3e4, taps=3)
    heard = colliding(collision, model=model, rx_antennas=2)
    assert not heard[:, :start].any()
    arrivals = heard[:, start : start + 2 * PERIOD].reshape(4, PERIOD)
    assert not arrivals[:, 602:].any()
    arrivals = arrivals[:, :602] * np.exp(-2j * np.pi * 3e4 / RATE * np.arange(602))
    delayed = linalg.convolution_matrix(FRAME, 3)
    taps = np.linalg.lstsq(delayed, arrivals.T, rcond=None)[0]
    np.testing.assert_allclose(delayed @ taps, arrivals.T, atol=1e-5)
    assert abs(taps).min() > 1e-3
    assert np.linalg.matrix_rank(taps, tol=1e-3) == 3
    levels = [decibels(arrival) + 10 * np.log10(602 / 600) for arrival in arrivals]
    assert levels == pytest.approx([-12] * 4, abs=1e-3)


def test_a_frame_that_is_longer_than_the_period_overlaps_its_successor():
    (heard,) = colliding(Collision(np.r_[1, np.zeros(PERIOD + 4), 2], 0))
    first, last = heard[::PERIOD], heard[PERIOD + 5 :: PERIOD]
    np.testing.assert_allclose(abs(first), np.sqrt(2 / 5), rtol=1e-5)
    np.testing.assert_allclose(last, 2 * first[:-1], rtol=1e-5)


def test_each_transmitter_has_its_own_channel():
    first, second = (
        colliding(Collision(FRAME, one), Collision(FRAME, other))
        for one, other in [(0, None), (None, 0)]
    )
    assert decibels(first - second) > -10
    np.testing.assert_allclose(colliding(*[Collision(FRAME, 0)] * 2), first + second, atol=1e-5)


def test_a_frame_under_way_follows_a_new_level_and_ends_when_it_is_turned_off():
    channel = kofdm.fading_channel(snr_db=np.inf, signal_power=1)
    tag = gr.python_to_tag((0, pmt.intern("packet_len"), pmt.PMT_T, pmt.PMT_F))
    graph, source, sink = gr.top_block(), blocks.vector_source_c([]), blocks.vector_sink_c()
    graph.connect(source, channel, sink)
    for level_db, tags in [(0, [tag]), (20, []), (None, []), (0, [])]:
        channel.set_interferers(Interferers(collisions=[Collision(FRAME, level_db)]))
        source.set_data(np.zeros(100), tags)
        graph.run()
    heard = np.array(sink.data())
    expected = FRAME[:400] / FRAME[0] * np.repeat([1, 10, 0, 0], 100)
    np.testing.assert_allclose(heard / heard[0], expected, atol=1e-4)


def test_the_receiver_decodes_a_colliding_frame_that_falls_into_the_gap():
    sent = kofdm.transmit([b"ours"], gap=4000)
    band = Interferers(collisions=[Collision(kofdm.transmit([b"theirs"]), -5, 2000, 2e4, 3)])
    frames = kofdm.receive(kofdm.simulate_channel(sent, "awgn", interferers=band))
    assert [frame.payload for frame in frames] == [b"ours", b"theirs"]
