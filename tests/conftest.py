import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

# Several test processes run at once, and BLAS threads would only fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


def pytest_xdist_auto_num_workers():
    """One more than the cores, since the simulated rigs spend much of their time waiting."""
    return min((os.cpu_count() or 1) + 1, 8)


def pytest_collection_finish():
    """The libraries and the collected tests would be searched for garbage thousands of times."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def _own_folders(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FIELDINV_LOG_DIR", str(tmp_path_factory.mktemp("log")))
        patch.setenv("FIELDINV_DATA_DIR", str(tmp_path_factory.mktemp("data")))
        yield


@pytest.fixture
def run():
    """Run a command in this process: `run("invert", path, ...)` gives its exit code and its two streams."""
    from click.testing import CliRunner

    from fieldinv_tui.cli import cli

    return lambda *words: CliRunner().invoke(cli, [str(word) for word in words], catch_exceptions=False)


@pytest.fixture(scope="session")
def reference():
    """The folder that holds the public field records (data/) and the large computed cases (cases/)."""
    folder = os.environ.get("FIELDINV_REFERENCE_DATA")
    if not folder or not (Path(folder) / "data").is_dir():
        pytest.skip("needs the reference data: set FIELDINV_REFERENCE_DATA to its folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def cases():
    """Small records from an independent solver, each with its plan and its truth."""
    return Path(__file__).parent / "cases"
