"""A list that narrows as one types, and the command palette that is made of it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar, Generic, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input, OptionList

from fieldinv_tui.app import words
from fieldinv_tui.app.keys import Command
from fieldinv_tui.app.screens.dialogs import TEXT_WIDTH, Dialog, Words
from fieldinv_tui.app.widgets.label import spread

Item = TypeVar("Item")


class Finder(Dialog, Generic[Item]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(key, f"move({step})")
        for key, step in (("up", -1), ("down", 1), ("pageup", -10), ("pagedown", 10))
    ]
    ASKS: ClassVar[str]
    """What to type."""

    def __init__(self, heading: str) -> None:
        super().__init__(heading)
        self._items: list[Item] = []
        self._listed_for: str | None = None

    def matches(self, text: str) -> list[tuple[Text, Item]]:
        """The lines to list for what has been typed, the likeliest first."""
        raise NotImplementedError

    def take(self, item: Item) -> None:
        raise NotImplementedError

    def body(self) -> ComposeResult:
        options = OptionList(compact=True)
        options.can_focus = False
        yield Input(classes="field", compact=True, placeholder=self.ASKS)
        yield options
        yield Words(id="error")

    def on_mount(self) -> None:
        self.relist()

    def relist(self) -> None:
        text, options = self.query_one(Input).value, self.query_one(OptionList)
        if text != self._listed_for:
            found, self._listed_for = self.matches(text.strip()), text
            self._items = [item for _, item in found]
            options.set_options(line for line, _ in found)
            options.highlighted = 0 if found else None
            self.complain("" if found else "Nothing matches what you have typed.")

    def start_afresh(self) -> None:
        self.query_one(Input).value, self._listed_for = "", None
        self.relist()

    def action_move(self, step: int) -> None:
        self.relist()
        options = self.query_one(OptionList)
        if options.highlighted is not None:
            options.highlighted = min(max(options.highlighted + step, 0), len(self._items) - 1)

    def on_input_changed(self) -> None:
        self.relist()

    def on_input_submitted(self) -> None:
        self.relist()
        if (index := self.query_one(OptionList).highlighted) is not None:
            self.take(self._items[index])

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.take(self._items[event.option_index])


class Phrase(Finder[str]):
    """A few words, picked from a short list or typed."""

    ASKS = "Pick one, or type your own words"

    def __init__(self, heading: str, usual: Sequence[str], then: Callable[[str], object]) -> None:
        super().__init__(heading)
        self._usual, self._then = usual, then

    def matches(self, text: str) -> list[tuple[Text, str]]:
        found = [text, *(each for each in self._usual if text.lower() in each.lower())]
        return [(Text(words.line(each)), each) for each in dict.fromkeys(found) if each]

    def take(self, item: str) -> None:
        self.shut(partial(self._then, item))


class CommandPalette(Finder[Command]):
    """Textual's own palette searches loosely and in the background. A crew that typed "report" and enter
    quickly could then get "repeat", which rejects a drop.
    """

    ASKS = "Type a word, such as report"

    def __init__(self, commands: Sequence[Command], run: Callable[[Command], object]) -> None:
        super().__init__("Commands")
        # Those without a key come first: this is the only way to them, and none changes a record unasked.
        self._commands, self._run = sorted(commands, key=lambda each: bool(each.key)), run

    def matches(self, text: str) -> list[tuple[Text, Command]]:
        return [
            (spread(Text(each.meaning), Text(f" {each.key}", "bold"), TEXT_WIDTH), each)
            for each in self._commands
            if all(word in f"{each.meaning} {each.name}".lower() for word in text.lower().split())
        ]

    def take(self, item: Command) -> None:
        self.shut(partial(self._run, item))
