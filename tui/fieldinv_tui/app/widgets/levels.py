"""The rig as it is now: each channel's level, and the GPS receiver, distance wheel and thermometers."""

from collections.abc import Collection, Mapping, Sequence
from math import log10

import numpy as np
from rich.text import Text

from fieldinv._base import units
from fieldinv_drivers.levels import Level, Status
from fieldinv_tui.app import words
from fieldinv_tui.app.look import Look
from fieldinv_tui.app.widgets.label import fitted, hanging

_DECADES = 6
_STATES = {
    "quiet": ("quiet", "muted"),
    "active": ("MOVING", "go"),
    "clipped": ("CLIPPED", "no-go"),
    "flat": ("DEAD", "no-go"),
}


def _small(value: float, kind: str, look: Look) -> str:
    digits = np.format_float_positional(units.shown(value, kind, look.system), 2, fractional=False, trim="-")
    return f"{digits} {units.unit_of(kind, look.system)}"


def rows(
    levels: Sequence[Level],
    labels: Mapping[str, str],
    cursor: int,
    tapped: Collection[str],
    size: tuple[int, int],
    look: Look,
) -> list[Text]:
    width, height = size[0], max(size[1] - 1, 1)
    room, palette = min(max(width - 63, 0), 60), look.palette
    lines = [
        Text(
            f"  {'Channel':<10} {'Level':<{room}} {'Peak':>14} {'Noise':>14}  State   Tapped",
            "bold underline",
        )
    ]
    first = max(0, min(cursor - height // 2, len(levels) - height))
    for row, level in list(enumerate(levels))[first : first + height]:
        state, role = _STATES[level.state]
        # Logarithmic, so that noise and a tap both show.
        filled = round(room * min(max(1 + log10(max(level.share, 1e-12)) / _DECADES, 0), 1))
        peak, noise = (_small(value, level.kind, look) for value in (level.peak, level.noise))
        line = Text.assemble(
            "► " if row == cursor else "  ",
            fitted(words.line(labels.get(level.name, level.name)), 11),
            ("■" * filled, palette.of("accent" if role == "muted" else role)),
            ("·" * (room - filled), palette.muted),
            f" {peak:>14} {noise:>14}  ",
            (f"{state:<8}", palette.of(role)),
            ("yes" if level.name in tapped else "", f"bold {palette.go}"),
            style=f"on {palette.shade}" if row == cursor else "",
        )
        lines.append(line)
    return [fitted(line, width) for line in lines]


def status_lines(statuses: Sequence[Status], width: int, look: Look, explained: bool = False) -> list[Text]:
    """What is wrong comes first. With `explained`, what to do about it follows."""
    alarm, line = f"bold {look.palette.no_go}", Text()
    for status in sorted(statuses, key=lambda status: not status.trouble):
        line.append(f" {status.part}: {status.summary} ", alarm if status.trouble else look.palette.muted)
    troubles = [words.line(status.trouble) for status in statuses if status.trouble]
    if troubles and not explained:
        line.append(" e says what to do", look.palette.muted)
    advice = [row for said in troubles if explained for row in hanging(Text(" "), said, width - 1, alarm)]
    return [fitted(line, width), *advice] if statuses else []
