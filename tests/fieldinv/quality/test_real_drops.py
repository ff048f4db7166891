"""The checks on records that our forward model did not make."""

import pytest

from fieldinv.analysis.pipeline import check
from fieldinv.io.readers import read
from fieldinv.model.plan import load_plan


def blamed(result, name=None):
    failed = [one for one in result.checks if one.status == "fail" and name in (None, one.name)]
    return {sensor for one in failed for sensor in one.sensors}


@pytest.mark.parametrize("name", ["hysteretic", "deep", "rock", "thickness", "viscoelastic"])
def test_the_computed_cases_at_most_ring(cases, name):
    plan = load_plan(cases / f"fwd-{name}/plan.toml")
    (record,) = read(cases / f"fwd-{name}/record.csv", plan)
    assert {one.name for one in check(record, plan).checks if one.status != "pass"} <= {"roll-off"}


def test_the_real_drop_rings_and_keeps_its_published_peaks(reference):
    plan = load_plan(reference / "data/viscowave/plan.toml")
    result = check(read(reference / "data/viscowave/Sample_1.csv", plan)[0], plan)
    assert {one.name: one.status for one in result.checks if one.status != "pass"} == {"roll-off": "warn"}
    assert result.load / 4.448222 == pytest.approx(8961, abs=1)
    # The published peaks are the highest samples, noise included.
    mils = [peak / 25.4e-6 for peak in result.deflections]
    assert mils == pytest.approx([8.12, 7.37, 7.00, 6.29, 5.64, 4.39, 3.36, 2.53], rel=0.005)


@pytest.mark.parametrize("name", ["JILS_Sample.THY", "JILS_Sample.DAT"])
def test_the_jils_fault_fails_and_the_other_stations_do_not(reference, name):
    for result in map(check, read(reference / "data/jils" / name)):
        if int(result.station) <= 3:
            assert {7, 8} <= blamed(result) <= {6, 7, 8, 9}
        else:
            assert not result.failed


def test_the_runaway_centre_at_emerainville_is_named(reference):
    results = [check(record) for record in read(reference / "data/rincent/heavydyn_emerainville_raw.prjz")]
    assert [3 in blamed(result, "drift") for result in results if result.station == "1"] == [True] * 3


@pytest.mark.parametrize("name", ["PV01.F25", "PV01-sweco.fwd"])
def test_the_dead_sensor_in_pv01_is_named_alone(reference, name):
    for result in map(check, read(reference / "data/rincent" / name)):
        assert blamed(result) == blamed(result, "dead") == {2}


def test_chelles_gives_the_stored_peaks_and_no_retest(reference):
    records = read(reference / "data/rincent/heavydyn_chelles_raw.prjz")
    for record in records:
        result = check(record)
        assert result.deflections == getattr(record.data, "stated", record.data).deflections
        assert not result.failed


@pytest.mark.parametrize("name", ["alva_dtu_basin", "ctmetwg_set1", "four_layer_a"])
def test_published_basins_do_not_fail(reference, name):
    plan = load_plan(reference / f"data/basins/{name}.toml")
    assert not any(check(record, plan).failed for record in read(reference / f"data/basins/{name}.csv", plan))
