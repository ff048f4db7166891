"""Tables that could be misread in silence: every row has its role, and a doubt holds back `go`."""

import io
import re
import tomllib
from datetime import datetime
from pathlib import Path

import pytest
import xlwt
from odf import opendocument, style, table, text
from openpyxl import Workbook
from openpyxl.styles import Font, PatternFill

from fieldinv import Plan, invert, load_plan, read
from fieldinv._base.errors import FormatError
from fieldinv.io.readers.registry import read_explained
from fieldinv.io.readers.tables.cores import read_cores
from tests.fieldinv.io.readers import fwd_samples as samples

INPUTS = Path(__file__).parents[3] / "inputs" / "questions"
OFFSETS = [f"{each} mm" for each in (0, 200, 300, 450, 600, 900, 1500)]
BY_DEFLECTION = Plan.from_dict(
    {
        "geometry": {"plate_radius": "150 mm", "offsets": OFFSETS},
        "accept": [{"quantity": "d0.normalised", "max": "400 um"}],
    }
)
HEAD, SOUND, WEAK = "Station,Load (kN),D1 (um),D2 (um),D3 (um)", "40,292,234,199", "40,521,459,417"


def verdicts(path, plan=BY_DEFLECTION):
    return [invert(each, plan).verdict if each.role == "test" else each.role for each in read(path, plan)]


def answers(finding):
    """Each line that a remedy offers, as the tables of a plan."""
    lines = re.findall(r"write (.*?) under (\[[a-z.]+\])", finding.remedy)
    return [tomllib.loads(f"{table}\n{line}") for line, table in lines]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("clean.csv", "go no-go"), ("clean.ods", "go no-go"), ("transposed.csv", "go no-go go"),
        ("ditto-remarks.csv", "go go no-go go no-go"), ("ditto-lane.csv", "go go no-go go no-go"),
        ("open-quote.csv", "go no-go no-go go"), ("corrected-to-40-kn.csv", "no-go"),
        ("at-40-kn.csv", "unsure"),
        ("row-in-mm100.csv", "no-go unsure no-go"), ("load-typo.csv", "no-go unsure no-go unsure"),
        ("status-rejected.csv", "go retest"), ("remark-void.csv", "go retest"), ("valid-01.csv", "go retest"),
        ("hidden-row.xlsx", "no-go retest"), ("struck-row.xlsx", "no-go retest"),
        ("seating-drop.csv", "seating go go"), ("avg-of-section.csv", "go no-go"),
        ("station-named-max.csv", "no-go " * 6 + "go"), ("sheets-raw-norm.xlsx", "no-go"),
        ("hint-row.csv", "go no-go"),
    ],
)  # fmt: skip
def test_verdicts(name, expected):
    assert verdicts(INPUTS / name) == expected.split()


@pytest.mark.parametrize(
    ("name", "plan", "stations", "failing"),
    [
        ("blows-n-is-load", "", 2, 1), ("route-from-to", "plan-500", 12, 1), ("lane-code", "plan-500", 2, 1),
        ("row-per-sensor", "", 2, 1), ("spare-sensors", "", 2, 1), ("sensor-at-offset", "plan-500", 1, 0),
    ],
)  # fmt: skip
def test_stations_under_their_own_plans(name, plan, stations, failing):
    plan = load_plan(INPUTS / f"{plan or name}.toml")
    records = read(INPUTS / f"{name}.csv", plan)
    assert len({each.station for each in records}) == len(records) == stations
    assert {len(each.data.deflections) for each in records} == {7}
    assert (
        sorted(verdicts(INPUTS / f"{name}.csv", plan)) == ["go"] * (stations - failing) + ["no-go"] * failing
    )


def test_headings_in_centimetres_are_held_against_the_plans_offsets():
    lenient = BY_DEFLECTION.revised(accept=[{"quantity": "d0", "max": "900 um"}])
    assert verdicts(INPUTS / "d-cm-names-other.csv", lenient) == ["unsure"]
    agreeing = lenient.revised(geometry={"offsets": [*OFFSETS[:6], "1200 mm"]})
    assert verdicts(INPUTS / "d-cm-names-other.csv", agreeing) == ["go"]


