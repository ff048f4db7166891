"""Writing AASHTO's Pavement Deflection Data Exchange file, in SI units and as BAKFAA reads it."""

from collections.abc import Iterable, Iterator, Mapping

from fieldinv.io.exports.peaks import StationPeaks, SurveyPeaks
from fieldinv.io.readers.grid.dates import MONTHS

_NONE = "NoData"
_UNITS = {
    "LoadPlateRadiusUnits": "millimeter",
    "LoadUnits": "kilo-Newton",
    "DeflectionUnits": "micron",
    "TemperatureUnits": "Celsius",
    "SensorsLocationUnits": "millimeter",
    "GPSUnits": "degree,degree,meter",
    "TestLocationUnits": "meter,meter,meter",
}


def lines(peaks: SurveyPeaks) -> Iterator[str]:
    sections = {
        "Pavement Deflection Data Exchange File": {
            "PDDXVersionNumber": "2.0",
            "DelimiterSymbol": ",",
            "DecimalSymbol": ".",
        },
        "Units": _UNITS,
        "Operations Information": {
            "FileName": peaks.name,
            "StartDate": _date(peaks.stops[0]),
            "EndDate": _date(peaks.stops[-1]),
        },
        "Device Information": {"DeviceDesignationName": _NONE, "DeviceLoadType": "Impulse"},
        "Device Configuration": {
            "LoadPlateRadius": f"{1e3 * peaks.radius:g}",
            "NumberOfDeflectionSensors": str(len(peaks.offsets)),
            "DeflectionSensorXAxisDistances": _numbers((1e3 * offset for offset in peaks.offsets), "g"),
            "DeflectionSensorYAxisDistances": _numbers([0] * len(peaks.offsets), "g"),
            "NumberOfTemperatureSensors": "3",
            "TemperatureSensorUse": "air,surface,manual",
        },
        "Location Identification": {"SiteName": peaks.name},
        "Deflection Data": {"NumberOfTestLocations": str(len(peaks.stops))},
    }
    for title, entries in sections.items():
        yield from _section(title, entries)
    for number, stop in enumerate(peaks.stops, 1):
        yield from _section(f"Test Location {number}", _location(stop))


def _section(title: str, entries: Mapping[str, str]) -> list[str]:
    return [f"[{title}]", *(f"{key} = {value}" for key, value in entries.items()), ""]


def _location(stop: StationPeaks) -> dict[str, str]:
    site = stop.site
    return {
        "TestLocation": _numbers([site.chainage, 0, 0], ".10g"),
        "GPSLocation": _numbers([site.longitude, site.latitude, None], ".8f"),
        "TestLane": site.lane,
        **({"TestType": site.drop_kind} if site.drop_kind else {}),
        "TestTemperatures": _numbers(
            [site.air_temperature, site.surface_temperature, site.asphalt_temperature], ".1f"
        ),
        "TestDate": _date(stop),
        "TestTime": f"{stop.taken_at:%H:%M:%S}" if stop.taken_at else _NONE,
        "TestComment": site.note,
        "NumberOfDrops": str(len(stop.drops)),
    } | {
        f"DropData_{number}": f"{load / 1e3:.3f},{_numbers((1e6 * peak for peak in deflections), '.2f')}"
        for number, (load, deflections) in enumerate(stop.drops, 1)
    }


def _numbers(values: Iterable[float | None], form: str) -> str:
    return ",".join(_NONE if value is None else format(value, form) for value in values)


def _date(stop: StationPeaks) -> str:
    """In English, whatever the computer's language."""
    day = stop.taken_at
    return f"{day.day:02}-{MONTHS[day.month - 1].title()}-{day.year}" if day else _NONE
