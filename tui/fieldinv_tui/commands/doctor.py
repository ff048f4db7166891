"""`fieldinv doctor`: what a crew runs on the first day, and before reporting a fault."""

from pathlib import Path

import click

from fieldinv._base.units import System
from fieldinv_hil_sim.fault_names import FAULTS
from fieldinv_tui.commands import _options


@click.command(short_help="Test this computer and a rig, and write a file for a fault report.")
@click.option("--rig", help="A rig file, a sim: rig, or a file that this command wrote, to replay it.")
@click.option(
    "--db", type=_options.FILE, help="The survey file whose disk is tested; by default the app's own."
)
@click.option(
    "--output", "-o", type=_options.FILE, help="The .zip to write; by default named after the time."
)
@click.option(
    "--load",
    type=_options.quantity("load"),
    metavar="LOAD",
    help='What the drop is set for, such as "9000 lbf".',
)
@click.option(
    "--deflections",
    type=_options.quantity("deflection", many=True),
    metavar="LIST",
    help='What a trusted device reads on this spot under that load, from sensor 1 on: "310; 250 um".',
)
@_options.units_or_metric
@click.option("--fault", metavar="NAME", help=f"Have the simulator fail once: {', '.join(FAULTS)}.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@_options.overwrite
def command(
    rig: str | None,
    db: Path | None,
    output: Path | None,
    load: float | None,
    deflections: list[float] | None,
    system: System,
    fault: str | None,
    as_json: bool,
    overwrite: bool,
) -> None:
    """Test this computer, then the rig at rest, then one impact. It fires no output and stores no record.

    The file that it writes holds the findings, the rig, this run's log and the raw stream. The exit status
    is 1 if a check fails.
    """
    import json
    from collections import Counter
    from datetime import datetime

    from fieldinv._base.errors import FormatError
    from fieldinv._base.log import listening
    from fieldinv._base.output import refuse_target
    from fieldinv._base.version import VERSION
    from fieldinv_tui.app.home import default
    from fieldinv_tui.printing import plain, print_check, showing_progress, warn
    from fieldinv_tui.survey.doctor.examination import RigExamination
    from fieldinv_tui.survey.doctor.peaks import Expected
    from fieldinv_tui.survey.fault_report import CONTENTS, write_report

    if output and output.suffix.lower() != ".zip":
        raise click.BadParameter("expected a name that ends in .zip", param_hint="--output")
    output = output or Path(f"fieldinv-doctor-{datetime.now():%Y%m%d-%H%M%S}.zip")
    refuse_target(output, overwrite)
    db, checks = db or default(simulated=False), []
    with listening() as log:
        examination = RigExamination(rig, fault, warn, Expected(load, deflections or ()), system)
        for check in examination.checks(db, showing_progress):
            checks.append(check)
            if not as_json:
                print_check(check)
    known = [db, output, *([Path(rig)] if rig and not rig.lower().startswith("sim:") else [])]
    findings = {
        "checks": [{"name": each.name, "status": each.status, "message": each.message} for each in checks],
        "rig": examination.chosen.rig.name if examination.chosen else None,
        "device": examination.device or None,
        "simulated": examination.simulated,
        "version": VERSION,
    }
    written: str | None = str(output)
    rig_toml = examination.chosen.toml if examination.chosen else ""
    try:
        write_report(output, findings, rig_toml, log.getvalue(), examination.recording, known, overwrite)
    except FormatError as error:
        written = None
        warn(f"Error: {error}. Name another place with --output.")
    counts = Counter(each.status for each in checks)
    if as_json:
        click.echo(json.dumps(findings | {"file": written}))
    else:
        mark = "  SIMULATED" if examination.simulated else ""
        click.echo(f"\n{counts['pass']} passed, {counts['warn']} warned, {counts['fail']} failed.{mark}")
        if written:
            click.echo(plain(f"To report a fault, send {written}"))
            click.echo(CONTENTS)
    if counts["fail"] or not written:
        raise click.exceptions.Exit(1)
