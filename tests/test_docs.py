"""The manual's snippets and commands run."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest
from gnuradio import kofdm
from support.links import ROOT, run_kofdm
from support.radios import replace_usrps, run_in_process, seconds_on_air, soft_hackrf_environment

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(language):
    return [
        pytest.param(text, id=f"{page.stem}-{index}")
        for page in PAGES
        for index, text in enumerate(re.findall(f"```{language}\n(.*?)```", page.read_text(), re.S))
    ]


COMMANDS = [each for each in snippets("sh") if "./run rx" in each.values[0]]


@pytest.mark.parametrize("text", snippets("python"))
def test_python(text):
    result = subprocess.run(
        [sys.executable, "-c", text], capture_output=True, text=True, timeout=60, check=False
    )
    assert (result.returncode, result.stderr) == (0, "")
    for found, sent in re.findall(r"(\d+) of (\d+)", result.stdout):
        assert int(found) >= 0.95 * int(sent)


@pytest.mark.parametrize("text", snippets("yaml"))
def test_profile(text, tmp_path):
    (tmp_path / "link.yml").write_text(text)
    assert kofdm.load_profile(tmp_path / "link.yml") != kofdm.Profile()


@pytest.mark.parametrize("text", [s for s in COMMANDS if "--radio" not in s.values[0]])
def test_commands(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "README.md", tmp_path)
    results = [run_kofdm(*shlex.split(line, comments=True)[1:]) for line in text.splitlines()]
    assert "sample" in results[-1].stdout


@pytest.mark.parametrize("text", [s for s in COMMANDS if "--radio" in s.values[0]])
def test_radio_commands_on_the_software_radio(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, value in soft_hackrf_environment(tmp_path).items():
        monkeypatch.setenv(name, value)
    shutil.copy(ROOT / "README.md", tmp_path)
    lines = re.sub(r"--radio \w+", "--radio hackrf:driver=softhackrf,air=air", text).splitlines()
    listen, send = (shlex.split(line)[1:] for line in lines)
    run_kofdm(*send, "--count", 3)
    assert "3 frames in" in run_kofdm(*listen, "--seconds", seconds_on_air()).stderr


@pytest.mark.parametrize("device", ["b200", "usrp2"])
@pytest.mark.parametrize("text", [s for s in COMMANDS if "--radio uhd" in s.values[0]])
def test_radio_commands_on_a_b210_and_an_n210(text, device, monkeypatch, capfd):
    replace_usrps(monkeypatch.setattr)
    lines = re.sub(r"--radio \w+", f"--radio uhd:type={device}", text).splitlines()
    listen, send = (shlex.split(line)[1:] for line in lines)
    run_in_process(monkeypatch, *send, "--count=3")
    run_in_process(monkeypatch, *listen)
    assert "3 frames in" in capfd.readouterr().err


@pytest.mark.parametrize("command", ["tx", "rx", "scan", "demo", "reproduce", "bench", "register"])
def test_every_option_is_in_the_manual(command):
    manual = "".join(page.read_text() for page in PAGES)
    options = set(re.findall(r"--[a-z-]+", run_kofdm(command, "--help").stdout)) - {"--help"}
    assert options
    assert options - set(re.findall(r"--[a-z-]+", manual)) == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
        path = page.parent / target if target else page
        content = path.read_bytes().lower().replace(b"-", b" ").replace(b":", b"")
        assert not anchor or f"# {anchor.replace('-', ' ')}\n".encode() in content
