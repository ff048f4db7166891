"""Files that repeat one shot, or that each hold one trace of a line, into one record."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from fieldinv._base.arrays import TINY, Floats
from fieldinv.model.arguments import PlanLike, as_optional_plan, as_records
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record, Traces
from fieldinv.signals.ambient import above_the_noise, find_arrivals
from fieldinv.signals.shots import FEWEST_SAMPLES, is_clipped, shots, traces_of

_LEAST_LIKENESS, _LEAST_LIKENESS_UNPLACED = 0.5, 0.9
"""The median correlation of two files' waves that makes them repeats, with offsets and without. Under a half,
they differ more than they agree. Without offsets, likeness is the only evidence, so it must be near perfect.
"""
_MOST_DISCOUNTED = 0.75
"""The share of a trace's power that may be put down to noise; beyond it, that is too rough a guess."""


class Stack(NamedTuple):
    record: Record
    shots: tuple[Record, ...] = ()
    """The records that it was made of; none if it is as it was read."""


def stack_files(records: Sequence[Record], plan: PlanLike | None = None) -> list[Record]:
    """Stack the records read from several files where they repeat one shot on one spread.

    They must have the same station, offsets and sampling, and their waves must look alike unless the plan
    says `stack = true`. Single traces at different offsets become one walkaway.
    All other records come back as they are, in order.
    """
    return [stack.record for stack in stacks_of(as_records(records), as_optional_plan(plan))]


def stacks_of(records: Sequence[Record], plan: Plan | None) -> list[Stack]:
    """As `stack_files`, with the shots behind each stack."""
    if plan and not plan.seismic.stack:
        return [Stack(record) for record in records]
    forced = plan is not None and "stack" in plan.seismic.model_fields_set
    waves = cache(_waves)
    groups: list[list[Record]] = []
    for record in records:
        reasons = []
        for group in (group for group in groups if _is_same_spread(record, group[0])):
            if reason := _why_apart(record, group[0], None if forced else waves):
                other = group[0].source or "an earlier shot"
                reasons.append(Finding.of("reading", f"not stacked with {other}: {reason}"))
            else:
                group.append(record)
                break
        else:
            groups.append([replace(record, findings=(*record.findings, reasons[0])) if reasons else record])
    stacks = [Stack(_summed(group), tuple(group)) if group[1:] else Stack(group[0]) for group in groups]
    return _joined(stacks)


def _joined(stacks: list[Stack]) -> list[Stack]:
    """Files of one trace each become one line, if their offsets differ and all else agrees."""
    parts = [stack for stack in stacks if _is_one_trace(stack.record)]
    singles = [stack.record for stack in parts]
    every = [record.data for record in singles if isinstance(record.data, Traces)]
    offsets = {traces.channels[0].offset for traces in every} - {None}
    samplings = {
        (r.station, t.samples.shape, t.sample_rate, t.start) for r, t in zip(singles, every, strict=True)
    }
    if len(offsets) < max(len(singles), 2) or len(samplings) > 1:
        return stacks
    channels = tuple(replace(t.channels[0], name=f"trace {number}") for number, t in enumerate(every, 1))
    line = replace(
        singles[0],
        data=replace(every[0], samples=np.vstack([traces.samples for traces in every]), channels=channels),
        source=f"{singles[0].source} to {singles[-1].source}",
        findings=tuple(dict.fromkeys(doubt for record in singles for doubt in record.findings)),
        faults=tuple(fault for record in singles for fault in record.faults),
    )
    shots_of_line = tuple(shot for stack in parts for shot in stack.shots or (stack.record,))
    return [Stack(line, shots_of_line), *(stack for stack in stacks if stack not in parts)]


