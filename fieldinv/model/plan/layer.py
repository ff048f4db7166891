"""A `[[layer]]` of a plan, and the material presets that fill in what it leaves out."""

from collections.abc import Callable
from functools import cached_property
from math import radians
from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, PrivateAttr, field_validator, model_validator

from fieldinv.model.layers import FREE_INTERFACE
from fieldinv.model.plan.fields import (
    ANY_CASE,
    FromColumn,
    Given,
    Scale,
    TomlTable,
    folded,
    quantity,
    read_given,
    uncertain,
    unit_of,
)

SCALES = {
    "modulus": Scale("modulus", 1e4, 1e12, logarithmic=True),
    "shear_modulus": Scale("modulus", 1e4, 1e12, logarithmic=True),
    "vs": Scale("speed", 5, 1e4, logarithmic=True),
    "vp": Scale("speed", 10, 2e4, logarithmic=True),
    "thickness": Scale("thickness", 1e-3, 1e3, logarithmic=True),
    "poisson": Scale("number", 0, 0.5, computed_up_to=0.499),
    "density": Scale("density", 10, 2e4),
    "damping": Scale("number", 0, 0.5),
    "exponent": Scale("number", 0, 0.9),
    "dip": Scale("angle", radians(-45), radians(45)),
    "interface": Scale("interface", FREE_INTERFACE, 1e18, logarithmic=True),
    "delta": Scale("number", -10, 12),
    "alpha": Scale("number", 0.01, 8),
    "beta": Scale("number", -10, 10),
    "gamma": Scale("number", -2, 2),
    "shift": Scale("number", -12, 12),
}
"""Every property of a layer that may be unknown."""

STIFFNESS_POWERS = {"modulus": 1.0, "vs": 0.5, "vp": 0.5, "shear_modulus": 1.0}
"""The ways of stating a stiffness, each with the power of the modulus that it goes as."""
STIFFNESS_KEYS = tuple(STIFFNESS_POWERS)
PRESET_TOLERANCE = 0.05
"""The standard deviation of a known thickness under a preset, as a fraction of it."""

# The ranges are wider than design manuals give, since an answer held by a bound tells nothing.
PRESETS: dict[str, dict[str, Any]] = {
    name: {"modulus": [least, most], "poisson": poisson, "density": f"{density} kg/m3", "exponent": exponent}
    for name, least, most, poisson, density, exponent in [
        ("asphalt", "300 MPa", "30 GPa", 0.35, 2300, [0.0, 0.6]),
        ("concrete", "10 GPa", "70 GPa", 0.15, 2400, 0.01),
        ("stabilised", "200 MPa", "25 GPa", 0.25, 2200, 0.02),
        ("granular", "25 MPa", "1500 MPa", 0.35, 2000, 0.03),
        ("subgrade", "7 MPa", "700 MPa", 0.40, 1800, 0.03),
    ]
}


_ENDS_OF_SLIP = {"free": "0.001 MPa/mm", "bonded": "1000 MPa/mm"}
"""What the words mean in a range. No test tells a stiffness beyond these from the limit itself."""


def _interface(written: Any) -> Given | None:
    if isinstance(written, list):
        written = [_ENDS_OF_SLIP.get(str(end).strip().lower(), end) for end in written]
    elif isinstance(written, str) and (word := written.strip().lower()).isalpha():
        if word not in _ENDS_OF_SLIP:
            raise ValueError(
                f'expected "bonded", "free", a stiffness such as "1 MPa/mm" or a range; got {written!r}'
            )
        return FREE_INTERFACE if word == "free" else None
    return read_given(written, SCALES["interface"])


class MasterCurve(TomlTable):
    """Hadidi 5-4: log10 |E| = delta + alpha / (1 + exp(beta + gamma (log10 f + shift)))."""

    delta: Annotated[Given | None, uncertain(SCALES["delta"])] = None
    """When absent, the layer's 30 Hz modulus sets the curve's height."""
    alpha: Annotated[Given, uncertain(SCALES["alpha"])]
    beta: Annotated[Given, uncertain(SCALES["beta"])]
    gamma: Annotated[Given, uncertain(SCALES["gamma"])]
    shift: Annotated[Given, uncertain(SCALES["shift"])] = 0.0
    unit: Annotated[str, unit_of("pressure")] = "MPa"
    """The unit of the modulus whose logarithm the curve gives."""


