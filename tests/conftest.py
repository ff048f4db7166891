import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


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
