"""A station's drops fitted together, for one answer.

They share thicknesses, the ground and the sensors' gains. What their model gets wrong it gets wrong in every
drop, so that part of each one's errors is counted once, and only noise and drift average out.
"""

from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from math import log

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv._base.progress import Progress, silent
from fieldinv.analysis import conventional
from fieldinv.analysis.beneath import on_what_lies_beneath
from fieldinv.analysis.combining import Hammer, Taps, as_cored, together
from fieldinv.analysis.device import DeviceErrors
from fieldinv.analysis.drops import Solved, has_conventional, solve_drops
from fieldinv.analysis.indices.stress_dependence import LOAD_EXPONENT, unbound_layers
from fieldinv.analysis.pipeline import Examined
from fieldinv.analysis.solver import Starts, solve
from fieldinv.analysis.verdict import spread
from fieldinv.inference.priors import Prior
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.fwd.histories import PosedHistories
from fieldinv.methods.fwd.peaks import PosedPeaks
from fieldinv.methods.fwd.real_drop import LAW_EXPONENT, RealDrop
from fieldinv.methods.linked import Link, Linked
from fieldinv.methods.observation import Observation
from fieldinv.methods.registry import METHODS, DropPoser, drop_poser
from fieldinv.model import assumptions
from fieldinv.model.finding import Finding
from fieldinv.model.intervals import interval
from fieldinv.model.plan import Plan
from fieldinv.model.plan.layer import STIFFNESS_POWERS
from fieldinv.model.record import Record, Traces, sensor_name
from fieldinv.model.result import NORMAL_90, Estimate, Result
from fieldinv.model.structure import Unknown
from fieldinv.signals.drop import Drop

_MOST_DIFFERENCE = 0.3
"""Between two basins under like loads, as a share of the larger. Real repeats differ by up to 18 %."""
_STARTS = 2
"""The drops, of those nearest the reference load, from whose own fits the station's begins."""


