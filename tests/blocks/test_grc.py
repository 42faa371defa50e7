"""The GRC descriptions, and the examples compiled and run."""

import dataclasses
import json
import re
from unittest import mock

import pmt
import pytest
import yaml
from gnuradio import blocks, gr, kofdm
from gnuradio.grc.core import Messages
from gnuradio.kofdm._config.presets import OFDM_PRESETS
from gnuradio.kofdm._config.settings import Settings
from gnuradio.kofdm._simulation import send
from support.companion import companion, compile_example, run_python
from support.links import ROOT, run_kofdm
from support.radios import SLACK_SECONDS, soft_hackrf_settings

EXAMPLES = sorted(path.stem for path in (ROOT / "examples").glob("*.grc"))
SIMULATED = [name for name in EXAMPLES if not re.match("usrp|hackrf|b210|file|ip", name)]
DESCRIPTIONS = {
    path.name.split(".")[0]: yaml.safe_load(path.read_text())
    for path in sorted((ROOT / "grc").glob("*.yml"))
}


def test_every_block_has_a_description():
    public = [getattr(kofdm, name) for name in kofdm.__all__]
    names = {
        f"kofdm_{b.__name__}"
        for b in public
        if isinstance(b, type) and (hasattr(b, "to_basic_block") or issubclass(b, gr.hier_block2))
    }
    assert {description["id"] for description in DESCRIPTIONS.values()} == names | {
        "kofdm_throttle"
    }


def placed(block_id, **values):
    graph = companion().make_flow_graph()
    rate = graph.new_block("variable")
    rate.params["id"].set_value("samp_rate")
    rate.params["value"].set_value("10e6")
    block = graph.new_block(block_id)
    for key, value in ({"id": "block"} | values).items():
        block.params[key].set_value(value)
    for _ in range(2):  # The first round imports the module, which the ports depend on.
        graph.rewrite()
    graph.validate()
    faults = [
        message for _, message in block.iter_error_messages() if "not connected" not in message
    ]
    return block, faults


@pytest.mark.parametrize("block_id", DESCRIPTIONS)
def test_a_block_has_help_and_its_defaults_make_it(block_id, tmp_path):
    assert DESCRIPTIONS[block_id]["category"].startswith("[kofdm]")
    assert len(DESCRIPTIONS[block_id]["documentation"]) > 60
    (tmp_path / "a.cf32").write_bytes(bytes(8))
    block, faults = placed(
        block_id,
        **({"path": str(tmp_path / "a.cf32")} if "recording" in block_id else {}),
    )
    assert faults == []
    make_with_the_ports_shown(block)


def make_with_the_ports_shown(block):
    made = eval(
        block.templates.render("make").split("\nself.top_")[0],  # Without a widget's placing.
        {"kofdm": kofdm, "blocks": blocks, "gr": gr, "samp_rate": 10e6},
    )
    for ports, signature in [
        (block.sinks, made.input_signature()),
        (block.sources, made.output_signature()),
    ]:
        streams = [
            port for port in ports if port.domain == "stream" and not (port.optional or port.hidden)
        ]
        assert [port.item_size for port in streams] == [
            signature.sizeof_stream_item(n) for n in range(signature.min_streams())
        ]
    return made


@pytest.mark.parametrize("name", ["receiver", "estimator"])
@pytest.mark.parametrize("preset", OFDM_PRESETS)
def test_a_preset_replaces_the_parameters_that_it_hides(name, preset):
    values = {"preset": preset, "overrides": "{'iterations': 3}", "method": "held", "window": "5"}
    block, faults = placed(f"kofdm_{name}", **values)
    assert faults == []
    hidden = {
        key for key in vars(Settings()) if key in block.params and block.params[key].hide == "all"
    }
    assert hidden - {"tracker"} == OFDM_PRESETS[preset].keys() & block.params.keys()
    made = make_with_the_ports_shown(block)
    wanted = Settings(**OFDM_PRESETS[preset] | {"iterations": 3, "window": 5, "preset": preset})
    assert made._settings == wanted
    for callback in block.get_callbacks():
        eval(callback, {"self": mock.Mock(block=made)})
    assert made._settings == wanted


