"""A parts list as a table: a row for each component, with columns such as `cost_scale`."""

import json
import math
import unicodedata
from collections.abc import Callable, Collection, Iterator
from typing import Any

from relopt.design.checks import LocatedMapping, parameters
from relopt.design.components.component import NESTED, RATE_KEYS, STATE_KEYS, Component
from relopt.design.components.model_registry import LIVES
from relopt.design.notes import note, some_of
from relopt.design.tables.column_map import line_to_add, way_to_ignore
from relopt.design.tables.columns import Columns
from relopt.design.tables.header import Header
from relopt.design.tables.names import lookalikes, misspellings
from relopt.design.tables.reader import Source, Table, read_table
from relopt.design.tables.rows import Row
from relopt.design.tables.unread import (
    check_redundancy,
    check_weibull,
    likely_states,
    unread_numbers,
    unread_state,
)
from relopt.design.tables.vocabulary import COMPONENT_NAMES, STATES
from relopt.design.units import in_one_unit
from relopt.structures.errors import InputError, at

_ALL_COLUMNS = (
    *(key for key in parameters(Component) if key not in NESTED),
    *(f"{key}_{inner}" for key, family in NESTED.items() for inner in family.keys),
)
_KIND_COLUMNS = tuple(f"{key}_{family.tag}" for key, family in NESTED.items())
_WORD_COLUMNS = ("group", "cost_formula", "cost_points", *_KIND_COLUMNS)
_AGREEMENT = 0.02  # between a sheet's MTBF and the mean of its Weibull life, all of them rounded


def component_columns(keys: Collection[str]) -> tuple[list[str], list[str]]:
    """The columns of numbers, and those of words, that spell these keys of a component."""
    chosen = [
        column
        for column in _ALL_COLUMNS
        if column in keys or column.partition("_")[0] in NESTED.keys() & keys
    ]
    words = [column for column in chosen if column in _WORD_COLUMNS]
    return [column for column in chosen if column not in words], words


def read_components(
    source: Source, names: Collection[str] | None = None
) -> dict[str, LocatedMapping]:
    """`names` are those that the system has, if they are known. Rows for others are left out."""
    numbers, words = component_columns(parameters(Component))
    columns = Columns([["name"]], ["group"], numbers, words, aliases={"name": COMPONENT_NAMES})
    table = read_table(source, columns, lambda: names or ())
    doubts = check_unread(table, numbers)
    components: dict[str, LocatedMapping] = {}
    for row in rows_in_use(table, "name", names, lambda used: set(names or ()) - used):
        name = row.text["name"]
        if name in components:
            raise InputError(
                f"{row.place}: {name!r} is already at {components[name].place}. "
                "Give each component one row and its own name."
            )
        with at(row.place):
            components[name] = LocatedMapping(
                row.place, component_of(row, table.header), doubts.get(row.number)
            )
    groups = dict.fromkeys(part["group"] for part in components.values() if "group" in part)
    for group, other in lookalikes(groups):
        note(f"{table.place}: {group!r} and {other!r} are read as two groups.")
    for remark in remarks_on(table.header, components.values()):
        note(f"{table.place}: {remark}")
    return components


def check_unread(table: Table, numbers: Collection[str]) -> dict[int, str]:
    """Refuse a table whose numbers all went unread. Gives the `doubts` about any other."""
    header, body = table.header, table.body
    with at(table.place):
        check_redundancy(header, body)
        for remark in check_weibull(header, body):
            note(f"{table.place}: {remark}")
    read, unread = header.known.keys() & numbers, unread_numbers(header, body)
    likely = likely_states(header, body)
    if not read and (likely or unread):
        raise table.error(unread_state(likely or unread))
    return table.doubts(likely or (unread if read <= {"quantity", "duty", "price"} else []))


