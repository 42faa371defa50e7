"""Channel estimators in plain NumPy: rivals to compare with, and examples to copy and change.

Each is a user's own estimator, as in `kofdm.receive(samples, estimator=LeastSquares())`. They take
one transmit antenna, and several that receive.
"""

from ._kalman_em import KalmanEm
from ._least_squares import LeastSquares
from ._lmmse import Lmmse
from ._vehicular import SpectralTemporalAveraging, constructed_data_pilots

__all__ = [
    "KalmanEm",
    "LeastSquares",
    "Lmmse",
    "SpectralTemporalAveraging",
    "constructed_data_pilots",
]
