"""Min-sum diffusion: a lower bound on a sum of tables, and the options that it rules out.

Value moves between the tables that share a choice, which leaves every design's sum as it was.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from relopt.structures.arrays import Floats, Ints

_MAX_SWEEPS, _LEAST_GAIN = 30, 0.02  # it tails off, and any number of sweeps gives a valid bound


def diffuse(
    options: Sequence[Floats],
    tables: Mapping[tuple[int, ...], Floats],
    ceiling: float,
    poll: Callable[[], None],
) -> tuple[float, list[Ints], list[Floats], dict[tuple[int, ...], Floats]] | None:
    """What a design whose sum is at most `ceiling` may use, or None if there is no such design.

    A design takes an entry of each of `options`, and of each table, which has an axis for each
    choice in its key. Returns a bound on the sum, the options left, about how far above
    the bound each of those is, and a bound for each entry.
    """
    bound = float(sum(each.min() for each in (*options, *tables.values())))
    own = [each - each.min() for each in options]
    rest = {scope: table - table.min() for scope, table in tables.items()}
    kept = [np.arange(len(each)) for each in options]
    excess = own.copy()
    axes: list[list[tuple[tuple[int, ...], int]]] = [[] for _ in options]
    for scope in tables:
        for axis, choice in enumerate(scope):
            axes[choice].append((scope, axis))
    for _ in range(_MAX_SWEEPS):
        poll()
        before = bound, sum(map(len, kept))
        for choice, touched in enumerate(axes):
            least = [
                rest[scope].min(axis=(*range(axis), *range(axis + 1, len(scope))), keepdims=True)
                for scope, axis in touched
            ]
            total = own[choice] + sum(each.ravel() for each in least)
            bound += total.min()
            total -= total.min()
            if bound > ceiling:
                return None
            fits = total <= ceiling - bound
            excess[choice] = total[fits]
            share = total / max(len(touched), 1)
            own[choice], kept[choice] = (share * (not touched))[fits], kept[choice][fits]
            for (scope, axis), low in zip(touched, least, strict=True):
                rest[scope] += share.reshape(low.shape) - low
                if not fits.all():
                    rest[scope] = rest[scope].compress(fits, axis)
        if (
            bound - before[0] <= _LEAST_GAIN * (ceiling - bound)
            and sum(map(len, kept)) == before[1]
        ):
            break
    return bound, kept, excess, {scope: table + bound for scope, table in rest.items()}
