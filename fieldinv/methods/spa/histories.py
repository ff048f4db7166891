"""One hammer's filtered and windowed histories, and those that any ground would give under its load."""

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.forward.synthesis import synthesise
from fieldinv.forward.wavefield import Wavefield
from fieldinv.methods.sublayers import Sublayers
from fieldinv.model.layers import Property
from fieldinv.model.record import MOTION_ORDER
from fieldinv.signals.gather import Gather
from fieldinv.signals.windows import ramp

_FILTER_CYCLES = 2.0
"""The low-pass filter's reach to either side, in cycles of its cutoff: the least that `_STOP` allows."""
_SAMPLES_PER_CYCLE = 3.5
"""Of the cutoff, after thinning: just over twice `_STOP`, so that nothing is aliased."""
_STOP = 1.7
"""Nothing passes the filter above this multiple of its cutoff."""
_MOST_CYCLES = 60
"""Of the highest frequency, in the window. The direct waves have passed by then, and more is slow."""
_TINY = 1e-300


class ScaledHistories:
    """Arrays have a row a sensor. Each row is scaled to unit length, since its gain is unknown.

    The load goes through the same low-pass filter as the motions, so the filter biases nothing.

    Parameters
    ----------
    share
        That filter's cutoff, as a share of the highest that the record or the plan allows.
    fineness
        As in `hankel.choose_grid`.
    near
        As in `Sublayers.bounding_tables`.
    """

    def __init__(
        self,
        gather: Gather,
        layers: Sublayers,
        radius: float,
        share: float,
        fineness: float,
        near: Floats | None,
    ) -> None:
        shot, self.layers = gather.shot, layers
        top = gather.window.band[1] if gather.window.band else 0.85 * gather.clear_frequencies[-1]
        top = float(min(top, 0.3 * shot.sample_rate))
        self.cutoff = cutoff = share * top
        kernel = _filter(shot.sample_rate, cutoff, gather.window.band[0] if gather.window.band else 0.0)
        stride = max(int(shot.sample_rate / (_SAMPLES_PER_CYCLE * cutoff)), 1)
        lag = int(_FILTER_CYCLES * shot.sample_rate / cutoff)
        load, kept = _isolated_load(gather, _MOST_CYCLES / top, lag)
        level = np.ones(kept.stop)
        load, level, drift, *motions = (
            np.convolve(row[: kept.stop], kernel[: kept.stop])[kept][::stride]
            for row in (load, level, np.cumsum(level), *shot.motions)
        )
        self.times = shot.times[kept][::stride] - lag / shot.sample_rate
        self.window = _windows(gather, np.array(motions), self.times)
        trends = self.window[:, :, None] * np.transpose([level, drift])
        self._trends = np.linalg.qr(trends)[0]
        measured = self._windowed(np.array(motions))
        sizes = np.linalg.norm(measured, axis=1, keepdims=True) + _TINY
        self.measured = measured / sizes
        self.noise = shot.noise * np.linalg.norm(kernel) * np.linalg.norm(self.window, axis=1) / sizes[:, 0]
        """The misfit that noise alone leaves on each sensor."""

        low, high = layers.bounding_tables(near)
        orders = np.array([[MOTION_ORDER[sensor.measures]] for sensor in shot.sensors])
        self._synthesis = synthesise(
            load,
            shot.sample_rate / stride,
            int(orders.max()),
            hysteretic=bool(high[:, Property.DAMPING].any()),
            tolerance=3e-4 / fineness**2,
            highest=1.3 * _STOP * cutoff,
        )
        self._integrals = (1j * self._synthesis.omega) ** (orders - orders.max())
        self._field = Wavefield(low, high, radius, shot.distances, self._synthesis.omega, fineness)

    def predicted(self, values: Floats) -> Floats:
        """With the gain, of either sign, that fits each sensor best."""
        shapes = self._shapes(self._field(self.layers.table(values)))
        return shapes * _dot(shapes, self.measured) / _dot(shapes, shapes)

    def linearised(self, values: Floats) -> tuple[Floats, Floats]:
        """The same, and its derivative by each unknown."""
        table, slopes = self.layers.table_and_slopes(values)
        planes = self._field.with_derivatives(table, self.layers.entries)
        if slopes is not None:
            planes = np.concatenate([planes[:1], np.tensordot(slopes, planes[1:], 1)])
        histories = self._shapes(planes)
        shapes, moved = histories[0], histories[1:]
        power = _dot(shapes, shapes)
        gains = _dot(shapes, self.measured) / power
        through_gains = shapes * _dot(moved, self.measured - 2 * gains * shapes) / power
        return gains * shapes, gains * moved + through_gains

    def _shapes(self, compliance: Complexes) -> Floats:
        return self._windowed(self._synthesis(np.ascontiguousarray(compliance * self._integrals)))

    def _windowed(self, motions: Floats) -> Floats:
        """Less what an offset or a drift could explain."""
        rows = (motions * self.window)[..., None, :]
        return (rows - rows @ self._trends @ self._trends.transpose(0, 2, 1))[..., 0, :]


def _dot(first: Floats, second: Floats) -> Floats:
    return (first * second).sum(axis=-1, keepdims=True)


def _filter(rate: float, cutoff: float, lowest: float) -> Floats:
    """Causal, as it must be for the load and the motions to start at rest."""
    reach = int(_FILTER_CYCLES * rate / cutoff)
    kernel = np.sinc(2 * cutoff / rate * np.arange(-reach, reach + 1)) * np.blackman(2 * reach + 1)
    if lowest:
        decay = np.exp(-2 * np.pi * lowest / rate * np.arange(int(_MOST_CYCLES * rate / cutoff) + 1))
        high_pass = decay * (decay[1] - 1)
        high_pass[0] += 1
        kernel = np.convolve(kernel, high_pass)
    return kernel


def _isolated_load(gather: Gather, seconds: float, lag: int) -> tuple[Floats, slice]:
    """The load without the noise around its pulse, and the samples to fit once they are filtered."""
    shot = gather.shot
    assert shot.load is not None
    margin = max(shot.pulse.stop - shot.pulse.start, 16)
    first, last = max(shot.pulse.start - margin, 0), shot.pulse.stop + 2 * margin
    load = np.zeros(len(shot.load))
    load[first:last] = shot.load[first:last]
    longest = first + int(seconds * shot.sample_rate)
    end = gather.span.stop if gather.window.time else min(gather.span.stop, longest)
    return load, slice(first, min(max(end, last) + lag, len(load)))


def _windows(gather: Gather, motions: Floats, times: Floats) -> Floats:
    """A Hamming window on each trace, highest at its strongest wave and reaching to the end."""
    first, last = gather.window.time or (times[0], times[-1])
    centres = times[abs(motions).argmax(axis=1), None].clip(first, last)
    place = abs(times - centres) / np.maximum(centres - first, last - centres)
    shapes = {
        "hamming": 0.54 + 0.46 * np.cos(np.pi * place),
        "tukey": ramp(5 * (1 - place)),
        "none": np.ones(place.shape),
    }
    return shapes[gather.window.taper or "hamming"] * ((times >= first) & (times <= last))