@pytest.mark.parametrize("preset", ["none", "flat-paper"])
def test_the_flat_preset_replaces_the_tracker(preset):
    block, _ = placed("kofdm_flat_tracker", preset=preset, tracker="rls")
    module = mock.Mock()
    eval(block.templates.render("make"), {"kofdm": module})
    given = module.flat_tracker.call_args.kwargs
    wanted = (None, "rls") if preset == "none" else (preset, None)
    assert (given.get("preset"), given.get("tracker")) == wanted


def test_without_a_preset_a_slider_reaches_the_settings():
    block, _ = placed("kofdm_receiver", method="em", iterations="3")
    receiver = kofdm.receiver()
    for callback in block.get_callbacks():
        eval(callback, {"self": mock.Mock(block=receiver)})
    assert receiver._settings == Settings(method="em", iterations=3)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("transmitter", {"profile": "sisso"}),
        ("transmitter", {"profile": "wifi", "mcs": "qpsk-2/3"}),
        ("transmitter", {"mode": "burst", "lead_s": "-1"}),
        ("transmitter", {"profile": "wifi", "mcs": "ht-3+40"}),
        ("transmitter", {"profile": "wifi", "primary": "upper"}),
        ("transmitter", {"profile": "wifi-40", "primary": "left"}),
        ("transmitter", {"profile": "wifi", "mcs": "he-7", "own_he": "True", "guard_us": "3.2"}),
        ("transmitter", {"profile": "wifi", "mcs": "he-0+dcm", "own_he": "True", "ltf": "4"}),
        ("receiver", {"antennas": "5"}),
        ("receiver", {"threads": "-1"}),
        ("receiver", {"profile": "ofdma", "user": "4"}),
        ("receiver", {"profile": "ofdma", "user": "'every'"}),
        ("receiver", {"doppler_hz": "1e6"}),
        ("receiver", {"profile": "alamouti", "use_prefix": "True"}),
        ("receiver", {"profile": "alamouti", "preset": "siso-paper"}),
        ("receiver", {"preset": "chapter", "overrides": "{'iteration': 2}"}),
        ("estimator", {"delay_span": "99"}),
        ("fading_channel", {"doppler_hz": "1e6"}),
        ("fading_channel", {"tones": "[kofdm.Tone(6e6, 0)]"}),
        ("fading_channel", {"jammers": "[kofdm.Jammer(0, bandwidth_hz=11e6)]"}),
        ("fading_channel", {"collisions": "[kofdm.Collision([1j], 0, taps=0)]"}),
        ("fading_channel", {"burst_db": "0", "bursts_per_s": "1e5"}),
        ("ofdm_rx", {"cp_len": "40"}),
        ("ofdm_rx", {"sync_word1": "[1] * 64"}),
        ("mac_encoder", {"destination": "ff:ff"}),
        ("mac_encoder", {"ethertype": "1500"}),
        ("mac_decoder", {"address": "ff:ff:ff:ff:ff:ff"}),
        ("recording_source", {}),
        ("recording_sink", {"sample_rate": "0"}),
        ("flat_transmitter", {"training": "300"}),
    ],
)
def test_a_bad_value_turns_the_block_red(name, values):
    assert placed(f"kofdm_{name}", **values)[1]


@pytest.mark.parametrize(
    ("name", "values", "hidden"),
    [
        ("transmitter", {"mode": "burst"}, "lead_s"),
        ("transmitter", {"profile": "wifi"}, "own_he"),
        ("transmitter", {"profile": "wifi", "own_he": "True"}, "midamble"),
        ("transmitter", {"profile": "wifi", "mcs": "he-7"}, "aggregate"),
        ("transmitter", {"profile": "wifi-40"}, "primary"),
        ("receiver", {"profile": "ofdma"}, "user"),
        ("fading_channel", {"tx_antennas": "2"}, "tx_correlation"),
        ("recording_source", {"antennas": "2"}, "more_paths"),
    ],
)
def test_a_parameter_shows_only_when_it_applies(name, values, hidden):
    assert placed(f"kofdm_{name}")[0].params[hidden].hide == "all"
    assert placed(f"kofdm_{name}", **values)[0].params[hidden].hide != "all"


