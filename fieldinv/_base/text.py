"""Users' text on its way in from files, and on its way out."""

import re
import unicodedata

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# Big5 and cp949 are left out: they would claim a Western "µm".
_CODE_PAGES = (*(f"cp{number}" for number in range(1250, 1258)), "cp932", "gb18030")
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]|\r(?!\n)")


def decode(content: bytes, code_page: str | None = None) -> str:
    """Read Unicode or a Windows code page, and end every line with a line feed.

    `code_page` overrides the guess among code pages.
    """
    import chardet

    among = _UNICODE if code_page else _UNICODE + _CODE_PAGES
    # chardet scores only the first 16 kB, and lines of plain ASCII tell it nothing. NULs may be UTF-16.
    telling = b"".join(line for line in content.splitlines(True) if not line.isascii())
    sample = content if b"\0" in content else telling or content
    found = chardet.detect(sample, include_encodings=among, max_bytes=len(sample) + 1, no_match_encoding=None)
    text = unicodedata.normalize("NFC", content.decode(found["encoding"] or code_page or "cp1252", "replace"))
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def plain(text: str) -> str:
    """Text with nothing in it that a terminal would obey, or that HTML or a spreadsheet cannot hold."""
    return _CONTROLS.sub("?", text)
