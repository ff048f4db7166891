"""The `waveform` method: windowed histories driven by the measured loads (Hadidi, chapter 7).

The search rises through two low-passed copies of the record, and then looks at the buried layers again under
the best top layer, and at an unknown ground if the histories are long enough to hold its echoes.
The errors are learnt from the residual, and widened by how far the answer moves when a
sensor, or a stretch of its trace, is left out.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import AnalysisError
from fieldinv.inference.clustered import blocks, calibrated
from fieldinv.inference.problem import IndependentErrors, Posterior, Problem
from fieldinv.methods.base import Fit, Request, poor_fit, relative_misfit
from fieldinv.methods.below import with_what_lies_below
from fieldinv.methods.hammer import WATER, HammerObservation, among_close_rivals
from fieldinv.methods.observation import FirstLook, Weighing
from fieldinv.methods.spa.histories import ScaledHistories
from fieldinv.methods.spa.panels import fit_panel
from fieldinv.methods.sublayers import FEATURE, Sublayers
from fieldinv.model import assumptions
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Estimate
from fieldinv.quality.gather import NO_OFFSETS
from fieldinv.signals.gather import Gather

# The search is about the least that finds the ground as often as docs/figures.md says.
_SEARCH_FINENESS, _MIDDLE_FINENESS, _FINENESS = 0.45, 0.6, 0.8
"""Of the wavenumber grid, as in `hankel.choose_grid`."""
_SEARCH_BANDS = (0.25, 0.55)
"""The tops of the search's bands, as shares of the whole."""
_SCREENED, _STARTS = 100, 5
"""Models tried, and descents begun, for each unknown."""
_FIRST_ECHO = 0.01
"""s. Shorter histories hold no echo from under the top of a subgrade, so none is searched for."""
_SECOND_LOOK = 0.08
"""The ground is searched again when any sensor's misfit is above this. A judgement."""
_LEAST_ERROR = 3e-3
"""Of a trace's norm; about the forward model's own."""


@dataclass(frozen=True, eq=False)
class _Errors:
    """A deviation for each datum, and a free delay between each load cell and its sensors."""

    deviations: Floats
    delays: Floats
    """Orthonormal rows: what such a delay does to the data, once divided by the deviations."""

    def whiten(self, residuals: Floats) -> Floats:
        white = residuals / self.deviations
        return white - white @ self.delays.T @ self.delays


