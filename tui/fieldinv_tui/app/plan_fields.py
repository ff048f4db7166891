"""What the forms ask about a plan: a layer, a rule, and the groups of settings."""

from dataclasses import dataclass
from typing import get_args

from fieldinv.model.methods import METHOD_NAMES
from fieldinv.model.plan import Plan, design
from fieldinv.model.plan.layer import PRESETS


@dataclass(frozen=True)
class Key:
    name: str
    """In its table; or for a setting, from the top of the plan, as in `sequence.lane`."""
    label: str
    hint: str = ""
    """With {metric|US} where the units matter."""
    kind: str = "text"
    """One of `units.KINDS`, `text`, `count` or `yes-no`."""
    many: bool = False
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Settings:
    """One form."""

    heading: str
    keys: tuple[Key, ...]
    when_empty: str
    """What holds while none of them is set."""


_RANGE = "Type one value to fix it, or a range such as {} to have it estimated. "
_RECORDED = "If it is empty, the file's or the rig's is used."
_PRESET = "If it is empty, the material's is used."
_CHECKS = "Names as the Checks view gives them, such as noise; roll-off. "

_LAYER = (
    Key("name", "Name", "Rules and results go by it."),
    Key("material", "Material", "It supplies whatever you leave empty below.", choices=("", *PRESETS)),
    Key(
        "thickness",
        "Thickness",
        _RANGE.format("{100 to 250|4 to 10}") + "The last layer has one only if it rests on bedrock.",
        "thickness",
    ),
    Key("modulus", "Modulus", _RANGE.format("{20 to 400|3 to 60}") + _PRESET, "modulus"),
    Key("poisson", "Poisson's ratio", _PRESET, "number"),
    Key("density", "Density", _PRESET, "density"),
    Key("exponent", "Exponent", "The modulus rises with frequency to this power. " + _PRESET, "number"),
)
_INTERFACE = Key(
    "interface",
    "Bond beneath",
    "It is bonded unless you say that it is free.",
    choices=("", "bonded", "free"),
)
_BELOW = Key(
    "below",
    "Ground below",
    "unknown: it may stiffen, soften or meet bedrock, as is assumed of a subgrade. same: it is uniform.",
    choices=("", "unknown", "same"),
)
_STRESS_DEPENDENT = Key(
    "stress_dependent",
    "Stress dependent",
    "Whether its stiffness changes with stress. If it is not set, yes for granular and subgrade.",
    "yes-no",
    choices=("", "yes", "no"),
)
CREW = Key("project.operator", "Crew", "The report names them.")
LANE = Key("sequence.lane", "Lane", "The lane that the job starts in.")
PROJECT = Settings(
    "Project",
    (
        Key(
            "project.client", "Client", "These details go on the report's first page. They change no result."
        ),
        Key("project.road", "Road"),
        Key("project.job", "Job"),
        CREW,
        Key("project.engineer", "Engineer", "Who will sign the report."),
        Key("project.equipment", "Equipment", "The device and its serial number, unless a rig file says."),
        Key("project.calibrated_on", "Calibrated on", "The date of the device's calibration."),
        Key("project.remarks", "Remarks"),
    ),
    "no client, road, operator or engineer yet",
)
DESIGN = Settings(
    "Design",
    (
        Key("design.traffic", "Traffic", "Standard axles, such as 5 million: in all, or in the first year."),
        Key("design.years", "Years", "If you give these, the traffic is the first year's.", "number"),
        Key("design.growth", "Growth a year", "It needs the years.", "percent"),
        Key("design.method", "Law", "If it is not set, aashto-1993.", choices=("", *get_args(design.Method))),
        Key("design.reliability", "Reliability", "For AASHTO. If it is empty, 90 %.", "percent"),
        Key("design.temperature", "In service", "The asphalt's temperature under traffic.", "temperature"),
    ),
    "no traffic, so no remaining life or overlay",
)
_FOR_A_SURVEY = (
    Key(
        "sequence.start", "First chainage", "Where the job starts, such as {250 or 1+250|12+50}.", "chainage"
    ),
    Key(
        "sequence.spacing",
        "Station spacing",
        "Negative against the chainage. If it is empty, {25 m|82 ft}.",
        "distance",
    ),
)
_REPEATS = Key("sequence.repeats", "Repeats", "Drops at each load, or blows at each place.", "count")
_AT_A_STATION = {
    "fwd": (
        Key("sequence.seating", "Seating drops", "If it is empty, 1.", "count"),
        Key("sequence.loads", "Target loads", "In order, such as {40; 55|9,000; 12,000}.", "load", many=True),
    ),
    "walkaway": (Key("sequence.positions", "Offsets in a line", "If it is empty, 30.", "count"),),
}
_PLATE = Key("geometry.plate_radius", "Plate radius", "Not the diameter. " + _RECORDED, "thickness")
_OFFSETS = Key(
    "geometry.offsets",
    "Offsets",
    "One a sensor, such as {0; 300; 600|0; 12; 24}. " + _RECORDED,
    "thickness",
    True,
)
_STEPS = (
    Key("geometry.offsets.first", "First offset", "From the accelerometer to the first blow.", "thickness"),
    Key("geometry.offsets.step", "Step", "From one blow to the next. Give both, or neither.", "thickness"),
)
_EXCLUDE = Key("geometry.exclude", "Sensors left out", "Counted from 1, such as 2; 9.", "count", True)
_OF_CHECKS = Settings(
    "Checks",
    (
        Key("checks.fail", "That stop a drop", _CHECKS + "Their warnings call for a retest.", many=True),
        Key("checks.warn", "That only warn", _CHECKS + "Their failures only warn.", many=True),
        Key("checks.off", "That are off", _CHECKS + "They are not made.", many=True),
        Key(
            "checks.range",
            "Range",
            "The most that the sensors are made for. If it is empty, {2 mm|79 mil}.",
            "deflection",
        ),
        Key(
            "checks.least_motion",
            "Least motion",
            "The least that they resolve. If it is empty, {1 µm|0.04 mil}.",
            "deflection",
        ),
    ),
    "the usual limits",
)
_INDICES = Settings(
    "Indices",
    (
        Key(
            "indices.load",
            "Reference load",
            "Deflections are normalised to it. If it is empty, {40 kN|8,990 lbf}.",
            "load",
        ),
        Key(
            "indices.previous_day_temperature",
            "Yesterday's air",
            "Its mean temperature. With the surface's, it gives the asphalt's (BELLS3).",
            "temperature",
        ),
        Key(
            "indices.joint",
            "Joint between",
            "The offsets of the two sensors, such as {0; 300|0; 12}.",
            "thickness",
            True,
        ),
    ),
    "deflections are scaled to the usual load",
)
_SEISMIC = Settings(
    "Seismic",
    (Key("seismic.depth", "Depth", "How deep the line must see, and Vs is averaged.", "distance"),),
    "no depth given",
)
_FILE = Settings(
    "File",
    (
        Key(
            "file.motion_unit",
            "Deflection unit",
            "For a file to be imported that does not say: um, mil, 0.01 mm.",
        ),
        Key("file.load_unit", "Load unit", "Such as kN, lbf or kPa."),
        Key("file.station_unit", "Chainage unit", "Such as m, km, ft, mi or 20 m."),
        Key("file.temperature_unit", "Temperature unit", "C or F."),
        Key("file.load", "Load", "With its unit, for a table that has no column of loads."),
    ),
    "imported files give their own units",
)


