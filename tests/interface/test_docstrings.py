"""`help()` is a reference: it describes every parameter and field, and gives each a real type."""

import dataclasses
import inspect
import re
import types
import typing

import pytest

import relopt as ro


def public_things():
    """Each public function, class, method and property, by name. An inherited one comes once."""
    found = {}
    for name in ro.__all__:
        thing = getattr(ro, name)
        found[thing] = name
        for member in dir(thing) if inspect.isclass(thing) else ():
            inner = inspect.getattr_static(thing, member)
            for wrapped in ("fget", "func", "__func__"):
                inner = getattr(inner, wrapped, inner)
            ours = inspect.isfunction(inner) and inner.__module__.startswith("relopt.")
            if ours and member[0] != "_":
                found.setdefault(inner, f"{name}.{member}")
    return {name: thing for thing, name in found.items()}


THINGS = public_things()


def parameters(thing):
    """The public parameters of a function or a constructor, with their annotations."""
    if inspect.isclass(thing) and not any(map(inspect.isfunction, (thing.__init__, thing.__new__))):
        return {}
    every = inspect.signature(thing).parameters.items()
    return {n: each.annotation for n, each in every if n not in ("self", "cls") and n[0] != "_"}


def described(docstring, section):
    """The names that have a description in a numpydoc section."""
    body = re.search(rf"^{section}\n-+\n(.*?)(?=^\w[\w ]*\n---|\Z)", docstring, re.M | re.S)
    entries = re.findall(r"^([\w*\\, ]+?)(?: *:.*)?\n +\S", body[1] if body else "", re.M)
    return [name.strip(" *\\") for each in entries if each[0] != " " for name in each.split(",")]


def is_vague(annotation):
    """Whether it is missing, or is `object` or `Any`, alone or as one of a union."""
    if isinstance(annotation, str):
        return any(each.strip() in ("object", "Any") for each in annotation.split("|"))
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        return any(map(is_vague, typing.get_args(annotation)))
    return annotation in (object, typing.Any, inspect.Parameter.empty)


@pytest.mark.parametrize("name", THINGS)
def test_the_docstring_describes_exactly_the_parameters_or_fields(name):
    thing = THINGS[name]
    # A class's own text: not its base's, nor the signature that `dataclass` fills in.
    docstring = inspect.cleandoc(thing.__doc__ or "") if name in ro.__all__ else inherited(name)
    assert docstring
    assert not docstring.startswith(f"{name}(")
    wanted, listed = set(parameters(thing)), described(docstring, "Parameters")
    if inspect.isclass(thing):
        attributes = described(docstring, "Attributes")
        if dataclasses.is_dataclass(thing):
            wanted |= {field.name for field in dataclasses.fields(thing) if field.name[0] != "_"}
        # Attributes may also describe properties, and whatever a plain class sets for itself.
        others = set(dir(thing)) if dataclasses.is_dataclass(thing) else set(attributes)
        listed = {*listed, *(each for each in attributes if each in wanted or each not in others)}
    assert sorted(listed) == sorted(wanted)


def inherited(name):
    """A method's docstring as `help()` finds it, which may be that of the method it overrides."""
    owner, member = name.split(".")
    return inspect.getdoc(getattr(getattr(ro, owner), member))


@pytest.mark.parametrize("name", THINGS)
def test_every_parameter_has_a_real_type(name):
    assert [each for each, kind in parameters(THINGS[name]).items() if is_vague(kind)] == []


def test_the_checks_see_what_they_should():
    text = "Do.\n\nParameters\n----------\na, b : int\n    x\n    y\n*c\n    z\nbare : int\n\n"
    assert described(f"{text}Returns\n-------\nd\n    w", "Parameters") == ["a", "b", "c"]
    assert all(map(is_vague, [object, typing.Any | None, "Any | None"]))
    assert not any(map(is_vague, [float | None, dict[str, typing.Any]]))
    assert {"allocate", "System", "System.reliability", "Allocation.plot"} <= set(THINGS)
