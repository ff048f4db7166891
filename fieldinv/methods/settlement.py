"""Calibrate consolidating strata on extensometer readings, and forecast their settlement (Hadidi ch. 6)."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.inference.priors import Prior
from fieldinv.inference.problem import IndependentErrors, Posterior, Problem
from fieldinv.inference.searches import Effort
from fieldinv.methods.base import Examination, Fit, Request, poor_fit
from fieldinv.methods.observation import FirstLook, Observation, Weighing
from fieldinv.model.intervals import interval
from fieldinv.model.panels import Axis, Curve, Panel
from fieldinv.model.plan import Plan
from fieldinv.model.plan.settlement import SCALES, SURFACE, SettlementSettings
from fieldinv.model.record import Readings, Record
from fieldinv.model.result import Check, Estimate, Result
from fieldinv.model.structure import Unknown

_FORECASTS = 400
"""How many posterior draws are carried into the future."""
_DRIVES = 0.4
"""The rank correlation from which an unknown is held to drive the forecast."""
_LEAST_READINGS = 4
"""Fewer cannot show both how fast and how far a stratum settles."""
_ON_A_POOR_FIT = "check the plan's strata, their ranges, the fill and the noise"
_AXES = Axis("Time", "days"), Axis("Settlement", "thickness", downward=True)


class Strata:
    """A plan's strata: their unknowns, and how they settle for any values of those."""

    def __init__(self, site: SettlementSettings) -> None:
        self.site = site
        self.unknowns: dict[tuple[str, str], Prior] = {
            (stratum.name, key): given
            for stratum in site.strata
            for key in SCALES
            if isinstance(given := getattr(stratum, key), Prior)
        }

    def settle(self, values: Floats, times: Floats) -> dict[str, Floats]:
        """Each stratum's compression at `times`, and their sum at the surface, m."""
        from fieldinv.forward.consolidation import Loading, Stratum, compress

        site, found = self.site, dict(zip(self.unknowns, values, strict=True))
        names, soils = [], []
        for stratum in site.strata:
            own = {key: found.get((stratum.name, key), getattr(stratum, key)) for key in SCALES}
            for part in stratum.sublayers:
                index = (own["compression"] or 0.0) * part.compression_factor
                names.append(stratum.name)
                soils.append(
                    Stratum(
                        part.thickness,
                        stratum.density,
                        permeability=own["permeability"] * part.permeability_factor,
                        compression=index,
                        recompression=index * own["recompression_ratio"],
                        creep=index * own["creep_ratio"],
                        overconsolidation=own["ocr"],
                        modulus=(own["modulus"] or np.inf) / part.compression_factor,
                    )
                )
        days, pressures = np.array(site.fill).T
        loading = Loading(days, pressures, site.water_table, site.bottom == "drained", site.creep_time)
        thinning = compress(soils, loading, times)
        each = {name: thinning[np.array(names) == name].sum(axis=0) for name in names}
        return each | {SURFACE: thinning.sum(axis=0)}


def examine(record: Record, plan: Plan, earlier: Sequence[Result]) -> Examination:
    panel = _panel(*_readings(record))
    noise = plan.settlement.noise if plan.settlement else SettlementSettings.model_fields["noise"].default
    checks = tuple(_check(curve, noise) for curve in panel.curves)
    return Examination(checks, panels=lambda: (panel,))


def _readings(record: Record) -> tuple[Floats, dict[str, Floats]]:
    """The times (s), and each gauge's settlement then (m), which is NaN where it was not read."""
    if not isinstance(record.data, Readings):
        raise AnalysisError("a settlement test needs a table of readings against time")
    gauges = dict(record.data.columns)
    return gauges.pop("time"), gauges


def _panel(times: Floats, gauges: dict[str, Floats]) -> Panel:
    curves = tuple(
        Curve(name, times[np.isfinite(read)], read[np.isfinite(read)], "points", colour)
        for colour, (name, read) in enumerate(gauges.items())
    )
    return Panel("readings", "Readings", *_AXES, curves)


def _check(gauge: Curve, noise: float) -> Check:
    if len(gauge.y) < _LEAST_READINGS:
        message = f"The gauge {gauge.label} has only {len(gauge.y)} readings. Go on reading it."
        return Check("readings", "warn", message)
    if np.median(gauge.y) < -3 * noise:
        message = f"The gauge {gauge.label} rises. Write settlement as positive, counted from zero."
        return Check("readings", "fail", message)
    return Check("readings", "pass", f"{gauge.label} has {len(gauge.y)} readings")


