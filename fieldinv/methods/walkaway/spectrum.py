"""The `spectrum` method: the whole phase-velocity spectrum, with no curve picked (Ryden and Park, 2006)."""

from dataclasses import replace

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.forward.wavefield import HAMMER_RADIUS
from fieldinv.inference.clustered import blocks, calibrated
from fieldinv.inference.problem import Mode, Posterior, Problem
from fieldinv.inference.searches import sample
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.estimate import carried_bound, interval, layered_fit
from fieldinv.methods.walkaway import panels
from fieldinv.methods.walkaway.line import Line, SpectrumMatch
from fieldinv.methods.walkaway.phases import PhaseMatch
from fieldinv.methods.walkaway.search import climb, level_structure, rivals, settle, with_unseen_errors
from fieldinv.model.layers import Property, shear_velocity
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.structure import Structure
from fieldinv.quality.gather import depth_seen
from fieldinv.signals.gather import RIDGE_POINTS, Gather
from fieldinv.signals.spectra import phase_velocity_spectrum

_POOR_FIT, _POOREST_FIT = 0.15, 0.6
_FADE = 1.5
_SEARCH_FINENESS, _FINENESS = 0.42, 0.7
_SEARCH_TRACES, _SEARCH_FREQUENCIES = 36, 16
_FEWEST_FREQUENCIES, _MOST_FREQUENCIES = 24, 64
_SCREENED, _STARTS = 250, 9
_RIVALS = 4
_FEWEST_TRACES = 8
# A layer that takes this share of the travel time cuts the average off when its range cuts it off.
_TELLING_SHARE = 0.1
_ROUND_DEPTHS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30)


def invert_gather(gather: Gather, record: Record, plan: Plan, request: Request) -> Fit:
    structure = level_structure(plan, record)
    radius = plan.geometry.plate_radius or record.plate_radius or HAMMER_RADIUS
    count = np.clip(np.ptp(gather.band) * gather.duration, _FEWEST_FREQUENCIES, _MOST_FREQUENCIES)
    line = Line(gather, structure, radius, _spaced(*gather.band, int(count)), _FADE, _FINENESS)
    match = SpectrumMatch(line)
    modes = climb(_ladder(gather, structure, radius), request, _SCREENED, _STARTS)
    modes = settle(match.problem(), [mode.unit for mode in modes[:_RIVALS]])
    request.progress("Weighing the errors", 0.0)
    problem, modes = _settled(line, match, modes, plan)
    posterior = sample(problem, modes, request.search, request.rng, request.progress)
    posterior = with_unseen_errors(posterior, structure, plan, request)

    frequencies, velocities = panels.spectrum_axes(gather)
    shown = Line(gather, structure, radius, frequencies, _FADE, _FINENESS)
    measured, predicted = (
        phase_velocity_spectrum(phases.T, frequencies, gather.distances, velocities)
        for phases in (shown.measured, shown.predicted(posterior.best))
    )
    misfit = float(np.linalg.norm(predicted - measured) / np.linalg.norm(measured))
    fit = layered_fit(structure, posterior, plan, misfit, _poor_fit(measured, predicted))
    times = gather.shot.times[gather.span]
    details = {
        "time": [float(times[0]), float(times[-1])],
        "band": list(gather.band),
        "velocity": list(gather.velocity_range),
        "ridge": {
            "frequency": gather.frequencies(RIDGE_POINTS).tolist(),
            "velocity": gather.ridge_velocities.tolist(),
        },
        "mismatch": float(1 - match.predicted(posterior.best) @ match.measured),
    }
    drawn = panels.fit_panels(gather, measured, predicted, structure.table(posterior.best))
    if record.test == "walkaway" and len(gather.distances) < _FEWEST_TRACES:
        few = f"the traces are too few to show their own errors; record {_FEWEST_TRACES} or more"
        fit = replace(fit, doubts=(*fit.doubts, few))
    fit = replace(fit, details={**fit.details, **details}, panels=fit.panels + drawn)
    return _with_average(fit, structure, posterior, plan, depth_seen(gather))


