"""The Seismic Pavement Analyzer. Private."""

from collections.abc import Sequence

from fieldinv.methods.base import Examination
from fieldinv.methods.spa.panels import shot_panels
from fieldinv.methods.spa.readings import take_readings
from fieldinv.model.finding import withheld
from fieldinv.model.panels import Panel
from fieldinv.model.plan import Plan
from fieldinv.model.plan.settings import Window
from fieldinv.model.record import Record
from fieldinv.model.result import Result
from fieldinv.quality.blows import check_hammers
from fieldinv.signals.gather import Gather
from fieldinv.signals.shots import Shot, sharper_first, shots, traces_of


def examine(record: Record, plan: Plan, earlier: Sequence[Result]) -> Examination:
    traces = traces_of(record)
    hammers = sharper_first(shots(traces, plan.geometry))
    # The plan's window is the sharper hammer's; the other works on a different scale of time.
    gathers = [Gather(shot, Window() if order else plan.window) for order, shot in enumerate(hammers)]
    checks = check_hammers(traces, hammers)
    readings = take_readings([] if any(check.status == "fail" for check in checks) else gathers, plan)

    def panels() -> tuple[Panel, ...]:
        of_shots = (panel for order, shot in enumerate(hammers) for panel in shot_panels(shot, order))
        return *of_shots, *readings.panels

    return Examination(
        checks=(*checks, *readings.checks),
        has_load_history=hammers[0].load is not None,
        needs_no_fit=_is_for_readings_alone(hammers, plan),
        gathers=tuple(gathers),
        offsets=plan.geometry.offsets_of([c.offset for c in traces.channels if not c.is_load]),
        quantities=readings.quantities,
        findings=withheld(_worth_saying(readings.withheld, hammers, plan)),
        panels=panels,
    )


def _worth_saying(reasons: dict[str, str], hammers: Sequence[Shot], plan: Plan) -> dict[str, str]:
    """Nobody expects the SPA's other readings of a lone impact-echo trace, unless a rule names them."""
    if len(hammers[0].sensors) > 1 or hammers[0].load is not None:
        return reasons
    in_rules = {rule.quantity for rule in plan.all_limits}
    return {name: why for name, why in reasons.items() if name.startswith("ie.") or name in in_rules}


def _is_for_readings_alone(hammers: Sequence[Shot], plan: Plan) -> bool:
    """An impact-echo trace cannot be inverted, and its plan's layers only say what to expect."""
    first = hammers[0]
    if len(hammers) == len(first.sensors) == 1:
        return first.load is None or not first.located
    on_readings = bool(plan.all_limits) and all(rule.quantity.startswith("ie.") for rule in plan.all_limits)
    return on_readings and not first.located
