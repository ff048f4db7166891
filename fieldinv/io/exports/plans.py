"""A plan saved as a file, so that it still finds its thicknesses from there."""

import os
from contextlib import suppress
from itertools import count
from pathlib import Path

from fieldinv._base.output import replacing, write_text
from fieldinv.io.exports.sheets import write_csv
from fieldinv.io.exports.tables import Row, Sheet
from fieldinv.model.cores import CoreTable
from fieldinv.model.plan import Plan


def write_plan(plan: Plan, path: Path) -> None:
    """A table of thicknesses that only a survey file holds is written beside the plan, under a new name."""
    cores = plan.along.path
    if not plan.along.lacks_its_file and (table := plan.along.table) and not (cores and cores.exists()):
        names = (f"{path.stem}-cores{f'-{number}' if number > 1 else ''}.csv" for number in count(1))
        cores = next(each for each in map(path.with_name, names) if not os.path.lexists(each))
        with replacing(cores, is_output=False) as stream:
            write_csv(_as_rows(table), stream)
    if cores:
        with suppress(ValueError):  # Windows has no way from one drive to another
            cores = Path(os.path.relpath(cores, path.parent))
        plan = plan.revised(thicknesses={"file": cores.as_posix()})
    write_text(path, plan.as_toml())


def _as_rows(table: CoreTable) -> Sheet:
    rows: list[Row] = []
    for chainage, lane, layer, thickness in table.measurements:
        place: Row = {"chainage [m]": round(chainage, 6), "lane": lane}
        heading = f"{layer} [mm]"
        if not rows or heading in rows[-1] or not place.items() <= rows[-1].items():
            rows.append(place)
        rows[-1][heading] = round(1000 * thickness, 6)
    return Sheet(rows)
