"""The examples in the docstrings, the README and docs/ all run, and print what they claim.

In a page, `pycon` blocks are doctests. A block marked `title="NAME"` is written to that file, and
the `$ relopt ...` lines of `console` blocks are run, with `...` for lines that are left out.
"""

import ast
import doctest
import importlib
import json
import pkgutil
import re
import shlex
from pathlib import Path

import pytest

import relopt as ro

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(?<![\w.])\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?%?")
ALL_PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = [
    page
    for page in ALL_PAGES
    if re.search(r"^```(pycon|console)", page.read_text("utf-8"), re.MULTILINE)
]


def module_names():
    names = set()
    for package in ("relopt", "relopt.design", "relopt.solvers", "relopt.structures"):
        found = pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
        names |= {package, *(module.name for module in found)}
    return sorted(names)


def test_docstring_examples():
    results = [doctest.testmod(importlib.import_module(name)) for name in module_names()]
    assert sum(result.attempted for result in results) > 20
    assert sum(result.failed for result in results) == 0


def test_type_checkers_see_exactly_the_public_names():
    tree = ast.parse(Path(ro.__file__).read_text("utf-8"))
    typed = {n.name for n in ast.walk(tree) if isinstance(n, ast.alias) and n.asname == n.name}
    assert typed == set(ro.__all__)
    assert all(callable(getattr(ro, name)) for name in ro.__all__)


def same_line(shown, printed):
    """Designs within the gap differ a little, so numbers need only be near, and gaps are free."""

    def words(line):
        return re.sub(r"-{2,}", "-", NUMBER.sub("#", line)).split()

    def values(line):
        numbers = [float(n.replace(",", "")) for n in NUMBER.findall(line) if "%" not in n]
        return [1 - number if 0.5 < number < 1 else number for number in numbers]

    return words(shown) == words(printed) and values(shown) == pytest.approx(values(printed), 0.03)


def check_output(shown, printed):
    remaining, skipping = iter(printed.splitlines()), False
    for line in shown.splitlines():
        if line != "...":
            candidates = remaining if skipping else [next(remaining, "")]
            assert any(same_line(line, each) for each in candidates), f"{line}\nnot in\n{printed}"
        skipping = line == "..."
    assert skipping or not list(remaining)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, relopt):
    names = {}
    for language, file, text in BLOCK.findall(page.read_text("utf-8")):
        if file:
            Path(file).write_text(text, "utf-8")
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
            assert not doctest.DocTestRunner().run(test, clear_globs=False).failed
            names = test.globs
        elif language == "console":
            for step in text.split("$ relopt ")[1:]:
                arguments, _, shown = step.partition("\n")
                status, out, err = relopt(*shlex.split(arguments))
                check_output(shown, err if status == 2 else out)


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_and_anchor_resolves():
    links = [
        (page, link)
        for page in ALL_PAGES
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page))
    ]
    assert len(links) > 100
    broken = []
    for page, link in links:
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{page.relative_to(ROOT)}: {link}")
    assert not broken


def test_the_reference_has_every_command_flag_and_key(relopt):
    page = (ROOT / "docs/studies.md").read_text("utf-8")
    commands = re.findall(r"^  (\w+)  ", relopt("--help").out, re.MULTILINE)
    helps = "".join(relopt(*command, "--help").out for command in [(), *zip(commands)])
    schema = json.loads(relopt("schema").out)
    keys = [*schema["properties"], *schema["$defs"]["SystemSection"]["properties"]]
    assert {"run", "schema"} < set(commands)
    assert [name for name in commands if f"`relopt {name}" not in page] == []
    assert [flag for flag in re.findall(r"--[\w-]+", helps) if flag not in page] == []
    assert [key for key in keys if not re.search(rf"`\[*{key}\b", page)] == []
