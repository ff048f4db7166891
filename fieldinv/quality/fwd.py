"""Run the checks of an FWD drop in order, as the plan would have them.

The limits that a user can set are under `[checks]` in the plan. The other factors in these checks come from
no standard: they are judgements, held by tests on sound drops and on drops with a fault put in.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import TypeAlias

from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Check, Result
from fieldinv.quality import basin, channels, dead, load, motion, noise, repeats, slips
from fieldinv.quality.advice import advised
from fieldinv.quality.evidence import LOAD_CELL, Evidence, Outcome
from fieldinv.signals.drop import Drop

# A fault comes before the symptoms that it would cause. None stands for a check that has nothing to go on.
_Checks: TypeAlias = dict[str, Callable[[Evidence], Outcome | None]]
_OF_SIGNALS: _Checks = {
    "finite": channels.finite,
    "pulse": load.pulse,
    "clipping": channels.clipping,
    "dead": dead.dead,
}
# These take their timing and their scale from the load, and are left out when it cannot be trusted.
_OF_THE_RESPONSE: _Checks = {
    "drift": motion.drift,
    "reversed": motion.reversed_sensor,
    "noise": noise.noise,
    "roll-off": motion.roll_off,
    "failed-before": basin.failed_before,
    "stiffness": slips.stiffness,
    "offsets": slips.offsets,
    "geometry": slips.geometry,
    "range": basin.in_range,
    "stated-peaks": basin.stated_peaks,
    "non-decreasing": basin.non_decreasing,
    "position": basin.position,
    "load-target": load.on_target,
    "load-repeatability": repeats.load_repeats,
    "deflection-repeatability": repeats.deflections_repeat,
}


def check_drop(drop: Drop, record: Record, plan: Plan, earlier: Sequence[Result] = ()) -> tuple[Check, ...]:
    """Make every check that the record allows. `earlier` has the results of the station's earlier drops."""
    evidence = Evidence(drop, record, plan, earlier)
    checks = tuple(_run(_OF_SIGNALS, evidence))
    return checks if LOAD_CELL in evidence.faulty else (*checks, *_run(_OF_THE_RESPONSE, evidence))


def _run(checks: _Checks, evidence: Evidence) -> Iterator[Check]:
    limits = evidence.limits
    for name, check in checks.items():
        if name in limits.off or (outcome := check(evidence)) is None:
            continue
        status = outcome.status
        if status != "pass":
            status = "fail" if name in limits.fail else "warn" if name in limits.warn else status
        if outcome.status == "fail":
            # A load that the plan forgives must not excuse the sensors from their checks.
            evidence.faulty.update(i for i in outcome.sensors if i != LOAD_CELL or status == "fail")
        if status == "pass":
            yield _passed(name, outcome.message)
        else:
            numbers = [index + 1 for index in outcome.sensors if index != LOAD_CELL]
            yield advised(name, status, outcome.advice, numbers)


@lru_cache(64)
def _passed(name: str, message: str) -> Check:
    return Check(name, "pass", message)
