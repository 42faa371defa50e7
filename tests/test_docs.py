"""The manual's snippets and commands run."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest
from gnuradio import kofdm
from support.links import ROOT, run_kofdm

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(language):
    return [
        pytest.param(text, id=f"{page.stem}-{index}")
        for page in PAGES
        for index, text in enumerate(re.findall(f"```{language}\n(.*?)```", page.read_text(), re.S))
    ]


@pytest.mark.parametrize("text", snippets("python"))
def test_python(text):
    result = subprocess.run(
        [sys.executable, "-c", text], capture_output=True, text=True, timeout=60, check=False
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert not result.stdout.startswith("0 of")


@pytest.mark.parametrize("text", snippets("yaml"))
def test_profile(text, tmp_path):
    (tmp_path / "link.yml").write_text(text)
    assert kofdm.load_profile(tmp_path / "link.yml") != kofdm.Profile()


@pytest.mark.parametrize("text", [s for s in snippets("sh") if "./run rx" in s.values[0]])
def test_commands(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "README.md", tmp_path)
    results = [run_kofdm(*shlex.split(line, comments=True)[1:]) for line in text.splitlines()]
    assert "sample" in results[-1].stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", page.read_text()):
        content = (page.parent / target).read_bytes().lower().replace(b"-", b" ")
        assert not anchor or f"# {anchor.replace('-', ' ')}\n".encode() in content
