"""The text of a table that is not in Unicode, and so does not say which code page it is in."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from relopt.design.notes import note
from relopt.io.decoding import composed, decode, is_damaged_utf8, marked_encoding
from relopt.structures.errors import InputError

_WESTERN = "cp1252"
_CODE_PAGES = (
    *(_WESTERN, "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950"),
    *("cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
    *("mac_roman", "cp850", "cp437", "cp852", "cp866", "koi8_r", "euc_jp"),
    *("iso8859_2", "iso8859_5", "iso8859_7", "iso8859_15"),
)
# No code page uses any of these bytes inside a character.
_BETWEEN_CELLS = r'[,;\t\r\n"]'
_MAX_SAMPLES = 2000  # cells, each of which is decoded in every code page
# Western words have few accents in a row, and no symbols among their letters.
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{3}|[\x80-\x9f\xa1-\xaf\xb6-\xbf\u0192\u02c6\u02dc\u201a]")


@dataclass(frozen=True)
class Decoded:
    """`assumed` is the code page, if nobody stated it. A name may have `confirmed` it."""

    text: str
    assumed: str | None = None
    confirmed: bool = False

    def check_names(self, place: str, doubtful: Sequence[str]) -> None:
        """Say or refuse what was assumed about names that another code page would change."""
        if not (self.assumed and doubtful):
            return
        fix = 'save it as UTF-8, or name its code page, as in encoding = "cp1251" or --encoding.'
        odd = next((name for name in doubtful if _NOT_WESTERN.search(name)), None)
        if odd and not self.confirmed:
            raise InputError(
                f"{place}: it is not UTF-8, and its names do not show which code page it is in: "
                f"as {self.assumed}, one would be {odd!r}. So {fix}"
            )
        note(f"{place}: not UTF-8, so read as {self.assumed}. If {doubtful[0]!r} is wrong, {fix}")


def decode_table(
    data: bytes, encoding: str | None, known: Callable[[], Collection[str]]
) -> Decoded:
    """Unicode if it can be, or else `encoding`, or else the code page that spells `known` names."""
    if marked_encoding(data) or _reads_as(data, "utf-8"):
        return Decoded(decode(data))
    if encoding:
        return Decoded(decode(data, encoding))
    pieces = dict.fromkeys(re.split(_BETWEEN_CELLS.encode(), data))
    samples = [piece for piece in pieces if not piece.isascii()][:_MAX_SAMPLES]
    names = {part.strip() for name in known() for part in re.split(_BETWEEN_CELLS, name)}

    def matches(page: str) -> int:
        texts = (composed(sample.decode(page, "replace")).strip() for sample in samples)
        return sum(text in names for text in texts if not text.isascii())

    best = max(_CODE_PAGES, key=matches)
    if matches(best) and _reads_as(data, best):
        return Decoded(decode(data, best), best, confirmed=True)
    if is_damaged_utf8(data):
        decode(data)  # raises, and names the line
    page = _WESTERN if _reads_as(data, _WESTERN) else "latin-1"
    return Decoded(decode(data, page), page)


def _reads_as(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
