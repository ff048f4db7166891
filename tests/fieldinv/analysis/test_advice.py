"""The chances, against the closed form for a normal posterior; and advice on real fits."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import fieldinv
from fieldinv.analysis.design.answer import concluded
from fieldinv.analysis.enough import is_enough, looks
from fieldinv.model.assumptions import REAL_MOVES, STEPS_THAT_TELL
from fieldinv.model.finding import Finding
from fieldinv.model.intervals import interval
from fieldinv.model.result import Check, Result
from tests import roads

SPREAD = 0.15
"""Of ln(modulus)."""


def plan_for(limit=1.0, quantity="asphalt.modulus", **tables):
    rules = [{"quantity": quantity, "min": f"{5000 * limit} MPa", "probability": 0.9}]
    return fieldinv.Plan.from_dict({"layer": roads.LAYERS, "accept": rules, **tables})


def posterior(by_thickness=0.0, by_warmth=0.0, **fields):
    """A modulus about 5,000 MPa, with these shares of its variance from the thickness and the temperature."""
    normal = np.random.default_rng(0).standard_normal((400, 3))
    thickness, warmth, rest = (20 * np.linalg.qr(normal - normal.mean(axis=0))[0]).T
    parts = np.sqrt([by_thickness, by_warmth, 1 - by_thickness - by_warmth])
    draws = {"asphalt.modulus": 5e9 * np.exp(SPREAD * (parts @ [-thickness, warmth, rest]))}
    draws["asphalt.thickness"] = 0.16 * np.exp(0.08 * thickness)
    found = {name: interval(np.median(each), each, name.partition(".")[2]) for name, each in draws.items()}
    own = {"method": "peaks", "load": 40e3, "details": {"misfits": {}}} | fields
    degrees = {"asphalt_temperature": 20 + 6 * warmth} if by_warmth else {}
    return Result("fwd", "1", 1, parameters=found, draws=draws, static_draws=degrees, **own)


def exact_chance(share, limit):
    """That a reading which takes this share off the variance leaves 90 % on one side of the limit."""
    needed, gap, moves = (
        norm.ppf(0.9) * np.sqrt(1 - share),
        np.log(limit) / SPREAD,
        REAL_MOVES * np.sqrt(share),
    )
    return STEPS_THAT_TELL * (norm.sf((needed + gap) / moves) + norm.sf((needed - gap) / moves))


@pytest.mark.parametrize("limit", [0.88, 1.0, 1.15])
@pytest.mark.parametrize("share", [0.85, 0.95])
def test_a_cores_chance_is_that_of_the_closed_form(share, limit):
    best, *others = concluded(posterior(share), plan_for(limit)).advice
    assert (best.action, best.layer) == ("core", "asphalt")
    assert best.chance == pytest.approx(exact_chance(share / (1 + (0.02 / 0.08) ** 2), limit), abs=0.08)
    assert [each.chance for each in others] == sorted((each.chance for each in others), reverse=True)


def test_a_layer_that_was_just_cored_is_not_cored_again():
    plan = plan_for(thicknesses={"core": [{"chainage": "0 m", "asphalt": "160 mm"}]})
    here, beyond = (concluded(posterior(0.95), plan.at(chainage, "")).advice for chainage in (0.0, 200.0))
    assert "core" not in {each.action for each in here}
    assert beyond[0].action == "core"


def test_it_says_that_more_drops_will_not_help():
    best = concluded(posterior(0.95), plan_for()).advice[0]
    times = round(10 * best.chance)
    assert (
        best.text == f"More drops will not help. A core of the asphalt would settle it {times} times in 10."
    )


def test_a_temperature_is_advised_where_that_is_the_doubt():
    best = concluded(posterior(0.05, 0.9), plan_for()).advice[0]
    assert best.action == "temperature"
    assert best.chance == pytest.approx(exact_chance(0.9 / (1 + 1 / 36), 1), abs=0.08)


def test_a_road_at_its_limit_is_for_a_person_to_decide():
    best, *others = concluded(posterior(0.05), plan_for()).advice
    assert (best.action, "at its limit" in best.text) == ("decide", True)
    assert "whole histories" in best.text
    assert "histories" not in concluded(posterior(method="dynamic"), plan_for()).advice[0].text
    assert max(each.chance for each in others) < 0.1


def test_a_step_that_was_taken_is_not_advised_again():
    def actions(**details):
        return {each.action for each in concluded(posterior(0.5, details=details), plan_for()).advice}

    assert actions() - actions(loads=[40e3, 60e3], misfits={}) == {"other-load", "walkaway"}


@pytest.mark.parametrize(("limit", "chance"), [(0.4, 1.0), (1.0, 0.2)])
def test_a_doubt_is_to_be_put_right_first(limit, chance):
    doubt = Finding("plate", "the plate is in doubt", "set plate_radius under [geometry]")
    (step,) = concluded(posterior(0.9, findings=(doubt,)), plan_for(limit)).advice
    assert step.action == "correct-input"
    assert step.text.startswith("Set plate_radius under [geometry]. That would settle it")
    assert step.chance == pytest.approx(chance, abs=0.06)


def test_a_verdict_needs_no_advice():
    unsure = concluded(posterior(0.9), plan_for())
    assert concluded(unsure, plan_for(0.5)).advice == ()


def test_advice_is_stored_printed_and_exported(tmp_path, run):
    plan = plan_for(0.9)
    fresh = fieldinv.invert(roads.drop(), plan)
    assert (fresh.verdict, fresh.advice[0].action) == ("unsure", "walkaway")
    db = roads.stored(tmp_path / "s.db", [roads.drop()], plan)
    with fieldinv.Store(db) as store:
        assert store.result(1).advice == fresh.advice
    assert fresh.as_json()["advice"][0].keys() == {"action", "text", "chance"}
    for command, name in (("export", "s.json"), ("report", "s.html")):
        run(command, "--db", db, tmp_path / name)
        assert fresh.advice[0].text in (tmp_path / name).read_text(encoding="utf-8")


def test_a_line_is_first_fitted_when_it_has_a_dozen_offsets():
    assert (looks(12), looks(20), looks(40)) == ([], [14, 17], [14, 18, 22, 28, 34])


@pytest.mark.parametrize(
    ("limits", "checks", "expected"),
    [
        ((0.6, 0.6), (), True),
        ((1.6, 1.6), (), True),
        ((0.6,), (), False),
        ((1.0, 0.6), (), False),
        ((1.6, 0.6), (), False),
        ((0.8, 0.8), (), False),
        ((0.6, 0.6), (Check("line", "warn", "too short"),), False),
    ],
)
def test_a_line_is_enough_when_two_fits_agree_with_room_to_spare(limits, checks, expected):
    results = [concluded(replace(posterior(), checks=checks), plan_for(limit)) for limit in limits]
    assert is_enough(results, plan_for(limits[-1])) == expected
