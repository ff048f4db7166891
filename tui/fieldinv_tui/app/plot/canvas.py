"""Lines, marks, areas and heat maps inside a plot's axes. Positions are shares, from the top left."""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

from fieldinv._base.arrays import Floats

_BOLD = 1 << 24


def rgb(colour: str) -> int:
    return int(colour[1:], 16)


class Cells:
    def __init__(self, planes: NDArray[np.int64]) -> None:
        self._planes = planes
        self.glyphs, self.ink, self.paper = planes
        self.height, self.width = self.glyphs.shape

    @classmethod
    def blank(cls, width: int, height: int, paper: str) -> "Cells":
        planes = np.empty((3, height, width), dtype=np.int64)
        planes[0], planes[1:] = ord(" "), rgb(paper)
        return cls(planes)

    def part(self, left: int, top: int, width: int, height: int) -> "Cells":
        """A view: drawing on it draws here."""
        return Cells(self._planes[:, top : top + height, left : left + width])

    def write(self, column: int, row: int, text: str, ink: str, bold: bool = False) -> None:
        column = max(column, 0)
        codes = [ord(c if c.isprintable() and cell_len(c) == 1 else "?") for c in text]
        codes = codes[: max(self.width - column, 0)]
        self.glyphs[row, column : column + len(codes)] = codes
        self.ink[row, column : column + len(codes)] = rgb(ink) | _BOLD * bold

    def strips(self) -> list[Strip]:
        strips = []
        text = self.glyphs.astype("<u4").tobytes().decode("utf-32-le")
        for row, looks in enumerate((self.ink << 24 | self.paper).tolist()):
            line = text[row * self.width : (row + 1) * self.width]
            cuts = [0, *(i for i in range(1, self.width) if looks[i] != looks[i - 1]), self.width]
            strips.append(
                Strip([Segment(line[a:b], _style(looks[a])) for a, b in pairwise(cuts)], self.width)
            )
        return strips


@lru_cache(maxsize=4096)
def _style(look: int) -> Style:
    ink, paper = divmod(look, 1 << 24)
    return Style(color=f"#{ink % _BOLD:06x}", bgcolor=f"#{paper:06x}", bold=ink >= _BOLD)


_BRAILLE_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_BLOCK_BITS = np.array([[1], [2]])
_BLOCKS = np.array([ord(glyph) for glyph in " ▀▄█"])

Indices = NDArray[np.int64]


