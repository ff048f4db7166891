"""Layer on layer: what an earlier survey found becomes the prior."""

from dataclasses import replace
from math import log
from pathlib import Path

import numpy as np
import pytest

import fieldinv
from fieldinv import FieldinvError, Store, load_plan, reanalyse
from fieldinv.survey.beneath import changed_beneath
from fieldinv.survey.road.comparison import Comparison
from fieldinv.survey.road.road import Road
from tests.studies import beneath, built_roads

INPUTS = Path(__file__).parents[2] / "inputs/lots"


def survey(name, **changes):
    plan = load_plan(INPUTS / f"{name}.toml").revised(design=None, **changes)
    plan = plan.revised(layer={each.name: {"stress_dependent": False} for each in plan.layers})
    return fieldinv.read(INPUTS / f"{name}.csv", plan), plan


def analysed(path, name, records, plan):
    with Store(path) as store:
        store.add_file(records, name)
    reanalyse(path, plan, survey=name, jobs=1)


@pytest.fixture
def db(tmp_path):
    records, plan = survey("base")
    analysed(tmp_path / "road.db", "base", records[:2], plan)
    return tmp_path / "road.db"


def width(result, name):
    return log(result.parameters[name].high / result.parameters[name].low)


def test_the_prior_is_stated_and_widens_with_distance_and_time(db):
    (record, *_), plan = survey("asphalt", beneath={"survey": "base", "file": db})

    def fitted(chainage=0.0, **fields):
        return fieldinv.invert(replace(record, site=replace(record.site, chainage=chainage), **fields), plan)

    results = fitted(), fitted(-20.0), fitted(taken_at=None)
    here, apart, undated = (each.details["beneath"]["priors"]["base.modulus"] for each in results)
    assert here["value"] == pytest.approx(260e6, rel=0.15)
    assert here["high"] / here["low"] < min(each["high"] / each["low"] for each in (apart, undated))
    assert any('station 0 of the survey "base", 20 m away' in each for each in results[1].notes)
    far = fitted(200.0)
    assert any("no prior is taken" in each for each in far.notes)
    assert width(results[0], "subgrade.modulus") < width(far, "subgrade.modulus")


def test_a_survey_beneath_that_lies_elsewhere_is_warned_of(db):
    (record, *_), plan = survey("asphalt", beneath={"survey": "base"})
    with Store(db) as store:
        store.add_file([replace(record, site=replace(record.site, chainage=900.0))], "far")
    warning = reanalyse(db, plan, survey="far", jobs=1).warnings[-1]
    assert warning.startswith('the survey beneath, "base", gives a prior to no station')


def test_a_drop_that_contradicts_it_cannot_pass(db):
    rule = {"quantity": "asphalt.modulus", "min": "1000 MPa"}
    (record, *_), plan = survey("asphalt", beneath={"survey": "base", "file": db}, accept=[rule])
    stiffer = replace(record, data=replace(record.data, load=3 * record.data.load))
    assert fieldinv.invert(record, plan).verdict == "go"
    result = fieldinv.invert(stiffer, plan)
    assert (result.verdict, result.held_by.kind) == ("unsure", "beneath")


def test_results_go_out_of_date_with_the_survey_beneath(db, run):
    records, plan = survey("asphalt", beneath={"survey": "base"})
    analysed(db, "asphalt", records[:2], plan)
    with Store(db) as store:
        assert (store.pending(plan, survey=2), changed_beneath(store, 2)) == ([], None)
        store.reject(1, "the plate rocked")
        assert store.pending(plan, survey=2) == [3]
        assert len(Road(store, store.surveys()[1]).plan.sections) == 2
    assert "the survey beneath has changed since 1 of" in run("list", "--db", db).stdout
    assert reanalyse(db, survey="asphalt", jobs=1).analysed == 1
    with Store(db) as store:
        assert (store.result(3).details["beneath"]["distance"], changed_beneath(store, 2)) == (25, None)


def test_another_file_is_found_beside_the_plan(db, tmp_path, run):
    _, plan = survey("asphalt", beneath={"survey": "base", "file": "road.db"})
    (tmp_path / "plan.toml").write_text(plan.as_toml())
    (tmp_path / "one.csv").write_text("\n".join((INPUTS / "asphalt.csv").read_text().splitlines()[:2]))
    done = run("invert", tmp_path / "one.csv", "--plan", tmp_path / "plan.toml", "--db", tmp_path / "new.db")
    assert "gives the priors" in done.stdout


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("asphalt", {"beneath": {"survey": "subbase"}}, 'no survey "subbase"; it has "base" and "new"'),
        ("asphalt", {"beneath": {"survey": "new"}}, "is this survey"),
        ("asphalt", {"beneath": {"survey": "base", "file": "gone.db"}}, "gone.db"),
        ("formation", {"beneath": {"survey": "base"}}, "none of those lies under"),
    ],
)
def test_a_survey_that_cannot_serve_is_refused(db, name, changes, words):
    records, plan = survey(name, **changes)
    with pytest.raises(FieldinvError, match=words):
        analysed(db, "new", records[:1], plan)


def test_the_law_carries_a_soft_clay_to_its_stiffness_under_a_base(tmp_path):
    """Bare, this clay has under half the modulus that it has when covered."""
    road = built_roads.staged(np.random.default_rng([1, 23, 4]), "other-law")
    trial, _, result, _ = next(beneath.fitted(road, tmp_path, with_the_truth=False))
    with Store(tmp_path / "road.db") as store:
        bare = store.result(1).parameters["subgrade.modulus"].value
    prior, true = result.details["beneath"]["priors"]["subgrade.modulus"], trial.truth["subgrade.modulus"]
    assert bare < 0.5 * prior["value"]
    assert prior["low"] < true < prior["high"]


def test_two_surveys_are_compared_at_one_temperature(tmp_path):
    """A year on, the asphalt is weaker but 22 degrees colder, and the road deflects less."""
    path = tmp_path / "road.db"
    for name in ("asphalt", "year2"):
        records, plan = survey(name)
        analysed(path, name, records[:3], plan)
    fieldinv.write_report(path, tmp_path / "road.html", survey="year2", before="asphalt")
    page = (tmp_path / "road.html").read_text("utf-8")
    assert "The tests were 22 °C apart" in page
    assert "has risen" not in page
    assert "has fallen" not in page
    with Store(path) as store:
        both = Comparison(*(Road(store, each) for each in store.surveys()))
        assert both.change(None, "asphalt.modulus") is both.change(None, "d0.normalised") is None
        change = both.change(None, both.at_one_temperature("asphalt.modulus"))
    assert 1 / change.reach < change.after / change.before / 0.8 < change.reach
