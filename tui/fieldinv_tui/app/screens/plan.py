"""The plan as a list of layers, rules, sections and cores, each edited in a form."""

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
from fieldinv_tui.app import plan_editing, road_editing, words
from fieldinv_tui.app.screens import opening, questions
from fieldinv_tui.app.screens.dialogs import Chooser
from fieldinv_tui.app.screens.form import Form
from fieldinv_tui.app.screens.page import Page, key
from fieldinv_tui.app.widgets import strips
from fieldinv_tui.app.widgets.label import Label, fitted

Row = tuple[str, int]
"""A table of the plan, and which of them."""

_OF_THE_WHOLE_ROAD = ("add_section", "open_section", "add_core", "core_file", "open", "save")
_SECTIONS, _CORES = "Sections", "Cores"
_WHEN_EMPTY = {_SECTIONS: "none; a adds one", _CORES: "none; c adds one, and f takes them from a file"}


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
        key(
            "a", "add_section", "Add section", "Add a section: a stretch with another structure", footer=False
        ),
        key(
            "e", "open_section", "In the section", "Edit the chosen section's layers and rules", footer=False
        ),
        key("c", "add_core", "Add core", "Add a core", footer=False),
        key(
            "f", "core_file", "File of cores", "Take thicknesses from a file of cores or radar", footer=False
        ),
        key("x,delete", "remove", "Remove", "Remove the chosen layer, rule, section or core"),
        key("p", "preset", "Presets", "Start from a common pavement"),
        key("o", "open", "Open", "Open a plan file"),
        key("s", "save", "Save", "Save the plan as a file"),
        key("z", "undo", "Undo", "Undo the last change"),
        key("escape", "dismiss_with_plan", "Done", "Use this plan, and go back", "esc", footer=False),
    ]

    def __init__(self, plan: Plan, section: str = "") -> None:
        """With a section's name, the screen holds only that section's layers and rules."""
        super().__init__()
        self._plans, self._cursor, self._section = [plan], 0, section

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return not (self._section and action in _OF_THE_WHOLE_ROAD) and super().check_action(
            action, parameters
        )

    @property
    def plan(self) -> Plan:
        return self._plans[-1]

    def body(self) -> Iterable[Widget]:
        yield Label(id="parts")

    def heading(self) -> str:
        return f"Section {words.line(self._section)}" if self._section else f"Plan ({self.plan.test})"

    def prompt(self) -> Text:
        offer = partial(strips.offer, palette=self.look.palette)
        inside = offer("e", "Its layers and rules") if self._row[0] == "section" else Text()
        done = "Keep these changes" if self._section else "Use this plan"
        return offer("ENTER", "Edit this line") + inside + offer("ESC", done if self._plans[1:] else "Back")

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
            lines += [Text(f"  {_WHEN_EMPTY.get(heading, 'none')}", palette.muted)] * (not rows)
        first = max(0, at + 6 - height)
        self.label("parts").show(fitted(line, width) for line in lines[first:])

    def action_move(self, step: int) -> None:
        self._cursor = (self._cursor + step) % max(len(self._rows), 1)
        self.redraw()

    def action_edit(self) -> None:
        (name, index), system = self._row, self.look.system
        if name == "layer":
            self._ask(plan_editing.layer(self.plan, index, False, system))
        elif name == "accept":
            self._ask(plan_editing.rule(self.plan, index, system))
        elif name == "section":
            self._ask(road_editing.section(self.plan, index, system))
        elif name == "core":
            self._ask(road_editing.core(self.plan, road_editing.cores(self.plan)[index], system))
        elif name == "thicknesses":
            self.action_core_file()
        elif name:
            self._ask(plan_editing.settings(self.plan, name, system))

    def action_add_layer(self) -> None:
        name, index = self._row
        index = index if name == "layer" else max(len(self.plan.layers) - 1, 0)
        self._ask(plan_editing.layer(self.plan, index, True, self.look.system))

    def action_add_rule(self) -> None:
        self._ask(plan_editing.rule(self.plan, None, self.look.system))

    def action_add_section(self) -> None:
        self._ask(road_editing.section(self.plan, None, self.look.system))

    def action_open_section(self) -> None:
        (name, index), plan = self._row, self.plan

        def edited(inside: Plan | None) -> None:
            if inside:
                self._try(partial(road_editing.with_inside, plan, index, inside))

        if name == "section":
            title = plan.sections[index].title(self.look.system)
            self.app.push_screen(PlanScreen(road_editing.inside(plan, index), title), edited)

    def action_add_core(self) -> None:
        self._ask(road_editing.core(self.plan, None, self.look.system))

    def action_core_file(self) -> None:
        self._ask(road_editing.file(self.plan, self.look.system))

    def action_remove(self) -> None:
        (name, index), plan = self._row, self.plan
        if name in ("layer", "accept"):
            self._try(partial(plan_editing.without, plan, name, index))
        elif name == "section":
            self._try(partial(road_editing.without_section, plan, index))
        elif name == "core":
            self._try(partial(road_editing.without_core, plan, road_editing.cores(plan)[index]))
        elif name == "thicknesses":
            self._try(partial(road_editing.without_file, plan))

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
        rows = self._rows or [("", 0)]
        return rows[min(self._cursor, len(rows) - 1)]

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
        if not self._section:  # a section's changes are judged with the rest, once they are kept
            self.workspace.vet(plan)
            plan.along.check_cores()
        self._plans.append(plan)
        self.redraw()

    def _groups(self) -> list[tuple[str, list[tuple[Row, str]]]]:
        plan, system = self.plan, self.look.system
        rules = [
            f"{words.line(limit.quantity)} {requirement(limit, system)}, {100 * rule.probability:g} % sure"
            for limit, rule in zip(plan.limits, plan.accept, strict=True)
        ]
        layers = [_layer(layer, layer is plan.layers[-1], system) for layer in plan.layers]
        structure = [
            (f"{'Layer':<14} {'Material':<11} {'Thickness':<20} Stiffness", _numbered("layer", layers)),
            ("To pass", _numbered("accept", rules)),
        ]
        if self._section:
            return structure
        sections = [_section(plan, index, system) for index in range(len(plan.sections))]
        cores = [_core(each, system) for each in road_editing.cores(plan)]
        return [
            *structure,
            ("At each station", [(("sequence", 0), _sequence(plan, system))]),
            ("Geometry", [(("geometry", 0), _geometry(plan, system))]),
            (_SECTIONS, _numbered("section", sections)),
            (_CORES, _numbered("thicknesses", _core_file(plan)) + _numbered("core", cores)),
        ]


