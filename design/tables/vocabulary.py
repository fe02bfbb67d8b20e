"""The headings that people use for each of our columns, the likeliest first."""

import re
import unicodedata
from itertools import product

from relopt.design.components.model_registry import TIME_PARAMETERS


def letters(heading: str) -> str:
    """What is left of a heading without its letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", heading).casefold()))


def _listed(headings: str, *endings: str) -> tuple[str, ...]:
    return tuple(letters(f"{a}{b}") for a, b in product(headings.split(","), ("", *endings)))


def _pairs(starts: str, endings: str) -> tuple[str, ...]:
    return tuple(letters(a + b) for a, b in product(starts.split(","), endings.split(",")))


CHANCES = ("reliability", "unreliability", "min", "max")
SHARES = (*CHANCES, "duty", "essentiality")
RATES = ("failure_rate", "life_rate")
TIMES = ("mtbf", "max_mtbf", "life_mu", *(f"life_{key}" for key in TIME_PARAMETERS))
# Any one of these says how reliable a row's component is.
STATES = ("reliability", "unreliability", *RATES, *(key for key in TIMES if key != "max_mtbf"))

# These headings ask the opposite of our column, so their yes is its no.
_OUT_OF_SERVICE = _listed("out of service, outserv, disabled")
_TWO_WAY = _listed("bidirectional, two way, undirected")
_OPPOSITES = (*_OUT_OF_SERVICE, *_TWO_WAY)
# Under these, 0 and 1 are as likely to be codes.
ONLY_IN_WORDS = ("state", "service")
_YEARLY = _pairs("annual, annualized, annualised, yearly", "failure rate")

ALIASES = {
    "mtbf": _listed(
        "mttf, mean time between failures, mean time between failure, mean time to failure, "
        "mean time to fail, mean life"
    ),
    "failure_rate": _listed(
        "failure rates, fail rate, lambda, λ, λp, lambda p, hazard rate, failure frequency, "
        "fit, fits, fit rate, failures in time, fpmh, hourly failure rate, "
        f"{', '.join(_YEARLY)}, failures, faults, outages, outage rate, rate, fr"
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
        *_listed("qnty, quant, qpa, no off, number off, count, units, pcs, pieces, multiplicity"),
        *_pairs("number, no, units", "used, installed, fitted, in series"),
        *_pairs("number of, no of, nr of, num, n", "units, parts, items, components, pieces"),
    ),
    "duty": _listed("duty cycle, duty factor, duty ratio, operating fraction, usage factor")
    + _listed("utilisation, utilization", "factor"),
    "price": _listed("cost, purchase price, purchase cost, list price, quoted price"),
    "group": _listed("supplier, vendor, manufacturer", "name"),
    "complexity": _listed("complexity factor, parts count, number of modules"),
    "essentiality": _listed("importance factor"),
    "ratings": (
        *_listed("intricacy, state of the art, performance time, environment", "rating"),
        *_listed("rating 1, rating 2, rating 3, rating 4"),
    ),
    "in_service": (
        *_listed("is in service, status, in operation, active, enabled, energized, energised"),
        *_pairs("br, branch, line, circuit, service, operating", "status"),
        *(*_OUT_OF_SERVICE, "stat", "st", *ONLY_IN_WORDS),
    ),
    "parallel": (
        *_listed("parallel circuits, parallel lines, circuits, circuit count, nlnum"),
        *_pairs(
            "num, n, no of, number of", "parallel, circuits, parallel circuits, parallel lines"
        ),
    ),
    "directed": (
        *_listed("one way, is directed, unidirectional, direction, directional"),
        *_TWO_WAY,
    ),
}
# Headings that are their own unit.
IMPLIED_UNITS = {
    **dict.fromkeys(_listed("fit, fits, fit rate, failures in time"), "FIT"),
    **dict.fromkeys(_YEARLY, "per year"),
    **{"fpmh": "FPMH", "hourlyfailurerate": "per hour"},
}
# These could be counts, or rates of something else, unless a unit says that they are rates.
ONLY_AS_RATES = _listed("failures, faults, outages, outage rate, rate, fr")
# "Unit price" and "Weibull shape" are the price and the shape.
QUALIFIER = re.compile(
    "^(unit|component|part|item|equipment|predicted|est(imated)?|weibull)|value$"
)
REMARKS = _listed("description, notes, note, comment, comments, remarks, remark, index")

_NUMBERED = ("name", "id", "no", "number", "tag")
_PLACES = _listed("tag, component, equipment, item, asset", *_NUMBERED)
_BLOCKS = _listed("block, subsystem, device, element, module, assembly, lru", *_NUMBERED)
_PART = _listed("part", *_NUMBERED)
COMPONENT_NAMES = (
    *(*_PLACES, *_PART, *_BLOCKS, *_listed("id, ref des, ref, reference, index")),
    *_listed("equip, machine", *_NUMBERED),
    *_listed("components, parts, items, identifier, reference designator, functional location"),
    *_pairs("item, part, component, equipment, asset", "code, description"),
)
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
_NODES = ("", *_listed("bus, node, end, site", "id", "no", "num", "number", "name"), "id")
_NODES += _listed("number, name, substation, station, junction")
END_PAIRS = (
    *_ENDS[:2],
    *(("u", "v"), ("node1", "node2"), ("node_a", "node_b")),
    *((f"{a}_{node}".strip("_"), f"{b}_{node}".strip("_")) for a, b in _ENDS for node in _NODES),
    *((f"{node}_{a}", f"{node}_{b}") for a, b in _ENDS[:2] for node in _NODES[1:]),
    *(("f_bus", "t_bus"), ("f_node", "t_node"), ("fr_bus", "to_bus"), ("busnum", "busnum1")),
    *(("bus0", "bus1"), ("bus1", "bus2"), ("bus_a", "bus_b"), ("bus_i", "bus_j"), ("i", "j")),
    *(("hv_bus", "lv_bus"), ("node_i", "node_j"), ("a_end", "z_end"), ("a_end", "b_end")),
    ("site_a", "site_b"),
)

_OFF = _listed("out of service, not in service, off, offline, inactive, disabled, decommissioned")
_OFF += _listed("out, disconnected, de-energized, de-energised, retired, abandoned, removed")
_ON = _listed("in service, in, on, online, active, enabled, connected, energized, energised")
_ONE_WAY = _listed("one way, 1-way, directed, unidirectional, simplex, uni, forward")
_BOTH_WAYS = (*_TWO_WAY, *_listed("both, 2-way, duplex, bi"))
YES_OR_NO = {
    **dict.fromkeys(_listed("1, true, yes, y, wahr, ja, vrai, oui"), True),
    **dict.fromkeys(_listed("0, false, no, n, falsch, nein, faux, non"), False),
}
FLAGS = {
    column: YES_OR_NO | dict.fromkeys(yes, True) | dict.fromkeys(no, False)
    for column, yes, no in (("in_service", _ON, _OFF), ("directed", _ONE_WAY, _BOTH_WAYS))
}
# A closed breaker conducts, and a closed valve or road does not. So these need a power network.
BREAKER_STATES = {"closed": True, "open": False}
ABOUT_POWER = re.compile("^(f|t|fr|from|to|hv|lv)?bus(?!iness)|mva|^ckt|kv$|xfrmr")
# Words that change a link wherever they stand.
NOT_THE_USUAL = {"in_service": frozenset(_OFF[:2]), "directed": frozenset(_ONE_WAY[:4])}


def flag_word(text: str) -> str:
    arrows = {"->": "oneway", "\u2192": "oneway", "<->": "twoway", "\u2194": "twoway"}
    return arrows.get(text) or "-" * text.startswith("-") + letters(text.removesuffix(".0"))


def flag_of(column: str, heading: str, word: str) -> bool | None:
    """Whether the link is in service, or directed. None if the word does not say."""
    if word in YES_OR_NO:
        return YES_OR_NO[word] != (letters(heading) in _OPPOSITES)
    return FLAGS[column].get(word)


# Parts of headings that are likely to change the answer, if we only knew how.
ABOUT_FAILURE = re.compile(
    "fail|fault|outage|outrate|avail|reliab|probab|prob$|hazard|mtbf|mttf|mtbur|lambda|λ|^afr$|"
    "^pfd|^pfh|^[bl]10|^fit|fits?$|ausfall|verfügbar|zuverl|défaill|fiabil|fallo|故障|отказ"
)
ABOUT_QUANTITY = re.compile(
    "^(?!.*(spare|stock|order|hand|min|max|pack))"
    ".*(qty|quantit|anzahl|menge|stück|^stk$|cantidad|数量|個数|количество)"
)
# Quantities only if they hold small counts. The second kind may also number the rows.
MAY_COUNT = _listed("n, nos, amount, installed, fitted, instances, copies, how many")
MAY_NUMBER = _listed("no, nr, num, number")
ABOUT_DUTY = re.compile(
    "dutycycle|^(operating|running|run|op)?(hours|hrs|time)(per|a)?(day|week|year)"
)
# A duty only if it holds percentages or fractions.
MAY_BE_DUTY = re.compile("duty|(operating|operation|running|run|on)(time)?|time(on|running)|usage")
ABOUT_REDUNDANCY = re.compile(
    "k|(qty|quantity|units|no|number|min|minimum)?(required|needed|reqd)|redundan.*|voting"
)
