"""What every full screen has: a title, a line that says what to do next, and its keys."""

from collections.abc import Iterable
from typing import Any, ClassVar, Protocol, cast

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import Screen
from textual.widget import Widget

from fieldinv_tui.app.analyses import Analyses
from fieldinv_tui.app.host import Host
from fieldinv_tui.app.jobs import Jobs
from fieldinv_tui.app.look import Look
from fieldinv_tui.app.widgets import strips
from fieldinv_tui.app.widgets.label import Label, spread
from fieldinv_tui.app.workspace import Workspace


def key(
    keys: str, action: str, name: str, meaning: str, shown: str | None = None, footer: bool = True
) -> Binding:
    """A key with its name in the footer and its meaning on the help screen."""
    return Binding(keys, action, name, show=footer, key_display=shown, tooltip=meaning)


class PageHost(Host, Protocol):
    """The state that every page shows."""

    workspace: Workspace
    look: Look
    jobs: Jobs
    analyses: Analyses
    remark: str


class Page(Screen[Any], inherit_bindings=False):
    ABOUT: ClassVar[str] = ""
    """What the help screen says of it."""
    CANCELS: ClassVar[dict[str, str]] = {"analysis": "esc"}
    """The key that cancels the work of each lane."""
    BINDINGS: ClassVar[list[BindingType]] = [
        key("escape", "back", "Back", "Cancel the work in hand, or else go back", "esc", footer=False),
        key("u", "app.switch_units", "Units", "Metric or US units"),
        key("d", "app.switch_theme", "Dark", "The light theme for sunlight, or the dark one"),
        key(
            "full_stop",
            "app.switch_dots",
            "Dots",
            "Draw lines in blocks, if the font has no dots",
            ".",
            False,
        ),
        key("question_mark,f1,h", "app.help", "Help", "This screen", "?"),
        key("q,ctrl+c", "app.quit", "Quit", "Quit; every record is already in the file"),
    ]
    AUTO_FOCUS = ""
    _compiling = False

    @property
    def host(self) -> PageHost:
        return cast(PageHost, self.app)

    @property
    def jobs(self) -> Jobs:
        return self.host.jobs

    @property
    def workspace(self) -> Workspace:
        return self.host.workspace

    @property
    def look(self) -> Look:
        return self.host.look

    def compose(self) -> ComposeResult:
        yield Label(id="title")
        yield from self.body()
        yield Label(id="prompt")
        yield Label(id="keys")

    def body(self) -> Iterable[Widget]:
        raise NotImplementedError

    def heading(self) -> str:
        raise NotImplementedError

    def draw(self) -> None:
        """Show the present state in the body."""
        raise NotImplementedError

    def prompt(self) -> Text:
        """What the operator would do next."""
        return Text()

    def simulated(self) -> bool:
        return self.workspace.simulated

    def reload(self) -> None:
        """The store has changed."""

    def plan_changed(self) -> None:
        """The user has edited the plan."""

    def on_mount(self) -> None:
        self.set_interval(0.1, self._draw_progress)

    def on_resize(self) -> None:
        self.redraw()

    def on_screen_resume(self) -> None:
        self.redraw()

    def label(self, name: str) -> Label:
        return self.query_one(f"#{name}", Label)

    def redraw(self) -> None:
        width, palette, workspace = self.size.width, self.look.palette, self.workspace
        if not self._showable:
            return
        file = workspace.store.path if workspace.store else workspace.db
        self.label("title").show(strips.title(self.heading(), self.simulated(), file, width, palette))
        shown = [(each.key, each.description) for each in self.keys() if each.show]
        self.label("keys").show(strips.keys(shown, width, palette))
        self.draw()
        self._draw_prompt()

    def keys(self) -> list[Binding]:
        """Those that work now, the screen's own first, each under the name that is shown for it."""
        kinds = [kind for kind in type(self).__mro__ if issubclass(kind, Page)]
        found: dict[str, Binding] = {}
        for binding in (each for kind in kinds for each in vars(kind).get("BINDINGS", ())):
            if binding.tooltip and self.check_action(binding.action.partition("(")[0], ()):
                name = binding.key_display or binding.key.split(",")[0]
                found.setdefault(name, binding.with_key(name))
        return sorted(found.values(), key=lambda binding: binding.action.startswith("app."))

    def action_back(self) -> None:
        """Stop the nearest work in hand, or else leave."""
        if self.jobs.cancel("device") or self.jobs.cancel("analysis"):
            self.redraw()
        else:
            self.leave()

    def leave(self) -> None:
        self.host.go_home()

    @property
    def _showable(self) -> bool:
        """News from a job may come before the widgets are there, or after they have gone."""
        return (
            self.is_mounted and self.app.is_running and self in self.app.screen_stack and self.size.width > 0
        )

    def _draw_progress(self) -> None:
        if self.jobs.active and self._showable and self.is_active:
            was, self._compiling = self._compiling, self.jobs.compiling is not None
            (self._draw_prompt if was == self._compiling else self.redraw)()

    def _draw_prompt(self) -> None:
        jobs, palette = self.jobs, self.look.palette
        left, right = self.prompt(), Text()
        if self.host.remark:
            left = Text(f" {self.host.remark}", f"bold {palette.accent}")
        if busy := self.jobs.compiling or next(iter(jobs.within("analysis", "store", "background")), None):
            right = strips.working(busy, palette, brief=bool(left) and self.size.width < 120)
            if busy.label and busy.lane in self.CANCELS:
                right.append(f"{self.CANCELS[busy.lane]} cancels ", palette.muted)
        if not left:
            left, right = right, left
        self.label("prompt").show(spread(left, right, self.size.width))
