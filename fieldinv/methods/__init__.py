"""One module a test: it joins a record, a forward model and an error model. Private.

Each module has `examine(record, plan, earlier) -> Examination` (see `base`).
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fieldinv.model.plan import Plan

MODULES = {
    "fwd": "fwd",
    "walkaway": "walkaway",
    "spa": "spa",
    "harmonic": "profile",
    "settlement": "settlement",
}


def needs_no_inversion(plan: "Plan", method: str | None) -> bool:
    """A plan without layers may ask only for what is read straight from a drop or an SPA record."""
    asks = bool(plan.accept) or (plan.test == "fwd" and "indices" in plan.model_fields_set)
    return plan.test in ("fwd", "spa") and asks and not plan.layers and method != "profile"
