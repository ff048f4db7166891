"""The report, the exports and the backup, from the survey screen."""

import openpyxl

from fieldinv import Store
from tests.roads import road, stored
from tests.tui.app.crew import at_work


async def test_a_report_a_workbook_and_a_backup_are_written_and_nothing_is_replaced_unasked(tmp_path):
    async with at_work(db=stored(tmp_path / "road.db", road())) as crew:
        await crew.press("ctrl+s", "enter", "ctrl+s")
        await crew.sees("print it to PDF")
        assert "Signature" in (tmp_path / "road.html").read_text(encoding="utf-8")
        edited = (tmp_path / "road.html").read_bytes().replace(b"Signature", b"J. Smith")
        (tmp_path / "road.html").write_bytes(edited)
        await crew.press("enter", "ctrl+s", "enter", "ctrl+s")
        await crew.sees("not as fieldinv wrote it")
        await crew.press("escape")
        assert (tmp_path / "road.html").read_bytes() == edited

        await crew.press("ctrl+s", "down", "enter")
        await crew.fill("road.db")
        await crew.sees("is never replaced")
        await crew.tap("up")
        await crew.fill("road.xlsx")
        await crew.sees("Written")
        assert openpyxl.load_workbook(tmp_path / "road.xlsx").active.max_row == 9

        (tmp_path / "stick").mkdir()
        await crew.press("enter", "ctrl+s", "down", "down", "enter")
        await crew.fill("stick")
        await crew.sees("The copy was checked")
    (copy,) = (tmp_path / "stick").glob("road-*.db")
    with Store(copy, "read") as store:
        assert store.count() == 16
