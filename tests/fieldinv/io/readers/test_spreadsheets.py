"""Ordinary spreadsheets that could be misread in silence, each with its right result."""

import io
from pathlib import Path

import pytest
from openpyxl import Workbook

from fieldinv import Plan, check, invert, load_plan, read
from fieldinv._base.errors import FormatError, PlanError
from fieldinv.io.readers.registry import read_explained

TABLES = Path(__file__).parents[3] / "inputs" / "tables"
SENSORS = "d1 [um],d2 [um],d3 [um]"


def plan(name):
    return name and load_plan(TABLES / f"{name}.toml")


def judged(file, name):
    return [invert(record, plan(name)) for record in read(TABLES / file, plan(name))]


def warnings(result):
    return " ".join(each.message for each in result.checks if each.status != "pass")


@pytest.mark.parametrize(
    ("file", "stations", "failing"),
    [
        ("site-column.csv", 24, 1), ("direction-column.csv", 4, 1), ("station-1.10.csv", 3, 1),
        ("hash-stations.csv", 3, 1), ("summary-rows.csv", 3, 3), ("offsets-row.csv", 3, 3),
        ("plus-chainage.csv", 3, 1), ("unit-mm-100.csv", 3, 3),
    ],
)  # fmt: skip
def test_every_place_is_a_station_and_nothing_else_is(file, stations, failing):
    results = judged(file, "plan-d0-um")
    assert len({result.station for result in results}) == len(results) == stations
    assert [result.verdict for result in results].count("no-go") == failing


@pytest.mark.parametrize(
    ("file", "name", "kilonewtons", "microns"),
    [
        ("target-load.csv", "plan", 40.08, 620), ("nominal-and-measured-load.csv", None, 52.7, 210),
        ("actual-load.csv", None, 40.1, 620), ("load-kg.csv", None, 40.1, 620),
        ("load-9,015-lb.csv", None, 40.1, 620), ("unit-mm-100.csv", "plan-d0-um", 40.1, 620),
        ("hundredths-decimal.csv", None, 39.83, 520), ("hundredths-units-row.csv", "plan-um", 39.83, 520),
        ("contractor-sheet.xlsx", "plan-um", 39.83, 520), ("heading-with-offset.csv", None, 40.1, 620),
        ("prefixed-sensors.csv", None, 40.3, 415), ("letters-in-brackets.tsv", "plan-um", 40, 330),
        ("portuguese-columns.csv", "plan-um", 40.21, 620),
    ],
)  # fmt: skip
def test_the_load_and_the_first_deflection(file, name, kilonewtons, microns):
    result = check(read(TABLES / file, plan(name))[0], plan(name))
    assert (result.load / 1e3, result.deflections[0] * 1e6) == pytest.approx((kilonewtons, microns), rel=2e-4)


@pytest.mark.parametrize(
    ("file", "metres"),
    [
        ("plus-chainage.csv", [1250.5, 1275.5, 1300]),
        ("station-12+50.csv", [381, 396.24, 411.48]),
        ("ch-heading.csv", [100, 125, 150]),
        ("contractor-sheet.xlsx", [0, 20, 40]),
    ],
)
def test_chainages(file, metres):
    assert [record.site.chainage for record in read(TABLES / file)] == pytest.approx(metres)


@pytest.mark.parametrize("file", ["offsets-row.csv", "heading-with-offset.csv"])
def test_offsets_are_taken_from_the_table(file):
    assert read(TABLES / file)[0].data.offsets == pytest.approx([0, 0.2, 0.3, 0.45, 0.6, 0.9, 1.2])


def test_what_is_left_out_is_named():
    _, account = read_explained(TABLES / "summary-rows.csv")
    assert all(label in account.left_out[0] for label in ("Avg.", "85th percentile", "SD", "Mittelwert"))
    _, account = read_explained(TABLES / "joint-pairs.csv")
    assert "Not understood" in account.left_out[0]
    assert "'Joint'" in account.left_out[0]


def test_the_plan_gives_the_load_only_when_the_table_has_none():
    with pytest.raises(FormatError, match='load = "40 kN"'):
        read(TABLES / "no-load.csv")
    assert read(TABLES / "no-load.csv", {"file": {"load": "50 kN"}})[0].data.load == 50e3
    assert read(TABLES / "no-load.csv", {"file": {"load": "700 kPa"}})[0].data.pressure == 700e3
    assert read(TABLES / "basin.csv", {"file": {"load": "50 kN"}})[0].data.load == 40.1e3


