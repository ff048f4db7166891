"""The verdict, in large letters, plain words and colour."""

from dataclasses import dataclass

from rich.text import Text

from fieldinv.result import Result
from fieldinv.units import System
from fieldinv.verdict import StationVerdict
from fieldinv_tui.app import words
from fieldinv_tui.app.look import Palette
from fieldinv_tui.app.widgets.label import clipped, fitted, hanging
from fieldinv_tui.app.widgets.lettering import large
from fieldinv_tui.printing import percent


@dataclass(frozen=True)
class Banner:
    word: str
    heading: str
    reason: str = ""
    role: str = "accent"

    @classmethod
    def of(cls, found: StationVerdict, results: list[Result], system: System, basis: str = "") -> "Banner":
        """A verdict on these results. `basis` says how many they are."""
        if found.verdict is None:
            return cls("DONE", "NO VERDICT", "The plan has no acceptance rule. Press p to add one.")
        word = found.verdict.upper()
        chance = "" if found.probability is None else f"probability of passing {percent(found.probability)}"
        heading = " · ".join(filter(None, [word, chance, basis]))
        return cls(
            word, heading, words.sentence(words.reworded(found.reason, results, system)), found.verdict
        )

    def lines(self, width: int, palette: Palette, tall: bool) -> list[Text]:
        letters = large(self.word)
        room = width - len(letters[0]) - 4
        reason = clipped(hanging(Text(), self.reason, room), 2, room)
        said = [Text(self.heading, "bold"), *reason, Text()]
        lines = [
            Text.assemble(f" {row}  " if row else " ", beside)
            for row, beside in zip(letters, said, strict=False)
        ]
        padding = [Text()] * tall
        style = f"{palette.paper} on {palette.of(self.role)}"
        return [Text.assemble(fitted(line, width), style=style) for line in (*padding, *lines, *padding)]
