"""The `[seismic]` table, for walkaway and SPA records."""

from typing import Annotated

from fieldinv.model.plan.fields import Frequency, Length, TomlTable, quantity

QUANTITIES: dict[str, str] = {
    "vs_average": "speed",
    "ubw.vp": "speed",
    "ubw.modulus": "modulus",
    "usw.velocity": "speed",
    "usw.modulus": "modulus",
    "ie.frequency": "frequency",
    "ie.thickness": "thickness",
    "ir.flexibility": "flexibility",
    "ir.stiffness": "stiffness",
    "ir.damping": "number",
    "ir.modulus": "modulus",
    "sasw.velocity": "speed",
}
"""The names that a rule may use, as regular expressions, each with its kind (see `units.KINDS`)."""


class SeismicSettings(TomlTable):
    depth: Annotated[float | None, quantity("distance", 0.01, 1000)] = None
    """Over which Vs is time-averaged, and which the line must be long enough to see."""
    stack: bool = True
    """Whether files that repeat one shot are stacked. Stated as true, even those that look unlike."""
    offset_error: Annotated[float, quantity("number", 0, 0.1)] = 0.003
    """The standard deviation of the scale of the offsets, as a tape or a frame gives them."""
    echo_factor: Annotated[float, quantity("number", 0.7, 1.1)] = 0.96
    """b in thickness = b Vp / 2f."""
    echo_band: tuple[Frequency, Frequency] | None = None
    echo_velocity: Annotated[float | None, quantity("speed", 100, 2e4)] = None
    """The Vp for impact echo, where the record cannot measure it."""
    slab_length: Length | None = None
    slab_factor: Annotated[float, quantity("number", 0.01, 100)] = 1.0
    """The product of the slab's flexibility and shape factors, Is Sz."""
    sasw_wavelength: Length | None = None
    """Where on the SASW curve `sasw.velocity` is read."""
