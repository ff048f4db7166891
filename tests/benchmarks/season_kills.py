"""Kill each command that writes, and the app under tmux, and check the file each time.

Seven kills in ten are aimed at the moments when the file changes, and the rest come at random. The commands
are forked from this process once it has loaded their libraries; the app is started as a user starts it.
"""

import argparse
import gc
import os
import signal
import tempfile
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command does; a process with threads cannot be forked

import numpy as np
from click.testing import CliRunner

from fieldinv_tui.cli import cli
from tests.season import kills
from tests.season.audit import audit
from tests.season.forked import Forked
from tests.season.terminal import Terminal, drops_in, drops_on


class App(kills.Victim):
    seconds = 5.0

    def kill(self, random):
        with Terminal("--rig", random.choice(kills.FWD_RIGS), "--db", self.db) as app:
            app.sees("Station")
            deadline, seen = None, set()
            while not deadline or time.monotonic() < deadline:
                app.press("Space")
                time.sleep(0.1)
                seen |= drops_on(app.screen)
                if seen and not deadline:
                    deadline = time.monotonic() + random.uniform(0, self.seconds)
                assert not app.ended, app.screen
            app.signal(signal.SIGKILL)
            self.shown = {*self.shown, *seen, *drops_on(app.screen)}
        self.results_shown = len(self.shown)
        self.check()
        return True

    def check_copy(self, db):
        audit(db)
        assert self.shown <= drops_in(db), self.shown - drops_in(db)


KILLS = {
    kills.Acquire: 250,
    kills.Walkaway: 40,
    kills.Import: 100,
    kills.Replace: 110,
    kills.Invert: 100,
    kills.Reanalyse: 130,
    kills.Reject: 70,
    kills.Combine: 40,
    kills.Upgrade: 80,
    kills.Backup: 60,
    App: 20,
}


def warm_up(folder):
    """Load all that the commands need. The serial rigs leave no thread behind, where gRPC's would."""
    import fieldinv_hil_sim.ni.server  # noqa: F401

    victim = kills.Victim(folder, rows=3)
    for words in (
        ("acquire", "--rig", "sim:fwd-serial", "--plan", kills.short_plan(folder, "fwd")),
        ("acquire", "--rig", "sim:walkaway-serial", "--plan", kills.short_plan(folder, "walkaway")),
        ("combine",),
        ("reanalyse", "--jobs", 1),
        ("invert", victim.table, "--plan", victim.plan),
    ):
        db = folder / ("office.db" if words[0] == "invert" else "road.db")
        outcome = CliRunner().invoke(cli, [*map(str, words), "--db", str(db)], catch_exceptions=False)
        assert outcome.exit_code == 0, outcome.output
    gc.freeze()  # or each child would copy every page to search it for garbage


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="*", help="by default all: acquire, app, import and so on")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--share", type=float, default=1.0, help="of the 1,000 kills")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        warm_up(Path(folder))
    for kind, count in KILLS.items():
        name = kind.__name__.lower()
        if name not in (options.commands or [name]):
            continue
        with tempfile.TemporaryDirectory() as folder:
            victim, random = kind(Path(folder), Forked), np.random.default_rng(options.seed)
            landed = runs = 0
            while landed < options.share * count:
                landed, runs = landed + victim.kill(random), runs + 1
            print(
                f"{name}: {landed} kills in {runs} runs; {victim.journals_left} left an unfinished commit's "
                f"journal; {victim.results_shown} results shown, none lost",
                flush=True,
            )


if __name__ == "__main__":
    main()