def _ground_under(gauges: dict[str, Floats], plan: Plan) -> Strata:
    if plan.settlement is None:
        raise PlanError(f"{plan.source}: expected a [settlement] table with the strata and the fill")
    names = [*(stratum.name for stratum in plan.settlement.strata), SURFACE]
    for stranger in sorted(gauges.keys() - set(names)):
        raise PlanError(
            f"{plan.source}: the readings' column {stranger!r} is none of {', '.join(names)}; "
            "name each column for a stratum"
        )
    ground = Strata(plan.settlement)
    if not ground.unknowns:
        raise PlanError(
            f"{plan.source}: nothing to calibrate; give a range, such as compression = [0.1, 0.4]"
        )
    return ground


class Settlement(Observation):
    def __init__(self, record: Record, plan: Plan) -> None:
        self.plan, (self._times, self._gauges) = plan, _readings(record)
        self._ground = _ground_under(self._gauges, plan)
        self.unknowns = {
            f"{name}.{key}": Unknown(prior, SCALES[key].kind)
            for (name, key), prior in self._ground.unknowns.items()
        }
        readings = np.array(list(self._gauges.values()))
        self._taken, self._noise = np.isfinite(readings), self._ground.site.noise
        errors = IndependentErrors(self._noise)
        self._problem = Problem(self.priors, readings[self._taken], self._predict, errors)

    def first_look(self) -> FirstLook:
        return FirstLook([self._problem], Effort(screened=32, starts=3))

    def weighings(self, best: Callable[[], Floats]) -> Iterator[Weighing]:
        residual = self._problem.residual(self.priors.unit(best()))
        errors = IndependentErrors(self._noise * _understatement(residual))
        yield Weighing(replace(self._problem, errors=errors))

    def describe(self, posterior: Posterior, estimates: Mapping[str, Estimate], request: Request) -> Fit:
        draws, data = posterior.draws[:: ceil(len(posterior.draws) / _FORECASTS)], self._problem.data
        forecast, future = _forecast(self._ground, np.vstack([posterior.best, draws]), request)
        size = max(float(np.linalg.norm(data)), self._noise)
        misfit = float(np.linalg.norm(self._predict(posterior.best) - data)) / size
        fitted, panel = self._ground.settle(posterior.best, self._times), _panel(self._times, self._gauges)
        fits = (
            Curve("", self._times, fitted[name], "fit", colour) for colour, name in enumerate(self._gauges)
        )
        return Fit(
            misfit=misfit,
            quantities={"settlement": _still_to_come(forecast, draws, list(estimates.values()))},
            draws={**dict(zip(self.unknowns, draws.T, strict=True)), "settlement": forecast[1:]},
            unknowns=("settlement",),
            # Readings that miss the model by twice their noise cannot vouch for its forecast.
            findings=poor_fit(misfit, self.plan, 2 * self._noise * np.sqrt(len(data)) / size, _ON_A_POOR_FIT),
            panels=(replace(panel, curves=(*panel.curves, *fits)), future),
        )

    def _predict(self, values: Floats) -> Floats:
        settled = self._ground.settle(values, self._times)
        return np.array([settled[name] for name in self._gauges])[self._taken]


def _still_to_come(forecast: Floats, draws: Floats, unknowns: Sequence[Estimate]) -> Estimate:
    """The forecast's estimate. It is cut off too when an unknown that drives it ends at its range's edge."""
    ranks = np.column_stack([forecast[1:], draws]).argsort(axis=0).argsort(axis=0)
    links = np.atleast_2d(np.corrcoef(ranks.T))[0, 1:]
    cut = any(each.bound and abs(link) > _DRIVES for each, link in zip(unknowns, links, strict=True))
    return replace(interval(forecast[0], forecast[1:], "thickness"), bound="both" if cut else None)


def _understatement(residual: Floats) -> float:
    """How far the stated noise falls short, when whitened residuals are larger than 1 or run together."""
    power = float(residual @ residual)
    alike = float(np.clip(residual[1:] @ residual[:-1] / max(power, len(residual)), 0, 0.95))
    return float(np.sqrt(max(1.0, power / len(residual)) * (1 + alike) / (1 - alike)))


def _forecast(ground: Strata, models: Floats, request: Request) -> tuple[Floats, Panel]:
    """Each model's settlement over the plan's period, and its course; the best model comes first."""
    times = np.linspace(*ground.site.forecast, 61)
    courses = np.empty((len(models), len(times)))
    for index, values in enumerate(models):
        request.progress("Forecasting", index / len(models))
        surface = ground.settle(values, times)[SURFACE]
        courses[index] = surface - surface[0]
    low, high = np.quantile(courses[1:], [0.05, 0.95], axis=0)
    band = Curve("90 % interval", np.append(times, times[::-1]), np.append(low, high[::-1]), "band")
    return courses[:, -1], Panel("forecast", "Forecast", *_AXES, (band, Curve("best", times, courses[0])))
