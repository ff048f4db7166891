"""A header's plate radius and sensor offsets, used only where they are credible."""

from collections.abc import Sequence
from dataclasses import replace
from math import copysign, hypot

from fieldinv._base import units
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.makers.layout import Layout
from fieldinv.io.readers.physics import LARGEST_RADIUS, SMALLEST_RADIUS
from fieldinv.model.finding import Finding

_SPREAD = (0.1, 10.0)


def placed(
    layout: Layout,
    file: InputFile,
    radius: float | None,
    offsets: Sequence[float | None],
    *,
    across: Sequence[float | None] = (),
    diameter: float | None = None,
) -> Layout:
    """The layout with its geometry (m). What is not credible is left to the plan, with a doubt.

    `across` holds the sensors' distances from the trailer's axis, and `diameter` a second statement
    of the plate's size.
    """
    file.limit_traces(layout.sensors, 1)
    radius_doubt, offsets_doubt = _radius_doubt(radius, diameter), _offsets_doubt(offsets, layout.sensors)
    sideways = [*across, *[0.0] * len(offsets)]
    radial = [copysign(hypot(x or 0.0, y or 0.0), x or 0.0) for x, y in zip(offsets, sideways, strict=False)]
    findings = [
        Finding(kind, doubt, f"set {key} under [geometry] in the plan")
        for doubt, kind, key in (
            (radius_doubt, "plate", "plate_radius"),
            (offsets_doubt, "offsets", "offsets"),
        )
        if doubt and getattr(file.plan.geometry, key) is None
    ]
    return replace(
        layout,
        radius=None if radius_doubt else radius,
        offsets=None if offsets_doubt else tuple(round(offset, 6) + 0.0 for offset in radial),
        findings=(*layout.findings, *findings),
    )


def metres(number: float | None, unit: str) -> float | None:
    return None if number is None else units.to_si(number, unit, "length")


def _radius_doubt(radius: float | None, diameter: float | None) -> str:
    if radius is None:
        return "the file gives no plate radius"
    said = f"the file gives a plate radius of {radius * 1e3:.4g} mm"
    if diameter and abs(diameter - 2 * radius) > 0.02 * diameter:
        return f"{said} but a diameter of {diameter * 1e3:.4g} mm"
    if not SMALLEST_RADIUS <= radius <= 2 * LARGEST_RADIUS:
        return f"{said}, which no FWD has"
    return f"{said}, which may be its diameter" if radius > LARGEST_RADIUS and not diameter else ""


def _offsets_doubt(offsets: Sequence[float | None], sensors: int) -> str:
    known = [abs(offset) for offset in offsets if offset is not None]
    if len(known) != sensors or len(offsets) != sensors:
        return f"the file gives {len(known)} offsets for {sensors} sensors"
    if max(known, default=0) > _SPREAD[1] or (sensors > 3 and max(known) < _SPREAD[0]):
        return f"the file puts the farthest sensor {max(known):.4g} m from the plate, which no FWD does"
    return ""
