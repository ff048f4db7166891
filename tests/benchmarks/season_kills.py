"""Kill each command that writes, and the app under tmux, at random moments, and check the file each time."""

import argparse
import signal
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.season import kills
from tests.season.audit import audit
from tests.season.terminal import Terminal, drops_in, drops_on


class App(kills.Victim):
    span = 5.0

    def kill(self, random):
        with Terminal("--rig", random.choice(["sim:fwd-ni", "sim:fwd-serial"]), "--db", self.db) as app:
            app.sees("Station")
            deadline, seen = None, set()
            while not deadline or time.monotonic() < deadline:
                app.press("Space")
                time.sleep(0.1)
                seen |= drops_on(app.screen)
                if seen and not deadline:
                    deadline = time.monotonic() + random.uniform(0, self.span)
                assert not app.ended, app.screen
            app.signal(signal.SIGKILL)
            self.shown = {*self.shown, *seen, *drops_on(app.screen)}
        self.check(self.shown)
        return True

    def check_copy(self, db, shown):
        audit(db)
        assert shown <= drops_in(db), shown - drops_in(db)


KILLS = {
    kills.Acquire: 70,
    App: 20,
    kills.Import: 30,
    kills.Invert: 30,
    kills.Reanalyse: 20,
    kills.Backup: 30,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="*", help="by default all: acquire, app, import and so on")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for kind, count in KILLS.items():
        name = kind.__name__.lower()
        if name not in (options.commands or [name]):
            continue
        with tempfile.TemporaryDirectory() as folder:
            victim, random, landed = kind(Path(folder)), np.random.default_rng(options.seed), 0
            while landed < count:
                landed += victim.kill(random)
                print(f"{name}: {landed}, {len(victim.shown)} shown", end="\r", file=sys.stderr)
            print(f"{name}: {count} kills, {len(victim.shown)} results shown, none lost", flush=True)


if __name__ == "__main__":
    main()
