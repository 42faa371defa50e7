"""`kofdm doctor`. It also runs as a script, so it imports nothing but the standard library."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

PACKAGE = Path(__file__).parent.resolve()
BLOCKS = PACKAGE / "grc"

_LIBRARIES = {
    "numpy": "numpy",
    "yaml": "PyYAML",
    "click": "click",
    "matplotlib": "matplotlib",
    "scipy": "scipy",
    "tqdm": "tqdm",
}
_REBUILD = "build and install gr-kofdm again, from an empty build folder"
_B210_IMAGES = ("usrp_b200_fw.hex", "usrp_b210_fpga.bin")
_ASK_GRC = """
import json, site
from gnuradio import gr
from gnuradio.grc.core.Config import Config
config = Config(gr.version(), prefs=gr.prefs())
print(json.dumps([config.block_paths, config.hier_block_lib_dir, site.getusersitepackages()]))
"""


@dataclass(frozen=True)
class Finding:
    text: str
    cure: str | None = None
    is_note: bool = False
    """Of something that only a radio's owner needs, and whose lack is no fault."""


@dataclass(frozen=True)
class Companion:
    """GNU Radio Companion, which may run on another Python than we do."""

    python: str
    block_folders: list[Path]
    user_blocks: Path
    user_packages: Path


def ask(python: str, program: str) -> tuple[bool, str]:
    """Runs a fresh Python, as a user would. Gives its last line, or all of its errors."""
    without_this_folder = "import sys; sys.path.remove('') if '' in sys.path else 0\n"
    command = [python, "-c", without_this_folder + program]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        return False, result.stderr.strip() or f"Python ended with the status {result.returncode}"
    return True, result.stdout.strip().rpartition("\n")[2]


def find_companion() -> Companion | None:
    program = shutil.which("gnuradio-companion")
    if not program:
        return None
    with Path(program).open("rb") as file:
        named = re.match(rb"#!\s*(?:\S*/env\s+)?(\S*python\S*)", file.read(256))
    python = (named and shutil.which(os.fsdecode(named[1]))) or sys.executable
    works, answer = ask(python, _ASK_GRC)
    if not works:
        return None
    folders, user_blocks, user_packages = json.loads(answer)
    return Companion(python, list(map(Path, folders)), Path(user_blocks), Path(user_packages))


def _cure_for(errors: str) -> str:
    folder = PACKAGE.parents[1]
    missing = re.findall(r"No module named '([\w.]+)'", errors) or [""]
    cures = (
        (
            r"_ARRAY_API|compiled using NumPy 1|numpy.core.multiarray failed|numpy.dtype size",
            "this NumPy is newer than GNU Radio was built for: pip install 'numpy<2'",
        ),
        (
            r"No module named '(gnuradio|pmt)'|cannot import name 'gr' from",
            "use the Python that GNU Radio was built for, often /usr/bin/python3, and make any "
            "virtual environment from it with --system-site-packages",
        ),
        (
            r"module 'pmt' has no attribute|pmt_base.* not registered|convert default argument",
            "a package named pmt may hide GNU Radio's own: pip uninstall pmt",
        ),
        (
            r"unknown base type",
            "it was built with another pybind11 or compiler than GNU Radio (see "
            f"`gnuradio-config-info --pybind`): pip uninstall pybind11, then {_REBUILD}",
        ),
        (
            r"cannot open shared object|undefined symbol|version `\S+' not found",
            f"GNU Radio has changed since the build, or a library has moved: {_REBUILD}",
        ),
        (
            r"cannot import name '_core'|No module named 'gnuradio.kofdm._core'",
            f"its compiled part is missing, or is for another version of Python: {_REBUILD}",
        ),
        (
            r"No module named 'gnuradio.kofdm'",
            f"Python does not look in {folder}: run `kofdm register`, or add that to PYTHONPATH",
        ),
    )
    for pattern, cure in cures:
        if re.search(pattern, errors):
            return cure
    if (module := missing[-1].partition(".")[0]) in _LIBRARIES:
        return f"pip install {_LIBRARIES[module]}, or install the system's python3-{module}"
    return _REBUILD


