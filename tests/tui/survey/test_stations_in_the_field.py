"""A station's one answer and the device's constants, while the survey is being measured."""

import json

import pytest

from fieldinv import export
from fieldinv.survey.field.unattended import run_station
from fieldinv.survey.fits import Analysis
from fieldinv.survey.outdated import device_in_force
from fieldinv.survey.update import Order, update
from tests.roads import joint_results
from tests.tui.survey.test_routes import scaled

QUICK = {"layer": {"subgrade": {"below": "same"}}}


def test_the_drops_are_fitted_once_when_they_are_all_in_even_across_a_restart(start):
    changes = {"sequence": {"seating": 0, "repeats": 1, "loads": ["25 kN", "55 kN"]}, **QUICK}
    survey = start("sim:fwd-ni", **changes)
    survey.take()
    survey.analyse()
    assert (survey.judged, survey.task) == (False, "take")
    survey.take()
    update(survey.store, survey.id, [Order(Analysis(survey.plan), [2])], drops_to_come=True)
    survey.instrument.close()
    resumed = start("sim:fwd-ni", **changes)
    assert (resumed.station, resumed.task, resumed.answer) == ("1", "analyse", None)
    assert list(run_station(resumed)) == []
    assert (resumed.judged, resumed.verdict().reason) == (True, resumed.answer.reason)
    assert "subgrade.load_exponent" in resumed.store.quantities()
    assert len(joint_results(resumed.store, 1)) == 1


def test_a_sensor_that_reads_high_is_named_corrected_and_exported(start, tmp_path):
    survey, told = start("sim:fwd-ni", sequence={"seating": 0, "repeats": 1}), []
    survey.take()
    survey.store.recalibrate(survey.id, scaled(survey, 1.08, slice(4, 5)))
    for _ in range(4):
        list(run_station(survey, told.append))
        survey.next_station()
    warnings = [each for each in told if each.startswith("Warning")]
    assert warnings
    assert all("sensor 4 has read" in each and "high" in each for each in warnings)
    assert [each.fitted_together for each in survey.store.stations()] == [True] * 4
    export(survey.store, tmp_path / "road.json")
    device = json.loads((tmp_path / "road.json").read_text(encoding="utf-8"))["surveys"][0]["device"]
    assert device["gains"][3]["value"] == pytest.approx(1.08, abs=0.025)
    assert all({"value", "low", "high"} <= device[name].keys() for name in ("delay", "low_cut"))

    survey.store.recalibrate(survey.id, scaled(survey, 1))
    assert (survey.catch_up(), device_in_force(survey.store, survey.id)) == ([], None)


def test_the_stretch_over_rock_fits_though_the_ground_rings_before_each_drop(start):
    survey = start("sim:fwd-ni", sequence={"seating": 0, "repeats": 2, "start": "175 m"})
    list(run_station(survey))
    assert survey.answer.misfit < 0.06
    assert survey.answer.quantities["stiff_layer_depth"].value == pytest.approx(2.95, rel=0.05)
