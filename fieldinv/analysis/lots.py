"""A lot's verdict: how probable it is that its stations' true values meet the rules.

A statistic's value is worked from the measured values, as its standard says. Its interval and the verdict
come from the same statistic on draws of the true ones. In logarithms, with s a station's standard deviation,

    measured = true + s (c z + r e)

z is one error that every station shares: calibration, the plan's thicknesses, the bias of the model and of
its priors. It does not average out. e is each station's own, and is part of the scatter that is seen. c is
`assumptions.SHARED_ERROR`. r is unknown, up to `MOST_OWN_ERROR`; a lot with little scatter bounds it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.analysis.lot_statistics import fewest_stations, worked
from fieldinv.analysis.verdict import decide, requirement
from fieldinv.model import assumptions
from fieldinv.model.finding import Finding, listed
from fieldinv.model.intervals import interval
from fieldinv.model.lot import Lot, LotJudgement
from fieldinv.model.result import NORMAL_90, Estimate, bracketed

_DRAWS = 2000
_SHARES, _SCATTERS = 8, 40
"""The points at which r, and the true values' scatter, are weighed."""
_ONLY_CUT_OFF = ("too-stiff", "range")
"""A value under one of these findings is still the one that its standard would use."""
_MOST_NAMED, _MOST_WEAKEST = 12, 3


class StationValue(NamedTuple):
    """What a station gives of one quantity."""

    station_id: int
    station: str
    estimate: Estimate | None
    doubts: tuple[Finding, ...] = ()
    """The findings that touch it. Without an estimate, the first says why."""

    @property
    def counts(self) -> bool:
        return bool(self.estimate) and all(each.kind in _ONLY_CUT_OFF for each in self.doubts if each.voids)


def judge_lot(lot: Lot, readings: dict[str, list[StationValue]], required: float) -> Lot:
    """A lot with its `rules` judged.

    Parameters
    ----------
    readings
        By quantity, those of the stations that are to give it, along the road.
    required
        The probability that a verdict needs.
    """
    if not lot.rules:
        return lot
    rng, rules, findings = np.random.default_rng(0), [], list(lot.findings)
    drawn = {
        name: true_values([each.estimate for each in own if each.estimate and each.counts], rng)
        for name, own in readings.items()
    }
    together, failing = np.ones(_DRAWS, dtype=bool), []
    for rule in lot.rules:
        own, values = [_at_its_range(each, rule) for each in readings[rule.quantity]], drawn[rule.quantity]
        doubts, rule = [*_doubts(own, rule)], replace(rule, stations=values.shape[1])
        if rule.stations >= fewest_stations(rule):
            statistic, holds = worked(rule, values)
            kind = "percent" if rule.statistic == "percent-within" else rule.kind
            # The measured values have the last word: no lot passes or fails against its standard's figure.
            chance = float(np.clip(holds[1:].mean(), *((0.5, 1) if holds[0] else (0, 0.5))))
            rule = replace(rule, estimate=interval(statistic[0], statistic[1:], kind), probability=chance)
            together &= holds[1:]
            failing.append(replace(rule, probability=max(chance, _chance_at_best(own, rule, values))))
        findings += doubts
        rules.append(rule)
    joint = min(float(together.mean()), *(rule.probability or 0.0 for rule in rules))
    is_held = any(each.quantities for each in findings)
    verdict = decide(
        [*failing, *(replace(rule, probability=None) for rule in rules)], joint, required, findings
    )
    if failing and (verdict == "no-go" or (verdict == "unsure" and not is_held)):
        rule = min(failing, key=lambda each: each.probability or 0.0)
        findings.append(_weakest(readings[rule.quantity], rule, verdict == "unsure"))
    return replace(
        lot,
        verdict=verdict,
        probability=None if is_held else joint,
        rules=tuple(
            replace(rule, probability=None) if is_held and verdict != "no-go" else rule for rule in rules
        ),
        findings=tuple(sorted(_merged(findings), key=lambda each: not each.quantities)),
        unjudged=tuple({each.station_id: 0 for own in readings.values() for each in own if not each.counts}),
    )