def test_every_wifi_mode_that_the_transmitter_offers_can_be_sent():
    (mcs,) = (
        each for each in DESCRIPTIONS["kofdm_transmitter"]["parameters"] if each["id"] == "mcs"
    )
    modes = [name for name in mcs["options"] if re.search(r"ht-|he-|\+40", name)]
    link = kofdm.load_profile("wifi-40")
    assert "vht-9+ldpc+40" in modes and all(link.frame_samples(100, mode) for mode in modes)


@pytest.mark.timeout(60)
def test_the_transmitters_wifi_choices_reach_the_frame():
    choices = {
        "ltf": 4,
        "guard_us": 3.2,
        "midamble": 10,
        "extension_us": 8,
        "ru": 106,
        "bss_color": 9,
    }
    values = {"profile": "wifi-40", "mcs": "he-0+er", "own_he": "True", "primary": "upper"}
    values |= {key: str(value) for key, value in choices.items()} | {"aggregate": "2"}
    block, faults = placed("kofdm_transmitter", lockstep="True", sample_rate="40e6", **values)
    assert faults == []
    frames = kofdm.receive(send([b"a", b"b"], make_with_the_ports_shown(block)), "wifi-40")
    assert [(each.ampdu_count, each.offset_hz) for each in frames] == [(2, 10e6)] * 2
    assert {key: getattr(frames[0], key) for key in choices} == choices


def test_the_receiver_takes_40_mhz_and_shows_every_port_that_it_has():
    block, faults = placed("kofdm_receiver", profile="wifi-40", sample_rate="40e6")
    ports = make_with_the_ports_shown(block).message_ports_out()
    assert faults == [] and block.sources[-1].key == "unread"
    assert {port.key for port in block.sources} == set(pmt.to_python(ports))


@pytest.mark.parametrize(("typed", "user"), [("all", "all"), ("'all'", "all"), ("1 + 2", 3)])
def test_the_receivers_user_is_a_number_or_all(typed, user):
    block, errors = placed("kofdm_receiver", profile="ofdma", user=typed)
    module = mock.Mock()
    eval(block.templates.render("make"), {"kofdm": module, "samp_rate": 10e6})
    assert not errors and module.receiver.call_args.kwargs["user"] == user


@pytest.mark.parametrize(
    ("values", "paths", "latency"),
    [
        ({"model": "tdl-d"}, 14, 15),
        ({"model": "tdl-a", "delay_spread_s": "0"}, 23, 0),
        ({"own_model": "[kofdm.Path(), kofdm.Path(2e-7)]"}, 2, 0),
        ({"own_model": "kofdm.Taps([[1, 0, 1j], [1, 1, 0]], 1e-3)"}, 3, 0),
    ],
)
def test_the_channel_takes_a_tdl_model_paths_or_taps(values, paths, latency):
    block, faults = placed("kofdm_fading_channel", show_gains="True", **values)
    made = make_with_the_ports_shown(block)
    assert faults == [] and (made.paths(), made.latency()) == (paths, latency)
    assert block.sources[-1].vlen == paths


def test_the_channels_interferers_reach_their_fields_at_the_start_and_from_a_slider():
    fields = [field.name for field in dataclasses.fields(kofdm.Interferers)]
    values = {name: index for index, name in enumerate(fields)}
    block, _ = placed("kofdm_fading_channel", **{name: str(n) for name, n in values.items()})
    module, channel = mock.Mock(Interferers=kofdm.Interferers), mock.Mock()
    names = {"kofdm": module, "samp_rate": 10e6, "self": mock.Mock(block=channel)}
    for code in [block.templates.render("make"), *block.get_callbacks()]:
        eval(code, names)
    assert module.fading_channel.call_args.kwargs["interferers"] == kofdm.Interferers(**values)
    channel.set_interferers.assert_called_once_with(kofdm.Interferers(**values))


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_compiles_without_a_warning(tmp_path, monkeypatch, name):
    companion()
    warnings = []
    monkeypatch.setattr(Messages, "send_warning", warnings.append)
    assert compile_example(name, tmp_path).exists()
    assert warnings == []
    # Later versions of GRC warn that this one is deprecated, and earlier ones lack its successor.
    assert "blocks_throttle" not in (ROOT / f"examples/{name}.grc").read_text()


