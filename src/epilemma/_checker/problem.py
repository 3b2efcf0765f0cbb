"""The checker's whole input: a vector field, the set of its parameters, and what counts as infection."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from epilemma._algebra.field import Field, OutOfReach
from epilemma._algebra.matrices import rational_row_basis
from epilemma._algebra.rational import Rational
from epilemma._checker.signs import Unsupported, require
from epilemma._expr import tree
from epilemma._expr.delays import lags_in
from epilemma._expr.evaluate import evaluate
from epilemma._expr.intervals import Domain, inequalities
from epilemma._expr.tree import Call, Expr, Name, Number, Product, Quotient, Sum
from epilemma._frozen import FrozenMap
from epilemma._language.grammar.expressions import read_formula
from epilemma._language.groups import Groups
from epilemma._language.lexing.lines import formula_tokens
from epilemma._language.scope import Scope

Weights = Mapping[str, Fraction]


@dataclass(frozen=True)
class Total:
    weights: FrozenMap[str, Fraction]
    amount: Expr

    @property
    def sum(self) -> Expr:
        return weighted_sum(self.weights, {})

    @property
    def gap(self) -> Expr:
        return tree.subtract(self.amount, self.sum)


class Term(NamedTuple):
    """A rate that is added to the equation of `target`, and taken from `source`. None is the outside."""

    source: Any
    target: Any
    rate: Expr


class Invader(NamedTuple):
    """A strain. For each of its classes, `new` has the rate whose linearisation is that row of its F."""

    name: str
    new: FrozenMap[str, Expr]

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(self.new)


def earlier(state: str, time: int) -> str:
    """The name of a class at the lag with this number, from 1. No formula of a certificate can spell it."""
    return f"{state} at lag {time}" if time else state


@dataclass(frozen=True, kw_only=True)
class Memory:
    """How the derivatives depend on the past: by a Caputo order, or by delays."""

    order: Expr | None = None
    # With delays, the equations as stated, each delay on one class.
    equations: FrozenMap[str, Expr] = field(default_factory=FrozenMap)
    history: FrozenMap[str, Expr] = field(default_factory=FrozenMap)

    @cached_property
    def lags(self) -> tuple[Expr, ...]:
        return lags_in(*self.equations.values())

    def limits(self, domains: Mapping[str, Domain]) -> tuple[Expr, ...]:
        """That no lag is negative and the order is in (0, 1], where the domains do not already say so."""

        def is_plain(node: Expr) -> bool:
            match node:
                case Name(name):
                    low = domains[name].low
                    return low is not None and low >= 0
                case Number(value):
                    return value >= 0
            return isinstance(node, Sum | Product | Quotient)

        signed = [(lag, ">=") for lag in self.lags] + [(self.order, ">")] * bool(self.order)
        found = [
            Call(sign, (expr, tree.ZERO))
            for expr, sign in signed
            if expr and tree.names_in(expr) and not all(map(is_plain, tree.nodes(expr)))
        ]
        if self.order and tree.names_in(self.order):
            high = domains[self.order.name].high if isinstance(self.order, Name) else None
            found += [Call("<=", (self.order, tree.ONE))] * (high is None or high > 1)
        return tuple(found)

    @cached_property
    def rates(self) -> dict[str, Expr]:
        """The equations, with a name for each class at each lag."""

        def rule(node: Expr) -> Expr | None:
            match node:
                case Call("delayed", (Name(state), lag)):
                    return Name(earlier(state, self.lags.index(lag) + 1))
            return None

        return {state: tree.rewrite(rate, rule) for state, rate in self.equations.items()}


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Every tree has its definitions written out."""

    # What the user states.
    equations: FrozenMap[str, Expr]
    # For each parameter, and each symbol for the amount of a total.
    domains: FrozenMap[str, Domain]
    assumptions: tuple[Expr, ...]
    # Linear inequalities. They narrow a statement only once they are shown to be invariant.
    region: tuple[Expr, ...] = ()
    # Those in `missing` have a stand-in, on which no verdict rests.
    values: FrozenMap[str, Fraction]
    missing: frozenset[str]
    # Empty where no initial value is given.
    start: FrozenMap[str, Expr]
    definitions: FrozenMap[str, Expr]
    groups: Groups
    # With this, `equations` are those of an ODE with the same equilibria, which has other solutions.
    memory: Memory | None = None

    # What the words "infection" and "R0" mean. The source of a new infection is a tree, and only names it.
    infected: tuple[str, ...]
    infections: tuple[Term, ...]
    # Likewise for "strain" and "invasion number". Empty unless there are several.
    strains: tuple[Invader, ...] = ()

    # Guesses that the checker tests wherever it uses them.
    counters: tuple[str, ...]
    flows: tuple[Term, ...]
    totals: tuple[Total, ...]
    # Those conserved while there is no infection. The first ones are `totals`.
    disease_free_totals: tuple[Total, ...]

    # Guesses that become hypotheses of each verdict that uses them.
    populations: tuple[tuple[str, ...], ...]
    implicit_classes: tuple[Expr, ...]
    factors: tuple[Expr, ...]
    pinned: FrozenMap[str, Expr]
    # Whether `region` is one of them. A counterexample must then stand both with it and without it.
    is_region_guessed: bool = False
    # For an implicit class that a certificate restores: q in z' = size' + q (z - size).
    restored: FrozenMap[Expr, Expr] = field(default_factory=FrozenMap)

    @cached_property
    def rates(self) -> dict[str, Expr]:
        """The equations with time at 0 and the pinned parameters replaced, less those of the counters."""
        rates = {s: self.prepare(rate) for s, rate in self.equations.items() if s not in self.counters}
        used = set(self.infected).union(*map(tree.names_in, rates.values()))
        require(used.isdisjoint(self.counters), "a class that is left aside drives another")
        return rates

    @property
    def dynamics(self) -> str:
        return "ordinary" if self.memory is None else "fractional" if self.memory.order else "delayed"

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self.rates)

    @property
    def uninfected(self) -> tuple[str, ...]:
        return tuple(state for state in self.rates if state not in self.infected)

    @property
    def is_continuum(self) -> bool:
        return len(self.disease_free_totals) > len(self.totals)

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.equations, *self.definitions, *self.domains)

    @cached_property
    def depends_on_time(self) -> bool:
        stated = self.memory.equations.values() if self.memory else ()
        return tree.TIME in tree.nodes(*self.equations.values(), *stated)

    def without_guessed_region(self) -> Problem:
        return replace(self, region=(), is_region_guessed=False) if self.is_region_guessed else self

    def require_autonomous(self) -> None:
        if self.depends_on_time:
            raise Unsupported("the rates depend on time")

    @cached_property
    def has_values(self) -> bool:
        """Whether each parameter of the rates and the totals has one."""
        amounts = (total.amount for total in self.disease_free_totals)
        return self.missing.isdisjoint(tree.names_in(*self.rates.values(), *amounts))

    @cached_property
    def new_infections(self) -> dict[str, Expr]:
        """For each infected class, the rate whose linearisation is its row of F."""
        return {
            state: self.prepare(tree.add(*(term.rate for term in self.infections if term.target == state)))
            for state in self.infected
        }

    def prepare(self, expr: Expr) -> Expr:
        return prepared(expr, self.pinned, self.values)

    def positive(self, exprs: Sequence[Expr]) -> list[Expr]:
        """The formulas, less those that a pin makes zero, as a = m does a - m."""

        def vanishes(expr: Expr) -> bool:
            with suppress(OutOfReach, ZeroDivisionError):
                return not Field(map(Name, self.domains)).convert(self.prepare(expr))
            return False

        return [expr for expr in exprs if not (self.pinned and vanishes(expr))]

    @cached_property
    def assumed_positive(self) -> list[Expr]:
        """What the `assume` lines and the guessed factors say is positive."""
        return self.positive([*(expr for expr, _ in inequalities(self.assumptions)), *self.factors])

    def with_classes(self, entries: Any) -> Problem:
        """With a certificate's `eliminated` classes as implicit ones.

        Any q will do, since z = size stays true. A good one gives z its equation in the full model.
        """
        restored = {self.parse(size): self.parse(rate) for size, rate in entries}
        formulas = [*restored, *restored.values()]
        require(
            tree.names_in(*formulas) <= {*self.states, *self.domains}
            and not any(isinstance(node, Call) for node in tree.nodes(*formulas)),
            "an eliminated class is not written in the states and parameters",
        )
        if not restored:
            return self
        classes = tuple(dict.fromkeys((*self.implicit_classes, *restored)))
        return replace(self, implicit_classes=classes, restored=FrozenMap(restored))

    def parse(self, text: Any, extra_names: Sequence[str] = ()) -> Expr:
        """A formula of a certificate."""
        require(isinstance(text, str), "a formula is not text")
        names = (*extra_names, *self.names)
        scope = Scope(
            names, states=self.equations, definitions=self.definitions, derived=True, groups=self.groups
        )
        formula = read_formula(formula_tokens(text), scope)
        require(not lags_in(formula), "a formula holds a delay")
        return formula


