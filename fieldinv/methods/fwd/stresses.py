"""What stress dependence adds to the prediction of a drop, as a function of the unknowns.

The elements cost a thousand times as much as the kernel. So the uniform layers' moduli and the difference of
`forward.stressed.difference` are taken as linear in the unknowns about an anchor, which follows the best fit.
Their slopes come from variants of the anchor's road, one for each unknown that matters.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.forward.stressed.difference import Difference, uniform_shifts
from fieldinv.forward.stressed.mesh import PlateMesh
from fieldinv.forward.stressed.statics import MeshedRoad, Settled
from fieldinv.methods.fwd.real_layers import RealLayers
from fieldinv.model.layers import Property
from fieldinv.model.plan.layer import STIFFNESS_KEYS
from fieldinv.model.structure import IMAGINARY_STEP
from fieldinv.model.subgrade import CAPPING
from fieldinv.signals.drop import DropLayout

_OF_THE_PLAN = (*STIFFNESS_KEYS, "thickness", "interface")
"""The plan's unknowns that change the stresses. The others hardly move the difference between two anchors."""
_LOG_STEP, _LAW_STEP = 0.04, 0.02
"""From the anchor to a variant: in the logarithm of a positive unknown, and as a share of a law's range."""
_VARIANT_ROUNDS = 4
"""A variant begins so near its rest that these bring its change within a few percent."""
_NEAR, _FAR = 0.03, 0.2
"""Distances from the anchor, in ln(modulus): beyond the first it is renewed, and at the second its lines
level off.
"""
_LIKE_LOADS = 0.03
"""Loads within this share of each other give moduli within 1 %, and are worked out once."""


