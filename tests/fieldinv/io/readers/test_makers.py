import json
import re
from datetime import datetime
from math import pi

import numpy as np
import pytest

from fieldinv._base.errors import FormatError
from fieldinv.model.record import Basin, Traces
from tests.fieldinv.io.readers import fwd_samples as samples

SURVEYS = [name for name in samples.WRITERS if not name.startswith(("history", "tdms", "kuab-hst"))]
WITHOUT_GEOMETRY = ("jils", "ltpp", "basins")


def peaks(record):
    """The load (kN) and the deflections (microns)."""
    data = record.data
    if isinstance(data, Basin):
        return (data.load or data.pressure * pi * 0.15**2) / 1e3, np.array(data.deflections) * 1e6
    load, *deflections = (data.samples * [[channel.scale] for channel in data.channels]).max(axis=1)
    return load / 1e3, np.array(deflections) * 1e6


@pytest.mark.parametrize("name", SURVEYS)
def test_every_format_gives_the_same_survey(read_bytes, name):
    records = read_bytes(samples.WRITERS[name]())
    assert [record.drop for record in records] == [1, 2, 1, 2]
    assert records[0].station == records[1].station != records[2].station
    for index, record in enumerate(records):
        station, drop = divmod(index, 2)
        load, deflections = peaks(record)
        assert load == pytest.approx(samples.LOADS[station][drop], rel=2e-3)
        assert deflections == pytest.approx(samples.basin(station, drop), abs=0.2)
        assert record.site.chainage == pytest.approx(samples.CHAINAGES[station])
        assert (record.findings, record.faults, record.source) == ((), (), "survey.fwd")


@pytest.mark.parametrize("name", [name for name in SURVEYS if name not in ("jils-thy", "ltpp")])
def test_positions_times_temperatures_and_notes_are_kept(read_bytes, name):
    record = read_bytes(samples.WRITERS[name]())[-1]
    site = record.site
    assert record.taken_at == datetime(2024, 3, 4, 9, 11)
    assert (site.latitude, site.longitude) == pytest.approx((52.25045, -1.5), abs=1e-6)
    assert (site.air_temperature, site.surface_temperature) == pytest.approx((20, 25))
    assert (site.asphalt_temperature, site.lane, site.note) == (None, "2", "cracked")


@pytest.mark.parametrize("name", [name for name in SURVEYS if not name.startswith(WITHOUT_GEOMETRY)])
def test_geometry_is_kept(read_bytes, name):
    record = read_bytes(samples.WRITERS[name]())[-1]
    assert record.plate_radius == pytest.approx(0.15, rel=1e-4)
    assert np.array(record.data.offsets) * 1e3 == pytest.approx(samples.OFFSETS, abs=0.01)


@pytest.mark.parametrize("name", ["f25", "r80", "f20", "ltpp", "pddx-psi"])
def test_pressure_is_not_taken_for_force(read_bytes, name):
    basin = read_bytes(samples.WRITERS[name]())[0].data
    assert basin.load is None
    assert basin.pressure == pytest.approx(566e3, rel=1e-3)


@pytest.mark.parametrize("name", ["jils-dat", "f25", "r80", "f20", "pddx"])
@pytest.mark.parametrize(
    ("encoding", "ending"), [("utf-16", "\n"), ("utf-8-sig", "\r"), ("utf-16-be", "\r\n")]
)
def test_an_editor_may_have_saved_the_file_again(read_bytes, name, encoding, ending):
    content = samples.WRITERS[name]()
    saved = content.decode().rstrip().replace("\r\n", ending).encode(encoding)
    assert [record.data for record in read_bytes(saved)] == [record.data for record in read_bytes(content)]


