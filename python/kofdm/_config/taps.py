"""A channel that was measured: its taps over time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._checks import Matrix, finite_array, flag, real
from .profile_file import ProfileLike, load_profile

_MOST_TAPS = 256
"""The simulator's limit on paths."""
_MARGIN_TAPS = 4
"""A path between two samples rings on either side; so many taps beyond the guard hold that."""
_FIT_NOISE = 1e-4
"""What the fit takes for an estimate's error. Less would amplify it into the empty band edges."""
_FIT_ROUNDS = 8
_LEAST_TAP_SHARE = 1e-5


@dataclass(frozen=True, eq=False)
class Taps:
    """A `model` for the `fading_channel` whose gains are given. A plain array means `Taps(array)`.

    The steps play on through every `redraw_tag`. After the last step they play backward, and then
    forward again, so the channel never jumps. Measured taps have their own motion and correlation,
    so the channel refuses `doppler_hz`, `tx_correlation` and `rx_correlation`.
    """

    gains: ArrayLike
    """Complex gains of the shape (taps,), (steps, taps) or (steps, receive antennas, transmit
    antennas, taps), with up to 256 taps. The antennas must be those of the channel."""
    step_seconds: float | None = None
    """The time from one step to the next, by default one sample. The gains are read every 8
    samples, and are interpolated linearly in between."""
    delays_s: ArrayLike | None = None
    """The taps' delays, by default 0, 1, 2, ... samples."""
    start_s: float = 0
    """Where in the steps the channel begins."""
    normalize: bool = True
    """Scale the taps' powers to a mean sum of 1, as in every model, so that `snr_db` holds. False
    applies the gains as they are."""

    def __post_init__(self) -> None:
        gains = _over_time("taps", self.gains, "taps")
        if gains.shape[-1] > _MOST_TAPS:
            raise ValueError(
                f"taps of the shape {np.shape(self.gains)} are more than {_MOST_TAPS}: the first "
                "axis is time, and the last the taps"
            )
        object.__setattr__(self, "gains", gains)
        if self.step_seconds is not None and not 0 < real("step_seconds", self.step_seconds) < 1e6:
            raise ValueError(f"step_seconds must be positive and finite, not {self.step_seconds}")
        if not 0 <= real("start_s", self.start_s) < np.inf:
            raise ValueError(f"start_s must be finite and not negative, not {self.start_s}")
        flag("normalize", self.normalize)
        if self.delays_s is not None:
            delays = finite_array("delays_s", self.delays_s, 1).real
            if len(delays) != gains.shape[-1] or (delays < 0).any():
                raise ValueError(
                    f"delays_s must have a value for each of the {gains.shape[-1]} taps, "
                    "and none below zero"
                )

    @classmethod
    def from_channel(
        cls,
        channel: ArrayLike,
        profile: ProfileLike = "siso",
        *,
        subcarriers: ArrayLike | None = None,
        step_seconds: float | None = None,
        sample_rate: float | None = None,
    ) -> "Taps":
        """Fits taps to a frame's `channel`, as `receive` or `kofdm rx --channels` gives it.

        Give `subcarriers`, `step_seconds` and `sample_rate` where they are not the profile's, as
        for an 802.11n frame. A PDU of the receiver's `channel` port is a plain vector, so first
        reshape it to its `shape`. The taps are up to four samples later than the channel, because a
        path between two samples rings ahead of its delay.
        """
        link = load_profile(profile, sample_rate)
        response = _over_time("channel", channel, "subcarriers")
        if subcarriers is None:
            subcarriers = link.bands[0] if response.shape[-1] > 1 else [0]
        band = finite_array("subcarriers", subcarriers, 1).real
        if np.ndim(channel) == 1 and response.size > len(band) and not response.size % len(band):
            raise ValueError(
                f"channel is a vector of {response.size} values, which are several times the "
                f"{len(band)} subcarriers: reshape a PDU to the 'shape' in its metadata"
            )
        if len(band) != response.shape[-1]:
            raise ValueError(
                f"channel has {response.shape[-1]} subcarriers on its last axis, not {len(band)}: "
                "give its profile, or its subcarriers"
            )
        step = link.step_seconds if step_seconds is None else step_seconds
        if len(band) == 1:
            return cls(response, step)
        latest = min(link.guard_samples + _MARGIN_TAPS, _MOST_TAPS - _MARGIN_TAPS - 1)
        delays = np.arange(-_MARGIN_TAPS, latest + 1)
        taps = _fitted(response, np.exp(-2j * np.pi * np.outer(band, delays) / link.fft_size))
        powers = _mean_powers(taps)
        matter = np.flatnonzero(powers > _LEAST_TAP_SHARE * powers.sum())
        return cls(taps[..., matter], step, (matter - matter[0]) / link.sample_rate)


def tap_delays_s(taps: Taps, sample_rate: float) -> NDArray[np.float64]:
    if taps.delays_s is None:
        return np.arange(np.shape(taps.gains)[-1]) / sample_rate
    return np.asarray(np.real(taps.delays_s), float)


def core_gains(taps: Taps, sample_rate: float) -> _core.MeasuredGains:
    gains = np.asarray(taps.gains)
    if taps.normalize:
        gains = gains / np.sqrt(_mean_powers(gains).sum())
    step = 1 if taps.step_seconds is None else taps.step_seconds * sample_rate
    return _core.MeasuredGains(
        gains.reshape(len(gains), -1), step, taps.start_s * sample_rate / step
    )


def _over_time(name: str, values: Any, last_axis: str) -> Matrix:
    """As (steps, receive antennas, transmit antennas, the last axis)."""
    try:
        array = np.array(values, complex)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a regular array of numbers") from error
    has_few_antennas = max(array.shape[1:-1], default=1) <= _core.MAX_ANTENNAS
    if array.ndim not in (1, 2, 4) or not array.size or not has_few_antennas:
        raise ValueError(
            f"{name} must have the shape ({last_axis},), (steps, {last_axis}) or (steps, receive "
            f"antennas, transmit antennas, {last_axis}), with 1 to {_core.MAX_ANTENNAS} antennas "
            f"at each end, not {array.shape}"
        )
    for cause, is_bad in (("NaN", np.isnan(array)), ("infinite", ~(abs(array) < 1e30))):
        if is_bad.any():
            place = np.argwhere(is_bad)[0].tolist()
            raise ValueError(f"{name} must be finite, but the value at {place} is {cause}")
    if not _mean_powers(array).any():
        raise ValueError(f"{name} must not be all zero")
    return array if array.ndim == 4 else array.reshape(-1, 1, 1, array.shape[-1])


def _mean_powers(taps: Matrix) -> NDArray[np.float64]:
    return np.asarray(np.mean(abs(taps.reshape(-1, taps.shape[-1])) ** 2, 0))


def _fitted(response: Matrix, transform: Matrix) -> Matrix:
    """The Wiener estimate of the taps, under the delay profile that the round before has shown.

    A plain fit would spread each path over all taps, since the band's edges are empty.
    """
    gram, adjoint = transform.conj().T @ transform, transform.conj().T
    noise = _FIT_NOISE * _mean_powers(response).mean()
    powers = np.full(len(gram), _mean_powers(response).mean() / len(gram))
    for _ in range(_FIT_ROUNDS):
        weighted = powers[:, None] * gram + noise * np.eye(len(gram))
        taps = response @ np.linalg.solve(weighted, powers[:, None] * adjoint).T
        powers = _mean_powers(taps)
    return np.asarray(taps)
