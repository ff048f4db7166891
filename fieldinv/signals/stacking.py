"""Many hammer blows into one record.

No two blows are alike, and a trigger fires at a level and not at a time. So each blow is shifted, by a
fraction of a sample if need be, until the centroids of the loads agree. The blows at one offset are then
averaged, which divides their noise by the root of their number.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldinv._base.arrays import TINY, Floats
from fieldinv._base.errors import AnalysisError
from fieldinv.model.finding import Finding
from fieldinv.model.record import Channel, Record, Traces
from fieldinv.signals.sensors import advance
from fieldinv.signals.shots import Shot, sharper_first, shots, traces_of

LEAST_COHERENCE = 0.8
"""Blows that agree less than this with the others are turned away: a third of their power is not shared."""
_GOOD_COHERENCE = 0.9
"""A stack whose blows agree less than this carries a warning. It is the usual limit in SASW testing."""


def stack_blows(blows: Sequence[Record]) -> Record:
    """Stack a station's accepted blows, in any order, into the record that is analysed.

    The result is in SI, and time zero is the middle of the load pulse. A walkaway has the mean load
    and then a row an offset, nearest first, each scaled to that load's impulse. An SPA record has
    each hammer's mean load followed by its sensors, the sharper hammer first.
    """
    if not blows:
        raise AnalysisError("there are no blows to stack")
    groups: dict[object, list[Shot]] = defaultdict(list)
    for blow in blows:
        shot = blow_shot(blow)
        groups[shot.hammer and shot.hammer.name, tuple(shot.distances.round(6))].append(shot)
    every = [shot for group in groups.values() for shot in group]
    rate = every[0].sample_rate
    if any(not np.isclose(shot.sample_rate, rate) for shot in every):
        raise AnalysisError(
            "the blows were sampled at different rates, so they cannot be stacked; "
            "reject those of one rate and strike them again"
        )
    before = min(int(shot.impact) for shot in every)
    length = before + min(shot.motions.shape[1] - int(shot.impact) - 1 for shot in every)
    stacks = [_mean([_aligned(shot, before, length) for shot in group]) for group in groups.values()]
    rows = _line(stacks) if blows[-1].test == "walkaway" else _by_hammer(stacks)
    traces = Traces(np.array([row for _, row in rows]), rate, tuple(c for c, _ in rows), -before / rate)
    findings = tuple(doubt for group in groups.values() for doubt in _incoherent(group))
    # Only the sharper hammer's waves are short enough to feel the size of its tip.
    tip = min((blow.plate_radius for blow in blows if blow.plate_radius), default=None)
    faults = tuple(dict.fromkeys(fault for blow in blows for fault in blow.faults))
    return replace(blows[-1], data=traces, role="test", plate_radius=tip, findings=findings, faults=faults)


def blow_shot(blow: Record) -> Shot:
    """One blow in SI."""
    shot = shots(traces_of(blow))[0]
    if shot.load is None:
        raise AnalysisError("a blow needs the hammer's load cell; add a force channel to the rig")
    return shot


def coherence(shot: Shot, others: Sequence[Shot]) -> Floats:
    """How well each sensor repeats the other blows, from -1 to 1, with its known noise discounted.

    Each motion is convolved with the other's load, so the blows' strength, length and timing drop out.

    On linear ground U1 F2 = U2 F1, for the spectra U of a motion and F of its load. The figure is the
    correlation of those two sides, and the median over the other blows. Returns (sensors,).
    """
    count = 2 * max(each.motions.shape[1] for each in (shot, *others))
    agreements = []
    for other in others:
        first, first_power = _cross_convolved(shot, other, count)
        second, second_power = _cross_convolved(other, shot, count)
        cross = (first * second.conj()).real.sum(axis=1)
        agreements.append(cross / (np.sqrt(first_power * second_power) + TINY))
    return np.clip(np.median(agreements, axis=0), -1, 1)


def _cross_convolved(shot: Shot, by: Shot, count: int) -> tuple[Floats, Floats]:
    """The spectra of one blow's motions times another's load, and their power above the noise."""
    load = np.fft.rfft(by.force[: 3 * by.pulse.stop - 2 * by.pulse.start], count)
    spectra = np.fft.rfft(shot.motions, count) * load
    power = (abs(spectra) ** 2).sum(axis=1)
    noise = shot.noise**2 * shot.motions.shape[1] * (abs(load) ** 2).sum()
    return spectra, np.maximum(power - noise, power / 4)  # type: ignore[return-value]


def _incoherent(group: list[Shot]) -> list[Finding]:
    if len(group) < 2:
        return []
    agreement = np.mean([coherence(shot, group[:index]) for index, shot in enumerate(group) if index], axis=0)
    return [
        Finding.of(
            "reading",
            f"the blows repeat poorly on {sensor.name} at {abs(sensor.offset or 0):g} m "
            f"(coherence {value:.2f}); seat the sensor and repeat them",
        )
        for sensor, value in zip(group[0].sensors, agreement, strict=True)
        if value < _GOOD_COHERENCE
    ]


def _aligned(shot: Shot, before: int, length: int) -> Shot:
    whole, fraction = divmod(shot.impact, 1)
    first = int(whole) - before
    rows = np.array([advance(row, fraction)[first : first + length] for row in (shot.force, *shot.motions)])
    return replace(shot, load=rows[0], motions=rows[1:])


def _mean(group: list[Shot]) -> Shot:
    return replace(
        group[0],
        load=np.mean([shot.force for shot in group], axis=0),
        motions=np.mean([shot.motions for shot in group], axis=0),
    )


def _line(stacks: list[Shot]) -> list[tuple[Channel, Floats]]:
    impulses = np.array([shot.force[shot.pulse].sum() for shot in stacks])
    rows = [
        (sensor, motion * impulses.mean() / impulse)
        for shot, impulse in zip(stacks, impulses, strict=True)
        for sensor, motion in zip(shot.sensors, shot.motions, strict=True)
    ]
    rows.sort(key=lambda row: abs(row[0].offset or 0.0))
    return [
        (_in_si(stacks[0].hammer), np.mean([shot.force for shot in stacks], axis=0)),
        *((replace(_in_si(sensor), name=f"trace {n}"), row) for n, (sensor, row) in enumerate(rows, 1)),
    ]


def _by_hammer(stacks: list[Shot]) -> list[tuple[Channel, Floats]]:
    return [
        (_in_si(channel), row)
        for shot in sharper_first(stacks)
        for channel, row in zip((shot.hammer, *shot.sensors), (shot.force, *shot.motions), strict=True)
    ]


def _in_si(channel: Channel | None) -> Channel:
    """The channel once its scale and response are out of the samples."""
    assert channel is not None
    return Channel(
        channel.name,
        channel.measures,
        offset=channel.offset,
        serial=channel.serial,
        calibrated=channel.calibrated,
    )
