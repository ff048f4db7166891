"""A few named fields. What is wrong with them is said in the form, and nothing typed is lost."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Input, Static

from fieldinv._base.errors import FieldinvError
from fieldinv_tui.app import words
from fieldinv_tui.app.screens.dialogs import Action, Dialog, Words
from fieldinv_tui.app.typed import Field


class _Choice(Static, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("left", "step(-1)"), Binding("right", "step(1)")]

    def __init__(self, field: Field) -> None:
        super().__init__(classes="field", markup=False)
        self._choices = list(field.choices if field.value in field.choices else [field.value, *field.choices])
        self.value = field.value

    def render(self) -> Text:
        return Text(f"◄ {words.line(self.value) or 'not set'} ►")

    def action_step(self, step: int) -> None:
        self.value = self._choices[(self._choices.index(self.value) + step) % len(self._choices)]
        self.refresh()


class Form(Dialog):
    """Enter goes to the next field, and saves from the last."""

    BINDINGS: ClassVar[list[BindingType]] = [
        # With priority, a move is made before the next key of a burst is handed to a field.
        Binding("enter", "enter", priority=True),
        Binding("ctrl+s", "save", priority=True),
        Binding("down,tab", "move(1)", priority=True),
        Binding("up,shift+tab", "move(-1)", priority=True),
    ]

    def __init__(
        self, heading: str, fields: Sequence[Field], submit: Callable[[dict[str, str]], Action | None]
    ) -> None:
        """An error from `submit` keeps the form open. What it returns is called once the form is shut."""
        super().__init__(heading, hint="")
        self._fields, self._submit = fields, submit
        self._widgets: list[Input | _Choice] = [
            _Choice(field) if field.choices else Input(field.value, classes="field", compact=True)
            for field in fields
        ]

    def body(self) -> ComposeResult:
        margin = max(len(field.label) for field in self._fields) + 2
        with VerticalScroll(id="fields", can_focus=False):
            for field, widget in zip(self._fields, self._widgets, strict=True):
                yield Horizontal(Words(field.label.ljust(margin)), widget, classes="row")
        yield Words(id="advice")
        yield Words(id="error")

    def on_descendant_focus(self) -> None:
        self.query_one("#advice", Words).update(Text(self._fields[self._index].hint))
        is_last = self._index == len(self._fields) - 1
        onward = "enter Save" if is_last else "enter Next field   ctrl+s Save"
        choices = "← → Choose   " if self._fields[self._index].choices else ""
        self.query_one("#hint", Words).update(Text(f"{choices}{onward}   esc Cancel"))

    def action_move(self, step: int) -> None:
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

    def _save(self) -> None:
        if not self.is_active:
            return
        values = zip(self._fields, self._widgets, strict=True)
        try:
            then = self._submit({field.name: widget.value.strip() for field, widget in values})
        except (ValueError, FieldinvError) as error:
            self.complain(str(error))
            return
        self.shut(then)
