"""The table of a concrete road's joints and corners."""

from collections.abc import Iterator

from fieldinv.model.record import AT_A_JOINT
from fieldinv.store import Station
from fieldinv.survey.road.road import Road

_COLUMNS = ("d0.normalised", "load_transfer", "bending_factor", "void_intercept")


def joints(road: Road) -> tuple[list[str], list[tuple[Station, str]]]:
    """The quantities that any joint has; and each joint with its estimates of them, and its kind of drop."""
    rows = list(_joints(road)) if {"load_transfer", "void_intercept"} & road.kinds.keys() else []
    return [name for name in _COLUMNS if any(name in station.estimates for station, _ in rows)], rows


def _joints(road: Road) -> Iterator[tuple[Station, str]]:
    for station in road.store.stations(road.survey.id, quantities=_COLUMNS):
        if station.id in road.fits and "load_transfer" not in station.estimates:
            continue
        site = next((entry.site for entry in road.entries(station)), None)
        kind = road.plan.drop_kind(site.drop_kind) if site else ""
        if kind in AT_A_JOINT or "load_transfer" in station.estimates:
            yield station, kind or "joint"
