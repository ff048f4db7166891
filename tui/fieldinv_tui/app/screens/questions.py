"""The short questions that single keys ask."""

from collections.abc import Callable
from functools import partial

from fieldinv._base import units
from fieldinv._base.errors import PlanError
from fieldinv.methods.registry import METHODS
from fieldinv.model.methods import METHOD_NAMES
from fieldinv.model.names import sensor_label
from fieldinv.model.plan import Plan
from fieldinv.model.record import TEMPERATURES, Basin, Record, Site, Traces
from fieldinv.model.result import Verdict
from fieldinv.store import Station
from fieldinv.survey.chainages import Rechaining
from fieldinv.survey.field.visit import StoredRecord
from fieldinv_tui.app import typed, words
from fieldinv_tui.app.plan_editing import Part
from fieldinv_tui.app.screens.dialogs import Chooser
from fieldinv_tui.app.screens.finder import Phrase
from fieldinv_tui.app.screens.form import Form
from fieldinv_tui.app.typed import Field

_COLDEST, _HOTTEST = -60.0, 100.0
_REMARKS = ("Cracking", "Rutting", "Patch", "Pothole", "Wet surface", "Near the edge", "Traffic passing")


def reason(then: Callable[[str], object]) -> Form:
    def submit(values: dict[str, str]) -> Callable[[], object]:
        if not values["reason"]:
            raise ValueError("give a reason")
        return partial(then, values["reason"])

    hint = "It stays in the file, but no longer counts. Press x again to undo this."
    return Form("Reject this record", [Field("reason", "Reason", hint=hint)], submit)


def note(then: Callable[[str], object]) -> Phrase:
    return Phrase("Add a note to the station", _REMARKS, then)


def plan_part(part: Part, source: str, vet: Callable[[Plan], object], then: Callable[[Plan], object]) -> Form:
    """`vet` may refuse the changed plan, which keeps the form open. `source` is the plan's name."""

    def submit(values: dict[str, str]) -> Callable[[], object]:
        try:
            plan = part.apply(values)
            vet(plan)
        except PlanError as error:
            raise ValueError(str(error).removeprefix(f"{source}: ")) from None
        return partial(then, plan)

    return Form(part.heading, part.fields, submit, part.follow)


def chainage(heading: str, start: float, system: units.System, then: Callable[[float], object]) -> Form:
    def submit(values: dict[str, str]) -> Callable[[], object]:
        return partial(then, typed.quantity(values["chainage"], "distance", system))

    return Form(heading, [_chainage_field(start, system)], submit)


def correction(
    station: str, site: Site | Station, system: units.System, then: Callable[[float, str, str], object]
) -> Form:
    """`then` is given the right chainage and lane, and the reason."""

    def submit(values: dict[str, str]) -> Callable[[], object]:
        return partial(
            then, typed.quantity(values["chainage"], "distance", system), values["lane"], values["reason"]
        )

    hint = "It is stored with the correction. If the station moves to another section, it is analysed again."
    fields = [
        _chainage_field(site.chainage, system),
        Field("reason", "Reason", hint=hint),
        Field("lane", "Lane", site.lane),
    ]
    return Form(f"Correct the chainage or lane of station {station}", fields, submit)


def rechaining(system: units.System, then: Callable[[Rechaining], object]) -> Form:
    def submit(values: dict[str, str]) -> Callable[[], object]:
        turn, shift = (
            typed.quantity(values[key], "distance", system) if values[key] else None
            for key in ("turn", "shift")
        )
        reset, fold, reverse = (values[key] == "yes" for key in ("reset", "fold", "reverse"))
        return partial(then, Rechaining(reset, fold, turn, reverse, shift or 0.0))

    unit, choices = units.unit_of("distance", system), ("no", "yes")
    fields = [
        Field(
            "reset", "Reset", "no", "First go back to the chainages and lanes that were recorded.", choices
        ),
        Field("fold", "Fold", "no", "Make two lanes of a run out and back.", choices),
        Field(
            "turn", f"Turn at ({unit})", hint="Leave it empty to find the turn from the satellite positions."
        ),
        Field("reverse", "Reverse", "no", "Count from the other end.", choices),
        Field("shift", f"Shift by ({unit})", hint="This is added last, and may be negative."),
    ]
    return Form("Change all the chainages", fields, submit)


