"""What makers' files say of their sensors, loads and drops, beyond the peaks."""

import struct
from pathlib import Path
from types import SimpleNamespace

import pytest

from fieldinv import check, invert, read
from fieldinv._base.errors import FormatError
from fieldinv.io.readers.makers.access import Database
from fieldinv.model.record import Basin, Traces
from tests.fieldinv.io.readers import fwd_samples as samples
from tests.fieldinv.io.readers.access_samples import PAGE, database

TABLES = Path(__file__).parents[3] / "inputs" / "tables"
KUAB = (TABLES / "kuab-joint.fwd").read_text(encoding="utf-8")
POSITIONS = "CENTER  FRONT" + " BEHIND" * 6
JOINT = {"indices": {"joint": ["0 in", "12 in"]}, "accept": [{"quantity": "load_transfer", "min": "70 %"}]}
UNITS = {"load_unit": "kN", "motion_unit": "um", "station_unit": "km", "temperature_unit": "C"}
D0 = [{"quantity": "d0", "max": "500 um"}]


@pytest.mark.parametrize("positions", [POSITIONS, "Centre behind" + " front" * 6, "C Ahead" + " Rear" * 6])
def test_a_kuab_sensor_on_the_other_side_is_not_the_one_across_the_joint(read_bytes, positions):
    (record,) = read_bytes(KUAB.replace(POSITIONS, positions))
    assert record.data.offsets[:4] == pytest.approx([0, -0.3048, 0.3048, 0.4572])
    result = invert(record, JOINT)
    assert (result.quantities["load_transfer"].value, result.verdict) == (pytest.approx(0.4), "no-go")


@pytest.mark.parametrize("positions", ["", "CENTER LEFT" + " BEHIND" * 6, "CENTER FRONT", "?????? " * 8])
def test_kuab_positions_that_do_not_tell_the_sensors_apart_give_no_go(read_bytes, positions):
    result = invert(read_bytes(KUAB.replace(POSITIONS, positions))[0], JOINT)
    assert result.verdict == "unsure"
    assert "offsets" in {each.kind for each in result.findings}


def test_a_dynatest_session_gives_the_offsets():
    records = read(TABLES / "offsets-table.mdb", {"file": UNITS})
    assert records[0].data.offsets == (0, 0.2, 0.3, 0.45, 0.6, 0.9, 1.2, 1.5, 1.8)
    assert [(each.plate_radius, invert(each, {"accept": D0}).verdict) for each in records] == [
        (0.15, "go")
    ] * 6


def two_sessions(*sessions):
    single = lambda *names: dict.fromkeys(names, "single")  # noqa: E731
    return database(
        {
            "Sessions": ({"SessionID": "long"} | single("Radius", "X1", "X2", "X3", "X4", "Y4"), sessions),
            "Stations": (
                {"StationID": "long", "SessionID": "long", "Lane": "text", "TestPosition": "text"},
                [[1, 1, "Left", "Mid slab"], [2, 2, "Right", "Joint"]],
            ),
            "Drops": (
                {"StationID": "long", "DropID": "long"} | single("Force", "D1", "D2", "D3", "D4"),
                [[n, n, 9000, 16, 12, 8, 4] for n in (1, 2)],
            ),
        }
    )


def test_each_session_has_its_own_geometry(read_bytes):
    content = two_sessions([1, 6, 0, 12, 24, 36, None], [2, 225, 0, -300, 600, 400, 300])
    first, second = read_bytes(content, file={"load_unit": "lbf", "motion_unit": "mil"})
    assert (first.plate_radius, *first.data.offsets) == pytest.approx([0.1524, 0, 0.3048, 0.6096, 0.9144])
    assert (second.plate_radius, *second.data.offsets) == pytest.approx([0.225, 0, -0.3, 0.6, 0.5])
    assert (first.site.drop_kind, second.site.drop_kind, second.site.lane) == ("mid-slab", "joint", "Right")


def test_a_sessions_offsets_in_centimetres_are_not_taken_for_millimetres(read_bytes):
    content = two_sessions([1, 150, 0, 30, 90, 180, 0], [2, 150, 0, 30, 90, 180, 0])
    record = read_bytes(content, file={"load_unit": "N", "motion_unit": "um"})[0]
    assert (record.data.offsets, record.findings[0].kind) == (None, "offsets")


def test_a_row_that_an_edit_has_moved_is_read_once_and_whole(read_bytes):
    content = bytearray(two_sessions([1, 150, 0, 300, 600, 900, 0], [2, 150, 0, 300, 600, 900, 0]))
    at = content.index("Right".encode("utf-16-le")) // PAGE * PAGE
    moved = content[at : at + PAGE]
    moved[15] |= 0x80
    moved[17] |= 0x80
    pointers = [len(content) // PAGE << 8 | row for row in (1, 0)]
    content[at + 14 : at + 18] = struct.pack("<2H", 0x4000 | PAGE - 4, 0x4000 | PAGE - 8)
    content[at + PAGE - 8 : at + PAGE] = struct.pack("<2I", *pointers)
    records = read_bytes(bytes(content + moved), file={"load_unit": "N", "motion_unit": "um"})
    assert [each.site.lane for each in records] == ["Left", "Right"]


def test_an_access_97_row_of_over_256_bytes_that_is_older_than_a_column():
    def column(name, number, kind, text=None):
        flags = SimpleNamespace(fixed_length=text is None)
        place = {"column_id": number, "variable_column_number": text or 0, "fixed_offset": 0, "length": 4}
        return SimpleNamespace(col_name_str=name, type=kind, column_flags=flags, **place)

    columns = [column("Id", 0, 4), column("Note", 1, 10, 0), column("Lane", 2, 10, 1), column("New", 3, 7)]
    # After the values: their end, the texts' starts, the first text beyond 256, the texts' count, the mask.
    row = b"\3" + struct.pack("<i", 7) + b"x" * 255 + b"Right" + bytes([9, 4, 5, 1, 2, 0b111])
    table = SimpleNamespace(table_header=SimpleNamespace(column=columns))
    found = Database._row(SimpleNamespace(_version=3), table, row)
    assert found == {"id": 7, "note": "x" * 255, "lane": "Right", "new": None}


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("edited-wrong-lane.mdb", 150),
        ("edited-refused.mdb", 150),
        ("drops-column-added.mdb", 12),
        ("access2010.accdb", 12),
    ],
)
def test_databases_that_were_edited_or_are_newer(reference, name, count):
    folder = reference / "data" / "access"
    records = read(folder / name, folder / "plan.toml")
    assert [
        (each.site.chainage, each.site.lane, round(1e6 * each.data.deflections[0])) for each in records
    ] == [(25 * n, "Left" if n % 2 else "Right", 400 + n) for n in range(1, count + 1)]


