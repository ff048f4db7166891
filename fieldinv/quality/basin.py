"""Checks on the peaks: their size, and how they fall away from the load."""

import re
from dataclasses import replace
from itertools import pairwise
from math import exp, expm1, log, sqrt
from operator import mul

from fieldinv.model.record import FAILED_MARK, SIMULATED_MARK, Traces
from fieldinv.quality.evidence import Evidence, Outcome, headline

_SLIC_SHARES = (0.03, 0.95)
"""Of the centre's peak. Outside them, SLIC's transform magnifies a peak's errors too much. Judgements."""
_FEWEST_FOR_SLIC = 5
"""Offsets: three for the parabola, one to leave out, and one to show the scatter of the rest."""


def in_range(evidence: Evidence) -> Outcome:
    """No peak is beyond what the sensors are made for."""
    peaks, most = evidence.drop.deflections, evidence.limits.range
    faults = {i: f"reads {evidence.text(peaks[i])}" for i in evidence.sound if peaks[i] > most}
    limit = f"the sensors' range of {evidence.text(most)}"
    remedy = f"That is beyond {limit}: lower the drop height."
    found = evidence.outcome("warn", "out of range", faults, remedy, f"Every peak is within {limit}.")
    return found.or_change("range", "If these sensors are made for more")


def stated_peaks(evidence: Evidence) -> Outcome | None:
    """The peaks that the device stated, which are the ones reported, are those of its histories."""
    data, histories = evidence.record.data, evidence.drop.histories
    if not isinstance(data, Traces) or data.stated is None or histories is None:
        return None
    faults = {}
    for sensor in evidence.sound:
        stated, seen = evidence.drop.deflections[sensor], histories.peaks[sensor]
        if abs(stated - seen) > evidence.limits.stated_peaks * abs(seen) + 2 * evidence.limits.least_motion:
            faults[sensor] = (
                f"is stated as {evidence.text(stated)} but its history peaks at {evidence.text(seen)}"
            )
    remedy = (
        "The stated peaks are reported. A device that stops looking when the load ends misses a late wave: "
        "prefer the dynamic method."
    )
    passed = "The stated peaks agree with the histories."
    found = evidence.outcome("warn", "at odds with the stated peak", faults, remedy, passed)
    return replace(found, kind="sensor").or_leave_out() if faults else found


def failed_before(evidence: Evidence) -> Outcome | None:
    """A drop read from our own F25 or PDDX had not failed. Peaks may pass what their histories did not."""
    record = evidence.record
    marked = re.match(rf"(?:{SIMULATED_MARK}; )?{FAILED_MARK} ([\d ]+)", record.site.note)
    if marked is None or str(record.drop) not in marked[1].split():
        return None
    said = "This drop had failed a check when it was exported."
    found = Outcome("fail", said, headline="the drop had failed a check before")
    return found.or_change("off", "If the sensor at fault is now left out")


def non_decreasing(evidence: Evidence) -> Outcome | None:
    """On each side of the plate, the peaks fall with distance."""
    peaks, offsets = evidence.drop.deflections, evidence.drop.offsets
    sides = [_listed_outwards(evidence)] if offsets is None else _sides(evidence, offsets)
    pairs = [pair for side in sides for pair in pairwise(side)]
    if not pairs:
        return None
    faults = {}
    for inner, outer in pairs:
        if peaks[outer] - max(peaks[inner], 0) > _allowed_rise(evidence, peaks[inner]):
            faults[outer] = (
                f"reads {evidence.text(peaks[outer])}, more than the {evidence.text(peaks[inner])} "
                f"of {evidence.label(inner)}"
            )
    remedy = "Look for a crack or joint between them; if there is none, reseat both and repeat the drop."
    passed = "The peaks fall with distance."
    found = evidence.outcome("warn", "too high for the basin", faults, remedy, passed)
    if offsets is None:
        return found.or_change("offsets", "If the sensors are not listed from the plate outwards")
    return found


def _allowed_rise(evidence: Evidence, inner: float) -> float:
    """How far (m) the next peak outwards may top this one through the sensors' errors alone."""
    return evidence.limits.non_decreasing * abs(inner) + 3 * evidence.limits.least_motion


def _sides(evidence: Evidence, offsets: tuple[float, ...]) -> list[list[int]]:
    """The sensors ahead of the plate and those behind it, each from the centre outwards."""
    return [[i for i in evidence.sound if side * offsets[i] >= 0] for side in (1, -1)]


def _listed_outwards(evidence: Evidence) -> list[int]:
    """The likely line of sensors without offsets: those behind the plate are listed first or last."""
    peaks, listed = evidence.drop.deflections, sorted(evidence.sound)
    if len(listed) < 4:
        return []
    line = listed[listed.index(max(listed[:3], key=peaks.__getitem__)) :]
    return line[:-1] if len(line) > 4 and peaks[line[-1]] > peaks[line[-4]] else line


