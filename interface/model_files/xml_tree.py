"""XML as a tree whose elements know their line, and have no namespace in their tag."""

from pathlib import Path
from typing import Any, Self, cast
from xml.etree import ElementTree

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from relopt.model_files.drawing import check_depth
from relopt.model_files.formats import network_text
from relopt.structures.errors import InputError


class Element(ElementTree.Element):
    line: int

    def named(self, tag: str) -> list[Self]:
        return cast(list[Self], self.findall(tag))


class _Builder(ElementTree.TreeBuilder):
    expat: Any
    depth = 0

    def start(self, tag: str, attributes: dict[str, str], /) -> ElementTree.Element:
        self.depth += 1
        check_depth(self.depth)
        element = cast(Element, super().start(tag.rpartition("}")[2], attributes))
        element.line = self.expat.CurrentLineNumber
        return element

    def end(self, tag: str, /) -> ElementTree.Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def read_xml(path: Path) -> Element:
    builder = _Builder(element_factory=Element)
    parser = DefusedXMLParser(target=builder)
    builder.expat = parser.parser
    text = network_text(path)
    # A declaration must come first, but editors leave blank lines above it.
    start = len(text) - len(text.lstrip())
    if text.startswith("<?xml", start):
        declaration, closing, rest = text[start:].partition("?>")
        text = declaration + closing + text[:start] + rest
    try:
        parser.feed(text)
        return cast(Element, parser.close())
    except DefusedXmlException:
        raise InputError(
            "it declares XML entities, which are never expanded. Remove its <!DOCTYPE>, and write "
            "the text out."
        ) from None
    except ElementTree.ParseError as error:
        raise InputError(f"not valid XML: {error}. Correct it, or export it again.") from None
