import pytest

from fieldinv import Store


@pytest.fixture
def path(tmp_path):
    return tmp_path / "survey.db"


@pytest.fixture
def store(path):
    with Store(path) as opened:
        yield opened
