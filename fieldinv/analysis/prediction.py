"""What a plan's layers would do under a load."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from fieldinv._base import arguments
from fieldinv._base.arrays import Floats
from fieldinv._base.errors import AnalysisError, MissingValues, PlanError
from fieldinv.analysis.indices.stress_dependence import LOAD_EXPONENT
from fieldinv.forward.response import histories, static_basin
from fieldinv.forward.stressed.difference import Difference, static_difference, stressed_layers
from fieldinv.forward.stressed.statics import LawColumn, Settled
from fieldinv.model.arguments import PlanLike, as_plan
from fieldinv.model.layers import Property
from fieldinv.model.plan import Plan
from fieldinv.model.plan.fields import suggestion
from fieldinv.model.plan.layer import SCALES
from fieldinv.model.record import MOTION_ORDER, Basin, Channel, Motion, Record, Traces
from fieldinv.model.result import Estimate
from fieldinv.model.structure import Structure
from fieldinv.signals.drop import DropLayout

_LAW_RANGES = {LawColumn.K2: (-0.5, 0.9), LawColumn.K3: (-5.0, 0.5), LawColumn.SOFTENING: (0.0, 5000.0)}
"""Beyond these, the stresses may never settle."""


def predict(
    plan: PlanLike,
    load: ArrayLike,
    sample_rate: float | str | None = None,
    *,
    values: Mapping[str, float | str | Estimate] = {},
    motion: Motion = "deflection",
) -> Record:
    """The record, marked as simulated, that the plan's layers and geometry would give.

    Parameters
    ----------
    load
        N, or text such as "40 kN". One number is a static load, and gives a `Basin`. A history that
        starts at rest gives `Traces`, with the load in the first row.
    sample_rate
        Of the history, Hz.
    values
        A value for each unknown, such as `{"base.modulus": "250 MPa"}`; a number is in SI. With a
        station's `load_exponent`, the layer takes its modulus under this load's peak. With `k2`, `k3` or
        `softening`, a stress-dependent layer follows that law, and its modulus is that under the plan's
        reference load; without them it is linear.
    motion
        `deflection`, `velocity` or `acceleration`.
    """
    plan = as_plan(plan)
    for layer in plan.layers[:-1]:
        if layer.thickness is None:
            raise PlanError(f"{plan.source}: a prediction has no chainage, so {layer.name} needs a thickness")
    load = arguments.number(load, "load", "force") if isinstance(load, str) else load
    force = arguments.array(load, "load")
    sample_rate = None if sample_rate is None else arguments.number(sample_rate, "sample_rate", "frequency")
    motion = "deflection" if str(motion) == "displacement" else motion
    motion = arguments.choice(motion, "motion", MOTION_ORDER)
    if not isinstance(values, Mapping):
        raise arguments.refusal("values", "a dictionary by the unknowns' names", values)
    by_load = _by_load(plan)
    of_layers = {name: value for name, value in values.items() if name not in by_load}
    table = _table(Structure(plan, static=force.ndim == 0), of_layers, plan)
    radius, offsets = plan.geometry.plate_radius, plan.geometry.offsets
    if radius is None or not isinstance(offsets, tuple):
        raise PlanError(f"{plan.source}: [geometry] needs plate_radius and a list of offsets")
    layout = DropLayout(np.array(offsets), radius, plan.geometry.plate == "rigid")
    if force.ndim > 1 or not np.isfinite(force).all() or not force.any():
        raise AnalysisError("expected the load as one number or one history, finite and not all zero")
    table, settled = _under(float(np.abs(force).max()), table, values, plan, layout)
    data: Basin | Traces
    if force.ndim == 0:
        if plan.dips or motion != "deflection":
            raise AnalysisError("a static load gives only the deflection of level layers")
        deflections = force * static_basin(table, radius, offsets, layout.is_rigid)
        if settled:
            deflections += force * static_difference(settled, table, layout.offsets)
        data = Basin(tuple(deflections.tolist()), float(force), offsets=offsets)
    elif sample_rate is None or not 0 < sample_rate < np.inf or len(force) < 16:
        raise AnalysisError("a load history needs a sample rate above zero, and at least 16 samples")
    else:
        if plan.dips:
            motions = _dipping(table, layout.even_radius, offsets, force, sample_rate, motion)
        else:
            added = Difference([settled], table[None], layout.offsets) if settled else None
            motions = histories(table, radius, offsets, force, sample_rate, motion, layout.is_rigid, added)
        sensors = (Channel(f"{motion[0]}{n}", motion, offset=offset) for n, offset in enumerate(offsets, 1))
        data = Traces(np.vstack([force, motions]), sample_rate, (Channel("load", "force"), *sensors))
    return Record(data, test=plan.test, simulated=True, plate_radius=radius, source="prediction")


def haversine(peak: float, duration: float, sample_rate: float, length: float) -> Floats:
    """A pulse of this duration (s), after a short rest, in a history of this length (s)."""
    time = np.arange(round(length * sample_rate)) / sample_rate
    return peak * np.sin(np.pi * np.clip(time / duration - 1 / 6, 0, 1)) ** 2


def _by_load(plan: Plan) -> dict[str, tuple[int, LawColumn | None]]:
    """The values that say how a layer changes with the load: its row, and a law's column or else None."""
    found: dict[str, tuple[int, LawColumn | None]] = {}
    for row, layer in enumerate(plan.layers):
        found[f"{layer.name}.{LOAD_EXPONENT}"] = row, None
        for column in _LAW_RANGES if layer.is_stress_dependent and not plan.dips else ():
            found[f"{layer.name}.{column.name.lower()}"] = row, column
    return found


