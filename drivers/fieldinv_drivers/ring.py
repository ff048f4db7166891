"""The most recent samples of a stream, in fixed memory."""

import numpy as np

from fieldinv._base.arrays import Floats


class Ring:
    """Samples are addressed by their position in the whole stream."""

    def __init__(self, channels: int, capacity: int) -> None:
        self._samples = np.zeros((channels, capacity))
        self._capacity = capacity
        self.end = 0

    @property
    def start(self) -> int:
        """The oldest position still held."""
        return max(0, self.end - self._capacity)

    def append(self, block: Floats) -> None:
        end = self.end + block.shape[1]
        kept = block[:, -self._capacity :]
        first = (end - kept.shape[1]) % self._capacity
        fitting = min(kept.shape[1], self._capacity - first)
        self._samples[:, first : first + fitting] = kept[:, :fitting]
        self._samples[:, : kept.shape[1] - fitting] = kept[:, fitting:]
        self.end = end

    def between(self, start: int, stop: int, step: int = 1) -> Floats:
        """A copy of the samples from `start` up to `stop`."""
        if not self.start <= start <= stop <= self.end:
            raise IndexError(f"samples {start} to {stop} are not among {self.start} to {self.end}")
        return self._samples.take(np.arange(start, stop, step) % self._capacity, axis=1)
