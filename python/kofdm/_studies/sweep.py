"""Sweeps any receivers over the SNR or the Doppler frequency, on the same frames."""

import warnings
from collections import deque
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import islice, takewhile
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._checks import flag, real, whole
from .._config.channels import Impairments, Model, checked_model
from .._config.interferers import Interferers
from .._config.profile import Profile
from .._config.profile_file import ProfileLike, load_profile
from .._config.taps import Taps
from . import intervals
from .batch import BATCH, CRC_BYTES, GAP, Batch, Scene
from .blas import one_blas_thread
from .comparison import Comparison
from .comparison_file import AXES, MEASURES
from .payload import is_read_in_a_half
from .scoring import Scorer, Scores
from .true_channel import has_bound

_BOUND = "true channel"
_BATCHES_AHEAD = 128
"""That wait at the executor: enough for a cluster, and few to cancel when a point ends early."""
_QUIET_SECONDS = 2
"""A run that ends sooner shows no progress."""
_Receivers = dict[str, dict[str, Any]]
_Point = tuple[float, float | None]
"""The SNR and the Doppler frequency."""


@dataclass(frozen=True)
class _Trial:
    """All that a worker needs. A batch depends on this and on its number alone."""

    scene: Scene
    receivers: _Receivers
    bound: bool
    seed: int
    frames: int

    def run(self, point: _Point, number: int) -> Scores:
        """As (receivers, frames). Every point has the same payloads, fading and noise."""
        snr_db, doppler_hz = point
        scene = replace(self.scene, doppler_hz=doppler_hz, model=self._model(number))
        count = min(BATCH, self.frames - number * BATCH)

        def draw(own: Scene) -> Batch:
            return Batch(own, snr_db, np.random.default_rng([self.seed, number]), True, count)

        batch = draw(scene)
        scorer = Scorer(batch)
        with one_blas_thread():
            scores = [scorer.of_receiver(settings) for settings in self.receivers.values()]
        if self.bound:
            if scene.cfo_hz or scene.interferers or scene.impairments != Impairments():
                batch = draw(replace(scene, cfo_hz=0, impairments=Impairments(), interferers=None))
            scores.append(scorer.of_true_channel(batch))
        return np.stack(scores)

    def _model(self, number: int) -> Model:
        """Measured taps go on where the batch before has left them."""
        model, link = self.scene.model, load_profile(self.scene.profile)
        if not isinstance(model, Taps):
            return model
        period = link.frame_samples(self.scene.length - CRC_BYTES) + GAP
        return replace(model, start_s=model.start_s + number * BATCH * period / link.sample_rate)


