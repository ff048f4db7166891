"""The `[lots]` table: how stations are grouped for acceptance, and the rules on each group."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from fieldinv._base import units
from fieldinv.model.lot import LotJudgement, Statistic
from fieldinv.model.plan.fields import TomlTable, quantity
from fieldinv.model.plan.rule import Rule

_USUAL_PERCENT = {"percent-within": 90.0, "characteristic": 5.0}
"""FAA Item C-110's, and EN 1990's."""
_USUAL_COUNT = 5
_TAKES = {
    "percent": ("percent-within", "percentile", "characteristic"),
    "count": ("rolling-mean",),
    "logarithmic": ("percent-within", "characteristic"),
}


def _hyphenated(written: object) -> object:
    return "-".join(written.lower().replace("_", " ").split()) if isinstance(written, str) else written


def _percent(written: object) -> float:
    """A fraction such as 0.9, taken as a percentage, would pass every lot."""
    percent = units.parse(written.removesuffix("%") if isinstance(written, str) else written, "number")
    if not 1 <= percent <= 100:
        raise ValueError(f"expected a percentage from 1 to 100, such as 90; got {written!r}")
    return percent


class LotRule(Rule):
    """A `[[lots.accept]]`, as written."""

    statistic: Annotated[Statistic, BeforeValidator(_hyphenated)]
    percent: Annotated[float | None, BeforeValidator(_percent)] = None
    count: int | None = Field(default=None, ge=1, le=1000, strict=True)
    logarithmic: bool = False

    @model_validator(mode="after")
    def _suits_its_statistic(self) -> Self:
        for key, statistics in _TAKES.items():
            if getattr(self, key) and self.statistic not in statistics:
                raise ValueError(f"{key} is for {' or '.join(statistics)}, and not for {self.statistic}")
        if self.statistic == "percentile" and self.percent is None:
            raise ValueError("percent is missing; for the 10th percentile, write percent = 10")
        if self.statistic == "characteristic" and self.percent == 100:
            raise ValueError("expected a percent below 100, such as 5")
        return self

    def in_si(self, layers: Sequence[str]) -> LotJudgement:
        """A percentile lies on its limit's side: 90 and 10 mean the same, and neither is lax."""
        percent = self.percent or _USUAL_PERCENT.get(self.statistic, 0.0)
        share = (percent if self.statistic == "percent-within" else min(percent, 100 - percent)) / 100
        count = self.count or _USUAL_COUNT if self.statistic == "rolling-mean" else 0
        limits = vars(super().in_si(layers))
        rule = LotJudgement(
            **limits, statistic=self.statistic, share=share, count=count, logarithmic=self.logarithmic
        )
        if self.logarithmic and any(end is not None and end <= 0 for end in (rule.min, rule.max)):
            raise ValueError("logarithmic needs limits above zero")
        return rule


class LotSettings(TomlTable):
    length: Annotated[float | None, quantity("distance", 1.0)] = None
    accept: tuple[LotRule, ...] = Field((), max_length=100)
