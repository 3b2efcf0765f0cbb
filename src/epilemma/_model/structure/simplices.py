"""Populations in proportions, whose sum is kept only where it has its own size."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import chain, islice

from epilemma._checker.problem import Weights
from epilemma._expr import tree
from epilemma._expr.evaluate import evaluate
from epilemma._expr.tree import Expr, Name
from epilemma._model.record import ModelRecord
from epilemma._model.structure.domain import holds
from epilemma._model.structure.inference import Structure
from epilemma._model.structure.terms import value_at
from epilemma._model.structure.totals import changes_at, populations, stays_at, unrelated_values

# Proportions often start with a few cases on top of s = 1.
_SEED = 0.02
_DRAWS = 12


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
