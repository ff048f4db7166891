"""Users' files of every released format must open whole, for ever. Mend the program, never the kept files."""

import gzip
import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from fieldinv import Store, invert_stored
from fieldinv._base.units import KINDS
from fieldinv.model.plan import Plan
from fieldinv.store.schema import FORMAT_VERSION
from fieldinv.survey.field.session import Session
from fieldinv.survey.outdated import device_in_force
from fieldinv.survey.plans import latest_plan
from fieldinv_tui.survey.instrument import OperatedRig
from fieldinv_tui.survey.rigs import choose_rig
from tests.roads import joint_results
from tests.season.kept_values import KEPT, record_values, result_values, set_hammer_tests_aside

RECORDS = {"version-1": 20, "version-2": 27, "version-3": 27}
"""The first 20 are alike in each version."""


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def kept(request):
    return KEPT / f"version-{request.param}.db"


@pytest.fixture
def db(kept, tmp_path):
    return shutil.copyfile(kept, tmp_path / "road.db")


def holds(found, given):
    """Equal, but for any field that a later version has added."""
    if isinstance(given, dict):
        return all(holds(found[name], value) for name, value in given.items())
    if isinstance(given, list):
        return len(found) == len(given) and all(map(holds, found, given))
    return found == given


def as_format_3(values):
    """Older formats had doubts and notes as words alone, and a fit's state among its details."""
    values["record"]["words"] = values["record"].pop("doubts")
    for result in (*values["results"], *values.get("joint_results", [])):
        result["words"] = result.pop("doubts") + result.pop("notes")
        details = result["details"]
        result["state"] = {
            "best": details.pop("fitted", {}),
            "device_evidence": details.pop("device_evidence", []),
        }
        result["state"]["ground_changes"] = details.pop("ground_changes", True)


def test_every_record_and_result_comes_back_as_it_was_given(kept, db):
    given = json.loads(gzip.decompress(kept.with_suffix(".json.gz").read_bytes()))
    given["3"]["record"]["site"] |= {"note": "Patched; crack 0.5 m to the left", "asphalt_temperature": 21.5}
    if "23" in given:
        given["23"]["record"]["site"]["chainage"] = 1052.0  # as it was corrected
    with Store(db, "read") as store:
        assert store.count() == len(given) == RECORDS[kept.stem]
        for key, values in given.items():
            if kept.stem < "version-3":
                as_format_3(values)
            assert holds(record_values(store.record(int(key))), values["record"]), key
            assert holds(list(map(result_values, store.results(int(key)))), values["results"]), key
            together = [result_values(each) for each, _ in joint_results(store, int(key)) if each.method]
            assert holds(together, values.get("joint_results", [])), key


def test_it_says_what_was_found_on_the_road(db):
    with Store(db, "read") as store:
        assert [each.test for each in store.surveys()[:6]] == [
            *("fwd", "walkaway", "spa"),
            *("fwd", "harmonic", "settlement"),
        ]
        seating, clipped, sound, rejected = list(store.entries())[:4]
        station = store.stations(quantities=["subgrade.modulus"])[0]
        assert [result.method for result in store.results(sound.id)] == ["dynamic", "static", "dynamic"]
    assert (seating.role, seating.result) == ("seating", None)
    assert (clipped.result.verdict, sound.rejected, rejected.rejected) == ("retest", None, "A lorry went by")
    assert (station.verdict, station.records, station.accepted) == ("go", 3, 1)
    assert station.estimates["subgrade.modulus"].value == pytest.approx(115e6, rel=0.15)


def test_it_knows_its_rejections_and_the_blows_of_its_stacks(db):
    with Store(db, "read") as store:
        kinds = {entry.id: entry.rejection for entry in list(store.entries())[:20] if entry.rejected}
        assert kinds == {2: "check", 4: "operator"}
        assert (store.blows(13), store.blows(16), store.blows(3)) == (list(range(5, 13)), [14, 15], [])


def test_format_2_keeps_a_restored_result_and_a_recalibration(tmp_path):
    with Store(shutil.copyfile(KEPT / "version-2.db", tmp_path / "road.db"), "read") as store:
        first, _, last = map(result_values, store.results(3))
        assert first == result_values(store.result(3)) != last
        ((recorded, now),) = store.recalibration(1).changes.items()
    assert (now.serial, now.scale / recorded.scale) == ("G-201", pytest.approx(1.01))