@pytest.mark.parametrize(
    "table",
    [
        "load [kN],d1 [mm x 100],d2 [mm x 100]\n40,62,48\n",
        "load [kN],d1 (0.02 mm),d2 (0.02 mm)\n40,62,48\n",
        "load [kN],d1,d2\n,cmm,cmm\n40,62,48\n",
        "Deflections in mm x 100\nload [kN],d1,d2\n40,62,48\n",
        "Deflections in tens of microns\nload [kN],d1,d2\n40,62,48\n",
        "load [kN],d1,d2,unit\n40,62,48,cmm\n",
        "load [kN],d1 [um],d2 [mil],d3\n40,620,19,400\n",
        "load,load unit,d1 [um],d2 [um]\n40,kN,620,480\n9000,lbf,620,480\n",
        "load [daNs],d1 [um],d2 [um]\n4000,620,480\n",
    ],
)
def test_a_unit_that_is_not_understood_is_never_replaced_by_the_plans(read_bytes, table):
    with pytest.raises(FormatError, match="unit"):
        read_bytes(table, file={"motion_unit": "um", "load_unit": "lbf"})


def test_the_plan_can_name_every_column_and_unit(read_bytes):
    table = "測点,車線,荷重 (千牛),甲 (微米),乙 (微米),備考\n5,左,40,620,480,良\n5,右,41,630,490,良\n"
    columns = {"station": "測点", "lane": 2, "load": "荷重", "sensors": ["甲", "乙 (微米)"], "note": "備考"}
    file = {"columns": columns, "units": {"千牛": "kN", "微米": "um"}, "encoding": "gbk"}
    _, second = read_bytes(table.encode("gbk"), file=file)
    assert (second.station, second.data.load, second.site.note) == ("5 右", 41e3, "良")
    assert second.data.deflections == pytest.approx([630e-6, 490e-6])
    with pytest.raises(FormatError, match=r"no column 'Last', which the plan names as load .* it has '測点'"):
        read_bytes(table, file=file | {"columns": columns | {"load": "Last"}})


def test_the_plan_overrides_the_guess_of_an_alphabet():
    record = read(TABLES / "cp1251.csv", {"file": {"encoding": "cp1251"}})[0]
    assert (record.site.note.encode("cp1251"), record.findings) == (
        b"\xc7\xee\xef\xee \xc1\xe5\xeb\xe5\xf1\xe5",
        (),
    )


def test_portuguese_headings():
    first, second = read(
        TABLES / "portuguese-columns.csv", plan("plan-um").revised(file={"temperature_unit": "C"})
    )
    assert (first.station, second.station, f"{first.taken_at:%F}") == ("118", "119", "2022-08-23")
    assert (first.site.air_temperature, first.site.surface_temperature) == (26, 41)


@pytest.mark.parametrize(
    ("headings", "rows"),
    [
        ("station,chainage [m]", ["1,0", "1,25"]), ("station,side", ["1,L", "1,R"]),
        ("chainage [m],wheel path", ["5,OWP", "5,IWP"]), ("road,station", ["A1,1", "A2,1"]),
        ("station,lane", ["1,Median", "1,Outer"]), ("station,chainage", ["1,0", "1,25"]),
        ("station,lat,lon", ["1,52.1,1.1", "1,52.2,1.1"]), ("station,chainage [m]", ["1,0", ",25"]),
        ("station,Easting,Northing", ["1,500100,180000", "1,500900,180000"]),
        ("station,date", ["1,2024-03-15", "1,2025-04-20"]), ("km,m", ["12,100", "12,150", "13,100"]),
        ("chainage [m],L/R", ["5,L", "5,R"]), ("chainage [m],offset from CL", ["5,3", "5,-3"]),
        ("drop,direction", ["1,NB", "2,SB"]), ("station", ["1.9", "1.1", "1.8", "1.90"]),
    ],
)  # fmt: skip
def test_rows_at_different_places_are_never_one_station(read_bytes, headings, rows):
    records = read_bytes(
        "\n".join([f"{headings},load [kN],{SENSORS}", *(f"{row},40,300,200,100" for row in rows)])
    )
    assert len({record.station for record in records}) == len(rows)


@pytest.mark.parametrize(
    ("headings", "row", "metres"),
    [
        ("PR", "12+0350", 12350), ("PR,Abscisse (m)", "12,350.5", 12350.5), ("km,m", "12.0,5", 12005),
        ("km,chainage [m]", "12,12350", 12350), ("Milepost", "1.5", 2414.016),
    ],
)  # fmt: skip
def test_chainages_from_posts(read_bytes, headings, row, metres):
    (record,) = read_bytes(f"{headings},load [kN],{SENSORS}\n{row},40,300,200,100")
    assert record.site.chainage == pytest.approx(metres)


