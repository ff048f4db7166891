"""What we write, we read: the same records, and still marked if they were simulated."""

from dataclasses import replace
from datetime import datetime

import pytest

from fieldinv import Store, check, export, read
from fieldinv._base.errors import FormatError
from fieldinv.model.record import Basin, Record, Site
from tests.roads import road, stored


def records():
    site = Site(1250.5, 52.25, -1.5, "NB", 18.5, 31.0, note="=cracked; +wet")
    first = Record(
        Basin((620e-6, 480e-6, 400e-6), load=40.1e3, offsets=(0, 0.2, -0.3)),
        station="1.10",
        plate_radius=0.15,
        target_load=40e3,
        taken_at=datetime(2024, 5, 3, 9, 30),
        site=site,
        source="day 1.csv",
        columns={"h1 [mm]": 82.5},
    )
    pressed = Basin((620e-6, 480e-6), pressure=567e3)
    return [first, replace(first, station="Total", drop=2), Record(pressed, station="#2", source="b.csv")]


@pytest.mark.parametrize("system", ["metric", "us"])
@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_tables_read_back_as_the_same_records(tmp_path, name, system):
    with Store(tmp_path / "s.db") as store:
        store.add_file(records(), "Mean")
        export(store, tmp_path / name, system=system)
    for back, meant in zip(read(tmp_path / name), records(), strict=True):
        assert vars(back.site) == pytest.approx(vars(meant.site))
        for key, value in vars(meant.data).items():
            assert getattr(back.data, key) == (value and pytest.approx(value, rel=1e-9))
        assert (back.plate_radius, back.target_load) == pytest.approx((meant.plate_radius, meant.target_load))
        for key in ("station", "drop", "taken_at", "source", "columns", "findings", "faults", "simulated"):
            assert getattr(back, key) == getattr(meant, key)


@pytest.mark.parametrize("simulated", [True, False])
@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.f25", "a.pdx", "a.zip"])
def test_simulated_records_stay_marked(tmp_path, name, simulated):
    export(
        stored(tmp_path / "s.db", [replace(each, simulated=simulated) for each in road()[:4]]),
        tmp_path / name,
    )
    assert [record.simulated for record in read(tmp_path / name)] == [simulated] * 4


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_a_rejected_record_does_not_count_in_the_copy(tmp_path, name):
    with Store(stored(tmp_path / "s.db", road()[:2])) as store:
        store.reject(2, "on a manhole")
        export(store, tmp_path / name)
    assert [check(record).failed for record in read(tmp_path / name)] == [False, True]


def test_a_table_of_results_is_not_taken_for_drops(tmp_path):
    export(stored(tmp_path / "s.db", road()[:4]), tmp_path / "a.csv", table="stations")
    with pytest.raises(FormatError, match="Export the table of records"):
        read(tmp_path / "a.csv")


def test_pddx_is_written_as_bakfaa_reads_it_and_earlier_exports_still_read(tmp_path):
    export(stored(tmp_path / "s.db", records()[:2]), tmp_path / "a.pdx")
    text = (tmp_path / "a.pdx").read_text("cp1252")
    position = "-1.50000000,52.25000000"
    assert all(line in text for line in ("NumberOfTestLocations = 2", "SensorsLocationUnits", position))
    earlier = text.replace("NumberOfTestLocations = 2", "").replace("SensorsLoc", "SensorLoc")
    (tmp_path / "b.pdx").write_text(earlier.replace(position, "52.25,-1.5"), "cp1252")
    for name in ("a.pdx", "b.pdx"):
        site = read(tmp_path / name)[0].site
        assert (site.latitude, site.longitude) == (52.25, -1.5)