def test_layers_on_their_upper_bounds_are_held():
    plan = load_plan(INPUTS / "plan.toml")
    result = invert(read(INPUTS / "all-001mm.csv")[0], plan)
    assert (result.verdict, result.held_by.kind) == ("unsure", "unit")
    assert invert(read(INPUTS / "clean.csv")[0], plan).verdict == "go"


DOUBTFUL = {
    "load in a title": f"Deflections at 60 kN|{HEAD}|1,{SOUND}",
    "two loads": f"{HEAD},Pressure (kPa)|1,{SOUND},710",
    "target alone": f"{HEAD.replace('Load', 'Target load')}|1,{SOUND}",
    "unit in a title": f"Deflections in 0.01 mm|{HEAD}|1,{SOUND}",
    "codes": f"{HEAD},QC|1,{SOUND},ok|2,{SOUND},B",
    "failed": f"{HEAD},Status|1,{SOUND},Pass|2,{WEAK},Fail",
    "a note": f"{HEAD},Remarks|1,{SOUND},|2,{SOUND},looks like a bad drop",
    "a label": f"{HEAD}|1,{SOUND}|2,{SOUND}|Keskiarvo,{SOUND}",
    "no label": f"{HEAD}|1,{SOUND}|2,{SOUND}|,{SOUND}",
    "a drop's label": f"{HEAD},Drop|1,{SOUND},S|1,{SOUND},1|1,{SOUND},2",
    "a word before D1": f"Station,Load (kN),Std D1 (um),Std D2 (um),Std D3 (um)|1,{SOUND}",
    "a reference load": f"Reference load (kN),60|{HEAD}|1,{SOUND}",
    "two sets": f"{HEAD},W1 (um),W2 (um),W3 (um)|1,{SOUND},521,459,417",
    "a factor": f"{HEAD}|1,{WEAK}|2,40,20.5,18.1,16.4|3,{WEAK}",
    "temperature": f"{HEAD},Air temp|1,{SOUND},22",
    "chainage": f"{HEAD.replace('Station', 'Chainage')}|25,{SOUND}",
    "a lane": f"{HEAD},Kaista|1,{SOUND},oikea|1,{WEAK},vasen",
    "twins": f"Station,Load (kN),D1 0 mm (um),D2 300 mm (um),D3 300 mm (um)|1,{SOUND}",
    "bare offsets": f"Station,Load (kN),D0 (um),D30 (um),D60 (um)|1,{SOUND}",
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_each_line_that_a_question_offers_settles_it(read_bytes, name):
    content = DOUBTFUL[name].replace("|", "\n")
    (finding,) = {each for record in read_bytes(content) for each in record.findings}
    assert finding.reach != "nothing"
    assert answers(finding)
    for tables in answers(finding):
        assert not any(record.findings for record in read_bytes(content, **tables)), tables


def test_an_answer_keeps_the_plans_list_and_settles_no_other_doubt(read_bytes):
    content = f"{HEAD},QC\n1,{WEAK},A\n2,40,52,46,42,A\n3,{WEAK},B\n"
    records = read_bytes(content, file={"rows": {"keep": {"QC": "A"}}})
    assert [len(each.findings) for each in records] == [0, 1, 1]
    assert answers(records[2].findings[0])[0]["file"]["rows"]["keep"] == [{"QC": "A"}, {"QC": "B"}]


@pytest.mark.parametrize(
    ("heading", "cells", "fates"),
    [
        ("Use", "Y|N", "-r"), ("Exclude", "|x", "-r"), ("Estado", "Válido|Rechazado", "-r"),
        ("Status", "Done|void", "-r"), ("Notes", "|Do not use.", "-r"),
        ("Notes", "void under slab|cracked", "--"),
        ("Notes", "|void", "-?"), ("Drop type", "Seating|Test", "s-"), ("Tila", "hyväksytty|hylätty", "??"),
        ("Flag", "0|1", "??"), ("Mark", "|*", "??"), ("Operator", "AB|CD", "--"),
        ("Weather", "dry|wet", "--"),
    ],
)  # fmt: skip
def test_only_plain_words_disown_a_row(read_bytes, heading, cells, fates):
    rows = (f"{number},{SOUND},{cell}" for number, cell in enumerate(cells.split("|")))
    records = read_bytes("\n".join([f"{HEAD},{heading}", *rows]))
    found = (
        "r" if each.rejected else "s" if each.role != "test" else "-?"[bool(each.findings)]
        for each in records
    )
    assert "".join(found) == fates


def test_a_unit_alone_never_makes_the_load(read_bytes):
    content = f"{HEAD.replace('Load', 'Voima')}\n1,{SOUND}"
    with pytest.raises(FormatError, match=r'write load = "Voima \(kN\)" under \[file.columns\]'):
        read_bytes(content)
    (record,) = read_bytes(content, file={"load": "50 kN"})
    assert (record.data.load, record.findings[0].kind) == (50e3, "load")


@pytest.mark.parametrize(
    ("rows", "notes"),
    [
        ([f'1,a,{SOUND},b', f'2,",{SOUND},"'], ["b", "b"]),
        ([f'1,"a, b",{SOUND},c', f'2,",{SOUND},"d, e"'], ["c", "d, e"]),
        ([f'1,"gate,{SOUND},rut 1"', f"2,a,{SOUND},"], ['rut 1"', ""]),
        ([f'1,a,{SOUND},"two', 'lines, 3, 4"', f"2,a,{SOUND},"], ["two lines, 3, 4", ""]),
        (['1,"two', f'lines",{SOUND},a', f"2,a,{SOUND},"], ["a", ""]),
        ([f'1,a,{SOUND},"gate', f'2,a,{SOUND},rut 1" deep'], ["gate", 'rut 1" deep']),
    ],
)  # fmt: skip
def test_quotes_swallow_no_row_and_no_cell(read_bytes, rows, notes):
    records = read_bytes("\n".join([HEAD.replace("Station", "Station,Operator") + ",Note", *rows]))
    assert [(each.site.note, each.faults, each.data.load) for each in records] == [
        (n, (), 4e4) for n in notes
    ]


def test_cores_have_a_ledger_too(tmp_path):
    layers = ["asphalt", "base"]
    assert len(read_cores(INPUTS / "co-ditto.csv", layers)) == 8
    (path := tmp_path / "cores.csv").write_text(
        "Estaca,Asphalt (mm),Status\n41,150,ok\n41+10,90,void\n42,140,B"
    )
    planned = {"station_unit": "20 m"}
    with pytest.raises(FormatError, match="line 4: column 'Status' holds 'B'"):
        read_cores(path, layers, planned=planned)
    found = read_cores(path, layers, planned=planned | {"rows": {"keep": "B"}})
    assert [each.chainage for each in found] == [820, 840]


def test_the_rows_add_up(tmp_path):
    rows = [
        "Mill Lane",
        HEAD + ",Use",
        "# a",
        f"1,{SOUND},1",
        f"2,{WEAK},0",
        f"3,{WEAK},1",
        f"Mean,{WEAK}",
        "End",
    ]
    (path := tmp_path / "a.csv").write_text("\n".join(rows))
    records, account = read_explained(path, {"file": {"rows": {"ignore": "3"}}})
    roles = ["title", "header", "comment", "drop", "rejected", "ignored by the plan", "summary", "text"]
    assert (len(records), account.ledgers[0].tally) == (2, dict.fromkeys(roles, 1))
    assert re.findall(r"line (\d)", " ".join(account.left_out)) == ["3", "5", "6", "7", "8"]


def test_a_drop_above_the_headings_is_no_title(read_bytes):
    content = f"7,{WEAK}\n{HEAD}\n1,{SOUND}"
    with pytest.raises(FormatError, match="line 1: looks like a drop"):
        read_bytes(content)
    assert len(read_bytes(content, file={"rows": {"ignore": ["7"]}})) == 1


def test_a_light_plates_offsets_across_the_road_are_no_sensors(read_bytes):
    content = "Station,Offset (m),Load (kN),Deflection (um)\n1,0,7,500\n1,1.5,7,450\n2,0,7,480\n2,1.5,7,460"
    assert len(read_bytes(content)) == 4


def test_only_a_table_whose_first_column_holds_the_headings_is_on_its_side(read_bytes):
    turned = "Point,S1,S2\nD1 (um),292,521\nD2 (um),234,459\nStatus,ok,invalid"
    found = [(each.station, bool(each.rejected)) for each in read_bytes(turned, file={"load": "40 kN"})]
    assert found == [("S1", False), ("S2", True)]
    for labels in (["S1", "S2", "F"], ["0 m", "25 m", "50 m"]):
        assert len(read_bytes("\n".join([HEAD, *(f"{label},{SOUND}" for label in labels)]))) == 3


def test_stakes_need_their_length():
    def chainages(unit):
        return [
            each.site.chainage for each in read(INPUTS / "estaca-20m.csv", {"file": {"station_unit": unit}})
        ]

    assert (chainages("20 m"), chainages("m")) == ([820, 830, 840, 850], [None] * 4)


def test_nothing_doubtful_is_stored():
    def site(name, **file):
        return read(INPUTS / f"{name}.csv", {"file": file})[0].site

    assert (site("gps-heading-W").latitude, site("gps-heading-W").longitude) == (44.9712, -93.2612)
    assert (site("gps-hemi-cols").latitude, site("gps-hemi-cols").longitude) == (-33.8612, -70.6512)
    assert site("fahrenheit-title", temperature_unit="C").air_temperature == 20
    assert site("celsius-mils").air_temperature is None
    assert site("celsius-mils", temperature_unit="C").air_temperature == 22
    assert read(INPUTS / "date-yymmdd.csv")[0].taken_at is None
    year_first = {"file": {"date_order": "year first"}}
    assert read(INPUTS / "date-yymmdd.csv", year_first)[0].taken_at == datetime(2024, 3, 15)


def test_a_history_that_is_numbered_by_sample(read_bytes):
    head, *rows = samples.history_rows()
    numbered = [[number, *row[1:]] for number, row in enumerate(rows)]
    content = samples.delimited([["sample", *head[1:]], *numbered, *numbered])
    with pytest.raises(FormatError, match="sample_rate"):
        read_bytes(content)
    records = read_bytes(content, file={"sample_rate": "2 kHz"})
    assert [each.data.samples.shape for each in records] == [(8, len(rows))] * 2


def test_a_row_for_each_sensor_in_any_order_and_never_two_at_one_offset(read_bytes):
    head, *rows = (INPUTS / "row-per-sensor.csv").read_text().splitlines()
    expected = [each.data for each in read_bytes("\n".join([head, *rows]))]
    by_sensor = sorted(rows, key=lambda row: -int(row.split(",")[3]))
    assert [each.data for each in read_bytes("\n".join([head, *by_sensor]))] == expected
    assert expected[0].offsets == (0, 0.2, 0.3, 0.45, 0.6, 0.9, 1.2)
    twins = "\n".join([head, *rows]).replace(",450,", ",300,")
    assert "sensors 3 and 4 share an offset" in str(read_bytes(twins)[0].findings[0])
    with pytest.raises(FormatError, match=r"line 5: .* second sensor at one offset"):
        read_bytes(re.sub(r"(?m)^((?:[^,]*,){3})[^,]*,", r"\1", twins))
    assert [bool(each.faults) for each in read_bytes("\n".join([head, *rows[:-1]]))] == [False, True]


ROWS = [HEAD.split(","), *([number, 40, 292.5, 234, 199] for number in (1, 2, 3))]


def as_xlsx():
    book = Workbook()
    for row in ROWS:
        book.active.append(row)
    book.active.row_dimensions[3].hidden, book.active["C4"].font = True, Font(strike=True)
    book.active["XFD2"].fill, book.active["H2"].font = PatternFill("solid", "FFFF00"), Font(strike=True)
    return book


def as_xls():
    book = xlwt.Workbook()
    book.add_sheet("Cover").write(0, 0, "Mill Lane", xlwt.easyxf("font: bold on"))
    sheet = book.add_sheet("Data")
    for row, cells in enumerate(ROWS):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, xlwt.easyxf("font: struck_out on" if row == 3 else ""))
    sheet.row(2).hidden = True
    return book


