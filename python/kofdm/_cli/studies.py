"""`kofdm demo`, `reproduce` and `bench`. Each imports its plotting only when it runs."""

from pathlib import Path

import click

from .common import FILE


@click.command()
@click.option(
    "--picture",
    type=FILE,
    default="kofdm-demo.png",
    show_default=True,
    help="Where to save the picture.",
)
@click.option(
    "--frames",
    type=click.IntRange(1, 10_000),
    default=500,
    show_default=True,
    help="How many frames to send.",
)
def demo(picture: Path, frames: int) -> None:
    """Send frames through a fast-moving channel to three receivers.

    The frames are 802.11p. The first receiver holds the preamble's estimate, the second is the
    preset chapter, and the third is the default. The command prints what each recovered, and
    draws their channel estimates and constellations.
    """
    from .._studies.demo import run_demo

    if not picture.parent.is_dir():
        raise ValueError(f"{picture.parent}: no such folder")
    run_demo(picture, frames)


@click.command()
@click.argument("name", required=False)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="results",
    show_default=True,
    help="The folder for the CSV file and the plot.",
)
@click.option("--quick", is_flag=True, help="Few frames and points: a first look in seconds.")
@click.option(
    "--frames",
    type=click.IntRange(2),
    help="The frames for each point.  [default: the experiment's]",
)
@click.option(
    "--seed",
    type=click.IntRange(0),
    default=0,
    show_default=True,
    help="The results depend on the seed alone, and not on the workers.",
)
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="A Dask scheduler, whose workers must be able to import the module.  "
    "[default: this machine's cores]",
)
def reproduce(
    name: str | None, out: Path, quick: bool, frames: int | None, seed: int, scheduler: str | None
) -> None:
    """Run one of the papers' experiments, or `all`. Without NAME, list them.

    The command writes NAME.csv and NAME.png. Where curves are compared at an error rate,
    NAME-levels.csv has the SNR from which each curve stays below that rate.
    """
    from .._studies.experiments import catalogue, reproduce_named

    if name is None:
        for key, experiment in catalogue().items():
            click.echo(f"{key:<24}{experiment.title}")
    else:
        reproduce_named(name, out, quick=quick, frames=frames, seed=seed, scheduler=scheduler)


@click.command()
@click.option(
    "--quick",
    is_flag=True,
    help="Short files and one round: rough figures for the blocks, in seconds.",
)
@click.option("--json", "json_path", type=FILE, help="Also write the results to this file.")
def bench(quick: bool, json_path: Path | None) -> None:
    """Measure samples per CPU-second, beside liquid-dsp and GNU Radio's own receiver.

    The command times the blocks and `kofdm rx`, in about half an hour. liquid-dsp takes part if it
    was installed when the module was built.
    """
    from .._studies.bench import run_bench

    run_bench(quick, json_path)
