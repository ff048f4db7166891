"""The one importer: files' records into a survey, for `import`, `invert --db`, the app and scripts alike.

A corrected file may take the place of its earlier import. What a person decided of a drop then follows the
drop's numbers, and not its row.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from fieldinv._base.errors import AlreadyImported, AnalysisError, StoreError
from fieldinv.model.plan import Plan
from fieldinv.model.record import Basin, Record, Traces
from fieldinv.signals.shot_files import stacks_of
from fieldinv.store import Store
from fieldinv.store.imports import ImportedRecord
from fieldinv.store.records import pack
from fieldinv.survey.judging import changing
from fieldinv.survey.plans import adopt, kept_plans, settings_of

Earlier: TypeAlias = Literal["refuse", "replace", "keep"]
"""What is done when the file was imported before and now reads differently."""

STACKED = ("walkaway", "spa")
_BETWEEN_UNITS = np.outer([1, 25.4, 1 / 25.4], 10.0 ** np.arange(-6, 7)).ravel()
"""The factors by which a corrected unit changes every deflection."""
_COMPARED = 20
"""So many of an earlier import's drops are looked for in a file, to tell whether it is the same."""


@dataclass(frozen=True)
class Import:
    """One file on its way into the store."""

    name: str
    records: Sequence[Record]
    survey: str | None = None
    earlier: Earlier = "refuse"
    replaces: str | None = None
    """The name under which it was imported before, if that was another."""


@dataclass
class Imported:
    """What storing one file's records did."""

    ids: list[int]
    added: int
    replaced: int = 0
    restated: int = 0
    """Records that were stored already, and of which the reader now finds something else."""
    has_namesake: bool = False
    """Whether another file of the same name is stored beside it."""
    warnings: list[str] = field(default_factory=list)
    to_analyse: list[int] = field(default_factory=list)
    """Its test records, with each stack in place of its shots."""


def import_files(store: Store, files: Iterable[Import], plan: Plan | None) -> list[Imported]:
    """Store files that were read under a plan, all or none. Repeated hammer shots are stacked."""
    with changing(store):
        found, shots = list[Imported](), defaultdict[int, list[int]](list)
        for file in files:
            found.append(done := store_file(store, file, settings_of(plan)))
            survey_id, test = store.keys_of(done.ids[0])[0], file.records[0].test
            if plan and plan.test == test:
                is_first = (plan.layers or plan.accept) and not next(kept_plans(store, survey_id), None)
                if plan.along.varies or plan.lots or is_first:
                    adopt(store, survey_id, plan)
            records = zip(done.ids, file.records, strict=True)
            done.to_analyse = [key for key, record in records if record.role == "test"]
            shots[survey_id] += done.to_analyse if test in STACKED else []
        for survey_id, ids in shots.items():
            found[-1].warnings += _stack(store, survey_id, ids, plan)
        taken: set[int] = set()
        for done in found if any(shots.values()) else ():
            keys = (stack for key in done.to_analyse for stack in store.stacks(key) or [key])
            done.to_analyse = [key for key in dict.fromkeys(keys) if key not in taken]
            taken.update(done.to_analyse)
    return found


def store_file(store: Store, file: Import, settings: dict[str, object] | None) -> Imported:
    """Store what is new in a file. A replaced record stays in the store, and counts no more.

    Parameters
    ----------
    settings
        The plan's `[file]` table, under which it was read; None if that is not known.
    """
    namesakes, replaced = _earlier_imports(store, file)
    old = [row for rows in replaced.values() for row in rows]
    names = {each.id: each.name for each in store.surveys()} if old else {}
    inherited = {(row.survey_id, row.station, row.lane): row.station_id for row in old}
    survey = file.survey or (names[old[0].survey_id] if old else None)
    ids, new = store.add_imported(file.records, survey, inherited)
    done, fresh, revived = Imported(ids, len(new)), set(new), False
    for key, record in zip(ids, file.records, strict=True):
        if key not in fresh:
            is_restated = settings is not None and store.replace_findings(key, record.findings)
            # The plan or the file now disowns the row. One that a person has accepted since stays so.
            if record.rejected and not store.keys_of(key)[2] and (is_restated or file.earlier == "replace"):
                store.write_decision(key, record.rejection, record.rejected)
                is_restated = True
            done.restated += is_restated
            if file.earlier == "replace" and store.keys_of(key)[2] == "replaced":  # this version is put back
                store.write_decision(key, *store.before_replacement(key))
                fresh, revived = fresh | {key}, True
    heirs = {key: record for key, record in zip(ids, file.records, strict=True) if key in fresh}
    _hand_over(store, old, heirs, file.name, done)
    if ids and (new or done.replaced or revived or done.restated):
        store.note_import(file.name, ids, settings, next(reversed(replaced), None))
    done.has_namesake = bool(new and namesakes.keys() - replaced.keys())
    return done