def as_ods():
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Data")
    struck = style.Style(name="struck", family="table-cell")
    struck.addElement(style.TextProperties(textlinethroughstyle="solid"))
    book.automaticstyles.addElement(struck)
    sheet.addElement(table.TableRow(numberrowsrepeated=2))
    for row, cells in enumerate(ROWS):
        sheet.addElement(line := table.TableRow(visibility="collapse" if row == 2 else "visible"))
        for cell in cells:
            typed = {"valuetype": "float", "value": cell} if row else {}
            line.addElement(made := table.TableCell(**typed, **{"stylename": struck} if row == 3 else {}))
            made.addElement(text.P(text=str(cell)))
    book.spreadsheet.addElement(sheet)
    return book


def saved(book):
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("made", [as_xlsx, as_xls, as_ods])
def test_hidden_and_struck_rows_are_rejected_in_every_kind_of_workbook(read_bytes, made):
    records = read_bytes(saved(made()))
    assert [each.rejected for each in records] == [None, "its row is hidden", "its row is struck out"]
    assert (records[0].station, records[0].data.deflections[0]) == ("1", pytest.approx(292.5e-6))


def test_one_far_cell_is_refused_before_the_sheet_is_laid_out(read_bytes):
    book = as_xlsx()
    book.active["ALL1000000"] = 1
    with pytest.raises(FormatError, match="more cells than the limit"):
        read_bytes(saved(book))


