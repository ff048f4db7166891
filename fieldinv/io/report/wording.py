"""Figures, places and lists as a client reads them."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby
from math import isclose

from fieldinv._base import units
from fieldinv.analysis.design.mechanistic import THICKEST_OVERLAY
from fieldinv.model.finding import Finding
from fieldinv.model.names import label as label
from fieldinv.model.result import Estimate, Judgement
from fieldinv.store import Station
from fieldinv.survey.road.road import Road
from fieldinv.survey.road.runs import Section

LONGEST_LIFE, _SHORTEST_LIFE = 1e8, 1e3
"""Standard axles. The laws were fitted inside these, so a figure beyond them is only a bound."""
_LONGEST_FORECAST = 40
"""Years. Beyond this the weather ends a pavement before the traffic does."""


def figure(value: float, kind: str, system: units.System, digits: int = 3) -> str:
    """An SI value in the unit shown, without that unit."""
    if kind == "axles":
        if not _SHORTEST_LIFE <= value <= LONGEST_LIFE:
            return ">100" if value > LONGEST_LIFE else "<0.001"
        return units.number(value, kind, system, digits if value >= 1e7 else 2)
    if kind == "years":
        years = f"{value:.0f}" if value >= 1 else "<1"
        return f">{_LONGEST_FORECAST}" if value > _LONGEST_FORECAST else years
    if kind == "temperature":
        return f"{units.shown(value, kind, system):.1f}"
    if kind == "thickness" and value < 0.1:  # nobody lays, or measures, a tenth of a millimetre
        return f"{units.shown(value, kind, system):.{2 if system == 'us' else 0}f}"
    return units.number(value, kind, system, digits)


def axles(count: float, digits: int = 3) -> str:
    """As in "5 million" or "130,000"."""
    rounded = float(f"{count:.{digits}g}")
    return f"{rounded / 1e6:g} million" if rounded >= 1e6 else f"{rounded:,.0f}"


def life(count: float) -> str:
    if _SHORTEST_LIFE <= count <= LONGEST_LIFE:
        return f"about {axles(count, 2)}"
    return f"over {axles(LONGEST_LIFE)}" if count > LONGEST_LIFE else f"fewer than {axles(_SHORTEST_LIFE)}"


def text(value: float, kind: str, system: units.System) -> str:
    return units.with_unit(figure(value, kind, system), kind, system)


def round_figure(value: float, kind: str, system: units.System) -> str:
    """A value that somebody chose, without the zeros that would claim precision: "60", not "60.0"."""
    shown = units.shown(value, kind, system)
    is_exact = isclose(shown, float(f"{shown:.5g}"), rel_tol=1e-9)
    return f"{float(f'{shown:.{5 if is_exact else 3}g}'):.10g}"


def stated(value: float, kind: str, system: units.System) -> str:
    return units.with_unit(round_figure(value, kind, system), kind, system)


def limits(rule: Judgement, system: units.System) -> str:
    ends = (("at least", rule.min), ("at most", rule.max))
    return " and ".join(f"{side} {stated(end, rule.kind, system)}" for side, end in ends if end is not None)


def laid(section: Section, treatment: str, system: units.System) -> str:
    """The thickness to be specified, without its unit; empty if that treatment cannot be given."""
    thickness = section.laid(treatment, system)
    if not thickness:
        return "" if thickness is None else "none"
    is_at_the_limit = (needed := section.needed(treatment)) and isclose(needed.value, THICKEST_OVERLAY)
    return (">" if is_at_the_limit else "") + round_figure(thickness, "thickness", system)


def chainage(value: float | None, system: units.System, digits: int = 1) -> str:
    return "" if value is None else units.chainage(value, system, digits, unit=False)


def length(metres: float, system: units.System) -> str:
    return f"{units.shown(metres, 'distance', system):,.0f} {units.unit_of('distance', system)}"


def day(when: date) -> str:
    return f"{when.day} {when:%B %Y}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Sequence[str], most: int = 6) -> str:
    """As in "1, 2 and 5", or "1, 2, 5 and 9 more"."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def numbered(noun: str, numbers: Sequence[object]) -> str:
    """As in "section 3" or "sections 1 and 2"."""
    return f"{noun}{'s' if numbers[1:] else ''} {listed([str(each) for each in numbers])}"


def named(road: Road, stations: Sequence[Station]) -> str:
    """As in "1 to 20, 23 and 24", in the order of the road."""
    chosen, names = {station.id for station in stations}, []
    for line in (run.stations for run in road.runs):
        as_driven = line if line[0].id < line[-1].id else line[::-1]
        for is_chosen, group in groupby(as_driven, lambda station: station.id in chosen):
            run = [road.names[station.id] for station in group] if is_chosen else []
            names += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    return listed(names, 30)


def stations(road: Road, chosen: Sequence[Station], noun: str = "station") -> str:
    return f"{noun}{'s' if chosen[1:] else ''} {named(road, chosen)}"


def doubt(road: Road, finding: Finding, doubted: Sequence[Station]) -> str:
    """What it does to these stations' designs, and why, without the advice that the crew was given."""
    where = stations(road, doubted)
    is_common = all(finding.text in (own.text for own in road.doubts[each.id]) for each in doubted)
    example = "" if is_common else f", as at station {road.names[doubted[0].id]}"
    why = finding.text.partition(". ")[0].removesuffix(".")
    return f"the design {'cannot be used' if finding.voids else 'is in doubt'} at {where}{example}: {why}"


def sentence(words: str) -> str:
    """With its capital and its full stop. A quantity's name keeps its spelling."""
    is_name = "." in words.partition(" ")[0] or "_" in words.partition(" ")[0]
    return (words if is_name else words[:1].upper() + words[1:]).removesuffix(".") + "."


def signed_percent(share: float) -> str:
    return f"{round(100 * share, 1) + 0.0:+.1f}".replace("-", "\N{MINUS SIGN}")


def interval(estimate: Estimate, system: units.System, digits: int = 3) -> str:
    ends = [figure(end, estimate.kind, system, digits) for end in (estimate.low, estimate.high)]
    return " to ".join(ends) if ends[0] != ends[1] else ""


def in_a_sentence(quantity: str, system: units.System) -> str:
    """Its label, with a capital only where the word always has one."""
    words = label(quantity, system)
    is_common = words[1:2].islower() and not words.startswith(("Vs", "Evd", "Westergaard"))
    return words[:1].lower() + words[1:] if is_common else words
