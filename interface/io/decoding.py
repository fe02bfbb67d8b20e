"""From the bytes of a file to its text."""

import codecs
import re
import unicodedata

from relopt.structures.errors import InputError

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark or the zero bytes of UTF-16 give away, if any."""
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    start = data[:4000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(4 * min(even, odd), len(start) // 20):
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    return None


def is_damaged_utf8(data: bytes) -> bool:
    """Whether bytes that are not all UTF-8 have accented letters that plainly are."""
    return bool(re.search(rb"(?<![\x80-\xff])[\xc3\xc5][\x80-\xbf][a-z]", data))


def check_encoding(name: str) -> str:
    try:
        "a".encode(name).decode(name)
    except (LookupError, ValueError, TypeError):
        raise InputError(
            f"the encoding {name!r} is unknown. Use one such as UTF-8, cp1252 or shift_jis."
        ) from None
    return name


def composed(text: str) -> str:
    """A letter and its accent may be one character or two. All text from files uses one."""
    return unicodedata.normalize("NFC", text)


def decode(data: bytes, unmarked: str = "UTF-8") -> str:
    """The text in its marked encoding, or else in `unmarked`, with plain line ends."""
    name = marked_encoding(data) or check_encoding(unmarked)
    try:
        text = data.decode(name)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line} is not {name} text. Save the file as UTF-8.") from None
    # Old Windows programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return composed(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"))
