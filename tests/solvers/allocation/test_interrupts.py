"""Ctrl-C inside HiGHS, as a real signal to a child process."""

import subprocess
import sys

# The signals are sent from HiGHS's own callback, so that they always arrive in mid-solve.
CHILD = """
import io, signal
import highspy
import relopt as ro

signal.signal(signal.SIGINT, signal.default_int_handler)
run, after = highspy.Highs.run, []

def press(event):
    after.append(event)
    if len(after) == 1:
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)

def watched(highs):
    highs.cbSimplexInterrupt += press
    status = run(highs)
    if after:
        print(highs.getModelStatus().name, file=log)
    return status

highspy.Highs.run, log = watched, io.StringIO()
system = ro.k_of_n(19, *(ro.parallel(f"a{i}", f"b{i}") for i in range(20)))
pump = ro.Component(min=0.5, cost=ro.PowerCost(1, 1))
result = ro.allocate(system, defaults=pump, target=0.9, method="pyomo")
restored = signal.getsignal(signal.SIGINT) is signal.default_int_handler
print(log.getvalue(), result.stopped, result.reliability >= 0.9, restored)
"""


def test_ctrl_c_stops_highs_in_good_order_and_keeps_the_design():
    child = subprocess.run(
        [sys.executable, "-c", CHILD], capture_output=True, text=True, check=False
    )
    assert (child.returncode, child.stderr) == (0, "")
    assert child.stdout.split() == ["kInterrupt", "interrupted", "True", "True"]