def test_jils_histories_take_their_particulars_from_the_peaks_beside_them(read_bytes, tmp_path):
    (tmp_path / "yard.DAT").write_bytes(samples.jils_dat("M5, P5.9, A0, B8, C12, D18, E24, F36, G-12"))
    record = read_bytes(samples.jils_thy(), "yard.THY")[3]
    assert (record.site.note, record.taken_at) == ("cracked", datetime(2024, 3, 4, 9, 11))
    assert record.data.stated.load == pytest.approx(51e3, rel=1e-3)
    assert (record.plate_radius, record.data.channels[-1].offset) == pytest.approx((0.14986, -0.3048))
    assert (record.target_load, record.data.sample_rate) == pytest.approx((40034, samples.RATE), rel=1e-4)


def test_jils_peaks_take_the_histories_beside_them_and_lose_no_drop(read_bytes, tmp_path):
    def kinds(histories):
        (tmp_path / "yard.thy").write_bytes(histories)
        records = read_bytes(samples.jils_dat(), "yard.DAT")
        return [type(each.data).__name__ for each in records], " ".join(map(str, records[0].findings))

    whole = samples.jils_thy()
    assert kinds(whole) == (["Traces"] * 4, "")
    assert kinds(whole[: whole.index(b"Station: 2")])[0] == ["Traces", "Traces", "Basin", "Basin"]
    assert kinds(whole.replace(b"3-4-2024", b"3-5-2024"))[0] == ["Basin"] * 4
    found, said = kinds(whole[:-900])
    assert found == ["Basin"] * 4
    assert re.search(r"only the peaks are read.*yard\.thy", said, re.IGNORECASE)


def test_a_jils_comment_that_starts_with_a_number_is_no_drop(read_bytes):
    content = samples.jils_dat().replace(b"Comments: ", b"Comments: \r\n12 Mill Lane to the end of the road")
    assert [record.faults for record in read_bytes(content)] == [()] * 4


def test_jils_histories_ignore_the_peaks_of_another_day(read_bytes, tmp_path):
    (tmp_path / "yard.DAT").write_bytes(samples.jils_dat().replace(b"3/4/2024", b"3/5/2024"))
    assert read_bytes(samples.jils_thy(), "yard.THY")[0].data.stated is None


def test_rincent_keeps_histories_where_it_has_them(read_bytes):
    records = read_bytes(samples.WRITERS["rincent"]())
    assert [type(record.data) for record in records] == [Traces, Traces, Basin, Basin]
    assert [record.target_load for record in records[:2]] == [None, 5e4]
    traces = records[1].data
    assert (traces.sample_rate, traces.start, traces.stated.load) == (samples.RATE, -0.003, 5e4)


def test_rincent_tells_the_points_of_several_reports_apart(read_bytes):
    database = json.loads(samples.rincent_members()["database.json"])
    database["PVs"].append(database["PVs"][0] | {"PV": {"Name": "south"}})
    records = read_bytes(samples.zipped({"database.json": json.dumps(database)}))
    assert [record.station for record in records[::2]] == ["north 1", "north 2", "south 1", "south 2"]


def test_a_chainage_that_is_visited_again_is_another_station(read_bytes):
    records = read_bytes(samples.pddx().replace(b"= 150,0,0", b"= 100,0,0"))
    assert [record.station for record in records] == ["100", "100", "100 (2)", "100 (2)"]


def test_night_work_passes_midnight(read_bytes):
    records = read_bytes(samples.pddx().replace(b"09:10", b"23:58").replace(b"09:11", b"00:03"))
    assert records[-1].taken_at == datetime(2024, 3, 5, 0, 3)


def test_pressures_labelled_as_forces_are_refused_until_the_plan_says_so(read_bytes):
    content = samples.pddx(load=samples.pressure)
    with pytest.raises(FormatError, match=r'line 7: .*look like pressures.*load_unit = "kPa"'):
        read_bytes(content)
    assert read_bytes(content, file={"load_unit": "kPa"})[0].data.pressure == pytest.approx(565.9e3)


