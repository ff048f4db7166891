"""The endless samples of a running device: noise, hum and offsets, with impacts laid over them."""

import threading
import time
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv_hil_sim.signal_path import AnalogInput

_MAINS = 50.0
_HUM_OVER_NOISE = 0.7
_OFFSET_OVER_NOISE = 8.0
_IEPE_BIAS = 9.0
_HURRIED_SETTLING = 0.03
"""The time constant of the IEPE bias when time is hurried, s."""
_NOISE_TABLE = 1 << 17

Indices = NDArray[np.int64]


class Signals:
    """A device's stream. In real time, samples become available by the clock.

    Otherwise time is hurried: an impact and the pause after it are available at once, and a slow reader is
    waited for.
    """

    def __init__(
        self, inputs: Sequence[AnalogInput], rate: float, random: np.random.Generator, real_time: bool
    ) -> None:
        self.inputs, self.rate, self.real_time = tuple(inputs), rate, real_time
        self.position = 0
        self.breaks: tuple[int, str] | None = None
        """Where the stream will fail, and how."""
        self._random = random
        self._changed = threading.Condition()
        self._origin = time.monotonic()
        self._busy_until = 0
        self._impacts: list[tuple[int, Floats]] = []
        self._noise = np.array([[analog.noise] for analog in inputs])
        self._limits = np.array([[analog.limit] for analog in inputs])
        self._steps = self._limits / np.array([[2 ** (analog.bits - 1)] for analog in inputs])
        coupled = np.array([[bool(analog.coupling_frequency)] for analog in inputs])
        self._offsets = _OFFSET_OVER_NOISE * self._noise * random.normal(size=(len(inputs), 1)) * ~coupled
        self._hum = _HUM_OVER_NOISE * self._noise * random.uniform(0.5, 1, (len(inputs), 1))
        # Drawing every sample afresh would cost more than all the rest of the simulator.
        self._table = random.normal(size=_NOISE_TABLE)
        self._noise_runs = [self._new_noise(0)]

    def due(self) -> int:
        """How many samples have been converted and not yet taken."""
        return int((time.monotonic() - self._origin) * self.rate) - self.position

    def wait_for(self, count: int, timeout: float) -> bool:
        deadline = time.monotonic() + timeout
        with self._changed:
            while (missing := count - self.due()) > 0 and (left := deadline - time.monotonic()) > 0:
                self._changed.wait(min(missing / self.rate, left))
        return missing <= 0

    def add(self, volts: Floats, lead: float, seconds: float, breaks: tuple[int, str] | None = None) -> None:
        """Lay an impact on the stream after `lead` seconds of quiet. The next may follow `seconds` later."""
        with self._changed:
            now = self.position + (max(0, self.due()) if self.real_time else 0)
            # The noise starts afresh, so that a seed gives the same record whenever the impact is asked for.
            self._noise_runs.append(self._new_noise(max(now, self._busy_until)))
            start = self._noise_runs[-1][0] + round(lead * self.rate)
            self._impacts.append((start, volts))
            self._busy_until = start + round(seconds * self.rate)
            if breaks:
                self.breaks = start + breaks[0], breaks[1]
            if not self.real_time:
                self._origin = time.monotonic() - self._busy_until / self.rate
            self._changed.notify_all()

    def take(self, count: int) -> Floats:
        """The next samples, in volts, as the converter rounds and limits them."""
        with self._changed:
            first, self.position = self.position, self.position + count
            while len(self._noise_runs) > 1 and self._noise_runs[1][0] <= first:
                del self._noise_runs[0]
            self._impacts = [
                (start, volts) for start, volts in self._impacts if start + volts.shape[1] > first
            ]
            impacts, noise_runs = list(self._impacts), list(self._noise_runs)
        return self._converted(first, count, impacts, noise_runs)

    def _converted(
        self, first: int, count: int, impacts: list[tuple[int, Floats]], noise_runs: list[tuple[int, Indices]]
    ) -> Floats:
        block = np.empty((len(self.inputs), count))
        for start, places in noise_runs:
            skipped = max(0, start - first)
            block[:, skipped:] = self._background(np.arange(first + skipped, first + count) - start, places)
        self._add_bias(block, first)
        for within, volts in self._overlaps(first, count, impacts):
            block[:, within] += volts
        return np.clip(np.rint(block / self._steps) * self._steps, -self._limits, self._limits - self._steps)

    @staticmethod
    def _overlaps(
        first: int, count: int, impacts: list[tuple[int, Floats]]
    ) -> Iterator[tuple[slice, Floats]]:
        """Where each impact falls in a block, and its volts there."""
        for start, volts in impacts:
            low, high = max(first, start), min(first + count, start + volts.shape[1])
            if low < high:
                yield slice(low - first, high - first), volts[:, low - start : high - start]

    def _new_noise(self, start: int) -> tuple[int, Indices]:
        """A run of noise: where it starts, and each channel's place in the table."""
        return start, self._random.integers(_NOISE_TABLE, size=(len(self.inputs), 1))

    def _background(self, samples: Indices, places: Indices) -> Floats:
        hum = np.sin(2 * np.pi * _MAINS * (samples + places[0]) / self.rate)
        return self._table[(places + samples) % _NOISE_TABLE] * self._noise + self._offsets + self._hum * hum

    def _add_bias(self, block: Floats, first: int) -> None:
        for row, analog in enumerate(self.inputs):
            if analog.iepe and analog.coupling_frequency:
                constant = (
                    1 / (2 * np.pi * analog.coupling_frequency) if self.real_time else _HURRIED_SETTLING
                )
                if first < 20 * constant * self.rate:
                    times = np.arange(first, first + block.shape[1]) / self.rate
                    block[row] += _IEPE_BIAS * np.exp(-times / constant)
