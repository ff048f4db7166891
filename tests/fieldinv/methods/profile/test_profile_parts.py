from dataclasses import replace

import numpy as np
import pytest

from fieldinv._base.errors import AnalysisError, FormatError, PlanError
from fieldinv.analysis import pipeline
from fieldinv.forward.thin_layers.sizing import complex_length_mesh
from fieldinv.io import readers
from fieldinv.methods.profile.algorithm_one import misfit_and_gradient
from fieldinv.methods.profile.drops import pose_drop
from fieldinv.methods.profile.ground import Profile, plan_ground
from fieldinv.methods.profile.inversion import pose_readings
from fieldinv.methods.profile.model import ForwardModel
from fieldinv.methods.profile.readings import frequency_response
from fieldinv.model.plan import Plan, load_plan
from fieldinv.model.record import Readings, Record
from fieldinv.signals.drop import condition
from tests.profiles import case_site, computed_site, harmonic_record

LAYERS = [
    {"name": "asphalt", "material": "asphalt", "thickness": "150 mm"},
    {"name": "soil", "modulus": "80 MPa", "poisson": 0.45, "density": "1700 kg/m3", "thickness": "2.85 m"},
]


@pytest.fixture(scope="module")
def response():
    site = computed_site([1.0, 2.0], [150e6, 90e6], [10, 45], [0, 0.4])
    return frequency_response(site.record, site.plan)


def ground_of(response, layers=LAYERS, **profile):
    return plan_ground(Plan.from_dict({"test": "harmonic", "layer": layers, "profile": profile}), response)


def differences(function, profile, name, step=1e-4):
    values = getattr(profile, name)
    ends = [
        [
            function(replace(profile, **{name: values + sign * change}))
            for change in step * np.eye(len(values))
        ]
        for sign in (1, -1)
    ]
    return np.subtract(*ends).T / (2 * step)


@pytest.mark.parametrize("bottom", ["rock", "half-space"])
@pytest.mark.parametrize(
    ("name", "derivative"),
    [("log_moduli", "by_log_modulus"), ("interfaces", "by_interface"), ("losses", "by_loss")],
)
def test_the_jacobian_matches_finite_differences(response, bottom, name, derivative):
    model = ForwardModel(ground_of(response, bottom=bottom))
    profile = Profile(np.array([0.1, 0.9]), np.log([2e9, 2e8, 5e7]), np.array([0.3]))
    expected = differences(
        lambda trial: np.log(model.predict(trial, response, 1e-8).compliance), profile, name
    )
    assert getattr(model.predict(profile, response, 1e-8), derivative) == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("bottom", ["rock", "half-space"])
@pytest.mark.parametrize("damping", [0, 1e-5, 0.001, 0.05])
def test_the_quick_model_agrees_with_thin_layers_however_light_the_damping(response, bottom, damping):
    model = ForwardModel(ground_of(response, [], depth="2 m", bottom=bottom, damping=damping))
    profile = Profile(np.array([0.2, 0.9]), np.log([1e9, 4e7, 1e8]))
    # The first resonance over rock is near 20 Hz.
    sweep = replace(response, omegas=2 * np.pi * np.arange(4, 90, 7) + 0j, compliance=np.ones((13, 2)))
    quick, modal = (model.predict(profile, sweep, 1e-8, mesher) for mesher in (None, complex_length_mesh))
    assert quick.compliance == pytest.approx(modal.compliance, rel=5e-5, abs=0)
    assert quick.by_log_modulus == pytest.approx(modal.by_log_modulus, rel=0.01, abs=0.005)
    assert quick.by_interface == pytest.approx(modal.by_interface, rel=0.01, abs=0.005)


def test_the_adjoint_gradient_matches_finite_differences(response):
    model, profile = (
        ForwardModel(ground_of(response, damping=0.01)),
        Profile(np.array([0.7, 2.0]), np.log([1e8, 2e8, 3e8])),
    )
    expected = differences(
        lambda trial: misfit_and_gradient(model, trial, response)[0], profile, "log_moduli"
    )
    assert misfit_and_gradient(model, profile, response)[1] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("layers", "stated", "depth", "half_space"),
    [
        (LAYERS, {}, 3.0, False),
        (LAYERS, {"depth": "1 m"}, 1.0, True),
        (LAYERS, {"bottom": "Half Space"}, 5.0, True),
        ([LAYERS[0], LAYERS[1] | {"thickness": ["1 m", "9 m"]}], {}, 5.0, True),
        ([], {"depth": "2 m", "bottom": "rock"}, 2.0, False),
    ],
)
def test_the_extent_comes_from_the_profile_table_and_then_the_layers(
    response, layers, stated, depth, half_space
):
    ground = ground_of(response, layers, **stated)
    assert (ground.depth, ground.half_space) == (pytest.approx(depth), half_space)


