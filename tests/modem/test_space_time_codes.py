"""The space-time block codes by themselves."""

import numpy as np
import pytest
from gnuradio import kofdm
from support.links import (
    CODES,
)


@pytest.mark.parametrize("name", CODES)
def test_codewords_are_orthogonal_and_of_unit_power(name):
    code = kofdm.SpaceTimeCode.named(name)
    symbols = np.exp(2j * np.pi * np.random.default_rng(3).random((code.symbols, 1)))
    word = code.encode(symbols)[..., 0]
    np.testing.assert_allclose(
        word @ word.conj().T, code.slots / code.antennas * np.eye(code.antennas), atol=1e-12
    )
