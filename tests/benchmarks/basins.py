"""Checking 9,000 basins and exporting them to xlsx, each as a whole command, in processor time.

python -m tests.benchmarks.basins [STATIONS]

FIELDINV_EARLIER may name the command of another fieldinv, such as an earlier release's, to compare with.
"""

import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from fieldinv import Plan
from tests.benchmarks.timing import report
from tests.roads import LAYERS, LOAD, MICRONS, OFFSETS

OURS = [sys.executable, "-c", "from fieldinv_tui.cli import main; main()"]
DROPS, TRIES = 3, 2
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


def main(folder, stations):
    table, plan = folder / "basins.csv", folder / "plan.toml"
    write_table(table, stations)
    plan.write_text(PLAN.as_toml())
    programs = [OURS]
    if earlier := os.environ.get("FIELDINV_EARLIER"):
        programs.append(shlex.split(earlier, posix=os.name != "nt"))
    for number, program in enumerate(programs):
        processor_seconds(program, ["import", table, "--db", folder / f"{number}.db"], folder)
    for what, words in {
        "check": lambda _: ["check", table],
        "export to xlsx": lambda number: ["export", folder / "basins.xlsx", "--db", folder / f"{number}.db"],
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
