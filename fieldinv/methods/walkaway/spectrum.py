"""The `spectrum` method: the whole phase-velocity spectrum, with no curve picked (Ryden and Park, 2006).

1. Data and prediction pass through the same exponential window and the same transform, their eq. 1.
2. The search lowers their mismatch of cubed spectra, normalised by both so that it cannot go below zero. It
   rises through two to four widening bands, since long waves cannot skip a cycle. `auto` tries random models
   and descends from the best in each band; `anneal` runs the paper's coolings in the lowest and the widest.
3. An unknown ground is searched in the low part of the band, first with each kind of feature at every depth,
   and afresh if that fits badly. The layers are then split (`sublayers.py`).
4. The best fits are settled on the traces' phases (`phases.py`), unless the plan states a velocity window.

The intervals are widened by how far the answer moves when a stretch of the line or of the band is left out,
by the part of the residual that neighbouring traces share, by the shift of the ridge that the misfit could
hide (`depths.py`), and by the errors that leave no residual (`hammer.py`).
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from math import ceil

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv._base.errors import AnalysisError
from fieldinv.inference.clustered import blocks, calibrated
from fieldinv.inference.problem import IndependentErrors, Posterior, Problem
from fieldinv.methods.base import Fit, Request, poor_fit, relative_misfit
from fieldinv.methods.below import with_what_lies_below
from fieldinv.methods.hammer import HARD_ROCK, ROCK, WATER, HammerObservation, among_close_rivals
from fieldinv.methods.observation import FirstLook, Weighing
from fieldinv.methods.sublayers import FEATURE, Feature, Sublayers
from fieldinv.methods.walkaway import panels
from fieldinv.methods.walkaway.depths import MisfitErrors, time_averaged_vs, travel_times
from fieldinv.methods.walkaway.line import Line, SpectrumMatch
from fieldinv.methods.walkaway.phases import PhaseMatch
from fieldinv.model import assumptions
from fieldinv.model.finding import Finding
from fieldinv.model.intervals import carried_bound, interval
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Estimate
from fieldinv.quality.gather import NO_OFFSETS, ONLY_NOISE, depth_seen
from fieldinv.signals.gather import FEWEST_TRACES, RIDGE_POINTS, Gather
from fieldinv.signals.spectra import phase_velocity_spectrum

_THICKNESSES = ((0.05, 0.4), (0.1, 0.8), (0.2, 1.5))
"""Shares of the depth. Each layer is about twice the last, as surface waves blur with depth, and together
they may end well above it or well below.
"""
_SLOWEST, _FASTEST = 0.4, (2.0, 2.5, 3.0, 4.0)
"""Each layer's range of Vs, as shares of the slowest and the fastest wave measured. A wave averages over the
layers that it reaches, so one layer may be far slower than any wave, and a deep one far faster.
"""
_FASTEST_GROUND = 5000.0
"""m/s: Vs in the hardest rock."""
_POISSON = (0.2, 0.495)
"""From dry sand to saturated soil. The water table is seldom known."""
_DENSITY = "1850 kg/m3"
"""Soils lie within 15 % of this. Only contrasts in density move a surface wave, and little."""
_DAMPING = {"mean": 0.025, "sd": 0.015, "range": [0.003, 0.1]}
"""Of soil at small strains."""

_SOIL_NOTE = (
    "the plan has no layers, so four layers of soil are fitted. They trade off against each other, so judge "
    "by vs_average. To choose their ranges yourself, write the layers in the plan"
)


def on_soil(plan: Plan, gather: Gather, depth: float) -> Plan:
    """The plan with four layers, scaled to a depth (m) and to the speeds of the record's waves."""
    slowest, fastest = gather.velocity_span
    if slowest > _FASTEST_GROUND:
        raise AnalysisError(
            f"the waves seem to travel at {slowest:.0f} m/s, faster than in any ground; check the units of "
            "the offsets and the sampling rate, and give the right ones under [geometry] and [file]"
        )
    layers = [
        {
            "name": f"soil{number}",
            "vs": [
                f"{max(_SLOWEST * slowest, 10):.3g} m/s",
                f"{min(max(most * fastest, 20), _FASTEST_GROUND):.3g} m/s",
            ],
            "thickness": shares and [f"{max(share * depth, share / 10):.3g} m" for share in shares],
            "poisson": _POISSON,
            "density": _DENSITY,
            "damping": _DAMPING,
        }
        for number, (shares, most) in enumerate(zip((*_THICKNESSES, None), _FASTEST, strict=True), 1)
    ]
    return plan.revised(layer=layers)


