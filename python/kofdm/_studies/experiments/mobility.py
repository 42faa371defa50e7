"""Frame loss of whole links, from samples, beside that of a receiver that knows the channel."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._config.channels import Impairments
from ..._config.formats.parameters import He
from ..._config.profile_file import load_profile
from ...estimators import SpectralTemporalAveraging, constructed_data_pilots
from ..baselines import AS_PRINTED, RECEIVERS
from ..batch import BATCH, CRC_BYTES, Batch, Scene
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
LITERATURE: dict[str, dict[str, Any]] = {
    "spectral temporal averaging": {"estimator": SpectralTemporalAveraging(), **AS_PRINTED},
    "constructed data pilots": {"estimator": constructed_data_pilots, **AS_PRINTED},
}
VEHICULAR = [
    "rural-los",
    "urban-approaching-los",
    "urban-crossing-nlos",
    "highway-los",
    "highway-nlos",
]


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


def _midamble_experiment() -> Experiment:
    """All receivers may model the disturbance, which lets a held estimate go further.

    The LTF's size hardly matters to a held estimate. With midambles the shortest does best.
    """

    def loss(he: He, settings: dict[str, Any] | None) -> FrameLoss:
        link = replace(load_profile("wifi", 20e6), he=he)
        return FrameLoss(Scene(link, mcs="he-3+ldpc", length=1500 + CRC_BYTES), settings, 20)

    curves: dict[str, Trial] = {
        "held, no midambles": loss(He(), {"method": "held"}),
        "held, midamble period 10": loss(He(1, midamble=10), {"method": "held"}),
        "kofdm, no midambles": loss(He(), {}),
        "true taps": loss(He(), None),
    }
    return Experiment(
        "802.11ax, he-3+ldpc, 1,500 bytes, from samples, at 20 dB",
        {"moving link, 20 MS/s": curves},
        (0, 100, 150, 200, 300, 400, 500, 600, 800, 1000, 2000, 4000, 6000, 7000, 8000, 10_000),
        8,
        "share of frames lost",
        "Doppler, Hz",
        BATCH,
        logarithmic=False,
        linear_up_to=100,
    )


def mobility_experiments() -> dict[str, Experiment]:
    def receivers(scene: Scene, snr_db: float | None = None) -> dict[str, Trial]:
        settings: dict[str, dict[str, Any] | None] = {
            **RECEIVERS,
            **LITERATURE,
            # The chapter's receiver decodes as often, and has four E-steps in each pass.
            "kofdm, 4 passes": {"iterations": 4},
            # The default's second-order model of the fading, without its expectation propagation.
            "the chapter's EM, order 2": {"preset": "chapter", "order": 2, **AS_PRINTED},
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
        "mobility-midambles": _midamble_experiment(),
    }
