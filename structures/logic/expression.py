"""Structures as text, in and out: `series(a, parallel(b, "pump c"))`."""

import re
from dataclasses import dataclass, field

from relopt.structures.errors import InputError, LimitError, suggestion
from relopt.structures.gates import Formula, group
from relopt.structures.limits import MAX_TEXT
from relopt.structures.tree import K_OF_N, PARALLEL, PRIME, SERIES, ModuleTree

KIND_NAMES = {SERIES: "series", PARALLEL: "parallel", K_OF_N: "k_of_n", PRIME: "prime"}
_GROUPS = {KIND_NAMES[kind]: kind for kind in (SERIES, PARALLEL, K_OF_N)}
_BARE = r"""[^\s(),"'][^\s(),"]*"""
_TOKEN = re.compile(
    rf"""(?P<word>{_BARE})(?P<opens>\s*\()?|(?P<quoted>"(?:[^"]|"")*+"|'(?:[^']|'')*+')|\S"""
)
_IS_BARE = re.compile(_BARE).fullmatch


@dataclass(slots=True)
class _OpenGroup:
    kind: int
    position: int
    k: int | None = None
    args: list[Formula] = field(default_factory=list)


def parse(text: str) -> Formula:
    """Read a structure. Errors give the line and column."""
    if not isinstance(text, str):
        raise InputError(f"a structure is text, such as 'series(a, b)', not {type(text).__name__}.")
    if len(text) > MAX_TEXT:
        raise LimitError(f"the structure has {len(text):,} characters; the limit is {MAX_TEXT:,}.")
    stack = [_OpenGroup(SERIES, 0)]
    wants_part = True
    for token in _TOKEN.finditer(text):
        current, found, position = stack[-1], token[0], token.start()
        try:
            if found == ")" and len(stack) > 1:
                position = stack.pop().position
                stack[-1].args.append(group(current.kind, current.args, current.k or 0))
                wants_part = False
            elif not wants_part:
                if len(stack) == 1:
                    raise InputError(f"{found[:40]!r} comes after the end of the structure.")
                if found != ",":
                    raise InputError(
                        f"expected ',' or ')' before {found[:40]!r}. Quote a name that has spaces."
                    )
                wants_part = True
            elif current.kind == K_OF_N and current.k is None:
                if not re.fullmatch(r"-?[0-9]{1,18}", found):
                    raise InputError(
                        f"k_of_n starts with k, how many parts must work, not {found[:40]!r}."
                    )
                current.k, wants_part = int(found), False
            elif token["opens"]:
                if (word := token["word"]) not in _GROUPS:
                    raise InputError(f"unknown group {word[:40]!r}. {suggestion(word, _GROUPS)}")
                stack.append(_OpenGroup(_GROUPS[word], position))
            else:
                current.args.append(token["word"] or _unquote(found))
                wants_part = False
        except InputError as error:
            raise InputError(f"{_place(text, position)}: {error}") from None
    if len(stack) > 1:
        place, word = _place(text, stack[-1].position), KIND_NAMES[stack[-1].kind]
        raise InputError(f"{place}: '{word}(' is never closed. Add the missing ')'.")
    if not stack[0].args:
        raise InputError("the structure is empty. Write one such as 'series(a, parallel(b, c))'.")
    return stack[0].args[0]


def _unquote(token: str) -> str:
    mark = token[0]
    if mark not in "\"'":
        raise InputError(f"expected a component or a group, not {token!r}.")
    if len(token) == 1:
        raise InputError(f"this quotation mark is never closed. Add the missing {mark}.")
    if not token[1:-1].strip():
        raise InputError("a component's name is empty.")
    return token[1:-1].replace(mark * 2, mark)


def _place(text: str, position: int) -> str:
    line, column = text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)
    return f"line {line}, column {column}" if "\n" in text else f"column {column}"


def write(tree: ModuleTree) -> str:
    """The tree as text, which `parse` reads back unless it has a prime node."""
    pieces: list[str] = []
    stack: list[int | str] = [tree.root]
    while stack:
        item = stack.pop()
        if isinstance(item, str):
            pieces.append(item)
        elif item < len(tree.names):
            name = tree.names[item]
            pieces.append(name if _IS_BARE(name) else '"' + name.replace('"', '""') + '"')
        elif not len(tree.children(item)):
            pieces.append("always_works()" if tree.diagrams[item].root else "always_fails()")
        else:
            kind = int(tree.kind[item])
            pieces.append(KIND_NAMES[kind] + (f"({tree.k[item]}, " if kind == K_OF_N else "("))
            stack.append(")")
            for child in reversed(tree.children(item).tolist()):
                stack += (child, ", ")
            stack.pop()
    return "".join(pieces)
