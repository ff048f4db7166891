"""Moving the window's edges and the band, and fitting again."""

from collections.abc import Iterable
from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.widget import Widget

from fieldinv._base import units
from fieldinv.model.methods import OF_PEAKS
from fieldinv.model.plan import Plan
from fieldinv.model.result import Result
from fieldinv.survey.visit import Taken
from fieldinv_tui.app import words
from fieldinv_tui.app.plot.plots import Plots
from fieldinv_tui.app.screens.page import Page, key
from fieldinv_tui.app.widgets import estimates, findings, strips
from fieldinv_tui.app.widgets.label import Label, clipped, fitted
from fieldinv_tui.app.windowing import Windowed, windowed

_EDGES = (("Start", "time"), ("End", "time"), ("From", "frequency"), ("To", "frequency"))
_STEPS = 40


class WindowScreen(Page):
    ABOUT = "Only what lies inside the window and the band is fitted. Each fit is stored as a new result."
    BINDINGS: ClassVar[list[BindingType]] = [
        key("tab,down", "choose(1)", "Edge", "Choose an edge of the window or the band", "↑ ↓"),
        Binding("shift+tab,up", "choose(-1)"),
        key("right", "move(1)", "Move", "Move it; further with shift", "← →"),
        *(
            Binding(name, f"move({step})")
            for name, step in (("left", -1), ("shift+left", -5), ("shift+right", 5))
        ),
        key("enter,space", "fit", "Fit", "Fit again, and store the result", footer=False),
        key("r", "reset", "Automatic", "Go back to the automatic window and band"),
        key("k", "keep", "Keep for later records", "Put this window in the survey's plan"),
        key("escape,w", "back", "Back", "Cancel the fit, or else go back", "esc"),
    ]

    def __init__(self, shown: Taken, plan: Plan) -> None:
        super().__init__()
        self._shown, self.plan = shown, plan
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
        if self.plan is self._fitted:
            return strips.offer("← →", f"Move the edge: {_EDGES[self._edge][0].lower()}", self.look.palette)
        return strips.offer("ENTER", "Fit with this window", self.look.palette)

    def draw(self) -> None:
        look, width = self.look, self.size.width
        if self.windowed is None:
            return
        line = Text()
        for index, ((name, kind), value) in enumerate(zip(_EDGES, self._edges, strict=True)):
            line.append({0: " Window", 2: "   Band"}.get(index, ""), "bold")
            said = f"{name.lower()} {units.text(value, kind, look.system)}"
            line.append(" ")
            line.append(
                *((f"[{said}]", look.palette.filled("accent")) if index == self._edge else (f" {said} ", ""))
            )
        self.label("edges").show(fitted(line, width))
        fresh = self.result is not None and self.plan is self._fitted
        fits = {panel.name: panel for panel in self.result.panels} if self.result and fresh else {}
        panels = [
            fits.get(each.name, each) if each.name != "traces" else each for each in self.windowed.panels
        ]
        self.query_one(Plots).show(
            panels, look, (width // 3 - 2, 14) if width < 120 else (width // 2 - 2, 14)
        )
        self.label("fit").show(clipped(self._outcome(fresh), max(5, self.size.height // 5), width))

    def leave(self) -> None:
        self.dismiss()

    def action_choose(self, step: int) -> None:
        self._edge = (self._edge + step) % len(_EDGES)
        self.redraw()

    def action_move(self, step: int) -> None:
        edges, pair = list(self._edges), self._edge // 2
        edges[self._edge] += step * self._steps[pair]
        edges[2] = max(edges[2], 0.0)
        if self.windowed and edges[2 * pair] < edges[2 * pair + 1]:
            self._edges = edges
            time, band = (
                [f"{1e3 * edge:.6g} ms" for edge in edges[:2]],
                [f"{edge:.6g} Hz" for edge in edges[2:]],
            )
            self._try(self.plan.revised(window={"time": time, "band": band}))

    def action_reset(self) -> None:
        self._try(self.plan.revised(window={"time": None, "band": None}))

    def action_fit(self) -> None:
        plan = self.plan

        def done(result: Result) -> None:
            self.result, self._fitted = result, plan

        if not self.jobs.within("analysis"):
            method = self.result.method if self.result else None
            windowed = None if method in OF_PEAKS else method
            self.host.analyses.of_records([(self._shown.id, plan.revised(method=None), windowed)], done)

    def action_keep(self) -> None:
        window = self.plan.as_dict().get("window") or None
        self.host.use_plan(self.workspace.plan.revised(window=None).revised(window=window), chosen=False)
        self.host.say("Later records will have this window.")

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
                if self.is_active:
                    self.dismiss()
                self.host.fail(message)

        # Keys may come faster than pictures, so only the latest window is drawn.
        self.jobs.start(
            "store", "", lambda _: windowed(record, plan) if asked == self._asked else None, show, refused
        )

    def _outcome(self, fresh: bool) -> list[Text]:
        result, palette = self.result, self.look.palette
        if result is None:
            return []
        verdict = (f" {result.verdict.upper()} ", palette.filled(result.verdict)) if result.verdict else ""
        said = findings.analysis(result) or words.line(result.reason)
        head = Text.assemble(" This window: " if fresh else " The last fit: ", verdict, f" {said}")
        table = estimates.table(
            estimates.key_estimates(result, False), result.rules, self.size.width, self.look, "Layers"
        )
        return [fitted(head, self.size.width), *table]


def _steps_for(found: Windowed) -> tuple[float, float]:
    """Round steps, about forty across the window and the band."""
    time, band = (float(f"{(high - low) / _STEPS:.1g}") for low, high in (found.time, found.band))
    return time, band
