import multiprocessing

import pytest

from fieldinv import Store, invert_stored, reanalyse
from fieldinv._base.errors import Cancelled, PlanError
from fieldinv.model.plan import Plan
from fieldinv.survey.plans import adopt
from tests.roads import BY_DEFLECTION, LAYERS, drop, results, road, stored

LENIENT = Plan.from_dict({"accept": [{"quantity": "d0.normalised", "max": "900 um"}]})


def test_new_results_join_the_old_and_are_not_made_twice(tmp_path):
    db = stored(tmp_path / "s.db", road())
    with Store(db) as store:
        store.reject(1, "a lorry passed")
    assert reanalyse(db, LENIENT, jobs=1).verdicts == {"go": 15}
    assert [[each["verdict"] for each in history] for history in results(db)[::15]] == [
        ["go"],
        ["no-go", "go"],
    ]
    again = reanalyse(db, LENIENT)
    assert (again.analysed, again.already_done) == (0, 15)
    assert reanalyse(db, LENIENT, jobs=1, again=True).analysed == 15


@pytest.mark.parametrize("jobs", [1, 2])
def test_interrupted_work_resumes(tmp_path, jobs):
    def stop(stage, fraction):
        if fraction > 0.2:
            raise Cancelled

    db = stored(tmp_path / "s.db", road([1, 2], drops=5), plan=None)
    with pytest.raises(Cancelled):
        reanalyse(db, LENIENT, jobs=jobs, progress=stop)
    assert not [child for child in multiprocessing.active_children() if child.name.startswith("SpawnProcess")]
    rest = reanalyse(db, LENIENT, jobs=1)
    assert 0 < rest.already_done == 10 - rest.analysed < 10
    assert [len(history) for history in results(db)] == [1] * 10


def test_a_record_that_cannot_be_analysed_does_not_stop_the_rest(tmp_path):
    records = [drop(station="1", plate_radius=None), drop(station="2")]
    done = reanalyse(stored(tmp_path / "s.db", records, plan=None), Plan.from_dict({"layer": LAYERS}), jobs=1)
    assert done.analysed == 1
    assert "plate_radius" in done.failures[1]


def test_a_plan_of_another_test_is_refused(tmp_path):
    with pytest.raises(PlanError, match="records are of fwd"):
        reanalyse(stored(tmp_path / "s.db", [drop()]), Plan.from_dict({"test": "spa"}))


def test_with_no_plan_the_last_one_is_used_though_the_first_stations_had_another(tmp_path):
    db = stored(tmp_path / "s.db", road([2, 2], drops=1), LENIENT)
    with Store(db) as store:
        adopt(store, store.surveys()[0].id, BY_DEFLECTION)
        invert_stored(store, 2, BY_DEFLECTION)
    reanalyse(db, jobs=1)
    assert [history[-1]["verdict"] for history in results(db)] == ["no-go", "no-go"]


def test_rules_with_no_layers_are_a_plan_to_go_on_with(tmp_path):
    assert reanalyse(stored(tmp_path / "s.db", road()), jobs=1).already_done == 16
