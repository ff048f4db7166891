"""`fieldinv chainage`."""

from dataclasses import replace

import numpy as np
import pytest

from fieldinv import Store
from fieldinv.survey.chainages import turning_point
from tests.roads import BY_DEFLECTION, out_and_back, road, stored


def places(db):
    with Store(db, "read") as store:
        return [(each.chainage, each.lane) for each in store.stations()]


def test_a_run_is_folded_where_its_positions_turn_and_nothing_is_fitted_again(run, tmp_path):
    db = stored(tmp_path / "s.db", out_and_back())
    recorded = places(db)
    said = run("chainage", "--db", db, "--fold", "--shift", "1+000 m").stdout
    assert said == "lane R1 out: 7 stations, 1000 to 1150 m\nlane R1 back: 6 stations, 1010 to 1135 m\n"
    with Store(db, "read") as store:
        assert {len(store.results(each.id)) for each in store.entries()} == {1}
        assert {each.verdict for each in store.stations()} == {"go"}
    assert "no turn" in run("chainage", "--db", db, "--fold").stderr
    run("chainage", "--db", db, "--reset")
    assert places(db) == recorded


def test_reversing_moves_stations_under_other_rules_and_they_are_judged_by_those(run, tmp_path):
    strict = {"from": "60 m", "accept": [{"quantity": "d0.normalised", "max": "100 um"}]}
    db = stored(tmp_path / "s.db", road([1] * 4, drops=1), BY_DEFLECTION.revised(section=[strict]))
    run("chainage", "--db", db, "--reverse")
    with Store(db, "read") as store:
        found = [(each.chainage, each.verdict) for each in store.stations()]
    assert found == [(75, "no-go"), (50, "go"), (25, "go"), (0, "go")]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ((), "give --fold"),
        (("--shift", "100"), "a unit of length"),
        (("--turn", "5 km"), "between the first station and the last"),
        (("--fold",), "no turn"),
        (("--reverse", "--file", "other.csv"), "no station is from other.csv"),
    ],
)
def test_a_mistake_changes_nothing(run, tmp_path, options, said):
    db = stored(tmp_path / "s.db", road(drops=1), plan=None)
    before, done = places(db), run("chainage", "--db", db, *options)
    assert done.exit_code
    assert said in done.stderr
    assert places(db) == before


def test_a_corrected_file_keeps_the_fold(run, tmp_path):
    table, db = tmp_path / "road.csv", tmp_path / "s.db"
    rows = [f"{n},{100 * n},40,{400 + n},{200 + n},{100 + n}" for n in range(4)]
    text = "\n".join(["station,chainage [m],load [kN],d0 [um],d300 [um],d900 [um]", *rows])
    table.write_text(text)
    run("import", table, "--db", db)
    run("chainage", "--db", db, "--turn", "175 m")
    table.write_text(text.replace("403", "430"))
    assert "Replaced 1" in run("import", table, "--db", db, "--replace").stdout
    assert places(db) == [(0, "out"), (100, "out"), (150, "back"), (50, "back")]


def test_a_straight_road_a_ring_and_a_standing_trailer_have_no_turn(tmp_path):
    with Store(stored(tmp_path / "s.db", road([1] * 24, drops=1), plan=None), "read") as store:
        stations = store.stations()
    rng = np.random.default_rng(0)
    for points in (100 * np.exp(np.arange(24) / 4 * 1j), rng.normal(0, 4, (24, 2)) @ [1, 1j]):
        pairs = zip(stations, points / 111195, strict=True)
        assert (
            turning_point([replace(each, longitude=at.real, latitude=at.imag) for each, at in pairs]) is None
        )
    assert turning_point(stations) is None


def test_chelles_is_one_kilometre_of_road(run, reference, tmp_path):
    path, db = reference / "data/rincent/heavydyn_chelles_raw.prjz", tmp_path / "s.db"
    assert "chainage --fold" in run("import", path, "--db", db).stdout
    run("chainage", "--db", db, "--fold")
    found = places(db)
    assert np.ptp([at for at, _ in found]) == pytest.approx(980, abs=10)
    assert found[24] == (pytest.approx(found[4][0], abs=5), "back")  # their positions are 3 m apart
