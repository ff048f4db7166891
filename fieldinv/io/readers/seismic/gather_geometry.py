"""What the seismic readers share: offsets from coordinates, and the record that they make."""

from datetime import datetime

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid.numerals import is_number
from fieldinv.io.readers.grid.table import Table
from fieldinv.model.finding import Finding
from fieldinv.model.record import Motion, Record, Test, Traces

_FASTEST_WAVE = 7000.0
"""m/s: a compression wave in the hardest rock."""
_LONGEST_SPREAD = 1000.0
"""m. No hammer is heard so far away."""
_FEWEST_ROWS_OF_TRACES = 100
"""A shot has hundreds of samples."""


def signed_offsets(sources: Floats, receivers: Floats) -> list[float | None]:
    """Distances from rows of plan coordinates, negative behind the source. None where they say nothing."""
    vectors = receivers - sources
    distances = np.linalg.norm(vectors, axis=1)
    if not np.isfinite(distances).all() or not distances.any():
        return [None] * len(vectors)
    behind = vectors @ vectors[distances.argmax()] < 0
    return np.where(behind, -distances, distances).round(6).tolist()


def seismic_test(file: InputFile) -> Test:
    return "spa" if file.test == "spa" else "walkaway"


def seismic_motion(file: InputFile) -> Motion:
    """Seismographs do not say what their sensors measure."""
    return file.plan.file.motion or ("acceleration" if file.test == "spa" else "velocity")


def gather_record(
    file: InputFile, traces: Traces, taken_at: datetime | None, findings: list[Finding], drop: int = 1
) -> Record:
    if not np.isfinite(traces.samples).all():
        trace = int(np.isfinite(traces.samples).all(axis=1).argmin()) + 1
        raise file.error(f"trace {trace} holds samples that are not numbers; the file is damaged")
    findings = [*findings, *_beyond_reach(file, traces)]
    return Record(traces, seismic_test(file), drop=drop, taken_at=taken_at, findings=tuple(findings))


def _beyond_reach(file: InputFile, traces: Traces) -> list[Finding]:
    """The offset field holds whole numbers, so crews write millimetres or centimetres in it."""
    farthest = max(abs(channel.offset or 0.0) for channel in traces.channels)
    duration = max(traces.start, 0) + traces.samples.shape[1] / traces.sample_rate
    if file.plan.geometry.offsets or farthest <= min(_FASTEST_WAVE * duration, _LONGEST_SPREAD):
        return []
    return [
        Finding.of(
            "offsets",
            f"the file's offsets reach {farthest:g} m, farther than a hammer's waves go in {duration:.3g} s; "
            "they may be in millimetres or centimetres, so give the offsets under [geometry] in the plan",
        )
    ]


def plan_for_traces(table: Table) -> str | None:
    """What to do with a table that no reader knows, if it looks like traces: each swings about zero."""
    if len(table.lines) < _FEWEST_ROWS_OF_TRACES:
        return None
    swinging = [
        column
        for column in table.columns
        if is_number(column.cells[0]) and len({cell.startswith("-") for cell in column.cells}) > 1
    ]
    if len(swinging) < max(len(table.columns) - 1, 3):
        return None
    return (
        f"looks like a gather of {len(swinging)} seismic traces, which needs a walkaway plan: "
        'test = "walkaway", the offsets under [geometry] and, with no time column, sample_rate under [file]'
    )
