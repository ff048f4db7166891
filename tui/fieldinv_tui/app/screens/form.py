"""A few named fields. What is wrong with them is said in the form, and nothing typed is lost."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Input, Static

from fieldinv._base.errors import FieldinvError
from fieldinv_tui.app import words
from fieldinv_tui.app.screens.dialogs import Dialog, Words
from fieldinv_tui.app.typed import Field


class _Choice(Static, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("left", "step(-1)"), Binding("right,space", "step(1)")]

    def __init__(self, field: Field) -> None:
        super().__init__(id=field.name, classes="field", markup=False)
        self._choices = list(field.choices if field.value in field.choices else [field.value, *field.choices])
        self.value = field.value

    def render(self) -> Text:
        return Text(f"◄ {words.line(self.value) or 'none'} ►")

    def action_step(self, step: int) -> None:
        self.value = self._choices[(self._choices.index(self.value) + step) % len(self._choices)]
        self.refresh()


class Form(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [
        # In a burst of keys, enter must wait its turn behind the text, and a move must come before the next.
        Binding("enter", "submit"),
        Binding("down,tab", "step(1)", priority=True),
        Binding("up,shift+tab", "step(-1)", priority=True),
    ]

    def __init__(
        self,
        heading: str,
        fields: Sequence[Field],
        submit: Callable[[dict[str, str]], Callable[[], object] | None],
    ) -> None:
        """An error from `submit` keeps the form open. What it returns is called once the form is shut."""
        super().__init__(heading)
        self._fields, self._submit = fields, submit

    def compose(self) -> ComposeResult:
        margin = max(len(field.label) for field in self._fields) + 2
        with Vertical(id="box"):
            yield Words(self.heading, id="heading")
            for field in self._fields:
                with Horizontal(classes="row"):
                    yield Words(field.label.ljust(margin))
                    if field.choices:
                        yield _Choice(field)
                    else:
                        yield Input(field.value, id=field.name, classes="field", compact=True)
            yield Words(id="advice")
            yield Words(id="error")
            yield Words("↑ ↓ Field   " * (len(self._fields) > 1) + "enter Done   esc Cancel", id="hint")

    def on_descendant_focus(self) -> None:
        hints = (field.hint for field in self._fields if self.focused and field.name == self.focused.id)
        self.query_one("#advice", Words).update(Text(next(hints, "")))

    def action_step(self, step: int) -> None:
        (self.focus_next if step > 0 else self.focus_previous)()

    def on_input_submitted(self) -> None:
        self.action_submit()

    def action_submit(self) -> None:
        fields = (field for field in self.query(".field") if isinstance(field, Input | _Choice))
        try:
            then = self._submit({str(field.id): field.value.strip() for field in fields})
        except (ValueError, FieldinvError) as error:
            self.query_one("#error", Words).update(Text(words.sentence(words.line(str(error)))))
            return
        self.shut(then)
