"""From a sounding to the result: search, sample, and say what the data do and do not show."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Complexes, Floats
from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.forward.thin_layers.dispersion import dispersion_curves
from fieldinv.forward.thin_layers.response import frequency_pool
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.estimate import interval, poor_fit
from fieldinv.methods.profile import algorithm_one, auto, band, pictures
from fieldinv.methods.profile.gauss_newton import Solution, refine
from fieldinv.methods.profile.ground import Ground, Profile
from fieldinv.methods.profile.layerings import Layerings, linearise, sample_layerings
from fieldinv.methods.profile.model import Model
from fieldinv.methods.profile.noise import inflation
from fieldinv.methods.profile.sounding import Sounding
from fieldinv.methods.profile.suggestion import layered_plan, suggested_layers
from fieldinv.model.layers import Property
from fieldinv.model.panels import Panel
from fieldinv.model.plan import Plan
from fieldinv.model.result import Estimate

POOR_FIT = 0.10
_NO_FIT = 0.5
_FEWEST_NUMBERS = 1.8
_MOST_FREQUENCIES = 100
_DRAWS = 600


@dataclass(frozen=True, eq=False)
class ProfileProblem:
    """A record posed for the profile method."""

    sounding: Sounding
    ground: Ground
    plan: Plan

    def solve(self, request: Request) -> Fit:
        return invert_sounding(self.sounding, self.ground, self.plan, request)[0]


def invert_sounding(sounding: Sounding, ground: Ground, plan: Plan, request: Request) -> tuple[Fit, Floats]:
    """The fit, and the layer table of its profile."""
    sounding = sounding.thinned(_MOST_FREQUENCIES)
    with frequency_pool() as mapper:
        model = Model(ground, mapper, request.progress)
        found = _search(model, sounding, plan, request)
        model.report("Uncertainty", 0.0)
        linearised = linearise(model, found, sounding, inflation(found.noise, sounding))
        seen = band.resolution(linearised)
        _refuse_unsupported(sounding.misfit(found.prediction.compliance), seen)
        layerings = sample_layerings(linearised, _DRAWS, request.rng, request.progress)
        mean = band.mean_profile(layerings)
        profile, predicted = _reported(model, mean, found, sounding, request.search)

    # A wrong scale, common to all the readings, cannot be seen in computed ones but is allowed for.
    scale = request.rng.normal(0, 0 if found.noise.shared.any() else sounding.load_gain, (_DRAWS, 1))
    slices = band.slices(
        profile, mean.interfaces, layerings.at(ground.middles(mean.interfaces)) + scale, ground
    )
    layers = suggested_layers(found.profile, ground)
    quantities, draws = _ruled_moduli(plan, profile, layerings, scale)
    misfit = sounding.misfit(predicted)
    fit = Fit(
        misfit=misfit,
        profile=slices,
        quantities={"profile.resolved_depth": Estimate.normal(seen.depth, 0.0, "distance"), **quantities},
        draws=draws,
        doubts=poor_fit(misfit, plan, POOR_FIT),
        notes=_notes(layers, ground, seen, plan),
        details={
            "resolved_depth": seen.depth,
            "resolved_numbers": seen.numbers,
            "noise": found.noise.level,
            "bottom": "half-space" if ground.half_space else "rock",
            "layers": _described(layers, ground),
            "suggested_plan": layered_plan(layers, ground, plan, sounding.radius).as_toml(),
        },
        panels=(
            pictures.profile_panel(
                slices, ground.edges(layers.interfaces), np.exp(layers.log_moduli), seen.depth
            ),
            *pictures.response_panels(sounding, predicted),
            *_dispersion(ground.table(layers), sounding),
        ),
    )
    return fit, ground.table(profile)


def _search(model: Model, sounding: Sounding, plan: Plan, request: Request) -> Solution:
    if request.search == "auto":
        return auto.search(model, sounding, request.rng)
    if request.search != "conjugate-gradient":
        raise PlanError(
            f"the profile method has the searches auto and conjugate-gradient; got {request.search!r}"
        )
    profile = algorithm_one.search(
        model, sounding, plan.profile.elements, plan.profile.iterations, request.rng
    )
    return refine(model, profile, sounding, replace(auto.FINE, steps=0), free=False)


def _refuse_unsupported(misfit: float, seen: band.Resolution) -> None:
    if misfit > _NO_FIT:
        raise AnalysisError(
            f"no profile was found that explains the readings (the misfit is {misfit:.2f}): "
            "check the plan's depth, bottom, offsets and plate radius"
        )
    if seen.numbers < _FEWEST_NUMBERS:
        raise AnalysisError(
            "these readings cannot support a profile: they fix only the overall stiffness. "
            "Measure at higher frequencies or at more offsets"
        )


def _reported(
    model: Model, mean: Profile, found: Solution, sounding: Sounding, search: str
) -> tuple[Profile, Complexes]:
    """The posterior's mean, which errs least on average, unless the search's end fits clearly better."""
    if search == "auto":
        predicted = model.predict(mean, sounding, auto.FINE.tolerance).compliance
        if sounding.misfit(predicted) < 1.5 * sounding.misfit(found.prediction.compliance) + 0.01:
            return mean, predicted
    return found.profile, found.prediction.compliance


def _ruled_moduli(
    plan: Plan, profile: Profile, layerings: Layerings, scale: Floats
) -> tuple[dict[str, Estimate], dict[str, Floats]]:
    """The shear modulus at each depth that a rule names, as in profile.g500 for 500 mm."""
    estimates, draws = {}, {}
    for name in (limit.quantity for limit in plan.limits if limit.quantity.startswith("profile.g")):
        depth = np.array([float(name.removeprefix("profile.g")) / 1000])
        if depth[0] <= layerings.linearised.ground.depth:
            draws[name] = np.exp(layerings.at(depth) + scale)[:, 0]
            estimates[name] = interval(np.exp(profile.at(depth)[0]), draws[name], "modulus")
    return estimates, draws


def _described(layers: Profile, ground: Ground) -> list[dict[str, Any]]:
    edges = ground.edges(layers.interfaces).tolist()
    return [
        {"top": top, "bottom": bottom, "shear_modulus": modulus}
        for top, bottom, modulus in zip(
            edges[:-1], edges[1:], np.exp(layers.log_moduli).tolist(), strict=True
        )
    ]


def _notes(layers: Profile, ground: Ground, seen: band.Resolution, plan: Plan) -> tuple[str, ...]:
    described = ", ".join(
        f"{units.text(layer['shear_modulus'], 'modulus', plan.units)} "
        f"to {units.text(layer['bottom'], 'distance', plan.units)}"
        for layer in _described(layers, ground)
    )
    notes = [
        f"suggested layers, by shear modulus: {described} {'and on' if ground.half_space else 'on rock'}"
    ]
    if seen.depth < ground.depth:
        notes.append(f"the data say nothing below {units.text(seen.depth, 'distance', plan.units)}")
    if not plan.layers:
        guessed = [key for key in ("poisson", "density") if getattr(plan.profile, key) is None]
        notes += [f"profile.{key} is not in the plan: a typical value is assumed" for key in guessed]
    return tuple(notes)


def _dispersion(table: Floats, sounding: Sounding) -> tuple[Panel, ...]:
    """Nothing, where no wave travels in the band."""
    frequencies = np.linspace(0.05, 1, 32) * sounding.frequencies[-1]
    elastic = table.copy()
    elastic[:, Property.DAMPING : Property.SHIFT + 1] = 0.0
    curves = dispersion_curves(elastic, frequencies, sounding.radius)
    travels = np.isfinite(curves.effective).any()
    return (pictures.dispersion_panel(frequencies, curves.modal, curves.effective),) if travels else ()
