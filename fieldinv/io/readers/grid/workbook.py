"""The cells on the sheets of an xlsx, xls or ods workbook.

Calamine gives values alone, so the rows that are "hidden" or "struck out" are found in the markup.
"""

import io
import re
import struct
import unicodedata
import zipfile
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from fieldinv._base.errors import FormatError
from fieldinv.io.readers.grid import limits
from fieldinv.io.readers.grid.delimited import Row

Member: TypeAlias = Callable[[str], bytes]
"""Gives a member of the archive, or nothing."""
XLS = b"\xd0\xcf\x11\xe0"
UNCALCULATED = re.compile(rb'(?<!t="str")><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
"""In a sheet's XML, a formula that a script wrote. One whose value is an empty text is marked as text."""


def sheets(content: bytes, member: Member, place: str) -> list[tuple[str, list[Row] | None]]:
    """Each sheet's title and rows, or None if it is hidden. A formula gives its last saved value."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    found: list[tuple[str, list[Row] | None]] = []
    try:
        book = CalamineWorkbook.from_filelike(_typed_ods(member) or io.BytesIO(content))
        by_markup = _marks_of_ods(member) if member("content.xml") else _marks_of_xlsx(member, place)
        disowned = _marks_of_xls(content) if content.startswith(XLS) else by_markup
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
        said = f"is a damaged or protected workbook ({error}); save it as .xlsx"
        raise FormatError(f"{place}: {said}") from None
    return found


def _typed_ods(member: Member) -> io.BytesIO | None:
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


def _marks_of_xlsx(member: Member, place: str) -> Iterator[dict[int, str]]:
    styles = member("xl/styles.xml")
    fonts = _elements(b"".join(_elements(styles, "fonts")).partition(b"fonts>")[0], "font")
    struck = {str(n) for n, each in enumerate(fonts) if re.search(rb'strike(?! val="[0f])[ />]', each)}
    formats = _elements(b"".join(_elements(styles, "cellXfs")), "xf")
    struck = {str(n) for n, each in enumerate(formats) if _attribute(each, "fontId") in struck}
    links = _elements(member("xl/_rels/workbook.xml.rels"), "Relationship")
    targets = {_attribute(each, "Id"): _attribute(each, "Target").lower() for each in links}
    for sheet in _elements(member("xl/workbook.xml"), "sheet"):
        xml, marks = member("xl/" + targets[_attribute(sheet, "id")].removeprefix("/xl/")), {}
        # Calamine would fill the memory with the blanks before one far cell, so that is refused first.
        filled = re.findall(rb'c r="([A-Z]+)(\d+)"[^<>]*(?<!/)><(?!/)', xml) or [(b"A", b"1")]
        width = max(sum((code - 64) * 26**n for n, code in enumerate(name[::-1])) for name in dict(filled))
        limits.refuse_excess(place, width, width * max(int(line) for _, line in filled))
        for line, row in enumerate(_elements(xml, "row") if struck or b"hidden=" in xml else (), 1):
            used = (_attribute(cell, "s") for cell in _elements(row, "c") if re.search(b"[vt]>[^<]", cell))
            is_hidden = _attribute(row, "hidden") in ("1", "true")
            marks[int(_attribute(row, "r") or line)] = _mark(is_hidden, bool(struck.intersection(used)))
        yield marks


def _marks_of_ods(member: Member) -> Iterator[dict[int, str]]:
    head, _, body = member("content.xml").partition(b"<office:body")
    styles = _elements(head + member("styles.xml"), "style")
    struck = {_attribute(each, "name") for each in styles if re.search(b'line-through-style="(?!none)', each)}
    for sheet in _elements(body, "table"):
        marks, end = dict[int, str](), 1
        for row in _elements(sheet, "table-row"):
            cells = (cell for cell in _elements(row, "table-cell") if b"<text:p" in cell or b"value=" in cell)
            used = {_attribute(cell, "style-name") for cell in cells}
            mark = _mark(_attribute(row, "visibility") in ("collapse", "filter"), bool(used & struck))
            first, end = end, end + int(_attribute(row, "number-rows-repeated") or 1)
            marks |= dict.fromkeys(range(first, min(end, limits.SAMPLES)) if used and mark else (), mark)
        yield marks


def _marks_of_xls(content: bytes) -> Iterator[dict[int, str]]:
    """From the BIFF records of [MS-XLS], each a type and a size. Their stream must lie in one piece."""
    begun = re.search(rb"\x09\x08[\x08\x10]\0\0[\x05\x06]\x05\0", content)
    at, depth, content = begun.start() if begun else 0, 0, content + bytes(18)
    fonts, formats, marks = list[int](), list[int](), list[dict[int, str]]()
    while depth or content[at : at + 2] == b"\x09\x08":
        kind, size, first, second, third, *_, flags = struct.unpack_from("<9H", content, at)
        marks += [{}] if not depth else []
        at, depth = at + 4 + size, depth + (kind == 0x809) - (kind == 0x0A)
        if kind == 0x31:  # a font; there is no number 4
            fonts += [second & 8] * (1 + (len(fonts) == 3))
        elif kind == 0xE0:  # a cell's format
            formats.append(fonts[first])
        elif kind == 0x208 and flags & 0x20:  # a row
            marks[-1][first + 1] = "hidden"
        elif kind in (0x06, 0xBD, 0xFD, 0x203, 0x204, 0x27E) and formats[third]:  # cells with values
            marks[-1].setdefault(first + 1, "struck out")
    yield from marks[1:]


def _mark(is_hidden: bool, is_struck: bool) -> str:
    return "hidden" if is_hidden else "struck out" if is_struck else ""


def _elements(xml: bytes, tag: str) -> list[bytes]:
    """Each element of a name, with all that follows it up to the next."""
    return re.split(rf"<(?:\w+:)?{tag}(?=[\s/>])".encode(), xml)[1:]


def _attribute(element: bytes, name: str) -> str:
    found = re.search(rf"[\s:]{name}=[\"']([^\"']*)".encode(), element.partition(b">")[0])
    return found[1].decode() if found else ""
