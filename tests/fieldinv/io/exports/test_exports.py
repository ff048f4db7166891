import csv
import io
import json
import zipfile
from dataclasses import asdict, replace
from datetime import UTC, datetime
from math import pi

import numpy as np
import openpyxl
import pytest

from fieldinv import Store
from fieldinv._base.errors import Cancelled, FormatError, StoreError
from fieldinv.io import readers
from fieldinv.io.exports import export
from fieldinv.io.exports.sheets import write_workbook
from fieldinv.io.exports.tables import Sheet
from fieldinv.io.readers.grid import limits
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan
from fieldinv.model.record import Basin, Channel, Readings, Record, Site, Traces
from fieldinv.signals.drop import condition
from tests.roads import (
    HOSTILE,
    LAYERS,
    LOAD,
    MICRONS,
    OFFSETS,
    drop,
    road,
    stored,
    with_a_poor_fit,
    with_hostile_text,
)


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    records = road()
    records[2:4] = map(with_hostile_text, records[2:4])
    return stored(tmp_path_factory.mktemp("survey") / "road.db", records)


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_csv_has_a_row_a_record_with_units_and_intervals(db, tmp_path):
    assert export(db, tmp_path / "a.csv").count == 16
    first, last = rows_of(tmp_path / "a.csv")[::15]
    assert (first["station"], first["verdict"], last["verdict"]) == ("S1", "go", "no-go")
    assert float(first["d0.normalised [µm]"]) == pytest.approx(285.66 * 40e3 / LOAD, rel=1e-5)
    assert float(first["d0 low [µm]"]) < 285.66 < float(first["d0 high [µm]"])
    export(db, tmp_path / "a.csv", table="sections", system="us")
    assert [float(row["to [ft]"]) for row in rows_of(tmp_path / "a.csv")] == pytest.approx([246.063, 574.147])


