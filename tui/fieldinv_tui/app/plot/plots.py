"""The widget that shows as many panels as its size allows."""

from collections.abc import Sequence
from math import ceil

from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from fieldinv.model.panels import Panel
from fieldinv_tui.app.look import Look
from fieldinv_tui.app.plot.canvas import Cells
from fieldinv_tui.app.plot.figure import draw

_GAP = 2
_HEIGHT_FOR_A_GAP = 12


class Plots(Widget):
    class Resized(Message):
        """So many pages may no longer be needed."""

    def __init__(self, id: str | None = None) -> None:
        super().__init__(id=id)
        self.panels: tuple[Panel, ...] = ()
        self._look, self._least, self._page = Look(), (24, 8), 0
        self._strips: list[Strip] = []

    def show(self, panels: Sequence[Panel], look: Look, least: tuple[int, int], page: int = 0) -> None:
        """`least` is the smallest size worth giving a panel; those left over go on later pages."""
        wanted = tuple(panels), look, least, page
        if wanted != (self.panels, self._look, self._least, self._page):
            self.panels, self._look, self._least, self._page = wanted
            self._strips = []
            self.refresh()

    @property
    def pages(self) -> int:
        columns, rows = self._room()
        return max(1, ceil(len(self.panels) / (columns * rows)))

    def on_resize(self) -> None:
        self.post_message(self.Resized())

    def render_line(self, y: int) -> Strip:
        width, height = self.size
        if len(self._strips) != height or self._strips[0].cell_length != width:
            self._strips = self._drawn(width, height).strips()
        return self._strips[y]

    def _room(self) -> tuple[int, int]:
        width, height = self._least
        return max(1, (self.size.width + _GAP) // (width + _GAP)), max(1, self.size.height // height)

    def _drawn(self, width: int, height: int) -> Cells:
        cells = Cells.blank(width, height, self._look.palette.paper)
        columns, rows = self._room()
        first = self._page % self.pages * columns * rows
        panels = self.panels[first : first + columns * rows]
        rows = ceil(len(panels) / columns)
        for row in range(rows):
            across = ceil(len(panels) / (rows - row))
            gap = int(height // rows > _HEIGHT_FOR_A_GAP)
            top, bottom = ((height + gap) * edge // rows for edge in (row, row + 1))
            for column, panel in enumerate(panels[:across]):
                left, right = ((width + _GAP) * edge // across for edge in (column, column + 1))
                draw(cells.part(left, top, right - left - _GAP, bottom - top - gap), panel, self._look)
            panels = panels[across:]
        return cells
