"""What a test's module hands to the pipeline."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Complexes, Floats
from fieldinv._base.progress import Progress
from fieldinv.model.finding import Finding
from fieldinv.model.panels import Panel
from fieldinv.model.plan import Plan
from fieldinv.model.result import Check, Estimate, FitState, Slice
from fieldinv.signals.drop import Drop
from fieldinv.signals.gather import Gather


@dataclass(frozen=True)
class Request:
    """How an answer is to be searched for."""

    search: str
    rng: np.random.Generator
    progress: Progress


@dataclass(frozen=True, eq=False)
class Fit:
    """What a method found. The fields are those of `Result`."""

    misfit: float
    parameters: Mapping[str, Estimate] = field(default_factory=dict)
    quantities: Mapping[str, Estimate] = field(default_factory=dict)
    draws: Mapping[str, Floats] = field(default_factory=dict)
    """Joint samples of parameters and quantities, by name. A rule on anything else goes by its interval."""
    unknowns: tuple[str, ...] = ()
    """The draws that the result keeps, for marginals."""
    best: Mapping[str, float] = field(default_factory=dict)
    """Every unknown at the best fit, from which another fit of the same road can begin."""
    strain_shifts: Floats | None = None
    """(1 + draws, 2, interfaces): what stress dependence does to the tension above each interface and to the
    compression below it, under the design wheel. See `forward.strains.strain_shift`.
    """
    profile: tuple[Slice, ...] = ()
    findings: tuple[Finding, ...] = ()
    state: FitState = field(default_factory=FitState)
    details: Mapping[str, Any] = field(default_factory=dict)
    panels: tuple[Panel, ...] = ()


@dataclass(frozen=True, eq=False)
class Examination:
    """A record conditioned and checked under a plan."""

    checks: tuple[Check, ...]
    has_load_history: bool = False
    needs_no_fit: bool = False
    """Whether the record is judged on its `quantities` alone, unless a method is asked for."""
    drop: Drop | None = None
    gathers: tuple[Gather, ...] = ()
    """One for each hammer, the sharper first."""
    offsets: tuple[float, ...] | None = None
    quantities: Mapping[str, Estimate] = field(default_factory=dict)
    """What is read from the record with no inversion."""
    findings: tuple[Finding, ...] = ()
    panels: Callable[[], tuple[Panel, ...]] = tuple
    """Draws the record itself."""


def relative_misfit(predicted: Floats | Complexes, measured: Floats | Complexes) -> float:
    """The norm of the residual over that of the data."""
    return float(np.linalg.norm(predicted - measured) / np.linalg.norm(measured))


def poor_fit(
    misfit: float,
    plan: Plan,
    default_limit: float,
    advice: str = "check the plan's layers, ranges and offsets",
) -> tuple[Finding, ...]:
    """The doubt that a misfit above the plan's limit, or else the method's, casts."""
    limit = plan.errors.poor_fit or default_limit
    if misfit <= limit:
        return ()
    said = f"poor fit: the misfit is {units.misfit(misfit)}, above {units.misfit(limit)}"
    return (Finding("poor-fit", said, advice),)
