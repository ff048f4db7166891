"""Units, which exist only at the edges: text to SI on the way in, SI to metric or US on the way out."""

import re
import unicodedata
from functools import cache, lru_cache
from math import floor, isfinite, log10, pi
from typing import Literal, NamedTuple, TypeAlias, TypeVar

from fieldinv._base.arrays import Floats

Dimension: TypeAlias = Literal[
    "length", "time", "frequency", "force", "pressure", "velocity", "acceleration", "density",
    "angle", "temperature", "stiffness", "flexibility", "unit weight", "reaction", "number",
]  # fmt: skip
System: TypeAlias = Literal["metric", "us"]
Values = TypeVar("Values", float, Floats)

INCH, FOOT, GRAVITY, DAY = 0.0254, 0.3048, 9.80665, 86400.0
METRES_A_DEGREE = 111_195.0
"""Of latitude, on a round Earth."""

_POUND = 0.45359237
_LBF, _YEAR = _POUND * GRAVITY, 365.25 * DAY
_LENGTHS = {
    "m meter meters metre metres metro metros": 1.0,
    "mm millimeter millimeters millimetre millimetres milimetros": 1e-3,
    "um micron microns micrometer micrometers micrometre micrometres mu micra micras micrones micrometros "
    "mikrometer": 1e-6, "cm": 1e-2, "km": 1e3,
    "in inch inches": INCH, "ft foot feet": FOOT, "mil mils thou": INCH / 1000, "yd yard yards": 3 * FOOT,
    "mi mile miles": 5280 * FOOT, "0.01mm 10um 1e-5m 10-5m mm-2": 1e-5, "0.1mm": 1e-4,
}  # fmt: skip
_SPELLINGS: dict[Dimension, dict[str, float]] = {
    "length": _LENGTHS,
    "time": {
        "s sec secs second seconds": 1.0, "ms msec millisecond milliseconds": 1e-3, "us usec": 1e-6,
        "min minute minutes": 60.0, "h hour hours": 3600.0, "d day days": DAY, "week weeks": 7 * DAY,
        "month months": _YEAR / 12, "yr year years": _YEAR,
    },
    "frequency": {"Hz S/s": 1.0, "kHz kS/s": 1e3, "MHz": 1e6},
    "force": {
        "N": 1.0, "kN": 1e3, "daN": 10.0, "MN": 1e6, "lbf lb lbs": _LBF,
        "kip kips klbf 1000lb 1000lbs 1000lbf": 1e3 * _LBF,
        "kgf kg kgs kp": GRAVITY, "tf tonne tonnes": 1e3 * GRAVITY,
    },
    "pressure": {
        "Pa N/m2": 1.0, "kPa kN/m2": 1e3, "MPa N/mm2 MN/m2": 1e6, "GPa": 1e9, "psi": _LBF / INCH**2,
        "ksi": 1e3 * _LBF / INCH**2, "psf": _LBF / FOOT**2, "ksf": 1e3 * _LBF / FOOT**2,
        "tsf": 2e3 * _LBF / FOOT**2, "bar": 1e5, "kgf/cm2 kg/cm2": 1e4 * GRAVITY,
    },
    "velocity": {
        f"{length}/{time}": metres / seconds
        for time, seconds in {"s": 1.0, "sec": 1.0, "day": DAY, "year": _YEAR}.items()
        for names, metres in _LENGTHS.items()
        for length in names.split()
    } | {"fps": FOOT, "ips": INCH},
    "acceleration": {
        "m/s2": 1.0, "g": GRAVITY, "mm/s2": 1e-3, "cm/s2": 1e-2, "um/s2": 1e-6, "ft/s2": FOOT, "in/s2": INCH,
    },
    "density": {"kg/m3": 1.0, "t/m3 g/cm3 Mg/m3": 1e3, "pcf lb/ft3": _POUND / FOOT**3},
    "unit weight": {"N/m3": 1.0, "kN/m3": 1e3, "pcf lb/ft3": _LBF / FOOT**3},
    "angle": {"rad": 1.0, "deg degree degrees °": pi / 180},
    "temperature": {"°C C degC": 1.0, "°F F degF": 5 / 9},
    "stiffness": {"N/m": 1.0, "MN/m kN/mm": 1e6, "kN/m": 1e3, "kip/in": 1e3 * _LBF / INCH},
    "flexibility": {"m/N": 1.0, "um/kN": 1e-9, "mm/kN": 1e-6, "mil/kip": INCH / _LBF * 1e-6},
    "reaction": {
        "MPa/mm N/mm3 GPa/m": 1e9, "MPa/m kPa/mm MN/m3": 1e6, "pci psi/in": _LBF / INCH**3, "Pa/m": 1.0,
        "ksi/in": 1e3 * _LBF / INCH**3,
    },
    "number": {
        "%": 0.01, "microstrain ue uε": 1e-6, "million msa millionaxles": 1e6, "axles ESALs years": 1.0,
    },
}  # fmt: skip


