"""A check that warns or fails, worded for someone who has the plan file to hand."""

from collections.abc import Sequence

from fieldinv.model.finding import listed
from fieldinv.model.result import Check, CheckWording, Status


def worded(name: str, status: Status, wording: CheckWording, sensors: Sequence[int] = ()) -> Check:
    """A check whose message is the wording in full. `sensors` are counted from 1."""
    in_the_plan = {
        "exclude": f"add {list(sensors)} to exclude under [geometry] in the plan",
        "off": f'put "{name}" in off under [checks] in the plan',
        "range": "set range under [checks] in the plan",
        "offsets": "give the offsets under [geometry] in the plan",
        "window": "widen time under [window] in the plan",
    }
    return Check(name, status, wording.worded(in_the_plan), tuple(sensors), wording)


def failed(name: str, said: str, headline: str, sensors: Sequence[int] = ()) -> Check:
    """A check that fails, and that no change to the plan would mend."""
    return worded(name, "fail", CheckWording(said, headline), sensors)


def leaving_out(count: int) -> str:
    """The purpose of leaving out so many sensors, for a `CheckWording`."""
    return f"To go on without {'it' if count == 1 else 'them'}"


def all_are(names: Sequence[str], condition: str) -> str:
    """As "d3 is dead" or "d3, d4 and d7 are dead"."""
    return f"{listed(names)} {'is' if len(names) == 1 else 'are'} {condition}"
