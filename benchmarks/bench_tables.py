"""Reading a parts list: the time must grow in step with its rows."""

import tempfile
import warnings
from pathlib import Path

from harness import Report, timed

import relopt as ro


def seconds(folder: Path, rows: int) -> float:
    """A master list with its own headings and units, of which the system uses every tenth row."""
    lines = [
        f"P-{i:06},Pump {i},{1 + i % 4},{100 + i % 977},{10 + i % 90}%,Maker {i % 7},${i % 900}.50"
        for i in range(rows)
    ]
    header = "Parts\nTag,Description,Qty,Failure rate (FIT),Duty cycle,Supplier,Price\n"
    (folder / "parts.csv").write_text(header + "\n".join(lines))
    # One component has no row, so every unused row must be checked for a misspelling of it.
    names = ", ".join(["feed", *(f"'P-{i:06}'" for i in range(0, rows, 10))])
    study = folder / "study.toml"
    study.write_text(
        'time = "1 h"\ncomponents = "parts.csv"\ndefaults = 0.99\n'
        f'[system]\nstructure = "series({names})"\n[analyze]\ninclude = []\n'
    )
    return timed(lambda: ro.run(study))[0]


def main() -> None:
    report = Report(__doc__)
    warnings.simplefilter("ignore", ro.InputWarning)
    with tempfile.TemporaryDirectory() as folder:
        few, many = (seconds(Path(folder), rows) for rows in (10_000, 100_000))
    report.figure("10,000 rows", few, "s")
    report.figure("100,000 rows", many, "s")
    report.figure("ratio", many / few, "x", at_most=12)
    report.finish()


if __name__ == "__main__":
    main()
