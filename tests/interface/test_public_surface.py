"""What users' programs and studies rely on may grow, but only on purpose, and may never shrink."""

import dataclasses
import inspect
import typing
from pathlib import Path
from types import SimpleNamespace

import typer

import relopt as ro
from relopt.cli.app import app
from relopt.cli.schema import study_schema

LISTED = Path(__file__).with_name("public_surface.txt")


def python_surface():
    for name in ro.__all__:
        thing = getattr(ro, name)
        yield f"python {name}"
        if inspect.isfunction(thing):
            yield from (f"python {name}({each})" for each in inspect.signature(thing).parameters)
        elif not issubclass(thing, Exception):
            yield from (f"python {name}.{each}" for each in dir(thing) if each[0] != "_")


def type_of(field, kind):
    """One field at a time, since a private one's type may be imported only for type checkers."""
    owner = next(each for each in kind.__mro__ if field.name in inspect.get_annotations(each))
    alone = SimpleNamespace(__annotations__={"it": field.type})
    return typing.get_type_hints(alone, vars(inspect.getmodule(owner)))["it"]


def field_surface():
    """The fields of the public classes and of all that they hold. Results' are the JSON keys."""
    pending, seen = [getattr(ro, name) for name in ro.__all__], set()
    while pending:
        kind = pending.pop()
        pending += typing.get_args(kind)
        if isinstance(kind, type) and dataclasses.is_dataclass(kind) and kind not in seen:
            seen.add(kind)
            for field in dataclasses.fields(kind):
                if field.name[0] != "_":
                    yield f"field {kind.__name__}.{field.name}"
                    pending.append(type_of(field, kind))


def command_surface():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        flags = (flag for each in command.params for flag in each.opts if flag[0] == "-")
        yield from (f"command {name} {flag}" for flag in flags)


def study_surface():
    schema = study_schema()
    pending = [("", schema)]
    while pending:
        path, node = pending.pop()
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        for key, inner in node.get("properties", {}).items():
            yield f"study {path}{key}"
            pending.append((f"{path}{key}.", inner))
        within = [node.get("items"), node.get("additionalProperties"), *node.get("anyOf", ())]
        pending += [(path, inner) for inner in within if isinstance(inner, dict)]


def public_surface():
    return {*python_surface(), *field_surface(), *command_surface(), *study_surface()}


def test_the_public_surface_is_as_listed():
    listed, present = set(LISTED.read_text("utf-8").splitlines()), public_surface()
    assert not listed - present, "these must keep working"
    assert not present - listed, f"if these are meant to be public, add them to {LISTED.name}"


def test_the_help_of_the_package_names_all_that_is_public():
    assert [name for name in ro.__all__ if f"`{name}`" not in ro.__doc__] == []
