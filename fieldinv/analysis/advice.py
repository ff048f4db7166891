"""What would settle an `unsure` result: for each step that a crew can take, the chance that it decides.

A step measures something, y, with an error. Each draw j of the posterior is taken in turn as the truth, and
gives a reading y_j. The draws of the ruled quantities q are then moved as an ensemble Kalman filter would,

    q_i + K (y_j - y_i),    K = cov(q, y) cov(y, y)^-1

and judged by the rules. The chance is the share of the truths for which that gives `go` or `no-go`. Nothing
is fitted. What each step measures, and how well, is in `assumptions`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.analysis.indices.inputs import asphalt_layers
from fieldinv.analysis.indices.temperature import MEASURED_ERROR
from fieldinv.analysis.verdict import holds, spread
from fieldinv.model import assumptions
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan
from fieldinv.model.plan.layer import PlannedLayer
from fieldinv.model.plan.thicknesses import CORE_TOLERANCE
from fieldinv.model.result import Action, Advice, Result

_DRAWS, _TRUTHS = 400, 100
_WORTH_TRYING = 0.25
"""A step that would settle a station less often than this is not put first. A judgement."""
_AT_THE_LIMIT = "The road is at its limit: no further test is likely to settle it. A person must decide."
_AT_THE_LIMIT_OF_PEAKS = (
    "The road is at its limit, as far as peaks can tell. A fit of whole histories is surer, "
    "and may settle it; otherwise a person must decide."
)
_KNOWN_ALREADY = 1.3
"""What is known within this many times a reading's error has been read. A second reading would add little."""
_MENDED_BY: dict[str, Action] = {
    **dict.fromkeys(("sensor", "low-load", "drops-disagree", "verdicts-disagree"), "repeat"),
    **dict.fromkeys(("no-signal", "narrow-band", "too-shallow", "soft-blow", "few-traces"), "repeat"),
    **dict.fromkeys(("temperature", "too-hot"), "temperature"),
    **dict.fromkeys(("frozen", "too-stiff"), "decide"),
    "too-thin": "walkaway",
}
"""The step that lifts a doubt of each kind. Any other needs a correction of the input."""


class _Step(NamedTuple):
    action: Action
    words: str
    readings: list[tuple[Floats, float]]
    """Each thing that it measures, as draws, with the standard deviation of its error."""
    layer: str = ""
    works: float = 1.0
    """The chance that it gives a sound reading."""


def advised(result: Result, plan: Plan, draws: Mapping[str, Floats]) -> Result:
    """The judged result with its advice, best first. Only an `unsure` one has any."""
    if result.verdict != "unsure":
        return replace(result, advice=()) if result.advice else result
    posterior = _Posterior(result, plan, draws)
    if held := result.held_by:
        return replace(result, advice=(posterior.lifting(held),))
    steps = sorted(map(posterior.advice, posterior.steps()), key=lambda each: -(each.chance or 0.0))
    best, repeat = steps[0], next(each for each in steps if each.action == "repeat")
    if (best.chance or 0.0) < _WORTH_TRYING:
        said = _AT_THE_LIMIT_OF_PEAKS if result.method == "peaks" else _AT_THE_LIMIT
        return replace(result, advice=(Advice("decide", said, 1.0), *steps))
    if (repeat.chance or 0.0) < _WORTH_TRYING:
        more = "drops" if result.test == "fwd" else "blows"
        steps[0] = replace(best, text=f"More {more} will not help. {best.text}")
    return replace(result, advice=tuple(steps))


