"""Frames through the channel, and their loss: by a receiver, and given the true taps."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays.link import receive, simulate_channel, transmit
from .._checks import Samples
from .._config.channels import Impairments, Model, Path, model_paths
from .._config.fading import Fading
from .._config.interferers import Interferers
from .._config.profile_file import ProfileLike, load_profile
from .._config.taps import Taps
from .true_channel import Decoded, decode

BATCH = 25
"""Frames in one trial."""
GAP = 400
CRC_BYTES = 4
_OSCILLATOR = ("clock_ppm", "linewidth_hz", "drift_hz_per_s")
_STEPS = ("agc_step_db", "agc_step_samples", "phase_step_deg", "gain_step_db", "step_sample")


@dataclass(frozen=True)
class Scene:
    profile: ProfileLike = "wifi"
    model: Model = "moving"
    doppler_hz: float | None = None
    mcs: str = "qam16-1/2"
    length: int = 500
    """Bytes, with the CRC."""
    antennas: int = 1
    cfo_hz: float = 0
    impairments: Impairments = field(default_factory=Impairments)
    interferers: Interferers | None = None
    tx_correlation: ArrayLike | None = None
    rx_correlation: ArrayLike | None = None

    def paths(self) -> list[Path]:
        return model_paths(self.model, load_profile(self.profile).sample_rate)


class Batch:
    """Each frame has a fresh channel."""

    def __init__(
        self,
        scene: Scene,
        snr_db: float,
        generator: np.random.Generator,
        with_gains: bool,
        frames: int = BATCH,
        channel_seed: int | None = None,
    ) -> None:
        """The `generator` draws the payloads, and the `channel_seed` unless that is given."""
        self.scene, self.snr_db = scene, snr_db
        self.link = replace(load_profile(scene.profile), mcs=scene.mcs)
        self.payloads = [generator.bytes(scene.length - CRC_BYTES) for _ in range(frames)]
        self.sent = sent = transmit(self.payloads, self.link, gap=GAP, user=0)
        settings: dict[str, Any] = {
            "snr_db": snr_db,
            "doppler_hz": scene.doppler_hz,
            "sample_rate": self.link.sample_rate,
            "cfo_hz": scene.cfo_hz,
            "impairments": scene.impairments,
            "interferers": scene.interferers,
            "rx_antennas": scene.antennas,
            "tx_correlation": scene.tx_correlation,
            "rx_correlation": scene.rx_correlation,
            "redraw_every": sent.shape[1] // frames,
            "seed": int(generator.integers(2**31)) if channel_seed is None else channel_seed,
        }
        self._settings = settings
        if with_gains:
            self.samples, self.gains = simulate_channel(
                sent, scene.model, return_taps=True, **settings
            )
        else:
            self.samples = simulate_channel(sent, scene.model, **settings)

    @cached_property
    def latency(self) -> int:
        """The samples that the simulator's oscillator has run before the first of `samples`."""
        paths, rate = self.scene.paths(), self.link.sample_rate
        fading = Fading(
            paths, 1, doppler_hz=0, sample_rate=rate, impairments=self.scene.impairments
        )
        return int(_core.ChannelSimulator(fading.core_config()).latency())

    @cached_property
    def radio_gains(self) -> Samples | None:
        """What phase noise, drift and steps multiply each sample by, or None without them."""
        radios, band = self.scene.impairments, self.scene.interferers or Interferers()
        steps = Interferers(**{name: getattr(band, name) for name in _STEPS})
        sizes = (steps.agc_step_db, steps.phase_step_deg, steps.gain_step_db)
        if not any((radios.linewidth_hz, radios.drift_hz_per_s, *sizes)):
            return None
        # A constant through a still channel shows them, given the same seed and the same latency.
        delays = [path.delay_s for path in self.scene.paths()]
        return simulate_channel(
            np.ones(self.sent.shape[1], np.complex64),
            Taps(np.arange(len(delays)) == np.argmin(delays), delays_s=delays),
            snr_db=200,
            impairments=Impairments(**{name: getattr(radios, name) for name in _OSCILLATOR}),
            interferers=steps,
            sample_rate=self.link.sample_rate,
            redraw_every=self._settings["redraw_every"],
            seed=self._settings["seed"],
        ).ravel()

    def loss(self, settings: dict[str, Any]) -> float:
        frames = receive(self.samples, self.link, **settings)
        good = sum(frame.payload in self.payloads for frame in frames)
        return 1 - good / len(self.payloads)

    def loss_given_the_truth(self) -> float:
        pairs = zip(self.decoded_given_the_truth(), self.payloads, strict=True)
        return float(np.mean([not own.checksum_ok or own.payload != sent for own, sent in pairs]))

    def decoded_given_the_truth(self) -> list[Decoded]:
        """With the true timing, header, noise and taps; the decoder is the receiver's own."""
        count, paths = len(self.payloads), self.scene.paths()
        heard = np.reshape(self.samples, (self.scene.antennas, count, -1))
        gains = self.gains.reshape(count, -1, *self.gains.shape[1:])
        return [
            decode(self.link, paths, self.snr_db, heard[:, n], gains[n], len(payload), n)
            for n, payload in enumerate(self.payloads)
        ]
