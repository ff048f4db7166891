"""What every full screen has: a title, a line that says what to do next, and its keys."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, ClassVar, Protocol, cast

from rich.text import Text
from textual.app import ComposeResult
from textual.screen import Screen
from textual.widget import Widget

from fieldinv.model.plan import Plan
from fieldinv_tui.app import keys
from fieldinv_tui.app.analyses import Analyses, Notices
from fieldinv_tui.app.jobs import Jobs
from fieldinv_tui.app.keys import Command
from fieldinv_tui.app.look import Look, Palette
from fieldinv_tui.app.screens.dialogs import TEXT_WIDTH, Reading
from fieldinv_tui.app.screens.finder import CommandPalette
from fieldinv_tui.app.widgets import strips
from fieldinv_tui.app.widgets.label import Label, hanging, spread
from fieldinv_tui.app.workspace import Workspace

_VERDICTS = {
    "go": "Every acceptance rule holds, with the probability that the plan asks for.",
    "no-go": "A rule is broken, with that probability.",
    "unsure": "It is too close to call, or the model does not fit. Read the reason.",
    "retest": "A check failed. Do what its message says, then drop again.",
}


def _help(about: str, commands: Sequence[Command], palette: Palette) -> Reading:
    lines = [*hanging(Text(), about, TEXT_WIDTH), Text()]
    for command in (each for each in commands if each.key):
        key = Text(f"{command.key:>7}  ", f"bold {palette.accent}")
        lines += hanging(key, command.meaning, TEXT_WIDTH)
    lines.append(Text())
    for verdict, meaning in _VERDICTS.items():
        word = Text.assemble((f" {verdict.upper():>6} ", palette.filled(verdict)), " ")
        lines += hanging(word, meaning, TEXT_WIDTH)
    return Reading("Help", lines, "↑ ↓ More   esc Back")


_ON_EVERY_PAGE = (keys.BACK, keys.UNITS, keys.THEME, keys.DOTS, keys.PALETTE, keys.HELP, keys.QUIT)


class PageHost(Notices, Protocol):
    """What the screens know of the app, so that none of them imports it."""

    workspace: Workspace
    look: Look
    jobs: Jobs
    analyses: Analyses
    remark: str

    def push_screen(self, screen: Screen[Any]) -> object: ...

    def go_home(self) -> None:
        """Show the station that is being measured, or else the set-up."""

    def action_show_survey(self) -> None: ...

    def action_show_setup(self) -> None: ...

    def action_edit_plan(self) -> None: ...

    def measure(self, job: Plan | None = None, otherwise: Callable[[], object] = ...) -> None:
        """Go on with the survey, or begin the job that a plan names. `otherwise` is done if that fails."""

    def reopen(self, change: Callable[[], object], then: Callable[[Any], object], label: str = ...) -> None:
        """Change the survey, the file or the rig, unless work is in hand. `then` gets what that returns."""

    def use_plan(self, plan: Plan, chosen: bool = True, analyse: bool = False) -> None:
        """Put a plan in force, and tell the page if that can change an answer, or if it must `analyse`.

        `chosen` marks it as the user's own, to be kept for the next survey too.
        """


class Page(Screen[Any], inherit_bindings=False):
    ABOUT: ClassVar[str] = ""
    """What the help says of it."""
    OFFERS: ClassVar[tuple[Command, ...]] = ()
    """Its commands, beside those of every page. They are its only keys."""
    CANCELS: ClassVar[dict[str, str]] = {"analysis": "esc"}
    """The key that cancels the work of each lane."""
    AUTO_FOCUS = ""
    _compiling = False

    def __init_subclass__(cls) -> None:
        cls.BINDINGS = [binding for each in cls.offered() for binding in each.bindings()]
        super().__init_subclass__(inherit_bindings=False)

    @classmethod
    def offered(cls) -> list[Command]:
        """Each command once, as the page first words it."""
        found: dict[str, Command] = {}
        for command in (*cls.OFFERS, *_ON_EVERY_PAGE):
            found.setdefault(command.action, command)
        return list(found.values())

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

    def has_unkept_changes(self) -> bool:
        """Whether quitting now would lose something that was typed."""
        return False

    def reload(self) -> None:
        """The page has opened, or the store has changed."""

    def plan_changed(self) -> None:
        """The user has edited the plan in a way that can change an answer."""

    def on_mount(self) -> None:
        self.reload()
        self.set_interval(0.1, self._draw_progress)

    def on_resize(self) -> None:
        self.redraw()

    def on_screen_resume(self) -> None:
        self.redraw()

    def label(self, name: str) -> Label:
        return self.query_one(f"#{name}", Label)

    def offer(self, key: str, action: str) -> Text:
        """A part of the prompt."""
        return Text.assemble((f" {key} ", self.look.palette.filled("accent")), (f" {action}  ", "bold"))

    def redraw(self) -> None:
        if self._showable:
            self.label("title").show(self.title_line())
            self.label("keys").show(self.key_lines())
            self.draw()
            self._draw_prompt()

    def title_line(self) -> Text:
        file = self.workspace.store.path if self.workspace.store else self.workspace.db
        return strips.title(self.heading(), self.simulated(), file, self.size.width, self.look.palette)

    def key_lines(self) -> list[Text]:
        shown = [(each.key, each.name) for each in self.commands() if each.name]
        return strips.keys(shown, self.size.width, self.look.palette)

    def commands(self) -> list[Command]:
        """Those that work now."""
        return [each for each in self.offered() if self.check_action(each.action, ())]

    def action_back(self) -> None:
        """Stop the nearest work in hand, or else leave."""
        if self.jobs.cancel("device") or self.jobs.cancel("analysis"):
            self.redraw()
        else:
            self.leave()

    def action_help(self) -> None:
        self.app.push_screen(_help(self.ABOUT, self.commands(), self.look.palette))

    def action_palette(self) -> None:
        def run(command: Command) -> None:
            self.app.call_later(partial(self.run_action, command.action))

        self.app.push_screen(CommandPalette([each for each in self.commands() if each.in_palette], run))

    def leave(self) -> None:
        self.close()

    def close(self, result: object = None) -> None:
        """Go back to the page beneath, unless a quick second key has done so already."""
        if self.is_active:
            self.dismiss(result)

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
        jobs, palette, width = self.jobs, self.look.palette, self.size.width
        lines, progress = [self.prompt()], Text()
        if busy := jobs.compiling or next(iter(jobs.within("analysis", "store", "background")), None):
            progress = strips.working(busy, palette)
            if busy.label and busy.lane in self.CANCELS and not jobs.within("device"):
                progress.append(f"{self.CANCELS[busy.lane]} cancels ", palette.muted)
        if self.host.remark:
            room = width - progress.cell_len - 1
            lines = hanging(Text(" "), self.host.remark, room, f"bold {palette.accent}")
        *first, last = lines
        self.label("prompt").show([*first, spread(last, progress, width) if last else progress])
