"""Every check, on any system, in an environment of its own: `python3 .ci/checks.py`."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TOOLS = ROOT / ".venv" / ("Scripts" if os.name == "nt" else "bin")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="run only the tests in tests/quick.txt")
parser.add_argument("--no-tests", action="store_true", help="stop after lint, types and import rules")
asked = parser.parse_args()

# Windows cannot make an environment again while its Python is running.
commands = [] if Path(sys.executable).parent == TOOLS else [[sys.executable, "-m", "venv", ".venv"]]
commands += [
    [TOOLS / "pip", "install", "-q", "-e", ".[test,lint]"],
    [TOOLS / "ruff", "check", "."],
    [TOOLS / "ruff", "format", "--check", "."],
    [TOOLS / "mypy"],
    [TOOLS / "lint-imports"],
]
if not asked.no_tests:
    commands.append([TOOLS / "pytest", "-n", "auto", *(["@tests/quick.txt"] if asked.quick else [])])
for command in commands:
    if status := subprocess.call(command, cwd=ROOT):
        sys.exit(status)
