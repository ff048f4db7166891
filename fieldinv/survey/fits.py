"""The two kinds of fit, of a record and of a station's drops together.

Each is loaded with all that it needs of the store, so that it can be made in another process.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv._base.progress import Progress, silent
from fieldinv.analysis import pipeline
from fieldinv.analysis.device import DeviceErrors
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan
from fieldinv.model.record import AT_A_JOINT, MID_SLAB_BENDING, Record
from fieldinv.model.result import Result
from fieldinv.signals.stacking import stack_blows
from fieldinv.store import Provenance, Recalibration, Store
from fieldinv.store.counting import Basis, StationDrops
from fieldinv.survey.plans import same_analysis
from fieldinv.survey.rejudging import rejudged_record, rejudged_station

_APART = "the drops are not fitted together, so the station is judged by their average"


@dataclass(frozen=True)
class Analysis:
    """What is asked for. The fields are the arguments of `invert`."""

    plan: Plan
    method: str | None = None
    search: str = "auto"
    seed: int = 0


@dataclass(frozen=True)
class RecordFit:
    """A record as an analysis takes it: under the calibration in force, with the drops before it."""

    record: Record
    earlier: Sequence[Result] = ()
    """The results of the station's earlier records, for the repeatability checks."""
    recalibration: Recalibration | None = None
    remarks: tuple[Finding, ...] = ()
    """What the result is to say of its calibration."""
    mid_slab: Record | None = None
    """The last mid-slab drop before it, which gives a joint its bending factor."""
    fitted: Result | None = None
    """An earlier result that differs at most in its rules and design."""

    @classmethod
    def load(cls, store: Store, record_id: int, fit_id: int | None = None) -> "RecordFit":
        recalibration = store.recalibration(store.keys_of(record_id)[0])
        record, remark = _calibrated(store, record_id, recalibration)
        remarks = (Finding("calibration", remark),) if remark else ()
        mid_slab = store.mid_slab_before(record_id)
        if mid_slab and recalibration:
            mid_slab = recalibration.applied_to(mid_slab)
        fitted = store.result_by_key(fit_id, whole=True) if fit_id else None
        return cls(record, store.earlier_results(record_id), recalibration, remarks, mid_slab, fitted)

    def with_bending(self, plan: Plan | None) -> Record:
        """The record; a joint's with the bending factor of a sound mid-slab drop in the same section."""
        with suppress(AnalysisError):
            if plan and self.mid_slab and self.record.site.drop_kind != "mid-slab":
                own = plan.along.at(self.record.site.chainage, self.record.site.lane)
                if own.plan.drop_kind(self.record.site.drop_kind) in AT_A_JOINT:
                    whole = pipeline.Examined(self.mid_slab, plan, (), with_pictures=False).result
                    factor = whole.estimate("bending_factor")
                    is_doubted = any("bending_factor" in each.quantities for each in whole.findings)
                    if factor and not is_doubted and whole.section == own.section:
                        return replace(
                            self.record, columns={**self.record.columns, MID_SLAB_BENDING: factor.value}
                        )
        return self.record

    def check(self, plan: Plan | None) -> Result:
        """As its analysis would, without inverting it."""
        return self._remarked(pipeline.check(self.with_bending(plan), plan, earlier=self.earlier))

    def rejudged(self, analysis: Analysis) -> Result | None:
        """The result with no new fit, if `fitted` holds all that the plan needs."""
        if self.fitted is None:
            return None
        examined = pipeline.Examined(self.record, analysis.plan, self.earlier, with_pictures=False)
        is_same_method = examined.method(analysis.method) == self.fitted.method
        return rejudged_record(self.fitted, examined) if is_same_method else None

    def solve(self, analysis: Analysis, progress: Progress = silent) -> Result:
        """Check, invert and judge. Nothing is stored."""
        record = self.with_bending(analysis.plan)
        result = pipeline.invert(record, earlier=self.earlier, progress=progress, **vars(analysis))
        return self._remarked(result)

    def _remarked(self, result: Result) -> Result:
        return replace(result, findings=result.findings + self.remarks) if self.remarks else result


def _calibrated(store: Store, record_id: int, recalibration: Recalibration | None) -> tuple[Record, str]:
    stored = store.record(record_id)
    if recalibration is None:
        return stored, ""
    record = recalibration.applied_to(stored)
    if blows := store.records(store.blows(record_id)):  # a stack is in SI, and is reached through its blows
        revised = [recalibration.applied_to(blow) for blow in blows]
        record = stored if revised == blows else replace(stored, data=stack_blows(revised).data)
    usual = f"sensors whose serial numbers are in {recalibration.source} have its calibration"
    return record, recalibration.remark if record is stored else usual


@dataclass(frozen=True)
class StationFit:
    """Drops are fitted under the plan and the seed of their own results, so it needs nothing but the file."""

    inputs: tuple[Provenance, ...]
    basis: Basis
    drops: tuple[tuple[Record, Result], ...]
    """Empty if they would gain nothing from a fit."""
    device: DeviceErrors | None
    taps: tuple[tuple[Record, Result], ...]
    fitted: Result | None
    """An earlier answer from the same fits of the same records, under other rules or another design."""

    @classmethod
    def load(cls, store: Store, drops: StationDrops, is_worthwhile: bool) -> "StationFit":
        kept, calibration = store.device(drops.survey_id), store.recalibration(drops.survey_id)
        own, taps = (
            tuple(
                (_calibrated(store, each, store.recalibration(store.keys_of(each)[0]))[0], result)
                for each in ids
                if is_worthwhile and (result := store.result(each))
            )
            for ids in (drops.record_ids, drops.taps)
        )
        device_id, calibration_id = (each.id if each else None for each in (kept, calibration))
        inputs = (
            *(
                each._replace(calibration_id=calibration_id, device_id=device_id)
                for each in filter(None, map(store.provenance, drops.record_ids))
            ),
            *filter(None, map(store.provenance, drops.taps)),
        )
        same = [
            each.result_id
            for each in store.joints_of_same_fits(drops.station_id, drops.basis)
            if each.device_id == device_id or drops.methods != {"dynamic"}
        ]
        fitted = store.result_by_key(max(same), whole=True) if same else None
        return cls(
            inputs, drops.basis, own, DeviceErrors.from_stored(kept.figures) if kept else None, taps, fitted
        )

    def rejudged(self) -> Result | None:
        """The answer with no new fit, if `fitted` holds all that the drops' plan needs."""
        plans = [result.plan for _, result in self.drops]
        if not (self.fitted and plans and all(same_analysis(each, plans[-1]) for each in plans)):
            return None
        return rejudged_station(self.fitted, self.drops, Plan.from_toml(plans[-1], "the station's plan"))

    def solve(self, progress: Progress = silent) -> Result:
        """The joint result; or one with no method, which says that there is none for these drops."""
        from fieldinv.analysis.station import fit_station  # the kernels must not delay the first screen

        joint, why = None, ""
        if self.drops:
            _, last = self.drops[-1]
            # Switching the screen's units between two drops does not make their plans differ.
            drops = [
                (record, replace(result, plan=last.plan) if same_analysis(result.plan, last.plan) else result)
                for record, result in self.drops
            ]
            try:
                plan = Plan.from_toml(last.plan, "the station's plan")
                joint = fit_station(
                    drops, plan, taps=self.taps, device=self.device, seed=last.seed, progress=progress
                )
            except (AnalysisError, PlanError) as error:
                why = f": {error}"
        if joint is None:
            return Result("fwd", "", 0, findings=(Finding("method", _APART + why),))
        return replace(joint, section=last.section)
