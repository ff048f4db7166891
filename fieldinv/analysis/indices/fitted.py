"""A drop's indices once its layers have been fitted."""

from dataclasses import replace

import numpy as np

from fieldinv.analysis.indices import layered
from fieldinv.analysis.indices.inputs import Inputs
from fieldinv.analysis.indices.measured import measure
from fieldinv.inference.priors import Prior
from fieldinv.methods.base import Fit
from fieldinv.model.intervals import carried_bound
from fieldinv.model.result import Estimate


def with_indices(fit: Fit, inputs: Inputs, rng: np.random.Generator) -> Fit:
    """Add what follows from the layers, and work out again what rests on a thickness that was unknown."""
    if any(isinstance(layer.thickness, Prior) for layer in inputs.plan.layers[:-1]):
        inputs = inputs.with_layers(fit.parameters)
        fit = replace(fit, quantities={**_remeasured(fit, inputs), **fit.quantities})
    return layered.extended(fit, inputs, rng)


def _remeasured(fit: Fit, inputs: Inputs) -> dict[str, Estimate]:
    """The indices under the fitted thicknesses, whose bounds are the structural number's too."""
    found, name = measure(inputs).quantities, "aashto.structural_number"
    if name in found and not inputs.settings.pavement_thickness:
        thicknesses = (fit.parameters[f"{layer.name}.thickness"] for layer in inputs.plan.layers[:-1])
        found[name] = replace(found[name], bound=carried_bound(thicknesses))
    return found
