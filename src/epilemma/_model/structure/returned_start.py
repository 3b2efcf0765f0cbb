"""The initial state without infection: infected hosts are put back, and a shed pathogen is not."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from epilemma._algebra.graphs import leading_to, reachable
from epilemma._expr import tree
from epilemma._expr.evaluate import evaluate
from epilemma._expr.tree import Expr, Name
from epilemma._language.names import AT_START
from epilemma._model.families import family_totals, stem_of
from epilemma._model.record import ModelRecord
from epilemma._model.structure.inference import Structure
from epilemma._model.structure.terms import value_at

# A smaller share of the initial state moves R0 too little to matter.
NOTICEABLE = 0.02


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
    filled = [s for s in structure.infected if sizes.get(s) and whole[stem_of(s)] > NOTICEABLE * total]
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
