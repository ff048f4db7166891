"""A lot: stations that are accepted or rejected together, by statistics of their values."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from fieldinv.model.finding import Finding
from fieldinv.model.result import Estimate, Judgement, Verdict, holding_back

Statistic: TypeAlias = Literal["percent-within", "mean", "rolling-mean", "percentile", "characteristic"]


@dataclass(frozen=True)
class LotJudgement(Judgement):
    """How a rule on a lot fared. `kind`, `min` and `max` are the quantity's."""

    statistic: Statistic = "mean"
    share: float = 0.0
    """That which must be within the limits, or the tail beyond a percentile or a characteristic value."""
    count: int = 0
    """Of the stations in a rolling mean."""
    logarithmic: bool = False
    estimate: Estimate | None = None
    """The statistic; None if too few stations give the quantity."""
    stations: int = 0
    """How many it is worked from."""

    def as_json(self) -> dict[str, Any]:
        ends = {end: getattr(self.estimate, end, None) for end in ("value", "low", "high")}
        own = ("min", "max", "stations", "probability")
        return (
            {"quantity": self.quantity, "statistic": self.statistic, **ends}
            | {"percent": self.share or None, "count": self.count or None}
            | {name: getattr(self, name) for name in own}
        )


@dataclass(frozen=True)
class Lot:
    name: str
    stations: tuple[int, ...]
    """Their ids, along the road."""
    verdict: Verdict | None = None
    """None if the plan has no rule on lots."""
    probability: float | None = None
    """That all the rules hold together."""
    rules: tuple[LotJudgement, ...] = ()
    findings: tuple[Finding, ...] = ()
    """Doubts first, then remarks."""
    unjudged: tuple[int, ...] = ()
    """The stations that some rule's statistic lacks. The findings say why."""

    @property
    def held_by(self) -> Finding | None:
        """The finding for which it is `unsure`, if there is one."""
        return holding_back(self.rules, self.findings) if self.verdict == "unsure" else None