class PlannedLayer(TomlTable):
    """One `[[layer]]`. Each property is a value in SI, a prior or a column of the table."""

    name: str
    material: Annotated[
        Literal["asphalt", "concrete", "stabilised", "granular", "subgrade"] | None, ANY_CASE
    ] = None
    thickness: Annotated[Given | None, uncertain(SCALES["thickness"])] = None
    thickness_tolerance: Annotated[float | None, quantity("thickness", 0)] = None
    modulus: Annotated[Given | None, uncertain(SCALES["modulus"])] = None
    vs: Annotated[Given | None, uncertain(SCALES["vs"])] = None
    vp: Annotated[Given | None, uncertain(SCALES["vp"])] = None
    shear_modulus: Annotated[Given | None, uncertain(SCALES["shear_modulus"])] = None
    poisson: Annotated[Given | None, uncertain(SCALES["poisson"])] = None
    density: Annotated[Given | None, uncertain(SCALES["density"])] = None
    damping: Annotated[Given, uncertain(SCALES["damping"])] = 0.0
    exponent: Annotated[Given, uncertain(SCALES["exponent"])] = 0.0
    dip: Annotated[Given, uncertain(SCALES["dip"])] = 0.0
    interface: Annotated[Given | None, PlainValidator(_interface)] = None
    """The shear stiffness of the bond beneath the layer, Pa/m; None where nothing slips."""
    master_curve: MasterCurve | None = None
    below: Annotated[Literal["unknown", "same"] | None, ANY_CASE] = None
    """Whether the last layer may change with depth."""
    stress_dependent: bool | None = None
    """Whether its stiffness under a drop depends on its stress; see `is_stress_dependent`."""
    _guessed: tuple[str, ...] = PrivateAttr(())

    @model_validator(mode="wrap")
    @classmethod
    def _fill_from_preset(cls, written: Any, validate: Callable[[Any], Self]) -> Self:
        if not isinstance(written, dict):
            return validate(written)
        stated = folded(written)
        material = str(stated.get("material")).strip().lower().replace("stabilized", "stabilised")
        if material not in PRESETS or len(stated) < len(written):
            return validate(written)
        preset = dict(PRESETS[material])
        curve = stated.get("master_curve")
        if stated.keys() & STIFFNESS_KEYS or (isinstance(curve, dict) and "delta" in curve):
            del preset["modulus"]
        if stated.keys() & {"damping", "master_curve"}:
            del preset["exponent"]
        layer = validate(preset | stated | {"material": material})
        layer._guessed = tuple(preset.keys() - stated.keys())
        return layer

    @field_validator("name")
    @classmethod
    def _has_a_name(cls, name: str) -> str:
        if not name.strip():
            raise ValueError("expected a name, got empty text")
        return name.strip()

    @model_validator(mode="after")
    def _one_stiffness(self) -> Self:
        stated = [key for key in (*STIFFNESS_KEYS, "delta") if key in self.properties]
        if len(stated) != 1:
            raise ValueError(
                "expected a material, or exactly one of modulus, vs, vp, shear_modulus and "
                f"master_curve.delta; got {' and '.join(stated) or 'none'}"
            )
        if self.master_curve and self.exponent != 0:
            raise ValueError("expected an exponent or a master_curve, not both")
        if self.thickness_tolerance and self.thickness is None:
            raise ValueError("thickness_tolerance needs a thickness")
        if self.stress_dependent and self.material not in (None, "granular", "subgrade"):
            raise ValueError(f"stress_dependent is for gravel and soil, and not for {self.material}")
        if self.below and self.thickness is not None:
            raise ValueError(
                "below is for a last layer with no thickness; one that has a thickness rests on rock"
            )
        return self

    @property
    def changes_with_depth(self) -> bool:
        by_default = self.material == "subgrade" and self.thickness is None
        return self.below == "unknown" if self.below else by_default

    @property
    def is_stress_dependent(self) -> bool:
        by_default = self.material in ("granular", "subgrade")
        return by_default if self.stress_dependent is None else self.stress_dependent

    @cached_property
    def has_a_column(self) -> bool:
        """Whether it takes a value from each row of a table."""
        return any(isinstance(given, FromColumn) for given in self.properties.values())

    def is_preset(self, key: str) -> bool:
        """Whether a property has its value from the preset."""
        return key in self._guessed

    def is_guessed(self, key: str) -> bool:
        """Whether the plan itself is silent about a property."""
        return key in self._guessed or key not in self.properties

    @cached_property
    def properties(self) -> dict[str, Given]:
        """What the layer or its preset states, by the keys of `SCALES`."""
        found = {key: getattr(self, key, getattr(self.master_curve, key, None)) for key in SCALES}
        return {key: given for key, given in found.items() if given is not None}
