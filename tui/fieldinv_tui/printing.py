"""Results, failures and progress as the commands print them."""

import json
import shutil
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from time import monotonic
from typing import TYPE_CHECKING, Any

import click

from fieldinv._base import units
from fieldinv._base.progress import COMPILING
from fieldinv._base.text import plain as plain
from fieldinv.analysis.marginals import sampling_summary
from fieldinv.model.finding import Finding, listed
from fieldinv.model.result import Check, Result, holding_back
from fieldinv.survey.road.basins import fitted_basin

if TYPE_CHECKING:
    from fieldinv.store import Station, Store

_COLOURS = {
    "go": "green",
    "no-go": "red",
    "unsure": "yellow",
    "retest": "magenta",
    "warn": "yellow",
    "fail": "red",
}
_DECIMALS = {"mm": ".0f", "in": ".1f", "µm": ".1f", "mil": ".2f"}
_MOST_STEPS = 10
_NARROWEST = 40
_QUIET_SECONDS = 1.5


def warn(message: str) -> None:
    click.echo(plain(message), err=True)


def print_json(result: Result, extra: Mapping[str, Any] = {}) -> None:
    click.echo(json.dumps(result.as_json() | dict(extra), allow_nan=False))


def print_result(result: Result, system: units.System, source: str = "", with_warnings: bool = True) -> None:
    """The whole result, for a person. Without its warnings and notes, it only names the checks that warn."""
    repeat = f"drop {result.drop}" if result.test == "fwd" else f"{result.test} test {result.drop}"
    section = f"section {result.section}" if result.section else ""
    place = ", ".join(filter(None, [source, f"station {result.station}", repeat, section]))
    stored = "" if result.id is None else f" (stored as record {result.id})"
    measured = [f"  {line}" for line in _measured(result, system)]
    checks = [wrapped(f"  {line}") for line in _checks(result, with_warnings)]
    print_answer(
        result if with_warnings else replace(result, findings=()), system, place + stored, measured + checks
    )


def print_station(result: Result, system: units.System, source: str = "") -> None:
    """A station's drops fitted together."""
    section = f"section {result.section}" if result.section else ""
    place = ", ".join(filter(None, [source, f"station {result.station}", section]))
    print_answer(result, system, f"{place}: the station's answer, from its drops fitted together")


def print_answer(result: Result, system: units.System, heading: str, opening: Sequence[str] = ()) -> None:
    text = [click.style(plain(heading) + ("  SIMULATED" if result.simulated else ""), bold=True), *opening]
    text += [f"  {line}" for line in table(_rows(result, system))]
    text += [wrapped(f"  {line}") for line in _summary(result)]
    click.echo("\n".join(text) + "\n")


def print_check(check: Check) -> None:
    status = click.style(check.status.upper(), fg=_COLOURS.get(check.status, "green"))
    click.echo(wrapped(f"{status} {check.name}: {plain(check.message)}"))


def verdict_text(verdict: str, probability: float | None, reason: str) -> str:
    chance = "" if probability is None else f" (probability of passing {units.chance(probability)})"
    return click.style(verdict.upper(), fg=_COLOURS[verdict], bold=True) + f"{chance}: {plain(reason)}"


def caveats(result: Result | None) -> list[Finding]:
    """What must stand beside a verdict, though it is not its reason: a no-go can stand despite a doubt."""
    if result is None or result.verdict not in ("no-go", "unsure"):
        return []
    doubt = holding_back(result.rules, (each for each in result.findings if each.is_doubt and not each.check))
    return [
        each
        for each in result.findings
        if (each.kind in ("gain", "convention") or each is doubt) and each is not result.held_by
    ]


def unplaced(strays: int) -> str:
    return f"Stored, but at no station: {counted(strays, 'impact')}. Place or discard them in the app."


def print_held_back(stations: Iterable["Station"]) -> None:
    """Each kind of finding that holds back a station's verdict."""
    from fieldinv.store.summaries import held_back
    from fieldinv.survey.road.runs import distinct_names

    distinct = distinct_names(stations := list(stations))
    for finding, held in held_back(stations):
        names = f"{'stations' if held[1:] else 'station'} {listed([distinct[each.id] for each in held])}"
        example = f", as at {distinct[held[0].id]}" if len({each.reason for each in held}) > 1 else ""
        click.echo(wrapped(plain(f"Held back at {names}{example}: {finding}")))


def print_advice(store: "Store", stations: Sequence["Station"]) -> None:
    """The best step for each `unsure` station that no finding holds back; the commonest steps first."""
    from fieldinv.survey.judging import next_steps
    from fieldinv.survey.road.runs import distinct_names

    distinct, by_step = distinct_names(stations), dict[str, list[str]]()
    for station in stations:
        for step in next_steps(store, station):
            by_step.setdefault(step, []).append(distinct[station.id])
    for text, names in sorted(by_step.items(), key=lambda item: -len(item[1]))[:_MOST_STEPS]:
        click.echo(
            wrapped(plain(f"Unsure at {'stations' if names[1:] else 'station'} {listed(names)}: {text}"))
        )


def print_decisions(stations: Iterable["Station"]) -> None:
    from fieldinv.survey.road.runs import distinct_names

    distinct = distinct_names(stations := list(stations))
    for each in (each for each in stations if each.decision):
        computed = f"is computed as {each.verdict.upper()}" if each.verdict else "has no computed verdict"
        click.echo(wrapped(plain(f"Station {distinct[each.id]} {computed}. {each.decision_text}")))


