"""Every estimator, format and mode gets the model of the disturbance."""

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm.estimators import SpectralTemporalAveraging
from support.dirty_band import Band, Link, agc_step, bluetooth, impulses, neighbour, tone
from support.links import with_noise
from support.shared_air import ROOM

MOST_LOST = 0.1


def losses(link, interferers, frames=60, **settings):
    """With the model, and without."""
    band = Band(link, frames, 3, *interferers)
    return band.loss(**settings), band.loss(assume_white_noise=True, **settings)


@pytest.mark.parametrize(
    "link",
    [
        Link(mcs="ht-11", snr_db=26, antennas=2, paths=ROOM, doppler_hz=150),
        Link(mcs="vht-3x2+ldpc", snr_db=26, antennas=2, paths=ROOM),  # An odd number of symbols.
        Link(mcs="ht-3", snr_db=26, beamformed=True),
    ],
    ids=["two streams", "two streams with LDPC", "beamformed"],
)
def test_two_streams_and_beamformed_frames(link):
    modelled, white = losses(link, [impulses(25)])
    assert modelled <= MOST_LOST < white
    # A neighbour is whitened before any attempt.
    assert max(losses(link, [neighbour(13)], 30)) <= MOST_LOST


def test_a_single_carrier():
    modelled, white = losses(Link("flat", "qam16-3/4", 22), [impulses(20, length=40)], 30)
    assert modelled <= MOST_LOST < white


@pytest.mark.parametrize(
    "settings",
    [
        {"estimator": SpectralTemporalAveraging()},
        {"preset": "chapter"},
        {"preset": "siso-paper"},
        {"decoder_in_loop": False},
        {"schedule": "forward"},
        {"window": 8, "schedule": "cyclic"},
    ],
    ids=str,
)
def test_any_estimator_bears_each_interferer(settings):
    for interferers in ([tone(0)] * 3, [agc_step(20)], [neighbour(16)]):
        assert Band(Link(), 20, 3, *interferers).loss(**settings) <= MOST_LOST
    for interferer in (impulses(20), bluetooth(5)):
        modelled, white = losses(Link(), [interferer], 20, **settings)
        assert modelled <= MOST_LOST < white


def test_a_users_estimator_gets_the_cleaned_grid_and_each_cells_noise():
    grids = []

    def remembering(grid):
        grids.append(grid)
        return SpectralTemporalAveraging()(grid)

    band = Band(Link(), 10, 0, neighbour(19))
    # What is absent from the pauses cannot be whitened.
    for end in [0, *band.starts + band.length]:
        pause = band.samples[0, end : band.starts[band.starts >= end].min(initial=10**9)]
        pause[:] = with_noise(0 * pause, 25, band.rng)
    band.samples[0, band.starts + 1000] += 10
    band.loss(estimator=remembering)
    first = grids[0]
    learned = next(grid for grid in grids if np.ptp(grid.cell_noise) > 0)
    assert np.all(first.cell_noise == np.float32(first.noise_variance))
    assert first.cell_noise.shape == learned.cell_noise.shape == learned.is_data.shape
    # The neighbour lies on the lowest subcarriers.
    assert np.median(learned.cell_noise[:, :6]) > 10 * np.median(learned.cell_noise[:, -20:])
    powers = [np.mean(abs(grid.received) ** 2, (1, 2)).max() for grid in (first, learned)]
    assert powers[0] > 5 * powers[1]


def test_the_frames_are_the_same_for_any_number_of_threads_as_a_band_gets_dirty_and_clean():
    clean, dirty = Band(Link(), 60, 0), Band(Link(), 100, 1, neighbour(16), impulses(20))
    samples = np.hstack([clean.samples, dirty.samples, clean.samples])
    one, several = (kofdm.receive(samples, "wifi", threads=threads) for threads in (1, 5))
    assert one == several
    assert len(one) >= 210
    # Held estimates read the clean frames again, once the evidence has caught up.
    assert [frame.iterations for frame in one[-20:]] == [0] * 20
