"""The C++ tests of tests/core, which `./run sanitize` also runs."""

import subprocess

from support.links import ROOT


def test_the_core():
    result = subprocess.run(
        [ROOT / "build/tests/core/core_tests"],
        capture_output=True,
        text=True,
        timeout=200,
        check=False,
    )
    assert result.returncode == 0, result.stdout
