"""The part of a drop that is fitted, as one matrix that serves the data and the prediction alike."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.model.panels import Axis, Curve, Panel
from fieldinv.model.plan import Plan
from fieldinv.signals.drop import Drop, DropLayout
from fieldinv.signals.windows import band_cosines, taper

# A haversine's spectrum has its main lobe and two more below this many cycles per pulse.
_CYCLES_PER_PULSE = 4.0
_FEWEST_COSINES, _MOST_COSINES = 3, 120
"""For each sensor. Judgements: fewer give no shape, and more only noise."""
_MOST_DATA = 2400
"""Of all the sensors together, which bounds the memory that their covariance takes."""
_PICTURE_POINTS = 80
_LEAST_SIZE = 0.1
"""Of the largest peak. A judgement."""


@dataclass(frozen=True, eq=False)
class DropWindow:
    """A drop's kept sensors, from rest to the end of the window. Everything is in SI."""

    sensors: tuple[int, ...]
    names: tuple[str, ...]
    layout: DropLayout
    motion: str
    sample_rate: float
    time: Floats
    load: Floats
    motions: Floats
    noise: Floats
    crests: NDArray[np.intp]
    """The sample at which each sensor's deflection peaks."""
    pulse_duration: float
    edges: tuple[float, float]
    band: tuple[float, float]
    shape: str
    frequencies: Floats
    cosines: Floats
    operator: Floats
    """Samples x cosines: takes off the baseline, tapers, and keeps the band."""

    @classmethod
    def of(cls, drop: Drop, plan: Plan) -> "DropWindow":
        histories = drop.histories
        if histories is None or histories.load is None:
            raise AnalysisError("fitting histories needs a load history")
        rate, pulse = histories.sample_rate, histories.end - histories.onset
        time = histories.start + np.arange(len(histories.load)) / rate
        first = max(histories.onset - pulse // 4, 0)
        edges = plan.window.time or (time[first], time[histories.stop - 1])
        edges = (float(max(edges[0], time[first])), float(min(edges[1], time[-1])))
        if edges[1] - max(edges[0], time[histories.onset]) < pulse / rate / 4:
            raise PlanError(
                f"{plan.source}: window.time holds too little of the drop, which lasts from "
                f"{1e3 * time[histories.onset]:.1f} to {1e3 * time[histories.stop - 1]:.1f} ms"
            )
        used = slice(first, int(np.searchsorted(time, edges[1] + 0.5 / rate)))
        time, shape = time[used], plan.window.taper or "tukey"
        band = plan.window.band or (0.0, _CYCLES_PER_PULSE * rate / pulse)
        frequencies, cosines = band_cosines(len(time), rate, *band)
        if len(frequencies) < _FEWEST_COSINES:
            raise PlanError(
                f"{plan.source}: window.band is too narrow: {1e3 * len(time) / rate:.0f} ms of record need "
                f"a band {_FEWEST_COSINES * rate / len(time) / 2:.0f} Hz wide, below {rate / 2:.0f} Hz"
            )
        most = min(_MOST_COSINES, max(_MOST_DATA // len(drop.kept), _FEWEST_COSINES))
        frequencies, cosines = frequencies[:most], cosines[:, :most]
        operator = taper(time, *edges, shape)[:, None] * cosines
        quiet = max(histories.onset - first, 1)
        operator[:quiet] -= operator.sum(axis=0) / quiet
        kept = list(drop.kept)
        return cls(
            sensors=drop.kept,
            names=tuple(drop.names[sensor] for sensor in kept),
            layout=drop.layout,
            motion=histories.motion,
            sample_rate=rate,
            time=time,
            load=histories.load[used],
            motions=histories.motions[kept, used],
            noise=histories.noise[kept],
            crests=np.array(histories.crests)[kept] - first,
            pulse_duration=pulse / rate,
            edges=edges,
            band=(band[0], float(min(band[1], frequencies[-1] + rate / len(time) / 2))),
            shape=shape,
            frequencies=frequencies,
            cosines=cosines,
            operator=operator,
        )

    @property
    def offsets(self) -> Floats:
        return self.layout.offsets

    @cached_property
    def data(self) -> Floats:
        """Sensors x cosines."""
        return self.motions @ self.operator

    @cached_property
    def sizes(self) -> Floats:
        """Each sensor's peak, by which its errors are scaled. They do not vanish with it."""
        peaks = np.abs(self.motions).max(axis=1)
        return np.hypot(peaks, _LEAST_SIZE * peaks.max())

    def details(self) -> dict[str, object]:
        return {"window": {"time": list(self.edges), "band": list(self.band), "taper": self.shape}}

    def panels(self, prediction: Floats | None = None) -> tuple[Panel, ...]:
        """The windowed histories with a prediction over them (`fit`), and their `spectrum`."""
        shown = slice(None, None, ceil(len(self.time) / _PICTURE_POINTS))
        measured = self.data @ self.cosines.T
        curves = [
            Curve(name, self.time[shown], values[shown], colour=sensor)
            for sensor, name, values in zip(self.sensors, self.names, measured, strict=True)
        ]
        for sensor, row in zip(self.sensors, () if prediction is None else prediction, strict=False):
            curves.append(Curve("", self.time[shown], self.cosines[shown] @ row, "fit", sensor))
        frequencies = np.linspace(0, 1.25 * self.band[1], 32)
        amplitudes = np.abs(measured @ np.exp(2j * np.pi * np.outer(self.time, frequencies)))
        spectra = [
            Curve(name, frequencies, values / amplitudes.max(), colour=sensor)
            for sensor, name, values in zip(self.sensors, self.names, amplitudes, strict=True)
        ]
        spectra += [Curve("band", np.full(2, edge), np.arange(2.0), "limit") for edge in self.band]
        motion = Axis(self.motion.capitalize(), self.motion, downward=True)
        title = "Windowed histories" + ("" if prediction is None else " and fit")
        spectral_axes = Axis("Frequency", "frequency"), Axis("Relative amplitude")
        return (
            Panel("fit", title, Axis("Time", "time"), motion, tuple(curves)),
            Panel("spectrum", "Windowed spectrum", *spectral_axes, tuple(spectra)),
        )
