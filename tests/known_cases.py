"""The computed cases, loaded."""

import json
from pathlib import Path

import fieldinv

FOLDER = Path(__file__).parent / "cases"


def load_case(name, folder=FOLDER):
    """A case's record, plan and truth."""
    plan = fieldinv.load_plan(folder / name / "plan.toml")
    (record,) = fieldinv.read(folder / name / "record.csv", plan)
    return record, plan, json.loads((folder / name / "truth.json").read_text(encoding="utf-8"))


def as_linear(plan):
    """The plan, stating that no layer is stress dependent."""
    return plan.revised(layer=[each | {"stress_dependent": False} for each in plan.as_dict()["layer"]])


def with_layer(plan, index, **changes):
    """The plan with some keys of one layer changed; None removes a key."""
    layers = plan.as_dict()["layer"]
    layers[index] = {key: value for key, value in (layers[index] | changes).items() if value is not None}
    return plan.revised(layer=layers)
