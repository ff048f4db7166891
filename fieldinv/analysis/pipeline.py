"""The one path of a record: conditioned, checked, windowed, posed, solved and judged."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from math import ceil
from time import perf_counter

import numpy as np

from fieldinv import model
from fieldinv._base import arguments
from fieldinv._base.arrays import Floats, frozen
from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv._base.progress import Progress, silent
from fieldinv.analysis.design.answer import concluded
from fieldinv.analysis.indices import temperature
from fieldinv.analysis.indices.inputs import Inputs
from fieldinv.analysis.indices.measured import measure, with_indices
from fieldinv.analysis.reach import touching
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.registry import METHODS, chosen, drop_poser, examiner, poser
from fieldinv.model.arguments import PlanLike, RecordLike, as_earlier, as_plan, as_record
from fieldinv.model.finding import Finding
from fieldinv.model.intervals import thinned
from fieldinv.model.methods import METHOD_NAMES, SEARCHES
from fieldinv.model.plan import Plan
from fieldinv.model.record import AT_A_JOINT, Record, sensor_name
from fieldinv.model.result import Check, Result, holding_back
from fieldinv.quality.shared_offsets import shared_offsets

# Enough for a smooth marginal; a survey keeps them for every drop.
_KEPT_DRAWS = {"auto": 400, "sampled": 4000}
_MOST_SAMPLED = 200
_MISLEADING = ("everything", "fit", "load", "plate")
"""A drop with a doubt of such reach would pass its own fault off as the device's."""


def check(record: RecordLike, plan: PlanLike | None = None, *, earlier: Sequence[Result] = ()) -> Result:
    """Condition and check a record without inverting it.

    Parameters
    ----------
    plan
        Gives limits and geometry. Without it, the checks that need neither are made.
    earlier
        The results of the station's earlier drops, for the repeatability checks.
    """
    record = as_record(record)
    plan = as_plan({"test": record.test} if plan is None else plan)
    return Examined(record, plan, as_earlier(earlier)).result


def invert(
    record: RecordLike,
    plan: PlanLike,
    *,
    method: str | None = None,
    search: str = "auto",
    seed: int = 0,
    earlier: Sequence[Result] = (),
    progress: Progress = silent,
) -> Result:
    """Check, window, invert and judge a record. One that fails a check is not inverted.

    Parameters
    ----------
    method
        One of the test's methods; by default the plan's, or else the first that the record allows.
    search
        `auto`, `anneal`, `neighbourhood`, `metropolis` or `conjugate-gradient`.
    seed
        The same seed gives the same answer.
    earlier
        The results of the station's earlier drops, for the repeatability checks.
    progress
        Called with a stage and its fraction done. It may raise `Cancelled`.
    """
    record, plan = as_record(record), as_plan(plan)
    seed, progress = arguments.seed(seed), arguments.progress(progress)
    validate(plan, method, search)
    plan = model.with_beneath(plan) if plan.along.lacks_its_survey else plan
    examined = Examined(record, plan, as_earlier(earlier))
    result = replace(examined.result, seed=seed)
    request = Request(search, np.random.default_rng(seed), progress)
    if result.failed:
        return result
    if (method := examined.method(method)) is None:
        return concluded(result, examined.plan)
    return examined.judged(method, examined.fitter(method, request), request, seed)


def doubts_of(records: Sequence[Record], plan: Plan | None) -> list[Finding]:
    """One finding of each kind that would hold back a file's verdicts, as far as that shows with no fit.

    Only some of a long file's records are checked. With no rules yet, any doubt of the moduli counts.
    """
    tests, found = [each for each in records if each.role == "test"], dict[str, Finding]()
    plan = plan if plan and plan.test == records[0].test else Plan.from_dict({"test": records[0].test})
    doubted = {record.findings: record for record in tests}.values()
    for record in [*doubted][:_MOST_SAMPLED] + tests[:: ceil(len(tests) / _MOST_SAMPLED) or 1]:
        with suppress(AnalysisError, PlanError):
            examined = Examined(record, plan, (), briefly=True, with_pictures=False)
            rules = examined.plan.all_limits
            for each in () if examined.result.failed else examined.result.findings:
                holds = holding_back(rules, [each]) if rules else each.reach in _MISLEADING
                if holds:
                    found.setdefault(each.kind, each)
    return list(found.values())


