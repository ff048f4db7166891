"""Checks and notes as lines of text."""

from collections.abc import Sequence

from rich.text import Text

from fieldinv._base import units
from fieldinv.model.result import Check, Result, Status
from fieldinv.survey.field.visit import StoredRecord
from fieldinv_tui.app import words
from fieldinv_tui.app.look import Look, Palette
from fieldinv_tui.app.widgets.label import hanging


def entry(tag: str, role: str, message: str, width: int, palette: Palette) -> list[Text]:
    return hanging(Text(f" {tag:<4} ", f"bold {palette.of(role)}"), words.spoken(message), width - 1)


def urgent(shown: StoredRecord, warnings: Sequence[str], width: int, palette: Palette) -> list[Text]:
    """What needs attention, the worst first."""
    failed = _having("fail", shown)
    # What else a record shows, once its device has failed or a check has, is mostly a symptom of that.
    failed = failed[: len(shown.record.faults)] or failed
    warned = [] if failed else _having("warn", shown)
    return [
        *_rejection(shown, width, palette),
        *_checks(failed, width, palette, named=False),
        *_warnings(warnings, width, palette),
        *_checks(warned, width, palette, named=False),
    ]


def facts(shown: StoredRecord, answer: Result | None, width: int, look: Look) -> list[Text]:
    """How the checks and the fit went, and what `answer` found under the subgrade."""
    palette, passed, made = look.palette, len(_having("pass", shown)), len(shown.checks)
    if shown.record.role == "seating":
        return entry(
            "SEAT", "muted", "This drop only beds the plate in. It is stored, not analysed.", width, palette
        )
    lines = []
    if passed and not _having("fail", shown) and not shown.rejected:
        count = "All" if passed == made else "The other"
        fit = analysis(shown.result) if shown.result else ""
        if shown.result and answer and answer is not shown.result and answer.misfit is not None:
            # The values below are the station's, so the misfit must be too.
            fit = f"Station's misfit {words.misfit(answer)} ({words.method(answer)})."
        said = f"{count} checks. {_peaks(shown.result, look)}{fit}"
        lines += entry("PASS", "pass" if passed == made else "muted", said, width, palette)
    if answer and (below := answer.state.ground):
        lines += entry("SOIL", "muted", words.sentence(below), width, palette)
    return lines


def whole(
    shown: StoredRecord, answer: Result | None, warnings: Sequence[str], width: int, palette: Palette
) -> list[Text]:
    """Every check and note, with those of the station's drops fitted together."""
    own = shown.result.notes if shown.result else ()
    stations = [f"The station: {note}" for note in answer.notes if note not in own] if answer else []
    return [
        *_rejection(shown, width, palette),
        *_checks(_having("fail", shown), width, palette),
        *_warnings(warnings, width, palette),
        *_checks(_having("warn", shown), width, palette),
        *(line for note in stations for line in entry("NOTE", "muted", note, width, palette)),
        *notes(shown.result, width, palette),
        *_checks(_having("pass", shown), width, palette),
    ]


def notes(result: Result | None, width: int, palette: Palette, brief: bool = False) -> list[Text]:
    """If `brief`, without the words on the ground, which the `facts` give."""
    if result is None:
        return []
    said = [
        str(each)
        for each in result.findings
        if not (each.check or (brief and each.kind == "ground" and result.state.ground))
    ]
    return [
        line
        for note in said
        for line in entry("NOTE", "muted", words.sentence(words.spoken(note)), width, palette)
    ]


def analysis(result: Result) -> str:
    return "" if result.misfit is None else f"Misfit {words.misfit(result)} ({words.method(result)})."


def within(lines: list[Text], room: int, look: Look) -> list[Text]:
    """At most so many lines, the last saying where the rest are."""
    if len(lines) <= room:
        return lines
    return [*lines[: room - 1], Text("      The 3 key shows the rest.", f"bold {look.palette.accent}")]


def _having(status: Status, shown: StoredRecord) -> list[Check]:
    return [check for check in shown.checks if check.status == status]


def _checks(checks: Sequence[Check], width: int, palette: Palette, named: bool = True) -> list[Text]:
    """A check's name matters only to someone who would change it in the plan."""
    lines = []
    for each in checks:
        said = f"{each.name}: {words.advice(each)}" if named else words.sentence(words.advice(each))
        lines += entry(each.status.upper(), each.status, said, width, palette)
    return lines


def _warnings(warnings: Sequence[str], width: int, palette: Palette) -> list[Text]:
    return [line for each in warnings for line in entry("WARN", "warn", words.sentence(each), width, palette)]


def _rejection(shown: StoredRecord, width: int, palette: Palette) -> list[Text]:
    if shown.rejection in (None, "check"):  # the failed check is shown itself
        return []
    undo = " Press x to count it again." if shown.rejection in ("operator", "repeated") else ""
    return entry("OUT", "fail", f"Rejected, and kept in the file ({shown.rejected}).{undo}", width, palette)


def _peaks(result: Result | None, look: Look) -> str:
    if result is None or result.load is None or not result.deflections:
        return ""
    load, peak = result.load, max(result.deflections)
    return f"{units.text(peak, 'deflection', look.system)} under {units.text(load, 'load', look.system)}. "
