"""The worked studies that ship with the package."""

import tomllib
from pathlib import Path

from relopt import cases
from relopt.structures.errors import InputError, suggestion

FOLDER = Path(cases.__file__).parent


def example_titles() -> dict[str, str]:
    studies = sorted(FOLDER.glob("*.toml"))
    return {file.stem: tomllib.loads(file.read_text("utf-8"))["title"] for file in studies}


def write_example(name: str, folder: Path) -> list[Path]:
    """Copy a study, and the files whose names start with its own, without overwriting anything."""
    names = example_titles()
    name = name.removesuffix(".toml")
    if name not in names:
        raise InputError(f"there is no example {name!r}. {suggestion(name, names)}")
    study = FOLDER / f"{name}.toml"
    sources = [study, *sorted(set(FOLDER.glob(f"{name}.*")) - {study})]
    contents = {folder / source.name: source.read_bytes() for source in sources}
    written: list[Path] = []
    try:
        for target, content in contents.items():
            if target.is_file() and target.read_bytes() == content:
                continue
            with target.open("xb") as file:
                written.append(target)
                file.write(content)
    except OSError as error:
        for partial in written:
            partial.unlink()
        if isinstance(error, FileExistsError):
            raise InputError(f"{target} already exists. Move it, or use another folder.") from None
        raise InputError(f"cannot write {target} ({error.strerror}). Use another folder.") from None
    return list(contents)
