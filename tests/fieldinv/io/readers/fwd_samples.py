"""One invented survey, written in each format from its description. Two stations of two drops."""

import io
import json
import struct
import zipfile
from math import pi

import numpy as np
from nptdms import ChannelObject, TdmsWriter
from openpyxl import Workbook

MIL, KIP, INCH = 25.4, 4.4482216, 25.4
OFFSETS = [0, 200, 300, 450, 600, 900, 1200]
CHAINAGES = [100, 150]
LATITUDES, LONGITUDE = [52.25, 52.25045], -1.5
LOADS = [[40.0, 50.0], [41.0, 51.0]]
RATE, SAMPLES = 2000, 60


def basin(station, drop):
    """Microns."""
    return [round(peak * LOADS[station][drop] / 40) for peak in (1020, 810, 640, 450, 330, 180, 110)]


def pressure(station, drop):
    return LOADS[station][drop] / (pi * 0.15**2)


def history(station, drop):
    """Rows of time (ms), load (kN) and deflections (microns)."""
    time = np.arange(SAMPLES) * 1000 / RATE
    pulse = np.sin(pi * np.clip((time - 3) / 24, 0, 1)) ** 2
    return np.column_stack([time, np.outer(pulse, [LOADS[station][drop], *basin(station, drop)])])


def joined(values, style="g", between=","):
    return between.join(format(value, style) for value in values)


def text(lines, encoding="utf-8"):
    return ("\r\n".join(lines) + "\r\n").encode(encoding)


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def workbook(sheets):
    book, stream = Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(stream)
    return stream.getvalue()


def _jils_header(date, sensors):
    return [
        f"Date-Time:  {date}  9:05:00", f"Sensors: {sensors}", "Weight/spring: 2", "Location: Yard",
        "Temp: 60", "Operator: ab", "Comments: ",
    ]  # fmt: skip


def jils_dat(model="M5"):
    lines = [model, *_jils_header("3/4/2024", "1,  2,  3,  4,  5,  6,  7")]
    for station, chainage in enumerate(CHAINAGES):
        for drop, load in enumerate(LOADS[station]):
            peaks = joined(np.array(basin(station, drop)) / MIL, "6.2f", " ")
            lines.append(f"{station + 1} 2 {chainage / 0.3048:7.3f} 1 {load / KIP:5.2f} {peaks}  77.0")
        minutes = (LATITUDES[station] - 52) * 60
        lines += [
            f"Drop Sequence Completed Time: 09:{10 + station}    Air Temp (F): 68.0",
            f"GPS: Quality : GPS Fix   Latitude = 52 deg{minutes:.6f}  N   Longitude = 1 deg30.000000   W",
            "Note: cracked",
        ]
    return text(lines)


def jils_thy():
    lines = _jils_header("3-4-2024", "chop " * 7)
    for station, chainage in enumerate(CHAINAGES):
        lines.append(f"Station: {station + 1}  Lane: 2  Milepost: {chainage / 0.3048:7.3f}")
        for drop in range(2):
            lines += [
                f"Drop # {drop + 1}  Desired peak force: 9000.000",
                "Time Force " + " ".join(f"Disp{n}" for n in range(1, 8)),
                f"Impact: 0    Number_of_samples: {SAMPLES}",
                *(joined(row, ".4f", " ") for row in history(station, drop) / [1, KIP, *[-MIL] * 7]),
            ]
    return text(lines)


