"""How records, plans and results show themselves to a script or a notebook."""

import json
import pickle
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import fieldinv
import fieldinv_tui
from fieldinv import Channel, Plan, Readings, Record, Traces
from fieldinv_tui.survey.rigs import default_plan
from tests.roads import HOSTILE, LAYERS, drop, road, stored, with_hostile_text

PLAN = Plan(
    layer=[LAYERS[0] | {"name": HOSTILE}, LAYERS[1], LAYERS[2] | {"below": "same"}],
    accept=[{"quantity": "subgrade.modulus", "min": "100 MPa"}],
)
CHANNELS = Channel(HOSTILE, "force", scale=1e3), Channel("time", "deflection", offset=0.3)
TRACES = Record(Traces([[0, 40], [0, 2e-4]], 1e3, CHANNELS, start=-1e-3))


@pytest.fixture(scope="module")
def result():
    return fieldinv.invert(with_hostile_text(drop()), PLAN, method="static")


def test_each_has_a_short_repr_and_a_table_in_which_text_stays_text(result):
    readings = Record(Readings({HOSTILE: [1, 2]}), "settlement")
    for each in (result, PLAN, with_hostile_text(drop()), TRACES, readings):
        assert len(repr(each)) < 330
        table = ElementTree.fromstring(each._repr_html_())
        assert table.find(".//script") is None
        assert table.findall(".//td")
        assert HOSTILE in "".join(table.itertext())
        json.dumps(each.rows())
    assert "GO; " in repr(result)
    assert "subgrade.modulus 179 MPa" in repr(result)
    assert "26.0 ksi" in repr(replace(result, plan=PLAN.revised(units="us").as_toml()))


def test_rows_are_flat_and_in_si(result):
    subgrade = next(row for row in result.rows() if row["quantity"] == "subgrade.modulus")
    assert (subgrade["value"], subgrade["unit"]) == (pytest.approx(179e6, rel=0.01), "Pa")
    base = {row["property"]: row for row in PLAN.rows() if row["layer"] == "base"}
    assert (base["thickness"]["value"], base["modulus"]["value"], base["modulus"]["low"]) == (
        0.26,
        None,
        25e6,
    )
    assert drop().rows()[2].items() >= {"sensor": 3, "offset": 0.3}.items()
    assert TRACES.rows()[1] == {"station": "1", "drop": 1, "time": 0.0, HOSTILE: 40e3, "time (2)": 2e-4}


def test_a_surveys_rows_are_those_of_its_export(tmp_path):
    rows = fieldinv.rows(stored(tmp_path / "s.db", road([1, 2], drops=1)))
    assert [(row["verdict"], row["d0.normalised [µm]"]) for row in rows] == [("go", 231), ("no-go", 462)]


def test_a_figure_can_be_changed_and_shows_in_a_notebook():
    figure = fieldinv.figure(drop(), "us")
    (basin,) = (axes for axes in figure.axes if axes.get_label() == "basin")
    assert basin.lines[0].get_ydata()[0] == pytest.approx(285.66 / 25.4)
    assert basin.get_title() == "Basin"
    basin.set_title("Mine")
    assert pickle.loads(pickle.dumps(figure))._repr_png_().startswith(b"\x89PNG")


def test_a_script_runs_a_survey_on_a_rig(tmp_path):
    plan, seen = default_plan("fwd").revised(method="static", sequence={"seating": 0, "repeats": 1}), []
    stations = fieldinv_tui.acquire("sim:fwd-ni", tmp_path / "s.db", plan, stations=2, on_station=seen.append)
    assert stations == seen
    assert [(each.name, each.chainage, each.verdict) for each in stations] == [
        ("1", 0, "go"),
        ("2", 25, "go"),
    ]
    assert 60e6 < stations[0].estimates["subgrade.modulus"].value < 200e6
