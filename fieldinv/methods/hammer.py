"""What the hammer tests share when they are posed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import AnalysisError
from fieldinv.forward.wavefield import HAMMER_RADIUS
from fieldinv.inference.problem import Posterior, Problem
from fieldinv.inference.searches import Effort
from fieldinv.methods.observation import FirstLook, Observation, Weighing
from fieldinv.methods.sublayers import FEATURE, Feature, Sublayers
from fieldinv.model import assumptions
from fieldinv.model.plan import Plan
from fieldinv.model.plan.layer import STIFFNESS_KEYS
from fieldinv.model.record import Record
from fieldinv.model.structure import Structure

_RIVALS, _RIVAL_COST_RATIO = 8, 2.0
"""Waves that skip a cycle leave many rival fits, but new errors do not halve a misfit."""
_POWERS_OF_THE_OFFSETS = {"thickness": 1, "vs": 1, "vp": 1, "modulus": 2, "shear_modulus": 2}
WATER, SOFT_SOIL = Feature(saturation=assumptions.WATER_SATURATION), Feature(step=assumptions.SOFT_STEP)
ROCK, HARD_ROCK = Feature(step=assumptions.STIFF_STEP), Feature(step=assumptions.HARD_STEP)


class HammerObservation(Observation):
    structure: Structure

    def __init__(self, record: Record, plan: Plan) -> None:
        if plan.dips:
            raise AnalysisError("this method takes level layers only; remove dip from the plan")
        self.plan, self.structure = plan, Structure(plan, record.columns, as_built=True, ground=True)
        self.sublayers = Sublayers(self.structure)
        self.unknowns = self.sublayers.unknowns
        self.radius = plan.geometry.plate_radius or record.plate_radius or HAMMER_RADIUS

    def look_through(self, bands: list[Problem], screened: int, starts: int) -> FirstLook:
        """The two counts are for each unknown with a flat prior, and are shared among the bands."""
        loose = max(int((~self.structure.priors.is_gaussian[: len(self.structure.cells)]).sum()), 1)
        return FirstLook(bands, Effort(screened * loose // len(bands), ceil(starts * loose / len(bands))))

    def with_each_feature(self, problem: Problem) -> Iterator[Weighing]:
        """Try a water table, a stiff layer and soft soil at every depth, under the best layers so far."""
        for feature in (WATER, ROCK, HARD_ROCK, SOFT_SOIL):
            yield Weighing(replace(problem, priors=self.sublayers.expecting(feature)), 3, among=[FEATURE])

    def buried(self, held: int) -> Sequence[str]:
        """The unknowns with flat priors under the top layer (0), or under the second's stiffness (2)."""
        return [
            name
            for (name, unknown), (layer, key) in zip(
                self.unknowns.items(), self.structure.cells, strict=False
            )
            if unknown.prior.shape != "gaussian" and 2 * layer + (key == "thickness" and layer > 0) > held
        ]

    def with_layers_scaled(
        self, posterior: Posterior, deviations: Floats, rng: np.random.Generator
    ) -> Posterior:
        """Move each layer's velocity by a relative deviation, (draws, layers), and all the same way."""
        cells = self.structure.cells
        powers = [_POWERS_OF_THE_OFFSETS[key] if key in STIFFNESS_KEYS else 0 for _, key in cells]
        moves = rng.standard_normal((len(deviations), 1)) * deviations[:, [layer for layer, _ in cells]]
        draws = posterior.draws.copy()
        draws[:, : len(cells)] *= np.exp(moves * powers)
        return replace(posterior, draws=draws)

    def with_unseen_errors(self, posterior: Posterior, rng: np.random.Generator) -> Posterior:
        """Offsets that are all 1 % long fit as well with every thickness and velocity 1 % more.

        And no pavement is level and uniform enough to pin an unknown down without limit.
        """
        count = len(self.structure.cells)
        draws, priors = posterior.draws[:, :count], self.priors.each[:count]
        powers = np.array([_POWERS_OF_THE_OFFSETS.get(key, 0) for _, key in self.structure.cells])
        scale = rng.normal(0, self.plan.seismic.offset_error, (len(draws), 1))
        own = rng.normal(0, assumptions.HAMMER_UNMODELLED, draws.shape)
        moved = np.where(powers, draws * np.exp(powers * (scale + own)), draws + own / 2)
        if all(layer.is_preset("density") for layer in self.structure.layers):
            # Heavier ground that is stiffer in proportion carries the very same waves.
            weighty = [key in ("density", "modulus", "shear_modulus") for _, key in self.structure.cells]
            moved *= np.exp(rng.normal(0, assumptions.SHARED_DENSITY, (len(draws), 1)) * weighty)
        lows, highs = [each.low for each in priors], [each.high for each in priors]
        return replace(posterior, draws=np.hstack([moved.clip(lows, highs), posterior.draws[:, count:]]))


def among_close_rivals(problem: Problem, rivals: int = _RIVALS) -> Weighing:
    """A weighing that refits only the fits that could overtake the best, since each run is costly."""
    return Weighing(problem, rivals, _RIVAL_COST_RATIO)
