"""The denominators that a claim writes. Algebra cancels them, so a proof must say where it is defined."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from epilemma._algebra.rational import Rational
from epilemma._checker.claims.identity import Equation
from epilemma._checker.claims.premises import Premises
from epilemma._checker.claims.proposition import OWN
from epilemma._checker.claims.radicals import Radicals
from epilemma._checker.claims.reading import Reading
from epilemma._checker.conditions import conjuncts, starred, uses_endemic
from epilemma._checker.proof_context import denominators_in
from epilemma._checker.signs import NO_ANSWER
from epilemma._checker.verdict import Hypothesis
from epilemma._expr import tree
from epilemma._expr.tree import Call, Expr, Name, Power, Quotient
from epilemma._language.claim_records import trees_of


def _written(expr: Expr, definitions: Mapping[str, Expr]) -> Iterator[Expr]:
    """Those of an abbreviation too. One inside dfe(…) is taken there."""
    match expr:
        case Name(name) if name in definitions:
            yield from denominators_in([definitions[name]], tree.constant_value)
        case Call("dfe" | "endemic" | "baseline" as place, (inner,)):
            yield from (Call(place, (each,)) for each in _written(inner, definitions))
            return
        case Quotient(_, Power(base, tree.Number())):
            yield base
        case Quotient(_, below):
            yield below
        case Power(base, exponent) if (tree.constant_value(exponent) or 0) < 0:
            yield base
    for child in tree.children(expr):
        yield from _written(child, definitions)


def _not_zero(divisor: Expr) -> Expr:
    return Call("not", (Call("==", (divisor, tree.ZERO)),))


class Divisors:
    """Without an `equation` the proof is by signs, whose charts are of positive classes only."""

    def __init__(self, reading: Reading, premises: Premises, equation: Equation | None = None) -> None:
        self._reading, self._premises, self._equation = reading, premises, equation
        self._problem, states = replace(reading.problem, factors=()), reading.terms.states
        self._field = Radicals(self._problem, [*states, *map(starred, states)])

    def hypotheses(self) -> list[Hypothesis]:
        """One for each that may be zero. The model has no rates where its own are, so they need none."""
        reading, terms = self._reading, self._reading.terms
        definitions = reading.proposition.versions[OWN].definitions
        written = (d for side in trees_of(reading.proposition.statement) for d in _written(side, definitions))
        divisors = dict.fromkeys(terms.expand(each, reading.at) for each in dict.fromkeys(written))
        doubtful = [each for each in divisors if self._may_vanish(terms.written_out(each))]
        own = denominators_in(self._problem.equations.values() if doubtful else (), tree.constant_value)
        known = list(filter(None, map(self._value, own)))
        return [
            Hypothesis("defined", _not_zero(each))
            for each in doubtful
            if self._value(terms.written_out(each)) not in known
        ]

    def _value(self, expr: Expr) -> Rational | None:
        with suppress(*NO_ANSWER):
            return self._field.convert(tree.substitute(expr, self._problem.pinned))
        return None

    def _may_vanish(self, divisor: Expr) -> bool:
        value, reading = self._value(divisor), self._reading
        if not value or not all(self._value(tree.substitute(divisor, each)) for each in self._edges(divisor)):
            return True
        if self._field.strict_sign(value):
            return False
        if reading.has_states(divisor) or uses_endemic(divisor):
            return True
        return not self._premises.follows(_not_zero(divisor), reading.given, *self._premises.presupposed())

    def _edges(self, divisor: Expr) -> Iterator[Mapping[str, Expr]]:
        """What a sign inside the admissible set leaves out: empty classes, closed ends, and the values."""
        problem, given = self._problem, conjuncts(self._reading.given)
        names = {n for n in tree.names_in(divisor) if Call(">", (Name(n), tree.ZERO)) not in given}
        empty = set(self._reading.terms.states if self._equation else ())
        if self._equation and uses_endemic(divisor):
            present = (each.condition for each in self._equation.classes_present(()))
            empty |= set(map(starred, tree.names_in(*present)))
        yield dict.fromkeys(names & empty, tree.ZERO)
        yield {n: tree.number(problem.values[n]) for n in names & problem.values.keys() - problem.missing}
        for name in names & problem.domains.keys():
            domain = problem.domains[name]
            ends = (domain.low, domain.includes_low), (domain.high, domain.includes_high)
            yield from ({name: tree.number(end)} for end, is_closed in ends if is_closed and end is not None)
