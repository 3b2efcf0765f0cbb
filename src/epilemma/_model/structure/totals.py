"""Conserved totals, and the symbols that stand for their amounts.

The symbol is a parameter that divides the incidence and equals the total; else the initial state's own
formula; else a definition such as N = S + I + R; else 1, if the total is 1; else a new name.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import chain

from epilemma._algebra.field import Field, OutOfReach
from epilemma._algebra.fingerprint import Fingerprint
from epilemma._algebra.graphs import reachable
from epilemma._algebra.matrices import rational_row_basis
from epilemma._algebra.writer import Writer
from epilemma._checker.problem import Weights, weighted_sum
from epilemma._expr import tree
from epilemma._expr.evaluate import evaluate
from epilemma._expr.tree import Expr, Name, Quotient, names_in
from epilemma._language.names import unused_name
from epilemma._model.record import ModelRecord
from epilemma._model.structure.inference import Structure
from epilemma._model.structure.terms import value_at

# Initial values are typed to a few digits, so a total is "equal" within this share.
_TOLERANCE = 1e-9
_ROUNDING = 1e-13


def fresh_name(model: ModelRecord, wishes: Sequence[str], taken: Sequence[str] = ()) -> str:
    """The first wish that the model does not use, numbered if it uses them all."""
    return unused_name(wishes, (*model.states, *model.parameters, *model.definitions, *taken))


def independent(laws: Sequence[Weights], states: Sequence[str]) -> bool:
    return len(rational_row_basis([[law.get(s, Fraction(0)) for s in states] for law in laws])) == len(laws)


def populations(
    model: ModelRecord, structure: Structure, links: Sequence[tuple[str, str]] = ()
) -> list[tuple[str, ...]]:
    """The sets of classes between which individuals move, by a flow or by one of the `links`."""
    ends = [*links, *((flow.source, flow.target) for flow in structure.flows if flow.source and flow.target)]
    ends += [(target, source) for source, target in ends]
    found: list[tuple[str, ...]] = []
    for state in model.states:
        if not any(state in members for members in found):
            members = reachable([state], ends)
            found.append(tuple(other for other in model.states if other in members))
    return found


def changes_at(
    size: Fraction, members: Sequence[str], rates: Mapping[str, Expr], values: Mapping[str, Fraction]
) -> list[Fraction | float | None]:
    """The rate of change of the members' sum, at a few states where that sum is `size`."""
    change, generator = tree.add(*(rates[state] for state in members)), random.Random(0)
    found = []
    for large in (None, *members):
        point = {s: Fraction(generator.randrange(100, 1000), 1 if s == large else 1000) for s in rates}
        scale = size / sum(point[state] for state in members)
        found.append(value_at(change, {**values, **point, **{s: point[s] * scale for s in members}}))
    return found


def stays_at(
    size: Fraction, members: Sequence[str], rates: Mapping[str, Expr], values: Mapping[str, Fraction]
) -> bool:
    """Rates such as μ^α are evaluated in floats, whose sum is zero only up to their rounding."""
    sizes = {state: tree.call("abs", rate) for state, rate in rates.items()}
    pairs = zip(*(changes_at(size, members, each, values) for each in (rates, sizes)), strict=True)
    return all(
        change == 0 or (isinstance(change, float) and abs(change) <= _ROUNDING * (turnover or 0))
        for change, turnover in pairs
    )


def unrelated_values(model: ModelRecord, seed: int = 1) -> dict[str, Fraction]:
    """Values at which nothing cancels by chance."""
    generator = random.Random(seed)
    return {name: Fraction(generator.randrange(10**5, 10**6), 10**6) for name in model.parameters}