def _is_same_spread(record: Record, first: Record) -> bool:
    ours, theirs = record.data, first.data
    is_hammered = record.test in ("walkaway", "spa")
    if not (is_hammered and isinstance(ours, Traces) and isinstance(theirs, Traces)):
        return False
    if (record.test, record.role, record.station) != (first.test, first.role, first.station):
        return False
    # Impact-echo traces from neighbouring points look alike, and their mean would hide a crack.
    if len(ours.channels) == 1 and not _is_placed(ours):
        return False
    has_histories = ours.samples.shape[1] >= FEWEST_SAMPLES and not all(c.is_load for c in ours.channels)
    return has_histories and _places(ours) == _places(theirs)


class _Waves(NamedTuple):
    motions: Floats
    """(sensors, samples), zero outside the arrivals."""
    power: Floats
    """(sensors,): the sum of their squares, less what noise adds."""


def _why_apart(record: Record, first: Record, waves: Callable[[Record], _Waves] | None) -> str:
    """Empty for repeats. Without `waves`, their likeness is taken on trust."""
    if record.faults or first.faults:
        return "one of them has a fault"
    if _sampling(record.data) != _sampling(first.data):
        return "they differ in sampling rate, length or start"
    if waves is None:
        return ""
    ours, theirs = waves(record), waves(first)
    sizes = np.sqrt(ours.power * theirs.power) + TINY
    likeness = np.median((ours.motions * theirs.motions).sum(axis=1) / sizes)
    least = _LEAST_LIKENESS if _is_placed(traces_of(record)) else _LEAST_LIKENESS_UNPLACED
    if likeness >= least:
        return ""
    return (
        f"their waves correlate by only {likeness:.2f}, and repeats reach {least:g}; "
        "if they are repeats, set stack = true under [seismic]"
    )


def _waves(record: Record) -> _Waves:
    """Noise differs from shot to shot, so only times and frequencies that the blow dominates are kept."""
    rows, powers = [], []
    for shot in shots(traces_of(record)):
        (motions, quiet), arrivals = above_the_noise(shot), find_arrivals(shot)
        kept = np.zeros_like(motions)
        kept[:, arrivals] = motions[:, arrivals]
        power = (kept**2).sum(axis=1)
        noise = (motions[:, quiet] ** 2).mean(axis=1) * (arrivals.stop - arrivals.start)
        rows.append(kept)
        powers.append(power - np.minimum(noise, _MOST_DISCOUNTED * power))
    return _Waves(np.vstack(rows), np.concatenate(powers))


def _is_one_trace(record: Record) -> bool:
    data = record.data
    is_line = record.test == "walkaway" and record.role == "test"
    return is_line and isinstance(data, Traces) and len(data.channels) == 1 and not data.channels[0].is_load


def _is_placed(traces: Traces) -> bool:
    return any(channel.offset is not None for channel in traces.channels)


def _places(traces: Traces) -> list[tuple[str, float | None]]:
    return [(channel.measures, channel.offset) for channel in traces.channels]


def _sampling(traces: object) -> tuple[int, float, float]:
    assert isinstance(traces, Traces)
    return traces.samples.shape[1], round(traces.sample_rate, 3), round(traces.start, 9)


def _summed(group: list[Record]) -> Record:
    every = [traces_of(record) for record in group]
    in_si = [each.samples * [[channel.scale] for channel in each.channels] for each in every]
    samples = np.mean(in_si, axis=0)
    # Averaging rounds off a clipped top, so a row that was clipped in any shot is marked as at its limit.
    clipped = np.any([list(map(is_clipped, each.samples, each.channels)) for each in every], axis=0)
    channels = tuple(
        replace(channel, scale=1.0, limit=float(abs(row).max()) if was_clipped else None)
        for channel, row, was_clipped in zip(every[0].channels, samples, clipped, strict=True)
    )
    sources = list(dict.fromkeys(record.source for record in group))
    stacked = Finding.of(
        "reading",
        f"{len(group)} shots from {', '.join(sources)} are stacked as repeats; "
        "if they are of different places, set stack = false under [seismic]",
    )
    return replace(
        group[0],
        data=replace(every[0], samples=samples, channels=channels),
        source=" + ".join(sources),
        findings=(*dict.fromkeys(doubt for record in group for doubt in record.findings), stacked),
    )
