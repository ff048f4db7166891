"""Text from files saved by any program."""

import codecs
import locale
import re
import unicodedata

_STRAY = re.compile("[\udc80-\udcff]")
_ACCENTED = re.compile("[\u00a0-\u024f\u0370-\u04ff\u2010-\u2122]")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(content: bytes) -> str:
    """Read UTF-8, UTF-16, UTF-32 or a Windows code page, and end every line with a line feed."""
    text = unicodedata.normalize("NFC", _decoded(content))
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _decoded(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    head = content[:400]
    for zeros, others, encoding in (
        (head[1::2], head[::2], "utf-16-le"),
        (head[::2], head[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(zeros) / 2 and 0 not in others:
            return content.decode(encoding, errors="replace")
    text = content.decode("utf-8", errors="surrogateescape")
    if not _STRAY.search(text):
        return text
    if _is_utf8_with_strays(text):
        return _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", errors="replace"), text)
    own = locale.getencoding()
    return content.decode(own if own.lower().startswith("cp") else "cp1252", errors="replace")


def _is_utf8_with_strays(text: str) -> bool:
    """A few bytes pasted in from elsewhere must not garble the rest."""
    return len(_STRAY.findall(text)) <= len(_ACCENTED.findall(text))
