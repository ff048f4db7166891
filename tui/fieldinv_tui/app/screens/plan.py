"""The plan as a list of layers and rules, each edited in a form."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.widget import Widget

from fieldinv._base import units
from fieldinv._base.errors import PlanError
from fieldinv.analysis.verdict import requirement
from fieldinv.model.plan import Plan, load_plan
from fieldinv.model.plan.layer import SCALES, STIFFNESS_KEYS, PlannedLayer
from fieldinv.model.plan.sections import Steps
from fieldinv_tui.app import plan_editing, words
from fieldinv_tui.app.screens import opening, questions
from fieldinv_tui.app.screens.dialogs import Chooser
from fieldinv_tui.app.screens.form import Form
from fieldinv_tui.app.screens.page import Page, key
from fieldinv_tui.app.widgets import strips
from fieldinv_tui.app.widgets.label import Label, fitted

Row = tuple[str, int]
"""A table of the plan, and which of them."""


class PlanScreen(Page):
    ABOUT = (
        "What is under the wheels, and what would pass. The survey remembers its plan; "
        "save it as a file to use it elsewhere with --plan."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        key("down", "move(1)", "Choose", "Choose a line", "↑ ↓"),
        Binding("up", "move(-1)"),
        key("enter", "edit", "Edit", "Edit it", footer=False),
        key("l", "add_layer", "Add layer", "Add a layer above the chosen one"),
        key("r", "add_rule", "Add rule", "Add an acceptance rule"),
        key("x,delete", "remove", "Remove", "Remove the chosen layer or rule"),
        key("p", "preset", "Presets", "Start from a common pavement"),
        key("o", "open", "Open", "Open a plan file"),
        key("s", "save", "Save", "Save the plan as a file"),
        key("z", "undo", "Undo", "Undo the last change"),
        key("escape", "dismiss_with_plan", "Done", "Use this plan, and go back", "esc", footer=False),
    ]

    def __init__(self, plan: Plan) -> None:
        super().__init__()
        self._plans, self._cursor = [plan], 0

    @property
    def plan(self) -> Plan:
        return self._plans[-1]

    def body(self) -> Iterable[Widget]:
        yield Label(id="parts")

    def heading(self) -> str:
        return f"Plan ({self.plan.test})"

    def prompt(self) -> Text:
        offer = partial(strips.offer, palette=self.look.palette)
        return offer("ENTER", "Edit this line") + offer("ESC", "Use this plan" if self._plans[1:] else "Back")

    def draw(self) -> None:
        (width, height), palette, chosen = self.size, self.look.palette, self._row
        lines, at = [], 0
        for heading, rows in self._groups():
            lines += [Text(), Text(f"  {heading}", "bold underline")]
            for row, said in rows:
                at = len(lines) if row == chosen else at
                lines.append(
                    fitted(f"► {said}", width, f"bold on {palette.shade}")
                    if row == chosen
                    else Text(f"  {said}")
                )
            lines += [Text("  none", palette.muted)] * (not rows)
        first = max(0, at + 6 - height)
        self.label("parts").show(fitted(line, width) for line in lines[first:])

    def action_move(self, step: int) -> None:
        self._cursor = (self._cursor + step) % len(self._rows)
        self.redraw()

    def action_edit(self) -> None:
        (name, index), system = self._row, self.look.system
        if name == "layer":
            self._ask(plan_editing.layer(self.plan, index, False, system))
        elif name == "accept":
            self._ask(plan_editing.rule(self.plan, index, system))
        else:
            self._ask(plan_editing.section(self.plan, name, system))

    def action_add_layer(self) -> None:
        name, index = self._row
        index = index if name == "layer" else max(len(self.plan.layers) - 1, 0)
        self._ask(plan_editing.layer(self.plan, index, True, self.look.system))

    def action_add_rule(self) -> None:
        self._ask(plan_editing.rule(self.plan, None, self.look.system))

    def action_remove(self) -> None:
        if self._row[0] in ("layer", "accept"):
            self._try(partial(plan_editing.without, self.plan, *self._row))

    def action_preset(self) -> None:
        options = [(name, partial(plan_editing.preset, self.plan, name)) for name in plan_editing.STRUCTURES]
        self.app.push_screen(Chooser("Start from", options, self._try))

    def action_open(self) -> None:
        def load(path: Path) -> None:
            self._change(load_plan(path))

        self.app.push_screen(questions.file("Open a plan", "", "", load))

    def action_save(self) -> None:
        opening.save_plan(self.host, self.plan, "plan.toml")

    def action_undo(self) -> None:
        self._plans = self._plans[:-1] or self._plans
        self.redraw()

    def action_dismiss_with_plan(self) -> None:
        self.dismiss(self.plan if self._plans[1:] else None)

    @property
    def _rows(self) -> list[Row]:
        return [row for _, rows in self._groups() for row, _ in rows]

    @property
    def _row(self) -> Row:
        return self._rows[min(self._cursor, len(self._rows) - 1)]

    def _ask(self, part: plan_editing.Part) -> None:
        def submit(values: dict[str, str]) -> None:
            try:
                self._change(part.apply(values))
            except PlanError as error:
                raise ValueError(str(error).removeprefix(f"{self.plan.source}: ")) from None

        self.app.push_screen(Form(part.heading, part.fields, submit))

    def _try(self, change: Callable[[], Plan]) -> None:
        try:
            self._change(change())
        except PlanError as error:
            self.host.fail(str(error))

    def _change(self, plan: Plan) -> None:
        self.workspace.vet(plan)
        self._plans.append(plan)
        self.redraw()

    def _groups(self) -> list[tuple[str, list[tuple[Row, str]]]]:
        plan, system = self.plan, self.look.system
        rules = [
            f"{words.line(limit.quantity)} {requirement(limit, system)}, {100 * rule.probability:g} % sure"
            for limit, rule in zip(plan.limits, plan.accept, strict=True)
        ]
        return [
            (
                f"{'Layer':<14} {'Material':<11} {'Thickness':<20} Stiffness",
                [(("layer", index), _layer(layer, system)) for index, layer in enumerate(plan.layers)],
            ),
            ("To pass", [(("accept", index), said) for index, said in enumerate(rules)]),
            ("At each station", [(("sequence", 0), _sequence(plan, system))]),
            ("Geometry", [(("geometry", 0), _geometry(plan, system))]),
        ]


def _layer(layer: PlannedLayer, system: units.System) -> str:
    name = next((name for name in STIFFNESS_KEYS if name in layer.properties), "delta")
    stiffness = f"{name} " * (name != "modulus") + words.given(
        layer.properties[name], SCALES[name].kind, system
    )
    thickness = words.given(layer.thickness, "thickness", system) or "half-space"
    return f"{words.line(layer.name):<14} {layer.material or '':<11} {thickness:<20} {stiffness}"


def _sequence(plan: Plan, system: units.System) -> str:
    sequence = plan.sequence
    repeats = f"{sequence.repeats} repeats" if sequence.repeats else "the usual repeats"
    loads = ", ".join(units.text(load, "load", system) for load in sequence.loads)
    drops = f"{words.counted(sequence.seating, 'seating drop')}, {repeats} at {loads}"
    spacing = words.distance(sequence.spacing, system)
    return f"{drops if plan.test == 'fwd' else repeats}; a station every {spacing}"


def _geometry(plan: Plan, system: units.System) -> str:
    radius, offsets = plan.geometry.plate_radius, plan.geometry.offsets
    said = [f"plate radius {units.text(radius, 'thickness', system)}"] if radius else []
    if isinstance(offsets, Steps):
        first, step = (words.distance(each, system, 3) for each in (offsets.first, offsets.step))
        said.append(f"offsets from {first}, every {step}")
    elif offsets:
        said.append(f"{len(offsets)} offsets, to {words.distance(max(offsets), system, 3)}")
    said += [f"sensor {number} left out" for number in plan.geometry.exclude]
    return "; ".join(said) or "as the file or the rig gives it"
