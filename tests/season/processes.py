"""fieldinv as a real process, watched for what no ending may show or leave behind."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

FIELDINV = [sys.executable, "-c", "from fieldinv_tui.cli import main; main()"]
# Only a hang waits this long; a cold machine first compiles the kernels.
PATIENCE = 300
_NEVER_SAID = ("Traceback", "fault of its own", "Exception ignored", "Fatal Python")


def until(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"still waiting for {what}"
        time.sleep(0.005)
    return found


def survivors(temporary, patience=20):
    """The processes that still run with this temporary folder, which only ours were given."""

    def ours(process):
        with suppress(psutil.Error):
            return process.environ().get("TMPDIR") == str(temporary)

    deadline = time.monotonic() + patience
    while (left := [each for each in psutil.process_iter() if ours(each)]) and time.monotonic() < deadline:
        time.sleep(0.05)
    return left


class Run:
    """One command, with a temporary folder of its own. Leaving the block kills it."""

    def __init__(self, *words, stdout=subprocess.PIPE, program=FIELDINV, env=(), **options):
        self._folder = tempfile.TemporaryDirectory()
        self.temporary, self._errors = Path(self._folder.name, "temporary"), Path(self._folder.name, "errors")
        self.temporary.mkdir()
        self.lines = []
        with self._errors.open("wb") as errors:
            self.process = self._start(list(map(str, words)), stdout, errors, program, dict(env), options)

    def _start(self, words, stdout, stderr, program, env, options):
        return subprocess.Popen(
            [*program, *words],
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            encoding="utf-8",
            env=os.environ | {"TMPDIR": str(self.temporary)} | env,
            process_group=None if sys.platform == "win32" else 0,
            **options,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self._folder, self.process:
            self.process.kill()

    @property
    def said(self):
        return self._errors.read_text(encoding="utf-8", errors="replace")

    @property
    def shown(self):
        """The results that were printed in full."""
        return [json.loads(line) for line in self.lines if line.startswith("{") and line.endswith("\n")]

    def next_line(self):
        self.lines.append(self.process.stdout.readline())
        assert self.lines[-1], self.said
        return self.lines[-1]

    def end(self, killed=False):
        """Wait for the end, and return the exit status. Only a kill may leave temporary files."""
        if self.process.stdout and not self.process.stdout.closed:
            self.lines += self.process.stdout
        status = self.process.wait(PATIENCE)
        assert not survivors(self.temporary), "a child process was left running"
        assert not any(words in self.said for words in _NEVER_SAID), self.said
        assert killed or not list(self.temporary.iterdir()), list(self.temporary.iterdir())
        return status


def finished(*words, **options):
    """The exit status, the standard error and the printed results of a command run to its end."""
    with Run(*words, **options) as run:
        return run.end(), run.said, run.shown
