"""One panel with its title, axes and legend."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv._base.ticks import round_numbers
from fieldinv.model.panels import Axis, Panel
from fieldinv_tui.app.look import Look
from fieldinv_tui.app.plot.canvas import Canvas, Cells
from fieldinv_tui.app.plot.strokes import Legend, Stroke, coloured, legends, length, strokes_of, thinned


@dataclass(frozen=True)
class AxisScale:
    axis: Axis
    system: units.System
    low: float = 0.0
    high: float = 1.0
    """The ends in shown units, or their logarithms."""

    @classmethod
    def covering(
        cls, axis: Axis, system: units.System, values: Iterable[Floats], slack: float = 0
    ) -> "AxisScale":
        placed = cls(axis, system)._placed(np.concatenate([np.zeros(0), *values]))
        placed = placed[np.isfinite(placed)]
        if not len(placed):
            return cls(axis, system)
        low, high = float(placed.min()), float(placed.max())
        margin = slack * (high - low) if high - low > 1e-6 * abs(high) else 0.1 * abs(high) or 1.0
        return cls(axis, system, low - margin, high + margin)

    @property
    def unit(self) -> str:
        return units.unit_of(self.axis.kind, self.system)

    def labelled(self, name: str) -> str:
        return f"{name} ({self.unit})" if self.unit else name

    def share(self, values: Floats) -> Floats:
        """Where SI values lie, from 0 at the low end to 1 at the high; NaN for those with no place."""
        shares = (self._placed(values) - self.low) / (self.high - self.low)
        return np.where(np.isfinite(shares), shares, np.nan)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Round numbers, at least two where the range allows, each with its share."""
        ends = (10**self.low, 10**self.high) if self.axis.log else (self.low, self.high)
        marks = round_numbers(*ends, most, self.axis.log)
        places = np.log10(marks) if self.axis.log else np.array(marks)
        shares = np.clip((places - self.low) / (self.high - self.low), 0, 1)
        said = (units.tick(mark, self.axis.kind, self.system) for mark in marks)
        return list(zip(shares.tolist(), said, strict=True))

    def _placed(self, values: Floats) -> Floats:
        shown = units.shown(np.asarray(values, dtype=float), self.axis.kind, self.system)
        return np.log10(np.where(shown > 0, shown, np.nan)) if self.axis.log else shown


LEAST_WIDTH, LEAST_HEIGHT = 20, 5
_HEIGHT_FOR_A_LEGEND_ROW = 13
_CELLS_BETWEEN_CROSSES = 4


def draw(cells: Cells, panel: Panel, look: Look) -> None:
    if cells.width >= LEAST_WIDTH and cells.height >= LEAST_HEIGHT:
        _Figure(cells, panel, look).draw()


