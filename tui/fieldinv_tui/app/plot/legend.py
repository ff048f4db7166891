"""A plot's legend, in the fullest form that there is room for."""

from collections.abc import Sequence

from fieldinv.model.panels import HeatMap
from fieldinv_tui.app.look import Look
from fieldinv_tui.app.plot.colour_maps import extent, ramp
from fieldinv_tui.app.plot.strokes import Stroke

Legend = list[tuple[str, str]]
"""Pieces of text, each with its colour."""

_FEWEST_IN_A_RUN = 3


def length(legend: Legend) -> int:
    return sum(len(text) for text, _ in legend)


def legends(strokes: Sequence[Stroke], heat_map: HeatMap | None, look: Look) -> list[Legend]:
    """Ever shorter forms, the first of which leave nothing out."""
    named = list({stroke.label: stroke for stroke in strokes if stroke.label}.values())
    manners = [stroke.manner for stroke in named]
    run = [stroke for stroke in named if stroke.manner == max(manners, key=manners.count)]
    run = run if len(run) >= _FEWEST_IN_A_RUN else []
    others = [(f"{stroke.glyph} {stroke.label} ", stroke.ink) for stroke in named if stroke not in run]
    tight = [(f"{stroke.label} ", stroke.ink) for stroke in run]
    ends = [(f"{run[0].label}…", run[0].ink), tight[-1]] if run else []
    bar = _colour_bar(heat_map, look) if heat_map else []
    name = [(f"{heat_map.label} ", look.palette.ink)] if heat_map else []
    full = [(f"{stroke.glyph} {stroke.label}  ", stroke.ink) for stroke in named]
    return [name + bar + full, bar + tight + others, bar + ends + others, ends + others or bar[1:]]


def _colour_bar(heat_map: HeatMap, look: Look) -> Legend:
    low, high = (f"{end:.1g}" for end in extent(heat_map))
    swatches = [("█", f"#{colour:06x}") for colour in ramp(look, heat_map.signed, 5)]
    return [(low, look.palette.ink), *swatches, (f"{high} ", look.palette.ink)]
