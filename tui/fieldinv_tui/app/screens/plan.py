"""The plan as a list of layers, rules, sections and cores, each edited in a form."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from rich.text import Text
from textual.widget import Widget

from fieldinv._base import units
from fieldinv._base.errors import PlanError
from fieldinv.analysis.verdict import requirement
from fieldinv.model.plan import Plan, load_plan
from fieldinv.model.plan.layer import SCALES, STIFFNESS_KEYS, PlannedLayer
from fieldinv_tui.app import keys, plan_editing, plan_fields, road_editing, words
from fieldinv_tui.app.plan_fields import Settings
from fieldinv_tui.app.screens import opening, questions
from fieldinv_tui.app.screens.browser import FileBrowser
from fieldinv_tui.app.screens.dialogs import Action, Chooser, Message, menu
from fieldinv_tui.app.screens.page import Page
from fieldinv_tui.app.widgets.label import Label, fitted

Row = tuple[str, int]
"""A table of the plan, and which of them."""

_ADD_RULE, _ADD_PRESET, _ADD_SECTION = 1, 2, 3
"""Places in the list of what can be added."""
_OTHER_LINES = 4
"""The title, the prompt and the keys."""
_OF_THE_WHOLE_ROAD = ("add_section", "add_core", "add_core_file", "open", "save")


class PlanScreen(Page):
    ABOUT = (
        "What is under the wheels, and what would pass. The survey remembers its plan. "
        "Save it as a file to use it for other surveys and with the commands."
    )
    OFFERS = (
        keys.MOVE.here("Choose", "Choose a line"),
        keys.CHOOSE.here("", "Edit the chosen line"),
        keys.NEW.here("Add", "Add a layer, a rule, a section or cores"),
        keys.REMOVE,
        keys.UNDO,
        keys.OPEN.here("Open", "Open a plan file"),
        keys.SAVE.here("Save", "Save the plan as a file"),
        keys.ADVANCE.here("", "Use this plan, and go back"),
        keys.BACK.here("", "Go back without the changes"),
        keys.unbound("add_layer", "Add a layer above the chosen one"),
        keys.unbound("add_rule", "Add an acceptance rule"),
        keys.unbound("add_section", "Add a section: a stretch with another structure"),
        keys.unbound("add_core", "Add a core"),
        keys.unbound("add_core_file", "Add a file of cores or radar"),
        keys.unbound("preset", "Start from the layers of a common pavement"),
    )

    def __init__(self, plan: Plan, use: Callable[[Plan], object], section: str = "") -> None:
        """`use` is given the plan, if it was changed, once the screen has closed.

        With a section's name, the screen holds only that section's layers and rules.
        """
        super().__init__()
        self._use = use
        self._plans, self._cursor, self._section = [plan], 0, section

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return not (self._section and action in _OF_THE_WHOLE_ROAD)

    def has_unkept_changes(self) -> bool:
        return len(self._plans) > 1

    @property
    def plan(self) -> Plan:
        return self._plans[-1]

    def body(self) -> Iterable[Widget]:
        yield Label(id="parts")

    def heading(self) -> str:
        return f"Section {words.line(self._section)}" if self._section else f"Plan ({self.plan.test})"

    def prompt(self) -> Text:
        done = "Keep these changes" if self._section else "Use this plan"
        edit = "Edit this line" if self._row[0] != "add" else "Add one"
        if not self.has_unkept_changes():
            return self.offer("ENTER", edit) + self.offer("ESC", "Back")
        return self.offer("SPACE", done) + self.offer("ENTER", edit) + self.offer("ESC", "Cancel")

    def draw(self) -> None:
        (width, height), palette, chosen = self.size, self.look.palette, self._row
        lines, at = list[Text](), 0
        for heading, rows in self._groups():
            lines += [*([Text()] if lines else []), Text.assemble("  ", (heading, "bold underline"))]
            for row, said in rows:
                if row == chosen:
                    at = len(lines)
                    lines.append(fitted(f"► {said}", width, f"bold on {palette.shade}"))
                else:
                    lines.append(Text(f"  {said}", palette.muted if row[0] == "add" else ""))
        room = height - _OTHER_LINES
        first = max(0, min(at + 2 - room, len(lines) - room))
        shown = lines[first : first + room]
        if first + room < len(lines):
            shown[-1] = Text("  ↓ more", palette.muted)
        self.label("parts").show(fitted(line, width) for line in shown)

    def action_back(self) -> None:
        if self.has_unkept_changes():
            said = "They are not in use yet. To use them, press esc and then the space bar."
            self.app.push_screen(Message("Drop your changes?", said, self.close, trouble=False))
        else:
            self.close()

    def action_advance(self) -> None:
        if self.is_active:
            self.close()
            if self.has_unkept_changes():
                self._use(self.plan)

    def action_move(self, step: int) -> None:
        count = len(self._rows)
        row = min(self._cursor, count - 1) + step
        self._cursor = row % count if abs(step) == 1 else min(max(row, 0), count - 1)
        self.redraw()

    def action_choose(self) -> None:
        (name, index), plan, system = self._row, self.plan, self.look.system
        if name == "layer":
            self._ask(plan_editing.layer(plan, index, False, system))
        elif name == "accept":
            self._ask(plan_editing.rule(plan, index, system))
        elif name == "section":
            part = road_editing.section(plan, index, system)
            options: list[tuple[str, Action]] = [
                ("Its name, place and thicknesses", partial(self._ask, part)),
                ("Its own layers and rules", partial(self._open_section, index)),
            ]
            self.app.push_screen(menu(f"Section {plan.sections[index].title(system)}", options))
        elif name == "core":
            self._ask(road_editing.core(plan, road_editing.cores(plan)[index], system))
        elif name == "thicknesses":
            self._ask(road_editing.file(plan, system))
        elif name == "settings":
            self._ask(plan_editing.settings(plan, plan_fields.settings(plan)[index], system))
        else:
            self.action_new()

    def action_new(self) -> None:
        """It starts at the kind of thing that an empty heading lacks."""
        options: list[tuple[str, Action]] = [
            ("A layer, above the chosen one", self.action_add_layer),
            ("An acceptance rule", self.action_add_rule),
            ("The layers of a common pavement, in place of these", self.action_preset),
            ("A section: a stretch with another structure", self.action_add_section),
            ("A core", self.action_add_core),
            ("A file of cores or radar", self.action_add_core_file),
        ]
        name, index = self._row
        offered = options[:_ADD_SECTION] if self._section else options
        self.app.push_screen(Chooser("Add", offered, lambda add: add(), index if name == "add" else 0))

    def action_add_layer(self) -> None:
        name, index = self._row
        index = index if name == "layer" else max(len(self.plan.layers) - 1, 0)
        self._ask(plan_editing.layer(self.plan, index, True, self.look.system))

    def action_add_rule(self) -> None:
        self._ask(plan_editing.rule(self.plan, None, self.look.system))

    def action_add_section(self) -> None:
        self._ask(road_editing.section(self.plan, None, self.look.system))

    def _open_section(self, index: int) -> None:
        plan = self.plan

        def edited(inside: Plan) -> None:
            self._try(partial(road_editing.with_inside, plan, index, inside))

        title = plan.sections[index].title(self.look.system)
        self.app.push_screen(PlanScreen(road_editing.inside(plan, index), edited, title))

    def action_add_core(self) -> None:
        self._ask(road_editing.core(self.plan, None, self.look.system))

    def action_add_core_file(self) -> None:
        def chosen(path: Path) -> Action:
            return partial(self._ask, road_editing.file(self.plan, self.look.system, path))

        self.app.push_screen(FileBrowser("Choose a file of cores", chosen))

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
        def use(name: str) -> None:
            self._try(
                partial(plan_editing.with_layers, self.plan, plan_editing.preset(name, self.look.system))
            )

        self.app.push_screen(Chooser("Start from", [(name, name) for name in plan_editing.STRUCTURES], use))

    def action_open(self) -> None:
        def load(path: Path) -> None:
            plan = load_plan(path)
            self._vet(plan)
            self._change(plan)

        self.app.push_screen(FileBrowser("Open a plan", load, ".toml"))

    def action_save(self) -> None:
        opening.save_plan(self.host, self.plan, "plan.toml")

    def action_undo(self) -> None:
        self._plans = self._plans[:-1] or self._plans
        self.redraw()

    @property
    def _rows(self) -> list[Row]:
        return [row for _, rows in self._groups() for row, _ in rows]

    @property
    def _row(self) -> Row:
        rows = self._rows
        return rows[min(self._cursor, len(rows) - 1)]

    def _ask(self, part: plan_editing.Part) -> None:
        self.app.push_screen(questions.plan_part(part, self.plan.source, self._vet, self._change))

    def _try(self, change: Callable[[], Plan]) -> None:
        try:
            self._vet(plan := change())
        except PlanError as error:
            self.host.fail(str(error))
        else:
            self._change(plan)

    def _vet(self, plan: Plan) -> None:
        if not self._section:  # a section's changes are judged with the rest, once they are kept
            self.workspace.vet(plan)
            plan.along.check_cores()

    def _change(self, plan: Plan) -> None:
        self._plans.append(plan)
        self.redraw()

    def _groups(self) -> list[tuple[str, list[tuple[Row, str]]]]:
        plan, system = self.plan, self.look.system
        rules = [
            f"{words.quantity(limit.quantity, system)} {requirement(limit, system)}, "
            f"{100 * rule.probability:g} % sure"
            for limit, rule in zip(plan.limits, plan.accept, strict=True)
        ]
        layers = [_layer(layer, layer is plan.layers[-1], system) for layer in plan.layers]
        structure = [
            (
                f"{'Layer':<14} {'Material':<11} {'Thickness':<20} Stiffness",
                _numbered("layer", layers) or [(("add", _ADD_PRESET), "no layers")],
            ),
            ("To pass", _numbered("accept", rules) or [(("add", _ADD_RULE), "no acceptance rule")]),
        ]
        if self._section:
            return structure
        along = [
            *_numbered("section", [_section(plan, index, system) for index in range(len(plan.sections))]),
            *_numbered("thicknesses", _core_file(plan)),
            *_numbered("core", [_core(each, system) for each in road_editing.cores(plan)]),
        ]
        settings = [
            f"{group.heading:<14} " + words.line(_settings(plan, group, system))
            for group in plan_fields.settings(plan)
        ]
        along = along or [(("add", _ADD_SECTION), "none: the road is the same all along")]
        return [*structure, ("Settings", _numbered("settings", settings)), ("Sections and cores", along)]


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
    place = units.chainage(core.chainage, system) + (f", lane {core.lane}" if core.lane else "")
    said = ", ".join(
        f"{name} {units.text(value, 'thickness', system)}" for name, value in core.thicknesses.items()
    )
    origin = "" if core.typed is None else " (typed)"
    return f"{words.line(place):<14} {words.line(said) + origin if said else 'left out of the file'}"


def _layer(layer: PlannedLayer, is_last: bool, system: units.System) -> str:
    name = next((name for name in STIFFNESS_KEYS if name in layer.properties), "delta")
    stiffness = words.given(layer.properties[name], SCALES[name].kind, system)
    stiffness = stiffness if name == "modulus" else f"{name} {stiffness}"
    if layer.stress_dependent is not None:
        stiffness += ", by stress" if layer.stress_dependent else ", linear"
    thickness = words.given(layer.thickness, "thickness", system)
    if is_last and thickness:
        thickness += " on rock"
    elif is_last:
        thickness = "unknown below" if layer.changes_with_depth else "the same below"
    thickness = thickness or "from the cores"
    return (
        f"{words.sentence(words.line(layer.name)):<14} {layer.material or '':<11} {thickness:<20} {stiffness}"
    )


def _settings(plan: Plan, group: Settings, system: units.System) -> str:
    """The sequence is given whole, with its defaults, since the crew will be asked to follow it."""
    if group.heading != "Sequence":
        return plan_editing.summary(plan, group, system)
    sequence = plan.sequence
    repeats = f"{sequence.repeats} repeats" if sequence.repeats else "the usual repeats"
    loads = ", ".join(units.text(load, "load", system) for load in sequence.loads)
    drops = f"{words.counted(sequence.seating, 'seating drop')}, {repeats} at {loads}"
    spacing = words.distance(sequence.spacing, system)
    lane = f"lane {sequence.lane}; " if sequence.lane else ""
    return f"{lane}{drops if plan.test == 'fwd' else repeats}; every {spacing}"
