"""A stream as it really arrives: its rate against the computer's clock, and its raw samples for a report."""

import threading
import time
from collections import deque
from copy import deepcopy

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv_drivers.errors import DeviceError
from fieldinv_drivers.source import Source

TOLERANCE = 0.01
"""The share by which a measured rate may miss the stated one. An error in the rate is one in every
deflection, so it is no more than a geophone's own."""
LONGEST_SECONDS = 6.0
"""A busy computer blurs the timing, so a rate that seems wrong is watched for this long."""


class RateMeter:
    """Is told the count of samples after each read, and finds their rate from when they came."""

    def __init__(self) -> None:
        self._times: list[float] = []
        self._counts: list[float] = []

    def note(self, count: float) -> None:
        """Note that `count` samples of each channel have now arrived in all."""
        self._times.append(time.perf_counter())
        self._counts.append(count)

    @property
    def seconds(self) -> float:
        return self._times[-1] - self._times[0] if self._times else 0.0

    @property
    def rate(self) -> float:
        """Samples can only come late, so it is the slope between the promptest arrivals near either end."""
        times, counts = np.array(self._times), np.array(self._counts)
        if not self.seconds:
            return 0.0
        early, late = times <= times[0] + self.seconds / 3, times >= times[-1] - self.seconds / 3
        rate = (counts[-1] - counts[0]) / self.seconds
        for _ in range(3):
            lead = counts - rate * times
            first, last = (np.where(part, lead, -np.inf).argmax() for part in (early, late))
            rate = (counts[last] - counts[first]) / (times[last] - times[first])
        return float(rate)

    def agrees(self, expected: float, tolerance: float = TOLERANCE) -> bool:
        return abs(self.rate / expected - 1) < tolerance

    @property
    def given_up(self) -> bool:
        return self.seconds > LONGEST_SECONDS


_MOST_VALUES = 6_000_000
"""48 MB: two minutes of an FWD, or six seconds of an SPA."""


class TapedSource:
    """A `Source` that passes on what another gives, and keeps the volts and any failure."""

    def __init__(self, source: Source) -> None:
        self.stream, self.gauges, self.outputs = source.stream, source.gauges, source.outputs
        self.cue, self.close = source.cue, source.close
        self.failure: DeviceError | None = None
        self._source = source
        self._turn = threading.Lock()
        self._blocks: deque[Floats] = deque()
        self._values = self._samples = 0
        self._meter = RateMeter()

    def read(self) -> Floats:
        try:
            block = self._source.read()
        except DeviceError as error:
            self.failure = error
            raise
        with self._turn:
            self._blocks.append(block)
            self._values += block.size
            while self._values > _MOST_VALUES and len(self._blocks) > 1:
                self._values -= self._blocks.popleft().size
            self._samples += block.shape[1]
            self._meter.note(self._samples)
        return block

    def timing(self) -> RateMeter:
        """Of the whole stream so far."""
        with self._turn:
            return deepcopy(self._meter)

    def cut(self, seconds: float | None = None) -> Floats:
        """The volts since the last cut, or only their last seconds."""
        with self._turn:
            blocks, self._blocks, self._values = self._blocks, deque(), 0
        volts = np.hstack([np.empty((len(self.stream.inputs), 0)), *blocks])
        return volts if seconds is None else volts[:, -round(seconds * self.stream.sample_rate) :]
