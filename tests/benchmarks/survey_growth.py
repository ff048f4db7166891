"""How a reanalysis and an export grow from 100 to 1,000 stations, each of two basins fitted together."""

import tempfile
from pathlib import Path

import numpy as np

from fieldinv import Store
from fieldinv.model.plan import Plan
from tests.benchmarks.office import command
from tests.benchmarks.timing import report
from tests.roads import LAYERS, road, stored

PLAN = Plan.from_dict(
    {
        "layer": [*LAYERS[:-1], LAYERS[-1] | {"below": "same"}],
        "accept": [{"quantity": "subgrade.modulus", "min": "100 MPa"}],
    }
)


def main(folder):
    plan, first = folder / "plan.toml", {}
    plan.write_text(PLAN.as_toml(), encoding="utf-8")
    command("reanalyse", "--db", stored(folder / "warm.db", road([1]), plan=None), "--plan", plan)
    for count in (100, 1000):
        scales = np.random.default_rng(0).uniform(0.8, 2.5, count)
        db = stored(folder / f"{count}.db", road(scales), plan=None)
        for verb, *words in [("reanalyse", "--plan", plan), ("export", folder / "road.json")]:
            seconds, memory = command(verb, *words, "--db", db)
            ratios = np.divide((seconds, memory), first.setdefault(verb, (seconds, memory)))
            remark = f"{ratios[0]:.1f} times as long; {memory:.0f} MB, {ratios[1]:.2f} times as much"
            report(f"{verb} {count:,} stations", seconds, remark)
        with Store(db, "read") as store:
            assert all(station.fitted_together for station in store.stations())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
