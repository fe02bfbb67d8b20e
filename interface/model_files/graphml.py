"""GraphML, with the labels and arrowheads that yEd keeps in elements of its own."""

from typing import NamedTuple

from relopt.design.networks.drawing import Drawing, Link, Node, is_one_way, put
from relopt.design.tables.links import states_reliability
from relopt.model_files.xml_tree import Element
from relopt.structures.errors import InputError, at


class Key(NamedTuple):
    name: str
    domain: str
    default: str


def read_graphml(root: Element) -> Drawing:
    keys = {key.get("id", ""): _key(key) for key in root.named("key")}
    graphs = root.named("graph")
    if len(graphs) != 1:
        raise InputError(f"it holds {len(graphs)} graphs. Give one, as <graph> inside <graphml>.")
    defaults = {domain: _defaults(keys, domain) for domain in ("node", "edge")}
    drawing = Drawing(by_arrows=root.find(".//Arrows") is not None)
    pending = [(graphs[0], False)]
    for graph, directed in pending:
        with at(f"line {graph.line}"):
            directed = is_one_way(graph.get("edgedefault"), directed)
        for item in graph.named("*"):
            with at(place := f"line {item.line}"):
                if item.tag == "hyperedge":
                    raise InputError("a hyperedge is not supported. Draw it as a node with edges.")
                if item.tag not in defaults:
                    continue
                own = _attributes(item, keys, defaults[item.tag])
                inner = item.named("graph")
                pending += [(each, directed) for each in inner]
                if item.tag == "node":
                    drawing.add_node(item.get("id", "").strip(), Node(place, own, bool(inner)))
                else:
                    drawing.add_link(_link(item, place, directed, own))
    return drawing


def _key(element: Element) -> Key:
    name = element.get("attr.name") or element.get("id", "")
    return Key(name, element.get("for", "all"), element.findtext("default", ""))


def _defaults(keys: dict[str, Key], domain: str) -> dict[str, str]:
    defaults: dict[str, str] = {}
    for key in keys.values():
        if key.domain in (domain, "all"):
            put(defaults, key.name, key.default)
    return defaults


def _attributes(item: Element, keys: dict[str, Key], defaults: dict[str, str]) -> dict[str, str]:
    own: dict[str, str] = {}
    put(own, "id", item.get("id", ""))
    details = item.named("data")
    for data in details:
        key = data.get("key", "")
        put(own, keys[key].name if key in keys else key, data.text or "")
    for data in details:
        for label in data.iter(f"{item.tag.title()}Label"):
            put(own, "label", label.text or "")
    if defaults and any(map(states_reliability, own)):
        defaults = {key: value for key, value in defaults.items() if not states_reliability(key)}
    return defaults | own


def _link(item: Element, place: str, directed: bool, own: dict[str, str]) -> Link:
    source, target = item.get("source", "").strip(), item.get("target", "").strip()
    link = Link(place, source, target, is_one_way(item.get("directed"), directed), own)
    arrows = item.find("data/*/Arrows")
    if arrows is None or not link.one_way:
        return link
    return link.as_drawn(*(arrows.get(end, "none") != "none" for end in ("source", "target")))