def test_the_newest_file_has_rows_in_every_table_that_is_in_use(tmp_path):
    newest = shutil.copyfile(KEPT / f"version-{FORMAT_VERSION}.db", tmp_path / "road.db")
    with closing(sqlite3.connect(newest)) as sqlite:
        tables = [name for (name,) in sqlite.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        empty = {name for name in tables if not sqlite.execute(f"SELECT 1 FROM {name}").fetchone()}
    assert empty <= {"drop_kinds"}


def test_format_2_keeps_a_road_its_device_its_joint_fits_and_its_corrections(tmp_path):
    with Store(shutil.copyfile(KEPT / "version-2.db", tmp_path / "road.db"), "read") as store:
        road, corrected = store.surveys()[6:]
        plan = latest_plan(store, road)
        assert store.project(road.id)["client"] == "County Roads"
        assert [plan.at(at, "").layers[0].thickness for at in (1000, 1052)] == pytest.approx([0.152, 0.155])
        assert [gain.value for gain in device_in_force(store, road.id).gains] == pytest.approx(
            [1] * 7, abs=0.02
        )
        assert [(each.chainage, each.verdict, each.fitted_together) for each in store.stations(road.id)] == [
            *((1000, "go", False), (1025, "go", False), (1052, "no-go", True))
        ]
        assert [entry.rejection for entry in store.entries(corrected.id)] == ["replaced"] * 2 + [None] * 2
        assert store.stations(corrected.id)[0].fitted_together
        assert [3, 13, 16] in [records for _, records in joint_results(store, 13)]


def test_its_plans_and_kinds_of_quantity_are_still_known(db):
    with Store(db, "read") as store:
        results = [result for entry in store.entries() for result in store.results(entry.id)]
        plans = {each.plan for each in [*results, *store.surveys()]} - {""}
        kinds = set(store.quantities().values())
    assert {Plan.from_toml(text).test for text in plans} == {each.test for each in results}
    kinds |= {axis.kind for result in results for panel in result.panels for axis in (panel.x, panel.y)}
    assert kinds <= set(KINDS)


def test_a_new_file_has_the_tables_of_an_upgraded_one(db, tmp_path):
    def schema(path):
        with Store(path) as store, store.batch():
            pass
        with closing(sqlite3.connect(path)) as sqlite:
            ours = "SELECT name, sql FROM sqlite_master WHERE tbl_name != '_sqlite_migrations'"
            applied = sqlite.execute("SELECT name FROM _sqlite_migrations").fetchall()
            return dict(sqlite.execute(ours)), applied

    assert schema(db) == schema(tmp_path / "new.db")


def test_it_is_listed_reported_and_exported_and_its_records_are_known_again(run, db, tmp_path):
    listed = [json.loads(line) for line in run("list", "--db", db, "--json").stdout.splitlines()]
    assert [line["id"] for line in listed][:9] == [2, 3, 4, 13, 16, 17, 18, 19, 20]
    for command, name in [("report", "a.html"), *(("export", f"a.{end}") for end in ("csv", "xlsx", "json"))]:
        outcome = run(command, tmp_path / name, "--db", db)
        assert outcome.exit_code == 0, outcome.stderr
    for name in ("a.html", "a.csv", "a.json"):
        assert "A lorry went by" in (tmp_path / name).read_text(encoding="utf-8")
    with Store(db) as store:
        assert store.add_file([store.record(17), store.record(18)]) == [17, 18]


def test_it_is_reanalysed_under_its_own_plan(run, kept, db, tmp_path):
    with Store(db) as store:
        before = store.result(3)
        set_hammer_tests_aside(store, [16] if kept.stem == "version-2" else [13, 16])
    (tmp_path / "plan.toml").write_text(before.plan, encoding="utf-8")
    plan = ("--plan", tmp_path / "plan.toml")
    outcome = run("reanalyse", "--db", db, *plan, "--survey", "fwd", "--again", "--jobs", 1)
    assert "Analysed 2 records" in outcome.stdout, outcome.stderr
    with Store(db, "read") as store:
        *older, after = store.results(3)
    assert result_values(before) in list(map(result_values, older))
    moduli = [each.parameters["subgrade.modulus"].value for each in (before, after)]
    assert moduli[1] == pytest.approx(moduli[0], rel=0.05)


@pytest.mark.parametrize("version", [1, 2])
def test_a_basin_by_the_old_default_is_shown_as_it_is_and_is_out_of_date(run, tmp_path, version):
    db = shutil.copyfile(KEPT / f"version-{version}.db", tmp_path / "road.db")
    with Store(db, "read") as store:
        before = store.result(17)
        assert (before.method, 17 in store.pending(Plan.from_toml(before.plan))) == ("static", True)
    assert "static" in next(line for line in run("list", "--db", db).stdout.splitlines() if " A7 " in line)
    run("reanalyse", "--db", db, "--survey", "Imported fwd", "--jobs", 1)
    with Store(db, "read") as store:
        old, new = store.results(17)
    assert (result_values(old), new.method) == (result_values(before), "peaks")


@pytest.mark.parametrize("version", [1, 2])
def test_an_earlier_releases_results_are_due_for_reanalysis_under_the_same_plan(tmp_path, version):
    with Store(shutil.copyfile(KEPT / f"version-{version}.db", tmp_path / "road.db"), "read") as store:
        for record_id in (3, 13):
            before = store.result(record_id)
            assert record_id in store.pending(Plan.from_toml(before.plan), method=before.method)


def test_its_surveys_go_on_where_they_stopped(kept, db):
    with Store(db, "survey") as store:
        drops, *lines = store.surveys()[:3]
        for line in lines:
            resumed = Session(OperatedRig(choose_rig(line.rig)), store, Plan.from_toml(line.plan), line.name)
            assert resumed.station == "2"
        set_hammer_tests_aside(store)
        with OperatedRig(choose_rig(drops.rig)) as instrument:
            survey = Session(instrument, store, Plan.from_toml(drops.plan), drops.name)
            assert (survey.station, survey.step.done, survey.step.total) == ("1", 2, 3)
            taken = survey.take()
            assert (taken.id, taken.record.drop) == (RECORDS[kept.stem] + 1, 4)
            survey.analyse()
            assert store.result(taken.id).verdict == "go"
            # A rejection by a check ends once the sensor is left out.
            invert_stored(store, 2, survey.plan.revised(geometry={"exclude": [3]}))
        assert store.stations()[0].accepted == 3