def _under(
    load: float, table: Floats, values: Mapping[str, float | str | Estimate], plan: Plan, layout: DropLayout
) -> tuple[Floats, Settled | None]:
    """The uniform layers under a peak load (N), and the road at rest if any layer has a law."""
    laws, exponents = np.zeros((len(table), len(LawColumn))), np.zeros(len(table))
    for name, (row, column) in _by_load(plan).items():
        given = values.get(name, 0.0)
        value = given.value if isinstance(given, Estimate) else arguments.number(given, name)
        if column is None:
            exponents[row] = value
            continue
        least, most = _LAW_RANGES[column]
        if not least <= value <= most:
            raise PlanError(f"{name}: expected {least:g} to {most:g}, got {value:g}")
        laws[row, column] = value
    table[:, Property.MODULUS] *= (load / plan.indices.load) ** (exponents * ~laws.any(axis=1))
    return stressed_layers(table, laws, layout, plan.indices.load, load) if laws.any() else (table, None)


def _table(structure: Structure, given: Mapping[str, float | str | Estimate], plan: Plan) -> Floats:
    every = Structure(plan).names
    for name in given.keys() - set(every):
        choices = suggestion(str(name), [*every, *_by_load(plan)])
        if str(name).rpartition(".")[2] in ("k1", "k2", "k3", "softening"):
            choices = "a layer with stress_dependent = true takes its modulus, k2, k3 and softening"
        raise PlanError(f"{plan.source}: {name!r} is not one of its unknowns; {choices}")
    priors = dict(zip(structure.names, structure.priors.each, strict=True))
    if missing := [name for name, prior in priors.items() if name not in given and prior.shape != "gaussian"]:
        raise MissingValues(f"{plan.source}: a prediction needs one value for each of {', '.join(missing)}")
    values = []
    for (name, prior), (_, key) in zip(priors.items(), structure.cells, strict=True):
        value, scale = given.get(name, prior.mean), SCALES[key]
        if not isinstance(value, str):
            value = value.value if isinstance(value, Estimate) else arguments.number(value, name)
        try:
            values.append(scale.read(value) if isinstance(value, str) else scale.within(value, f"{value:g}"))
        except ValueError as error:
            raise PlanError(f"{name}: {error}") from None
    return structure.table(np.array(values, dtype=float))


def _dipping(
    table: Floats, radius: float, offsets: ArrayLike, load: Floats, sample_rate: float, motion: Motion
) -> Floats:
    from fieldinv.forward.elements.model import PlateLoad, excited_frequency, surface_histories

    impact = PlateLoad(load, sample_rate, radius, np.abs(offsets), excited_frequency(load, sample_rate))
    return surface_histories(table, impact, MOTION_ORDER[motion])
