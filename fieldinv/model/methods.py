"""The methods and searches, and which method a record gets. It stays light, for the command line."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fieldinv.model.plan import Plan

METHODS: dict[str, tuple[str, ...]] = {
    "fwd": ("dynamic", "static", "peaks", "profile"),
    "walkaway": ("spectrum",),
    "spa": ("waveform", "spectrum"),
    "harmonic": ("profile",),
    "settlement": ("consolidation",),
}
"""Each test's methods, the default first."""

_WITHOUT_A_LOAD_HISTORY = {"fwd": "static", "spa": "spectrum"}

SEARCHES = ("auto", "anneal", "neighbourhood", "metropolis", "conjugate-gradient")


def method_for(plan: "Plan", asked: str | None = None, has_load_history: bool = True) -> str | None:
    """The method that a record is analysed by: the one asked for, or else the plan's, or else the default.

    Returns
    -------
    None when nothing is to be fitted: a plan without layers may ask only for what is read straight from a
    drop or an SPA record.
    """
    method = asked or plan.method
    asks = bool(plan.accept) or (plan.test == "fwd" and "indices" in plan.model_fields_set)
    if plan.test in ("fwd", "spa") and asks and not plan.layers and method != "profile":
        return None
    default = METHODS[plan.test][0]
    return method or (
        default if has_load_history or plan.dips else _WITHOUT_A_LOAD_HISTORY.get(plan.test, default)
    )
