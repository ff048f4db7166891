"""Writing Dynatest F25, in SI units."""

from collections.abc import Iterator
from datetime import datetime
from math import pi
from textwrap import wrap

from fieldinv._base.errors import FormatError
from fieldinv.io.exports.peaks import StationPeaks, SurveyPeaks
from fieldinv.model.record import Site

_SENSORS = 18
_NONE = "N0"
_COMMENT_WIDTH = 240
_UNITS = '5010,0,0,0,0,0,0,0,2,1,0,0,0,0,0,1,0,0,0,0,0,0,"   "'


def lines(peaks: SurveyPeaks) -> Iterator[str]:
    if len(peaks.offsets) > _SENSORS:
        raise FormatError(f"F25 holds {_SENSORS} sensors, and these records have {len(peaks.offsets)}")
    yield from _header(peaks)
    area = pi * peaks.radius**2
    for stop in peaks.stops:
        if stop.site.latitude is not None and stop.site.longitude is not None:
            yield f"5280,0,{_NONE},{stop.site.latitude:12.8f},{stop.site.longitude:13.8f},{_NONE},0,0,0,0"
        yield from _station(stop)
        for number, (load, deflections) in enumerate(stop.drops, 1):
            yield ",".join(
                [f"{number:4}", f"{load / area / 1e3:7.2f}", *(f"{1e6 * d:7.2f}" for d in deflections)]
            )


def _header(peaks: SurveyPeaks) -> Iterator[str]:
    """Forty lines, as Dynatest's own."""
    first, count = peaks.stops[0].taken_at, len(peaks.offsets)
    unused = [_NONE] * (_SENSORS - count)
    stored = f"{len(peaks.stops):08},{sum(len(stop.drops) for stop in peaks.stops):08}"
    chainages = [stop.site.chainage for stop in peaks.stops if stop.site.chainage is not None] or [0.0]
    yield '5001,25.99,1,40, 3, 1,"fieldinv"'
    yield '5002,"25SI ","",""'
    yield f'5003,"","",{_quoted(peaks.name[:32])},"F25"'
    yield _UNITS
    yield f'5011,0,1,{_time(first)},0,"Non",000'
    yield '5200,"",2,1.000,1.000,0.00,1.000'
    for index in range(_SENSORS):
        sensor = f'"D{index + 1}",0,1.000,1.000' if index < count else '"NA",0,0.000,0.000'
        yield f"{5201 + index},{sensor}"
    yield ",".join(["5020", *(f"{1e3 * length:6g}" for length in (peaks.radius, *peaks.offsets)), *unused])
    yield ",".join(["5021", f"{2e3 * peaks.radius:6g}", *["     0"] * count, *unused])
    yield "5022,1,0,0,0,0,0,0"
    yield f"5023,1,2,0,{min(chainages):.3f},{max(chainages):.3f},{chainages[-1]:.3f},0.000,0.000,1,1"
    yield "5024,0,0,0,0,0,0,0,0.0,0,0.0,1,0,0,0"
    yield f"5029,{stored},{stored}"
    yield from ('5030,""', f"5031,{_quoted(peaks.name[:60])}", '5032,""')
    yield from _station(StationPeaks(Site(peaks.stops[0].site.chainage), first, []))
    yield from (f'{code},""' for code in range(5041, 5045))


def _station(stop: StationPeaks) -> Iterator[str]:
    site = stop.site
    comment, *more = wrap(site.note, _COMMENT_WIDTH, break_on_hyphens=False) or [""]
    temperatures = (site.asphalt_temperature, site.surface_temperature, site.air_temperature)
    yield f"5301,0,1,3,2,{_number(site.chainage, 3)},1,1,{_quoted(site.lane[:60])},{_time(stop.taken_at)}"
    yield f"5302,0,1,8,0,0,0,0,0,{_quoted(comment)}"
    yield f"5303,0,{','.join(_number(each, 1) for each in temperatures)}"
    yield from (f"7651,{_quoted(line)}" for line in more)


def _time(moment: datetime | None) -> str:
    return f"{moment:%Y,%m,%d,%H,%M}" if moment else ",".join([_NONE] * 5)


def _number(value: float | None, decimals: int) -> str:
    return _NONE if value is None else f"{value:.{decimals}f}"


def _quoted(text: str) -> str:
    """The format has no way to write a quotation mark."""
    return '"' + text.replace('"', "'") + '"'
