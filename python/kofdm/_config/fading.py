"""The settings of the fading channel, for its block and for arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._checks import optional_matrix, optional_real, real, whole
from .channels import Impairments, Model, checked_model, core_impairments, core_paths
from .interferers import Interferers, core_interferers
from .taps import Taps, core_gains


@dataclass(frozen=True)
class Fading:
    """The block `fading_channel` describes each."""

    model: Model
    tx_antennas: int
    rx_antennas: int = 1
    snr_db: float = 30
    doppler_hz: float | None = None
    sample_rate: float = 10e6
    cfo_hz: float = 0
    impairments: Impairments | None = None
    interferers: Interferers | None = None
    tx_correlation: ArrayLike | None = None
    rx_correlation: ArrayLike | None = None
    signal_power: float | None = None
    seed: int = 0
    delay_spread_s: float | None = None

    def core_config(self) -> _core.ChannelConfig:
        model = checked_model(self.model, self.sample_rate, self.delay_spread_s)
        paths, own_doppler_hz = core_paths(model, self.sample_rate)
        power = optional_real("signal_power", self.signal_power)
        config = _core.ChannelConfig(
            paths,
            self.sample_rate,
            own_doppler_hz if self.doppler_hz is None else real("doppler_hz", self.doppler_hz),
            real("snr_db", self.snr_db),
            _core.TRANSMIT_AMPLITUDE**2 if power is None else power,
            real("cfo_hz", self.cfo_hz),
            whole("tx_antennas", self.tx_antennas),
            whole("rx_antennas", self.rx_antennas),
            optional_matrix("tx_correlation", self.tx_correlation),
            optional_matrix("rx_correlation", self.rx_correlation),
            whole("seed", self.seed) % 2**32,
            core_impairments(self.impairments),
            core_interferers(self.interferers),
        )
        if isinstance(model, Taps):
            self._check_fit(model)
            config.measured = core_gains(model, self.sample_rate)
        return config

    def _check_fit(self, taps: Taps) -> None:
        for name in ("doppler_hz", "tx_correlation", "rx_correlation"):
            if getattr(self, name) is not None:
                raise ValueError(f"measured taps bring their own {name}: leave it out")
        _, receivers, transmitters, _ = np.shape(taps.gains)
        if (receivers, transmitters) != (self.rx_antennas, self.tx_antennas):
            raise ValueError(
                f"the taps' shape is for {receivers} receive and {transmitters} transmit antennas, "
                f"but the link has {self.rx_antennas} and {self.tx_antennas}"
            )
