"""The headings that people use for each of our columns, the likeliest first."""

import re
import unicodedata
from itertools import product

from relopt.design.families import TIME_PARAMETERS


def letters(heading: str) -> str:
    """What is left of a heading without its letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", heading).casefold()))


def _listed(headings: str, *endings: str) -> tuple[str, ...]:
    return tuple(letters(f"{a}{b}") for a, b in product(headings.split(","), ("", *endings)))


CHANCES = ("reliability", "unreliability", "min", "max")
SHARES = (*CHANCES, "duty", "essentiality")
RATES = ("failure_rate", "life_rate")
TIMES = ("mtbf", "max_mtbf", "life_mu", *(f"life_{key}" for key in TIME_PARAMETERS))
# Any one of these says how reliable a row's component is.
STATES = ("reliability", "unreliability", *RATES, *(key for key in TIMES if key != "max_mtbf"))

ALIASES = {
    "mtbf": _listed(
        "mttf, mean time between failures, mean time between failure, mean time to failure, "
        "mean time to fail, mean life"
    ),
    "failure_rate": _listed(
        "failure rates, fail rate, lambda, λ, λp, lambda p, hazard rate, failure frequency, "
        "fit, fits, fit rate, failures in time, fpmh, annual failure rate, hourly failure rate, "
        "failures, faults, outages, outage rate, rate"
    ),
    "reliability": _listed("survival probability, probability of success, success probability"),
    "unreliability": _listed("failure probability, probability of failure"),
    "min": _listed("minimum, min reliability, minimum reliability"),
    "max": _listed("maximum, max reliability, maximum reliability"),
    "max_mtbf": _listed("maximum mtbf, mtbf max"),
    "life_dist": _listed("distribution, life distribution, failure distribution"),
    "life_shape": _listed("beta, β, shape, shape parameter, shape factor, slope"),
    "life_scale": _listed("eta, η, scale, scale parameter, characteristic life"),
    "quantity": (
        *_listed("qty, quantity", "used", "installed", "fitted", "per system", "per assembly"),
        *_listed("qnty, no off, number off, count, units"),
        *_listed("number of, no of, num", "units", "parts", "items", "components"),
    ),
    "duty": _listed("duty cycle, duty factor, duty ratio, utilisation, utilization"),
    "price": _listed("cost, purchase price, purchase cost, list price, quoted price"),
    "group": _listed("supplier, vendor, manufacturer", "name"),
    "complexity": _listed("complexity factor, parts count, number of modules"),
    "essentiality": _listed("importance factor"),
    "ratings": (
        *_listed("intricacy, state of the art, performance time, environment", "rating"),
        *_listed("rating 1, rating 2, rating 3, rating 4"),
    ),
    "in_service": _listed("status, br status, in operation, active, enabled"),
    "parallel": _listed("num parallel, n parallel, parallel circuits, circuits, no of circuits"),
    "directed": _listed("one way, is directed, unidirectional, direction"),
}
# Headings that are their own unit.
IMPLIED_UNITS = {
    **dict.fromkeys(_listed("fit, fits, fit rate, failures in time"), "FIT"),
    **{"fpmh": "FPMH", "annualfailurerate": "per year", "hourlyfailurerate": "per hour"},
}
# These could be counts, or rates of something else, unless a unit says that they are rates.
ONLY_AS_RATES = _listed("failures, faults, outages, outage rate, rate")
# "Unit price" and "Weibull shape" are the price and the shape.
QUALIFIER = re.compile("^(unit|component|part|item|equipment|predicted|weibull)")
REMARKS = _listed("description, notes, note, comment, comments, remarks, remark, index")

_NUMBERED = ("name", "id", "no", "number", "tag")
_PLACES = _listed("tag, component, equipment, item, asset", *_NUMBERED)
_BLOCKS = _listed("block, subsystem, device, element, module, assembly, lru", *_NUMBERED)
_PART = _listed("part", *_NUMBERED)
COMPONENT_NAMES = (*_PLACES, *_PART, *_BLOCKS, *_listed("id, ref des, ref, reference, index"))
SLOT_NAMES = (*_PLACES, *_listed("position, function, stage"), *_BLOCKS, *_PART, "id")
OPTION_NAMES = (
    *_listed("option, model, product, alternative, variant, choice, type", *_NUMBERED),
    *(*_PART, *_PLACES, "id", *ALIASES["group"]),
)
# Columns of numbers that only count the rows or label them.
LABELS = re.compile(r"(.*(no|number|id|code|tag|ref)|s?n|nr|num|line|pos|row|item|rev|unnamed\d+)")

_ENDS = (
    *(("source", "target"), ("from", "to"), ("src", "dst"), ("source", "destination")),
    *(("origin", "destination"), ("start", "end"), ("sending", "receiving")),
)
_NODES = ("", *_listed("bus, node, end, site", "id", "no", "number", "name"), "id")
END_PAIRS = (
    *_ENDS[:2],
    *(("u", "v"), ("node1", "node2"), ("node_a", "node_b")),
    *((f"{a}_{node}".strip("_"), f"{b}_{node}".strip("_")) for a, b in _ENDS for node in _NODES),
    *((f"{node}_{a}", f"{node}_{b}") for a, b in _ENDS[:2] for node in _NODES[1:]),
    *(("f_bus", "t_bus"), ("f_node", "t_node")),
    *(("bus0", "bus1"), ("bus1", "bus2"), ("bus_a", "bus_b"), ("bus_i", "bus_j"), ("i", "j")),
    *(("hv_bus", "lv_bus"), ("node_i", "node_j"), ("a_end", "z_end"), ("a_end", "b_end")),
)

_OFF = _listed("out of service, not in service, off, offline, inactive, disabled, decommissioned")
_ONE_WAY = _listed("one way, directed, unidirectional, simplex")
FLAGS = {
    "in_service": {
        **dict.fromkeys(_listed("1, true, yes, y, on, online, active, enabled, in service"), True),
        **dict.fromkeys((*_listed("0, false, no, n"), *_OFF), False),
    },
    "directed": {
        **dict.fromkeys((*_listed("1, true, yes, y, forward"), *_ONE_WAY), True),
        **dict.fromkeys(
            _listed("0, false, no, n, undirected, two way, both, bidirectional"), False
        ),
    },
}
# Words that change a link wherever they stand.
NOT_THE_USUAL = {"in_service": frozenset(_OFF[:2]), "directed": frozenset(_ONE_WAY[:3])}

# Parts of headings that are likely to change the answer, if we only knew how.
ABOUT_FAILURE = re.compile(
    "fail|fault|outage|outrate|avail|reliab|probab|prob$|hazard|mtbf|mttf|mtbur|lambda|λ|^afr$|"
    "^pfd|^pfh|^[bl]10|^fit|fits?$|ausfall|verfügbar|zuverl|défaill|fiabil|fallo|故障|отказ"
)
ABOUT_QUANTITY = re.compile(
    "^(?!.*(spare|stock|order|hand|min|max|pack))"
    ".*(qty|quantit|anzahl|menge|stück|cantidad|数量|個数|количество)"
)
ABOUT_DUTY = re.compile("dutycycle|^(operating|running|run)(hours|time)(per|a)?(day|week|year)")
