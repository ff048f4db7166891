"""Lots in a survey file: how they are grouped, kept up to date, printed and exported."""

import json
from dataclasses import replace

import pytest

import fieldinv
from fieldinv import Plan, Site, Store, reanalyse
from fieldinv.survey.lots import present_lot
from tests.roads import HOSTILE, LAYERS, drop, road, stored, with_a_poor_fit

RULE = {"quantity": "d0.normalised", "max": "300 um", "statistic": "percent-within"}
BY_LENGTH = Plan(lots={"length": "100 m", "accept": [RULE]})


def lots(path):
    with Store(path, "read") as store:
        return {lot.name: (len(lot.stations), lot.verdict) for lot in store.lots(1)}


@pytest.fixture
def db(tmp_path):
    return stored(tmp_path / "road.db", road(), BY_LENGTH)


def test_a_plan_with_only_rules_on_lots(db, run, tmp_path):
    assert lots(db) == {"0 to 100 m, lane R1": (4, "go"), "100 to 200 m, lane R1": (4, "no-go")}
    with Store(db) as store:
        assert [each.lot for each in store.kept_lots(1).values()] == store.lots(1)
        assert present_lot(store, 1, "metric").endswith("NO-GO on 4 stations, 0 % within, needs 90 %")
    assert "Lot 0 to 100 m, lane R1, 4 stations: GO" in run("list", "--db", db).stdout
    assert json.loads(run("list", "--db", db, "--json").stdout.splitlines()[-1])["lot_verdict"] == "no-go"
    fieldinv.export(db, tmp_path / "road.json")
    (survey,) = json.loads((tmp_path / "road.json").read_text())["surveys"]
    (rule,) = survey["lots"][0]["rules"]
    assert survey["lots"][0]["stations"] == [each["id"] for each in survey["stations"][:4]]
    assert [rule[key] for key in ("quantity", "statistic", "value", "high")] == [*[*RULE.values()][::2], 1, 1]
    assert [(row["verdict"], row["value"]) for row in fieldinv.rows(db, "lots")] == [
        ("go", 100),
        ("no-go", 0),
    ]
    fieldinv.write_report(db, tmp_path / "road.html")
    page = (tmp_path / "road.html").read_text("utf-8")
    assert page.index("<h2>Lots</h2>") < page.index("<h2>Conclusion</h2>")
    assert "The rules on lots are not met in Lot 100 to 200 m, lane R1." in page


def test_without_a_length_the_column_comes_first_then_sections_then_lanes(tmp_path):
    plan, names = Plan(lots={"accept": [RULE]}), [HOSTILE] * 3 + ["B"] * 4 + [""]
    in_sections = plan.revised(section=[{"name": "North", "to": "80 m"}])
    labelled = [
        replace(each, site=replace(each.site, lot=name))
        for each, name in zip(road(drops=1), names, strict=True)
    ]
    by_column = stored(tmp_path / "column.db", labelled, in_sections)
    assert lots(by_column) == {HOSTILE: (3, "go"), "B": (4, "no-go"), "no lot given": (1, "unsure")}
    fieldinv.write_report(by_column, tmp_path / "road.html")
    assert "<script>" not in (tmp_path / "road.html").read_text("utf-8")
    assert [*lots(stored(tmp_path / "section.db", road(), in_sections))] == ["North", "outside the sections"]
    assert [*lots(stored(tmp_path / "lane.db", road(), plan))] == ["lane R1"]


def test_a_lot_is_never_stale_and_never_drops_a_station_in_silence(db):
    first = "0 to 100 m, lane R1"
    with Store(db) as store:
        (new,) = store.add_file(
            [drop(scale=2, station="X", source="x.csv", site=Site(60.0, lane="R1"))], "North road"
        )
        assert "station X could not be judged: it has a record that is not analysed" in str(
            store.lots(1)[0].held_by
        )
    reanalyse(db, jobs=1)
    assert lots(db)[first] == (5, "no-go")
    with Store(db) as store:
        store.reject(new, "on a manhole")
        lot = store.lots(1)[0]
        assert (lot.verdict, len(lot.unjudged), lot.findings[0].text[-9:]) == ("go", 1, "station X")


def test_new_lots_replace_the_old_and_need_no_new_fit(tmp_path):
    layers = [each | {"stress_dependent": False} for each in LAYERS]
    on_layers = {"quantity": "subgrade.modulus", "min": "60 MPa", "statistic": "mean"}
    records = road([1, 1.02, 0.98, 1], drops=1)
    plan = Plan(method="static", layer=layers, lots={"accept": [on_layers]})
    path = stored(tmp_path / "road.db", [*records[:3], with_a_poor_fit(records[3])], plan)
    assert lots(path) == {"lane R1": (4, "unsure")}
    light = {"quantity": "evd", "min": "20 MPa", "statistic": "mean"}
    done = reanalyse(path, plan.revised(lots={"length": "60 m", "accept": [on_layers, light]}), jobs=1)
    assert done.redesigned == 4
    assert lots(path) == {"0 to 60 m, lane R1": (3, "go"), "60 to 120 m, lane R1": (1, "unsure")}
    reanalyse(path, plan.revised(lots=None), jobs=1)
    assert lots(path) == {}


def test_a_light_plate(tmp_path, run):
    rows = [f"{20 * n},{22.5 / evd:.4f}" for n, evd in enumerate([52, 55, 41, 44, 43, 58])]
    (tmp_path / "lwd.csv").write_text("\n".join(["chainage [m],deflection [mm]", *rows]))
    plan = Plan(
        file={"load": "7.07 kN"},
        geometry={"plate_radius": "150 mm", "offsets": ["0 mm"]},
        lots={"accept": [{"quantity": "evd", "min": "45 MPa", "statistic": "rolling-mean", "count": 3}]},
    )
    (tmp_path / "plan.toml").write_text(plan.as_toml())
    words = "invert", tmp_path / "lwd.csv", "--plan", tmp_path / "plan.toml"
    assert "add --db" in run(*words).stderr
    done = run(*words, "--db", tmp_path / "lwd.db")
    assert done.exit_code == 0
    assert "6 stations: NO-GO" in done.stdout
    assert "the worst mean of 3 in a row of evd is 42.7 MPa" in done.stdout


def test_a_table_s_lot_column_is_read_kept_and_can_be_corrected(tmp_path, run):
    table, db = tmp_path / "road.csv", tmp_path / "road.db"
    (tmp_path / "plan.toml").write_text(Plan(lots={"accept": [RULE | {"statistic": "mean"}]}).as_toml())
    for names in ("AAB", "ABB"):
        rows = [f"{25 * n},{name},40,250,150,90" for n, name in enumerate(names)]
        table.write_text("\n".join(["chainage [m],Lot,load [kN],D0 [um],D300 [um],D600 [um]", *rows]))
        run("invert", table, "--plan", tmp_path / "plan.toml", "--db", db)
        assert lots(db) == {name: (names.count(name), "go") for name in "AB"}
    fieldinv.export(db, tmp_path / "raw.zip")
    assert [each.site.lot for each in fieldinv.read(tmp_path / "raw.zip")] == ["A", "B", "B"]


def test_a_lot_names_its_worst_stations_and_a_place_that_counts_twice(tmp_path):
    records = road(drops=1)
    db = stored(tmp_path / "road.db", [*records, replace(records[0], station="again")], BY_LENGTH)
    with Store(db) as store:
        passed, failed = ([each.text for each in lot.findings] for lot in store.lots(1))
    assert passed == ["more than one test counts at station again"]
    assert [each.startswith("d0.normalised is worst at stations") for each in failed] == [True]
