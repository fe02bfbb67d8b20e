"""Every kind of question, interpreted with bounds checks, gets the answer of compiled code."""

import itertools
import json
import random
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import redundancy_rivals
from enumeration import EVERY_FORM

import relopt as ro
from relopt.cli.compile_command import ask_every_kind
from relopt.cli.examples import FOLDER
from relopt.design.results.flat_tables import plain
from relopt.solvers.control import Control
from relopt.structures.jit import cache, clock, interpreter, kernel, tiers
from relopt.structures.jit.tiers import AUTO, COMPILED, INTERPRETED, using_tier

pytestmark = [
    pytest.mark.filterwarnings("ignore::relopt.InputWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]


def answers(ask):
    return [json.dumps(plain(each)) for each in ask()]


def in_tier(tier, ask):
    with using_tier(tier):
        return answers(ask)


def random_questions(seed):
    rng = random.Random(seed)
    system = EVERY_FORM[seed % len(EVERY_FORM)](rng).system
    extremes = [0.0, 1.0, 1e-200, 1 - 1e-15]
    reliabilities = {name: rng.choice([rng.random()] * 9 + extremes) for name in system.components}
    yield ro.analyze(system, reliabilities)
    with ro.diagram_limit(5):
        yield ro.analyze(EVERY_FORM[seed % len(EVERY_FORM)](rng).system, defaults=0.9)

    costs = [ro.PowerCost(2, 0.5), ro.LinearCost(50), ro.LogCost(3), ro.MettasCost(0.6)]
    parts = {
        name: ro.Component(reliability=rng.uniform(0.5, 0.8), max=0.999, cost=rng.choice(costs))
        for name in system.components
    }
    yield ro.allocate(system, parts, target=system.reliability(0.9), gap=1e-2)

    catalogue, slots, _ = redundancy_rivals.random_problem(rng, system)
    yield ro.allocate_redundancy(system, catalogue, slots=slots, limits={"cost": 6 * len(slots)})

    pattern = rng.choice([["##"], ["#.", "##"], ["##", "##"]])
    lattice = ro.lattice(rng.randint(2, 4), 19, [pattern], circular=rng.random() < 0.5)
    yield ro.analyze(lattice, defaults=rng.choice([0.3, 0.9, 1 - 1e-9]), include=["importance"])

    repair = rng.choice([ro.Deterministic(1), ro.Exponential(mean=2)])
    unit = {"failure_rate": 10 ** rng.uniform(-6, 0), "repair": repair}
    yield ro.compare_repair(ro.Repairable(n=4, k=rng.randint(1, 3), unit=unit))


def one_case(path):
    return [ro.run(path, workers=1).to_json()]


QUESTIONS = {
    "every kind": ask_every_kind,
    **{path.stem: partial(one_case, path) for path in sorted(FOLDER.glob("*.toml"))},
    **{f"random {seed}": partial(random_questions, seed) for seed in range(20)},
}


@pytest.mark.parametrize("ask", QUESTIONS.values(), ids=QUESTIONS)
def test_both_tiers_give_the_same_bits(ask):
    assert in_tier(INTERPRETED, ask) == in_tier(COMPILED, ask)


@pytest.fixture
def new_process(monkeypatch):
    """The choice of tier, as in a process that has run nothing and finds no code on disk."""
    monkeypatch.setattr(tiers, "_budget", tiers._Budget())
    for each in tiers.KERNELS:
        monkeypatch.setitem(vars(each), "_was_cached", False)
        monkeypatch.setattr(each, "seconds_interpreted", 0.0)
        monkeypatch.setattr(each, "_busy_call", None)
    monkeypatch.setattr(cache, "has_any", lambda _: False)


@pytest.mark.parametrize("seed", range(4))
def test_a_change_of_tier_at_any_moment_changes_no_answer(seed, new_process, monkeypatch):
    questions = [partial(random_questions, 3 * seed + i) for i in range(3)]
    expected = [in_tier(COMPILED, ask) for ask in questions]
    # Each reading of this clock takes a while, so calls run out of time in mid-course.
    monkeypatch.setattr(time, "thread_time", partial(next, itertools.count(0, 0.04 / 3**seed)))
    with using_tier(AUTO), ThreadPoolExecutor(3) as pool:
        found = list(pool.map(answers, questions))
    assert found == expected


def add_one(counts):
    for i in range(len(counts)):
        counts[i] += 1


@pytest.fixture
def counter(new_process, monkeypatch, tmp_path):
    """A new kernel, under a clock by which a thousand turns of its loop take about 0.02 s."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(tiers, "KERNELS", [])
    monkeypatch.setattr(time, "thread_time", partial(next, itertools.count(0, 0.01)))
    with using_tier(AUTO):
        yield kernel(add_one)


def test_a_long_call_is_made_again_in_compiled_code(counter):
    counts = np.zeros(100_000)
    counter(counts[:10])
    assert not counter.dispatcher.overloads
    counter(counts)
    assert counter.dispatcher.overloads
    assert counts.tolist() == [2] * 10 + [1] * 99_990


def test_many_short_calls_end_in_compiled_code(counter):
    counts = np.zeros(3)
    for _ in range(200):
        counter(counts)
    assert counter.func is counter.dispatcher
    assert counts.tolist() == [200] * 3


def test_what_only_numba_can_do_is_compiled(counter):
    counts = np.full(2, 255, np.uint8)
    counter(counts)
    assert counts.tolist() == [0, 0]


def test_no_time_limit_counts_interpreting_or_compiling(counter, monkeypatch):
    now, run = [0.0], interpreter.run

    def wait():
        now[0] += 100

    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(clock, "_stopwatch", stopwatch := clock._Stopwatch())
    monkeypatch.setattr(tiers, "off_the_clock", stopwatch.running)
    monkeypatch.setattr(interpreter, "run", lambda *call: wait() or run(*call))
    monkeypatch.setattr(tiers, "on_compiling", [wait])
    control = Control(time_limit=60)
    counter(np.zeros(100_000))
    now[0] += 1
    assert (now[0], control.seconds_left) == (201, 59)


def test_a_time_limit_counts_interpreting_that_was_asked_for(counter, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(clock, "_stopwatch", stopwatch := clock._Stopwatch())
    monkeypatch.setattr(tiers, "off_the_clock", stopwatch.running)
    monkeypatch.setattr(interpreter, "run", lambda *_: now.insert(0, 100.0))
    control = Control(time_limit=60)
    with using_tier(INTERPRETED):
        counter(np.zeros(3))
    assert not control.has_time()


def test_threads_that_wait_together_are_counted_once(monkeypatch):
    now, stopwatch = [0.0], clock._Stopwatch()
    monkeypatch.setattr(time, "monotonic", lambda: now[0])

    def wait():
        with stopwatch.running():
            now[0] += 5

    with stopwatch.running():
        (thread := threading.Thread(target=wait)).start()
        thread.join()
        now[0] += 2
    now[0] += 30
    assert stopwatch.read() == 7


def test_ctrl_c_waits_for_the_compiler_and_changes_nothing(counter, monkeypatch):
    monkeypatch.setattr(tiers, "on_compiling", [partial(signal.raise_signal, signal.SIGINT)])
    counts, handler = np.zeros(100_000), signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        counter(counts)
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler
    assert counter.dispatcher.overloads
    assert not counts.any()


def test_an_unknown_tier_is_refused():
    with using_tier("fast"), pytest.raises(ro.InputError, match="RELOPT_KERNELS is 'fast'"):
        ro.series("a", "b").reliability(0.5)