def _numbered(table: str, lines: list[str]) -> list[tuple[Row, str]]:
    return [((table, index), said) for index, said in enumerate(lines)]


def _section(plan: Plan, index: int, system: units.System) -> str:
    section, inside = plan.sections[index], plan.along.in_sections[index]
    if [layer.name for layer in inside.layers] != [layer.name for layer in plan.layers]:
        said = [words.layers(inside, system)]
    else:
        said = [
            f"{new.name} {words.given(new.thickness, 'thickness', system)}"
            if new.thickness != old.thickness
            else f"{new.name} changed"
            for old, new in zip(plan.layers, inside.layers, strict=True)
            if new != old
        ]
    said += ["own rules"] if inside.accept != plan.accept else []
    place = ", ".join(filter(None, [section.name, section.extent(system)]))
    return words.line(f"{place}: {', '.join(said) or 'as the rest of the road'}")


def _core_file(plan: Plan) -> list[str]:
    if not plan.thicknesses or not plan.thicknesses.file:
        return []
    name = words.file_name(Path(plan.thicknesses.file), 44)
    if plan.along.lacks_its_file or plan.along.table is None:
        return [f"{name}: the file is missing"]
    places = words.counted(len({each[:2] for each in plan.along.table.measurements}), "place")
    return [f"{name}: {places}" if plan.along.path else f"{name}: {places}, as kept in the survey file"]


def _core(core: road_editing.Cored, system: units.System) -> str:
    place = words.distance(core.chainage, system) + (f", lane {core.lane}" if core.lane else "")
    said = ", ".join(
        f"{name} {units.text(value, 'thickness', system)}" for name, value in core.thicknesses.items()
    )
    origin = "" if core.typed is None else " (typed)"
    return f"{words.line(place):<14} {words.line(said) + origin if said else 'left out of the file'}"


def _layer(layer: PlannedLayer, is_last: bool, system: units.System) -> str:
    name = next((name for name in STIFFNESS_KEYS if name in layer.properties), "delta")
    stiffness = f"{name} " * (name != "modulus") + words.given(
        layer.properties[name], SCALES[name].kind, system
    )
    thickness = words.given(layer.thickness, "thickness", system) or (
        "half-space" if is_last else "from the cores"
    )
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
