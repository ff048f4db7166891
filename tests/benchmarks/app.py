"""How quickly the app answers, from a key or a record to the finished picture of the screen.

Run as `python -m tests.benchmarks.app [STATIONS]`. The first screen is timed in a real pseudo-terminal,
so that part needs POSIX; the rest is timed up to the moment when the screen's lines are rendered.
"""

import asyncio
import os
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from textual.events import Key

from fieldinv import Store
from fieldinv.model.record import Basin, Record, Site
from fieldinv_tui.launch import tune_interpreter
from fieldinv_tui.survey.rigs import default_plan
from tests.benchmarks.timing import duration, report
from tests.tui.app.crew import PATIENCE, at_work

BETWEEN_DROPS = 2.0


def first_screen():
    import pty

    reader, terminal = pty.openpty()
    began, written = time.perf_counter(), b""
    command = [sys.executable, "-c", "from fieldinv_tui.cli import main; main()"]
    with subprocess.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal) as process:
        os.close(terminal)
        while b"Seating drop" not in written:
            written += os.read(reader, 1 << 16)
        seconds = time.perf_counter() - began, sum(psutil.Process(process.pid).cpu_times()[:2])
        process.kill()
    os.close(reader)
    return seconds


def now():
    """The wall clock, and the processor time of all threads, which a busy machine inflates far less."""
    return np.array([time.perf_counter(), time.process_time()])


async def shown(crew, condition):
    """When the condition first held of the rendered screen."""
    displayed = asyncio.Event()
    crew.app.post_display_hook = displayed.set
    while not condition(crew.text):
        await asyncio.wait_for(displayed.wait(), PATIENCE)
        displayed.clear()
    return now()


async def answer(crew, key, condition):
    began = now()
    crew.app.post_message(Key(key, None))
    return await shown(crew, condition) - began


def summary(what, times, target):
    wall, processor = np.median(times, axis=0)
    worst = duration(np.max(times, axis=0)[0])
    report(
        what, wall, f"median of {len(times)}, worst {worst}, processor {duration(processor)}; target {target}"
    )


def fitting_seconds():
    """The processor time of the thread that fits, which is all that the crew waits for."""
    key = next(each.native_id for each in threading.enumerate() if each.name == "analysis")
    return next(sum(each[1:]) for each in psutil.Process().threads() if each.id == key)


async def longest_stall(stalls):
    while True:
        began = time.perf_counter()
        await asyncio.sleep(0.01)
        stalls.append(time.perf_counter() - began - 0.01)


async def stations(crew, count, where):
    """A trailer drops every few seconds; here, on a busy machine, no sooner than the last drop is fitted."""
    instrument, jobs, ends = crew.workspace.instrument, crew.app.jobs, []
    measure, survey = instrument.measure, crew.workspace.survey

    def paced(*given):
        time.sleep(BETWEEN_DROPS)
        while jobs.within("analysis"):
            time.sleep(0.05)
        record = measure(*given)
        ends.append((now(), fitting_seconds()))
        return record

    instrument.measure, traces, verdicts, fitting, stalls = paced, [], [], [], []
    watching, last = asyncio.create_task(longest_stall(stalls)), f"► {survey.step.total - 1} "
    for _ in range(count):
        crew.app.post_message(Key("space", " "))
        await shown(crew, lambda text: "to come" in text and "ARMED" in text)
        traces.append(await shown(crew, lambda text: last in text) - ends[-1][0])
        verdicts.append(await shown(crew, lambda text: "probability of passing" in text) - ends[-1][0])
        fitting.append(fitting_seconds() - ends[-1][1])
        await crew.settle()
    watching.cancel()
    summary(f"Record's end to traces, {where}", traces, "0.2 s")
    summary(f"Last record's end to the verdict, {where}", verdicts, "1.5 s")
    report(
        "  of which the fitting thread's processor time", np.median(fitting), f"worst {max(fitting):.2f} s"
    )
    report(
        f"Longest stall of the screen, {where}",
        max(stalls),
        f"99 % under {duration(np.quantile(stalls, 0.99))}",
    )


async def at_three_loads(folder):
    plan = default_plan("fwd").revised(sequence={"loads": ["30 kN", "40 kN", "55 kN"], "repeats": 2})
    (folder / "plan.toml").write_text(plan.as_toml(), encoding="utf-8")
    async with at_work("sim:fwd-ni", folder / "plan.toml", folder / "loads.db") as crew:
        await stations(crew, 3, "6 drops")


async def measuring(size, folder):
    async with at_work("sim:fwd-ni", db=folder / f"{size[0]}.db", size=size) as crew:
        where = f"{size[0]} x {size[1]}"
        await stations(crew, 4, where)
        for name, keys in {"sampling": ["f"], "a profile": ["m", "end", "enter"]}.items():
            await crew.tap(*keys)
            times = []
            while crew.app.jobs.active and len(times) < 60:
                # A trial that ends takes over the screen.
                times.append(await answer(crew, "left", lambda text: "► 2 " in text or "A trial" in text))
                times.append(await answer(crew, "right", lambda text: "► 3 " in text or "A trial" in text))
                await asyncio.sleep(0.05)
            summary(f"Key to new plots during {name}, {where}", times, "0.1 s")
            crew.app.jobs.cancel("analysis", "background")
            await crew.settle()
        return crew.workspace.store.result(2)


def long_survey(path, stations, result):
    """Three analysed drops a station. Their samples and pictures are left out: opening reads neither."""
    result = replace(result, draws={}, panels=(), simulated=False)
    with Store(path) as store, store.batch():
        records = (
            Record(Basin((1e-4, 1e-9 * (3 * n + drop)), 4e4), station=str(n), drop=drop, site=Site(25.0 * n))
            for n in range(stations)
            for drop in (1, 2, 3)
        )
        for record_id in store.add_file(records):
            store.add_result(record_id, result)


async def opening(path, size):
    async with at_work(db=path, size=size) as crew:
        opened, moved = [], []
        for _ in range(3):
            await crew.press("e")
            opened.append(await answer(crew, "s", lambda text: "along the road" in text))
            await crew.settle()
        for row in range(1, 11):
            moved.append(
                await answer(crew, "down", lambda text, row=row: f"► {row} " in " ".join(text.split()))
            )
        count = f"{len(crew.app.screen.stations):,} stations"
        summary(f"Opening {count}, {size[0]} x {size[1]}", opened, "1 s")
        summary(f"Key to the next of {count}, {size[0]} x {size[1]}", moved, "0.1 s")


def main(length=5000):
    sizes = (80, 24), (160, 48)
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"FIELDINV_DATA_DIR": folder, "FIELDINV_LOG_DIR": folder}
        if os.name == "posix":
            summary("Start to first screen, as a whole process", [first_screen() for _ in range(3)], "2 s")
        tune_interpreter()
        results = [asyncio.run(measuring(size, Path(folder))) for size in sizes]
        asyncio.run(at_three_loads(Path(folder)))
        long_survey(Path(folder) / "long.db", length, results[0])
        for size in sizes:
            asyncio.run(opening(Path(folder) / "long.db", size))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
