"""`fieldinv calibrate`: the monthly relative calibration of an FWD's geophones."""

from pathlib import Path

import click

from fieldinv_tui.commands import _options


@click.command(short_help="Calibrate an FWD's geophones against each other.")
@click.option("--rig", required=True, help="A rig file, or a simulated FWD rig.")
@click.option("--drops", type=click.IntRange(2, 50), default=5, show_default=True, help="Drops a set.")
@click.option(
    "--sets", type=click.IntRange(1, 50), help="By default one a sensor, so that each visits every level."
)
@click.option(
    "--output", "-o", type=_options.FILE, help="Write the rig with its new calibrations to this new file."
)
@_options.seed
def command(rig: str, drops: int, sets: int | None, output: Path | None, seed: int) -> None:
    """Compare the geophones while they are stacked in a stand, where all must read alike.

    This finds sensors that have drifted apart. It cannot find an error that they share, so it does not
    replace the yearly reference calibration.
    """
    from fieldinv_tui.survey.calibrating import calibrate

    calibrate(rig, drops, sets, output, seed)
