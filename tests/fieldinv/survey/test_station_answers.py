"""A station's drops fitted together are its one answer, by every route, and never outlive those drops."""

import json
import shutil

import pytest

import fieldinv
from fieldinv import Store, invert_stored, reanalyse
from fieldinv._base.errors import AnalysisError, Cancelled
from fieldinv.analysis.station import fit_station
from fieldinv.model.plan import Plan
from fieldinv.survey import outdated
from fieldinv.survey.batch import Batch
from fieldinv.survey.fits import StationFit
from fieldinv.survey.judging import changing
from tests.roads import BY_DEFLECTION, LAYERS, MICRONS, OFFSETS, answers, drop, joint_results, road, stored
from tests.season.kept_values import KEPT, set_hammer_tests_aside

MODULUS = "subgrade.modulus"
PLAN = Plan.from_dict(
    {
        "method": "static",
        "layer": [*LAYERS[:-1], LAYERS[-1] | {"below": "same"}],
        "accept": [{"quantity": MODULUS, "min": "100 MPa"}],
    }
)


@pytest.fixture
def fits(monkeypatch):
    """The ids of the drops in each fit of a station."""
    made = []

    def counted(drops, *arguments, **options):
        made.append([result.id for _, result in drops])
        return fit_station(drops, *arguments, **options)

    monkeypatch.setattr("fieldinv.analysis.station.fit_station", counted)
    return made


@pytest.fixture
def db(tmp_path):
    return stored(tmp_path / "s.db", road([1], drops=3), PLAN)


ROUTES = {
    "reanalyse": lambda db, _: reanalyse(db, PLAN, jobs=1),
    "invert_stored": lambda db, records: [invert_stored(db, n + 1, PLAN) for n in range(len(records))],
    "invert --db": lambda db, records: Batch(lambda *_: records, PLAN, inverting=True, db=db).run([db], bool),
}


@pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)
def test_each_station_is_fitted_once_and_that_is_its_answer(tmp_path, fits, route):
    records = road([1, 3], drops=3)
    db = stored(tmp_path / "s.db", records, plan=None)
    route(db, records)
    assert fits == [[1, 2, 3], [4, 5, 6]]
    with Store(db, "read") as store:
        stations = store.stations(quantities=[MODULUS, "d0"])
        assert [(each.verdict, each.fitted_together) for each in stations] == [("go", True), ("no-go", True)]
        for station in stations:
            answer = store.station_result(station)
            assert (station.reason, station.probability) == (answer.reason, answer.probability)
            assert station.estimates[MODULUS] == answer.parameters[MODULUS]
        assert joint_results(store, 2)[0][1] == [1, 2, 3]
    assert not reanalyse(db, PLAN, jobs=1).stations


