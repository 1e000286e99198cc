"""From bytes to text, for configs and data files alike."""

import codecs

FALLBACK = "windows-1252"

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]


def marked_encoding(raw: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:1024]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) <= max(even, odd) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(raw: bytes, encoding: str | None = None, whole: bool = True) -> tuple[str, str]:
    """The text with newlines as \\n, and its encoding. Raises UnicodeError.

    Unless `whole`, the bytes may end inside a character.
    """
    encoding = encoding or marked_encoding(raw)
    try:
        text = codecs.getincrementaldecoder(encoding or "utf-8")().decode(raw, whole)
    except UnicodeDecodeError as error:
        # A file that was UTF-8 up to here is damaged or mixed: one label would be read as two.
        if encoding or not raw[: error.start].isascii():
            raise
        text, encoding = raw.decode(FALLBACK), FALLBACK
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a"), encoding or "utf-8"