_FADE = 1.5
"""The exponential window falls by exp(-this) over the time window: enough to move the poles off
the real axis, and little enough to keep the slow waves.
"""
_ECHO_WINDOW, _ECHO_FADE = 2.5, 4.0
"""With the ground unknown, the time window is this many times as long, and fades by this much."""
# The search is about the least that finds the ground as often as docs/figures.md says.
_SEARCH_FINENESS, _FINENESS = 0.42, 0.7
"""Of the wavenumber grid, as in `hankel.choose_grid`."""
_SEARCH_TRACES, _SEARCH_FREQUENCIES = 36, 16
"""Enough to show a ridge and its neighbours. The search runs thousands of models, so it takes no more."""
_FEWEST_FREQUENCIES, _MOST_FREQUENCIES = 24, 64
"""In the fit itself: one for each that the window makes independent, within these."""
_SCREENED, _STARTS = 250, 9
"""Models tried, and descents begun, for each unknown."""
_GROUND_BAND, _WIDER_GROUND_BAND, _MIDDLE_BAND, _GROUND_FREQUENCIES = 0.25, 0.4, 0.6, 22
"""Shares of the band: for the first look at the ground, for the second, and on the way to the whole band."""
_SHARP_ERRORS = IndependentErrors(0.03)
"""Under these, a mismatch of 0.1 % weighs as much as one standard deviation of a prior."""
_SECOND_LOOK = 0.5
"""The ground is searched again when the misfit is this share of a poor fit's."""
_CLOSE_FIT = 0.05
"""The mismatch, in percent, of two spectra that differ by 3 %. A skipped cycle leaves ten times that."""
_RIVALS = 4
"""Fits that go on from the search to the whole line."""
_FEWEST_TO_JUDGE = 8
"""Fewer traces cannot show their own errors."""
_TELLING_SHARE = 0.1
"""A layer that takes this share of the travel time cuts the average off when its range cuts it off."""
_ROUND_DEPTHS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30)


