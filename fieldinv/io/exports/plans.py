"""A plan saved as a file, so that it still finds its thicknesses from there."""

import csv
import io
import os
from contextlib import suppress
from itertools import count, groupby
from pathlib import Path

from fieldinv._base.output import write_text
from fieldinv.model.cores import CoreTable
from fieldinv.model.plan import Plan


def write_plan(plan: Plan, path: Path) -> None:
    """A table of thicknesses that only a survey file holds is written beside the plan, under a new name."""
    cores = plan.along.path
    if not plan.along.lacks_its_file and (table := plan.along.table) and not (cores and cores.exists()):
        names = (f"{path.stem}-cores{f'-{number}' if number > 1 else ''}.csv" for number in count(1))
        cores = next(each for each in map(path.with_name, names) if not os.path.lexists(each))
        write_text(cores, _as_csv(table))
    if cores:
        with suppress(ValueError):  # Windows has no way from one drive to another
            cores = Path(os.path.relpath(cores, path.parent))
        plan = plan.revised(thicknesses={"file": cores.as_posix()})
    write_text(path, plan.as_toml())


def _as_csv(table: CoreTable) -> str:
    layers = list(dict.fromkeys(each.layer for each in table.measurements))
    rows: list[tuple[float, str, dict[str, float]]] = []
    for (chainage, lane), at_one_place in groupby(table.measurements, lambda each: each[:2]):
        rows.append((chainage, lane, {}))
        for each in at_one_place:
            if each.layer in rows[-1][2]:  # a second core at the same chainage
                rows.append((chainage, lane, {}))
            rows[-1][2][each.layer] = each.thickness
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["chainage [m]", "lane", *(f"{layer} [mm]" for layer in layers)])
    for chainage, lane, found in rows:
        cells = (f"{1000 * found[layer]:.4f}" if layer in found else "" for layer in layers)
        writer.writerow([f"{chainage:.4f}", lane, *cells])
    return text.getvalue()
