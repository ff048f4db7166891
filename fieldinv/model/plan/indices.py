"""The `[indices]` table: what the derived quantities refer to."""

import re
from typing import Annotated, Literal, Self

from pydantic import model_validator

from fieldinv.model.plan.fields import ANY_CASE, Length, Offset, TomlTable, quantity
from fieldinv.model.record import AT_A_JOINT, DropKind

QUANTITIES: dict[str, str] = {
    r"d-?\d+\.normalised": "deflection",
    r"d-?\d+\.surface_modulus": "modulus",
    r"d\d+-d\d+": "deflection",
    "d0.normalised": "deflection",
    "d0.surface_modulus": "modulus",
    "d0.corrected": "deflection",
    "evd": "modulus",
    "sci": "deflection",
    "bdi": "deflection",
    "bci": "deflection",
    "area": "thickness",
    "impulse_stiffness": "stiffness",
    "aashto.subgrade_modulus": "modulus",
    "aashto.design_modulus": "modulus",
    "aashto.pavement_modulus": "modulus",
    "aashto.structural_number": "number",
    "asphalt_temperature": "temperature",
    r".+\.corrected_modulus": "modulus",
    "load_transfer": "percent",
    "bending_factor": "number",
    "void_intercept": "deflection",
    "k_value": "foundation",
    "slab_modulus": "modulus",
    "asphalt_strain": "strain",
    "cemented_strain": "strain",
    "subgrade_strain": "strain",
}
"""The names that a rule may use, as regular expressions, each with its kind (see `units.KINDS`)."""

_OF_A_JOINT = ("load_transfer", "void_intercept")
_OF_ANY_DROP = re.compile(r"load|bending_factor|d-?\d+(\.normalised|-d\d+)?|impulse_stiffness")
_AIR = quantity("temperature", -50, 60)


def measures(kind: DropKind, quantity: str) -> bool:
    """Whether a drop of this kind tells of a quantity. Layers do not fit a basin that a joint cuts."""
    if kind in AT_A_JOINT:
        return quantity in _OF_A_JOINT or bool(_OF_ANY_DROP.fullmatch(quantity))
    return not kind or quantity not in _OF_A_JOINT


class IndexSettings(TomlTable):
    """The `[indices]` table, as docs/indices.md describes it."""

    load: Annotated[float, quantity("load", 100, 1e6)] = 40e3
    """To which deflections are normalised."""
    poisson: Annotated[float, quantity("number", 0, 0.5)] = 0.35
    """For surface moduli."""
    plate: Annotated[Literal["flexible", "rigid"], ANY_CASE] = "flexible"
    pavement_thickness: Length | None = None
    """All that lies on the subgrade; by default, all of the plan's layers but the last."""
    asphalt_thickness: Length | None = None
    slab_thickness: Length | None = None
    design_factor: Annotated[float, quantity("number", 0.05, 2)] = 0.33
    """AASHTO's C, from the backcalculated subgrade modulus to the one for design."""
    reference_temperature: Annotated[float, _AIR] = 20.0
    previous_day_temperature: Annotated[float | None, _AIR] = None
    """The mean air temperature of the day before, for BELLS3."""
    asphalt_temperature: Annotated[float | None, quantity("temperature", -50, 90)] = None
    """At mid-depth, for the records that have no such measurement."""
    temperature_slope: Annotated[float | None, quantity("number", -0.1, 0)] = None
    """Of log10 of the asphalt's modulus, for each degree Celsius, in place of a master curve."""
    latitude: Annotated[float | None, quantity("number", -90, 90)] = None
    """In degrees; it stands for the binder's grade in the correction of deflection."""
    joint: tuple[Offset, Offset] | None = None
    """The offsets of the sensors on the loaded and on the unloaded slab."""
    bending_factor: Annotated[float | None, quantity("number", 0.5, 2)] = None
    """By default, that of the last mid-slab drop."""
    drop_kind: Annotated[DropKind, ANY_CASE] = ""
    """For the records that do not say."""
    wheel_load: Annotated[float, quantity("load", 100, 1e6)] = 40e3
    """On the design wheel, or on both wheels of a pair together."""
    wheel_pressure: Annotated[float, quantity("pressure", 5e4, 1e7)] = 566e3
    wheel_spacing: Annotated[float | None, quantity("thickness", 0.05, 3)] = None
    """Between the centres of dual wheels."""
    strains_at: Annotated[Literal["test", "reference"], ANY_CASE] = "test"
    """The temperature of the asphalt under the design wheel."""
    section_by: str | None = None
    """The quantity by which the road is divided into uniform sections."""
    section_length: Annotated[float, quantity("distance", 0)] = 0.0
    """The shortest section."""

    @model_validator(mode="after")
    def _two_sides(self) -> Self:
        if self.joint and self.joint[0] == self.joint[1]:
            raise ValueError("joint: expected the offsets of two different sensors")
        return self
