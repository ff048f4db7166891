"""Stress-dependent layers, as the crew meets them."""

import pytest

from fieldinv import Plan
from fieldinv_tui.app import plan_editing
from tests.roads import drop, stored
from tests.trailers import linear_plan
from tests.tui.app.crew import at_work

THIN = [
    {"name": "asphalt", "material": "asphalt", "thickness": "60 mm"},
    {"name": "base", "material": "granular", "thickness": "260 mm"},
    {"name": "subgrade", "material": "subgrade"},
]
# From the finite elements of cases/structures/thin-1.
BASIN = drop(
    (967.2, 718.1, 559.0, 393.7, 295.7, 190.4, 142.1, 115.7), (0, 0.2, 0.3, 0.45, 0.6, 0.9, 1.2, 1.5), 39.3e3
)


async def test_a_basin_shows_its_stiffness_and_what_the_convention_would_decide(tmp_path):
    plan = Plan(layer=THIN, accept=[{"quantity": "subgrade.modulus", "min": "52 MPa"}])
    async with at_work(db=stored(tmp_path / "s.db", [BASIN], plan)) as crew:
        await crew.press("enter")
        for shown in ("UNSURE", "would pass", '"subgrade.static_modulus"', "Stiffer than its layer, %"):
            await crew.sees(shown)
        assert "k2" not in crew.text
        assert "e+0" not in crew.text
        await crew.press("4", *["down"] * 3)
        while "Base k2" not in (text := crew.text):
            await crew.press("down")
            assert crew.text != text


@pytest.mark.parametrize(("typed", "kept"), [("no", False), ("yes", True), ("", None)])
def test_the_layers_form_keeps_and_changes_stress_dependence(typed, kept):
    part = plan_editing.layer(linear_plan(), 1, False, "metric")
    values = {field.name: field.value for field in part.fields}
    assert values["stress_dependent"] == "no"
    edited = part.apply(values | {"thickness": "250", "stress_dependent": typed})
    assert [layer.stress_dependent for layer in Plan.from_toml(edited.as_toml()).layers] == [
        *(False, kept, False)
    ]
