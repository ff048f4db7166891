"""One `fieldinv acquire` through a long survey: its memory, open files, threads and pace, by fifths.

A station has ten drops, nine of them inverted. With `--quick` it has fifty, which are stored, checked and
judged by their centre deflection but not inverted, and the simulator's first drop at each load is used again.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import psutil

from fieldinv.model.plan import Plan
from fieldinv_tui.survey.rigs import default_plan
from tests.season.audit import audit
from tests.season.processes import FIELDINV, Run

REPLAYING = """
from fieldinv_tui.cli import main
from fieldinv_tui.survey.instrument import Instrument
capture, drops = Instrument.capture, {}
def replay(self, cue, *others):
    return drops.get(cue.load) or drops.setdefault(cue.load, capture(self, cue, *others))
Instrument.capture = replay
main()
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drops", type=int, default=5000, help="seating drops included")
    parser.add_argument("--rig", default="sim:fwd-ni")
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    size = 5 if options.quick else 1
    rule = Plan.from_dict({"accept": [{"quantity": "d0", "max": "0.5 mm"}]})
    sequence = {"seating": size, "loads": ["30 kN", "40 kN", "50 kN"], "repeats": 3 * size}
    plan = (rule if options.quick else default_plan("fwd")).revised(sequence=sequence)
    stations = options.drops // (10 * size)
    with tempfile.TemporaryDirectory() as folder:
        db, path = Path(folder, "road.db"), Path(folder, "plan.toml")
        path.write_text(plan.as_toml(), encoding="utf-8")
        command = ("--rig", options.rig, "--db", db, "--plan", path, "--stations", stations, "--json")
        program = [sys.executable, "-c", REPLAYING] if options.quick else FIELDINV
        with Run("acquire", *command, program=program) as run:
            watch(run, stations * 10 * size)
            assert run.end() == 0, run.said
        count = audit(db, run.shown)
        print(f"{count} records, {len(run.shown)} results shown, none lost; {db.stat().st_size / 1e6:.0f} MB")


def watch(run, drops):
    process, before = psutil.Process(run.process.pid), 0.0
    results = 9 * drops // 50
    for fifth in range(1, 6):
        peak = 0
        for _ in range(results - (fifth == 5)):  # after its last result the process is gone
            run.next_line()
            peak = max(peak, process.memory_info().rss)
        seconds = sum(process.cpu_times()[:2])
        print(
            f"to drop {drops * fifth // 5}: {peak / 1e6:.0f} MB, {process.num_threads()} threads, "
            f"{len(process.open_files())} files, {1e3 * (seconds - before) / results:.0f} ms of CPU a result",
            flush=True,
        )
        before = seconds


if __name__ == "__main__":
    main()
