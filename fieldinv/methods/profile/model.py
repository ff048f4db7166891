"""The readings that a profile would give, and how they change with it."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv._base.progress import Progress, silent
from fieldinv._base.threads import single_threaded
from fieldinv.forward import materials
from fieldinv.forward.thin_layers.sizing import Mesher
from fieldinv.methods.profile.ground import LOSSES, Ground, Profile
from fieldinv.methods.profile.readings import FrequencyResponse
from fieldinv.methods.profile.responses import by_exact_stiffness, by_thin_layers
from fieldinv.model.layers import Property

Mapper: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]]

_MOST_THREADS = 8
"""A judgement: most steps have only some 14 frequencies to share out."""


@contextmanager
def frequency_pool() -> Iterator[Mapper]:
    """A `map` over the processors, for thin layers. OMP_NUM_THREADS=1 keeps it on the calling thread."""
    threads = 1 if os.environ.get("OMP_NUM_THREADS") == "1" else min(os.cpu_count() or 1, _MOST_THREADS)
    with single_threaded(), ThreadPoolExecutor(threads) as pool:
        yield pool.map if threads > 1 else map


@dataclass(frozen=True, eq=False)
class Prediction:
    """The readings, and the derivatives of their logarithms."""

    compliance: Complexes
    """(readings,), m/N."""
    by_log_modulus: Complexes
    """(readings, layers)."""
    by_interface: Complexes
    """(readings, layers - 1), by the depth of each interface, 1/m."""
    by_loss: Complexes
    """(readings, unknown losses), by `Profile.losses`."""


class ForwardModel:
    """Predicts readings on one ground, and reports after each frequency so that it can be stopped."""

    def __init__(self, ground: Ground, mapper: Mapper = map, progress: Progress = silent) -> None:
        self.ground = ground
        self._mapper, self._progress = mapper, progress
        self._stage = ("Profile", 0.0)

    def report(self, stage: str, fraction: float) -> None:
        self._stage = (stage, fraction)
        self._progress(stage, fraction)

    def predict(
        self,
        profile: Profile,
        response: FrequencyResponse,
        tolerance: float,
        mesher: Mesher | None = None,
    ) -> Prediction:
        """The readings that a profile would give.

        Parameters
        ----------
        response
            Gives the frequencies, the sensors and which readings exist; its values are not used.
        tolerance
            Of the thin layers' mesh, where they are used.
        mesher
            Asks for thin layers with these elements, as in `forward.thin_layers.sizing`.
        """
        ground, spread, measured = self.ground, response.spread, response.measured
        table, cuts = ground.table(profile), ground.cuts(profile)
        omegas = response.omegas.tolist()
        if mesher:
            responses = self._mapper(by_thin_layers(table, spread, tolerance, mesher), omegas)
        else:  # too quick to repay threads
            responses = map(by_exact_stiffness(table, spread, tolerance), omegas)
        each = []
        for one in responses:
            each.append(one)
            self._progress(*self._stage)
        compliance = np.array([one.compliance for one in each])[measured]
        by_modulus = np.array([one.by_log_modulus for one in each])[measured] / compliance[:, None]
        by_thickness = np.array([one.by_log_thickness for one in each])[measured] / compliance[:, None]
        by_thickness *= 1 / table[:, Property.THICKNESS]
        by_loss = by_modulus * _loss_slopes(table, response.omegas)[np.nonzero(measured)[0]]
        # A change of material may split a layer into rows of the table. Lowering an interface thickens
        # the row above it and thins the row below.
        middles, above = ground.middles(cuts), np.searchsorted(cuts, profile.interfaces)
        return Prediction(
            compliance,
            by_modulus @ np.eye(len(profile.log_moduli))[np.searchsorted(profile.interfaces, middles)],
            by_thickness[:, above] - by_thickness[:, above + 1],
            by_loss @ ground.loss_scales[ground.material_at(middles)],
        )


def _loss_slopes(table: Floats, omegas: Complexes) -> Complexes:
    """(frequencies, layers): d ln(complex modulus) / d ln(loss)."""
    slopes = np.zeros((len(omegas), len(table)), dtype=complex)
    for layer, row in enumerate(table):
        for column in LOSSES:
            if row[column]:
                slopes[:, layer] += row[column] * np.ravel(materials.sensitivity(row[None], column, omegas))
    return slopes
