"""What the benchmarks share: a timer, the peers as yardsticks, and one way to print a figure.

A peer is an outside command, named by an environment variable, that prints the seconds of one run
as the last word of its output. Without it, the yardstick is the plain-NumPy model in `baseline.py`.
"""

import os
import shlex
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path

CASES = Path(__file__).parents[1] / "cases"


def median_seconds(work, *, at_least=1.0, clock=time.process_time):
    """The median processor time of a call, after one call to warm up. Quick calls are timed in bunches."""
    work()
    began = clock()
    work()
    bunch = max(1, int(0.01 / max(clock() - began, 1e-7)))
    times, deadline = [], time.perf_counter() + at_least
    while len(times) < 3 or time.perf_counter() < deadline:
        began = clock()
        for _ in range(bunch):
            work()
        times.append((clock() - began) / bunch)
    return statistics.median(times)


def timed(work, *arguments, **options):
    """What one call returns, and its seconds of processor time."""
    began = time.process_time()
    return work(*arguments, **options), time.process_time() - began


@dataclass(frozen=True)
class Yardstick:
    name: str
    seconds: float

    def runs(self, seconds):
        return f"{seconds / self.seconds:.3g} runs of {self.name}"

    def speed(self, seconds):
        return f"{self.seconds / seconds:,.0f} times the speed of {self.name}"


def outside(variable):
    """The seconds that a peer's command reports, or None when the variable names none."""
    if not (command := os.environ.get(variable)):
        return None
    words = shlex.split(command, posix=os.name != "nt")
    one_core = os.environ | {"OMP_NUM_THREADS": "1"}
    return float(
        subprocess.run(words, check=True, capture_output=True, text=True, env=one_core).stdout.split()[-1]
    )


@cache
def history_yardstick():
    """One three-layer, eight-sensor history of 300 samples."""
    if seconds := outside("FIELDINV_VISCOWAVE"):
        return Yardstick("ViscoWave", seconds)
    from tests.benchmarks import baseline

    return Yardstick("plain NumPy", median_seconds(baseline.standard_history))


@cache
def basin_yardstick():
    """One static basin."""
    if seconds := outside("FIELDINV_WUWAN"):
        return Yardstick("WuWan", seconds)
    from tests.benchmarks import baseline

    return Yardstick("plain NumPy", median_seconds(baseline.standard_basin))


def peak_megabytes():
    """The most memory that this process has held."""
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def duration(seconds):
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("us", 1e6)
    return f"{seconds * scale:.3g} {unit}"


def report(what, seconds, remark=""):
    print(f"{what:<58} {duration(seconds):>9}  {remark}", flush=True)