def time_averaged_vs(tables: Floats, depth: float) -> Floats:
    """The depth over a shear wave's time to reach it. Rock takes no time. Leading axes carry through."""
    return depth / _travel_times(tables, depth).sum(axis=-1)


def _travel_times(tables: Floats, depth: float) -> Floats:
    """Of a shear wave through each layer, on its way down to a depth."""
    bottoms = np.minimum(np.cumsum(tables[..., Property.THICKNESS], axis=-1), depth)
    return np.diff(bottoms, axis=-1, prepend=0) / shear_velocity(tables)


def _poor_fit(measured: Floats, predicted: Floats) -> float:
    """Noise and uneven ground lower a ridge, which no level layers can follow; so more is allowed then."""
    blur = max(predicted.max(axis=0).mean() - measured.max(axis=0).mean(), 0.0)
    return round(min(_POOR_FIT + 2.5 * blur, _POOREST_FIT), 2)


def _spaced(low: float, high: float, count: int) -> Floats:
    """Nearly even across a narrow band. A wide one gets more at its low end, which alone sees deep."""
    shift = 4 * low
    return np.geomspace(low + shift, high + shift, count) - shift


def _ladder(gather: Gather, structure: Structure, radius: float) -> list[Problem]:
    order = np.argsort(gather.distances)
    stride = -(-len(order) // _SEARCH_TRACES)
    thinned = gather.only(order[stride // 2 :: stride].tolist())
    low, high = gather.band
    first = min(max(2.5 * low, high / 20), (low + high) / 2)
    tops = np.geomspace(first, high, int(np.clip(np.ceil(np.log2(high / first)) + 1, 2, 4)))
    return [
        SpectrumMatch(
            Line(
                thinned,
                structure,
                radius,
                _spaced(low, top, _SEARCH_FREQUENCIES),
                2 * _FADE,
                _SEARCH_FINENESS,
            )
        ).problem()
        for top in tops
    ]


def _settled(line: Line, match: SpectrumMatch, modes: list[Mode], plan: Plan) -> tuple[Problem, list[Mode]]:
    """The problem whose errors the residual bears out, and its best fits."""
    priors = line.structure.priors
    phases = PhaseMatch(line, priors.values(modes[0].unit))
    if plan.window.velocity:
        # Only the spectrum can leave out the waves beyond a velocity window.
        problem, clusterings = match.problem(), [blocks(match.frequencies, count) for count in (8, 64)]
    else:
        modes = settle(phases.problem(), rivals(modes))
        phases = PhaseMatch(line, priors.values(modes[0].unit))
        problem = phases.problem()
        modes = settle(problem, rivals(modes))
        grids = np.meshgrid(line.gather.distances, line.frequencies, indexing="ij")
        clusterings = [blocks(grid.ravel(), 12) for grid in grids]
    problem = calibrated(problem, modes[0].unit, clusterings, phases.systematic)
    return problem, settle(problem, rivals(modes))


def _with_average(fit: Fit, structure: Structure, posterior: Posterior, plan: Plan, seen: float) -> Fit:
    depth = plan.seismic.depth or max(
        depth for depth in _ROUND_DEPTHS if depth <= max(seen, _ROUND_DEPTHS[0])
    )
    tables = structure.table(np.vstack([posterior.best, posterior.draws]))
    averages, times = time_averaged_vs(tables, depth), _travel_times(tables[0], depth)
    bound = carried_bound(
        fit.parameters[f"{layer.name}.vs"]
        for layer, time in zip(structure.layers, times, strict=True)
        if time >= _TELLING_SHARE * times.sum()
    )
    return replace(
        fit,
        quantities={"vs_average": replace(interval(averages[0], averages[1:], "speed"), bound=bound)},
        draws={**fit.draws, "vs_average": averages[1:]},
        notes=(*fit.notes, f"vs_average is over the top {units.text(depth, 'distance', plan.units)}"),
        details={**fit.details, "depth": float(depth)},
    )