class Waveforms(HammerObservation):
    def __init__(self, gathers: Sequence[Gather], record: Record, plan: Plan) -> None:
        if not all(gather.shot.located for gather in gathers):
            raise AnalysisError(NO_OFFSETS)
        super().__init__(record, plan)
        self._gathers = gathers

    def first_look(self) -> FirstLook:
        coarse = Sublayers(self.structure, coarse=True)
        bands = [self._problem(self._filtered(coarse, share, _SEARCH_FINENESS)) for share in _SEARCH_BANDS]
        return self.look_through(bands, _SCREENED, _STARTS)

    def weighings(self, best: Callable[[], Floats]) -> Iterator[Weighing]:
        yield among_close_rivals(self._problem(self._whole(best())), rivals=3)
        middle = self._filtered(self.sublayers, _SEARCH_BANDS[-1], _MIDDLE_FINENESS)
        learnt = replace(self._problem(middle), errors=_learnt_errors(middle, best()))
        # Buried layers may move the data so little that their valleys show only once those above are right.
        yield Weighing(learnt, among=[self.buried(held) for held in (0, 2)])
        if self.structure.has_ground and max(np.ptp(hammer.times) for hammer in middle) > _FIRST_ECHO:
            middle = self._filtered(self.sublayers, _SEARCH_BANDS[-1], _MIDDLE_FINENESS, best())
            learnt = replace(self._problem(middle), errors=_learnt_errors(middle, best()))
            yield from self.with_each_feature(learnt)
            if (
                max(np.linalg.norm(h.predicted(best()) - h.measured, axis=1).max() for h in middle)
                > _SECOND_LOOK
            ):
                # A strong echo may have led the layers above it into the wrong valley.
                coarse = Sublayers(self.structure, coarse=True)
                afresh = self._problem(self._filtered(coarse, _SEARCH_BANDS[0], _SEARCH_FINENESS))
                over_water = replace(afresh, priors=coarse.expecting(WATER))
                yield Weighing(over_water, 3, among=[[*self.buried(0), *FEATURE]])
                yield from self.with_each_feature(learnt)
        hammers = self._whole(best())
        for _ in range(2):
            problem = replace(self._problem(hammers), errors=_learnt_errors(hammers, best()))
            yield among_close_rivals(problem)
        unit, systematic = problem.priors.unit(best()), _systematic(hammers, best())
        yield among_close_rivals(calibrated(problem, unit, _clusterings(hammers), systematic))

    def describe(self, posterior: Posterior, estimates: Mapping[str, Estimate], request: Request) -> Fit:
        hammers = self._whole(posterior.best)
        predicted = [hammer.predicted(posterior.best) for hammer in hammers]
        misfit = relative_misfit(_joined(predicted), _joined([hammer.measured for hammer in hammers]))
        noise = np.sqrt(np.mean(np.concatenate([hammer.noise for hammer in hammers]) ** 2))
        windows = [
            {"time": [float(hammer.times[0]), float(hammer.times[-1])], "cutoff": hammer.cutoff}
            for hammer in hammers
        ]
        limit = min(assumptions.POOR_WAVEFORM_FIT + 1.5 * noise, assumptions.POOREST_WAVEFORM_FIT)
        fit = Fit(
            misfit=misfit,
            findings=poor_fit(misfit, self.plan, round(limit, 2)),
            details={"windows": windows},
            panels=tuple(
                fit_panel(self._gathers[order].shot, hammer.times, hammer.measured, predicted[order], order)
                for order, hammer in enumerate(hammers)
            ),
        )
        return with_what_lies_below(fit, self.structure, posterior, self.plan.units)

    def _whole(self, near: Floats) -> list[ScaledHistories]:
        return self._filtered(self.sublayers, 1.0, _FINENESS, near)

    def _filtered(
        self, layers: Sublayers, share: float, fineness: float, near: Floats | None = None
    ) -> list[ScaledHistories]:
        return [ScaledHistories(each, layers, self.radius, share, fineness, near) for each in self._gathers]

    def _problem(self, hammers: list[ScaledHistories]) -> Problem:
        """Its cost is half the mean square misfit, in percent."""
        count = sum(len(hammer.measured) for hammer in hammers)

        def forward(values: Floats) -> Floats:
            return _joined([hammer.predicted(values) for hammer in hammers])

        def linearise(values: Floats) -> tuple[Floats, Floats]:
            predicted, slopes = zip(*(hammer.linearised(values) for hammer in hammers), strict=True)
            return _joined(predicted), _joined(slopes)

        data = _joined([hammer.measured for hammer in hammers])
        errors = IndependentErrors(np.sqrt(count / 100))
        return Problem(self.priors, data, forward, errors, linearise)


def _joined(blocks: Sequence[Floats]) -> Floats:
    """Every hammer's sensors x samples, end to end. Leading axes carry through."""
    return np.concatenate(
        [block.reshape(*block.shape[:-2], block.shape[-2] * block.shape[-1]) for block in blocks], axis=-1
    )


def _learnt_errors(hammers: Sequence[ScaledHistories], values: Floats) -> _Errors:
    deviations, slopes = [], []
    for hammer in hammers:
        predicted = hammer.predicted(values)
        left = np.linalg.norm(predicted - hammer.measured, axis=1, keepdims=True)
        deviation = np.hypot(left, _LEAST_ERROR) / np.sqrt(predicted.shape[1])
        deviations.append(deviation.repeat(predicted.shape[1], axis=1))
        cycles = 2j * np.pi * np.fft.rfftfreq(predicted.shape[1])
        slopes.append(np.fft.irfft(np.fft.rfft(predicted) * cycles, predicted.shape[1]) / deviations[-1])
    delays = np.array([_joined([each * (each is own) for each in slopes]) for own in slopes])
    return _Errors(_joined(deviations), delays / np.linalg.norm(delays, axis=1, keepdims=True))


def _systematic(hammers: Sequence[ScaledHistories], values: Floats) -> float:
    """The share of the residual's power that noise cannot explain, given how roughly noise is known."""
    left = np.concatenate([((h.predicted(values) - h.measured) ** 2).sum(axis=1) for h in hammers])
    noise = np.concatenate([hammer.noise for hammer in hammers]) ** 2 + _LEAST_ERROR**2
    return max(1 - 2 * float(np.median(noise / left)), 0.0)


def _clusterings(hammers: Sequence[ScaledHistories]) -> list[np.ndarray]:
    """Each sensor's samples together, and then short stretches of them."""
    lengths = [len(row) for hammer in hammers for row in hammer.measured]
    sensors = np.repeat(np.arange(len(lengths)), lengths)
    stretches = np.concatenate([blocks(np.arange(length, dtype=float), 8) for length in lengths])
    return [sensors, 8 * sensors + stretches]
