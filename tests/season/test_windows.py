import sys
from pathlib import Path

from tests.season.as_windows import SURVEY
from tests.season.audit import audit, beside
from tests.season.processes import Run


def test_a_days_work_needs_nothing_that_windows_lacks(tmp_path):
    program = [sys.executable, "-X", "warn_default_encoding", "-P", Path(__file__).with_name("as_windows.py")]
    with (
        (tmp_path / "output").open("wb") as output,
        Run(program=program, cwd=tmp_path, stdout=output, env={"FIELDINV_DATA_DIR": str(tmp_path)}) as run,
    ):
        assert run.end() == 0, run.said
    assert "Station 1 at 0 m: GO" in (tmp_path / "output").read_text(encoding="cp1252")
    assert audit(tmp_path / SURVEY) == audit(tmp_path / "office.db") >= 4
    assert beside(tmp_path / SURVEY) == beside(tmp_path / "simulated.db") == []
