"""Putting things right from the command line: a file imported again, a record rejected, a name mistyped."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from fieldinv import Store, read
from tests.roads import road, stored

TABLES = Path(__file__).parents[1] / "inputs" / "tables"
HEAD = "station,load [kN],d1 [um],d2 [um],d3 [um]\n"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def counting():
    with Store("s.db", "read") as store:
        drops = [(each.station, store.record(each.id)) for each in store.entries() if not each.rejected]
        return [(name, round(1e6 * record.data.deflections[0])) for name, record in drops]


def verdicts():
    with Store("s.db", "read") as store:
        return [(each.name, each.verdict) for each in store.stations() if each.records]


def test_check_and_import_show_how_a_table_was_understood(run):
    for words in (["check"], ["import", "--db", "s.db"]):
        shown = run(*words, TABLES / "summary-rows.csv").stdout
        said = ("8 = 1 header + 3 drops + 4 summaries", "2 load [kN] load kN", "sensor 7 um", "'Mittelwert'")
        assert all(each in " ".join(shown.split()) for each in said)
    done = run("check", TABLES / "summary-rows.csv", "--json")
    assert (len([json.loads(line) for line in done.stdout.splitlines()]), "Mittelwert" in done.stderr) == (
        3,
        True,
    )


def test_check_ends_with_each_warning_once_and_an_answer_reaches_the_stored_rows(run, tmp_path):
    rows = (f"{number},40,292,234,199,{'B' if number % 2 else 'ok'}" for number in range(6))
    (tmp_path / "a.csv").write_text("\n".join(["Station,Load (kN),D1 (um),D2 (um),D3 (um),QC", *rows]))
    before, _, summary = run("check", tmp_path / "a.csv").stdout.partition("Checked 6 records\nWarnings\n")
    assert "QC = " not in before
    assert (len(summary.splitlines()), "3 records, at stations 1, 3 and 5" in summary) == (2, True)
    (tmp_path / "p.toml").write_text('[file.rows]\nreject = [{ QC = "B" }]')
    for words in ([], ["--plan", tmp_path / "p.toml"]):
        run("import", tmp_path / "a.csv", "--db", tmp_path / "s.db", *words)
    run("accept", 2, "--db", tmp_path / "s.db")
    run("import", tmp_path / "a.csv", "--db", tmp_path / "s.db", "--plan", tmp_path / "p.toml")
    with Store(tmp_path / "s.db") as store:
        assert [each.station for each in store.entries() if each.rejected] == ["3", "5"]


def test_a_corrected_unit_replaces_the_earlier_import(run):
    wrong, right = (["--plan", TABLES / f"plan-d0-{unit}.toml", "--db", "s.db"] for unit in ("um", "mil"))
    file = TABLES / "no-unit.csv"
    run("import", file, *wrong)
    assert 'motion_unit = "mil" is ignored for no-unit.csv' in run("reanalyse", *right, "--jobs", 1).stderr
    for command in ("import", "invert"):
        refused = run(command, file, *right)
        assert (refused.exit_code, "--replace" in refused.stderr, counting()) == (1, True, [("1", 24)])
    assert "Replaced 1 earlier record" in run("import", file, *right, "--replace").stdout
    assert "ignored" not in run("reanalyse", *right, "--jobs", 1).stderr
    assert (counting(), verdicts()) == ([("1", 620)], [("1", "no-go")])
    run("export", "a.zip", "--db", "s.db")
    assert len(read("a.zip")) == 1
    assert run("import", file, *wrong).exit_code == 1
    run("import", file, *wrong, "--replace")
    assert counting() == [("1", 24)]


def test_a_corrected_file_keeps_what_was_right_and_what_was_rejected(run):
    Path("a.csv").write_text(HEAD + "1,40,300,200,100\n2,40,3100,210,110\n3,40,320,220,120\n", "utf-8")
    run("import", "a.csv", "--db", "s.db")
    run("reject", 3, "--db", "s.db")
    Path("b.csv").write_text(
        HEAD + "1,40,300,200,100\n2,40,310,210,110\n3,41,320,220,120\n4,40,330,9,9\n", "utf-8"
    )
    assert "no file named c.csv" in run("import", "b.csv", "--db", "s.db", "--replaces", "c.csv").stderr
    run("import", "b.csv", "--db", "s.db", "--replaces", "a.csv")
    assert counting() == [("1", 300), ("2", 310), ("4", 330)]
    assert [name for name, _ in verdicts()] == ["1", "2", "3", "4"]


def test_two_days_files_of_one_name_are_both_kept(run):
    for row, options in [
        ("1,40,300,200,100", []),
        ("1,40,500,210,90", []),
        ("1,40,510,210,90", ["--replace"]),
    ]:
        Path("a.csv").write_text(HEAD + row, "utf-8")
        assert run("import", "a.csv", "--db", "s.db", *options).exit_code == 0
    run("import", "a.csv", "--db", "s.db", "--replace")
    assert counting() == [("1", 300), ("1", 510)]


def test_records_are_rejected_and_accepted(run):
    Path("a.csv").write_text(HEAD + "1,40,300,200,100\n1,40,900,600,300\n", "utf-8")
    Path("p.toml").write_text(
        '[geometry]\noffsets = ["0 m", "0.3 m", "0.6 m"]\n[[accept]]\nquantity = "d0"\nmax = "500 um"',
        "utf-8",
    )
    run("invert", "a.csv", "--plan", "p.toml", "--db", "s.db")
    assert "station 1 is now GO" in run("reject", 2, "--db", "s.db", "--reason", "on a manhole").stdout
    assert "rejected: on a manhole" in run("list", "--db", "s.db").stdout
    assert (run("reject", 1, 99, "--db", "s.db").exit_code, verdicts()) == (1, [("1", "go")])
    assert "station 1 is now UNSURE" in run("accept", "--station", "1", "--db", "s.db").stdout
    assert run("accept", "--db", "s.db").exit_code == 2


@pytest.mark.parametrize(
    "words",
    [
        "forward --plan p.toml --load-from x.csv -o x.csv",
        "forward --plan p.toml --load-from x.csv -o sub/../x.csv",
        "forward --plan p.toml -o p.toml",
        "export p.toml --format csv --plan p.toml --db s.db",
    ],
)
def test_no_command_overwrites_its_own_input(run, cases, words):
    Path("sub").mkdir()
    shutil.copy(cases / "fwd-deep" / "record.csv", "x.csv")
    geometry = '[geometry]\nplate_radius = "150 mm"\noffsets = ["0 m"]\n'
    Path("p.toml").write_text(geometry + '[[layer]]\nname = "soil"\nmodulus = "80 MPa"\n', "utf-8")
    stored(Path("s.db"), road()[:1])
    before = [Path(name).read_bytes() for name in ("x.csv", "p.toml")]
    assert "is read by this command" in run(*words.split()).stderr
    assert [Path(name).read_bytes() for name in ("x.csv", "p.toml")] == before


@pytest.mark.parametrize("rows", [150, 400, 1200])
@pytest.mark.parametrize("cache", [5, 12, 30])
def test_a_copy_taken_without_its_journal_is_damaged_or_whole(run, rows, cache):
    Path("a.csv").write_text(HEAD + "".join(f"{n},40,{300 + n},200,100\n" for n in range(200)), "utf-8")
    run("import", "a.csv", "--db", "s.db")
    with closing(sqlite3.connect("s.db", isolation_level=None)) as db:
        db.executescript(f"PRAGMA cache_size = {cache}; BEGIN")
        for number in range(rows):
            columns = "drop_number, role, kind, source, lane, note, stored_at"
            db.execute(
                f"INSERT INTO records (station_id, fingerprint, {columns}) "
                f"SELECT station_id, ?, {columns} FROM records WHERE id = ?",
                (f"{number * 7919 % 4096:03x}", 1 + number % 200),
            )
        shutil.copy("s.db", "copy.db")
    with closing(sqlite3.connect("copy.db")) as db:
        try:
            whole = db.execute("PRAGMA integrity_check").fetchone()[0] == "ok"
        except sqlite3.DatabaseError:
            whole = False
    for words in (["backup", "b.db"], ["import", TABLES / "basin.csv"]):
        done = run(*words, "--db", "copy.db")
        assert (done.exit_code, "is damaged" in done.stderr) == ((0, False) if whole else (1, True))
