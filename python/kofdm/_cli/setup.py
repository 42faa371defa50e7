"""`kofdm doctor` and `register`."""

import shutil

import click

from .. import _doctor
from .common import say


@click.command()
def doctor() -> None:
    """Find why the module does not import or GRC lacks its blocks, and name the cure."""
    _doctor.main()


@click.command()
@click.option("--undo", is_flag=True, help="Remove what an earlier call made.")
def register(undo: bool) -> None:
    """Make this installation known to GNU Radio Companion and its Python, for this user."""
    companion = _doctor.find_companion()
    if companion is None:
        raise ValueError("found no gnuradio-companion that runs")
    blocks = companion.user_blocks / "kofdm"
    link = companion.user_packages / "gnuradio" / "kofdm"
    is_own_place = not link.is_symlink() and link.resolve() == _doctor.PACKAGE
    if link.exists() and not (link.is_symlink() or is_own_place):
        raise ValueError(f"{link} is another installation: remove it first")

    for old in blocks.glob("kofdm_*.block.yml"):
        old.unlink()
    if link.is_symlink():
        link.unlink()
    if undo:
        say(f"removed the blocks in {blocks} and the link {link}")
        return
    # GRC follows no link to a folder, and runs on a Python that may not see a virtual environment.
    shutil.copytree(_doctor.BLOCKS, blocks, dirs_exist_ok=True)
    if not is_own_place:
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(_doctor.PACKAGE)
    say(f"copied the blocks to {blocks}, and linked the module from {link}; restart GRC")
