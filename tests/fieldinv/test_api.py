"""The public names take what is natural, and refuse the rest with a `FieldinvError`."""

import copy
import json
import pickle
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

import fieldinv
from fieldinv import Basin, Channel, FieldinvError, Plan, Prior, Record, Site, Store, Traces, Uncertainty
from fieldinv.model.record import as_stored

LAYERS = [
    {"name": "Asphalt", "material": "asphalt", "thickness": "150 mm"},
    {"name": "subgrade", "material": "subgrade"},
]
GEOMETRY = {"plate_radius": "150 mm", "offsets": ["0 m", "0.3 m", "0.6 m"]}
BY_DEFLECTION = {"geometry": GEOMETRY, "accept": [{"quantity": "d0", "max": "900 um"}]}
PLAN = Plan.from_dict({"geometry": GEOMETRY, "layer": LAYERS})
PEAKS = (4e-4, 3e-4, 2e-4)
DROP = Record(Basin(PEAKS, load=40e3))
MODULI = {"Asphalt.modulus": "3 GPa", "subgrade.modulus": 80e6}
LOAD = Channel("load", "force")


def test_records_take_arrays_units_and_the_usual_words():
    basin = Basin(np.array(PEAKS), "40 kN", offsets=["0 mm", "250 mm", np.float32(0.5)])
    assert basin == Basin(PEAKS, 40e3, offsets=(0, 0.25, 0.5))
    traces = Traces([[0, 1], [0, 2]], "2 kHz", [Channel("f", "Load"), Channel(1, "displacement")])
    assert (traces.sample_rate, traces.channels) == (2e3, (Channel("f", "force"), Channel("1", "deflection")))
    record = Record(basin, "FWD", 7, np.int64(2), plate_radius="0.15 m", taken_at="2024-05-31", faults="bad")
    assert (record.test, record.station, record.plate_radius, record.faults) == ("fwd", "7", 0.15, ("bad",))
    assert record.taken_at == datetime(2024, 5, 31)
    assert Site("1.2 km", air_temperature="68 F") == Site(1200, air_temperature=20)


def test_a_plan_made_by_keywords_keeps_its_tables():
    plan = Plan(layer=LAYERS, geometry=GEOMETRY | {"exclude": np.array([2])}, window=None)
    assert [layer.name for layer in plan.revised(units="us").layers] == ["Asphalt", "subgrade"]
    assert Plan.from_toml(plan.as_toml()).as_dict() == pickle.loads(pickle.dumps(plan)).as_dict()


@pytest.mark.parametrize("thickness", ["180 mm", {"mean": "180 mm", "sd": "5 mm"}])
def test_a_layer_is_revised_by_name(thickness):
    revised = PLAN.revised(layer={"asphalt": {"thickness": thickness}})
    assert revised.as_dict()["layer"] == [LAYERS[0] | {"thickness": thickness}, LAYERS[1]]


def test_a_layers_new_value_takes_the_place_of_the_old_in_any_form():
    plan = Plan(layer=[{"name": "soil", "modulus": {"mean": "50 MPa", "sd": "5 MPa"}, "poisson": 0.4}])
    for change in ({"vs": "150 m/s"}, {"modulus": {"column": "E", "unit": "MPa"}}):
        assert plan.revised(layer={"soil": change}).as_dict()["layer"] == [
            {"name": "soil", "poisson": 0.4} | change
        ]


def test_a_prediction_takes_tables_and_units():
    expected = fieldinv.predict(PLAN, 40e3, values=MODULI).data
    assert fieldinv.predict(PLAN.as_dict(), "40 kN", values=MODULI).data == expected