class Anchor:
    """The road at some values of the unknowns, and its variants, at rest under the reference load (N)."""

    def __init__(self, layers: RealLayers, values: Floats, layout: DropLayout, load: float) -> None:
        self.layers, count = layers, len(layers.names)
        of_the_plan = [n for n, (_, key) in enumerate(layers.cells) if key in _OF_THE_PLAN]
        self._varied = [*of_the_plan, *range(layers.ground.stop, count)]
        self._is_positive = np.array(
            [n in of_the_plan or layers.names[n] == CAPPING for n in self._varied], bool
        )
        ranges = [prior.high - prior.low for prior in layers.priors.only(self._varied).each]
        self._steps = np.where(self._is_positive, _LOG_STEP, _LAW_STEP * np.array(ranges))
        self.values = np.tile(values[:count], (1 + len(self._varied), 1))
        """(1 + variants, unknowns)"""
        own = self.values[0, self._varied]
        moved = np.where(self._is_positive, own * np.exp(_LOG_STEP), own + self._steps)
        self.values[np.arange(1, len(self.values)), self._varied] = moved

        tables, laws = layers.table(self.values, weighed_down=False), layers.laws(self.values)
        is_unbound = [
            index in layers.stressed or each.material is None for index, each in enumerate(layers.layers)
        ]
        mesh = PlateMesh(tables[0], is_unbound, layout.radius, layout.is_rigid)
        roads = [
            MeshedRoad(mesh.stretched(table), table, law) for table, law in zip(tables, laws, strict=True)
        ]
        first = Settled.linear(roads[0], load).of(roads[0])
        self._settled = [[first.of(road, rounds=_VARIANT_ROUNDS) for road in roads]]
        self._departures: dict[tuple[float, bytes], Departure] = {}

    def under(self, load: float) -> Sequence[Settled]:
        """The road and its variants under a load, N."""
        for settled in self._settled:
            if abs(np.log(load / settled[0].load)) < _LIKE_LOADS:
                return settled
        first = (reference := self._settled[0])[0].under(load)
        self._settled.append([first.of(each.road, each.log_k1, _VARIANT_ROUNDS) for each in reference])
        return self._settled[-1]

    def steps(self, values: Floats) -> Floats:
        """(..., variants): how many of each variant's steps lead to these values, which may be complex.

        Far from the anchor they level off, so that no fit is drawn on by lines that have long ceased to hold.
        """
        steps = self._whole_steps(values)
        return steps * (1 + (self._squared_distance(steps)[..., None] / _FAR**2) ** 2) ** -0.25

    def step_slopes(self, values: Floats) -> Floats:
        """(unknowns, variants): the derivatives of `steps`."""
        count = len(self.layers.names)
        return self.steps(values[:count] + 1j * IMAGINARY_STEP * np.eye(count)).imag / IMAGINARY_STEP

    def line(self, found: Sequence[Floats] | Floats) -> Callable[[Floats], Floats]:
        """Something (...,) of the road and of each variant, as a function of the unknowns' values."""
        first, changes = np.array(found[0]), np.array(found)[1:] - found[0]
        return lambda values: first + self.steps(values) @ changes

    def is_near(self, values: Floats) -> bool:
        """Whether the lines through this anchor still serve at these values."""
        return bool(self._squared_distance(self._whole_steps(values)) < _NEAR**2)

    def departure(self, load: float, offsets: Floats) -> "Departure":
        """For a drop's peak load (N) and its sensors' offsets (m)."""
        settled = self.under(load)
        if (key := (settled[0].load, offsets.tobytes())) not in self._departures:
            self._departures[key] = Departure(self, settled, offsets)
        return self._departures[key]

    def _whole_steps(self, values: Floats) -> Floats:
        own, anchor, is_positive = values[..., self._varied], self.values[0, self._varied], self._is_positive
        ratios = np.where(is_positive, own, 1.0) / np.where(is_positive, anchor, 1.0)
        return np.where(is_positive, np.log(ratios), own - anchor) / self._steps

    def _squared_distance(self, steps: Floats) -> Floats:
        return (steps @ self._metric * steps).sum(axis=-1)

    @cached_property
    def _metric(self) -> Floats:
        """Steps are as long as what they do to the law's share of ln(modulus), weighted by energy."""
        first, *variants = self._settled[0]
        moved = np.array([each.log_law - first.log_law for each in variants])
        scaled = (
            np.array([each.road.log_uniform - first.road.log_uniform for each in variants]) * first.log_law
        )
        changes = (np.stack([moved, scaled], axis=1) * np.sqrt(first.energy_shares)).reshape(
            len(variants), -1
        )
        return changes @ changes.T


@dataclass(frozen=True, eq=False)
class Departure:
    """How a road under one load departs from uniform layers."""

    anchor: Anchor
    settled: Sequence[Settled]
    offsets: Floats

    def table(self, values: Floats) -> Floats:
        """The uniform layers, as `Structure.table` gives them."""
        layers = self.anchor.layers
        table = layers.table(values)
        rows = np.minimum(np.arange(table.shape[-2]), len(layers.layers) - 1)
        table[..., Property.MODULUS] *= np.exp(self._shifts(values)[..., rows])
        return table

    @cached_property
    def difference(self) -> Difference:
        return Difference(self.settled, self.table(self.anchor.values), self.offsets)

    @cached_property
    def _shifts(self) -> Callable[[Floats], Floats]:
        return self.anchor.line([uniform_shifts(each) for each in self.settled])


class Stresses:
    """The anchor of one fit, which a station's drops share. The load is in N."""

    anchor: Anchor

    def __init__(self, layers: RealLayers, layout: DropLayout, reference_load: float) -> None:
        self._layers, self._loading = layers, (layout, reference_load)
        self._is_anchored = False

    def is_behind(self, values: Floats) -> bool:
        """Whether there is no anchor near these values."""
        return not (self._is_anchored and self.anchor.is_near(values))

    def follow(self, values: Floats) -> None:
        if self.is_behind(values):
            self.anchor = Anchor(self._layers, values[: len(self._layers.names)], *self._loading)
            self._is_anchored = True
