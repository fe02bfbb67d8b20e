"""How many random cases each test tries, and from which seeds.

The cases are the same on every run. With LONG_TESTS=10 in the environment they are fresh, and ten
times as many. Such a run prints its seed, and LONG_TESTS_SEED repeats it.
"""

import os
import random

import hypothesis
from modules import every_module

LONG = int(os.environ.get("LONG_TESTS") or 0)
SEED = int(os.environ.get("LONG_TESTS_SEED") or random.randrange(1, 10**9)) if LONG else 0
if LONG:
    os.environ["LONG_TESTS_SEED"] = str(SEED)  # for pytest's workers
    # Hypothesis also draws constants from the modules loaded so far, so without this a seed would
    # give one test other cases when it is run alone.
    every_module()


def examples(count, **options):
    """Hypothesis settings for a property that is usually tried on `count` examples."""
    settings = hypothesis.settings(max_examples=count * (LONG or 1), **options)
    if not LONG:
        return settings
    return lambda test: hypothesis.seed(f"{SEED} {test.__name__}")(settings(test))


def seeds(count, first=0):
    """The seeds for a test that usually tries `count` of them."""
    return range(fresh(first), fresh(first) + count * (LONG or 1))


def fresh(seed):
    """`seed`, or another one in a long run."""
    return SEED + seed
