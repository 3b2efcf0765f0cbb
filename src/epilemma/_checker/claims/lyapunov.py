"""An author's Lyapunov function: least at the equilibrium, and never rising along solutions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

from epilemma._algebra.polynomials import collect
from epilemma._algebra.rational import Rational
from epilemma._checker.claims.implication import Implications
from epilemma._checker.claims.reading import Reading
from epilemma._checker.conditions import both, in_every_case, uses_endemic
from epilemma._checker.proof_context import ProofContext
from epilemma._checker.proofs import region
from epilemma._checker.signs import NO_ANSWER, Unsupported
from epilemma._checker.verdict import Certificate
from epilemma._expr import tree
from epilemma._expr.derivative import derivative
from epilemma._expr.tree import Call, Expr, Name, Sum
from epilemma._language.claim_records import LyapunovClaim

# With more, a quotient of states is too large on the chart of the region.
_FEW_STATES = 5


class Function:
    def __init__(self, reading: Reading, claim: LyapunovClaim) -> None:
        self._terms, self._place = reading.terms, claim.equilibrium
        self.expr = self._terms.written_out(reading.read(claim.function))
        self.change = self._terms.written_out(self._terms.rate(self.expr))
        self.disease_free = self.at_rest(self.expr)
        # True wherever there is such an equilibrium.
        self.exists = Call(">=", (self.at_rest(Name(reading.problem.states[0])), tree.ZERO))
        self.rises = Call(">", (self.change, tree.ZERO))
        self.lies_below = Call("<", (self.expr, self.disease_free))

    def at_rest(self, expr: Expr) -> Expr:
        return self._terms.written_out(self._terms.at(expr, self._place))


def attracting_region(setting: ProofContext, certificate: Certificate) -> list[Expr]:
    """The limits that the certificate's `bounds` give, such as N <= Λ/μ."""
    bounds = region.bounded(setting, certificate) if certificate["bounds"] is not None else []
    return [
        Call("<=", (setting.write(bound.size), setting.write(bound.limit)))
        for bound in bounds
        if bound.ceiling is not None and bound.limit is not None
    ]


class LyapunovTest:
    def __init__(
        self, implications: Implications, function: Function, given: Expr, limits: Sequence[Expr]
    ) -> None:
        self._implications, self._setting, self._function, self._given = (
            implications,
            implications.setting,
            function,
            given,
        )
        self._spaces = implications.spaces(
            both(function.expr, function.exists), endemic=in_every_case(given, uses_endemic)
        )
        self._limits = [
            implications.convert(tree.subtract(*reversed(tree.children(each)))) for each in limits
        ]
        self.used_limits = False
        implications.used_states = True

    def _never_negative(self, value: Rational) -> bool:
        implications, setting = self._implications, self._setting
        if implications.never_negative(value, self._spaces, self._given):
            return True
        large = len(setting.states) > _FEW_STATES and setting.moves(Rational(value.bottom))
        if large or not setting.moves(value) or not (self._limits or setting.totals):
            return False
        inside = [setting.polytope(space, setting.totals, self._limits) for space in self._spaces]
        found = implications.never_negative(value, inside, self._open_part())
        self.used_limits |= found
        return found

    def _open_part(self) -> Expr:
        """The hypotheses that may be used inside the limits, whose chart leaves out their faces.

        A sign extends to a face by continuity, but `N == Λ/μ` holds only there and would prove anything.
        """
        implications = self._implications
        if not self._limits:
            return self._given
        kept = (
            [
                part.expr
                for part in case
                if part.relation == "<" or not implications.reading.has_states(part.expr)
            ]
            for case in implications.cases(self._given)
        )
        return Call("or", tuple(both(*parts) for parts in kept))

    def never_rises(self) -> bool:
        with suppress(*NO_ANSWER):
            fall = -self._implications.convert(self._function.change)
            return self._by_means(fall) or self._never_negative(fall)
        return False

    def _by_means(self, value: Rational) -> bool:
        """Σ a U over monomials U in the ratios x/x*: with a >= 0 and Σ a ln U = 0, it is at least Σ a."""
        setting, states, spaces = self._setting, self._setting.problem.states, self._spaces
        indices = [setting.indices[state] for state in states]
        below = collect(value.bottom, indices)
        if len(below) != 1 or not setting.is_rational(value) or setting.implicit:
            return False
        ((shift, divisor),) = below.items()
        rest = [self._implications.convert(self._function.at_rest(Name(state))) for state in states]
        signed, balanced = [], []
        for raised, coefficient in collect(value.top, indices).items():
            powers = [power - less for power, less in zip(raised, shift, strict=True)]
            weight = Rational(coefficient, divisor)
            if any(powers):
                signed.append(weight)
            if all(size or not power for size, power in zip(rest, powers, strict=True)):
                scales = (size**power for size, power in zip(rest, powers, strict=True) if power)
                balanced.append((math.prod(scales, start=weight), powers))
        total = setting.field.sum
        logs = (total(weight * powers[place] for weight, powers in balanced) for place in range(len(states)))
        if not all(any(space.zero(log) for space in spaces) for log in logs):
            return False
        signed.append(total(weight for weight, _ in balanced))
        return all(self._implications.never_negative(weight, spaces, self._given) for weight in signed)

    def is_least(self) -> bool:
        function = self._function.expr
        terms = function.terms if isinstance(function, Sum) else (function,)
        # A sum of squares shows its sign only term by term.
        rest = [term for term in terms if not self._is_least([term])]
        return not rest or self._is_least(rest) or self._is_least(terms)

    def _is_least(self, terms: Sequence[Expr]) -> bool:
        with suppress(*NO_ANSWER):
            return self._never_negative(self._below_excess(tree.add(*terms)))
        return False

    def _below_excess(self, function: Expr) -> Rational:
        """A rational function that is at most L - L*, since 1 - 1/u <= ln u <= u - 1."""
        convert, at_rest = self._implications.convert, self._function.at_rest
        logs = dict.fromkeys(n for n in tree.walk(function) if isinstance(n, Call) and n.function == "log")
        names: dict[Expr, Name] = {log: Name(f"log {place}") for place, log in enumerate(logs)}
        linear = tree.rewrite(function, names.get)
        plain = tree.substitute(linear, {name.name: tree.ZERO for name in names.values()})
        found = convert(plain) - convert(at_rest(plain))
        for log in logs:
            slope = derivative(linear, names[log].name)
            if self._implications.reading.has_states(slope):
                raise Unsupported("a logarithm has a weight that is not constant")
            weight, ratio = convert(slope), convert(log.arguments[0]) / convert(at_rest(log.arguments[0]))
            if not any(space.positive(ratio) for space in self._spaces):
                raise Unsupported("a logarithm may be undefined")
            if ratio == 1 or self._never_negative(-weight):
                found += weight * (ratio - 1)
            elif self._never_negative(weight):
                found += weight * (1 - 1 / ratio)
            else:
                raise Unsupported("a logarithm has a weight of unknown sign")
        return found
