"""What people call a quantity and a sensor, on the screen and in the report alike."""

import re

from fieldinv._base import units

_LABELS = {
    "sci": "Surface curvature (SCI)",
    "bdi": "Base damage (BDI)",
    "bci": "Base curvature (BCI)",
    "area": "Basin area",
    "aashto.subgrade_modulus": "AASHTO subgrade modulus",
    "aashto.design_modulus": "AASHTO design modulus",
    "aashto.pavement_modulus": "AASHTO pavement modulus",
    "aashto.structural_number": "Structural number",
    "k_value": "k-value",
    "slab_modulus": "Westergaard slab modulus",
    "d0.normalised": "Centre deflection",
    "d0.corrected": "Corrected deflection",
    "inlay": "Mill and inlay",
    "remaining_years": "Remaining life in years",
    "evd": "Evd",
    "vs_average": "Average Vs",
}
_SEISMIC = {
    "ubw": "Body-wave",
    "usw": "Surface-wave",
    "ie": "Impact-echo",
    "ir": "Impulse-response",
    "sasw": "SASW",
}
_KEYS = {"vs": "Vs", "vp": "Vp", "poisson": "Poisson's ratio"}


def label(name: str, system: units.System) -> str:
    """For subgrade.modulus, "Subgrade modulus". A layer keeps the spelling of its name."""
    if name in _LABELS:
        return _LABELS[name]
    if system == "us" and re.match(r"d-?\d+($|-d|\.normalised|\.surface_modulus)", name):  # d300 is d12
        name = re.sub(r"\d+", lambda mm: str(round(int(mm[0]) / 1000 / units.INCH)), name)
    owner, _, key = name.rpartition(".")
    words = f"{_SEISMIC.get(owner, owner)} {_KEYS.get(key, key.replace('_', ' '))}".strip()
    return words if re.match(r"d-?\d", words) else words[:1].upper() + words[1:]


def sensor_label(number: int, offset: float | None = None, system: units.System = "metric") -> str:
    """An FWD's sensor: "sensor 3", or with its offset (m), "sensor 3 (305 mm)".

    The number counts the record's sensors from 1, and is the one that `geometry.exclude` takes.
    """
    return f"sensor {number}" + ("" if offset is None else f" ({units.offset(offset, system)})")
