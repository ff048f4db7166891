"""What the elements add to the layered kernel.

    compliance = kernel(uniform layers) + elements(stress-dependent layers) - elements(those uniform layers)

Above the subgrade, the uniform layers have their equivalent moduli under the load. The subgrade has its
modulus far from the plate, so that what the elements add lies near the plate, where they are accurate.
"""

from collections.abc import Sequence

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.forward import materials
from fieldinv.forward.stressed.mesh import Factored, PlateMesh
from fieldinv.forward.stressed.statics import LawColumn, MeshedRoad, Settled
from fieldinv.forward.stressed.waves import Shapes, absorbing
from fieldinv.model import subgrade
from fieldinv.model.layers import Property
from fieldinv.signals.drop import DropLayout

_GROWTH_BY_LAW = np.array([1.0, 0.05])


def growth_by_weight(laws: Floats) -> Floats:
    """k2 + 0.05 k3: under its weight alone, the last layer's modulus goes nearly as this power of 1 + z."""
    return laws[..., -1, : LawColumn.SOFTENING] @ _GROWTH_BY_LAW


def uniform_shifts(settled: Settled) -> Floats:
    """(layers,): ln of the uniform layers' moduli over those in the road's table."""
    road = settled.road
    unloaded = road.log_means(settled.log_unloaded - road.log_uniform, road.mesh.geometry[:, 2:])
    return np.append(settled.log_equivalent[:-1], unloaded[-1])


class Difference:
    """Of a road and its variants, each at rest and with its table of uniform layers, at these offsets (m)."""

    def __init__(self, settled: Sequence[Settled], tables: Floats, offsets: Floats) -> None:
        evens = [MeshedRoad(each.road.mesh, table) for each, table in zip(settled, tables, strict=True)]
        stressed = [(each.road, _loaded(each, even)) for each, even in zip(settled, evens, strict=True)]
        uniform, turns = [(even, even.log_uniform) for even in evens], absorbing(evens[0], offsets)
        # Hysteretic damping is not causal, which only the kernel is exact enough to follow.
        self._layers = layers = tables[0, : evens[0].mesh.layers].copy()
        layers[:, Property.EXPONENT] += materials.equivalent_exponent(layers[:, Property.DAMPING])
        layers[:, Property.DAMPING] = 0.0
        self._shapes = Shapes(stressed, offsets, turns), Shapes(uniform, offsets, turns)

    def __call__(self, omega: Complexes) -> Complexes:
        """(1 + variants, offsets, frequencies), m/N: the difference, and what each variant adds to it."""
        dispersion = materials.dispersion(self._layers, omega)
        stressed, uniform = (each.compliances(omega, dispersion) for each in self._shapes)
        return np.where(omega.real == 0, (stressed - uniform).real, stressed - uniform)


def stressed_layers(
    table: Floats, laws: Floats, layout: DropLayout, reference_load: float, load: float
) -> tuple[Floats, Settled]:
    """One road's uniform layers for the kernel, and the road at rest under the load, N.

    The table has each layer's equivalent modulus under the reference load.
    """
    road = MeshedRoad(
        PlateMesh(table, [row.any() for row in laws], layout.radius, layout.is_rigid), table, laws
    )
    settled = Settled.linear(road, reference_load).of(road).under(load)
    uniform = table.copy()
    uniform[:, Property.MODULUS] *= np.exp(uniform_shifts(settled))
    if np.isinf(table[-1, Property.THICKNESS]):
        ground = np.array([growth_by_weight(laws), 3.0, 1.0, 3.0, 1.0, 0.0])
        uniform = np.vstack([uniform[:-1], subgrade.strata(uniform[-1], ground)])
    return uniform, settled


def static_difference(settled: Settled, uniform: Floats, offsets: Floats) -> Floats:
    """(offsets,), m/N: the same for a load that stands still."""
    even = MeshedRoad(settled.road.mesh, uniform)
    solvers = (
        Factored(even.mesh, even.stiffnesses(each)) for each in (_loaded(settled, even), even.log_uniform)
    )
    stressed, plain = (solver(even.mesh.pressure) for solver in solvers)
    return even.mesh.at_surface(offsets) @ (stressed - plain)


def _loaded(settled: Settled, even: MeshedRoad) -> Floats:
    """ln(modulus), with the subgrade's change with depth as the kernel has it, so that it cancels."""
    is_last = even.mesh.layer[:, None] == even.mesh.layers - 1
    return settled.log_moduli + is_last * (even.log_uniform - settled.log_unloaded)
