"""The verdict, in large letters, plain words and colour."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from rich.text import Text

from fieldinv._base import units
from fieldinv._base.units import System
from fieldinv.analysis.verdict import StationVerdict
from fieldinv.model.result import Result
from fieldinv.store import Station
from fieldinv_tui.app import words
from fieldinv_tui.app.look import Palette
from fieldinv_tui.app.widgets.label import clipped, fitted, hanging

_GLYPHS = {
    "A": "▄▀▀▄|█▄▄█|█  █", "D": "█▀▀▄|█  █|█▄▄▀", "E": "█▀▀|█▀▀|█▄▄", "G": "▄▀▀▀ |█ ▀▀█|▀▄▄▄▀",
    "M": "█▄ ▄█|█ ▀ █|█   █", "N": "█▄  █|█ █ █|█  ▀█", "O": "▄▀▀▀▄|█   █|▀▄▄▄▀", "R": "█▀▀▄|█▄▄▀|█  █",
    "S": "▄▀▀▀| ▀▀▄|▄▄▄▀", "T": "▀█▀| █ | █ ", "U": "█  █|█  █|▀▄▄▀", "Y": "█ █|▀█▀| █ ", "-": "  |▀▀|  ",
    "0": "█▀█|█ █|█▄█", "1": "▄█ | █ |▄█▄", "2": "▀▀█|█▀▀|█▄▄", "3": "▀▀█| ▀█|▄▄█", "4": "█ █|▀▀█|  █",
    "5": "█▀▀|▀▀█|▄▄█", "6": "█▀▀|█▀█|█▄█", "7": "▀▀█|  █|  █", "8": "█▀█|█▀█|█▄█", "9": "█▀█|▀▀█|▄▄█",
    ".": " | |▄",
}  # fmt: skip


def large(word: str, lines: int) -> list[str]:
    """A word in the middle of so many lines; empty ones if it has a letter that is not drawn here."""
    if not word or not set(word) <= _GLYPHS.keys():
        return [""] * lines
    rows = [" ".join(row) for row in zip(*(_GLYPHS[letter].split("|") for letter in word), strict=True)]
    margin = [[False] * len(rows[0])] * (lines - len(rows))
    pixels = [*margin, *([cell in half for cell in row] for row in rows for half in ("▀█", "▄█")), *margin]
    return [
        "".join(" ▀▄█"[upper + 2 * lower] for upper, lower in zip(*pixels[top : top + 2], strict=True))
        for top in range(0, len(pixels), 2)
    ]


_MOST_BESIDE_LETTERS, _MOST_LINES = 7, 9


@dataclass(frozen=True)
class Banner:
    word: str
    heading: str
    reason: str = ""
    role: str = "accent"
    to_do: Sequence[str] = ()
    """Whatever needs doing before the trailer moves, the most pressing first."""

    @classmethod
    def of(cls, found: StationVerdict, system: System, drops_together: int = 0) -> "Banner":
        if found.verdict is None:
            return cls("DONE", "NO VERDICT", "The plan has no rule on single stations. Press p to add one.")
        if found.source and found.source.failed:
            return cls.of_failure(found.source, "The message below says what to do.")
        heading = [found.verdict.upper()]
        if found.probability is not None:
            heading.append(f"probability of passing {units.chance(found.probability)}")
        if drops_together > 1:
            heading.append(f"{drops_together} drops together")
        return cls(
            heading[0], " · ".join(heading), words.sentence(words.reason(found, system)), found.verdict
        )

    @classmethod
    def of_failure(cls, result: Result, then: str) -> "Banner":
        """Of a record that failed a check, whose message stands in full beneath the banner."""
        first = next(check for check in result.checks if check.status == "fail")
        return cls("RETEST", f"RETEST: {words.line(first.headline)}", then, "retest")

    def beside(self, station: Station) -> "Banner":
        """With any decision on the station. The letters and the colour stay the computed verdict's."""
        return replace(
            self, reason=" · ".join(filter(None, [self.reason, words.line(station.decision_text)]))
        )

    def lines(self, width: int, palette: Palette, tall: bool) -> list[Text]:
        """It grows to hold its reason, and for a very long one gives up its large letters."""
        letters = [f"  {row}  " if row else " " for row in large(self.word, 5 if tall else 4)]
        said = self._said(width - len(letters[0]) - 1)
        if len(said) > _MOST_BESIDE_LETTERS or not self.word:
            letters, said = [" "], clipped(self._said(width - 2), _MOST_LINES, width - 2)
        height = max(len(letters), len(said))
        letters += [" " * len(letters[0])] * (height - len(letters))
        said = [Text()] * ((height - len(said)) // 2) + said + [Text()] * height
        style = f"{palette.paper} on {palette.of(self.role)}"
        lines = [
            Text.assemble(fitted(Text.assemble(row, beside), width), style=style)
            for row, beside in zip(letters, said, strict=False)
        ]
        return lines + [
            Text.assemble(fitted(line, width), style=palette.filled("ink"))
            for line in self._things_to_do(width, 7 if tall else 4)
        ]

    def _things_to_do(self, width: int, room: int) -> list[Text]:
        """Each has one line before any has a second."""
        things = [hanging(Text(" ► "), each, width - 1) for each in self.to_do[:room]]
        lines = list[Text]()
        for index, each in enumerate(things):
            lines += clipped(each, room - len(lines) - len(things[index + 1 :]), width)
        return lines

    def _said(self, room: int) -> list[Text]:
        return [*hanging(Text(), self.heading, room, "bold"), *hanging(Text(), self.reason, room)]
