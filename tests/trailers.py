"""The shipped rigs with the accessories that their comments describe, and quick plans for them."""

import re

from fieldinv_drivers.rig import shipped_text
from fieldinv_tui.survey.rigs import default_plan

ENABLED = ("enabled = false", "enabled = true")
RELEASE = "cDAQ1Mod7/port0/line0"


def linear_plan(test="fwd"):
    """A test's default plan, but with linear layers under a drop, which are fitted four times as fast."""
    plan = default_plan(test)
    layers = [each | {"stress_dependent": False} for each in plan.as_dict()["layer"]]
    return plan.revised(layer=layers) if test == "fwd" else plan


def full_trailer(name, *changes):
    """A rig's text with every table but [gps] uncommented, and then pairs of old and new text replaced."""
    text = re.sub(r"(?m)^# (?=\[(?!gps)|(?!port|baud|server|serial)\w+ = )", "", shipped_text(name))
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text
