"""Invented FWD surveys for the tests of indices, reports, exports and reanalysis."""

from dataclasses import replace
from datetime import datetime, timedelta

from fieldinv import Store, invert_stored
from fieldinv.model.plan import Plan
from fieldinv.model.record import Basin, Record, Site

OFFSETS = (0.0, 0.2, 0.3, 0.45, 0.6, 0.9, 1.2, 1.5, 1.8)
# OpenPave's, for 0.7 MPa on a 150 mm radius over 161 and 260 mm of 4885 and 314 MPa, on 179 MPa.
MICRONS = (285.66, 232.51, 200.29, 160.25, 129.46, 88.87, 65.60, 51.52, 42.40)
LOAD = 49480.08
LAYERS = [
    {"name": "asphalt", "material": "asphalt", "thickness": "161 mm", "poisson": 0.35},
    {"name": "base", "material": "granular", "thickness": "260 mm", "poisson": 0.35},
    {"name": "subgrade", "material": "subgrade", "poisson": 0.35},
]
BY_DEFLECTION = Plan.from_dict({"accept": [{"quantity": "d0.normalised", "max": "300 um"}]})
HOSTILE = '=1+1 <script>alert("x")</script> & $a_$ é'


def drop(microns=MICRONS, offsets=OFFSETS, load=LOAD, scale=1.0, **fields):
    basin = Basin(tuple(1e-6 * scale * each for each in microns), load=load, offsets=offsets)
    return Record(basin, **{"plate_radius": 0.15, "source": "road.csv"} | fields)


def road(scales=(1, 1.02, 0.98, 1.01, 2, 2.04, 1.97, 2.02), drops=2, **fields):
    """A station every 25 m, with its deflections so many times OpenPave's."""
    return [
        drop(
            scale=scale * (1 + 0.002 * number),
            station=f"S{index + 1}",
            drop=number + 1,
            taken_at=datetime(2024, 5, 6, 13, 15) + timedelta(minutes=index),
            site=Site(25.0 * index, 48.0 + 25 * index / 111195, 2.5, "R1", 18.0, 27.5),
            **fields,
        )
        for index, scale in enumerate(scales)
        for number in range(drops)
    ]


def out_and_back():
    """Thirteen stations, 25 m apart on the odometer, from a trailer that turned at 155 m."""
    return [
        replace(each, site=replace(each.site, latitude=48.0 + (155 - abs(each.site.chainage - 155)) / 111195))
        for each in road([1] * 13, drops=1)
    ]


def doubts(result):
    """The findings that would hold back a rule on the layers' moduli."""
    return tuple(
        each for each in result.findings if each.reach in ("everything", "fit", "load", "plate", "place")
    )


def with_a_poor_fit(record):
    """A step in the basin, as across a crack, which no layers explain."""
    peaks = [peak * (1 if sensor < 3 else 0.45) for sensor, peak in enumerate(record.data.deflections)]
    return replace(record, data=replace(record.data, deflections=tuple(peaks)))


def with_hostile_text(record):
    return replace(record, station=HOSTILE, site=replace(record.site, note=HOSTILE + "\n@next\x07"))


def stored(path, records, plan=BY_DEFLECTION, name="North road"):
    with Store(path) as store:
        ids = store.add_file(records, name)
        with store.batch():
            for record_id in ids if plan else ():
                invert_stored(store, record_id, plan)
    return path


def results(db):
    """Every result of each record as JSON, but for the time that it took."""
    with Store(db, "read") as store:
        return [[each.as_json() | {"seconds": 0} for each in store.results(key)] for key in store.entries()]


def answers(db):
    """Likewise each station's drops fitted together."""
    with Store(db, "read") as store:
        return [store.station_result(each).as_json() | {"seconds": 0} for each in store.stations()]


def joint_results(store, record_id):
    """Each joint result that rests on a record, oldest first, with the ids of all its records."""
    of_it = "SELECT result_id FROM joint_results JOIN inputs USING (result_id) WHERE record_id = ? ORDER BY 1"
    inputs = "SELECT record_id FROM inputs WHERE result_id = ? ORDER BY 1"
    keys = store._ids(of_it, record_id)
    return [(store.result_by_key(key, whole=True), store._ids(inputs, key)) for key in keys]
