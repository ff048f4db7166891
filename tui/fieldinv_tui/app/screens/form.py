"""A few named fields. What is wrong with them is said in the form, and nothing typed is lost."""

from collections.abc import Callable, Sequence
from string import ascii_letters
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.reactive import reactive
from textual.widgets import Input, Static

from fieldinv._base.errors import FieldinvError
from fieldinv_tui.app import words
from fieldinv_tui.app.screens.dialogs import Action, Dialog, Words
from fieldinv_tui.app.typed import Field, FieldError, Follow


class _Choice(Static, can_focus=True):
    value = reactive("")

    def __init__(self, field: Field) -> None:
        super().__init__(classes="field", markup=False)
        self.value = field.value

    def render(self) -> Text:
        return Text(f"◄ {words.line(self.value) or 'not set'} ►", no_wrap=True, overflow="ellipsis")


class Form(Dialog):
    """Enter goes to the next field, and saves from the last."""

    BINDINGS: ClassVar[list[BindingType]] = [
        # With priority, a move is made before the next key of a burst is handed to a field.
        Binding("enter", "enter", priority=True),
        Binding("ctrl+s", "save", priority=True),
        Binding("down,tab", "move(1)", priority=True),
        Binding("up,shift+tab", "move(-1)", priority=True),
        Binding("left", "step(-1)", priority=True),
        Binding("right", "step(1)", priority=True),
        *(Binding(letter, f"pick('{letter}')", priority=True) for letter in ascii_letters),
    ]

    def __init__(
        self,
        heading: str,
        fields: Sequence[Field],
        submit: Callable[[dict[str, str]], Action | None],
        follow: Follow | None = None,
    ) -> None:
        """An error from `submit` keeps the form open. What it returns is called once the form is shut."""
        super().__init__(heading, hint="")
        self._fields, self._submit, self._follow = fields, submit, follow
        self._labels = [Words() for _ in fields]
        self._widgets: list[Input | _Choice] = [
            _Choice(field) if field.choices else Input(field.value, classes="field", compact=True)
            for field in fields
        ]

    def body(self) -> ComposeResult:
        with VerticalScroll(id="fields", can_focus=False):
            for label, widget in zip(self._labels, self._widgets, strict=True):
                yield Horizontal(label, widget, classes="row")
        yield Words(id="advice")
        yield Words(id="error")

    def on_mount(self) -> None:
        self._draw()

    def on_descendant_focus(self) -> None:
        self._draw()

    def on_input_changed(self) -> None:
        self._draw()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action not in ("step", "pick") or bool(self._fields[self._index].choices)

    def action_pick(self, letter: str) -> None:
        """Go to the next choice that begins with it."""
        self._choose([each for each in self._choices_in_turn() if each.lower().startswith(letter.lower())])

    def action_step(self, step: int) -> None:
        others = [each for each in self._choices_in_turn() if each != self._widgets[self._index].value]
        self._choose(others[::step])

    def action_move(self, step: int) -> None:
        self.query_one("#error", Words).show("")
        self.set_focus(self._widgets[(self._index + step) % len(self._widgets)])

    def action_enter(self) -> None:
        if self._index == len(self._widgets) - 1:
            self.action_save()
        else:
            self.action_move(1)

    def action_save(self) -> None:
        # Text that was typed in the same burst is still waiting in the field's own queue.
        self._widgets[self._index].call_later(self.call_later, self._save)

    @property
    def _index(self) -> int:
        return next((index for index, each in enumerate(self._widgets) if each is self.focused), 0)

    @property
    def _values(self) -> dict[str, str]:
        return {
            field.name: each.value.strip() for field, each in zip(self._fields, self._widgets, strict=True)
        }

    def _choices_in_turn(self) -> list[str]:
        """From the one after the present choice, round to that."""
        field = self._fields[self._index]
        choices = list(field.choices if field.value in field.choices else [field.value, *field.choices])
        value = self._widgets[self._index].value
        after = choices.index(value) + 1 if value in choices else 0
        return choices[after:] + choices[:after]

    def _choose(self, candidates: list[str]) -> None:
        if candidates:
            self._widgets[self._index].value = candidates[0]
            self._draw()

    def _draw(self) -> None:
        if self._follow:
            self._fields = self._follow(self._values)
        margin = max(len(field.label) for field in self._fields) + 2
        for field, label, widget in zip(self._fields, self._labels, self._widgets, strict=True):
            label.show(words.line(field.label).ljust(margin))
            if self._follow and field.value != widget.value.strip():
                widget.value = field.value
        field = self._fields[self._index]
        # A mistake takes the place of the advice, so that a long form still fits.
        advice, error = self.query_one("#advice", Words), self.query_one("#error", Words)
        advice.show(field.hint)
        error.display = bool(error.content)
        advice.display = not error.display
        onward = "enter Save" if field is self._fields[-1] else "enter Next field   ctrl+s Save"
        self.query_one("#hint", Words).show(f"{'← → Choose   ' * bool(field.choices)}{onward}   esc Cancel")

    def _save(self) -> None:
        if not self.is_active:
            return
        try:
            then = self._submit(self._values)
        except (ValueError, FieldinvError) as error:
            self.complain(str(error))
            if isinstance(error, FieldError):
                self.set_focus(self._widgets[list(self._values).index(error.field)])
            self._draw()
            return
        self.shut(then)
