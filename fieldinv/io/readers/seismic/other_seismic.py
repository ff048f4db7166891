"""Seismic formats that are known by their marks but not read, each with a way to convert it."""

import re

from fieldinv.io.readers.file import InputFile

_THEN = 'and read that with a plan that has test = "walkaway", sample_rate under [file] and the offsets'
_WITH_OBSPY = (
    "convert it to columns with ObsPy, as in "
    f"numpy.savetxt('shot.txt', numpy.transpose([trace.data for trace in obspy.read('FILES')])), {_THEN}"
)
_SEED_RECORD = re.compile(rb"[\d ]{6}([DRQM][ \0].{12}[\0-\x09\xb0-\xff]|V[ *]01\d)|MS\x03", re.DOTALL)
"""A sequence number and a letter, then a binary year or a full volume's first blockette; or version 3."""
_SAC_VERSION, _SAC_NAMES = slice(304, 308), slice(440, 632)


def how_to_convert(file: InputFile) -> str | None:
    content = file.content
    if _SEED_RECORD.match(content) and b"\0" in content:
        return f"is miniSEED, which holds no offsets and is not read; {_WITH_OBSPY}"
    versions = {int.from_bytes(content[_SAC_VERSION], order) for order in ("little", "big")}
    # SAC writes -12345 for whatever is not set, and no file sets all of its names.
    if versions & {6, 7} and (b"-12345" in content[_SAC_NAMES] or file.path.suffix.lower() == ".sac"):
        return f"is a SAC file, which is not read; {_WITH_OBSPY}"
    if re.match(rb"MATLAB \d\.\d MAT-file", content) or (
        file.path.suffix.lower() == ".mat" and not (file.head or file.is_container)
    ):
        return (
            "is a MATLAB MAT file, which is not read; save its traces as columns, with "
            f"writematrix(traces, 'shot.csv') or scipy.io.loadmat and numpy.savetxt, {_THEN}"
        )
    return None
