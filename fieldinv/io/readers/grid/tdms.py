"""NI TDMS: each group of channels as a table, so that it is read by the same rules as any other."""

import io
import logging
import warnings
from typing import Any

import numpy as np

from fieldinv._base.errors import FormatError
from fieldinv.io.readers.grid import limits
from fieldinv.io.readers.grid.headings import split_heading
from fieldinv.io.readers.grid.table import Column, Table

SIGNATURE = b"TDSm"


def groups(content: bytes, place: str) -> list[Table]:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.CRITICAL)  # it would print the damage that is reported here as an error
    try:
        with warnings.catch_warnings(action="ignore"), TdmsFile.open(io.BytesIO(content)) as opened:
            if opened.file_status.incomplete_final_segment:
                raise FormatError(f"{place}: is a TDMS file that is cut off; copy it again")
            found = [(group.name, _measured(group)) for group in opened.groups()]
            limits.refuse_excess(place, cells=sum(len(each) for _, channels in found for each in channels))
            tables = [_table(name, own, f"{place}, group {name!r}") for name, own in found if own]
    except FormatError:
        raise
    except Exception as error:  # npTDMS raises plain exceptions of many kinds.
        raise FormatError(f"{place}: is a damaged TDMS file ({str(error)[:100]})") from None
    if not tables:
        raise FormatError(f"{place}: is a TDMS file that holds no samples, or is cut off")
    return tables


def _measured(group: Any) -> list[Any]:
    """Its channels of numbers. DAQmx logs a trigger line too, as bytes that are 0 or 1."""
    numeric = [each for each in group.channels() if len(each) and each.dtype.kind in "iuf"]
    return [one for one in numeric if one.dtype != np.uint8 or len(one) > limits.CELLS or one[:].max() > 1]


def _table(name: str, channels: list[Any], place: str) -> Table:
    count, first = len(channels[0]), channels[0].properties
    limits.refuse_excess(place, columns=len(channels), rows=count)
    step = first.get("wf_increment")
    if any(len(each) != count or each.properties.get("wf_increment", step) != step for each in channels):
        raise FormatError(f"{place}: expected channels of one length and one sample rate")
    cells = {_heading(channel): [*map(repr, channel[:].astype(float).tolist())] for channel in channels}
    # An increment of exactly one is what LabVIEW writes for samples that have no timing.
    if step and step != 1:
        times = first.get("wf_start_offset", 0.0) + step * np.arange(count)
        cells = {"time [s]": [*map(repr, times.tolist())]} | cells
    started = str(first.get("wf_start_time", ""))
    columns = (Column(head, *split_heading(head), cells[head], at) for at, head in enumerate(cells, 1))
    titles = (f"Date: {started}",) if started > "1970" else ()
    return Table(place, name, titles, tuple(columns), tuple(range(1, count + 1)), ".")


def _heading(channel: Any) -> str:
    unit = channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription")
    return f"{channel.name} [{unit}]" if unit and not split_heading(channel.name)[1] else channel.name
