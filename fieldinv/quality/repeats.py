"""Checks that a drop repeats the station's earlier drops at its load level."""

from statistics import fmean

from fieldinv.quality.evidence import Evidence, Outcome


def load_repeats(evidence: Evidence) -> Outcome | None:
    """The load is near the mean of the drops at its level, this one included."""
    load, limits = evidence.drop.load, evidence.limits
    if not load or not (earlier := _same_level(evidence, load)):
        return None
    mean = fmean([load, *(other for other, _ in earlier)])
    allowed = limits.load_allowance + limits.load_repeatability * mean
    said = (
        f"The load is {evidence.text(abs(load - mean), 'load')} from the mean of {len(earlier) + 1} drops "
        f"at this level; {evidence.text(allowed, 'load')} is allowed."
    )
    if abs(load - mean) <= allowed:
        return Outcome("pass", said)
    remedy = "Check the buffers and the plate's seating, and repeat the set."
    return Outcome("warn", f"{said} {remedy}", headline="the load does not repeat")


def deflections_repeat(evidence: Evidence) -> Outcome | None:
    """Each peak, scaled to one load, is near the mean of the drops at its level, this one included."""
    load, peaks, limits = evidence.drop.load, evidence.drop.deflections, evidence.limits
    if not load or not (earlier := _same_level(evidence, load)):
        return None
    faults = {}
    for sensor in evidence.sound:
        mean = fmean([peaks[sensor], *(basin[sensor] * load / other for other, basin in earlier)])
        allowed = limits.deflection_allowance + limits.deflection_repeatability * abs(mean)
        if (miss := abs(peaks[sensor] - mean)) > allowed:
            faults[sensor] = f"is {evidence.text(miss)} from its mean ({evidence.text(allowed)} allowed)"
    drops = f"{len(earlier) + 1} drops at this level"
    remedy = f"The {drops} disagree: check the seating of plate and sensors, and repeat the set."
    return evidence.finding("warn", "not repeating", faults, remedy, f"The peaks repeat over {drops}.")


def _same_level(evidence: Evidence, load: float) -> list[tuple[float, tuple[float, ...]]]:
    """The load and peaks of each earlier drop that is sound and was made with the same sensors."""
    return [
        (result.load, result.deflections)
        for result in evidence.earlier
        if result.load and result.deflections and not result.failed
        if len(result.deflections) == len(evidence.drop.deflections)
        if abs(result.load - load) <= evidence.limits.load_level * max(load, result.load)
    ]
