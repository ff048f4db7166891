"""A survey's device, estimated from the stored results of its drops and kept beside them."""

from collections.abc import Iterator, Sequence

from fieldinv._base.progress import Progress, silent
from fieldinv.analysis.device import EVIDENCE, DeviceErrors, estimate_device, sensor_warnings
from fieldinv.model.result import Result
from fieldinv.store import Station, Store

_RECENT_STATIONS = 12
_GROWTH = 1.1
"""In the field the device is estimated again when the survey has grown by this factor. Reading every drop
after every station would take time as the square of the stations, and one more station changes little."""


def tells_of_device(result: Result) -> bool:
    return bool(result.details.get(EVIDENCE))


def device_of(store: Store, survey: int) -> DeviceErrors | None:
    """The estimate in force."""
    kept = store.device(survey)
    return DeviceErrors.from_stored(kept.figures) if kept else None


def update_device(store: Store, survey: int, progress: Progress = silent) -> None:
    """Estimate the device from every drop that counts, and put that in force."""
    stations = store.stations(survey)
    device = estimate_device(_evidence(store, stations, progress))
    store.keep_device(survey, device.stored() if device else None, len(stations))


def follow_device(store: Store, survey: int) -> list[str]:
    """After a station in the field: keep the estimate up with the survey, and say which sensors are out."""
    stations, kept = store.stations(survey), store.device(survey)
    if len(stations) >= _GROWTH * kept.stations if kept else _has_evidence(store, stations[-1:]):
        update_device(store, survey)
    return sensor_warnings(list(_evidence(store, stations[-_RECENT_STATIONS:])))


def _has_evidence(store: Store, stations: Sequence[Station]) -> bool:
    return any(_evidence(store, stations))


def _evidence(
    store: Store, stations: Sequence[Station], progress: Progress = silent
) -> Iterator[list[Result]]:
    """Each station's results that tell of the device, but none from before a recalibration."""
    for index, station in enumerate(stations):
        progress("Estimating the device", index / len(stations))
        telling = [
            entry.result
            for entry in store.entries(station_id=station.id)
            if entry.counts
            and entry.result
            and tells_of_device(entry.result)
            and _has_present_calibration(store, entry.id)
        ]
        if telling:
            yield telling


def _has_present_calibration(store: Store, record_id: int) -> bool:
    used, present = store.input_of(record_id), store.recalibration(record_id)
    return used is not None and used.calibration_id == (present.id if present else None)
