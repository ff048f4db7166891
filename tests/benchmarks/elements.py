"""The finite elements on Hadidi's Tables 5-1 and 7-1. Run `python -m tests.benchmarks.elements`."""

import argparse

import numpy as np

from fieldinv.analysis.pipeline import invert
from fieldinv.forward.elements.model import surface_histories
from fieldinv.forward.response import histories
from fieldinv.io.readers import read
from fieldinv.model.plan import load_plan
from tests.benchmarks.timing import timed
from tests.fieldinv.forward.test_elements import DROP, table_5_1, worst
from tests.roads import doubts
from tests.studies.examples import EXAMPLES, TABLE_7_1


def agreement():
    table = table_5_1()
    exact = histories(table, DROP.radius, DROP.offsets, DROP.load, DROP.sample_rate)
    found, seconds = min((timed(surface_histories, table, DROP) for _ in range(5)), key=lambda run: run[1])
    print(f"Table 5-1: within {worst(found, exact):.2%} of each sensor's peak, in {1e3 * seconds:.0f} ms")


def recovery(search, seed):
    plan = load_plan(EXAMPLES / "dipping" / "plan.toml")
    record = read(EXAMPLES / "dipping" / "record.csv", plan)[0]
    result, seconds = timed(invert, record, plan, search=search, seed=seed)
    found = [result.parameters[name] for name in TABLE_7_1]
    error = abs(np.array([estimate.value for estimate in found]) / list(TABLE_7_1.values()) - 1).max()
    print(f"Table 7-1, {search}, seed {seed}: within {error:.1%}, in {seconds:.0f} s")
    print("  " + ", ".join(f"{e.value:.1f} ({e.low:.1f} to {e.high:.1f})" for e in found), *doubts(result))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    agreement()
    for seed in range(parser.parse_args().seeds):
        recovery("auto", seed)
        recovery("neighbourhood", seed)