def rincent_members(point="Point"):
    points, members = [], {}
    for station, chainage in enumerate(CHAINAGES):
        about = {
            "ID": f"AB0{station}", "Number": station + 1, "Date": f"2024-03-04T09:{10 + station}:00",
            "Tair": 20.0, "Tsurf": 25.0, "Tman": 0.0, "Chainage": chainage, "Comment": "cracked\0\0",
            "Latitude": LATITUDES[station], "Longitude": LONGITUDE,
        }  # fmt: skip
        drops = [
            {"Number": drop + 1, "Load": load * 1e3, "Deflections": [d / 1e6 for d in basin(station, drop)]}
            for drop, load in enumerate(LOADS[station])
        ]
        points.append({point: about, "Drops": drops})
    raw = struct.pack("<i16sIiiqiii", 1, b"\x0fISAANSIMPLEFILE", 0x8D937355, 1, 0, 7, SAMPLES, 2, 7)
    for drop in range(2):
        _, load, *motions = history(0, drop).T
        raw += struct.pack("<i", SAMPLES) + (load * 1e3).astype("<f4").tobytes()
        raw += struct.pack("<ii", 7, SAMPLES) + (np.array(motions) / 1e6).astype("<f4").tobytes()
    database = {
        "ParamsAcqu": {"NbSamples": SAMPLES, "FreqAcqu": RATE, "PreTrig": 0.003},
        "Calibrations": {"Dplate": 0.3, "IndexD0": 0, "SensorsPosition": [x / 1e3 for x in OFFSETS]},
        "Sequences": {
            "Steps": [{"TypeDrop": "Height", "ValueDrop": 0.1}, {"TypeDrop": "Load", "ValueDrop": 5e4}]
        },
        "PVs": [{"PV": {"Name": "north", "Lane": "2"}, "Points": points}],
    }
    return members | {"database.json": json.dumps(database).encode("utf-8-sig"), "RawData\\ab00": raw}


def f25(us=False):
    length, small, load = (INCH, MIL, 6.894757) if us else (1, 1, 1)
    flag = int(us)
    lines = [
        '5001,25.11,1,40, 3, 1,"Test"', f'5002,"25{"US" if us else "SI"}  ","8002-001","9000-001"',
        f"5010,{flag},0,0,0,{flag},{flag},{flag},3,1,{flag},{flag},0,0,0,0,0,0,0,0,0",
        f"5020,{150 / length:g},{joined(np.array(OFFSETS) / length)}" + ",N0    " * 11,
        f"5021,{300 / length:g}" + ",     0" * 7 + ",N0    " * 11, "5029,2,4,90,360",
        '5301,0,1,3,3,   9.000,1,1,"",2020,01,01,10,00', '5302,0,1,8,0,0,0,0,0,"old"', "5303,0,N0,1,1",
        '5044,""',
    ]  # fmt: skip
    for station, chainage in enumerate(CHAINAGES):
        lines += [
            f"5280,0,091000.0,{LATITUDES[station]},{LONGITUDE},80.0,2,9,0,0",
            f'5301,0,1,3,3,{chainage / 1000:8.3f},1,1,"2",2024,03,04,09,{10 + station}',
            '5302,0,1,8,0,0,0,0,0,"cracked   "',
            "5303,0,N0,77.0,68.0" if us else "5303,0,N0,25.0,20.0",
        ]
        for drop in range(2):
            peaks = joined(np.array(basin(station, drop)) / small, "7.2f")
            lines.append(f"{drop + 1:4},{pressure(station, drop) / load:6.1f},{peaks}")
    return text(lines)


def _dynatest_header(first, offsets):
    lines = [first, "7       8002-001", offsets, *["*"] * 33]
    lines[21] = "000002000000"
    return lines


def r80(mark="R80"):
    sizes = [150, *OFFSETS]
    lines = _dynatest_header(
        f"{mark}        20240304YARD    36F10",
        joined(sizes, "4", "") + joined(np.array(sizes) / INCH, "6.1f", ""),
    )
    for station, chainage in enumerate(CHAINAGES):
        lines += [
            f"G0091000{LATITUDES[station]:+11.7f}{LONGITUDE:+12.7f} 80.0",
            f"S{chainage:8.1f}2     0.0   25 20 I09{10 + station}  32  77  68",
        ]
        for drop, load in enumerate(LOADS[station]):
            us = f"{load / KIP * 1e3:6.0f}" + joined(np.array(basin(station, drop)) / MIL, "6.2f", "")
            lines.append(f"{pressure(station, drop):4.0f}" + joined(basin(station, drop), "4", "") + us)
        lines.append("'cracked")
    return text([line[: int(mark[1:])] if line[0] != "G" else line for line in [*lines, "EOF"]])