def posed_drop(cases, columns, **changes):
    plan = load_plan(cases / "fwd-deep" / "plan.toml")
    (record,) = readers.read(cases / "fwd-deep" / "record.csv", plan)
    record, plan = replace(record, columns=columns), plan.revised(accept=None, **changes)
    return pose_drop(condition(record, plan), record, plan)


def posed_readings(cases, columns, **changes):
    site = case_site(cases / "profile-b")
    return pose_readings(replace(site.record, columns=columns), site.plan.revised(profile=None, **changes))


@pytest.mark.parametrize("posed", [posed_drop, posed_readings])
@pytest.mark.parametrize(
    ("layer", "key", "heading", "number"),
    [
        (0, "thickness", "core [mm]", 150),
        (1, "thickness", "rock [m]", 2.85),
        (1, "modulus", "soil [MPa]", 80),
        (1, "density", "soil [kg/m3]", 1700),
        (1, "poisson", "ratio", 0.45),
    ],
)
def test_a_layer_value_from_a_column_is_as_good_as_one_in_the_plan(cases, posed, layer, key, heading, number):
    layers = [dict(table) for table in LAYERS]
    layers[layer][key] = {"column": heading}
    found, typed = posed(cases, {heading: number}, layer=layers).ground, posed(cases, {}, layer=LAYERS).ground
    assert (found.depth, found.half_space) == (pytest.approx(3.0), False)
    assert found.materials == pytest.approx(typed.materials)
    with pytest.raises(AnalysisError, match="this record has no number"):
        posed(cases, {}, layer=layers)


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"profile": {"bottom": "rock"}}, "profile.depth"), ({"window": {"band": ["1 Hz", "2 Hz"]}}, "narrow")],
)
def test_posing_a_drop_finds_the_mistakes_in_its_plan(cases, changes, message):
    with pytest.raises(PlanError, match=message):
        posed_drop(cases, {}, **changes)


@pytest.mark.parametrize(
    ("spoil", "check"),
    [
        (np.conj, "sign"),
        (np.negative, "sign"),
        (lambda values: 1e9 * values, "scale"),
        (np.zeros_like, "coverage"),
    ],
)
@pytest.mark.parametrize("case", ["profile-a", "profile-f"])
def test_readings_in_another_convention_fail_a_check(cases, case, spoil, check):
    site = case_site(cases / case)
    sound = frequency_response(site.record, site.plan)
    spoilt = harmonic_record(sound.frequencies, sound.offsets, spoil(sound.compliance))
    assert not pipeline.check(site.record, site.plan).failed
    result = pipeline.invert(spoilt, site.plan)
    assert [found.name for found in result.checks if found.status == "fail"] == [check]
    assert (result.verdict, result.profile) == ("retest", ())


def test_rows_may_be_shuffled_repeated_or_missing():
    columns = {
        "frequency": [20, 10, 10, 10, 90],
        "offset": [1, 0, 1, 0, 0],
        "real": [5, 1, 2, 3, 9],
        "imag": [0] * 5,
    }
    plan = Plan.from_dict({"test": "harmonic", "window": {"band": ["5 Hz", "50 Hz"]}})
    found = frequency_response(Record(Readings(columns), test="harmonic"), plan)
    assert found.compliance.tolist() == [[2, 2], [0, 5]]
    assert found.readings.tolist() == [2, 2, 5]


@pytest.mark.parametrize(
    "text",
    [
        "frequency [Hz],offset [m],real [m/N],imag [m/N]\n10,0.3,0,-2e-9\n",
        "Offset (mm);Freq (kHz);Amplitude (um/kN);Phase (deg)\n300;0,01;2;-90\n",
    ],
)
def test_the_reader_gives_si_readings(tmp_path, text):
    (tmp_path / "sweep.csv").write_text(text, encoding="utf-8")
    (record,) = readers.read(tmp_path / "sweep.csv")
    assert record.test == "harmonic"
    assert {name: values[0] for name, values in record.data.columns.items()} == pytest.approx(
        {"frequency": 10, "offset": 0.3, "real": 0, "imag": -2e-9}, abs=1e-15
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frequency [Hz],real [m/N],imag [m/N]\n10,1e-9,0\n", "offset"),
        ("frequency [Hz],offset [m],real,imag\n10,0,1e-9,0\n", "unit"),
        ("frequency [Hz],offset [m],real [m/N],imag [m/N]\n-10,0,1e-9,0\n", "line 2.*below zero"),
    ],
)
def test_the_reader_says_what_is_wrong(tmp_path, text, message):
    (tmp_path / "sweep.csv").write_text(text, encoding="utf-8")
    with pytest.raises(FormatError, match=message):
        readers.read(tmp_path / "sweep.csv")
