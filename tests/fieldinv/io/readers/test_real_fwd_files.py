"""The public files, against what their sources say of them."""

import numpy as np
import pytest

from fieldinv._base.errors import FormatError
from fieldinv.io.readers import read
from fieldinv.model.plan import Plan, load_plan
from fieldinv.model.record import Traces

MIL = 25.4e-6


def peaks(record):
    return (record.data.samples * [[channel.scale] for channel in record.data.channels]).max(axis=1)


def test_the_viscowave_drop(reference):
    folder = reference / "data" / "viscowave"
    (record,) = read(folder / "Sample_1.csv", load_plan(folder / "plan.toml"))
    assert peaks(record)[0] == pytest.approx(8961 * 4.44822, rel=1e-4)
    assert peaks(record)[[1, -1]] / MIL == pytest.approx([8.12, 2.53], abs=0.01)


@pytest.mark.parametrize(
    ("name", "count"), [("alva_dtu_basin", 1), ("ctmetwg_set1", 63), ("four_layer_a", 1479)]
)
def test_the_basin_tables(reference, name, count):
    records = read(reference / "data" / "basins" / f"{name}.csv")
    assert len(records) == count
    assert all(record.data.pressure and not record.faults for record in records)


def test_jils_histories_peak_where_the_dat_file_says(reference, read_bytes):
    folder = reference / "data" / "jils"
    histories, basins = (
        read(folder / "JILS_Sample.DAT"),
        read_bytes((folder / "JILS_Sample.DAT").read_bytes()),
    )
    assert len(histories) == len(basins) == 30
    for history, basin in zip(histories[9:], basins[9:], strict=True):
        assert history.data.sample_rate == pytest.approx(1e3 / 0.170667, rel=1e-5)
        assert peaks(history)[0] == pytest.approx(basin.data.load, rel=2e-3)
        assert peaks(history)[1:] == pytest.approx(basin.data.deflections, abs=0.011 * MIL)
        assert (history.site, history.data.stated) == (basin.site, basin.data)


@pytest.mark.parametrize(("name", "drops", "histories"), [("chelles", 78, 39), ("emerainville", 15, 15)])
def test_rincent_histories_belong_to_their_drops(reference, name, drops, histories):
    records = read(reference / "data" / "rincent" / f"heavydyn_{name}_raw.prjz")
    traced = [record for record in records if isinstance(record.data, Traces)]
    assert (len(records), len(traced)) == (drops, histories)
    for record in traced:
        assert peaks(record)[0] == pytest.approx(record.data.stated.load, rel=1e-5)
        assert (record.plate_radius, record.data.channels[3].offset) == (0.15, 0)


def test_three_exports_of_one_survey_agree(reference):
    folder, plan = reference / "data" / "rincent", Plan.from_dict({"file": {"load_unit": "kPa"}})
    exports = [read(folder / name, plan) for name in ("PV01.F25", "PV01.pdx", "PV01-sweco.fwd")]
    assert len({record.station for record in exports[0]}) == 52
    for f25, pddx, primax in zip(*exports, strict=True):
        assert f25.data.pressure == pytest.approx(pddx.data.pressure, abs=510)
        assert primax.data.load == pytest.approx(pddx.data.pressure * np.pi * 0.15**2, abs=55)
        for other in (pddx, primax):
            assert other.data.deflections == pytest.approx(f25.data.deflections, abs=0.11e-6, rel=5e-4)
            assert other.data.offsets == f25.data.offsets
            assert other.site.chainage == pytest.approx(f25.site.chainage, abs=0.51)
            assert other.site.latitude == pytest.approx(f25.site.latitude, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("PV01.pdx", 'load_unit = "kPa".*offsets.*plate_radius'),
        ("PV01-dynatest.fwd", "malformed Dynatest R80"),
    ],
)
def test_the_defective_exports_are_refused_for_their_defects(reference, name, message):
    with pytest.raises(FormatError, match=message):
        read(reference / "data" / "rincent" / name)