def f20():
    lines = _dynatest_header("120SI      20240304YARD    36F20", joined([150, *OFFSETS, 0, 0], "6", ""))
    for station, chainage in enumerate(CHAINAGES):
        lines += [
            f"G0 091000{LATITUDES[station]:+11.7f}{LONGITUDE:+12.7f}  80.0",
            f"S{chainage:8.1f} 2     0.0   25 20 I09{10 + station}",
            *(
                joined([pressure(station, drop), *basin(station, drop), 0, 0], "6.1f", "")
                for drop in range(2)
            ),
            "'cracked",
        ]
    return text(lines)


def pddx(load_unit="kilo-Newton", load=lambda station, drop: LOADS[station][drop]):
    lines = [
        "[Pavement Deflection Data Exchange File]", "PDDXVersionNumber = 1.0", "DelimiterSymbol = ,",
        "DecimalSymbol = .", "[Units]", "LoadPlateRadiusUnits = millimeter", f"LoadUnits = {load_unit}",
        "DeflectionUnits = micrometer", "TemperatureUnits = Celsius", "SensorsLocationUnits = millimeter",
        "TestLocationUnits = meter,meter,meter", "[Operations Information]", "StartDate = 04-Mar-2024",
        "[Device Configuration]", "LoadPlateRadius = 150", "NumberOfDeflectionSensors = 7",
        f"DeflectionSensorXAxisDistances = {joined(OFFSETS)}", "TemperatureSensorUse = surface,air",
    ]  # fmt: skip
    for station, chainage in enumerate(CHAINAGES):
        lines += [
            f"[Test Location {station + 1}]", f"TestLocation = {chainage},0,0", "TestLane = 2",
            f"GPSLocation = {LATITUDES[station]},{LONGITUDE},80", "TestTemperatures = 25,20",
            f"TestTime = 09:{10 + station}:00", "TestComment = cracked", "NumberOfDrops = 2",
            *(f"DropData_{n + 1} = {joined([load(station, n), *basin(station, n)], '.1f')}" for n in (0, 1)),
        ]  # fmt: skip
    return text(lines)


def primax():
    lines = [
        "_" * 80, "(c) ROAD SYSTEM 2009, Metric", "$1", "Date [dd/mm/yy]:.......\t04/03/24",
        "Load plate radius [mm].\t150",
        "Radial offset [cm].....\t" + joined(np.array(OFFSETS) / 10, "g", "\t"),
    ]  # fmt: skip
    for station, chainage in enumerate(CHAINAGES):
        seconds = f"{(LATITUDES[station] - 52.25) * 3600:.3f}".replace(".", ",")
        lines += [
            "_" * 80, "$2", f"Chainage [m]...........\t{chainage}",
            "Lane...................\t2",
            "Remarks................\tcracked",
            f"Position of Drop:\tLongitude: West 1° 30' 0,000\"\tLatitude: North 52° 15' {seconds}\"",
            "$3", f"Sequence: 1/1\tNo. of drops: 2\tFallheight: 100\tTime: 09:{10 + station}",
            "Drop\t" + "".join(f"D({n})\t" for n in range(1, 8)) + "kPa\tkN\tAir\tSur.\tMan.\tPulse time",
        ]  # fmt: skip
        for drop, load in enumerate(LOADS[station]):
            row = [*basin(station, drop), pressure(station, drop), load, 20, 25, 0, 26.5]
            lines.append(f"{drop + 1}\t" + joined(row, ".1f", "\t").replace(".", ","))
    return text(lines, "cp1252")


def kuab():
    lines = [
        "IKUAB FWD FILE    : yard.fwd", "HLane             : 2", "IDate Created     : 2024.03.04.",
        "IPlate Radius     : 15.0 (cm)",
        f"ISensor Distance  : {joined(np.array(OFFSETS) / 10, '7.1f', '')} (cm)",
        "J Distance Imp Load D0 D1 D2 D3 D4 D5 D6 Air Pave E Mod Latitude Longitude Time",
        "J m Num kgf" + " µm" * 7 + " °C °C MPa",
    ]  # fmt: skip
    for station, chainage in enumerate(CHAINAGES):
        place = f"52{(LATITUDES[station] - 52) * 60:.5f} 00130.00000W 09:{10 + station}:00"
        for drop, load in enumerate(LOADS[station]):
            peaks = joined(basin(station, drop), "5", " ")
            lines.append(f"D {chainage} {drop + 2} {load / 9.80665e-3:.0f} {peaks} 20,0 25,0 140 {place}")
        lines.append("C cracked")
    return text(lines, "utf-16")


