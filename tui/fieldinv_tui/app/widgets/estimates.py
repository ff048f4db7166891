"""Estimates as table rows, each with its interval drawn against its limits."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from rich.text import Text

from fieldinv._base import units
from fieldinv.inference.priors import Prior
from fieldinv.model.plan import Plan
from fieldinv.model.result import Estimate, Judgement, Result, conventional_names, interval
from fieldinv_tui.app import words
from fieldinv_tui.app.look import Look
from fieldinv_tui.app.widgets.label import fitted

# Every bar spans at least this ratio, so that a narrow interval looks narrow.
_LEAST_RATIO = 2.5
_LONGEST_NAME = 26


@lru_cache(maxsize=16)
def key_estimates(result: Result, roomy: bool) -> dict[str, Estimate]:
    """What a rule names, then the moduli, and the thicknesses that were estimated."""
    in_rules = [rule.quantity for rule in result.rules]
    layers = Plan.from_toml(result.plan).layers if result.parameters else ()
    thicknesses = [
        f"{layer.name}.thickness" for layer in layers if roomy or isinstance(layer.thickness, Prior)
    ]
    names = [name for name in result.parameters if name.endswith(".modulus") or name in thicknesses]
    if not roomy:  # the last may be cut off
        names.sort(key=lambda name: name in thicknesses and name not in in_rules)
    names = [*(name for name in in_rules if name not in names), *(names or result.parameters)]
    return {name: found for name in names if (found := result.estimate(name))}


def all_estimates(result: Result, look: Look) -> dict[str, Estimate]:
    slices = {f"G at {_depths(piece.top, piece.bottom, look)}": piece.estimate for piece in result.profile}
    beside = set(conventional_names(result.names).values()) - {rule.quantity for rule in result.rules}
    names = sorted(result.quantities, key=words.is_constant)
    quantities = {name: result.quantities[name] for name in names if name not in beside}
    return {**result.parameters, **slices, **quantities}


def _depths(top: float, bottom: float, look: Look) -> str:
    return f"{words.distance(top, look.system, 2, unit=False)} to {words.distance(bottom, look.system, 2)}"


def table(
    result: Result,
    estimates: Mapping[str, Estimate],
    width: int,
    look: Look,
    heading: str = "",
    is_judged: bool = True,
) -> list[Text]:
    """Some of a result's estimates. Each modulus has its conventional value in its row."""
    if not estimates:
        return []
    system, muted, rules = look.system, look.palette.muted, result.rules if is_judged else ()
    static = {name: units.number(each.value, each.kind, system) for name, each in result.conventional.items()}
    rule_on = {rule.quantity: rule for rule in rules}
    cells = [(heading, "value", "", "90 % interval", "conventional" if static else "")] + [
        (
            words.quantity(name, system) if result.estimate(name) else name,
            units.number(found.value, found.kind, system),
            units.unit_of(found.kind, system),
            interval(found, system),
            static.get(name, ""),
        )
        for name, found in estimates.items()
    ]
    remarks = [Text("limit" if rules else "", muted)]
    remarks += [_remark(found, rule_on.get(name), look) for name, found in estimates.items()]
    sizes = [
        min(max(Text(cell).cell_len for cell in column), _LONGEST_NAME) for column in zip(*cells, strict=True)
    ]
    room = min(width - sum(sizes) - max(remark.cell_len for remark in remarks) - 9 - bool(static), 60)
    if static and room < 0:
        cells[0], room, sizes[4] = (*cells[0][:4], "conv."), room + sizes[4] - 5, 5
    # A few long intervals must not push every limit off the screen.
    sizes[3] = max(sizes[3] + min(room, 0), 1)
    room = max(room - 1, 0) | 1  # odd, so that it has a middle
    bars = [Text(" " * room)]
    bars += [_bar(found, rule_on.get(name), room, look) for name, found in estimates.items()]
    lines: list[Text] = []
    for (name, value, unit, ends, other), bar, remark in zip(cells, bars, remarks, strict=True):
        figures = f" {value:>{sizes[1]}} {unit:<{sizes[2]}}  ", "bold" if lines else ""
        parts = (
            " ",
            fitted(name, sizes[0]),
            figures,
            f"{ends:<{sizes[3]}} ",
            f"{other:>{sizes[4]}} " * bool(static),
            bar,
            " ",
            remark,
        )
        lines.append(fitted(Text.assemble(*parts, style="" if lines else muted), width))
    return lines


def _outcome(estimate: Estimate, rule: Judgement) -> tuple[str, str]:
    """Where the interval lies, which is all that the bar shows; the verdict is the banner's."""
    if rule.probability is None:
        return "not judged", "unsure"
    least, most = rule.bounds
    if least <= estimate.low and estimate.high <= most:
        return "met", "go"
    return ("not met", "no-go") if estimate.high < least or estimate.low > most else ("unsure", "unsure")


def _remark(estimate: Estimate, rule: Judgement | None, look: Look) -> Text:
    if rule:
        said, role = _outcome(estimate, rule)
        return Text(f"{words.limits(rule, look.system)} {said}", f"bold {look.palette.of(role)}")
    return Text(
        "unresolved" if not estimate.resolved else "at a bound" if estimate.bound else "", look.palette.unsure
    )


def _bar(estimate: Estimate, rule: Judgement | None, width: int, look: Look) -> Text:
    """The interval as a thick line about its value; beyond a limit the track is hatched."""
    ends = [estimate.low, estimate.value, estimate.high]
    limits = [limit for limit in (rule.min, rule.max) if limit is not None] if rule else []
    marks = np.array(ends + limits)
    if width < 8 or not np.isfinite(marks).all() or not np.ptp(marks):
        return Text(" " * width)
    marks = np.log(marks) if marks.min() > 0 else marks / np.ptp(marks)
    span = max(1.4 * np.ptp(marks), np.log(_LEAST_RATIO))
    shares = 0.5 + (marks - (marks.max() + marks.min()) / 2) / span
    low, value, high, *edges = np.rint(shares * (width - 1)).astype(int)
    palette = look.palette
    track = [("·", palette.muted)] * width
    if rule and rule.min is not None:
        track[: edges[0] + 1] = [("░", palette.no_go)] * edges[0] + [("┃", palette.no_go)]
    if rule and rule.max is not None:
        track[edges[-1] :] = [("┃", palette.no_go)] + [("░", palette.no_go)] * (width - 1 - edges[-1])
    for cell in range(low, high + 1):
        if cell == value or cell not in edges:
            track[cell] = ("●" if cell == value else "━", f"bold {palette.ink}")
    return Text.assemble(*track)
