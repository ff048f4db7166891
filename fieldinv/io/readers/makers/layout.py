"""How a maker's file lays out its rows of peaks and of samples: the units, the plate and the sensors."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from math import copysign, hypot
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fieldinv._base import units
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid import numerals
from fieldinv.io.readers.grid.numerals import DecimalMark
from fieldinv.io.readers.physics import LARGEST_RADIUS, SMALLEST_RADIUS, downward, even_sampling
from fieldinv.io.readers.vocabulary import NO_VALUE
from fieldinv.model.finding import Finding
from fieldinv.model.record import Basin, Channel, Record, Traces

_SPREAD = (0.3, 10.0)
_NO_LOAD = NO_VALUE | {"nodata", "undefined"}


@dataclass(frozen=True)
class Layout:
    """Lengths are in metres."""

    sensors: int
    load_unit: str
    """Of force or of pressure."""
    deflection_unit: str
    radius: float | None = None
    offsets: tuple[float, ...] | None = None

    @property
    def load_measures(self) -> Literal["force", "pressure"]:
        return "force" if units.dimension_of(self.load_unit) == "force" else "pressure"

    def drop(
        self, line: int | str, cells: Sequence[str], problem: str = "", mark: DecimalMark | None = None
    ) -> Record:
        """The record of a load and its deflections; with a fault, and zeros, where they cannot be read.

        Without a table's decimal `mark`, either is taken: makers never group thousands.
        """
        if len(cells) != 1 + self.sensors:
            problem = f"expected a load and {self.sensors} deflections, got {len(cells)} values"
        values = [0.0] * (1 + self.sensors)
        for index, cell in enumerate([] if problem else cells):
            if not index and cell.strip().lower() in _NO_LOAD:
                continue
            try:
                values[index] = numerals.number(cell.replace(",", ".") if mark is None else cell, mark or "")
            except ValueError as error:
                problem = problem or f"{f'sensor {index}' if index else 'load'}: {error}"
        is_force = self.load_measures == "force"
        load = values[0] * units.factor(self.load_unit, self.load_measures) or None
        scale = units.factor(self.deflection_unit, "length")
        deflections = tuple(value * scale for value in values[1:])
        basin = Basin(deflections, load if is_force else None, None if is_force else load, self.offsets)
        place = f"line {line}" if isinstance(line, int) else line
        faults = (f"{place}: {problem}; correct the row",) if problem else ()
        return Record(basin, plate_radius=self.radius, faults=faults)

    def channels(self) -> list[Channel]:
        """The load cell, then the sensors."""
        load = Channel("load", self.load_measures, units.factor(self.load_unit, self.load_measures))
        scale, offsets = units.factor(self.deflection_unit, "length"), self.offsets or [None] * self.sensors
        return [load, *(Channel(f"d{n}", "deflection", scale, offset) for n, offset in enumerate(offsets, 1))]

    def history(self, rows: ArrayLike, error: Callable[[str, int], Exception]) -> Traces:
        """From rows of a time (ms), a load and deflections. `error` is as for `even_sampling`."""
        times, samples = (columns := np.asarray(rows, dtype=float).T)[0], columns[1:].copy()
        rate, start = even_sampling(times / 1000, error)
        return Traces(samples, rate, downward(samples, self.channels()), start)

    def placed(
        self,
        file: InputFile,
        radius: float | None,
        offsets: Sequence[float | None],
        across: Sequence[float | None] = (),
        diameter: float | None = None,
    ) -> "Layout":
        """With its geometry. What is not credible is left to the plan, with a doubt.

        `across` holds the sensors' distances from the trailer's axis, and `diameter` a second statement
        of the plate's size.
        """
        file.limit_traces(self.sensors, 1)
        radius_doubt, offsets_doubt = _radius_doubt(radius, diameter), _offsets_doubt(offsets, self.sensors)
        pairs = zip(offsets, [*across, *[0.0] * len(offsets)], strict=False)
        radial = tuple(round(copysign(hypot(x or 0.0, y or 0.0), x or 0.0), 6) + 0.0 for x, y in pairs)
        if radius_doubt and file.plan.geometry.plate_radius is None:
            file.doubt("plate", f"{radius_doubt}; set plate_radius under [geometry] in the plan")
        if offsets_doubt and file.plan.geometry.offsets is None:
            file.doubt("offsets", f"{offsets_doubt}; set offsets under [geometry] in the plan")
        radius = None if radius_doubt else radius
        return replace(self, radius=radius, offsets=None if offsets_doubt else radial)


def with_history(record: Record, traces: Traces) -> Record:
    """A record of peaks with its history. The peaks are kept beside it, if they could be read."""
    stated = record.data if isinstance(record.data, Basin) and not record.faults else None
    return replace(record, data=replace(traces, stated=stated))


def doubted(record: Record, kind: str, message: str) -> Record:
    return replace(record, findings=(*record.findings, Finding.of(kind, message)))


def value(written: object) -> float | None:
    """A maker's number, with either decimal mark; None for anything else."""
    return numerals.optional(str(written).replace(",", "."))


def unit_among(words: Iterable[str | None], *dimensions: units.Dimension) -> str | None:
    """The first word that is a unit of one of the dimensions."""
    return next((word for word in words if word and units.dimension_of(word) in dimensions), None)


def metres(written: object, unit: str | None) -> float | None:
    """None for what is no number, or has no unit of length."""
    number, known = value(written), unit_among([unit], "length")
    return units.to_si(number, known, "length") if known and number is not None else None


def _radius_doubt(radius: float | None, diameter: float | None) -> str:
    if radius is None:
        return "the file gives no plate radius"
    said = f"the file gives a plate radius of {radius * 1e3:.4g} mm"
    if diameter and abs(diameter - 2 * radius) > 0.02 * diameter:
        return f"{said} but a diameter of {diameter * 1e3:.4g} mm"
    if not SMALLEST_RADIUS <= radius <= 2 * LARGEST_RADIUS:
        return f"{said}, which no FWD has"
    return f"{said}, which may be its diameter" if radius > LARGEST_RADIUS and not diameter else ""


def _offsets_doubt(offsets: Sequence[float | None], sensors: int) -> str:
    known = [abs(offset) for offset in offsets if offset is not None]
    if len(known) != sensors or len(offsets) != sensors:
        return f"the file gives {len(known)} offsets for {sensors} sensors"
    if max(known, default=0) > _SPREAD[1] or (sensors > 3 and max(known) <= _SPREAD[0]):
        return f"the file puts the farthest sensor {max(known):.4g} m from the plate, which no FWD does"
    return ""