def _weakest(readings: Sequence[StationValue], rule: LotJudgement, is_open: bool) -> Finding:
    """Where to begin on a lot that does not pass."""
    least, most = rule.bounds
    margins = [
        (min(each.estimate.value - least, most - each.estimate.value), each.station)
        for each in readings
        if each.estimate and each.counts
    ]
    names = [name for _, name in sorted(margins)[: min(ceil(len(margins) / 3), _MOST_WEAKEST)]]
    remedy = "test more stations, or rework the worst; if it stays unsure, a person must decide"
    return Finding(
        "method", f"{rule.quantity} is worst at {stations_named(names)}", remedy if is_open else ""
    )


def true_values(estimates: Sequence[Estimate], rng: np.random.Generator) -> Floats:
    """(1 + draws, stations): the measured values, and then draws of the true ones."""
    if not estimates:
        return np.empty((1 + _DRAWS, 0))
    ends = np.array([(each.low, each.value, each.high) for each in estimates]).T
    by_ratio = ends.min() > 0 and estimates[0].kind != "temperature"
    low, measured, high = np.log(ends) if by_ratio else ends
    deviations, drawn = (high - low) / (2 * NORMAL_90), np.tile(measured, (_DRAWS, 1))
    if deviations.any():
        drawn = _without_own_errors(measured, np.maximum(deviations, 1e-6 * deviations.max()), rng)
        shared = assumptions.SHARED_ERROR * rng.standard_normal((_DRAWS, 1)) / NORMAL_90
        drawn += shared * np.where(shared < 0, measured - low, high - measured)
    return np.vstack([ends[1], np.exp(drawn) if by_ratio else drawn])


def _without_own_errors(measured: Floats, deviations: Floats, rng: np.random.Generator) -> Floats:
    """(draws, stations): the values with only their shared error.

    The true values are taken as normal, with flat priors on their mean and scatter (Gelman and others,
    Bayesian Data Analysis, 5.4).
    """
    shares = assumptions.MOST_OWN_ERROR * (np.arange(_SHARES) + 0.5) / _SHARES
    scatters = np.geomspace(0.003, 4, _SCATTERS) * np.hypot(measured.std(), deviations.mean())
    share, scatter = (each.reshape(-1, 1) for each in np.meshgrid(shares, scatters))
    own = (share * deviations) ** 2
    weights = 1 / (own + scatter**2)
    total = weights.sum(axis=1, keepdims=True)
    mean = (weights * measured).sum(axis=1, keepdims=True) / total
    fit = (np.log(weights) - weights * (measured - mean) ** 2).sum(axis=1) - np.log(total[:, 0])
    odds = scatter[:, 0] * np.exp((fit - fit.max()) / 2)
    rows = rng.choice(len(odds), _DRAWS, p=odds / odds.sum())
    centre = mean[rows] + rng.standard_normal((_DRAWS, 1)) / np.sqrt(total[rows])
    pull = (own * weights)[rows]
    left = np.sqrt(pull) * scatter[rows] * rng.standard_normal(pull.shape)
    return measured + pull * (centre - measured) + left


def _at_its_range(reading: StationValue, rule: LotJudgement) -> StationValue:
    """With a doubt if the plan's range cuts the value off, and the truth may lie on a limit's other side."""
    if (found := reading.estimate) is None or not found.bound:
        return reading
    least, most = rule.bounds
    below = found.bound != "high" and (rule.min is not None or found.value > most)
    above = found.bound != "low" and (rule.max is not None or found.value < least)
    cut_off = Finding("range", f"the plan's range cuts {rule.quantity} off", "widen the range")
    return reading._replace(doubts=(*reading.doubts, cut_off)) if below or above else reading


