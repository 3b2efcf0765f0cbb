"""Where a derivative in a claim has no value. At a kink its formula gives the slope of just one branch."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

from epilemma._checker.claims.conclusions import sides_of
from epilemma._checker.claims.reading import Reading
from epilemma._checker.conditions import both, opposite
from epilemma._checker.signs import Unsupported
from epilemma._expr import tree
from epilemma._expr.evaluate import COMPARISONS
from epilemma._expr.tree import Call, Expr
from epilemma._language import claim_records as kinds

_DERIVATIVES = ("index", "diff", "rate", "jacobian", "coefficient", "hurwitz")


@dataclass(frozen=True)
class Kink:
    # What is equal on it.
    levels: tuple[Expr, ...]
    # The slopes on its two sides.
    slopes: tuple[Expr, ...]

    @property
    def condition(self) -> Expr:
        ties = (Call("==", (self.levels[0], level)) for level in self.levels[1:])
        return both(*ties, opposite(Call("==", self.slopes)))


def kinks_of(reading: Reading) -> list[Kink]:
    statement, hypothesis = reading.proposition.statement, reading.proposition.hypothesis
    trees = [reading.given] if hypothesis and tree.mentions(hypothesis, *_DERIVATIVES) else []
    if isinstance(statement, kinds.TrendClaim | kinds.EigenvalueClaim) or (
        isinstance(statement, kinds.InequalityClaim | kinds.FormulaClaim | kinds.NumberClaim)
        and tree.mentions(both(*kinds.trees_of(statement)), *_DERIVATIVES)
    ):
        trees.append(sides_of(reading)[0])
    return [
        Kink(levels, node.arguments[1:])
        for node in tree.nodes(*trees)
        if isinstance(node, Call) and node.function == "if"
        for levels in _ties(node.arguments[0])
    ]


def off_switches(rate: Expr) -> Expr:
    """That the rate is continuous at the point."""
    if tree.mentions(rate, "floor"):
        raise Unsupported("the rate may jump")
    tests = (
        node.arguments[0] for node in tree.nodes(rate) if isinstance(node, Call) and node.function == "if"
    )
    return both(*(opposite(Call("==", levels[:2])) for test in tests for levels in _ties(test)))


def _ties(test: Expr) -> list[tuple[Expr, ...]]:
    match test:
        case Call("==", (_, Call("min" | "max", parts) as extreme)):
            # A tie between two of several counts only if they are the extreme.
            return [(*pair, extreme) if parts[2:] else pair for pair in combinations(parts, 2)]
        case Call(relation, sides) if relation in COMPARISONS:
            return [sides]
    return [levels for part in tree.children(test) for levels in _ties(part)]
