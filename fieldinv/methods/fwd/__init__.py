"""The falling weight deflectometer."""

from collections.abc import Sequence
from functools import partial

from fieldinv.methods.base import Examination
from fieldinv.methods.fwd.pictures import record_panels
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Result
from fieldinv.quality import check_drop
from fieldinv.signals.drop import condition


def examine(record: Record, plan: Plan, earlier: Sequence[Result]) -> Examination:
    drop = condition(record, plan)
    return Examination(
        checks=check_drop(drop, record, plan, earlier),
        has_load_history=drop.histories is not None and drop.histories.drive is not None,
        drop=drop,
        offsets=drop.offsets,
        panels=partial(record_panels, drop),
    )
