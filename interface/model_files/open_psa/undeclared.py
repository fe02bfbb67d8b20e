"""Names that nothing defines: new basic events, unless they look like mistakes."""

import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from relopt.design.notes import note, some_of
from relopt.model_files.open_psa.document import DEFINITIONS, Document, kind_of
from relopt.model_files.open_psa.elements import Element

_MAX_COMPARISONS = 100_000  # of names by difflib, which take a few seconds
_SIMILAR = 0.65  # in difflib's ratio; loose, since an unused definition is already suspect


def declare_events(
    document: Document, top: Element, references: Sequence[Element]
) -> list[Element]:
    """The basic events that `references` stand for, which the study must then describe."""
    names = _Names(document, top, len(references))
    new: dict[str, Element] = {}
    for reference in references:
        reference.check_count(0, 0)
        name = reference.get("name")
        if name not in new or kind_of(reference) not in ("event", "basic-event"):
            names.check_new(reference)
            new[name] = document.declare(reference)
        document.target[reference] = new[name]
    note(
        f"the model does not define {some_of(new)}, so each is a basic event, valued by the study."
    )
    return list(new.values())


class _Names:
    """The names that are defined, indexed by the ways in which one may be mistyped."""

    def __init__(self, document: Document, top: Element, lookups: int) -> None:
        self._document = document
        events = document.defined("gate", "basic-event", "house-event")
        self._by_short = {event.get("name"): event for event in reversed(events)}
        self._by_key = {_key(name): name for name in self._by_short}
        self._by_typo = {typo: name for key, name in self._by_key.items() for typo in _typos(key)}
        # A misspelling often leaves the definition that was meant with no user.
        gates = document.defined("gate")
        used = {document.target.get(part) for gate in gates for part in gate.descendants()}
        unused = [event.get("name") for event in events if event not in used and event is not top]
        self._unused = unused if len(unused) * lookups <= _MAX_COMPARISONS else []

    def check_new(self, reference: Element) -> None:
        name, kind = reference.get("name"), kind_of(reference)
        document, may_be_new = self._document, kind in ("event", "basic-event")
        other = document.find_event(name) or self._by_short.get(name)
        if kind == "parameter":
            other = next((e for e in document.defined(kind) if e.get("name") == name), None)
        if other and kind not in ("event", DEFINITIONS[other.tag]):
            raise reference.error(
                f"{name!r} is used as a {kind}, but {other.place} defines it as a "
                f"{DEFINITIONS[other.tag]}. Make the two agree."
            )
        fix = "Define it, or add the file that does."
        if other:
            fix += f" A private one is {document.name[other]!r}."
        elif not may_be_new:
            # Names that differ in their digits are different things.
            known = [document.name[e] for e in document.defined(kind)]
            similar = [each for each in known if _digits(each) == _digits(name)]
            fix += "".join(
                f" Did you mean {each!r}?" for each in get_close_matches(name, similar, 1)
            )
        elif meant := self._meant(name):
            fix = (
                f"It looks like a misspelling of {meant!r}. If it is another event, add "
                f'<define-basic-event name="{name}"/>.'
            )
        else:
            return
        raise reference.error(f"the {kind} {name!r} is not defined. {fix}")

    def _meant(self, name: str) -> str | None:
        key = _key(name)
        near = [self._by_key.get(each) for each in (key, *_typos(key))]
        near += [self._by_typo.get(key), *get_close_matches(name, self._unused, 1, _SIMILAR)]
        near.append(self._by_key.get(_key(name.rpartition(".")[2])))  # by a wrong path
        return next(filter(None, near), None)


def _key(name: str) -> str:
    """Without case or punctuation, except where that parts two numbers."""
    return re.sub(r"(?<!\d)[\W_]+|[\W_]+(?!\d)", "", name.casefold())


def _digits(name: str) -> list[str]:
    return re.findall(r"\d+", name)


def _typos(key: str) -> Iterator[str]:
    """`key` with a letter dropped, or two swapped. A last letter tells siblings apart."""
    for i in range(len(key) - 1 if 5 <= len(key) <= 60 else 0):
        if key[i].isalpha():
            yield key[:i] + key[i + 1 :]
            if key[i + 1].isalpha():
                yield key[:i] + key[i + 1] + key[i] + key[i + 2 :]
