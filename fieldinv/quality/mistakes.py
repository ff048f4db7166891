"""Checks for a mistaken unit, offset or plate, which leave a drop looking sound and fitting well.

No fit can reveal these, so a warning here is a finding that holds back `go`. A check with no sign gives None.
"""

from dataclasses import replace
from math import pi

from fieldinv.quality.evidence import Evidence, Outcome
from fieldinv.signals.drop import recorded_offsets, same_offsets

_STIFFEST_GROUND = 900e6
"""Pa. Under a heavy slab the outer sensors still show the soil; only rock is this stiff at every sensor."""
_STIFFEST_PAVEMENT = 1.3e9
"""N/m, or 31 um under 40 kN: a very heavy slab. For a drop whose outer sensors are not known."""
_SOFTEST_GROUND = 12e6
"""Pa, under a load of over 20 kN: ground that would not carry the trailer."""
_FAR = 0.55
"""m. A sensor beyond this feels mostly the subgrade."""
_LARGEST_FWD_PLATE = 0.25
"""m, in radius. The larger of the two standard plates is 450 mm across."""


def stiffness(evidence: Evidence) -> Outcome | None:
    """The deflections are of a size that pavements give under this load."""
    drop = evidence.drop
    peaks = {sensor: drop.deflections[sensor] for sensor in evidence.sound if drop.deflections[sensor] > 0}
    if not drop.load or not peaks:
        return None
    load, largest = drop.load, max(peaks.values())
    distances = evidence.distances
    far = [] if distances is None else [sensor for sensor in peaks if distances[sensor] > _FAR]
    if distances and far:
        # Boussinesq's surface modulus, E = (1 - v^2) P / (pi r d). Shallow rock stills only the far sensors.
        moduli = (0.88 * load / (pi * max(distances[each], 0.075) * peak) for each, peak in peaks.items())
        is_too_stiff = min(moduli) > _STIFFEST_GROUND
    else:
        is_too_stiff = load / largest > _STIFFEST_PAVEMENT
    if is_too_stiff:
        doubt = (
            "only a heavy slab or rock is so stiff. The deflections may be in mils (making it "
            f"{evidence.text(25.4 * largest)}) or in 0.01 mm ({evidence.text(10 * largest)})"
        )
    elif load > 20e3 and 1.76 * load / (pi * (drop.radius or 0.15) * largest) < _SOFTEST_GROUND:
        doubt = (
            "no pavement is so soft. Microns may have been read as mils "
            f"(making it {evidence.text(largest / 25.4)})"
        )
    else:
        return None
    said = f"The largest deflection is {evidence.text(largest)} under {evidence.text(load, 'load')}: {doubt}."
    remedy = "Check their unit and the load's."
    found = Outcome("warn", said, headline="a unit seems wrong", remedy=remedy, kind="unit")
    return found.or_change("off", "If both are right")


def offsets(evidence: Evidence) -> Outcome | None:
    """The plan's offsets are those of a table's headings, or of any record whose peaks bear it out."""
    found = _on_offsets(evidence)
    return found if found and _is_unsettled(evidence) else None


def geometry(evidence: Evidence) -> Outcome | None:
    """The plan may correct a device's offsets without a doubt, but not its plate: no fit could tell."""
    plate = _other_plate(evidence) or _diameter_for_radius(evidence)
    moved = None if _is_unsettled(evidence) else _on_offsets(evidence)
    if plate is None:
        return moved and replace(moved, headline="the plan overrides the record's geometry", kind="check")
    said = " ".join([moved.wording.account, plate.message]) if moved else plate.message
    return replace(plate, message=said, kind="plate").or_change("off", "If the radius in use is the true one")


def _other_plate(evidence: Evidence) -> Outcome | None:
    planned, recorded = evidence.plan.geometry.plate_radius, evidence.record.plate_radius
    if not (planned and recorded) or abs(planned - recorded) <= 0.03 * recorded:
        return None
    said = (
        f"The plan's plate radius of {evidence.text(planned, 'thickness')} is used, though the record "
        f"gives {evidence.text(recorded, 'thickness')}."
    )
    remedy = "Remove it from the plan if the record is right."
    return Outcome("warn", said, headline="the plan overrides the record's geometry", remedy=remedy)


def _diameter_for_radius(evidence: Evidence) -> Outcome | None:
    """Plates are named by their diameter. That slip still fits well, but makes the top layer too soft.

    A test with one sensor is no FWD's, and its plate may really be larger.
    """
    radius = evidence.drop.radius
    if not radius or radius <= _LARGEST_FWD_PLATE or len(evidence.drop.deflections) == 1:
        return None
    said = f"A plate radius of {evidence.text(radius, 'thickness')} is larger than any standard FWD plate's."
    remedy = (
        f"If that is its diameter, give the radius as {evidence.text(radius / 2, 'thickness')} in the plan."
    )
    return Outcome("warn", said, headline="the plate's radius seems to be its diameter", remedy=remedy)


def _is_unsettled(evidence: Evidence) -> bool:
    """A device's own file or rig gives its plate too, and a crew may have moved its sensors since."""
    return evidence.record.plate_radius is None or not _uses_the_plans(evidence)


def _uses_the_plans(evidence: Evidence) -> bool:
    geometry, count = evidence.plan.geometry, len(evidence.drop.deflections)
    recorded = geometry.offsets and recorded_offsets(evidence.record)
    return evidence.drop.offsets == geometry.offsets_of(recorded or [None] * count)


def _on_offsets(evidence: Evidence) -> Outcome | None:
    recorded = None if evidence.plan.geometry.offsets is None else recorded_offsets(evidence.record)
    planned = recorded and evidence.plan.geometry.offsets_of(recorded)
    if not recorded or not planned or same_offsets(recorded, planned):
        return None
    plans, records = (
        ", ".join(evidence.text(offset, "thickness").split()[0] for offset in each)
        for each in (planned, recorded)
    )
    used = "plan's are used" if _uses_the_plans(evidence) else "record's are used, since its peaks suit them"
    said = (
        f"The plan's offsets ({plans}) disagree with those in the record's headings or header ({records}). "
        f"The {used}."
    )
    remedy = "Correct the plan's offsets, or remove them."
    found = Outcome("warn", said, headline="the offsets disagree", remedy=remedy, kind="offsets")
    return found.or_change("off", "If the plan is right") if _is_unsettled(evidence) else found
