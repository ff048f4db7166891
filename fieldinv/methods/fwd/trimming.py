"""Which parts of a drop's histories no layered ground can give, and so count for little.

Real traces go wrong late: the plate bounces or lifts off, unbound layers yield, and integrated geophones
drift. A trace is shortened to where it parts from the fit, but never to before its peak. One that is wrong
even up to its peak, while the others are not, is set aside.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.methods.fwd.window import DropWindow
from fieldinv.model.finding import Finding
from fieldinv.model.names import sensor_label
from fieldinv.model.record import sensor_name
from fieldinv.model.result import FitState
from fieldinv.signals.windows import ramp

SOUND_MISFIT = 0.05
"""Nothing is trimmed from a drop that fits this well. A judgement: half of what makes a fit poor."""
_MOST_SET_ASIDE, _FEWEST_LEFT = 2, 5
_PARTED = 0.07
"""A trace has parted from the fit where they differ by this share of its peak. A judgement: sound real
traces stay within it.
"""
_WRONG, _APART = 0.15, 2.5
"""A trace is wrong when its own misfit is this large, and this many times the median sensor's. Judgements."""
_FAR_DEEPER = 1.25
"""A judgement: a bounce or drift moves a peak by less."""
_RUINED = 0.8
"""A trace that is ever wrong by this share of its peak stays aside. A judgement: its sensor left the road or
hit a stop, and a maker's removal of drift then spreads that error back over the peak.
"""
_PAST_THE_PEAK, _FADE = 0.1, 0.15
"""In pulse durations: what is always kept beyond a peak, and over how long a shortened trace fades out."""


