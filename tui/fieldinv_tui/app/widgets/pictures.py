"""Which of a record's panels come first, and which of their curves stand out."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from fieldinv._base.errors import AnalysisError
from fieldinv.analysis.marginals import joint_panels, marginal_panels
from fieldinv.methods.spa.panels import shot_panels
from fieldinv.model.panels import Panel
from fieldinv.model.record import Record
from fieldinv.model.result import Result
from fieldinv.signals.stacking import blow_shot
from fieldinv.survey.road.basins import with_fit
from fieldinv_tui.app import words
from fieldinv_tui.app.look import ROLES

_LOUD = 0.25
_FIRST = {
    "profile": ("profile", "fit", "amplitude", "phase", "dispersion"),
    "predicted": ("spectrum", "predicted", "difference", "gather"),
    "gather": ("gather", "spectrum"),
    "sasw": ("fit", "fit-2", "sasw", "echo", "flexibility", "traces", "traces-2"),
    "": ("load", "fit", "traces", "basin"),
}
"""By the first of these panels that a result has, the order of its panels."""


@lru_cache(maxsize=16)
def ordered(result: Result, answer: Result | None = None) -> tuple[Panel, ...]:
    """A record's panels. The ground is that of the station's `answer`, whose words stand beside it."""
    panels = {
        panel.name: with_fit(_cropped(_joined(_blamed(panel, result))), result) for panel in result.panels
    }
    for panel in (*result.panels, *(answer.panels if answer else ())):
        if panel.name == "ground":  # its own title is a sentence, which the summary gives
            panels["ground"] = replace(panel, title="The ground")
    if (stiffness := panels.get("stiffness")) and stiffness.heat_map:  # a colour bar has no room for its name
        panels["stiffness"] = replace(stiffness, title=stiffness.heat_map.label)
    first = next(order for sign, order in _FIRST.items() if sign in panels or not sign)
    fits_basin = {"fit", "basin"} <= panels.keys() and panels["fit"].x == panels["basin"].x
    if result.test == "fwd" and {"fit", "traces"} <= panels.keys() and "profile" not in panels:
        first = ("load", "traces", "fit") if fits_basin else ("load", "fit", "basin", "ground", "stiffness")
    names = dict.fromkeys([*(name for name in first if name in panels), *panels])
    if fits_basin:
        del names["basin"]  # the fit already shows it
    return tuple(panels[name] for name in names)


@lru_cache(maxsize=4)
def posterior(result: Result) -> tuple[Panel, ...]:
    """What the rules are about comes first."""
    in_rules = {f"marginal:{rule.quantity}" for rule in result.rules}
    marginals = sorted(marginal_panels(result), key=lambda panel: panel.name not in in_rules)
    return tuple(_spoken(each) for each in (*marginals, *joint_panels(result)))


def _spoken(panel: Panel) -> Panel:
    x, y = (replace(axis, label=words.spoken(axis.label)) for axis in (panel.x, panel.y))
    return replace(panel, title=words.spoken(panel.title), x=x, y=y)


@lru_cache(maxsize=4)
def of_blow(blow: Record) -> tuple[Panel, ...]:
    try:
        return shot_panels(blow_shot(blow))
    except AnalysisError:  # its checks say why
        return ()


def _cropped(panel: Panel) -> Panel:
    """A gather's quiet tail would take most of a low plot."""
    heat_map = panel.heat_map
    if panel.name != "gather" or heat_map is None:
        return panel
    loud = np.flatnonzero(np.abs(heat_map.values).max(axis=1, initial=0) > _LOUD)
    kept = slice(int(1.1 * loud[-1]) + 2 if len(loud) else None)
    return replace(panel, heat_map=replace(heat_map, y=heat_map.y[kept], values=heat_map.values[kept]))


def _joined(panel: Panel) -> Panel:
    """A few points in a coarse plot read as a basin only with a line through them."""
    if panel.name != "basin":
        return panel
    lines = (replace(curve, label="", style="line", colour=ROLES["muted"]) for curve in panel.curves)
    return replace(panel, curves=(*lines, *panel.curves))


def _blamed(panel: Panel, result: Result) -> Panel:
    """When a check names sensors, the others step back."""
    named = {sensor - 1 for check in result.checks if check.status == "fail" for sensor in check.sensors}
    if panel.name != "traces" or result.test != "fwd" or not named:
        return panel
    others = [
        replace(c, label="others", colour=ROLES["muted"]) for c in panel.curves if c.colour not in named
    ]
    blamed = [replace(c, colour=ROLES["no-go"]) for c in panel.curves if c.colour in named]
    return replace(panel, curves=(*others, *blamed))
