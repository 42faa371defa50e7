"""Frames through the channel, and their loss: by a receiver, and given the true taps."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import _core
from .._arrays.link import receive, simulate_channel, transmit
from .._arrays.ofdm import detect
from .._config.channels import Impairments, Path, models
from .._config.formats import format_named
from .._config.interferers import Interferers
from .._config.profile import Profile, core_link
from .._config.profile_file import ProfileLike, load_profile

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


def has_bound(link: Profile) -> bool:
    """Whether `loss_given_the_truth` can read its frames: cyclic OFDM on the profile's one band."""
    description = format_named(link.format)
    is_cyclic = link.guard == "cyclic" and len(link.bands[0]) > 1
    is_n_or_ac = link.mcs.startswith(("ht-", "vht-"))
    return is_cyclic and link.users == 1 and description.header_names_mcs and not is_n_or_ac


class Batch:
    """Each frame has a fresh channel."""

    def __init__(
        self,
        scene: Scene,
        snr_db: float,
        generator: np.random.Generator,
        with_gains: bool,
        frames: int = BATCH,
    ) -> None:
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
            "seed": int(generator.integers(2**31)),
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
        link, scene = self.link, self.scene
        core = core_link(link)
        paths = (
            models(link.sample_rate)[scene.model] if isinstance(scene.model, str) else scene.model
        )
        delays = np.array([path.delay_s for path in paths]) * link.sample_rate
        early = max(int(link.guard_samples - delays.max()) // 2, 0)
        starts = np.array(core.symbol_starts(scene.mcs, scene.length - CRC_BYTES)) - early
        windows = starts[:, None] + np.arange(link.fft_size)
        response = np.exp(-2j * np.pi * np.outer(delays + early, link.bands[0]) / link.fft_size)
        amplitude = _core.TRANSMIT_AMPLITUDE * np.sqrt(link.fft_size / len(link.bands[0]))
        slots = link.space_time_code.slots if link.space_time_code else 1

        count = len(self.payloads)
        heard = np.reshape(self.samples, (scene.antennas, count, -1))
        gains = self.gains.reshape(count, -1, *self.gains.shape[1:])
        lost = 0
        for index, payload in enumerate(self.payloads):
            received = np.fft.fft(heard[:, index, windows], norm="ortho")[..., link.bands[0]]
            taps = gains[index, windows[:, 4::8].reshape(len(starts) // slots, -1)].mean(1)
            result = detect(
                received,
                amplitude * taps @ response,
                _core.TRANSMIT_AMPLITUDE**2 * 10 ** (-self.snr_db / 10),
                modulation=scene.mcs.split("-")[0],
                code=link.space_time_code,
            )
            llrs = result.soft_bits.transpose(0, 2, 1).reshape(-1, received.shape[-1])
            lost += core.decode(scene.mcs, len(payload), index, llrs) != payload
        return lost / count
