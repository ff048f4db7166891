"""Which code checks a record, and which poses it. Each is imported only when it is needed."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.methods.base import Examination
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record, Test
from fieldinv.model.result import Result
from fieldinv.signals.drop import Drop

if TYPE_CHECKING:
    from fieldinv.methods.observation import Observation
    from fieldinv.methods.profile.inversion import ProfileProblem

Posed: TypeAlias = "Observation | ProfileProblem"
DropPoser: TypeAlias = Callable[[Drop, Record, Plan], "Observation"]


def examiner(test: Test) -> Callable[[Record, Plan, Sequence[Result]], Examination]:
    """The function that conditions and checks a record, given its station's earlier results."""
    match test:
        case "fwd":
            from fieldinv.methods.fwd import examine
        case "walkaway":
            from fieldinv.methods.walkaway import examine
        case "spa":
            from fieldinv.methods.spa import examine
        case "harmonic":
            from fieldinv.methods.profile import examine
        case "settlement":
            from fieldinv.methods.settlement import examine
    return examine


def poser(method: str, examination: Examination, record: Record, plan: Plan) -> Callable[[], Posed]:
    """The function that poses a checked record. It raises if the plan does not suit the record."""
    if method not in examination.methods:
        allowed = " or ".join(examination.methods) or "no other"
        raise AnalysisError(f"this record lacks what the {method} method needs; it allows {allowed}")
    if examination.drop:
        return _checked_drop_poser(method, examination.drop, record, plan)
    match method:
        case "spectrum":
            from fieldinv.methods.walkaway.spectrum import Spectrum

            return partial(Spectrum, examination.gathers[0], record, plan)
        case "waveform":
            from fieldinv.methods.spa.waveform import Waveforms

            return partial(Waveforms, examination.gathers, record, plan)
        case "profile":
            from fieldinv.methods.profile.inversion import pose_readings

            return partial(pose_readings, record, plan)
    from fieldinv.methods.settlement import Settlement

    return partial(Settlement, record, plan)


def _checked_drop_poser(method: str, drop: Drop, record: Record, plan: Plan) -> Callable[[], Posed]:
    geometry = {"offsets": drop.offsets, "plate_radius": drop.radius}
    if missing := " and ".join(key for key, value in geometry.items() if value is None):
        raise PlanError(f"{plan.source}: [geometry] needs {missing}, which the record does not give")
    if not drop.load:
        raise AnalysisError("the record gives no load, so no modulus can be found from it")
    if method == "profile":
        from fieldinv.methods.profile.drops import pose_drop

        return partial(pose_drop, drop, record, plan)
    return partial(drop_poser(method, plan), drop, record, plan)


def drop_poser(method: str, plan: Plan) -> DropPoser:
    """For `static`, `peaks` or `dynamic`."""
    pose: DropPoser
    match method:
        case "static":
            from fieldinv.methods.fwd.basins import pose_static as pose
        case "peaks":
            from fieldinv.methods.fwd.peaks import pose_peaks as pose
        case _ if plan.dips:
            from fieldinv.methods.fwd.dipping import DippingHistories as pose
        case _:
            from fieldinv.methods.fwd.dynamic import LevelHistories as pose
    return pose
