"""Frame loss of whole links, from samples, beside that of a receiver that knows the channel."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ... import _core
from ..._arrays.ofdm import detect
from ..._blocks.link import fading_channel, receiver, transmitter
from ..._config.channels import Impairments, models
from ..._config.profile import core_link
from ..._config.profile_file import load_profile
from ..._simulation import receive, send
from ..baselines import RECEIVERS
from .experiment import Experiment, Trial

CHEAP_RADIOS = Impairments(
    clock_ppm=40,
    linewidth_hz=100,
    drift_hz_per_s=1e5,
    dc_db=12,
    iq_gain_db=0.5,
    iq_phase_deg=2,
    clip_db=8,
    bits=8,
)
BATCH = 25
"""Frames in one trial, which share a flowgraph."""
GAP = 400
VEHICULAR = [
    "rural-los",
    "urban-approaching-los",
    "urban-crossing-nlos",
    "highway-los",
    "highway-nlos",
]


@dataclass(frozen=True)
class Scene:
    profile: str = "wifi"
    model: str = "moving"
    doppler_hz: float | None = None
    mcs: str = "qam16-1/2"
    length: int = 500
    """Bytes, with the CRC."""
    antennas: int = 1
    cfo_hz: float = 0
    impairments: Impairments = field(default_factory=Impairments)


class Batch:
    """Frames through the channel."""

    def __init__(
        self, scene: Scene, snr_db: float, generator: np.random.Generator, with_gains: bool
    ) -> None:
        self.scene, self.snr_db = scene, snr_db
        self.link = load_profile(scene.profile)
        self.payloads = [generator.bytes(scene.length - 4) for _ in range(BATCH)]
        channel = fading_channel(
            scene.model,
            snr_db=snr_db,
            doppler_hz=scene.doppler_hz,
            cfo_hz=scene.cfo_hz,
            impairments=scene.impairments,
            tx_antennas=self.link.tx_antennas,
            rx_antennas=scene.antennas,
            seed=int(generator.integers(2**31)),
        )
        self.latency = channel.latency()
        sender = transmitter(self.link, mcs=scene.mcs, gap=GAP)
        streams = send(self.payloads, sender, channel, outputs=scene.antennas + with_gains)
        self.samples, self.gains = streams[: scene.antennas], streams[-1]

    def loss(self, settings: dict[str, Any]) -> float:
        block = receiver(self.link, antennas=self.scene.antennas, **settings)
        (pdus,) = receive(self.samples, block)
        return 1 - len({payload.tobytes() for _, payload in pdus} & set(self.payloads)) / BATCH

    def loss_given_the_truth(self) -> float:
        """With the true timing, header, noise and taps; the decoder is the receiver's own."""
        link, scene = self.link, self.scene
        core = core_link(link)
        delays = (
            np.array([path.delay_s for path in models(link.sample_rate)[scene.model]])
            * link.sample_rate
        )
        early = int(link.guard_samples - delays.max()) // 2
        starts = np.array(core.symbol_starts(scene.mcs, scene.length - 4)) + self.latency - early
        windows = starts[:, None] + np.arange(link.fft_size)
        response = np.exp(-2j * np.pi * np.outer(delays + early, link.bands[0]) / link.fft_size)
        amplitude = _core.TRANSMIT_AMPLITUDE * np.sqrt(link.fft_size / len(link.bands[0]))
        slots = link.space_time_code.slots if link.space_time_code else 1

        heard = np.reshape(self.samples, (scene.antennas, BATCH, -1))
        gains = self.gains.reshape(BATCH, heard.shape[2], scene.antennas, link.tx_antennas, -1)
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
        return lost / BATCH


@dataclass(frozen=True)
class FrameLoss:
    """Against the SNR or, given that, against the Doppler frequency."""

    scene: Scene
    settings: dict[str, Any] | None
    """None for the receiver that is given the true taps."""
    snr_db: float | None = None

    def __call__(self, x: float, generator: np.random.Generator) -> float:
        scene = self.scene if self.snr_db is None else replace(self.scene, doppler_hz=x)
        batch = Batch(
            scene, x if self.snr_db is None else self.snr_db, generator, self.settings is None
        )
        return batch.loss_given_the_truth() if self.settings is None else batch.loss(self.settings)


def mobility_experiments() -> dict[str, Experiment]:
    def receivers(scene: Scene, snr_db: float | None = None) -> dict[str, Trial]:
        settings: dict[str, dict[str, Any] | None] = {
            **RECEIVERS,
            # The chapter's receiver decodes as often, and has four E-steps in each pass.
            "kofdm, 4 passes": {"iterations": 4},
            "true taps": None,
        }
        return {name: FrameLoss(scene, own, snr_db) for name, own in settings.items()}

    scenes = {"moving link": Scene()} | {model: Scene(model=model) for model in VEHICULAR}
    faster = {f"moving link, {khz} kHz": Scene(doppler_hz=1000 * khz) for khz in (2, 4)}
    title, quantity = "802.11p, 16-QAM 1/2, 500 bytes, from samples", "share of frames lost"
    return {
        "mobility": Experiment(
            title,
            {name: receivers(scene) for name, scene in (scenes | faster).items()},
            range(8, 28, 2),
            12,
            quantity,
            batch=BATCH,
            logarithmic=False,
            levels=(0.1,),
        ),
        "mobility-doppler": Experiment(
            f"{title}, at 17 dB",
            {name: receivers(scene, 17) for name, scene in scenes.items()},
            (0, 250, 500, 1000, 2000, 3000, 4500, 6000),
            12,
            quantity,
            "Doppler, Hz",
            BATCH,
            logarithmic=False,
        ),
    }
