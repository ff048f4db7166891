"""Two sensors at one offset: a typing slip, a sensor beside or behind the plate, or a second component."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

from fieldinv._base import units
from fieldinv.model.finding import Finding, listed
from fieldinv.model.plan import Plan
from fieldinv.signals.drop import Drop

if TYPE_CHECKING:
    from fieldinv.signals.gather import Gather

_REMEDY = (
    "under [geometry] in the plan, give the true offsets, negative on the far side of the load, or list the "
    'spare sensors in exclude. If all is as it should be, put "offsets" in off under [checks] in the plan'
)


def shared_offsets(drop: Drop | None, gathers: Sequence["Gather"], plan: Plan) -> list[Finding]:
    """A doubt about the first sensors in use that share a place, in a record of any test from any source.

    Each hammer has its own sensors, and may have a geophone beside an accelerometer.
    """
    places: dict[tuple[float, int, str], list[str]] = defaultdict(list)
    if drop and drop.offsets:
        for index in drop.kept:
            places[round(drop.offsets[index], 3), 0, ""].append(str(index + 1))
    for hammer, gather in enumerate(gathers):
        for number, sensor in zip(gather.shot.numbers, gather.shot.sensors, strict=True):
            if sensor.offset is not None:
                places[round(sensor.offset, 3), hammer, sensor.measures].append(str(number))
    for (offset, *_), numbers in places.items():
        if numbers[1:] and "offsets" not in plan.checks.off:
            place = units.text(offset, "thickness" if drop else "distance", plan.units)
            return [Finding("offsets", f"sensors {listed(numbers)} share the offset of {place}", _REMEDY)]
    return []
