"""Which of a plan's layers are unbound, and so change their stiffness with the load and with the strain."""

from fieldinv.inference.priors import Prior
from fieldinv.model.plan import Plan
from fieldinv.model.plan.layer import PlannedLayer

LOAD_EXPONENT = "load_exponent"

_BOUND_NAMES = ("asphalt", "concrete", "slab", "stabil", "cement")
_STIFFEST_UNBOUND = 3e9
"""Pa. A judgement: a layer with no material that may be stiffer than this is taken to be bound."""


def unbound_layers(plan: Plan) -> list[str]:
    """The names of the layers of gravel or soil: by their material, or else by their name and range."""

    def is_unbound(layer: PlannedLayer) -> bool:
        if layer.stress_dependent:
            return True
        if layer.material:
            return layer.material in ("granular", "subgrade")
        is_stiff = isinstance(layer.modulus, Prior) and layer.modulus.high > _STIFFEST_UNBOUND
        return not is_stiff and not any(word in layer.name.lower() for word in _BOUND_NAMES)

    return [layer.name for layer in plan.layers if is_unbound(layer)]
