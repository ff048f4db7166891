"""What `invert` and `check` print as the library works through their files."""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import click

from fieldinv._base.errors import FieldinvError
from fieldinv.io import readers
from fieldinv.io.readers.registry import read_explained
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Result, Verdict
from fieldinv.survey.batch import Batch, Done, Judged, Refused
from fieldinv.survey.road.echo_points import EchoMap, EchoPoint
from fieldinv_tui.printing import (
    plain,
    print_json,
    print_result,
    print_station,
    showing_progress,
    tally,
    warn,
)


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


class _StoredLines:
    """Stored records' JSON in order, each line held back until its station has its verdict."""

    def __init__(self) -> None:
        self._held: deque[tuple[Result, Verdict | None, int | None]] = deque()
        self._verdicts: dict[int, Verdict | None] = {}

    def add(self, outcome: Done | Judged) -> None:
        if isinstance(outcome, Judged):
            self._verdicts[outcome.station.id] = outcome.station.verdict
        else:
            light = replace(outcome.result, draws={}, static_draws={}, panels=())
            self._held.append((light, outcome.station_verdict, outcome.awaited_station))
        while self._held:
            result, verdict, awaited = self._held[0]
            if awaited and awaited not in self._verdicts:
                return
            print_json(result, {"station_verdict": self._verdicts[awaited] if awaited else verdict})
            self._held.popleft()


def print_batch(batch: Batch, paths: Sequence[Path], as_json: bool) -> Printed:
    printed, system = Printed(), batch.system or (batch.plan.units if batch.plan else "metric")
    lines = _StoredLines()
    with showing_progress() as progress, closing(batch.run(paths, progress)) as outcomes:
        for each in outcomes:
            progress.clear()
            if isinstance(each, Refused):
                printed.failures += 1
                warn(": ".join(filter(None, ["Error", each.place, str(each.error)])))
                if hint := each.path and _mix_up(each.path, batch.plan):
                    warn(hint)
                continue
            if isinstance(each, Judged):
                if as_json:
                    lines.add(each)
                elif each.answer:
                    print_station(each.answer, system, each.station.file or "")
                continue
            printed.verdicts[each.result.verdict] += 1
            printed.last = each.result
            printed.echo_points.append(EchoPoint.of(each.record.source, each.result))
            if as_json and batch.db:
                lines.add(each)
            elif as_json:
                print_json(each.result)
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
    if path.suffix.lower() == ".db":
        return f"To analyse a survey file, run `fieldinv reanalyse --db {path}`."
    with suppress(FieldinvError):
        if plan and (test := readers.read(path)[0].test) != plan.test:
            return (
                f"By itself, {path} reads as a record of the {test} test. If it is one, "
                f'its plan needs test = "{test}"; `fieldinv init --plan {test}` writes such a plan.'
            )
    return ""
