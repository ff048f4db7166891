"""The unit of a file's chainages, held against its GPS positions."""

from collections.abc import Sequence
from itertools import pairwise
from math import cos, hypot, log, radians
from statistics import median

from fieldinv._base import units
from fieldinv.model.finding import Finding
from fieldinv.model.record import Site

_GPS_SCATTER = 4.0
_WIDEST_SPACING = 5000.0
_REMEDY = "set station_unit under [file] in the plan"


def chainage_scale(
    stations: Sequence[tuple[float | None, Site]], stated: str | None, planned: str | None
) -> tuple[float | None, Finding | None]:
    """The metres in a unit of chainage, None when that is unknown, and any doubt about it."""
    if planned:
        return units.station_length(planned), None
    steps = [
        (abs(there - here), distance(site, next_site))
        for (here, site), (there, next_site) in pairwise(stations)
        if here is not None and there is not None and here != there
    ]
    ratios = [apart / step for step, apart in steps if apart > _GPS_SCATTER]
    scale = units.factor(stated, "length") if stated else None
    if len(ratios) >= max(2, len(steps) / 2) and 0 < (measured := median(ratios)) < 1e9:
        scales = {unit: units.factor(unit, "length") for unit in ("m", "km", "ft", "mi")}
        unit = min(scales, key=lambda unit: abs(log(scales[unit] / measured)))
        if not (scale and 0.7 < measured / scale < 1.4) and 0.8 < measured / scales[unit] < 1.25:
            said = f"should be in {stated}" if stated else "have no unit"
            doubt = Finding.of(
                "place",
                f"the stations {said}, but by the GPS positions they are in {unit}, which is used; {_REMEDY}",
            )
            return scales[unit], doubt
    if scale is None:
        doubt = Finding.of(
            "reading", f"the stations have no known unit, so chainages are not kept; {_REMEDY}"
        )
        return None, doubt if any(chainage for chainage, _ in stations) else None
    if steps and (spacing := median(step for step, _ in steps)) * scale > _WIDEST_SPACING:
        return scale, Finding.of(
            "place", f"the stations are {spacing:.4g} {stated} apart, which is unlikely; {_REMEDY}"
        )
    return scale, None


def distance(one: Site, other: Site) -> float:
    """Between two GPS positions, m; 0 when either is missing."""
    if one.latitude is None or one.longitude is None or other.latitude is None or other.longitude is None:
        return 0.0
    east = (other.longitude - one.longitude) * cos(radians(one.latitude))
    return units.METRES_A_DEGREE * hypot(east, other.latitude - one.latitude)