def test_a_survey_goes_through_with_names_in_place_of_objects(tmp_path):
    db, plan = tmp_path / "survey.db", tmp_path / "plan.toml"
    plan.write_text(Plan(**BY_DEFLECTION).as_toml())
    with Store(db) as store:
        ids = store.add_file(DROP)
        assert store.pending(plan) == ids
    result = fieldinv.invert_stored(db, ids, str(plan))
    assert (result.id, result.verdict) == (1, "go")
    assert fieldinv.reanalyse(db, result.plan, jobs=1, progress=None).already_done == 1
    with Store(db) as store:
        store.annotate(result, air_temperature="68 F")
        assert store.record(result).site.air_temperature == 20
        assert store.stations(store.surveys()[0], "d0")[0].verdict == "go"
        assert fieldinv.export(store, tmp_path / "raw.zip", plan=BY_DEFLECTION).count == 1
        fieldinv.write_report(store, tmp_path / "report.html", system="US")
    assert fieldinv.stack_files([fieldinv.read(tmp_path / "raw.zip", plan)], plan)[0].data == DROP.data


def test_a_drop_is_judged_from_a_list_of_one_and_a_plans_name(tmp_path):
    (tmp_path / "plan.toml").write_text(Plan(**BY_DEFLECTION).as_toml())
    first = fieldinv.check(DROP.data, BY_DEFLECTION)
    result = fieldinv.invert([DROP], tmp_path / "plan.toml", earlier=first, seed=np.int64(3), progress=None)
    assert (result.verdict, json.dumps(result.seed)) == ("go", "3")
    assert "load-repeatability" in [check.name for check in result.checks]


