"""The frame of every dialog, a message that stays until it is acknowledged, and a list to choose from."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar, Generic, TypeAlias, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import OptionList, Static

from fieldinv_tui.app import words
from fieldinv_tui.app.widgets.label import Label
from fieldinv_tui.printing import plain

Option = TypeVar("Option")
Action: TypeAlias = Callable[[], object]

TEXT_WIDTH = 71
"""Inside a dialog's box, beside its scroll bar."""


class Words(Static):
    """Wrapped, and never read as markup."""

    def __init__(self, text: str = "", id: str | None = None) -> None:
        super().__init__(text, id=id, markup=False)

    def show(self, text: str) -> None:
        if text != self.content:  # any update lays the whole dialog out again
            self.update(text)


class Dialog(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "cancel")]

    def __init__(self, heading: str, hint: str = "↑ ↓ Move   enter Choose   esc Cancel") -> None:
        super().__init__()
        self.heading, self._hint = words.line(heading), hint

    def compose(self) -> ComposeResult:
        with Vertical(id="box"):
            yield Words(self.heading, id="heading")
            yield from self.body()
            yield Words(self._hint, id="hint")

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def complain(self, problem: str) -> None:
        """For a dialog whose body has a line for errors."""
        self.query_one("#error", Words).show(words.sentence(words.line(problem)))

    def action_cancel(self) -> None:
        self.shut(None)

    def shut(self, then: Action | None) -> None:
        """A quick second key may have shut it already, and then the screen beneath must stay."""
        if self.is_active:
            self.dismiss()
            if then:
                then()


class Reading(Dialog):
    """Styled lines, which scroll if they are many."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "cancel")]

    def __init__(self, heading: str, lines: list[Text], hint: str) -> None:
        super().__init__(heading, hint)
        self._lines = lines

    def body(self) -> ComposeResult:
        yield VerticalScroll(Label(), id="text")

    def on_mount(self) -> None:
        self.query_one(Label).show(self._lines)


class Message(Dialog):
    """The space bar does not dismiss it, since that is the key that a crew presses without looking."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "acknowledge")]

    def __init__(self, heading: str, text: str, then: Action | None = None, trouble: bool = True) -> None:
        super().__init__(heading, "enter Yes   esc No" if then else "Press enter to go on")
        self.text, self._then = words.sentence(plain(text)), then
        self.set_class(trouble, "trouble")

    def body(self) -> ComposeResult:
        yield VerticalScroll(Words(self.text), id="text")

    def action_acknowledge(self) -> None:
        self.shut(self._then)


class Chooser(Dialog, Generic[Option]):
    def __init__(
        self,
        heading: str,
        options: Sequence[tuple[str, Option]],
        then: Callable[[Option], object],
        start: int = 0,
    ) -> None:
        super().__init__(heading)
        self._options, self._then, self._start = options, then, start

    def body(self) -> ComposeResult:
        options = OptionList(*(Text(plain(name)) for name, _ in self._options), compact=True)
        options.highlighted = self._start
        yield options

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.shut(partial(self._then, self._options[event.option_index][1]))


def menu(heading: str, options: Sequence[tuple[str, Action]], first: Action = bool) -> Chooser[Action]:
    """A choice of things to do. `first` is done before whichever is chosen."""

    def act(action: Action) -> None:
        first()
        action()

    return Chooser(heading, options, act)
