"""The table that an FWD's operator reads: a row for each drop, with its load and its peak deflections."""

from collections.abc import Iterable, Sequence

from rich.text import Text

from fieldinv._base import units
from fieldinv.model.result import Check
from fieldinv.survey.field.instrument import Slot
from fieldinv.survey.field.visit import StoredRecord
from fieldinv_tui.app.look import Look
from fieldinv_tui.app.widgets.label import fitted

_MARGINS = 26
"""The columns of a drop's name and its load, and of its state."""
_NARROWEST, _WIDEST = 6, 8
_ROOM_FOR_OFFSETS = 14
_MARKS = {"fail": "!", "warn": "?"}
"""A suspect cell has its mark as well as its colour, which sunlight may wash out."""


def lines(
    taken: Sequence[StoredRecord],
    missing: Sequence[Slot],
    chosen: int | None,
    offsets: Sequence[float | None],
    size: tuple[int, int],
    look: Look,
) -> list[Text]:
    """The heading, and as many rows about the chosen record as fit. Drops to come have their target load."""
    (width, height), system, muted = size, look.system, look.palette.muted
    room = width - _MARGINS
    cell = min(max(room // max(len(offsets), 1), _NARROWEST), _WIDEST)
    blamed = {number for each in taken for check in _flagged(each) for number in check.sensors}
    # Where there is no room for every sensor, the suspect ones stay.
    numbers = sorted(
        sorted(range(1, len(offsets) + 1), key=lambda number: number not in blamed)[: room // cell]
    )

    def across(first: str, cells: Iterable[object], last: str) -> str:
        return f"{first:<14}{''.join(f'{each} '.rjust(cell) for each in cells)}{last}".ljust(width)

    load, peak, taped = (units.unit_of(kind, system) for kind in ("load", "deflection", "thickness"))
    more = "…" * (len(numbers) < len(offsets))
    heading = [Text(across(f" Drop Load {load}", numbers, f"{more}sensor, {peak}"), "bold underline")]
    if height >= _ROOM_FOR_OFFSETS:
        places = (f"{units.shown(offsets[number - 1] or 0, 'thickness', system):.0f}" for number in numbers)
        heading.insert(0, Text(across("", places, f"offset, {taped}"), muted))
    rows = [_row(each, each.id == chosen, numbers, cell, look) for each in taken]
    counts = {role: sum(each.record.role == role for each in taken) for role in ("seating", "test")}
    for slot in missing:
        counts[slot.role] += 1
        target = f"({units.number(slot.load, 'load', system)})" if slot.load else ""
        rows.append(Text(f"  {_name(slot.role, counts[slot.role]):<4}{target:>8}  to come", muted))
    most = max(height - len(heading), 1)
    index = next((row for row, each in enumerate(taken) if each.id == chosen), 0)
    first = max(0, min(index + min(2, most) - most, len(rows) - most))
    return [fitted(line, width) for line in (*heading, *rows[first : first + most])]


def _name(role: str, number: int) -> str:
    return "seat" if role == "seating" else str(number)


def _flagged(each: StoredRecord) -> list[Check]:
    """What else a drop shows, once a check has failed, is mostly a symptom of that."""
    failed = [check for check in each.checks if check.status == "fail"]
    return failed or [check for check in each.checks if check.status == "warn"]


def _row(each: StoredRecord, is_chosen: bool, numbers: Sequence[int], cell: int, look: Look) -> Text:
    result, palette, flagged = each.result, look.palette, _flagged(each)
    status = flagged[0].status if flagged else ""

    def figure(value: float | None, kind: str, room: int, is_suspect: bool) -> Text:
        said = "-" if value is None else units.number(value, kind, look.system)
        said = said if len(said) < room else f"{units.shown(value or 0, kind, look.system):.1f}"
        marked = (said + _MARKS[status], palette.filled(status)) if is_suspect else f"{said} "
        return Text.assemble(" " * (room - len(said) - 1), marked)

    peaks = dict(enumerate(result.deflections or (), 1)) if result else {}
    is_of_the_load = any(check.name.startswith(("load", "pulse")) for check in flagged)
    state = "FAILED" if status == "fail" else "rejected" if each.rejected else "doubtful" if flagged else ""
    return Text.assemble(
        f"{'►' if is_chosen else ' '} {_name(each.record.role, each.record.drop):<4}",
        figure(result.load if result else None, "load", 8, is_of_the_load),
        *(
            figure(peaks.get(number), "deflection", cell, any(number in one.sensors for one in flagged))
            for number in numbers
        ),
        (f" {state}", f"bold {palette.of(status)}"),
        style=palette.muted if each.rejected or each.record.role == "seating" else "bold",
    )
