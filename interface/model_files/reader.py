"""Reading a model file of any format."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

from relopt.design.components.component import Component, check_time, partial_component, resolve_one
from relopt.design.networks import graphs
from relopt.design.reading import reads_input
from relopt.design.tables.frames import is_frame
from relopt.model_files.formats import OPEN_PSA, format_of
from relopt.model_files.model_file import ModelFile
from relopt.structures.errors import InputError, at
from relopt.structures.system import System

PathLike = str | os.PathLike[str]


@reads_input()
def read_model(
    paths: PathLike | Iterable[PathLike],
    *,
    terminals: Iterable[str | int] | Literal["all"] | None = None,
    top: str | None = None,
    time: float | str | None = None,
    directed: bool | None = None,
    encoding: str | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> ModelFile:
    """Read a network (GraphML, GML or a table of edges), or a fault tree in Open-PSA files.

    A network needs `terminals`, by id or label, or "all"; `directed` overrides what its file says.
    A fault tree takes `top` if it has several top events, and the mission `time` if its
    probabilities depend on it. `encoding` is the code page of a table that is not in Unicode.
    `time_unit` and `columns` are as in `allocate`. A DataFrame may stand for a table's path.

    >>> from importlib.resources import files
    >>> ring = read_model(files("relopt.cases") / "fibre-ring.graphml", terminals="all")
    >>> ring.components["Harbour-Airport"].unreliability
    0.0018
    """
    if is_frame(paths):
        return _with_components(graphs.network(paths, terminals, directed=directed))
    return read_model_files(paths, terminals, top, time, directed, (), encoding)


def read_model_files(
    paths: PathLike | Iterable[PathLike],
    terminals: Iterable[str | int] | Literal["all"] | None,
    top: str | None,
    time: float | str | None,
    directed: bool | None,
    described: Iterable[str],
    encoding: str | None,
) -> ModelFile:
    """As `read_model`. A node of a network can also fail if it is among the `described`."""
    files = _files(paths)
    formats = []
    for file in files:
        with at(str(file)):
            formats.append(format_of(file))
    if set(formats) == {OPEN_PSA}:
        from relopt.model_files.open_psa import read_open_psa

        if terminals is not None or directed is not None:
            raise InputError(
                f"{files[0]} is a fault tree, which has no terminals or directions. "
                "Choose its top event with top."
            )
        return read_open_psa(files, top, check_time(time))

    from relopt.model_files.network import read_network_file

    if len(files) > 1:
        other = next(f for f, kind in zip(files, formats, strict=True) if kind != OPEN_PSA)
        raise InputError(
            f"{other} is a network, and only a fault tree can be spread over several files. "
            "Give one network at a time."
        )
    if top is not None:
        raise InputError(f"{files[0]} is a network, which has no top event. Give its terminals.")
    system = read_network_file(files[0], formats[0], terminals, directed, described, encoding)
    return _with_components(system)


def _with_components(system: System) -> ModelFile:
    def component(stated: Mapping[str, Any]) -> Component:
        try:
            return resolve_one(stated)
        except InputError:  # its cost or its life needs defaults, and is still in the system
            return partial_component(stated)

    return ModelFile(system, {name: component(own) for name, own in system._stated.items() if own})


def _files(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    one = isinstance(paths, str | os.PathLike) or not isinstance(paths, Iterable)
    listed = [paths] if one else list(paths)  # type: ignore[arg-type]
    if not listed or not all(isinstance(path, str | os.PathLike) for path in listed):
        raise InputError(f"give the path of a model file, or a list of paths, not {paths!r}.")
    return [Path(path) for path in listed]  # type: ignore[arg-type]
