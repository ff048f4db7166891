"""What every command owes to the user's files: their names in its JSON, and no control characters."""

import json
import re
from pathlib import Path

import openpyxl
import pytest

CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")
ODD = "a\x1b]0;b\x07\x7f\x9bz"
PLAN = '[geometry]\nplate_radius = "150 mm"\n[[accept]]\nquantity = "d0"\nmax = "300 um"\n'


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_road(text):
    rows = [f"{text}{n},{25 * n},{text},40,{280 + 20 * n},200,130,90,{text}" for n in range(6)]
    headings = "station,chainage [m],lane,load [kN],D0 [um],D300 [um],D600 [um],D900 [um],note"
    Path("road.csv").write_text("\n".join([headings, *rows]), encoding="utf-8")
    quoted = json.dumps(text)
    sections = f'[project]\nroad = {quoted}\n[[section]]\nname = {quoted}\nto = "60 m"\n'
    Path("plan.toml").write_text(PLAN + sections, encoding="utf-8")


def test_every_commands_json_names_its_source(run):
    write_road("S")
    printed = [
        run("check", "road.csv", "--json"),
        run("invert", "road.csv", "--plan", "plan.toml", "--json"),
        run("invert", "road.csv", "--plan", "plan.toml", "--db", "a.db", "--json"),
        run("import", "road.csv", "--db", "b.db", "--json"),
        *(run("list", "--db", db, "--json") for db in ("a.db", "b.db")),
    ]
    found = [list(map(json.loads, each.stdout.splitlines())) for each in printed]
    for db in ("a.db", "b.db"):
        run("export", "out.json", "--db", db)
        (survey,) = json.loads(Path("out.json").read_text(encoding="utf-8"))["surveys"]
        found.append([record for station in survey["stations"] for record in station["records"]])
    assert [[result["source"] for result in each] for each in found] == [["road.csv"] * 6] * 8


def test_control_characters_reach_no_output(run):
    write_road(ODD)
    db = ("--db", "a.db")
    commands = [
        ("check", "road.csv", "--plan", "plan.toml"),
        ("import", "road.csv", "--plan", "plan.toml", "--survey", ODD, *db),
        ("reanalyse", "--plan", "plan.toml", *db),
        ("invert", "road.csv", "--plan", "plan.toml"),
        ("reject", "1", "--reason", ODD, *db),
        ("list", *db),
        ("sections", *db),
        ("report", "a.html", "--title", ODD, *db),
        *(("export", f"a.{end}", *db) for end in ("csv", "xlsx", "pdx", "f25")),
    ]
    ran = {words[:2]: run(*words) for words in commands}
    assert [each.output for each in ran.values() if each.exit_code] == []
    outputs = {name: each.output for name, each in ran.items()}
    outputs |= {end: Path(f"a.{end}").read_text(encoding="utf-8") for end in ("html", "csv", "pdx", "f25")}
    cells = (cell for sheet in openpyxl.load_workbook("a.xlsx") for row in sheet.values for cell in row)
    outputs["xlsx"] = " ".join(map(str, cells)).replace("_x00", "\0")
    assert [name for name, text in outputs.items() if CONTROLS.search(text)] == []
    assert all("a?]0;b???z" in outputs[end] for end in ("html", "csv", "xlsx"))
