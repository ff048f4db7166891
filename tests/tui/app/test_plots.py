"""Panels in character cells."""

import re

import numpy as np
import pytest

from fieldinv.analysis.verdict import StationVerdict
from fieldinv.model.panels import Axis, Curve, HeatMap, Panel
from fieldinv.model.result import Estimate, Judgement, Result
from fieldinv_tui.app.look import DAY, NIGHT, ROLES, Look
from fieldinv_tui.app.plot.canvas import Cells, rgb
from fieldinv_tui.app.plot.figure import AxisScale, draw
from fieldinv_tui.app.plot.strokes import ramp
from fieldinv_tui.app.widgets import estimates
from fieldinv_tui.app.widgets.banner import Banner

TIME = np.linspace(0, 0.06, 61)
PULSE = 3e-4 * np.sin(np.pi * np.minimum(TIME / 0.03, 1)) ** 2
DOWN = Axis("Deflection", "deflection", downward=True)


def drawn(panel, look=Look(), size=(50, 12)):  # noqa: B008
    cells = Cells.blank(*size, look.palette.paper)
    draw(cells, panel, look)
    return cells


def text_of(cells):
    return "\n".join(strip.text.rstrip() for strip in cells.strips())


def test_a_verdict_its_fit_and_its_layers_look_as_they_did(snapshot):
    curves = Curve("d1", TIME, PULSE), Curve("d2", TIME, PULSE / 2, colour=1), Curve("", TIME, PULSE, "fit")
    panel = Panel("fit", "Fit", Axis("Time", "time"), DOWN, curves)
    layers = {
        "base.modulus": Estimate(3e8, 1e8, 6e8, "modulus", resolved=False),
        "subgrade.modulus": Estimate(62e6, 55e6, 70e6, "modulus"),
    }
    rule = Judgement("subgrade.modulus", "modulus", 60e6, None, 0.6)
    banner = Banner.of(StationVerdict("unsure", "too close to call", 0.6), "metric")
    lines = [
        *banner.lines(80, DAY, tall=False),
        *estimates.table(Result("fwd", "1", 1, rules=(rule,)), layers, 80, Look(), "Layers"),
    ]
    plots = [text_of(drawn(panel, look)) for look in (Look(), Look(system="us", blocks=True))]
    snapshot("parts", "\n".join([*(line.plain.rstrip() for line in lines), *plots]))


@pytest.mark.parametrize(("downward", "row"), [(True, -3), (False, 1)])
def test_the_largest_value_is_where_the_axis_says(downward, row):
    peak = Curve("", np.arange(3.0), np.array([0, 1, 0]), "points")
    lines = text_of(drawn(Panel("p", "P", Axis("x"), Axis("y", downward=downward), (peak,)))).splitlines()
    assert lines[row].split() == ["1┤", "●"]


def test_a_ridge_narrower_than_a_cell_is_not_lost():
    values = np.zeros((400, 300))
    values[123] = 1
    heat_map = HeatMap(np.arange(300.0), np.arange(400.0), values)
    cells = drawn(Panel("p", "P", Axis("x"), Axis("y"), heat_map=heat_map))
    darkest = ramp(Look(), signed=False)[-1]
    assert ((cells.ink == darkest) | (cells.paper == darkest))[1:-2].any(axis=0).sum() > 40


@pytest.mark.parametrize(
    "values", [[], [1.0], [2.0, 2.0], [np.nan, np.nan], [0, np.inf], [-1e30, 1e30], [0, 0]]
)
@pytest.mark.parametrize("log", [False, True])
def test_awkward_numbers_are_drawn_without_a_fault(values, log):
    values = np.array(values, dtype=float)
    curves = tuple(
        Curve("試\x1b", values, values, style) for style in ("line", "fit", "points", "limit", "band")
    )
    for heat_map in (None, HeatMap(values, values, np.ones((len(values), len(values))))):
        for size in ((20, 5), (3, 2), (80, 30)):
            cells = drawn(
                Panel("p", "P", Axis("x", log=log), Axis("y", log=log), curves, heat_map), size=size
            )
            assert all(strip.text.isprintable() and len(strip.text) == size[0] for strip in cells.strips())


def test_ticks_are_round_in_the_shown_unit():
    scale = AxisScale.covering(Axis("Load", "load"), "us", [np.array([0, 45e3])])
    assert [text for _, text in scale.ticks(3)] == ["0", "5000", "10000"]
    assert scale.ticks(3)[2][0] == pytest.approx(44482 / 45e3, rel=1e-4)


@pytest.mark.parametrize("palette", [DAY, NIGHT], ids=["day", "night"])
def test_every_colour_stands_out_from_the_paper(palette):
    def luminance(colour):
        parts = np.array([rgb(colour) >> shift & 255 for shift in (16, 8, 0)]) / 255
        return np.where(parts < 0.04045, parts / 12.92, ((parts + 0.055) / 1.055) ** 2.4) @ [
            0.2126,
            0.7152,
            0.0722,
        ]

    for colour in (*palette.series, palette.accent, *map(palette.of, ROLES)):
        darker, lighter = sorted([luminance(colour), luminance(palette.paper)])
        assert (lighter + 0.05) / (darker + 0.05) >= 4.5, colour


@pytest.mark.parametrize("sentences", [1, 4, 9])
def test_the_banner_grows_to_hold_its_reason(sentences):
    reason = " ".join(
        f"Sentence {number} says what the crew should do about it." for number in range(sentences)
    )
    lines = Banner.of(StationVerdict("unsure", reason), "metric").lines(80, DAY, tall=False)
    assert reason in " ".join(re.sub("[▀▄█]", "", " ".join(line.plain for line in lines)).split())