def test_a_plan_for_other_files_never_changes_a_unit_silently(read_bytes):
    record = read_bytes(samples.pddx(), file={"load_unit": "lbf", "motion_unit": "mil"})[0]
    assert record.data == read_bytes(samples.pddx())[0].data
    assert "kN are credible" in str(read_bytes(samples.pddx(), file={"load_unit": "kPa"})[0].findings[0])


@pytest.mark.parametrize(
    ("name", "sound", "wrong", "said"),
    [
        ("pddx", b"Radius = 150", b"Radius = 0.3", "0.3 mm, which no FWD has"),
        ("pddx", b"Radius = 150", b"Radius = 300", "may be its diameter"),
        ("f25", b"5020,150", b"5020,300", "but a diameter of 300 mm"),
    ],
)
def test_a_doubtful_radius_is_left_to_the_plan(read_bytes, name, sound, wrong, said):
    content = samples.WRITERS[name]().replace(sound, wrong)
    record = read_bytes(content)[0]
    assert record.plate_radius is None
    assert said in str(record.findings[0])
    assert "plate_radius under [geometry]" in str(record.findings[0])
    assert read_bytes(content, geometry={"plate_radius": "150 mm"})[0].findings == ()


def test_a_load_cell_among_the_offsets_is_named(read_bytes):
    record = read_bytes(samples.pddx().replace(b"Distances = ", b"Distances = 0,"))[0]
    assert record.data.offsets[:2] == (0, 0.2)
    assert "8 offsets for 7 sensors" in str(record.findings[0])


def test_stations_in_the_wrong_unit_are_a_doubt_that_the_plan_settles(read_bytes):
    content = samples.f25().replace(b"   0.100", b"100").replace(b"   0.150", b"150")
    again = content[content.index(b"5280") :].replace(b"52.25,", b"52.2509,").replace(b",100,", b",200,")
    record = read_bytes(content + again)[2]
    assert record.site.chainage == 150
    assert "should be in km, but by the GPS positions they are in m" in str(record.findings[0])
    assert "50 km apart" in str(read_bytes(content)[0].findings[0])
    settled = read_bytes(content, file={"station_unit": "m"})[2]
    assert (settled.site.chainage, settled.findings) == (150, ())


def test_f25_takes_a_pulse_time_and_a_sensor_beside_the_axis(read_bytes):
    content = samples.f25().replace(b" 110.00\r", b" 110.00, 25.1\r")
    content = content.replace(b"300,     0,     0,     0", b"300,     0,     0,   400")
    basin = read_bytes(content.replace(b"5020,150,0,200", b"5020,150,0,-200"))[0].data
    assert basin.deflections[-1] == pytest.approx(110e-6)
    assert basin.offsets[:3] == (0, -0.2, 0.5)


@pytest.mark.parametrize(
    ("code", "written", "metres"), [(5, 500, 152.4), (6, 100, 91.44), (9, 1.01, 1639.824)]
)
def test_dynatest_station_units(read_bytes, code, written, metres):
    content = samples.f25().replace(b"5010,0,0,0,0,0,0,0,3", b"5010,0,0,0,0,0,0,0,%d" % code)
    content = content[: content.rindex(b"5280")].replace(b"   0.100", b"%g" % written)
    assert read_bytes(content)[0].site.chainage == pytest.approx(metres)


def test_f25_counts_its_stations(read_bytes):
    content = samples.f25()
    assert "counts 2 stations but the file holds 1" in str(
        read_bytes(content[: content.rindex(b"5280")])[0].findings[0]
    )


def test_r80_numbers_that_run_together_are_refused(read_bytes):
    lines = samples.r80().split(b"\r\n")
    for index in (38, 39, 43, 44):
        lines[index] = b"565.881020.0810.00640.00450.00330.0"
    with pytest.raises(FormatError, match=r"malformed Dynatest R80.*line 39.*F25 or PDDX"):
        read_bytes(b"\n".join(lines))


