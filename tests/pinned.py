"""Seeded answers, kept so that a change which should move none of them can be seen not to.

`python -m tests.pinned` writes them again. Do that only for a change that is meant to move answers, and
read the difference before committing it.
"""

import json
import os
from pathlib import Path
from typing import NamedTuple

import fieldinv

FILE = Path(__file__).with_name("pinned.json")
_CASES = Path(__file__).parent / "cases"
_EXAMPLES = Path(fieldinv.__file__).parent / "examples"


class Pin(NamedTuple):
    folder: Path | str
    """Text names a folder of the reference data."""
    method: str | None = None
    search: str = "auto"
    file: str = "record.csv"
    is_loose: bool = False
    """Whether its best fit lies in a flat valley, along which rounding moves it."""


PINS = {
    "deep": Pin(_CASES / "fwd-deep"),
    "rock": Pin(_CASES / "fwd-rock"),
    "hysteretic": Pin(_CASES / "fwd-hysteretic"),
    "thickness": Pin(_CASES / "fwd-thickness"),
    "viscoelastic": Pin(_CASES / "fwd-viscoelastic"),
    "deep, static": Pin(_CASES / "fwd-deep", "static"),
    "rock, peaks": Pin(_CASES / "fwd-rock", "peaks"),
    "thickness, static": Pin(_CASES / "fwd-thickness", "static", is_loose=True),
    "deep, anneal": Pin(_CASES / "fwd-deep", search="anneal"),
    "deep, conjugate-gradient": Pin(_CASES / "fwd-deep", search="conjugate-gradient"),
    "spa": Pin(_CASES / "spa-flexible"),
    "spa, spectrum": Pin(_CASES / "spa-flexible", "spectrum"),
    "fwd example": Pin(_EXAMPLES / "fwd", is_loose=True),
    "walkaway example": Pin(_EXAMPLES / "walkaway"),
    "settlement example": Pin(_EXAMPLES / "settlement"),
    "measured drop": Pin("data/viscowave", file="Sample_1.csv"),
    "measured drop, static": Pin("data/viscowave", "static", file="Sample_1.csv", is_loose=True),
    # Its chains are short: from seed to seed the base's upper end lies between 124 and 180 MPa.
    "measured drop, peaks": Pin("data/viscowave", "peaks", file="Sample_1.csv", is_loose=True),
    "four-layer walkaway": Pin("cases/walkaway-four-layer"),
}


def answer(pin, reference=None, seed=1):
    """The verdict, the misfit and every estimate, as plain values."""
    folder = pin.folder if isinstance(pin.folder, Path) else Path(reference) / pin.folder
    plan = fieldinv.load_plan(folder / "plan.toml")
    (record,) = fieldinv.read(folder / pin.file, plan)
    result = fieldinv.invert(record, plan, method=pin.method, search=pin.search, seed=seed)
    estimates = {**result.parameters, **result.quantities}
    return {
        "verdict": result.verdict,
        "misfit": _rounded(result.misfit),
        "estimates": {
            name: [_rounded(number) for number in (each.value, each.low, each.high)]
            for name, each in estimates.items()
            if not name.startswith("d") or name == "delay"  # peaks are read, not fitted
        },
    }


def _rounded(number):
    return float(f"{number:.6g}")


if __name__ == "__main__":
    answers = {name: answer(pin, os.environ["FIELDINV_REFERENCE_DATA"]) for name, pin in PINS.items()}
    rows = (f" {json.dumps(name)}: {json.dumps(found)}" for name, found in answers.items())
    FILE.write_text("{\n" + ",\n".join(rows) + "\n}\n", encoding="utf-8")
