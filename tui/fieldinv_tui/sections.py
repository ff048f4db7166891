"""A survey's sections as a table of text, for the command and the app."""

from collections.abc import Iterator

from fieldinv._base import units
from fieldinv.io.report import wording
from fieldinv.survey.road.road import Road
from fieldinv_tui.printing import plain, table


def section_lines(road: Road, system: units.System) -> Iterator[str]:
    """Each section's life and treatments side by side; with no design, the mean that divides the road."""
    if not (road.sections and road.section_by):
        yield "No station has been analysed."
        return
    is_designed, treatments = "remaining_life" in road.chief, road.treatments
    kind = road.kinds["remaining_life" if is_designed else road.section_by]
    along, unit, thickness = (units.unit_of(each, system) for each in ("distance", kind, "thickness"))
    headings = ["Section", "Chainage", "Stations", "Life" if is_designed else plain(road.section_by)]
    years = ["Life"] * ("remaining_years" in road.kinds)
    rows = [headings + years + [each.partition("_")[0].capitalize() for each in treatments]]
    rows.append(["", along, "designed" * is_designed, unit, *["years"] * len(years)])
    rows[-1] += [thickness] * len(treatments)
    for section in road.sections:
        found = section.design_life if is_designed else section.mean(road.section_by)
        ends = (wording.chainage(end, system, 0) for end in section.extent if section.run.measured)
        count = f"{len(section.designed)} of " * is_designed + str(len(section.stations))
        rows.append(
            [
                str(section.number),
                " to ".join(ends),
                count,
                wording.figure(found.value, kind, system) if found else "-",
            ]
        )
        if years:
            span = section.needed("remaining_years")
            rows[-1].append(wording.figure(span.value, "years", system) if span else "-")
        rows[-1] += [wording.laid(section, each, system) or "-" for each in treatments]
    lines = table(rows)
    yield from (next(lines), next(lines))
    for section, line in zip(road.sections, lines, strict=True):
        yield line
        said = [section.name, section.run.name]
        for words, stations in (
            ("also rests on", section.borrowed),
            ("not enough at", section.weak_spots),
            ("test again at", section.suspect_spots),
        ):
            said += [
                f"{words} {wording.numbered('station', [road.names[each.id] for each in stations])}"
            ] * bool(stations)
        said += [f"no inlay: {why}" for why in road.why_no_inlay(section.stations)]
        said += ["rests only on designs in doubt"] * section.rests_on_doubts
        yield from [plain(f"  {'; '.join(filter(None, said))}")] * any(said)
        for doubt in road.doubted([*section.stations, *section.borrowed]):
            yield plain(f"  {wording.doubt(road, *doubt)}")
