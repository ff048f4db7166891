"""Which of a record's panels come first, and which of their curves stand out."""

from dataclasses import replace
from functools import lru_cache

from fieldinv.errors import AnalysisError
from fieldinv.marginals import joint_panels, marginal_panels
from fieldinv.methods.spa.panels import shot_panels
from fieldinv.panels import Panel
from fieldinv.record import Record
from fieldinv.result import Result
from fieldinv.signals.stacking import blow_shot
from fieldinv_tui.app.look import ROLES

_FIRST = {
    "profile": ("profile", "fit", "amplitude", "phase", "dispersion"),
    "predicted": ("spectrum", "predicted", "difference", "gather"),
    "gather": ("gather", "spectrum"),
    "sasw": ("fit", "fit-2", "sasw", "echo", "flexibility", "traces", "traces-2"),
    "": ("load", "fit", "traces", "basin"),
}
"""By the first of these panels that a result has, the order of its panels."""


@lru_cache(maxsize=16)
def ordered(result: Result) -> tuple[Panel, ...]:
    panels = {panel.name: _blamed(panel, result) for panel in result.panels}
    first = next(order for sign, order in _FIRST.items() if sign in panels or not sign)
    if result.test == "fwd" and {"fit", "traces"} <= panels.keys() and "profile" not in panels:
        of_basin = panels["fit"].x == panels["basin"].x
        first = ("load", "traces", "fit") if of_basin else ("load", "fit", "basin")
    names = dict.fromkeys([*(name for name in first if name in panels), *panels])
    if "fit" in panels and "basin" in panels and panels["fit"].x == panels["basin"].x:
        del names["basin"]  # the fit already shows it
    return tuple(panels[name] for name in names)


@lru_cache(maxsize=4)
def posterior(result: Result) -> tuple[Panel, ...]:
    return marginal_panels(result) + joint_panels(result)


@lru_cache(maxsize=4)
def of_blow(blow: Record) -> tuple[Panel, ...]:
    try:
        return shot_panels(blow_shot(blow))
    except AnalysisError:  # its checks say why
        return ()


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
