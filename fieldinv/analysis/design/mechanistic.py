"""Life and overlay from the strains under a standard axle, summed over the seasons by Miner's rule."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.analysis.design.laws import Law, fatigue_life, rutting_life
from fieldinv.model.layers import Layer, Property, as_table

THICKEST_OVERLAY = 0.6
"""m. A road that needs more needs rebuilding."""
_TRIED = (THICKEST_OVERLAY, 0.3, 0.16, 0.09, 0.05, 0.025)
"""m, from the thickest down to the thinnest lift that is laid on an unbound surface."""
_REFINEMENTS = 3


class State(NamedTuple):
    """The road in one season."""

    share: float
    tables: Floats
    """(structures, layers, properties), see `model.layers`."""
    overlay_modulus: float


@dataclass(frozen=True)
class Pavement:
    """Many structures at once, such as the draws of one posterior."""

    law: Law
    states: Sequence[State]
    asphalt: int
    """How many layers at the top are asphalt."""
    past_damage: float = 0.0

    def lives(self) -> dict[str, Floats]:
        """(structures,), standard axles, for `fatigue` and for `rutting` as far as each applies."""
        damage: dict[str, Floats] = {}
        for share, tables, _ in self.states:
            for mode, life in self._lives_in(tables).items():
                damage[mode] = damage.get(mode, 0.0) + share / life
        return {mode: (1 - self.past_damage) / each for mode, each in damage.items()}

    def life(self) -> Floats:
        """The shorter of the `lives`."""
        return np.min([np.full(len(self.states[0].tables), np.inf), *self.lives().values()], axis=0)

    def _lives_in(self, tables: Floats) -> dict[str, Floats]:
        from fieldinv.forward.strains import at_interfaces  # brings in Numba, which checking does not need

        # Asphalt cracks from its underside, and so does a lift that slips on the next.
        slips = tables[0, :, Property.INTERFACE] > 0
        cracking = [row for row in range(self.asphalt) if slips[row] or row == self.asphalt - 1]
        law, first = self.law, min(cracking, default=tables.shape[1] - 2)
        strains = at_interfaces(tables, law.radius, law.wheel_pressure, law.points, first)
        lives = {}
        if law.fatigue and cracking:
            tension = strains.hoop.max(axis=2)[:, np.subtract(cracking, first)]
            moduli = tables[:, cracking, Property.MODULUS]
            lives["fatigue"] = fatigue_life(law.fatigue, tension, moduli).min(axis=1)
        if law.rutting:
            lives["rutting"] = rutting_life(law.rutting, -strains.vertical[:, -1].min(axis=1))
        return lives

    def overlaid(self, thickness: Floats | float, chosen: np.ndarray | slice = np.s_[:]) -> "Pavement":
        """The chosen structures under bonded new asphalt (m). They still crack from the old underside."""
        states = []
        for state in self.states:
            tables = state.tables[chosen]
            top = np.tile(as_table([Layer(state.overlay_modulus)]), (len(tables), 1, 1))
            top[:, 0, Property.THICKNESS] = thickness
            if self.asphalt:
                top[:, 0, Property.POISSON] = tables[:, 0, Property.POISSON]
            states.append(state._replace(tables=np.concatenate([top, tables], axis=1)))
        return replace(self, states=states, asphalt=self.asphalt + 1)

    def overlay(self, traffic: float) -> Floats:
        """(structures,), m: the thickness from which on the traffic is carried, up to `THICKEST_OVERLAY`.

        A thin surface may outlast a thicker one, since it bends less. So the search comes down from above.
        """
        thin_margin = np.log(self.life() / traffic)
        thin, thick, thick_margin = np.zeros((3, len(thin_margin)))
        descending = np.flatnonzero(thin_margin < 0)
        for thickness in _TRIED:
            if not len(descending):
                break
            margin = np.log(self.overlaid(thickness, descending).life() / traffic)
            failing, passing = descending[margin < 0], descending[margin >= 0]
            thin[failing], thin_margin[failing] = thickness, margin[margin < 0]
            thick[passing], thick_margin[passing] = thickness, margin[margin >= 0]
            descending = passing
        found = np.maximum(thin, thick)
        between = np.flatnonzero((thin < thick) & ((thin > 0) | (self.asphalt > 0)))
        for step in range(_REFINEMENTS + 1 if len(between) else 0):
            share = thin_margin[between] / (thin_margin[between] - thick_margin[between])
            found[between] = thin[between] + share * (thick[between] - thin[between])
            if step == _REFINEMENTS:
                break
            margin = np.log(self.overlaid(found[between], between).life() / traffic)
            for ends, margins, moved in ((thin, thin_margin, margin < 0), (thick, thick_margin, margin >= 0)):
                ends[between[moved]], margins[between[moved]] = found[between[moved]], margin[moved]
        return found
