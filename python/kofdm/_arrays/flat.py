"""Space-time coded links on flat channels. docs/other-waveforms.md describes them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._checks import choose, finite_array, whole
from .._config.codes import SpaceTimeCode, as_code, core_code
from .._config.tracker import tracker_config


@dataclass(frozen=True)
class FlatEstimate:
    """What the method `track` of a `FlatLink` returns."""

    labels: NDArray[np.uint8]
    """The decided labels of the data symbols."""
    symbols: NDArray[np.complex64]
    """The data symbols, equalised."""
    channel: NDArray[np.complex64]
    """The estimate after each codeword, training included: (codewords, receive antennas, transmit
    antennas)."""
    variance: NDArray[np.float32]
    """The prediction's variance in each eigenvector of the correlation: (codewords, antenna
    pairs)."""


class FlatLink:
    """A space-time coded link at one sample a symbol, with no frames and no error correction.

    Each `period` of codewords begins with `training` known codewords. `code` is a `SpaceTimeCode`,
    its name, or None. The `alphabet` is "qpsk", "psk8", "qam16" or "qam64". A *label* is a symbol's
    Gray-coded number, and `link.points[label]` is its value.

    The training is `link.training_symbols`. It is QPSK, whose real and imaginary signs are drawn in
    turn from the generator of docs/native-frame.md, seeded with 0x666c6174.
    """

    def __init__(
        self,
        code: SpaceTimeCode | str | None = "alamouti",
        alphabet: str = "qpsk",
        training: int = 25,
        period: int = 250,
    ) -> None:
        self.code = as_code(code)
        self.tx_antennas = self.code.antennas if self.code else 1
        self._core_link = _core.FlatLink(
            core_code(self.code),
            choose("alphabet", alphabet, _core.Alphabet.__members__),
            whole("training", training),
            whole("period", period),
        )
        self.training_symbols = self._core_link.training_symbols()
        self.points = self._core_link.points()

    def transmit(self, labels: ArrayLike) -> NDArray[np.complex64]:
        """Returns the samples for these `labels`, as (transmit antennas, samples), of unit power in
        all."""
        values = np.asarray(labels)
        if values.dtype.kind not in "iu" or ((values < 0) | (values >= len(self.points))).any():
            raise ValueError(f"labels must be whole numbers from 0 to {len(self.points) - 1}")
        return np.array(self._core_link.send(values))

    def track(self, received: ArrayLike, **settings: Any) -> FlatEstimate:
        """Decodes `received`, which is (receive antennas, samples) and begins with a training. It
        takes the `TrackerSettings`, and returns a `FlatEstimate`."""
        samples = np.atleast_2d(finite_array("received", received, 1, 2))
        labels, symbols, channel, variance = self._core_link.track(
            tracker_config(len(samples), settings), samples
        )
        shape = (-1, len(samples), self.tx_antennas)
        return FlatEstimate(
            labels, symbols, channel.reshape(shape), variance.reshape(-1, shape[1] * shape[2])
        )


def core_flat_link(link: FlatLink | None) -> _core.FlatLink:
    if not isinstance(link, FlatLink | None):
        raise ValueError(f"link must be a kofdm.FlatLink, not {link!r}")
    return (link or FlatLink())._core_link
