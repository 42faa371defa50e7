"""The manual's programs and commands run, its reference is current, and it stays short."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import pytest
from gnuradio import kofdm
from support.companion import companion, compile_example, run_python
from support.links import ROOT, run_kofdm
from support.radios import replace_usrps, run_in_process, seconds_on_air, soft_hackrf_environment
from support.tutorial import flowgraph_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
"""Those that are written by hand."""
LESSONS = [page for page in PAGES if re.match("README|tutorial", page.name)]
OTHERS = [page for page in PAGES if page not in LESSONS]
REFERENCE = runpy.run_path(str(ROOT / "tools/reference.py"))
MOST_WORDS = 25_000
NUMBER = r"[-+]?\d+(?:\.\d+)?"


def code_blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", page.read_text(), re.S)


def snippets(language):
    return [
        pytest.param(text, id=f"{page.stem}-{index}")
        for page in OTHERS
        for index, (kind, text) in enumerate(code_blocks(page))
        if kind == language
    ]


COMMANDS = [each for each in snippets("sh") if "./run rx" in each.values[0]]


def run(*command):
    result = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert result.returncode == 0, result.stderr
    return result


def run_program(text):
    result = run(sys.executable, "-c", text)
    assert result.stderr == ""
    return result.stdout


def assert_shows_frames(script, folder):
    output = run_python(folder, "-m", "support.examples", script)
    report = json.loads(output.splitlines()[-1])
    rows, has_channel = report["monitor"]
    assert min(report["frames"]) >= 20 and rows > 0 and has_channel


def run_line(line, folder):
    """Does what `./run` does once it has built the module, and returns all that is printed."""
    match shlex.split(line, comments=True):
        case ["./run", "test"]:  # It is running now.
            return ""
        case ["./run", "grc"]:  # The tutorial's flowgraph has a test of its own.
            return ""
        case ["./run", "grc", path]:
            name = re.fullmatch(r"examples/(\w+)\.grc", path)[1]
            assert_shows_frames(compile_example(name, folder), folder)
            return ""
        case ["./run", "python", path, *arguments]:
            result = run(sys.executable, ROOT / path, *arguments)
        case ["./run", *arguments]:
            result = run(sys.executable, ROOT / "apps/kofdm", *arguments)
            assert result.stdout
        case command:
            result = run(*command)
    return result.stdout + result.stderr


def is_alike(shown, printed):
    """The last digits of a measurement depend on the processor's instructions."""
    words, numbers = (
        [" ".join(re.sub(NUMBER, " ", line).split()) for line in (shown, printed)],
        [list(map(float, re.findall(NUMBER, line))) for line in (shown, printed)],
    )
    return words[0] == words[1] and numbers[0] == pytest.approx(numbers[1], rel=0.1, abs=0.02)


@pytest.mark.parametrize("page", LESSONS, ids=lambda page: page.stem)
def test_a_lesson_runs_in_order_and_prints_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for kind, text in code_blocks(page):
        if kind == "sh":
            printed = "".join(run_line(line, tmp_path) for line in text.splitlines())
        elif kind == "python":
            printed = run_program(text)
        else:
            for shown in text.splitlines():
                assert any(is_alike(shown, line) for line in printed.splitlines()), printed


def test_the_tutorials_flowgraph_shows_frames_in_the_monitor(tmp_path):
    graph = flowgraph_of((ROOT / "docs/tutorial-grc.md").read_text(), companion())
    assert [message for _, message in graph.iter_error_messages()] == []
    companion().save_flow_graph(str(tmp_path / "link.grc"), graph)
    companion().load_and_generate_flow_graph(str(tmp_path / "link.grc"), str(tmp_path))
    assert_shows_frames(tmp_path / "first_link.py", tmp_path)


@pytest.mark.parametrize("text", snippets("python"))
def test_python(text):
    for found, sent in re.findall(r"(\d+) of (\d+)", run_program(text)):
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


def test_the_manual_is_short():
    assert sum(len(page.read_text().split()) for page in PAGES) <= MOST_WORDS


def test_the_reference_is_what_the_sources_give():
    written = {page.name: page.read_text() for page in (ROOT / "docs/reference").iterdir()}
    assert written == REFERENCE["pages"](), "`./run docs` brings it up to date"


@pytest.mark.parametrize("command", ["tx", "rx", "scan", "demo", "reproduce", "bench", "register"])
def test_every_option_is_in_the_reference(command):
    page = (ROOT / "docs/reference/command-line.md").read_text()
    (section,) = (each for each in page.split("\n## ") if each.startswith(f"kofdm {command}\n"))
    options = set(re.findall(r"--[a-z-]+", run_kofdm(command, "--help").stdout)) - {"--help"}
    assert options
    assert options - set(re.findall(r"--[a-z-]+", section)) == set()


def test_every_field_and_setting_is_described():
    classes = [
        each
        for group in REFERENCE["sections"]().values()
        for each in group
        if isinstance(each, type)
    ]
    missing = [
        f"{each.__name__}.{name}"
        for each in classes
        for name, text in REFERENCE["fields"](each)
        if not text and not re.search(f"`{name}[`=]", each.__doc__)
    ]
    assert missing == []


def test_the_pages_that_the_sources_name_exist():
    patterns = ("python/**/*.py*", "grc/*.yml", "cmake/*.cmake", "tests/**/*.py", "tools/*.py")
    paths = [path for each in patterns for path in ROOT.glob(each) if path.suffix != ".pyc"]
    named = {name for path in paths for name in re.findall(r"docs/[\w/-]+\.md", path.read_text())}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_plots_of_the_losses_can_be_drawn_again(tmp_path):
    run(sys.executable, ROOT / "tools/plot_losses.py", tmp_path)
    drawn = {picture.name for picture in tmp_path.iterdir()}
    shown = set(re.findall(r"[\w-]+\.png", (ROOT / "docs/performance.md").read_text()))
    assert drawn and drawn <= shown