def test_a_repeated_history_gives_way_to_its_peaks():
    records = read(TABLES / "repeated-history.prjz")
    assert [type(each.data) for each in records] == [Traces, Basin] * 2
    assert (records[1].data.load, records[1].data.deflections, records[0].findings) == (61e3, (0.0012,), ())
    assert "repeats that of drop 1 at station 1, so only its peaks" in str(records[1].findings[0])


def test_a_repeated_history_without_peaks_fails(read_bytes, monkeypatch):
    first = samples.history(0, 0)
    monkeypatch.setattr(samples, "history", lambda station, drop: first)
    records = read_bytes(samples.jils_thy())
    assert [bool(each.faults) for each in records] == [False, True, True, True]


@pytest.mark.parametrize(
    ("words", "pascals"),
    [
        ("kilo-pound per square inch", 6894757),
        ("Kilopounds-force per square inch", 6894757),
        ("kips per sq inch", 6894757),
        ("pounds per square inch", 6894.757),
        ("mega-pascal", 1e6),
        ("kilonewton per square meter", 1e3),
        ("Newtons per square millimetre", 1e6),
        ("kilogram-force per square centimeter", 98066.5),
    ],
)
def test_pddx_units_in_words(read_bytes, words, pascals):
    content = samples.pddx(words, lambda *drop: 1).replace(b"= 1.0,", f"= {566e3 / pascals:.6g},".encode())
    assert read_bytes(content)[0].data.pressure == pytest.approx(566e3, rel=1e-5)


@pytest.mark.parametrize("written", ["N0", "0", "", "  N0  "])
def test_the_plan_gives_the_load_of_a_file_that_has_none(read_bytes, written):
    content = (TABLES / "no-load.F25").read_text(encoding="utf-8").replace("1,N0,352", f"1,{written},352")
    (record,) = read_bytes(content, file={"load": "40 kN"})
    assert (check(record).load, record.data.deflections[0], record.faults) == (
        40e3,
        pytest.approx(352e-6),
        (),
    )
    with pytest.raises(FormatError, match=r"gives no loads; set load under \[file\]"):
        read_bytes(content)


def test_the_plans_load_does_not_stand_in_for_one_that_is_lost(read_bytes):
    records = read_bytes(samples.f25().replace(b" 565.9,", b"N0,"), file={"load": "40 kN"})
    assert [bool(each.faults) for each in records] == [True, False, False, False]


def test_kinds_of_drop_come_from_their_own_fields_and_never_from_remarks(read_bytes):
    def kinds(content):
        return [each.site.drop_kind for each in read_bytes(content)[::2]]

    pddx = samples.pddx().replace(b"TestLane", b"TestType = Corner\r\nTestLane", 1)
    assert kinds(pddx.replace(b"cracked", b"corner break")) == ["corner", ""]
    kuab = samples.kuab().decode("utf-16").replace("C cracked", "BTest Position    : Joint")
    assert kinds(kuab.replace("HLane", "HTest Position    : Centre\nHLane")) == ["mid-slab", "joint"]
    ltpp = samples.delimited(samples.ltpp_rows())
    assert kinds(ltpp.replace(b"F1", b"J1", 2).replace(b"F1", b"J4")) == ["mid-slab", "joint"]
    assert kinds(ltpp) == ["", ""]


def test_primax_drops_under_damaged_headings_do_not_vanish(read_bytes):
    with pytest.raises(FormatError, match="line 16: expected headings of Drop"):
        read_bytes(samples.primax().replace(b"Drop\tD(1)", b"Dr0p\tD(1)", 1))


def test_an_ltpp_time_in_wide_digits(read_bytes):
    content = samples.delimited(samples.ltpp_rows()).replace(b",910,", ",\uff19\uff11\uff10,".encode())
    assert f"{read_bytes(content)[0].taken_at:%H:%M}" == "09:10"


def test_a_kuab_history_counts_stakes_as_the_plan_says(read_bytes):
    (record,) = read_bytes(samples.kuab_history(), file={"station_unit": "20 m"})
    assert (record.station, record.site.chainage, record.findings) == ("100", 2000, ())


def test_a_metric_kuab_file_without_units_is_not_assumed_to_be_in_kilonewtons(read_bytes):
    content = "IKUAB FWD FILE : a.fwd\nISensor Distance : 0 30 60 (cm)\nD 100 1 40.1 300 200 100\n"
    with pytest.raises(FormatError, match="set load_unit and motion_unit"):
        read_bytes(content)
    assert read_bytes(content, file={"load_unit": "kN", "motion_unit": "um"})[0].data.load == 40.1e3
