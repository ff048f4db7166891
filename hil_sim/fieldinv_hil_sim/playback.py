"""A device's recorded stream, played again in place of the simulated road."""

import itertools
from collections.abc import Sequence

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv_hil_sim.bench import Recording
from fieldinv_hil_sim.signal_path import AnalogInput
from fieldinv_hil_sim.signals import Indices, Signals


class Playback(Signals):
    """The recording's rest goes round and round, until a cue calls for its next impact."""

    def __init__(self, recording: Recording, inputs: Sequence[AnalogInput], real_time: bool) -> None:
        super().__init__(inputs, recording.rate, np.random.default_rng(0), real_time)
        # Played forwards and then backwards, so that the loop has no jump.
        self._loop = np.hstack([recording.rest, recording.rest[:, ::-1]])
        self._recording = recording
        self._turns = itertools.cycle(recording.impacts)

    def play_impact(self, pause: float) -> None:
        if (volts := next(self._turns, None)) is not None:
            fault = self._recording.fault if volts is self._recording.impacts[-1] else None
            self.add(
                volts, 0.0, volts.shape[1] / self.rate + pause, (volts.shape[1], fault) if fault else None
            )

    def _converted(
        self, first: int, count: int, impacts: list[tuple[int, Floats]], noise_runs: list[tuple[int, Indices]]
    ) -> Floats:
        block = self._loop.take(np.arange(first, first + count), axis=1, mode="wrap")
        for within, volts in self._overlaps(first, count, impacts):
            block[:, within] = volts
        return block
