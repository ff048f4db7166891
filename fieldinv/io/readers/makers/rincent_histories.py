"""The binary histories in a Rincent archive: one member a point.

A header names the numbers of samples, drops and sensors; newer ones add the sample rate, as a double. Each
drop then has its count of samples and the load. The deflections follow: after their own count, or after
their rows and columns. Older Minidyns write big-endian numbers, and no length before the signature.
"""

import struct

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.io.readers.file import InputFile

_SIGNATURE = b"ISAANSIMPLEFILE"
_MARK = 0x8D937355
_HEADER = "Iiiqiii"


def histories_of(file: InputFile, member: str) -> tuple[list[Floats], float | None]:
    """Each drop of a point, and the sample rate (Hz) if the member gives it.

    A drop is a row of load (N), then a row of deflection (m) for each sensor.
    """
    content, name = file.unzipped(member), file.members[member].filename
    start = content.find(_SIGNATURE, 0, 24) + len(_SIGNATURE)
    order = next((each for each in "<>" if content.startswith(struct.pack(f"{each}I", _MARK), start)), None)
    end = start + struct.calcsize(f"<{_HEADER}")
    if start < len(_SIGNATURE) or order is None or len(content) < end:
        raise file.error(f"its member {name!r} is damaged, or is not a Rincent history; copy the file again")
    *_, samples, drops, sensors = struct.unpack_from(order + _HEADER, content, start)
    rate = None
    # The version numbers do not tell whether a rate follows, but the first drop begins with its count.
    if not content.startswith(struct.pack(f"{order}i", samples), end) and len(content) >= end + 8:
        (stated,) = struct.unpack_from(f"{order}d", content, end)
        rate, end = (stated, end + 8) if 10 < stated < 1e7 else (None, end)
    words = np.frombuffer(content, f"{order}i4", (len(content) - end) // 4, end)
    histories, at = [], 0
    for number in range(1, drops + 1):
        count = int(words[at]) if at < len(words) else 0
        shape = words[at + 1 + count :][:2].tolist() if count >= 2 else []
        rows, skipped = (shape[0], 2) if shape[1:] == [count] else (sensors, 1)
        file.limit_traces(min(rows, len(words)) + 1, min(count, len(words)))
        load, motions = words[at + 1 :][:count], words[at + 1 + count + skipped :][: rows * count]
        if rows < 1 or count not in shape or len(motions) < rows * count:
            raise file.error(
                f"its member {name!r} is cut off or damaged at drop {number}; copy the file again"
            )
        floats = [part.view(f"{order}f4").astype(float) for part in (load, motions)]
        histories.append(np.concatenate(floats).reshape(-1, count))
        at += 1 + count + skipped + len(motions)
    return histories, rate