def table_of(*rows, head=HEAD):
    return "\n".join([head, *(f"{number},{row}" for number, row in enumerate(rows, 1))])


def settled_by_each_answer(read_bytes, content, **plan):
    """Which records are asked about, once it is shown that every answer ends the asking."""
    records = read_bytes(content, **plan)
    for finding in {each for record in records for each in record.findings}:
        assert finding.reach != "nothing"
        assert answers(finding)
        for tables in answers(finding):
            answered = Plan.from_dict(plan).revised(**tables).as_dict()
            assert not any(
                finding.text == own.text for each in read_bytes(content, **answered) for own in each.findings
            )
    return "".join("-?"[bool(each.findings)] for each in records)


@pytest.mark.parametrize(
    ("rows", "asked"),
    [
        ("50,720,590,500|50,72,590,500|50,700,580,490", "-?-"),
        ("50,720,590,500|50,270,590,500|50,700,580,490", "-?-"),
        ("50,720,590,500|50,720,590,50|50,700,580,490", "-?-"),
        ("50,720,590,50|50,720,590,500|50,700,580,49", "-?-"),
        ("50,72,590,500", "?"),
        ("50.2,400,330,280|80.1,720,590,500|49.8,410,335,285|50,390,320,270", "-?--"),
        ("50.2,400,330,280|30.1,240,198,168|49.8,410,335,285", "-?-"),
        ("50,300,250,200|49,900,600,300|51,320,260,210", "---"),
        ("30,240,200,160|50,400,330,280|70,560,460,390", "---"),
    ],
)
def test_a_mistyped_cell_or_a_lone_load_is_asked_about(read_bytes, rows, asked):
    geometry = {"offsets": OFFSETS[:3]}
    assert settled_by_each_answer(read_bytes, table_of(*rows.split("|")), geometry=geometry) == asked


