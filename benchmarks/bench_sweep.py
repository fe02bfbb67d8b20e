"""A sweep on two workers against one, through the command, with every start-up cost included."""

import json
import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from harness import Report, timed

from relopt.cli.examples import FOLDER


def fyffe_sweep(folder: Path, costs: list[int]) -> Path:
    study = tomllib.loads((FOLDER / "fyffe.toml").read_text("utf-8"))
    study["redundancy"]["catalogue"] = str(FOLDER / "fyffe.csv")
    study["sweep"] = {
        "redundancy.limits.cost": costs,
        "redundancy.limits.weight": {"from": 159, "to": 191},
    }
    path = folder / f"fyffe-{len(costs)}.json"
    path.write_text(json.dumps(study))
    return path


def run(study: Path, workers: int) -> str:
    command = [sys.executable, "-m", "relopt", "run", study, "--json", "--workers", str(workers)]
    settings = os.environ | {"RELOPT_CACHE_DIR": str(study.parent)}
    return subprocess.run(command, env=settings, capture_output=True, text=True, check=True).stdout


def main() -> None:
    report = Report("Sweeps: Fyffe's problem over its limits of cost and weight")
    with tempfile.TemporaryDirectory() as folder:
        run(fyffe_sweep(Path(folder), [130]), 1)  # compiles
        study = fyffe_sweep(Path(folder), list(range(100, 140)))
        one, alone = timed(lambda: run(study, 1), repeats=1)
        two, shared = timed(lambda: run(study, 2), repeats=1)
    rows = json.loads(shared)["sweep"]["rows"]
    differing = sum(a != b for a, b in zip(json.loads(alone)["sweep"]["rows"], rows, strict=True))
    report.figure(f"{len(rows):,} points, one worker", one, "s")
    report.figure(f"{len(rows):,} points, two workers", two, "s")
    report.figure("speed-up", one / two, "x", at_least=1.6)
    report.figure("rows that differ", differing, at_most=0)
    report.finish()


if __name__ == "__main__":
    main()
