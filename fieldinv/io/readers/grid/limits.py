"""The most that a file may hold: far above real use, and far below what would stall a laptop."""

from fieldinv._base.errors import FormatError

MEGABYTE = 2**20

FILE_BYTES = 256 * MEGABYTE
UNZIPPED_BYTES = 512 * MEGABYTE
"""All the members of a .prjz or .xlsx together."""
MEMBER_BYTES = 128 * MEGABYTE
"""Any one of them."""
CHANNELS = 1024
"""Of a record; also the columns of a table."""
SAMPLES = 2_000_000
"""Of one channel; also the lines of a text file."""
CELLS = 10_000_000
"""Of a table, where each is held as text."""
CORES = 500_000
"""Rows of a table of cores or radar."""
ACCESS_ROWS = 500_000
"""Of a table in an Access database, which is read at a few thousand rows a second."""
NOTE_CHARACTERS = 10_000
"""Of the remarks at one station; more are left out."""


def refuse_excess(place: str, columns: int = 0, cells: int = 0, rows: int = 0) -> None:
    sizes = ("cells", cells, CELLS), ("columns", columns, CHANNELS), ("rows", rows, SAMPLES)
    for what, count, most in sizes:
        if count > most:
            raise FormatError(f"{place}: has more {what} than the limit of {most}")
