"""What `invert` and `check` print as the library works through their files."""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import click

from fieldinv._base.errors import FieldinvError
from fieldinv.io import readers
from fieldinv.io.readers.registry import read_explained
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Result
from fieldinv.store import Station, Store
from fieldinv.survey.batch import Analysed, Batch, Fitted, Refused
from fieldinv.survey.road.echo_points import EchoMap, EchoPoint
from fieldinv_tui.accounts import Warnings, account_lines
from fieldinv_tui.printing import (
    Reporter,
    plain,
    print_held_back,
    print_json,
    print_lots,
    print_result,
    print_station,
    showing_progress,
    tally,
    warn,
    wrapped,
)


@dataclass
class Printed:
    verdicts: Counter[str | None] = field(default_factory=Counter)
    failures: int = 0
    last: Result | None = None
    echo_points: list[EchoPoint | None] = field(default_factory=list)


def explaining(in_full: bool, as_json: bool) -> Callable[[Path, Plan | None], list[Record]]:
    """A reader that prints how each file was understood, or only what was left out of it."""

    told = set[Path | None]()

    def read(path: Path, plan: Plan | None) -> list[Record]:
        if plan and plan.along.path not in told:
            told.add(plan.along.path)
            explain_cores(plan, in_full, aside=as_json or not in_full)
        records, account = read_explained(path, plan)
        _explain(path, account_lines(account) if in_full else account.left_out, as_json or not in_full)
        return records

    return read


def explain_cores(plan: Plan, in_full: bool, aside: bool) -> None:
    if (path := plan.along.path) and path.exists():
        from fieldinv.io.readers.tables.cores import cores_explained

        unit, planned = plan.thicknesses.unit if plan.thicknesses else None, plan.as_dict().get("file")
        _, account = cores_explained(path, plan.along.layer_names, unit, planned)
        _explain(path, account_lines(account) if in_full else account.left_out, aside)


def _explain(path: Path, lines: list[str], aside: bool) -> None:
    if lines:
        click.echo(plain("\n  ".join([f"{path} is read as follows", *lines])) + "\n", err=aside)


class _Printer:
    """A stored record's line of JSON is held back, with those after it, until its station has its verdict."""

    def __init__(self, batch: Batch, as_json: bool, progress: Reporter) -> None:
        self.printed, self._batch, self._as_json, self._progress = Printed(), batch, as_json, progress
        self.system = batch.system or (batch.plan.units if batch.plan else "metric")
        self.stations: dict[int, Station] = {}
        self.warnings = Warnings()
        self._held: deque[Analysed] = deque()

    def __call__(self, outcome: Analysed | Fitted | Refused | str) -> None:
        printed = self.printed
        self._progress.clear()
        if isinstance(outcome, str):
            warn(f"Warning: {outcome}")
        elif isinstance(outcome, Refused):
            printed.failures += 1
            warn(": ".join(filter(None, ["Error", outcome.place, str(outcome.error)])))
            if hint := outcome.path and _mix_up(outcome.path, self._batch.plan):
                warn(hint)
        else:
            self.stations |= {outcome.station.id: outcome.station} if outcome.station else {}
            if isinstance(outcome, Analysed):
                self._analysed(outcome)
            elif outcome.answer and not self._as_json:
                print_station(outcome.answer, self.system, outcome.station.file or "")

    def _analysed(self, outcome: Analysed) -> None:
        printed, result = self.printed, outcome.result
        printed.verdicts[result.verdict] += 1
        printed.last = result
        printed.echo_points.append(EchoPoint.of(result.source, result))
        if not self._as_json:
            print_result(result, self.system, result.source, with_warnings=self._batch.inverting)
            self.warnings.add(result)
            return
        self._held.append(outcome._replace(result=replace(result, draws={}, static_draws={}, panels=())))
        if not self._held[0].awaits_fit:
            self.flush()

    def flush(self) -> None:
        while self._held:
            result, station, _ = self._held.popleft()
            verdict = self.stations[station.id].verdict if station else None
            print_json(result, {"station_verdict": verdict} if self._batch.db else {})


def print_batch(batch: Batch, paths: Sequence[Path], as_json: bool) -> Printed:
    with showing_progress() as progress:
        batch.run(paths, printer := _Printer(batch, as_json, progress), progress)
    printer.flush()
    printed = printer.printed
    if (count := printed.verdicts.total()) > 1 and not as_json:
        click.echo(f"{'Analysed' if batch.inverting else 'Checked'} {count} records{tally(printed.verdicts)}")
        print_held_back(printer.stations.values())
        if echo_map := EchoMap.of(printed.echo_points):
            click.echo("\n".join(["", *echo_map.text(printer.system)]))
    if not batch.inverting and (lines := [*printer.warnings.lines()]):
        click.echo("\n".join(["Warnings", *(wrapped(plain(f"  {line}")) for line in lines)]))
    if batch.inverting and batch.plan and batch.plan.lots and count:
        if batch.db is None:
            warn("Lots are judged in a survey file; add --db FILE for their verdicts.")
        elif not as_json:
            with Store(batch.db, "read") as store:
                for survey_id in dict.fromkeys(each.survey_id for each in printer.stations.values()):
                    print_lots(store, survey_id)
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
