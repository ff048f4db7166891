"""One record's panels as a Matplotlib figure, or a picture file."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from math import ceil
from os import PathLike
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any

from fieldinv._base import arguments, units
from fieldinv._base.errors import FormatError
from fieldinv._base.output import refuse_target, replacing
from fieldinv.analysis.marginals import marginal_panels
from fieldinv.analysis.pipeline import check
from fieldinv.io.report import layout
from fieldinv.model.panels import Panel
from fieldinv.model.record import Record
from fieldinv.model.result import Result, bracketed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
_COLUMNS = 3
_MOST_MARGINALS = 12
_MOST_LABELS = 14
_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.1},
    "fit": {"linewidth": 0.9, "linestyle": (0, (3, 2))},
    "limit": {"linewidth": 1.0, "linestyle": "--"},
    "points": {"linestyle": "none", "marker": "o", "markersize": 3.5},
}
# Users' names are text, never TeX.
_SETTINGS = {"text.parse_math": False, "font.size": 8.5, "axes.titlesize": 9.5}


def check_target(path: str | PathLike[str], overwrite: bool = False) -> None:
    """Refuse, before any work is done, a name that `save_figure` would."""
    if Path(path).suffix.lower().removeprefix(".") not in _FORMATS:
        raise FormatError(f"{path}: expected a name that ends in .png, .pdf, .svg or .jpg")
    refuse_target(Path(path), overwrite)


def figure(shown: Result | Record, system: units.System = "metric") -> "Figure":
    """A Matplotlib figure of a record, or of a result with its fit and marginals, to change or to save.

    It belongs to no window, and each of its axes has its panel's name as its label.
    """
    result = check(shown) if isinstance(shown, Record) else arguments.one(shown, "result", Result)
    with _own_style():
        drawn = _drawn(result, arguments.system(system) or "metric")
    vars(drawn)["_repr_png_"] = partial(_as_png, drawn)  # a notebook shows it without pyplot
    return drawn


def save_figure(
    result: Result, path: str | PathLike[str], system: units.System = "metric", *, overwrite: bool = False
) -> None:
    """Draw a result's record, fit and marginals, as PNG, PDF, SVG or JPEG by the path's extension.

    A file that is not exactly as fieldinv wrote it is replaced only with `overwrite`.
    """
    result, path = arguments.one(result, "result", Result), arguments.path(path)
    check_target(path, overwrite)
    _save(figure(result, system), path, overwrite)


def _save(drawn: "Figure", path: Path, overwrite: bool) -> None:
    with _own_style(), replacing(path, overwrite) as stream:
        drawn.savefig(stream, format=path.suffix[1:].lower(), dpi=130)


@contextmanager
def _own_style() -> Iterator[None]:
    from matplotlib import rc_context

    with rc_context(_SETTINGS), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def _as_png(drawn: "Figure") -> bytes:
    with _own_style():
        drawn.savefig(png := BytesIO(), format="png")
    return png.getvalue()


def save_panel(
    panel: Panel, path: Path, system: units.System, colours: Sequence[str], overwrite: bool
) -> None:
    """One panel as a wide picture, in its own colours."""
    from matplotlib.figure import Figure

    with _own_style():
        figure = Figure(figsize=(12, 4), layout="constrained")
        _draw(axes := figure.add_subplot(), panel, system, legend=False)
        for line, curve in zip(axes.lines, panel.curves, strict=True):
            line.set(color=colours[curve.colour], markersize=9, label=curve.label)
        figure.legend(loc="outside lower center", ncols=len(panel.curves), frameon=False)
    _save(figure, path, overwrite)


def _drawn(result: Result, system: units.System) -> "Figure":
    from matplotlib.figure import Figure

    panels, marginals = layout.record_panels(result), marginal_panels(result)[:_MOST_MARGINALS]
    columns = 2 if len(panels) in (1, 2, 4) else _COLUMNS
    heights = [3.3] * ceil(len(panels) / columns) + [1.6] * ceil(len(marginals) / (2 * columns))
    figure = Figure(figsize=(12, 0.9 + sum(heights)), layout="constrained")
    figure.suptitle(_heading(result), x=0.01, horizontalalignment="left", fontsize=11)
    grid = figure.add_gridspec(max(len(heights), 1), 2 * columns, height_ratios=heights or None)
    for index, panel in enumerate(panels):
        row, column = divmod(index, columns)
        _draw(figure.add_subplot(grid[row, 2 * column : 2 * column + 2]), panel, system)
    for index, panel in enumerate(marginals, 2 * columns * ceil(len(panels) / columns)):
        axes = figure.add_subplot(grid[divmod(index, 2 * columns)])
        _draw(axes, panel, system, legend=False)
        if not panel.x.log:
            axes.locator_params("x", nbins=4)
        axes.set(title=_estimate(result, panel.title, system), ylabel="", yticks=[])
    return figure


def _heading(result: Result) -> str:
    parts = [
        f"{'SIMULATED: ' if result.simulated else ''}Station {result.station}",
        f"{'drop' if result.test == 'fwd' else 'record'} {result.drop}",
        result.test,
    ]
    if result.misfit is not None:
        parts += [f"{result.method} method", f"misfit {units.misfit(result.misfit)}"]
    verdict = f"{result.verdict.upper()}: {result.reason}" if result.verdict else ""
    return "\n".join(fill(line, 140, max_lines=2) for line in (", ".join(parts), verdict) if line)


def _estimate(result: Result, name: str, system: units.System) -> str:
    if (found := result.estimate(name)) is None:
        return ""
    return units.number(found.value, found.kind, system) + bracketed(found, system)


def _draw(axes: "Axes", panel: Panel, system: units.System, legend: bool = True) -> None:
    if heat := panel.heat_map:
        name, low, high = layout.colour_scale(heat)
        x, y = units.shown(heat.x, panel.x.kind, system), units.shown(heat.y, panel.y.kind, system)
        mesh = axes.pcolormesh(
            x, y, heat.values, cmap=name, vmin=low, vmax=high, shading="nearest", rasterized=True
        )
        axes.figure.colorbar(mesh, ax=axes, label=heat.label, pad=0.02)
    else:
        axes.grid(color="#e4e8ec", linewidth=0.6)
    named: dict[str, Any] = {}
    for curve in panel.curves:
        x, y = units.shown(curve.x, panel.x.kind, system), units.shown(curve.y, panel.y.kind, system)
        colour = layout.colour(curve, panel)
        if curve.style == "band":
            named.setdefault(curve.label, axes.fill(x, y, color=colour, alpha=0.2, linewidth=0, zorder=2)[0])
        else:
            named.setdefault(curve.label, axes.plot(x, y, color=colour, **_STYLES[curve.style])[0])
    named.pop("", None)
    if legend and 0 < len(named) <= _MOST_LABELS:
        face = "#9aa5b1" if heat else "white"
        axes.legend(named.values(), named.keys(), fontsize=7, ncols=ceil(len(named) / 5), facecolor=face)
    axes.set_label(panel.name)
    axes.set(title=panel.title, xlabel=layout.title(panel.x, system), ylabel=layout.title(panel.y, system))
    _scale(axes, panel, system)


def _scale(axes: "Axes", panel: Panel, system: units.System) -> None:
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    axes.set(xscale="log" if panel.x.log else "linear", yscale="log" if panel.y.log else "linear")
    for side, axis, planned in (("x", axes.xaxis, panel.x), ("y", axes.yaxis, panel.y)):
        low, high = layout.extent(panel, side, system)
        axes.set(**{f"{side}lim": (high, low) if planned.downward else (low, high)})
        if planned.log:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
            axis.set_major_formatter(FormatStrFormatter("%g"))
            axis.set_minor_formatter(NullFormatter())
