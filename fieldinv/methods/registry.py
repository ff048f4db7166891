"""Every method: its name, its tests, what it needs of a record, its words, and how it poses one.

It stays light, for the command line: a method's code is imported only when it is used.
"""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.model.methods import METHOD_NAMES

if TYPE_CHECKING:
    from fieldinv.methods.base import Examination
    from fieldinv.methods.observation import Observation
    from fieldinv.methods.profile.inversion import ProfileProblem
    from fieldinv.model.plan import Plan
    from fieldinv.model.record import Record
    from fieldinv.model.result import Result
    from fieldinv.signals.drop import Drop

Posed: TypeAlias = "Observation | ProfileProblem"
DropPoser: TypeAlias = Callable[["Drop", "Record", "Plan"], "Observation"]


class Method(NamedTuple):
    name: str
    needs: Literal["peaks", "histories", "traces", "readings"]
    """`histories` are traces with the load's among them. A window means nothing to a fit of `peaks`."""
    summary: str
    """For a menu."""
    fitted: str
    """Completes "The layers were fitted" in a report."""
    poses: dict[str, str]
    """By test, or `dipping` for layers that dip: the module and the function or class that poses a record."""
    has_layers: bool = True


METHODS = {
    each.name: each
    for each in (
        Method(
            "dynamic",
            "histories",
            "whole histories, with the wave physics",
            "to the whole histories of deflection, with the inertia and damping of every layer",
            {"fwd": "fwd.dynamic:LevelHistories", "dipping": "fwd.dipping:DippingHistories"},
        ),
        Method(
            "static",
            "peaks",
            "the peak basin, by the static convention alone",
            "to the peak deflections, as if the load stood still",
            {"fwd": "fwd.conventional:pose_static"},
        ),
        Method(
            "peaks",
            "peaks",
            "the peak basin: real moduli, and the static ones",
            "to the peak deflections, with the inertia and damping of every layer",
            {"fwd": "fwd.peaks:PosedPeaks"},
        ),
        Method(
            "profile",
            "histories",
            "stiffness against depth, no layers assumed; slower",
            "as a stiffness that varies with depth, with no layers assumed",
            {"fwd": "profile.drops:pose_drop", "harmonic": "profile.inversion:pose_readings"},
            has_layers=False,
        ),
        Method(
            "spectrum",
            "traces",
            "the whole phase-velocity spectrum",
            "to the speeds of the surface waves at every frequency",
            dict.fromkeys(("walkaway", "spa"), "walkaway.spectrum:Spectrum"),
        ),
        Method(
            "waveform",
            "histories",
            "the accelerations, driven by the measured load",
            "to the recorded accelerations",
            {"spa": "spa.waveform:Waveforms"},
        ),
        Method(
            "consolidation",
            "readings",
            "settlement against time",
            "to the settlement against time",
            {"settlement": "settlement:Settlement"},
        ),
    )
}


def examiner(test: str) -> Callable[["Record", "Plan", Sequence["Result"]], "Examination"]:
    """The function that conditions and checks a record, given its station's earlier results."""
    return _imported(f"{'profile' if test == 'harmonic' else test}:examine")


def allowed(plan: "Plan", has_load_history: bool) -> list[str]:
    """The methods that a record allows under a plan, the default first."""
    # A harmonic test's readings are already a response to the load.
    is_whole = has_load_history or plan.test == "harmonic"
    return [
        name
        for name in METHOD_NAMES[plan.test]
        if (is_whole or METHODS[name].needs != "histories")
        and (not plan.dips or "dipping" in METHODS[name].poses)
    ]


def chosen(plan: "Plan", asked: str | None = None, has_load_history: bool = True) -> str | None:
    """The method for a record: the one asked for, or else the plan's, or else the default.

    Returns
    -------
    None when nothing is to be fitted: a plan without layers may ask only for what is read straight from a
    drop or an SPA record.
    """
    method = asked or plan.method
    asks = plan.all_limits or (plan.test == "fwd" and {"indices", "design"} & plan.model_fields_set)
    needs_layers = not method or METHODS[method].has_layers
    if plan.test in ("fwd", "spa") and asks and needs_layers and not plan.layers:
        return None
    return method or [*allowed(plan, has_load_history), *METHOD_NAMES[plan.test]][0]


def poser(method: str, examination: "Examination", record: "Record", plan: "Plan") -> Callable[[], Posed]:
    """The function that poses a checked record. It raises if the plan does not suit the record."""
    if method not in (choices := allowed(plan, examination.has_load_history)):
        others = " or ".join(choices) or "no other"
        raise AnalysisError(f"this record lacks what the {method} method needs; it allows {others}")
    if drop := examination.drop:
        geometry = {"offsets": drop.offsets, "plate_radius": drop.radius}
        if missing := " and ".join(key for key, value in geometry.items() if value is None):
            raise PlanError(f"{plan.source}: [geometry] needs {missing}, which the record does not give")
        if not drop.load:
            raise AnalysisError("the record gives no load, so no modulus can be found from it")
        return partial(drop_poser(method, plan), drop, record, plan)
    pose, gathers = _imported(METHODS[method].poses[plan.test]), examination.gathers
    measured = [gathers if METHODS[method].needs == "histories" else gathers[0]] if gathers else []
    return partial(pose, *measured, record, plan)


def drop_poser(method: str, plan: "Plan") -> DropPoser:
    return _imported(METHODS[method].poses["dipping" if plan.dips else "fwd"])


def _imported(place: str) -> Any:
    module, name = place.split(":")
    return getattr(import_module(f"{__package__}.{module}"), name)