def test_measured_offsets_across_the_road_are_no_lanes(read_bytes):
    rows = [f"{number},1.{80 + number},40,300,200,100" for number in range(12)]
    records = read_bytes("\n".join([f"station,offset from CL,load [kN],{SENSORS}", *rows]))
    assert {record.site.lane for record in records} == {""}


@pytest.mark.parametrize(
    ("table", "file", "load", "doubted"),
    [
        ("Deflections normalised to 40 kN|load [kN],d1 [um],d2 [um]|60,620,480", {}, 40e3, False),
        ("Deflexiones normalizadas a 700 kPa|carga [kN],d1 [um],d2 [um]|60,620,480", {}, 700e3, False),
        ("Normalized to 9,000 lbf|station,d1 [um],d2 [um]|1,620,480", {}, 40034, False),
        ("Deflections are normalised|load [kN],d1 [um],d2 [um]|60,620,480", {}, 60e3, True),
        ("Deflections are normalised|load [kN],d1 [um],d2 [um]|60,620,480", {"load": "50 kN"}, 50e3, False),
        ("SCI is normalised to 40 kN|load [kN],d1 [um],d2 [um]|60,620,480", {}, 60e3, True),
        ("Norm TP Gestein 50 kN|load [kN],d1 [um],d2 [um]|60,620,480", {}, 60e3, True),
        ("Not normalised to 40 kN|load [kN],d1 [um],d2 [um]|60,620,480", {}, 60e3, True),
        ("Normalised to 40 kN|load [kN],d1 [um],d2 [um],d1 norm [um]|60,620,480,413", {}, 60e3, False),
        ("Normalised to 40 kN|load [kN],d1 [um],d2 [um]|60,620,480", {"columns": {"load": 1}}, 40e3, False),
        ("Normalised to 40 kN|load [kN],d1 [um],d2 [um]|60,620,480", {"normalised_to": False}, 60e3, True),
        ("load [kN],d1 [um],d2 [um]|60,620,480", {"normalised_to": "40 kN"}, 40e3, False),
        ("Basins for 9000 lbf|load [kN],d1 [um],d2 [um]|60,620,480", {}, 60e3, True),
        ("load [kN],normalised load [kN],d1 [um],d2 [um]|60,40,620,480", {}, 40e3, True),
        ("Load: 40 kN|load [kN],d1 [um],d2 [um]|41.9,620,480", {}, 41.9e3, False),
        ("Target load: 40 kN|load [kN],d1 [um],d2 [um]|30,620,480", {}, 30e3, False),
        ("Load: 50 kN|station,d1 [um],d2 [um]|1,620,480", {"load": "40 kN"}, 40e3, True),
        (
            "load [kN],centre normalised to 40kN [um],outer normalised to 40kN [um]|60,620,480",
            {"columns": {"sensors": [2, 3]}}, 40e3, True,
        ),
    ],
)  # fmt: skip
def test_normalised_deflections_go_with_the_load_that_they_were_scaled_to(
    read_bytes, table, file, load, doubted
):
    (record,) = read_bytes(table.replace("|", "\n"), file=file)
    assert (record.data.load or record.data.pressure) == pytest.approx(load, abs=1)
    assert any("normalised" in str(doubt) for doubt in record.findings) == doubted


def workbook(**sheets):
    book, content = Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "cover", [[["All deflections are in 1/100 mm"]], [["Deflection unit", "0.01 mm"], ["Crew", 3]]]
)
def test_a_unit_on_a_cover_sheet_is_not_overruled_by_the_plan(tmp_path, cover):
    path = tmp_path / "road.xlsx"
    path.write_bytes(workbook(Info=cover, Data=[["load [kN]", "d1", "d2"], [40, 62, 48]]))
    (record,), account = read_explained(path, {"file": {"motion_unit": "um"}})
    assert record.data.deflections == pytest.approx([620e-6, 480e-6])
    assert "'Info' is left out" in " ".join(account.left_out)


def test_a_sheet_s_name_may_say_that_it_is_normalised(read_bytes):
    rows = [["load [kN]", "d1 [um]", "d2 [um]"], [50, 620, 480]]
    other = [rows[0], [50, 620, 380]]
    records = read_bytes(workbook(**{"As measured": rows, "Normalised to 40 kN": other}))
    assert [record.data.load for record in records] == [50e3, 40e3]


