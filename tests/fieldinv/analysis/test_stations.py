"""A station's drops fitted together, and a device's constants over a survey."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import fieldinv
from fieldinv.analysis.device import estimate_device, sensor_warnings
from fieldinv.analysis.station import fit_station
from tests.known_cases import FOLDER, as_linear, load_case

MODULI = ("asphalt.modulus", "base.modulus", "subgrade.modulus")


def width(result, name):
    return result.parameters[name].high - result.parameters[name].low


def test_repeats_do_not_shrink_the_errors_that_they_share():
    record, plan, truth = load_case("plain-0", FOLDER / "as-built")
    plan = as_linear(plan)
    alone = fieldinv.invert(record, plan)
    joint = fit_station([(record, alone)] * 4, plan)
    for name in MODULI:
        assert width(joint, name) > 0.7 * width(alone, name)  # independent drops would give a half
        assert joint.parameters[name].low <= truth[name] <= joint.parameters[name].high
    assert "base.load_exponent" not in joint.parameters


def test_a_prediction_follows_a_load_exponent():
    soil = {"name": "soil", "modulus": "100 MPa", "poisson": 0.5}
    plan = {
        "layer": [soil],
        "geometry": {"plate_radius": "150 mm", "offsets": ["0 mm"]},
        "indices": {"load": "40 kN"},
    }
    (centre,) = fieldinv.predict(plan, 80e3, values={"soil.load_exponent": -0.2}).data.deflections
    assert centre == pytest.approx(1.5 * 80e3 / (np.pi * 0.15 * 100e6 * 2**-0.2), rel=2e-3)  # Boussinesq


def test_a_sensor_that_reads_high_is_found_on_different_roads():
    stations = []
    for name in ("plain-0", "graded-1", "soft-below-2", "water-table-0", "stiff-layer-2"):
        record, plan, _ = load_case(name, FOLDER / "as-built")
        channels = list(record.data.channels)
        channels[6] = replace(channels[6], scale=1.07 * channels[6].scale)
        high = replace(record, data=replace(record.data, channels=tuple(channels)))
        stations.append([fieldinv.invert(high, plan).state])
    assert estimate_device(stations[:2]) is None
    gains = [each.value for each in estimate_device(stations).gains]
    assert gains == pytest.approx([1, 1, 1, 1, 1, 1.07, 1, 1], abs=0.015)
    (warning,) = sensor_warnings(stations)
    assert warning.startswith("sensor 6 has read")
    assert "high at the last 5 stations" in warning


def test_the_survey_case_from_import_to_export(run, reference, tmp_path):
    folder, plan, db = reference / "cases/survey", tmp_path / "plan.toml", tmp_path / "road.db"
    # Its layers are uniform, and only their moduli change with the load.
    linear = re.sub(
        r'(material = "(granular|subgrade)")',
        r"\1\nstress_dependent = false",
        (folder / "plan.toml").read_text(),
    )
    plan.write_text(linear + (folder / "section.txt").read_text())
    run("import", folder / "record.csv", "--plan", plan, "--db", db)
    run("reanalyse", "--db", db, "--plan", plan, "--jobs", 1)
    run("export", tmp_path / "road.json", "--db", db)
    (survey,) = json.loads((tmp_path / "road.json").read_text(encoding="utf-8"))["surveys"]
    truth, stations = json.loads((folder / "truth.json").read_text()), survey["stations"]

    def found(name):
        return np.array([station["estimates"][name]["value"] for station in stations])

    for name, most in zip(MODULI, (0.07, 0.10, 0.03), strict=True):
        assert np.median(abs(found(name) / [each[name] for each in truth["stations"]] - 1)) <= most
    assert [each["verdict"] for each in stations] == [
        "go" if each["subgrade.modulus"] > 60e6 else "no-go" for each in truth["stations"]
    ]
    exponent = np.median(found("subgrade.load_exponent"))
    assert exponent == pytest.approx(truth["load_exponents"]["subgrade"], abs=0.05)
    device = survey["device"]
    assert [each["value"] for each in device["gains"]] == pytest.approx(truth["device"]["gains"], rel=0.02)
    assert device["delay"]["value"] == pytest.approx(truth["device"]["delay"], abs=1.5e-4)
    assert device["low_cut"]["value"] == pytest.approx(truth["device"]["low_cut"], abs=0.25)
