"""Short ways to send and receive, and a moving channel that shares no code with the module's."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from gnuradio import kofdm
from gnuradio.kofdm._pdus import input_ports
from gnuradio.kofdm._simulation import receive, send

ROOT = Path(__file__).parents[2]
SIGNAL_POWER = 0.04
CODES = ["alamouti", "three-1/2", "three-3/4", "four-1/2", "four-3/4"]


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def transmit(payloads, profile="siso", *channel, **options):
    ports = input_ports(kofdm.load_profile(profile).users)
    return np.array(send(payloads, kofdm.transmitter(profile, **options), *channel, ports=ports))


def frames_of(samples, profile="siso", **settings):
    """The metadata and the payload of each frame."""
    antennas = np.atleast_2d(samples).astype(np.complex64)
    (pdus,) = receive(antennas, kofdm.receiver(profile, antennas=len(antennas), **settings))
    return [(metadata, payload.tobytes()) for metadata, payload in pdus]


def payloads_of(samples, profile="siso", **settings):
    return [payload for _, payload in frames_of(samples, profile, **settings)]


def loss(sent, received):
    """The share of frames lost. Nothing may arrive that was not sent, or out of order."""
    arrived = set(received)
    assert received == [payload for payload in sent if payload in arrived]
    return 1 - len(received) / len(sent)


def with_noise(samples, snr_db, rng):
    return samples + np.sqrt(SIGNAL_POWER * 10 ** (-snr_db / 10)) * gaussian(
        rng, *np.shape(samples)
    )


def with_cfo(samples, subcarriers, fft_size=64):
    return samples * np.exp(2j * np.pi * subcarriers / fft_size * np.arange(np.shape(samples)[-1]))


def with_clock_error(samples, ppm):
    """As a receiver whose clock is fast by so much would take them."""
    times = np.arange(int(len(samples) * (1 + ppm * 1e-6))) / (1 + ppm * 1e-6)
    whole, padded = times.astype(int), np.pad(samples, 13)
    offsets = [(k, (times - whole - k).astype(np.float32)) for k in range(-11, 13)]
    return sum(
        padded[whole + k + 13] * np.sinc(x) * np.cos(np.pi * x / 25) ** 2 for k, x in offsets
    )


def moving_link(sent, frames, doppler_hz, snr_db, seed, antennas=1, rate=10e6):
    """Eight Rayleigh taps with Jakes spectra, fresh for each of the equal frames."""
    rng = np.random.default_rng(seed)
    rays = 24
    pieces = np.atleast_2d(sent).reshape(-1, frames, sent.shape[-1] // frames)
    powers = np.exp(-0.2 * np.arange(8))
    dopplers = doppler_hz / rate * np.cos(np.pi * (np.arange(rays) + 0.5) / rays)
    waves = np.exp(2j * np.pi * np.outer(dopplers, np.arange(pieces.shape[2]))).astype(np.complex64)
    heard = np.zeros((antennas, *pieces.shape[1:]), np.complex64)
    for piece in pieces:
        for delay, power in enumerate(powers / powers.sum()):
            amplitudes = np.sqrt(power / rays) * gaussian(rng, antennas, frames, rays)
            heard += amplitudes.astype(np.complex64) @ waves * np.roll(piece, delay)
    return with_noise(heard.reshape(antennas, -1), snr_db, rng).astype(np.complex64)


def run_kofdm(*arguments, status=0):
    command = [sys.executable, ROOT / "apps/kofdm", *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=200, check=False)
    assert result.returncode == status, result.stderr
    return result


def rx_json(*arguments):
    return [json.loads(line) for line in run_kofdm("rx", "--json", *arguments).stdout.splitlines()]


def loss_through_files(
    folder, profile, doppler_hz, snr_db, *, antennas=1, mcs="qam16-1/2", frames=300
):
    """`kofdm tx`, the moving link's channel, then `kofdm rx`."""
    rng = np.random.default_rng(doppler_hz)
    sent = [rng.bytes(496) for _ in range(frames)]
    (folder / "data").write_bytes(b"".join(sent))
    outputs = [folder / f"tx{n}.cf32" for n in range(kofdm.load_profile(profile).tx_antennas)]
    run_kofdm("tx", "--profile", profile, "--mcs", mcs, folder / "data", *outputs)
    samples = np.array([np.fromfile(path, np.complex64) for path in outputs])
    inputs = [folder / f"rx{n}.cf32" for n in range(antennas)]
    for path, heard in zip(
        inputs, moving_link(samples, frames, doppler_hz, snr_db, 1, antennas), strict=True
    ):
        heard.tofile(path)
    return loss(sent, [bytes.fromhex(f["payload"]) for f in rx_json("--profile", profile, *inputs)])
