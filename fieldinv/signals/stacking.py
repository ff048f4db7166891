"""Many blows, or many files of one spread, into one record."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldinv.arrays import Floats
from fieldinv.errors import AnalysisError
from fieldinv.plan import Plan
from fieldinv.record import Channel, Record, Traces
from fieldinv.signals.sensors import advance
from fieldinv.signals.shots import Shot, shots, traces_of

LEAST_COHERENCE = 0.8
"""Blows that agree less than this with the others are turned away."""
_GOOD_COHERENCE = 0.9
_LEAST_LIKENESS, _LEAST_LIKENESS_UNPLACED = 0.5, 0.9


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
        raise AnalysisError("the blows were sampled at different rates; start the station again")
    before = min(int(shot.impact) for shot in every)
    length = before + min(shot.motions.shape[1] - int(shot.impact) - 1 for shot in every)
    stacks = [_mean([_aligned(shot, before, length) for shot in group]) for group in groups.values()]
    rows = _line(stacks) if blows[-1].test == "walkaway" else _by_hammer(stacks)
    traces = Traces(np.array([row for _, row in rows]), rate, tuple(c for c, _ in rows), -before / rate)
    doubts = tuple(doubt for group in groups.values() for doubt in _incoherent(group))
    # Only the sharper hammer's waves are short enough to feel the size of its tip.
    tip = min((blow.plate_radius for blow in blows if blow.plate_radius), default=None)
    return replace(blows[-1], data=traces, role="test", plate_radius=tip, doubts=doubts, faults=())


def blow_shot(blow: Record) -> Shot:
    """One blow in SI."""
    shot = shots(traces_of(blow))[0]
    if shot.load is None:
        raise AnalysisError("a blow needs the hammer's load cell; add a force channel to the rig")
    return shot


def coherence(shot: Shot, others: Sequence[Shot]) -> Floats:
    """How well each sensor repeats the other blows, from -1 to 1, with its known noise discounted.

    Each motion is convolved with the other's load, so the blows' strength, length and timing drop out.
    """
    count = 2 * max(each.motions.shape[1] for each in (shot, *others))
    agreements = []
    for other in others:
        (first, first_power), (second, second_power) = (
            _driven(shot, other, count),
            _driven(other, shot, count),
        )
        cross = (first * second.conj()).real.sum(axis=1)
        agreements.append(cross / (np.sqrt(first_power * second_power) + np.finfo(float).tiny))
    return np.clip(np.median(agreements, axis=0), -1, 1)


def stack_files(records: Sequence[Record], plan: Plan | None = None) -> list[Record]:
    """Stack the records read from several files where they repeat one shot on one spread.

    They must have the same station, offsets and sampling, and look alike: files that carry no
    geometry may be of different shots. Single traces at different offsets become one
    walkaway. All other records come back as they are, in order.
    """
    if plan and not plan.seismic.stack:
        return list(records)
    groups: list[list[Record]] = []
    for record in records:
        group = next((group for group in groups if _repeats(record, group[0])), None)
        if group is None:
            groups.append([record])
        else:
            group.append(record)
    return _joined([group[0] if len(group) == 1 else _summed(group) for group in groups])


def _driven(shot: Shot, by: Shot, count: int) -> tuple[Floats, Floats]:
    """The spectra of one blow's motions times another's load, and their power above the noise."""
    assert by.load is not None
    load = np.fft.rfft(by.load[: 3 * by.pulse.stop - 2 * by.pulse.start], count)
    spectra = np.fft.rfft(shot.motions, count) * load
    power = (abs(spectra) ** 2).sum(axis=1)
    noise = shot.noise**2 * shot.motions.shape[1] * (abs(load) ** 2).sum()
    return spectra, np.maximum(power - noise, power / 4)  # type: ignore[return-value]


def _incoherent(group: list[Shot]) -> list[str]:
    if len(group) < 2:
        return []
    agreement = np.mean([coherence(shot, group[:index]) for index, shot in enumerate(group) if index], axis=0)
    return [
        f"the blows repeat poorly on {sensor.name} at {abs(sensor.offset or 0):g} m (coherence {value:.2f}); "
        "seat the sensor and repeat them"
        for sensor, value in zip(group[0].sensors, agreement, strict=True)
        if value < _GOOD_COHERENCE
    ]


def _aligned(shot: Shot, before: int, length: int) -> Shot:
    assert shot.load is not None
    whole, fraction = divmod(shot.impact, 1)
    first = int(whole) - before
    rows = np.array([advance(row, fraction)[first : first + length] for row in (shot.load, *shot.motions)])
    return replace(shot, load=rows[0], motions=rows[1:])


def _mean(group: list[Shot]) -> Shot:
    return replace(
        group[0],
        load=np.mean([_load(shot) for shot in group], axis=0),
        motions=np.mean([shot.motions for shot in group], axis=0),
    )


def _line(stacks: list[Shot]) -> list[tuple[Channel, Floats]]:
    impulses = np.array([_load(shot)[shot.pulse].sum() for shot in stacks])
    rows = [
        (sensor, motion * impulses.mean() / impulse)
        for shot, impulse in zip(stacks, impulses, strict=True)
        for sensor, motion in zip(shot.sensors, shot.motions, strict=True)
    ]
    rows.sort(key=lambda row: abs(row[0].offset or 0.0))
    return [
        (_plain(stacks[0].hammer), np.mean([_load(shot) for shot in stacks], axis=0)),
        *((replace(_plain(sensor), name=f"trace {n}"), row) for n, (sensor, row) in enumerate(rows, 1)),
    ]


def _by_hammer(stacks: list[Shot]) -> list[tuple[Channel, Floats]]:
    return [
        (_plain(channel), row)
        for shot in sorted(stacks, key=lambda shot: shot.pulse.stop - shot.pulse.start)
        for channel, row in zip((shot.hammer, *shot.sensors), (_load(shot), *shot.motions), strict=True)
    ]


def _load(shot: Shot) -> Floats:
    assert shot.load is not None
    return shot.load


def _plain(channel: Channel | None) -> Channel:
    """The channel once its scale and response are out of the samples."""
    assert channel is not None
    return Channel(
        channel.name,
        channel.measures,
        offset=channel.offset,
        serial=channel.serial,
        calibrated=channel.calibrated,
    )


def _joined(records: list[Record]) -> list[Record]:
    singles = [r for r in records if r.test == "walkaway" and r.role == "test" and _is_one_trace(r)]
    every = [record.data for record in singles if isinstance(record.data, Traces)]
    offsets = {traces.channels[0].offset for traces in every} - {None}
    samplings = {
        (r.station, t.samples.shape, t.sample_rate, t.start) for r, t in zip(singles, every, strict=True)
    }
    if len(offsets) < max(len(singles), 2) or len(samplings) > 1:
        return records
    channels = tuple(replace(t.channels[0], name=f"trace {number}") for number, t in enumerate(every, 1))
    line = replace(
        singles[0],
        data=replace(every[0], samples=np.vstack([traces.samples for traces in every]), channels=channels),
        source=f"{singles[0].source} to {singles[-1].source}",
        faults=tuple(fault for record in singles for fault in record.faults),
    )
    return [line, *(record for record in records if record not in singles)]


def _repeats(record: Record, first: Record) -> bool:
    ours, theirs = record.data, first.data
    if not (isinstance(ours, Traces) and isinstance(theirs, Traces)) or record.faults or first.faults:
        return False
    if record.test not in ("walkaway", "spa") or record.station != first.station:
        return False
    if (record.test, record.role, _layout(ours)) != (first.test, first.role, _layout(theirs)):
        return False
    placed = any(channel.offset is not None for channel in ours.channels)
    if not placed and len(ours.channels) == 1:
        return False
    a, b = (_in_si(traces) - _in_si(traces).mean(axis=1, keepdims=True) for traces in (ours, theirs))
    sizes = np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1) + np.finfo(float).tiny
    least = _LEAST_LIKENESS if placed else _LEAST_LIKENESS_UNPLACED
    return bool(np.median((a * b).sum(axis=1) / sizes) >= least)


def _is_one_trace(record: Record) -> bool:
    data = record.data
    return isinstance(data, Traces) and len(data.channels) == 1 and not data.channels[0].is_load


def _layout(traces: Traces) -> object:
    places = [(channel.measures, channel.offset) for channel in traces.channels]
    return places, traces.samples.shape, round(traces.sample_rate, 3), round(traces.start, 9)


def _in_si(traces: Traces) -> Floats:
    return traces.samples * np.array([[channel.scale] for channel in traces.channels])


def _summed(group: list[Record]) -> Record:
    every = [traces_of(record) for record in group]
    channels = tuple(replace(channel, scale=1.0, limit=None) for channel in every[0].channels)
    sources = list(dict.fromkeys(record.source for record in group))
    stacked = (
        f"{len(group)} shots of {', '.join(sources)} are stacked as repeats; "
        "if they are of different places, set stack = false under [seismic]"
    )
    return replace(
        group[0],
        data=replace(every[0], samples=np.mean([_in_si(each) for each in every], axis=0), channels=channels),
        source=" + ".join(sources),
        doubts=(*dict.fromkeys(doubt for record in group for doubt in record.doubts), stacked),
    )
