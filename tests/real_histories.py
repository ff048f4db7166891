"""The public FWD histories, each with a plan that gives its thicknesses only as wide ranges."""

from pathlib import Path

import fieldinv

LAYERS = [
    {"name": "asphalt", "material": "asphalt", "thickness": ["30 mm", "400 mm"]},
    {"name": "base", "material": "granular", "thickness": ["100 mm", "600 mm"]},
    {"name": "subgrade", "material": "subgrade"},
]
_FAULTY_JILS_STATIONS = ("1", "2", "3")


def jils(reference):
    """The file has no geometry, so the usual one is guessed."""
    geometry = {"plate_radius": "6 in", "offsets": [f"{x} in" for x in (0, 8, 12, 18, 24, 36, 48, 60, -12)]}
    plan = fieldinv.Plan.from_dict({"layer": LAYERS, "geometry": geometry})
    records = fieldinv.read(Path(reference) / "data/jils/JILS_Sample.THY", plan)
    return [record for record in records if record.station not in _FAULTY_JILS_STATIONS], plan


def chelles(reference):
    records = fieldinv.read(Path(reference) / "data/rincent/heavydyn_chelles_raw.prjz")
    histories = [record for record in records if isinstance(record.data, fieldinv.Traces)]
    return histories, fieldinv.Plan.from_dict({"layer": LAYERS})