def prepared(expr: Expr, pinned: Mapping[str, Expr], values: Mapping[str, Fraction]) -> Expr:
    """The tree at t = 0, with the pinned parameters replaced."""

    def rule(node: Expr) -> Expr | None:
        if isinstance(node, Call) and node.function == "t":
            return tree.ZERO
        if isinstance(node, Call) and node.function == "if" and tree.TIME in tree.walk(node.arguments[0]):
            # A switch in time is on one side at t = 0.
            with suppress(KeyError, ArithmeticError, ValueError):
                return tree.rewrite(node.arguments[1 if evaluate(node.arguments[0], values) else 2], rule)
        return pinned.get(node.name) if isinstance(node, Name) else None

    return tree.rewrite(expr, rule)


def weighted_sum(weights: Weights, values: Mapping[str, Expr]) -> Expr:
    return tree.add(*(tree.multiply(tree.number(w), values.get(s, Name(s))) for s, w in weights.items()))


def keeps_zero(gap: Rational, change: Rational) -> bool:
    """Whether a total's affine gap stays zero once it is: its rate of change is a multiple of it."""
    return not change or not change.top.gcd(gap.top).is_constant()


def pivot_states(
    totals: Sequence[Total], states: Sequence[str], infected: Collection[str]
) -> dict[str, dict[str, Fraction]]:
    """For each total a state that it fixes, the latest there is, with its row of the echelon form."""
    order = sorted(states, key=lambda state: (state in infected, -states.index(state)))
    rows = rational_row_basis([[total.weights.get(s, Fraction(0)) for s in order] for total in totals])
    laws = [{state: weight for state, weight in zip(order, row, strict=True) if weight} for row in rows]
    return {next(iter(law)): law for law in laws}


def equilibrium_equations(
    rates: Mapping[str, Expr], totals: Sequence[Total], infected: Collection[str]
) -> dict[str, Expr]:
    """As many equations as unknowns: each total takes the place of one rate."""
    totals = [total for total in totals if not total.weights.keys().isdisjoint(rates)]
    replaced = zip(pivot_states(totals, list(rates), infected), totals, strict=False)
    return {**rates, **{state: total.gap for state, total in replaced}}
