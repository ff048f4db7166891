"""Guide a crew through a relative calibration, and report it."""

import sys
from pathlib import Path

import click
import numpy as np

from fieldinv._base import units
from fieldinv._base.errors import FieldinvError
from fieldinv._base.output import write_text
from fieldinv.analysis import pipeline
from fieldinv.model.plan import Plan
from fieldinv_drivers.calibration import Ratio, ratios, with_calibrations
from fieldinv_drivers.errors import RigError
from fieldinv_hil_sim.bench import Cue
from fieldinv_tui.printing import plain, warn
from fieldinv_tui.survey.instrument import OperatedRig
from fieldinv_tui.survey.rigs import choose_rig

# In a stand the sensors have no basin, so the checks of its shape do not apply.
_PLAN = {"test": "fwd", "checks": {"off": ["non-decreasing", "position"]}}
_MOST_FAILURES = 3
_SIMULATED_LOAD = 90e3


def calibrate(rig: str, drops: int, sets: int | None, output: Path | None, seed: int) -> None:
    chosen = choose_rig(rig)
    sensors = [channel for channel in chosen.rig.channels if not channel.is_load]
    if chosen.rig.test != "fwd" or len(sensors) < 3:
        raise RigError(f"{rig}: a relative calibration needs an FWD rig with at least three sensors")
    if output and (output.exists() or not output.parent.is_dir()):
        raise RigError(
            f"{output}: expected a new file in a folder that exists; the old calibration is worth keeping"
        )
    peaks, sets = [], sets or len(sensors)
    with OperatedRig(chosen, seed=seed) as instrument:
        instrument.connect()
        for number in range(sets):
            order = ", ".join(np.roll([sensor.name for sensor in sensors], -number))
            if not instrument.simulated:
                warn(f"Set {number + 1} of {sets}. Stack from the top: {order}. Aim for 400 to 600 µm.")
                if sys.stdin.isatty():
                    click.pause("Press a key when the stand is ready, then drop.", err=True)
            peaks += [_sound_drop(instrument) for _ in range(drops)]
        simulated = instrument.simulated
    found = ratios(sensors, np.array(peaks))
    mean = units.text(float(np.mean(peaks)), "deflection")
    click.echo(f"{len(peaks)} drops of about {mean}" + ("  SIMULATED" if simulated else ""))
    _print(found, chosen.rig.labels)
    if output:
        text = with_calibrations(chosen.toml, found)
        write_text(output, text, overwrite=False)
        click.echo(f"Wrote {plain(str(output))}")


def _sound_drop(instrument: OperatedRig) -> tuple[float, ...]:
    plan = Plan.from_dict(_PLAN)
    for _ in range(_MOST_FAILURES):
        result = pipeline.check(instrument.capture(Cue("stack", load=_SIMULATED_LOAD)), plan)
        if not result.failed and result.deflections:
            return result.deflections
        warn(f"Drop again. {result.reason}")
    raise FieldinvError(f"{_MOST_FAILURES} drops in a row failed a check. Mend the cause and start again.")


def _print(found: list[Ratio], labels: dict[str, str]) -> None:
    click.echo(f"{'':<11}{'Serial':<12}{'Ratio':>7}{'±':>8}{'Old':>8}{'New':>8}")
    for each in found:
        figures = (
            f"{each.ratio:>7.4f}{each.error:>8.4f}{each.channel.calibration:>8.4f}{each.calibration:>8.4f}"
        )
        click.echo(plain(f"{labels[each.channel.name]:<11}{each.channel.serial:<12}{figures}  {each.advice}"))
