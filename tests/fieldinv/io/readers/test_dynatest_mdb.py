import struct
from contextlib import suppress
from datetime import datetime

import numpy as np
import pytest

from fieldinv._base.errors import FormatError
from fieldinv.io.readers.grid import limits
from tests.fieldinv.io.readers import fwd_samples as samples
from tests.fieldinv.io.readers.access_samples import PAGE, database, dynatest
from tests.fieldinv.io.readers.test_damage import assert_finite

UNITS = {"load_unit": "kN", "motion_unit": "um", "station_unit": "m", "temperature_unit": "C"}


def test_peaks_histories_and_stations(read_bytes):
    records = read_bytes(dynatest(), file=UNITS)
    assert [(each.station, each.drop) for each in records] == [("20", 1), ("20", 2), ("45", 1), ("45", 2)]
    assert not any(each.findings or each.faults for each in records)
    first, last = records[0], records[3]
    assert first.data.samples == pytest.approx(samples.history(0, 0).T[1:], abs=1e-3)
    assert (first.data.sample_rate, first.data.stated.load) == (samples.RATE, 40e3)
    assert np.array(last.data.deflections) * 1e6 == pytest.approx(samples.basin(1, 1))
    site = first.site
    assert (site.chainage, site.lane, site.surface_temperature, site.latitude) == (20, "R1", 31.5, 52.25)
    assert abs(first.taken_at - datetime(2024, 5, 31, 9, 30)).total_seconds() <= 1


def test_no_unit_is_taken_on_trust(read_bytes):
    with pytest.raises(FormatError, match=r"Force 45\.5, .* Set load_unit and motion_unit"):
        read_bytes(dynatest(histories=False))
    doubts = read_bytes(dynatest(histories=False), file={"load_unit": "lbf", "motion_unit": "um"})[0].findings
    assert [
        word in " ".join(map(str, doubts)) for word in ("mixes", "imply", "temperature_unit", "station_unit")
    ] == [True] * 4


def test_another_database_is_named(read_bytes):
    with pytest.raises(FormatError, match="without the tables Stations and Drops"):
        read_bytes(database({"Invoices": ({"Id": "long"}, [[1]])}))


def test_histories_beyond_the_limit_leave_the_peaks(read_bytes, monkeypatch):
    monkeypatch.setattr(limits, "ACCESS_ROWS", 10)
    assert read_bytes(dynatest(), file=UNITS)[0].data.load == 40e3


def test_lost_pages_and_circular_pointers_are_damage(read_bytes):
    content = dynatest()
    circular = content[: 4 * PAGE + 4] + struct.pack("<I", 4) + content[4 * PAGE + 8 :]
    for damaged in (content[:-PAGE], circular):
        with pytest.raises(FormatError, match="damaged"):
            read_bytes(damaged, file=UNITS)


def test_any_bytes_give_records_or_a_refusal(read_bytes):
    rng, sound = np.random.default_rng(0), np.frombuffer(dynatest(histories=False), np.uint8)
    for _ in range(150):
        content = sound.copy()
        content[rng.choice(np.flatnonzero(sound), 3) + rng.integers(-2, 1, 3)] = rng.integers(256, size=3)
        with suppress(FormatError):
            assert_finite(read_bytes(content.tobytes(), file=UNITS))
