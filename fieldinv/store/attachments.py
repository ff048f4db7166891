"""A result's draws and panels, packed small: they are most of a survey's size.

In the table `attachments`, `description` is zlib of JSON, with each array given as a start and a shape.
`numbers` is zlib of little-endian float32: all the first bytes, then all the second bytes, and so on.
"""

import json
import math
import zlib

import numpy as np

from fieldinv._base.arrays import Floats, frozen
from fieldinv.model.panels import Axis, Curve, HeatMap, Panel
from fieldinv.model.result import Result
from fieldinv.store.rows import Row


def pack(result: Result) -> Row:
    starts: dict[bytes, int] = {}
    count = 0

    def describe(value: object) -> Row:
        nonlocal count
        if not isinstance(value, np.ndarray):
            return vars(value)
        # Curves share their time axis, and a fit repeats the traces: each array is kept once.
        raw = value.astype("<f4").tobytes()
        if raw not in starts:
            starts[raw] = count
            count += value.size
        return {"start": starts[raw], "shape": value.shape}

    description = json.dumps(
        {"draws": dict(result.draws), "static_draws": dict(result.static_draws), "panels": result.panels},
        default=lambda value: value.item() if isinstance(value, np.generic) else describe(value),
    )
    # Neighbouring numbers share their high bytes, which compress well side by side.
    planes = np.frombuffer(b"".join(starts), np.uint8).reshape(-1, 4).T
    return {"description": zlib.compress(description.encode()), "numbers": zlib.compress(planes.tobytes(), 1)}


def unpack(row: Row) -> Row:
    """The fields of a `Result` that `pack` took."""
    planes = np.frombuffer(zlib.decompress(row["numbers"]), np.uint8).reshape(4, -1)
    numbers = np.frombuffer(planes.T.tobytes(), "<f4")

    def array(place: Row) -> Floats:
        return frozen(numbers[place["start"] :][: math.prod(place["shape"])].reshape(place["shape"]), "f4")

    def filled(fields: Row) -> Row:
        return {name: array(value) if isinstance(value, dict) else value for name, value in fields.items()}

    def panel(fields: Row) -> Panel:
        parts: Row = {
            "x": Axis(**fields["x"]),
            "y": Axis(**fields["y"]),
            "curves": tuple(Curve(**filled(curve)) for curve in fields["curves"]),
            "heat_map": fields["heat_map"] and HeatMap(**filled(fields["heat_map"])),
        }
        return Panel(**fields | parts)

    described = json.loads(zlib.decompress(row["description"]))
    return {
        "draws": filled(described["draws"]),
        "static_draws": filled(described.get("static_draws", {})),
        "panels": tuple(map(panel, described["panels"])),
    }