@pytest.mark.parametrize(
    "text",
    [
        "=1+1",
        "+A1",
        "-A1",
        "@SUM(1)",
        " =1",
        "\t=1",
        "a;=1",
        "#REF!",
        "007",
        "http://a.b/c",
        "{=1}",
        "<r><t>&</r>",
    ],
)
def test_text_stays_text_in_spreadsheets(tmp_path, text):
    db = stored(tmp_path / "s.db", [drop(station=text, site=Site(-20.0, note=text))], name=text)
    export(db, tmp_path / "a.csv")
    (row,) = rows_of(tmp_path / "a.csv")
    for cell in (row["survey"], row["station"], row["note"]):
        assert cell.replace("'", "") == text
        assert not any(part.strip().startswith(tuple("=+-@")) for part in cell.split(";"))
    assert row["chainage [m]"] == "-20.0"
    export(db, tmp_path / "a.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == text} == {"s"}
    assert not any(cell.hyperlink for cell in cells)


def test_a_table_too_long_for_a_worksheet_is_refused_and_not_cut():
    with pytest.raises(FormatError, match="checks is larger than a worksheet can hold; export it as CSV"):
        write_workbook([("checks", Sheet([{"a": 1.0}] * 2**20))], io.BytesIO())


def test_a_workbook_has_its_sheets_with_numbers_as_numbers(db, tmp_path):
    export(db, tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert {"Stations", "Records", "Sections", "About"} <= set(book.sheetnames)
    headings, *rows = book["Records"].values
    third = dict(zip(headings, rows[2], strict=True))
    assert (third["station"], third["chainage [m]"], third["time"]) == (
        HOSTILE,
        25,
        datetime(2024, 5, 6, 13, 16),
    )


def test_json_nests_records_in_stations_in_si(db, tmp_path):
    export(db, tmp_path / "a.json")
    (survey,) = json.loads((tmp_path / "a.json").read_text(encoding="utf-8"))["surveys"]
    assert [station["verdict"] for station in survey["stations"]] == ["go"] * 4 + ["no-go"] * 4
    assert survey["stations"][1]["name"] == HOSTILE
    record = survey["stations"][0]["records"][0]
    assert record["deflections"] == pytest.approx([1e-6 * each for each in MICRONS])
    assert "300 um" in survey["plans"][record["plan"]]
    assert [section["stations"] for section in survey["sections"]] == [[1, 2, 3, 4], [5, 6, 7, 8]]


def test_geojson_puts_longitude_first_and_needs_a_position(db, tmp_path):
    export(db, tmp_path / "a.geojson")
    feature = json.loads((tmp_path / "a.geojson").read_text(encoding="utf-8"))["features"][0]
    assert feature["geometry"] == {"type": "Point", "coordinates": [2.5, 48.0]}
    assert feature["properties"]["verdict"] == "go"
    with pytest.raises(FormatError, match="nothing to map"):
        export(stored(tmp_path / "s.db", [drop()]), tmp_path / "b.geojson")


def assert_same_drops(written, read, plan=None):
    assert len(written) == len(read)
    for one, other in zip(written, read, strict=True):
        there, back = condition(one, plan or Plan.from_dict({})), condition(other, Plan.from_dict({}))
        assert back.load == pytest.approx(there.load, abs=1)
        assert back.deflections == pytest.approx(there.deflections, abs=6e-9)
        assert (back.radius, *back.offsets) == pytest.approx((there.radius, *there.offsets), abs=1e-6)
        place = asdict(one.site) | {"note": other.site.note}
        assert asdict(other.site) == pytest.approx(place, abs=0.051)
        assert other.site.latitude == pytest.approx(one.site.latitude, abs=1e-7)
        assert (
            other.taken_at is one.taken_at is None
            or abs((other.taken_at - one.taken_at.replace(tzinfo=None)).total_seconds()) < 60
        )
        assert not other.faults


@pytest.mark.parametrize("name", ["a.F25", "a.pdx"])
def test_the_makers_formats_read_back(db, tmp_path, name):
    export(db, tmp_path / name)
    read = readers.read(tmp_path / name)
    assert_same_drops(road(), read)
    assert not any(record.findings for record in read)
    assert "<script>" in read[2].site.note
    assert "é" in read[2].site.note


@pytest.mark.parametrize("name", ["a.F25", "a.pdx"])
def test_they_take_geometry_from_a_plan_and_need_no_place_or_time(tmp_path, name):
    bare = [Record(Basin((3e-4, 2e-4, 1e-4), pressure=7e5), station=each, simulated=True) for each in "12"]
    db = stored(tmp_path / "s.db", bare, plan=None)
    with pytest.raises(FormatError, match="plate_radius and offsets"):
        export(db, tmp_path / name)
    plan = Plan.from_dict({"geometry": {"plate_radius": "5.9 in", "offsets": ["0 in", "12 in", "-24 in"]}})
    export(db, tmp_path / name, plan=plan)
    read = readers.read(tmp_path / name)
    assert_same_drops(bare, read, plan)
    assert [(record.station, record.site.note) for record in read] == [("1", "SIMULATED"), ("2", "SIMULATED")]
    assert condition(read[0], plan).load == pytest.approx(7e5 * pi * 0.14986**2, abs=1)


def test_they_leave_out_rejected_drops_name_failed_ones_and_hold_one_geometry(tmp_path):
    db = stored(tmp_path / "s.db", [drop(), drop((*MICRONS[:3], 0, *MICRONS[4:]), drop=2), drop(drop=3)])
    with Store(db) as store:
        store.reject(1, "a lorry passed")
    done = export(db, tmp_path / "a.f25")
    assert (done.count, len(done.remarks)) == (2, 2)
    assert readers.read(tmp_path / "a.f25")[0].site.note == "FAILED CHECKS: drop 1"
    stored(db, [drop(MICRONS[:5], OFFSETS[:5], source="other.csv")])
    with pytest.raises(FormatError, match="one set of offsets"):
        export(db, tmp_path / "a.f25")


@pytest.mark.parametrize("name", ["PV01.F25", "heavydyn_emerainville_raw.prjz"])
def test_real_surveys_read_back(reference, tmp_path, name):
    records = readers.read(reference / "data" / "rincent" / name)
    db = stored(tmp_path / "s.db", records, plan=None)
    for target in ("a.f25", "a.pddx"):
        export(db, tmp_path / target)
        assert_same_drops(records, readers.read(tmp_path / target))


def every_kind():
    channels = (
        Channel("load", "force", 1e4, limit=10.0),
        Channel("g", "velocity", -1 / 3, 0.3, "SN", delay=1e-5),
    )
    traces = Traces(
        [[0.1, np.nan, -0.0], [np.inf, 1e-300, 3]], 5859.375, channels, -0.01, Basin((1e-4,), 4e4)
    )
    return [
        with_hostile_text(
            drop(columns={"h1_mm": 82.1}, findings=(Finding("unit", "odd", "mend it"),), faults=("bad",))
        ),
        Record(
            traces,
            role="seating",
            target_load=4e4,
            taken_at=datetime(2024, 1, 2, 3, 4, 5, 6, UTC),
            source="rig",
        ),
        Record(Readings({"time": [0, 1.5], "gauge": [np.nan, 2]}), test="settlement", source="gauges.csv"),
    ]


def test_raw_records_import_again_unchanged(tmp_path):
    db = stored(tmp_path / "s.db", every_kind(), plan=None, name=None)
    export(db, tmp_path / "a.zip")
    read = readers.read(tmp_path / "a.zip")
    for one, other in zip(every_kind(), read, strict=True):
        assert vars(other) | {"data": None} == vars(one) | {"data": None}
    assert read[1].data.samples.tobytes() == every_kind()[1].data.samples.tobytes()
    with Store(db) as store:  # the store knows a record by every bit of it
        assert store.add_file(read) == [1, 2, 3]


def test_a_damaged_raw_file_is_refused_by_name(tmp_path):
    export(stored(tmp_path / "s.db", every_kind(), plan=None, name=None), tmp_path / "a.zip")
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    rng, refused = np.random.default_rng(0), 0
    for _ in range(150):
        name = rng.choice([*members, *["fieldinv-records.jsonl"] * 4])
        at = rng.integers(len(members[name]))
        with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
            for each, content in members.items():
                archive.writestr(
                    each, content[:at] + content[at + rng.integers(1, 9) :] if each == name else content
                )
        try:
            assert len(readers.read(tmp_path / "b.zip")) == 3
        except FormatError:
            refused += 1
    assert refused > 100


def test_raw_refuses_more_than_could_be_imported(db, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MEMBER_BYTES", 2000)
    with pytest.raises(FormatError, match="backup"):
        export(db, tmp_path / "a.zip")
    assert not list(tmp_path.iterdir())


def test_the_survey_and_its_sources_are_never_replaced(tmp_path):
    db = stored(tmp_path / "s.db", [replace(drop(), source="field.csv")])
    (tmp_path / "field.csv").write_text("the crew's", encoding="utf-8")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for name in ("s.db", "s.db-wal", "s.db-journal", "field.csv", ".", "absent/a.csv"):
        with pytest.raises(FormatError):
            export(db, tmp_path / name, format="csv")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.json", "a.f25", "a.zip"])
def test_an_interrupted_export_leaves_the_older_file(db, tmp_path, name):
    def stop(stage, fraction):
        if fraction > 0.5:
            raise Cancelled

    (tmp_path / name).write_bytes(b"older")
    with pytest.raises(Cancelled):
        export(db, tmp_path / name, overwrite=True, progress=stop)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"older"]


def test_wrong_names_are_told_the_right_ones(db, tmp_path):
    with pytest.raises(FormatError, match="geojson"):
        export(db, tmp_path / "a.doc")
    with pytest.raises(StoreError, match="North road"):
        export(db, tmp_path / "a.csv", survey="South road")


def test_a_workbook_opens_on_a_short_sheet_without_what_rests_on_a_poor_fit(tmp_path):
    records = road([1, 1.02, 0.98], drops=1)
    plan = Plan(layer=LAYERS, design={"traffic": 5e7})
    export(stored(tmp_path / "s.db", [with_a_poor_fit(records[0]), *records[1:]], plan), tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    headings, *rows = sheet.values
    poor, sound, _ = (dict(zip(headings, row, strict=True)) for row in rows)
    assert (sheet.title, headings[0]) == ("Summary", "station")
    assert len(headings) <= 24
    assert (poor["fit"], poor["asphalt.modulus [MPa]"], sound["fit"]) == ("poor", None, None)
    assert sound["section's design overlay [mm]"] > 0
    assert sound["design law"] == "aashto-1993"
