"""The definitions in some Open-PSA files, and what each name in them refers to."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from relopt.files import MAX_BYTES, read_bytes
from relopt.structures.errors import InputError, LimitError, at, suggestion
from relopt.xml_events import parse_xml

Value = TypeVar("Value")

MAX_TAGS = 4_000_000
MAX_PATH = 1000

EVENTS = ("gate", "basic-event", "house-event")
REFERENCES = (*EVENTS, "event", "parameter")
_DEFINITIONS = {f"define-{kind}": kind for kind in (*EVENTS, "parameter")}
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_NOTES = ("label", "attributes")
_INSTEAD = {
    "define-CCF-group": "Write each common cause as a basic event, or as a shock in the study.",
    "define-substitution": "Write its effect into the gates.",
    "define-event-tree": "Keep only the fault trees.",
    "define-initiating-event": "Keep only the fault trees.",
    "include": "List all of the model's files instead.",
}


@dataclass(slots=True, eq=False, repr=False)
class Element:
    """An XML element, without its labels and attributes lists."""

    tag: str
    attributes: dict[str, str]
    file: Path
    line: int
    children: list["Element"]

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def unsupported(self, known: Iterable[str]) -> InputError:
        advice = _INSTEAD.get(self.tag.rpartition(":")[2]) or suggestion(self.tag, known)
        return self.error(f"relopt does not support <{self.tag}> here. {advice}".strip())

    def get(self, key: str) -> str:
        if value := self.attributes.get(key, "").strip():
            return value
        raise self.error(f'<{self.tag}> has no {key}. Add {key}="...".')

    def truth(self) -> bool:
        value = self.get("value")
        if value not in ("true", "false", "1", "0"):
            raise self.error(f"<{self.tag}> must be true or false, not {value!r}.")
        return value in ("true", "1")

    def check_count(self, least: int, most: int | None) -> None:
        count = len(self.children)
        if count < least or (most is not None and count > most):
            wanted = f"{least} or more" if most is None else f"{least} to {most}"
            raise self.error(
                f"<{self.tag}> holds {count} element{'s' * (count != 1)}, but takes "
                f"{least if least == most else wanted}."
            )


class Document:
    """Every definition in `files`. A private one is known by its full, dotted path."""

    def __init__(self, files: Sequence[Path]) -> None:
        self.name: dict[Element, str] = {}
        self.target: dict[Element, Element] = {}
        # Parameters have names of their own; the three kinds of event share theirs.
        self._known: dict[bool, dict[str, Element]] = {False: {}, True: {}}
        self._scope: dict[Element, str] = {}
        for file in files:
            self._collect(_parse(file))
        for definition, scope in self._scope.items():
            inside = list(definition.children)
            for element in inside:
                if element.tag in REFERENCES:
                    element.check_count(0, 0)
                    self.target[element] = self._resolve(element, scope)
                else:
                    inside += element.children

    def defined(self, *kinds: str) -> list[Element]:
        return [element for element in self.name if _DEFINITIONS[element.tag] in kinds]

    def find_event(self, name: str) -> Element | None:
        return self._known[False].get(name)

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

    def _collect(self, root: Element) -> None:
        pending = [(element, "", "public") for element in reversed(root.children)]
        while pending:
            element, scope, role = pending.pop()
            role = element.attributes.get("role", role)
            if role not in ("public", "private"):
                raise element.error(f"role must be public or private, not {role!r}.")
            if element.tag in _DEFINITIONS:
                self._define(element, scope, private=role == "private")
            elif element.tag not in _CONTAINERS:
                raise element.unsupported([*_CONTAINERS, *_DEFINITIONS])
            else:
                inner = scope if element.tag == "model-data" else f"{scope}{element.get('name')}."
                if len(inner) > MAX_PATH:
                    raise LimitError(
                        f"{element.place}: this component's dotted path has more than "
                        f"{MAX_PATH:,} characters, which is the limit. Use shorter names."
                    )
                pending += [(child, inner, role) for child in element.children[::-1]]

    def _define(self, element: Element, scope: str, private: bool) -> None:
        name, known = element.get("name"), self._known[element.tag == "define-parameter"]
        self.name[element], self._scope[element] = scope + name if private else name, scope
        for key in (self.name[element], scope + name):
            if (first := known.setdefault(key, element)) is not element:
                raise element.error(
                    f"{key!r} is already defined at {first.place}. Remove or rename one of them."
                )

    def _resolve(self, reference: Element, scope: str) -> Element:
        """A name means the nearest definition: in its own container, or else further out."""
        name, kind = reference.get("name"), reference.tag
        if kind == "event":
            kind = reference.attributes.get("type", kind)
        known, other = self._known[kind == "parameter"], None
        while True:
            if found := known.get(scope + name):
                if kind in ("event", _DEFINITIONS[found.tag]):
                    return found
                other = other or found
            if not scope:
                break
            scope = scope[: scope.rfind(".", 0, -1) + 1]
        if other:
            raise reference.error(
                f"{name!r} is used as a {kind}, but {other.place} defines it as a "
                f"{_DEFINITIONS[other.tag]}. Make the two agree."
            )
        hidden = [key for key in known if key.endswith(f".{name}")]
        hint = f"A private one is {hidden[0]!r}." if hidden else suggestion(name, known)
        raise reference.error(
            f"the {kind} {name!r} is not defined. Define it, or add the file that does. {hint}"
        )


def _parse(file: Path) -> Element:
    with at(str(file)):
        data = read_bytes(file, MAX_BYTES)
    if data.count(b"<") > MAX_TAGS:
        raise LimitError(f"{file}: it has more than {MAX_TAGS:,} tags, which is the limit.")
    stack = [Element("", {}, file, 0, [])]

    def start(tag: str, attributes: dict[str, str], line: int) -> None:
        element = Element(tag, attributes, file, line, [])
        if element.tag not in _NOTES:
            stack[-1].children.append(element)
        stack.append(element)

    def text(content: str) -> None:
        if not content.isspace() and not any(open_.tag in _NOTES for open_ in stack[-2:]):
            raise stack[-1].error(
                f"<{stack[-1].tag}> holds the stray text {content.strip()[:40]!r}. Remove it, or "
                "put it in a <label>."
            )

    parse_xml(data, str(file), start, lambda _: stack.pop(), text)
    if [root.tag for root in stack[0].children] != ["opsa-mef"]:
        raise InputError(f"{file}: an Open-PSA model must be inside <opsa-mef>.")
    return stack[0].children[0]
