"""The choices of a transmitter of 802.11ax or of 40 MHz, to files and to radios."""

import json
from pathlib import Path

import click
import pytest
from gnuradio import kofdm
from support.links import run_kofdm, rx_json
from support.radios import replace_usrps, run_in_process, soft_hackrf_environment

pytestmark = pytest.mark.timeout(120)

DATA = bytes(range(256)) * 4


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").write_bytes(DATA)
    for name, value in soft_hackrf_environment(tmp_path).items():
        monkeypatch.setenv(name, value)


def test_every_option_reaches_the_frame():
    choices = {"ltf": 4, "guard_us": 3.2, "midamble": 20, "extension_us": 16, "ru": 106}
    choices |= {"bss_color": 63}
    options = [f"--{key.replace('_', '-')}={value}" for key, value in choices.items()]
    options += ["--profile=wifi-40", "--mcs=he-0+er", "--primary=upper"]
    run_kofdm("tx", *options, "data", "a.sigmf-meta")
    frames = rx_json("--profile=wifi-40", "a.sigmf-meta")
    assert b"".join(bytes.fromhex(frame["payload"]) for frame in frames) == DATA
    assert frames[0].items() >= (choices | {"offset_hz": 10e6}).items()


def test_an_option_replaces_only_its_own_key_of_the_profile():
    Path("a.yml").write_text(
        "format: wifi-40\nmcs: he-5\nprimary: upper\nhe: {ltf: 4, bss_color: 7}"
    )
    run_kofdm("tx", "--profile=a.yml", "--guard-us=3.2", "data", "a.cf32")
    frame = next(kofdm.receive_recording("a.cf32", "wifi-40"))
    assert (frame.ltf, frame.guard_us, frame.bss_color, frame.offset_hz) == (4, 3.2, 7, 10e6)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--profile wifi --ltf 4", "--ltf needs an --mcs of 802.11ax"),
        ("--profile wifi --mcs he-7 --guard-us 3.2", "4 and 0.8 or 3.2"),
        ("--profile wifi --mcs he-7 --guard-us nan", "4 and 0.8 or 3.2"),
        ("--profile wifi --mcs he-7 --midamble 5", "0, 10 or 20"),
        ("--profile wifi --mcs he-7 --bss-color 64", "bss_color"),
        ("--profile wifi --mcs he-7 --ru 106", r"he-0 with \+er"),
        ("--profile wifi --mcs he-1+dcm --ltf 4", "cannot send he-1"),
        ("--profile wifi --mcs ht-3+40", "wifi-40"),
        ("--profile wifi --primary upper", "--primary needs the --profile wifi-40"),
        ("--profile wifi-40 --primary upper", r"without \+40"),
        ("--mcs he-7 --ltf 4", "needs the format wifi"),
    ],
)
def test_a_choice_that_cannot_be_sent_is_refused(monkeypatch, options, cause):
    with pytest.raises((ValueError, click.UsageError), match=cause):
        run_in_process(monkeypatch, "tx", *options.split(), "data", "a.cf32")
    assert not Path("a.cf32").exists()


@pytest.mark.parametrize(("mcs", "hertz"), [("vht-4+40", 5.19e9), ("he-3+ldpc", 5.18e9)])
def test_a_usrp_gets_the_rate_and_the_filter_of_40_mhz(monkeypatch, capfd, mcs, hertz):
    air = replace_usrps(monkeypatch.setattr)
    radio = ["--profile=wifi-40", "--radio=uhd", "--freq=5.19G"]
    run_in_process(monkeypatch, "tx", *radio, f"--mcs={mcs}", "data")
    run_in_process(monkeypatch, "rx", *radio, "--json", "--payloads=copy")
    output = capfd.readouterr()
    assert Path("copy").read_bytes() == DATA and "warning" not in output.err
    assert {json.loads(line)["frequency_hz"] for line in output.out.splitlines()} == {hertz}
    assert [block.settings["set_samp_rate", 0] for block in air.blocks] == [40e6] * 2


@pytest.mark.parametrize("command", ["tx --link-test", "rx --seconds 0.01"])
@pytest.mark.parametrize(
    ("driver", "cause"),
    [("hackrf", "1 to 20 whole MS/s, not at 40 MS/s"), ("soapy", "sample rate")],
)
def test_a_hackrf_refuses_40_mhz(command, driver, cause):
    radio = ["--profile=wifi-40", f"--radio={driver}:driver=softhackrf,air=air", "--freq=5.19G"]
    assert cause in run_kofdm(*command.split(), *radio, status=1).stderr
