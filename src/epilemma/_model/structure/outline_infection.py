"""The infected classes and new infections of a large model, from its outline."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from epilemma._algebra.graphs import leading_to, reachable, strong_components
from epilemma._errors import ModelError
from epilemma._expr import tree
from epilemma._expr.tree import Expr, Name
from epilemma._model.families import stem_of
from epilemma._model.record import Flow
from epilemma._model.structure.outline import Outline


def contagions(outline: Outline, classes: Collection[str], flows: Iterable[Flow]) -> list[tuple[str, ...]]:
    """The sets of these classes, or of their arrays, that each pass something round by contact."""
    stem = {state: stem_of(state) for state in classes}
    edges, contacts, inside = set(), set(), frozenset(classes)
    for flow in (flow for flow in flows if flow.target in stem):
        is_move = flow.source in stem and not outline.needs(flow.rate, inside - {flow.source})
        causes = {flow.source or ""} if is_move else outline.infecting(flow.rate) & inside - {flow.source}
        edges |= (own := {(each, stem[flow.target or ""]) for each in set(map(stem.__getitem__, causes))})
        contacts |= set() if is_move or outline.is_linear(flow.rate) else own
    cycles = strong_components(list(dict.fromkeys(stem.values())), edges)
    return [cycle for cycle in cycles if any({*edge} <= {*cycle} for edge in contacts)]


def infer_infected(outline: Outline) -> tuple[str, ...]:
    """The classes on a path from being infected by contact to infecting by contact."""
    infecting: set[str] = set()
    transfers, entered, sources = [], set(), set()
    for flow in outline.flows:
        if flow.target is None:
            continue
        drivers = outline.drivers(flow.rate) - {flow.source}
        if drivers and (flow.source or outline.complement(flow.rate)):
            infecting |= outline.infecting(flow.rate) - {flow.source}
            entered.add(flow.target)
            sources.add(flow.source)
        elif flow.source:
            transfers.append((flow.source, flow.target))
        elif len(drivers) == 1 or (flow.target not in drivers and outline.is_linear(flow.rate)):
            transfers += [(driver, flow.target) for driver in drivers]
    found = reachable(entered, transfers) & leading_to(infecting, transfers)
    # Word of mouth spreads by contact too, so of two contagions only the user can name the infection.
    is_ambiguous = len(contagions(outline, found, outline.flows)) > 1 and not outline.model.declared_strains
    if not found or not found.isdisjoint(sources) or is_ambiguous:
        raise ModelError(
            "The infected classes of a model this large could not be inferred.",
            code="no-infected",
            hint="Name them in a line such as 'infected E, I', or with --infected E,I.",
        )
    return tuple(state for state in outline.model.states if state in found)


def new_infections(outline: Outline, infected: Sequence[str]) -> list[tuple[Expr | None, Flow]]:
    """Each flow of new infections, after the class that it takes from."""
    model, inside = outline.model, frozenset(infected)
    outside = frozenset(model.equations) - inside
    named: list[tuple[Expr | None, Flow]] = []
    implicit: list[tuple[Expr | None, Flow]] = []
    for flow in outline.flows:
        if flow.target not in inside or flow.source in inside:
            continue
        drivers = outline.drivers(flow.rate)
        if drivers.isdisjoint(inside):
            continue
        if flow.source:
            named.append((Name(flow.source), flow))
        elif outline.needs(flow.rate, outside):
            named.append((Name(next(state for state in model.states if state in drivers - inside)), flow))
        elif susceptible := outline.complement(flow.rate):
            implicit.append((susceptible, flow))
    filling = [each for each in implicit if outline.drivers(each[0] or tree.ZERO) & inside]
    implicit = filling if named or filling else implicit
    # Beside infection from a named class, r B (1 - B/K) is the growth of a pathogen.
    found = named + [
        (c, f)
        for c, f in implicit
        if not named or outline.infecting(f.rate) != {f.target} or _holds_only_recovered(outline, c, named)
    ]
    if not model.declared_new:
        return found
    origins = {flow.target: (susceptible, flow.source) for susceptible, flow in found}
    declared = (
        (origins.get(target, (None, None)), target, rate) for target, rate in model.declared_new.items()
    )
    return [(susceptible, Flow(source, target, rate)) for (susceptible, source), target, rate in declared]


def _holds_only_recovered(outline: Outline, room: Expr | None, named: list[tuple[Expr | None, Flow]]) -> bool:
    """Whether the room is 1 - I - R, where R is infected again but is never recruited."""
    sources = {flow.source for _, flow in named} & outline.drivers(room or tree.ZERO)
    return bool(sources) and all(flow.source for flow in outline.flows if flow.target in sources)


def check_infected(outline: Outline, infected: Sequence[str]) -> None:
    """Refuse a declared list that takes in those who catch the infection, or misses where they go."""
    if new_infections(outline, infected):
        return
    if any(f.source and f.target and outline.drivers(f.rate) - {f.source} for f in outline.flows):
        listed = ", ".join(infected[:6]) + ", …" * (len(infected) > 6)
        raise ModelError(
            f"No flow brings new infections into {listed}.",
            code="bad-infected",
            span=outline.model.infected_span,
            hint="Check the 'infected' line.",
        )
