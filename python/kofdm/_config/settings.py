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
    """docs/receiver.md describes each of them."""

    method: str = "ep"
    schedule: str = "tracking"
    iterations: int = 8
    tolerance: float = 0.005
    window: int = 0
    use_prefix: bool = False
    order: int = 2
    doppler_hz: float | None = None
    snr_db: float | None = None
    delay_span: int | None = None
    prior: Prior | None = None
    decoder_in_loop: bool = True
    stop_on_checksum: bool = True
    tracker: str | None = None
    preset: str | None = None
    estimator: Estimator | None = None
    assume_white_noise: bool = False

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
        """Changes settings from the next frame on. A refused call changes nothing."""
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
