"""The hammer walkaway, and any other multichannel hammer record. Private."""

from collections.abc import Sequence
from functools import partial

from fieldinv._base.errors import AnalysisError
from fieldinv.methods.base import Examination
from fieldinv.methods.walkaway.panels import record_panels
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Result
from fieldinv.quality.gather import check_gather
from fieldinv.signals.gather import Gather
from fieldinv.signals.shots import shots, traces_of


def examine(record: Record, plan: Plan, earlier: Sequence[Result]) -> Examination:
    traces = traces_of(record)
    gather = Gather(shots(traces, plan.geometry)[0], plan.window)
    if plan.seismic.depth is None and any(rule.quantity == "vs_average" for rule in plan.all_limits):
        raise AnalysisError(f"{plan.source}: a rule on vs_average needs depth under [seismic]")
    return Examination(
        checks=check_gather(gather, traces, plan),
        gathers=(gather,),
        offsets=plan.geometry.offsets_of([c.offset for c in traces.channels if not c.is_load]),
        panels=partial(record_panels, gather),
    )