def _chainage_field(start: float | None, system: units.System) -> Field:
    shown = "" if start is None else units.chainage(start, system, unit=False)
    hint = f"Such as 1250 or {'12+50' if system == 'us' else '1+250'}."
    return Field("chainage", f"Chainage ({units.unit_of('distance', system)})", shown, hint)


def temperatures(site: Site, system: units.System, then: Callable[[dict[str, float | None]], object]) -> Form:
    def read(written: str) -> float | None:
        value = typed.quantity(written, "temperature", system) if written else None
        if value is not None and not _COLDEST <= value <= _HOTTEST:
            ends = (units.text(end, "temperature", system) for end in (_COLDEST, _HOTTEST))
            raise ValueError(f"expected a temperature from {' to '.join(ends)}, got {written}")
        return value

    fields = [
        Field(
            name,
            f"{name.partition('_')[0].capitalize()} ({units.unit_of('temperature', system)})",
            "" if getattr(site, name) is None else units.number(getattr(site, name), "temperature", system),
            "Leave empty what was not measured.",
        )
        for name in TEMPERATURES
    ]
    return Form("Temperatures", fields, lambda values: partial(then, {n: read(v) for n, v in values.items()}))


def sensors(
    each: StoredRecord, plan: Plan, system: units.System, then: Callable[[list[int]], object]
) -> Chooser[list[int]]:
    out = set(plan.geometry.exclude)
    failed = [check for check in each.checks if check.status == "fail" and check.sensors]
    flagged = failed or [check for check in each.checks if check.status == "warn"]
    blamed = {number: check.name for check in reversed(flagged) for number in check.sensors}
    offsets = each.result.offsets if each.result else None
    options = []
    kind = "thickness" if each.record.test == "fwd" else "mark"
    for number, name in enumerate(_sensor_names(each.record), 1):
        at = f"at {units.offset(offsets[number - 1], system, kind)}" if offsets else ""
        state = f"check: {blamed[number]}" if number in blamed else ""
        state = "LEFT OUT: take it back" if number in out else state
        options.append((f"{words.line(name):<12} {at:<14} {state}", sorted(out ^ {number})))
    return Chooser("Leave a sensor out", options, then, min(blamed or out or [1]) - 1)


def method(each: StoredRecord, then: Callable[[str], object]) -> Chooser[str]:
    names = METHOD_NAMES[each.record.test]
    if isinstance(each.record.data, Basin):
        names = tuple(name for name in names if METHODS[name].needs == "peaks")
    used = each.result.method if each.result else None
    options = [(f"{name:<9} {METHODS[name].summary}", name) for name in names]
    return Chooser("Try this record by", options, then, names.index(used) if used in names else 0)


def _sensor_names(record: Record) -> list[str]:
    if isinstance(record.data, Traces):
        names = [channel.name for channel in record.data.channels if not channel.is_load]
    else:
        names = [""] * len(record.data.deflections) if isinstance(record.data, Basin) else []
    return [sensor_label(n) if record.test == "fwd" else name for n, name in enumerate(names, 1)]


def decision(station: Station, then: Callable[[Verdict, str, str], object]) -> Form:
    """`then` is given the verdict, a name and a reason. Nothing is chosen at first, so no slip decides."""
    verdicts: dict[str, Verdict] = {"GO": "go", "NO-GO": "no-go"}

    def submit(values: dict[str, str]) -> Callable[[], object]:
        if values["verdict"] not in verdicts:
            raise ValueError("choose GO or NO-GO, with ← or →")
        if not (values["by"] and values["reason"]):
            raise ValueError("give your name and a reason")
        return partial(then, verdicts[values["verdict"]], values["by"], values["reason"])

    hint = f"The computed verdict is {(station.verdict or 'none').upper()}, and stays so."
    fields = [
        Field("verdict", "Decision", hint=hint, choices=tuple(verdicts)),
        Field("by", "Your name"),
        Field("reason", "Reason", hint="It is printed in the report, with your name."),
    ]
    return Form(f"Decide on station {words.line(station.name)}", fields, submit)
