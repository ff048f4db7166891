"""A table before it is imported: a grid with each column's role and unit, and the reader's questions."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

from rich.text import Text
from textual.widget import Widget

from fieldinv.io.readers.grid.table import Column
from fieldinv.io.readers.ledger import Answer, Ledger, Question
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan
from fieldinv_tui.accounts import row_sum
from fieldinv_tui.app import keys, table_answers, words
from fieldinv_tui.app.screens.dialogs import Action, Chooser, menu
from fieldinv_tui.app.screens.page import Page
from fieldinv_tui.app.table_answers import ROLES, Preview
from fieldinv_tui.app.widgets import table_grid
from fieldinv_tui.app.widgets.label import Label, clipped, hanging

_MESSAGE_LINES = 5


class ImportScreen(Page):
    ABOUT = (
        "This is how the table will be read. Nothing is stored until you press space. Your answers become "
        "the plan's [file], and serve the next file of this kind. An open question holds back GO."
    )
    OFFERS = (
        keys.ADVANCE,
        keys.STEP.here("Column", "Choose a column"),
        keys.MOVE.here("Row", "Choose its role, its unit, or a row of the file"),
        keys.CHOOSE.here("Change", "Change the role, the unit, or whether the row counts"),
        keys.VIEW.here("", "Answer the first question; with none, show the next sheet"),
        keys.UNDO.here(""),
        keys.NEW.here("", "Forget the plan's [file], for a table of another kind"),
        keys.SAVE.here("", "Save the plan, with these answers, to a file"),
        keys.BACK.here("Cancel"),
    )

    def __init__(
        self, path: Path, preview: Preview, then: Callable[[Plan], object], save: Callable[[Plan], object]
    ) -> None:
        super().__init__()
        self._path, self._previews, self._then, self._save = path, [preview], then, save
        self._sheet, self._column, self._row = 0, 0, table_grid.ROLE

    @property
    def _preview(self) -> Preview:
        return self._previews[-1]

    @property
    def _ledger(self) -> Ledger:
        ledgers = self._preview.ledgers
        return ledgers[-1 if self._preview.refusal else self._sheet % len(ledgers)]

    @property
    def _chosen(self) -> Column:
        return self._ledger.table.columns[self._column]

    @property
    def _questions(self) -> list[tuple[Finding, Question]]:
        asked = {
            each: question for ledger in self._preview.ledgers for each, question in ledger.questions.items()
        }
        return [(finding, question) for finding, question in asked.items() if question.answers]

    def body(self) -> Iterable[Widget]:
        return Label(id="parts"), Label(id="asked")

    def heading(self) -> str:
        return f"Import {words.line(self._path.name)}"

    def simulated(self) -> bool:
        return False  # the mark is the rig's, and says nothing of this file

    def prompt(self) -> Text:
        asked = self.offer("TAB", f"Answer ({len(self._questions)} open)") if self._questions else Text()
        if self._preview.refusal:
            return asked + self.offer("ENTER", "Give the chosen column its role or unit")
        return asked + self.offer("SPACE", "Import it all the same" if asked else "Import")

    def draw(self) -> None:
        (width, height), palette, ledger = self.size, self.look.palette, self._ledger
        self._column = min(self._column, len(ledger.table.columns) - 1)
        self._row = min(self._row, len(ledger.table.grid) - 1)
        if self._preview.refusal:
            head, said = ("retest", " REFUSED "), self._preview.refusal
        elif self._questions:
            head, said = ("unsure", " QUESTION "), words.sentence(self._questions[0][0].text)
        else:
            others = [*map(str, ledger.questions), *dict.fromkeys(ledger.remarks)]
            head, said = (
                ("accent", " READ "),
                ". ".join(["There is no question", *map(words.sentence, others)]),
            )
        lines = hanging(Text.assemble((head[1], palette.filled(head[0])), " "), words.line(said), width)
        tally = (
            []
            if self._preview.refusal
            else hanging(Text(" "), words.line(row_sum(ledger)), width, palette.muted)
        )
        self.label("asked").show(below := [*tally[:2], *clipped(lines, _MESSAGE_LINES, width)])
        cursor, size = (self._row, self._column), (width, height - len(below) - 4)
        unused = "?" if self._preview.refusal else "not used"
        self.label("parts").show(table_grid.lines(ledger, cursor, size, palette, unused))

    def action_step(self, step: int) -> None:
        self._column = max(self._column + step, 0)
        self.redraw()

    def action_move(self, step: int) -> None:
        self._row = max(self._row + step, table_grid.ROLE)
        self.redraw()

    def action_choose(self) -> None:
        ledger, column, plan = self._ledger, self._chosen, self._preview.plan
        name, role = words.line(ledger.table.label(column)), ledger.role(column)
        if self._row == table_grid.ROLE:
            options: list[tuple[str, str | None]] = [(each.replace("_", " "), each) for each in ROLES]
            options.append(("whatever its heading suggests", None))
            now = ROLES.index(key) if (key := table_answers.role_key(role)) in ROLES else len(ROLES)
            give = partial(table_answers.with_role, plan, ledger, column)
            self.app.push_screen(
                Chooser(f"The role of {name}", options, lambda key: self._read(partial(give, key)), now)
            )
        elif self._row == table_grid.UNIT:
            self._offer(
                f"The unit of {name}", table_answers.unit_answers(column, role), "Its role needs no unit."
            )
        else:
            line = ledger.table.grid[self._row].line
            is_layout = ledger.table.aside.get(line) in ("title", "header")
            answers = [] if is_layout else table_answers.row_answers(plan, ledger, line)
            self._offer(f"Line {line}", answers, "That row is no drop.")

    def action_view(self, step: int) -> None:
        if not self._questions:
            self._sheet += step
            self.redraw()
            return
        finding, question = self._questions[0]
        answers = [each._replace(meaning=_in_full(each.meaning)) for each in question.answers]
        self._offer(words.sentence(finding.text), answers, "")

    def _offer(self, heading: str, answers: Sequence[Answer], otherwise: str) -> None:
        give = partial(table_answers.with_answer, self._preview.plan)
        options: list[tuple[str, Action]] = [
            (each.meaning, partial(self._read, partial(give, each))) for each in answers
        ]
        if options:
            self.app.push_screen(menu(heading, options))
        else:
            self.host.say(otherwise)

    def _read(self, plan: Callable[[], Plan]) -> None:
        def done(preview: Preview | None) -> None:
            self._previews += filter(None, [preview])
            self.redraw()

        self.jobs.start("store", "Reading", lambda _: table_answers.preview(self._path, plan()), done)

    def action_undo(self) -> None:
        self._previews = self._previews[:-1] or self._previews
        self.redraw()

    def action_new(self) -> None:
        self._read(partial(self._preview.plan.revised, file=None))

    def action_save(self) -> None:
        self._save(self._preview.plan)

    def action_advance(self) -> None:
        if self._preview.refusal:
            self.host.say("It cannot be imported until that is settled.")
        elif self.is_active and not self.jobs.within("store"):
            self.close()
            self._then(self._preview.plan)


def _in_full(meaning: str) -> str:
    return "It is not" if meaning == "not" else words.sentence(meaning)
