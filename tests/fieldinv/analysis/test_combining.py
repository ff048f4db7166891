"""A drop and a walkaway fitted together, on records from an independent solver."""

import pytest

import fieldinv
from fieldinv.analysis.combining import fit_combined


@pytest.mark.parametrize(("road", "agree"), [("pair-1", True), ("pair-0", False)])
def test_the_walkaway_is_judged_by_the_joint_fit_and_not_by_its_own(reference, road, agree):
    parts = []
    for folder in (reference / "cases" / road / "fwd", reference / "cases/pair-1/walkaway"):
        plan = fieldinv.load_plan(folder / "plan.toml")
        parts.append((fieldinv.read(folder / "record.csv", plan)[0], plan))
    together = fit_combined(parts)
    assert (together.details["misfits"]["walkaway"] < 1.25 * fieldinv.invert(*parts[1]).misfit) == agree
    assert any(each.kind == "records-disagree" for each in together.findings) != agree
