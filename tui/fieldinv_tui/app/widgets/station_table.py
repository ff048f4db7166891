"""A table of stations that draws only the rows in view, so that its length costs nothing."""

from collections.abc import Mapping, Sequence

from rich.text import Text

from fieldinv._base import units
from fieldinv.model.result import interval
from fieldinv.store import Station
from fieldinv_tui.app import words
from fieldinv_tui.app.look import Look
from fieldinv_tui.app.widgets import strips
from fieldinv_tui.app.widgets.label import fitted

_INTERVAL = 15


def rows(
    stations: Sequence[Station], cursor: int, kinds: Mapping[str, str], size: tuple[int, int], look: Look
) -> list[Text]:
    """The heading and the rows about the cursor. The first of `kinds` has its interval too."""
    width, height = size[0], max(size[1] - 1, 1)
    first = max(0, min(cursor - height // 2, len(stations) - height))
    shown = stations[first : first + height]
    columns = [
        ("Station", 7, [words.line(each.name) for each in shown]),
        (f"At ({units.unit_of('distance', look.system)})", 8, [_chainage(each, look) for each in shown]),
        ("Verdict", 8, [strips.state(each, "-").ljust(7) for each in shown]),
        ("Chance", 7, [_chance(each.probability) for each in shown]),
        ("Used", 5, [f"{each.used}/{each.records}" if each.records else "" for each in shown]),
    ]
    if any(each.lane for each in shown):
        columns.insert(3, ("Lane", 5, [words.line(each.lane) for each in shown]))
    if any(each.decision for each in stations):
        room = 13 if any(each.changed_since_decision for each in stations) else 7
        columns.insert(3, ("Decided", room, [*map(_decided, shown)]))
    least = len(columns) + 1
    for order, (name, kind) in enumerate(kinds.items()):
        found = [each.estimates.get(name) for each in shown]
        unit = units.unit_of(kind, look.system)
        heading = words.quantity(name, look.system) + (f" ({unit})" if unit else "")
        values = [units.number(each.value, kind, look.system) if each else "" for each in found]
        columns.append((heading, min(max(len(heading), 7), 24), values))
        if not order:
            intervals = [interval(each, look.system) if each else "" for each in found]
            columns.append(("90 % interval", _INTERVAL, intervals))
    columns = [(name, room + (width >= 120), values) for name, room, values in columns]
    while len(columns) > least and sum(room + 1 for _, room, _ in columns) + 1 > width:
        columns.pop()
    lines = [Text.assemble(" ", *(_cell(name, room) for name, room, _ in columns), style="bold underline")]
    for row, station in enumerate(shown):
        cells = [_cell(values[row], room) for _, room, values in columns]
        if station.verdict:
            cells[2].stylize(look.palette.filled(station.verdict), len(cells[2]) - 8)
        mark, style = ("►", f"bold on {look.palette.shade}") if first + row == cursor else (" ", "")
        lines.append(Text.assemble(mark, *cells, style=style))
    return [fitted(line, width) for line in lines]


def _cell(text: str, room: int) -> Text:
    return Text.assemble(" ", fitted(text.rjust(room), room))


def _decided(station: Station) -> str:
    """In small letters and with no colour, since it is no computed verdict."""
    return (station.decision.verdict if station.decision else "") + ", stale" * station.changed_since_decision


def _chainage(station: Station, look: Look) -> str:
    return "" if station.chainage is None else units.chainage(station.chainage, look.system, unit=False)


def _chance(probability: float | None) -> str:
    return (
        "" if probability is None else units.chance(probability).replace("over ", ">").replace("under ", "<")
    )
