"""What a large survey does to save memory and time changes no answer."""

import pytest

import fieldinv
from fieldinv import FieldinvError, Plan, Store
from fieldinv.survey import large
from tests.roads import LAYERS, road, stored, with_a_poor_fit


def test_a_survey_too_large_to_hold_is_exported_alike(tmp_path, monkeypatch):
    records = road([1, 1.1, 2]) + [with_a_poor_fit(each) for each in road([1] * 4, drops=1)[3:]]
    db = stored(tmp_path / "s.db", records, Plan(layer=LAYERS, method="static", design={"traffic": 5e6}))

    def exported():
        fieldinv.export(db, tmp_path / "a.json")
        return (tmp_path / "a.json").read_text("utf-8"), fieldinv.rows(db), fieldinv.rows(db, "stations")

    held = exported()
    assert [row["poor fit"] for row in held[2]] == [False, False, False, True]
    monkeypatch.setattr("fieldinv.survey.road.road._MOST_HELD", 1)
    monkeypatch.setattr(large, "_IN_MEMORY", 1)
    assert exported() == held


def test_a_spool_comes_back_from_the_disk_or_says_that_it_has_no_room(monkeypatch, tmp_path):
    monkeypatch.setattr(large, "_IN_MEMORY", 1)
    spool = large.Spool(records := road())
    assert [each.site for each in (*spool, *spool)] == [each.site for each in records * 2]
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "gone"))
    with pytest.raises(FieldinvError, match="temporary folder cannot be written"):
        large.Spool(records)


def test_the_work_for_one_station_does_not_grow_with_the_road(tmp_path):
    def steps(stations):
        counted = []
        with Store(stored(tmp_path / f"{stations}.db", road([1] * stations), plan=None)) as store:
            store._connection._sqlite.set_progress_handler(lambda: counted.append(1), 1)
            store.link_tested_together(1)
            store.station(1, ["d0"])
            store.drops(1)
        return len(counted)

    assert steps(100) < 1.1 * steps(10)
