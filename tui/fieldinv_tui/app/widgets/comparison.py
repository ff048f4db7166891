"""A station's analyses as a list, and two of them side by side."""

import tomllib
from collections.abc import Iterator, Sequence
from typing import Any

from rich.text import Text

from fieldinv._base import units
from fieldinv.model.result import Estimate, bracketed
from fieldinv.survey.corrections import StationAnalysis
from fieldinv.survey.plans import NO_PART_OF_AN_ANSWER
from fieldinv_tui.app import words
from fieldinv_tui.app.look import Look
from fieldinv_tui.app.widgets import estimates
from fieldinv_tui.app.widgets.label import fitted, hanging

_NAME, _FIGURE = 24, 26


def rows(analyses: Sequence[StationAnalysis], cursor: int, size: tuple[int, int], look: Look) -> list[Text]:
    """The heading, and the rows about the cursor."""
    (width, height), palette = size, look.palette
    lines = [Text(f"  {'Analysed':<18}{'Method':<22}{'Records':<9}{'Misfit':<8}Verdict", "bold underline")]
    first = max(0, min(cursor - height // 2, len(analyses) - height))
    for row, each in list(enumerate(analyses))[first : first + height]:
        result, verdict = each.result, each.verdict.verdict
        when = f"{each.stored_at.astimezone():%Y-%m-%d %H:%M}"
        line = Text.assemble(
            "► " if row == cursor else "  ",
            f"{when:<18}{words.method(result):<22}{len(each.parts):<9}{words.misfit(result):<8}",
            (f"{(verdict or '-').upper():<8}", f"bold {palette.of(verdict)}"),
            ("counts now" if each.counts else "", "bold"),
            style=f"on {palette.shade}" if row == cursor else "",
        )
        lines.append(fitted(line, width))
    return lines


def side_by_side(
    chosen: StationAnalysis, counting: StationAnalysis | None, width: int, look: Look
) -> list[Text]:
    """The chosen one's reason and values, and how its plan differs from that of the one that counts."""
    results = [each.result for each in (chosen, counting) if each]
    names = dict.fromkeys(name for each in results for name in estimates.key_estimates(each, roomy=False))
    lines = hanging(Text(" "), words.sentence(words.reason(chosen.verdict, look.system)), width - 1)
    if names:
        heading = f" {'':<{_NAME}}{'This analysis':<{_FIGURE}}{'The one that counts' if counting else ''}"
        lines += [Text(), Text(heading, "bold")]
    for name in names:
        figures = (fitted(_figure(each.estimate(name), look), _FIGURE) for each in results)
        lines.append(Text.assemble(" ", fitted(words.quantity(name, look.system), _NAME), *figures))
    if counting:
        changes = list(_differences(chosen.result.plan, counting.result.plan))
        said = f"In its plan, {'; '.join(changes)}." if changes else "Its plan is the same."
        lines += [Text(), *hanging(Text(" "), words.line(said), width - 1)]
    return lines


def _figure(estimate: Estimate | None, look: Look) -> str:
    if estimate is None:
        return "-"
    return units.text(estimate.value, estimate.kind, look.system) + bracketed(estimate, look.system)


def _differences(plan: str, other: str) -> Iterator[str]:
    """Of two plans, as TOML."""
    own, others = (
        {
            name: value
            for table, written in tomllib.loads(toml).items()
            if table not in NO_PART_OF_AN_ANSWER
            for name, value in _flattened(table, written)
        }
        for toml in (plan, other)
    )
    for name in own | others:
        if name not in own:
            yield f"{name} is not set"
        elif own[name] != others.get(name):
            yield f"{name} is {own[name]}" + (f", not {others[name]}" if name in others else "")


def _flattened(name: str, value: Any) -> Iterator[tuple[str, str]]:
    """Each value under a name such as "asphalt thickness" or "accept 1 min"."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flattened(f"{name} {key}", inner)
    elif isinstance(value, list) and any(isinstance(each, dict) for each in value):
        for number, table in enumerate(value, 1):
            if name == "section":  # the plan at a place keeps only its name
                yield "the section", str(table.get("name"))
            elif name == "layer":
                yield from _flattened(table["name"], {key: table[key] for key in table if key != "name"})
            else:
                yield from _flattened(f"{name} {number}", table)
    else:
        yield name, ", ".join(map(str, value)) if isinstance(value, list) else str(value)
