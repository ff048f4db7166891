"""The drops or blows that a plan asks for at a station, and which of them comes next."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import pairwise
from math import log

from fieldinv._base import units
from fieldinv._base.errors import PlanError
from fieldinv.model.plan import Plan
from fieldinv.model.plan.settings import Steps
from fieldinv.model.record import Record, Role
from fieldinv.signals.drop import condition
from fieldinv.signals.shots import traces_of
from fieldinv.survey.field.instrument import Slot, Wiring

_DEFAULT_STEP = 0.1
_AT_ITS_LOAD = 0.15
"""A drop within this share of a target load was meant for it. A judgement: drop heights lie further apart."""
_ONE_STOP = timedelta(seconds=15)
"""A trailer's drops come sooner after each other than it can lift its plate, drive on and lower it."""
STANDING_STILL = 1.0
"""m: how far the distance wheel may turn within one station."""


@dataclass(frozen=True)
class Step:
    """The next impact at a station, and the crew's prompt for it."""

    slot: Slot
    prompt: str
    done: int
    total: int
    """Accepted impacts at the station so far, and how many it needs."""
    missing: tuple[Slot, ...] = ()
    """Each impact that it still needs, in order."""

    @property
    def role(self) -> Role:
        return self.slot.role


def slot_of(record: Record) -> Slot:
    """The kind of impact that a measured record is."""
    if record.role != "blow":
        return Slot(record.role, record.target_load if record.role == "test" else None)
    hammer, sensor = traces_of(record).channels[:2]
    return Slot("blow", hammer=hammer.name) if record.test == "spa" else Slot("blow", offset=sensor.offset)


def line_of(plan: Plan) -> tuple[float, ...]:
    """A walkaway's offsets, nearest first as they are stacked."""
    offsets = plan.geometry.offsets
    if not isinstance(offsets, tuple):
        first, step = (offsets.first, offsets.step) if isinstance(offsets, Steps) else (_DEFAULT_STEP,) * 2
        offsets = tuple(first + step * index for index in range(plan.sequence.positions))
    line = tuple(round(offset, 6) for offset in offsets)
    distances = [abs(offset) for offset in line]
    if not all(near < far for near, far in pairwise([0, *distances])):
        raise PlanError(f"{plan.source}: geometry.offsets: a line must step away from the accelerometer")
    return line


def refuse_other_test(plan: Plan, rig: Wiring) -> None:
    """Raise a `PlanError` unless the rig makes the plan's test."""
    if plan.test != rig.test:
        raise PlanError(f'{plan.source}: test is "{plan.test}", but the rig makes {rig.test} tests')


def wanted(plan: Plan, rig: Wiring) -> list[tuple[Slot, int]]:
    """Each kind of impact in order, and how many of it. Refuses a plan that the rig cannot follow."""
    refuse_other_test(plan, rig)
    sequence = plan.sequence
    if plan.test == "walkaway":
        return [(Slot("blow", offset=offset), sequence.repeats or 4) for offset in line_of(plan)]
    # Raises if the plan's offsets cannot be this rig's, before anything is struck.
    plan.geometry.offsets_of(rig.offsets)
    if plan.test == "spa":
        return [(Slot("blow", hammer=name), sequence.repeats or 3) for name in rig.hammers]
    drops = [(Slot("test", load), sequence.repeats or 3) for load in sequence.loads]
    return [(Slot("seating"), sequence.seating), *drops]


def next_step(plan: Plan, slots: list[tuple[Slot, int]], accepted: Iterable[Slot]) -> Step:
    """The first impact that is missing; when none is, one more of the last kind."""
    have = Counter(accepted)
    spare, missing = have.copy(), list[Slot]()
    for slot, count in slots:
        missing += [slot] * (count - min(count, spare[slot]))
        spare[slot] -= min(count, spare[slot])
    slot, total = missing[0] if missing else slots[-1][0], sum(count for _, count in slots)
    # Drops are counted across their loads, as a trailer's own sequence counts them.
    alike = [each for each in {*have, *missing, slot} if each == slot or each.role == slot.role == "test"]
    number, to_come = sum(have[each] for each in alike), sum(map(missing.count, alike))
    said = f"{number + 1} of {number + to_come}" if missing else f"{number + 1} (extra)"
    return Step(slot, _prompt(slot, said, plan.units), total - len(missing), total, tuple(missing))


def peak_load(record: Record, plan: Plan) -> float | None:
    """Of a drop, N; None if it cannot be read."""
    try:
        return condition(record, plan).load if record.test == "fwd" else None
    except Exception:  # nothing may keep it from the disk, and its checks will say what is wrong
        return None


def matched(record: Record, plan: Plan, step: Step, slots: Iterable[Slot]) -> Slot:
    """The kind of impact that a record is. A trailer runs its own sequence, so a drop goes by its load.

    Seating drops come first, at any load. A drop that is near no target takes the nearest that is still
    missing, so that its check says how far off it is.
    """
    if step.role != "test" or not (load := peak_load(record, plan)):
        return step.slot

    def miss(slot: Slot) -> float:
        return abs(log(load / (slot.load or load)))

    nearest = min((each for each in slots if each.load), key=miss)
    return nearest if miss(nearest) < _AT_ITS_LOAD else min(step.missing or [nearest], key=miss)


def lie_apart(earlier: Record, later: Record) -> bool:
    """Whether two impacts seem to have been made at different places, by their times and the wheel."""
    then, now = earlier.taken_at, later.taken_at
    there, here = earlier.site.chainage, later.site.chainage
    has_moved = there is not None and here is not None and abs(here - there) > STANDING_STILL
    return has_moved or not (then and now) or abs(now - then) > _ONE_STOP


def begins_another_stop(drop: Record, run: Sequence[Record], plan: Plan, slots: Iterable[Slot]) -> bool:
    """Whether the trailer seems to have driven on since the `run` of drops that came in this arming.

    A distance wheel knows. Without one, the signs are a pause, or a return to the load of the seating drop
    if that is no target.
    """
    here, there = drop.site.chainage, run[-1].site.chainage
    if here is not None and there is not None:
        return abs(here - there) > STANDING_STILL
    load = peak_load(drop, plan)

    def is_at(other: float | None) -> bool:
        return bool(load and other and abs(log(load / other)) < _AT_ITS_LOAD)

    is_off_target = run[0].role == "seating" and not any(is_at(each.load) for each in slots)
    seats_again = is_off_target and is_at(peak_load(run[0], plan)) and not is_at(peak_load(run[-1], plan))
    return seats_again or lie_apart(run[-1], drop)


def _prompt(slot: Slot, number: str, system: units.System) -> str:
    if slot.offset is not None:
        return f"Strike at {units.offset(slot.offset, system, 'mark')}: blow {number}"
    if slot.hammer is not None:
        return f"Hit {number} with the {slot.hammer} hammer"
    if slot.load is not None:
        return f"Drop {number} at {units.text(slot.load, 'load', system)}"
    return f"Seating drop {number}"


def labelled(record: Record, slot: Slot) -> Record:
    """Say in a record which step it answers. On an SPA the hammer that really struck says so itself."""
    traces = traces_of(record)
    if slot.offset is not None:
        hammer, sensor = traces.channels
        traces = replace(traces, channels=(hammer, replace(sensor, offset=slot.offset)))
    return replace(record, data=traces, role=slot.role, target_load=slot.load)
