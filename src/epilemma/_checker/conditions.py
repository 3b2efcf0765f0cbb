"""Conditions as cases, each a list of plain comparisons."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from epilemma._checker.signs import Unsupported
from epilemma._expr import tree
from epilemma._expr.tree import R0, Call, Expr, Power

TRUE = Call("and")
SIDES = {side: Call(sign, (R0, tree.ONE)) for side, sign in ((-1, "<"), (0, "=="), (1, ">"))}
_MOST_CASES = 64
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}


@dataclass(frozen=True)
class Comparison:
    """`low relation high`, where the relation is "<", "<=" or "=="."""

    low: Expr
    relation: str
    high: Expr

    @property
    def gap(self) -> Expr:
        return tree.subtract(self.high, self.low)

    @property
    def expr(self) -> Expr:
        return Call(self.relation, (self.low, self.high))


Case = tuple[Comparison, ...]


def opposite(condition: Expr) -> Expr:
    match condition:
        case Call("not", (inner,)):
            return inner
        case Call("and" | "or" as word, parts):
            return Call("or" if word == "and" else "and", tuple(map(opposite, parts)))
        case Call("==", sides):
            return Call("or", (Call("<", sides), Call(">", sides)))
        case Call(relation, sides) if relation in _OPPOSITE:
            return Call(_OPPOSITE[relation], sides)
    raise Unsupported("a condition is not a comparison")


def cases(condition: Expr) -> list[Case]:
    """The condition holds exactly where all comparisons of some case do. None has min, max or abs."""
    match condition:
        case Call("and", parts):
            found: list[Case] = [()]
            for part in parts:
                found = _few(first + second for first, second in product(found, cases(part)))
            return found
        case Call("or", parts):
            return _few(case for part in parts for case in cases(part))
        case Call("not", (inner,)):
            return cases(opposite(inner))
        case Call(">" | ">=" as relation, (high, low)):
            return cases(Call(relation.replace(">", "<"), (low, high)))
        case Call("<" | "<=" | "==" as relation, (low, high)):
            simpler = _without_branch(low, relation, high)
            return [(Comparison(low, relation, high),)] if simpler is None else cases(simpler)
    raise Unsupported("a condition is not a comparison")


def _few(found: Iterable[Case]) -> list[Case]:
    listed = list(found)
    if len(listed) > _MOST_CASES:
        raise Unsupported("the condition has too many cases")
    return listed


def radicand(expr: Expr) -> Expr | None:
    if isinstance(expr, Power) and tree.constant_value(expr.exponent) == Fraction(1, 2):
        return expr.base
    return expr.arguments[0] if isinstance(expr, Call) and expr.function == "sqrt" else None


def _without_branch(low: Expr, relation: str, high: Expr) -> Expr | None:
    def compare(left: Expr, right: Expr, sign: str = relation) -> Expr:
        return Call(sign, (left, right))

    if relation != "==":
        if isinstance(high, Call) and high.function in ("min", "max"):
            word = "and" if high.function == "min" else "or"
            return Call(word, tuple(compare(low, part) for part in high.arguments))
        if isinstance(low, Call) and low.function in ("min", "max"):
            word = "and" if low.function == "max" else "or"
            return Call(word, tuple(compare(part, high) for part in low.arguments))
        if (inner := radicand(high)) is not None:
            return Call("or", (compare(low, tree.ZERO, "<"), compare(tree.power(low, 2), inner)))
    if (inner := radicand(low)) is not None:
        return both(compare(tree.ZERO, high, "<="), compare(inner, tree.power(high, 2)))
    whole = compare(low, high)
    for node in tree.nodes(whole):
        match node:
            case Call("abs", (inner,)):
                options = [(compare(tree.ZERO, part, "<="), part) for part in (inner, tree.negate(inner))]
            case Call("if", (test, then, otherwise)):
                options = [(test, then), (opposite(test), otherwise)]
            case Call("min" | "max" as word, parts):
                sign = "<=" if word == "min" else ">="
                options = [(both(*(compare(p, q, sign) for q in parts if q is not p)), p) for p in parts]
            case _:
                continue
        return Call("or", tuple(both(test, _replaced(whole, node, p)) for test, p in options))
    return None


def _replaced(expr: Expr, old: Expr, new: Expr) -> Expr:
    return tree.rewrite(expr, lambda node: new if node == old else None)


def both(*conditions: Expr) -> Expr:
    return Call("and", conditions)


def conjuncts(condition: Expr) -> list[Expr]:
    if isinstance(condition, Call) and condition.function == "and":
        return [part for argument in condition.arguments for part in conjuncts(argument)]
    return [condition]


def starred(state: str) -> str:
    """The name of a state's endemic value, which no model can declare."""
    return f"endemic({state})"


def uses_endemic(expr: Expr) -> bool:
    return any(name.startswith("endemic(") for name in tree.names_in(expr))


def in_every_case(condition: Expr, test: Callable[[Expr], bool]) -> bool:
    """Whether the condition holds only by way of some comparison that passes the test."""
    match condition:
        case Call("and" | "or" as word, parts):
            return (any if word == "and" else all)(in_every_case(part, test) for part in parts)
        case Call("not", (inner,)):
            return in_every_case(opposite(inner), test)
    return test(condition)


def r0_sides(condition: Expr) -> set[int]:
    """The signs of R0 - 1 that the condition leaves possible, by its comparisons of R0 with numbers."""
    match condition:
        case Call("and", parts):
            return {-1, 0, 1}.intersection(*map(r0_sides, parts))
        case Call("or", parts):
            return set().union(*map(r0_sides, parts))
        case Call("not", (inner,)):
            return r0_sides(opposite(inner))
        case Call("<" | "<=" | "==" as sign, (low, high)) | Call(">" | ">=" as sign, (high, low)):
            for side, own, other in ((-1, low, high), (1, high, low)):
                if own == R0 and (bound := tree.constant_value(other)) is not None:
                    if sign == "==":
                        return {(bound > 1) - (bound < 1)}
                    if (bound - 1) * side >= 0:
                        return {side, 0} if bound == 1 and sign.endswith("=") else {side}
    return {-1, 0, 1}
