import json

import pytest

from tests.pinned import FILE, PINS, answer

KEPT = json.loads(FILE.read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", PINS)
def test_a_seeded_answer_has_not_moved(name, request):
    pin, kept = PINS[name], KEPT[name]
    found = answer(pin, request.getfixturevalue("reference") if isinstance(pin.folder, str) else None)

    assert found["verdict"] == kept["verdict"]
    assert found["misfit"] == pytest.approx(kept["misfit"], rel=0.01, abs=1e-4)
    assert found["estimates"].keys() == kept["estimates"].keys()
    for quantity, (value, low, high) in kept["estimates"].items():
        # Another processor rounds differently, which picks other draws from the same posterior.
        allowed = pin.scatter * (high - low) + 1e-5 * abs(value)
        assert found["estimates"][quantity] == pytest.approx([value, low, high], abs=allowed), quantity
