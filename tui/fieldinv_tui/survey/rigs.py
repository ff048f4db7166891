"""Which rig a survey runs on, and the rigs and plans that come with the program."""

import re
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path

from fieldinv._base.text import decode
from fieldinv._base.units import System
from fieldinv.model.plan import Plan
from fieldinv_drivers.discovery import find_devices
from fieldinv_drivers.errors import RigError
from fieldinv_drivers.rig import SHIPPED, Rig, load_rig, parse_rig, shipped_text
from fieldinv_hil_sim.bench import Recording
from fieldinv_tui.survey.fault_report import read_report

_PREFIX = "sim:"
SIMULATED_RIGS = tuple(_PREFIX + name for name in SHIPPED)
_IN_US_UNITS = {"40 kN": "9000 lbf", "25 m": "100 ft", "60 MPa": "9 ksi", "3 GPa": "450 ksi"}


@dataclass(frozen=True)
class ChosenRig:
    rig: Rig
    text: str
    """Its TOML or its `sim:` name, for the survey to remember."""
    simulate: bool
    """Whether a simulator is to be started for it."""
    notice: str = ""
    """What the user must be told about the choice."""
    recording: Recording | None = None
    """What the simulator is to replay."""
    toml: str = ""
    """The rig file's text, whatever it is remembered by."""


def choose_rig(name: str | None) -> ChosenRig:
    """A rig file, a simulated rig or a doctor's file. The simulator stands in if none is named or found."""
    if name is not None:
        if name.lower() in SIMULATED_RIGS:
            toml = rig_text(name)
            return ChosenRig(parse_rig(toml, name), name.lower(), simulate=True, toml=toml)
        if name.lower().endswith(".zip"):
            rig, toml, recording = read_report(Path(name))
            return ChosenRig(rig, name, simulate=True, recording=recording, toml=toml)
        if name.lower().startswith(_PREFIX):
            raise RigError(f"unknown rig {name!r}; expected one of {', '.join(SIMULATED_RIGS)}")
        if name.lower() in SHIPPED and not Path(name).exists():
            raise RigError(f"there is no rig file {name}; did you mean {_PREFIX}{name.lower()}?")
        rig, toml = load_rig(name), decode(Path(name).read_bytes())
        return ChosenRig(rig, toml, simulate=False, toml=toml)
    if real := [device for device in find_devices().devices if not device.simulated]:
        raise RigError(
            f"{real[0].model} is attached as {real[0].name}, but no rig file says what is wired to it. "
            f"Write one with `fieldinv init --rig fwd-ni` and choose it as the rig, "
            f"or practise on the rig {SIMULATED_RIGS[0]}."
        )
    notice = "No device was found, so the simulator stands in. Nothing here is a measurement."
    return replace(choose_rig(SIMULATED_RIGS[0]), notice=notice)


def rig_text(name: str) -> str:
    """A shipped rig as commented TOML."""
    return shipped_text(name.lower().removeprefix(_PREFIX))


def plan_text(name: str) -> str:
    """The default plan of a shipped rig, or of a test, as commented TOML."""
    test = (
        name if any(rig.startswith(f"{name}-") for rig in SHIPPED) else parse_rig(rig_text(name), name).test
    )
    return files(__package__).joinpath("plans", f"{test}.toml").read_text(encoding="utf-8")


def rounded(text: str, system: System) -> str:
    """An example's metric figures, as the round ones that a US crew would choose."""
    if system == "metric":
        return text
    in_inches = re.sub(r"(\d+) mm", lambda found: f"{round(int(found[1]) / 25)} in", text)
    return re.sub(r"\d+ \w+", lambda found: _IN_US_UNITS.get(found[0], found[0]), in_inches)


def default_plan(test: str, system: System = "metric") -> Plan:
    return Plan.from_toml(rounded(plan_text(test), system), f"the default {test} plan")
