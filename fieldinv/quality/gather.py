"""Whether a gather's traces are sound, and whether its line suits the waves and the depth."""

from dataclasses import replace

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import TINY
from fieldinv.inference.priors import Prior
from fieldinv.model.finding import listed
from fieldinv.model.plan import Plan
from fieldinv.model.record import Traces
from fieldinv.model.result import Check, CheckWording
from fieldinv.quality.blows import clipping, gaps, silent_sensors
from fieldinv.quality.wording import all_are, failed, leaving_out, worded
from fieldinv.signals.gather import FEWEST_TRACES, RIDGE_POINTS, Gather
from fieldinv.signals.shots import Shot
from fieldinv.signals.spectra import unit_amplitude

NO_OFFSETS = "the record has no offsets; give them under [geometry] in the plan"
ONLY_NOISE = (
    "no wave runs away from the source above the noise; stack more blows, wait for the traffic to pass, "
    "or check that the offsets grow away from the source"
)

_MOST_LISTED = 12
"""With more bad traces than this, half a usual spread, leaving them out is no cure."""
_DEAD_SHARE = 0.02
"""Of the quieter neighbour's size: a silent trace below it is not connected. Poor seating loses far less."""
_OPPOSED = -0.5
"""The mean cosine of two neighbours' difference in phase, below which one is reversed: halfway from
chance to exact opposition.
"""
_LOST_ENERGY = 0.05
"""The share of a trace's energy that the time window may cut off. More turns its phase by 0.2 rad."""
_LEAST_SIGNAL_TO_NOISE = 3.0
"""A ratio of powers, about 5 dB. Below it, noise turns a phase by half a radian."""


def check_gather(gather: Gather, traces: Traces, plan: Plan) -> tuple[Check, ...]:
    """The checks of the traces; and those of the line, if they make one that carries a wave."""
    shot = gather.shot
    sound = tuple(map(_excludable, (*gaps(traces, shot), clipping(traces, shot), _dead(shot))))
    if not shot.located:
        advice = CheckWording("The record has no offsets.", "", "offsets", "To have a spectrum")
        return (*sound, worded("line", "warn", advice))
    if not gather.is_line:
        return (*sound, Check("line", "warn", f"A spectrum needs traces at {FEWEST_TRACES} offsets or more."))
    if gather.is_only_noise:
        return (*sound, Check("signal-to-noise", "warn", ONLY_NOISE))
    return (
        *sound,
        _excludable(_polarity(gather)),
        _noise(gather),
        _window(gather),
        _aliasing(gather, plan),
        _reach(gather, plan),
    )


def depth_seen(gather: Gather) -> float:
    """Half the longest wavelength that both the band and the line hold, m."""
    return min(float(gather.ridge_wavelengths.max()), gather.length) / 2


def _excludable(check: Check) -> Check:
    if check.status != "fail" or not check.advice or not 0 < len(check.sensors) <= _MOST_LISTED:
        return check
    advice = replace(check.advice, setting="exclude", purpose=leaving_out(len(check.sensors)))
    return worded(check.name, check.status, advice, check.sensors)


def _dead(shot: Shot) -> Check:
    """A trace lost in noise only weighs little. One far quieter than both its neighbours is not connected."""
    silent, sizes = silent_sensors(shot), shot.motions.std(axis=1)
    beside = np.pad(sizes, 1, mode="reflect") if len(sizes) > 1 else np.ones(3)
    dead = [
        i for i in silent if sizes[i] <= max(_DEAD_SHARE * min(beside[i], beside[i + 2]), 1e-9 * sizes.max())
    ]
    if len(silent) == len(sizes):
        dead = silent
    if not silent:
        return Check("response", "pass", "Every trace holds a signal.")
    names = [shot.sensors[index].name for index in dead or silent]
    numbers = tuple(shot.numbers[index] for index in dead or silent)
    if dead:
        headline = all_are(names, "dead")
        said = f"{headline}: there is no signal. Check the cable, and repeat the record."
        return failed("response", said, headline, numbers)
    said = f"Nothing stands above the noise on {listed(names)}. Stack more blows."
    return Check("response", "warn", said, numbers)


