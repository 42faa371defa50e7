"""The demapper's LLRs against exhaustive search."""

import itertools

import numpy as np
import pytest
from gnuradio import kofdm
from support import waveforms
from support.links import gaussian

pytestmark = pytest.mark.usefixtures("instruction_set")


@pytest.mark.parametrize(
    ("modulation", "depth"), [*waveforms.DEPTH.items(), ("qam256", 8), ("qam1024", 10)]
)
def test_llrs_are_max_log_over_all_antennas(modulation, depth):
    rng = np.random.default_rng(5)
    received, channel = gaussian(rng, 2, 3, 21)
    labels = np.array(list(itertools.product([0, 1], repeat=depth)))
    points = np.array([waveforms.point(label) for label in labels])
    distance = np.sum(abs(received - points[:, None, None] * channel) ** 2, axis=1) / 0.1
    expected = [distance[column == 0].min(0) - distance[column == 1].min(0) for column in labels.T]
    result = kofdm.detect(received[:, None], channel[None, :, None], 0.1, modulation=modulation)
    np.testing.assert_allclose(result.soft_bits[0].T, expected, atol=1e-3)