def layer(is_last: bool, test: str) -> tuple[Key, ...]:
    return *_LAYER, *([_STRESS_DEPENDENT] if test == "fwd" else []), _BELOW if is_last else _INTERFACE


def rule(kind: str) -> tuple[Key, ...]:
    """For a rule on this kind of quantity."""
    return (
        Key(
            "quantity",
            "Quantity",
            "A layer, for its modulus; or such as Asphalt thickness or remaining life.",
        ),
        Key("min", "At least", "Give this limit, the next or both.", kind),
        Key("max", "At most", "Give this limit, the one above or both.", kind),
        Key(
            "probability", "Probability", "How sure a GO or a NO-GO must be. If it is empty, 0.95.", "number"
        ),
    )


def sequence_keys(test: str) -> tuple[Key, ...]:
    return *_AT_A_STATION.get(test, ()), _REPEATS, *_FOR_A_SURVEY


def settings(plan: Plan) -> list[Settings]:
    """Those that suit a plan's test."""
    test = plan.test
    sequence = Settings("Sequence", (*sequence_keys(test), LANE), "the usual")
    is_stepped = test == "walkaway" and not isinstance(plan.geometry.offsets, tuple)
    geometry = Settings(
        "Geometry",
        (_PLATE, *(_STEPS if is_stepped else (_OFFSETS,)), _EXCLUDE),
        "as the file or the rig gives it",
    )
    hint = "For every record of the survey. If it is not set, the first that a record allows."
    method = Settings(
        "Method",
        (Key("method", "Method", hint, choices=("", *METHOD_NAMES[test])),),
        "the best that each record allows",
    )
    of_the_test = [DESIGN, _OF_CHECKS, _INDICES] if test == "fwd" else [_SEISMIC]
    return [PROJECT, sequence, geometry, method, *of_the_test, _FILE]