# How column headings in several languages write a tenth, a hundredth or a thousandth of a unit.
_POWERS = {
    -1: r"0[.,]1|1/10|10-1|1e-0?1|tenths?(?:ofa?)?|d[ei]ci(?:mas|mos|emes?)(?:de)?|dixiemes?(?:de)?|zehntel",
    -2: r"0?[.,]01|1/100(?:e|th)?|10-2|10?e-0?2|hundredths?(?:ofa?)?"
    r"|cent(?:esim[ao]s?|iemes?|\.)(?:de)?|hundertstel",
    -3: r"0?[.,]001|1/1000(?:e|th)?|10-3|10?e-0?3|thousandths?(?:ofan?)?|mil(?:esim[ao]s?|liemes?)(?:de)?",
}
_PARTS_OF = {("mm", -1): "0.1mm", ("mm", -2): "0.01mm", ("mm", -3): "um", ("in", -3): "mil"}
# "mm x 100" is left out: some mean that the numbers were multiplied by 100, and some that they must be.
_PARTS = [
    (
        re.compile(
            rf"[x*]?(?:{_POWERS[power]})(?:[x*.]|de|ofan?|of)?{whole}|{whole}(?:[x*.]?(?:{_POWERS[power]})|/{10**-power})"
        ),
        part,
    )
    for (unit, power), part in _PARTS_OF.items()
    for whole in [{"mm": "(?:mm|mill?imet(?:er|re|ro)s?)", "in": "(?:in|inch|inches)"}[unit]]
]
_TYPOGRAPHY = str.maketrans(
    "\N{GREEK SMALL LETTER MU}\N{MINUS SIGN}\N{EN DASH}"
    "\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{FRACTION SLASH}",
    "u--x*/",
)


@lru_cache(4096)
def _key(unit: str) -> str:
    """One spelling for a unit's many: "x10^-2 mm", "mm/100" and "0,01 mm" are all "0.01mm"."""
    plain = unicodedata.normalize("NFKD", unit).casefold().translate(_TYPOGRAPHY)
    plain = re.sub(r"[\s^\u0300-\u036f]", "", re.sub(r"\((-\d|1/10+)\)", r"\1", plain))
    return next((part for spellings, part in _PARTS if spellings.fullmatch(plain)), plain)


_FACTORS = {
    dimension: {_key(name): factor for names, factor in spellings.items() for name in names.split()}
    for dimension, spellings in _SPELLINGS.items()
}
_EXAMPLES = {"velocity": "m/s, mm/s, ft/s, in/s", "time": "s, ms, us, day, year"}
_QUANTITY = re.compile(r"\s*([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_MARKS = dict.fromkeys(['"', "''", "\u2033", "\u201d"], "in") | dict.fromkeys("'\u2032\u2019", "ft")
_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?:,\d{3})+(?!\d)")
_COUNTED_IN_THOUSANDS = ("lbf", "lb", "lbs", "psi", "ksi", "ft")
"""Whoever writes a comma before these means thousands."""
_PLUS = re.compile(
    r"(?:[^\W\d_]{1,8}\.? ?)?(-?)(\d{1,6}) ?\+ ?(?:0(?=\d{3}))?(\d{1,3})([.,]\d+)? ?([a-z]*)", re.IGNORECASE
)


@lru_cache(4096)
def dimension_of(unit: str) -> Dimension | None:
    """What a unit measures, in any letter case; None when it is not known."""
    return next((dimension for dimension, factors in _FACTORS.items() if _key(unit) in factors), None)


def factor(unit: str, dimension: Dimension) -> float:
    """The SI value of one unit. Raises `ValueError` with the units that would do."""
    try:
        return _FACTORS[dimension][_key(unit)]
    except KeyError:
        raise ValueError(f"expected a unit of {dimension} ({_choices(dimension)}), got {unit!r}") from None


def to_si(values: Values, unit: str, dimension: Dimension) -> Values:
    """Convert to SI. Temperatures go to degrees Celsius."""
    return (values - _zero(unit, dimension)) * factor(unit, dimension)


