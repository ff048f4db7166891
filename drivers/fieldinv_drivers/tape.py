"""A source whose raw stream is kept as it passes, for a fault report."""

import threading
from collections import deque

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv_drivers.errors import DeviceError
from fieldinv_drivers.rate_meter import RateMeter
from fieldinv_drivers.source import Source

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
            return self._meter.copy()

    def cut(self, seconds: float | None = None) -> Floats:
        """The volts since the last cut, or only their last seconds."""
        with self._turn:
            blocks, self._blocks, self._values = self._blocks, deque(), 0
        volts = np.hstack([np.empty((len(self.stream.inputs), 0)), *blocks])
        return volts if seconds is None else volts[:, -round(seconds * self.stream.sample_rate) :]