def require_suited(records: Sequence[Record], plan: Plan, method: str | None) -> None:
    """Raise the `PlanError` that a file's records would meet, by posing the first that can be posed."""
    validate(plan, method, "auto")
    for record in (record for record in records if record.role == "test"):
        with suppress(AnalysisError):
            examined = Examined(record, plan, ())
            if examined.result.failed:
                continue
            if used := examined.method(method):
                poser(used, examined.examination, record, examined.plan)()
            return


def validate(plan: Plan, method: str | None, search: str) -> None:
    """Refuse a limit, a method or a search that no record could be analysed with."""
    plan.require_credible_limits()
    methods = METHOD_NAMES[plan.test]
    if method is not None and str(method) not in methods:
        raise PlanError(f"{plan.source}: a {plan.test} test has {', '.join(methods)}; got {method!r}")
    if str(search) not in SEARCHES:
        raise PlanError(f"expected a search among {', '.join(SEARCHES)}; got {search!r}")


class Examined:
    """A record conditioned and checked, with what can be read from it before any fit."""

    def __init__(
        self,
        record: Record,
        plan: Plan,
        earlier: Sequence[Result],
        *,
        briefly: bool = False,
        with_pictures: bool = True,
    ) -> None:
        if record.test != plan.test:
            raise PlanError(
                f'{plan.source}: test is "{plan.test}", but the record is of a {record.test} test'
            )
        varies = plan.along.varies
        plan, section, of_the_place = plan.along.at(record.site.chainage, record.site.lane)
        plan, on_absent_layers = plan.without_absent_layers(record.columns)
        self._whole_plan, kind = plan, plan.drop_kind(record.site.drop_kind)
        plan, self._is_at_a_joint = plan.for_drop(kind), kind in AT_A_JOINT
        examine, began = examiner(plan.test), perf_counter()
        self.record, self.plan = record, plan
        self.examination = examination = examine(record, plan, earlier)
        drop = examination.drop
        self._indices = Inputs(drop, record, plan, earlier) if drop else None
        read = measure(self._indices, briefly) if self._indices else examination
        weather = temperature.doubts(self._indices) if self._indices else ()
        unsettled = list(_unsettled((*record.findings, *weather), plan, varies))
        unsettled += shared_offsets(examination.drop, examination.gathers, plan)
        faults = [Check("record", "fail", fault) for fault in record.faults]
        if record.rejected:
            faults.append(Check("record", "fail", f"its file has it as rejected: {record.rejected}"))
        doubts = [
            Check("record", "fail" if each.kind in plan.checks.fail else "warn", str(each))
            for each in unsettled
        ]
        checks = (*faults, *doubts, *examination.checks)
        flagged = [each for each in (*faults, *examination.checks) if each.status != "pass"]
        findings = (
            *(replace(each, check="record") for each in unsettled),
            *(_of_check(each, examination.offsets) for each in flagged),
            *_unsettled(of_the_place, plan, varies),
            *on_absent_layers,
            *(
                [Finding("method", f"this is a {kind} drop, and is judged only by what it measures")]
                if kind
                else []
            ),
            *read.findings,
        )
        names = (*read.quantities, *(rule.quantity for rule in plan.limits))
        failure = next((check.message for check in checks if check.status == "fail"), None)
        self.result = Result(
            test=record.test,
            station=record.station,
            drop=record.drop,
            simulated=record.simulated,
            load=drop.load if drop else None,
            offsets=examination.offsets,
            deflections=drop.deflections if drop else None,
            checks=checks,
            quantities=read.quantities,
            verdict=None if failure is None else "retest",
            reason=failure or "",
            section=section,
            source=record.source,
            findings=touching(findings, names, plan),
            plan=plan.as_toml(),
            panels=examination.panels() if with_pictures else (),
            seconds=perf_counter() - began,
        )

    def method(self, asked: str | None) -> str | None:
        if self._is_at_a_joint or (self.examination.needs_no_fit and not (asked or self.plan.method)):
            return None
        return chosen(self._whole_plan, asked, self.examination.has_load_history)

    @property
    def indices(self) -> Inputs:
        """Of a drop."""
        assert self._indices is not None
        return self._indices

    def fitter(self, method: str, request: Request) -> Callable[[], Fit]:
        """Imports what a method needs, and gives the function that poses and solves the record."""
        from fieldinv.analysis.drops import solve_drops, solver_of_one
        from fieldinv.analysis.solver import solve
        from fieldinv.methods.observation import Observation

        pose = poser(method, self.examination, self.record, self.plan)
        if self._indices and METHODS[method].has_layers:
            solver = solver_of_one(self._indices.drop, self.record, self.plan)
            return partial(solve_drops, method, drop_poser(method, self.plan), solver, self.plan, request)

        def fitted() -> Fit:
            posed = pose()
            if not isinstance(posed, Observation):
                return posed.solve(request)
            (fit,) = solve([posed], request)
            return replace(fit, state=replace(fit.state, best=fit.best))

        return fitted

    def judged(self, method: str, fitted: Callable[[], Fit], request: Request, seed: int) -> Result:
        """The record's result with a fit. Its seconds leave out imports and the loading of kernels."""
        from fieldinv._base.jit import watch_loading
        from fieldinv._base.threads import single_threaded

        with single_threaded(), watch_loading(request.progress) as loading, _breakdown_explained():
            began, fit = perf_counter(), fitted()
            if self._indices and METHODS[method].has_layers:
                fit = with_indices(fit, self._indices, request.rng)
            seconds = perf_counter() - loading.seconds - began
        result, kept = self.result, _KEPT_DRAWS["auto" if request.search == "auto" else "sampled"]

        def kept_of(names: Iterable[str]) -> dict[str, Floats]:
            return {name: frozen(thinned(fit.draws[name], kept), np.float32) for name in names}

        derived = [name for name in fit.draws if name not in fit.unknowns]
        ruled = {rule.quantity for rule in self.plan.limits}
        result = replace(
            result,
            method=method,
            search=request.search,
            seed=seed,
            parameters=fit.parameters,
            quantities={**result.quantities, **fit.quantities},
            profile=fit.profile,
            misfit=fit.misfit,
            findings=(*result.findings, *fit.findings),
            state=fit.state,
            details=fit.details,
            seconds=result.seconds + seconds,
            draws=kept_of(fit.unknowns),
            static_draws=kept_of(name for name in derived if name in ruled or not name.endswith(".vs")),
            panels=tuple({panel.name: panel for panel in result.panels + fit.panels}.values()),
        )
        if any(each.reach in _MISLEADING for each in result.findings):
            result = replace(result, state=replace(fit.state, device_evidence=()))
        return concluded(result, self.plan)


