from datetime import datetime

import numpy as np
import pytest

from fieldinv._base.errors import FormatError
from fieldinv.io.readers import read
from fieldinv.io.readers.grid.headings import split_heading
from fieldinv.model.record import Basin
from tests.fieldinv.io.readers import fwd_samples as samples

HISTORY = samples.delimited(samples.history_rows()).decode().replace("\r\n", "\n")
BASINS = "load [kN],d1 [um],d2 [um],d3 [um]\n40.5,1020.5,810,64.25\n50,1275,1012.5,80\n41,990,800,60\n"


def in_si(records):
    return np.array(
        [
            [record.data.load, *record.data.deflections]
            if isinstance(record.data, Basin)
            else record.data.samples * [[channel.scale] for channel in record.data.channels]
            for record in records
        ]
    )


def each_line(text, change):
    return "\n".join(map(change, text.splitlines()))


def each_number(text, change):
    header, body = text.split("\n", 1)
    return (
        header
        + "\n"
        + each_line(body, lambda line: ",".join(change(float(cell)) for cell in line.split(",")))
    )


def with_units_row(text, keep=False):
    header, body = text.split("\n", 1)
    names, units = zip(*(heading.split() for heading in header.split(",")), strict=True)
    return "\n".join([header if keep else ",".join(names), ",".join(units), body])


SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "windows": lambda text: text.replace("um", "µm").replace("\n", "\r\n").encode("cp1252"),
    "dos": lambda text: text.encode("cp437") + b"\x1a",
    "greek mu": lambda text: text.replace("um", "\N{GREEK SMALL LETTER MU}m"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "microns": lambda text: text.replace("[um]", "(Microns)"),
    "capitals": str.upper,
    "underscores": lambda text: text.replace(" [", "_").replace("]", ""),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "tabs and commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "spaces": lambda text: text.replace(",", "   "),
    "spaces and commas": lambda text: text.replace(",", " ").replace(".", ","),
    "spaces and bare units": lambda text: text.replace(",", " ").replace("[", "").replace("]", ""),
    "comment header": lambda text: "# " + text.replace(",", " "),
    "quoted commas": lambda text: each_line(
        text, lambda line: '"' + line.replace(",", '","').replace(".", ",") + '"'
    ),
    "titles": lambda text: 'Yard survey\n"Site, lane",2\nPlate,150,mm\nOperator,ab,Device,FWD\n\n' + text,
    "title table": lambda text: "Job,Year,Lane,Plate,Weights,Buffers,A,B,C\nYard,2024,1,2,3,4,5,6,7\n" + text,
    "numeric title": lambda text: "Offsets,0,200,300,450,600,900,1200\n" + text,
    "blank rows": lambda text: text.replace("\n", "\n,,,\n\n"),
    "blank columns": lambda text: each_line(text, lambda line: "," + line.replace(",", ",,", 1) + ",,"),
    "index column": lambda text: "\n".join(f"{n or ''},{line}" for n, line in enumerate(text.splitlines())),
    "columns reversed": lambda text: each_line(text, lambda line: ",".join(line.split(",")[::-1])),
    "units row": with_units_row,
    "units twice": lambda text: with_units_row(text, keep=True),
    "footer": lambda text: text + "Average,1,2,3\nEnd of data\n",
    "exponents": lambda text: each_number(text, "{:+.8E}".format),
    "thousands": lambda text: each_number(text, '"{:,.4f}"'.format),
}


@pytest.mark.parametrize("clean", [HISTORY, BASINS], ids=["history", "basins"])
@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_the_same_however_it_is_saved(read_bytes, clean, form):
    records = read_bytes(SAVED_AS[form](clean))
    assert in_si(records) == pytest.approx(in_si(read_bytes(clean)), rel=1e-12)
    assert not any(record.faults or record.findings for record in records)


@pytest.mark.parametrize(
    ("heading", "name", "unit"),
    [
        ("D1_um", "d 1", "um"), ("D(1)", "d 1", ""), ("Peak Load, kN", "peak load", "kN"),
        ("t/ms", "t", "ms"),
        ("D1um", "d 1", "um"), ("v2_mm_s", "v 2", "mm/s"), ("Load in kip", "load", "kip"),
        ("Déflexion 3 (Âµm)", "deflexion 3", "µm"), ("D 300 mm [mil]", "d 300 mm", "mil"),
        ("Drop", "drop", ""),
    ],
)  # fmt: skip
def test_headings(heading, name, unit):
    assert split_heading(heading) == (name, unit)