def run_example(folder, name, *parameters):
    """It must show all that it has in a window that fits a laptop's screen."""
    output = run_python(
        folder, "-m", "support.examples", compile_example(name, folder), *parameters
    )
    report = json.loads(output.splitlines()[-1])
    window = report["window"]
    assert window["hidden"] == [0, 0]
    assert window["plots"]
    assert all(report.get("monitor", []))
    assert all(width >= 300 and height >= 200 for width, height in window["plots"])
    assert window["size"][0] <= 1280 and window["size"][1] <= 720
    return report


def test_a_fault_in_the_examples_runner_ends_it(tmp_path):
    script = compile_example(SIMULATED[0], tmp_path)
    error = run_python(tmp_path, "-m", "support.examples", script, "picture=5", status=1)
    assert "TypeError" in error


@pytest.mark.parametrize("name", SIMULATED)
def test_a_simulated_example_carries_frames(tmp_path, name):
    assert min(run_example(tmp_path, name)["frames"]) >= 20


def test_the_hackrf_examples_carry_frames_through_the_software_radio(tmp_path):
    device = f"device='driver=softhackrf,air={tmp_path}/air'"
    for name in ("hackrf_tx", "hackrf_rx"):
        assert min(run_example(tmp_path, name, device, "freq=2.45e9")["frames"]) >= 20
    tuning = {"rate": 10e6, "bandwidth": 10e6, "frequency": 2.45e9, "agc": 0, "AMP": 0}
    gains = [{"VGA": 27}, {"LNA": 24, "VGA": 26}]
    assert soft_hackrf_settings(tmp_path / "air") == [tuning | each for each in gains]


@pytest.mark.parametrize(
    ("name", "device", "gain"),
    [("usrp_tx", "b200", 70), ("usrp_tx", "usrp2", 12), ("usrp_rx", "usrp2", 38)],
)
def test_a_usrp_example_has_a_rate_and_a_gain_that_suit_the_device(tmp_path, name, device, gain):
    report = run_example(tmp_path, name, f"device='type={device}'", "freq=2.45e9")
    assert min(report["frames"]) >= 20
    assert (report["rates"], report["gains"]) == ([10e6], [gain])
    assert report["buffers"] == ([2**19] if name == "usrp_rx" else [])


@pytest.mark.parametrize("rate", [2e6, 10e6])
def test_the_b210_example_keeps_the_radios_time_through_the_start(tmp_path, rate):
    report = run_example(tmp_path, "b210_alamouti", "freq=2.45e9", f"samp_rate={rate}")
    assert abs(report["clock_error"]) < SLACK_SECONDS
    assert min(report["frames"]) >= 20
    assert (report["rates"], report["gains"]) == ([rate] * 2, [38, 70])
    assert report["buffers"] == [2**19] * 2


@pytest.mark.parametrize("name", ["hackrf_tx", "usrp_tx", "b210_alamouti"])
def test_no_example_transmits_without_a_frequency(tmp_path, name):
    device = f"device='driver=softhackrf,air={tmp_path}/air'"
    script = compile_example(name, tmp_path)
    assert "Set freq" in run_python(tmp_path, "-m", "support.examples", script, device, status=1)
    assert not (tmp_path / "air").exists()


def test_the_replay_shows_and_prints_a_recordings_frames(tmp_path):
    (tmp_path / "data").write_bytes(bytes([0xAB, 0xCD]) * 248 * 20)
    run_kofdm("tx", tmp_path / "data", tmp_path / "link.cf32")
    script, recording = compile_example("file_replay", tmp_path), f"'{tmp_path}/link.cf32'"
    output = run_python(tmp_path, "-m", "support.examples", script, f"recording={recording}")
    assert '"monitor": [20, true]' in output
    assert output.count("snr_db") == 20
    assert output.count("ab cd") == 248 * 20