@contextmanager
def _breakdown_explained() -> Iterator[None]:
    """None is known, but one that came must not stop the other records of a survey."""
    try:
        yield
    except np.linalg.LinAlgError as error:
        raise AnalysisError(
            "the fit broke down, as the record cannot tell some unknowns apart; "
            "fix or narrow some of the plan's ranges, or use fewer layers"
        ) from error


def _unsettled(findings: Iterable[Finding], plan: Plan, varies: bool) -> Iterator[Finding]:
    """A record's findings but those that the plan settles. `varies` is whether its place matters."""
    stated = {"plate": plan.geometry.plate_radius, "offsets": plan.geometry.offsets}
    for each in findings:
        if each.kind in plan.checks.off or stated.get(each.kind):
            continue
        is_customary = each.kind == "station-unit" and plan.units == "us"
        if each.reach == "place" and (is_customary or not varies):
            yield replace(each, kind="reading")
        elif each.reach == "nothing" or each.kind in stated or " under [file" in each.remedy:
            yield each
        else:
            way_out = f'If all is as it should be, put "{each.kind}" in off under [checks] in the plan'
            yield replace(each, remedy=f"{each.remedy}. {way_out}" if each.remedy else f"{way_out}.")


def _of_check(check: Check, offsets: Sequence[float] | None) -> Finding:
    if (finding := check.finding).kind != "sensor" or not offsets:
        return finding
    return replace(finding, quantities=tuple(sensor_name(offsets[number - 1]) for number in check.sensors))
