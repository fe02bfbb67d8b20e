"""The one XML parser: it reports elements with their lines, and never expands an entity."""

import re
from collections.abc import Callable
from xml.parsers.expat import ErrorString, ExpatError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from relopt.io.decoding import decode
from relopt.structures.errors import InputError, at

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""")


def parse_xml(
    data: bytes,
    place: str,
    start: Callable[[str, dict[str, str], int], object],
    end: Callable[[str], object],
    text: Callable[[str], object],
) -> None:
    """Call `start(tag, attributes, line)`, `end(tag)` and `text`. Tags have no namespace.

    `place` goes before the parser's own errors, and not before those of the three callbacks.
    """
    with at(place):
        content = _content(data)

    def refuse(*declaration: object) -> None:
        raise DefusedXmlException

    expat = DefusedXMLParser().parser
    expat.ordered_attributes, expat.DefaultHandlerExpand, expat.buffer_text = False, None, True
    expat.StartElementHandler = lambda tag, attributes: start(
        tag.rpartition("}")[2], attributes, expat.CurrentLineNumber
    )
    expat.EndElementHandler = lambda tag: end(tag.rpartition("}")[2])
    expat.CharacterDataHandler = text
    expat.SkippedEntityHandler = expat.AttlistDeclHandler = refuse
    try:
        expat.Parse(content, True)
    except DefusedXmlException:
        raise InputError(
            f"{place}, line {expat.CurrentLineNumber}: XML entities and attribute declarations are "
            "refused, since they can exhaust memory or read other files. Write them out in full."
        ) from None
    except ExpatError as error:
        raise InputError(
            f"{place}, line {error.lineno}: not valid XML: {ErrorString(error.code)}. "
            "Correct it, or export it again."
        ) from None


def _content(data: bytes) -> str:
    declared = _DECLARED.match(data[:1000])
    name = declared[1].decode() if declared else "UTF-8"
    # A declaration of UTF-16 that could be read as single bytes is untrue.
    text = decode(data, "UTF-8" if name.upper().startswith(("UTF-16", "UTF-32")) else name)
    # A declaration must come first, but editors leave blank lines above it.
    first = len(text) - len(text.lstrip())
    if first and text.startswith("<?xml", first):
        declaration, closing, rest = text[first:].partition("?>")
        return declaration + closing + text[:first] + rest
    return text
