from dataclasses import replace

import pytest

from fieldinv import Store
from fieldinv._base.errors import FormatError, StoreError
from fieldinv.model.record import Site
from tests.fieldinv.store.made import basin, result, traces


def test_a_survey_is_resumed_with_its_rig_plan_and_stations(path):
    with Store(path, "survey") as store:
        survey = store.survey("A4 north", rig="sim:fwd-ni", plan="old")
        store.add(basin("1", role="seating"), survey.id)
        store.add(basin("1", site=Site(25.0, 55.6, 13.0)), survey.id)
    with Store(path, "survey") as store:
        resumed = store.survey(plan="new")
        assert (resumed.id, resumed.name, resumed.rig, resumed.plan) == (1, "A4 north", "sim:fwd-ni", "new")
        store.add(basin("1", 2), resumed.id)
        store.add(basin("2"), resumed.id)
        found = [(s.name, s.records, s.chainage, s.latitude) for s in store.stations(resumed.id)]
        assert found == [("1", 2, 25.0, 55.6), ("2", 1, None, None)]


def test_surveys_keep_their_own_stations_and_test(store):
    north, south = store.survey("north"), store.survey("south")
    first, second = store.add(basin(), north.id), store.add(basin(), south.id)
    assert store.entry(first).station_id != store.entry(second).station_id
    assert [entry.id for entry in store.entries(south.id)] == [second]
    assert store.survey(test="spa").id not in (north.id, south.id)
    with pytest.raises(StoreError, match='"north" is of fwd tests'):
        store.add(traces(test="spa"), north.id)
    with pytest.raises(StoreError, match='"north" is of fwd tests'):
        store.survey("north", "spa")


def test_measuring_does_not_resume_an_import(store):
    store.add_file([basin()])
    store.add(basin(centre=1e-4))
    assert [(survey.imported, survey.stations) for survey in store.surveys()] == [(True, 1), (False, 1)]


@pytest.mark.parametrize("simulated", [True, False])
def test_simulated_and_real_records_never_share_a_file(store, simulated):
    store.survey(simulated=not simulated)
    assert store.simulated is None
    store.add(basin(simulated=simulated))
    other = basin(simulated=not simulated)
    for mix in (
        lambda: store.add(other),
        lambda: store.add_file([other], "another"),
        lambda: store.add_file([basin("9", simulated=simulated), replace(other, station="9")]),
        lambda: store.survey("another", simulated=not simulated),
    ):
        with pytest.raises(StoreError, match="cannot be mixed"):
            mix()
    assert (store.simulated, store.count(), len(store.surveys())) == (simulated, 1, 1)


def test_importing_again_changes_not_a_byte_even_under_another_name(store, path):
    file = [traces(source="a.csv"), basin("2", source="a.csv")]
    ids = store.add_file(file)
    before = path.read_bytes()
    assert store.add_file([replace(record, source="copy of a.csv") for record in file], "elsewhere") == ids
    assert path.read_bytes() == before


def test_identical_rows_of_one_table_both_stay(store):
    assert store.add_file([basin(), basin()]) == [1, 2]
    assert store.add_file([basin(), basin()]) == [1, 2]
    assert store.add_file([basin(), basin(), basin()]) == [1, 2, 3]


def test_a_measured_record_is_never_taken_for_a_duplicate_but_its_export_is(store):
    assert [store.add(traces()), store.add(traces())] == [1, 2]
    assert store.add_file([store.record(1), store.record(2)]) == [1, 2]


def test_another_calibration_makes_another_record(store):
    record = traces()
    channels = tuple(replace(channel, scale=2.0) for channel in record.data.channels)
    recalibrated = replace(record, data=replace(record.data, channels=channels))
    assert store.add_file([record]) != store.add_file([recalibrated])


def test_fingerprints_are_part_of_the_format(store):
    store.add_file([basin()])
    with store._connection.reading() as db:
        assert db.execute("SELECT fingerprint FROM records").fetchall() == [
            ("0f81c9011c26a2c743af9096222b7435",)
        ]


def test_two_files_do_not_share_a_station_even_with_the_same_name(store):
    (first,) = store.add_file([traces(seed=1, source="record.csv")])
    (second,) = store.add_file([traces(seed=2, source="record.csv")])
    store.add_result(first, result(0.99))
    store.add_result(second, result(0.0))
    assert store.earlier_results(second) == []
    assert [(s.name, s.verdict) for s in store.stations()] == [("1", "go"), ("1", "no-go")]


def test_lanes_are_separate_stations(store):
    store.add_file([basin(site=Site(lane=lane)) for lane in "LRL"])
    assert [(station.lane, station.records) for station in store.stations()] == [("L", 2), ("R", 1)]


def test_a_file_that_has_grown_adds_to_its_own_stations(store):
    store.add_file([basin("1", 1)])
    store.add_file([basin("1", 1), basin("1", 2), basin("2", 1)])
    assert [(station.name, station.records) for station in store.stations()] == [("1", 2), ("2", 1)]


@pytest.mark.parametrize("error", [FormatError("row 3"), KeyboardInterrupt()])
def test_a_failed_import_leaves_the_file_as_it_was(store, path, error):
    def cut_short():
        yield traces("5")
        raise error

    store.add(basin())
    before = path.read_bytes()
    with pytest.raises(type(error)):
        store.add_file(cut_short())
    assert path.read_bytes() == before


def test_a_batch_is_all_or_nothing_and_passes_on_its_callers_error(store):
    def give_up():
        with store.batch():
            store.add_result(store.add(basin()), result())
            raise FileNotFoundError("b.csv")

    with pytest.raises(FileNotFoundError):
        give_up()
    assert (store.count(), store.surveys()) == (0, [])


def test_a_refused_call_inside_a_batch_leaves_nothing_of_itself(store):
    with store.batch():
        store.add(basin())
        with pytest.raises(StoreError, match="only with a reason"):
            store.add(basin("2"), rejected=" ")
    assert [station.name for station in store.stations()] == ["1"]
