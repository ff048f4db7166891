"""One noun has one meaning, and each method is registered once."""

import re
from collections import defaultdict
from pathlib import Path

from fieldinv.methods.registry import METHODS
from fieldinv.model.methods import METHOD_NAMES

ROOT = Path(__file__).parents[1]


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for folder in ("fieldinv", "drivers", "hil_sim", "tui"):
        for path in (ROOT / folder).rglob("*.py"):
            for name in re.findall(r"(?m)^class ([A-Z]\w*)", path.read_text("utf-8")):
                homes[name].append(path.name)
    assert len(homes) > 100
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_a_plan_may_name_just_the_methods_that_can_pose_its_test():
    named = {(test, name) for test, names in METHOD_NAMES.items() for name in names}
    posed = {(test, name) for name, method in METHODS.items() for test in method.poses if test != "dipping"}
    assert named == posed
