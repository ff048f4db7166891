"""The one path of a record: conditioned, checked, windowed, inverted, judged and stored."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from time import perf_counter

import numpy as np

from fieldinv._base.arrays import frozen
from fieldinv._base.errors import AnalysisError, Cancelled, PlanError
from fieldinv._base.progress import COMPILING, Progress, silent
from fieldinv.analysis.verdict import judge
from fieldinv.methods import MODULES
from fieldinv.methods.base import Examination, Fit, Request
from fieldinv.model.methods import METHODS, SEARCHES, method_for
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Check, Result

# Enough for a smooth marginal; a survey keeps them for every drop.
_KEPT_DRAWS = {"auto": 400, "sampled": 4000}
_imported: set[tuple[str, str]] = set()


def check(record: Record, plan: Plan | None = None, *, earlier: Sequence[Result] = ()) -> Result:
    """Condition and check a record without inverting it.

    Parameters
    ----------
    plan
        Gives limits and geometry. Without it, the checks that need neither are made.
    earlier
        The results of the station's earlier drops, for the repeatability checks.
    """
    return _examine(record, plan or Plan.from_dict({"test": record.test}), earlier)[0]


def invert(
    record: Record,
    plan: Plan,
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
    validate(plan, method, search)
    result, examination = _examine(record, plan, earlier)
    result = replace(result, seed=seed)
    if result.failed:
        return result
    rng = np.random.default_rng(seed)
    method = method_for(plan, method, METHODS[plan.test][0] in examination.methods)
    if method is None:
        return judge(result, plan, {}, examination.withheld, rng)
    if method not in examination.methods:
        allowed = " or ".join(examination.methods) or "no other"
        raise AnalysisError(f"this record lacks what the {method} method needs; it allows {allowed}")
    fit, seconds = _timed((plan.test, method), examination.methods[method], Request(search, rng, progress))
    kept = _KEPT_DRAWS["auto" if search == "auto" else "sampled"]
    result = replace(
        result,
        method=method,
        search=search,
        parameters=fit.parameters,
        quantities={**result.quantities, **fit.quantities},
        profile=fit.profile,
        misfit=fit.misfit,
        doubts=fit.doubts,
        notes=result.notes + fit.notes,
        details=fit.details,
        seconds=result.seconds + seconds,
        draws={
            name: frozen(fit.draws[name][:: -(-len(fit.draws[name]) // kept)], np.float32)
            for name in fit.unknowns
        },
        panels=tuple({panel.name: panel for panel in result.panels + fit.panels}.values()),
    )
    return judge(result, plan, fit.draws, examination.withheld, rng)


def rehearse(records: Sequence[Record], plan: Plan, method: str | None, progress: Progress = silent) -> None:
    """Raise the `PlanError` that a file's records would meet, before any of them is stored."""
    with suppress(Cancelled):
        for record in (record for record in records if record.role == "test"):
            with suppress(AnalysisError):
                invert(record, plan, method=method, progress=partial(_stop_at_the_search, progress))


def _stop_at_the_search(progress: Progress, stage: str, fraction: float) -> None:
    if stage != COMPILING:
        raise Cancelled
    progress(stage, fraction)


def validate(plan: Plan, method: str | None, search: str) -> None:
    """Refuse a method or a search that no record could be analysed with."""
    if method is not None and method not in METHODS[plan.test]:
        raise PlanError(
            f"{plan.source}: a {plan.test} test has {', '.join(METHODS[plan.test])}; got {method!r}"
        )
    if search not in SEARCHES:
        raise PlanError(f"expected a search among {', '.join(SEARCHES)}; got {search!r}")


def _examine(record: Record, plan: Plan, earlier: Sequence[Result]) -> tuple[Result, Examination]:
    if record.test != plan.test:
        raise PlanError(f'{plan.source}: test is "{plan.test}", but the record is of a {record.test} test')
    examine = import_module(f"fieldinv.methods.{MODULES[plan.test]}").examine
    began = perf_counter()
    examination: Examination = examine(record, plan, earlier)
    checks = (
        *(Check("record", "fail", fault) for fault in record.faults),
        *(Check("record", "warn", doubt) for doubt in record.doubts),
        *examination.checks,
    )
    failure = next((check.message for check in checks if check.status == "fail"), None)
    result = Result(
        test=record.test,
        station=record.station,
        drop=record.drop,
        simulated=record.simulated,
        load=examination.load,
        offsets=examination.offsets,
        deflections=examination.deflections,
        checks=checks,
        quantities=examination.quantities,
        verdict=None if failure is None else "retest",
        reason=failure or "",
        notes=(*examination.notes, *_on_the_withheld(examination.withheld)),
        plan=plan.as_toml(),
        panels=examination.panels(),
        seconds=perf_counter() - began,
    )
    return result, examination


def _on_the_withheld(withheld: Mapping[str, str]) -> Iterator[str]:
    """One note for each reason."""
    for reason in dict.fromkeys(withheld.values()):
        *others, last = (name for name, why in withheld.items() if why == reason)
        named = f"{', '.join(others)} and {last} are" if others else f"{last} is"
        yield f"{named} withheld: {reason}"


def _timed(name: tuple[str, str], method: Callable[[Request], Fit], request: Request) -> tuple[Fit, float]:
    from fieldinv._base.jit import watch_loading
    from fieldinv._base.threads import single_threaded

    with single_threaded(), watch_loading(request.progress) as loading:
        if name not in _imported:  # a method imports late, which is no part of the analysis
            _imported.add(name)
            with suppress(Cancelled):
                method(Request("auto", np.random.default_rng(0), partial(_stop_at_the_search, silent)))
        began = perf_counter() - loading.seconds
        fit = method(request)
        return fit, perf_counter() - loading.seconds - began