def test_a_history_from_an_independent_solver(cases):
    (record,) = read(cases / "fwd-deep" / "record.csv")
    written = np.loadtxt(cases / "fwd-deep" / "record.csv", delimiter=",", skiprows=1).T
    assert np.array_equal(record.data.samples, written[1:])
    assert [channel.scale for channel in record.data.channels] == [1e3, *[1e-6] * 8]
    assert record.data.sample_rate == 5000


@pytest.mark.parametrize("signs", [(1, -1), (-1, -1), (-1, 1)])
@pytest.mark.parametrize("motion", ["um", "um/s"])
def test_downward_negative_traces_are_turned_over_together(read_bytes, signs, motion):
    rows = samples.history(0, 0)
    if motion == "um/s":
        rows[:, 2:] = np.gradient(rows[:, 2:], 1 / samples.RATE, axis=0)
    rows[:, 4] *= -1
    header = [heading.replace("um", motion) for heading in samples.history_rows()[0]]
    records = read_bytes(samples.delimited([header, *(rows * [1, signs[0], *[signs[1]] * 7]).tolist()]))
    assert in_si(records)[0] == pytest.approx(rows.T[1:] * [[1e3], *[[1e-6]] * 7])


def test_downward_negative_basins(read_bytes):
    assert in_si(read_bytes("load kN,d1 um,d2 um\n40,-300,-200\n"))[0] == pytest.approx([4e4, 3e-4, 2e-4])


def test_the_plan_gives_only_the_units_that_the_file_lacks(read_bytes):
    bare = HISTORY.replace(" [um]", "").replace(" [ms]", "")
    units = {"time_unit": "ms", "motion_unit": "um", "load_unit": "lbf"}
    assert np.array_equal(in_si(read_bytes(bare, file=units)), in_si(read_bytes(HISTORY)))
    with pytest.raises(FormatError, match=r"column 'd1'.*set motion_unit under \[file\]"):
        read_bytes(bare)


def test_a_history_without_headings_or_times(read_bytes):
    bare = each_line(HISTORY.split("\n", 1)[1], lambda line: line.split(",", 1)[1])
    records = read_bytes(bare, file={"sample_rate": "2 kHz", "motion_unit": "um", "load_unit": "kN"})
    assert np.array_equal(in_si(records), in_si(read_bytes(HISTORY)))


def test_basins_stay_basins_under_a_plan_for_histories(read_bytes):
    timed = "Time," + BASINS.replace("\n", "\n0931,", 3)
    for table in (BASINS, timed):
        assert len(read_bytes(table, file={"sample_rate": "2 kHz", "time_unit": "s"})) == 3


def test_several_drops_in_one_table_of_histories(read_bytes):
    rows = [["StationID", "DropID", *samples.history_rows()[0]]]
    for station, drop in [(0, 0), (0, 1), (1, 0)]:
        rows += [[station + 7, len(rows), *row] for row in samples.history(station, drop).tolist()]
    records = read_bytes(samples.delimited(rows))
    assert [(record.station, record.drop) for record in records] == [("7", 1), ("7", 2), ("8", 1)]
    assert in_si(records)[:, 0].max(axis=1) == pytest.approx([40e3, 50e3, 41e3])


def test_rounded_times_give_the_true_rate(read_bytes):
    rows = samples.history(0, 0)
    rows[:, 0] = (np.arange(len(rows)) / 5.859375).round(2)
    records = read_bytes(samples.delimited([samples.history_rows()[0], *rows.tolist()]))
    assert records[0].data.sample_rate == pytest.approx(5859.375, rel=1e-3)


def test_a_workbook_with_a_cover_sheet(read_bytes):
    rows = [["Yard"], [], *([None, *row] for row in samples.history_rows())]
    content = samples.workbook({"About": [["Job", "Year"], ["Yard", 2024]], "Drop": rows})
    assert np.array_equal(in_si(read_bytes(content)), in_si(read_bytes(HISTORY)))