def kuab_history(peaks=("Peak Load (kN) : 40.0", "Max D0 (µm) : 1020")):
    lines = [
        "Filename : C:\\FWD\\yard.fwd", "Station : 100 m", "Impact Number : 1", "Date : 2024-03-04",
        "Time : 09:10:00", *peaks, "<DATA>", "Time Load D0 D1 D2 D3 D4 D5 D6",
    ]  # fmt: skip
    return text([*lines, *(joined(row, ".3f", "  ") for row in history(0, 0))], "utf-16")


def ltpp_rows():
    names = "STATE_CODE SHRP_ID TEST_DATE TEST_TIME DEFL_UNIT_ID POINT_LOC LANE_NO DROP_HEIGHT DROP_LOAD"
    rows = [[*names.split(), *(f"PEAK_DEFL_{n}" for n in range(1, 10)), "NON_DECREASING_DEFL"]]
    for station, chainage in enumerate(CHAINAGES):
        place = [48, 101, "03/04/2024", 910 + station, "8002-001", chainage, "F1"]
        rows += [
            [*place, n + 1, round(pressure(station, n)), *basin(station, n), "", "", ""] for n in range(2)
        ]
    return rows


def basin_rows():
    names = "Station,Chainage [m],Drop,Date,Lane,Latitude,Longitude,Air temp [°C],Surface temp [°C],Note"
    rows = [[*names.split(","), "Load [kN]", *(f"D{n} [µm]" for n in range(1, 8))]]
    for station, chainage in enumerate(CHAINAGES):
        for drop, load in enumerate(LOADS[station]):
            when, where = f"2024-03-04 09:{10 + station}", [LATITUDES[station], LONGITUDE]
            rows.append(
                [
                    station + 1,
                    chainage,
                    drop + 1,
                    when,
                    2,
                    *where,
                    20.0,
                    25.0,
                    "cracked",
                    load,
                    *basin(station, drop),
                ]
            )
    return rows


def history_rows():
    names = ["time [ms]", "load [kN]", *(f"d{n} [um]" for n in range(1, 8))]
    return [names, *history(0, 0).round(4).tolist()]


def delimited(rows):
    return text([",".join(map(str, row)) for row in rows])


def tdms(unit="um"):
    stream = io.BytesIO()
    with TdmsWriter(stream) as writer:
        for drop in range(2):
            names = {"Load": "kN"} | {f"D{n}": unit for n in range(1, 8)}
            timing = {"wf_increment": 1 / RATE, "wf_start_time": np.datetime64("2024-03-04T09:10:00")}
            writer.write_segment(
                [
                    ChannelObject(
                        f"Drop {drop + 1}", name, values.copy(), timing | {"unit_string": names[name]}
                    )
                    for name, values in zip(names, history(0, drop).T[1:], strict=True)
                ]
            )
    return stream.getvalue()


WRITERS = {
    "jils-dat": jils_dat,
    "jils-thy": jils_thy,
    "rincent": lambda: zipped(rincent_members()),
    "rincent-old": lambda: zipped(rincent_members("Points")),
    "f25": f25,
    "f25-us": lambda: f25(us=True),
    "r80": r80,
    "r32": lambda: r80("R32"),
    "f20": f20,
    "pddx": pddx,
    "pddx-psi": lambda: pddx("pound-force per square inch", lambda *drop: pressure(*drop) / 6.894757),
    "primax": primax,
    "kuab": kuab,
    "kuab-hst": kuab_history,
    "ltpp": lambda: delimited(ltpp_rows()),
    "tdms": tdms,
    "basins-csv": lambda: delimited(basin_rows()),
    "basins-xlsx": lambda: workbook({"Drops": basin_rows()}),
    "history-csv": lambda: delimited(history_rows()),
    "history-xlsx": lambda: workbook({"Drop": history_rows()}),
}
