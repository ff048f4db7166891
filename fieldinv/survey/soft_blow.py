"""A deck whose points ring alike, which says more of the blow than of the deck.

A blow that is too soft to raise the echo sets a sound deck bending, and one trace cannot tell that from a
delamination. But cracks differ in size and lie apart, so they do not give most of a deck one tone.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, takewhile

from fieldinv.analysis.verdict import decide, reason_in
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan
from fieldinv.model.result import Check, Result
from fieldinv.store import Store

_ALIKE = 1.15
"""Tones within this ratio of a middle one. A deck's own bending varies so much from girder to midspan."""
_FEWEST = 5
"""Fewer points than this may well lie over one crack."""
_TONE = re.compile(r"rings at ([\d.]+) kHz")
"""As both checks word it. Under some rules a stored result has the frequency nowhere else."""
_ECHO = ("ie.frequency", "ie.thickness")
REMEDY = (
    "tap again with a smaller steel ball. If the points still ring alike, check some by chain drag or a core"
)


def ringing(result: Result) -> float | None:
    """Hz, if a point bends instead of echoing, whichever cause it has been given."""
    bending = (check for check in result.checks if check.name in ("delamination", "soft-blow"))
    return next((1000 * float(found[1]) for check in bending if (found := _TONE.search(check.message))), None)


def as_one_deck(results: Sequence[Result]) -> list[Result]:
    """The results of a deck's points; those that share most points' tone are put down to the blow."""
    return [
        _with_soft_blow(each) if alike else each for each, alike in zip(results, _alike(results), strict=True)
    ]


def compare_points(store: Store, survey_id: int) -> dict[int, Result]:
    """Bring a survey's results in line with its points as they now are. Returns the new ones by record.

    A point's own result stays in its history, and is restored if most points no longer ring as it does.
    """
    results = {each.id: each.result for each in store.entries(survey_id) if each.counts and each.result}
    # A result that is stored now would pass for one that has taken in those changes.
    outdated = {each.id for each in store.statuses(survey_id) if each.has_changed}
    changed = []
    for (record_id, result), alike in zip(results.items(), _alike([*results.values()]), strict=True):
        if alike == _is_soft(result) or record_id in outdated:
            continue
        if alike:
            store.amend_result(record_id, _with_soft_blow(store.result(record_id) or result))
        else:
            earlier = takewhile(lambda each: not each.is_current, store.history(record_id))
            own = max(each.position for each in earlier if not _is_soft(each.result))
            store.write_restoration(record_id, own)
        changed.append(record_id)
    return {record_id: new for record_id in changed if (new := store.result(record_id))}


def _alike(results: Sequence[Result]) -> list[bool]:
    """Which share the tone of most points. Taps that are repeated at one station are one point."""

    def points(chosen: list[bool]) -> int:
        return len({(each.source, each.station) for each in compress(results, chosen)})

    tones = [ringing(each) for each in results]
    groups = (
        [tone is not None and 1 / _ALIKE <= tone / middle <= _ALIKE for tone in tones]
        for middle in sorted(set(filter(None, tones)))
    )
    most = max(groups, key=points, default=[])
    is_most = points(most) >= _FEWEST and 2 * points(most) > points([not each.failed for each in results])
    return most if is_most else [False] * len(results)


def _is_soft(result: Result) -> bool:
    return any(check.name == "soft-blow" for check in result.checks)


def _with_soft_blow(result: Result) -> Result:
    """No rule on the echo can then be judged, so this never makes a `go`."""
    if _is_soft(result):
        return result
    said = "the blow was too soft to raise an echo, since most of the deck's points ring alike"
    finding = Finding("soft-blow", said, REMEDY, _ECHO, check="soft-blow")
    tone = f"The slab rings at {(ringing(result) or 0) / 1000:.1f} kHz, as at most other points"
    warning = Check("soft-blow", "warn", f"{tone}, so the blow was too soft; {REMEDY}.")
    others = [
        each
        for each in result.findings
        if each.check != "delamination"
        and not (each.kind == "withheld" and "ie.thickness" in each.quantities)
    ]
    checks = tuple(warning if each.name == "delamination" else each for each in result.checks)
    result = replace(result, checks=checks, findings=(finding, *others))
    if not any(rule.quantity in _ECHO for rule in result.rules):
        return result
    rules = tuple(
        replace(rule, probability=None) if rule.quantity in _ECHO else rule for rule in result.rules
    )
    verdict = decide(rules, 0.0, result.required_probability or 1.0, result.findings)
    result = replace(result, rules=rules, verdict=verdict, probability=None)
    return replace(result, reason=reason_in(result, Plan.from_toml(result.plan, "the point's plan").units))