def _polarity(gather: Gather) -> Check:
    """A reversed trace opposes both neighbours, once the strongest wave's travel is taken out."""
    order, frequencies = np.argsort(gather.distances), gather.frequencies(RIDGE_POINTS)
    travel = 2 * np.pi * np.outer(frequencies / gather.ridge_velocities, gather.distances[order])
    phases = unit_amplitude(gather.spectra(2 * np.pi * frequencies))[:, order] * np.exp(1j * travel)
    likeness = (phases[:, 1:] * phases[:, :-1].conj()).real.mean(axis=0)
    # Each opposed pair of neighbours changes the sign of all beyond; the fewer are the reversed.
    opposed = (likeness < _OPPOSED) & (np.median(abs(likeness)) > -_OPPOSED) & (len(order) >= 8)
    flipped = np.concatenate([[0], np.cumsum(opposed) % 2]).astype(bool)
    wrong = order[flipped if flipped.mean() <= 0.5 else ~flipped]
    if not len(wrong):
        return Check("polarity", "pass", "No trace is reversed.")
    headline = all_are([gather.shot.sensors[index].name for index in wrong], "reversed")
    said = f"{headline}. Mend the wiring, and repeat the record."
    return failed("polarity", said, headline, [gather.shot.numbers[index] for index in wrong])


def _noise(gather: Gather) -> Check:
    ratio, (low, high) = gather.signal_to_noise(), gather.band
    decibels = 10 * np.log10(max(ratio, 1e-3))
    found = f"The signal-to-noise ratio is {decibels:.0f} dB from {low:.3g} to {high:.0f} Hz."
    if ratio < _LEAST_SIGNAL_TO_NOISE:
        return Check("signal-to-noise", "warn", f"{found} Stack more blows, or narrow the band.")
    return Check("signal-to-noise", "pass", found)


def _window(gather: Gather) -> Check:
    """The prediction holds every wave, so the window must too."""
    waves = np.maximum(gather.levelled**2 - 9 * gather.shot.noise[:, None] ** 2, 0)
    lost = 1 - (waves[:, gather.span] * (gather.taper > 0.5)).sum(axis=1) / (waves.sum(axis=1) + TINY)
    cut = np.flatnonzero((lost > _LOST_ENERGY) & waves.any(axis=1))
    limited = gather.window.time or gather.span.stop == waves.shape[1]
    if len(cut) <= len(lost) / 10 or not limited:
        return Check("window", "pass", "The time window holds the waves.")
    names = listed([gather.shot.sensors[index].name for index in cut], 3)
    said = f"The waves are cut off on {names}, which biases the fit."
    if gather.window.time:
        return worded("window", "warn", CheckWording(said, "", "window", "To take them in"))
    return Check("window", "warn", f"{said} Record for longer.")


def _aliasing(gather: Gather, plan: Plan) -> Check:
    frequencies = gather.frequencies(RIDGE_POINTS)
    short = gather.ridge_wavelengths < 1.9 * gather.spacing
    if not gather.is_even or short.sum() < 3:
        return Check("aliasing", "pass", "The offsets are close enough for the band.")
    message = (
        f"Offsets {units.text(gather.spacing, 'distance', plan.units)} apart alias above about "
        f"{frequencies[short.argmax()]:.0f} Hz, making false ridges. Use a shorter step or a lower band."
    )
    return Check("aliasing", "warn", message)


def _reach(gather: Gather, plan: Plan) -> Check:
    thicknesses = [layer.thickness for layer in plan.layers]
    least = sum(h.low if isinstance(h, Prior) else h for h in thicknesses if isinstance(h, Prior | float))
    wanted, seen = plan.seismic.depth or least, depth_seen(gather)
    length, depth, reach = (
        units.text(value, "distance", plan.units) for value in (gather.length, wanted, seen)
    )
    if wanted > gather.length / 2:
        said = f"A line of {length} is too short to see {depth} deep. Make it twice the depth."
        return Check("line", "warn", said)
    if wanted > 1.2 * seen:
        said = f"The longest waves see {reach} deep, not {depth}. Use a heavier hammer or a lower band."
        return Check("line", "warn", said)
    return Check("line", "pass", f"The line sees about {reach} deep.")
