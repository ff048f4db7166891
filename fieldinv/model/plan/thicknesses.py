"""The `[thicknesses]` table: a file of cores or radar, and cores that are typed into the plan."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from fieldinv.model.cores import SAME_PLACE, Measurement
from fieldinv.model.plan.fields import Label, Scale, TomlTable, folded, quantity, unit_of
from fieldinv.model.plan.road_section import Chainage, same_lane

MEASURED = Scale("thickness", 0, 100)
"""Zero says that the layer is absent."""
CORE_TOLERANCE = 0.02


class Core(TomlTable):
    """`chainage`, perhaps `lane`, and a thickness under each layer's name."""

    chainage: Chainage
    lane: Label = ""
    layers: tuple[tuple[str, float], ...] = ()

    @model_validator(mode="wrap")
    @classmethod
    def _gather_layers(cls, written: Any, validate: Any) -> Self:
        if not isinstance(written, dict):
            return validate(written)
        stated = folded(written)
        place = {key: stated.pop(key) for key in ("chainage", "lane") if key in stated}
        layers = []
        for name, thickness in stated.items():
            try:
                layers.append((name, MEASURED.read(thickness)))
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return validate(place | {"layers": layers})

    def replaces(self, measured: Measurement) -> bool:
        """Whether a row of the file is at this core's place."""
        return (
            abs(measured.chainage - self.chainage) < SAME_PLACE
            and bool(self.lane) == bool(measured.lane)
            and same_lane(self.lane, measured.lane)
        )


class Thicknesses(TomlTable):
    file: str | None = None
    """A CSV or xlsx table; a relative name starts from the plan's folder."""
    unit: Annotated[str, unit_of("length")] | None = None
    """Of the thicknesses whose headings give none."""
    tolerance: Annotated[float, quantity("number", 0.001, 0.5)] = CORE_TOLERANCE
    """The standard deviation of one measurement, as a fraction of it."""
    reach: Annotated[float, quantity("distance", 1, 1e5)] = 100.0
    """The distance over which the correlation of two thicknesses falls to 1/e."""
    cores: tuple[Core, ...] = Field((), alias="core")

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        if not self.file and not self.cores:
            raise ValueError('expected file = "cores.csv", or [[thicknesses.core]] tables')
        return self

    def with_typed(self, from_file: Sequence[Measurement]) -> list[Measurement]:
        """The file's measurements and the typed ones. A typed core replaces the file's row at its place."""
        near = defaultdict(list)
        for core, step in product(self.cores, (-1, 0, 1)):
            near[round(core.chainage) + step].append(core)
        kept = [
            row
            for row in from_file
            if not any(each.replaces(row) for each in near.get(round(row.chainage), ()))
        ]
        return kept + [
            Measurement(core.chainage, core.lane, *layer) for core in self.cores for layer in core.layers
        ]
