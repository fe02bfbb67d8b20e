"""The definitions in some Open-PSA files, and what each name in them refers to.

A fault in a definition is raised only once that definition is known to matter.
"""

from collections.abc import Callable, Iterator, Sequence
from os.path import abspath
from pathlib import Path
from typing import TypeVar

from relopt.model_files.formats import Loaded
from relopt.model_files.open_psa.elements import Element, parse
from relopt.structures.errors import InputError, LimitError

Value = TypeVar("Value")

MAX_PATH = 1000

EVENTS = ("gate", "basic-event", "house-event")
REFERENCES = frozenset((*EVENTS, "event", "parameter"))
DEFINITIONS = {f"define-{kind}": kind for kind in (*EVENTS, "parameter")}
GROUP = "define-CCF-group"
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_OTHER_PARTS = (
    "event-tree initiating-event initiating-event-group functional-event sequence branch rule "
    "consequence consequence-group alignment substitution extern-library extern-function"
)
_OTHERS = [f"define-{kind}" for kind in _OTHER_PARTS.split()]


class Document:
    """Every definition in `files`. A private one is known by its full, dotted path."""

    def __init__(self, files: Sequence[Loaded]) -> None:
        self.name: dict[Element, str] = {}
        self.scope: dict[Element, str] = {}
        self.target: dict[Element, Element] = {}
        self.members: dict[Element, list[Element]] = {}  # of each common-cause group
        self.others: list[Element] = []  # what is no part of a fault tree
        self.clashes: dict[Element, InputError] = {}
        # Parameters have names of their own; the three kinds of event share theirs.
        self._known: dict[bool, dict[str, Element]] = {False: {}, True: {}}
        self._private_groups: dict[Element, bool] = {}
        for file in files:
            self._collect(parse(file.path, file.data), [each.path for each in files])
        for group, private in self._private_groups.items():
            self.members[group] = self._members(group, private)
        self.has_units = False
        for definition in (*self.name, *self.members):
            scope = self.scope[definition]
            for element in (definition, *definition.descendants()):
                if "unit" in element.attributes:
                    self.has_units = True
                if element.tag in REFERENCES and (found := self.resolve(element, scope)):
                    self.target[element] = found

    def defined(self, *kinds: str) -> list[Element]:
        return [element for element in self.name if DEFINITIONS[element.tag] in kinds]

    def find_event(self, name: str) -> Element | None:
        return self._known[False].get(name)

    def resolve(self, reference: Element, scope: str) -> Element | None:
        """A name means the nearest definition: in its own container, or else further out."""
        name, kind = reference.attributes.get("name", "").strip(), kind_of(reference)
        known = self._known[kind == "parameter"]
        while not reference.children:
            found = known.get(scope + name)
            if found and kind in ("event", DEFINITIONS[found.tag]):
                return found
            if not scope:
                break
            scope = scope[: scope.rfind(".", 0, -1) + 1]
        return None

    def declare(self, reference: Element, scope: str = "", private: bool = False) -> Element:
        """A new basic event with no value, of the name that `reference` has."""
        event = Element(
            "define-basic-event", reference.attributes, reference.file, reference.line, []
        )
        self._define(event, scope, private)
        return event

    def fold(
        self,
        root: Element,
        values: dict[Element, Value],
        combine: Callable[[Element, list[Value]], Value],
    ) -> Value:
        """The value of `root`, from those of its children, through references. Adds to `values`."""
        if root in values:
            return values[root]
        path: dict[Element, Iterator[Element]] = {root: iter(root.children)}
        stack, target = [root], self.target
        while stack:
            element = stack[-1]
            for child in path[element]:
                child = target.get(child, child)
                if child in path:
                    raise self._cycle(stack[stack.index(child) :])
                if child not in values:
                    path[child] = iter(child.children)
                    stack.append(child)
                    break
            else:
                args = [values[target.get(child, child)] for child in element.children]
                values[element] = combine(element, args)
                del path[stack.pop()]
        return values[root]

    def _cycle(self, loop: list[Element]) -> InputError:
        names = [repr(self.name[element]) for element in loop if element in self.name]
        shown = " -> ".join([*names[:10], *["..."] * (len(names) > 10), names[0]])
        return loop[0].error(f"{names[0]} depends on itself: {shown}. Break the cycle.")

    def _collect(self, root: Element, files: Sequence[Path]) -> None:
        pending = [(element, "", "public") for element in reversed(root.children)]
        while pending:
            element, scope, role = pending.pop()
            role = element.attributes.get("role", role)
            if role not in ("public", "private"):
                raise element.error(f"role must be public or private, not {role!r}.")
            if element.tag in DEFINITIONS:
                self._define(element, scope, private=role == "private")
            elif element.tag == GROUP:
                self.scope[element], self._private_groups[element] = scope, role == "private"
            elif element.tag in _OTHERS:
                self.scope[element] = scope
                self.others.append(element)
            elif element.tag in _CONTAINERS:
                inner = scope if element.tag == "model-data" else f"{scope}{element.get('name')}."
                if len(inner) > MAX_PATH:
                    raise LimitError(
                        f"{element.place}: this component's dotted path has more than "
                        f"{MAX_PATH:,} characters, which is the limit. Use shorter names."
                    )
                pending += [(child, inner, role) for child in element.children[::-1]]
            elif not _includes_one_of(element, files):
                raise element.unsupported([*_CONTAINERS, *DEFINITIONS, GROUP, *_OTHERS])

    def _define(self, element: Element, scope: str, private: bool) -> None:
        name, known = element.get("name"), self._known[element.tag == "define-parameter"]
        self.name[element], self.scope[element] = scope + name if private else name, scope
        for key in (self.name[element], scope + name):
            if (first := known.setdefault(key, element)) is not element:
                self.clashes[first] = self.clashes[element] = element.error(
                    f"{key!r} is already defined at {first.place}. Remove or rename one of them."
                )
                break

    def _members(self, group: Element, private: bool) -> list[Element]:
        """A group defines those of its members that nothing else does."""
        listed = [
            each for part in group.children if part.tag == "members" for each in part.children
        ]
        if not listed:
            raise group.error(f"<{GROUP}> has no members. List its basic events in <members>.")
        scope, members = self.scope[group], []
        for member in listed:
            if member.tag not in ("basic-event", "event"):
                raise member.error("a group's members must each be a <basic-event>.")
            name = member.get("name")
            is_local = private and "." not in name
            found = self.find_event(scope + name) if is_local else self.resolve(member, scope)
            members.append(found or self.declare(member, scope, private))
        return members


def kind_of(reference: Element) -> str:
    return reference.attributes.get("type", "event") if reference.tag == "event" else reference.tag


def _includes_one_of(element: Element, files: Sequence[Path]) -> bool:
    name = element.attributes.get("file") or element.attributes.get("href")
    if element.tag != "include" or not name:
        return False
    return abspath(element.file.parent / name) in map(abspath, files)
