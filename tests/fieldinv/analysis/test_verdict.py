from dataclasses import replace

import numpy as np
import pytest

from fieldinv._base.errors import PlanError
from fieldinv.analysis.verdict import judge, station_verdict
from fieldinv.model import finding
from fieldinv.model.finding import Finding
from fieldinv.model.intervals import thinned
from fieldinv.model.plan import Plan
from fieldinv.model.result import Check, Estimate, Result

POOR_FIT = Finding("poor-fit", "poor fit")
EVEN = np.linspace(0, 100, 1000)


def judged(rules, *, bound=None, doubts=(), withheld=None, **draws):
    """Judge layers whose moduli have these draws, in MPa."""
    layers = [{"name": name, "material": "granular", "thickness": "1 m"} for name in "ab"]
    plan = Plan.from_dict({"layer": layers, "accept": rules})
    draws = {f"{name}.modulus": 1e6 * values for name, values in draws.items()}
    parameters = {
        n: Estimate(*np.quantile(v, [0.5, 0.05, 0.95]), "modulus", bound=bound) for n, v in draws.items()
    }
    result = Result(
        "fwd",
        "1",
        1,
        parameters=parameters,
        findings=(*doubts, *finding.withheld(withheld or {})),
        quantities={"d0": Estimate.normal(5e-4, 1e-5, "deflection")},
    )
    return judge(result, plan, draws, np.random.default_rng(0))


def at_least(mpa, layer="a", **more):
    return {"quantity": f"{layer}.modulus", "min": f"{mpa} MPa", **more}


@pytest.mark.parametrize(("limit", "verdict"), [(4, "go"), (6, "unsure"), (94, "unsure"), (96, "no-go")])
def test_the_verdict_follows_the_posterior(limit, verdict):
    result = judged([at_least(limit)], a=EVEN)
    assert (result.verdict, result.probability) == (verdict, pytest.approx(1 - limit / 100, abs=0.002))


def test_with_no_rule_there_is_no_verdict():
    assert judged([], a=EVEN, doubts=(POOR_FIT,)).verdict is None


def test_rules_must_hold_together():
    rules = [at_least(4), at_least(4, "b")]
    assert judged(rules, a=EVEN, b=EVEN).verdict == "go"
    assert judged(rules, a=EVEN, b=EVEN[::-1]).verdict == "unsure"


def test_no_go_needs_one_rule_broken_by_itself():
    assert judged([at_least(60), at_least(60, "b")], a=EVEN, b=EVEN[::-1]).verdict == "unsure"


def test_the_largest_probability_applies_to_all():
    assert judged([at_least(10, probability=0.8)], a=EVEN).verdict == "go"
    assert (
        judged([at_least(10, probability=0.8), at_least(0.01, "b")], a=EVEN, b=EVEN + 1).verdict == "unsure"
    )


@pytest.mark.parametrize(
    ("limit", "bound", "verdict"),
    [(1, "low", "unsure"), (1, "high", "go"), (200, "high", "unsure"), (200, "low", "no-go")],
)
def test_a_bound_that_hides_the_other_answer_leaves_it_unsure(limit, bound, verdict):
    assert judged([at_least(limit)], a=EVEN + 10, bound=bound).verdict == verdict


@pytest.mark.parametrize(("limit", "verdict"), [(530, "go"), (505, "unsure"), (470, "no-go")])
def test_a_measured_quantity_is_judged_by_its_interval(limit, verdict):
    assert judged([{"quantity": "d0", "max": f"{limit} um"}]).verdict == verdict


def test_a_quantity_that_cannot_be_had_is_never_a_go():
    result = judged(
        [at_least(1), {"quantity": "d900", "max": "1 mm"}], a=EVEN + 10, withheld={"d900": "no sensor there"}
    )
    assert result.verdict == "unsure"
    assert "no sensor there" in result.reason


def test_a_station_rests_on_its_sound_drops_together():
    go, near, no_go = (judged([at_least(100)], a=EVEN + least) for least in (100, 90, 1))
    doubted = judged([at_least(100)], a=EVEN + 100, doubts=(POOR_FIT,))
    failed = Result("fwd", "1", 1, checks=(Check("dead", "fail", "dead"),), verdict="retest", reason="dead")
    for results, verdict in [
        ([], None),
        ([failed], "retest"),
        ([failed, go], "go"),
        ([go, go, near], "go"),
        ([near] * 10, "unsure"),
        ([go, go, no_go], "unsure"),
        ([go, go, doubted], "unsure"),
        ([no_go, no_go], "no-go"),
    ]:
        assert station_verdict(results).verdict == verdict


def test_drops_before_the_second_load_do_not_hold_up_a_rule_on_voids():
    early = judged([{"quantity": "void_intercept", "max": "50 um"}])
    later = replace(
        early, findings=(), verdict="go", probability=1.0, rules=(replace(early.rules[0], probability=1.0),)
    )
    assert station_verdict([early, early]).verdict == "unsure"
    assert station_verdict([early, early, later]).verdict == "go"


