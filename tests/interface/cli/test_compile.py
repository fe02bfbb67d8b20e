"""`relopt compile`, and the first run without it."""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import relopt as ro
from relopt.cli.examples import FOLDER
from relopt.structures.jit import cache

ROOT = Path(__file__).parents[3]
AFTER_COMPILING = """
import json, sys
import relopt as ro
from relopt.cli.compile_command import fill_cache
from relopt.cli.examples import FOLDER
from relopt.structures.jit.tiers import KERNELS

def compiled():
    return [f"{k.__module__}.{k.__name__}" for k in KERNELS for _ in k.dispatcher.overloads]

fill_cache()
before = compiled()
from bench_allocation import Problem
from bench_redundancy import bridges, grid, random_catalogue
for case in FOLDER.glob("*.toml"):
    ro.run(case, workers=1)
Problem(500).with_relopt()
random_catalogue(bridges(4))
ro.analyze(grid(6, 6), defaults=0.9)
ro.analyze(ro.from_cuts([[f"e{(i + j) % 40}" for j in (0, 2, 7)] for i in range(40)]), defaults=0.9)
ro.analyze(ro.lattice(12, 40, [["##", "##"]]), defaults=0.9)
unit = {"failure_rate": 0.01, "repair": ro.Weibull(shape=2, scale=1)}
ro.compare_repair(ro.Repairable(n=30, k=20, unit=unit), times=[1, 10])
print(json.dumps([before, compiled()]))
"""


def python(*arguments, **env):
    command, env = [sys.executable, *map(str, arguments)], os.environ | env
    return subprocess.run(
        command, cwd=ROOT / "benchmarks", env=env, capture_output=True, text=True, check=True
    )


def kernels_that_python_calls():
    """Each as module.name, found from the source."""
    kernels, called = set(), set()
    for path in (
        path for top in ("design", "solvers", "structures") for path in (ROOT / top).rglob("*.py")
    ):
        module = ".".join(("relopt", *path.relative_to(ROOT).with_suffix("").parts))
        tree = ast.parse(path.read_text("utf-8"))
        homes = {
            name.asname or name.name: f"{node.module}.{name.name}"
            for node in ast.walk(tree)
            if isinstance(node, ast.ImportFrom)
            for name in node.names
        }
        for node in tree.body:
            if "kernel" in map(ast.unparse, getattr(node, "decorator_list", ())):
                kernels.add(f"{module}.{node.name}")
            else:
                calls = (each.func for each in ast.walk(node) if isinstance(each, ast.Call))
                called |= {homes.get(name, f"{module}.{name}") for name in map(ast.unparse, calls)}
    return kernels & called


def test_after_compile_no_question_needs_more_code():
    before, after = json.loads(python("-c", AFTER_COMPILING, RELOPT_KERNELS="auto").stdout)
    assert set(before) >= kernels_that_python_calls() > set()
    assert after == before


def test_compile_says_where_the_code_is(relopt, monkeypatch):
    monkeypatch.setattr("relopt.cli.compile_command.ask_every_kind", list)
    monkeypatch.setattr("relopt.cli.compile_command.KERNELS", [])
    monkeypatch.setenv("RELOPT_KERNELS", "auto")
    assert relopt("compile") == (0, f"The compiled code is in {cache.writable_folder()}\n", "")


@pytest.mark.parametrize("folder", [None, Path("full")])
def test_compile_fails_if_the_code_cannot_be_kept(relopt, monkeypatch, folder):
    monkeypatch.setenv("RELOPT_KERNELS", "compiled")
    monkeypatch.setattr(
        "relopt.cli.compile_command.ask_every_kind", lambda: ro.series("a", "b").reliability(0.5)
    )
    monkeypatch.setattr(cache, "writable_folder", lambda: folder)
    monkeypatch.setattr(cache, "read", lambda _: None)
    status, _, err = relopt("compile")
    assert (status, "Set NUMBA_CACHE_DIR" in err) == (2, True)


def test_a_small_study_with_an_empty_cache_does_not_even_import_numba(tmp_path):
    run = "-X", "importtime", "-m", "relopt", "run", FOLDER / "cooling-loop.toml"
    done = python(*run, NUMBA_CACHE_DIR=str(tmp_path), RELOPT_KERNELS="auto")
    assert done.stdout.strip() == str(ro.run(FOLDER / "cooling-loop.toml"))
    assert "numba" not in done.stderr
