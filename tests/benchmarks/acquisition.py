"""Stream at full rate in real time, with inversions running, and count lost samples and memory.

The simulator is a process of its own, with buffers as small as the devices'. A second thread inverts
without a pause, which is more than any survey asks.
"""

import argparse
import subprocess
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import psutil

from fieldinv.analysis import pipeline
from fieldinv_drivers.errors import DeviceError
from fieldinv_tui.survey.headless import open_survey
from fieldinv_tui.survey.rigs import rig_text
from tests.season.processes import FIELDINV

RATES = {"fwd-ni": "50 kHz", "fwd-serial": "10 kHz"}


def serve(resources, name, folder):
    """Start the simulator, and return a rig file that points at it."""
    path, text = folder / "rig.toml", rig_text(name).replace('"5 kHz"', f'"{RATES[name]}"')
    path.write_text(text, encoding="utf-8")
    command = [*FIELDINV, "simulate", "--rig", str(path)]
    server = resources.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
    resources.callback(server.terminate)
    path.write_text(text.replace("[device]\n", f"[device]\n{server.stdout.readline()}"), encoding="utf-8")
    return path


def drop(survey):
    if survey.finished:
        survey.next_station()
    taken = survey.take()
    if taken.record.role == "test":
        survey.analyse()
    return taken


def measure(name, seconds):
    with ExitStack() as resources:
        folder = Path(resources.enter_context(tempfile.TemporaryDirectory()))
        survey = open_survey(resources, str(serve(resources, name, folder)), None, folder / "survey.db")
        record = [drop(survey) for _ in range(2)][-1].record
        done, inversions = threading.Event(), []

        def invert_on():
            while not done.is_set():
                inversions.append(pipeline.invert(record, survey.plan).seconds)

        worker = threading.Thread(target=invert_on)
        worker.start()
        resources.callback(worker.join)
        resources.callback(done.set)
        recorder = survey.instrument.connect()
        rate, process = recorder.source.stream.sample_rate, psutil.Process()
        began, first = time.monotonic(), recorder.position
        memory, drops, breaks = [], [], 0
        while time.monotonic() - began < seconds:
            try:
                drops.append(drop(survey).rejected)
            except DeviceError as error:
                print(f"  at {time.monotonic() - began:.0f} s: {error}")
                breaks += 1
            memory.append(process.memory_info().rss / 1e6)
        read, elapsed = recorder.position - first, time.monotonic() - began
        unbroken = recorder.failure is None and not breaks
    fifth = len(memory) // 5
    stream = f"unbroken, {read} samples a channel, {elapsed - read / rate:+.2f} s behind the clock"
    print(
        f"{name}: {len(recorder.channels)} channels at {rate:g} S/s for {elapsed:.0f} s; "
        f"stream {stream if unbroken else 'BROKEN'}; "
        f"{len(drops)} drops, {sum(map(bool, drops))} rejected; "
        f"{len(inversions)} more inversions; "
        f"peak memory {max(memory[fifth : 2 * fifth]):.0f} MB in the second "
        f"fifth and {max(memory[-fifth:]):.0f} MB in the last",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--rig", choices=RATES)
    options = parser.parse_args()
    for name in [options.rig] if options.rig else RATES:
        measure(name, options.seconds)


if __name__ == "__main__":
    main()
