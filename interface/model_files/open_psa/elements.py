"""The XML elements of an Open-PSA file, in the specification's spelling."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from relopt.io.xml_parser import parse_xml
from relopt.structures.errors import InputError, LimitError

MAX_TAGS = 4_000_000

_NOTES = ("label", "attributes")
_SPELLINGS = {
    "open-psa": "opsa-mef",
    "mission-time": "system-mission-time",
    **dict.fromkeys(("true", "false", "bool"), "constant"),
    **{tag.lower(): tag for tag in ("Weibull", "GLM", "define-CCF-group")},
}
_SEE_MANUAL = "The manual's page on fault trees lists what is read."
_ADVICE = {
    "pand priorityand priorand por priorityor seq sequence sequenceenforcing spare csp wsp hsp "
    "coldspare warmspare hotspare fdep pdep functionaldependency": (
        "It is a dynamic gate, which depends on the order of failures, and a static gate in its "
        "place would give another probability. Use a tool for dynamic fault trees."
    ),
    "normal lognormal gamma beta uniform erlang": (
        "Open-PSA has no such failure distribution, and a deviate is only the uncertainty of a "
        "number. Leave the event empty, and give its life or its probability in the study."
    ),
    "inhibit": "Write it as the <and> of its input and its condition.",
    "vote voting kofn koon": 'Write <atleast min="k">, where k counts the events that occur.',
    "atmost": 'Write <cardinality min="0" max="k">.',
    "switch": "Write it with <ite>.",
    "externfunction": "It calls a compiled library. Give its value instead.",
    "testinitiatingevent testfunctionalevent": (
        "It has a value only within a sequence of an event tree. Give that value instead."
    ),
    "include": "List all of the model's files, the included one among them.",
}
_INSTEAD = {word: advice for words, advice in _ADVICE.items() for word in words.split()}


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

    @property
    def short_place(self) -> str:
        return f"{self.file.name[-24:]}:{self.line}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def unsupported(self, known: Iterable[str]) -> InputError:
        word = re.sub(r"[-_]|gate$", "", self.tag.casefold())
        advice = _INSTEAD.get(word)
        if advice is None:
            # Short tags that look similar mean different things, as xnor and nor do.
            similar = [tag for tag in known if len(tag) > 6 and tag[:2] == self.tag[:2]]
            close = get_close_matches(self.tag, similar, n=1, cutoff=0.85)
            advice = f"Did you mean {close[0]!r}?" if close else _SEE_MANUAL
        return self.error(f"relopt does not support <{self.tag}> here. {advice}")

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

    def descendants(self) -> list["Element"]:
        found = list(self.children)
        for element in found:
            found += element.children
        return found


def parse(file: Path, data: bytes) -> Element:
    if data.count(b"<") > MAX_TAGS:
        raise LimitError(f"{file}: it has more than {MAX_TAGS:,} tags, which is the limit.")
    stack = [Element("", {}, file, 0, [])]

    def start(tag: str, attributes: dict[str, str], line: int) -> None:
        if tag in _SPELLINGS:
            if tag in ("true", "false"):
                attributes["value"] = tag
            tag = _SPELLINGS[tag]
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
