"""Quantities' names in words, for a reader who has not seen the plan."""

import re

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


def label(name: str) -> str:
    """For subgrade.modulus, "Subgrade modulus". A layer keeps the spelling of its name."""
    if name in _LABELS:
        return _LABELS[name]
    owner, _, key = name.rpartition(".")
    words = f"{_SEISMIC.get(owner, owner)} {_KEYS.get(key, key.replace('_', ' '))}".strip()
    return words if re.match(r"d-?\d", words) else words[:1].upper() + words[1:]
