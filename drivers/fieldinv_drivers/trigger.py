"""Find impacts in a stream, and cut a capture around each."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv_drivers.ring import Ring

# The resting level is a median over this long, so that a load pulse inside it does not move it.
_REST_SECONDS = 0.25
_REST_SAMPLES = 128
_HISTORY_SECONDS = 1.0


@dataclass(frozen=True, eq=False)
class Capture:
    """The volts of every channel around one impact."""

    samples: Floats
    before: int
    """How many samples precede the crossing."""
    row: int
    """The load channel that crossed its level."""
    fault: str = ""
    """Why the capture ends early."""


class Trigger:
    """Fires when a load leaves its resting level, either way, so that a reversed load cell is seen too.

    After a crossing, the loads must stay quiet for the hold-off before another counts. Each rebound
    starts the hold-off again, and so does an impact that came while nobody was recording.
    """

    def __init__(
        self,
        channels: int,
        levels: Mapping[int, float],
        sample_rate: float,
        before: float,
        after: float,
        hold_off: float,
    ) -> None:
        self._rows = list(levels)
        self._levels = np.array(list(levels.values()))[:, None]
        self._before = round(before * sample_rate)
        self._after = round(after * sample_rate)
        self._hold_off = round(hold_off * sample_rate)
        self._rest = max(1, round(_REST_SECONDS * sample_rate))
        self._piece = max(1, min(self._rest // 4, self._after))
        self.ring = Ring(channels, self._before + self._after + round(_HISTORY_SECONDS * sample_rate))
        self._ready_at = max(self._before, self._rest)
        self._open: tuple[int, int] | None = None

    @property
    def capturing(self) -> bool:
        return self._open is not None

    @property
    def ready(self) -> bool:
        """Whether an impact now would be captured whole."""
        return self.ring.end >= self._ready_at

    def feed(self, block: Floats) -> list[Capture]:
        """Take the next samples, and return the captures that they complete."""
        captures = []
        for first in range(0, block.shape[1], self._piece):
            piece = block[:, first : first + self._piece]
            self.ring.append(piece)
            if self._open and self.ring.end >= self._open[0] + self._after:
                captures.append(self._cut(*self._open))
            self._watch(piece)
        return captures

    def cut_short(self, fault: str) -> Capture | None:
        """What there is of a capture that the stream will never complete."""
        return self._cut(*self._open, fault) if self._open else None

    def _watch(self, piece: Floats) -> None:
        ring = self.ring
        recent = ring.between(max(0, ring.end - self._rest), ring.end, self._rest // _REST_SAMPLES + 1)
        rest = np.median(recent[self._rows], axis=1, keepdims=True)
        excess = np.abs(piece[self._rows] - rest) / self._levels
        first = ring.end - piece.shape[1]
        for index in np.flatnonzero(excess.max(axis=0) > 1).tolist():
            position = first + index
            if position >= self._ready_at:
                self._open = position, self._rows[int(excess[:, index:].max(axis=1).argmax())]
                self._ready_at = position + self._after
            self._ready_at = max(self._ready_at, position + self._hold_off)

    def _cut(self, position: int, row: int, fault: str = "") -> Capture:
        self._open = None
        samples = self.ring.between(position - self._before, min(position + self._after, self.ring.end))
        return Capture(samples, self._before, row, fault)
