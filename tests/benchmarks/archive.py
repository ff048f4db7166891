"""An agency's archive: how the time and the memory of each command grow with the basins.

Run as `python -m tests.benchmarks.archive [archive] [reanalysis] [features] [SIZE...] [EXPORT...]`.

- archive: import, list and the exports of 10,000 and 100,000 basins. It needs 2 GB in the temporary folder.
- reanalysis: 100 and 1,000 basins by the static method, and then under other traffic.
- features: all that works on a whole road, at 200 and 2,000 stations.

The basins come in files of 250 stations with four drops each, and all go into one survey. Except in the
reanalysis, only the first 25 stations are fitted, and the others get copies of their results.
"""

import os
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

import fieldinv
from fieldinv.survey.beneath import with_beneath
from fieldinv.survey.judging import keep
from fieldinv.survey.plans import adopt
from fieldinv.survey.update import update
from tests.benchmarks.office import command
from tests.benchmarks.timing import report
from tests.roads import LAYERS, LOAD, MICRONS, OFFSETS

DROPS, FITTED, IN_A_FILE = 4, 25, 250
RULE = {"quantity": "subgrade.modulus", "min": "100 MPa"}
PLAN = fieldinv.Plan(
    layer=LAYERS,
    method="static",
    geometry={"plate_radius": "150 mm", "offsets": [f"{each} m" for each in OFFSETS]},
    accept=[RULE],
    design={"traffic": 5e6},
    lots={"length": "500 m", "accept": [RULE | {"statistic": "percent-within", "percent": 90}]},
)
EXPORTS = ("records.csv", "stations.csv", "a.xlsx", "a.json", "a.geojson", "a.pddx", "a.f25", "a.zip")
OF_A_RESULT = (
    "results",
    "inputs",
    "joint_results",
    "checks",
    "estimates",
    "findings",
    "fit_states",
    "advice",
)
_first = {}


def files(folder, stations, in_a_file=IN_A_FILE):
    """A run out and back, on a road that is twice as soft at 10 of every 25 stations."""
    rng, paths = np.random.default_rng(0), []
    sensors = ",".join(f"d{number} [um]" for number in range(1, len(MICRONS) + 1))
    for first in range(0, stations, in_a_file):
        lines = [f"station,chainage [m],latitude,longitude,surface temperature [C],load [kN],{sensors}"]
        for index in range(first, min(first + in_a_file, stations)):
            north = 25 * min(index, stations - 0.5 - index) / 111195
            place = f"S{index},{25 * index},{40 + north:.6f},2.5,20,{LOAD / 1e3}"
            scale = rng.normal(1, 0.03) * (2 if index % FITTED < 10 else 1)
            for peaks in scale * np.array(MICRONS) * rng.normal(1, 0.002, (DROPS, len(MICRONS))):
                lines.append(",".join([place, *(f"{each:.1f}" for each in peaks)]))
        paths.append(folder / f"road-{first}.csv")
        paths[-1].write_text("\n".join(lines), encoding="utf-8")
    return paths


