"""Observations fitted together, against the closed form of a linear problem and against known layers."""

import numpy as np
import pytest

from fieldinv import Plan
from fieldinv._base.errors import PlanError
from fieldinv._base.progress import silent
from fieldinv.analysis import pipeline
from fieldinv.analysis.solver import solve
from fieldinv.inference import searches
from fieldinv.inference.priors import Prior
from fieldinv.inference.problem import IndependentErrors, Problem
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.observation import FirstLook, Observation, Weighing
from fieldinv.methods.registry import examiner, poser
from fieldinv.model.result import NORMAL_90
from fieldinv.model.structure import Unknown
from tests.known_cases import load_case

DEVIATION = 0.05


class Linear(Observation):
    def __init__(self, names, matrix, data, prior=(-5, 5)):
        self.plan, self.runs, matrix = Plan.from_dict({}), 0, np.array(matrix, dtype=float)
        self.unknowns = {name: Unknown(Prior(*prior), "number") for name in names}

        def linearise(values):
            self.runs += 1
            return matrix @ values, matrix.T

        errors = IndependentErrors(DEVIATION)
        self.problem = Problem(self.priors, np.array(data), lambda v: linearise(v)[0], errors, linearise)

    def first_look(self):
        return FirstLook([self.problem])

    def weighings(self, best):
        yield Weighing(self.problem)

    def describe(self, posterior, estimates, request):
        return Fit(misfit=0.0)


def solved(*observations):
    return solve(observations, Request("auto", np.random.default_rng(0), silent))


def posed(name, method):
    record, plan, _ = load_case(name)
    return poser(method, examiner(plan.test)(record, plan, ()), record, plan)()


def test_unknowns_are_joined_by_name_and_the_answer_is_that_of_least_squares():
    # Neither can be solved alone.
    first, second = solved(Linear("ab", [[1, 1]], [3]), Linear("cba", [[1, 0, 0], [1, 1, -1]], [2, 1.5]))

    whole = np.array([[1, 1, 0], [0, 0, 1], [-1, 1, 1]])
    values = np.linalg.solve(whole, [3, 2, 1.5])
    reach = NORMAL_90 * DEVIATION * np.sqrt(np.diag(np.linalg.inv(whole.T @ whole)))
    for name, value, half in zip("abc", values, reach, strict=True):
        found = second.parameters[name]
        assert [found.value, found.low, found.high] == pytest.approx(
            [value, value - half, value + half], abs=0.008
        )
    assert first.parameters == {name: second.parameters[name] for name in "ab"}


def test_a_record_is_predicted_no_more_often_for_being_one_of_many():
    def runs(count):
        records = [Linear(["shared", f"own{n}"], [[1, 0], [1, 1]], [1, 2]) for n in range(count)]
        solved(*records)
        return max(record.runs for record in records)

    assert runs(12) <= 1.5 * runs(3)


def test_ranges_that_do_not_meet_are_refused():
    with pytest.raises(PlanError, match="ranges of a do not meet"):
        solved(Linear("a", [[1]], [1], prior=(0, 2)), Linear("a", [[1]], [3], prior=(2, 4)))


def test_two_methods_share_the_layers_of_one_road():
    histories, peaks = solved(posed("fwd-deep", "dynamic"), posed("fwd-deep", "peaks"))

    for name, truth in load_case("fwd-deep")[2].items():
        if name in histories.parameters:
            assert histories.parameters[name].value == pytest.approx(truth, rel=0.01)
            assert peaks.parameters[name] == histories.parameters[name]
    assert histories.misfit < 0.01
    assert peaks.misfit < 0.01


def test_a_mistake_in_the_plan_is_found_with_no_search(monkeypatch):
    record, plan, _ = load_case("fwd-deep")
    monkeypatch.delattr(searches, "find_modes")

    pipeline.require_suited([record], plan, None)
    with pytest.raises(PlanError, match="band is too narrow"):
        pipeline.require_suited([record], plan.revised(window={"band": ["0 Hz", "5 Hz"]}), None)
