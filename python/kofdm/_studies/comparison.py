"""Sweeps any receivers over the SNR or the Doppler frequency, on the same frames."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._checks import flag, real, whole
from .._config.channels import Impairments, Path
from .._config.interferers import Interferers
from .._config.profile import Profile
from .._config.profile_file import ProfileLike, load_profile
from .batch import BATCH, CRC_BYTES, Batch, Scene
from .true_channel import has_bound

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BOUND = "true channel"
_Receivers = dict[str, dict[str, Any]]


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each receiver's share of frames lost at each `x`, by its name."""

    axis: str
    x: NDArray[np.float64]
    frames: int
    loss: dict[str, NDArray[np.float64]]
    interval: dict[str, NDArray[np.float64]]
    """The lower and the upper end of the exact 95 % confidence interval (Clopper and Pearson)."""

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Returns the figure, and saves it if there is a `path`."""
        from matplotlib.figure import Figure

        figure = Figure(layout="constrained")
        axes = figure.add_subplot()
        for name, loss in self.loss.items():
            (line,) = axes.plot(self.x, np.where(loss > 0, loss, np.nan), "o-", label=name)
            axes.fill_between(self.x, *self.interval[name], color=line.get_color(), alpha=0.15)
        axes.set(xlabel=self.axis, ylabel="share of frames lost", yscale="log")
        axes.set(title=f"{self.frames} frames a point, with 95 % confidence intervals")
        axes.set_ylim(0.5 / self.frames, 1.1)
        axes.grid(alpha=0.3)
        axes.legend()
        if path is not None:
            figure.savefig(path, dpi=110)
        return figure


def compare(
    receivers: Mapping[str, Mapping[str, Any]],
    profile: ProfileLike = "siso",
    *,
    snr_db: ArrayLike,
    doppler_hz: ArrayLike | None = None,
    model: str | Sequence[Path] = "moving",
    mcs: str | None = None,
    payload_bytes: int = 496,
    antennas: int = 1,
    cfo_hz: float = 0,
    impairments: Impairments | None = None,
    interferers: Interferers | None = None,
    frames: int = 200,
    bound: bool = True,
    seed: int = 0,
    executor: Executor | None = None,
) -> Comparison:
    """Gives the same frames to each of the `receivers`, which are settings by their names.

    Either `snr_db` or `doppler_hz` is a list. The `bound` knows the true channel, and meets no CFO,
    impairment or interferer. The work runs on this machine's cores, or on an `executor`.
    """
    from scipy import stats

    link = load_profile(profile)
    link = replace(link, mcs=mcs or link.mcs)
    named = _checked_receivers(receivers)
    if whole("frames", frames) < 1 or whole("seed", seed) < 0:
        raise ValueError("frames must be positive, and seed must not be negative")
    scene = Scene(
        link,
        model if isinstance(model, str) else list(model),
        None,
        link.mcs,
        whole("payload_bytes", payload_bytes) + CRC_BYTES,
        antennas,
        cfo_hz,
        impairments or Impairments(),
        interferers,
    )
    if flag("bound", bound):
        _check_bound(link, scene)
    axis, xs, points = _points(snr_db, doppler_hz)
    counts = [min(BATCH, int(frames) - first) for first in range(0, int(frames), BATCH)]
    with ExitStack() as stack:
        pool = executor or stack.enter_context(ThreadPoolExecutor(_core.useful_threads()))
        jobs = [
            pool.submit(_lost, replace(scene, doppler_hz=hz), db, named, bound, [seed, n], count)
            for db, hz in points
            for n, count in enumerate(counts)
        ]
        for job in jobs:
            stack.callback(job.cancel)
        lost = np.reshape([job.result() for job in jobs], (len(xs), len(counts), -1)).sum(1).T
    low = np.where(lost > 0, stats.beta.ppf(0.025, lost, frames - lost + 1), 0)
    high = np.where(lost < frames, stats.beta.ppf(0.975, lost + 1, frames - lost), 1)
    names = [*named, _BOUND][: len(lost)]
    return Comparison(
        axis,
        xs,
        int(frames),
        dict(zip(names, lost / frames, strict=True)),
        dict(zip(names, np.stack([low, high], 1), strict=True)),
    )


def _checked_receivers(receivers: Any) -> _Receivers:
    if not isinstance(receivers, Mapping) or not receivers:
        raise ValueError("receivers must be a dictionary of settings by names, as {'kofdm': {}}")
    for name, settings in receivers.items():
        if not isinstance(settings, Mapping):
            raise ValueError(f"receivers[{name!r}] must be settings, as {{'estimator': function}}")
        if name == _BOUND:
            raise ValueError(f"the name '{_BOUND}' belongs to the bound")
    return {name: dict(settings) for name, settings in receivers.items()}


def _check_bound(link: Profile, scene: Scene) -> None:
    if not has_bound(link, scene.paths()):
        raise ValueError(
            "the bound needs 802.11, native frames of one user with a cyclic prefix, or a single "
            "carrier on a channel without echoes: give bound=False"
        )


def _points(
    snr_db: Any, doppler_hz: Any
) -> tuple[str, NDArray[np.float64], list[tuple[float, float | None]]]:
    """The axis, its values, and the SNR and Doppler frequency at each."""
    over_doppler = np.ndim(doppler_hz) > 0
    if over_doppler and np.ndim(snr_db):
        raise ValueError("only one of snr_db and doppler_hz may be a list")
    name, values = ("doppler_hz", doppler_hz) if over_doppler else ("snr_db", snr_db)
    xs = [real(name, x) for x in np.atleast_1d(values)]
    if not xs:
        raise ValueError(f"{name} must not be empty")
    if over_doppler:
        return "Doppler, Hz", np.array(xs), [(snr_db, x) for x in xs]
    return "SNR, dB", np.array(xs), [(x, doppler_hz) for x in xs]


def _lost(
    scene: Scene, snr_db: float, receivers: _Receivers, bound: bool, seed: list[int], frames: int
) -> list[int]:
    """The same seed gives the same payloads, fading and noise at every point."""
    ideal = replace(scene, cfo_hz=0, impairments=Impairments(), interferers=None)
    batch = Batch(scene, snr_db, np.random.default_rng(seed), bound and scene == ideal, frames)
    losses = [batch.loss(settings) for settings in receivers.values()]
    if bound:
        if scene != ideal:
            batch = Batch(ideal, snr_db, np.random.default_rng(seed), True, frames)
        losses.append(batch.loss_given_the_truth())
    return [round(loss * frames) for loss in losses]
