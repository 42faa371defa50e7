"""Each paper's best receiver by its name."""

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._config.settings import Settings
from gnuradio.kofdm._simulation import random_payloads, receive
from gnuradio.kofdm._studies.experiments.flat_link import FlatFrame, FlatScene
from gnuradio.kofdm._studies.experiments.grid_link import GridFrame, GridLink
from support.links import moving_link, payloads_of, run_kofdm, rx_json, transmit

SENT = random_payloads(10, 200, seed=14)
CYCLIC = {"method": "em", "schedule": "cyclic", "order": 1, "iterations": 4}
CHAPTER = CYCLIC | {"schedule": "helix"}
KSP = CYCLIC | {"order": 0, "iterations": 10}


def channels(samples, block):
    (estimates,) = receive(samples, block, ports=("channel",))
    return np.concatenate([channel for _, channel in estimates])


@pytest.mark.parametrize(
    ("preset", "profile", "settings"),
    [
        ("siso-paper", "siso", CYCLIC | {"use_prefix": True, "decoder_in_loop": False}),
        ("mimo-paper", "alamouti", CYCLIC),
        ("chapter", "wifi", CHAPTER),
        ("ksp-paper", "ksp", KSP | {"decoder_in_loop": False}),
    ],
)
def test_a_preset_is_its_papers_settings_and_receives(preset, profile, settings):
    samples = moving_link(transmit(SENT, profile, mcs="qpsk-1/2"), len(SENT), 200, 25, seed=1)
    assert payloads_of(samples, profile, preset=preset) == SENT
    named, spelt, default = (
        channels(samples, kofdm.receiver(profile, stop_on_checksum=False, **own))
        for own in ({"preset": preset}, settings, {})
    )
    assert np.array_equal(named, spelt)
    assert not np.array_equal(named, default)


def test_configure_replaces_what_presets_decide_and_keeps_the_rest():
    receiver = kofdm.receiver(preset="siso-paper", iterations=2, doppler_hz=300)
    assert (receiver._settings.iterations, receiver._settings.use_prefix) == (2, True)
    receiver.configure(order=2, preset="chapter")
    chapter = Settings(**CHAPTER | {"order": 2}, doppler_hz=300, preset="chapter")
    assert receiver._settings == chapter
    with pytest.raises(ValueError, match="did you mean 'chapter'"):
        receiver.configure(preset="chaptre")
    assert receiver._settings == chapter
    receiver.configure(preset=None)
    assert receiver._settings == Settings(doppler_hz=300)


def test_presets_on_arrays():
    grid = GridFrame(GridLink(0.9, 8), 20, np.random.default_rng(0))
    named = grid.estimate(preset="chapter", iterations=2).channel
    assert np.array_equal(named, grid.estimate(**CHAPTER | {"iterations": 2}).channel)

    flat = FlatFrame(FlatScene(0.0015, periods=2), 10, np.random.default_rng(0))
    named, spelt = (
        flat.link.track(np.hstack(flat.heard), alpha=1.2, **own).channel
        for own in ({"preset": "flat-paper"}, {"tracker": "fading_memory", "recover": False})
    )
    assert np.array_equal(named, spelt)


@pytest.mark.parametrize(
    ("block", "preset", "message"),
    [
        (kofdm.estimator, "flat-paper", "another kind of link"),
        (kofdm.receiver, "flat-paper", "needs a single carrier"),
        (kofdm.flat_tracker, "chapter", "choose from flat-paper"),
        (kofdm.estimator, ["chapter"], "unknown preset"),
    ],
)
def test_a_wrong_preset_is_refused(block, preset, message):
    with pytest.raises(ValueError, match=message):
        block(preset=preset)


def test_the_command_line(tmp_path):
    path = tmp_path / "link.cf32"
    moving_link(transmit(SENT), len(SENT), 200, 30, seed=1).tofile(path)
    frames = rx_json("--preset", "chapter", path)
    assert [bytes.fromhex(frame["payload"]) for frame in frames] == SENT
    assert {frame["iterations"] for frame in frames} == {4}
    assert "unknown preset" in run_kofdm("rx", "--preset", "best", path, status=1).stderr
