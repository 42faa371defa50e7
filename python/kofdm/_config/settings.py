"""The keyword settings of the receiver and the estimator."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

from .. import _core
from .._checks import choose, flag, optional_real, real, unknown, whole
from .presets import OFDM_PRESETS, RECEIVER_PRESETS, preset_settings
from .prior import Prior, core_prior
from .user_estimator import Estimator, core_estimator


@dataclass(frozen=True)
class Settings:
    """The keyword settings of `receive`, `receiver`, `estimator` and `configure`.

    Pass them as keywords; the class itself is private. Each receiver in `compare` is a
    dictionary of them.

    docs/receiver.md explains the terms, and has the numbered equations. The block `estimator` has
    no decoder, and takes no setting that is marked "receiver only".
    """

    method: str = "ep"
    """What a data subcarrier tells the Kalman smoother.

    - "ep": expectation propagation, equations (3) to (6).
    - "ep_light": the same, but with soft symbols whose variance counts as noise.
    - "em", "em_hard": the papers' expectation maximisation, with soft symbols or with hard
      decisions.
    - "em_matched": as "em", but with known symbol padding it uses that paper's E-step as printed.
    - "pilots": nothing; only the pilots count.
    - "held": nothing. The preamble's estimate is only rotated by the pilots' phase, as in most
      receivers.
    """
    schedule: str = "tracking"
    """The order in which detection and smoothing take turns.

    - "tracking": a forward run that detects the data from its own predictions, then the backward
      run, and then as "cyclic". With a decoder, each pass has such a forward run.
    - "cyclic": smooth on the pilots; then detect and smooth the whole window in turn.
    - "helix": do all iterations at each step of the forward run; then run backward.
    - "forward": as "helix", without the backward run.
    - "cyclic_forward": as "cyclic", without the backward run. This is the forward-only filter of
      the SISO and MIMO papers, and `window=1` takes its delay away.

    With "helix", "forward" or a `window`, each step or window has all its iterations before the
    next begins. A pass is then one such sweep over the frame, and the decoder asks for up to
    `iterations` passes.
    """
    iterations: int = 8
    """The most updates from the data in one attempt, from 1 to 100."""
    tolerance: float = 0.005
    """Stop once the estimate's mean squared change is below this share of the noise."""
    window: int = 0
    """The number of steps that are smoothed together; 0 is the whole frame. Each window continues
    from the one before.

    With a window, or with the schedule "forward", nothing waits for the whole frame's pilots. So
    the sample clock is not corrected, and the Doppler frequency is not measured. Unless
    `doppler_hz` is set, the model assumes 0.02 cycles an OFDM symbol, which is 2.5 kHz at 10 MS/s,
    and the metadata report that value. The same holds for a link with a cyclic prefix and no
    pilots.
    """
    use_prefix: bool = False
    """Also learn from the cyclic prefix's samples. It needs one transmit antenna, one user, and
    paths on whole samples. The block `estimator` then needs a `demodulator` with `keep_prefix`."""
    order: int = 2
    """The order of the fading model. 0 lets each step stand alone. 1 is the papers' x[t+1] = f x[t]
    + u. 2 is a damped resonance, which follows smooth fading."""
    doppler_hz: float | None = None
    """The Doppler frequency to assume. None measures it."""
    snr_db: float | None = None
    """The noise level to assume, relative to each frame's power. None measures it."""
    delay_span: int | None = None
    """The samples to assume from the channel's first path to its last. None measures them."""
    prior: Prior | None = None
    """The delay profile to assume, as a `Prior`. None measures it."""
    decoder_in_loop: bool = True
    """Feed the decoder's LLRs back to the channel estimator. The model of the disturbance gets them
    in any case. Receiver only."""
    stop_on_checksum: bool = True
    """Decode after each pass, and stop at a good CRC or a hopeless frame. Receiver only."""
    tracker: str | None = None
    """For the profile "flat": one of the forward trackers of `TrackerSettings`, in place of the
    smoother. Receiver only."""
    preset: str | None = None
    """The best receiver of one paper in docs/papers.md. A preset supplies the channel estimate, and
    still gets the model of the disturbance unless `assume_white_noise` is set.

    - "siso-paper": `method="em", schedule="cyclic", iterations=4, order=1, use_prefix=True,
      decoder_in_loop=False`.
    - "mimo-paper": as "siso-paper", but with `use_prefix=False, decoder_in_loop=True`. The paper
      names no number of iterations, and includes the outer code only in its abstract.
    - "chapter": as "mimo-paper", but with `schedule="helix"`.
    - "ksp-paper": as "siso-paper", but with `iterations=10, order=0, use_prefix=False`.
    - "flat-paper": `tracker="fading_memory"`, for the profile "flat".

    Another setting in the same call overrides the preset, as in `receiver("wifi", preset="chapter",
    iterations=2)`. `configure(preset=...)` sets the settings above anew, and keeps the others.
    `configure(preset=None)` gives them their defaults.
    """
    estimator: Estimator | None = None
    """Your own channel estimator, in place of the smoother: a function of a `ReceivedGrid`.
    Receiver only."""
    assume_white_noise: bool = False
    """Make no attempt that models interference, like the papers' receivers. Receiver only."""

    def changed(self, changes: dict[str, Any], *, without: tuple[str, ...] = ()) -> "Settings":
        """These settings with some replaced; those in `without` do not exist for the caller.

        A preset among the changes comes first, so that the others override it.
        """
        names = [field.name for field in fields(self) if field.name not in without]
        for name in changes:
            if name not in names:
                raise unknown("setting", name, names)
        if "preset" in changes:
            presets = OFDM_PRESETS if "tracker" in without else RECEIVER_PRESETS
            undone = preset_settings(None, presets, Settings())
            changes = undone | preset_settings(changes["preset"], presets, Settings()) | changes
        return replace(self, **changes)

    def estimator_config(self) -> _core.EstimatorConfig:
        return _core.EstimatorConfig(
            choose("method", self.method, _core.Method.__members__),
            choose("schedule", self.schedule, _core.Schedule.__members__),
            whole("iterations", self.iterations),
            real("tolerance", self.tolerance),
            whole("window", self.window),
            flag("use_prefix", self.use_prefix),
        )

    def receiver_config(self) -> _core.ReceiverConfig:
        return _core.ReceiverConfig(
            self.estimator_config(),
            whole("order", self.order),
            optional_real("doppler_hz", self.doppler_hz),
            optional_real("snr_db", self.snr_db),
            None if self.delay_span is None else whole("delay_span", self.delay_span),
            None if self.prior is None else core_prior(self.prior),
            flag("decoder_in_loop", self.decoder_in_loop),
            flag("stop_on_checksum", self.stop_on_checksum),
            None
            if self.tracker is None
            else choose("tracker", self.tracker, _core.Tracker.__members__),
            None if self.estimator is None else core_estimator(self.estimator),
            flag("assume_white_noise", self.assume_white_noise),
        )


class Configurable:
    """A block whose settings may change while it runs."""

    _settings: Settings
    _set_config: Callable[[_core.ReceiverConfig], None]
    _without: tuple[str, ...] = ()

    def configure(self, **settings: Any) -> None:
        """Changes `Settings` from the next frame on. A refused call changes nothing."""
        changed = self._settings.changed(settings, without=self._without)
        self._set_config(changed.receiver_config())
        self._settings = changed


RECEIVER_SETTINGS = (
    "decoder_in_loop",
    "stop_on_checksum",
    "tracker",
    "estimator",
    "assume_white_noise",
)
"""Only the whole receiver has a decoder, or takes a single carrier or a user's estimator."""