def test_a_lone_load_that_a_target_or_its_station_vouches_for_is_not(read_bytes):
    rows = ["50,400,330,280,50", "80.1,640,528,448,80", "50,400,330,280,50"]
    assert settled_by_each_answer(read_bytes, table_of(*rows, head=f"{HEAD},Target load (kN)")) == "---"
    assert settled_by_each_answer(read_bytes, "\n".join([HEAD, *(f"1,{row[:-3]}" for row in rows)])) == "---"


@pytest.mark.parametrize(
    ("title", "load", "file", "used", "asked"),
    [
        ("Deflections normalized to 40 kN", 100, {}, 40, "-"),
        ("A12 north - all deflections (um) are normalised to a load of 50 kN", 100, {}, 50, "-"),
        ("Deflections to be normalised to 40 kN", 30, {}, 40, "?"),
        ("Deflections have not been normalised to 40 kN", 30, {}, 40, "?"),
        ("Deflections normalised to 40 kN", 100, {"normalised_to": "40 kN"}, 40, "-"),
        ("Deflections normalised to 40 kN", 100, {"normalised_to": "50 kN"}, 50, "?"),
        ("Deflections normalised to 40 kN", 100, {"normalised_to": False}, 100, "?"),
        ("Deflections at 30 kN", 30, {"normalised_to": "50 kN"}, 50, "?"),
        ("Deflections as measured", 30, {"normalised_to": "50 kN"}, 50, "?"),
        ("Deflections as measured", 100, {}, 100, "-"),
        ("Deflections brought to the standard load", 40, {}, 40, "?"),
        ("Readings converted for comparison", 50, {}, 50, "?"),
        ("Taipumat normalisoitu", 50, {}, 50, "?"),
        ("Ugięcia sprowadzone do obciążenia wzorcowego", 70, {}, 70, "?"),
        ("Прогибы приведены к 40 кН", 70, {}, 70, "?"),
        ("Heavy weight deflectometer survey, Norman Road", 100, {}, 100, "-"),
        ("Deflection survey of the northbound lane after rain", 40, {}, 40, "-"),
        ("Plate diameter: 300 mm", 100, {}, 100, "-"),
        ("Carretera de la sierra, tramo norte", 50, {}, 50, "-"),
    ],
)
def test_what_a_title_says_of_the_load(read_bytes, title, load, file, used, asked):
    content = f"{title}\n{table_of(f'{load},292,234,199')}".replace(",", ";")
    assert read_bytes(content, file=file)[0].data.load == 1e3 * used
    assert settled_by_each_answer(read_bytes, content, file=file) == asked


