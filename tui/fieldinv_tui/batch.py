"""What `invert` and `check` print as the library works through their files."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

import click

from fieldinv._base.errors import FieldinvError
from fieldinv.io import formats
from fieldinv.io.formats.registry import read_explained
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Result
from fieldinv.survey.batch import Batch, Refused
from fieldinv.survey.echo_points import EchoMap, EchoPoint
from fieldinv_tui.printing import plain, print_json, print_result, showing_progress, tally, warn


@dataclass
class Printed:
    verdicts: Counter[str | None] = field(default_factory=Counter)
    failures: int = 0
    last: Result | None = None
    echo_points: list[EchoPoint | None] = field(default_factory=list)


def explaining(in_full: bool, as_json: bool) -> Callable[[Path, Plan | None], list[Record]]:
    """A reader that prints how each file was understood, or only what was left out of it."""

    def read(path: Path, plan: Plan | None) -> list[Record]:
        records, account = read_explained(path, plan)
        if lines := account.lines if in_full else account.left_out:
            text = "\n  ".join([f"{path} is read as follows", *lines])
            click.echo(plain(text) + "\n", err=as_json or not in_full)
        return records

    return read


def print_batch(batch: Batch, paths: Sequence[Path], as_json: bool) -> Printed:
    printed, system = Printed(), batch.system or (batch.plan.units if batch.plan else "metric")
    with showing_progress() as progress, closing(batch.run(paths, progress)) as outcomes:
        for each in outcomes:
            progress.clear()
            if isinstance(each, Refused):
                printed.failures += 1
                warn(": ".join(filter(None, ["Error", each.place, str(each.error)])))
                if hint := each.path and _mix_up(each.path, batch.plan):
                    warn(hint)
                continue
            printed.verdicts[each.result.verdict] += 1
            printed.last = each.result
            printed.echo_points.append(EchoPoint.of(each.record.source, each.result))
            if as_json:
                print_json(each.result, {"station_verdict": each.station_verdict} if batch.db else {})
            else:
                print_result(each.result, system, each.record.source)
    if (count := printed.verdicts.total()) > 1 and not as_json:
        click.echo(f"{'Analysed' if batch.inverting else 'Checked'} {count} records{tally(printed.verdicts)}")
        if echo_map := EchoMap.of(printed.echo_points):
            click.echo("\n".join(["", *echo_map.text(system)]))
    return printed


def _mix_up(path: Path, plan: Plan | None) -> str:
    """The likelier cause of a refusal, when the file and the plan do not belong together."""
    if path.suffix.lower() == ".toml":
        return f"{path} looks like a plan: give it with --plan, and the record as FILE."
    with suppress(FieldinvError):
        if plan and (test := formats.read(path)[0].test) != plan.test:
            return (
                f"By itself, {path} reads as a record of the {test} test. If it is one, "
                f'its plan needs test = "{test}"; `fieldinv init --plan {test}` writes such a plan.'
            )
    return ""
