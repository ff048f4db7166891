"""A plan's layers and rules as rows and as text, for scripts and notebooks."""

from collections.abc import Iterator, Sequence

from fieldinv._base import units
from fieldinv.inference.priors import Prior
from fieldinv.model.notebook import Row, html_table, si_unit
from fieldinv.model.plan.fields import FromColumn, Given
from fieldinv.model.plan.layer import SCALES, STIFFNESS_KEYS, PlannedLayer
from fieldinv.model.result import Judgement


def layer_rows(layers: Sequence[PlannedLayer]) -> Iterator[Row]:
    for layer in layers:
        for key, given in layer.properties.items():
            low, high = (given.low, given.high) if isinstance(given, Prior) else (None, None)
            yield {
                "layer": layer.name,
                "property": key,
                "value": given if isinstance(given, float) else None,
                "low": low,
                "high": high,
                "unit": si_unit(SCALES[key].kind),
            }


def as_html(
    title: str, layers: Sequence[PlannedLayer], rules: Sequence[Judgement], system: units.System
) -> str:
    def cells(layer: PlannedLayer) -> list[str]:
        stiffness = next((key for key in STIFFNESS_KEYS if key in layer.properties), "modulus")
        keys = ("thickness", stiffness, "poisson", "density")
        properties = [_text(layer.properties.get(key), key, system) for key in keys]
        return [layer.name, layer.material or "", *properties]

    headings = "Layer", "Material", "Thickness", "Stiffness", "Poisson's ratio", "Density"
    limits = (
        f"{rule.quantity} must be at {side} {units.text(limit, rule.kind, system)}"
        for rule in rules
        for side, limit in (("least", rule.min), ("most", rule.max))
        if limit is not None
    )
    return html_table(title, headings, map(cells, layers), limits)


def _text(given: Given | None, key: str, system: units.System) -> str:
    kind = SCALES[key].kind
    if isinstance(given, FromColumn):
        return f"from the column {given.heading}"
    if not isinstance(given, Prior):
        return "" if given is None else units.text(given, kind, system)
    if given.shape == "gaussian":
        return f"about {units.text(given.mean, kind, system)}"
    return f"{units.number(given.low, kind, system)} to {units.text(given.high, kind, system)}"
