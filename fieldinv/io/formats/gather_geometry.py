"""What the seismic readers share: offsets from coordinates, and the record that they make."""

from datetime import datetime

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.io.formats.file import InputFile
from fieldinv.model.record import Motion, Record, Test, Traces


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
    file: InputFile, traces: Traces, taken_at: datetime | None, doubts: list[str], drop: int = 1
) -> Record:
    if not np.isfinite(traces.samples).all():
        trace = int(np.isfinite(traces.samples).all(axis=1).argmin()) + 1
        raise file.error(f"trace {trace} holds samples that are not numbers; the file is damaged")
    return Record(traces, seismic_test(file), drop=drop, taken_at=taken_at, doubts=tuple(doubts))
