"""A stored record as an analysis takes it: under the calibration in force, with the drops before it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fieldinv.model.record import Record
from fieldinv.model.result import Result
from fieldinv.signals.shots import traces_of
from fieldinv.signals.stacking import stack_blows
from fieldinv.store import Recalibration, Store


@dataclass(frozen=True)
class Loaded:
    """All that an analysis needs of the store, so that it can be made in another process."""

    record: Record
    earlier: Sequence[Result] = ()
    """The results of the station's earlier records, for the repeatability checks."""
    recalibration: Recalibration | None = None
    notes: tuple[str, ...] = ()
    """What the result is to say of its calibration."""


def load(store: Store, record_id: int) -> Loaded:
    """A record under the calibration in force, with its station's earlier results."""
    stored, recalibration = store.record(record_id), store.recalibration(record_id)
    loaded = Loaded(stored, store.earlier_results(record_id), recalibration)
    if recalibration is None:
        return loaded
    if recalibration.changes is None:
        note = (
            f"earlier results had the calibration in {recalibration.source}, which an older fieldinv did not "
            "store, and this one has not; give it once more with `fieldinv reanalyse --rig`"
        )
        return replace(loaded, notes=(note,))
    blows = [store.record(blow) for blow in store.blows(record_id)]
    record = _restacked(stored, blows, recalibration) if blows else recalibration.applied_to(stored)
    note = f"sensors whose serial numbers are in {recalibration.source} have its calibration"
    return loaded if record is stored else replace(loaded, record=record, notes=(note,))


def _restacked(stack: Record, blows: list[Record], recalibration: Recalibration) -> Record:
    """A stack is in SI, so a calibration reaches it only through its blows."""
    # Format 1 did not say which blows were left out because the plan's line had changed.
    offsets = {channel.offset for channel in traces_of(stack).channels}
    blows = [blow for blow in blows if traces_of(blow).channels[-1].offset in offsets]
    revised = [recalibration.applied_to(blow) for blow in blows]
    return stack if revised == blows else replace(stack, data=stack_blows(revised).data)