def _chance_at_best(readings: Sequence[StationValue], rule: LotJudgement, values: Floats) -> float:
    """That a rule would hold if each station that cannot be judged were as good as the lot's best."""
    is_void = np.array([not each.counts or any(own.voids for own in each.doubts) for each in readings])
    if is_void.all() or not is_void.any():
        return 0.5 * is_void.all()
    sound = values[:, ~is_void[[each.counts for each in readings]]]
    best = sound.max(axis=1) if rule.max is None else sound.min(axis=1)
    filled = best[:, None].repeat(len(readings), axis=1)
    filled[:, ~is_void] = sound
    # Where the sound stations are few, the others may well be better than any of them, and meet the limit.
    filled[:, is_void] = np.clip(filled[:, is_void], rule.min, rule.max)
    return 0.5 if is_void.mean() >= 0.5 else float(worked(rule, filled)[1][1:].mean())


def _doubts(readings: Sequence[StationValue], rule: LotJudgement) -> Iterator[Finding]:
    """One for each kind that holds the rule back, naming its stations."""
    kinds: dict[tuple[bool, str, str], tuple[Finding, list[str]]] = {}
    for reading in readings:
        for doubt in (
            reading.doubts if reading.counts else [each for each in reading.doubts if each.voids][:1]
        ):
            key = reading.counts, doubt.kind, doubt.text if doubt.kind == "unjudged" else ""
            kinds.setdefault(key, (doubt, []))[1].append(reading.station)
    for (counts, *_), (doubt, names) in sorted(kinds.items()):
        where = stations_named([*dict.fromkeys(names)])
        said = f"at {where}, {doubt.text}" if counts else f"{where} could not be judged: {doubt.text}"
        yield Finding(doubt.kind if counts else "unjudged", said, doubt.remedy, (rule.quantity,))
    if (count := sum(each.counts for each in readings)) < (fewest := fewest_stations(rule)):
        said = (
            f"the {statistic_name(rule)} of {rule.quantity} needs {fewest} or more stations, and has {count}"
        )
        yield Finding("too-few", said, "test more", (rule.quantity,))


def _merged(findings: Sequence[Finding]) -> Iterator[Finding]:
    """Each once, with every quantity that it touches."""
    touched: dict[Finding, dict[str, None]] = {}
    for each in findings:
        touched.setdefault(replace(each, quantities=()), {}).update(dict.fromkeys(each.quantities))
    return (replace(each, quantities=tuple(names)) for each, names in touched.items())


def stations_named(names: Sequence[str]) -> str:
    return f"station{'s' if names[1:] else ''} {listed(names, _MOST_NAMED)}"


def statistic_name(rule: LotJudgement) -> str:
    """As in "rolling mean (5 stations)" or "10 % percentile"."""
    lower, upper = (f"{100 * share:g} %" for share in (rule.share, 1 - rule.share))
    tail = lower if rule.max is None else upper if rule.min is None else f"{lower} or {upper}"
    names = {
        "percent-within": "percent within limits",
        "rolling-mean": f"worst mean of {rule.count} in a row",
        "percentile": f"percentile ({tail})",
        "characteristic": f"characteristic value ({tail})",
    }
    return names.get(rule.statistic, "mean") + (", on logarithms," if rule.logarithmic else "")


def describe(rule: LotJudgement, system: units.System) -> str:
    """What was found, and what is required."""
    limits = requirement(rule, system)
    if (found := rule.estimate) is None:
        return f"the {statistic_name(rule)} of {rule.quantity} cannot be worked"
    if rule.statistic == "percent-within":
        value, low, high = (f"{100 * end:.0f}" for end in (found.value, found.low, found.high))
        share = f"{value} %" + (f" ({low} to {high})" if low != high else "")
        return f"{rule.quantity} is {limits} in {share} of the lot, and must be in {100 * rule.share:g} %"
    value = units.text(found.value, found.kind, system) + bracketed(found, system)
    return f"the {statistic_name(rule)} of {rule.quantity} is {value} and must be {limits}"


def reason(lot: Lot, system: units.System) -> str:
    """The finding that holds a lot back, or else its weakest rule."""
    if lot.held_by or not lot.rules:
        return str(lot.held_by or "the plan has no rule on lots")
    return describe(
        min(lot.rules, key=lambda rule: 0.5 if rule.probability is None else rule.probability), system
    )
