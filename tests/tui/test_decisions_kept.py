"""What a person decided or wrote is never lost or changed by a later command."""

import json
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import openpyxl
import pytest
from matplotlib.figure import Figure

import fieldinv
from fieldinv import Store, StoreError
from tests.roads import BY_DEFLECTION, drop, road, stored

INPUTS = Path(__file__).parents[1] / "inputs"
IMPORTS, PLAN = INPUTS / "imports", INPUTS / "doubts" / "plan.toml"
HEAD = "station,load [kN],d1 [{0}],d2 [{0}],d3 [{0}],d4 [{0}]\n"
A, B, C = "1,40,300,200,100,50\n", "1,40,520,410,310,150\n", "1,40,305,204,103,52\n"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def verdicts(run, *options):
    run("reanalyse", "--db", "s.db", "--plan", PLAN, "--jobs", 1, *options)
    with Store("s.db", "read") as store:
        return [(each.chainage, each.verdict) for each in store.stations()]


def test_a_rejection_follows_its_drop_into_a_corrected_file(run):
    run("import", IMPORTS / "before" / "road.csv", "--db", "s.db")
    run("reject", 2, "--db", "s.db")
    run("import", IMPORTS / "after" / "road.csv", "--db", "s.db", "--replace")
    assert verdicts(run) == [(0, "no-go"), (25, "go")]


@pytest.mark.parametrize(
    ("unit", "rows", "rejected"),
    [
        ("um", [B, A], [520]),
        ("um", [A, B.replace("410", "401")], [520]),
        ("um", [A, "2" + B[1:]], [520]),
        ("mil", [B, A], [520 * 25.4]),
        ("um", [A, C], []),
    ],
    ids=["reordered", "a reading corrected", "its station corrected", "its unit corrected", "deleted"],
)
def test_a_rejection_and_a_note_go_by_the_numbers_and_not_by_the_row(run, unit, rows, rejected):
    Path("a.csv").write_text(HEAD.format("um") + A + B, "utf-8")
    run("import", "a.csv", "--db", "s.db")
    with Store("s.db") as store:
        store.reject(2, "on a manhole")
        store.annotate(2, "by the gate", asphalt_temperature=21.0)
    Path("a.csv").write_text(HEAD.format(unit) + "".join(rows), "utf-8")
    said = run("import", "a.csv", "--db", "s.db", "--replace").stdout
    with Store("s.db") as store:
        out = [store.record(each.id) for each in store.entries() if each.rejected == "on a manhole"]
    assert [1e6 * each.data.deflections[0] for each in out] == pytest.approx(rejected)
    assert all((each.site.note, each.site.asphalt_temperature) == ("by the gate", 21) for each in out)
    assert ("rejection (on a manhole) passes to none" in said) == (not rejected)


@pytest.mark.parametrize("together", [True, False])
def test_another_days_file_of_the_same_name_is_not_replaced(run, together):
    files = [IMPORTS / day / "data.csv" for day in ("mon", "tue")]
    for each in [files] if together else zip(files):
        said = run("import", *each, "--db", "s.db", "--replace").stdout
    assert "both count" in said
    assert verdicts(run) == [(0, "no-go"), (25, "no-go"), (500, "go")]
    Path("new.csv").write_text(HEAD.format("um") + A, "utf-8")
    assert "2 files named" in run("import", "new.csv", "--db", "s.db", "--replaces", "data.csv").stderr


def test_a_plan_is_not_applied_to_several_roads_unasked(run):
    for name in "ab":
        run("import", IMPORTS / f"road-{name}.csv", "--db", "s.db", "--survey", name)
    assert verdicts(run, "--every-survey") == [(0, "no-go"), (0, "go")]
    before, other = Path("s.db").read_bytes(), ("--db", "s.db", "--plan", IMPORTS / "plan-b.toml")
    asked = run("reanalyse", *other)
    assert (asked.exit_code, "--survey" in asked.stderr, Path("s.db").read_bytes()) == (1, True, before)
    assert run("reanalyse", *other, "--survey", "b", "--jobs", 1).exit_code == 0
    assert run("reanalyse", "--db", "s.db").stdout.startswith("Analysed 0 records")


