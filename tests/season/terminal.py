"""The app in a real terminal, under tmux."""

import os
import re
import shlex
import subprocess
import tempfile
from pathlib import Path

from fieldinv import Store
from tests.season.processes import FIELDINV, survivors, until


class Terminal:
    """One run of the app, on a tmux server of its own. The screen stays after the app has ended."""

    def __init__(self, *words, program=FIELDINV):
        self._folder = tempfile.TemporaryDirectory()
        self.temporary = Path(self._folder.name, "temporary")
        self.temporary.mkdir()
        command = shlex.join(["env", f"TMPDIR={self.temporary}", *program, *map(str, words)])
        keep = ("set", "-g", "remain-on-exit", "on", ";")
        self._tmux("start", ";", *keep, "new", "-d", "-x", "110", "-y", "32", f"exec {command}")
        self.pid = int(self._tmux("display", "-p", "#{pane_pid}"))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self._folder:
            self._tmux("kill-server")
            assert not survivors(self.temporary), "the app or a child was left running"

    @property
    def screen(self):
        return self._tmux("capture-pane", "-p", "-J", "-S", "-")

    @property
    def prose(self):
        return " ".join(re.sub("[┃▀▄█]", " ", self.screen).split())

    @property
    def ended(self):
        return self._tmux("display", "-p", "#{pane_dead}").strip() == "1"

    def press(self, key):
        self._tmux("send-keys", key)

    def sees(self, words):
        until(lambda: self.ended or words in self.prose, repr(words))
        assert words in self.prose, self.screen

    def signal(self, number):
        os.kill(self.pid, number)
        until(lambda: self.ended, "the app to end")

    def _tmux(self, *words):
        command = ["tmux", "-u", "-f", os.devnull, "-S", Path(self._folder.name, "socket"), *words]
        return subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout


def drops_on(screen):
    """Each drop's number that the station screen shows, and any verdict, paired with the station's name."""
    if not (station := re.search(r"Station (\d+) at", screen)):
        return set()
    drops = re.findall(r"(?m)^[► ] (\d+) +\d+\.\d +\d", screen)
    verdicts = [verdict.lower() for verdict in re.findall(r"  (GO|NO-GO|UNSURE) · .* together", screen)]
    return {(station[1], each) for each in [*map(int, drops), *verdicts]}


def drops_in(db):
    with Store(db, "read") as store:
        drops = {(each.station, each.drop) for each in store.entries() if each.role == "test"}
        return drops | {(each.name, each.verdict) for each in store.stations()}