def print_lots(store: "Store", survey_id: int) -> None:
    from fieldinv.survey.lots import lot_lines

    for line in lot_lines(store, survey_id):
        click.echo(wrapped(plain(line)))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def tally(verdicts: Counter[Any]) -> str:
    """How many had each verdict, ready to follow a count of records."""
    counts = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common() if verdict)
    return f": {counts}" if counts else ""


def wrapped(line: str) -> str:
    """A terminal would break a long line inside a word or a number; a pipe gets it whole."""
    if len(line) < _NARROWEST or not sys.stdout.isatty():
        return line
    indent = " " * (len(line) - len(line.lstrip()))
    width = max(shutil.get_terminal_size().columns - 1, _NARROWEST)
    return click.wrap_text(line.lstrip(), width, indent, f"{indent}  ")


def _measured(result: Result, system: units.System) -> Iterator[str]:
    if result.load is not None:
        yield f"Load {units.text(result.load, 'load', system, 4)}"
    if result.deflections:
        yield from table(fit_rows(result, system))


@lru_cache(16)
def _offsets_row(offsets: tuple[float, ...], system: units.System) -> list[str]:
    return _row("Offset", "thickness", offsets, system)


def _row(label: str, kind: str, values: Sequence[float | None], system: units.System) -> list[str]:
    unit, scale, _ = units.conversion(kind, system)
    return [
        f"{label} ({unit})",
        *["-" if value is None else format(value / scale, _DECIMALS[unit]) for value in values],
    ]


def _checks(result: Result, with_warnings: bool) -> Iterator[str]:
    flagged = [check for check in result.checks if check.status != "pass"]
    named = [] if with_warnings else [*dict.fromkeys(each.name for each in flagged if each.status == "warn")]
    passed = f"Checks: {len(result.checks) - len(flagged)} of {len(result.checks)} passed"
    yield f"{passed}; warnings: {', '.join(named)}" if named else passed
    for check in (each for each in flagged if with_warnings or each.status == "fail"):
        status = click.style(check.status.upper(), fg=_COLOURS[check.status])
        yield f"  {status} {check.name}: {plain(check.message)}"


def _rows(result: Result, system: units.System) -> list[list[str]]:
    estimates = result.chief_estimates(system)
    rows = [list(map(plain, row)) for row in result.table(estimates, system)] if estimates else []
    widest = max((len(row[3]) for row in rows), default=0)
    return [[*row[:3], row[3].ljust(widest), *row[4:]] for row in rows]  # each unit stays beside its figures


def fit_rows(result: Result, system: units.System) -> list[list[str]]:
    """A drop's offsets and peaks, with the fitted ones and their errors if it has any."""
    rows = [["Sensor", *(str(number) for number, _ in enumerate(result.deflections or (), 1))]]
    rows += [_offsets_row(result.offsets, system)] if result.offsets else []
    rows.append(_row("Deflection", "deflection", result.deflections or (), system))
    if any(each.fitted for each in fitted_basin(result)):
        rows.append(_row("Fitted", "deflection", [each.fitted for each in fitted_basin(result)], system))
        rows.append(["Error (%)", *(each.error for each in fitted_basin(result))])
    return rows


def table(rows: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        yield "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip()


def _summary(result: Result) -> Iterator[str]:
    if result.misfit is not None:
        yield f"Method {result.method}, misfit {units.misfit(result.misfit)}, {result.seconds:.2f} s"
    if "convergence" in result.details:
        yield sampling_summary(result)
    last = list(map(str, caveats(result)))
    for note in sorted(result.notes, key=last.__contains__):
        if note != result.reason:
            yield f"Note: {plain(note)}"
    if failed := [check.headline for check in result.checks if check.status == "fail"]:
        yield verdict_text("retest", None, failed[0])
    elif result.verdict:
        yield verdict_text(result.verdict, result.probability, result.reason)
        yield from (plain(each.text) for each in result.advice[:1] if not result.held_by)
    elif result.method:
        own = (
            " of its own, only its lot's" if "lots.accept]]" in result.plan or "[lots]" in result.plan else ""
        )
        yield f"No verdict{own}: the plan has no [[accept]] rule on what this record measures"


class Reporter:
    """Shows nothing of quick work. Slow work gets a bar on a terminal, and a line now and then elsewhere."""

    def __init__(self) -> None:
        self._shown_at = monotonic()
        self._width = 0
        self._announced = False
        self._on_terminal = sys.stderr.isatty()

    def __call__(self, stage: str, fraction: float) -> None:
        if stage == COMPILING:
            if not self._announced:
                from fieldinv._base.jit import compiling_notice

                self.clear()
                warn(compiling_notice())
            self._announced = True
        elif monotonic() - self._shown_at > (
            0.1 if self._width else _QUIET_SECONDS if self._on_terminal else 10
        ):
            self._shown_at = monotonic()
            line = f"{plain(stage)[:48]} [{'#' * int(20 * fraction):<20}] {fraction:4.0%}"
            if self._on_terminal:
                click.echo(f"\r{line:<{self._width}}", nl=False, err=True)
                self._width = len(line)
            else:
                warn(line)

    def clear(self) -> None:
        if self._width:
            click.echo(f"\r{' ' * self._width}\r", nl=False, err=True)
        self._width = 0


@contextmanager
def showing_progress() -> Iterator[Reporter]:
    """Report long work on standard error, and leave the line clean afterwards."""
    reporter = Reporter()
    try:
        yield reporter
    finally:
        reporter.clear()
