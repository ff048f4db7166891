"""The first page's conclusion, in sentences."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from fieldinv._base import units
from fieldinv.io.report import findings, wording
from fieldinv.io.report.facts import Facts
from fieldinv.io.report.wording import counted, listed, numbered
from fieldinv.model.names import sensor_label
from fieldinv.model.result import Judgement
from fieldinv.store import Station
from fieldinv.store.summaries import held_back
from fieldinv.survey.beneath import changed_beneath
from fieldinv.survey.chainages import turning_point
from fieldinv.survey.lots import title
from fieldinv.survey.road.comparison import Comparison
from fieldinv.survey.road.road import Road
from fieldinv.survey.road.runs import Section
from fieldinv.survey.soft_blow import REMEDY

_REBUILT = 0.2
"""m. A thicker overlay seldom suits the kerbs and the drains. A judgement."""
_WORTH_SAYING = 8.0
"""Degrees between two surveys, from which the correction hides more than the tests do."""
_MOST_REQUIREMENTS = 3
"""The first page has room to spell out so many."""


def requirement(rules: Sequence[Judgement], system: units.System) -> str:
    """As in "subgrade modulus at least 60 MPa"."""
    return "; ".join(
        f"{wording.in_a_sentence(rule.quantity, system)} {wording.limits(rule, system)}" for rule in rules
    )


def requirements(road: Road, system: units.System) -> dict[str, list[int]]:
    """Each different requirement in words, with the numbers of the sections in which it holds."""
    found: dict[str, list[int]] = {}
    for section in road.sections:
        found.setdefault(requirement(section.plan.limits, system), []).append(section.number)
    return found or {requirement(road.plan.along.common_limits, system): []}


def _verb(count: int, singular: str, plural: str) -> str:
    return singular if count == 1 else plural


@dataclass(frozen=True)
class Conclusion:
    road: Road
    facts: Facts
    system: units.System
    comparison: Comparison | None = None

    def paragraphs(self) -> list[str]:
        """What must be done comes first, unless most of the road has no answer that can be trusted."""
        parts = [self._beneath(), self._turns(), self._other_rules(), self._design(), self._doubts()]
        parts += [self._weak_spots(), self._thicknesses(), self._delaminations(), self._verdicts()]
        parts += [self._held_back(), self._untested(), self._decisions(), self._changes()]
        parts += [self._hammered(), self._set_aside(), self._findings()]
        is_mostly_poor = 2 * len(self.road.poor_fits) > len(self.road.stations)
        parts.insert(0 if is_mostly_poor else len(parts), self._limits())
        parts.insert(0, self._lots())
        return [paragraph for part in parts if (paragraph := " ".join(part))]

    def _untested(self) -> Iterator[str]:
        if names := [each.name for each in self.road.untested]:
            yield f"{numbered('Station', names)} {_verb(len(names), 'was', 'were')} not tested;"
            yield "the results say why."
        if strays := len(self.road.store.strays(self.road.survey.id)):
            yield f"Impacts that were recorded at no station, and are not used here: {strays}."

    def _lots(self) -> Iterator[str]:
        lots = self.road.lots
        outcomes = {"go": "are met in", "no-go": "are not met in", "unsure": "cannot be decided in"}
        for verdict, outcome in outcomes.items():
            if names := [title(lot) for lot in lots if lot.verdict == verdict]:
                where = f"all {len(lots):,} lots" if len(names) == len(lots) > 2 else listed(names, 8)
                yield f"The rules on lots {outcome} {where}."
        if self.road.plan.lot_limits and self.road.plan.limits:
            yield "That is apart from the requirement at each station, below."

    def _hammered(self) -> Iterator[str]:
        if joined := self._in_order(
            key for key, one in self.road.answers.items() if "misfits" in one.details
        ):
            yield f"At {self._places(joined)} the answer rests on the drops and a hammer test together."

    def _beneath(self) -> Iterator[str]:
        if changed := changed_beneath(self.road.store, self.road.survey.id):
            yield f"These results are out of date: {changed.text}."

    def _turns(self) -> Iterator[str]:
        for turn in filter(None, (turning_point(run.stations) for run in self.road.runs)):
            yield f"The run turned back at {wording.length(turn, self.system)}, as its positions show."
            yield "So the chainages count that road twice, and should be folded into two lanes."

    def _design(self) -> Iterator[str]:
        designed = [section for section in self.road.sections if section.design_life]
        if designed:
            overlays = {each.number: each.laid("overlay", self.system) for each in designed}
            yield from self._overlays([each for each in designed if overlays[each.number] is not None])
            if any(overlay > _REBUILT for overlay in filter(None, overlays.values())):
                limit = "8 in" if self.system == "us" else "200 mm"
                yield f"Where that is over {limit}, rebuilding should be priced too."
            yield from self._inlays(designed)
            yield self._life(designed)
            laws, moduli = (dict.fromkeys(basis[part] for basis in self.facts.bases) for part in (0, 1))
            yield f"These figures are by {' or '.join(laws)}, on {'; and elsewhere on '.join(moduli)}."
            if borrowing := [each.number for each in designed if each.borrowed]:
                yield f"In {numbered('section', borrowing)}, weak stations with no design of their own"
                yield "take that of stations elsewhere that deflect as much."
        lacking = [each.number for each in self.road.sections if each.plan.design and not each.design_life]
        if lacking:
            where = f" for {numbered('section', lacking)}" if designed else ""
            why = next(iter(self.facts.undesigned), "no station there has a result that can be trusted")
            yield f"No life or overlay can be given{where}: {why}."

    def _inlays(self, sections: list[Section]) -> Iterator[str]:
        laid = [
            (each.plan.design.mill or 0.0, inlay)
            for each in sections
            if each.plan.design and (inlay := each.laid("inlay", self.system))
        ]
        if laid:
            mill, new, rise = map(self._thickness, zip(*((m, t, t - m) for m, t in laid), strict=True))
            yield f"An inlay instead means milling off {mill} and laying {new}, so the level rises by {rise}."
        for why in self.road.why_no_inlay(self.road.stations):
            yield f"No inlay is given{' at some stations' if 'inlay' in self.road.kinds else ''}: {why}."

    def _thickness(self, values: Sequence[float]) -> str:
        ends = (wording.round_figure(round(pick(values), 6), "thickness", self.system) for pick in (min, max))
        return f"{' to '.join(dict.fromkeys(ends))} {units.unit_of('thickness', self.system)}"

    def _doubts(self) -> Iterator[str]:
        for finding, stations in self.road.doubted(self.road.in_order):
            yield wording.sentence(wording.doubt(self.road, finding, stations))
        if wholly := [each.number for each in self.road.sections if each.rests_on_doubts]:
            yield f"The figures for {numbered('section', wholly)} rest only on designs that are in doubt."

    def _thicknesses(self) -> Iterator[str]:
        """A poor fit's thicknesses mean nothing."""
        road = self.road
        trusted = (station for station in road.in_order if station.id not in road.poor_fits)
        if disputed := [one for one in trusted if "thickness" in [f.kind for f in road.findings[one.id]]]:
            yield f"The fit disputes a thickness in the plan at {counted(len(disputed), 'station')}"
            yield f"({wording.named(road, disputed)}). The results there rest on the thicknesses"
            yield "that were fitted, so take cores to confirm them."

    def _weak_spots(self) -> Iterator[str]:
        if spots := self._in_order(each.id for section in self.road.sections for each in section.weak_spots):
            yield f"At {self._places(spots)} the road is weaker than its section's design allows for."
            yield "Look there for a local fault, and repair it first."
        if spots := self._in_order(one.id for section in self.road.sections for one in section.suspect_spots):
            most = wording.text(
                max(one.estimates["overlay"].value for one in spots), "thickness", self.system
            )
            yield f"At {self._places(spots)} a design that cannot be trusted asks for more than the section"
            yield f"gets, up to {most}. Core and retest there before building, and allow for local repair."

    def _overlays(self, sections: list[Section]) -> Iterator[str]:
        if not sections:
            return
        traffics = {section.plan.design.total_traffic for section in sections if section.plan.design}
        traffic = f"{wording.axles(max(filter(None, traffics)))} standard axles"
        traffic = traffic if len(traffics) == 1 else "each section's design traffic"
        overlays = [section.laid("overlay", self.system) or 0.0 for section in sections]
        needy = [section for section, overlay in zip(sections, overlays, strict=True) if overlay > 0]
        if not needy:
            is_whole = len(sections) == len(self.road.sections)
            which = "the road needs no" if is_whole else "no section assessed needs an"
            yield f"To carry {traffic}, {which} overlay."
            if most := max(found.high for each in sections if (found := each.needed("overlay"))):
                yield f"But the test allows a need of up to {wording.text(most, 'thickness', self.system)}."
            return
        amount = self._thickness([*filter(None, overlays)])
        if len(needy) == len(self.road.sections):
            yield f"To carry {traffic}, the whole length tested needs an asphalt overlay of {amount}."
            return
        length = sum(section.extent[1] - section.extent[0] for section in needy)
        extent = wording.length(length, self.system) + (" of lane" if self.road.runs[1:] else "")
        extent = f" ({extent})" if all(each.run.measured for each in needy) else ""
        yield f"To carry {traffic}, {len(needy):,} of the {len(self.road.sections):,} sections{extent}"
        yield f"{_verb(len(needy), 'needs', 'need')} an asphalt overlay of {amount}."

    def _life(self, sections: list[Section]) -> str:
        lives = [(each.value, section) for section in sections if (each := section.design_life)]
        life, section = min(lives, key=lambda pair: pair[0])
        subject = f"the weakest section (number {section.number})" if self.road.sections[1:] else "the road"
        years = ""
        if found := section.needed("remaining_years"):
            count = wording.figure(found.value, "years", self.system).replace(">", "over ")
            span = {"<1": "less than a year", "1": "1 year"}.get(count, f"{count} years")
            years = f", which is {span} of traffic"
        return f"As it stands, {subject} will carry {wording.life(life)} standard axles{years}."

    @cached_property
    def _cracked(self) -> set[int]:
        return {station.id for station in self._warned("delamination")}

    def _warned(self, name: str) -> list[Station]:
        """The stations at which a check of impact echo warned."""
        entries = self.road.entries() if self.road.survey.test == "spa" else ()
        flagged = ((each, self.road.flagged(each)) for each in entries if each.rejected is None)
        return self._in_order(each.station_id for each, checks in flagged if name in [c.name for c in checks])

    def _delaminations(self) -> Iterator[str]:
        if soft := self._warned("soft-blow"):
            where = self._places(soft)
            yield f"The blow was too soft for impact echo at {where}, which ring alike; {REMEDY}."
        if self._cracked:
            where = self._places(self._in_order(self._cracked))
            yield f"Impact echo points to a delamination, a level crack inside the slab, at {where}."
            yield "Chain drag or a core should confirm it."

    def _verdicts(self) -> Iterator[str]:
        road = self.road
        by_section = requirements(road, self.system)
        if not any(by_section):
            yield from self._without_rules()
            return
        if len(by_section) == 1:
            yield f"The requirement{' at each station' if road.lots else ''} is: {next(iter(by_section))}."
        elif len(by_section) <= _MOST_REQUIREMENTS:
            for words, numbers in by_section.items():
                stated = f"the requirement is: {words}" if words else "there is no requirement"
                yield f"In {numbered('section', numbers)} {stated}."
        else:
            yield "The requirement changes along the road; the results give each section's."
        total = sum(station.verdict is not None for station in road.stations)
        stations = counted(total, "station") + (" judged" if total < len(road.stations) else "")
        passing, failing, unsure = (self._with(verdict) for verdict in ("go", "no-go", "unsure"))
        undecided = [station for station in unsure if station.id not in self._cracked]
        if len(road.stations) == 1 and (passing or failing or undecided):
            outcome = "It is met." if passing else "It is not met."
            yield outcome if passing or failing else "The test cannot decide whether it is met."
            return
        if len(passing) == total > 1:
            yield f"All {stations} meet it."
        elif passing:
            yield f"It is met at {len(passing):,} of the {stations}."
        elif failing or unsure:
            yield "No station is shown to meet it."
        if failing:
            yield f"It is not met at {self._places(failing)}."
        if len(undecided) < len(unsure):
            yield "It cannot be judged where a delamination is suspected."
        if undecided:
            yield f"The test cannot decide at {self._places(undecided)}."
        if any("overlay" in each.estimates and each.estimates["overlay"].value for each in passing):
            yield "A station may meet it and still need an overlay for the traffic."

    def _held_back(self) -> Iterator[str]:
        """Each doubt that keeps a station from passing. Poor fits and impact echo have their own words."""
        said = {(doubt.kind, each.id) for doubt, at in self.road.doubted(self.road.in_order) for each in at}
        for finding, stations in held_back(
            each for each in self.road.in_order if each.id not in self._cracked
        ):
            unsaid = {each.id for each in stations if (finding.kind, each.id) not in said}
            is_said = len(unsaid) < len(stations) and unsaid <= self.road.poor_fits
            if finding.kind == "range":
                yield f"The verdict is held back at {self._places(stations)}: {self._cut_off(stations)}."
            elif finding.kind not in ("poor-fit", "soft-blow") and not is_said:
                reasons = {each.reason for each in stations}
                example = f", as at station {self.road.names[stations[0].id]}" if len(reasons) > 1 else ""
                yield f"The verdict is held back at {self._places(stations)}{example}:"
                yield f"{finding.sentence.removesuffix('.')}."
        places = [(each.chainage, each.lane) for each in self.road.stations]
        for finding in self.road.plan.along.unused(places):
            yield f"In the plan, {finding}."

    def _decisions(self) -> Iterator[str]:
        decided = self.road.decided
        for verdict in ("go", "no-go"):
            if made := [
                (each, own.by) for each in decided if (own := each.decision) and own.verdict == verdict
            ]:
                who = listed([*dict.fromkeys(by for _, by in made)])
                yield f"{who} decided {verdict} at {self._places([each for each, _ in made])}."
        if decided:
            yield "Such a decision stands beside the computed verdict, and the results give its reason."
        if changed := [each for each in decided if each.changed_since_decision]:
            yield f"At {self._places(changed)} the computed verdict has changed since the decision was made."

    def _cut_off(self, stations: list[Station]) -> str:
        keys = "thickness", "modulus" if self.road.survey.test == "fwd" else "vs"
        ranged = {
            wording.in_a_sentence(name, self.system): None
            for station in stations
            for name, each in station.estimates.items()
            if each.bound and name.rpartition(".")[2] in keys
        }
        which = f"the {' or '.join(ranged)}" if ranged else "a fitted value"
        return f"{which} is at the end of the range that the plan allows it, and may truly lie beyond"

    def _other_rules(self) -> Iterator[str]:
        """As when the limit was changed in the middle of a survey."""
        road, by_requirement = self.road, dict[str, list[Station]]()
        for station in self.road.in_order:
            if rules := road.other_rules.get(station.id):
                by_requirement.setdefault(requirement(rules, self.system), []).append(station)
        for words, stations in [*by_requirement.items()][:_MOST_REQUIREMENTS]:
            yield f"At {self._places(stations)} the verdict is by another requirement: {words}."
        if by_requirement:
            yield "The map and the tables show those verdicts, but this conclusion does not count them."
            yield "The whole survey should be analysed again under one plan."

    def _without_rules(self) -> Iterator[str]:
        for name in self.road.chief[:3] if not self.facts.bases else ():
            if values := [each.value for each in self.road.trusted_estimates(name)]:
                span = self._span(name, min(values), max(values))
                yield f"The {wording.in_a_sentence(name, self.system)} is {span}."
        if self.road.plans and not (self.facts.bases or self.road.plan.lot_limits):
            yield "No acceptance limit was set, so no station is passed or failed."

    def _span(self, quantity: str, first: float, last: float) -> str:
        kind = self.road.kinds[quantity]
        start = f"{wording.figure(first, kind, self.system)} to " if first != last else ""
        return start + wording.text(last, kind, self.system)

    def _changes(self) -> Iterator[str]:
        if (comparison := self.comparison) is None:
            return
        road, said, unclear = self.road, [], []
        names = [
            road.section_by or "",
            *road.chief[:1],
            *(one for one in road.chief if one.endswith(".modulus")),
        ]
        for name in dict.fromkeys(map(comparison.at_one_temperature, names)):
            words = wording.in_a_sentence(name, self.system)
            if (change := comparison.change(None, name)) and change.is_clear:
                verb = "risen" if change.after > change.before else "fallen"
                span = self._span(name, change.before, change.after)
                said.append(f"the mean {words} has {verb} from {span}")
            elif change:
                unclear.append(words)
        if unclear:
            verb = _verb(len(unclear), "has", "have")
            said.append(f"the mean {listed(unclear, 9)} {verb} not clearly changed")
        if said:
            yield f"Since the earlier survey, {'; '.join(said)}."
        if said and (gap := comparison.temperature_gap or 0) > _WORTH_SAYING:
            degrees = f"{1.8 * gap:.0f} °F" if self.system == "us" else f"{gap:.0f} °C"
            yield f"The tests were {degrees} apart."
            yield "Only tests at like temperatures can show a small change in asphalt."

    def _set_aside(self) -> Iterator[str]:
        """Only a fit of histories can set a sensor aside, so only such stations are counted."""
        fitted = sum(fit.method == "dynamic" for fit in self.road.fits.values())
        which = "" if fitted == len(self.road.fits) else " with deflection histories"
        for (number, offset), stations in findings.sensors_set_aside(self.road).items():
            if 2 * len(stations) > fitted:
                yield f"{sensor_label(number, offset, self.system).capitalize()} was set aside at"
                yield f"{len(stations):,} of {counted(fitted, 'station')}{which}, since no layered ground"
                yield "gives its trace. The moduli there rest on the other sensors."
                other = "" if offset else ", but top layers unlike the plan's are as likely the cause"
                yield f"Its seating and calibration should be checked{other}."

    def _findings(self) -> Iterator[str]:
        if features := list(findings.ground_features(self.road, self.system)):
            yield f"Below the pavement, the deflections point to {'; '.join(features)}."
        if self.road.device and (sensors_out := list(self.road.device.sensors_out.values())):
            yield wording.sentence(listed(sensors_out))
            yield "The moduli allow for that, but the device's calibration should be checked."

    def _limits(self) -> Iterator[str]:
        road = self.road
        if poor := [station for station in road.stations if station.id in road.poor_fits]:
            yield f"At {len(poor):,} of {counted(len(road.stations), 'station')} the layers assumed do not"
            yield "explain the measurements (a poor fit), so the moduli there are left out of all summaries."
            if any("remaining_life" in road.trusted(station).estimates for station in poor):
                yield "Life and overlay rest on the deflections alone, and take those stations in."
            elif self.facts.bases:
                yield "So are their life and overlay."
            yield "Cores would show what was really built."
        if "static" in self.facts.methods:
            where = "Where the static method was used, the" if len(self.facts.methods) > 1 else "The"
            yield f"{where} moduli and their intervals are the conventional static ones alone."
            yield "The real stiffness may lie outside those intervals."
        if retests := self._with("retest"):
            yield f"The measurement failed its checks at {self._places(retests)}, and should be repeated."
        if self.facts.unanalysed:
            yield f"Not analysed: {counted(self.facts.unanalysed, 'record')}, which no result takes in."

    def _in_order(self, ids: Iterable[int]) -> list[Station]:
        chosen = set(ids)
        return [station for station in self.road.in_order if station.id in chosen]

    def _with(self, verdict: str) -> list[Station]:
        judged = (station for station in self.road.in_order if station.id not in self.road.other_rules)
        return [station for station in judged if station.verdict == verdict]

    def _places(self, stations: list[Station]) -> str:
        if len(stations) > 8:
            return counted(len(stations), "station")
        names = [self.road.names[each.id] for each in stations]
        named = f"{_verb(len(stations), 'station', 'stations')} {listed(names, 8)}"
        if len(stations) > 3 or any(each.chainage is None for each in stations):
            return named
        chainages = [wording.chainage(each.chainage, self.system) for each in stations]
        places = listed([*dict.fromkeys(chainages)]) + "\N{NO-BREAK SPACE}m" * (self.system == "metric")
        # Some makers' files name a station only by its chainage.
        return places if chainages == names else f"{named} ({places})"