def compare(
    receivers: Mapping[str, Mapping[str, Any]],
    profile: ProfileLike = "siso",
    *,
    snr_db: ArrayLike,
    doppler_hz: ArrayLike | None = None,
    model: Model = "moving",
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
    delay_spread_s: float | None = None,
    tx_correlation: ArrayLike | None = None,
    rx_correlation: ArrayLike | None = None,
    errors: int | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Gives the same frames, fading and noise to several receivers, and returns a `Comparison`.

    - `receivers`: maps a name to a dictionary of `Settings`. `{}` is the default receiver.
    - `snr_db`, `doppler_hz`: one of them is the list to sweep. Without `doppler_hz`, the model
      keeps its own.
    - `model`, `delay_spread_s`, `tx_correlation`, `rx_correlation`, `cfo_hz`, `impairments`,
      `interferers`: as for the `fading_channel`. The channel is fresh for each frame, but measured
      taps play on from frame to frame.
    - `mcs`, `payload_bytes`: the frames that are sent.
    - `antennas`: the number of receive antennas.
    - `frames`, `seed`: the number of frames for each point, and the seed of their draws.
    - `errors`: end a point once every receiver, and the true channel, has lost so many frames. That
      is checked after each 25 frames, and `frames` is then the limit.
    - `bound`: add the receiver "true channel", as described below.
    - `executor`: any `concurrent.futures` executor, such as Dask's
      `Client(address).get_executor()`. The default has a thread for each core, and the result is
      the same on each. Estimators in Python gain more from processes than from threads. While they
      run, NumPy's OpenBLAS is held to one thread.
    - `progress`: show a progress bar, by default on a terminal only. In a notebook, give True.

    "true channel" knows the taps, the timing and the noise. It decodes once, and meets no CFO,
    impairment or interferer. It exists for `siso`, `alamouti` and their variants, for every mode of
    `wifi` and `wifi-40`, and for the profile `flat` on a channel without echoes, such as
    `model="flat"`. In 802.11n, ac and ax it subtracts the inter-carrier interference of its first
    decisions, and follows the channel within an STBC codeword. With two streams the default
    receiver can beat it, by detecting again with the decoder's LLRs.

    With `wifi-40`, the `mcs` must be one of 802.11n or ac at 40 MHz.

    Ctrl-C ends the run with a warning, and returns the points that were finished. If your estimator
    raises an exception, `compare` warns and counts that frame as never found.
    """
    from tqdm import tqdm

    link = load_profile(profile)
    link = replace(link, mcs=mcs or link.mcs)
    if is_read_in_a_half(link):
        raise ValueError(
            f"under wifi-40, compare takes 802.11n and ac at 40 MHz, such as ht-3+40. {link.mcs} "
            "is read in a half: use the profile wifi at 20 MS/s, and an mcs without +40"
        )
    named = _checked_receivers(receivers)
    if whole("frames", frames) < 1 or whole("seed", seed) < 0:
        raise ValueError("frames must be positive, and seed must not be negative")
    if errors is not None and whole("errors", errors) < 1:
        raise ValueError(f"errors must be positive, not {errors}")
    scene = Scene(
        link,
        checked_model(model, link.sample_rate, delay_spread_s),
        None,
        link.mcs,
        whole("payload_bytes", payload_bytes) + CRC_BYTES,
        antennas,
        cfo_hz,
        impairments or Impairments(),
        interferers,
        tx_correlation,
        rx_correlation,
    )
    if flag("bound", bound):
        _check_bound(link, scene)
    axis, xs, points = _points(snr_db, doppler_hz)
    trial = _Trial(scene, named, bool(bound), int(seed), int(frames))
    done: list[Scores] = []
    with ExitStack() as stack:
        pool = executor or stack.enter_context(ThreadPoolExecutor(_core.useful_threads()))
        bar = tqdm(
            total=len(points) * trial.frames,
            unit="frame",
            disable=None if progress is None else not flag("progress", progress),
            delay=0 if progress else _QUIET_SECONDS,
        )
        stack.enter_context(bar)
        finished = stack.enter_context(
            closing(_run_points(pool, trial, points, errors, bar.update))
        )
        try:
            for scores in finished:
                done.append(scores)
        except KeyboardInterrupt:
            if not done:
                raise
            message = f"interrupted: the result has {len(done)} of {len(points)} points"
            warnings.warn(message, RuntimeWarning, 2)
    return _summary(axis, xs, [*named, _BOUND][: len(done[0])], done)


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


def _points(snr_db: Any, doppler_hz: Any) -> tuple[str, NDArray[np.float64], list[_Point]]:
    """The axis, its values, and the point at each."""
    over_doppler = np.ndim(doppler_hz) > 0
    if over_doppler and np.ndim(snr_db):
        raise ValueError("only one of snr_db and doppler_hz may be a list")
    name, values = ("doppler_hz", doppler_hz) if over_doppler else ("snr_db", snr_db)
    xs = [real(name, x) for x in np.atleast_1d(values)]
    if not xs:
        raise ValueError(f"{name} must not be empty")
    if over_doppler:
        return AXES[name], np.array(xs), [(snr_db, x) for x in xs]
    return AXES[name], np.array(xs), [(x, doppler_hz) for x in xs]


def _run_points(
    pool: Executor,
    trial: _Trial,
    points: list[_Point],
    errors: int | None,
    advance: Callable[[int], object],
) -> Generator[Scores, None, None]:
    """Each point's scores in turn. Batches count in their own order, whichever ends first."""
    ended = 0
    batches = range(0, trial.frames, BATCH)
    tasks = (
        (place, pool.submit(trial.run, point, first // BATCH))
        for place, point in enumerate(points)
        for first in takewhile(lambda _, place=place: ended <= place, batches)  # type: ignore[misc]
    )
    jobs: deque[tuple[int, Future[Scores]]] = deque()
    try:
        while ended < len(points):
            scores: list[Scores] = []
            left, lost = trial.frames, np.zeros(1, int)
            while left and (errors is None or lost.min() < errors):
                jobs.extend(islice(tasks, _BATCHES_AHEAD - len(jobs)))
                scores.append(jobs[0][1].result())
                jobs.popleft()
                left -= scores[-1].shape[1]
                lost = lost + scores[-1]["is_lost"].sum(1)
                advance(scores[-1].shape[1])
            while jobs and jobs[0][0] == ended:
                jobs.popleft()[1].cancel()
            ended += 1
            advance(left)
            yield np.concatenate(scores, 1)
    finally:
        for _, job in jobs:
            job.cancel()


def _measures(scores: Scores) -> dict[str, Any]:
    """Of one receiver at one point, by the result's fields."""
    estimates = {
        "loss": intervals.share(scores["is_lost"].sum(), len(scores)),
        "ber": intervals.error_rate(scores["bit_errors"], scores["bits"]),
        "uncoded_ber": intervals.error_rate(scores["uncoded_errors"], scores["uncoded_bits"]),
        "mse": intervals.power_ratio(scores["squared_error"], scores["channel_power"]),
    }
    measures: dict[str, Any] = {"sent": len(scores), "found": scores["is_found"].sum()}
    for name, (value, *ends) in estimates.items():
        measures |= {name: value, MEASURES[name]: ends}
    return measures


def _summary(axis: str, x: NDArray[np.float64], names: list[str], done: list[Scores]) -> Comparison:
    curves: dict[str, dict[str, NDArray[np.float64]]] = {}
    for row, name in enumerate(names):
        points = [_measures(scores[row]) for scores in done]
        for key in points[0]:
            curves.setdefault(key, {})[name] = np.array([own[key] for own in points], float).T
    return Comparison(axis, x[: len(done)], max(scores.shape[1] for scores in done), **curves)
