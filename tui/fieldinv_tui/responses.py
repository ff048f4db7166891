"""A predicted record as `fieldinv forward` prints or saves it."""

import io
import json
from dataclasses import dataclass

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.model.record import Basin, Record, Traces
from fieldinv_tui.printing import table


@dataclass(frozen=True, eq=False)
class _Response:
    """A static basin is a history of one sample, with no time."""

    motion: str
    offsets: list[float]
    load: Floats
    motions: Floats
    time: Floats | None

    @classmethod
    def of(cls, record: Record) -> "_Response":
        data = record.data
        if isinstance(data, Basin):
            return cls(
                "deflection", list(data.offsets or ()), np.array([data.load]), np.c_[data.deflections,], None
            )
        assert isinstance(data, Traces)
        time = np.arange(data.samples.shape[1]) / data.sample_rate
        offsets = [channel.offset or 0.0 for channel in data.channels[1:]]
        return cls(data.channels[1].measures, offsets, data.samples[0], data.samples[1:], time)


def as_text(record: Record, system: units.System) -> str:
    response = _Response.of(record)
    columns = [
        ("Offset", "thickness", np.array(response.offsets)),
        (f"Peak {response.motion}", response.motion, response.motions.max(axis=1)),
    ]
    if response.time is not None:
        columns.append(("At", "time", response.time[response.motions.argmax(axis=1)]))
    rows = [
        [
            f"{label} ({units.unit_of(kind, system)})",
            *(units.figure(value, 4) for value in units.shown(values, kind, system)),
        ]
        for label, kind, values in columns
    ]
    load = units.text(response.load.max(), "load", system, 4)
    return "\n".join([f"{'Static' if response.time is None else 'Peak'} load {load}", *table(rows)])


def as_json(record: Record) -> str:
    response = _Response.of(record)
    found = {"load": response.load.max(), "offsets": response.offsets, "motion": response.motion}
    found["peaks"] = response.motions.max(axis=1).tolist()
    if response.time is not None:
        found["time"], found["load_history"] = response.time.tolist(), response.load.tolist()
        found["histories"] = response.motions.tolist()
    return json.dumps(found)


def as_csv(record: Record, system: units.System) -> str:
    response = _Response.of(record)
    columns = [] if response.time is None else [("time", "time", response.time)]
    columns.append(("load", "load", response.load))
    columns += [
        (f"{response.motion[0]}{n}", response.motion, row) for n, row in enumerate(response.motions, 1)
    ]
    heading = ",".join(f"{name} [{units.unit_of(kind, system)}]" for name, kind, _ in columns)
    text = io.StringIO()
    numbers = np.transpose([units.shown(values, kind, system) for _, kind, values in columns])
    np.savetxt(text, numbers, "%.7g", ",", header=heading.replace("µ", "u").replace("²", "2"), comments="")
    return text.getvalue()
