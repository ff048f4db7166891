"""A survey of 5,000 stations in the store: adding, opening and memory, against a tenth of the size.

Run as `python -m tests.benchmarks.store [STATIONS]`. It needs about 1 GB in the temporary folder.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from fieldinv import Store
from fieldinv.model.panels import Axis, Curve, Panel
from fieldinv.model.plan import Plan
from fieldinv.model.result import Check, Estimate
from fieldinv.survey.judging import changing, keep
from tests.fieldinv.store.made import result, traces

PLAN = Plan.from_dict({"test": "fwd"})


def typical_result():
    """As large as a nine-geophone drop's: 12 checks, 40 estimates, 400 draws of 6 unknowns, 18 curves."""
    rng = np.random.default_rng(0)
    times = np.arange(300) / 5e3
    shapes = traces(channels=18, length=300).data.samples * rng.uniform(0.99, 1.01, (18, 300))
    return result(
        method="dynamic",
        plan=PLAN.as_toml(),
        checks=tuple(Check(f"check {i}", "pass", "Every sensor is within its limit") for i in range(12)),
        quantities={f"quantity.{i}": Estimate(*rng.random(3), "modulus") for i in range(39)},
        draws={f"unknown {i}": rng.lognormal(18, 0.1, 400) for i in range(6)},
        panels=(
            Panel("fit", "Fit", Axis("Time"), Axis("Motion"), tuple(Curve("", times, y) for y in shapes)),
        ),
    )


def timed(work):
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - cpu


def survey(path, numbers):
    """A seating drop and three analysed drops a station, each row committed alone. Nothing is fitted."""
    found = typical_result()
    with Store(path, "survey") as store:
        survey_id = store.survey().id
        for number in numbers:
            for drop, role in enumerate(["seating", "test", "test", "test"]):
                record = traces(str(number), drop, 4 * number + drop, channels=10, length=600, role=role)
                record_id = store.add(record, survey_id)
                if role == "test":
                    with changing(store):
                        keep(store, record_id, found, None)


def measure(path, done, stations):
    def opened(use, mode="read"):
        with Store(path, mode) as store:
            use(store)

    def show(label, seconds, count=1):
        print(f"  {label:<44}{1e3 * seconds[0] / count:9.1f} ms, CPU {1e3 * seconds[1] / count:7.1f} ms")

    print(f"{stations} stations")
    show(
        "add a drop with its result",
        timed(lambda: survey(path, range(done, stations))),
        4 * (stations - done),
    )
    for label, use, mode in [
        ("open, every station with a quantity", lambda s: s.stations(1, ["subgrade.modulus"]), "survey"),
        ("names of the quantities", Store.quantities, "read"),
        ("find what a reanalysis has to do", lambda s: s.pending(PLAN), "read"),
        ("stream every entry", lambda s: sum(1 for _ in s.entries()), "read"),
    ]:
        show(label, timed(lambda use=use, mode=mode: opened(use, mode)))
    print(
        f"  file {path.stat().st_size / 1e6:.0f} MB, memory {psutil.Process().memory_info().rss / 1e6:.0f} MB"
    )


def main():
    stations = int(sys.argv[1]) if sys.argv[1:] else 5000
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder, "survey.db"), 0, stations // 10)
        measure(Path(folder, "survey.db"), stations // 10, stations)


if __name__ == "__main__":
    main()
