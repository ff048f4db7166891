"""What a store says of its surveys, stations and records without reading any samples."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime

from fieldinv.model.finding import Finding
from fieldinv.model.record import Rejection, Role, Site, Test
from fieldinv.model.result import Estimate, Result, Verdict


@dataclass(frozen=True)
class Survey:
    """Stations of one test, all simulated or all real."""

    id: int
    name: str
    test: Test
    simulated: bool | None
    """None until it has a record."""
    imported: bool
    rig: str
    """The rig last used, as TOML or a `sim:` name."""
    plan: str
    """The plan last used, as TOML. Each result carries its own."""
    created_at: datetime
    stations: int


@dataclass(frozen=True)
class Decision:
    """A person's verdict on a station. It stands beside the computed one, and changes no verdict."""

    verdict: Verdict
    by: str
    reason: str
    made_at: datetime
    computed: Verdict | None
    """The station's verdict when it was made."""

    def as_json(self) -> dict[str, str]:
        return {"verdict": self.verdict, "by": self.by, "reason": self.reason}


@dataclass(frozen=True)
class Station:
    """One place on the road, judged from the current results of its accepted test records."""

    id: int
    survey_id: int
    name: str
    """Stations from different files may share a name."""
    file: str | None
    """The file that it was imported from; None when it was measured into this store."""
    lane: str
    chainage: float | None
    latitude: float | None
    longitude: float | None
    verdict: Verdict | None
    reason: str
    probability: float | None
    records: int
    """Its test records, rejected ones included."""
    accepted: int
    estimates: Mapping[str, Estimate]
    """The quantities asked for: the joint result's, or else averaged over the records that count."""
    fitted_together: bool = False
    """Whether its verdict and estimates are those of its drops fitted together."""
    used: int = 0
    """The accepted records that have not failed a check."""
    held_by: Finding | None = None
    """The finding for which it is `unsure`, if there is one."""
    decision: Decision | None = None
    """The last that a person made."""
    skipped: str | None = None
    """Why the crew did not test it; None if it did."""
    note: str = ""
    """What the crew wrote of the station itself, a note to a line."""

    @property
    def why_untested(self) -> str:
        """Empty if it has a test record."""
        return "" if self.records else f"skipped: {self.skipped}" if self.skipped else "no test was made"

    @property
    def changed_since_decision(self) -> bool:
        """Whether its verdict is no longer the one that the person who decided saw."""
        return self.decision is not None and self.decision.computed != self.verdict

    @property
    def decision_text(self) -> str:
        """Private: its decision in words, if it has one. A change since comes before the reason."""
        if (made := self.decision) is None:
            return ""
        then, now = ((each or "none").upper() for each in (made.computed, self.verdict))
        change = f", when the computed verdict was {then}; it is now {now}" if then != now else ""
        when = f"{made.made_at.astimezone():%Y-%m-%d}"
        return f"{made.by} decided {made.verdict.upper()} on {when}{change}. Reason: {made.reason}"


@dataclass(frozen=True)
class Entry:
    """A stored record without its samples, and what has been decided and found since."""

    id: int
    survey_id: int
    station_id: int
    station: str
    drop: int
    role: Role
    test: Test
    simulated: bool
    source: str
    taken_at: datetime | None
    target_load: float | None
    site: Site
    rejected: str | None
    """The reason, or None for an accepted record."""
    result: Result | None
    """The current one, without its draws and panels."""
    station_verdict: Verdict | None
    rejection: Rejection | None = None
    counts: bool = False
    """Whether its result is part of its station's answer."""
    result_id: int | None = None


def held_back(stations: Iterable[Station]) -> list[tuple[Finding, list[Station]]]:
    """The stations that each kind of finding holds back, with the first one's finding; the most first."""
    kinds: dict[str, tuple[Finding, list[Station]]] = {}
    for station in stations:
        if station.held_by:
            kinds.setdefault(station.held_by.kind, (station.held_by, []))[1].append(station)
    return sorted(kinds.values(), key=lambda each: -len(each[1]))
