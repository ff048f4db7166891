"""How things are shown: the colours of the two themes, and the units."""

from dataclasses import dataclass

from textual.theme import Theme

from fieldinv._base.units import System

WIDE, TALL = 130, 36
"""From so many columns or lines on, a screen shows more."""

ROLES = {"muted": -1, "ink": -2, "go": -3, "no-go": -4, "unsure": -5, "retest": -6}
"""The `Curve.colour` of curves whose colour has a meaning."""


@dataclass(frozen=True)
class Palette:
    name: str
    paper: str
    ink: str
    muted: str
    shade: str
    accent: str
    go: str
    no_go: str
    unsure: str
    retest: str
    series: tuple[str, ...]

    def of(self, role: str | None) -> str:
        """The colour of a verdict, a check's status or another role. Paper is legible on each."""
        role = {"pass": "go", "warn": "unsure", "fail": "no-go", "skipped": "muted"}.get(
            role or "", role or "muted"
        )
        return str(getattr(self, role.replace("-", "_")))

    def filled(self, role: str | None) -> str:
        return f"bold {self.paper} on {self.of(role)}"

    def curve(self, colour: int) -> str:
        return self.series[colour % len(self.series)] if colour >= 0 else self.of(list(ROLES)[-1 - colour])

    def theme(self) -> Theme:
        return Theme(
            self.name,
            primary=self.accent,
            foreground=self.ink,
            background=self.paper,
            surface=self.paper,
            panel=self.shade,
            error=self.no_go,
            dark=self.name == "night",
            variables={
                "muted": self.muted,
                "block-cursor-foreground": self.paper,
                "block-cursor-background": self.accent,
                "input-selection-background": f"{self.accent} 30%",
            },
        )


# Every colour is one of the 256 that any terminal has, and stands at least 4.5 to 1 against its paper.
DAY = Palette(
    "day", "#ffffff", "#000000", "#585858", "#dadada", "#0000af", "#005f00", "#af0000", "#875f00", "#870087",
    ("#0000d7", "#d70000", "#008700", "#af00af", "#af5f00", "#005f87", "#5f00af", "#5f5f00", "#d7005f"),
)  # fmt: skip
NIGHT = Palette(
    "night", "#000000", "#ffffff", "#a8a8a8", "#303030", "#87d7ff", "#5fd75f", "#ff5f5f", "#ffd700",
    "#ff87ff",
    ("#5fafff", "#ff875f", "#5fd75f", "#ff87ff", "#ffd700", "#00d7d7", "#af87ff", "#afd787", "#ff87af"),
)  # fmt: skip


@dataclass(frozen=True)
class Look:
    night: bool = False
    system: System = "metric"
    blocks: bool = False
    """Lines are drawn in half blocks, for a font without braille."""

    @property
    def palette(self) -> Palette:
        return NIGHT if self.night else DAY
