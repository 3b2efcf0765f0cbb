"""Conserved totals, and the symbols that stand for their amounts.

The symbol is a parameter that divides the incidence and equals the total; else the initial state's own
formula; else a definition such as N = S + I + R; else 1, if the total is 1; else a new name.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import chain, islice
from typing import NamedTuple

from epilemma._algebra.field import Field, OutOfReach
from epilemma._algebra.fingerprint import Fingerprint
from epilemma._algebra.graphs import leading_to, reachable
from epilemma._algebra.matrices import rational_row_basis
from epilemma._algebra.writer import Writer
from epilemma._checker.problem import Weights, weighted_sum
from epilemma._expr import tree
from epilemma._expr.evaluate import evaluate
from epilemma._expr.tree import Expr, Name, Quotient, names_in
from epilemma._language.names import AT_START, unused_name
from epilemma._model.families import family_totals, stem_of
from epilemma._model.record import ModelRecord
from epilemma._model.structure.domain import holds
from epilemma._model.structure.inference import Structure
from epilemma._model.structure.terms import value_at

# Initial values are typed to a few digits, so a total is "equal" within this share.
_TOLERANCE = 1e-9
_ROUNDING = 1e-13
# Proportions often start with a few cases on top of s = 1.
_SEED = 0.02
_DRAWS = 12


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


def _can_grow(model: ModelRecord, members: Sequence[str], rates: Mapping[str, Expr]) -> bool:
    """Whether a sum far above 1 rises at some sampled state."""
    changes = changes_at(Fraction(10**6), members, rates, unrelated_values(model))
    return any((change or 0) > 0 for change in changes)


def _starting_sums(
    model: ModelRecord,
    structure: Structure,
    rates: Mapping[str, Expr],
    values: Mapping[str, Fraction],
    *,
    together: bool = True,
) -> Iterator[tuple[list[str], float | None]]:
    """Each population of hosts less its counters, and then all together, as two sexes may be one.

    Each comes with its sum at the start, if a healthy class has one.
    """
    # The loss (β - α) s i and the gain β s i are no flow, but hosts do move.
    infections = ((each.susceptible, each.target) for each in structure.infections)
    links = [(s.name, target) for s, target in infections if isinstance(s, Name) and s.name in rates]
    groups = ([state for state in own if state in rates] for own in populations(model, structure, links))
    hosts = [members for members in groups if not set(members).isdisjoint(structure.infected)]
    for members in (*hosts, *[list(chain(*hosts))] * (together and len(hosts) > 1)):
        start = model.expand(tree.add(*(model.initial.get(s, tree.ZERO) for s in members)))
        is_given = any(s in model.initial for s in members if s not in structure.infected)
        yield members, float(value_at(start, {**values}) or 0) if is_given else None


def repelling_simplices(
    model: ModelRecord, structure: Structure, rates: Mapping[str, Expr], values: Mapping[str, Fraction]
) -> Iterator[tuple[Weights, Expr]]:
    """The populations whose sum stays at a number or a parameter, although larger sums can grow; and that.

    Dividing by a population that the disease thins gives N' = (1 - N)(b - α i). Its equilibria with
    N ≠ 1 are no states of the population, so the sum is treated as conserved, unless it starts elsewhere.
    """
    for members, start in _starting_sums(model, structure, rates, values):
        unrelated = unrelated_values(model)
        named = (Name(n) for n, value in model.values.items() if start and abs(value / start - 1) <= _SEED)
        numbers = (
            (1,)
            if start is None
            else (n for n in (1, 100, round(start)) if n and abs(start / n - 1) <= _SEED)
        )
        sizes = (*map(tree.number, numbers), *named)
        size = next(
            (s for s in sizes if stays_at(Fraction(evaluate(s, unrelated)), members, rates, unrelated)), None
        )
        if size and _can_grow(model, members, rates):
            yield dict.fromkeys(members, Fraction(1)), size


def simplices_at_values(
    model: ModelRecord, structure: Structure, rates: Mapping[str, Expr], values: Mapping[str, Fraction]
) -> Iterator[list[str]]:
    """The populations whose initial sum stays as it is at these values, although larger sums can grow."""
    for members, start in _starting_sums(model, structure, rates, values):
        size = Fraction(start or 0).limit_denominator()
        if size and stays_at(size, members, rates, values) and _can_grow(model, members, rates):
            yield members


def reduced_simplices(
    model: ModelRecord, structure: Structure, rates: Mapping[str, Expr], values: Mapping[str, Fraction]
) -> Iterator[Expr]:
    """s + i <= 1 for such a population whose author left out r = 1 - s - i, which no bracket need show.

    A sum of 1 then falls whatever the parameters, and larger sums can grow.
    """
    for members, start in _starting_sums(model, structure, rates, values, together=False):
        if (start or 0) > 1 + _SEED or not _can_grow(model, members, rates):
            continue
        # The powers spread the values, so that no rate stays above another by chance.
        draws = (unrelated_values(model, seed) for seed in range(_DRAWS**2))
        spread = ({name: value**4 for name, value in draw.items()} for draw in draws)
        admitted = (each for each in spread if all(holds(model.expand(a), each) for a in model.assumptions))
        changes = [
            c for each in islice(admitted, _DRAWS) for c in changes_at(Fraction(1), members, rates, each)
        ]
        if changes and all(change is not None and change < 0 for change in changes):
            yield tree.call("<=", tree.add(*map(Name, members)), tree.ONE)


def returned_start(
    model: ModelRecord, structure: Structure, values: Mapping[str, Fraction]
) -> dict[str, Expr]:
    """The initial state, with the infected put back in a class that they are infected from.

    That is one whose initial value names theirs, as S(0) = N - I(0) does, or else the largest.
    """
    start = {state: model.expand(model.initial.get(state, tree.ZERO)) for state in model.states}
    moves = [(flow.source, flow.target) for flow in structure.flows if flow.target in structure.infected]
    sources = [
        i.susceptible.name
        for i in structure.infections
        if isinstance(i.susceptible, Name) and i.susceptible.name in start
    ]
    by_size = sorted(dict.fromkeys(sources), key=lambda state: -evaluate(start[state], values))
    fills = {source: reachable([source], moves) for source in by_size if source not in structure.infected}
    shed = possible_pathogens(model, structure, values).guessed
    for state in (state for state in structure.infected if state not in shed):
        homes = [source for source, filled in fills.items() if state in filled]
        named = [s for s in homes if state + AT_START in tree.names_in(model.initial.get(s, tree.ZERO))]
        for home in (named or homes)[:1]:
            start[home] = tree.add(start[home], start[state])
    return start | dict.fromkeys(structure.infected, tree.ZERO)


class PossiblePathogens(NamedTuple):
    """The infected classes that start filled, and may hold a shed pathogen or the last stages of hosts."""

    states: tuple[str, ...]
    # Of the initial state.
    share: float
    # Those taken for a pathogen, since most hosts do not start in their last stages.
    guessed: tuple[str, ...]


def possible_pathogens(
    model: ModelRecord, structure: Structure, values: Mapping[str, Fraction]
) -> PossiblePathogens:
    """No infection enters them. Unless they are most of the start, there is no sign that they are hosts."""
    sizes = {state: value_at(model.expand(size), {**values}) or 0 for state, size in model.initial.items()}
    total, whole = sum(sizes.values()), family_totals(sizes)
    entered = {infection.target for infection in structure.infections}
    filled = [s for s in structure.infected if sizes.get(s) and whole[stem_of(s)] > _SEED * total]
    filled = [state for state in filled if state not in entered]
    hosts = _hosts(model, structure) if filled else set()

    def share(states: Sequence[str]) -> float:
        return float(sum(sizes[state] for state in states) / (total or 1))

    found = tuple(state for state in filled if state not in hosts)
    if share(found) > 0.5:
        return PossiblePathogens(found, share(found), found)
    doubtful = tuple(filled) if share(filled) > 0.5 else found
    return PossiblePathogens(doubtful, share(doubtful), ())


def _hosts(model: ModelRecord, structure: Structure) -> set[str]:
    """The classes that lead to an uninfected one, or that a sum counts beside a susceptible one."""
    moves = [(flow.source, flow.target) for flow in structure.flows if flow.source and flow.target]
    found = leading_to({*model.states} - {*structure.infected}, moves)
    susceptible = {infection.susceptible for infection in structure.infections}
    for node in tree.nodes(*model.definitions.values(), *model.equations.values()):
        # With a constant, the sum is a saturation such as 1 + T + V.
        if (
            isinstance(node, tree.Sum)
            and not susceptible.isdisjoint(node.terms)
            and tree.ONE not in node.terms
        ):
            found |= {term.name for term in node.terms if isinstance(term, Name)}
    return found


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
