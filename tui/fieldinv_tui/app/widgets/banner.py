"""The verdict, in large letters, plain words and colour."""

from dataclasses import dataclass

from rich.text import Text

from fieldinv._base import units
from fieldinv._base.units import System
from fieldinv.analysis.verdict import StationVerdict
from fieldinv.model.result import Result
from fieldinv_tui.app import words
from fieldinv_tui.app.look import Palette
from fieldinv_tui.app.widgets.label import clipped, fitted, hanging
from fieldinv_tui.app.widgets.lettering import large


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
        chance = (
            "" if found.probability is None else f"probability of passing {units.chance(found.probability)}"
        )
        heading = " · ".join(filter(None, [word, chance, basis]))
        return cls(
            word, heading, words.sentence(words.reworded(found.reason, results, system)), found.verdict
        )

    @classmethod
    def of_station(
        cls, found: StationVerdict, answer: Result | None, results: list[Result], system: System
    ) -> "Banner":
        """A station's verdict, from its records' `results` and any `answer` of them fitted together."""
        basis = f"{len(results)} drops together" if answer and len(results) > 1 else ""
        return cls.of(found, [answer] if answer else results, system, basis)

    def lines(self, width: int, palette: Palette, tall: bool) -> list[Text]:
        height = 5 if tall else 4
        letters = [f"  {row}  " if row else " " for row in large(self.word, height)]
        room = width - len(letters[0]) - 1
        said = [Text(self.heading, "bold"), *clipped(hanging(Text(), self.reason, room), height - 1, room)]
        said = [Text()] * ((height - len(said)) // 2) + said + [Text()] * height
        style = f"{palette.paper} on {palette.of(self.role)}"
        return [
            Text.assemble(fitted(Text.assemble(row, beside), width), style=style)
            for row, beside in zip(letters, said, strict=False)
        ]
