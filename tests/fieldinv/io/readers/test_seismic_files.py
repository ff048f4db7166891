import struct
from datetime import datetime

import numpy as np
import pytest

from fieldinv._base.errors import FormatError
from fieldinv.analysis.pipeline import check
from fieldinv.io.readers import read
from fieldinv.model.plan import Plan
from tests.hammer_records import HAMMER_INPUTS

SAMPLES = np.round(100 * np.sin(np.arange(120.0)).reshape(3, 40))


def strings(order, **keys):
    texts = [f"{key} {value}\0".encode() for key, value in keys.items()]
    block = b"".join(struct.pack(f"{order}H", len(text) + 2) + text for text in texts) + b"\0\0"
    return block + b"\0" * (-len(block) % 4)


def seg2(order="<", code=4, source="-2", receivers=("0", "1", "3"), delay=0, **common):
    head = strings(order, **common)
    traces = []
    for row, place in zip(SAMPLES, receivers, strict=True):
        text = strings(
            order, SAMPLE_INTERVAL=0.001, SOURCE_LOCATION=source, RECEIVER_LOCATION=place, DELAY=delay
        )
        data = row.astype(order + {1: "i2", 2: "i4", 4: "f4", 5: "f8"}[code]).tobytes()
        block = struct.pack(f"{order}HHIIB", 0x4422, 32 + len(text), len(data), len(row), code)
        traces.append(block.ljust(32, b"\0") + text + data)
    pointers = 44 + len(head) + np.cumsum([0, *map(len, traces[:-1])])
    start = struct.pack(f"{order}4H", 0x3A55, 1, 12, 3).ljust(32, b"\0")
    return start + struct.pack(f"{order}3I", *pointers) + head + b"".join(traces)


def su(
    order="<",
    scalar=-100,
    receivers=(300, 400, 600),
    offsets=(0, 0, 0),
    interval=1000,
    kind="f4",
    rows=SAMPLES,
    shot=1,
):
    content = b""
    for row, receiver, offset in zip(rows, receivers, offsets, strict=True):
        header = bytearray(240)
        struct.pack_into(f"{order}i", header, 8, shot)
        struct.pack_into(f"{order}i", header, 36, offset)
        struct.pack_into(f"{order}h3i", header, 70, scalar, 100 * any(receivers), 0, receiver)
        struct.pack_into(f"{order}2H", header, 114, len(row), interval)
        content += header + row.astype(order + kind).tobytes()
    return content


def segy(order=">", code=5, feet=False, **traces):
    header = bytearray(b"\x40" * 3200 + bytes(400))
    struct.pack_into(f"{order}7H", header, 3212, 3, 0, 1000, 0, 40, 0, code)
    struct.pack_into(f"{order}H", header, 3254, 1 + feet)
    return bytes(header) + su(order, kind={1: "u4", 2: "i4", 3: "i2", 5: "f4"}[code], **traces)


@pytest.fixture
def load(tmp_path):
    def load(content, name="shot.dat", **tables):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(tmp_path / name, Plan.from_dict({"test": "walkaway", **tables}))

    return load


def offsets(record):
    return [channel.offset for channel in record.data.channels]


WHOLE = {
    **{f"SEG-2 {order}{code}": seg2(order, code) for order in "<>" for code in (1, 2, 4, 5)},
    **{f"SU {order}": su(order) for order in "<>"},
    **{f"SEG-Y {order}{code}": segy(order, code) for order in "<>" for code in (2, 3, 5)},
    "three coordinates": seg2(source="5 8 99", receivers=("5 10 98", "5.0, 11.0, 97.0", "5 13 96")),
    "decimal commas": seg2(source="0,5", receivers=("2,5", "3,5", "5,5")),
    "far end": seg2(source="5", receivers=("3", "2", "0")),
    "scalar of zero": su(scalar=0, receivers=(102, 103, 105)),
    "offset field alone": su(receivers=(0, 0, 0), offsets=(2, 3, 5)),
}


@pytest.mark.parametrize("name", WHOLE)
def test_binary_files_give_their_samples_rate_and_offsets(load, name):
    (record,) = load(WHOLE[name])
    assert np.array_equal(record.data.samples, SAMPLES)
    assert (record.test, record.data.sample_rate, offsets(record), record.findings) == (
        "walkaway",
        1000,
        [2, 3, 5],
        (),
    )


def test_ibm_floats(load):
    words = np.tile([0xC276A000, 0x42640000, 0, 0x40800000], (3, 10))
    assert list(load(segy(code=1, rows=words))[0].data.samples[0, :4]) == [-118.625, 100, 0, 0.5]


