"""When a walkaway may stop: once more offsets would not change the verdict of its growing line."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from fieldinv.analysis.verdict import judge
from fieldinv.model.plan import Plan
from fieldinv.model.result import Result

_SHARES, _FEWEST = (0.35, 0.45, 0.55, 0.7, 0.85), 12
"""Of the planned line, where it is fitted; and the fewest offsets that show their own errors well."""
_WIDER = 1.5
"""A verdict must stand with intervals this many times as wide. Judgements, held by `tests.studies.enough`."""


def looks(offsets: int) -> list[int]:
    """After how many of a line's offsets it is fitted."""
    return sorted({count for share in _SHARES if _FEWEST <= (count := ceil(share * offsets)) < offsets})


def is_enough(results: Sequence[Result], plan: Plan) -> bool:
    """Whether the last two fits of a growing line give one verdict, and the last gives it with room to spare.

    One fit alone may sit in the wrong valley, and looking again and again would favour a lucky one.
    """
    if len(results) < 2 or {each.verdict for each in results[-2:]} not in ({"go"}, {"no-go"}):
        return False
    last, ruled = results[-1], {rule.quantity for rule in plan.limits}
    # With no depth stated, the average is over as much as the line sees.
    is_short = any(each.name == "line" and each.status != "pass" for each in last.checks)
    if is_short or ("vs_average" in ruled and not plan.seismic.depth):
        return False
    draws = {**last.draws, **last.static_draws}
    wider = {name: np.median(each) + _WIDER * (each - np.median(each)) for name, each in draws.items()}
    return judge(last, plan, wider, np.random.default_rng(last.seed)).verdict == last.verdict
