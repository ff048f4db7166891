"""`fieldinv forward`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldinv._base.units import System
from fieldinv_tui.commands import _options

if TYPE_CHECKING:
    from fieldinv._base.arrays import Floats
    from fieldinv.model.plan import Plan
    from fieldinv.model.record import Motion

_MOTIONS = ("deflection", "velocity", "acceleration")
_SAMPLES_PER_PULSE = 150
_MOST_SAMPLES = 20_000


@click.command()
@_options.required_plan
@click.option(
    "--set", "settings", multiple=True, metavar="NAME=VALUE", help='As in --set "base.modulus=250 MPa".'
)
@click.option(
    "--static", is_flag=True, help="The basin under a load that stands still, as --method static assumes."
)
@click.option("--load", default="40 kN", show_default=True, help="The peak load.")
@click.option("--pulse", default="30 ms", show_default=True, help="The duration of a haversine pulse.")
@click.option("--length", help="The duration of the histories. By default twice the pulse's.")
@click.option("--load-from", type=_options.FILE, help="Take the load history from this file's first drop.")
@click.option("--motion", type=click.Choice(_MOTIONS), default=_MOTIONS[0], show_default=True)
@click.option("--output", "-o", type=_options.FILE, help="Write a CSV file, which `invert` can read.")
@_options.units
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, in SI.")
@_options.overwrite
def command(
    plan_path: Path,
    settings: tuple[str, ...],
    static: bool,
    load: str,
    pulse: str,
    length: str | None,
    load_from: Path | None,
    motion: "Motion",
    output: Path | None,
    system: System | None,
    as_json: bool,
    overwrite: bool,
) -> None:
    """Predict the response of a plan's layers to a load.

    Every unknown in the plan needs a value, from --set. A granular layer or a subgrade is linear
    unless you also set its k2, k3 or softening, as in --set base.k2=0.6. The peaks are printed.
    """
    from fieldinv._base.errors import MissingValues, PlanError
    from fieldinv._base.jit import watch_loading
    from fieldinv._base.output import replacing
    from fieldinv.analysis.prediction import predict
    from fieldinv.model.plan import load_plan
    from fieldinv_tui import responses
    from fieldinv_tui.printing import showing_progress

    plan = load_plan(plan_path)
    if any("=" not in setting for setting in settings):
        raise click.BadParameter('expected NAME=VALUE, as in "base.modulus=250 MPa"', param_hint="--set")
    values = {name.strip(): value for name, _, value in (setting.rpartition("=") for setting in settings)}
    history, rate = _measured_load(load_from, plan) if load_from else _haversine(load, pulse, length)
    try:
        with showing_progress() as progress, watch_loading(progress):
            record = predict(plan, history.max() if static else history, rate, values=values, motion=motion)
    except MissingValues as error:
        raise PlanError(f'{error}; give each as in --set "base.modulus=250 MPa"') from None
    if output:
        with replacing(output, overwrite) as stream:
            stream.write(responses.as_csv(record, system or plan.units).encode())
    click.echo(responses.as_json(record) if as_json else responses.as_text(record, system or plan.units))


def _haversine(load: str, pulse: str, length: str | None) -> tuple["Floats", float]:
    from fieldinv.analysis.prediction import haversine

    duration = _positive(pulse, "time", "--pulse")
    span = _positive(length, "time", "--length") if length else 2 * duration
    rate = _SAMPLES_PER_PULSE / duration
    if not 1.2 * duration <= span <= _MOST_SAMPLES / rate:
        most = _MOST_SAMPLES // _SAMPLES_PER_PULSE
        raise click.BadParameter(f"expected 1.2 to {most} times the pulse's duration", param_hint="--length")
    return haversine(_positive(load, "load", "--load"), duration, rate, span), rate


def _positive(written: str, kind: str, option: str) -> float:
    from fieldinv.model.plan.fields import Scale

    try:
        return Scale(kind, least=1e-6).read(written)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint=option) from None


def _measured_load(path: Path, plan: "Plan") -> tuple["Floats", float]:
    from fieldinv._base.errors import FormatError
    from fieldinv.io.readers import read
    from fieldinv.signals.drop import condition

    record = read(path, plan)[0]
    histories = condition(record, plan.revised(geometry={"offsets": None, "exclude": None})).histories
    if histories is None or histories.load is None:
        raise FormatError(f"{path}: holds no load history")
    return histories.load, histories.sample_rate
