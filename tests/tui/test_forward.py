"""`forward` and `init`, as a user types them."""

import json

import numpy as np
import pytest

from fieldinv import Plan, load_plan, predict
from tests.known_cases import load_case
from tests.roads import LAYERS


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def model(cases):
    """The arguments that give a case's true pavement."""
    truth = load_case("fwd-deep")[2]
    return [
        "--plan",
        cases / "fwd-deep/plan.toml",
        *(f"--set={name}={value} Pa" for name, value in truth.items()),
    ]


def test_a_measured_load_gives_the_measured_histories(run, cases, model):
    found = json.loads(run("forward", *model, "--load-from", cases / "fwd-deep/record.csv", "--json").stdout)
    microns = np.loadtxt(cases / "fwd-deep/record.csv", delimiter=",", skiprows=1)[:, 2:].T
    assert np.array(found["histories"]) * 1e6 == pytest.approx(microns, abs=0.002 * microns.max())


@pytest.mark.parametrize(
    "options", [["--static"], ["--motion", "velocity"], ["--units", "us", "--pulse", "22 ms"]]
)
def test_what_it_saves_can_be_inverted(run, model, options):
    assert "Peak" in run("forward", *model, *options, "-o", "out.csv").stdout
    method = ["--method", "static"] if "--static" in options else []
    found = json.loads(run("invert", "out.csv", *model[:2], *method, "--json").stdout)["parameters"]
    for name, value in load_case("fwd-deep")[2].items():
        assert found[name]["value"] == pytest.approx(value, rel=0.01)


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ("--set=base.modulos=1 MPa", "did you mean"),
        ("--set=base.modulus=5", "unit"),
        ("--load=40", "unit of force"),
        ("--length=1 ms", "--length"),
    ],
)
def test_a_mistake_is_named(run, model, extra, cause):
    outcome = run("forward", *model, extra)
    assert outcome.exit_code
    assert cause in outcome.stderr


def test_a_laws_constant_reaches_the_prediction(run, tmp_path):
    geometry = {"plate_radius": "150 mm", "offsets": ["0 mm", "300 mm", "900 mm"]}
    plan = Plan(layer=LAYERS[1:], geometry=geometry)
    (tmp_path / "plan.toml").write_text(plan.as_toml(), "utf-8")
    values = {"base.modulus": "250 MPa", "subgrade.modulus": "80 MPa", "base.k2": "0.6"}
    settings = [f"--set={name}={value}" for name, value in values.items()]
    linear, stressed = (
        json.loads(run("forward", "--plan", "plan.toml", "--static", "--json", *each).stdout)["peaks"]
        for each in (settings[:2], settings)
    )
    assert stressed == pytest.approx(predict(plan, "40 kN", values=values).data.deflections)
    assert stressed != pytest.approx(linear, rel=0.01)


def test_every_unknown_needs_a_value(run, model):
    assert "subgrade.modulus" in run("forward", *model[:-1]).stderr


@pytest.mark.parametrize("test", ["fwd", "walkaway", "spa", "harmonic", "settlement"])
def test_init_writes_a_plan_that_loads(run, test):
    run("init", "--plan", test)
    assert load_plan("plan.toml").test == test


def test_init_never_overwrites(run, tmp_path):
    (tmp_path / "rig.toml").write_text("mine", "utf-8")
    assert "exists already" in run("init", "--rig", "spa-ni").stderr
    assert [path.read_text("utf-8") for path in tmp_path.iterdir()] == ["mine"]


def test_no_output_replaces_a_survey(run, model, cases):
    run("import", cases / "fwd-deep/record.csv", "--db", "survey.db")
    assert "is a survey file" in run("forward", *model, "-o", "survey.db").stderr
    assert len(run("list", "--db", "survey.db", "--json").stdout.splitlines()) == 1


@pytest.mark.parametrize("name", ["fwd", "walkaway", "spa", "harmonic", "settlement"])
def test_each_example_runs_by_the_command_that_init_prints(run, name):
    command = run("init", "--example", name).stdout.splitlines()[-1].split()[1:]
    found = json.loads(run(*command, "--json").stdout)
    assert found["test"] == name
    assert found["misfit"] < 0.2
