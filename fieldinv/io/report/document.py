"""The report as one HTML file, which needs no network and no scripts."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from datetime import date
from functools import cache, partial
from os import PathLike
from typing import TYPE_CHECKING, get_args

from fieldinv._base import arguments, units
from fieldinv._base.errors import FormatError, StoreError
from fieldinv._base.output import replacing
from fieldinv._base.progress import Progress, silent
from fieldinv._base.text import plain
from fieldinv._base.version import VERSION
from fieldinv.analysis.lots import statistic_name
from fieldinv.io.report import basis, charts, drawings, findings, wording
from fieldinv.io.report.conclusion import requirements
from fieldinv.io.report.facts import Equipment
from fieldinv.io.report.pages import Detail, SurveyPage
from fieldinv.model.names import label, sensor_label
from fieldinv.store import Store, opened
from fieldinv.survey.road.basins import basin_misfit
from fieldinv.survey.road.chart import estimate_at
from fieldinv.survey.road.comparison import Comparison
from fieldinv.survey.road.road import Road, chosen_surveys
from fieldinv.survey.road.sections import MOST_VARIATION

if TYPE_CHECKING:
    from jinja2 import Template


def write_report(
    db: str | PathLike[str] | Store,
    path: str | PathLike[str],
    *,
    survey: str | None = None,
    title: str | None = None,
    detail: Detail = "worst",
    before: str | PathLike[str] | None = None,
    system: units.System | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> None:
    """Write the report of a survey file's latest results, whole or not at all.

    Parameters
    ----------
    survey
        A survey's name; by default all in the file.
    detail
        Which stations get a part of their own in the appendix: the two `worst`, the `flagged` (no-go, unsure
        and retest), `all` or `none`.
    before
        An earlier survey of the same road to compare with: its name in this file, or another survey file.
    system
        `metric` or `us`; by default the plan's.
    overwrite
        Replace a file that is not exactly as fieldinv wrote it.
    """
    path, system, progress = arguments.path(path), arguments.system(system), arguments.progress(progress)
    title = arguments.optional_text(title, "title")
    if str(detail) not in get_args(Detail):
        raise FormatError(f"expected a detail among {', '.join(get_args(Detail))}; got {detail!r}")
    if path.suffix.lower() not in (".html", ".htm"):
        raise FormatError(f"{path}: expected a name that ends in .html; a browser prints the report to PDF")
    overwrite = arguments.flag(overwrite, "overwrite")
    with replacing(path, overwrite) as stream, opened(db, "read") as store, ExitStack() as others:
        roads = [Road(store, each) for each in chosen_surveys(store, survey)]
        earlier = None if before is None else _earlier(arguments.text(before, "before"), store, others)
        if earlier and not (roads := [road for road in roads if not _is_same(road, earlier)]):
            raise StoreError(f'there is no survey to compare with "{earlier.survey.name}" but itself')
        if earlier and not any(road.survey.test == earlier.survey.test for road in roads):
            raise StoreError(f'"{earlier.survey.name}" is of another test, and cannot be compared')
        pages = []
        for road in roads:
            both = Comparison(earlier, road) if earlier and earlier.survey.test == road.survey.test else None
            pages.append(SurveyPage(road, system or road.plan.units, detail, progress, both))
        pieces = _template("report.html", pages[0].system).generate(
            title=title or (_title(roads[0]) if len(roads) == 1 else store.path.stem),
            pages=pages,
            surveys=_surveys(pages, title),
            simulated=bool(store.simulated or (earlier and earlier.survey.simulated)),
        )
        stream.writelines(plain(piece).encode() for piece in pieces)


def _earlier(before: str, store: Store, others: ExitStack) -> Road:
    """A survey of this file by its name, or else the latest one in another file."""
    surveys = chosen_surveys(store, None)
    if named := [survey for survey in surveys if survey.name == before]:
        return Road(store, named[0])
    if not (path := arguments.path(before)).is_file():
        names = ", ".join(f'"{survey.name}"' for survey in surveys)
        raise StoreError(
            f"before: {path} is neither a survey file nor a survey in {store.path.name}, which has {names}"
        )
    other = others.enter_context(Store(path, "read"))
    return Road(other, chosen_surveys(other, None)[-1])


def _is_same(road: Road, other: Road) -> bool:
    return road.survey.id == other.survey.id and road.store.path.samefile(other.store.path)


def _title(road: Road) -> str:
    """A survey that nobody named is called after its file."""
    is_unnamed = road.survey.name == f"Imported {road.survey.test}"
    return road.project.road or (road.store.path.stem if is_unnamed else road.survey.name)


def _surveys(pages: Sequence[SurveyPage], title: str | None) -> Iterator[str]:
    """The HTML of each, in its own units, a piece at a time."""
    for page in pages:
        template = _template("survey.html", page.system)
        yield from template.generate(page=page, pages=pages, title=title or _title(page.road))


@cache  # compiling the templates takes longer than filling them
def _template(name: str, system: units.System) -> "Template":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=StrictUndefined
    )
    environment.loader = PackageLoader(__package__)
    in_units = (
        wording.interval, wording.chainage, wording.stated, wording.round_figure, wording.laid, label,
        wording.limits, wording.text, wording.in_a_sentence, units.offset, sensor_label,
    )  # fmt: skip
    unitless = wording.counted, wording.listed, wording.day, wording.sentence, wording.signed_percent
    environment.filters |= {
        **{function.__name__: partial(function, system=system) for function in in_units},
        **{function.__name__: function for function in (*unitless, drawings.basin)},
        "figure": lambda value, kind, digits=3: wording.figure(value, kind, system, digits),
        "length_text": partial(wording.length, system=system),
        "unit": lambda kind: units.unit_of(kind, system),
        "at": estimate_at,
        "compact": _compact,
    }
    environment.globals |= {"today": date.today, "version": VERSION, "most_variation": MOST_VARIATION}
    parts = basis, charts, drawings, findings, wording, requirements, statistic_name, basin_misfit, Equipment
    environment.globals |= {each.__name__.rpartition(".")[2]: each for each in parts}
    return environment.get_template(name)


def _compact(toml: str) -> str:
    """A stored plan with each list on one line."""
    return re.sub(r",?\n *(?=\])|(?<=\[)\n +|(?<=,)\n +(?= )", "", toml)
