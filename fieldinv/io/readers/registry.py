"""Which reader a file goes to.

A reader is a module of this package with `recognises(file) -> bool` and `read(file) -> list[Record]`.
"""

import re
from dataclasses import replace
from importlib import import_module
from os import PathLike
from types import ModuleType

import numpy as np

from fieldinv._base import arguments
from fieldinv._base.errors import ArgumentError
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.ledger import Account
from fieldinv.model.arguments import PlanLike, as_optional_plan
from fieldinv.model.record import Record, Traces, as_stored

READERS = (
    # Known by a mark of their own.
    "raw", "makers.rincent", "seismic.seg2", "makers.jils", "makers.f25", "makers.pddx", "makers.primax",
    "makers.kuab", "makers.dynatest", "makers.dynatest_mdb",
    # Known by the consistency of a binary header.
    "seismic.segy",
    # Known by the headings of a table.
    "tables.exported", "makers.ltpp", "seismic.harmonic", "tables.settlement", "seismic.gather",
    "tables.histories", "tables.basins",
)  # fmt: skip
_THEN = 'and read that with a plan that has test = "walkaway", sample_rate under [file] and the offsets'
_WITH_OBSPY = (
    "convert it to columns with ObsPy, as in "
    f"numpy.savetxt('shot.txt', numpy.transpose([trace.data for trace in obspy.read('FILES')])), {_THEN}"
)
_SEED_RECORD = re.compile(rb"[\d ]{6}([DRQM][ \0].{12}[\0-\x09\xb0-\xff]|V[ *]01\d)|MS\x03", re.DOTALL)
"""A sequence number and a letter, then a binary year or a full volume's first blockette; or version 3."""
_SAC_VERSION, _SAC_NAMES = slice(304, 308), slice(440, 632)


def read(path: str | PathLike[str], plan: PlanLike | None = None) -> list[Record]:
    """Read every record of a file, whatever its format and its name.

    Parameters
    ----------
    plan
        Gives the test, and in `[file]` the units, where the file does not say.

    Raises
    ------
    FormatError
        With the file, the line and what was expected.
    """
    return read_explained(path, plan)[0]


def read_explained(path: str | PathLike[str], plan: PlanLike | None = None) -> tuple[list[Record], Account]:
    """What `read` gives, and how the file was understood."""
    file = InputFile.open(arguments.path(path), as_optional_plan(plan))
    return records_of(file), file.account.closed()


def reader_of(file: InputFile) -> ModuleType | None:
    readers = (import_module(f"fieldinv.io.readers.{name}") for name in READERS)
    return next((reader for reader in readers if reader.recognises(file)), None)


def records_of(file: InputFile) -> list[Record]:
    """The file's account is filled as far as the reading gets."""
    if (advice := _how_to_convert(file)) or (reader := reader_of(file)) is None:
        raise file.error(advice or _why_unknown(file))
    # Damaged numbers may overflow on the way to being refused.
    try:
        with np.errstate(all="ignore"):
            records: list[Record] = reader.read(file)
    except ArgumentError as error:
        raise file.error(str(error)) from None
    if not records:
        raise file.error("holds no measurements")
    for traces in (each.data for each in records if isinstance(each.data, Traces)):
        file.limit_traces(*traces.samples.shape)
    name, findings = file.path.name, (*file.findings,)
    with as_stored():  # they have been checked once already
        return [replace(one, source=one.source or name, findings=one.findings + findings) for one in records]


def _how_to_convert(file: InputFile) -> str | None:
    """For the seismic formats that are known by their marks, but not read."""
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


def _why_unknown(file: InputFile) -> str:
    if file.content.startswith(b"SQLite format"):
        return "is an SQLite database, not a file of records; if it is a survey file, open it as one"
    if "AVAILABLE SENSORS" in file.head:
        return "is a PaveTesting file; export it as F25 or PDDX"
    if file.table is None:
        as_text = ", and holds no rows of numbers" if file.head or file.is_container else ""
        return f"is not in a known FWD or seismic format{as_text}; export it as F25, PDDX, SEG-2 or CSV"
    headings = ", ".join(column.heading for column in file.table.columns[:12] if column.heading)
    return (
        "expected a table with headings such as 'time [ms], load [kN], d1 [um], d2 [um]' for histories, "
        f"or the same without the time for basins; got {repr(headings[:200]) if headings else 'none'}. "
        "For other headings, name the load and the sensors under [file.columns] in the plan. "
        'Seismic traces need a plan with test = "walkaway", their offsets and a time column or sample_rate'
    )
