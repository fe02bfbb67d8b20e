import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import relopt as ro
from relopt.cli.terminal import ProgressDisplay
from relopt.design.allocation import allocate
from relopt.solvers.control import INTERRUPTED

STUDY = {
    "system": {"structure": "series(a, b)"},
    "defaults": {"min": 0.5, "max": 0.99, "cost": {"model": "power", "scale": 1, "exponent": 1}},
    "allocate": {"target": 0.81},
}


def write(name, **changes):
    Path(name).write_text(json.dumps(STUDY | changes))
    return name


def test_each_study_gets_a_line_and_the_worst_status_counts(relopt):
    good, far = write("good.json"), write("far.json", allocate={"target": 0.999})
    status, out, err = relopt("run", good, "absent.json", far, "--json")
    first, second, third = map(json.loads, out.splitlines())
    assert first["allocate"]["cost"] == pytest.approx(20, rel=1e-4)
    assert second["error"].startswith("absent.json: there is no such file")
    assert third["allocate"]["best_reliability"] == pytest.approx(0.9801)
    assert (status, second["error"] in err) == (2, True)
    assert relopt("run", far, good).status == 1
    assert relopt("run", good).status == 0


def test_the_command_and_python_give_the_same_answer(relopt):
    out = relopt("run", write("s.json"), "--json").out
    assert out == ro.run("s.json").to_json() + "\n"
    direct = ro.allocate(ro.series("a", "b"), defaults=STUDY["defaults"], target=0.81)
    assert ro.run("s.json")["allocate"] == direct


def test_an_interrupted_search_prints_its_design_and_starts_no_other(relopt, monkeypatch):
    solve = allocate.solve_allocation
    monkeypatch.setattr(
        allocate, "solve_allocation", lambda *a: replace(solve(*a), stopped=INTERRUPTED, gap=0.25)
    )
    status, out, _ = relopt("run", write("s.json"), "s.json", "--json")
    (answer,) = (json.loads(line)["allocate"] for line in out.splitlines())
    assert (status, answer["status"], answer["stopped"]) == (130, "feasible", "interrupted")
    assert "may be up to 25% cheaper" in relopt("run", "s.json").out


def test_a_fault_of_ours_spoils_no_other_study(relopt, monkeypatch):
    monkeypatch.setattr(allocate, "solve_allocation", lambda *_: 1 / 0)
    Path("other.toml").write_text('defaults = 0.5\n[system]\nstructure = "a"\n[analyze]')
    status, out, _ = relopt("run", write("s.json"), "other.toml", "--json")
    assert status == 3
    assert [list(json.loads(line)) for line in out.splitlines()] == [
        ["error"],
        ["notes", "analyze"],
    ]


def test_names_stay_text_and_are_never_cut(relopt):
    names = ["[bold]x[/bold]", "x" * 300, "ポンプ", "a\x1b[2Jb"]
    out = relopt("run", write("s.json", system={"paths": [names]}, title="[red]")).out
    assert all(name in out for name in [*names[:3], "[red]", r"a\x1b[2Jb"])
    assert "\x1b" not in out


def test_an_example_never_overwrites_an_edit(relopt):
    Path("water-plant.csv").write_text("mine")
    status, _, err = relopt("example", "water-plant")
    assert (status, "water-plant.csv already exists" in err) == (2, True)
    assert os.listdir() == ["water-plant.csv"]
    assert Path("water-plant.csv").read_text() == "mine"
    assert "Did you mean 'water-plant'" in relopt("example", "waterplant").err


def test_the_schema_names_every_key(relopt):
    schema = json.loads(relopt("schema").out)
    assert {"system", "components", "analyze", "allocate"} <= schema["properties"].keys()
    assert "kkt" in schema["$defs"]["Allocate"]["properties"]["method"]["enum"]
    costs = schema["properties"]["defaults"]["anyOf"][0]["properties"]["cost"]["anyOf"]
    assert costs[0]["properties"].keys() == {"model", "scale", "exponent"}


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_shows_only_for_long_solves(capsys, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setenv("TERM", "xterm")
    with ProgressDisplay("[/b].toml") as display:
        display.update(ro.Progress(0.2, 60, 0.5, 1e-4))
        assert capsys.readouterr() == ("", "")
        display.update(ro.Progress(12, 60, 0.03, 1e-4))
    out, err = capsys.readouterr()
    assert (out, "[/b].toml: gap 0.03" in err) == ("", True)


def python(*arguments, **env):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True, env=os.environ | env)


def test_help_imports_nothing_heavy():
    done = python("-X", "importtime", "-m", "relopt", "--help")
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pydantic", "pyomo", "scipy", "networkx"}