def fit_station(
    drops: Sequence[tuple[Record, Result]],
    plan: Plan,
    *,
    taps: Sequence[tuple[Record, Result]] = (),
    device: DeviceErrors | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Result | None:
    """The judged answer of a station, or None if its records cannot be fitted together.

    Parameters
    ----------
    drops
        The records that count, in order, each with its own result.
    taps
        Likewise the walkaway and the SPA record at their place.
    device
        The survey's gains, lag and low cut.
    """
    results = [result for _, result in drops]
    methods = {(result.test, result.method, result.plan) for result in results}
    method = results[0].method
    if len(methods) != 1 or results[0].test != "fwd" or plan.dips:
        return None
    if not method or not METHODS[method].has_layers:
        return None
    if method == "dynamic" and not all(result.state.best for result in results):
        return None
    station = _Station(drops, plan, device if method == "dynamic" else None)
    examined = station.examined[station.order[0]]
    request = Request("auto", np.random.default_rng(seed), progress)
    beside = Taps(taps, examined.plan)
    station.findings += beside.remarks

    def fitted() -> Fit:
        fit = station.with_taps(method, beside.hammers, request) if beside.hammers else None
        fit = fit or solve_drops(
            method, drop_poser(method, examined.plan), station.solve, examined.plan, request
        )
        fit = _with_measured(fit, results, examined, request.rng)
        unlike = unlike_repeats(results, [each.indices.drop for each in station.examined])
        own = (*unlike, *station.findings, *fit.findings)
        findings = (*own, *_carried(results, (*examined.result.findings, *own)))
        fit = replace(fit, findings=findings, details={**fit.details, "loads": station.loads.tolist()})
        return _with_load_exponents(fit, examined.plan) if station.has_several_loads else fit

    return examined.judged(method, fitted, request, seed)


class _Station:
    def __init__(
        self, drops: Sequence[tuple[Record, Result]], plan: Plan, device: DeviceErrors | None
    ) -> None:
        self._results = [result for _, result in drops]
        if device and {len(result.deflections or ()) for result in self._results} != {len(device.gains)}:
            device = None
        self._device = device
        self.examined = [
            Examined(_corrected(record, device), plan, self._results[:index])
            for index, (record, _) in enumerate(drops)
        ]
        self.plan = self.examined[0].plan
        self.loads = np.array([result.load for result in self._results], dtype=float)
        self._own_misfit = float(np.median([result.misfit or 0.0 for result in self._results]))
        if self._results[0].method == "dynamic" and not self.plan.errors.poor_fit:
            poor_fit = max(assumptions.POOR_HISTORY_FIT, assumptions.WORSE_TOGETHER * self._own_misfit)
            self.plan = self.plan.revised(errors={"poor_fit": poor_fit})
        self.has_several_loads = self.loads.max() >= assumptions.SEVERAL_LOADS * self.loads.min()
        self._log_ratios = np.log(self.loads / self.plan.indices.load) * self.has_several_loads
        self._unbound = unbound_layers(self.plan) if self.has_several_loads else ()
        self.order = np.argsort(np.round(np.abs(self._log_ratios), 1), kind="stable").tolist()
        count = "one drop" if len(drops) == 1 else f"{len(drops)} drops fitted together"
        constants = f", with the device's constants from {device.stations} stations" if device else ""
        self.findings = [Finding("method", count + constants)]
        if device and (offsets := self.examined[0].indices.drop.offsets):
            remedy = "the moduli allow for that, but its deflections are as it read them, so calibrate it"
            for index, said in device.sensors_out.items():
                name = sensor_name(offsets[index])
                self.findings.append(Finding("sensor", f"{said} over the survey", remedy, (name,)))

    def with_taps(self, method: str, hammers: Sequence[Hammer], request: Request) -> Fit:
        """The real layers come first: a static fit would hand its bias on to the thicknesses."""
        plan = self.examined[0].plan
        # Once a tap has narrowed a basin's intervals, they no longer cover a law that is left out.
        pose = drop_poser(method, plan) if method == "dynamic" else partial(PosedPeaks, covered=np.inf)
        own = self.plan
        if not own.errors.poor_fit:
            self.plan = own.revised(errors={"poor_fit": assumptions.POOR_HISTORY_FIT})
        found = on_what_lies_beneath(
            lambda pose, starts: self.solve(pose, request, starts, hammers).fit, pose, (), plan
        )
        self.plan = as_cored(own, found)
        if method != "static" and not has_conventional(method, plan):
            return found
        static = conventional.solve_conventional(self.solve, plan, request)
        if method != "static":
            return conventional.beside(found, static, plan)
        fit, doubts = (
            conventional.alone(static, plan),
            [e for e in found.findings if e.kind == "records-disagree"],
        )
        details = {**fit.details, "misfits": found.details["misfits"]}
        said = Finding(
            "method", "the thicknesses are those that the drops and the hammer test found together"
        )
        return replace(fit, findings=(*doubts, *fit.findings, said), details=details)

    def solve(
        self, pose: DropPoser, request: Request, starts: Starts, hammers: Sequence[Hammer] = ()
    ) -> Solved:
        linked = [self._linked(pose, index) for index in self.order]
        leader, *others = (each.posed for each in linked)
        for each in others:
            if isinstance(each, RealDrop) and isinstance(leader, RealDrop):
                each.join(leader)
        if is_dynamic := isinstance(leader, PosedHistories):
            starts = [self._start(index, leader) for index in self.order[:_STARTS]]
        fits = solve(linked, request, starts)
        if hammers:
            fits = together(list(zip(linked, fits, strict=True)), hammers, request, not is_dynamic)
        typical = sorted(fits, key=lambda fit: fit.misfit)[len(fits) // 2]
        # The doubts about the fit are those of the typical drop, and all else is the first one's.
        findings = [each for each in typical.findings if each.voids]
        of_the_whole = (
            each for each in fits[0].findings if not each.voids or each.kind == "records-disagree"
        )
        findings = list(dict.fromkeys([*findings, *of_the_whole]))
        if is_dynamic and typical.misfit > assumptions.POOR_HISTORY_FIT >= self._own_misfit:
            alone = f"alone, their misfit is {units.misfit(self._own_misfit)}"
            findings.append(Finding("method", f"the drops differ from one another: {alone}"))
        fit = replace(fits[0], misfit=typical.misfit, findings=tuple(findings))
        return Solved(fit, linked[0])

    def _linked(self, pose: DropPoser, index: int) -> Linked:
        examined, state = self.examined[index], self._results[index].state
        posed = pose(examined.indices.drop, examined.record, self.plan)
        posed.repeats, alone = len(self.examined), None
        if isinstance(posed, PosedHistories):
            posed.resume(state, self._device_priors())
            alone = state.best
        return Linked(
            posed, [*self._load_links(index, posed), *self._gain_links(examined.indices.drop)], alone
        )

    def _load_links(self, index: int, posed: Observation) -> list[Link]:
        """Each unbound layer's modulus goes as a power of the load, beyond what its law makes of it."""
        links, log_ratio = [], self._log_ratios[index]
        for name in self._unbound:
            prior = (
                assumptions.LOAD_BEYOND_THE_LAW
                if _has_a_law(posed, name)
                else assumptions.LOAD_EXPONENT_PRIOR
            )
            scales = {f"{name}.{key}": power * log_ratio for key, power in STIFFNESS_POWERS.items()}
            links.append(Link(f"{name}.{LOAD_EXPONENT}", Unknown(prior, "number"), scales))
        return links

    def _gain_links(self, drop: Drop) -> list[Link]:
        """Independent patterns of gain, which together have the covariance of sensors and load cell."""
        errors, count = self.plan.errors, len(drop.deflections)
        covariance = errors.sensor_gain**2 * np.eye(count)
        if self._device:
            covariance = self._device.covariance[:count, :count] + assumptions.SEATING**2 * np.eye(count)
        patterns = np.linalg.cholesky(covariance + errors.load_gain**2 + 1e-12 * np.eye(count)).T
        unknown = Unknown(Prior.gaussian(0.0, 1.0), "number", False)
        return [Link(f"gains.{n}", unknown, gains=row[list(drop.kept)]) for n, row in enumerate(patterns)]

    def _device_priors(self) -> dict[str, Prior]:
        if not self._device:
            return {}
        found = {"delay": (self._device.delay, -np.inf), "low_cut": (self._device.low_cut, 0.0)}
        return {
            name: Prior.gaussian(each.value, max((each.high - each.value) / NORMAL_90, 1e-6), least)
            for name, (each, least) in found.items()
        }

    def _start(self, index: int, posed: Observation) -> dict[str, float]:
        """One drop's own fit, with the load exponents that the drops' own moduli suggest."""
        start = dict(self._results[index].state.best)
        for name in (name for name in self._unbound if not _has_a_law(posed, name)):
            moduli = [log(result.parameters[f"{name}.modulus"].value) for result in self._results]
            slope = np.polyfit(self._log_ratios, moduli, 1)[0]
            start[f"{name}.{LOAD_EXPONENT}"] = float(np.clip(slope, -0.3, 0.3))
        return start


def _has_a_law(posed: Observation, layer: str) -> bool:
    return f"{layer}.k2" in posed.unknowns


def _with_load_exponents(fit: Fit, plan: Plan) -> Fit:
    """Each layer's whole exponent: its law's, and what the drops show beyond that."""
    parameters, draws = dict(fit.parameters), dict(fit.draws)
    for layer in plan.layers:
        name, of_the_law = f"{layer.name}.{LOAD_EXPONENT}", draws.pop(f"{layer.name}.{LAW_EXPONENT}", None)
        if of_the_law is not None:
            draws[name] = draws[name] + of_the_law
            parameters[name] = interval(float(np.median(draws[name])), draws[name], "number")
    said = f"the moduli are those under {units.text(plan.indices.load, 'load', plan.units)}"
    remarks = [] if any(layer.is_stress_dependent for layer in plan.layers) else [Finding("method", said)]
    return replace(fit, parameters=parameters, draws=draws, findings=(*fit.findings, *remarks))


def _carried(results: Sequence[Result], known: Sequence[Finding]) -> list[Finding]:
    """The drops' doubts that the station's own do not repeat.

    One about what was measured holds for the station. One about a drop's fit does so only if half the drops
    have such a doubt, since the station's fit is judged itself.
    """
    of_fits = [[each for each in result.findings if each.reach == "fit"] for result in results]
    doubted = [each for each in of_fits if each]
    is_shared = 2 * len(doubted) >= len(results) and not any(each.reach == "fit" for each in known)
    measured = (each for result in results for each in result.findings if each.is_doubt and not each.voids)
    found = {_subject(each): each for each in (*measured, *(doubted[-1] if is_shared else ()))}
    return [each for subject, each in found.items() if subject not in map(_subject, known)]


def _subject(finding: Finding) -> tuple[str, ...]:
    return finding.kind, *finding.quantities[: finding.kind == "sensor"]


def unlike_repeats(results: Sequence[Result], drops: Sequence[Drop]) -> tuple[Finding, ...]:
    """A doubt if two drops cannot be repeats of one test. A fit would let the many outvote the one."""
    for one, other in combinations(range(len(results)), 2):
        loads = np.array([results[one].load, results[other].load], dtype=float)
        if loads.max() >= assumptions.SEVERAL_LOADS * loads.min():
            continue
        if (difference := _difference(drops[one], drops[other], loads)) > _MOST_DIFFERENCE:
            kind = "drops-disagree"
            found = f"differ by {100 * difference:.0f} % under like loads, as if they were of two places"
        elif {results[one].verdict, results[other].verdict} == {"go", "no-go"}:
            kind, found = "verdicts-disagree", "disagree, as one passes and the other fails"
        else:
            continue
        said = f"drops {results[one].drop} and {results[other].drop} {found}"
        return (Finding(kind, said, "look at each, and reject the wrong one"),)
    return ()


def _difference(one: Drop, other: Drop, loads: Floats) -> float:
    """Between two basins for a unit load, as a share of the larger; 0 if their sensors are not the same."""
    if (one.offsets, one.kept) != (other.offsets, other.kept):
        return 0.0
    basins = np.array([one.deflections, other.deflections])[:, list(one.kept)] / loads[:, None]
    return float(np.linalg.norm(basins[0] - basins[1]) / np.linalg.norm(basins, axis=1).max())


def _corrected(record: Record, device: DeviceErrors | None) -> Record:
    """The record as sensors of true gain would have given it."""
    if device is None or not isinstance(record.data, Traces):
        return record
    gains = iter(device.gains)
    channels = [
        each if each.is_load else replace(each, scale=each.scale / next(gains).value)
        for each in record.data.channels
    ]
    return replace(record, data=replace(record.data, channels=tuple(channels)))


def _with_measured(fit: Fit, results: Sequence[Result], examined: Examined, rng: np.random.Generator) -> Fit:
    count, in_rules = len(next(iter(fit.draws.values()))), {rule.quantity for rule in examined.plan.limits}
    quantities, draws = over_drops(
        results, (*examined.result.quantities, "void_intercept"), in_rules, count, rng
    )
    return replace(fit, quantities=quantities | dict(fit.quantities), draws=draws | dict(fit.draws))


def over_drops(
    drops: Sequence[Result], names: Iterable[str], ruled: Container[str], count: int, rng: np.random.Generator
) -> tuple[dict[str, Estimate], dict[str, Floats]]:
    """The mean of what a station's drops measure, and draws by which a rule must hold for each alike."""
    means, draws = {}, {}
    for name in names:
        # The void intercept already rests on every drop before its own.
        counted = drops[-1:] if name == "void_intercept" else drops
        if own := [each.quantities[name] for each in counted if name in each.quantities]:
            value, low, high = np.mean([(each.value, each.low, each.high) for each in own], axis=0).tolist()
            means[name] = replace(own[-1], value=value, low=low, high=high)
        if own and name in ruled:
            draws[name] = rng.permutation(np.concatenate([spread(each, count, rng) for each in own]))[:count]
    return means, draws
