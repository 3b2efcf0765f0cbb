"""Whether another contagion makes the inferred set of infected classes doubtful."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from epilemma._algebra.graphs import reachable
from epilemma._expr.tree import Expr, Name
from epilemma._language.printing.lists import some_of
from epilemma._model.families import families
from epilemma._model.record import Flow
from epilemma._model.structure.outline import Outline
from epilemma._model.structure.outline_infection import contagions


def rival_warnings(
    outline: Outline, infected: Sequence[str], flows: Sequence[Flow], susceptible: Iterable[Expr | None]
) -> list[str]:
    """Awareness, a predator and a disease can have the same equations. Only births of the `susceptible` are
    plain: they take no contact, and come from classes that those lead to.
    """
    if outline.model.declared_infected:
        return []
    inside = frozenset(infected)
    sources = set(susceptible)
    hosts = {each.name for each in sources if isinstance(each, Name)}
    moves = [(flow.source, flow.target) for flow in flows if flow.source and flow.target]
    gains = [flow for flow in flows if flow.target and flow.target not in inside]
    feeds = [(cause, flow.target) for flow in gains for cause in outline.infecting(flow.rate) - inside]
    rivals = []
    for flow in gains:
        assert flow.target
        drivers = outline.infecting(flow.rate) - inside - {flow.source}
        if outline.needs(flow.rate, inside):
            # An immune response multiplies beside infection too, but does not run out of hosts.
            rivals += [flow.target] * (flow.target in drivers and outline.limits_itself(flow.target))
            continue
        if not drivers or (
            outline.is_linear(flow.rate) and drivers.isdisjoint(reachable([flow.target], feeds))
        ):
            continue
        room = outline.complement(flow.rate)
        is_contact = flow.source or outline.order_in(flow.rate, drivers) > 1 or (room and room in sources)
        offspring = set() if is_contact else reachable([flow.target], moves)
        if hosts.isdisjoint(offspring) or not drivers <= offspring:
            rivals.append(flow.target)
    doubts = []
    if rivals:
        doubts.append(
            f"{some_of(list(families(rivals)))} can multiply too, and R0 is wrong if that is an infection"
        )
    if not outline.model.declared_strains and len(cycles := contagions(outline, infected, flows)) > 1:
        first, second = (some_of(cycle) for cycle in cycles[:2])
        doubts.append(f"{first} can spread without {second}, and R0 is wrong if either is no infection")
    taken = some_of(list(families(infected)))
    return [
        f"R0 takes {taken} for the infected. But {each}. Name them in an 'infected' line." for each in doubts
    ]
