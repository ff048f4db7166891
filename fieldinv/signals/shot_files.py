"""Files that repeat one shot, or that each hold one trace of a line, into one record."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model.arguments import PlanLike, as_optional_plan, as_records
from fieldinv.model.record import Record, Traces
from fieldinv.signals.shots import is_clipped, traces_of

_LEAST_LIKENESS, _LEAST_LIKENESS_UNPLACED = 0.5, 0.9
"""The median correlation of two files' traces that makes them repeats, with offsets and without. Judgements:
without offsets, likeness is the only evidence.
"""


def stack_files(records: Sequence[Record], plan: PlanLike | None = None) -> list[Record]:
    """Stack the records read from several files where they repeat one shot on one spread.

    They must have the same station, offsets and sampling, and look alike: files that carry no
    geometry may be of different shots. Single traces at different offsets become one
    walkaway. All other records come back as they are, in order.
    """
    records, plan = as_records(records), as_optional_plan(plan)
    if plan and not plan.seismic.stack:
        return records
    groups: list[list[Record]] = []
    for record in records:
        group = next((group for group in groups if _repeats(record, group[0])), None)
        if group is None:
            groups.append([record])
        else:
            group.append(record)
    return _joined([group[0] if len(group) == 1 else _summed(group) for group in groups])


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
        doubts=tuple(dict.fromkeys(doubt for record in singles for doubt in record.doubts)),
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
    samples = np.mean([_in_si(each) for each in every], axis=0)
    # Averaging rounds off a clipped top, so a row that was clipped in any shot is marked as at its limit.
    clipped = np.any([list(map(is_clipped, each.samples, each.channels)) for each in every], axis=0)
    channels = tuple(
        replace(channel, scale=1.0, limit=float(abs(row).max()) if was_clipped else None)
        for channel, row, was_clipped in zip(every[0].channels, samples, clipped, strict=True)
    )
    sources = list(dict.fromkeys(record.source for record in group))
    stacked = (
        f"{len(group)} shots of {', '.join(sources)} are stacked as repeats; "
        "if they are of different places, set stack = false under [seismic]"
    )
    return replace(
        group[0],
        data=replace(every[0], samples=samples, channels=channels),
        source=" + ".join(sources),
        doubts=(*dict.fromkeys(doubt for record in group for doubt in record.doubts), stacked),
    )
