"""What the FWD checks look at, and the words in which they report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.model.finding import listed
from fieldinv.model.names import sensor_label
from fieldinv.model.plan import Plan
from fieldinv.model.plan.checks import CheckLimits
from fieldinv.model.record import DEVICE_PLATE_FACTOR, Channel, Record, Traces
from fieldinv.model.result import CheckWording, Result, Setting, Status
from fieldinv.quality.wording import leaving_out
from fieldinv.signals.drop import Drop
from fieldinv.signals.histories import Histories

LOAD_CELL = -1
"""Stands among the indices of sensors for the load cell."""


@dataclass(frozen=True)
class Outcome:
    status: Status
    message: str
    sensors: tuple[int, ...] = ()
    """Indices from 0, and `LOAD_CELL`."""
    headline: str = ""
    setting: Setting | None = None
    purpose: str = ""
    remedy: str = ""
    kind: str = "check"
    """With `message`, the parts of a `CheckWording`."""

    @property
    def wording(self) -> CheckWording:
        account = f"{self.message} {self.remedy}".strip()
        return CheckWording(account, self.headline, self.setting, self.purpose, self.remedy, self.kind)

    def or_change(self, setting: Setting, purpose: str) -> "Outcome":
        """Advise a change to the plan as well, unless the check passed."""
        return self if self.status == "pass" else replace(self, setting=setting, purpose=purpose)

    def or_leave_out(self) -> "Outcome":
        """Advise leaving out the sensors at fault as well. No test can do without its load cell."""
        if LOAD_CELL in self.sensors:
            return self
        return self.or_change("exclude", leaving_out(len(self.sensors)))


class InnerPair(NamedTuple):
    """How far two sensors move, and how many of the gaps between them a third lies beyond the last."""

    before: float
    last: float
    gaps: float


@dataclass(frozen=True, eq=False)
class Evidence:
    """One drop as the checks see it. Motions and distances are in m; sensors are indices from 0."""

    drop: Drop
    record: Record
    plan: Plan
    earlier: Sequence[Result]
    faulty: set[int] = field(default_factory=set)
    """What has failed a check so far. Later checks neither blame it again nor measure others against it."""

    @property
    def limits(self) -> CheckLimits:
        return self.plan.checks

    @property
    def is_loose_plate(self) -> bool:
        """Whether the only sensor rides on a plate that nothing holds down, as on a light weight device."""
        judges_evd = any(rule.quantity == "evd" for rule in self.plan.all_limits)
        is_plate = self.drop.is_rigid or judges_evd or DEVICE_PLATE_FACTOR in self.record.columns
        return len(self.drop.deflections) == 1 and is_plate

    @property
    def sound(self) -> list[int]:
        """The sensors still in question, from the load outwards."""
        if not self.faulty:
            return self._outwards
        return [sensor for sensor in self._outwards if sensor not in self.faulty]

    @property
    def trusted_histories(self) -> Histories | None:
        """The histories, unless the load that times them is itself at fault."""
        return None if LOAD_CELL in self.faulty else self.drop.histories

    @cached_property
    def raw(self) -> dict[int, tuple[Floats, Channel]]:
        """The samples as they were stored, for the load cell and the sensors that are kept."""
        if not isinstance(traces := self.record.data, Traces):
            return {}
        rows = list(zip(traces.samples, traces.channels, strict=True))
        cells = [row for row in rows if row[1].is_load]
        sensors = [row for row in rows if not row[1].is_load]
        kept = {sensor: sensors[sensor] for sensor in self.drop.kept}
        return {LOAD_CELL: cells[0]} | kept if cells else kept

    @cached_property
    def distances(self) -> list[float] | None:
        return None if self.drop.offsets is None else [abs(offset) for offset in self.drop.offsets]

    @cached_property
    def swings(self) -> list[float]:
        """How far each sensor moves from rest, up or down."""
        if (histories := self.drop.histories) is None:
            return [abs(peak) for peak in self.drop.deflections]
        return np.abs(histories.smooth).max(axis=1).tolist()

    @cached_property
    def amplitudes(self) -> list[float]:
        """The swings without steady drift, which the straight line between a history's two ends takes out."""
        if (histories := self.drop.histories) is None:
            return self.swings
        moved = histories.smooth[:, histories.onset :]
        chord = np.linspace(moved[:, 0], moved[:, -1], moved.shape[1], axis=1)
        return np.minimum(np.abs(moved - chord).max(axis=1), self.swings).tolist()

    @cached_property
    def _outwards(self) -> list[int]:
        """Without offsets, the sensors that move more are taken to be the nearer."""
        remoteness = self.distances or [-amplitude for amplitude in self.amplitudes]
        return sorted(self.drop.kept, key=remoteness.__getitem__)

    def allowed_stray(self, sensor: int) -> float:
        """How far (m) a sound sensor may stray through its noise, its drift and passing traffic.

        It is a judged multiple of the least motion that counts, and four deviations of the drift.
        """
        least, histories = self.limits.least_motion, self.drop.histories
        return 5 * least if histories is None else 15 * least + 4 * histories.drift_deviations[sensor]

    def inner_pair(self, sensor: int, among: Sequence[int]) -> InnerPair | None:
        """The two nearest sensors on the way out to one, at different distances. `among` runs outwards."""
        sizes = self.amplitudes
        if (distances := self.distances) is None:
            inner = [other for other in among if sizes[other] > sizes[sensor]]
            before = [other for other in inner if sizes[other] > 1.2 * sizes[inner[-1]]]
            # The last gap of a line of sensors is at most twice the one before it.
            return InnerPair(sizes[before[-1]], sizes[inner[-1]], 2.0) if before else None
        inner = [other for other in among if distances[other] < distances[sensor]]
        before = [other for other in inner if distances[other] < 0.9 * distances[inner[-1]]]
        if not before:
            return None
        gaps = (distances[sensor] - distances[inner[-1]]) / (distances[inner[-1]] - distances[before[-1]])
        return InnerPair(sizes[before[-1]], sizes[inner[-1]], gaps)

    def text(self, value: float, kind: str = "deflection") -> str:
        return units.text(value, kind, self.plan.units)

    def label(self, sensor: int) -> str:
        if sensor == LOAD_CELL:
            return "the load cell"
        offsets = self.drop.offsets
        return sensor_label(sensor + 1, None if offsets is None else offsets[sensor], self.plan.units)

    def outcome(
        self, status: Status, condition: str, faults: Mapping[int, str], remedy: str, otherwise: str
    ) -> Outcome:
        """Say what each sensor at fault does, and what to do about it.

        Parameters
        ----------
        condition
            What they all are, for the headline: "dead", as in "sensors 3 and 4 are dead".
        otherwise
            The message with which the check passes if there is no fault.
        """
        if not faults:
            return _passed(otherwise)
        sensors = tuple(sorted(faults))
        said = "; ".join(f"{self.label(sensor)} {faults[sensor]}" for sensor in sensors)
        sentence = f"{said[0].upper()}{said[1:]}."
        return Outcome(status, sentence, sensors, headline(sensors, condition), remedy=remedy)


@lru_cache(64)
def _passed(message: str) -> Outcome:
    """Most drops pass most checks in the same words, so they share one outcome."""
    return Outcome("pass", message)


def headline(sensors: Sequence[int], condition: str) -> str:
    """As "sensor 3 is dead", or "the load cell and sensors 1 and 2 are clipped"."""
    numbers = [str(sensor + 1) for sensor in sensors if sensor != LOAD_CELL]
    named = ["the load cell"] if LOAD_CELL in sensors else []
    if numbers:
        named.append(f"{'sensor' if len(numbers) == 1 else 'sensors'} {listed(numbers)}")
    return f"{' and '.join(named)} {'is' if len(sensors) == 1 else 'are'} {condition}"


def percent(fraction: float) -> str:
    return f"{100 * fraction:.{1 if abs(fraction) < 0.0995 else 0}f} %".replace(".0 ", " ")