def position(evidence: Evidence) -> Outcome | None:
    """The sensors are where the geometry says: not swapped, and on the SLIC line (FHWA-RD-03-093).

    A sound basin makes a smooth curve of ln(-ln(d / d0)) against ln r, for the peak d at the offset r.
    """
    peaks, offsets = evidence.drop.deflections, evidence.drop.offsets
    if offsets is None:
        return None
    sides = _sides(evidence, offsets)
    line = max(sides, key=len)
    if len(line) < 4:
        return None
    if pair := _swapped(evidence, sides[0]) or _swapped(evidence, sides[1]):
        said = f"and {evidence.label(pair[1])} seem swapped: the basin falls evenly with the two exchanged"
        remedy = "Check their cables and holders against the rig."
        found = evidence.outcome("warn", "", {pair[0]: said}, remedy, "")
        sensors = tuple(sorted(pair))
        found = replace(found, sensors=sensors, headline=headline(sensors, "swapped"), kind="swapped")
        return found.or_change("off", "If they are in order")
    centre, least = peaks[line[0]], 15 * evidence.limits.least_motion
    smallest, largest = max(least, _SLIC_SHARES[0] * centre), _SLIC_SHARES[1] * centre - least / 5
    usable = [i for i in line[1:] if offsets[i] and smallest < peaks[i] < largest]
    if offsets[line[0]] or len({offsets[i] for i in usable}) < _FEWEST_FOR_SLIC:
        return Outcome("pass", "No two sensors seem swapped.")
    logs = [log(abs(offsets[i])) for i in usable]
    index, shift = _off_the_line(logs, [log(-log(peaks[i] / centre)) for i in usable])
    faults = {}
    if abs(expm1(shift)) > evidence.limits.position:
        seems = offsets[usable[index]] * exp(shift)
        faults[usable[index]] = f"reads as if it were at {evidence.text(seems, 'thickness')}"
    remedy = "Measure its distance from the plate's centre, and correct the holder or the offsets."
    passed = "The peaks suit the sensors' positions (SLIC)."
    found = evidence.outcome("warn", "out of position", faults, remedy, passed)
    return replace(found, kind="sensor") if faults else found


def _swapped(evidence: Evidence, line: list[int]) -> tuple[int, int] | None:
    """The two sensors whose exchange alone puts a basin in falling order, when it clearly is not."""
    peaks = evidence.drop.deflections
    moved = [i for i, ranked in zip(line, sorted(line, key=lambda i: -peaks[i]), strict=True) if i != ranked]
    if len(moved) != 2:
        return None
    inner, outer = (peaks[sensor] for sensor in moved)
    allowed = _allowed_rise(evidence, inner)
    return (moved[0], moved[1]) if inner > 0.03 * max(peaks) and outer - inner > allowed else None


def _off_the_line(logs: list[float], transformed: list[float]) -> tuple[int, float]:
    """The point without which the rest lie best on a parabola, and its distance from that in log offset.

    The distance is 0 unless the rest lie so well that the point alone is to blame.

    Both arguments are (sensors,). Leaving out point i would move its residual e to e / (1 - h), and take
    e^2 / (1 - h) from the sum of squares, where h is its diagonal term of the hat matrix.
    """
    # On so few points, plain arithmetic on orthogonal polynomials is five times as fast as NumPy.
    count = len(logs)
    mean_log, mean = sum(logs) / count, sum(transformed) / count
    line = [each - mean for each in transformed]
    if (line_norm := _dot(line, line)) < 1e-12:
        return 0, 0.0
    squares = [each * each - line_norm / count for each in line]
    skew = _dot(squares, line) / line_norm
    curve = [square - skew * each for square, each in zip(squares, line, strict=True)]
    curve_norm = max(_dot(curve, curve), 1e-12)
    slope, bend = _dot(logs, line) / line_norm, _dot(logs, curve) / curve_norm
    residuals = [mean_log + slope * a + bend * b - y for a, b, y in zip(line, curve, logs, strict=True)]
    freedom = [
        max(1 - 1 / count - a * a / line_norm - b * b / curve_norm, 1e-9)
        for a, b in zip(line, curve, strict=True)
    ]
    explained = [residual * residual / free for residual, free in zip(residuals, freedom, strict=True)]
    index = explained.index(max(explained))
    scatter = sqrt(max(_dot(residuals, residuals) - explained[index], 0) / (count - 4))
    # The nearest sensor feels the plate's edge and the top layer, and often leaves the line by itself.
    stands_out = index > 0 and sqrt(explained[index]) > max(4 * scatter, 0.1)
    return index, min(residuals[index] / freedom[index], 50.0) if stands_out else 0.0


def _dot(one: list[float], other: list[float]) -> float:
    return sum(map(mul, one, other))