def _earlier_imports(store: Store, file: Import) -> tuple[dict[int, list[ImportedRecord]], ...]:
    """The imports of this name with records that the file no longer holds, and those that it is to replace.

    Two days' files may share a name, but never a drop, so a file replaces only an import that shares drops.
    """
    earlier = store.imports_named(file.replaces or file.name)
    if file.replaces and not earlier and not store.imports_named(file.name):
        raise StoreError(f"no file named {file.replaces} was imported here; `fieldinv list` names them all")
    held = Counter(pack(record).row["fingerprint"] for record in file.records) if earlier else Counter[str]()
    differing = {
        key: rows for key, rows in earlier.items() if Counter(row.fingerprint for row in rows) - held
    }
    related = {key: rows for key, rows in differing.items() if _shares_drops(store, rows, file, held)}
    if related and file.earlier == "refuse" and not all(map(store.holds, held)):
        raise AlreadyImported(
            f"{file.name} was imported before, and now reads differently: the file, the plan's [file] "
            "table or fieldinv has changed. Use `fieldinv import --replace` to put this version in place of "
            "that one, or `--keep-both` if it holds other drops"
        )
    if file.replaces and not related and len(differing) > 1:
        raise StoreError(
            f"{len(differing)} files named {file.replaces} were imported here, and {file.name} shares "
            "no drop with any; reject the records of the wrong one, and import this without --replaces"
        )
    if file.earlier != "replace":
        return differing, {}
    return differing, related or (differing if file.replaces else {})


def is_known(store: Store, file: Import) -> bool:
    """Whether a file of this name that shares drops with it has been imported."""
    held = Counter(pack(record).row["fingerprint"] for record in file.records)
    return any(_shares_drops(store, rows, file, held) for rows in store.imports_named(file.name).values())


