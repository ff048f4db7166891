"""Life and treatments from the strains under a standard axle, summed over the seasons by Miner's rule."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.analysis.design.laws import Law, fatigue_life, rutting_life
from fieldinv.model.layers import Layer, Property, as_table

THICKEST_OVERLAY = 0.6
"""m. A road that needs more needs rebuilding."""
_TRIED = (THICKEST_OVERLAY, 0.3, 0.16, 0.09, 0.05, 0.025)
"""m, from the thickest down to the thinnest lift that is laid on an unbound surface."""
_REFINEMENTS = 3
_SLIVER = 0.002
"""m. Milling leaves no less of a layer."""
FACTORS_FADE = np.array([0.07, 0.16])
"""m of new asphalt under which ln of either strain factor falls by e, as it does among computed roads."""
_Chosen: TypeAlias = np.ndarray | slice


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
    cemented: tuple[int, ...] = ()
    """The rows of the cemented layers."""
    is_sealed: bool = False
    """Whether the asphalt is only a seal, which has no fatigue life."""
    strain_factors: Floats | None = None
    """(structures, 2): the asphalt's and the subgrade's strain over those of these uniform layers."""

    def lives(self) -> dict[str, Floats]:
        """(structures,), standard axles, for `fatigue` and for `rutting` as far as each applies.

        A cemented layer cracks after N1 axles, and is granular from then on. Of a life that would be N while
        it is whole, and N2 once it is cracked, N1 + (1 - N1 / N) N2 is left.
        """
        lives = self.unchanged_lives()
        if (cracks := lives.pop("cemented", None)) is not None:
            cracked = self._softened(self.cemented, self.law.cracked_modulus)
            for mode, after in replace(cracked, cemented=()).unchanged_lives().items():
                whole = lives[mode]
                lives[mode] = np.where(whole < cracks, whole, cracks + (1 - cracks / whole) * after)
        return {mode: (1 - self.past_damage) * each for mode, each in lives.items()}

    def life(self) -> Floats:
        """The shorter of the `lives`."""
        return np.min([np.full(len(self.states[0].tables), np.inf), *self.lives().values()], axis=0)

    def unchanged_lives(self) -> dict[str, Floats]:
        """By each law, `cemented` among them, if the layers stayed as they are and had no past."""
        damage: dict[str, Floats] = {}
        for share, tables, _ in self.states:
            for mode, life in self._lives_in(tables).items():
                damage[mode] = damage.get(mode, 0.0) + share * self.law.repetitions.get(mode, 1) / life
        return {mode: 1 / each for mode, each in damage.items()}

    def _lives_in(self, tables: Floats) -> dict[str, Floats]:
        from fieldinv.forward.strains import at_interfaces  # brings in Numba, which checking does not need

        # Asphalt cracks from its underside, and so does a lift that slips on the next.
        slips, asphalt = tables[0, :, Property.INTERFACE] > 0, 0 if self.is_sealed else self.asphalt
        cracking = [row for row in range(asphalt) if slips[row] or row == asphalt - 1]
        law, first = self.law, min([*cracking, *self.cemented], default=tables.shape[1] - 2)
        strains = at_interfaces(tables, law.radius, law.wheel_pressure, law.points, first)

        def bending(rows: Sequence[int]) -> tuple[Floats, Floats]:
            return strains.hoop.max(axis=2)[:, np.subtract(rows, first)], tables[:, rows, Property.MODULUS]

        lives, factors = {}, np.ones((1, 2)) if self.strain_factors is None else self.strain_factors
        if law.fatigue and cracking:
            tension, moduli = bending(cracking)
            lives["fatigue"] = fatigue_life(law.fatigue, factors[:, :1] * tension, moduli).min(axis=1)
        if law.cemented and self.cemented:
            lives["cemented"] = law.cemented.life(*bending(self.cemented)).min(axis=1)
        if law.rutting:
            lives["rutting"] = rutting_life(law.rutting, -factors[:, 1] * strains.vertical[:, -1].min(axis=1))
        return lives

    def thinned(self, step: int) -> "Pavement":
        """The first structure, and one in so many of the others."""
        states = [state._replace(tables=state.tables[::step]) for state in self.states]
        factors = None if self.strain_factors is None else self.strain_factors[::step]
        return replace(self, states=states, strain_factors=factors)

    def _softened(self, rows: Sequence[int], most: float | None = None) -> "Pavement":
        """With these layers as granular ones, no stiffer than `most` (Pa) or else the layer below them."""
        states = [state._replace(tables=state.tables.copy()) for state in self.states]
        for _, tables, _ in states:
            limit = most or tables[:, [max(rows) + 1], Property.MODULUS]
            tables[:, rows, Property.MODULUS] = np.minimum(tables[:, rows, Property.MODULUS], limit)
            tables[:, rows, Property.POISSON] = Layer.poisson
        return replace(self, states=states)

    def _covered(self, thickness: Floats | float, chosen: _Chosen, modulus: float | None) -> "Pavement":
        """The chosen structures under a bonded layer; with no modulus, of each season's new asphalt."""
        states = []
        for state in self.states:
            tables = state.tables[chosen]
            top = np.tile(as_table([Layer(modulus or state.overlay_modulus)]), (len(tables), 1, 1))
            top[:, 0, Property.THICKNESS] = thickness
            if self.asphalt:
                top[:, 0, Property.POISSON] = tables[:, 0, Property.POISSON]
            states.append(state._replace(tables=np.concatenate([top, tables], axis=1)))
        left = np.exp(-np.reshape(0.0 if modulus else thickness, (-1, 1)) / FACTORS_FADE)
        factors = None if self.strain_factors is None else self.strain_factors[chosen] ** left
        cemented = tuple(row + 1 for row in self.cemented)
        return replace(self, states=states, cemented=cemented, is_sealed=False, strain_factors=factors)

    def overlaid(self, thickness: Floats | float, chosen: _Chosen = np.s_[:]) -> "Pavement":
        """Under new asphalt (m). Old asphalt still cracks from its underside; a seal counts as base."""
        old = replace(self._softened(range(self.asphalt)), asphalt=0) if self.is_sealed else self
        return replace(old._covered(thickness, chosen, None), asphalt=old.asphalt + 1)

    def gravelled(self, thickness: Floats | float, chosen: _Chosen = np.s_[:]) -> "Pavement":
        """Under a granular overlay (m). Old asphalt goes on cracking beneath it, and counts as more of it."""
        old = self._softened(range(self.asphalt), self.law.granular_modulus)
        return replace(old._covered(thickness, chosen, self.law.granular_modulus), asphalt=0)

    def milled(self, depth: float) -> "Pavement":
        """Less this much of its asphalt (m), or all of it."""
        bottoms = np.cumsum(self.states[0].tables[:, : self.asphalt, Property.THICKNESS], axis=1)
        gone = int((bottoms[0] < depth + _SLIVER).sum())
        states = [state._replace(tables=state.tables[:, gone:].copy()) for state in self.states]
        for _, tables, _ in states if gone < self.asphalt else ():
            tables[:, 0, Property.THICKNESS] = np.maximum(bottoms[:, gone] - depth, _SLIVER)
        left, cemented = self.asphalt - gone, tuple(row - gone for row in self.cemented)
        return replace(
            self, states=states, asphalt=left, cemented=cemented, is_sealed=self.is_sealed and left > 0
        )

    def overlay(self, traffic: float) -> Floats:
        """(structures,), m of asphalt."""
        is_continuous = self.asphalt and not self.is_sealed
        return self._needed(self.overlaid, traffic, 0.0 if is_continuous else _TRIED[-1])

    def inlay(self, traffic: float, mill: float) -> Floats:
        """(structures,), m of new asphalt after milling: at least what was milled, unless it needs none."""
        return self._needed(self.milled(mill).overlaid, traffic, mill)

    def granular_overlay(self, traffic: float) -> Floats:
        """(structures,), m."""
        return self._needed(self.gravelled, traffic, _TRIED[-1])

    def _needed(self, build: Callable[..., "Pavement"], traffic: float, least: float) -> Floats:
        """The thickness from which on the traffic is carried, between `least` and `THICKEST_OVERLAY`.

        A thin surface may outlast a thicker one, since it bends less. So the search comes down from above.
        """
        thin_margin = np.log(self.life() / traffic)
        thin, thick, thick_margin = np.zeros((3, len(thin_margin)))
        descending = np.flatnonzero(thin_margin < 0)
        for thickness in [*(each for each in _TRIED if each > least), *([least] if least else [])]:
            if not len(descending):
                break
            margin = np.log(build(thickness, descending).life() / traffic)
            failing, passing = descending[margin < 0], descending[margin >= 0]
            thin[failing], thin_margin[failing] = thickness, margin[margin < 0]
            thick[passing], thick_margin[passing] = thickness, margin[margin >= 0]
            descending = passing
        found = np.maximum(thin, thick)
        between = np.flatnonzero((thin < thick) & (thin >= least))
        for step in range(_REFINEMENTS + 1 if len(between) else 0):
            share = thin_margin[between] / (thin_margin[between] - thick_margin[between])
            found[between] = thin[between] + share * (thick[between] - thin[between])
            if step == _REFINEMENTS:
                break
            margin = np.log(build(found[between], between).life() / traffic)
            for ends, margins, moved in ((thin, thin_margin, margin < 0), (thick, thick_margin, margin >= 0)):
                ends[between[moved]], margins[between[moved]] = found[between[moved]], margin[moved]
        return found
