"""What records, plans and results share in how they show themselves to a script or a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any, TypeAlias

from fieldinv._base import units
from fieldinv._base.text import plain

Row: TypeAlias = dict[str, Any]
"""Plain values by column, so that `pandas.DataFrame` takes a list of them as it is."""

_SI_UNITS = {
    "length": "m", "time": "s", "frequency": "Hz", "force": "N", "pressure": "Pa", "velocity": "m/s",
    "acceleration": "m/s2", "density": "kg/m3", "angle": "rad", "temperature": "C", "stiffness": "N/m",
    "flexibility": "m/N", "reaction": "Pa/m",
}  # fmt: skip
_MOST_LISTED = 5


def si_unit(kind: str) -> str:
    """The unit in which a kind of quantity (see `units.KINDS`) is held; empty for a pure number."""
    return _SI_UNITS.get(units.KINDS[kind].dimension, "")


def few(items: Sequence[str]) -> str:
    """The first few, with a count of the rest."""
    rest = [f"and {len(items) - _MOST_LISTED} more"] if items[_MOST_LISTED:] else []
    return ", ".join([*items[:_MOST_LISTED], *rest])


def html_table(
    title: str, headings: Sequence[str], rows: Iterable[Sequence[object]], notes: Iterable[str] = ()
) -> str:
    """A title, a table and some sentences under it. Every piece of text is escaped."""
    body = "".join(_html_row("td", row) for row in rows)
    table = f"<table><thead>{_html_row('th', headings)}</thead><tbody>{body}</tbody></table>" if body else ""
    below = "".join(f"<p>{escape(note)}</p>" for note in notes if note)
    # These classes keep a notebook from reading text between dollar signs as mathematics.
    classes = "tex2jax_ignore mathjax_ignore"
    return plain(f'<div class="{classes}"><p><b>{escape(title)}</b></p>{table}{below}</div>')


def _html_row(tag: str, cells: Sequence[object]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>"
