"""A line or a grid of impact-echo points, laid out by their files' names, for the terminal and the report."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.model.panels import Axis, Curve, Panel
from fieldinv.model.result import Estimate, Result
from fieldinv.survey.soft_blow import REMEDY

Finding: TypeAlias = Literal["go", "read", "unsure", "retest", "no-go", "soft-blow", "delamination"]

_MARKS: dict[Finding, str] = {
    "go": "+", "read": "o", "unsure": "?", "retest": "!", "no-go": "X", "soft-blow": "s", "delamination": "D",
}  # fmt: skip
"""The worst comes last, so that nothing is drawn over it."""
_LABELS: dict[Finding, str] = {
    "read": "thickness read",
    "soft-blow": "blow too soft",
    "delamination": "suspected delamination",
}
_CAUSES: tuple[Finding, ...] = ("soft-blow", "delamination")
"""Of bending, each the name of a check."""
_X_AND_Y = re.compile(r"x[ _-]?(\d+)[ _-]*y[ _-]?(\d+)", re.IGNORECASE)
_ROW_AND_NUMBER = re.compile(r"(?:^|[^a-z])([a-z])[ _-]?(\d+)$", re.IGNORECASE)
_LAST_NUMBER = re.compile(r"(\d+)\D*$")
_WIDEST_TEXT = 100
"""Columns of marks. A wider line is broken into several."""


class EchoPoint(NamedTuple):
    """What one tap found. The thickness is in m."""

    source: str
    finding: Finding
    thickness: Estimate | None

    @classmethod
    def of(cls, source: str, result: Result) -> "EchoPoint | None":
        """None for anything but one sensor's trace."""
        if result.test != "spa" or result.method or len(result.offsets or ()) > 1:
            return None
        for cause in _CAUSES:
            if any(check.name == cause for check in result.checks):
                return cls(source, cause, None)
        finding: Finding = "read" if "ie.frequency" in result.quantities else "unsure"
        return cls(source, result.verdict or finding, result.quantities.get("ie.thickness"))


@dataclass(frozen=True)
class EchoMap:
    """Points, each with its column and its row."""

    points: Sequence[EchoPoint]
    columns: Sequence[int]
    rows: Sequence[int]
    lettered: bool = False
    """Whether the rows are letters, counted from A = 1."""

    @classmethod
    def of(cls, points: Iterable[EchoPoint | None]) -> "EchoMap | None":
        """Names such as `x02y12` or `D-04` make a grid, and `point-7` a line. Others go in order."""
        found = [point for point in points if point]
        if len(found) < 2:
            return None
        names = [PurePath(point.source).stem for point in found]
        for pattern in (_X_AND_Y, _ROW_AND_NUMBER, _LAST_NUMBER):
            places = [_place(match) for name in names if (match := pattern.search(name))]
            if len(set(places)) == len(found):
                columns, rows = zip(*places, strict=True)
                return cls(found, columns, rows, lettered=pattern is _ROW_AND_NUMBER)
        return cls(found, range(1, len(found) + 1), [1] * len(found))

    def panel(self) -> Panel:
        """A strip of thicknesses for a line, with what gave none at zero; a plan view for a grid."""
        x = np.array(self.columns, dtype=float)
        if len(set(self.rows)) > 1 and len(set(self.columns)) > 1:
            rows = Axis("Row (A is 1)" if self.lettered else "Row", downward=self.lettered)
            curves = tuple(self._by_finding(x, np.array(self.rows, dtype=float)))
            return Panel("echo-map", "Impact-echo points", Axis("Column"), rows, curves)
        x = x if len(set(self.columns)) > 1 else np.array(self.rows, dtype=float)
        found = [point.thickness or Estimate(0, np.nan, np.nan) for point in self.points]
        bars = np.ravel([(each.low, each.high, np.nan) for each in found])
        curves = (
            Curve("90 % interval", np.repeat(x, 3), bars, "line", len(_MARKS)),
            *self._by_finding(x, np.array([each.value for each in found])),
        )
        title = "Impact echo along the line; points that gave no thickness are drawn at zero"
        return Panel("echo-map", title, Axis("Point"), Axis("Thickness", "thickness", downward=True), curves)

    def text(self, system: units.System) -> Iterator[str]:
        """A mark for each point, and a legend that counts them."""
        places = zip(self.columns, self.rows, strict=True)
        marks = {place: _MARKS[point.finding] for place, point in zip(places, self.points, strict=True)}
        columns = sorted(set(self.columns))
        width = len(str(columns[-1])) + 1
        for first in range(0, len(columns), _WIDEST_TEXT // width):
            shown = columns[first : first + _WIDEST_TEXT // width]
            yield "    " + "".join(f"{column:>{width}}" for column in shown)
            for row in sorted(set(self.rows)):
                name = chr(ord("A") + row - 1) if self.lettered else row if len(set(self.rows)) > 1 else ""
                line = "".join(f"{marks.get((each, row), ''):>{width}}" for each in shown)
                yield f"{name:<4}{line.rstrip()}"
        counts = Counter(point.finding for point in self.points)
        found = [each for each in _MARKS if counts[each]]
        yield "   ".join(f"{_MARKS[each]} {_LABELS.get(each, each)} ({counts[each]})" for each in found)
        if read := [point.thickness.value for point in self.points if point.thickness]:
            least, most = (units.text(value, "thickness", system) for value in (min(read), max(read)))
            yield f"Thicknesses read: {least} to {most}"
        if soft := counts["soft-blow"]:
            where = f"{soft} of the {len(self.points)} points"
            yield f"The blow was too soft at {where}, which ring alike; {REMEDY}."

    def _by_finding(self, x: Floats, y: Floats) -> Iterator[Curve]:
        for colour, finding in enumerate(_MARKS):
            if chosen := [index for index, point in enumerate(self.points) if point.finding == finding]:
                yield Curve(_LABELS.get(finding, finding.upper()), x[chosen], y[chosen], "points", colour)


def _place(match: re.Match[str]) -> tuple[int, int]:
    """Its column and its row."""
    if match.re is _X_AND_Y:
        return int(match[1]), int(match[2])
    if match.re is _ROW_AND_NUMBER:
        return int(match[2]), ord(match[1].upper()) - ord("A") + 1
    return int(match[1]), 1
