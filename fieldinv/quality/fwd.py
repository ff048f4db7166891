"""Run the checks of an FWD drop in order, as the plan would have them."""

from collections.abc import Callable, Sequence

from fieldinv.drop import Drop
from fieldinv.plan import Plan
from fieldinv.quality import basin, channels, dead, load, motion, noise, repeats
from fieldinv.quality.evidence import Evidence, Finding
from fieldinv.record import Record
from fieldinv.result import Check, Result

# A fault comes before the symptoms that it would cause. None stands for a check that has nothing to go on.
_CHECKS: dict[str, Callable[[Evidence], Finding | None]] = {
    "finite": channels.finite,
    "pulse": load.pulse,
    "clipping": channels.clipping,
    "dead": dead.dead,
    "drift": motion.drift,
    "reversed": motion.reversed_sensor,
    "noise": noise.noise,
    "roll-off": motion.roll_off,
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
    evidence, limits = Evidence(drop, record, plan, earlier), plan.checks
    checks = []
    for name, check in _CHECKS.items():
        if name in limits.off or (finding := check(evidence)) is None:
            continue
        status = finding.status
        if status == "fail":
            evidence.faulty.update(finding.sensors)
        if status != "pass":
            status = "fail" if name in limits.fail else "warn" if name in limits.warn else status
        checks.append(Check(name, status, finding.message, tuple(i + 1 for i in finding.sensors if i >= 0)))
    return tuple(checks)