@pytest.mark.parametrize(
    ("heading", "asked"),
    [
        ("D{}@40kN", "?"),
        ("ND{}", "?"),
        ("D{}n", "?"),
        ("Std D{}", "?"),
        ("D{}@70kN", "-"),
        ("T{}", "-"),
        ("Taipuma {}", "-"),
    ],
)
def test_naming_the_sensors_does_not_say_that_they_are_as_measured(read_bytes, heading, asked):
    names = [f"{heading.format(number)} (um)" for number in range(3)]
    content = table_of("70,292,234,199", head=",".join(["Station,Load (kN)", *names]))
    assert settled_by_each_answer(read_bytes, content, file={"columns": {"sensors": names}}) == asked


def test_deflections_that_do_not_follow_the_load_are_asked_about_in_any_language(read_bytes):
    rows = (f"{station},{load},292,234,199" for station in (1, 2) for load in (40, 55, 70))
    assert settled_by_each_answer(read_bytes, "\n".join([HEAD, *rows])) == "??????"


@pytest.mark.parametrize("last", ['"', "b"])
def test_a_ditto_mark_at_the_end_of_a_row_does_not_pair_with_one_that_begins_the_next(read_bytes, last):
    rows = [f"A,L,1,{SOUND},a", f'A,L,2,{SOUND},"', f'",",3,{WEAK},{last}', f'",",4,{SOUND},"']
    records = read_bytes("\n".join([f"Road,Lane,{HEAD},Note", *rows]))
    found = [(each.station, round(1e6 * each.data.deflections[0]), each.faults) for each in records]
    assert found == [("1", 292, ()), ("2", 292, ()), ("3", 521, ()), ("4", 292, ())]


@pytest.mark.parametrize("stations", [["A", "B"], ["North gate"], ["1"], ["0+100", "0+200"]])
@pytest.mark.parametrize("has_loads", [True, False])
def test_a_row_for_each_sensor_whatever_the_stations_are_called(read_bytes, stations, has_loads):
    basin, load = {0: 292, 300: 199, 600: 120}, "40," * has_loads
    rows = (f"{each},{load}{offset},{peak}" for each in stations for offset, peak in basin.items())
    head = f"Station,{'Load (kN),' * has_loads}Offset (mm),Deflection (um)"
    records = read_bytes("\n".join([head, *rows]), file={"load": "40 kN"})
    assert [(each.station, each.data.offsets) for each in records] == [
        (each, (0, 0.3, 0.6)) for each in stations
    ]
    assert records[0].data.deflections == pytest.approx([292e-6, 199e-6, 120e-6])


