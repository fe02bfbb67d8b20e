"""Names for what the questions accept, which keep their signatures short.

pandas and SciPy are described by protocols, so that neither has to be imported.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

from relopt.solvers.control import Progress
from relopt.structures.arrays import Floats
from relopt.structures.lifetimes.distributions import Distribution


class DataFrame(Protocol):
    """A pandas DataFrame."""

    def itertuples(self) -> Any: ...


class FrozenDistribution(Protocol):
    """A SciPy distribution with its parameters given, such as `scipy.stats.gamma(2)`."""

    def sf(self, x: Any, /) -> Any: ...
    def ppf(self, q: Any, /) -> Any: ...


# A number in the question's unit of time, or text with its own unit: "8 h" or "120 FIT".
TimeLike: TypeAlias = float | str
RateLike: TypeAlias = float | str
# Keys and values as a study spells them.
Spec: TypeAlias = Mapping[str, Any]
DistributionLike: TypeAlias = Distribution | Spec | FrozenDistribution
Matrix: TypeAlias = Sequence[Sequence[float]] | Floats
ProgressCallback: TypeAlias = Callable[[Progress], None]
