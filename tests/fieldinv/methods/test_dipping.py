import pytest

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.analysis.pipeline import invert
from fieldinv.io.readers import read
from fieldinv.model.plan import load_plan
from tests.roads import doubts
from tests.studies.examples import EXAMPLES, TABLE_7_1


@pytest.fixture(scope="module")
def plan():
    return load_plan(EXAMPLES / "dipping" / "plan.toml")


@pytest.fixture(scope="module")
def record(plan):
    return read(EXAMPLES / "dipping" / "record.csv", plan)[0]


def test_a_dip_selects_the_elements_and_table_7_1_is_recovered(record, plan):
    result = invert(record, plan)
    assert (result.method, result.details["model"], doubts(result)) == ("dynamic", "finite elements", ())
    assert {name: result.parameters[name].value for name in TABLE_7_1} == pytest.approx(TABLE_7_1, rel=0.03)


def test_an_unknown_dip_is_found(record, plan):
    layers = plan.as_dict()["layer"]
    for layer, velocity in zip(layers, TABLE_7_1.values(), strict=True):
        layer["vp"] = f"{velocity} m/s"
    layers[1]["dip"] = ["0 deg", "40 deg"]  # the steepest of these cut through the layer below
    dip = invert(record, plan.revised(layer=layers)).parameters["layer2.dip"]
    assert dip.value == pytest.approx(0.3588, rel=0.02)
    assert dip.low < dip.value < dip.high


def test_a_density_that_the_plan_leaves_out_widens_the_interval(record, plan):
    layers = plan.as_dict()["layer"]
    for layer, velocity in zip(layers[1:], [*TABLE_7_1.values()][1:], strict=True):
        layer["vp"] = f"{velocity} m/s"
    stated = invert(record, plan.revised(layer=layers)).parameters["layer1.vp"]
    del layers[0]["density"]
    guessed = invert(record, plan.revised(layer=layers)).parameters["layer1.vp"]
    assert guessed.low < TABLE_7_1["layer1.vp"] < guessed.high
    assert guessed.high - guessed.low > 1.2 * (stated.high - stated.low)


@pytest.mark.parametrize("method", ["static", "peaks", "profile"])
def test_no_method_ignores_a_dip(record, plan, method):
    with pytest.raises((AnalysisError, PlanError), match="dynamic"):
        invert(record, plan, method=method)


def test_a_plan_whose_interfaces_cross_is_refused(record, plan):
    layers = plan.as_dict()["layer"]
    del layers[2]["dip"]
    with pytest.raises(PlanError, match="layer 3 thins to nothing within 8 m"):
        invert(record, plan.revised(layer=layers))
