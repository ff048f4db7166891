"""A change of rule, law or traffic fits nothing again, and gives what a new fit would."""

import shutil
from dataclasses import replace

import pytest

import fieldinv
from fieldinv import Cancelled, Plan, Store, reanalyse
from fieldinv.analysis import pipeline
from tests.roads import LAYERS, drop, road, stored

FIRST = Plan(layer=LAYERS, method="static", accept=[{"quantity": "d0", "max": "900 um"}])
BETWEEN = FIRST.revised(accept=[{"quantity": "d0", "max": "312 um"}])
"""It passes the first two drops at S1, and fails the third."""
RECORDS = [*road([1, 2]), replace(road([1.2])[0], drop=3)]


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return stored(tmp_path_factory.mktemp("fitted") / "s.db", RECORDS, FIRST)


@pytest.fixture
def db(fitted, tmp_path):
    return shutil.copyfile(fitted, tmp_path / "s.db")


def told(db):
    """What a person is told of each record and station."""
    with Store(db, "read") as store:
        found = [*(each.result for each in store.entries()), *map(store.station_result, store.stations())]
    return [
        each and (each.verdict, each.reason, each.section, each.checks, {*each.findings}, {*each.quantities})
        for each in found
    ]


def without_a_fit(db, plan, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pipeline.Examined, "judged", None)
        return reanalyse(db, plan, jobs=1, **options)


@pytest.mark.parametrize(
    "plan",
    [
        BETWEEN,
        FIRST.revised(section=[{"name": "Ramp", "from": "20 m", "to": "40 m", "design": {"traffic": 2e6}}]),
        FIRST.revised(indices={"section_by": "d0-d450", "section_length": "100 m"}),
    ],
    ids=["that parts the drops", "in a new section", "of how sections are found"],
)
def test_a_change(db, fitted, tmp_path, plan):
    assert without_a_fit(db, plan).redesigned == (2 if plan.sections else 5)
    assert told(db) == told(stored(tmp_path / "fresh.db", RECORDS, plan)) != told(fitted)
    without_a_fit(db, FIRST)
    assert [each[:-1] for each in told(db)] == [each[:-1] for each in told(fitted)]


def test_a_rejected_drop_no_longer_warns_the_next_and_that_needs_no_fit(db):
    with Store(db) as store:
        store.reject(1, "a lorry passed")
        assert "load-repeatability" in [each.name for each in store.result(2).checks]
        assert without_a_fit(store, FIRST.revised(design={"traffic": 2e6})).redesigned == 4
        assert "load-repeatability" not in [each.name for each in store.result(2).checks]
        assert "overlay" in store.station_result(1).quantities


def test_a_run_that_is_stopped_before_its_stations_needs_no_fit_either(db):
    def stop(stage, _):
        if stage == "Fitting stations":
            raise Cancelled

    with pytest.raises(Cancelled):
        without_a_fit(db, BETWEEN, progress=stop)
    without_a_fit(db, BETWEEN)
    with Store(db, "read") as store:
        assert [(each.verdict, each.fitted_together) for each in store.stations()] == [
            ("unsure", True),
            ("no-go", True),
        ]
        assert store.station(1).held_by.kind == "verdicts-disagree"


def test_drops_of_two_places_stay_apart_when_a_rule_no_longer_parts_them(tmp_path):
    records = [drop(scale=scale, drop=number) for number, scale in enumerate([1, 1.2, 2], 1)]
    db = stored(tmp_path / "s.db", records, BETWEEN)
    without_a_fit(db, FIRST)
    with Store(db, "read") as store:
        assert (store.station(1).verdict, store.station(1).held_by.kind) == ("unsure", "drops-disagree")


def test_other_layers_and_again_are_fitted(db):
    assert reanalyse(db, BETWEEN, jobs=1, again=True).stations.total() == 2
    done = reanalyse(db, FIRST.revised(layer={"asphalt": {"thickness": "180 mm"}}), jobs=1)
    assert (done.redesigned, done.stations.total()) == (0, 2)


def test_a_profile_is_fitted_again_only_for_a_rule_at_a_new_depth(run, tmp_path):
    run("init", "--example", "harmonic", tmp_path / "h")
    plan = fieldinv.load_plan(tmp_path / "h/plan.toml")
    rule = {"quantity": "profile.g500", "min": "1 MPa"}
    db = stored(
        tmp_path / "s.db", fieldinv.read(tmp_path / "h/record.csv", plan), plan.revised(accept=[rule])
    )
    assert without_a_fit(db, plan.revised(accept=[rule | {"min": "5 GPa"}])).verdicts == {"no-go": 1}
    assert without_a_fit(db, plan.revised(accept=[rule])).verdicts == {"go": 1}
    with pytest.raises(TypeError, match="not callable"):
        without_a_fit(db, plan.revised(accept=[rule | {"quantity": "profile.g800"}]))