class Spectrum(HammerObservation):
    def __init__(self, gather: Gather, record: Record, plan: Plan) -> None:
        if not gather.shot.located:
            raise AnalysisError(NO_OFFSETS)
        if not gather.is_line:
            raise AnalysisError(f"the spectrum method needs traces at {FEWEST_TRACES} offsets or more")
        self._remarks: tuple[Finding, ...] = ()
        if not plan.layers and plan.seismic.depth:
            plan = on_soil(plan, gather, plan.seismic.depth)
            self._remarks = (Finding("assumed", _SOIL_NOTE),)
        super().__init__(record, plan)
        count = np.clip(np.ptp(gather.band) * gather.duration, _FEWEST_FREQUENCIES, _MOST_FREQUENCIES)
        self._gather, self._frequencies = gather, _spaced(*gather.band, int(count))
        self._fitted, self._fade = gather, _FADE
        if self.structure.has_ground and not gather.window.time:
            self._fitted, self._fade = _with_echoes(gather), _ECHO_FADE
        self._comparisons: dict[bytes, tuple[MisfitErrors, Floats, Floats]] = {}

    def first_look(self) -> FirstLook:
        low, high = self._gather.band
        first = min(max(2.5 * low, high / 20), (low + high) / 2)
        tops = np.geomspace(first, high, int(np.clip(np.ceil(np.log2(high / first)) + 1, 2, 4)))
        bands = [self._coarse(_spaced(low, top, _SEARCH_FREQUENCIES), self._fade + _FADE) for top in tops]
        if self.structure.has_ground:
            # Under a strong echo, the layers that fit best without it are in the wrong valley.
            echoing = (replace(bands[-2], priors=self.sublayers.expecting(each)) for each in (ROCK, WATER))
            bands[-2:-1] = echoing
        return self.look_through(bands, _SCREENED, _STARTS)._replace(close_fit=_CLOSE_FIT)

    def weighings(self, best: Callable[[], Floats]) -> Iterator[Weighing]:
        has_ground, hidden = self.structure.has_ground, 1.0
        if has_ground:
            yield from self._find_the_ground(best, _GROUND_BAND)
            if self._strain(best()) > _SECOND_LOOK:
                yield from self._find_the_ground(best, _WIDER_GROUND_BAND, afresh=True)
            hidden = float(np.clip(self._strain(best()) ** 4, assumptions.LEAST_HIDDEN_ERROR, 1))
        line = self._line_near(self._frequencies, best())
        match = SpectrumMatch(line)
        if not has_ground:
            yield Weighing(match.problem(), _RIVALS)
        phases = PhaseMatch(line, best())
        if self.plan.window.velocity:
            # Only the spectrum can leave out the waves beyond a velocity window.
            problem, clusterings = match.problem(), [blocks(match.frequencies, count) for count in (8, 64)]
        else:
            if not has_ground:
                yield among_close_rivals(phases.problem())
                phases = PhaseMatch(line, best())
            problem = phases.problem()
            yield among_close_rivals(problem)
            grids = np.meshgrid(line.gather.distances, line.frequencies, indexing="ij")
            clusterings = [blocks(grid.ravel(), 12) for grid in grids]
        unit = problem.priors.unit(best())
        yield among_close_rivals(calibrated(problem, unit, clusterings, hidden * phases.systematic))

    def _find_the_ground(
        self, best: Callable[[], Floats], share: float, afresh: bool = False
    ) -> Iterator[Weighing]:
        """Search the lowest share of the band, where echoes cannot skip a cycle, and then rise through it."""
        coarse = self._coarse(self._lowest(share), self._fade, None if afresh else best())
        coarse = replace(coarse, errors=_SHARP_ERRORS)
        for feature in (HARD_ROCK, WATER) if afresh else ():
            expecting = replace(coarse, priors=self.sublayers.expecting(feature))
            yield Weighing(expecting, 3, among=[[*self.buried(0), *FEATURE]])
        yield from self.with_each_feature(coarse)
        for frequencies, rivals in ((self._lowest(_MIDDLE_BAND), 3), (self._frequencies, 2)):
            line = self._line_near(frequencies, best())
            if self.plan.window.velocity:
                problem = replace(SpectrumMatch(line).problem(), errors=_SHARP_ERRORS)
            else:
                problem = PhaseMatch(line, best()).problem()
            # While the errors are still large, the priors would smooth a faint feature away.
            yield Weighing(replace(problem, priors=self.priors.widened()), rivals)

    def _strain(self, values: Floats) -> float:
        """The misfit, over that of a poor fit."""
        errors, measured, predicted = self._compared(values)
        return errors.misfit / self._most_misfit(measured, predicted)

    def with_unseen_errors(self, posterior: Posterior, rng: np.random.Generator) -> Posterior:
        tables = self.structure.planned_table(posterior.draws[:, : len(self.structure.names)])
        deviations = self._compared(posterior.best)[0].of_layers(tables)
        return super().with_unseen_errors(self.with_layers_scaled(posterior, deviations, rng), rng)

    def _compared(self, values: Floats) -> tuple[MisfitErrors, Floats, Floats]:
        """The errors that a fit shows, and the measured and the predicted spectrum as they are drawn."""
        if (key := values.tobytes()) not in self._comparisons:
            gather, (frequencies, velocities) = self._gather, panels.spectrum_axes(self._gather)
            shown = self._line_near(frequencies, values)
            measured, predicted = (
                phase_velocity_spectrum(phases.T, frequencies, gather.distances, velocities)
                for phases in (shown.measured, shown.predicted(values))
            )
            # The ridge may stray at the very ends of its band.
            shortest, longest = np.quantile(gather.ridge_wavelengths, [0.03, 0.97])
            errors = MisfitErrors(relative_misfit(predicted, measured), gather.length, shortest, longest)
            self._comparisons[key] = errors, measured, predicted
        return self._comparisons[key]

    def describe(self, posterior: Posterior, estimates: Mapping[str, Estimate], request: Request) -> Fit:
        gather, plan = self._gather, self.plan
        errors, measured, predicted = self._compared(posterior.best)
        seen = max(depth_seen(gather), _ROUND_DEPTHS[0])
        depth = plan.seismic.depth or max(depth for depth in _ROUND_DEPTHS if depth <= seen)
        models = np.vstack([posterior.best, posterior.draws])[:, : len(self.structure.names)]
        tables, planned = self.structure.table(models), self.structure.planned_table(models[0])
        averages, travel = time_averaged_vs(tables, depth), travel_times(planned, depth)
        further = errors.beyond_the_layers(tables[1:], depth)
        averages[1:] *= np.exp(request.rng.normal(0, further))
        bound = carried_bound(
            estimates[f"{layer.name}.vs"]
            for layer, time in zip(self.structure.layers, travel, strict=True)
            if time >= _TELLING_SHARE * travel.sum()
        )
        times = gather.shot.times[self._fitted.span]
        match = SpectrumMatch(self._line_near(self._frequencies, posterior.best))
        fit = Fit(
            misfit=errors.misfit,
            quantities={"vs_average": replace(interval(averages[0], averages[1:], "speed"), bound=bound)},
            draws={"vs_average": averages[1:]},
            findings=(
                *self._doubts(errors, self._most_misfit(measured, predicted), depth),
                *self._remarks,
                Finding("method", f"vs_average is over the top {units.text(depth, 'distance', plan.units)}"),
            ),
            details={
                "time": [float(times[0]), float(times[-1])],
                "band": list(gather.band),
                "velocity": list(gather.velocity_range),
                "ridge": {
                    "frequency": gather.frequencies(RIDGE_POINTS).tolist(),
                    "velocity": gather.ridge_velocities.tolist(),
                },
                "mismatch": float(1 - match.predicted(posterior.best) @ match.measured),
                "depth": float(depth),
            },
            panels=panels.fit_panels(gather, measured, predicted, tables[0]),
        )
        return with_what_lies_below(fit, self.structure, posterior, self.plan.units)

    def _doubts(self, errors: MisfitErrors, most_misfit: float, depth: float) -> Iterator[Finding]:
        gather, plan = self._gather, self.plan
        if gather.is_only_noise:
            yield Finding("no-signal", ONLY_NOISE)
        elif gather.is_one_wavelength:
            low, high = (units.text(each, "frequency", digits=2) for each in gather.band)
            said = (
                f"all that stands above the noise, from {low} to {high}, is of one wavelength, like traffic"
            )
            yield Finding("narrow-band", said, "stack more blows, or use a heavier hammer")
        yield from poor_fit(errors.misfit, plan, most_misfit)
        if plan.test == "walkaway" and len(gather.distances) < _FEWEST_TO_JUDGE:
            said = "there are too few traces to judge the fit"
            yield Finding("few-traces", said, f"record {_FEWEST_TO_JUDGE} or more")
        is_judged = any(rule.quantity == "vs_average" for rule in plan.all_limits)
        if is_judged and errors.is_blind_at(depth):
            seen, wanted = (units.text(each, "distance", plan.units) for each in (depth_seen(gather), depth))
            said = f"the waves see about {seen} deep, too little to judge the top {wanted}"
            remedy = "stack more blows, or use a heavier hammer and a longer line"
            yield Finding("too-shallow", said, remedy, ("vs_average",))

    def _most_misfit(self, measured: Floats, predicted: Floats) -> float:
        """Noise and uneven ground lower a ridge, which no level layers can follow; so more is allowed."""
        sharp = (
            assumptions.POOR_FIT_OF_ANY_GROUND if self.structure.has_ground else assumptions.POOR_SPECTRUM_FIT
        )
        blur = max(predicted.max(axis=0).mean() - measured.max(axis=0).mean(), 0.0)
        return round(min(sharp + 2.5 * blur, assumptions.POOREST_SPECTRUM_FIT), 2)

    def _lowest(self, share: float) -> Floats:
        low, high = self._gather.band
        return _spaced(low, low + share * (high - low), _GROUND_FREQUENCIES)

    def _line_near(self, frequencies: Floats, near: Floats) -> Line:
        return Line(self._fitted, self.sublayers, self.radius, frequencies, self._fade, _FINENESS, near)

    def _coarse(self, frequencies: Floats, fade: float, near: Floats | None = None) -> Problem:
        order = np.argsort(self._gather.distances)
        stride = ceil(len(order) / _SEARCH_TRACES)
        thinned = self._fitted.only(order[stride // 2 :: stride].tolist())
        layers = Sublayers(self.structure, coarse=True)
        line = Line(thinned, layers, self.radius, frequencies, fade, _SEARCH_FINENESS, near)
        return replace(SpectrumMatch(line).problem(), priors=layers.expecting(Feature()))


def _with_echoes(gather: Gather) -> Gather:
    """In a longer time window, since the prediction holds the echoes that come after the first waves."""
    times = gather.shot.times
    first = float(times[gather.span.start])
    last = min(first + _ECHO_WINDOW * gather.duration, float(times[-1]))
    windows = {"time": (first, last), "band": gather.band, "velocity": gather.velocity_range}
    return replace(gather, window=gather.window.model_copy(update=windows))


def _spaced(low: float, high: float, count: int) -> Floats:
    """Nearly even across a narrow band. A wide one gets more at its low end, which alone sees deep."""
    shift = 4 * low
    return np.geomspace(low + shift, high + shift, count) - shift
