"""What a plan that judges `evd` says of a table of light weight deflectometer drops."""

from collections import Counter
from dataclasses import replace

from fieldinv.io.formats.columns import Columns
from fieldinv.io.formats.file import InputFile
from fieldinv.model.plan import Plan
from fieldinv.model.record import Basin, Record


def drops_side_by_side(records: list[Record], columns: Columns) -> list[Record]:
    """Columns such as s1, s2 and s3 are a station's drops when the plan has only one sensor."""
    basins = [record.data for record in records if isinstance(record.data, Basin)]
    has_one_sensor = isinstance(offsets := columns.plan.geometry.offsets, tuple) and len(offsets) == 1
    if (
        not (_judges_evd(columns.plan) and has_one_sensor)
        or len(basins[0].deflections) == 1
        or basins[0].offsets
    ):
        return records
    columns.remark("The plan has one sensor, so each of the sensors' columns is read as one drop")
    drops, found = Counter[str](), []
    for record, basin in zip(records, basins, strict=True):
        for peak in basin.deflections:
            drops[record.station] += 1
            found.append(
                replace(record, data=replace(basin, deflections=(peak,)), drop=drops[record.station])
            )
    return found


def with_seating(records: list[Record], file: InputFile) -> list[Record]:
    """Mark each station's first drops as seating drops, as many as the plan's `[sequence]` says."""
    sequence = file.plan.sequence
    if not (_judges_evd(file.plan) and "seating" in sequence.model_fields_set and sequence.seating):
        return records
    counts, seen, found = Counter(record.station for record in records), Counter[str](), []
    for record in records:
        seen[record.station] += 1
        is_seating = seen[record.station] <= sequence.seating < counts[record.station]
        found.append(replace(record, role="seating") if is_seating else record)
    short = sum(count <= sequence.seating for count in counts.values())
    if short < len(counts):
        file.account.used.append(
            f"Seating drops, which are not judged: the first {sequence.seating} at each station"
        )
    if short:
        file.account.used.append(
            f"Stations with too few drops to hold seating drops, so that all count: {short}"
        )
    return found


def _judges_evd(plan: Plan) -> bool:
    return any(rule.quantity == "evd" for rule in plan.limits)
