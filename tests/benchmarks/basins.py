"""Checking 9,000 basins, and exporting them to xlsx before and after analysis, in processor time.

python -m tests.benchmarks.basins [STATIONS]

FIELDINV_EARLIER may name the command of another fieldinv, such as an earlier release's, to compare with.
"""

import os
import shlex
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

from fieldinv import Plan
from tests.benchmarks.timing import report
from tests.roads import LAYERS, LOAD, MICRONS, OFFSETS

OURS = [sys.executable, "-c", "from fieldinv_tui.cli import main; main()"]
DROPS, TRIES, STATIONS_ANALYSED = 3, 2, 10
PLAN = Plan(
    geometry={"plate_radius": "150 mm", "offsets": [f"{offset} m" for offset in OFFSETS]},
    layer=LAYERS,
    accept=[{"quantity": "subgrade.modulus", "min": "60 MPa"}],
)


def write_table(path, stations):
    rng = np.random.default_rng(0)
    lines = ["station,drop,chainage [m],load [kN]," + ",".join(f"d{n} [um]" for n in range(1, 10))]
    for station in range(stations):
        basin = np.array(MICRONS) * np.exp(0.25 * rng.standard_normal())
        for drop in range(1, DROPS + 1):
            share = 1 + 0.005 * rng.standard_normal()
            peaks = basin * share * (1 + 0.003 * rng.standard_normal(len(basin)))
            cells = [station + 1, drop, 10 * station, f"{share * LOAD / 1e3:.2f}", *peaks.round(1)]
            lines.append(",".join(map(str, cells)))
    path.write_text("\n".join(lines))


def processor_seconds(program, words, folder):
    """Modules are compiled once, as they are when the program is installed."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    environment.setdefault("PYTHONPYCACHEPREFIX", str(folder / "compiled"))
    before, words = sum(os.times()[2:4]), [*program, *map(str, words)]
    subprocess.run(words, check=True, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    return sum(os.times()[2:4]) - before


def analyse(program, db, table, plan, stations):
    """Analysing every station takes many minutes, so the rest are given copies of the first few's."""
    write_table(table, STATIONS_ANALYSED)
    for words in (["import", table], ["reanalyse", "--plan", plan, "--jobs", 1]):
        processor_seconds(program, [*words, "--db", db], table.parent)
    write_table(table, stations)
    processor_seconds(program, ["import", table, "--db", db], table.parent)
    with closing(sqlite3.connect(db)) as file, file:
        copy_results(file, stations // STATIONS_ANALYSED)


def copy_results(file, times):
    ((results,),) = file.execute("SELECT max(id) FROM results")
    steps = {"id": results, "result_id": results}
    steps |= {"record_id": DROPS * STATIONS_ANALYSED, "station_id": STATIONS_ANALYSED}
    shifted = {name: f"{name} + :n * {step}" for name, step in steps.items()}
    # A station's joint result names its drops' results.
    basis = f"SELECT json_group_array(value + :n * {results}) FROM json_each(description, '$.basis')"
    shifted["description"] = f"json_replace(description, '$.basis', json(({basis})))"
    for table in ("results", "checks", "estimates", "inputs", "joint_results", "findings", "fit_states"):
        columns = [shifted.get(name, name) for _, name, *_ in file.execute(f"PRAGMA table_info({table})")]
        key = "id" if table == "results" else "result_id"
        if columns:  # earlier formats lack some of the tables
            file.executemany(
                f"INSERT INTO {table} SELECT {', '.join(columns)} FROM {table} WHERE {key} <= {results}",
                ({"n": n} for n in range(1, times)),
            )


def main(folder, stations):
    table, plan, workbook = folder / "basins.csv", folder / "plan.toml", folder / "basins.xlsx"
    plan.write_text(PLAN.as_toml())
    programs = [OURS]
    if earlier := os.environ.get("FIELDINV_EARLIER"):
        programs.append(shlex.split(earlier, posix=os.name != "nt"))
    for number, program in enumerate(programs):
        analyse(program, folder / f"{number}-analysed.db", table, plan, stations)
        processor_seconds(program, ["import", table, "--db", folder / f"{number}.db"], folder)
    for what, words in {
        "check": lambda _: ["check", table],
        "export to xlsx": lambda n: ["export", workbook, "--db", folder / f"{n}.db"],
        "export to xlsx, analysed": lambda n: ["export", workbook, "--db", folder / f"{n}-analysed.db"],
    }.items():
        # The programs take turns, so that a busy spell falls on both.
        tries = [
            [processor_seconds(each, [*words(n), "--plan", plan], folder) for n, each in enumerate(programs)]
            for _ in range(TRIES)
        ]
        ours, *others = np.min(tries, axis=0)
        remark = "".join(f"{ours / other:.2f} of the other's {other:.1f} s" for other in others)
        report(f"{what}, {DROPS * stations:,} basins", ours, remark)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 3000)