@pytest.mark.parametrize(
    ("heading", "good", "bad", "is_asked"),
    [
        ("Result", "Accepted", "Rejected", True), ("Status", "OK", "Rejected", True),
        ("Pass", "Y", "N", True), ("Remarks", "", "Rechazado", True),
        ("Status", "OK", "Drop rejected", False), ("Status", "OK", "Invalid", False),
        ("Omit", "", "x", False),
    ],
)  # fmt: skip
def test_a_weak_drop_that_is_rejected_may_be_a_road_that_failed(read_bytes, heading, good, bad, is_asked):
    content = f"{HEAD},{heading}\n1,{SOUND},{good}\n1,{WEAK},{bad}\n2,{SOUND},{good}"
    assert [bool(each.rejected) for each in read_bytes(content)] == [False, not is_asked, False]
    assert settled_by_each_answer(read_bytes, content) == ("-?-" if is_asked else "---")


def test_a_blank_under_a_heading_that_disowns_is_no_question(read_bytes):
    assert (
        settled_by_each_answer(read_bytes, table_of(f"{SOUND},", f"{SOUND},x", head=f"{HEAD},Outlier"))
        == "-?"
    )


@pytest.mark.parametrize("label", ["85th %ile", "Spec max", "Grenzwert", "Seuil"])
@pytest.mark.parametrize(
    "layout",
    [
        f"{HEAD}|1,{SOUND}|2,{SOUND}|{{}},{SOUND}",
        f"{HEAD}|A,{SOUND}|B,{SOUND}|{{}},{SOUND}",
        f"{HEAD}|Gate,{SOUND}|Mill,{SOUND}||{{}},{SOUND}",
        f"{HEAD},Lane|Gate,{SOUND},L|Mill,{SOUND},L|{{}},{SOUND},",
        f"{HEAD},Note|1,{SOUND},|2,{SOUND},|,{SOUND},{{}}",
        f"{HEAD.replace('Station', 'Lfd')}|1,{SOUND}|2,{SOUND}|{{}},{SOUND}",
    ],
    ids=["numbers", "letters", "after a gap", "a cell missing", "in a note", "no stations"],
)
def test_a_summary_in_any_words_is_left_out_or_asked_about(read_bytes, layout, label):
    assert settled_by_each_answer(read_bytes, layout.format(label).replace("|", "\n")) in ("--", "--?")


def test_keep_brings_back_a_hidden_row_that_it_names_and_no_other(read_bytes):
    book = as_xlsx()
    for row, cell in enumerate(["QC", "A", "A", "B"], 1):
        book.active.cell(row, 6, cell)
    for keep, rejected in (({"Station": "2"}, [False, False, True]), ({"QC": "A"}, [False, True, True])):
        assert [
            bool(each.rejected) for each in read_bytes(saved(book), file={"rows": {"keep": keep}})
        ] == rejected


def test_inches_are_spelt_out_after_in(read_bytes):
    (record,) = read_bytes(table_of(SOUND, head="Station,Load (kN),D0 (um),D12 (um),D24 (um)"))
    assert "are taken to be in inches" in record.findings[0].text


@pytest.mark.parametrize("written", ["1.200", "1,200"])
def test_an_offset_with_grouped_thousands(read_bytes, written):
    long = f"Station;Load (kN);Offset (mm);Deflection (um)\n1;40;0;292\n1;40;600;120\n1;40;{written};60"
    wide = f"{HEAD.replace(',', ';')}\n;;0;600;{written}\n1;40;292;120;60"
    assert read_bytes(long)[0].data.offsets == read_bytes(wide)[0].data.offsets == (0, 0.6, 1.2)


def test_a_total_is_known_though_it_sums_the_chainages_too(read_bytes):
    rows = [f"6,10,{SOUND}", f"6,20,{SOUND}", "Total,30,80,584,468,398"]
    assert len(read_bytes("\n".join([HEAD.replace("Station", "State,Chainage (m)"), *rows]))) == 2


def test_ditto_marks_and_blanks_do_not_hide_that_tabs_divide_the_cells(read_bytes):
    rows = [f"Operator,Note,{HEAD},Lane", f"a,a,1,{SOUND},L", f',",2,{SOUND},"', f'",,3,{SOUND},"']
    records = read_bytes("\n".join(rows).replace(",", "\t"))
    assert [(each.station, each.data.load) for each in records] == [("1", 4e4), ("2", 4e4), ("3", 4e4)]
