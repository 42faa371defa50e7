"""Installing with CMake and pip, `kofdm doctor` on broken installations, and old dependencies."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.links import ROOT

SYSTEM_PYTHON = (ROOT / "build/interpreter").read_text().strip()


class User:
    """Someone with a home of their own, whose environment knows nothing of the checkout."""

    def __init__(self, home):
        self.home = home
        hidden = ("PYTHONPATH", "GRC_", "XDG_")
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith(hidden)}
        self.environment |= {"HOME": str(home), "MPLCONFIGDIR": str(ROOT / "build/matplotlib")}

    def run(self, *command, status=0, **environment):
        result = subprocess.run(
            command,
            cwd=self.home,
            env=self.environment | environment,
            capture_output=True,
            text=True,
            check=False,
        )
        assert result.returncode == status, result.stdout + result.stderr
        return result.stdout + result.stderr

    def try_everything(self, kofdm):
        assert "of 5" in self.run(kofdm, "demo", "--frames", "5")
        assert "run `kofdm register`" in self.run(kofdm, "doctor", status=1)
        self.run(kofdm, "register")
        assert "FAULT" not in self.run(kofdm, "doctor")

        shutil.copy(ROOT / "examples/file_replay.grc", self.home)
        self.run("grcc", "file_replay.grc")
        self.run(kofdm, "tx", "--count", "2", "file_replay.grc", "link.cf32")
        assert self.run(SYSTEM_PYTHON, "file_replay.py").count("snr_db") == 2

        self.run(kofdm, "register", "--undo")
        self.run(SYSTEM_PYTHON, "-c", "from gnuradio import kofdm", status=1)


@pytest.fixture
def user(tmp_path):
    installed = subprocess.run(
        [SYSTEM_PYTHON, "-I", "-c", "from gnuradio import kofdm"], capture_output=True, check=False
    )
    if installed.returncode == 0:
        pytest.skip("the module is installed for the whole system")
    return User(tmp_path)


@pytest.fixture
def prefix(user):
    """After `cmake --install`, which leaves the manifest of a real installation alone."""
    user.run(
        "cmake",
        "--install",
        ROOT / "build",
        "--prefix",
        user.home / "prefix",
        "--component",
        "Unspecified",
    )
    return user.home / "prefix"


def test_uninstall_leaves_nothing_of_ours(user, prefix):
    files = [f"{path}\n" for path in prefix.rglob("*") if not path.is_dir()]
    (user.home / "install_manifest.txt").write_text("".join(files))
    user.run("cmake", "-P", ROOT / "cmake/uninstall.cmake")
    assert list(prefix.rglob("*kofdm*")) == []


def test_cmake_install(user, prefix):
    assert (prefix / "include/gnuradio/kofdm/receiver.h").exists()
    assert (prefix / "share/gnuradio/grc/blocks/kofdm_receiver.block.yml").exists()
    (core,) = prefix.rglob("_core.*.so")
    assert str(ROOT) not in user.run("ldd", core)
    user.try_everything(prefix / "bin/kofdm")


@pytest.mark.timeout(900)
def test_pip_install(user):
    # The real home has pip's settings. The same name for the compiler lets ccache help.
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    user.run(
        *pip, "wheel", "--no-deps", ROOT, HOME=str(Path.home()), CXX=os.environ.get("CXX", "c++")
    )
    (wheel,) = user.home.glob("gr_kofdm-*.whl")
    user.run(SYSTEM_PYTHON, "-m", "venv", "--system-site-packages", "--without-pip", "venv")
    user.run(*pip, "--python", "venv/bin/python", "install", "--no-index", wheel)
    user.try_everything(user.home / "venv/bin/kofdm")


def hide(name, content):
    def spoil(package, shadows):
        (shadows / name).write_text(content)

    return spoil


def replace_core(content):
    def spoil(package, _shadows):
        next(package.glob("_core.*.so")).unlink()
        if content:
            (package / "_core.py").write_text(content)

    return spoil


FAULTS = {
    "pip uninstall pmt": hide("pmt.py", ""),
    "pip install PyYAML": hide("yaml.py", "raise ImportError(\"No module named 'yaml'\")"),
    "numpy<2": hide("numpy.py", "raise AttributeError('_ARRAY_API not found')"),
    "pip uninstall pybind11": replace_core(
        "raise ImportError('referenced unknown base type \"gr::block\"')"
    ),
    "another version of Python": replace_core(""),
    "a library has moved": lambda package, _: [
        path.unlink() for path in package.parents[3].rglob("libgnuradio-kofdm*")
    ],
}


@pytest.mark.parametrize("cure", FAULTS)
def test_the_doctor_names_the_cure_for_a_failed_import(user, prefix, cure):
    (package,) = (path.parent for path in prefix.rglob("_doctor.py"))
    (shadows := user.home / "shadows").mkdir()
    FAULTS[cure](package, shadows)
    path = f"{shadows}:{package.parents[1]}"
    assert cure in user.run(prefix / "bin/kofdm", "doctor", status=1, PYTHONPATH=path)
    assert "`kofdm doctor`" in user.run(prefix / "bin/kofdm", "demo", status=1, PYTHONPATH=path)


def test_the_doctor_sees_a_python_without_gnu_radio_and_a_stale_block(user, prefix):
    user.run(SYSTEM_PYTHON, "-m", "venv", "--without-pip", "sealed")
    assert "--system-site-packages" in user.run(
        "sealed/bin/python", prefix / "bin/kofdm", "doctor", status=1
    )
    user.run(prefix / "bin/kofdm", "register")
    (block,) = (
        path for path in user.home.rglob("kofdm_receiver.block.yml") if prefix not in path.parents
    )
    block.write_text(block.read_text() + "\n")
    assert f"another version: {block}" in user.run(prefix / "bin/kofdm", "doctor", status=1)


@pytest.fixture
def run_script(user):
    """`./run` in a checkout that has not been built."""
    (checkout := user.home / "checkout").mkdir()
    for entry in ROOT.iterdir():
        if entry.name not in ("build", "run"):
            (checkout / entry.name).symlink_to(entry)
    return Path(shutil.copy(ROOT / "run", checkout))


def offer_package(prefix, package, version):
    """Puts a package where CMake looks first. It has nothing but its version."""
    (folder := prefix / "lib/cmake" / package).mkdir(parents=True)
    (folder / f"{package}Config.cmake").touch()
    (folder / f"{package}ConfigVersion.cmake").write_text(f"set(PACKAGE_VERSION {version})\n")


# CMake's name: the name for people, a version too old, the least, and a word of the cure.
TOO_OLD = {
    "Gnuradio": ("GNU Radio", "3.9.8", "3.10", "gnuradio-dev"),
    "pybind11": ("pybind11", "2.5.0", "2.6", "pybind11-dev"),
    "hwy": ("Highway", "1.0.2", "1.0.3", "build Highway"),
    "Eigen3": ("Eigen", "3.2.10", "3.3", "libeigen3-dev"),
    "GTest": ("GoogleTest", "1.8.1", "1.10", "libgtest-dev"),
    "SoapySDR": ("SoapySDR", "0.7.2", "0.8", "libsoapysdr-dev"),
}


@pytest.mark.parametrize("packages", [["Gnuradio"], list(TOO_OLD)[1:]], ids=["radio", "others"])
def test_run_names_the_cure_for_each_old_dependency(user, run_script, packages):
    for package in packages:
        offer_package(user.home / "old", package, TOO_OLD[package][1])
    said = user.run(run_script, "demo", status=1, CMAKE_PREFIX_PATH=str(user.home / "old"))
    for name, old, least, cure in map(TOO_OLD.get, packages):
        fault = f"{name} {least} or later is needed, but this is {old}."
        assert re.search(rf"{re.escape(fault)}\s+Cure: .*{cure}", said), said
    assert said.count("Cure:") == len(packages)

    # The old copies are still there, but the same build folder has forgotten them.
    user.run("cmake", run_script.with_name("build"))


@pytest.mark.parametrize(
    ("version", "fault"), [("0.16.0", "this is 0.16.0"), ("1.2.0", "none was found")]
)
def test_run_names_the_cure_for_a_highway_without_cmake_files(user, run_script, version, fault):
    """Ubuntu 22.04's 0.x is known only to pkg-config."""
    cache = (ROOT / "build/CMakeCache.txt").read_text()
    (real,) = re.findall(r"^hwy_DIR:\w+=(.*)", cache, re.M)
    # /lib may be a link to /usr/lib.
    hidden = f'set(CMAKE_IGNORE_PATH "{real}" "{real.removeprefix("/usr")}")\n'
    (user.home / "hide.cmake").write_text(hidden)
    (user.home / "libhwy.pc").write_text(f"Name: libhwy\nDescription: -\nVersion: {version}\n")
    said = user.run(
        run_script,
        "demo",
        status=1,
        CMAKE_TOOLCHAIN_FILE=str(user.home / "hide.cmake"),
        PKG_CONFIG_PATH=str(user.home),
    )
    assert f"Highway 1.0.3 or later is needed, but {fault}" in said
    assert "build Highway as docs/installation.md shows" in said