def parse(written: object, dimension: Dimension) -> float:
    """Read text such as "150 mm" as SI. Only a pure number may come without its unit."""
    if dimension == "length" and isinstance(written, str) and (chainage := plus_chainage(written)):
        return chainage.metres()
    is_number = isinstance(written, int | float) and not isinstance(written, bool)
    match = _QUANTITY.fullmatch(str(written)) if is_number or isinstance(written, str) else None
    if not match or not (match[2] or dimension == "number"):
        wanted = f"a number and a unit of {dimension} in quotes ({_choices(dimension)})"
        raise ValueError(f"expected {'a number' if dimension == 'number' else wanted}, got {written!r}")
    unit = _MARKS.get(match[2], match[2]) if dimension == "length" else match[2]
    value = _number(without_thousands(match[1]) if _key(unit) in _COUNTED_IN_THOUSANDS else match[1])
    return to_si(value, unit, dimension) if unit else value


def without_thousands(written: str) -> str:
    """For "6,000; 9,000", "6000; 9000"."""
    return _THOUSANDS.sub(lambda found: found[0].replace(",", ""), written)


class PlusChainage(NamedTuple):
    """A chainage written with a plus: hundreds in 12+50, thousands in 1+250.5, K1+250.5 and 1+0250."""

    whole: float
    rest: float
    digits: int
    """How many stand between the plus and any decimals."""
    unit: str

    def metres(self, unit: str = "") -> float:
        """In its own unit, or else the one given. With neither, 12+50 is in feet and 1+250 in metres.

        Raises `ValueError` for a form that could mean several distances.
        """
        if unit and not self.unit and dimension_of(unit) is None:  # so many stakes, and the distance past one
            stake, rest = station_length(unit), self.rest * factor(unit.lstrip("0123456789., "), "length")
            if abs(rest) >= stake:
                raise ValueError(f"expected less than {unit} after the plus")
            return self.whole * stake + rest
        scale = factor(self.unit or unit or ("m" if self.digits == 3 else "ft"), "length")
        if scale == 1e3:
            return 1e3 * self.whole + self.rest
        if self.digits == 1 or scale not in (1.0, FOOT):
            raise ValueError('expected a chainage such as "12+50 ft" or "1+250.5 m"')
        return (10**self.digits * self.whole + self.rest) * scale


def station_length(unit: str) -> float:
    """The metres in one unit of chainage, which is a unit or a length such as "20 m". Raises `ValueError`."""
    metres = factor(unit, "length") if dimension_of(unit) else parse(unit, "length")
    if metres <= 0 or "+" in unit:
        raise ValueError(f'expected a length such as "20 m", got {unit!r}')
    return metres


def plus_chainage(written: str) -> PlusChainage | None:
    """None for any other text, such as the number 1e+30."""
    match = _PLUS.fullmatch(written.strip()) if "+" in written else None
    if not match:
        return None
    sign, rest = -1 if match[1] else 1, float(match[3] + (match[4] or "").replace(",", "."))
    in_kilometres = re.match(r"(?i)\s*(?:[a-z]?k|km)\b|\s*(?:[a-z]?k|km)\d", written) and len(match[3]) == 3
    unit = match[5] or ("m" if in_kilometres else "")
    return PlusChainage(sign * float(match[2]), sign * rest, len(match[3]), unit)


def _number(digits: str) -> float:
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        raise ValueError(f"the comma in {digits!r} may mark thousands or decimals; write it without a comma")
    try:
        number = float(digits.replace(",", "."))
    except ValueError:
        raise ValueError(f"expected a number, got {digits!r}") from None
    if not isfinite(number):
        raise ValueError(f"expected a finite number, got {digits!r}")
    return number


def _zero(unit: str, dimension: Dimension) -> float:
    return 32.0 if dimension == "temperature" and _key(unit).endswith("f") else 0.0


def _choices(dimension: Dimension) -> str:
    return _EXAMPLES.get(dimension) or ", ".join(names.split()[0] for names in _SPELLINGS[dimension])


class _Display(NamedTuple):
    dimension: Dimension
    metric: str
    us: str


