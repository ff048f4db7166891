"""Whatever happens to a file, it gives sound records or a FormatError."""

import zipfile
from contextlib import suppress
from functools import cache
from math import isfinite

import numpy as np
import pytest

from fieldinv._base.errors import FormatError
from fieldinv.io.exports import export
from fieldinv.io.readers import read
from fieldinv.io.readers.grid import limits
from fieldinv.model.record import Basin, Record
from tests.fieldinv.io.readers import fwd_samples as samples
from tests.fieldinv.io.readers.plate_samples import plate
from tests.fieldinv.io.readers.test_spellings import spelt
from tests.roads import road, stored

SPLICES = [
    b"",
    b"\n",
    b",",
    b'"',
    b"-",
    b" ",
    b"\0",
    b"nan",
    b"1e308",
    b"9" * 30,
    b"\xff\xfe",
    b"null",
    b"[]",
    b"0",
]


@cache
def sound(name):
    return samples.WRITERS[name]()


def corrupted(content, rng):
    for _ in range(rng.integers(1, 4)):
        start = rng.integers(len(content) + 1)
        splice = rng.bytes(rng.integers(1, 5)) if rng.random() < 0.3 else SPLICES[rng.integers(len(SPLICES))]
        content = content[:start] + splice + content[start + rng.choice([0, 1, len(splice), 8, 90]) :]
    return content


def corrupted_inside(path, rng):
    """An archive whose checksums are right, so that the damage reaches the parsers."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = rng.choice(list(members))
    return samples.zipped(members | {name: corrupted(members[name], rng)})


def assert_finite(records):
    for record in records:
        data = record.data
        numbers = [record.plate_radius, record.target_load, record.site.chainage, *record.columns.values()]
        if isinstance(data, Basin):
            numbers += [data.load, data.pressure, *data.deflections, *(data.offsets or ())]
        else:
            numbers += [data.sample_rate, data.start, np.abs(data.samples).max()]
        assert all(isfinite(number) for number in numbers if number is not None)


@pytest.mark.parametrize("name", samples.WRITERS)
def test_a_corrupted_file(read_bytes, tmp_path, name):
    rng = np.random.default_rng(list(name.encode()))
    (tmp_path / "sound").write_bytes(sound(name))
    for trial in range(40):
        inside = sound(name).startswith(b"PK") and trial % 2
        with suppress(FormatError):
            assert_finite(
                read_bytes(
                    corrupted_inside(tmp_path / "sound", rng) if inside else corrupted(sound(name), rng)
                )
            )


@pytest.mark.parametrize(
    "name", [name for name in samples.WRITERS if not name.endswith("csv") and name != "ltpp"]
)
def test_a_cut_never_changes_a_measurement(read_bytes, name):
    whole = read_bytes(sound(name))
    for size in np.random.default_rng(1).integers(len(sound(name)), size=40):
        with suppress(FormatError):
            for record, meant in zip(read_bytes(sound(name)[:size]), whole, strict=False):
                if isinstance(record.data, Basin):
                    assert record.data == meant.data
                else:
                    kept = record.data.samples.shape[1]
                    assert np.array_equal(record.data.samples, meant.data.samples[:, :kept])


@pytest.mark.parametrize("name", ["jils-thy", "rincent", "f25", "pddx", "primax", "tdms", "basins-xlsx"])
def test_a_file_that_stops_inside_its_last_drop_is_called_cut_off(read_bytes, name):
    with pytest.raises(FormatError, match="cut off"):
        read_bytes(sound(name)[:-5])


@pytest.mark.parametrize("name", ["jils-dat", "f25", "r80", "f20", "pddx", "primax", "ltpp"])
def test_one_damaged_drop_does_not_stop_the_survey(read_bytes, name):
    content = sound(name).replace(b"1275", b"12?5").replace(b"50.20", b"5?.20")
    assert [bool(record.faults) for record in read_bytes(content)] == [False, True, False, False]


@pytest.mark.parametrize(
    ("limit", "most", "name"),
    [
        ("FILE_BYTES", 500, "f25"), ("UNZIPPED_BYTES", 2000, "rincent"),
        ("MEMBER_BYTES", 2000, "basins-xlsx"),
        ("CELLS", 100, "history-csv"), ("CELLS", 100, "history-xlsx"), ("CELLS", 100, "tdms"),
        *(("SAMPLES", 50, name) for name in ("history-csv", "history-xlsx", "jils-thy", "rincent", "tdms")),
        *(("CHANNELS", 5, name) for name in ("history-csv", "jils-thy", "rincent", "tdms", "f25")),
    ],
)  # fmt: skip
def test_limits(read_bytes, monkeypatch, limit, most, name):
    monkeypatch.setattr(limits, limit, most)
    with pytest.raises(FormatError, match="limit"):
        read_bytes(sound(name))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (bytes(range(256)), "not in a known FWD or seismic format"),
        (b"\0\1\0\0Standard Jet DB" + bytes(99), "Access database that is cut off"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as .xlsx"),
    ],
    ids=["empty", "binary", "access", "xls"],
)
def test_what_cannot_be_read_is_named(read_bytes, content, message):
    with pytest.raises(FormatError, match=message):
        read_bytes(content)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(FormatError, match=r"absent\.csv: cannot be read"):
        read(tmp_path / "absent.csv")
    with pytest.raises(FormatError, match="is a folder"):
        read(tmp_path)


@pytest.mark.parametrize("kind", ["plate", "big-endian plate", "spelt", "exported"])
def test_any_damage_to_plates_and_spreadsheets_gives_records_or_a_refusal(read_bytes, tmp_path, kind):
    rng, path = np.random.default_rng(list(kind.encode())), tmp_path / "sound.csv"
    if kind == "exported":
        export(stored(tmp_path / "s.db", road()[:3]), path)
    outcomes = set()
    for _ in range(80):
        if kind != "exported":
            path.write_bytes(spelt(rng) if kind == "spelt" else plate("<" if kind == "plate" else ">"))
        content = path.read_bytes()
        try:
            records = read_bytes(
                corrupted_inside(path, rng) if content[:2] == b"PK" else corrupted(content, rng)
            )
            outcomes.add(type(records[0]))
        except FormatError as error:
            outcomes.add(type(error))
    assert outcomes <= {Record, FormatError}
    assert Record in outcomes


@pytest.mark.parametrize("name", [name for name in samples.WRITERS if sound(name).endswith(b"\r\n")])
def test_a_whole_file_without_its_last_line_end_is_not_cut_off(read_bytes, name):
    assert len(read_bytes(sound(name).rstrip(b"\r\n"))) == len(read_bytes(sound(name)))


def test_a_last_number_without_its_trailing_zero_is_not_a_cut(read_bytes):
    head, _, _ = samples.pddx().partition(b"[Test Location")
    rows = [
        "40.1,1020.5,810.2,640.1,450.3,330.4,180.2,110",
        "40.2,1020.5,810.2,640.1,450.3,330.4,180.2,110.5",
    ]
    drops = [f"DropData_{number} = {row}" for number, row in enumerate([*rows, rows[0]], 1)]
    assert len(read_bytes(head + "\r\n".join(["[Test Location 1]", *drops]).encode())) == 3
