"""The plans, records and results that the public functions take, in each form that is natural."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, TypeAlias

from fieldinv._base import arguments
from fieldinv.model.plan import Plan, load_plan
from fieldinv.model.record import Basin, Record, Traces
from fieldinv.model.result import Result

PlanLike: TypeAlias = Plan | str | PathLike[str] | Mapping[str, Any]
RecordLike: TypeAlias = Record | Sequence[Record] | Basin | Traces


def as_plan(given: PlanLike) -> Plan:
    """A plan, its file's name, its tables, or its TOML, as a result's `plan` is."""
    if isinstance(given, Plan):
        return given
    if isinstance(given, Mapping):
        return Plan.from_dict(given)
    if isinstance(given, str) and "\n" in given:
        return Plan.from_toml(given)
    if isinstance(given, str | PathLike):
        return load_plan(given)
    raise arguments.refusal("plan", "a Plan, the name of its file, or a dictionary of its tables", given)


def as_optional_plan(given: PlanLike | None) -> Plan | None:
    return None if given is None else as_plan(given)


def as_record(given: RecordLike) -> Record:
    """A record, a list that holds just one, or an FWD drop's bare measurements."""
    if isinstance(given, str | PathLike):
        raise arguments.refusal("record", "a Record, which `fieldinv.read` makes of a file", given)
    return Record(given) if isinstance(given, Basin | Traces) else arguments.one(given, "record", Record)


def as_records(given: Record | Iterable[Record]) -> list[Record]:
    """One record, or any number of them."""
    items = [given] if isinstance(given, Record) else arguments.several(given, "records", "Records")
    return [as_record(item) for item in items]


def as_earlier(given: Result | Iterable[Result] | None) -> tuple[Result, ...]:
    """The results of a station's earlier records."""
    return () if given is None else arguments.each(given, "earlier", Result)
