"""A plan's `interface`, known or unknown."""

import pytest

from fieldinv import invert, predict
from fieldinv._base.errors import PlanError
from fieldinv.analysis.prediction import haversine
from fieldinv.model.plan import Plan
from tests.roads import drop

OFFSETS = (0.0, 0.3, 0.6, 0.9, 1.5)
# ALVA's, for the AMADEUS pavement with 0.1 MPa/mm under its asphalt.
MICRONS, LOAD = (433.7, 377.3, 319.1, 266.5, 186.2), 50009.0


def amadeus(interface, **tables):
    layers = [
        {
            "name": "asphalt",
            "modulus": "5000 MPa",
            "thickness": "260 mm",
            "interface": interface,
            "exponent": 0.1,
        },
        {"name": "base", "modulus": "200 MPa", "thickness": "500 mm", "poisson": 0.4, "exponent": 0.03},
        {"name": "soil", "modulus": ["20 MPa", "200 MPa"], "poisson": 0.45, "exponent": 0.03},
    ]
    geometry = {"plate_radius": "150.8 mm", "offsets": [f"{offset} m" for offset in OFFSETS]}
    return Plan(layer=layers, geometry=geometry, **tables)


@pytest.mark.parametrize(("interface", "centre"), [("Bonded", 403.0), ("0.1 MPa/mm", 433.7), ("free", 463.8)])
def test_a_prediction_slips_as_the_plan_says(interface, centre):
    basin = predict(amadeus(interface), LOAD, values={"soil.modulus": 5e7}).data
    assert 1e6 * basin.deflections[0] == pytest.approx(centre, rel=2e-3)


def test_an_unknown_interface_is_found_from_a_published_basin_and_strains_follow_it():
    wheel = {"wheel_load": f"{LOAD} N", "wheel_pressure": "700 kPa"}
    plan = amadeus(["free", "bonded"], method="static", indices=wheel)
    result = invert(drop(MICRONS, OFFSETS, LOAD, plate_radius=0.1508), plan)
    assert result.parameters["asphalt.interface"].value == pytest.approx(1e8, rel=0.1)
    assert result.quantities["asphalt_strain"].value == pytest.approx(113.5e-6, rel=0.01)


def test_and_from_a_history():
    plan, truth = amadeus(["0.01 MPa/mm", "100 MPa/mm"]), {"soil.modulus": 5e7, "asphalt.interface": 2e8}
    found = invert(predict(plan, haversine(5e4, 0.03, 2500, 0.12), 2500, values=truth), plan).parameters
    assert found["asphalt.interface"].low < 2e8 < found["asphalt.interface"].high < 1e9


def test_what_cannot_slip_says_so():
    for changes, message in [
        ({"soil": {"interface": "free"}}, "this is the last"),
        ({"base": {"dip": "2 deg"}}, "a layer that dips"),
        ({"base": {"interface": "loose"}}, '"bonded", "free"'),
        ({"base": {"interface": 0.5}}, "MPa/mm"),
    ]:
        with pytest.raises(PlanError, match=message):
            amadeus("free").revised(layer=changes)
    record = predict(amadeus("free"), haversine(5e4, 0.03, 2500, 0.12), 2500, values={"soil.modulus": 5e7})
    with pytest.raises(PlanError, match="needs bonded layers"):
        invert(record, amadeus("free"), method="profile")
