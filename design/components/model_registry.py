"""Cost models and lifetime distributions spelled as tables, as `{ model = "log", scale = 3 }`."""

import math
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from relopt.design.checks import build, parameters
from relopt.design.components.fitted_lives import (
    RECORD_KEYS,
    fill_records,
    fitted_life,
    is_fitted,
    mark_used,
)
from relopt.design.notes import note
from relopt.design.unit_names import Quantity
from relopt.design.units import convert, life_in_unit, without_unit
from relopt.solvers.costs import models
from relopt.structures.errors import InputError, at
from relopt.structures.lifetimes import distributions
from relopt.structures.lifetimes.mixture import MAX_PARTS, Mixture
from relopt.structures.lifetimes.normal import Normal
from relopt.structures.validation import check_known, check_list

Member = TypeVar("Member")


@dataclass(frozen=True)
class Family(Generic[Member]):
    """Classes told apart by the key `tag`. The other keys are the arguments of the class."""

    tag: str
    members: Mapping[str, Callable[..., Member]]
    adopt: Callable[[object], Member]

    @property
    def keys(self) -> list[str]:
        arguments = (key for member in self.members.values() for key in parameters(member))
        return [self.tag, *dict.fromkeys(arguments)]

    def make(self, value: object) -> Member:
        """The member that a table spells; anything else must be a member already."""
        if not isinstance(value, Mapping):
            return self.adopt(value)
        if self.tag not in value:
            self.check_keys(value)
            raise InputError(f"add the missing {self.tag}, one of: {', '.join(self.members)}.")
        arguments = dict(value)
        kind = arguments.pop(self.tag)
        check_known(self.tag, [kind], self.members)
        return build(self.members[kind], arguments)

    def check_keys(self, table: Mapping[str, Any]) -> None:
        check_known("key", table, self.keys)

    def check(self, key: str, value: object) -> Member:
        with at(key):
            return self.make(value)

    def fill(self, own: Any, default: Any) -> Any:
        """`own` with the keys it leaves out taken from `default`, if they spell the same class."""
        if not (isinstance(own, Mapping) and isinstance(default, Mapping)):
            return own
        if self.tag in own and self.tag in default and own[self.tag] != default[self.tag]:
            return own
        given = {*own, *(other for pair in _ALTERNATIVES if pair & own.keys() for other in pair)}
        return {key: value for key, value in default.items() if key not in given} | dict(own)


# Keys that say the same thing, so that one of them leaves no room for a default of the other.
_ALTERNATIVES = (
    *({"mean", "rate"}, {"mean", "scale"}),
    *({"mean", "mu"}, {"sd", "sigma"}, {"sd", "mu"}),
)


# The parameters of a life that are times. Its `rate` is a rate, and its `mu` the log of a time.
TIME_PARAMETERS = ("mean", "scale", "low", "high", "value", "location", "sd")
_NOTABLE_CUT = 1e-3  # the rise in the mean of a normal time


class _Distributions(Family[distributions.Distribution]):
    def make(self, value: object) -> distributions.Distribution:
        if is_fitted(value):
            return life_in_unit(lambda: fitted_life(value))
        given = getattr(value, "_as_life", value)  # what `fit_life` found
        mark_used(life := life_in_unit(lambda: Family.make(self, _plain_life(given))))
        if isinstance(life, Normal) and life.mean > life.mode * (1 + _NOTABLE_CUT):
            note(
                f"a normal time with mean {life.mode:.6g} and sd {life.sd:.6g} is cut off at 0, "
                f"which raises its mean to {life.mean:.6g}."
            )
        return life

    def check_keys(self, table: Mapping[str, Any]) -> None:
        check_known("key", table, [*self.keys, *RECORD_KEYS])

    def fill(self, own: Any, default: Any) -> Any:
        are_tables = isinstance(own, Mapping) and isinstance(default, Mapping)
        if are_tables and (is_fitted(own) or is_fitted(default)):
            return fill_records(own, default)
        return super().fill(own, default)


def _plain_life(value: object) -> object:
    """The table of a life with its units converted."""
    if not isinstance(value, Mapping):
        return value
    plain = dict(value)
    if plain.keys() - {"location"} == {"shape", "scale"}:
        note("a life with a shape and a scale, and no dist, is taken to be Weibull.")
        plain["dist"] = "weibull"
    for key in value.keys() & {*TIME_PARAMETERS, "rate"}:
        plain[key] = without_unit(key, value[key], is_rate=key == "rate")
    if isinstance(mu := value.get("mu"), Quantity):
        plain["mu"] = mu.value + math.log(convert(Quantity(1.0, mu.unit)))
    if value.get("dist") == "mixture" and "parts" in value:
        parts = check_list("parts", value["parts"], MAX_PARTS)
        plain["parts"] = [_mixed_part(i, part) for i, part in enumerate(parts, 1)]
    return plain


def _mixed_part(place: int, value: object) -> distributions.Distribution:
    with at(f"parts, item {place}"):
        if isinstance(value, Mapping) and value.get("dist") == "mixture":
            raise InputError(
                "list this mixture's parts in the outer one, and multiply the weights."
            )
        return LIVES.make(value)


def _as_cost(value: object) -> models.Cost:
    if isinstance(value, models.Cost):
        return value
    raise InputError(
        f"{reprlib.repr(value)} is not a cost model. Say how cost rises with reliability, as in "
        '{ model = "power", scale = 3, exponent = 0.6 }.'
    )


COSTS: Family[models.Cost] = Family(
    "model",
    {
        "power": models.PowerCost,
        "log": models.LogCost,
        "linear": models.LinearCost,
        "mettas": models.MettasCost,
        "doubling": models.DoublingCost,
        "table": models.TableCost,
        "formula": models.FormulaCost,
    },
    _as_cost,
)

LIVES: Family[distributions.Distribution] = _Distributions(
    "dist",
    {
        "exponential": distributions.Exponential,
        "weibull": distributions.Weibull,
        "gamma": distributions.Gamma,
        "lognormal": distributions.Lognormal,
        "normal": Normal,
        "uniform": distributions.Uniform,
        "deterministic": distributions.Deterministic,
        "mixture": Mixture,
    },
    distributions.as_distribution,
)
