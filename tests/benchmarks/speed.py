"""The forward model and whole answers for a drop, against the yardsticks: python -m tests.benchmarks.speed"""

import os
import re
import subprocess
import sys
import tempfile
import time
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

import fieldinv
from fieldinv.forward.compliance import Compliance
from fieldinv.forward.hankel import choose_grid
from fieldinv.forward.response import histories, static_basin
from fieldinv.forward.synthesis import synthesise
from fieldinv.model.layers import Layer, Property, as_table
from tests.benchmarks import baseline
from tests.benchmarks.timing import (
    CASES,
    basin_yardstick,
    history_yardstick,
    median_seconds,
    peak_megabytes,
    report,
)
from tests.known_cases import as_linear, load_case
from tests.studies import real_materials

TABLE = as_table([Layer(*layer[:4], exponent=layer[4]) for layer in baseline.PAVEMENT])
COMMAND = [sys.executable, "-c", "from fieldinv_tui.cli import main; main()"]
DROP = [CASES / "fwd-viscoelastic/record.csv", "--plan", CASES / "fwd-viscoelastic/plan.toml"]
ASSEMBLY = """
from fieldinv.forward import response, stiffness
from tests.benchmarks.speed import TABLE
response.static_basin(TABLE, 0.15, [0])
for name in (
    "_begin_layer", "_half_space", "_cross_layer", "_meet_ground", "_condense", "_load_surface",
    "_thickness_derivative", "_descend", "_split_waves", "_material_derivatives",
):
    loop = getattr(stiffness, name)
    print("#", name, loop.inspect_asm(loop.signatures[0]))
"""


def forward_model():
    """As an inversion runs it: the grids are chosen once, and each run has new layers."""
    synthesis = synthesise(baseline.LOAD, baseline.SAMPLE_RATE, tolerance=2e-3)
    grid = choose_grid(TABLE, TABLE, baseline.RADIUS, baseline.OFFSETS, synthesis.omega, fineness=0.6)
    compliance, table = Compliance(grid, synthesis.omega), TABLE.copy()

    def history():
        table[0, Property.EXPONENT] += 1e-12  # so that nothing is reused from the last run
        return synthesis(compliance(table))

    def whole():
        return histories(TABLE, baseline.RADIUS, baseline.OFFSETS, baseline.LOAD, baseline.SAMPLE_RATE)

    yardstick, textbook = history_yardstick(), baseline.standard_history()
    report(f"{yardstick.name}, one history", yardstick.seconds)
    for name, work in [
        ("History, on grids already chosen", history),
        ("History, choosing finer grids afresh", whole),
    ]:
        error = (np.abs(work() - textbook).max(axis=1) / textbook.max(axis=1)).max()
        seconds = median_seconds(work)
        report(name, seconds, f"{yardstick.speed(seconds)}; within {error:.2%} of each peak")
    entries = [(row, Property.MODULUS) for row in range(3)] + [(row, Property.THICKNESS) for row in range(2)]
    report(
        "History with five derivatives",
        median_seconds(lambda: synthesis(compliance.with_derivatives(TABLE, entries))),
    )

    static = Compliance(choose_grid(TABLE, TABLE, baseline.RADIUS, baseline.OFFSETS, None), None)
    error = np.abs(
        static(TABLE)[:, 0].real / static_basin(TABLE, baseline.RADIUS, baseline.OFFSETS) - 1
    ).max()
    yardstick, seconds = basin_yardstick(), median_seconds(lambda: static(TABLE))
    report(f"{yardstick.name}, one basin", yardstick.seconds)
    report(
        "Static basin, on a grid already chosen", seconds, f"{yardstick.speed(seconds)}; within {error:.4%}"
    )


def whole_answers():
    for name, method in [("fwd-deep", "dynamic"), ("fwd-viscoelastic", "dynamic"), ("fwd-deep", "static")]:
        record, plan, _ = load_case(name)
        seconds = median_seconds(partial(fieldinv.invert, record, plan, method=method))
        report(f"Whole answer: {name}, {method}", seconds, history_yardstick().runs(seconds))
    roads = [load_case(each.name, each.parent)[:2] for each in sorted((CASES / "as-built").iterdir())]
    drops, basins = (list(real_materials.cases(CASES / "structures", as_peaks)) for as_peaks in (False, True))
    for what, method, fitted in [
        (
            "linear layers, the ground unknown",
            "dynamic",
            [(record, as_linear(plan)) for record, plan in roads],
        ),
        ("stress-dependent layers", "dynamic", [(each.record, each.plan) for each in drops]),
        (
            "a basin, thin or bare",
            "peaks",
            [(each.record, each.plan) for each in basins if real_materials.is_thin_or_bare(each)],
        ),
        (
            "any other basin",
            "peaks",
            [(each.record, each.plan) for each in basins if not real_materials.is_thin_or_bare(each)],
        ),
    ]:
        times = [
            median_seconds(partial(fieldinv.invert, *road, method=method), at_least=0) for road in fitted
        ]
        seconds, slowest = np.median(times), history_yardstick().runs(max(times))
        remark = f"{history_yardstick().runs(seconds)}; the slowest {slowest}"
        report(f"Whole answer: {what}", seconds, remark)
    print(f"Peak memory so far: {peak_megabytes():.0f} MB")


def processes():
    def run(*words, **environment):
        began = time.perf_counter()
        done = subprocess.run(words, check=True, capture_output=True, text=True, env=os.environ | environment)
        return time.perf_counter() - began, done.stdout

    report("fieldinv --help", min(run(*COMMAND, "--help")[0] for _ in range(5)))
    report("fieldinv invert, one drop, warm cache", min(run(*COMMAND, "invert", *DROP)[0] for _ in range(3)))
    with tempfile.TemporaryDirectory() as empty:
        report(
            "fieldinv invert, one drop, compiling", run(*COMMAND, "invert", *DROP, NUMBA_CACHE_DIR=empty)[0]
        )
    with tempfile.TemporaryDirectory() as empty:
        for listing in run(sys.executable, "-c", ASSEMBLY, NUMBA_CACHE_DIR=empty)[1].split("\n# _"):
            packed = len(re.findall(r"v?(?:mul|fn?m(?:add|sub)\d+)pd|f(?:mul|mla)\s+v\d+\.2d", listing))
            print(f"Packed multiplications in {listing.lstrip('# _').split()[0]}: {packed}")


if __name__ == "__main__":
    forward_model()
    whole_answers()
    processes()
