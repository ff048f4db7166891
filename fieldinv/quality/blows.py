"""Whether one hammer blow is fit to stack, and the checks that stacked records share with it."""

from collections.abc import Sequence

import numpy as np

from fieldinv.model.finding import listed
from fieldinv.model.record import Record, Traces
from fieldinv.model.result import Check
from fieldinv.quality.wording import all_are, failed
from fieldinv.signals.shots import Shot, is_clipped, noise_level, traces_of
from fieldinv.signals.stacking import LEAST_COHERENCE, blow_shot, coherence

_SECOND_HIT = 0.1
"""Of the main peak: a rise of the load that makes a double hit. It ripples the spectrum by as much."""
_WEAK_SHARE = 0.4
"""Of the earlier blows' median peak: less makes a weak blow, which adds more noise than signal to a stack."""
_LEAST_MOTION = 6.0
"""Deviations of its noise that a sensor must move. Noise alone peaks at about four."""
_LEAST_LOAD = 15.0
"""Deviations of its noise that the load must reach, so that the edges of its pulse clear that noise."""
_EARLY_MOTION = 0.3
"""Of a trace's peak: more before the blow means a bad trigger. A filter's ringing stays under it."""


def check_blow(blow: Record, earlier: Sequence[Record] = ()) -> tuple[Check, ...]:
    """Check a blow against itself and the accepted blows of its offset or hammer. A `fail` turns it away."""
    shot, others = blow_shot(blow), [blow_shot(record) for record in earlier]
    checks = (
        clipping(traces_of(blow), shot),
        strength(shot, others),
        _trigger(shot),
        double_hit(shot),
        response(shot),
    )
    return (*checks, _repeatability(shot, others)) if others else checks


def check_hammers(traces: Traces, hammers: Sequence[Shot]) -> tuple[Check, ...]:
    """Check an SPA record. Of the hammers' findings under one name, a failure is the one kept."""
    found: dict[str, Check] = {}
    for shot in hammers:
        of_load = () if shot.load is None else (strength(shot), double_hit(shot), _whole_pulse(shot))
        for check in (*gaps(traces, shot), clipping(traces, shot), *of_load, response(shot)):
            if check.name not in found or found[check.name].status == "pass":
                found[check.name] = check
    return tuple(found.values())


def clipping(traces: Traces, shot: Shot) -> Check:
    if rows := [row for row in _rows(traces, shot) if is_clipped(traces.samples[row], traces.channels[row])]:
        return _failure("clipping", traces, shot, rows, "clipped", "Strike more lightly, or lower the gain.")
    return Check("clipping", "pass", "No channel is clipped.")


def gaps(traces: Traces, shot: Shot) -> tuple[Check, ...]:
    """Only a script can bring samples that are not numbers, so a whole record is not told that it passed."""
    if not (rows := [row for row in _rows(traces, shot) if not np.isfinite(traces.samples[row]).all()]):
        return ()
    return (_failure("finite", traces, shot, rows, "missing some samples", "Repeat the record."),)


def _rows(traces: Traces, shot: Shot) -> list[int]:
    """The hammer's row in the record, and its sensors'."""
    return [*(row for row, channel in enumerate(traces.channels) if channel == shot.hammer), *shot.rows]


def _failure(
    name: str, traces: Traces, shot: Shot, rows: Sequence[int], condition: str, remedy: str
) -> Check:
    numbers = [number for number, row in zip(shot.numbers, shot.rows, strict=True) if row in rows]
    headline = all_are([traces.channels[row].name for row in rows], condition)
    return failed(name, f"{headline}. {remedy}", headline, numbers)


def strength(shot: Shot, others: Sequence[Shot] = ()) -> Check:
    assert shot.hammer is not None
    peak = shot.force.max()
    if peak <= _LEAST_LOAD * noise_level(shot.force) or peak < -shot.force.min():
        said = f"A weak blow: {shot.hammer.name} shows no clear pulse. Strike harder, and check its wiring."
        return failed("strength", said, "the blow is too weak")
    usual = np.median([other.force.max() for other in others] or [peak])
    if peak < _WEAK_SHARE * usual:
        said = f"A weak blow, {peak / usual:.0%} as strong as the others. Strike harder."
        return failed("strength", said, "the blow is too weak")
    return Check("strength", "pass", "The blow is strong enough.")


def double_hit(shot: Shot) -> Check:
    peak = int(shot.force.argmax())
    # A second hit is a rise from a trough, on either side, whether or not the load fell to zero.
    sides = shot.force[peak:], shot.force[peak::-1]
    rise = max((side - np.minimum.accumulate(side).clip(0)).max() for side in sides)
    if rise > max(_SECOND_HIT * shot.force[peak], 8 * noise_level(shot.force)):
        said = f"A double hit, {rise / shot.force[peak]:.0%} of the main one. Let the hammer bounce clear."
        return failed("double-hit", said, "the hammer struck twice")
    return Check("double-hit", "pass", "One clean hit.")


def silent_sensors(shot: Shot) -> list[int]:
    """The indices of the sensors that show nothing above their noise."""
    peaks = abs(shot.motions - np.median(shot.motions, axis=1, keepdims=True)).max(axis=1)
    return np.flatnonzero(peaks <= _LEAST_MOTION * shot.noise + 1e-12 * abs(shot.motions).max()).tolist()


def response(shot: Shot) -> Check:
    if not (silent := silent_sensors(shot)):
        return Check("response", "pass", "Every sensor responds.")
    headline = all_are([shot.sensors[index].name for index in silent], "dead or weak")
    said = f"{headline}: nothing stands above the noise. Check the cable and the seating, or strike harder."
    return failed("response", said, headline, [shot.numbers[index] for index in silent])


def _whole_pulse(shot: Shot) -> Check:
    if shot.pulse.start == 0 or shot.pulse.stop > 0.75 * shot.motions.shape[1]:
        said = "The load pulse is cut off. Record more before and after the trigger."
        return failed("trigger", said, "the load pulse is cut off")
    return Check("trigger", "pass", "The record holds the whole blow.")


def _trigger(shot: Shot) -> Check:
    first, last = shot.pulse.start, shot.pulse.stop
    margin = max(last - first, 4)
    zero = -shot.start * shot.sample_rate
    before = abs(shot.motions[:, : max(first - margin, 0)]).max(axis=1, initial=0)
    allowed = np.maximum(_EARLY_MOTION * abs(shot.motions).max(axis=1), _LEAST_MOTION * shot.noise)
    if first < 2 or last > shot.motions.shape[1] / 2 or not first - margin <= zero <= last:
        problem = "the record does not begin with the blow"
    elif (before > allowed).any():
        problem = "the ground moved before the blow"
    else:
        return Check("trigger", "pass", "The blow triggered the record.")
    said = f"A bad trigger: {problem}. Hold the hammer still, then strike again."
    return failed("trigger", said, problem)


def _repeatability(shot: Shot, others: Sequence[Shot]) -> Check:
    agreement = coherence(shot, others)
    poor = np.flatnonzero(agreement < LEAST_COHERENCE)
    if not len(poor):
        return Check("coherence", "pass", f"Its coherence with the earlier blows is {agreement.min():.2f}.")
    names = listed([shot.sensors[index].name for index in poor])
    said = (
        f"The blow is unlike the earlier ones on {names} (coherence {agreement.min():.2f}). "
        "Check the spot and the seating. If it happens again, strike all the blows at this place afresh."
    )
    numbers = [shot.numbers[index] for index in poor]
    return failed("coherence", said, "the blow is unlike the earlier ones", numbers)