def test_formulas_that_were_never_calculated_are_doubted(read_bytes):
    rows = [["chainage [m]", "load [kN]", "d1 [um]", "d2 [um]"], [0, 40, 620, 480]]
    assert not read_bytes(workbook(Data=rows))[0].findings
    assert "never been calculated" in str(
        read_bytes(workbook(Data=[*rows, ["=A2+25", 40, 620, 480]]))[0].findings[0]
    )


def test_merged_cells_continue_the_station_above(read_bytes):
    rows = ["A1,1,0,NB", ",,,", ",2,25,", ",,,", ",2,25,SB"]
    table = [
        f"road,station,chainage [m],direction,load [kN],{SENSORS}",
        *(f"{row},40,300,200,100" for row in rows),
    ]
    found = [(each.station, each.drop, each.site.chainage) for each in read_bytes("\n".join(table))]
    assert found == [("1 NB", 1, 0), ("1 NB", 2, 0), ("2 NB", 1, 25), ("2 NB", 2, 25), ("2 SB", 1, 25)]


def test_a_column_of_words_that_changes_within_a_station_is_doubted(read_bytes):
    table = f"station,kierunek,load [kN],{SENSORS}\n1,prawy,40,300,200,100\n1,lewy,40,300,200,100\n"
    assert "'kierunek' changes within a station" in str(read_bytes(table)[0].findings[0])


def test_deflections_in_the_wrong_unit_give_no_go():
    result = judged("mils-headed-um.csv", "plan-d0")[0]
    assert result.verdict == "unsure"
    assert "only a heavy slab or rock" in warnings(result)
    assert "mils (making it 620 µm)" in result.reason
    confirmed = plan("plan-d0").revised(checks={"off": ["stiffness"]})
    assert invert(read(TABLES / "mils-headed-um.csv")[0], confirmed).verdict == "go"


def test_offsets_that_disagree_with_the_headings_give_no_go():
    (result,) = judged("offsets-in-headings.csv", "plan-d0-other-order")
    assert (result.verdict, result.quantities["d0"].value) == ("no-go", pytest.approx(620e-6))
    assert "disagree" in warnings(result)
    lenient = plan("plan-d0").revised(
        geometry={"offsets": {"first": "0 mm", "step": "300 mm"}},
        accept=[{"quantity": "d0", "max": "900 um"}],
    )
    assert invert(read(TABLES / "basin.csv")[0], lenient).verdict == "unsure"


@pytest.mark.parametrize("name", ["plan-psi", "plan-d0-mm"])
def test_a_limit_that_cannot_fail_is_refused_but_a_stored_plan_still_opens(name):
    with pytest.raises(PlanError, match="cannot fail; check its unit"):
        plan(name)
    stored = Plan.from_toml((TABLES / f"{name}.toml").read_text("utf-8"))
    with pytest.raises(PlanError, match="cannot fail"):
        invert(read(TABLES / "basin.csv")[0], stored)


@pytest.mark.parametrize(
    "rule",
    [
        {"quantity": "asphalt.modulus", "min": "500 psi"},
        {"quantity": "asphalt.thickness", "min": "0.15 mm"},
        {"quantity": "load_transfer", "min": "0.7 %"}, {"quantity": "sci", "max": "200 mm"},
        {"quantity": "asphalt_strain", "max": "200 %"}, {"quantity": "evd", "min": "45 kPa"},
    ],
)  # fmt: skip
def test_other_limits_that_cannot_fail(rule):
    with pytest.raises(PlanError, match="cannot fail"):
        invert(read(TABLES / "basin.csv")[0], plan("plan").revised(accept=[rule]))


@pytest.mark.parametrize(("file", "name"), [("blank", "plan-exclude3"), ("dash", "plan-exclude7")])
def test_a_sensor_without_readings_fails_until_it_is_left_out(file, name):
    record = read(TABLES / f"dead-sensor-{file}.csv")[0]
    assert check(record, plan("plan")).verdict == "retest"
    found = invert(record, plan(name).revised(method="static")).estimate("subgrade.static_modulus")
    assert found.value == pytest.approx(96e6, rel=0.25)


def test_a_layer_of_no_thickness_is_absent():
    whole, absent = judged("layer-absent.csv", "layer-absent")
    assert "base.modulus" in whole.parameters
    assert {"asphalt.modulus", "subgrade.modulus"} <= absent.parameters.keys()
    assert "base.modulus" not in absent.parameters
    assert "base is left out here" in " ".join(absent.notes)


