import pickle

import pytest
from pydantic import ValidationError

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.inference.priors import Prior
from fieldinv.model.plan import Plan, load_plan
from fieldinv.model.structure import Structure

TEXT = """
[geometry]
plate_radius = "150 mm"
offsets = ["0 mm", "300 mm"]

[[layer]]
name = "enrobé"
material = "asphalt"
thickness = "150 mm"

[[layer]]
name = "subgrade"
modulus = ["20 MPa", "400 MPa"]
poisson = 0.4

[[accept]]
quantity = "subgrade.modulus"
min = "60 MPa"
"""


def unknowns(old="", new="", **arguments):
    structure = Structure(Plan.from_toml(TEXT.replace(old, new)), **arguments)
    return dict(zip(structure.names, structure.priors.each, strict=True))


def test_every_shared_plan_loads_and_survives_being_saved(reference):
    paths = [*reference.glob("cases/*/*.toml"), *reference.glob("data/*/*.toml")]
    assert len(paths) > 20
    for path in paths:
        plan = load_plan(path)
        assert Plan.from_toml(plan.as_toml()).layers == pickle.loads(pickle.dumps(plan)).layers == plan.layers


def test_a_preset_fills_in_the_rest():
    found = unknowns()
    assert list(found) == ["enrobé.modulus", "enrobé.thickness", "enrobé.exponent", "subgrade.modulus"]
    assert found["enrobé.thickness"].deviation == pytest.approx(0.0075)
    assert found["subgrade.modulus"] == Prior(20e6, 400e6, "log-uniform")


def test_what_a_layer_states_overrides_its_preset():
    found = unknowns(
        'thickness = "150 mm"',
        'thickness = "150 mm"\nthickness_tolerance = "0 mm"\ndamping = 0.05\nvs = "900 m/s"',
    )
    assert list(found) == ["subgrade.modulus"]


def test_priors_can_be_named():
    pair = '["20 MPa", "400 MPa"]'
    assert unknowns(pair, f'{{ range = {pair}, prior = "uniform" }}')["subgrade.modulus"].shape == "uniform"
    assert unknowns(pair, '{ mean = "90 MPa", sd = "10 MPa" }')["subgrade.modulus"] == Prior.gaussian(
        90e6, 10e6
    )


def test_a_thickness_can_come_from_a_column():
    change = 'thickness = "150 mm"', 'thickness = { column = "h1_in" }'
    assert unknowns(*change, columns={"H1 [in]": 4.0})["enrobé.thickness"].mean == pytest.approx(0.1016)
    with pytest.raises(AnalysisError, match=r"h1_in.*it has h2"):
        unknowns(*change, columns={"h2": 4.0})
    with pytest.raises(AnalysisError, match="at least"):
        unknowns(*change, columns={"h1_in": 0.0})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("poisson", "poison", r"layer 2 \(subgrade\): unknown key 'poison'; did you mean 'poisson'"),
        ("[geometry]", "[geometri]", "did you mean 'geometry'"),
        ("0.4", "0.6", r"layer 2 \(subgrade\).poisson: expected at most 0.500"),
        ("0.4", "nan", "poisson: expected a number"),
        ("0.4", "0,4", "not valid TOML.*line 14"),
        ('thickness = "150 mm"', "thickness = 150", "thickness: expected a number and a unit of length"),
        ('thickness = "150 mm"', "", "only the last layer may be a half-space"),
        (
            '"20 MPa", "400 MPa"',
            '"400 MPa", "20 MPa"',
            "modulus: expected a range whose first value is below",
        ),
        ('"20 MPa", "400 MPa"', '"20 MPa"', "a range of two"),
        ("poisson = 0.4", 'vs = "100 m/s"', "got modulus and vs"),
        ('"asphalt"', '"tarmac"', "material: expected 'asphalt'"),
        ('"enrobé"', '"Subgrade"', "a name that no other layer has"),
        ('"subgrade.modulus"', '"subgrad.modulus"', "accept 1: unknown quantity.*enrobé, subgrade"),
        ('"60 MPa"', '"60 mm"', "accept 1: expected a unit of pressure"),
        ('min = "60 MPa"', "", "expected min, max or both"),
        ('"300 mm"]', '"300"]', "geometry.offsets: expected a number and a unit"),
        ("[[accept]]", "[accept]", r"accept: expected.*doubled brackets"),
        ("[geometry]", '[window]\nband = ["9 Hz", "5 Hz"]\n[geometry]', "window.band: expected the first"),
    ],
)
def test_a_mistake_gets_one_message_with_its_place(tmp_path, old, new, message):
    path = tmp_path / "mine.toml"
    path.write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(PlanError, match=rf"mine\.toml: .*{message}"):
        load_plan(path)


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r").encode("cp1252"),
        TEXT.replace("é", "e\N{COMBINING ACUTE ACCENT}").encode(),
        TEXT.replace('"60 MPa"', "\u201c60\u00a0MPA\u201d").replace("poisson", "Poisson").encode(),
    ],
    ids=range(6),
)
def test_a_plan_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "plan.toml").write_bytes(content)
    plan, clean = load_plan(tmp_path / "plan.toml"), Plan.from_toml(TEXT)
    assert [layer.properties for layer in plan.layers] == [layer.properties for layer in clean.layers]
    assert (plan.layers[0].name, plan.limits) == ("enrobé", clean.limits)


def test_a_plan_is_revised_but_never_changed():
    plan = Plan.from_toml(TEXT)
    revised = plan.revised(geometry={"exclude": [2]}, accept=None)
    assert (revised.geometry.plate_radius, revised.geometry.exclude, revised.accept) == (0.15, (2,), ())
    assert plan.geometry.exclude == ()
    with pytest.raises(ValidationError):
        plan.test = "spa"


@pytest.mark.parametrize("line", ["daily_traffic = 12.000", 'traffic = "250.000"  # a year'])
def test_traffic_with_a_point_for_thousands_is_not_a_thousand_times_less(tmp_path, line):
    (tmp_path / "plan.toml").write_text(f"[design]\n{line}\n", encoding="utf-8")
    with pytest.raises(PlanError, match="the point may mark thousands"):
        load_plan(tmp_path / "plan.toml")
