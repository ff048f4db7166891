"""A record as a plan's window leaves it, before anything is fitted."""

from dataclasses import dataclass, replace

import numpy as np

from fieldinv._base.errors import AnalysisError
from fieldinv.methods.fwd.pictures import record_panels as drop_panels
from fieldinv.methods.fwd.window import DropWindow
from fieldinv.methods.spa.panels import shot_panels
from fieldinv.methods.walkaway.panels import record_panels as gather_panels
from fieldinv.model.panels import Curve, Panel
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record, Traces
from fieldinv.signals.drop import condition
from fieldinv.signals.gather import Gather
from fieldinv.signals.shots import sharper_first, shots


@dataclass(frozen=True)
class Windowed:
    time: tuple[float, float]
    band: tuple[float, float]
    panels: tuple[Panel, ...]


def windowed(record: Record, plan: Plan) -> Windowed:
    if not isinstance(record.data, Traces):
        raise AnalysisError("this record has no histories, so there is nothing to window")
    if record.test == "fwd":
        drop = condition(record, plan)
        window = DropWindow.of(drop, plan)
        traces = next(panel for panel in drop_panels(drop) if panel.name == "traces")
        return Windowed(window.edges, window.band, (_marked(traces, window.edges), *window.panels()))
    shot = sharper_first(shots(record.data, plan.geometry))[0]
    gather = Gather(shot, plan.window)
    times = shot.times[gather.span]
    edges = float(times[0]), float(times[-1])
    panels = gather_panels(gather)
    if record.test == "spa":
        panels = (_marked(shot_panels(shot)[-1], edges), *panels)
    return Windowed(edges, gather.band, panels)


def _marked(panel: Panel, edges: tuple[float, float]) -> Panel:
    values = np.concatenate([curve.y for curve in panel.curves])
    height = np.array([np.nanmin(values), np.nanmax(values)])
    marks = (Curve("window", np.full(2, edge), height, "limit") for edge in edges)
    return replace(panel, curves=(*panel.curves, *marks))
