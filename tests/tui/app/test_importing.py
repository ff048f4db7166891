"""A table's grid, by key presses."""

from fieldinv import load_plan
from tests.roads import road, stored
from tests.tui.app.crew import at_work

FINNISH = "Paalu,Voima (kN),D1,D2,D3,QC\n{},40,292,234,199,ok\n{},40,521,459,417,B\nMean,40,406,346,308\n"


async def shown(crew, path):
    await crew.press("i")
    await crew.find(path)
    await crew.press("enter")


async def test_the_answers_become_the_plans_file_and_serve_the_next_table(tmp_path):
    (tmp_path / "mon.csv").write_text(FINNISH.format(1, 2))
    (tmp_path / "tue.csv").write_text(FINNISH.format(3, 4))
    db = stored(tmp_path / "road.db", road(drops=1))
    async with at_work(db=db) as crew:
        await shown(crew, tmp_path / "mon.csv")
        await crew.sees("REFUSED")
        await crew.press("space")
        assert len(crew.workspace.file.surveys()) == 1
        await crew.press("enter", "home", "down", "down", "down", "enter")  # the first column is the station
        await crew.press("right", "right", "down", "enter", "enter")  # the sensors are in microns
        await crew.sees("expected a column of load")
        await crew.press("left", "up", "enter", "home", "down", "enter")
        await crew.sees("Role station load sensor 1 sensor 2 sensor 3 flags")
        await crew.sees("Rows read: 4 = 1 header + 2 drops + 1 summary")
        await crew.sees("Line 3: column 'QC' holds 'B'")
        await crew.press("tab", "enter", "z", "tab", "down", "enter")
        await crew.sees("3 rejected")
        await crew.press("ctrl+s")
        await crew.fill("mine.toml")
        await crew.press("space")
        assert [bool(each.rejected) for each in crew.entries()[-2:]] == [False, True]
        assert load_plan(tmp_path / "mine.toml").as_dict()["file"] == {
            "columns": {"station": "Paalu", "load": "Voima (kN)"},
            "motion_unit": "um",
            "rows": {"reject": [{"QC": "B"}]},
        }
    async with at_work(db=db) as crew:
        await shown(crew, tmp_path / "tue.csv")
        await crew.sees("There is no question")
        await crew.press("ctrl+n")
        await crew.sees("REFUSED")
        await crew.press("z", "space")
        assert [(each.station, bool(each.rejected)) for each in crew.entries()[-2:]] == [
            ("3", False),
            ("4", True),
        ]


async def test_a_row_and_a_headings_unit_can_be_changed_and_escape_stores_nothing(tmp_path):
    (tmp_path / "a.csv").write_text("Station,Load (kN),D1 (um),D2 (um)\n1,40,52,45\n2,40,50,44\n3,40,51,43\n")
    async with at_work(db=stored(tmp_path / "road.db", road(drops=1))) as crew:
        await shown(crew, tmp_path / "a.csv")
        await crew.press("escape")
        assert len(crew.workspace.file.surveys()) == 1
        await shown(crew, tmp_path / "a.csv")
        await crew.press("right", "right", "down", "enter", "down", "down", "enter")
        await crew.press("end", "enter", "down", "down", "enter", "space")
        first, _ = (crew.workspace.file.record(each.id) for each in crew.entries() if each.source == "a.csv")
        assert round(first.data.deflections[0] * 1e6) == 520


async def test_the_list_of_roles_opens_on_the_columns_own(tmp_path):
    (tmp_path / "a.csv").write_text("h1 (mm),Load (kN),D1 (um),D2 (um)\n150,40,292,234\n")
    async with at_work(db=stored(tmp_path / "road.db", road(drops=1))) as crew:
        await shown(crew, tmp_path / "a.csv")
        await crew.press("enter", "enter", "right", "enter", "enter", "right", "enter", "enter")
        await crew.sees("Role other numbers load sensor 1 sensor 2")
