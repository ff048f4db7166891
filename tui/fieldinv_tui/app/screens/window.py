"""Moving the window's edges and the band, and fitting again."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from rich.text import Text
from textual.widget import Widget

from fieldinv._base import units
from fieldinv._base.errors import AnalysisError
from fieldinv.methods.fwd.pictures import record_panels as drop_panels
from fieldinv.methods.fwd.window import DropWindow
from fieldinv.methods.registry import METHODS
from fieldinv.methods.spa.panels import shot_panels
from fieldinv.methods.walkaway.panels import record_panels as gather_panels
from fieldinv.model.panels import Curve, Panel
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record, Traces
from fieldinv.model.result import Result
from fieldinv.signals.drop import condition
from fieldinv.signals.gather import Gather
from fieldinv.signals.shots import sharper_first, shots
from fieldinv.survey.field.visit import StoredRecord
from fieldinv_tui.app import keys, words
from fieldinv_tui.app.plot.plots import Plots
from fieldinv_tui.app.screens.page import Page
from fieldinv_tui.app.widgets import estimates, findings
from fieldinv_tui.app.widgets.label import Label, clipped, fitted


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


_EDGES = (("Start", "time"), ("End", "time"), ("From", "frequency"), ("To", "frequency"))
_STEPS = 40

Keep: TypeAlias = Callable[[str | None, Mapping[str, Any], Callable[[], None]], object]
"""Given a method, changes to the plan, and the function that closes this screen."""
_OF_PEAKS = [each.name for each in METHODS.values() if each.needs == "peaks"]


class WindowScreen(Page):
    ABOUT = "Only what lies inside the window and the band is fitted. Nothing changes until you press k."
    OFFERS = (
        keys.MOVE.here("Edge", "Choose an edge of the window or the band"),
        keys.STEP.here("Move", "Move it; further with shift"),
        keys.ADVANCE.here("Try", "Try a fit with this window"),
        keys.KEEP.here("Keep"),
        keys.UNDO.here("Undo"),
        keys.unbound("automatic", "Go back to the automatic window and band"),
        keys.BACK.here("Back"),
    )

    def __init__(self, shown: StoredRecord, plan: Plan, keep: Keep) -> None:
        super().__init__()
        self._shown, self.plan, self._keep = shown, plan, keep
        self._earlier: list[Plan] = []
        method = shown.result.method if shown.result else None
        self._method = None if method in _OF_PEAKS else method
        """None for the test's first, since a method that fits only the peaks has no use for a window."""
        self.result: Result | None = shown.result if shown.analysed else None
        self._fitted: Plan | None = plan if shown.analysed else None
        self.windowed: Windowed | None = None
        self._edge, self._edges, self._steps = 1, [0.0] * 4, (0.0, 0.0)
        self._asked = 0

    def on_mount(self) -> None:
        self._try(self.plan)

    def body(self) -> Iterable[Widget]:
        yield Label(id="edges")
        yield Plots()
        yield Label(id="fit")

    def heading(self) -> str:
        record = self._shown.record
        return f"Window: station {words.line(record.station)}, record {record.drop}"

    def prompt(self) -> Text:
        if self.jobs.within("analysis"):
            return Text()
        if self.plan is not self._fitted:
            return self.offer("SPACE", "Try a fit with this window")
        keep = self.offer("k", "Keep it") if self._earlier else Text()
        return self.offer("← →", f"Move the edge: {_EDGES[self._edge][0].lower()}") + keep

    def draw(self) -> None:
        look, width = self.look, self.size.width
        if self.windowed is None:
            return
        line = Text()
        for index, ((name, kind), value) in enumerate(zip(_EDGES, self._edges, strict=True)):
            line.append({0: " Window", 2: "   Band"}.get(index, ""), "bold")
            said = f"{name.lower()} {units.text(value, kind, look.system)}"
            chosen = f"[{said}]", look.palette.filled("accent")
            line += Text.assemble(" ", chosen if index == self._edge else f" {said} ")
        self.label("edges").show(fitted(line, width))
        fresh = self.result is not None and self.plan is self._fitted
        fits = {panel.name: panel for panel in self.result.panels} if self.result and fresh else {}
        panels = [
            fits.get(each.name, each) if each.name != "traces" else each for each in self.windowed.panels
        ]
        across = 3 if width < 120 else 2
        self.query_one(Plots).show(panels, look, (width // across - 2, 14))
        self.label("fit").show(clipped(self._outcome(fresh), max(5, self.size.height // 5), width))

    def action_move(self, step: int) -> None:
        self._edge = (self._edge + (1 if step > 0 else -1)) % len(_EDGES)
        self.redraw()

    def action_step(self, step: int) -> None:
        edges, pair = list(self._edges), self._edge // 2
        edges[self._edge] += step * self._steps[pair]
        edges[2] = max(edges[2], 0.0)
        if self.windowed and edges[2 * pair] < edges[2 * pair + 1]:
            self._edges = edges
            time = [f"{1e3 * edge:.6g} ms" for edge in edges[:2]]
            band = [f"{edge:.6g} Hz" for edge in edges[2:]]
            self._change({"time": time, "band": band})

    def action_automatic(self) -> None:
        self._change({"time": None, "band": None})

    def action_undo(self) -> None:
        if self._earlier:
            self._try(self._earlier.pop())

    def action_advance(self) -> None:
        plan = self.plan

        def done(result: Result) -> None:
            self.result, self._fitted = result, plan

        if not self.jobs.within("analysis"):
            self.host.analyses.trial((self._shown.id, plan.revised(method=None), self._method), done)

    def action_keep(self) -> None:
        changes: dict[str, Any] = {"window": self.plan.as_dict().get("window") or None}
        if self.plan.method in _OF_PEAKS:
            changes["method"] = None
        self._keep(self._method, changes, self.close)

    def _change(self, window: Mapping[str, Any]) -> None:
        self._earlier.append(self.plan)
        self._try(self.plan.revised(window=window))

    def _try(self, plan: Plan) -> None:
        self._asked += 1
        asked, record = self._asked, self._shown.record

        def show(found: Windowed | None) -> None:
            if found:
                self._steps = self._steps if self.windowed else _steps_for(found)
                self.windowed, self.plan = found, plan
                if asked == self._asked:
                    self._edges = [*found.time, *found.band]

        def refused(message: str) -> None:
            if self.windowed:
                self._edges = [*self.windowed.time, *self.windowed.band]
                self.host.say(message.removeprefix(f"{plan.source}: "))
            else:
                self.close()
                self.host.fail(message)

        # Keys may come faster than pictures, so only the latest window is drawn.
        self.jobs.start(
            "store", "", lambda _: windowed(record, plan) if asked == self._asked else None, show, refused
        )

    def _outcome(self, fresh: bool) -> list[Text]:
        result = self.result
        if result is None:
            return []
        verdict = f"would be {result.verdict.upper()}." if result.verdict and self._earlier else ""
        said = findings.analysis(result) or words.line(result.reason)
        head = Text(" ".join(filter(None, [" This window:" if fresh else " The last fit:", verdict, said])))
        found = estimates.key_estimates(result, roomy=False)
        table = estimates.table(result, found, self.size.width, self.look, "Layers")
        return [fitted(head, self.size.width), *table]


def _steps_for(found: Windowed) -> tuple[float, float]:
    """Round steps, about forty across the window and the band."""
    time, band = (float(f"{(high - low) / _STEPS:.1g}") for low, high in (found.time, found.band))
    return time, band
