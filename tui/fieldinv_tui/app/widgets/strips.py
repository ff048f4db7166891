"""Single lines that sum things up: the title, the road so far, work in hand, and the keys."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from rich.text import Text

from fieldinv._base import units
from fieldinv._base.progress import COMPILING
from fieldinv.model.lot import Lot
from fieldinv.store import Station
from fieldinv.survey.lots import lot_summary
from fieldinv_tui.app import road, words
from fieldinv_tui.app.jobs import Job
from fieldinv_tui.app.look import Look, Palette
from fieldinv_tui.app.widgets.label import fitted, spread

_BAR = 10


def title(name: str, simulated: bool, file: Path | None, width: int, palette: Palette) -> Text:
    left = Text.assemble((" SIMULATED " if simulated else "", palette.filled("ink")), (f" {name} ", "bold"))
    right = f"{words.file_name(file, width - left.cell_len - 7)} " if file else ""
    return spread(left, Text(f"File {right}" if right else ""), width)


def around(chips: Sequence[Text], chosen: int, width: int, gap: str = " ") -> Text:
    """As many chips as fit, the chosen one among them."""
    first, last = chosen, chosen + 1
    room = width - 2 - (chips[chosen].cell_len if chips else 0)
    for step in [1] + [-1] * len(chips) + [1] * len(chips):
        index = last if step > 0 else first - 1
        if 0 <= index < len(chips) and chips[index].cell_len + len(gap) <= room:
            room -= chips[index].cell_len + len(gap)
            first, last = min(first, index), max(last, index + 1)
    before, after = "…" if first > 0 else "", "…" if last < len(chips) else ""
    return Text.assemble(before, Text(gap).join(chips[first:last]), after)


def road_so_far(stations: Sequence[Station], width: int, look: Look) -> Text:
    palette, head = look.palette, Text(" Road ", "bold")
    weak = road.weak_stretches(stations, look.system)
    if len(weak) > width // 3:
        weak = f"{dict(road.tally(stations))['no-go']} NO-GO"
    right = Text(f" {weak} " if weak else "", f"bold {palette.no_go}")
    chips = []
    for station in stations[-width // 8 :]:
        chainage = station.chainage
        at = words.line(station.name) if chainage is None else units.chainage(chainage, look.system, 0)
        style = palette.filled(station.verdict) if station.verdict else f"on {palette.shade}"
        chips.append(Text(f" {at} {state(station)} ", style))
    shown = around(chips, len(chips) - 1, width - head.cell_len - right.cell_len) if chips else None
    return spread(
        Text.assemble(head, shown or ("each station's verdict will appear here", palette.muted)), right, width
    )


def stations(road: Sequence[Station], here: int | None, height: int, look: Look) -> list[Text]:
    """The last of them, or those up to the one under the trailer."""
    stop = next((row + 2 for row, each in enumerate(road) if each.id == here), len(road))
    lines = [Text(f" Station {'Lane':<5}{'At':>9} Verdict ", "bold underline")]
    for each in road[: max(stop, height - 1)][1 - max(height, 2) :]:
        at = "" if each.chainage is None else units.chainage(each.chainage, look.system, 0)
        name, lane = fitted(words.line(each.name), 7), fitted(words.line(each.lane), 5)
        verdict = f" {state(each):<7}", look.palette.filled(each.verdict) if each.verdict else ""
        lines.append(Text.assemble("►" if each.id == here else " ", name, " ", lane, f"{at:>9} ", verdict))
    return lines


def tally(total: str, counts: Iterable[tuple[str | None, int]], palette: Palette) -> Text:
    line = Text(total, "bold")
    for verdict, count in counts:
        line.append(
            f" {count:,} {verdict.upper() if verdict else 'with no verdict'} ", palette.filled(verdict)
        )
        line.append(" ")
    return line


def lots(every: Sequence[Lot], station_id: int | None, width: int, look: Look) -> list[Text]:
    """How many lots have each verdict, and the standing of the one that holds this station."""
    if not every:
        return []
    counts = Counter(lot.verdict for lot in every if lot.verdict).most_common()
    counted = tally(f" {words.counted(len(every), 'lot')}  ", counts, look.palette)
    here = next((lot_summary(lot, look.system) for lot in every if station_id in lot.stations), "")
    return [spread(counted, Text("% Lots in full "), width), fitted(f" {words.line(here)}", width)]


def state(station: Station, otherwise: str = "…") -> str:
    return (station.verdict or ("skipped" if station.skipped else otherwise)).upper()


def working(job: Job, palette: Palette) -> Text:
    if job.stage == COMPILING:
        return Text(" Compiling for this computer: once only, 10 to 30 s ", f"bold {palette.unsure}")
    filled = round(_BAR * min(job.fraction, 1))
    said = " Cancelling " if job.cancelled else f" {job.label} "
    return Text.assemble(
        said, ("█" * filled + "░" * (_BAR - filled), palette.accent), f" {job.fraction:4.0%} "
    )


def keys(bindings: Iterable[tuple[str, str]], width: int, palette: Palette) -> list[Text]:
    """Wrapped, so that none is cut off."""
    lines = [Text()]
    for key, action in bindings:
        entry = Text.assemble((f" {key} ", f"bold {palette.accent}"), f"{action} ")
        if lines[-1].cell_len + entry.cell_len - 1 > width:
            lines[-1].rstrip()
            lines.append(Text())
        lines[-1].append(entry)
    lines[-1].rstrip()
    return lines
