"""Kill `fieldinv acquire` at random moments, and look in the file for everything that it had printed."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from fieldinv.survey.store import Store

FIELDINV = [sys.executable, "-c", "from fieldinv_tui.cli import main; main()"]


def lost_records(rig, db, kills, seed):
    """How many results were printed, and how many of them are not whole in the store."""
    random, printed = np.random.default_rng(seed), []
    command = [*FIELDINV, "acquire", "--rig", rig, "--db", str(db), "--stations", "1000", "--json"]
    for kill in range(kills):
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as survey:
            # One kill in four falls in the start-up, while the file is opened and resumed.
            starting = kill % 4 == 3
            lines = [] if starting else [survey.stdout.readline()]
            time.sleep(random.uniform(0, 2.5 if starting else 0.5))
            assert survey.poll() is None, "the survey stopped by itself"
            survey.kill()
            printed += [json.loads(line) for line in [*lines, *survey.stdout] if line.endswith("\n")]
    with Store(db, "read") as store:
        lost = sum(not _is_whole(store, line) for line in printed)
        for station in store.stations()[:-1]:
            assert station.accepted == 3, f"station {station.name} was left with {station.accepted} drops"
    return len(printed), lost


def _is_whole(store, line):
    stored = json.loads(json.dumps(store.result(line["id"]).as_json()))
    return stored.items() <= line.items() and store.record(line["id"]).data.samples.shape[1] > 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100, help="for each rig")
    kills = parser.parse_args().kills
    for rig in ("sim:fwd-ni", "sim:fwd-serial"):
        with tempfile.TemporaryDirectory() as folder:
            printed, lost = lost_records(rig, Path(folder) / "survey.db", kills, seed=0)
        print(f"{rig}: {kills} kills, {printed} results printed, {lost} lost", flush=True)


if __name__ == "__main__":
    main()
