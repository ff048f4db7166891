"""How long a rig stays armed for a crew that is at the keys."""

from collections.abc import Callable, Iterator

from fieldinv.survey.engine import MOST_TURNED_AWAY, Survey
from fieldinv.survey.visit import Taken


def impacts_in_a_row(survey: Survey, take: Callable[[], Taken], whole_line: bool) -> Iterator[Taken]:
    """One drop; or blows until the hammer must move, or with `whole_line` until the station's last.

    A fault of the device, or several blows turned away in a row, needs the crew at the screen, and ends it.
    """
    turned_away = 0
    while True:
        slot = survey.step.slot
        taken = take()
        yield taken
        turned_away = turned_away + 1 if taken.rejected else 0
        if taken.record.role != "blow" or taken.record.faults or turned_away == MOST_TURNED_AWAY:
            return
        step = survey.step
        if step.done == step.total or (step.slot != slot and not whole_line):
            return