def test_a_result_is_read_only_and_still_travels():
    result = replace(fieldinv.check(DROP, Plan(**BY_DEFLECTION)), details={"window": [0, 1]})
    for each in (result, pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert json.dumps(each.as_json()) == json.dumps(result.as_json())
        assert json.dumps(each.details) == '{"window": [0, 1]}'
        for mapping in (each.parameters, each.quantities, each.details, each.draws, DROP.columns):
            with pytest.raises(TypeError):
                mapping["d0"] = 0
            with pytest.raises(TypeError):
                mapping.clear()


def test_a_contradictory_basin_that_was_stored_opens_and_gets_no_verdict(tmp_path):
    with as_stored():
        record = Record(Basin(PEAKS, 40e3, offsets=(0, 0.3, 0.6, 0.9, 1.2)))
    with Store(tmp_path / "old.db") as store:
        assert store.record(store.add(record)).data == record.data
        with pytest.raises(FieldinvError, match="3 deflections but 5 offsets"):
            fieldinv.invert_stored(store, 1, BY_DEFLECTION)
        fieldinv.export(store, tmp_path / "raw.zip")
    assert fieldinv.read(tmp_path / "raw.zip")[0].data == record.data


MISTAKES = {
    "3 deflections but 5 offsets": lambda: Basin(PEAKS, 40e3, offsets=range(5)),
    "offset that is not": lambda: Basin(PEAKS, 40e3, offsets=[0, np.nan, 1]),
    "deflections: expected a list": lambda: Basin(4e-4),
    "deflections: expected a number": lambda: Basin(np.ones((2, 3))),
    "load: expected a unit of force": lambda: Basin(PEAKS, "40 mm"),
    "measures: expected one of": lambda: Channel("d1", "strain"),
    "delay: expected a finite": lambda: Channel("d1", "velocity", delay=np.nan),
    "samples: expected real": lambda: Traces([[0, 1], [0]], 1e3, [LOAD, LOAD]),
    "channels: expected a Channel": lambda: Traces([[0, 1]], 1e3, ["load"]),
    "sample_rate: expected": lambda: Traces([[0, 1]], None, [LOAD]),
    "data: expected": lambda: Record(PEAKS),
    "test: expected": lambda: replace(DROP, test="lwd"),
    "site: expected": lambda: replace(DROP, site="A1"),
    "plate radius is 150 m": lambda: fieldinv.check(replace(DROP, plate_radius=150)),
    "did you mean 'layer'": lambda: Plan(layers=LAYERS),
    "tables: expected": lambda: Plan.from_dict("plan.toml"),
    "text: expected": lambda: Plan.from_toml(None),
    "did you mean 'asphalt'": lambda: PLAN.revised(layer={"asfalt": {}}),
    "accept: expected a list": lambda: Plan(**BY_DEFLECTION).revised(accept={"max": "1 mm"}),
    "units: expected text": lambda: PLAN.revised(units=object()),
    "path: expected": lambda: fieldinv.load_plan(None),
    "plan: expected": lambda: fieldinv.read("record.csv", 3),
    "load: expected real": lambda: fieldinv.predict(PLAN, None),
    "values: expected": lambda: fieldinv.predict(PLAN, 40e3, values=[1, 2]),
    "which `fieldinv.read` makes": lambda: fieldinv.stack_files(["a.sg2"]),
    "expected one Record, got 2": lambda: fieldinv.invert([DROP, DROP], PLAN),
    "earlier: expected": lambda: fieldinv.check(DROP, earlier=[DROP]),
    "progress: expected": lambda: fieldinv.invert(DROP, PLAN, progress=True),
    "result: expected": lambda: fieldinv.save_figure(DROP, "a.png"),
    "system: expected": lambda: fieldinv.export("a.db", "a.csv", system="imperial"),
    "jobs: expected": lambda: fieldinv.reanalyse("a.db", PLAN, jobs=-1),
    "seed: expected": lambda: fieldinv.invert_stored("a.db", 1, PLAN, seed=1.5),
    "scale: expected": lambda: fieldinv.Calibration("rig", [fieldinv.Sensor("A", "velocity", 0)]),
}
WORDS = np.array(["auto", "anneal"])
MISTAKES |= {
    "a fwd test has": lambda: fieldinv.invert(DROP, PLAN, method=WORDS),
    "a search among": lambda: fieldinv.invert(DROP, PLAN, search=WORDS),
    "format: expected": lambda: fieldinv.export("a.db", "a.csv", format=WORDS),
    "a detail among": lambda: fieldinv.write_report("a.db", "a.html", detail=WORDS),
    "title: expected": lambda: fieldinv.write_report("a.db", "a.html", title=WORDS),
    "again: expected": lambda: fieldinv.reanalyse("a.db", PLAN, again=WORDS),
    "a table among": lambda: fieldinv.rows("a.db", WORDS),
    "gaussian prior": lambda: Prior(1, 2, WORDS),
}
OF_SAMPLERS = {
    "forward: expected": lambda: fieldinv.infer(lambda b: b, {"a": (0, 1)}, 0.5, 0.1),
    "data: expected": lambda: fieldinv.infer(lambda a: a, {"a": (0, 1)}, "half", 0.1),
    "expected a search": lambda: fieldinv.infer(lambda a: a, {"a": (0, 1)}, 0.5, 0.1, search="best"),
    "low: expected": lambda: Prior(None, 1),
    "standard: expected": lambda: Uncertainty([1, 2]),
    "records: expected": lambda: fieldinv.noise_covariance([[1, 2], [1]]),
}


@pytest.mark.parametrize("words", MISTAKES | OF_SAMPLERS)
def test_a_mistake_is_named(words):
    with pytest.raises(FieldinvError, match=words) as caught:
        (MISTAKES | OF_SAMPLERS)[words]()
    assert words in MISTAKES or isinstance(caught.value, ValueError)


def test_the_store_names_a_mistake_and_stores_nothing_of_it(tmp_path):
    with Store(tmp_path / "survey.db") as store:
        store.add([DROP])
        for words, mistake in {
            "expected one Record, got 2": lambda: store.add([DROP, DROP]),
            "records: expected": lambda: store.add_file([DROP, PEAKS]),
            "id: expected": lambda: store.stations("High Street"),
            "result: expected": lambda: store.add_result(1, {}),
            "with a reason": lambda: store.reject(1, None),
            "test: expected": lambda: store.survey("a", "lwd"),
            "index: expected": lambda: store.restore(1, "last"),
        }.items():
            with pytest.raises(FieldinvError, match=words):
                mistake()
        assert (store.count(), len(store.surveys())) == (1, 1)


def test_every_public_name_is_there():
    assert [getattr(fieldinv, name).__name__ for name in fieldinv.__all__] == fieldinv.__all__
