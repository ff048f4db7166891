"""A harmonic test's table: a row for each frequency and offset, with complex deflection per unit force."""

import numpy as np

from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.ledger import Role
from fieldinv.model.record import Readings, Record

_FREQUENCY = r"f|freq(uency)?"
_OFFSET = r"r|x|offset|distance"
_REAL, _IMAGINARY = r"re(al)?( part)?", r"im(ag(inary)?)?( part)?"
_AMPLITUDE, _PHASE = r"amp(litude)?|mag(nitude)?", r"phase"
_EXAMPLE = "'frequency [Hz], offset [m], real [m/N], imag [m/N]', or amplitude and phase for the last two"


def recognises(file: InputFile) -> bool:
    table = file.table
    if table is None or file.test == "harmonic":
        return table is not None
    return table.find(_FREQUENCY) is not None and table.find(f"{_REAL}|{_PHASE}") is not None


def read(file: InputFile) -> list[Record]:
    table = file.table
    assert table is not None
    frequency, offset = table.find(_FREQUENCY), table.find(_OFFSET)
    real, imaginary, amplitude, phase = parts = [*map(table.find, (_REAL, _IMAGINARY, _AMPLITUDE, _PHASE))]
    if frequency and offset and real and imaginary:
        response = table.si(real, "flexibility") + 1j * table.si(imaginary, "flexibility")
    elif frequency and offset and amplitude and phase:
        response = table.si(amplitude, "flexibility") * np.exp(1j * table.si(phase, "angle"))
    else:
        raise table.error(f"expected the headings {_EXAMPLE}")
    frequencies = table.si(frequency, "frequency")
    for row in np.flatnonzero(frequencies < 0)[:1]:
        raise table.error(f"{table.label(frequency)}: expected no frequency below zero", int(row))
    used = filter(None, [frequency, offset, *parts])
    file.account.enter(table, "reading", {each: Role(each.name, each.unit) for each in used})
    columns = {"frequency": frequencies, "offset": table.si(offset, "length")}
    return [Record(Readings(columns | {"real": response.real, "imag": response.imag}), test="harmonic")]
