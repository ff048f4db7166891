"""The files in tests/inputs/design, each of which once got a wrong life or verdict."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from fieldinv import Store, export, invert, load_plan, read, reanalyse, write_report
from fieldinv.analysis.indices import layered
from fieldinv.survey.road.road import Road
from tests.roads import stored

INPUTS = Path(__file__).parents[3] / "inputs" / "design"


def results(file, plan=None, method=None, **changes):
    plan = load_plan(INPUTS / f"{plan or file}.toml").revised(**changes)
    return [invert(record, plan, method=method) for record in read(INPUTS / f"{file}.csv", plan)]


def kinds(result):
    return {each.kind for each in result.findings}


def test_a_cemented_base_cracks_and_a_method_with_no_law_for_it_gives_no_life():
    (result,) = results("cemented", method="peaks")
    strain = result.quantities["cemented_strain"]
    assert result.verdict == "no-go"
    assert strain.low < 141e-6 < strain.high
    assert result.details["design"]["cracks_after"] < 13000
    (result,) = results("cemented", design={"method": "shell"})
    assert (result.verdict, result.estimate("remaining_life")) == ("unsure", None)
    assert "ctb is cemented" in result.reason


@pytest.fixture(scope="module")
def over_rock():
    return results("rock-histories", "rock")[0]


def test_over_rock_the_design_rests_on_the_real_moduli(over_rock):
    life, overlay = over_rock.quantities["remaining_life"], over_rock.quantities["overlay"]
    assert over_rock.verdict == "no-go"
    assert life.low < 34500 < life.high
    assert overlay.low < 0.042 < overlay.high
    moduli = [each["modulus"] for each in over_rock.details["design"]["layers"]]
    assert moduli == pytest.approx([3000e6, 200e6, 35e6], rel=0.06)
    assert over_rock.details["static"]["misfit"] < 0.03


def assert_the_true_design_over_rock(result):
    assert result.quantities["remaining_life"].value == pytest.approx(34500, rel=0.1)
    assert result.quantities["overlay"].value == pytest.approx(0.042, abs=0.003)


@pytest.mark.xfail(strict=True, reason="the road is linear, and its stress-dependent fit strains 3 % more")
def test_over_rock_the_presets_give_the_true_life(over_rock):
    assert_the_true_design_over_rock(over_rock)


def test_over_rock_linear_layers_give_the_true_life():
    linear = {name: {"stress_dependent": False} for name in ("base", "subgrade")}
    assert_the_true_design_over_rock(results("rock-histories", "rock", layer=linear)[0])


def test_the_conventional_fit_finds_a_stiff_layer_only_where_a_half_space_will_not_do():
    found = results("rock-basins", "rock", "static")
    assert [bool(each.estimate("subgrade.thickness")) for each in found] == [True, True, False, False]
    assert not any(each.fits_poorly or each.verdict == "go" for each in found)
    assert found[1].quantities["remaining_life"].value == pytest.approx(34500, rel=0.1)
    assert found[1].details["design"]["layers"][-1]["thickness"] == pytest.approx(
        found[1].estimate("subgrade.thickness").value
    )


def test_a_temperature_counts_without_a_latitude():
    (new,), (worn,) = results("new-warm", "no-latitude"), results("worn-cold", "no-latitude")
    lives = [each.quantities["remaining_life"].value for each in (new, worn)]
    assert lives == pytest.approx([285e3, 250e3], rel=0.05)
    assert lives[0] > lives[1]
    assert (new.verdict, worn.verdict) == ("unsure", "unsure")


def test_a_cold_test_is_corrected_along_its_own_master_curve():
    (result,) = results("cold")
    assert result.quantities["asphalt.corrected_modulus"].value == pytest.approx(11403e6, rel=0.05)
    assert result.verdict != "no-go"


def test_70_degrees_is_held():
    rule = [{"quantity": "remaining_life", "min": 1e5}]
    (result,) = results("hot", accept=rule)
    assert (result.verdict, result.held_by.kind) == ("unsure", "too-hot")
    assert "°F" in result.reason
    assert results("hot", accept=rule, checks={"off": ["too-hot"]})[0].verdict == "go"


def test_no_treatment_rests_on_a_void_design_though_the_plan_has_no_rule(run, tmp_path):
    plan = load_plan(INPUTS / "hot.toml")
    db = stored(tmp_path / "s.db", read(INPUTS / "hot.csv", plan), plan)
    printed = run("sections", "--db", db).stdout
    assert printed.splitlines()[3].split() == ["1", "0", "of", "1", "-", "-", "-"]
    write_report(db, tmp_path / "s.html")
    export(db, tmp_path / "s.csv", table="stations")
    for text in (printed, *((tmp_path / name).read_text("utf-8") for name in ("s.html", "s.csv"))):
        assert "the pavement is at 70.0 °C" in text
        assert "asphalt overlay of" not in text


@pytest.mark.parametrize(("file", "asphalt"), [("cemented", 60), ("hot", 150)])
def test_milling_below_the_asphalt_gives_no_inlay(tmp_path, file, asphalt):
    plan = load_plan(INPUTS / f"{file}.toml").revised(method="static", checks={"off": ["too-hot"]})
    for mill in (asphalt, asphalt + 40):
        milled = plan.revised(design={"mill": f"{mill} mm"})
        db = stored(tmp_path / f"{mill}.db", read(INPUTS / f"{file}.csv", plan), milled)
        write_report(db, db.with_suffix(".html"))
        text = db.with_suffix(".html").read_text("utf-8")
        assert ("is milled off" in text) == ("Mill and inlay" in text) == (mill == asphalt)
        assert (f"No inlay is given: milling {mill} mm would cut below" in text) == (mill > asphalt)


def test_a_seal_has_no_fatigue_life():
    layers = ({"seal": {"modulus": f"{modulus} MPa"}} for modulus in (1500, 9790))
    for (result,) in (results("seal", method="static", layer=each) for each in layers):
        assert result.details["design"]["governs"] == "rutting"
        assert result.verdict == "go"


def test_a_seal_is_reported_as_assumed(tmp_path):
    plan = load_plan(INPUTS / "seal.toml")
    db = stored(tmp_path / "s.db", read(INPUTS / "seal.csv", plan), plan)
    write_report(db, tmp_path / "r.html")
    html = (tmp_path / "r.html").read_text("utf-8")
    assert all(each in html for each in ("assumed, about 3500 MPa", "20 mm, 0.35, assumed", ">rutting<"))
    assert "Seal modulus" not in html
    assert "needs no overlay. But the test allows a need of up to" in html


def test_asphalt_that_hardly_bends_over_a_cemented_base_has_no_strain_factor_for_when_that_cracks():
    uniform = {"asphalt_strain": np.array([-50e-6, 2e-6, 200e-6])}
    fit = SimpleNamespace(strain_shifts=np.full((3, 2, 2), -0.3))
    found = layered._as_stressed(uniform, fit, SimpleNamespace(plan=load_plan(INPUTS / "cemented.toml")))
    assert found["asphalt_strain_factor"] == pytest.approx(
        [1, 1, found["asphalt_strain"][2] / 200e-6], abs=0.02
    )
    assert found["asphalt_strain_factor"][2] < 0.8


@pytest.mark.parametrize(("least", "verdict"), [(80, "unsure"), (300, "unsure"), (65, "go")])
def test_evd_is_sure_only_as_far_as_its_formula_holds(least, verdict):
    (result,) = results("stiff-lwd", accept=[{"quantity": "evd", "min": f"{least} MPa"}])
    assert result.verdict == verdict
    assert result.quantities["evd"].low == pytest.approx(70e6, rel=0.01)
    assert "too-stiff" in kinds(result)


def joints(tmp_path, records=None, **changes):
    plan = load_plan(INPUTS / "joints.toml").revised(method="static", **changes)
    with Store(db := tmp_path / "joints.db") as store:
        store.add_file(records or read(INPUTS / "joints.csv", plan))
    reanalyse(db, plan, jobs=1)
    return db, plan


def test_each_kind_of_drop_is_judged_only_by_what_it_measures(tmp_path):
    rules = [
        *load_plan(INPUTS / "joints.toml").as_dict()["accept"],
        {"quantity": "k_value", "min": "20 MPa/m"},
    ]
    db, plan = joints(tmp_path, accept=rules)
    with Store(db, "read") as store:
        assert [each.verdict for each in store.stations()] == ["go", "go", "go", "no-go", "go", "go"]
        middle, joint = store.result(9), store.result(12)
    assert [rule.quantity for rule in middle.rules] == ["k_value"]
    assert "slab.modulus" in middle.parameters
    assert "load_transfer" not in middle.quantities
    assert (joint.method, [rule.quantity for rule in joint.rules]) == (
        None,
        ["load_transfer", "void_intercept"],
    )
    assert joint.quantities["load_transfer"].value == pytest.approx(0.45 * 117 / 108, rel=2e-3)
    assert joint.quantities["void_intercept"].value == pytest.approx(90e-6, rel=0.01)
    assert reanalyse(db, plan, jobs=1).already_done == 18
    write_report(db, tmp_path / "r.html")
    table = (tmp_path / "r.html").read_text().partition("<h3>Joints</h3>")[2].partition("</table>")[0]
    assert all(each in table for each in ("S1-joint", "S2-joint", "48.7", "1.08", "89.9"))
    assert "S2-mid" not in table


def test_joints_are_not_counted_or_averaged_with_the_slabs(tmp_path):
    db, _ = joints(tmp_path)
    write_report(db, tmp_path / "r.html")
    assert "It is met at 2 of the 3 stations judged" in (tmp_path / "r.html").read_text("utf-8")
    with Store(db, "read") as store:
        road = Road(store, store.surveys()[0])
        slabs = [each.estimates["d0.normalised"].value for each in road.stations[::2]]
        assert [each.value for section in road.sections for each in section.values("d0.normalised")] == slabs


def test_a_joint_follows_the_mid_slab_drops_that_give_its_bending_factor(tmp_path):
    db, plan = joints(tmp_path, read(INPUTS / "joints.csv")[6:12])
    with Store(db) as store:
        for record_id in (1, 2, 3):
            store.reject(record_id, "on a crack")
        assert store.result(6).quantities["load_transfer"].value == pytest.approx(0.45, rel=2e-3)
        store.accept(1)
        assert store.result(6).quantities["load_transfer"].value == pytest.approx(0.45 * 117 / 108, rel=2e-3)
        assert not store.pending(plan)
        store.annotate(1, drop_kind="corner")
        assert store.pending(plan) == [1, 4, 5, 6]


@pytest.mark.parametrize("name", ["records.csv", "raw.zip"])
def test_kinds_come_back_from_an_export(tmp_path, name):
    db, _ = joints(tmp_path)
    export(db, tmp_path / name, **({"table": "records"} if name.endswith("csv") else {}))
    assert [each.site.drop_kind for each in read(tmp_path / name)][2:4] == ["mid-slab", "joint"]


def test_a_kind_may_come_from_the_plan_or_be_keyed_in_later(tmp_path):
    records = [replace(each, site=replace(each.site, drop_kind="")) for each in read(INPUTS / "joints.csv")]
    db, plan = joints(tmp_path, records[6:12], indices={"drop_kind": "joint"})
    with Store(db) as store:
        assert [each.verdict for each in store.stations()] == ["go", "no-go"]
        for record_id in (1, 2, 3):
            store.annotate(record_id, drop_kind="mid-slab")
    assert reanalyse(db, plan, jobs=1).analysed == 6  # the joint now has a bending factor too
    with Store(db, "read") as store:
        assert [each.verdict for each in store.stations()] == [None, "no-go"]


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("Test type", ["Mid-slab", "Joint", "CORNER", "edge"], ["mid-slab", "joint", "corner", ""]),
        ("location", ["centre", "approach", "leave"], ["mid-slab", "joint", "joint"]),
        ("position", ["left", "centre"], ["", ""]),
        ("location", ["NE corner", "centre"], ["", ""]),
        ("remarks", ["sound", "joint"], ["", ""]),
    ],
)
def test_a_column_of_kinds_parts_a_slabs_drops_into_stations(tmp_path, heading, cells, expected):
    rows = [f"{7 if expected[0] else number},{cell},40,200,150" for number, cell in enumerate(cells)]
    (path := tmp_path / "t.csv").write_text(
        "\n".join([f"station,{heading},load [kN],D0 [um],D300 [um]", *rows])
    )
    records = read(path)
    assert [each.site.drop_kind for each in records] == expected
    assert len({each.station for each in records}) == len(cells)


def test_a_kind_of_drop_excuses_no_rule_where_the_plan_has_no_concrete():
    record = read(INPUTS / "joints.csv")[3]
    result = invert(record, {"accept": [{"quantity": "sci", "max": "10 um"}]})
    assert (record.site.drop_kind, result.verdict) == ("joint", "no-go")
