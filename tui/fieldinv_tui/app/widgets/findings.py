"""Checks and notes as lines of text."""

from collections.abc import Sequence

from rich.text import Text

from fieldinv._base import units
from fieldinv.model.result import Check, Result
from fieldinv.survey.visit import Taken
from fieldinv_tui.app import words
from fieldinv_tui.app.look import Look, Palette
from fieldinv_tui.app.widgets.label import hanging

_ORDER = ("fail", "warn", "pass")


def _entry(tag: str, role: str, message: str, width: int, palette: Palette) -> list[Text]:
    return hanging(Text(f" {tag:<4} ", f"bold {palette.of(role)}"), words.line(message), width - 1)


def _check(check: Check, width: int, palette: Palette) -> list[Text]:
    return _entry(
        check.status.upper(),
        check.status,
        ": ".join(filter(None, [check.name, check.message])),
        width,
        palette,
    )


def _sorted(checks: Sequence[Check]) -> list[Check]:
    return sorted(checks, key=lambda check: _ORDER.index(check.status))


def _rejection(shown: Taken, width: int, palette: Palette) -> list[Text]:
    if shown.rejection in (None, "check"):  # the failed check is shown itself
        return []
    return _entry("OUT", "fail", f"Rejected, and kept in the file: {shown.rejected}", width, palette)


def notes(result: Result | None, width: int, palette: Palette) -> list[Text]:
    said = (*result.doubts, *result.notes) if result else ()
    if result and result.profile and result.test == "fwd" and result.probability is None and result.rules:
        said += (
            "A profile names no layers for the rules to judge. Press m to go back to a method that does.",
        )
    return [line for note in said for line in _entry("NOTE", "muted", words.sentence(note), width, palette)]


def analysis(result: Result) -> str:
    if result.misfit is None:
        return ""
    search = "" if result.search == "auto" else f" by {result.search}"
    return f"Method {result.method}{search}, misfit {100 * result.misfit:.1f} %."


def _peaks(result: Result, look: Look) -> str:
    if result.load is None or not result.deflections:
        return ""
    load, peak = result.load, max(result.deflections)
    return f"{units.text(peak, 'deflection', look.system)} under {units.text(load, 'load', look.system)}. "


def brief(shown: Taken, width: int, look: Look, with_notes: bool) -> list[Text]:
    """What needs attention, the worst first."""
    palette = look.palette
    flagged = [check for check in _sorted(shown.checks) if check.status != "pass"]
    lines = _rejection(shown, width, palette) + [
        line for each in flagged for line in _check(each, width, palette)
    ]
    fit = _peaks(shown.result, look) + analysis(shown.result) if shown.result else ""
    statuses = [check.status for check in shown.checks if check.name]
    passed = statuses.count("pass")
    if shown.record.role == "seating":
        lines += _entry(
            "SEAT", "muted", "This drop only beds the plate in. It is stored, not analysed.", width, palette
        )
    elif passed and (with_notes or not flagged):
        count = f"{passed} of {len(statuses)}" if passed < len(statuses) else f"All {passed}"
        lines += _entry("PASS", "pass", f"{count} checks. {fit}", width, palette)
    return lines + (notes(shown.result, width, palette) if with_notes else [])


def whole(shown: Taken, width: int, palette: Palette) -> list[Text]:
    checks = _sorted(shown.checks)
    lines = _rejection(shown, width, palette)
    lines += [line for each in checks if each.status != "pass" for line in _check(each, width, palette)]
    lines += notes(shown.result, width, palette)
    return lines + [line for each in checks if each.status == "pass" for line in _check(each, width, palette)]
