import json

import numpy as np
import pytest

from tests.pinned import FILE, PINS, answer

KEPT = json.loads(FILE.read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", PINS)
def test_a_seeded_answer_has_not_moved(name, request):
    pin, kept = PINS[name], KEPT[name]
    reference = request.getfixturevalue("reference") if isinstance(pin.folder, str) else None
    # In a flat valley one run may stray anywhere, but the median of five does not.
    runs = [answer(pin, reference, seed) for seed in range(1, 6 if pin.is_loose else 2)]

    assert runs[0]["verdict"] == kept["verdict"]
    assert np.median([run["misfit"] for run in runs]) == pytest.approx(kept["misfit"], rel=0.01, abs=1e-4)
    assert runs[0]["estimates"].keys() == kept["estimates"].keys()
    for quantity, estimate in kept["estimates"].items():
        if pin.is_loose and quantity.startswith("aashto."):
            continue  # the guide chooses its sensor by the fitted thickness, so these jump along the valley
        # Another processor rounds differently, and so draws other samples, as another seed would. Over six
        # seeds, values moved by 0.05 of the width and ends by 0.11; in a flat valley, by 0.16 and 0.23.
        scale = np.log if estimate[1] > 0 else np.asarray  # a long upper tail is steady only as a ratio
        found = np.median([run["estimates"][quantity] for run in runs], axis=0)
        (value, low, high), now = scale(estimate), scale(found)
        allowed = (0.4 if pin.is_loose else 0.2) * (high - low) + 1e-5 * abs(value)
        assert now[0] == pytest.approx(value, abs=allowed if pin.is_loose else allowed / 2), quantity
        assert now[1:] == pytest.approx([low, high], abs=allowed), quantity
