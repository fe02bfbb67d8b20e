"""Sphinx settings for `make docs`.

The source folder is the project's root, so that links between pages are the same on the site as on
a code host.
"""

import inspect
import re
from pathlib import Path

import relopt

project = html_title = "relopt"
project_copyright = "The relopt contributors"
release = relopt.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**.md", "docs/api.rst"]
exclude_patterns = [".*", "build"]
root_doc = "README"
default_role = "code"
html_theme = "furo"
html_copy_source = False
myst_heading_anchors = 4

autodoc_default_options = {"members": True, "inherited-members": "BaseException,tuple"}
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_google_docstring = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

_TITLED_FENCE = re.compile(r'^```(\w+) title="(.+)"$', re.MULTILINE)


def _reference() -> str:
    """An entry for each public name, under `relopt` whichever module defines it."""
    text = ""
    for title, kind, belongs in (
        ("Functions", "function", inspect.isfunction),
        ("Classes", "class", inspect.isclass),
    ):
        names = [name for name in relopt.__all__ if belongs(getattr(relopt, name))]
        text += f"\n{title}\n{'-' * len(title)}\n"
        text += "".join(f"\n.. auto{kind}:: relopt.{name}\n" for name in names)
    return text


def _adapt(app, page: str, source: list[str]) -> None:
    """Adds what only the site needs, so that the Markdown stays plain."""
    if page == "docs/api":
        source[0] += _reference()
    elif page == root_doc:
        source[0] += "\n```{eval-rst}\n.. include:: docs/contents.rst\n```\n"
    elif page == "docs/methods/README":
        source[0] += "\n```{toctree}\n:glob:\n:hidden:\n\n*\n```\n"
    source[0] = _TITLED_FENCE.sub(_captioned, source[0])


def _captioned(fence: re.Match[str]) -> str:
    language = "text" if fence[1] == "csv" else fence[1]  # Pygments has no lexer for CSV
    return f"```{{code-block}} {language}\n:caption: {fence[2]}\n"


def _signature(app, kind, name, thing, options, signature, returns) -> tuple[str, None] | None:
    """A class that documents no parameters is handed to users, who do not call its constructor."""
    handed = kind == "class" and "Parameters\n" not in (thing.__doc__ or "")
    return ("", None) if handed and signature else None


def _write_index(app, error: Exception | None) -> None:
    if not error:
        Path(app.outdir, "index.html").write_bytes(Path(app.outdir, "README.html").read_bytes())


def setup(app) -> None:
    app.connect("source-read", _adapt)
    app.connect("autodoc-process-signature", _signature)
    app.connect("build-finished", _write_index)