def rows_in_use(
    table: Table,
    key: str,
    names: Collection[str] | None,
    may_be_meant: Callable[[set[str]], Collection[str]],
) -> list[Row]:
    """The sound rows of a master list whose `key` is one of `names`.

    Another row is an error if it looks like one of the names that `may_be_meant`, given those used.
    """
    if names is None:
        return table.sound_rows()
    wanted, used = set(names), []
    others: dict[str, Row] = {}
    for row in table.rows:
        name = row.text.get(key)
        if name is not None and name not in wanted:
            others.setdefault(name, row)
        elif name is None and not row.cells and row.fault == f"fill in the {key}.":
            continue  # a heading for the rows below it
        elif row.fault:
            raise InputError(f"{row.place}: {row.fault}")
        else:
            used.append(row)
    twins = ((word, name) for word, name in lookalikes([*names, *others]) if name in wanted)
    slips = misspellings(others, sorted(may_be_meant({row.text[key] for row in used})))
    for word, name in (*twins, *slips):
        if word in others:
            raise InputError(
                f"{others[word].place}: {word!r} is not in the system. Did you mean {name!r}? "
                f"If it is another {'slot' if key == 'slot' else 'part'}, "
                + ("remove the row." if key == "slot" else f"give {name!r} a row too.")
            )
    if not used:
        raise table.error(_no_row_is_used(table, key, wanted))
    if others:
        rows = "the row" if len(others) == 1 else "the rows"
        note(f"{table.place}: ignored {rows} for {some_of(others)}, which the system lacks.")
    return used


def _no_row_is_used(table: Table, key: str, names: set[str]) -> str:
    body, typed = table.body, table.header.known[key].typed
    fault = f"no {key} under {typed!r} is in the system, which has {some_of(sorted(names)[:5])}"
    for position, heading in enumerate(table.headings):
        if heading and body.count_of(names, position):
            return f"{fault}. They are under {heading!r}: {line_to_add(heading, key)}."
    return f"{fault}. Call its components as the table does."


def component_of(
    row: Row, header: Header, columns: Collection[str] = _ALL_COLUMNS
) -> dict[str, Any]:
    """The row's cells in `columns`, spelled as in a study."""
    component: dict[str, Any] = {}
    for column, cell in row.cells.items():
        if column in columns:
            key, _, inner = column.partition("_")
            value = _words(column, cell) if column in _WORD_COLUMNS else cell
            if key in NESTED:
                component.setdefault(key, {})[inner] = value
            else:
                component[column] = value
    if len(component.keys() & STATE_KEYS) > 1:
        _keep_one_state(component, header)
    return component


def _keep_one_state(component: dict[str, Any], header: Header) -> None:
    """Sheets often give one fact in two ways."""
    rates = {key: component[key] for key in RATE_KEYS if key in component}
    if rates and "life" in component:
        life = component["life"]
        if life == {"dist": "exponential"} or in_one_unit(lambda: _has_mean(life, rates))[0]:
            for key in ["life"] if life == {"dist": "exponential"} else rates:
                del component[key]
    chances = {key: component[key] for key in ("reliability", "unreliability") if key in component}
    if len(chances) == 2:
        if abs(sum(chances.values()) - 1) > 1e-9:
            raise InputError("its reliability and unreliability do not add up to 1. Keep one.")
        del component[max(chances, key=chances.__getitem__)]  # the smaller has more digits
    kinds = [key for key in STATE_KEYS if key in component]
    if len(kinds) > 1 and kinds != list(RATE_KEYS):
        columns = sorted(header.known, key=lambda column: column not in STATES)
        first, second = (
            next(header.known[c].typed for c in columns if c.startswith(key)) for key in kinds[:2]
        )
        raise InputError(
            f"{first!r} and {second!r} both say how reliable it is, in different ways. Keep one. "
            + way_to_ignore(first).replace("it out", "the first out")
        )


def _has_mean(life: dict[str, Any], rates: dict[str, Any]) -> bool:
    simple = Component(**rates).life
    with at("life"):
        mean = LIVES.make(life).mean
    return simple is not None and math.isclose(simple.mean, mean, rel_tol=_AGREEMENT)


def _words(column: str, text: str) -> Any:
    if column != "cost_points":
        return unicodedata.normalize("NFKC", text).casefold() if column in _KIND_COLUMNS else text
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise InputError("write cost_points like [[0.9, 10], [0.99, 40]].") from None


def remarks_on(header: Header, components: Collection[dict[str, Any]]) -> Iterator[str]:
    """What a reader of the table might not expect of its columns."""
    if any(part.get("quantity", 1) != 1 for part in components):
        yield (
            f"{header.known['quantity'].typed!r} counts identical units in series, all of which "
            "must work. The other figures in a row are for one unit."
        )
    if any(
        p.get("duty", 1) != 1 and p.keys() & {"reliability", "unreliability"} for p in components
    ):
        yield (
            f"{header.known['duty'].typed!r} has no effect on a plain reliability, which is for "
            "the whole mission."
        )