class _Posterior:
    def __init__(self, result: Result, plan: Plan, draws: Mapping[str, Floats]) -> None:
        self.result, self.plan, self.rng = result, plan, np.random.default_rng([result.seed, 2])
        count = min(map(len, draws.values()), default=_DRAWS)
        self.draws = {name: each[: min(count, _DRAWS)].astype(float) for name, each in draws.items()}
        self.rules = [(rule, found) for rule in plan.limits if (found := result.estimate(rule.quantity))]
        self.count = min(count, _DRAWS)
        ruled = np.reshape(
            [
                self.draws[rule.quantity] if rule.quantity in draws else spread(found, self.count, self.rng)
                for rule, found in self.rules
            ],
            (-1, self.count),
        )
        # Moduli and lives are near normal only as logarithms.
        self.is_logarithmic = ruled.min(axis=1) > 0
        self.ruled = np.where(self.is_logarithmic[:, None], np.log(np.maximum(ruled, 1e-300)), ruled)

    def steps(self) -> Iterator[_Step]:
        result, plan = self.result, self.plan
        loads = result.details.get("loads") or [result.load]
        is_a_drop = result.test == "fwd"
        again = self._again(assumptions.OF_A_REPEAT / len(loads))
        yield _Step("repeat", "The same drop again" if is_a_drop else "Another test here", again)
        if not result.method:
            return
        if is_a_drop and max(loads) < assumptions.SEVERAL_LOADS * min(loads) and plan.layers:
            other = loads[0] * (1.5 if loads[0] < 1.2 * plan.indices.load else 0.6)
            words = f"A drop at about {units.text(other, 'load', plan.units, 2)}"
            yield _Step("other-load", words, self._again(assumptions.OF_ANOTHER_LOAD))
        anew = self._again(assumptions.OF_A_NEW_FIT)
        tolerance = plan.thicknesses.tolerance if plan.thicknesses else CORE_TOLERANCE
        for layer in plan.layers[:-1]:
            if not _is_cored(layer, tolerance) and (
                cored := self._reading(f"{layer.name}.thickness", tolerance)
            ):
                yield _Step("core", f"A core of the {layer.name}", cored + anew, layer.name)
        degrees = self.draws.get("asphalt_temperature")
        if degrees is not None and degrees.std() > _KNOWN_ALREADY * MEASURED_ERROR and asphalt_layers(plan):
            yield _Step("temperature", "The asphalt's temperature at mid-depth", [(degrees, MEASURED_ERROR)])
        if is_a_drop and "misfits" not in result.details and (tapped := list(self._tapped())):
            yield _Step("walkaway", "A hammer walkaway", tapped + anew, works=assumptions.SOUND_WALKAWAYS)

    def _tapped(self) -> Iterator[tuple[Floats, float]]:
        plan = self.plan
        if plan.dips or not any(layer.material in assumptions.BOUND for layer in plan.layers[:1]):
            return
        for index, layer in enumerate(plan.layers):
            is_soil = layer is plan.layers[-1]
            kind = "top" if index == 0 else "subgrade" if is_soil else "buried"
            for key, error in assumptions.OF_A_WALKAWAY[kind].items():
                yield from self._reading(f"{layer.name}.{key}", error, 0.0)

    def _reading(self, name: str, error: float, least: float = _KNOWN_ALREADY) -> list[tuple[Floats, float]]:
        """Of a positive quantity, whose error is a share of it."""
        found = np.log(self.draws[name]) if name in self.draws else np.zeros(1)
        return [(found, error)] if found.std() > max(least * error, 1e-6) else []

    def _again(self, share: float) -> list[tuple[Floats, float]]:
        """Readings of the ruled quantities themselves, which take this share off their variance."""
        return [(each, each.std() * np.sqrt(1 / share - 1)) for each in self.ruled if each.std() > 0]

    def advice(self, step: _Step) -> Advice:
        chance = 0.0
        if step.readings:
            exact, errors = map(np.array, zip(*step.readings, strict=True))
            exact = (exact - exact.mean(axis=1, keepdims=True)) / errors[:, None]
            # Errors that are exactly unrelated to the draws keep a weak reading from telling by chance.
            related = np.vstack(
                [np.ones(self.count), self.ruled, exact, self.rng.standard_normal(exact.shape)]
            )
            read = exact + np.sqrt(self.count) * np.linalg.qr(related.T)[0].T[-len(exact) :]
            moves = np.linalg.solve(read @ read.T, read @ self.ruled.T).T @ read
            decided = self._decided(self.ruled - moves, assumptions.REAL_MOVES * moves)
            chance = round(assumptions.STEPS_THAT_TELL * step.works * decided, 2)
        return Advice(step.action, f"{step.words} would settle it {_in_ten(chance)}.", chance, step.layer)

    def lifting(self, doubt: Finding) -> Advice:
        """Once the doubt is put right the answer is as sure as now, but may lie anywhere in its interval."""
        action, chance = _MENDED_BY.get(doubt.kind, "correct-input"), None
        if doubt.kind == "withheld" and "temperature" in doubt.reason:
            action = "temperature"
        if action == "decide":
            return Advice(action, "No further test of this kind can settle it. A person must decide.", 1.0)
        if len(self.rules) == len(self.plan.limits):
            chance = self._decided(self.ruled, self.ruled - self.ruled.mean(axis=1, keepdims=True))
        first = (doubt.remedy or f"put this right: {doubt.text}").partition(". ")[0].rstrip(".")
        then = "" if chance is None else f" That would settle it {_in_ten(chance)}."
        return Advice(action, f"{first[0].upper()}{first[1:]}.{then}", chance)

    def _decided(self, left: Floats, moves: Floats) -> float:
        """The share of the `moves` (rules, draws) after which the draws that are `left` give a verdict."""
        required = self.result.required_probability or 1.0
        together, is_broken = np.ones((1, 1), bool), np.zeros(1, bool)
        for (rule, _), is_log, own, by in zip(self.rules, self.is_logarithmic, left, moves, strict=True):
            moved = np.quantile(by, (np.arange(_TRUTHS) + 0.5) / _TRUTHS) if len(left) == 1 else by[:_TRUTHS]
            values = moved[:, None] + own
            met = holds(rule, np.exp(values) if is_log else values)
            together, is_broken = together & met, is_broken | (1 - met.mean(axis=1) >= required)
        return round(float(np.mean(is_broken | (np.mean(together, axis=-1) >= required))), 2)


def _is_cored(layer: PlannedLayer, tolerance: float) -> bool:
    """Whether a thickness is known about as well as a core would tell it."""
    thickness, doubt = layer.thickness, layer.thickness_tolerance
    return (
        isinstance(thickness, float) and doubt is not None and doubt < _KNOWN_ALREADY * tolerance * thickness
    )


def _in_ten(chance: float) -> str:
    times = min(round(10 * chance), 9)
    return {0: "hardly ever", 1: "1 time in 10"}.get(times, f"{times} times in 10")
