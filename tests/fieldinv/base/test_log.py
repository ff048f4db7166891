import logging
import os

import pytest

from fieldinv._base import log


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FIELDINV_LOG_DIR", str(tmp_path / "logs"))
    yield tmp_path / "logs"
    for logger in map(logging.getLogger, log._PACKAGES):
        for handler in logger.handlers[:]:
            logger.removeHandler(handler)
            handler.close()


def fault():
    try:
        raise ValueError("bad \udce9\nsecond line")
    except ValueError as error:
        return log.log_unexpected(error)


def test_the_traceback_goes_to_the_file_once_and_the_user_is_told_where():
    log.start_logging()
    file = log.start_logging()
    logging.getLogger("fieldinv_drivers.ni").warning("cable pulled")
    message = fault()
    assert str(file) in message
    assert "ValueError: bad" in message
    assert "\n" not in message
    text = file.read_text(encoding="utf-8")
    assert (text.count("Traceback"), text.count("cable pulled")) == (1, 1)


def test_the_log_stays_small(folder, monkeypatch):
    monkeypatch.setattr(log, "_FILE_BYTES", 2000)
    log.start_logging()
    for _ in range(60):
        fault()
    sizes = [file.stat().st_size for file in folder.iterdir()]
    assert len(sizes) == 4
    assert max(sizes) < 2200


def test_a_file_that_cannot_be_renamed_is_written_on(monkeypatch):
    def in_use(*names):
        raise PermissionError

    monkeypatch.setattr(log, "_FILE_BYTES", 10)
    monkeypatch.setattr(os, "rename", in_use)
    file = log.start_logging()
    fault()
    assert "Traceback" in file.read_text(encoding="utf-8")


def test_no_folder_is_no_failure(folder, capsys):
    folder.touch()
    assert log.start_logging() is None
    assert "send this message" in fault()
    assert capsys.readouterr() == ("", "")


def test_a_full_disk_is_no_failure(monkeypatch, capsys):
    def full(self):
        raise OSError("No space left on device")

    log.start_logging()
    monkeypatch.setattr(log._LogFile, "flush", full)
    assert "send this message" in fault()
    assert capsys.readouterr() == ("", "")
