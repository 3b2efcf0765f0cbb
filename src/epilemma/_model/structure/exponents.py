"""Parameters in the exponent of an infected class, on which the very form of R0 depends."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from fractions import Fraction

from epilemma._expr import tree
from epilemma._expr.intervals import in_interval
from epilemma._expr.tree import Expr, Power
from epilemma._model.record import ModelRecord
from epilemma._model.structure.smoothness import NotSmooth, smooth_forms
from epilemma._model.structure.terms import value_at

_TRIALS = (Fraction(1, 100), Fraction(1, 2), Fraction(99, 100), Fraction(101, 100), Fraction(100))


def _exponents(rates: Iterable[Expr], infected: Collection[str]) -> Iterator[Expr]:
    powers = (node for node in tree.nodes(*rates) if isinstance(node, Power))
    return (node.exponent for node in powers if not tree.names_in(node.base).isdisjoint(infected))


def pinned_exponents(model: ModelRecord, states: Iterable[str], infected: Collection[str]) -> dict[str, Expr]:
    """The parameters of each exponent that is 0 or 1: any other gives I^p another value or slope at 0."""
    values = dict(model.values)
    return {
        name: tree.number(values[name])
        for exponent in _exponents((model.expand(model.equations[state]) for state in states), infected)
        if (names := tree.names_in(exponent)) <= values.keys() and value_at(exponent, values) in (0, 1)
        for name in sorted(names)
    }


def deciding_exponents(
    model: ModelRecord, rates: Mapping[str, Expr], infected: Collection[str], point: Mapping[str, Fraction]
) -> Iterator[str]:
    """The parameters whose domain has values at which the infected have no slope at this point."""
    own = [rates[state] for state in infected if state in rates]
    for name in sorted(tree.names_in(*_exponents(own, infected)) & model.parameters.keys()):
        try:
            for value in (each for each in _TRIALS if in_interval(model.parameters[name].domain, each)):
                smooth_forms(own, {**point, name: value}, rates)
        except NotSmooth:
            yield name
