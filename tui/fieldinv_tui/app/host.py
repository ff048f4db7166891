"""What screens and background work may ask of the app, so that none of them imports it."""

from collections.abc import Callable
from typing import Any, Protocol

from textual.screen import Screen

from fieldinv.model.plan import Plan


class Notices(Protocol):
    """Telling the operator."""

    def say(self, remark: str) -> None:
        """Show a passing remark in place of the prompt."""

    def tell(self, heading: str, message: str) -> None:
        """Show news that is too long to pass, until it is acknowledged."""

    def fail(self, message: str) -> None:
        """Ring the bell, and show what went wrong until it is acknowledged."""

    def stored(self, remark: str = "") -> None:
        """Have the screens read the store again, because it has changed."""


class Host(Notices, Protocol):
    """Going from one screen, survey or plan to another."""

    def push_screen(self, screen: Screen[Any]) -> object: ...

    def go_home(self) -> None:
        """Show the station that is being measured, or else the set-up."""

    def action_show_survey(self) -> None: ...

    def action_show_setup(self) -> None: ...

    def action_edit_plan(self) -> None: ...

    def measure(self, job: Plan | None = None, otherwise: Callable[[], object] = ...) -> None:
        """Go on with the survey, or begin the job that a plan names. `otherwise` is done if that fails."""

    def reopen(self, change: Callable[[], object], then: Callable[[], object], label: str = ...) -> None:
        """Change the survey, the file or the rig, unless work is in hand."""

    def use_plan(self, plan: Plan, chosen: bool = True, analyse: bool = False) -> None:
        """Put a plan in force, and tell the page if that can change an answer, or if it must `analyse`.

        `chosen` marks it as the user's own, to be kept for the next survey too.
        """
