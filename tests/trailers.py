"""The shipped rigs with the accessories that their comments describe, and quick plans for them."""

import re
import threading

from fieldinv_drivers.rig import shipped_text
from fieldinv_hil_sim.bench import Cue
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


UNFITTED = {"layer": None, "accept": [{"quantity": "d0.normalised", "max": "450 um"}]}
"""Changes to a plan, after which the simulated road is judged with no fit."""


def drop(instrument, *kilonewtons, at=0.0):
    """Have the simulated trailer drop by itself, and return once the rig has recorded each impact."""
    recorder = instrument.connect()
    trailer, keep, recorded = instrument.simulator.trailer, recorder._keep, threading.Semaphore(0)
    trailer.told, instrument._timeout = lambda cue: None, 120
    recorder._keep = lambda capture: (keep(capture), recorded.release())
    for load in kilonewtons:
        recorder.arm()
        trailer.act(Cue("drop", at, 1e3 * load))
        assert recorded.acquire(timeout=120)
    recorder._keep = keep