CHANGES = {
    "rejected": lambda store: store.write_decision(2, "operator", "a lorry passed"),
    "added": lambda store: store.add_file(road([1], drops=4)),
    "analysed again": lambda store: store.write_result(2, store.result(2), None, None),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_an_answer_whose_drops_have_changed_is_no_go_ahead(db, change):
    with Store(db) as store:
        change(store)
        station = store.station(1)
        assert (station.verdict, station.fitted_together, store.station_result(1)) == ("unsure", False, None)
        assert store.entry(1).station_verdict == "unsure"
        assert reanalyse(store, PLAN, jobs=1).stations == {"go": 1}
        assert store.station(1).verdict == "go"


@pytest.mark.parametrize(
    ("plan", "scales", "said"),
    [
        (PLAN, [1] * 4 + [3], "drops 1 and 5 differ by 67 %"),
        (
            PLAN.revised(accept=[{"quantity": "d0", "max": "320 um"}]),
            [1] * 24 + [1.25],
            "drops 1 and 25 disagree",
        ),
        (BY_DEFLECTION, [1] * 24 + [3], "the drops disagree"),
    ],
    ids=["unlike basins", "unlike verdicts", "averaged"],
)
def test_many_sound_drops_do_not_outvote_one_that_fails(tmp_path, plan, scales, said):
    records = [drop(scale=scale, station="1", drop=number) for number, scale in enumerate(scales, 1)]
    with fieldinv.Store(stored(tmp_path / "s.db", records, plan)) as store:
        assert store.station(1).verdict == "unsure"
        assert said in store.station(1).reason
        store.reject(len(records), "another lane's")
        assert store.station(1).verdict == "go"


def test_drops_by_rigs_with_different_sensors_are_fitted_together(tmp_path):
    records = [drop(station="1", drop=1), drop(MICRONS[:7], OFFSETS[:7], station="1", drop=2)]
    with Store(stored(tmp_path / "s.db", records, PLAN)) as store:
        assert (store.station(1).verdict, store.station(1).fitted_together) == ("go", True)


def test_a_drop_that_changes_during_the_fit_leaves_the_station_unsure(db):
    with Store(db) as store:
        store.write_decision(1, "operator", "a lorry passed")
        fit = StationFit.load(store, store.drops(1), is_worthwhile=True)
        store.write_decision(2, "operator", "and another")
        with changing(store):
            store.add_joint_result(fit.solve(), fit.inputs, fit.basis)
        assert store.station(1).verdict == "unsure"


def test_a_script_s_decisions_fit_the_station_again_once_a_batch(tmp_path, fits):
    db = stored(tmp_path / "s.db", road([1], drops=4), PLAN)
    with fieldinv.Store(db) as store:
        with store.batch():
            store.reject(1, "a lorry passed")
            store.reject(2, "and another")
        assert (store.station(1).verdict, fits[1:]) == ("go", [[3, 4]])
        store.reject(3, "a third")
        assert (store.station(1).verdict, store.station_result(1)) == ("go", None)  # a lone drop is its own
        with store.batch():
            for record_id in (1, 2, 3):
                store.accept(record_id)
        assert store.station(1).fitted_together
        assert len(fits) == 2, "the first answer holds again"


def test_the_reject_command_says_the_new_answer(run, db):
    assert "is now GO" in run("reject", 2, "--db", db, "--reason", "a lorry passed").stdout


def test_drops_under_different_plans_are_averaged(db):
    with Store(db) as store:
        invert_stored(store, 1, PLAN.revised(geometry={"exclude": [3]}))
        station = store.station(1, [MODULUS])
        mean = sum(store.result(n).parameters[MODULUS].value for n in (1, 2, 3)) / 3
    assert (station.verdict, station.fitted_together) == ("go", False)
    assert station.estimates[MODULUS].value == pytest.approx(mean)


def test_other_units_on_the_screen_do_not_part_the_drops(db):
    invert_stored(db, 3, PLAN.revised(units="us"))
    assert "ksi" in answers(db)[0]["reason"]


def test_a_station_that_cannot_be_fitted_is_averaged_and_not_tried_again(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise AnalysisError("no model fits")

    monkeypatch.setattr("fieldinv.analysis.station.fit_station", refuse)
    with Store(stored(tmp_path / "s.db", road([1]), PLAN)) as store:
        assert (store.station(1).verdict, outdated.needs_fit(store.drops(1), None)) == ("go", False)
        assert "no model fits" in joint_results(store, 1)[0][0].notes[0]


def test_a_new_design_needs_no_new_fit_of_the_station(db, fits):
    design = {"method": "asphalt-institute", "traffic": 5e6}
    assert reanalyse(db, PLAN.revised(design=design), jobs=1).redesigned == 3
    assert "design" in answers(db)[0]["details"]
    assert fits == []


def test_format_1_keeps_its_averages_until_it_is_reanalysed(tmp_path):
    with fieldinv.Store(shutil.copyfile(KEPT / "version-1.db", tmp_path / "road.db")) as store:
        before = store.station(1, [MODULUS])
        store.accept(4)
        store.reject(4, "A lorry went by")
        assert store.station(1, [MODULUS]) == before
        store.accept(4)
        set_hammer_tests_aside(store)
        plan = Plan.from_toml(store.result(3).plan).revised(method="static")
        reanalyse(store, plan, survey=store.surveys()[0].name, jobs=1)
        assert store.station(1).fitted_together


@pytest.mark.parametrize("stage", ["Analysing", "Estimating the device", "Fitting stations"])
def test_a_reanalysis_stopped_in_any_pass_resumes_to_the_same_answers(tmp_path, stage):
    def stop(now, fraction):
        if now == stage and (fraction > 0.3 or stage == "Estimating the device"):
            raise Cancelled

    whole, cut = (stored(tmp_path / name, road([1, 2, 3]), plan=None) for name in ("a.db", "b.db"))
    reanalyse(whole, PLAN, jobs=1)
    with pytest.raises(Cancelled):
        reanalyse(cut, PLAN, jobs=1, progress=stop)
    reanalyse(cut, PLAN, jobs=1)
    assert answers(cut) == answers(whole)


def test_every_line_of_invert_has_the_station_s_final_verdict(run, tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN.as_toml(), encoding="utf-8")
    db = stored(tmp_path / "s.db", road([1, 3]), plan=None)
    fieldinv.export(db, tmp_path / "road.pdx")
    words = "invert", tmp_path / "road.pdx", "--plan", tmp_path / "plan.toml", "--db", tmp_path / "new.db"
    lines = [json.loads(line) for line in run(*words, "--json").stdout.splitlines()]
    assert [(each["id"], each["station_verdict"]) for each in lines] == [
        *((1, "go"), (2, "go")),
        *((3, "no-go"), (4, "no-go")),
    ]
    assert run(*words).stdout.count("the station's answer") == 2
