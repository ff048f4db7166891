"""The rows of time (ms), load and deflections in a maker's history file."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid import numerals
from fieldinv.io.readers.makers.layout import Layout, value
from fieldinv.io.readers.makers.truncation import refuse_cut_row
from fieldinv.io.readers.physics import downward
from fieldinv.io.readers.time_axis import even_sampling
from fieldinv.model.record import Basin, Channel, Record, Traces


def history(file: InputFile, rows: Sequence[tuple[int, list[str]]], layout: Layout) -> Traces:
    """The traces in some rows, each given with its line."""
    if len(rows) < 2 or layout.sensors < 1:
        raise file.error("expected rows of a time, a load and deflections", rows[0][0] if rows else None)
    file.limit_traces(layout.sensors + 1, len(rows))
    refuse_cut_row(file, *rows[-1], rows[-2][1])
    numbers = _numbers(file, rows, layout.sensors + 2)
    return history_of(numbers, layout, lambda message, row: file.error(message, rows[row][0]))


def history_of(rows: ArrayLike, layout: Layout, error: Callable[[str, int], Exception]) -> Traces:
    """The traces in rows of numbers. `error` is as for `even_sampling`."""
    times, *samples = np.asarray(rows, dtype=float).T
    rate, start = even_sampling(times / 1000, error)
    return Traces(np.array(samples), rate, downward(np.array(samples), channels_of(layout)), start)


def with_history(record: Record, traces: Traces) -> Record:
    """A record of peaks with its history. The peaks are kept beside it, if they could be read."""
    stated = record.data if isinstance(record.data, Basin) and not record.faults else None
    return replace(record, data=replace(traces, stated=stated))


def channels_of(layout: Layout) -> list[Channel]:
    """The load cell, then the sensors."""
    load = Channel("load", layout.load_measures, units.factor(layout.load_unit, layout.load_measures))
    scale = units.factor(layout.deflection_unit, "length")
    offsets = layout.offsets or [None] * layout.sensors
    return [load, *(Channel(f"d{n}", "deflection", scale, offset) for n, offset in enumerate(offsets, 1))]


def _numbers(file: InputFile, rows: Sequence[tuple[int, list[str]]], width: int) -> Floats:
    with suppress(ValueError):
        values = np.array([cells for _, cells in rows], dtype=float)
        if values.shape[1] == width and (np.abs(values) <= numerals.LARGEST).all():
            return values
    numbers = [[*map(value, cells)] for _, cells in rows]
    for (line, cells), row in zip(rows, numbers, strict=True):
        if len(row) != width or None in row:
            raise file.error(f"expected a row of {width} numbers, got {' '.join(cells)[:120]!r}", line)
    return np.array(numbers)
