"""GNU Radio Companion without its window, and a Python that runs what it generates."""

import functools
import os
import subprocess
import sys

from gnuradio import gr
from gnuradio.grc.core.platform import Platform

from .links import ROOT
from .radios import soft_hackrf_environment


@functools.cache
def companion():
    version = (gr.major_version(), gr.api_version(), gr.minor_version())
    platform = Platform(version=gr.version(), version_parts=version, prefs=gr.prefs())
    platform.build_library()
    return platform


def run_python(folder, *arguments, status=0):
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(folder)}
    environment |= soft_hackrf_environment(folder)
    command = [sys.executable, *map(str, arguments)]
    result = subprocess.run(
        command,
        cwd=ROOT / "tests",
        capture_output=True,
        text=True,
        timeout=120,
        env=environment,
        check=False,
    )
    assert result.returncode == status, result.stdout + result.stderr
    return result.stderr if status else result.stdout


def compile_example(name, folder):
    """As grcc does, without loading every block again."""
    companion().load_and_generate_flow_graph(str(ROOT / f"examples/{name}.grc"), str(folder))
    return folder / f"{name}.py"
