"""The statistics of a lot against published examples, and its verdict under measurement."""

import numpy as np
import pytest

from fieldinv import Estimate, FieldinvError, Finding, Plan
from fieldinv.analysis.lot_statistics import characteristic_factor, percent_within
from fieldinv.analysis.lots import StationValue, judge_lot, reason
from fieldinv.model.lot import Lot

POOR = Finding("poor-fit", "poor fit", "", ("evd",))


def rules(**rule):
    written = {"quantity": "evd"} | {k: f"{v} MPa" if k in ("min", "max") else v for k, v in rule.items()}
    return Plan(lots={"accept": [written]}).lot_limits


def judged(values, error=0.001, doubts=None, bound=None, **rule):
    readings = []
    for n, value in enumerate(values):
        ends = 1e6 * value * np.exp(1.645 * error * np.array([0, -1, 1]))
        readings.append(
            StationValue(n, f"S{n}", Estimate(*ends, "modulus", bound=bound), (doubts or {}).get(n, ()))
        )
    return judge_lot(Lot("A", tuple(range(len(values))), rules=rules(**rule)), {"evd": readings}, 0.95)


def test_the_two_examples_of_c_110():
    density = judged([96.60, 97.55, 99.30, 98.35], 0, statistic="percent-within", min=96.3)
    voids = judged([5.00, 3.74, 2.30, 3.25], 0, statistic="Percent within", min=2, max=5, percent="90 %")
    assert [lot.rules[0].estimate.value for lot in (density, voids)] == [0.98, 0.90]
    assert (density.verdict, voids.verdict) == ("go", "go")


@pytest.mark.parametrize(("count", "index"), [(3, 1.0982), (4, 1.2), (5, 1.229), (6, 1.2419), (10, 1.2602)])
def test_the_quality_index_that_gives_90_percent(count, index):
    values = np.arange(count, dtype=float)
    limits = (values.mean() - each * values.std(ddof=1) for each in (index - 1e-4, index + 1e-3))
    assert [percent_within(values, limit, None) for limit in limits] == [0.90, 0.91]


def test_the_factors_of_en_1990():
    table = {3: 3.37, 4: 2.63, 5: 2.33, 6: 2.18, 8: 2.00, 10: 1.92, 20: 1.76, 30: 1.73}
    assert [characteristic_factor(n, 0.05) for n in table] == pytest.approx([*table.values()], abs=0.013)


@pytest.mark.parametrize(
    ("rule", "value", "verdict"),
    [
        ({"statistic": "mean", "min": 55}, 60, "go"),
        ({"statistic": "mean", "min": 20, "max": 55}, 60, "no-go"),
        ({"statistic": "rolling-mean", "count": 2, "min": 50}, 45, "no-go"),
        ({"statistic": "rolling-mean", "count": 3, "max": 80}, 70, "go"),
        ({"statistic": "percentile", "percent": 10, "min": 42}, 44, "go"),
        ({"statistic": "percentile", "percent": 90, "min": 50}, 44, "no-go"),
        ({"statistic": "percentile", "percent": 85, "max": 70}, 74, "no-go"),
        ({"statistic": "characteristic", "min": 30}, 60 - 2.335 * 15.811, "no-go"),
        ({"statistic": "characteristic", "min": 30, "logarithmic": True}, 30.74, "go"),
    ],
)
def test_each_statistic_by_hand(rule, value, verdict):
    lot = judged([60, 80, 70, 40, 50], **rule)
    assert (lot.rules[0].estimate.value, lot.verdict) == (pytest.approx(1e6 * value, rel=1e-3), verdict)


def test_a_shared_error_does_not_average_out():
    lot = judged(np.random.default_rng(1).normal(65, 5, 400), 0.1, statistic="mean", min=60)
    found = lot.rules[0].estimate
    assert np.log(found.high / found.low) / 3.29 > 0.085
    assert lot.verdict == "unsure"


def test_lots_that_truly_fail_seldom_pass():
    rng, passed = np.random.default_rng(2), 0
    for _ in range(400):
        true = 60 * np.exp(rng.normal(0, 0.15, 10))
        measured = true * np.exp(0.1 * (0.8 * rng.normal() + 0.6 * rng.normal(size=10)))
        limit = 1.01 * np.quantile(true, 0.1)
        passed += judged(measured, 0.1, statistic="percentile", percent=10, min=limit).verdict == "go"
    assert passed <= 0.05 * 400


def test_a_station_that_cannot_be_judged_holds_a_go_but_does_not_excuse_a_failure():
    values, doubts = [70, 72, 300, 74, 71], {2: (POOR,)}
    held = judged(values, doubts=doubts, statistic="mean", min=60)
    assert (held.verdict, held.unjudged, held.rules[0].estimate.value) == ("unsure", (2,), 71.75e6)
    assert reason(held, "metric") == "station S2 could not be judged: poor fit"
    assert judged(values, doubts=doubts, statistic="mean", min=90).verdict == "no-go"
    assert judged(values, doubts=doubts, statistic="mean", min=72).verdict == "unsure"
    assert (
        judged(values, doubts=dict.fromkeys(range(3), (POOR,)), statistic="mean", min=90).verdict == "unsure"
    )


def test_a_doubt_of_what_was_measured_forbids_only_a_go():
    doubts = {1: (Finding("gain", "the calibration is in doubt", "", ("evd",)),)}
    held, failed = (judged([70, 72, 74], doubts=doubts, statistic="mean", min=each) for each in (60, 90))
    assert (held.verdict, held.held_by.kind, held.unjudged, failed.verdict) == ("unsure", "gain", (), "no-go")


def test_a_range_that_cuts_the_values_off_decides_only_what_lies_beyond_doubt():
    cases = [("low", 60), ("high", 60), ("high", 90)]
    verdicts = [judged([70, 72, 74], bound=bound, statistic="mean", min=at).verdict for bound, at in cases]
    assert verdicts == ["unsure", "go", "unsure"]


def test_too_few_stations_decide_nothing():
    lot = judged([10, 12], statistic="percent-within", min=60)
    assert (lot.verdict, lot.held_by.kind, lot.rules[0].estimate) == ("unsure", "too-few", None)


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"statistic": "percent-within", "percent": 0.9}, "from 1 to 100"),
        ({"statistic": "percentile"}, "percent is missing"),
        ({"statistic": "mean", "count": 5}, "count is for rolling-mean"),
        ({"statistic": "median"}, "percent-within"),
        ({"statistic": "mean", "quantity": "base.modulus"}, "lots.accept 1: unknown quantity"),
    ],
)
def test_mistakes_in_a_rule_are_named(rule, words):
    with pytest.raises(FieldinvError, match=words):
        rules(min=60, **rule)