def _check_import(python: str, what: str, program: str, cure: str | None = None) -> Finding:
    works, answer = ask(python, program)
    if works:
        return Finding(f"{python} imports {what} {answer}".strip())
    cause = answer.splitlines()[-1]
    return Finding(f"{python} cannot import {what}: {cause}", cure or _cure_for(answer))


def _check_module(python: str) -> Finding:
    program = "import gnuradio.kofdm as m, os; print(os.path.realpath(m.__file__))"
    finding = _check_import(python, "gnuradio.kofdm from", program)
    if finding.cure:
        return Finding(finding.text.replace(" from:", ":", 1), finding.cure)
    if not finding.text.endswith(str((PACKAGE / "__init__.py").resolve())):
        cure = f"that copy hides the one in {PACKAGE}: remove it, or run `kofdm register`"
        return Finding(finding.text, cure)
    return finding


def _check_blocks(companion: Companion) -> Finding:
    found = [
        path for folder in companion.block_folders for path in folder.rglob("kofdm_*.block.yml")
    ]
    ours = {path.name: path.read_bytes() for path in BLOCKS.glob("*.yml")}
    if stale := [path for path in found if ours.get(path.name) != path.read_bytes()]:
        cure = "run `kofdm register`, and remove that file if it stays"
        return Finding(f"GRC finds a block of another version: {stale[0]}", cure)
    if {path.name for path in found} != set(ours):
        return Finding("GRC does not find the blocks", "run `kofdm register`, then restart GRC")
    return Finding(f"GRC finds {len(ours)} blocks in {found[0].parent}")


def _check_b210_images() -> Finding:
    """UHD is asked only for the name of a folder, which opens no radio and searches for none."""
    download = "run `sudo uhd_images_downloader`"
    program = shutil.which("uhd_config_info")
    if not program:
        advice = f"on Debian, apt install uhd-host, then {download}"
        return Finding(f"a B210 needs UHD's tools, udev rule and images: {advice}", is_note=True)
    result = subprocess.run([program, "--images-dir"], capture_output=True, check=False)
    folder = os.fsdecode(result.stdout).partition("Images directory:")[2].strip()
    if folder and all(Path(folder, name).is_file() for name in _B210_IMAGES):
        return Finding(f"UHD finds a B210's images in {folder}")
    advice = f"{download}; if this note stays, set UHD_IMAGES_DIR to the folder that it filled"
    return Finding(f"UHD does not find a B210's images: {advice}", is_note=True)


def _examine() -> Iterator[Finding]:
    python = sys.executable
    program = "from gnuradio import gr; import pmt; pmt.intern('a'); print(gr.version())"
    yield (finding := _check_import(python, "GNU Radio", program))
    if finding.cure:
        return
    if not re.search(r" v?3\.10\.\S*$", finding.text):
        yield Finding("this GNU Radio is not 3.10", "install GNU Radio 3.10")
    yield _check_import(python, ", ".join(_LIBRARIES), f"import {', '.join(_LIBRARIES)}")
    yield _check_module(python)
    if companion := find_companion():
        gtk = "import gi; gi.require_version('Gtk', '3.0')"
        cure = "GRC needs its bindings: on Debian, apt install gir1.2-gtk-3.0"
        yield _check_import(companion.python, "GTK 3", gtk, cure)
        yield _check_blocks(companion)
        # A virtual environment's Python is a link to the system's, so the names are compared.
        if companion.python != python:
            yield _check_module(companion.python)
    else:
        yield Finding("there is no GNU Radio Companion to check")
    for module, radio in (("uhd", "a USRP"), ("soapy", "a HackRF")):
        works, _ = ask(python, f"import gnuradio.{module}")
        yield Finding(f"gr-{module}, which {radio} needs, is {'there' if works else 'missing'}")
        if works and module == "uhd":
            yield _check_b210_images()


def main() -> None:
    is_healthy = True
    for finding in _examine():
        label = "FAULT" if finding.cure else "note" if finding.is_note else "ok"
        print(f"{label:<7}{finding.text}", flush=True)
        if finding.cure:
            print(f"  cure {finding.cure}")
            is_healthy = False
    sys.exit(0 if is_healthy else 1)


if __name__ == "__main__":
    main()
