"""The cells on the sheets of an xlsx, xls or ods workbook."""

import io
import re
import unicodedata
import zipfile
from collections.abc import Sequence

from fieldinv._base.errors import FormatError
from fieldinv.io.readers.grid import limits, marks
from fieldinv.io.readers.grid.delimited import Row

XLS = b"\xd0\xcf\x11\xe0"
UNCALCULATED = re.compile(rb'(?<!t="str")><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
"""In a sheet's XML, a formula that a script wrote. One whose value is an empty text is marked as text."""


def sheets(content: bytes, member: marks.Member, place: str) -> list[tuple[str, list[Row] | None]]:
    """Each sheet's title and rows, or None if it is hidden. A formula gives its last saved value."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    found: list[tuple[str, list[Row] | None]] = []
    try:
        book = CalamineWorkbook.from_filelike(_typed_ods(member) or io.BytesIO(content))
        by_markup = marks.of_ods(member) if member("content.xml") else marks.of_xlsx(member, place)
        disowned = marks.of_xls(content) if content.startswith(XLS) else by_markup
        for about, marked in zip(book.sheets_metadata, disowned, strict=True):
            if about.visible != SheetVisibleEnum.Visible:
                found.append((about.name, None))
                continue
            sheet = book.get_sheet_by_name(about.name, load_merged_cells=False)
            height, width = (each + 1 for each in sheet.end or (0, 0))
            limits.refuse_excess(place, width, width * height, height)
            values: Sequence[Sequence[object]] = sheet.to_python(skip_empty_area=False, preserve_errors=True)
            rows = (Row(at, [*map(_text, cells)], marked.get(at, "")) for at, cells in enumerate(values, 1))
            found.append((about.name, [row for row in rows if any(row.cells)]))
    except (FormatError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in calamine is no `Exception`.
        raise FormatError(
            f"{place}: is a damaged or protected workbook ({error}); save it as plain .xlsx"
        ) from None
    return found


def _typed_ods(member: marks.Member) -> io.BytesIO | None:
    """An ods with a type for each cell of text. Scripts leave that out, and calamine then sees a blank."""
    untyped = rb"<table:table-cell(?![^<>]*value-type)(?=[^<>]*><text:p)"
    xml, count = re.subn(untyped, rb'\g<0> office:value-type="string"', member("content.xml"))
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name in ("mimetype", "META-INF/manifest.xml", "content.xml"):
            archive.writestr(name, xml if name == "content.xml" else member(name.lower()))
    return io.BytesIO(content.getvalue()) if count else None


def _text(cell: object) -> str:
    text = str(getattr(cell, "value", cell))  # an error, such as #DIV/0!, has one
    if not isinstance(cell, float):
        return unicodedata.normalize("NFC", " ".join(text.split()))
    # A fourth decimal keeps a true number from being taken for one with grouped thousands.
    return f"{text}0" if text[-4:-3] == "." and "e" not in text else text.removesuffix(".0")
