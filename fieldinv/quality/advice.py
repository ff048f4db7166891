"""A check that warns or fails, worded for someone who has the plan file to hand."""

from collections.abc import Sequence

from fieldinv.model.finding import listed
from fieldinv.model.result import Check, CheckWording, Status


def advised(name: str, status: Status, advice: CheckWording, sensors: Sequence[int] = ()) -> Check:
    """A check whose message is the advice in full. `sensors` are counted from 1."""
    in_the_plan = {
        "exclude": f"add {list(sensors)} to exclude under [geometry] in the plan",
        "off": f'put "{name}" in off under [checks] in the plan',
        "range": "set range under [checks] in the plan",
        "offsets": "give the offsets under [geometry] in the plan",
        "window": "widen time under [window] in the plan",
    }
    return Check(name, status, advice.worded(in_the_plan), tuple(sensors), advice)


def failed(name: str, said: str, headline: str, sensors: Sequence[int] = ()) -> Check:
    """A check that fails, and that no change to the plan would mend."""
    return advised(name, "fail", CheckWording(said, headline), sensors)


def leaving_out(count: int) -> str:
    """The purpose of leaving out so many sensors, for an `CheckWording`."""
    return f"To go on without {'it' if count == 1 else 'them'}"


def together(names: Sequence[str], condition: str) -> str:
    """As "d3 is dead" or "d3, d4 and d7 are dead"."""
    return f"{listed(names)} {'is' if len(names) == 1 else 'are'} {condition}"
