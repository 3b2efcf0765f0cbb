"""What is easily mistaken in the runs of a chain: a total that is no class, and what counts as a case."""

from __future__ import annotations

from collections.abc import Iterator

from epilemma._algebra.fingerprint import Fingerprint
from epilemma._algebra.graphs import reachable
from epilemma._errors import ModelError, clipped
from epilemma._expr import tree
from epilemma._expr.tree import Name, Negative, Quotient
from epilemma._model.families import stem_of
from epilemma._model.interventions import Move
from epilemma._model.record import ModelRecord
from epilemma._model.structure.events import Chain, differences, has_factor
from epilemma._model.structure.inference import arrow


def refuse_totals(model: ModelRecord, chain: Chain) -> None:
    """With its own equation, N = S + I + R would get its own births and deaths, and part from that sum."""
    tied = {end for e in chain.events if len(e.moves) > 1 for m in e.moves for end in (m.source, m.target)}
    tied |= {end for link in _links(chain) for end in link} | {*chain.infected, *chain.accumulators}
    for state in model.states:
        if state not in tied and _is_total(state, model, chain):
            raise ModelError(
                f"{state} looks like a total of other classes. In a Markov chain its own equation would give "
                "it separate births and deaths, and it would part from their sum.",
                code="stochastic",
                hint=f"Give every class an equation, and define {state} as their sum, as in 'N = S + I + R'.",
            )


def _is_total(state: str, model: ModelRecord, chain: Chain) -> bool:
    own = [(e.moves[0], e.rate) for e in chain.events if state in (e.moves[0].source, e.moves[0].target)]
    if not own:
        return False
    others = [(e.moves[0], model.expand(e.rate)) for e in chain.events if (e.moves[0], e.rate) not in own]
    for name in chain.infected or model.states:
        # As in I' = β I (N - I).
        for bracket in differences(model.expand(model.equations[name])):
            if {Name(state), Negative(Name(name))} <= set(bracket.terms):
                return True
    same = Fingerprint(bodies=model.definitions)
    births = [rate for move, rate in others if not move.source]
    arrivals = same(tree.add(*(rate for move, rate in own if move.target)))
    quotients = (node for node in tree.nodes(*(rate for _, rate in others)) if isinstance(node, Quotient))
    # Each of these alone has other causes: a predator's ratio, a twin population, a harvest.
    signs = (
        any(state in tree.names_in(tree.children(node)[1]) for node in quotients),
        bool(births) and any(same(rate) == arrivals for rate in (*births, tree.add(*births))),
        any(
            move.source and tree.names_in(rate) & {*chain.infected} and not has_factor(rate, state)
            for move, rate in ((move, model.expand(rate)) for move, rate in own)
        ),
    )
    return sum(signs) >= 2


def _links(chain: Chain) -> list[tuple[str, str]]:
    return [(m.source, m.target) for event in chain.events for m in event.moves if m.source and m.target]


def notes_on_cases(chain: Chain) -> Iterator[str]:
    """Where the count of new infections is not simply everyone who is infected in one population."""
    entries = [(m, e.infects) for e in chain.events for m in e.moves if m.target in chain.infected]
    counted = [move for move, infects in entries if infects and (move.source, move.target) in chain.infecting]
    links = [(stem_of(a), stem_of(b)) for link in _links(chain) for a, b in (link, link[::-1])]
    reached = {stem_of(move.target or "") for move in counted}
    if reached and not reachable([min(reached)], links) >= reached:
        yield (
            f"New infections add up those of separate populations: {_arrows(counted)}. For one of them, "
            "ask for the total of its flow."
        )
    hosts = reachable(sorted(reached), links)
    left_out = [
        move
        for move, infects in entries
        if not infects
        and move.source not in chain.infected
        and (move.source or stem_of(move.target or "") in hosts)
    ]
    if left_out:
        yield f"These add to the infected, but do not count as new infections: {_arrows(left_out)}."


def _arrows(moves: list[Move]) -> str:
    return clipped(", ".join(dict.fromkeys(arrow(move.source, move.target) for move in moves)), 200)
