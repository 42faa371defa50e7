"""The shift and the resampling against SciPy's, as a block and on arrays."""

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.kofdm._io.recordings.conversion import Conversion
from scipy import signal

pytestmark = pytest.mark.timeout(60)

RATIOS = [(1, 1), (1, 2), (4, 5), (5, 4), (4, 1), (1, 125), (997, 1000)]
SAMPLES = np.random.default_rng(0).normal(size=60_000).astype(np.float32).view(np.complex64)


def conversion_by(up, down):
    return Conversion(1e3 * down, 1e3 * up, 123.0 * down, True, keep_dc=True)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(("up", "down"), RATIOS)
def test_arrays_in_any_pieces_give_scipys_result(up, down):
    conversion = conversion_by(up, down)
    convert = conversion.make_function()
    pieces = np.split(np.pad(SAMPLES, (0, conversion.padding)), [0, 1, 2, 50, 50, 4097, 20_000])
    made = np.concatenate([convert(piece) for piece in pieces])

    centred = 1j * SAMPLES.conj() * np.exp(-2j * np.pi * 0.123 * np.arange(len(SAMPLES)))
    taps = signal.firwin(
        2 * conversion.reach * up + 1, 0.9999 / max(up, down), window=("kaiser", 6)
    )
    expected = signal.resample_poly(centred, up, down, window=taps)
    np.testing.assert_allclose(made[: len(expected)], expected, atol=2e-3)


@pytest.mark.parametrize("most_items", [4, 1000])
@pytest.mark.parametrize(("up", "down"), RATIOS)
def test_the_block_gives_what_the_arrays_do(up, down, most_items):
    conversion, samples = conversion_by(up, down), SAMPLES[:5000]
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(samples), *conversion.make_blocks(), sink)
    graph.run(most_items)
    np.testing.assert_allclose(sink.data(), conversion.make_function()(samples), atol=1e-5)
