"""The GPS receiver, the distance wheel and the thermometers, on one line."""

from collections.abc import Sequence

from rich.text import Text

from fieldinv_drivers.status import Status
from fieldinv_tui.app import words
from fieldinv_tui.app.look import Look
from fieldinv_tui.app.widgets.label import fitted, hanging


def lines(statuses: Sequence[Status], width: int, look: Look, explained: bool = False) -> list[Text]:
    """What is wrong comes first. With `explained`, what to do about it follows."""
    alarm, line = f"bold {look.palette.no_go}", Text()
    for status in sorted(statuses, key=lambda status: not status.trouble):
        line.append(f" {status.part}: {status.summary} ", alarm if status.trouble else look.palette.muted)
    troubles = [words.line(status.trouble) for status in statuses if status.trouble]
    if troubles and not explained:
        line.append(" e says what to do", look.palette.muted)
    advice = [row for said in troubles if explained for row in hanging(Text(" "), said, width - 1, alarm)]
    return [fitted(line, width), *advice] if statuses else []
