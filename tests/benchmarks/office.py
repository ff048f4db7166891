"""Reanalysis, the report and the exports, each as a whole command, on the 1,479 public basins.

Needs FIELDINV_REFERENCE_DATA. With --tenfold, it also reanalyses ten copies of them.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from fieldinv import Store
from fieldinv._base.progress import silent
from fieldinv.analysis import pipeline
from fieldinv.analysis.indices import layered
from fieldinv.analysis.indices.inputs import Inputs
from fieldinv.analysis.indices.measured import measure
from fieldinv.analysis.solver import solve
from fieldinv.io import readers
from fieldinv.methods.base import Request
from fieldinv.methods.fwd.conventional import pose_static
from fieldinv.model.plan import load_plan
from fieldinv.signals.drop import condition
from tests.benchmarks.timing import history_yardstick, median_seconds, report


def command(*words):
    """The seconds that it takes, and the most megabytes that its processes hold together."""
    began, most = time.perf_counter(), 0
    program = [sys.executable, "-c", "from fieldinv_tui.cli import main; main()", *map(str, words)]
    process = psutil.Popen(program, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            most = max(most, sum(each.memory_info().rss for each in [process, *process.children(True)]))
            process.wait(0.25)
    assert process.wait() == 0, f"fieldinv {words} failed"
    return time.perf_counter() - began, most / 1e6


def imported(path, records, copies=1):
    with Store(path) as store:
        for copy in range(copies):
            store.add_file(replace(each, station=f"{copy}-{each.station}") for each in records)
    return path


def time_indices(record, plan):
    drop, rng = condition(record, plan), np.random.default_rng(0)
    inputs = Inputs(drop, record, plan, ())
    (fit,) = solve([pose_static(drop, record, plan)], Request("auto", rng, silent))
    ruled = Inputs(drop, record, plan.revised(accept=[{"quantity": "asphalt_strain", "max": 2e-4}]), ())
    for what, work in {
        "indices of a drop, before the fit": lambda: measure(Inputs(drop, record, plan, ())),
        "strains, after it": lambda: layered.extended(fit, inputs, rng),
        "strains, when a rule names one": lambda: layered.extended(fit, ruled, rng),
        "the whole analysis of that basin": lambda: pipeline.invert(record, plan),
    }.items():
        report(what, median_seconds(work, clock=time.process_time))


def main(folder):
    basins = Path(os.environ["FIELDINV_REFERENCE_DATA"]) / "data" / "basins"
    plan_path = basins / "four_layer_a.toml"
    plan, yardstick = load_plan(plan_path), history_yardstick()
    records = readers.read(basins / "four_layer_a.csv", plan)
    time_indices(records[0], plan)
    fresh, db, times = imported(folder / "fresh.db", records), folder / "basins.db", {}
    for jobs in (1, 2):
        shutil.copy(fresh, db)
        before = os.times()
        times[jobs], memory = command("reanalyse", "--db", db, "--plan", plan_path, "--jobs", jobs)
        remark = (
            f"{yardstick.runs(times[jobs])}, {memory:.0f} MB, {times[1] / times[jobs]:.2f} times one core"
        )
        remark += f", {sum(os.times()[2:4]) - sum(before[2:4]):.1f} s of processor time"
        report(f"reanalyse {len(records):,} basins on {jobs} core(s)", times[jobs], remark)
    for verb, name in [
        ("report", "a.html"),
        *(("export", f"a.{end}") for end in ("csv", "xlsx", "json", "zip")),
    ]:
        seconds, memory = command(verb, folder / name, "--db", db)
        report(
            f"{verb} {name}", seconds, f"{(folder / name).stat().st_size / 1e6:.1f} MB file, {memory:.0f} MB"
        )
    if "--tenfold" in sys.argv:
        large = imported(folder / "large.db", records, copies=10)
        seconds, memory = command("reanalyse", "--db", large, "--plan", plan_path, "--jobs", 2)
        report(
            "ten times the basins on 2 cores",
            seconds,
            f"{seconds / times[2]:.1f} times as long, {memory:.0f} MB",
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
