"""XML as a tree whose elements know their line, and have no namespace in their tag."""

from typing import Self, cast
from xml.etree import ElementTree

from relopt.design.networks.drawing import check_depth
from relopt.io.xml_parser import parse_xml
from relopt.structures.errors import at


class Element(ElementTree.Element):
    line: int

    def named(self, tag: str) -> list[Self]:
        return cast(list[Self], self.findall(tag))


def read_xml(data: bytes, place: str) -> Element:
    builder = ElementTree.TreeBuilder(element_factory=Element)
    depth = deepest = 0

    def start(tag: str, attributes: dict[str, str], line: int) -> None:
        nonlocal depth, deepest
        depth += 1
        if depth > deepest:
            deepest = depth
            with at(place):
                check_depth(depth)
        cast(Element, builder.start(tag, attributes)).line = line

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    parse_xml(data, place, start, end, builder.data)
    return cast(Element, builder.close())