def test_drops_before_the_second_load_still_count_against_the_other_rules():
    rules = [{"quantity": "void_intercept", "max": "50 um"}, at_least(60)]
    sound, marginal = judged(rules, a=EVEN + 60), judged(rules, a=EVEN)
    doubted = judged(rules, a=EVEN + 60, doubts=(POOR_FIT,))
    later = replace(
        sound,
        findings=(),
        verdict="go",
        probability=1.0,
        rules=tuple(replace(each, probability=1.0) for each in sound.rules),
    )
    for early, verdict in [(sound, "go"), (marginal, "unsure"), (doubted, "unsure")]:
        assert station_verdict([early, early, later]).verdict == verdict


def test_even_odds_decide_nothing_under_the_least_probability():
    doubted = judged([at_least(1, probability=0.5)], a=EVEN + 10, doubts=(POOR_FIT,))
    withheld = judged([{"quantity": "d900", "max": "1 mm", "probability": 0.5}])
    for result in (doubted, withheld):
        assert result.verdict == station_verdict([result, result]).verdict == "unsure"


@pytest.mark.parametrize(
    "rule", [{"quantity": "asphalt_strain", "max": 200}, {"quantity": "load_transfer", "min": "70"}]
)
def test_a_limit_that_plainly_lacks_its_unit_is_refused(rule):
    with pytest.raises(PlanError, match="with its unit"):
        Plan.from_dict({"accept": [rule]})


def test_a_ratio_may_be_a_bare_fraction():
    rules = [{"quantity": "asphalt_strain", "max": 2e-4}, {"quantity": "load_transfer", "min": 0.7}]
    assert [(rule.min, rule.max) for rule in Plan.from_dict({"accept": rules}).limits] == [
        (None, 2e-4),
        (0.7, None),
    ]


def test_drops_that_passed_an_older_rule_do_not_carry_a_station_past_a_stricter_one():
    older, stricter = (judged([at_least(limit)], a=EVEN) for limit in (0.01, 10))
    found = station_verdict([older, older, stricter])
    assert (found.verdict, "different rules" in found.reason) == ("unsure", True)


D0 = {"quantity": "d0", "max": "900 um"}


@pytest.mark.parametrize(
    ("kind", "rule", "verdict"),
    [
        ("poor-fit", D0, "go"),
        ("poor-fit", D0 | {"max": "300 um"}, "no-go"),
        ("poor-fit", at_least(1), "unsure"),
        ("poor-fit", at_least(500), "unsure"),
        ("plate", D0, "go"),
        ("plate", at_least(1), "unsure"),
        ("plate", at_least(500), "no-go"),
        ("unit", D0, "unsure"),
        ("load", at_least(1), "unsure"),
        ("low-load", D0, "unsure"),
        ("low-load", at_least(1), "go"),
        ("temperature", at_least(1), "go"),
        ("unresolved", at_least(1), "go"),
    ],
)
def test_a_finding_holds_back_only_the_rules_that_it_touches(kind, rule, verdict):
    result = judged([rule], a=EVEN + 10, doubts=(Finding(kind, "it is odd", "mend it"),))
    assert result.verdict == station_verdict([result, result]).verdict == verdict
    assert (result.reason == "it is odd; mend it") == (verdict == "unsure") == bool(result.held_by)


@pytest.mark.parametrize(("sensor", "verdict"), [("d0", "unsure"), ("d900", "go")])
def test_a_faulty_sensor_touches_its_own_deflection_and_no_modulus(sensor, verdict):
    doubts = (Finding("sensor", "it is set aside", quantities=(sensor,)),)
    assert judged([D0], a=EVEN, doubts=doubts).verdict == verdict
    assert judged([at_least(1)], a=EVEN + 10, doubts=doubts).verdict == "go"


def test_no_number_of_passes_outvotes_a_drop_in_doubt():
    go, doubted = (
        judged([at_least(1)], a=EVEN + 10, doubts=each) for each in ((), (Finding("unit", "odd"),))
    )
    found = station_verdict([go] * 30 + [doubted])
    assert (found.verdict, found.held_by.kind) == ("unsure", "unit")


def test_a_semicolon_in_a_users_heading_does_not_begin_the_remedy():
    found = Finding.of("load", 'the column "force; peak" is used as the load; name another')
    assert (found.text, found.remedy) == ('the column "force; peak" is used as the load', "name another")


def test_the_draws_that_are_kept_give_the_probabilities_of_them_all():
    draws = np.random.default_rng(3).standard_normal((2, 2000))
    draws[1] += 3 * draws[0]
    kept = np.array([thinned(each, 400) for each in draws])
    for share in (0.02, 0.05, 0.07, 0.5, 0.93):
        assert (kept[0] < np.quantile(draws[0], share)).mean() == pytest.approx(share, abs=0.002)
    assert np.corrcoef(kept)[0, 1] == pytest.approx(np.corrcoef(draws)[0, 1], abs=0.01)