def test_joints_headed_loaded_and_unloaded():
    found = [check(record).quantities["load_transfer"].value for record in read(TABLES / "joint-pairs.csv")]
    assert found == pytest.approx([0.87, 0.52], abs=0.005)


def test_settlement_dates_count_from_a_stated_start():
    (record,) = read(TABLES / "settlement-dates.csv", plan("settlement-plan"))
    assert (record.data.columns["time"][1], "2024-01-03" in str(record.findings[0])) == (7 * 86400, True)
    (record,) = read(
        TABLES / "settlement-dates.csv", plan("settlement-plan").revised(file={"start": "2024-01-01"})
    )
    assert (record.data.columns["time"][1], record.findings) == (9 * 86400, ())
    (record,) = read(TABLES / "settlement-date-serial.csv", plan("settlement-plan"))
    assert list(record.data.columns) == ["time", "waste", "organics", "clay"]


def test_riohtrack_opens_as_published(reference):
    records = read(reference / "data/riohtrack/multi_load.csv")
    assert (len(records), len({record.station for record in records})) == (563, 141)
    first = records[0]
    assert (first.data.load, first.data.deflections[0]) == pytest.approx((50.96e3, 48.7e-6))
    assert (first.plate_radius, first.data.offsets[-1], first.site.chainage) == pytest.approx(
        (0.15, 1.53, 220)
    )
    assert not any("so stiff" in warnings(check(record)) for record in records)


@pytest.mark.parametrize(
    "table",
    [
        "station,TargetLoad_kN,ActualLoad_kN,D1 (peak) [um],D2 (peak) [um]|1,50,40,620,480",
        "Loads in kN|station,load,d1 [um],d2 [um]|1,40,620,480",
        "station,load [kN],d1,d2|1,40,62,48|Note: deflections in 1/100 de mm",
        "station,load,d1,d2|,,0,600|,kN,um,um|1,40,620,480",
        "Station,Load (kN),Deflection (µm),|,,0,600|1,40,620,480",
        "Station,Load (kN),Deflection (mm/100),|,,D1,D2|1,40,62,48",
        "station,load [kN],D0 [um],Geo 300 [um],Geo 600 [um]|1,40,620,480,400",
        "station,load [kN],d1,d2,unit|1,40,62,48,0.01 mm",
        "station,load,load unit,d1,d2,UoM|1,40,kN,62,48,1/100 mm|2,40,kN,62,48,mm/100",
        "station,load [kN],d1 (mm-2),d2|1,40,62,48",
        "Station,Load,Deflection,,|,kN,D1,D2,D3|,,0.01 mm,,|1,40,62,48,40",
        "station,load [kN],time [ms],d1 [um],d2 [um]|1,40,25.1,620,480",
    ],
)
def test_other_layouts_under_a_plan_whose_units_are_wrong(read_bytes, table):
    basin = read_bytes(table.replace("|", "\n"), file={"motion_unit": "mil", "load_unit": "lbf"})[0].data
    assert basin.load == 40e3 or basin.pressure == 566e3
    assert basin.deflections[:2] == pytest.approx([620e-6, 480e-6])


def test_lines_of_text_divide_a_table_and_summaries_close_it(read_bytes):
    rows = [
        "Northbound",
        "1,40,3,2,1",
        "Southbound",
        "1,40,3,2,1",
        "Mean,40,3,2,1",
        "SD,1,1,1,1",
        "P85,40,3,2,1",
    ]
    records = read_bytes("\n".join([f"station,load [kN],{SENSORS}", *rows]))
    assert [record.station for record in records] == ["1 Northbound", "1 Southbound"]


def test_a_second_table_in_other_units_is_refused(read_bytes):
    table = f"station,load [kN],{SENSORS}\n1,40,620,480,400\n"
    with pytest.raises(FormatError, match="line 3: a second table"):
        read_bytes(table + table.replace("um", "mil"))


def test_a_summary_is_known_wherever_the_station_column_stands(read_bytes):
    table = f"load [kN],{SENSORS},station\n40,620,480,400,1\n40,620,480,400,Avg.\n"
    assert len(read_bytes(table)) == 1


def test_a_sensor_whose_heading_is_not_understood_is_not_dropped(read_bytes):
    with pytest.raises(FormatError, match=r"'d1 under plate \[um\]' looks like a sensor's"):
        read_bytes("load [kN],d1 under plate [um],d2 [um],d3 [um]\n40,620,480,400\n")
