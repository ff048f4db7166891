"""The rate at which samples really arrive, against the computer's clock."""

import time

import numpy as np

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

    def copy(self) -> "RateMeter":
        twin = RateMeter()
        twin._times, twin._counts = list(self._times), list(self._counts)
        return twin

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
