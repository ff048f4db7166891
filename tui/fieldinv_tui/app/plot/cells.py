"""A rectangle of coloured character cells, held in arrays so that whole curves are drawn at once."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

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
