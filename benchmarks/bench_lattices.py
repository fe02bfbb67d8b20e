"""Exact lattices: a large square, and the growth of time with the number of columns."""

from functools import partial

import numpy as np
from harness import Report, timed

import relopt as ro

SQUARE = [["##", "##"]]
BLOCKS = [["###", "###"], ["##", "##", "##"]]
# The share of 19 by 19 binary matrices with no 2 by 2 block of ones: OEIS A139810.
SQUARE_19 = 6.046729397313427e-07


def analysis(shape, cells, include=()):
    """From a new lattice each time, so that building the states is counted."""
    given = {"defaults": cells} if np.isscalar(cells) else {"components": cells}
    return ro.analyze(ro.lattice(*shape), **given, include=include)


def main():
    report = Report("Lattices")
    analysis((8, 8, SQUARE), 0.5, ["importance"])
    seconds, found = timed(partial(analysis, (19, 19, SQUARE), 0.5))
    report.figure("19 by 19, 2 by 2 pattern, exact", seconds, "s", at_most=5)
    error = abs(found.reliability / SQUARE_19 - 1) if found.method == "exact" else np.inf
    report.figure("  its relative error", error, at_most=1e-12)
    seconds, _ = timed(partial(analysis, (19, 19, SQUARE), 0.5, ["importance"]))
    report.figure("  with all Birnbaum importances", seconds, "s")
    for label, rows, circular in (("8 rows", 8, False), ("4 rows, circular", 4, True)):
        times = []
        for columns in (10_000, 100_000):
            matrix = np.random.default_rng(0).uniform(0.9, 1, (rows, columns))
            seconds, found = timed(partial(analysis, (rows, columns, BLOCKS, circular), matrix))
            assert found.method == "exact"
            report.figure(f"{label}, {columns:,} columns, unlike cells", seconds, "s")
            times.append(seconds)
        report.figure("  growth for 10 times the columns", times[1] / times[0], "x", at_most=13)
    seconds, _ = timed(partial(analysis, (50, 50, BLOCKS), 0.7, ["bounds"]))
    report.figure("50 by 50, estimate and bounds", seconds, "s")
    report.finish()


if __name__ == "__main__":
    main()
