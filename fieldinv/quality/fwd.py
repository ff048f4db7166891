"""Run the checks of an FWD drop in order, as the plan would have them.

The limits that a user can set are under `[checks]` in the plan. The other factors in these checks come from
no standard: they are judgements, held by tests on sound drops and on drops with a fault put in.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from math import isfinite
from typing import TypeAlias

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model.plan import Plan
from fieldinv.model.record import Basin, Record
from fieldinv.model.result import Check, Result
from fieldinv.quality import basin, dead, load, mistakes, motion, noise
from fieldinv.quality.evidence import LOAD_CELL, Evidence, Outcome
from fieldinv.quality.wording import worded
from fieldinv.signals.conditioning import white_noise
from fieldinv.signals.drop import Drop


def finite(evidence: Evidence) -> Outcome:
    """Every number is a number."""
    counts = {sensor: np.count_nonzero(~np.isfinite(raw)) for sensor, (raw, _) in evidence.raw.items()}
    faults = {sensor: f"lacks {count} of its samples" for sensor, count in counts.items() if count}
    if isinstance(basin := evidence.record.data, Basin):
        values = {sensor: basin.deflections[sensor] for sensor in evidence.drop.kept}
        values[LOAD_CELL] = basin.load or basin.pressure or 0.0
        faults = {sensor: "has no value" for sensor, value in values.items() if not isfinite(value)}
    found = evidence.outcome("fail", "missing values", faults, "Repeat the drop.", "No value is missing.")
    return found.or_leave_out()


def clipping(evidence: Evidence) -> Outcome | None:
    """No channel reaches its input's limit, or has the flat top of a limit that is not stated."""
    if (histories := evidence.drop.histories) is None:
        return None
    faults = {}
    for sensor, (raw, channel) in evidence.raw.items():
        values = raw[: histories.stop]
        if sensor in evidence.faulty:
            continue
        if channel.limit and np.abs(values).max() >= evidence.limits.clipping * channel.limit:
            faults[sensor] = "is clipped at the limit of its input"
        elif evidence.trusted_histories and (
            count := _flat_top(values - values[0]) or _flat_top(values[0] - values)
        ):
            faults[sensor] = f"is clipped, flat for {evidence.text(count / histories.sample_rate, 'time')}"
    remedy = "Lower the drop height or widen the input's range, and repeat the drop."
    return evidence.outcome("fail", "clipped", faults, remedy, "No channel is clipped.")


def _flat_top(values: Floats) -> int:
    """The length of a top that is too flat to be a peak; 0 when it is round.

    A round peak spends a third as long within a given depth of its top as within eight times that depth,
    however coarsely it was rounded. A clipped one spends about as long.
    """
    top = values.max()
    if not top > -0.25 * values.min():
        return 0
    depths = np.sort(top - values[values > 0.25 * top])
    steps = np.diff(depths)
    step = steps[steps > 0].min(initial=top)
    noise = float(white_noise(values))
    for flat_depth, near_depth, fewest, share in (
        # A converter clips after the noise, which can level a few samples by chance; an amplifier before it.
        (step / 2, 8 * max(step, 2 * noise), 4, 0.7),
        (step / 2, 8 * step, 8, 0.7),
        (5 * noise, 40 * max(noise, step), 10, 0.8),
    ):
        flat, near = np.searchsorted(depths, [flat_depth, near_depth])
        if near_depth < top / 2 and flat >= max(fewest, share * near):
            return int(flat)
    return 0


# A fault comes before the symptoms that it would cause. None stands for a check that has nothing to go on.
_Checks: TypeAlias = dict[str, Callable[[Evidence], Outcome | None]]
_OF_SIGNALS: _Checks = {
    "finite": finite,
    "pulse": load.pulse,
    "clipping": clipping,
    "dead": dead.dead,
}
# These take their timing and their scale from the load, and are left out when it cannot be trusted.
_OF_THE_RESPONSE: _Checks = {
    "drift": motion.drift,
    "reversed": motion.reversed_sensor,
    "noise": noise.noise,
    "roll-off": motion.roll_off,
    "failed-before": basin.failed_before,
    "stiffness": mistakes.stiffness,
    "offsets": mistakes.offsets,
    "geometry": mistakes.geometry,
    "range": basin.in_range,
    "stated-peaks": basin.stated_peaks,
    "non-decreasing": basin.non_decreasing,
    "position": basin.position,
    "load-target": load.on_target,
    "load-repeatability": load.load_repeats,
    "deflection-repeatability": load.deflections_repeat,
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
        if outcome.status == "pass":
            yield _passed(name, outcome.message)
            continue
        status = "fail" if name in limits.fail else "warn" if name in limits.warn else outcome.status
        if outcome.status == "fail":
            # A load that the plan forgives must not excuse the sensors from their checks.
            evidence.faulty.update(i for i in outcome.sensors if i != LOAD_CELL or status == "fail")
        numbers = [index + 1 for index in outcome.sensors if index != LOAD_CELL]
        yield worded(name, status, outcome.wording, numbers)


@lru_cache(64)
def _passed(name: str, message: str) -> Check:
    return Check(name, "pass", message)
