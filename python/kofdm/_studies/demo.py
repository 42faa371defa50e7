"""Three receivers on the moving link."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .._blocks.link import fading_channel, receiver, transmitter
from .._checks import Samples
from .._config.profile_file import load_profile
from .._simulation import random_payloads, receive, send
from .baselines import RECEIVERS

PROFILE = "wifi"
SNR_DB = 20
DOPPLER_HZ = 2000
PAYLOAD_BYTES = 496
SEED = 1


@dataclass(frozen=True)
class Outcome:
    name: str
    recovered: int
    samples_per_second: float
    channel: NDArray[np.complex64]
    """Of the first frame: (OFDM symbols, subcarriers)."""
    symbols: NDArray[np.complex64]


def run_demo(picture: Path, frames: int) -> None:
    print(
        f"802.11p at 10 MS/s, 16-QAM 1/2, {frames} frames of {PAYLOAD_BYTES + 4} bytes, 8 paths, "
        f"{SNR_DB} dB,\n{DOPPLER_HZ} Hz of Doppler: two cars that pass at 183 km/h each.\n"
        "The chapter's best EM is Al-Naffouri, Sohail and Quadeer's helix, code in the loop.\n"
    )
    payloads = random_payloads(frames, PAYLOAD_BYTES, SEED)
    (samples,) = _through_channel(payloads, outputs=1)
    first_frame, gains = _through_channel(payloads[:1], outputs=2)

    print(f"{'receiver':<26}{'frames recovered':>18}{'MS per CPU-second':>20}")
    outcomes = []
    for name in RECEIVERS:
        outcome = _try_receiver(name, samples, first_frame, set(payloads))
        share = f"{outcome.recovered} of {frames}"
        print(f"{name:<26}{share:>18}{outcome.samples_per_second / 1e6:>20.1f}", flush=True)
        outcomes.append(outcome)
    _draw(_true_channel(gains, len(outcomes[0].channel)), outcomes, frames).savefig(
        picture, dpi=110
    )
    print(f"\nThe picture is in {picture}")


def _through_channel(payloads: list[bytes], outputs: int) -> list[Samples]:
    channel = fading_channel("moving", snr_db=SNR_DB, doppler_hz=DOPPLER_HZ, seed=SEED)
    return send(payloads, transmitter(PROFILE), channel, outputs=outputs)


def _try_receiver(name: str, samples: Samples, first_frame: Samples, sent: set[bytes]) -> Outcome:
    block = receiver(PROFILE, **RECEIVERS[name])
    start = time.process_time()
    (pdus,) = receive([samples], block)
    seconds = time.process_time() - start
    recovered = sum(payload.tobytes() in sent for _, payload in pdus)

    block = receiver(PROFILE, **RECEIVERS[name])
    channels, symbols = receive([first_frame], block, ports=("channel", "symbols"))
    metadata, channel = channels[0]
    steps = metadata["shape"][0]
    return Outcome(
        name, recovered, len(samples) / seconds, channel.reshape(steps, -1), symbols[0][1]
    )


def _true_channel(gains: Samples, steps: int) -> NDArray[np.complex128]:
    """The response in the middle of each OFDM symbol, from the LTF's first symbol on."""
    link = load_profile(PROFILE)
    # The STF and the LTF's guard take 192 samples, each LTF symbol 64, and later symbols 16 + 64.
    middles = [224, 288, *range(368, 368 + 80 * (steps - 2), 80)]
    response = np.fft.fft(gains[middles], link.fft_size)
    return np.asarray(response[:, link.bands[0]])


def _draw(truth: NDArray[np.complex128], outcomes: list[Outcome], frames: int) -> Figure:
    figure = Figure(figsize=(15, 7.6), layout="constrained")
    figure.suptitle(f"The first frame of the moving link: {DOPPLER_HZ} Hz of Doppler, {SNR_DB} dB")
    top, bottom = figure.subplots(2, 1 + len(outcomes))
    microseconds = 8 * np.arange(len(truth))

    maps: list[tuple[str, NDArray[Any]]] = [("true channel", truth)]
    maps += [(outcome.name, outcome.channel) for outcome in outcomes]
    for axes, (name, channel) in zip(top, maps, strict=True):
        image = axes.imshow(
            20 * np.log10(abs(channel.T) + 1e-6),
            extent=(0, 8 * len(truth), -26.5, 26.5),
            origin="lower",
            aspect="auto",
            vmin=-20,
            vmax=8,
        )
        axes.set(title=name, xlabel="time, µs", ylabel="subcarrier")
    figure.colorbar(image, ax=top[-1], label="gain, dB")

    for index, (axes, outcome) in enumerate(zip(bottom[1:], outcomes, strict=True)):
        error = np.mean(abs(abs(outcome.channel) - abs(truth)) ** 2, axis=1)
        bottom[0].plot(microseconds, 10 * np.log10(error), label=outcome.name)
        axes.plot(
            outcome.symbols.real, outcome.symbols.imag, ".", markersize=2.5, color=f"C{index}"
        )
        axes.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), aspect="equal", xlabel="I", ylabel="Q")
        axes.set_title(f"{outcome.recovered} of {frames} frames recovered")
    bottom[0].set(title="error of the estimated gain", xlabel="time, µs", ylabel="mean square, dB")
    bottom[0].set_ylim(top=12)
    bottom[0].legend(loc="upper left")
    bottom[0].grid(alpha=0.3)
    return figure
