"""Two sensors at one offset, and more of anything than fieldinv takes."""

import numpy as np
import pytest

from fieldinv import check, invert
from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.model.plan import Plan
from fieldinv.model.record import Channel, Record, Traces
from tests.roads import BY_DEFLECTION, LAYERS, OFFSETS, drop

TWICE = (0.0, 0.2, 0.2, *OFFSETS[3:])


def shared(result):
    return [each.text for each in result.findings if each.kind == "offsets" and "share" in each.text]


def test_two_sensors_at_one_offset_hold_back_a_go_until_the_plan_settles_it():
    for record, geometry in (
        (drop(offsets=TWICE), {}),
        (drop(offsets=None), {"offsets": [f"{x} m" for x in TWICE]}),
    ):
        plan = BY_DEFLECTION.revised(geometry=geometry)
        held = invert(record, plan)
        assert (held.verdict, shared(held)) == ("unsure", ["sensors 2 and 3 share the offset of 200 mm"])
        assert invert(record, plan.revised(geometry={"exclude": [3]})).verdict == "go"
        assert not shared(invert(record, plan.revised(checks={"off": ["offsets"]})))
    assert not shared(check(drop(offsets=(0.0, -0.3, *OFFSETS[2:]))))


@pytest.mark.parametrize(
    ("test", "second", "count"),
    [
        ("walkaway", [Channel("b", "velocity", offset=1.0)], 1),
        ("walkaway", [Channel("b", "velocity", offset=-1.0)], 0),
        ("spa", [Channel("b", "velocity", offset=1.0)], 1),
        ("spa", [Channel("b", "acceleration", offset=1.0)], 0),
        ("spa", [Channel("low", "force"), Channel("b", "velocity", offset=1.0)], 0),
    ],
)
def test_two_like_sensors_of_one_hammer_at_one_offset_are_a_doubt(test, second, count):
    channels = (Channel("high", "force"), Channel("a", "velocity", offset=1.0), *second)
    samples = np.random.default_rng(0).normal(size=(len(channels), 256))
    assert len(shared(check(Record(Traces(samples, 1e4, channels), test)))) == count


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"layer": LAYERS[:1] * 101}, "layer: expected at most 100, got 101"),
        ({"section": [{"layer": LAYERS[:1] * 101}]}, "layer: expected at most 100, got 101"),
        (
            {"section": [{"from": f"{n} m"} for n in range(1001)]},
            "section: expected at most 1,000, got 1,001",
        ),
    ],
)
def test_a_plan_past_a_limit_is_told_the_limit(tables, said):
    with pytest.raises(PlanError, match=said):
        Plan.from_dict(tables)


def test_a_drop_with_too_many_sensors_is_not_fitted():
    offsets = np.linspace(0, 2, 101)
    with pytest.raises(AnalysisError, match="at most 100 sensors to fit, got 101"):
        invert(drop(np.interp(offsets, [0, 0.5, 2], [300, 150, 40]), tuple(offsets)), {"layer": LAYERS})


def test_too_many_cores_are_refused_before_they_are_read(tmp_path):
    (path := tmp_path / "cores.csv").write_text("chainage [m],asphalt [mm]\n" + "x,y\n" * 500_001, "utf-8")
    with pytest.raises(PlanError, match="more rows than the limit of 500,000"):
        Plan.from_dict({"layer": LAYERS, "thicknesses": {"file": str(path)}}).at(0)
