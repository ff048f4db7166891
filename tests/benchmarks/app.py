"""How quickly the app answers, from a key or a record to the finished picture of the screen.

Run as `python -m tests.benchmarks.app [STATIONS]`. The first screen is timed in a real pseudo-terminal,
so that part needs POSIX; the rest is timed up to the moment when the screen's lines are rendered.
"""

import asyncio
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from textual.events import Key

from fieldinv import Store
from fieldinv.model.record import Basin, Record, Site
from fieldinv_tui.launch import tune_interpreter
from tests.benchmarks.timing import duration, report
from tests.tui.app.crew import PATIENCE, at_work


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


async def measuring(size):
    async with at_work("sim:fwd-ni", size=size) as crew:
        instrument, ends = crew.workspace.instrument, []
        measure = instrument.measure
        instrument.measure = lambda *given: (measure(*given), ends.append(now()))[0]
        traces, stations = [], []
        for _ in range(4):
            crew.app.post_message(Key("space", " "))
            await shown(crew, lambda text: "to come" in text and "ARMED" in text)
            traces.append(await shown(crew, lambda text: "► 3 " in text) - ends[-1])
            stations.append(await shown(crew, lambda text: "Station done" in text) - ends[-1])
            await crew.settle()
        where = f"{size[0]} x {size[1]}"
        summary(f"Record's end to traces, {where}", traces, "0.2 s")
        summary(f"Last drop's end to the station's verdict, {where}", stations, "1 s")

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


def main(stations=5000):
    sizes = (80, 24), (160, 48)
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"FIELDINV_DATA_DIR": folder, "FIELDINV_LOG_DIR": folder}
        if os.name == "posix":
            summary("Start to first screen, as a whole process", [first_screen() for _ in range(3)], "2 s")
        tune_interpreter()
        results = [asyncio.run(measuring(size)) for size in sizes]
        long_survey(Path(folder) / "long.db", stations, results[0])
        for size in sizes:
            asyncio.run(opening(Path(folder) / "long.db", size))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
