import pytest

from fieldinv_tui.app import typed


@pytest.mark.parametrize(
    ("text", "system", "metres"),
    [
        ("12+50", "us", 381.0),
        ("1+250.5", "metric", 1250.5),
        ("12+50 ft", "metric", 381),
        ("K1+250", "us", 1250),
    ],
)
def test_a_chainage_with_a_plus_is_taken_by_forms_and_plans_alike(text, system, metres):
    assert typed.quantity(text, "distance", system) == pytest.approx(metres)
    assert typed.quantity(typed.for_plan(text, "distance", system), "distance", "metric") == pytest.approx(
        metres
    )
