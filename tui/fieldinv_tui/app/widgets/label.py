"""Lines of styled text that are never read as markup."""

import re
from collections.abc import Iterable
from textwrap import wrap

from rich.text import Text
from textual.widgets import Static

_UNIT = re.compile(r"(?<=\d) (?=%|(?:[kMG]Pa|ksi|[µm]?m|mil|kN|lbf|ms|Hz)\b)")


class Label(Static):
    def __init__(self, text: str = "", id: str | None = None) -> None:
        super().__init__(text, id=id, markup=False)
        self.text = Text(text)

    def show(self, lines: Text | Iterable[Text]) -> None:
        """Lay the screen out again only when something changed."""
        text = Text("\n").join([lines] if isinstance(lines, Text) else lines)
        if text != self.text:
            self.text = text
            self.update(text)


def fitted(text: Text | str, width: int, style: str = "") -> Text:
    """Exactly so wide, with an ellipsis if it was longer."""
    text = Text(text, style) if isinstance(text, str) else text.copy()
    text.truncate(max(width, 0), overflow="ellipsis", pad=True)
    return text


def spread(left: Text, right: Text, width: int) -> Text:
    """One line with something at each end; the left gives way."""
    return Text.assemble(fitted(left, width - right.cell_len), right)


def hanging(head: Text, body: str, width: int, style: str = "") -> list[Text]:
    """A paragraph wrapped beside its heading."""
    glued = _UNIT.sub("\N{NO-BREAK SPACE}", body)
    lines = wrap(glued, max(width - head.cell_len, 10), break_on_hyphens=False) or [""]
    lines = [line.replace("\N{NO-BREAK SPACE}", " ") for line in lines]
    margins = [head, *[Text(" " * head.cell_len)] * (len(lines) - 1)]
    return [Text.assemble(margin, (line, style)) for margin, line in zip(margins, lines, strict=True)]


def clipped(lines: list[Text], most: int, width: int) -> list[Text]:
    """At most so many lines, the last saying that there were more."""
    if len(lines) <= most:
        return lines
    last = lines[most - 1].copy()
    last.rstrip()
    return [*lines[: most - 1], fitted(Text.assemble(last, " …"), width)]
