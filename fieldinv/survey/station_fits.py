"""The one path of a stored station: its drops loaded, fitted together, and kept as its answer.

Drops are fitted under the plan and the seed of their own results, so a station needs nothing but the file.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv._base.progress import Progress, silent
from fieldinv.analysis.design.answer import can_be_designed, designed
from fieldinv.analysis.device import DeviceErrors
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Result
from fieldinv.store import Input, Store
from fieldinv.store.joint import Basis, Drops
from fieldinv.store.standing import same_analysis
from fieldinv.survey.loading import load

_APART = "the drops are not fitted together, so the station is judged by their average"


@dataclass(frozen=True)
class StationFit:
    """All that a station's fit needs of the store, so that it can be made in another process."""

    inputs: tuple[Input, ...]
    basis: Basis
    drops: tuple[tuple[Record, Result], ...]
    """Empty if they would gain nothing from a fit."""
    device: DeviceErrors | None

    def solve(self, progress: Progress = silent) -> Result:
        """The joint result; or one with no method, which says that there is none for these drops."""
        # brings in Numba, which reading does not need

        from fieldinv.analysis.station import fit_station  # the kernels must not delay the first screen

        apart = Result("fwd", "", 0, notes=(_APART,))
        if not self.drops:
            return apart
        _, last = self.drops[-1]
        plan = Plan.from_toml(last.plan, "the station's plan")
        # Switching the screen's units between two drops does not make their plans differ.
        drops = [
            (record, replace(result, plan=last.plan) if same_analysis(result.plan, last.plan) else result)
            for record, result in self.drops
        ]
        try:
            joint = fit_station(drops, plan, device=self.device, seed=last.seed, progress=progress)
        except (AnalysisError, PlanError) as error:
            return replace(apart, notes=(f"{_APART}: {error}",))
        return replace(joint, section=last.section) if joint else apart

    def keep(self, store: Store, result: Result) -> None:
        """If a drop has changed meanwhile, the result is stored all the same, but is not the answer."""
        store.add_joint_result(result, self.inputs, "station", self.basis)


def needs_fit(store: Store, station_id: int) -> bool:
    """Whether a station's drops are still to be fitted together. An older device's answer stands."""
    drops = store.drops(station_id)
    device = store.device(drops.survey_id)
    return drops.joint is None and drops.need_fit(device.id if device else None)


def due_fit(store: Store, station_id: int) -> StationFit | None:
    """A station's fit, unless it has that of its drops as they are, with the device as it is now known."""
    drops = store.drops(station_id)
    kept = store.device(drops.survey_id)
    device_id = kept.id if kept else None
    if not drops.need_fit(device_id):
        return None
    fitted = drops.record_ids if drops.gain_from_a_fit(device_id) else ()
    return StationFit(
        _inputs(store, drops, device_id),
        drops.basis,
        tuple((load(store, each).record, result) for each in fitted if (result := store.result(each))),
        DeviceErrors.from_stored(kept.figures) if kept else None,
    )


def fit_stations(store: Store, station_ids: Iterable[int], progress: Progress = silent) -> None:
    """Bring these stations' answers up to date, each with one fit at most."""
    for station_id in dict.fromkeys(station_ids):
        if fit := due_fit(store, station_id):
            fit.keep(store, fit.solve(progress))


@contextmanager
def design_following(store: Store, station_id: int) -> Iterator[None]:
    """Around a new design for some drops. If they are all the station's, its answer too needs no new fit."""
    before, answer = store.drops(station_id), store.station_result(station_id)
    yield
    after = store.drops(station_id)
    if not (answer and before.joint) or after.record_ids != before.record_ids:
        return
    inputs = _inputs(store, after, before.joint.device_id)
    plan = Plan.from_toml(inputs[0].plan, "the station's plan")
    if set(before.basis) & set(after.basis) <= {None} and can_be_designed(answer, plan):
        redesigned = designed(replace(answer, plan=inputs[0].plan), plan)
        store.add_joint_result(redesigned, inputs, "station", after.basis)


def _inputs(store: Store, drops: Drops, device_id: int | None) -> tuple[Input, ...]:
    own = (store.input_of(each) or Input(each, "", None) for each in drops.record_ids)
    calibration = store.recalibration(drops.record_ids[0])
    calibration_id = calibration.id if calibration else None
    return tuple(each._replace(calibration_id=calibration_id, device_id=device_id) for each in own)
