"""The Aralia fault trees, beside SCRAM: `python benchmarks/bench_fault_trees.py FOLDER`.

FOLDER holds the trees as Open-PSA files, such as baobab1.xml. They are not part of this project.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from defusedxml import ElementTree
from harness import Report, peak_gib, timed

import relopt as ro

BEYOND_SCRAM = ("das9701", "nus9601")


def probability(file):
    model = ro.read_model(file)
    failing = {name: part.unreliability for name, part in model.components.items()}
    return model.system.unreliability(unreliabilities=failing)


def scram(file, output):
    options = ["--bdd", "--probability", "true", "--limit-order", "1", "-o", output]
    seconds, _ = timed(lambda: subprocess.run(["scram", *options, file], check=True), repeats=1)
    return seconds, float(ElementTree.parse(output).find(".//sum-of-products").get("probability"))


def compare(report, files):
    probability(files[0])  # loads the compiled loops
    ours = theirs = worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for file in files:
            seconds, value = timed(lambda file=file: probability(file), repeats=1)
            their_seconds, their_value = scram(file, Path(folder) / "report.xml")
            ours, theirs = ours + seconds, theirs + their_seconds
            worst = max(worst, abs(value / their_value - 1))
    report.figure(f"{len(files)} trees, reading included", ours, "s")
    report.figure("SCRAM", theirs, "s")
    report.figure("share of SCRAM's time", ours / theirs, at_most=0.5)
    report.figure("largest relative difference (SCRAM prints 6 digits)", worst, at_most=1e-5)


def unsolved(report, file):
    model = ro.read_model(file)
    seconds, result = timed(lambda: ro.analyze(model.system, model.components, include=[]), 1)
    report.figure(f"{file.stem}: answered with method {result.method!r}", seconds, "s")
    if result.method == "exact":
        report.figure("  probability", result.unreliability)
    else:
        bounds = result.bounds["enclosure"]
        report.figure("  probability, at least", bounds.min_unreliability)
        report.figure("  probability, at most", bounds.max_unreliability)


def main():
    files = sorted(Path(sys.argv[1]).glob("*.xml")) if sys.argv[1:] else []
    if not files:
        print("\nFault trees: skipped. Give the folder that holds the Aralia trees' XML files.")
        return
    report, named = Report("Fault trees"), {file.stem: file for file in files}
    if shutil.which("scram"):
        compare(report, [file for file in files if file.stem not in BEYOND_SCRAM])
    else:
        print("  The comparison is skipped: scram is not installed.")
    if "das9701" in named:
        seconds, value = timed(lambda: probability(named["das9701"]), repeats=1)
        report.figure("das9701", seconds, "s", at_most=60)
        report.figure("  probability", value)
    if "nus9601" in named:
        unsolved(report, named["nus9601"])
    report.figure("peak memory", peak_gib(), "GiB")
    report.finish()


if __name__ == "__main__":
    main()