def _shares_drops(store: Store, rows: Sequence[ImportedRecord], file: Import, held: Counter[str]) -> bool:
    if any(row.fingerprint in held for row in rows):
        return True
    sampled, finder = rows[:: max(1, len(rows) // _COMPARED)], _DropFinder(dict(enumerate(file.records)))
    drops = store.records([row.id for row in sampled])
    return sum(finder.take(each) is not None for each in drops) > len(sampled) / 2


class _DropFinder:
    """Finds a drop again by its numbers, though its row, its unit, its place or one reading was corrected."""

    def __init__(self, records: dict[int, Record]) -> None:
        self._left = dict(records)
        self._by_place, self._by_shape = defaultdict(list), defaultdict(list)
        for key, record in records.items():
            self._by_place[record.station, record.site.lane].append(key)
            self._by_shape[_shape(record)].append(key)

    def take(self, old: Record) -> int | None:
        """The key of the likeliest record that no other has been matched to, if any is the same drop."""
        elsewhere = self._by_shape[shape] if (shape := _shape(old)) else []
        for keys in (self._by_place[old.station, old.site.lane], elsewhere):
            likeness = {key: _likeness(old, self._left[key]) for key in keys if key in self._left}
            if max(likeness.values(), default=0) > 0.5:
                del self._left[best := max(likeness, key=likeness.__getitem__)]
                return best
        return None


def _shape(record: Record) -> tuple[object, ...]:
    """What no change of unit alters: the peaks' proportions, or the raw samples."""
    if isinstance(record.data, Traces):
        return (hash(record.data.samples[-1].tobytes()),)
    if not isinstance(record.data, Basin) or len(record.data.deflections) < 3:
        return ()
    peaks = np.nan_to_num(record.data.deflections)
    return tuple((peaks / np.abs(peaks).max()).round(9).tolist()) if peaks.any() else ()


def _likeness(old: Record, new: Record) -> float:
    """The share of one drop's peaks that the other has too, in any unit."""
    if isinstance(old.data, Basin) and isinstance(new.data, Traces) and new.data.stated:
        new = replace(new, data=new.data.stated)  # its history has since been put beside the file
    if not (isinstance(old.data, Basin) and isinstance(new.data, Basin)):
        return float(bool(_shape(old)) and _shape(old) == _shape(new))
    scaled = np.multiply.outer(_BETWEEN_UNITS, old.data.deflections)[..., None]
    return float(np.isclose(scaled, new.data.deflections, 1e-6, 0).any(axis=2).mean(axis=1).max())


def _hand_over(
    store: Store, old: Sequence[ImportedRecord], heirs: dict[int, Record], name: str, done: Imported
) -> None:
    """Retire the records that the file no longer holds, and pass on what people decided and noted of them."""
    kept = set(done.ids)
    retired = [row for row in old if row.id not in kept]
    done.replaced, finder = len(retired), _DropFinder(heirs if retired else {})
    for row in retired:
        heir, notes = finder.take(store.record(row.id)), store.annotations(row.id)
        was_decided = row.rejected if row.rejection in ("operator", "repeated") else None
        supersede_stacks(store, row.id)
        store.write_decision(row.id, "replaced", f"Replaced by a later import of {name}")
        if heir is None and (was_decided or notes):
            lost = f"rejection ({was_decided})" if was_decided else "note or temperature"
            done.warnings.append(
                f"no drop in {name} has the numbers of record {row.id} at station {row.station}, "
                f"so its {lost} passes to none"
            )
        elif heir is not None:
            if was_decided and row.rejection:
                store.write_decision(heir, row.rejection, was_decided)
            for each in (each for each in notes if each not in store.annotations(heir)):
                store.annotate(heir, **each)


def supersede_stacks(store: Store, record_id: int) -> None:
    """Retire the stacks that a blow or a shot is part of, so that it is stacked afresh."""
    for stack_id in store.stacks(record_id):
        store.write_decision(stack_id, "superseded", "Its blows have changed")


def stack_waiting_shots(store: Store, survey_id: int, plan: Plan) -> list[str]:
    """Stack the imported shots that are about to be analysed together, and return what to say of that.

    Shots that were analysed apart may be of different places. They stay apart unless the plan says `stack`.
    """
    ids = store.shots(survey_id) if plan.test in STACKED else []
    if "stack" not in plan.seismic.model_fields_set:
        ids = [key for key in ids if not any(map(store.provenance, [key, *store.stacks(key)]))]
    return _stack(store, survey_id, ids, plan)


def _stack(store: Store, survey_id: int, ids: Iterable[int], plan: Plan | None) -> list[str]:
    ids, said = [key for key in dict.fromkeys(ids) if store.keys_of(key)[2] is None], list[str]()
    shots = [replace(store.record(key), role="test") for key in ids]
    keys = {id(shot.data): key for key, shot in zip(ids, shots, strict=True)}
    survey = next(each.name for each in store.surveys() if each.id == survey_id)
    with suppress(AnalysisError):  # its analysis will say what is wrong with a shot
        for record, parts in stacks_of(shots, plan):
            members = [keys[id(each.data)] for each in parts or [record]]
            old = {stack for key in members for stack in store.stacks(key)}
            if parts and [store.blows(stack) for stack in old] == [sorted(members)]:
                continue
            for key in members:
                supersede_stacks(store, key)
            if parts:
                (stack_id,), _ = store.add_imported([record], survey)
                if store.keys_of(stack_id)[2] == "superseded":
                    store.write_decision(stack_id, None)
                store.mark_stacked(stack_id, members)
            own = {each for key in members for each in shots[ids.index(key)].findings}
            said += [str(each) for each in record.findings if each not in own]
    return said
