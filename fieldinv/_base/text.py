"""Text from files saved by any program."""

import codecs
import locale
import re
import unicodedata

_STRAY = re.compile("[\udc80-\udcff]")
_ACCENTED = re.compile("[\u00a0-\u024f\u0370-\u04ff\u2010-\u2122]")
# Western words have no run of accented letters, and no sign between their letters.
_NOT_WESTERN = re.compile(
    "[\u00a1-\u00ff]{4,20}|[\u00c0-\u00ff]{3}|[a-zA-Z][\u00a3\u00a5\u00af\u00b3\u00b9\u00bf][a-z]"
)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(content: bytes, code_page: str | None = None) -> str:
    """Read UTF-8, UTF-16, UTF-32 or a Windows code page, and end every line with a line feed.

    `code_page` is for text that is none of the first three; by default it is this computer's.
    """
    text = unicodedata.normalize("NFC", _decoded(content, code_page))
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def garbled(content: bytes, text: str) -> str:
    """The first word of decoded text that shows it to be of another code page; empty when none does."""
    found = None if content.isascii() else _NOT_WESTERN.search(text)
    if not found or any(found[0].encode(form) in content for form in ("utf-8", "utf-16-le", "utf-16-be")):
        return ""
    return found[0]


def _decoded(content: bytes, code_page: str | None) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    even, odd = content[:400:2], content[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and 0 not in others:
            return content.decode(encoding, errors="replace")
    text = content.decode("utf-8", errors="surrogateescape")
    if not _STRAY.search(text):
        return text
    if code_page:
        return content.decode(code_page, errors="replace")
    # A few bytes pasted in from elsewhere must not garble the rest.
    if len(_STRAY.findall(text)) <= len(_ACCENTED.findall(text)):
        return _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", errors="replace"), text)
    own = locale.getencoding()
    return content.decode(own if own.lower().startswith("cp") else "cp1252", errors="replace")