def test_twenty_bit_samples(load):
    content = bytearray(seg2())
    pointer = struct.unpack_from("<I", content, 32)[0]
    content[pointer + 12] = 3
    first = pointer + struct.unpack_from("<H", content, pointer + 2)[0]
    struct.pack_into("<5H", content, first, 0x3210, 5, 0xFFFA, 7, 0xFFFE)
    assert list(load(bytes(content))[0].data.samples[0, :4]) == [5, -10, 28, -8]


def test_feet_become_metres(load):
    for content in (seg2(UNITS="FEET"), segy(feet=True)):
        assert offsets(load(content)[0]) == pytest.approx([0.6096, 0.9144, 1.524])


def test_delays_and_dates_as_each_maker_writes_them(load):
    assert load(seg2(delay=-0.01))[0].data.start == -0.01
    assert load(seg2(delay=0.01, INSTRUMENT="SUMMIT X One"))[0].data.start == -0.01
    dated = load(seg2(ACQUISITION_DATE="10/17/2021", ACQUISITION_TIME="14:26:29"))[0]
    assert dated.taken_at == datetime(2021, 10, 17, 14, 26, 29)
    assert load(seg2(ACQUISITION_DATE="01/02/2021"))[0].taken_at is None


def test_a_rate_rounded_to_microseconds_is_doubted_until_the_plan_gives_it(load):
    assert "51200 Hz" in str(load(su(interval=20))[0].findings[0])
    (record,) = load(su(interval=20), file={"sample_rate": "51.2 kHz"})
    assert (record.data.sample_rate, record.findings) == (51200, ())


def test_each_shot_of_a_file_is_a_record(load):
    assert [record.drop for record in load(su(shot=1) + su(shot=2))] == [1, 2]


@pytest.mark.parametrize(
    ("name", "content"), [("a.dat", seg2()), ("a.su", su()), ("a.sgy", segy())], ids=["SEG-2", "SU", "SEG-Y"]
)
def test_a_file_cut_anywhere_is_refused_by_name(load, name, content):
    for size in range(5, len(content), 37):
        if name != "a.su" or size % 400:
            with pytest.raises(FormatError, match=name):
                load(content[:size], name)
    with pytest.raises(FormatError, match="cut off in trace 3"):
        load(content[:-10], name)


@pytest.mark.parametrize("content", [seg2(), su(), segy()], ids=["SEG-2", "SU", "SEG-Y"])
def test_damage_is_refused_or_read_but_never_crashes(load, content):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(100):
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[rng.integers(max(len(content) - 1600, 0), len(content), 25)] = rng.integers(0, 256, 25)
        try:
            assert np.isfinite(load(damaged.tobytes())[0].data.samples).all()
        except FormatError:
            refused += 1
    assert refused


def table(headings, *extra):
    rows = [[n / 2, *column, *extra] for n, column in enumerate(SAMPLES.T)]
    return "\n".join([headings, *(",".join(map(str, row)) for row in rows)])


def test_columns_go_by_their_numbers_with_units_and_without_remarks(load):
    (record,) = load(table("time [ms],a3 [g],a1 [m/s2],a2 [m/s2],Remarks", "fine"), "line.csv")
    assert np.array_equal(record.data.samples, SAMPLES[[1, 2, 0]])
    assert [channel.scale for channel in record.data.channels] == [1, 1, 9.80665]
    assert record.data.sample_rate == 2000


def test_an_spa_table_in_counts(load):
    (record,) = load(table("time [ms],load [counts],a1 [counts],g1 [counts]"), "spa.csv", test="spa")
    found = [(channel.measures, channel.calibrated) for channel in record.data.channels]
    assert found == [("force", False), ("acceleration", False), ("velocity", False)]


def test_bare_columns_need_a_rate_and_every_row_whole(load):
    text = "\n".join(" ".join(map(str, column)) for column in SAMPLES.T)
    assert np.array_equal(load(text, file={"sample_rate": "1 kHz"})[0].data.samples, SAMPLES)
    with pytest.raises(FormatError, match="sample_rate"):
        load(text)
    with pytest.raises(FormatError, match=r"shot.dat, line 40"):
        load(text.rsplit(" ", 1)[0], file={"sample_rate": "1 kHz"})


