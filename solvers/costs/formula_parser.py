"""Users' arithmetic, parsed into postfix steps for a stack machine. It is never run as code."""

import ast
import math
import operator
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relopt.structures.errors import InputError, LimitError, suggestion

MAX_FORMULA_LENGTH = 2000
FUNCTIONS = ("exp", "log", "sqrt", "tan")

_SYMBOLS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
}
_TOO_DEEP = "the formula is nested too deeply: the limit is 200 brackets. Simplify it."
_NUMBER = "number"
_NEGATE = "negate"
_LOG_P = "log(p)"
_COMPLEMENTS = ([_NUMBER, "p"], [_NUMBER, "q"])  # the operands of 1 - p and 1 - q
# tan(pi * p / 2), in a form that keeps its digits at both p = 0 and q = 0.
_TANGENT = "tan(pi / 4 * p) / tan(pi / 4 * q) * (1 + tan(pi / 4 * q)) ** 2 / 2"


@dataclass(frozen=True)
class Formula:
    """Steps in postfix order. Each "number" step takes the next of `constants`.

    Formulas that differ only in their numbers have equal `steps`, so they can be run together.
    """

    steps: tuple[str, ...]
    constants: tuple[float, ...]

    def run(
        self,
        variables: Mapping[str, Any],
        functions: Any = np,
        constants: Sequence[Any] | None = None,
    ) -> Any:
        """The value, over any number type. `functions` has exp, log, sqrt and tan for that type.

        `variables` may hold "log(p)", which is more accurate than the log of a p near 1.
        """
        numbers = iter(self.constants if constants is None else constants)
        stack: list[Any] = []
        for step in self.steps:
            if step == _NUMBER:
                stack.append(next(numbers))
            elif step == _NEGATE:
                stack.append(-stack.pop())
            elif step in _OPERATORS:
                right = stack.pop()
                stack.append(_OPERATORS[step](stack.pop(), right))
            elif step in FUNCTIONS:
                stack.append(getattr(functions, step)(stack.pop()))
            elif step == _LOG_P and step not in variables:
                stack.append(functions.log(variables["p"]))
            else:
                stack.append(variables[step])
        return stack[0]


def parse_formula(text: str, variables: Sequence[str] = ("p", "q")) -> Formula:
    """Parse arithmetic in `variables`, which include p and q.

    >>> float(parse_formula("2 / (1 - p) ** 2").run({"p": 0.5, "q": 0.5}))
    8.0
    """
    builder = _Builder(variables)
    pending: list[ast.expr | str] = [_syntax_tree(text, variables)]
    while pending:
        item = pending.pop()
        if isinstance(item, str):
            builder.apply(item)
        else:
            pending.extend(builder.expand(item))
    return Formula(tuple(builder.steps), tuple(builder.constants))


def _allowed(variables: Sequence[str]) -> str:
    return f"Use numbers, {', '.join(variables)}, pi, + - * / ** and {', '.join(FUNCTIONS)}."


def _syntax_tree(text: str, variables: Sequence[str]) -> ast.expr:
    if not isinstance(text, str):
        raise InputError(f'a formula is text, such as "10 / q", not {text!r}.')
    if len(text) > MAX_FORMULA_LENGTH:
        raise LimitError(
            f"the formula has {len(text):,} characters, and the limit is {MAX_FORMULA_LENGTH:,}. "
            "Shorten it, or use a table of points."
        )
    if "#" in text:  # the parser would drop the rest as a comment
        raise InputError(f"a formula cannot hold '#'. {_allowed(variables)}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(" ".join(text.split()), mode="eval").body
    except (RecursionError, MemoryError):
        raise LimitError(_TOO_DEEP) from None
    except (SyntaxError, ValueError) as error:
        if "nested parentheses" in str(error):
            raise LimitError(_TOO_DEEP) from None
        where = f" near character {offset}" if (offset := getattr(error, "offset", 0)) else ""
        raise InputError(f"cannot read the formula{where}. {_allowed(variables)}") from None


class _Builder:
    """Collects steps, folds constant parts, and rewrites those that would lose digits."""

    def __init__(self, variables: Sequence[str]) -> None:
        self.variables = variables
        self.steps: list[str] = []
        self.constants: list[float] = []

    def expand(self, node: ast.expr) -> list[ast.expr | str]:
        """Emit a leaf, or return a node's operation and then its operands, last first."""
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                self._number(value if abs(value) < 1e308 else math.inf)
            case ast.Name(id="pi"):
                self._number(math.pi)
            case ast.Name(id=name) if name in self.variables:
                self.steps.append(name)
            case ast.Name(id=name):
                hint = suggestion(name, [*self.variables, "pi"])
                raise InputError(f"the formula uses the unknown name {name!r}. {hint}")
            case ast.UnaryOp(op=ast.UAdd()):
                return [node.operand]
            case ast.UnaryOp(op=ast.USub()):
                return [_NEGATE, node.operand]
            case ast.BinOp(op=ast.BitXor()):
                raise InputError("write a power in a formula as **, not ^.")
            case ast.BinOp() if type(node.op) in _SYMBOLS:
                return [_SYMBOLS[type(node.op)], node.right, node.left]
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
                if name not in FUNCTIONS:
                    hint = "Write it as log." if name == "ln" else suggestion(name, FUNCTIONS)
                    raise InputError(f"the formula uses the unknown function {name!r}. {hint}")
                return [name, argument]
            case _:
                raise InputError(
                    f"the formula is not plain arithmetic near character {node.col_offset + 1}. "
                    + _allowed(self.variables)
                )
        return []

    def apply(self, step: str) -> None:
        count = 2 if step in _OPERATORS else 1
        operands = self.steps[-count:]
        if operands == [_NUMBER] * count:
            numbers = [np.float64(number) for number in self.constants[-count:]]
            del self.steps[-count:], self.constants[-count:]
            with np.errstate(all="ignore"):
                self._number(Formula((*operands, step), ()).run({}, constants=numbers))
        elif step == "-" and operands in _COMPLEMENTS and self.constants[-1] == 1:
            self.steps[-2:] = ["q" if operands[1] == "p" else "p"]
            self.constants.pop()
        elif step == "log" and operands == ["p"]:
            self.steps[-1] = _LOG_P
        elif step == "tan" and (angle := self._right_angle_times_p()):
            del self.steps[-len(angle.steps) :], self.constants[-len(angle.constants) :]
            by_half_angles = parse_formula(_TANGENT)
            self.steps += by_half_angles.steps
            self.constants += by_half_angles.constants
        else:
            self.steps.append(step)

    def _right_angle_times_p(self) -> Formula | None:
        """The last operand, if it is pi * p / 2 in any order. Rounding would hide tan's pole."""
        start, missing = len(self.steps), 1
        while missing:
            start -= 1
            if self.steps[start] not in (_NUMBER, "p", "*", "/"):
                return None
            missing += 1 if self.steps[start] in _OPERATORS else -1
        steps = tuple(self.steps[start:])
        angle = Formula(steps, tuple(self.constants[len(self.constants) - steps.count(_NUMBER) :]))
        with np.errstate(all="ignore"):
            share = angle.run({"p": np.array([0.5, 1.0])}) / (math.pi / 2)
        matches = steps.count("p") == 1 and np.allclose(share, [0.5, 1.0], rtol=1e-15, atol=0)
        return angle if matches else None

    def _number(self, value: float) -> None:
        if not math.isfinite(value):
            raise InputError(
                "a constant part of the formula is not a finite number. "
                "Look for a division by zero, an overflow, or the log or root of a negative number."
            )
        self.steps.append(_NUMBER)
        self.constants.append(float(value))
