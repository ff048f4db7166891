"""Every mishap of a season but the kills, with real processes. Needs Linux and tmux.

The small disks are mounted in a namespace of the run's own:
`unshare -rm python -m tests.benchmarks.season_mishaps [NAME...]`.
"""

import subprocess
import sys
import tempfile
import traceback
from pathlib import Path
from signal import SIGHUP, SIGINT, SIGTERM, default_int_handler, signal

from tests.season import mishaps

TRIALS = [
    *((mishaps.disk_fills, size) for size in (420, 610, 1500)),
    (mishaps.office_on_a_full_disk,),
    (mishaps.app_on_a_full_disk,),
    *((mishaps.drive_turns_read_only, kill) for kill in (None, "with its log", "alone")),
    (mishaps.locked_by_another_program,),
    (mishaps.second_copy,),
    *((mishaps.cable_pulled, rig, 10) for rig in ("sim:fwd-ni", "sim:fwd-serial")),
    *(
        (mishaps.survey_stopped, number, rig, delay)
        for number, delay in ((SIGINT, 0.05), (SIGTERM, 0.3), (SIGHUP, 0.7))
        for rig in ("sim:fwd-ni", "sim:fwd-serial")
    ),
    (mishaps.short_survey_stopped, SIGTERM),
    *((mishaps.reanalysis_stopped, number) for number in (SIGINT, SIGTERM)),
    (mishaps.backup_stopped,),
    (mishaps.app_stopped, SIGTERM),
    (mishaps.app_loses_its_terminal,),
    (mishaps.pipe_closed,),
]


def main():
    signal(SIGINT, default_int_handler)  # a background job would pass its deafness on
    failures = 0
    for trial, *arguments in TRIALS:
        if not any(word in trial.__name__ for word in sys.argv[1:] or [""]):
            continue
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name, "disk")
            folder.mkdir()
            try:
                trial(folder, *arguments)
                print(trial.__name__, *arguments, "held", flush=True)
            except Exception:
                failures += 1
                print(trial.__name__, *arguments, "FAILED", traceback.format_exc(-2), flush=True)
            if folder.is_mount():
                subprocess.run(["umount", "--lazy", folder], check=True)
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
