"""Installing with CMake and pip, `kofdm doctor` on broken installations, and old dependencies.

Each test has a home of its own. pip fetches its build backend, and ccache spares it a second
compilation.
"""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement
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
        assert re.search("kofdm default +5 of 5", self.run(kofdm, "demo", "--frames", "5"))
        assert "run `kofdm register`" in self.run(kofdm, "doctor", status=1)
        self.run(kofdm, "register")
        assert "FAULT" not in self.run(kofdm, "doctor")

        shutil.copy(ROOT / "examples/file_replay.grc", self.home)
        self.run("grcc", "file_replay.grc")
        self.run(kofdm, "tx", "--count", "2", "file_replay.grc", "link.cf32")
        replay = SYSTEM_PYTHON, ROOT / "tests/support/offscreen.py", "file_replay.py"
        assert self.run(*replay).count("snr_db") == 2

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
    user.run(SYSTEM_PYTHON, "-m", "venv", "--system-site-packages", "venv")
    user.run("venv/bin/pip", "install", "--no-index", wheel)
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
    said = user.run(run_script, "test", status=1, CMAKE_PREFIX_PATH=str(user.home / "old"))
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


def test_run_names_the_cure_for_a_highway_without_contrib(user, run_script):
    offer_package(user.home / "bare", "hwy", "1.2.0")
    (user.home / "bare/lib/cmake/hwy/hwyConfig.cmake").write_text(
        "add_library(hwy::hwy INTERFACE IMPORTED)\n"
        f"target_include_directories(hwy::hwy INTERFACE {user.home})\n"
    )
    said = user.run(run_script, "demo", status=1, CMAKE_PREFIX_PATH=str(user.home / "bare"))
    assert "Highway's contrib headers are needed" in said and "-DHWY_ENABLE_CONTRIB=ON" in said
    assert "-DHWY_ENABLE_CONTRIB=ON" in (ROOT / "docs/installation.md").read_text()


def test_run_refuses_gcc_10(user, run_script):
    """CMake reads a compiler's version from this macro."""
    said = user.run(run_script, "demo", status=1, CXXFLAGS="-w -U__GNUC__ -D__GNUC__=10")
    assert "GCC 11 or later is needed, but this is 10." in said


def requirements(path, python="3.10"):
    """Of a requirements file, or of pyproject.toml's `dependencies`, as that Python sees them."""
    text = (ROOT / path).read_text()
    lines = re.findall(r'^    "(\w+[<>].*)",$' if "toml" in path else r"^(\w.*)", text, re.M)
    return [
        each
        for each in map(Requirement, lines)
        if not each.marker or each.marker.evaluate({"python_version": python})
    ]


LEAST = {
    each.name: bound.version
    for each in requirements("pyproject.toml")
    for bound in each.specifier
    if bound.operator == ">="
}


def test_run_names_the_cure_for_each_old_python_package(user, run_script):
    for name in LEAST:
        (folder := user.home / f"old/{name}-0.9.dist-info").mkdir(parents=True)
        (folder / "METADATA").write_text(f"Name: {name}\nVersion: 0.9\n")
    said = user.run(run_script, "demo", status=1, PYTHONPATH=str(user.home / "old"))
    faults = re.findall(r"(\w+) (\S+) or later is needed, but this is 0.9.\s+Cure: ", said)
    assert dict(faults) == LEAST


def test_the_least_versions_are_stated_and_tried():
    assert set(LEAST) == {"click", "matplotlib", "numpy", "PyYAML", "scipy", "tqdm"}
    manual = (ROOT / "docs/installation.md").read_text().lower()
    tried = {each.name: str(each.specifier) for each in requirements("requirements-oldest.txt")}
    for name, least in LEAST.items():
        assert f"| {name.lower()} | {least} |" in manual
        assert tried[name].startswith(f"=={least}.")


@pytest.mark.parametrize(
    ("python", "own", "takes_2"),
    [("3.10", "1.21.5", False), ("3.11", "1.24.2", False), ("3.12", "1.26.4", False),
     ("3.13", "2.2.4", True)],
)  # fmt: skip
def test_pip_keeps_to_a_numpy_that_suits_gnu_radio(python, own, takes_2):
    """The Python and the NumPy of Ubuntu 22.04, Debian 12, Ubuntu 24.04 and Debian 13."""
    rules = [
        each.specifier for each in requirements("pyproject.toml", python) if each.name == "numpy"
    ]
    assert all(own in rule for rule in rules)
    assert all("2.0.0" in rule for rule in rules) == takes_2


def test_no_numpy_class_is_subscripted_at_run_time():
    """NumPy 1.21 refuses `np.dtype[Any]` and its like, unless the annotation is in quotes."""
    assert [
        f"{path.name}: {ast.unparse(node)}"
        for path in (ROOT / "python/kofdm").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Subscript)
        and (name := re.fullmatch(r"np\.(\w+)", ast.unparse(node.value)))
        and isinstance(getattr(np, name[1]), type)
    ] == []


def test_the_demo_builds_no_test_even_where_the_tests_were_built(user, run_script):
    """A stand-in for cmake lets ninja list the commands of a build, in place of running them."""
    (stand_in := user.home / "cmake").write_text(
        '#!/bin/bash\n[[ $1 == --build ]] && { ninja -C "$2" -t commands "${@: -1}"; exit 7; }\n'
        f'exec {shutil.which("cmake")} "$@"\n'
    )
    stand_in.chmod(0o755)
    path = f"{user.home}:{os.environ['PATH']}"
    first, tests, again = (
        set(re.findall(r".* -c .*", user.run(run_script, job, status=7, PATH=path)))
        for job in ("demo", "test", "demo")
    )
    assert first == again and any("bindings" in command for command in first)
    # Equal commands, so ninja compiles none of them a second time.
    assert first < tests
    assert {command for command in tests if "/checkout/tests/" in command} == tests - first
