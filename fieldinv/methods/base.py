"""What a test's module hands to the pipeline."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.progress import Progress
from fieldinv.model.panels import Panel
from fieldinv.model.result import Check, Estimate, Slice


@dataclass(frozen=True)
class Request:
    """How a method is to search."""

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
    profile: tuple[Slice, ...] = ()
    doubts: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    panels: tuple[Panel, ...] = ()


@dataclass(frozen=True, eq=False)
class Examination:
    """A record conditioned and checked under a plan, and the ways in which it can be inverted."""

    checks: tuple[Check, ...]
    methods: Mapping[str, Callable[[Request], Fit]] = field(default_factory=dict)
    """Those that this record allows, the default first. One that lacks something raises when it is called."""
    load: float | None = None
    offsets: tuple[float, ...] | None = None
    deflections: tuple[float, ...] | None = None
    quantities: Mapping[str, Estimate] = field(default_factory=dict)
    """What is read from the record with no inversion."""
    withheld: Mapping[str, str] = field(default_factory=dict)
    """The quantities that this record cannot support, each with the reason."""
    notes: tuple[str, ...] = ()
    panels: Callable[[], tuple[Panel, ...]] = tuple
    """Draws the record itself."""