def test_a_second_reanalysis_is_refused_while_the_first_runs():
    db, refusals = stored(Path("s.db"), road(), plan=None), []

    def meanwhile(*_):
        with pytest.raises(StoreError, match="being reanalysed") as refusal:
            fieldinv.reanalyse(db, BY_DEFLECTION.revised(accept=[{"quantity": "d0", "max": "1 mm"}]), jobs=1)
        refusals.append(refusal)

    fieldinv.reanalyse(db, BY_DEFLECTION, jobs=1, progress=lambda *_: refusals or meanwhile())
    assert (len(refusals), fieldinv.reanalyse(db, jobs=1).already_done) == (1, 16)
    assert [each.name for each in Path().iterdir()] == ["s.db"]


def copied_alone():
    Path("copy.db").unlink(missing_ok=True)
    with Store(shutil.copyfile("s.db", "copy.db"), "read") as copy:
        return [(each.rejected, each.site.note) for each in copy.entries()]


def test_the_file_alone_is_whole_while_the_survey_is_open(run):
    with Store("s.db", "survey") as store:
        store.add(drop())
        store.add(drop(drop=2))
        store.annotate(1, "patched")
        assert copied_alone() == [(None, "patched"), (None, "")]
        run("reject", 2, "--db", "s.db", "--reason", "a lorry")
        assert copied_alone() == [(None, "patched"), ("a lorry", "")]


def test_the_file_becomes_whole_once_a_reader_is_out_of_the_way():
    with Store("s.db", "survey") as store:
        store.add(drop())
        with closing(sqlite3.connect("s.db", isolation_level=None)) as reader:
            reader.execute("BEGIN").execute("SELECT * FROM records").fetchall()
            store.annotate(1, "patched")
        store._connection._refolding.join()
        assert copied_alone() == [(None, "patched")]


@pytest.mark.parametrize(
    "name", ["a.csv", "a.xlsx", "a.json", "a.geojson", "a.pdx", "a.F25", "a.zip", "a.html"]
)
def test_only_what_fieldinv_wrote_is_replaced_unasked(run, name):
    words = ("report" if name.endswith("html") else "export", name, "--db", stored(Path("s.db"), road([1])))
    shutil.copy(INPUTS / "doubts" / "co-lane.csv", name)
    before, refused = Path(name).read_bytes(), run(*words)
    assert (refused.exit_code, "--overwrite" in refused.stderr, Path(name).read_bytes()) == (1, True, before)
    assert [run(*words, "--overwrite").exit_code, run(*words).exit_code] == [0, 0]
    Path(name).write_bytes(edited := Path(name).read_bytes() + b"\n")
    assert (run(*words).exit_code, Path(name).read_bytes()) == (1, edited)


def test_a_copy_of_an_output_is_the_users(run):
    db = stored(Path("s.db"), road([1]))
    run("export", "a.csv", "--db", db)
    assert run("export", shutil.copy("a.csv", "signed.csv"), "--db", db).exit_code == 1


def test_a_file_that_is_saved_while_its_export_runs_is_kept():
    db = stored(Path("s.db"), road([1]))
    fieldinv.export(db, "a.csv")
    with pytest.raises(fieldinv.FieldinvError, match="overwrite"):
        fieldinv.export(db, "a.csv", progress=lambda *_: Path("a.csv").write_bytes(b"mine"))
    assert Path("a.csv").read_bytes() == b"mine"


def test_a_plan_that_fieldinv_wrote_is_the_users(run):
    run("init", "mine.csv")
    assert run("export", "mine.csv", "--db", stored(Path("s.db"), road([1]))).exit_code == 1


