import math
from dataclasses import MISSING, fields, replace
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from fieldinv import Store
from fieldinv._base.errors import StoreError
from fieldinv.model.finding import Finding
from fieldinv.model.panels import Axis, Curve, HeatMap, Panel
from fieldinv.model.record import Basin, Channel, Readings, Record, Site, Traces
from fieldinv.model.result import Advice, Check, Estimate, FitState, Slice
from tests.fieldinv.store.made import basin, exactly, result

AWKWARD = [0.1, -0.0, 5e-324, 1.7976931348623157e308, math.nan, -math.inf]
PEAKS = Basin((1 / 3, math.nan), 40e3, 566e3, (0.0, -0.3))
GEOPHONE = Channel("D1", "velocity", -1 / 28.8, 0.3, "007", 10.0, 1e-4, 4.5, 0.7, 0.5, False)
RECORD = Record(
    Traces(np.array([AWKWARD, AWKWARD[::-1]]), 51200 / 3, (Channel("F", "force"), GEOPHONE), -0.01, PEAKS),
    test="spa",
    station="007",
    drop=2,
    role="blow",
    simulated=True,
    plate_radius=0.15,
    target_load=40e3,
    taken_at=datetime(2026, 5, 4, 9, 30, 1, 250, timezone(timedelta(hours=-5))),
    site=Site(12.5, 55.6, 13.0, "L1", 18.0, 24.5, 22.0, "by the gully", "joint", "A"),
    source="rig.toml",
    columns={"h2": 0.1 + 0.2, "h1": 150.0},
    findings=(Finding("unit", "odd unit", "mend it"),),
    faults=("gap",),
)
TIMES = np.linspace(0, 1, 7)
RESULT = result(
    test="spa",
    station="007",
    drop=2,
    simulated=True,
    id=1,
    load=40100.0,
    offsets=(0.0, 0.3),
    deflections=(4e-4, 1e-4 / 3),
    checks=(Check("z", "warn", "D2 and D3 hum", (2, 3)), Check("a", "pass", "fine")),
    parameters={"z": Estimate(1, 0, math.inf, "modulus", False, "high"), "a": Estimate(math.nan, 1, 2)},
    quantities={"d0": Estimate(3, 2, 4, "deflection")},
    profile=(Slice(0, 0.1, 5e7, 4e7, 6e7), Slice(0.1, 0.3, 2e7, 1e7, 3e7)),
    findings=(Finding("poor-fit", "it explains little", "look", ("z",)), Finding("check", "hum", check="z")),
    state=FitState(
        {"z": 1.5}, (2,), ((3, 0.04),), ((1.0, 2.0),), 0.01, "rock", False, {}, ("a law", "moduli")
    ),
    advice=(Advice("core", "A core would settle it.", 0.7, "z"), Advice("correct-input", "Mend it.", None)),
    source="rig.toml",
    details={"window": [0.0, 0.05], "chain": {"steps": 3}},
    seconds=0.3,
    seed=2**100,
    section="overlaid",
    version="0.0.1",
    plan='test = "spa"\n',
    draws={"z": np.float32([1, 2, math.nan]), "a": np.float32([])},
    static_draws={"z": np.float32([3, 4])},
    panels=(
        Panel(
            "fit",
            "Fit",
            Axis("Time", "time", log=True),
            Axis("Depth", downward=True),
            (Curve("D1", TIMES, TIMES**2), Curve("", TIMES, TIMES**2, "fit", np.int64(3))),
            HeatMap(TIMES[:3], TIMES[:2], np.arange(6).reshape(2, 3), "power", True),
        ),
        Panel("empty", "", Axis(""), Axis("")),
    ),
)


@pytest.mark.parametrize("sample", [RECORD, RECORD.data, RECORD.site, RESULT], ids=lambda s: type(s).__name__)
def test_the_samples_set_every_field_so_a_new_one_cannot_be_dropped_unseen(sample):
    for field in fields(sample):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        is_a_decision = field.name in ("rejected", "rejection")  # an entry has these, and they may change
        assert is_a_decision or exactly(getattr(sample, field.name)) != exactly(default), field.name


@pytest.mark.parametrize(
    "record",
    [
        RECORD,
        Record(PEAKS, taken_at=datetime(2001, 2, 3)),
        Record(Readings({"time": AWKWARD, "settlement": TIMES[:6], "none": []}), test="settlement"),
        Record(Readings({}), test="harmonic"),
        Record(Traces(np.empty((1, 0)), 1.0, (GEOPHONE,))),
    ],
)
def test_a_record_comes_back_bit_for_bit(path, record):
    with Store(path) as store:
        record_id = store.add(record)
    with Store(path, "read") as store:
        assert exactly(store.record(record_id)) == exactly(record)


@pytest.mark.parametrize(
    ("doubt", "is_poor"),
    [(Finding("poor-fit", "it explains little"), True), (Finding("method", "poor fit of the lid"), False)],
)
def test_a_poor_fit_is_known_by_its_kind_and_not_by_its_words(store, doubt, is_poor):
    record_id = store.add(RECORD)
    store.add_result(record_id, replace(RESULT, findings=(doubt,)))
    assert store.result(record_id).fits_poorly == is_poor


def test_a_result_comes_back_whole_and_an_entry_has_it_without_its_bulk(store):
    record_id = store.add(RECORD)
    assert store.result(record_id) is None
    assert store.add_result(record_id, replace(RESULT, id=None)).id == record_id
    assert exactly(store.result(record_id)) == exactly(RESULT)
    assert exactly(store.entry(record_id).result) == exactly(
        replace(RESULT, draws={}, static_draws={}, panels=())
    )


def test_numpy_numbers_are_stored_as_numbers(store):
    record_id = store.add(basin(drop=np.int64(3), centre=np.float32(0.5), site=Site(np.float32(2.5))))
    store.add_result(np.int64(record_id), result(misfit=np.float32(0.25), details={"n": np.int32(4)}))
    entry = store.entry(record_id)
    assert (entry.drop, entry.site.chainage, entry.result.misfit) == (3, 2.5, 0.25)
    assert entry.result.details == {"n": 4}


@pytest.mark.parametrize("text", ["'); DROP TABLE records; --", "1e3", "Malmö 路 🚧", "a\0b\r\n", "%s ? :x"])
def test_users_text_stays_text(store, text):
    survey = store.survey(text, rig=text, plan=text)
    record_id = store.add(basin(text, source=text, site=Site(lane=text)), survey.id, rejected=text)
    store.annotate(record_id, text)
    store.add_result(record_id, result(parameters={text: Estimate(1, 0, 2)}))
    entry = store.entry(record_id)
    assert {survey.name, survey.rig, entry.station, entry.source, entry.rejected, entry.site.note} == {text}
    store.accept(record_id)
    assert store.stations(survey.id, [text])[0].estimates[text].high == 2


def test_a_file_name_that_is_no_text_does_not_lose_the_record(store):
    (record_id,) = store.add_file([basin(source="caf\udce9.csv")])
    assert store.record(record_id).source == "caf\\udce9.csv"


def test_a_number_too_large_to_store_is_named(store):
    with pytest.raises(StoreError, match="64 bits"):
        store.add(basin(drop=10**30))