def test_primax_holds_its_pressure_against_its_force(read_bytes):
    record = read_bytes(samples.primax().replace(b"[mm].\t150", b"[mm].\t225"))[0]
    assert record.data.load == 40e3
    assert "is 90.0 kN, not the row's 40.0 kN" in str(record.findings[0])


def test_kuab_does_not_guess_the_order_of_day_and_month(read_bytes):
    record = read_bytes(samples.kuab().decode("utf-16").replace("2024.03.04.", "04/03/2024"))[0]
    assert record.taken_at is None
    assert "day or its month first" in str(record.findings[0])
    text = samples.kuab().decode("utf-16").replace("2024.03.04.", "04/03/2024")
    assert read_bytes(text, file={"date_order": "month first"})[0].taken_at.month == 4


def test_kuab_without_units_needs_the_plan(read_bytes):
    content = "\n".join(line for line in samples.kuab().decode("utf-16").splitlines() if line[0] != "J")
    with pytest.raises(FormatError, match="set load_unit and motion_unit"):
        read_bytes(content)
    record = read_bytes(content, file={"load_unit": "kgf", "motion_unit": "um", "station_unit": "m"})[0]
    assert peaks(record)[0] == pytest.approx(40, rel=1e-3)


def test_a_kuab_history_takes_geometry_and_missing_units_from_its_survey(read_bytes, tmp_path):
    record = read_bytes(samples.kuab_history())[0]
    assert (record.station, record.site.chainage, record.taken_at) == (
        "100",
        100,
        datetime(2024, 3, 4, 9, 10),
    )
    assert peaks(record)[1] == pytest.approx(samples.basin(0, 0))
    with pytest.raises(FormatError, match="does not give its units"):
        read_bytes(samples.kuab_history(peaks=()))
    (tmp_path / "yard.fwd").write_text(
        samples.kuab().decode("utf-16").replace("kgf", "kN"), encoding="utf-16"
    )
    record = read_bytes(samples.kuab_history(peaks=()))[0]
    assert (peaks(record)[0], record.plate_radius, record.data.channels[-1].offset) == (40, 0.15, 1.2)


def test_ltpp_joins_the_geometry_in_its_workbook(read_bytes):
    drops = samples.ltpp_rows()
    sheets = {
        "MON_DEFL_DROP_DATA": drops,
        "MON_DEFL_LOC_INFO": [
            [*drops[0][:7], "CONFIGURATION_NO", "AIR_TEMP_TEST"],
            [*drops[1][:7], 7, 18.5],
            [*drops[3][:7], 7, 19],
        ],
        "MON_DEFL_DEV_CONFIG": [["CONFIGURATION_NO", "PLATE_RADIUS"], [7, 150]],
        "MON_DEFL_DEV_SENSORS": [
            ["CONFIGURATION_NO", "SENSOR_NO", "CENTER_OFFSET"],
            *([7, number, offset] for number, offset in enumerate(samples.OFFSETS, 1)),
        ],
    }
    record = read_bytes(samples.workbook(sheets))[0]
    assert (record.station, record.taken_at) == ("48-0101 F1 100", datetime(2024, 3, 4, 9, 10))
    assert (record.plate_radius, record.data.offsets[-1], record.site.air_temperature) == (0.15, 1.2, 18.5)


def test_tdms_gives_a_drop_for_each_group(read_bytes):
    records = read_bytes(samples.tdms())
    assert [peaks(record)[0] for record in records] == samples.LOADS[0]
    assert [(record.station, record.drop) for record in records] == [("1", 1), ("1", 2)]
    assert (records[0].data.sample_rate, records[0].taken_at) == (samples.RATE, datetime(2024, 3, 4, 9, 10))
    assert np.array_equal(records[0].data.samples, samples.history(0, 0).T[1:])


def test_tdms_in_volts_is_refused_whatever_the_plan_says(read_bytes):
    with pytest.raises(FormatError, match=r"expected a unit of length.*got 'Volts'"):
        read_bytes(samples.tdms("Volts"), file={"motion_unit": "um"})
