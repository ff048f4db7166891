import pytest

from fieldinv.io.readers import read
from fieldinv.model.plan import Plan


@pytest.fixture
def read_bytes(tmp_path):
    """Read some content under a name that says nothing of its format, with any tables of a plan."""

    def read_bytes(content, name="survey.fwd", **tables):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, Plan.from_dict(tables) if tables else None)

    return read_bytes