KINDS: dict[str, _Display] = {
    "modulus": _Display("pressure", "MPa", "ksi"),
    "pressure": _Display("pressure", "kPa", "psi"),
    "thickness": _Display("length", "mm", "in"),
    "distance": _Display("length", "m", "ft"),
    "chainage": _Display("length", "m", "ft"),
    "mark": _Display("length", "m", "in"),  # where a hammer strikes, along its tape
    "deflection": _Display("length", "µm", "mil"),
    "velocity": _Display("velocity", "mm/s", "in/s"),
    "acceleration": _Display("acceleration", "m/s²", "ft/s²"),
    "speed": _Display("velocity", "m/s", "ft/s"),
    "permeability": _Display("velocity", "m/day", "ft/day"),
    "load": _Display("force", "kN", "lbf"),
    "time": _Display("time", "ms", "ms"),
    "days": _Display("time", "days", "days"),
    "frequency": _Display("frequency", "Hz", "Hz"),
    "density": _Display("density", "kg/m³", "pcf"),
    "angle": _Display("angle", "deg", "deg"),
    "temperature": _Display("temperature", "°C", "°F"),
    "stiffness": _Display("stiffness", "MN/m", "kip/in"),
    "flexibility": _Display("flexibility", "µm/kN", "mil/kip"),
    "interface": _Display("reaction", "MPa/mm", "ksi/in"),
    "foundation": _Display("reaction", "MPa/m", "pci"),
    "axles": _Display("number", "million axles", "million axles"),
    "years": _Display("number", "years", "years"),
    "strain": _Display("number", "µε", "µε"),
    "percent": _Display("number", "%", "%"),
    "number": _Display("number", "", ""),
}
"""The kinds of quantity that are shown, and the unit of each in either system."""


def unit_of(kind: str, system: System = "metric") -> str:
    return KINDS[kind].us if system == "us" else KINDS[kind].metric


def shown(values: Values, kind: str, system: System = "metric") -> Values:
    """Convert SI to the unit in which this kind of quantity is shown."""
    unit, scale, zero = conversion(kind, system)
    return values / scale + zero if unit else values


@cache
def conversion(kind: str, system: System) -> tuple[str, float, float]:
    """The unit in which a kind is shown, its size in SI, and what it reads at the SI zero."""
    unit, dimension = unit_of(kind, system), KINDS[kind].dimension
    return (unit, factor(unit, dimension), _zero(unit, dimension)) if unit else ("", 1.0, 0.0)


def figure(value: float, digits: int = 3) -> str:
    """A number to a few significant digits, with no exponent at everyday sizes."""
    if value == 0 or not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.{max(0, digits - 1 - floor(log10(abs(rounded))))}f}"


def number(value: float, kind: str, system: System = "metric", digits: int = 3) -> str:
    """An SI value in the unit shown, without that unit: "62.5"."""
    return figure(shown(value, kind, system), digits)


def text(value: float, kind: str, system: System = "metric", digits: int = 3) -> str:
    """An SI value as a person reads it: "62.5 MPa"."""
    return with_unit(number(value, kind, system, digits), kind, system)


def with_unit(said: str, kind: str, system: System) -> str:
    """A figure and its unit. Only pounds take a comma, as in "9,000 lbf"."""
    if (kind, system) == ("load", "us") and said.isdecimal():
        said = f"{int(said):,}"
    return f"{said} {unit_of(kind, system)}".rstrip()


def chainage(metres: float, system: System, places: int = 1, unit: bool = True) -> str:
    """A place along the road: "381 m", or in US units "12+50", which needs no unit."""
    said = tick(round(shown(metres, "chainage", system), places), "chainage", system)
    return f"{said} m" if unit and system == "metric" else said


def tick(value: float, kind: str, system: System) -> str:
    """A round number along an axis, which is already in the unit shown."""
    if (kind, system) != ("chainage", "us") or not isfinite(value):
        return f"{value + 0.0:.10g}"
    hundreds, feet = divmod(round(abs(value), 6), 100)
    return f"{'-' * (value < 0)}{hundreds:.0f}+{feet:09.6f}".rstrip("0").removesuffix(".")


def offset(metres: float, system: System, kind: str = "thickness") -> str:
    """A distance that is taped, without idle zeros: "305 mm" or "12 in"; for a `mark`, "0.3 m" or "12 in"."""
    places = {"mm": 0, "in": 1, "m": 3}[unit := unit_of(kind, system)]
    return f"{round(shown(metres, kind, system), places) + 0.0:g} {unit}"


def misfit(fraction: float) -> str:
    """As every screen, message and report writes one: "3.2 %"."""
    return f"{100 * fraction:.1f} %"


def chance(probability: float) -> str:
    """In whole percent, rounded down. Samples never prove certainty, so neither end is printed."""
    if 0.01 <= probability <= 0.99:
        return f"{floor(round(100 * probability, 6))} %"
    return "over 99 %" if probability > 0.5 else "under 1 %"