def copy_results(db, plan=PLAN):
    """Fit the first stations, and give their results to all the others."""
    with fieldinv.Store(db) as store:
        adopt(store, 1, plan)
        for record_id in range(1, DROPS * FITTED + 1):
            keep(store, record_id, _fitted(store, record_id, plan), None)
        update(store, 1, stations=range(1, FITTED + 1))
    with closing(sqlite3.connect(db)) as sql, sql:
        results, stations = sql.execute(
            "SELECT max(id), (SELECT max(id) FROM stations) FROM results"
        ).fetchone()
        shifts = {"id": results, "result_id": results, "record_id": DROPS * FITTED, "station_id": FITTED}
        sql.execute("CREATE TEMP TABLE copies (n)")
        sql.executemany("INSERT INTO copies VALUES (?)", [(n,) for n in range(1, stations // FITTED)])
        basis = f"(SELECT json_group_array(value + n * {results}) FROM json_each(description, '$.basis'))"
        for table in OF_A_RESULT:
            names = [row[1] for row in sql.execute(f"PRAGMA table_info({table})")]
            values = ", ".join(f"{each} + n * {shifts[each]}" if each in shifts else each for each in names)
            if table == "results":
                values = values.replace("description", f"json_replace(description, '$.basis', {basis})")
            sql.execute(f"INSERT INTO {table} SELECT {values} FROM copies CROSS JOIN {table}")
        judged = "verdict, reason, probability, held_by"
        model = f"SELECT {judged} FROM stations AS model WHERE model.id = (stations.id - 1) % {FITTED} + 1"
        sql.execute(f"UPDATE stations SET ({judged}) = ({model}), lot_is_due = 1")


_fits = {}


def _fitted(store, record_id, plan):
    if (key := (record_id, plan.method)) not in _fits:
        _fits[key] = fieldinv.invert(store.record(record_id), plan)
    return _fits[key]


def show(what, count, seconds, megabytes=0):
    first = _first.setdefault(what, (count, seconds))
    remark = f"{seconds / first[1] / (count / first[0]):.2f} times as long for each"
    report(f"{what}, {count:,}", seconds, remark + (f"; {megabytes:.0f} MB" if megabytes else ""))


def processor_time(work):
    began = time.process_time()
    work()
    return time.process_time() - began


def measure(what, count, *words):
    """Processor time, since the clock's depends on what else the computer is doing."""
    before = sum(os.times()[2:4])
    seconds, megabytes = command(*words)
    show(what, count, sum(os.times()[2:4]) - before or seconds, megabytes)


def planned(folder, plan=PLAN):
    (folder / "plan.toml").write_text(plan.as_toml(), encoding="utf-8")
    return "--plan", folder / "plan.toml"


def archive(folder, basins):
    db = "--db", folder / "a.db"
    plan = PLAN.revised(lots=None)
    measure("import", basins, "import", *files(folder, basins // DROPS), *db, *planned(folder, plan))
    copy_results(db[1], plan)
    measure("list", basins, "list", *db)
    for name in [each for each in EXPORTS if each in sys.argv] or EXPORTS:
        table = ("--table", "stations") if name == "stations.csv" else ()
        measure(f"export {name}", basins, "export", folder / name, *db, *table)
        (folder / name).unlink()


def reanalysis(folder, basins):
    db = "--db", folder / "a.db"
    command("import", *files(folder, basins // DROPS), *db, *planned(folder))
    measure("reanalyse by static", basins, "reanalyse", *db, "--jobs", 1)
    plan = planned(folder, PLAN.revised(design={"traffic": 8e6}))
    measure("the same under other traffic", basins, "reanalyse", *db, *plan, "--jobs", 1)


def features(folder, stations):
    """On one road, in one file."""
    db, paths = folder / "a.db", files(folder, stations, stations)
    command("import", *paths, "--db", db, *planned(folder))
    copy_results(db)
    measure("lots of 500 m", stations, "reanalyse", "--db", db)

    def decide_and_skip():
        with fieldinv.Store(db) as store:
            for key in range(1, stations, 5):
                store.decide(key, "go", by="A. Checker", reason="the core was sound")
                store.note_station(1, f"K{key}", fieldinv.Site(25.0 * key + 10), "a parked car", skipped=True)

    show("a decision and a skip at every fifth station", stations, processor_time(decide_and_skip))
    measure("list with those", stations, "list", "--db", db)
    measure("sections", stations, "sections", "--db", db)
    measure("report", stations, "report", folder / "a.html", "--db", db)
    with fieldinv.Store(db) as store:
        store.backup(folder / "b.db")
    before = "--before", folder / "b.db"
    measure("report with a comparison", stations, "report", folder / "b.html", "--db", db, *before)
    measure("folding", stations, "chainage", "--db", db, "--fold", "--file", paths[0].name)
    with fieldinv.Store(db) as store:
        adopt(store, 1, PLAN.revised(lots={"length": None}))
    measure("one lot for each lane", stations, "list", "--db", db)

    command("import", *paths, "--db", folder / "c.db", *planned(folder))
    copy_results(folder / "c.db", PLAN.revised(method="peaks", lots=None))
    above = PLAN.revised(method=None, beneath={"survey": "Imported fwd", "file": str(folder / "c.db")})

    def priors():
        plan = with_beneath(above)
        assert all(plan.at(25.0 * index).beneath.found.station for index in range(stations))

    show("priors from [beneath]", stations, processor_time(priors))


PARTS = {archive: (10_000, 100_000), reanalysis: (100, 1_000), features: (200, 2_000)}

if __name__ == "__main__":
    sizes = [int(word) for word in sys.argv[1:] if word.isdigit()]
    for part in [each for each in PARTS if each.__name__ in sys.argv] or PARTS:
        for size in sizes or PARTS[part]:
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch), size)