@pytest.mark.parametrize(
    ("name", "shape", "rate", "start", "ends"),
    [
        ("seg2/summit.seg2", (60, 4096), 4000, -0.2, (0, 59)),
        ("seg2/smartseis.seg2", (1, 2048), 8000, -0.01, (4, 4)),
        ("seg2/geometrics.dat", (24, 4000), 4000, 0, (2.5, 117.5)),
        ("su/model_2.su", (24, 1500), 1000, 0, (10, 56)),
    ],
)
def test_real_files(reference, name, shape, rate, start, ends):
    (record,) = read(reference / "data" / name)
    assert (record.data.samples.shape, record.data.sample_rate, record.data.start) == (shape, rate, start)
    assert (offsets(record)[0], offsets(record)[-1]) == ends


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("stale-trace-count.sgy", "headers count 1000 samples"),
        ("subset-of-spread.sgy", "12 whole traces, but its header counts 24"),
        ("offsets-in-mm.sgy", "may be in millimetres"),
    ],
)
def test_a_header_that_cannot_be_right_warns(name, warning):
    (record,) = read(HAMMER_INPUTS / name)
    assert record.data.samples.shape == (12, 300)
    assert [warning in str(doubt) for doubt in record.findings] == [True]


def test_a_stale_length_in_the_files_header_yields_to_the_traces(load):
    content = bytearray(segy())
    struct.pack_into(">H", content, 3220, 500)
    assert np.array_equal(load(bytes(content))[0].data.samples, SAMPLES)


def test_offsets_in_the_plan_settle_those_in_millimetres():
    plan = Plan(test="walkaway", geometry={"offsets": {"first": "5 m", "step": "2 m"}})
    assert read(HAMMER_INPUTS / "offsets-in-mm.sgy", plan)[0].findings == ()


def test_the_delay_takes_its_scalar():
    assert read(HAMMER_INPUTS / "delay-scalar.sgy")[0].data.start == pytest.approx(-0.02)


@pytest.mark.parametrize("plan", [None, Plan(test="walkaway")])
def test_a_tdms_file_is_known_by_its_tag_and_its_trigger_line_is_no_trace(plan):
    (record,) = read(HAMMER_INPUTS / "trigger-line-first.tdms", plan)
    assert (record.test, record.data.samples.shape, record.data.sample_rate) == ("walkaway", (12, 300), 500)


@pytest.mark.parametrize("plan", [None, Plan(test="spa")])
@pytest.mark.parametrize(
    "titles",
    [
        None,
        "SCOPE,1,Waveform\nSegments,1,SegmentSize,3127\nSegment,TrigTime,Since\n#1,1 Feb 25,0\nTime,Ampl\n",
        "Model,X200\nFirmware Version,1.2\n\nHorizontal Units,s\nSample Interval,1.6e-6\nTIME,CH1\n",
        "x-axis,1\nsecond,Volt\n",
    ],
)
def test_an_oscilloscopes_titles_are_passed_over(tmp_path, plan, titles):
    path = HAMMER_INPUTS / "echo-scope-export.txt"
    if titles:
        rows = path.read_text("utf-8").splitlines()[5:]
        (path := tmp_path / "scope.csv").write_text(titles + "\n".join(rows).replace(" ", ","), "utf-8")
    (record,) = read(path, plan)
    assert (record.test, record.data.samples.shape) == ("spa", (1, 3127))
    assert check(record).quantities["ie.frequency"].value == pytest.approx(9600, rel=0.01)


def test_bare_traces_without_a_plan_ask_for_one():
    with pytest.raises(FormatError, match="Seismic traces need a plan with test = "):
        read(HAMMER_INPUTS / "daq-columns.dat")


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (b"000001D SITE   HHZXX\x07\xe9" + bytes(4074), "miniSEED.*obspy.read"),
        (b"MS\x03" + bytes(4000), "miniSEED.*obspy.read"),
        (bytes(304) + struct.pack("<i", 6) + bytes(132) + b"-12345  " * 24 + bytes(4000), "SAC.*obspy.read"),
        (b"MATLAB 5.0 MAT-file, Platform: PCWIN64".ljust(124) + b"\0\1IM" + bytes(4000), "MAT.*writematrix"),
    ],
    ids=["miniSEED 2", "miniSEED 3", "SAC", "MAT"],
)
def test_other_seismic_formats_are_named_with_a_way_to_convert_them(load, content, advice):
    with pytest.raises(FormatError, match=advice):
        load(content)


@pytest.mark.parametrize(
    ("headings", "idle"),
    [("high,a1,a2,low,g1", None), ("high,low,a1,a2,g1", "'high'"), ("a1,a2,high,g1,low", "'low'")],
)
def test_a_hammer_that_no_sensor_follows_is_named(tmp_path, headings, idle):
    rows = np.c_[np.arange(50), np.random.default_rng(0).normal(size=(50, 5))]
    np.savetxt(tmp_path / "spa.csv", rows, delimiter=",", header=f"time [ms],{headings}", comments="")
    (record,) = read(tmp_path / "spa.csv", Plan(test="spa"))
    assert [idle in str(doubt) for doubt in record.findings] == ([True] if idle else [])
