"""From a response to the result: search, sample, and say what the data do and do not show.

1. Twelve cells, thinner near the surface, are fitted by Gauss-Newton as the band widens (`search.py`).
2. The response is linearised in 36 cells, and a Gibbs sampler proposes where the modulus jumps
   (`layerings.py`). Each proposal is fitted with its interfaces free, and kept if its evidence is higher.
3. The same sampler, now also allowing gradients, gives the mean and the band.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Complexes, Floats
from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.methods.base import Fit, Request, poor_fit
from fieldinv.methods.profile import algorithm_one, pictures, summary
from fieldinv.methods.profile.gauss_newton import Solution, refine
from fieldinv.methods.profile.ground import Ground, Profile, plan_ground
from fieldinv.methods.profile.layerings import Layerings, linearise, sample_layerings
from fieldinv.methods.profile.model import ForwardModel, frequency_pool
from fieldinv.methods.profile.noise import inflation
from fieldinv.methods.profile.readings import FrequencyResponse, frequency_response
from fieldinv.methods.profile.search import FINE, find_layers
from fieldinv.model.finding import Finding
from fieldinv.model.intervals import interval
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Estimate

POOR_FIT = 0.10
"""Above this misfit the verdict is `unsure`. A judgement: five times the noise of the noisy benchmark cases.
"""
_MAX_MISFIT = 0.5
"""A judgement: a profile that leaves half of the readings unexplained is not worth showing."""
_FEWEST_NUMBERS = 1.8
"""A profile needs two resolved numbers, a stiffness and a change in it. A judgement puts the limit just under
that, since no number is ever wholly resolved.
"""
_MOST_FREQUENCIES = 100
"""A judgement of time, which grows in proportion."""
_DRAWS = 600
"""A judgement: 30 then lie beyond each end of the 90 % band."""


@dataclass(frozen=True, eq=False)
class ProfileProblem:
    """A record posed for the profile method."""

    response: FrequencyResponse
    ground: Ground
    plan: Plan

    def solve(self, request: Request) -> Fit:
        """Search, sample the layerings near the best one, and report."""
        return self._invert(request)[0]

    def _invert(self, request: Request) -> tuple[Fit, Floats]:
        """The fit, and the layer table of its profile."""
        response, ground, plan = self.response.thinned(_MOST_FREQUENCIES), self.ground, self.plan
        with frequency_pool() as mapper:
            model = ForwardModel(ground, mapper, request.progress)
            found = _search(model, response, plan, request)
            model.report("Uncertainty", 0.0)
            linearised = linearise(model, found, response, inflation(found.noise, response))
            seen = summary.resolution(linearised)
            _refuse_unsupported(response.misfit(found.prediction.compliance), seen)
            layerings = sample_layerings(linearised, _DRAWS, request.rng, request.progress)
            mean = summary.mean_profile(layerings)
            profile, predicted = _reported(model, mean, found, response, request.search)

        cuts = mean.interfaces
        slices = summary.slices(profile, cuts, layerings.at(ground.middles(cuts)), ground)
        layers = summary.suggested_layers(found.profile, ground)
        edges, moduli = ground.edges(layers.interfaces), np.exp(layers.log_moduli)
        described = [
            {"top": top, "bottom": bottom, "shear_modulus": modulus}
            for (top, bottom), modulus in zip(pairwise(edges.tolist()), moduli.tolist(), strict=True)
        ]
        estimates, draws = _moduli_in_rules(plan, profile, layerings)
        misfit = response.misfit(predicted)
        fit = Fit(
            misfit=misfit,
            profile=slices,
            quantities={"profile.resolved_depth": Estimate.normal(seen.depth, 0.0, "distance"), **estimates},
            draws=draws,
            findings=(*poor_fit(misfit, plan, POOR_FIT), *_remarks(described, ground, seen, plan)),
            details={
                "resolved_depth": seen.depth,
                "resolved_numbers": seen.numbers,
                "noise": found.noise.level,
                "bottom": "half-space" if ground.half_space else "rock",
                "layers": described,
                "suggested_plan": summary.layered_plan(layers, ground, plan, response.radius).as_toml(),
            },
            panels=(
                pictures.profile_panel(slices, edges, moduli, seen.depth),
                *pictures.response_panels(response, predicted),
                *pictures.dispersion_panels(ground.table(layers), response),
            ),
        )
        return fit, ground.table(profile)


def pose_readings(record: Record, plan: Plan) -> ProfileProblem:
    """Pose a harmonic record that has passed its checks. This raises any `PlanError`, and starts no fit."""
    response = frequency_response(record, plan)
    if not response.radius:
        raise PlanError(
            f"{plan.source}: geometry.plate_radius is needed, since {record.source or 'the record'} "
            "does not give it"
        )
    return ProfileProblem(response, plan_ground(plan, response, record.columns), plan)


def _search(model: ForwardModel, response: FrequencyResponse, plan: Plan, request: Request) -> Solution:
    if request.search == "auto":
        return find_layers(model, response, request.rng)
    if request.search != "conjugate-gradient":
        raise PlanError(
            f"the profile method has the searches auto and conjugate-gradient; got {request.search!r}"
        )
    stated = plan.profile
    profile = algorithm_one.search(model, response, stated.elements, stated.iterations, request.rng)
    return refine(model, profile, response, replace(FINE, steps=0), free=False)


def _refuse_unsupported(misfit: float, seen: summary.Resolution) -> None:
    if misfit > _MAX_MISFIT:
        raise AnalysisError(
            f"no profile was found that explains the readings (the misfit is {units.misfit(misfit)}): "
            "check the plan's depth, bottom, offsets and plate radius"
        )
    if seen.numbers < _FEWEST_NUMBERS:
        raise AnalysisError(
            "these readings cannot support a profile: they fix only the overall stiffness. "
            "Measure at higher frequencies or at more offsets"
        )


def _reported(
    model: ForwardModel, mean: Profile, found: Solution, response: FrequencyResponse, search: str
) -> tuple[Profile, Complexes]:
    """The posterior's mean, which errs least on average, unless the search's end fits clearly better."""
    if search == "auto":
        predicted = model.predict(mean, response, FINE.tolerance).compliance
        if response.misfit(predicted) < 1.5 * response.misfit(found.prediction.compliance) + 0.01:
            return mean, predicted
    return found.profile, found.prediction.compliance


def _moduli_in_rules(
    plan: Plan, profile: Profile, layerings: Layerings
) -> tuple[dict[str, Estimate], dict[str, Floats]]:
    """The shear modulus at each depth that a rule names, as in profile.g500 for 500 mm."""
    estimates, draws = {}, {}
    for name in (limit.quantity for limit in plan.all_limits if limit.quantity.startswith("profile.g")):
        depth = np.array([float(name.removeprefix("profile.g")) / 1000])
        if depth[0] <= layerings.linearised.ground.depth:
            draws[name] = np.exp(layerings.at(depth))[:, 0]
            estimates[name] = interval(np.exp(profile.at(depth)[0]), draws[name], "modulus")
    return estimates, draws


def _remarks(
    layers: list[dict[str, float]], ground: Ground, seen: summary.Resolution, plan: Plan
) -> Iterator[Finding]:
    described = ", ".join(
        f"{units.text(layer['shear_modulus'], 'modulus', plan.units)} "
        f"to {units.text(layer['bottom'], 'distance', plan.units)}"
        for layer in layers
    )
    beneath = "and on" if ground.half_space else "on rock"
    yield Finding("method", f"suggested layers, by shear modulus: {described} {beneath}")
    if seen.depth < ground.depth:
        depth = units.text(seen.depth, "distance", plan.units)
        yield Finding("unresolved", f"the data say nothing below {depth}")
    for key in ("poisson", "density"):
        if not plan.layers and getattr(plan.profile, key) is None:
            yield Finding("assumed", f"profile.{key} is not in the plan: a typical value is assumed")