class Canvas:
    def __init__(self, cells: Cells, blocks: bool) -> None:
        self.cells = cells
        self._bits = _BLOCK_BITS if blocks else _BRAILLE_BITS
        self._down, self._across = self._bits.shape
        self._dots = np.zeros((cells.height, cells.width), dtype=np.int64)
        self._width, self._height = cells.width * self._across, cells.height * self._down

    def line(self, x: Floats, y: Floats, ink: str, dashed: bool = False) -> None:
        """Join the points; one that is not finite breaks the line."""
        columns, rows = self._joined(x, y)
        if dashed:
            fresh = np.r_[True, (np.diff(columns) != 0) | (np.diff(rows) != 0)][: len(rows)]
            drawn = np.cumsum(fresh) % 4 < 2
            columns, rows = columns[drawn], rows[drawn]
        self._dot(columns, rows, ink)

    def dots(self, x: Floats, y: Floats, ink: str) -> None:
        self._dot(*self._inside(x * (self._width - 1), y * (self._height - 1)), ink)

    def marks(self, x: Floats, y: Floats, glyph: str, ink: str) -> None:
        at = self._cells_of(*self._inside(x * (self._width - 1), y * (self._height - 1)))
        self.cells.glyphs[at], self.cells.ink[at] = ord(glyph), rgb(ink)

    def area(self, x: Floats, y: Floats, paper: str) -> None:
        """Shade the cells inside a closed outline, and those that it crosses."""
        finite = np.isfinite(x + y)
        x, y = x[finite], y[finite]
        after_x, after_y = np.roll(x, -1), np.roll(y, -1)
        rows = ((np.arange(self.cells.height) + 0.5) / self.cells.height)[:, None]
        columns = (np.arange(self.cells.width) + 0.5) / self.cells.width
        crosses = (y > rows) != (after_y > rows)
        where = x + (rows - y) * (after_x - x) / np.where(after_y == y, 1, after_y - y)
        inside = (crosses[..., None] & (where[..., None] < columns)).sum(axis=1) % 2 == 1
        inside[self._cells_of(*self._joined(x, y))] = True
        self.cells.paper[inside] = rgb(paper)

    def heat(self, x: Floats, y: Floats, values: Floats, colours: Callable[[Floats], Indices]) -> None:
        """Fill the canvas with `values`, which has a row for each y."""
        rows = _resampled(np.nan_to_num(values), y, 2 * self.cells.height)
        pixels = colours(_resampled(rows.T, x, self.cells.width).T)
        self.cells.glyphs[:], self.cells.ink[:], self.cells.paper[:] = ord("▀"), pixels[::2], pixels[1::2]

    def spaced(self, x: Floats, y: Floats, cells: float, phase: float) -> tuple[Floats, Floats]:
        """Points along a curve so many cell widths apart, and sparser where it is level."""
        steps = np.hypot(0.3 * np.diff(x) * self.cells.width, 2 * np.diff(y) * self.cells.height)
        along = np.r_[0, np.cumsum(np.nan_to_num(steps))][: len(x)]
        wanted = np.arange(phase % 1 * cells, along.max(initial=0), cells)
        return (np.interp(wanted, along, x), np.interp(wanted, along, y)) if len(x) else (x, y)

    def row_of(self, y: float) -> int:
        return round(y * (self._height - 1)) // self._down

    def column_of(self, x: float) -> int:
        return round(x * (self._width - 1)) // self._across

    def _joined(self, x: Floats, y: Floats) -> tuple[Indices, Indices]:
        points = np.clip(np.stack([x, y]), -4, 5) * [[self._width - 1], [self._height - 1]]
        steps = np.diff(points)
        whole = np.isfinite(steps).all(axis=0)
        starts, steps = points[:, :-1][:, whole], steps[:, whole]
        counts = np.ceil(np.abs(steps).max(axis=0, initial=0)).astype(int) + 1
        segment = np.repeat(np.arange(len(counts)), counts)
        along = np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment]
        return self._inside(
            *(starts[:, segment] + steps[:, segment] * along / np.maximum(counts - 1, 1)[segment])
        )

    def _inside(self, x: Floats, y: Floats) -> tuple[Indices, Indices]:
        x, y = np.rint(x), np.rint(y)
        inside = (x >= 0) & (x < self._width) & (y >= 0) & (y < self._height)
        return x[inside].astype(np.int64), y[inside].astype(np.int64)

    def _cells_of(self, columns: Indices, rows: Indices) -> tuple[Indices, Indices]:
        return rows // self._down, columns // self._across

    def _dot(self, columns: Indices, rows: Indices, ink: str) -> None:
        at = self._cells_of(columns, rows)
        np.bitwise_or.at(self._dots, at, self._bits[rows % self._down, columns % self._across])
        dots = self._dots[at]
        self.cells.glyphs[at] = _BLOCKS[dots] if self._bits is _BLOCK_BITS else 0x2800 + dots
        self.cells.ink[at] = rgb(ink)


def _resampled(rows: Floats, shares: Floats, count: int) -> Floats:
    """A pixel takes the largest of the rows within it, so that no ridge is lost, or else the nearest."""
    apart = np.nan_to_num(np.abs(shares - np.linspace(0, 1, count)[:, None]), nan=9)
    pixels, home = rows[apart.argmin(axis=1)], apart.argmin(axis=0)
    for pixel in np.flatnonzero(np.bincount(home) > 1):
        own = rows[home == pixel]
        pixels[pixel] = np.take_along_axis(own, np.abs(own).argmax(axis=0)[None], axis=0)[0]
    return pixels
