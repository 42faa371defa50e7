"""An impossible setting is refused when the object is made, by its name."""

import numpy as np
import pytest
from gnuradio import kofdm

PRIOR = kofdm.Prior.exponential(4)
GRID = np.ones((2, 8))
ALAMOUTI = kofdm.SpaceTimeCode.named("alamouti")
BAND = tuple(range(5, 20))

CASES = {
    "unknown profile 'sisso': did you mean 'siso'": lambda: kofdm.receiver("sisso"),
    "unknown setting 'iteration': did you mean 'iterations'": lambda: kofdm.receiver(iteration=2),
    "unknown setting 'decoder_in_loop'": lambda: kofdm.estimator(decoder_in_loop=True),
    "unknown method": lambda: kofdm.receiver(method="magic"),
    "unknown schedule": lambda: kofdm.receiver(schedule=3),
    "iterations must be from 1": lambda: kofdm.receiver(iterations=0),
    "iterations must be a whole number": lambda: kofdm.receiver(iterations=2.5),
    "tolerance": lambda: kofdm.receiver(tolerance=float("nan")),
    "window": lambda: kofdm.estimator(window=-1),
    "guard of 16 samples is shorter than the channel": lambda: kofdm.receiver(
        "ksp", prior=kofdm.Prior.exponential(18)
    ),
    "guard of 2 samples is shorter than the channel": lambda: kofdm.estimate_padded(
        np.ones((2, 10)), GRID, [1, 1], 4
    ),
    "has 4 for 17": lambda: kofdm.receiver(kofdm.Profile(guard="known"), order=0),
    "3 taps need as many pilots": lambda: kofdm.estimate_padded(
        np.ones((2, 10)), GRID * np.nan, [1, 1], 3
    ),
    "a known guard needs": lambda: kofdm.Profile(guard="known", space_time_code=ALAMOUTI),
    "'held' needs a cyclic prefix": lambda: kofdm.receiver("ksp", method="held"),
    "Doppler frequency above zero": lambda: kofdm.flat_tracker(tracker="steady_state", doppler=0),
    "needs a PSK alphabet": lambda: kofdm.flat_tracker(
        kofdm.FlatLink(alphabet="qam16"), tracker="fading_steady_state"
    ),
    "period must be from 26": lambda: kofdm.FlatLink(period=25),
    "alpha": lambda: kofdm.flat_tracker(alpha=0.9),
    "labels must be whole numbers from 0 to 3": lambda: kofdm.FlatLink().transmit([0, 4]),
    "threads": lambda: kofdm.receiver(threads=-1),
    "use_prefix must be True or False": lambda: kofdm.receiver(use_prefix="false"),
    "delay_span or prior": lambda: kofdm.receiver(delay_span=3, prior=PRIOR),
    "timing ambiguous": lambda: kofdm.Profile(bands=(tuple(range(2, 30, 2)),)),
    "bits needs clip_db": lambda: kofdm.fading_channel(impairments=kofdm.Impairments(bits=8)),
    "the power of received": lambda: kofdm.estimate(0 * GRID, GRID, PRIOR, correlation=1),
    "order": lambda: kofdm.receiver(order=3),
    "doppler_hz must be from 0": lambda: kofdm.receiver(doppler_hz=-1),
    "receive antennas must be from 1 to 4, not 5": lambda: kofdm.receiver(antennas=5),
    "receive antennas must be from 1 to 4, not 0": lambda: kofdm.frame_sync(antennas=0),
    "user must be a number or 'all'": lambda: kofdm.receiver("ofdma", user="every"),
    "user must be from 0 to 3": lambda: kofdm.receiver("ofdma", user=4),
    "sample_rate": lambda: kofdm.receiver(sample_rate=0),
    "use_prefix needs a link": lambda: kofdm.receiver("alamouti", use_prefix=True),
    "whole samples": lambda: kofdm.receiver(use_prefix=True, prior=kofdm.Prior.sparse([0.5])),
    "prior must be": lambda: kofdm.receiver(prior=[1, 2]),
    "the prior correlates 2": lambda: kofdm.receiver(prior=PRIOR.correlated(np.eye(2))),
    "mcs must be": lambda: kofdm.transmitter(mcs="qam32-1/2"),
    "native frame has no mcs qam16-5/6": lambda: kofdm.transmitter(mcs="qam16-5/6"),
    "native frame has no mcs qam256-3/4": lambda: kofdm.transmitter(mcs="qam256-3/4+ldpc"),
    "802.11 has no mcs qpsk-1/2": lambda: kofdm.transmitter("wifi", mcs="qpsk-1/2+ldpc"),
    "not 'qpsk.ldpc'": lambda: kofdm.transmitter(mcs="qpsk+ldpc"),
    "802.11 has no mcs qam64-1/2": lambda: kofdm.transmitter("wifi", mcs="qam64-1/2"),
    "802.11 has no mcs qpsk-2/3": lambda: kofdm.transmitter("wifi").set_mcs("qpsk-2/3"),
    "gap": lambda: kofdm.transmitter(gap=-1),
    "fft_size must be a power of two": lambda: kofdm.Profile(fft_size=100),
    "guard_samples": lambda: kofdm.Profile(guard_samples=0),
    "pilots.count": lambda: kofdm.Profile(pilots=kofdm.Pilots(52)),
    "carrier 0": lambda: kofdm.Profile(bands=(tuple(range(-10, 10)),)),
    "bands 0 and 1 overlap on carrier 19": lambda: kofdm.Profile(
        bands=(BAND, tuple(range(19, 30)))
    ),
    "the wifi format fixes": lambda: kofdm.Profile(format="wifi", bands=(BAND,)),
    "not orthogonal: a.0. and b.0.": lambda: kofdm.SpaceTimeCode(ALAMOUTI.a, 1j * ALAMOUTI.a),
    "not orthogonal: b.0. and a.1.": lambda: kofdm.SpaceTimeCode(ALAMOUTI.a, ALAMOUTI.a),
    "one shape": lambda: kofdm.SpaceTimeCode(ALAMOUTI.a, np.ones((2, 2, 3))),
    "transmit correlation must be positive semidefinite": lambda: PRIOR.correlated(
        [[1, 2], [2, 1]]
    ),
    "receive correlation must be finite and Hermitian": lambda: PRIOR.correlated(
        [[1]], [[1, 1], [0, 1]]
    ),
    "initial covariance must be positive": lambda: kofdm.Prior.from_matrices([[1]], [[1]], [[-1]]),
    "rank": lambda: PRIOR.reduced(5),
    "powers": lambda: kofdm.Prior.sparse([0, 1], [1, -1]),
    "unknown channel model": lambda: kofdm.fading_channel("motorway"),
    "rx_correlation must be positive": lambda: kofdm.fading_channel(
        rx_antennas=2, rx_correlation=[[1, 2], [2, 1]]
    ),
    "tx_correlation must be 1 by 1": lambda: kofdm.fading_channel(tx_correlation=np.eye(2)),
    "snr_db": lambda: kofdm.fading_channel(snr_db=float("nan")),
    "doppler_hz must be from 0 to 50000": lambda: kofdm.fading_channel().set_doppler_hz(1e6),
    "delay": lambda: kofdm.fading_channel([kofdm.Path(-1e-6)]),
    "in_flight": lambda: kofdm.error_counter(in_flight=-1),
    "pilots must have the shape": lambda: kofdm.estimate(GRID, GRID[:1], PRIOR, correlation=1),
    "received must be finite": lambda: kofdm.estimate(GRID * np.nan, GRID, PRIOR, correlation=1),
    "give one of correlation, doppler": lambda: kofdm.estimate(GRID, GRID, PRIOR),
    "channel must have the shape": lambda: kofdm.detect(GRID, np.ones((1, 1, 1, 8)), 1),
}


@pytest.mark.parametrize("message", CASES)
def test_refused(message):
    with pytest.raises(ValueError, match=message):
        CASES[message]()
