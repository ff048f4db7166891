import json

import pytest

from fieldinv import Store
from tests.fieldinv.io.readers import fwd_samples as samples


@pytest.fixture
def run_import(run, tmp_path):
    def run_import(*contents, options=()):
        paths = [tmp_path / f"file{index}.fwd" for index in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content)
        return run("import", *paths, "--db", tmp_path / "s.db", *options)

    return run_import


def test_every_format_is_stored_once(run_import, tmp_path):
    contents = [write() for write in samples.WRITERS.values()]
    assert "4 records at 2 stations; 4 added" in run_import(*contents).stdout
    with Store(tmp_path / "s.db", "read") as store:
        count = store.count()
    again = run_import(*reversed(contents))
    assert (again.exit_code, again.stdout.count("; 0 added")) == (0, len(contents))
    with Store(tmp_path / "s.db", "read") as store:
        assert store.count() == count
        assert store.record(1).site.note == "cracked"


def test_a_file_that_has_grown_adds_its_new_stations(run_import):
    content = samples.primax()
    run_import(content[: content.rindex(b"$2")])
    assert "2 added, 2 already stored" in run_import(content).stdout


def test_one_refused_file_leaves_the_store_as_it_was(run_import, tmp_path):
    refused = run_import(samples.f25(), samples.pddx()[:-5], b"")
    assert refused.exit_code == 1
    assert all(words in refused.stderr for words in ("file1.fwd, line", "file2.fwd: is empty", "Nothing was"))
    assert not (tmp_path / "s.db").exists()
    run_import(samples.kuab())
    before = (tmp_path / "s.db").read_bytes()
    assert run_import(samples.f25(), b"").exit_code == 1
    assert (tmp_path / "s.db").read_bytes() == before


def test_the_plan_settles_a_contradiction(run_import, tmp_path):
    (tmp_path / "plan.toml").write_text('[file]\nload_unit = "kPa"\n', encoding="utf-8")
    content = samples.pddx(load=samples.pressure)
    assert run_import(content).exit_code == 1
    assert run_import(content, options=["--plan", str(tmp_path / "plan.toml")]).exit_code == 0


def test_json_has_a_line_a_record_and_faults_go_beside_it(run_import):
    done = run_import(samples.f25().replace(b"1275", b"12?5"), options=["--json"])
    assert [json.loads(line)["id"] for line in done.stdout.splitlines()] == [1, 2, 3, 4]
    assert "Fault: line 16: sensor 1: expected a number" in done.stderr


def test_a_jils_pair_is_stored_once_and_replaces_its_peaks(run, tmp_path):
    peaks, histories, db = tmp_path / "yard.DAT", tmp_path / "yard.THY", ("--db", tmp_path / "s.db")
    peaks.write_bytes(samples.jils_dat())
    assert "4 added" in run("import", peaks, *db).stdout
    histories.write_bytes(samples.jils_thy())
    assert "--replace" in run("import", peaks, *db).stderr
    assert "Replaced 4 earlier records" in run("import", peaks, "--replace", *db).stdout
    assert "0 added, 4 already stored" in run("import", histories, *db).stdout


@pytest.mark.parametrize("command", ["check", "invert", "import"])
def test_a_core_that_is_left_out_is_named(run, tmp_path, command):
    (tmp_path / "a.csv").write_text("Chainage (m),Load (kN),D1 (um),D2 (um)\n0,40,292,199\n")
    (tmp_path / "cores.csv").write_text("Chainage (m),Asphalt (mm),Note\n0,150,\n10,90,VOID\n20,,broke\n")
    (tmp_path / "plan.toml").write_text(
        'method = "static"\n[geometry]\nplate_radius = "150 mm"\noffsets = ["0 mm", "300 mm"]\n'
        '[thicknesses]\nfile = "cores.csv"\n[[layer]]\nname = "asphalt"\nmaterial = "asphalt"\n'
        'thickness = "150 mm"\n[[layer]]\nname = "soil"\nmaterial = "subgrade"\n'
    )
    stored = ["--db", tmp_path / "a.db"] * (command == "import")
    said = run(command, tmp_path / "a.csv", "--plan", tmp_path / "plan.toml", *stored).output
    assert "Not judged (rejected): line 3" in said
    assert "Not judged (no thickness): line 4" in said