class _Figure:
    def __init__(self, cells: Cells, panel: Panel, look: Look) -> None:
        self.cells, self.look, self.palette = cells, look, look.palette
        self.panel, self.omitted = thinned(panel, cells.height - 3)
        # Curves may run outside their heat map.
        extents = [panel.heat_map] if panel.heat_map else self.panel.curves
        self.x = AxisScale.covering(panel.x, look.system, (each.x for each in extents))
        slack = 0 if panel.heat_map else 0.02
        self.y = AxisScale.covering(panel.y, look.system, (each.y for each in extents), slack)
        self.strokes = strokes_of(self.panel, self.palette)

    def draw(self) -> None:
        rows = self.cells.height - 2 - self._captions()
        ticks = self.y.ticks(min(max(3, rows // 3 + 1), 7))
        margin = min(max((len(text) for _, text in ticks), default=0), self.cells.width // 2)
        canvas = Canvas(self.cells.part(margin + 1, 1, self.cells.width - margin - 1, rows), self.look.blocks)
        self._title()
        for row in range(rows):
            self.cells.write(margin, row + 1, "│", self.palette.muted)
        for share, text in ticks:
            row = 1 + canvas.row_of(share if self.panel.y.downward else 1 - share)
            self.cells.write(0, row, text.rjust(margin), self.palette.ink)
            self.cells.write(margin, row, "┤", self.palette.muted)
        self._x_axis(canvas, margin, rows + 1)
        if (heat_map := self.panel.heat_map) and heat_map.values.size:
            colours = partial(coloured, heat_map, self.look)
            canvas.heat(self.x.share(heat_map.x), self._down(heat_map.y), heat_map.values, colours)
        for order, stroke in enumerate(self.strokes):
            self._stroke(canvas, stroke, order)

    def _down(self, values: Floats) -> Floats:
        return self.y.share(values) if self.panel.y.downward else 1 - self.y.share(values)

    def _title(self) -> None:
        fits = (form for form in self._titles() if len(form + self.omitted) <= self.cells.width)
        self.cells.write(0, 0, next(fits, self._titles()[-1]) + self.omitted, self.palette.ink, bold=True)

    def _titles(self) -> list[str]:
        """Ever shorter ways to say what the plot is, and what is up its side."""
        title, label = self.panel.title, self.panel.y.label
        side = self.y.labelled(label)
        if title == self.panel.x.label:  # a density, named for what is along the bottom
            return [self.x.labelled(title)]
        if title.startswith(f"{label} "):
            return [side + title.removeprefix(label), side]
        if title.lower().startswith(label.lower()):
            return [self.y.labelled(title), side]
        brief, name = title.split(",")[0].split(" (")[0], self.panel.name.replace("-", " ").capitalize()
        both = [f"{title}: {side}", f"{brief}: {side}"] if self.y.unit else [f"{title}: {side}", title]
        return [*both, self.y.labelled(brief), f"{name}: {side}", self.y.labelled(name)]

    def _captions(self) -> int:
        """Write the x label and the legend, and return how many rows they take."""
        width, last = self.cells.width, self.cells.height - 1
        label = self.x.labelled(self.panel.x.label)
        label = "" if self.panel.title == self.panel.x.label else label
        forms = legends(self.strokes, self.panel.heat_map, self.look)
        beside = width - len(label)
        roomy = self.cells.height >= _HEIGHT_FOR_A_LEGEND_ROW
        own_row = length(forms[1 if roomy else -1]) > beside and self.cells.height > LEAST_HEIGHT + 1
        room = width + 1 if own_row else beside
        legend: Legend = next((form for form in forms if length(form) <= room), forms[-1])
        column = 0
        for text, ink in legend:
            if column + len(text) <= room:
                self.cells.write(column, last, text, ink)
                column += len(text)
        self.cells.write(beside, last - own_row, label, self.palette.ink)
        return 1 + own_row

    def _x_axis(self, canvas: Canvas, margin: int, row: int) -> None:
        self.cells.write(margin, row, "└" + "─" * canvas.cells.width, self.palette.muted)
        free = 0
        for share, text in self.x.ticks(max(3, canvas.cells.width // 8)):
            column = min(margin + 1 + canvas.column_of(share) - len(text) // 2, self.cells.width - len(text))
            if column >= free:
                self.cells.write(column, row, text, self.palette.ink)
                free = column + len(text) + 1

    def _stroke(self, canvas: Canvas, stroke: Stroke, order: int) -> None:
        x, y = self.x.share(stroke.curve.x), self._down(stroke.curve.y)
        if stroke.manner == "area":
            canvas.area(x, y, self.palette.shade)
        elif stroke.manner == "dots":
            canvas.dots(x, y, stroke.ink)
        elif stroke.manner == "marks":
            canvas.marks(x, y, stroke.glyph, stroke.ink)
        elif stroke.manner == "crosses":
            canvas.marks(*canvas.spaced(x, y, _CELLS_BETWEEN_CROSSES, 0.4 * order), stroke.glyph, stroke.ink)
        else:
            canvas.line(x, y, stroke.ink, dashed=stroke.manner == "dashes")
