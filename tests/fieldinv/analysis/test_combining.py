"""A drop and a walkaway fitted together, on records from an independent solver."""

import numpy as np
import pytest

import fieldinv
from fieldinv.model.layers import as_table
from tests.combined import fit_combined
from tests.hammer_records import walkaway
from tests.known_cases import load_case
from tests.studies import as_built, pairs
from tests.studies.synthetic import BLOWS


@pytest.mark.parametrize(("road", "agree"), [("pair-1", True), ("pair-0", False)])
def test_each_record_is_judged_by_the_joint_fit_and_not_by_its_own(reference, road, agree):
    parts = []
    for folder in (reference / "cases" / road / "fwd", reference / "cases/pair-1/walkaway"):
        plan = fieldinv.load_plan(folder / "plan.toml")
        parts.append((fieldinv.read(folder / "record.csv", plan)[0], plan))
    together = fit_combined(parts)
    alone = sum(fieldinv.invert(*part).misfit for part in parts)
    assert (sum(together.details["misfits"].values()) < 2 * alone) == agree
    assert any(each.kind == "records-disagree" for each in together.findings) != agree


def test_a_drop_and_a_walkaway_share_their_ground():
    rng = np.random.default_rng([0, 3, 5])
    road = as_built.road(rng, "water table")
    plan, trailer = road.plan.revised(layer=pairs.RANGES), as_built.device(rng)
    line = walkaway(as_table(road.layers), rng, BLOWS, count=240)
    together = fit_combined(
        [
            (as_built.recorded(rng, road.layers, trailer, 45e3), plan),
            (line, plan.revised(test="walkaway", window={"band": ["60 Hz", "900 Hz"]})),
        ]
    )
    assert together.details["misfits"]["walkaway"] < 0.1
    assert {name: together.parameters[name].value for name in road.truth} == pytest.approx(
        road.truth, rel=0.15
    )
    dry = sum(layer.thickness for layer in road.layers if layer.poisson < 0.49)
    assert together.quantities["water_table_depth"].value == pytest.approx(dry, rel=0.05)


def test_a_walkaway_leaves_the_priors_from_beneath_in_force(reference):
    parts = [load_case(test, reference / "cases/pair-1") for test in ("fwd", "walkaway")]
    (drop, plan, truth), (line, struck, _) = parts
    found = {"station": "7", "moduli": {"subgrade": [np.log(truth["subgrade.modulus"]), 0.05]}}
    plan = plan.revised(beneath={"survey": "base", "found": found})
    details = fit_combined([(drop, plan), (line, struck)]).details
    assert (list(details["misfits"]), details["beneath"]["station"]) == (["fwd", "walkaway"], "7")
