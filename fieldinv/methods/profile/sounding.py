"""What a profile is fitted to: vertical compliance against frequency and offset."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.forward.thin_layers.sizing import Spread


@dataclass(frozen=True, eq=False)
class Sounding:
    omegas: Complexes
    """Rising angular frequencies; below the real axis where a time record was windowed."""
    offsets: Floats
    radius: float
    compliance: Complexes
    """One row a frequency and one column a sensor, m/N; zero where nothing was measured."""
    drive: Floats
    """The load's relative strength at each frequency, against which the sensors' own noise counts."""
    sensor_gain: float = 0.0
    """With the next two, standard deviations of errors that many readings share."""
    load_gain: float = 0.0
    timing: float = 0.0
    least_noise: float = 0.0
    """The relative error that the readings are known to have."""
    load_noises: tuple[float, ...] = ()
    """Trial sizes of the error in the load's spectrum, relative to its peak, which all sensors share."""

    @cached_property
    def spread(self) -> Spread:
        return Spread(np.abs(self.offsets), self.radius)

    @property
    def frequencies(self) -> Floats:
        return self.omegas.real / (2 * np.pi)

    @cached_property
    def measured(self) -> NDArray[np.bool_]:
        return self.compliance != 0

    @cached_property
    def readings(self) -> Complexes:
        return self.compliance[self.measured]

    def at(self, rows: NDArray[np.intp]) -> "Sounding":
        """The same sounding at some of its frequencies."""
        return replace(
            self, omegas=self.omegas[rows], compliance=self.compliance[rows], drive=self.drive[rows]
        )

    def up_to(self, frequency: float) -> "Sounding":
        return self.at(np.flatnonzero(self.frequencies <= frequency))

    def thinned(self, count: int) -> "Sounding":
        """At most `count` frequencies, spread over the band; those closest to a neighbour go first."""
        place = np.sqrt(self.frequencies)
        chosen = [len(place) - 1]
        distance = place[-1] - place
        while len(chosen) < min(count, len(place)):
            chosen.append(int(distance.argmax()))
            distance = np.minimum(distance, np.abs(place - place[chosen[-1]]))
        return self.at(np.unique(chosen))

    def misfit(self, predicted: Complexes) -> float:
        """The norm of the residual over the norm of the readings."""
        return float(np.linalg.norm(predicted - self.readings) / np.linalg.norm(self.readings))