class Amounts:
    """Names the amounts of totals, and gathers the values of the symbols that this adds."""

    def __init__(
        self,
        model: ModelRecord,
        structure: Structure,
        values: Mapping[str, Fraction],
        prepare: Callable[[Expr], Expr],
    ) -> None:
        self._model, self._structure, self._values, self._prepare = model, structure, values, prepare
        self.symbols: dict[str, Fraction | None] = {}

    def name(self, weights: Weights, start: Mapping[str, Expr], population: Weights | None) -> Expr:
        """The amount at `start`. `population` is given where the total is a whole population's."""
        field = Field(map(Name, self._model.parameters), spare=16, atoms=True)
        amount = self._prepare(weighted_sum(weights, start))
        try:
            amount = Writer(field)(field.convert(amount))
        except OutOfReach:
            return amount
        value = Fraction(evaluate(amount, self._values))
        susceptible = {infection.susceptible for infection in self._structure.infections}
        # A missing initial value is 0, but nobody means a whole susceptible population to be empty.
        given = (
            not population
            or susceptible.isdisjoint(map(Name, population))
            or any(s in self._model.initial for s in population)
        )
        if population is not None:
            for divisor in self._divisors(population):
                known = divisor in self._model.values and tree.names_in(amount) <= self._model.values.keys()
                if not given or (known and math.isclose(self._values[divisor], value, rel_tol=_TOLERANCE)):
                    return Name(divisor)
        if tree.names_in(amount) or (given and not value):
            return amount
        symbol = self._definition(population) if population is not None else None
        if symbol is None and math.isclose(value, 1, rel_tol=_TOLERANCE):
            return tree.ONE
        wishes = (
            ["N", "N_total"] if population is not None else [f"{next(iter(weights)).split('_')[0]}_start"]
        )
        symbol = symbol or fresh_name(self._model, wishes, list(self.symbols))
        self.symbols[symbol] = value if given else None
        return Name(symbol)

    def _definition(self, weights: Weights) -> str | None:
        fingerprint = Fingerprint(bodies=self._model.definitions)
        total = fingerprint(weighted_sum(weights, {}))
        unused = (name for name in self._model.definitions if name not in self.symbols)
        return next((name for name in unused if fingerprint(Name(name)) == total), None)

    def _divisors(self, population: Weights) -> list[str]:
        """The parameters that divide an incidence, and may be the size of this population."""
        model, infections = self._model, self._structure.infections
        own = [self._prepare(each.rate) for each in infections if each.target in population]
        names = _dividing_parameters(own, model)
        if not any(names_in(rate).intersection(population, self._structure.infected) for rate in own):
            # Where another population infects this one, a divisor may be the size of either.
            names = _dividing_parameters([self._prepare(each.rate) for each in infections], model)
            names = [name for name in names if self._is_own_size(name, population)]
        # What also divides the plain exit from a class is a length of time.
        rates = (self._prepare(flow.rate) for flow in self._structure.flows if flow.source)
        times = _dividing_parameters(
            [r for r in rates if len(names_in(r) & model.equations.keys()) == 1], model
        )
        names = [name for name in names if name not in times]
        # With no initial state to compare with, or at the value 1, only the name can mark a population size.
        has_start = any(state in model.initial for state in population)
        return [name for name in names if name[0] in "NnPp" or (has_start and self._values[name] != 1)]

    def _is_own_size(self, name: str, population: Weights) -> bool:
        """By its suffix, as N_h goes with S_h, or else because no other population starts at its value."""
        model = self._model
        others = [
            group for group in populations(model, self._structure) if population.keys().isdisjoint(group)
        ]
        is_named, is_named_elsewhere = (
            any(have_same_suffix(name, state) for state in states) for states in (population, chain(*others))
        )
        if is_named != is_named_elsewhere:
            return is_named
        starts = (tree.add(*(model.initial.get(state, tree.ZERO) for state in group)) for group in others)
        return any(state in model.initial for state in population) and not any(
            math.isclose(evaluate(model.expand(start), self._values), self._values[name]) for start in starts
        )


def have_same_suffix(size: str, state: str) -> bool:
    return size[1:].strip("_").lower() == state[1:].strip("_").lower()


def _dividing_parameters(rates: Sequence[Expr], model: ModelRecord) -> list[str]:
    bottoms = [node.denominator for rate in rates for node in tree.walk(rate) if isinstance(node, Quotient)]
    factors = [f for b in bottoms for f in (b.factors if isinstance(b, tree.Product) else (b,))]
    return list(dict.fromkeys(f.name for f in factors if isinstance(f, Name) and f.name in model.parameters))