def test_an_output_is_written_though_no_digest_can_be_kept(run, monkeypatch):
    monkeypatch.setenv("FIELDINV_DATA_DIR", str(db := stored(Path("s.db"), road([1]))))
    assert [run("export", "a.csv", "--db", db).exit_code for _ in range(2)] == [0, 1]


@pytest.mark.parametrize("name", ["a.png", "a.pdf", "a.svg", "a.jpg"])
def test_a_figure_replaces_only_our_own(name):
    result = fieldinv.check(drop())
    Figure().savefig(name)
    with pytest.raises(fieldinv.FieldinvError, match="overwrite"):
        fieldinv.save_figure(result, name)
    fieldinv.save_figure(result, name, overwrite=True)
    fieldinv.save_figure(result, name)


def test_a_rejected_drop_does_not_count_again_in_a_raw_export(run):
    with Store(stored(Path("old.db"), road([1], drops=3))) as store:
        store.reject(2, "a lorry passed")
        store.reject(3, "Repeated", "repeated")
    run("export", "a.zip", "--db", "old.db")
    run("import", "a.zip", "--db", "s.db")
    with Store("s.db") as store:
        found = [(each.rejection, each.rejected) for each in store.entries()]
    assert found == [(None, None), ("operator", "a lorry passed"), ("repeated", "Repeated")]
    assert [fieldinv.invert(each, BY_DEFLECTION).verdict for each in fieldinv.read("a.zip")] == ["go"] + 2 * [
        "retest"
    ]


def test_a_raw_export_of_the_last_release_still_reads():
    fieldinv.export(stored(Path("s.db"), [drop()]), "new.zip")
    with zipfile.ZipFile("new.zip") as new, zipfile.ZipFile("old.zip", "w") as old:
        record = json.loads(new.read("fieldinv-records.jsonl").splitlines()[1])
        record = {
            key: value for key, value in record.items() if key not in ("findings", "rejected", "rejection")
        }
        record["doubts"] = ["line 5010 mixes psi with um; check them both"]
        old.writestr("fieldinv-records.jsonl", f'{{"version": 1, "records": 1}}\n{json.dumps(record)}')
    assert [each.kind for each in fieldinv.read("old.zip")[0].findings] == ["unit"]


def test_a_rejected_row_that_is_taken_out_and_put_back_is_still_rejected(run):
    for rows in (A + B, A, A + B):
        Path("a.csv").write_text(HEAD.format("um") + rows, "utf-8")
        if "2 added" in run("import", "a.csv", "--db", "s.db", "--replace").stdout:
            run("reject", 2, "--db", "s.db", "--reason", "unseated")
    with Store("s.db") as store:
        assert [each.rejected for each in store.entries()] == [None, "unseated"]


def test_the_raw_export_keeps_apart_the_stations_of_two_files_of_one_name(run):
    for folder, row in (("mill", A), ("kiln", B)):
        Path(folder).mkdir()
        Path(folder, "r.csv").write_text(HEAD.format("um") + row, "utf-8")
        run("import", Path(folder, "r.csv"), "--db", "s.db", "--survey", folder)
    assert "export each" in run("export", "s.zip", "--db", "s.db").output
    run("import", "s.zip", "--db", "t.db")
    with Store("t.db") as store:
        assert [each.records for each in store.stations()] == [1, 1]


def test_our_workbook_is_not_replaced_once_a_script_has_added_a_sheet(run):
    words = ("export", "a.xlsx", "--db", stored(Path("s.db"), road([1])))
    run(*words)
    book = openpyxl.load_workbook("a.xlsx")
    book.create_sheet("my sums")
    book.save("a.xlsx")
    assert run(*words).exit_code == 1


def test_reanalyse_says_when_another_method_gives_way(run):
    run("invert", IMPORTS / "road-a.csv", "--plan", PLAN, "--db", "s.db")
    fieldinv.invert_stored("s.db", 1, PLAN, method="static")
    said = [run("reanalyse", "--db", "s.db", "--jobs", 1).stderr for _ in range(2)]
    assert ["results by static count no more" in each for each in said] == [True, False]
