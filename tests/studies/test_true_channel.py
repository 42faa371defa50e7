"""The baseline that knows the channel reads every kind of link, and is about as good as can be."""

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._studies.batch import Batch, Scene

WIFI = kofdm.load_profile("wifi", 20e6)
ONE_ANTENNA = kofdm.Profile("flat", sample_rate=1e6)


@pytest.mark.parametrize(
    ("profile", "mcs"),
    [
        *((WIFI, f"vht-{index}") for index in range(9)),
        *((WIFI, mcs) for mcs in ("ht-7+sgi", "ht-0+stbc", "vht-7+stbc+ldpc+sgi", "ht-8", "ht-9")),
        *((WIFI, mcs) for mcs in ("ht-15+sgi", "vht-4x2+ldpc", "vht-8x2", "qam64-3/4")),
        ("alamouti", "qam64-3/4"),
        ("flat", "qam64-3/4"),
        (ONE_ANTENNA, "qam16-1/2+ldpc"),
    ],
    ids=lambda value: value if isinstance(value, str) else value.format,
)
def test_every_mode_is_read(profile, mcs):
    model = "flat" if profile in ("flat", ONE_ANTENNA) else "moving"
    options = {"snr_db": [-20, 45], "doppler_hz": 100, "antennas": 2, "payload_bytes": 100}
    result = kofdm.compare({"ours": {}}, profile, mcs=mcs, model=model, frames=3, **options)
    assert list(result.loss["true channel"]) == [1, 0]


@pytest.mark.parametrize(
    ("scene", "snr_db"),
    [
        (Scene(WIFI, doppler_hz=4000, mcs="ht-3"), 13.3),
        (Scene(WIFI, doppler_hz=4000, mcs="vht-3+stbc"), 10.9),
        (Scene(WIFI, doppler_hz=2000, mcs="ht-11", antennas=2), 12.9),
        (Scene("flat", "flat", 500, "qpsk-1/2", antennas=2), 1.2 - 6),
    ],
)
def test_a_tenth_is_lost_near_the_manuals_snr(scene, snr_db):
    below, above = (
        Batch(scene, snr_db + step, np.random.default_rng(0), True, 50).loss_given_the_truth()
        for step in (-2, 2)
    )
    assert below > 0.1 > above
