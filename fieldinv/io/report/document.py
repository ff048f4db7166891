"""The report as one HTML file, which needs no network and no scripts."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from os import PathLike
from typing import TYPE_CHECKING, get_args

from fieldinv._base import arguments, units
from fieldinv._base.errors import FormatError
from fieldinv._base.output import replacing
from fieldinv._base.progress import Progress, silent
from fieldinv._base.version import VERSION
from fieldinv.analysis.verdict import requirement
from fieldinv.io.report.labels import label
from fieldinv.io.report.pages import Detail, SurveyPage
from fieldinv.model.result import interval
from fieldinv.survey.chart import estimate_at
from fieldinv.survey.road import Road, chosen_surveys
from fieldinv.survey.store import Store, opened

if TYPE_CHECKING:
    from jinja2 import Template


def write_report(
    db: str | PathLike[str] | Store,
    path: str | PathLike[str],
    *,
    survey: str | None = None,
    title: str | None = None,
    detail: Detail = "all",
    system: units.System | None = None,
    progress: Progress = silent,
) -> None:
    """Write the report of a survey file's latest results, whole or not at all.

    Parameters
    ----------
    survey
        A survey's name; by default all in the file.
    detail
        Which stations get a part of their own: `all`, `flagged` (no-go, unsure and retest) or `none`.
    system
        `metric` or `us`; by default the plan's.
    """
    path, system, progress = arguments.path(path), arguments.system(system), arguments.progress(progress)
    if detail not in get_args(Detail):
        raise FormatError(f"expected a detail among {', '.join(get_args(Detail))}; got {detail!r}")
    if path.suffix.lower() not in (".html", ".htm"):
        raise FormatError(f"{path}: expected a name that ends in .html; a browser prints the report to PDF")
    with replacing(path) as stream, opened(db, "read") as store:
        roads = [Road(store, each) for each in chosen_surveys(store, survey)]
        pages = [SurveyPage(road, system or road.plan.units, detail, progress) for road in roads]
        pieces = _template("report.html", pages[0].system).generate(
            title=title or (roads[0].survey.name if len(roads) == 1 else store.path.stem),
            pages=pages,
            surveys=_surveys(pages),
            simulated=bool(store.simulated),
            file=store.path.name,
            today=date.today(),
            version=VERSION,
        )
        stream.writelines(piece.encode(errors="replace") for piece in pieces)


def _surveys(pages: Sequence[SurveyPage]) -> Iterator[str]:
    """The HTML of each, in its own units, a piece at a time."""
    for page in pages:
        yield from _template("survey.html", page.system).generate(page=page, pages=pages)


def _template(name: str, system: units.System) -> "Template":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=StrictUndefined,
    )
    environment.filters |= {
        "figure": lambda value, kind, digits=3: units.number(value, kind, system, digits),
        "interval": lambda estimate: interval(estimate, system),
        "chainage": lambda value: (
            "" if value is None else f"{round(units.shown(value, 'distance', system), 1):.10g}"
        ),
        "unit": lambda kind: units.unit_of(kind, system),
        "requirement": lambda rule: requirement(rule, system),
        "chance": lambda probability: "" if probability is None else units.chance(probability),
        "at": estimate_at,
        "label": label,
        "compact": _compact,
    }
    return environment.get_template(name)


def _compact(toml: str) -> str:
    """A stored plan with each list on one line."""
    return re.sub(r",?\n *(?=\])|(?<=\[)\n +|(?<=,)\n +(?= )", "", toml)
