"""The command as a whole process."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import Report, timed

CASES = Path(__file__).parent.parent / "cases"


def main() -> None:
    report = Report(__doc__)
    with tempfile.TemporaryDirectory() as cache:

        def seconds(*arguments: str | Path, repeats: int = 5) -> float:
            command = [sys.executable, "-m", "relopt", *arguments]
            env = os.environ | {"NUMBA_CACHE_DIR": cache}
            return timed(
                lambda: subprocess.run(command, env=env, check=True, capture_output=True), repeats
            )[0]

        small = CASES / "cooling-loop.toml"
        report.figure("relopt --help", seconds("--help"), "s", at_most=0.3)
        report.figure("first study, which compiles", seconds("run", small, repeats=1), "s")
        report.figure("cooling-loop, 3 components", seconds("run", small), "s", at_most=2)
        plant = seconds("run", CASES / "water-plant.toml")
        report.figure("water-plant, 25 components", plant, "s", at_most=2)
    report.finish()


if __name__ == "__main__":
    main()
