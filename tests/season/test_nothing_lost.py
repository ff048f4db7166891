"""One of each mishap. The season benchmarks have many more, and the app under tmux."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.season import kills, mishaps
from tests.season.processes import Run, finished

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.mark.parametrize("command", [kills.Import, kills.Acquire])
def test_a_killed_command_leaves_a_whole_file_with_all_that_it_showed(tmp_path, command):
    command(tmp_path).kill(np.random.default_rng(3))


@posix_only
def test_a_request_to_end_leaves_no_process_and_no_temporary_folder(tmp_path):
    mishaps.short_survey_stopped(tmp_path, signal.SIGTERM)


def test_a_closed_pipe_is_explained(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    status, said, _ = finished("init", cwd=tmp_path, stdout=writing)
    os.close(writing)
    assert (status, "reading the output has closed" in said) == (1, True), said


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_output_onto_a_full_disk_is_explained(tmp_path):
    with Path("/dev/full").open("wb") as full:
        status, said, _ = finished("init", cwd=tmp_path, stdout=full)
    assert (status, "output cannot be written" in said) == (1, True), said


def test_a_cable_pulled_again_and_again_costs_no_station(tmp_path):
    assert mishaps.cable_pulled(tmp_path, "sim:fwd-ni", stations=1) == 2


def test_a_disk_that_truly_fills_keeps_and_lists_all_that_was_shown(tmp_path):
    namespace = ["unshare", "-rm"]
    try:
        subprocess.run([*namespace, "mount", "-t", "tmpfs", "tmpfs", tmp_path], check=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs a mount namespace; the store's own tests fill the disk by a limit")
    code = (
        "import pathlib, sys; from tests.season.mishaps import disk_fills; "
        "assert disk_fills(pathlib.Path(sys.argv[1]), 800)"
    )
    with Run(
        tmp_path, program=[*namespace, sys.executable, "-c", code], cwd=Path(__file__).parents[2]
    ) as run:
        assert run.end() == 0, run.said
