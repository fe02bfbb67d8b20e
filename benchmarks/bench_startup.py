"""The command as a whole process, with the cache of compiled code empty and full."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import Report, timed

HERE = Path(__file__).parent
CASES = HERE.parent / "cases"
LARGE = {
    "allocation, 5,000 components": "from bench_allocation import *; Problem(5000).with_relopt()",
    "network, 10 by 10": "from bench_redundancy import *; grid(10, 10).birnbaum(0.9)",
    "fault tree, 70 shared events": (
        "import relopt as ro; ro.analyze(ro.from_cuts([[f'e{(i + j) % 70}' for j in (0, 2, 7)]"
        " for i in range(70)]), defaults=0.9)"
    ),
    "redundancy, 20 bridges": "from bench_redundancy import *; random_catalogue(bridges(20))",
    "lattice, 19 by 19": "from bench_lattices import *; analysis((19, 19, SQUARE), 0.5)",
    "repair, A(t) for N = 20": (
        "from bench_repair import *;"
        "slowest(20, [1], REPAIRS['deterministic'], times=np.linspace(0.5, 100, 200))"
    ),
}


def seconds(cache: str, *arguments: str | Path, repeats: int = 1) -> float:
    env = os.environ | {"NUMBA_CACHE_DIR": cache, "RELOPT_KERNELS": "auto"}
    command = [sys.executable, *arguments]
    return timed(
        lambda: subprocess.run(command, cwd=HERE, env=env, check=True, capture_output=True), repeats
    )[0]


def cold(*arguments: str | Path) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return seconds(cache, *arguments)


def main() -> None:
    report = Report(__doc__)
    with tempfile.TemporaryDirectory() as full:
        relopt = "-m", "relopt"
        report.figure(
            "relopt --help", seconds(full, *relopt, "--help", repeats=5), "s", at_most=0.3
        )
        report.figure("relopt compile", seconds(full, *relopt, "compile"), "s")
        for case in sorted(CASES.glob("*.toml")):
            run = *relopt, "run", case
            report.figure(f"{case.stem}, empty cache", cold(*run), "s", at_most=5)
            report.figure("  with a report", cold(*run, "--report", f"{full}/report.html"), "s")
            target = 2 if case.stem in ("cooling-loop", "water-plant") else None
            report.figure("  full cache", seconds(full, *run, repeats=3), "s", at_most=target)
        for label, code in LARGE.items():
            # The harness, which these import, would turn the interpreter off.
            script = "-c", f"import harness, os; del os.environ['RELOPT_KERNELS']; {code}"
            warm = seconds(full, *script)
            report.figure(f"{label}, full cache", warm, "s")
            report.figure("  wait with an empty one", cold(*script) - warm, "s")
    report.finish()


if __name__ == "__main__":
    main()
