"""Frames through the channel, and their loss: by a receiver, and given the true taps."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._arrays.link import receive, simulate_channel, transmit
from .._config.channels import Impairments, Path, model_paths
from .._config.interferers import Interferers
from .._config.profile_file import ProfileLike, load_profile
from .true_channel import is_decoded

BATCH = 25
"""Frames in one trial."""
GAP = 400
CRC_BYTES = 4


@dataclass(frozen=True)
class Scene:
    profile: ProfileLike = "wifi"
    model: str | list[Path] = "moving"
    doppler_hz: float | None = None
    mcs: str = "qam16-1/2"
    length: int = 500
    """Bytes, with the CRC."""
    antennas: int = 1
    cfo_hz: float = 0
    impairments: Impairments = field(default_factory=Impairments)
    interferers: Interferers | None = None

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
        sent = transmit(self.payloads, self.link, gap=GAP, user=0)
        settings: dict[str, Any] = {
            "snr_db": snr_db,
            "doppler_hz": scene.doppler_hz,
            "sample_rate": self.link.sample_rate,
            "cfo_hz": scene.cfo_hz,
            "impairments": scene.impairments,
            "interferers": scene.interferers,
            "rx_antennas": scene.antennas,
            "redraw_every": sent.shape[1] // frames,
            "seed": int(generator.integers(2**31)) if channel_seed is None else channel_seed,
        }
        if with_gains:
            self.samples, self.gains = simulate_channel(
                sent, scene.model, return_taps=True, **settings
            )
        else:
            self.samples = simulate_channel(sent, scene.model, **settings)

    def loss(self, settings: dict[str, Any]) -> float:
        frames = receive(self.samples, self.link, **settings)
        good = sum(frame.payload in self.payloads for frame in frames)
        return 1 - good / len(self.payloads)

    def loss_given_the_truth(self) -> float:
        """With the true timing, header, noise and taps; the decoder is the receiver's own."""
        count, paths = len(self.payloads), self.scene.paths()
        heard = np.reshape(self.samples, (self.scene.antennas, count, -1))
        gains = self.gains.reshape(count, -1, *self.gains.shape[1:])
        lost = sum(
            not is_decoded(self.link, paths, self.snr_db, heard[:, n], gains[n], payload, n)
            for n, payload in enumerate(self.payloads)
        )
        return lost / count
