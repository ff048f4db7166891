"""Light weight deflectometers and other one-sensor plates."""

import json
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

from fieldinv import check, invert, load_plan, predict, read
from tests.fieldinv.io.readers import fwd_samples as samples
from tests.fieldinv.io.readers.plate_samples import plate

TABLES = Path(__file__).parents[3] / "inputs" / "tables"
EXAMPLE = files("fieldinv") / "examples" / "lwd"


@pytest.mark.parametrize(
    ("name", "drops", "kilonewtons", "microns", "evd"),
    [
        ("maxidyn_demo.prjz", 36, 62.32, 1041.4, 93.5),
        ("minidyn.dynz", 69, 8.091, 625.3, 48.2),
        ("minidyn_demo.prjz", 36, 6.41, 1328.1, 14.1),
    ],
)
def test_real_files_give_the_devices_own_modulus(reference, name, drops, kilonewtons, microns, evd):
    records = read(reference / "data/rincent" / name)
    result = check(records[0])
    assert (len(records), result.failed, records[0].role) == (drops, False, "seating")
    assert (result.load / 1e3, 1e6 * result.deflections[0]) == pytest.approx((kilonewtons, microns), rel=1e-4)
    assert result.quantities["evd"].value / 1e6 == pytest.approx(evd, abs=0.05)
    assert records[0].data.samples[0].max() == pytest.approx(result.load, rel=0.02)
    # This one converts its modulus to that of a heavier plate.
    assert ("the device itself gave 22.8 MPa" in " ".join(result.notes)) == (name == "minidyn_demo.prjz")


def test_a_plate_may_bounce_but_not_run_away(reference):
    records = read(reference / "data/rincent/maxidyn_demo.prjz")
    refused_by_the_device = ["device's modulus [MPa]" not in record.columns for record in records]
    assert [check(record).failed for record in records] == refused_by_the_device
    assert refused_by_the_device[2]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("with_rate", [False, True])
def test_histories_in_either_byte_order_with_or_without_their_rate(read_bytes, order, with_rate):
    records = read_bytes(plate(order, with_rate))
    assert [record.role for record in records] == ["seating", "test"]
    traces = records[1].data
    assert traces.sample_rate == (4000 if with_rate else samples.RATE)
    assert traces.samples == pytest.approx(samples.history(0, 1).T[1:3] * [[1e3], [1e-6]], rel=1e-6)


def test_a_whole_file_with_the_rate_in_its_header():
    records = read(TABLES / "plate-rate-in-header.prjz")
    result = check(records[0])
    assert (len(records), records[0].plate_radius, result.load) == (4, 0.3, 60e3)
    assert result.quantities["evd"].value == pytest.approx(62.5e6)


@pytest.mark.parametrize("table", ["geometry", "indices"])
def test_a_rigid_plate_is_fitted_as_one(table):
    plan = load_plan(TABLES / "stiff-plate.toml").revised(**{table: {"plate": "rigid"}})
    result = invert(
        read(TABLES / "stiff-plate.csv"), plan.revised(indices={"poisson": 0.25}), method="static"
    )
    assert result.quantities["evd"].value == pytest.approx(62.5e6)
    assert result.parameters["ground.modulus"].value == pytest.approx(62.5e6, rel=0.03)


def test_a_rigid_plate_is_predicted_as_one():
    plan = load_plan(TABLES / "stiff-plate.toml").revised(geometry={"plate": "rigid"})
    predicted = predict(plan, 60e3, values={"ground.modulus": "62.5 MPa"})
    assert predicted.data.deflections[0] == pytest.approx(1500e-6, rel=0.005)


def test_the_example_judges_three_drops_after_three_seating_drops(run, tmp_path):
    run("init", "--example", "lwd", tmp_path / "x")
    words = [tmp_path / "x/record.csv", "--plan", tmp_path / "x/plan.toml", "--db", tmp_path / "s.db"]
    results = [json.loads(line) for line in run("invert", *words, "--json").stdout.splitlines()]
    assert [each["verdict"] for each in results] == [*[None] * 3, *["go"] * 3, *[None] * 3, *["no-go"] * 3]
    assert results[4]["quantities"]["evd"]["value"] == pytest.approx(22.5e6 / 0.45, rel=1e-3)


def test_drops_side_by_side(tmp_path):
    (tmp_path / "a.csv").write_text("Messpunkt;s4 [mm];s5 [mm];s6 [mm]\n1;0,46;0,45;0,44\n", encoding="utf-8")
    records = read(tmp_path / "a.csv", load_plan(EXAMPLE / "plan.toml"))
    assert [(each.station, each.drop, each.role) for each in records] == [("1", n, "test") for n in (1, 2, 3)]
    assert np.ravel([each.data.deflections for each in records]) == pytest.approx([46e-5, 45e-5, 44e-5])
