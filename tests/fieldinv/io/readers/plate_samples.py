"""A one-sensor Rincent file of one point with two drops."""

import json
import struct

from tests.fieldinv.io.readers import fwd_samples as samples


def plate(order="<", with_rate=True):
    raw = struct.pack(f"{order}i", 1) + (b"\x0f" if order == "<" else b"") + b"ISAANSIMPLEFILE"
    raw += struct.pack(f"{order}Iiiqiii", 0x8D937355, 1, 1, 1, samples.SAMPLES, 2, 1)
    raw += struct.pack(f"{order}d", 4000) if with_rate else b""
    drops = []
    for drop in range(2):
        rows = samples.history(0, drop).T[1:3] * [[1e3], [1e-6]]
        raw += b"".join(
            struct.pack(f"{order}i", len(row)) + row.astype(f"{order}f4").tobytes() for row in rows
        )
        drops.append({"Fmax": rows[0].max(), "Umax": rows[1].max()})
    database = {
        "ParamsBearing": {"DPlate": 0.6, "CPoisson": 0.25, "FForme": 4},
        "ParamsPoint": {"NbTraining": 1},
        "ParamsAcqu": {"FreqAcqu": samples.RATE},
        "PVs": [{"Points": [{"Point": {"ID": "1", "Number": 1}, "Drops": drops}]}],
    }
    return samples.zipped({"database.json": json.dumps(database), "Rawdata/1": raw})
