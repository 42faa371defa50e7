"""The keyword settings of the receiver and the estimator."""

from dataclasses import dataclass, fields, replace
from typing import Any

from . import _core
from ._checks import choose, real, unknown, whole
from ._prior import Prior, native_prior


@dataclass(frozen=True)
class Settings:
    """docs/receiver.md describes each of them."""

    method: str = "ep"
    schedule: str = "tracking"
    iterations: int = 4
    tolerance: float = 0.005
    window: int = 0
    use_prefix: bool = False
    order: int = 2
    doppler_hz: float | None = None
    prior: Prior | None = None
    decoder_in_loop: bool = True
    stop_on_checksum: bool = True

    def changed(self, changes: dict[str, Any], *, without: tuple[str, ...] = ()) -> "Settings":
        """These settings with some replaced; those in `without` do not exist for the caller."""
        names = [field.name for field in fields(self) if field.name not in without]
        for name in changes:
            if name not in names:
                raise unknown("setting", name, names)
        return replace(self, **changes)

    def estimator_config(self) -> _core.EstimatorConfig:
        return _core.EstimatorConfig(
            choose("method", self.method, _core.Method.__members__),
            choose("schedule", self.schedule, _core.Schedule.__members__),
            whole("iterations", self.iterations),
            real("tolerance", self.tolerance),
            whole("window", self.window),
            bool(self.use_prefix),
        )

    def receiver_config(self) -> _core.ReceiverConfig:
        return _core.ReceiverConfig(
            self.estimator_config(),
            whole("order", self.order),
            None if self.doppler_hz is None else real("doppler_hz", self.doppler_hz),
            None if self.prior is None else native_prior(self.prior),
            bool(self.decoder_in_loop),
            bool(self.stop_on_checksum),
        )


DECODER_SETTINGS = ("decoder_in_loop", "stop_on_checksum")

# The receivers that the default is compared with.
HELD = {"method": "held"}
PAPER_EM = {"method": "em", "schedule": "cyclic", "order": 1, "decoder_in_loop": False}