def test_a_row_keeps_its_other_numbers_and_its_station(read_bytes):
    header = "Station,Date,Time,h1_mm,pressure_kPa,D 0 mm [mil],D 300 mm [mil]\n"
    first, second = read_bytes(header + "A,13/2/2024,9:31,82.5,700,10,5\n,,,90,710,10,5")
    assert (first.columns, first.taken_at) == ({"h1_mm": 82.5}, datetime(2024, 2, 13, 9, 31))
    assert (first.data.pressure, first.data.load, first.data.offsets) == (7e5, None, (0, 0.3))
    assert (second.station, second.drop) == ("A", 2)


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("50,n/a,1012.5,80", "line 3: column 'd1 [um]': expected a number, got 'n/a'"),
        ("50,1275", "line 3: column 'd2 [um]': expected a number, got nothing"),
        ("#DIV/0!,#DIV/0!,#DIV/0!,#DIV/0!", "line 3: column 'load [kN]'"),
        ("50,1275,1012,5,80", "line 3: has more numbers than there are headings"),
        ("0,1275,1012.5,80", "the load is zero"),
        ("5000,1275,1012.5,80", "a peak load of 5000 kN is outside"),
    ],
)
def test_one_bad_row_has_a_fault_and_the_others_go_on(read_bytes, row, fault):
    records = read_bytes(BASINS.replace("50,1275,1012.5,80", row))
    assert [bool(record.faults) for record in records] == [False, True, False]
    assert fault in records[1].faults[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            HISTORY.replace("\n1.0,0.0,", "\n1.0,oops,"),
            r"line 4: column 'load \[kN\]': expected a number, got 'oops'",
        ),
        (HISTORY.replace("\n1.0,0.0,", "\n1.0,nan,"), "line 4: .*expected a number"),
        (HISTORY.replace("\n1.0,0.0,", "\n1.5,0.0,"), "line 5: expected times that rise in even steps"),
        (HISTORY.replace("d2 ", "d1 "), "names a sensor that an earlier column has"),
        (HISTORY.replace("um", "mm"), "a peak deflection of .* is outside what an FWD gives"),
        (HISTORY.replace("kN", "furlong"), "expected a unit of force or pressure, got 'furlong'"),
        (BASINS.replace("\n", "\nkN,mil,um,um\n", 1), "got 'um or mil'"),
        (BASINS.replace("load", "mass").replace("kN", "kg"), "expected a column of load or pressure"),
        ("load kN;d1 um;d2 um\n40;1.020;810\n", "line 2: .*may mark thousands or decimals"),
        ("load kN,d1 um,d2 um\n40,5,300,2,210,7\n41,5,310,2,215,7\n", "comma both delimiter and decimal"),
        ("load kN,d1 um,d2 um\n", "holds no rows of numbers"),
        ("apples,pears\n1,2\n", "expected a table with headings such as .* got 'apples, pears'"),
    ],
    ids=lambda value: value[:25],
)
def test_a_refusal_names_the_file_and_the_cause(read_bytes, table, message):
    with pytest.raises(FormatError, match=rf"survey\.fwd.*{message}"):
        read_bytes(table)


def test_sensors_headed_by_their_offsets_alone(read_bytes):
    records = read_bytes("load [kN],0,200,300\n" + BASINS.split("\n", 1)[1], file={"motion_unit": "um"})
    assert np.array_equal(in_si(records), in_si(read_bytes(BASINS)))


def test_one_chainage_in_two_lanes_is_two_stations(read_bytes):
    records = read_bytes("chainage m,lane,radius mm,load kN,d1 um\n20,L,150,40,300\n20,R,300,40,310\n")
    assert [(record.station, record.plate_radius) for record in records] == [("20 L", 0.15), ("20 R", None)]


def test_a_date_that_could_be_either_is_a_doubt(read_bytes):
    (record,) = read_bytes("date,load kN,d1 um\n01/02/2024,40,300\n")
    assert record.taken_at is None
    assert "day or its month first" in str(record.findings[0])


def test_a_historys_sensors_need_no_numbers(read_bytes):
    named = HISTORY
    for number, name in enumerate(["centre", "deflection", "near", "mid", "far", "outer", "last"], 1):
        named = named.replace(f"d{number} ", f"{name} ")
    assert np.array_equal(in_si(read_bytes(named)), in_si(read_bytes(HISTORY)))