@dataclass(frozen=True, eq=False)
class Kept:
    """How much of each trace counts."""

    window: DropWindow
    ends: tuple[int, ...]
    """For each sensor, the window's sample from which it fades out: 0 if it is set aside."""

    @classmethod
    def whole(cls, window: DropWindow) -> "Kept":
        return cls(window, (len(window.time),) * len(window.sensors))

    @classmethod
    def as_in(cls, state: FitState, window: DropWindow) -> "Kept":
        """The reverse of `state`."""
        times = dict.fromkeys(state.set_aside, -np.inf) | dict(state.shortened)
        ends = np.searchsorted(window.time, [times.get(sensor + 1, np.inf) for sensor in window.sensors])
        return cls(window, tuple(ends.tolist()))

    def revised(self, prediction: Floats, only_outliers: bool) -> "Kept":
        """Trim the traces afresh against a fit (sensors, cosines) of what was kept.

        A fit bends to a wrong trace. So the worst are first set aside, and then judged by the fit of
        the others. With `only_outliers`, the fault may be the plan's, and no other trace is touched.
        """
        window, samples = self.window, np.arange(len(self.window.time))
        measured, predicted = window.data @ window.cosines.T, prediction @ window.cosines.T
        pulse = window.pulse_duration * window.sample_rate
        earliest = np.minimum(window.crests + round(_PAST_THE_PEAK * pulse), len(samples))
        early = samples < earliest[:, None]
        gains = (measured * predicted * early).sum(axis=1) / ((predicted**2 * early).sum(axis=1) + 1e-300)
        left = measured - gains.clip(1 - _WRONG, 1 + _WRONG)[:, None] * predicted
        parted = (np.abs(left) > _PARTED * window.sizes[:, None]) & ~early
        ends = np.where(parted.any(axis=1), parted.argmax(axis=1) - round(_FADE * pulse / 2), len(samples))
        ends = np.maximum(ends, earliest)
        if only_outliers:
            ends[~_outliers(measured - predicted, measured, window, _APART)] = len(samples)
        if self.is_whole:
            wrong = _outliers(measured - predicted, measured, window, 1.0)
        else:
            least = Kept(window, tuple(earliest.tolist())).weights  # all that shortening would leave
            apart = _APART if only_outliers else 1.0
            wrong = _outliers((measured - predicted) * least, measured * least, window, apart)
            ruined = (np.array(self.ends) == 0) & (np.abs(left).max(axis=1) > _RUINED * window.sizes)
            if ruined.sum() + (wrong & ~ruined).sum() <= _MOST_SET_ASIDE:
                wrong |= ruined
        if len(ends) - wrong.sum() >= _FEWEST_LEFT:
            ends[wrong] = 0
        return Kept(window, tuple(ends.tolist()))

    @property
    def is_whole(self) -> bool:
        return min(self.ends) == len(self.window.time)

    @cached_property
    def weights(self) -> Floats:
        """(sensors, samples), from 1 down to 0."""
        ends, window = np.array(self.ends)[:, None], self.window
        fade = _FADE * window.pulse_duration * window.sample_rate
        return ramp(1 - (np.arange(len(window.time)) - ends) / fade) * (ends > 0)

    def misfit(self, residual: Floats) -> float:
        """The norm of a residual (sensors x cosines,) over that of the data, both as far as they are kept."""
        both = np.array([residual.reshape(self.window.data.shape), self.window.data])
        if not self.is_whole:
            both = both @ self.window.cosines.T * self.weights
        return float(np.linalg.norm(both[0]) / np.linalg.norm(both[1]))

    def state(self) -> FitState:
        time = self.window.time
        pairs = [(sensor + 1, end) for sensor, end in zip(self.window.sensors, self.ends, strict=True)]
        return FitState(
            set_aside=tuple(number for number, end in pairs if not end),
            shortened=tuple((number, float(time[end])) for number, end in pairs if 0 < end < len(time)),
        )

    def findings(self, prediction: Floats, system: units.System) -> Iterator[Finding]:
        state, offsets = self.state(), dict(zip(self.window.sensors, self.window.offsets, strict=True))
        for number in state.set_aside:
            said = (
                f"{sensor_label(number, offsets[number - 1], system)} is set aside: no layered "
                "ground gives its trace beside the others, and even its peak cannot be trusted"
            )
            name = sensor_name(offsets[number - 1])
            yield Finding("sensor", said, "check its seating, offset and calibration", (name,))
        yield from self._on_the_centre(prediction)
        if short := [f"{n} at {units.text(end, 'time', digits=2)}" for n, end in state.shortened]:
            yield Finding(
                "method",
                "after their peaks, traces drift or swing as no layered ground does, and count for little "
                f"from then on: sensor {', '.join(short)}",
            )
        if not self.is_whole:
            yield Finding("method", "the misfit is that of what was kept")

    def _on_the_centre(self, prediction: Floats) -> Iterator[Finding]:
        """Only that sensor feels the top of the road well, so the plan may be why it was set aside."""
        window, centre = self.window, int(np.abs(self.window.offsets).argmin())
        if self.ends[centre] or abs(window.offsets[centre]) > window.layout.radius:
            return
        measured, predicted = window.data[centre], prediction.reshape(window.data.shape)[centre]
        times = float(measured @ predicted / (predicted @ predicted))
        peaks = (window.cosines @ measured).max() / (window.cosines @ predicted).max()
        remedy = "check the plan's top layers, or exclude the sensor if it is at fault"
        if (
            np.linalg.norm(measured - times * predicted) < _WRONG * np.linalg.norm(measured)
            and abs(times - 1) > _WRONG
        ):
            said = (
                f"the centre sensor's trace has a sound shape, but is {times:.1f} times what the others imply"
            )
            yield Finding("against-the-plan", said, remedy)
        elif peaks > _FAR_DEEPER:
            said = f"the centre sensor sank {peaks:.1f} times as far as the fit, so the road may be weaker"
            yield Finding("centre", said, remedy)


def _outliers(left: Floats, measured: Floats, window: DropWindow, apart: float) -> NDArray[np.bool_]:
    """The worst sensors, at most two, if they fit badly and `apart` times worse than the median one."""
    norms = np.linalg.norm(measured, axis=1) * window.sizes / np.maximum(np.abs(measured).max(axis=1), 1e-300)
    shares = np.linalg.norm(left, axis=1)
    misfits = shares / np.maximum(norms, 1e-300)
    shares *= misfits > max(_WRONG, apart * np.median(misfits))
    return (shares > 0) & (shares >= np.sort(shares)[-min(_MOST_SET_ASIDE, len(shares))])
