"""From an unsure station to a walkaway at the same place, and back to the drops."""

from dataclasses import dataclass

from fieldinv.model.plan import Plan
from fieldinv.model.plan.fields import folded
from fieldinv.model.plan.road_section import PLACE_KEYS
from fieldinv.store import Station, Survey
from fieldinv_drivers.errors import RigError
from fieldinv_tui.survey.rigs import ChosenRig, default_plan

PRACTICE_RIG = "sim:walkaway-ni"
_OF_THE_ROAD = ("units", "project", "layer", "section", "thicknesses")


@dataclass(frozen=True)
class Detour:
    """The job of drops that waits while a walkaway is made."""

    survey: Survey
    station: Station
    rig: ChosenRig
    plan: Plan
    is_example: bool

    @property
    def name(self) -> str:
        """Of the survey that holds the job's walkaways."""
        return f"{self.survey.name}, walkaways"

    def require_suited(self, hammer: ChosenRig) -> None:
        if hammer.rig.test != "walkaway":
            raise RigError(f'"{hammer.rig.name}" is not a rig for a walkaway; choose one that is')
        if hammer.simulate and not self.survey.simulated:
            raise RigError("these drops are real, so a simulated walkaway cannot settle them")

    def walkaway_plan(self) -> Plan:
        """The job's layers with no rule: a tap's own moduli are not those that the limits mean."""
        written = self.plan.as_dict()
        sections = [
            {key: value for key, value in folded(each).items() if key in (*PLACE_KEYS, "layer")}
            for each in written.get("section", ())
        ]
        line = default_plan("walkaway", self.plan.units).as_dict()
        others = {key: None for key in written if key not in _OF_THE_ROAD}
        road = self.plan.revised(section=sections or None, **others)
        return road.revised(test="walkaway", geometry=line["geometry"], sequence=line["sequence"])
