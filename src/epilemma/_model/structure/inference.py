"""What the equations say about who moves where, and who infects whom."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice

from epilemma._algebra.fingerprint import Fingerprint
from epilemma._algebra.polynomials import irreducible_factors
from epilemma._algebra.rational import Rational
from epilemma._algebra.writer import Writer
from epilemma._errors import ModelError
from epilemma._expr import tree
from epilemma._expr.delays import is_delayed, lags_in, without_delays
from epilemma._expr.intervals import Domain
from epilemma._expr.tree import Expr, Name
from epilemma._frozen import FrozenMap
from epilemma._language.printing.text import to_text
from epilemma._model.families import runs_between
from epilemma._model.interventions import Move
from epilemma._model.record import AnyModel, Flow, ModelRecord, ordinary_twin, with_rates_rewritten
from epilemma._model.size import is_read_in_outline
from epilemma._model.structure.delayed_rates import waiting_classes
from epilemma._model.structure.domain import assumed_factors, domain_chart, probe_values
from epilemma._model.structure.flows import Link, find_links, merge
from epilemma._model.structure.infection import InfectionGraph
from epilemma._model.structure.outline import Outline
from epilemma._model.structure.outline_infection import check_infected, infer_infected, new_infections
from epilemma._model.structure.rivals import rival_warnings
from epilemma._model.structure.split import split_warnings
from epilemma._model.structure.terms import CONSTANT, Expander, value_at
from epilemma._model.structure.typos import typo_warnings
from epilemma._model.values.assignment import flow_end, state_named

_MOST_LISTED = 40
_MOST_STATES_TO_INFER = 40


@dataclass(frozen=True)
class Infection:
    """New infections into `target`, taken from `susceptible`: a state, an implicit class such as 1 - x, or
    unknown.
    """

    susceptible: Expr | None
    target: str
    rate: Expr


@dataclass(frozen=True, kw_only=True)
class Structure:
    infected: tuple[str, ...]
    flows: tuple[Flow, ...]
    infections: tuple[Infection, ...]
    infection_flows: tuple[Flow, ...]
    assumed_factors: tuple[Expr, ...]
    warnings: tuple[str, ...]
    is_split_open: bool


def _read(model: ModelRecord) -> tuple[Expander, list[Link], tuple[Expr, ...]]:
    factors = assumed_factors(model)
    expander = Expander(model, probe_values(model, factors))
    return expander, find_links(expander, domain_chart(model, expander.field, factors)), factors


def misread_derivatives(model: ModelRecord) -> Iterator[str]:
    for name in model.definitions:
        if (found := re.fullmatch(r"d(.+?)_?dt", name)) and found[1] in model.parameters:
            yield f"{name} is a definition, and {found[1]} a constant. For a class, write d{found[1]}/dt = …."


def review(model: ModelRecord) -> tuple[str, ...]:
    """Warnings about likely typos. Raises ModelError for an `infected` list that cannot be right."""
    model, _ = twin_without_waiting(model) if model.declared_infected else (ordinary_twin(model), ())
    if is_read_in_outline(model):
        if model.declared_infected:
            check_infected(Outline(model), model.declared_infected)
        return ()
    try:
        expander, links, _ = _read(model)
    except ModelError as error:
        # Such a model can still be run.
        if error.code == "too-large":
            return tuple(misread_derivatives(model))
        raise
    warnings = tuple(typo_warnings(links, expander))
    # A typo can make a sound list look wrong, and the warning names the better cause.
    if model.declared_infected and not warnings:
        InfectionGraph(links, expander).check(model.declared_infected)
    return (*warnings, *misread_derivatives(model))


def twin_without_waiting(model: AnyModel) -> tuple[AnyModel, tuple[str, ...]]:
    """The ordinary twin, whose infected leave out the classes that only count the latent; and those."""
    if not model.lags or is_read_in_outline(model):
        return ordinary_twin(model), ()
    if any(flow.source and lags_in(model.expand(flow.rate)) for flow in model.declared_flows):
        # Without its lag such a flow is not one out of its source, so the flows are read afresh.
        model = replace(model, declared_flows=())
    twin = ordinary_twin(model)
    infected = twin.declared_infected or structure_of(twin).infected
    if not (waiting := waiting_classes(model, infected)):
        return twin, ()
    active = tuple(state for state in infected if state not in waiting)
    new = twin.declared_new if twin.declared_new.keys().isdisjoint(waiting) else FrozenMap()
    return replace(twin, declared_infected=active, declared_new=new), waiting


def structure_in_runs(model: ModelRecord) -> Structure:
    """With delays, it has the flows as they run, and the infected include those who wait out a delay.

    Its `infections` are still those of the twin.
    """
    twin, waiting = twin_without_waiting(model)
    at_rest = structure_of(twin)
    if not model.lags:
        return at_rest
    flows, infected = flows_of(model), tuple(s for s in model.states if s in (*at_rest.infected, *waiting))
    empty, same = dict.fromkeys(infected, tree.ZERO), Fingerprint()

    def infects(flow: Flow) -> bool:
        sources = {each.source for each in at_rest.infection_flows if flow.target in (each.target, *waiting)}
        if flow.source in infected or not sources:
            return False
        rate = model.expand(flow.rate)
        if flow.source in sources and flow.source is not None:
            return True
        is_driven = same(tree.substitute(without_delays(rate), empty)) == 0
        return is_driven and (flow.source is None or bool(lags_in(rate)))

    return replace(at_rest, infected=infected, flows=flows, infection_flows=tuple(filter(infects, flows)))


def flows_of(model: ModelRecord) -> tuple[Flow, ...]:
    """The declared and the inferred flows. They sum back to the equations exactly."""
    if model.lags:
        return _delayed_flows(model)
    if is_read_in_outline(model):
        return Outline(model).flows
    expander, links, _ = _read(model)
    return merge(links, expander)


def _delayed_flows(model: ModelRecord) -> tuple[Flow, ...]:
    """Each earlier value stands in as a state of its own, so that only like terms are paired."""
    stand_ins: dict[Expr, Name] = {}

    def stand_in(node: Expr) -> Expr | None:
        return stand_ins.setdefault(node, Name(f"earlier {len(stand_ins)}")) if is_delayed(node) else None

    plain = with_rates_rewritten(model, lambda rate: tree.rewrite(rate, stand_in))
    earlier = {name.name: node for node, name in stand_ins.items()}
    plain = replace(plain, equations=FrozenMap({**plain.equations, **dict.fromkeys(earlier, tree.ZERO)}))
    return tuple(replace(flow, rate=tree.substitute(flow.rate, earlier)) for flow in flows_of(plain))


def flow_rate(model: ModelRecord, source: str | None, target: str | None) -> Expr:
    """The rate of all that the equations move from one class to another, where None is the outside.

    An array's name stands for all its groups. It is 0 where only an `at` or `from` line, in any scenario,
    moves anyone that way.
    """
    ends = tuple(end and flow_end(model, end) for end in (source, target))
    flows = flows_of(model)
    rates = [flow.rate for flow in flows if runs_between((flow.source, flow.target), *ends)]
    planned = chain(model.interventions, *(each.interventions for each in model.scenarios.values()))
    moves = [item.effect for item in planned if isinstance(item.effect, Move)]
    known = dict.fromkeys((each.source, each.target) for group in (flows, moves) for each in group)
    if not any(runs_between(pair, *ends) for pair in known):
        listed = ", ".join(f"'{arrow(*pair)}'" for pair in islice(known, _MOST_LISTED))
        listed += f" and {len(known) - _MOST_LISTED} more" if len(known) > _MOST_LISTED else ""
        raise ModelError(
            f"The model has no flow '{arrow(*ends)}'.",
            code="unknown-flow",
            hint=f"Its flows are {listed}." if known else "Its equations move no one.",
        )
    return tree.add(*rates)


def arrow(source: str | None, target: str | None) -> str:
    """`S -> E`, `-> S` or `I ->`."""
    return " ".join(filter(None, (source, "->", target)))


def _in_outline(model: ModelRecord) -> Structure:
    outline = Outline(model)
    infected = model.declared_infected or infer_infected(outline)
    new = new_infections(outline, infected)
    counted = {id(flow): flow for _, flow in new}
    uncounted = (flow for flow in outline.flows if id(flow) not in counted)
    open_split = split_warnings(outline, infected, counted.values(), uncounted)
    hosts = () if open_split else [each for each, _ in new]
    return Structure(
        infected=tuple(infected),
        flows=outline.flows,
        infections=tuple(Infection(susceptible, flow.target or "", flow.rate) for susceptible, flow in new),
        infection_flows=tuple(flow for _, flow in new),
        assumed_factors=(),
        warnings=(*rival_warnings(outline, infected, outline.flows, hosts), *open_split),
        is_split_open=bool(open_split),
    )


@dataclass(frozen=True)
class _Reading:
    structure: Structure
    expander: Expander
    factors: tuple[Expr, ...]

    def holds_for(self, model: ModelRecord) -> bool:
        """Whether the model differs only in values, and not in anything that was learnt from them."""
        read, factors = self.expander.model, self.factors
        if model.equations is not read.equations or replace(model, parameters=read.parameters) != read:
            return False
        if _declared(model) != _declared(read) or assumed_factors(model) != factors:
            return False
        probe = probe_values(model, factors)
        return all(value_at(expr, probe | state) == value for expr, state, value in self.expander.consulted)


def _declared(model: ModelRecord) -> list[tuple[str, Domain, bool]]:
    return [(name, each.domain, each.value is None) for name, each in model.parameters.items()]


# A slider asks for the same model again and again, at other values.
_last_reading: list[_Reading | None] = [None]


def structure_of(model: ModelRecord) -> Structure:
    """With delays, it is that of the ordinary twin, and `flows_of` has the flows as they run."""
    model = ordinary_twin(model)
    if is_read_in_outline(model):
        return _in_outline(model)
    reading = _last_reading[0]
    if reading is None or not reading.holds_for(model):
        expander, links, factors = _read(model)
        reading = _last_reading[0] = _Reading(_in_full(model, expander, links, factors), expander, factors)
    return reading.structure


def _in_full(
    model: ModelRecord, expander: Expander, links: list[Link], factors: tuple[Expr, ...]
) -> Structure:
    contagion = InfectionGraph(links, expander)
    infected = model.declared_infected or contagion.infer()
    new = contagion.new_infections(infected)
    if model.declared_new:
        terms = [(target, expander.expand(rate)) for target, rate in model.declared_new.items()]
        origin = {(link.target, link.monomial): link.source for link in new}
        new = [Link(origin.get((t, m)), t, value, m) for t, parts in terms for m, value in parts.items()]
    groups: dict[Expr | None, list[Link]] = {}
    for link in new:
        groups.setdefault(contagion.source_label(link, infected), []).append(link)
    protection = [] if model.declared_new else contagion.protection(new, infected)
    prevented = [Link(None, loss.source, -loss.coefficient, loss.monomial) for loss in protection]
    if prevented:
        groups.setdefault(None, []).extend(prevented)
    transfers = [link for link in links if link not in new]
    infections = [
        Infection(susceptible, flow.target or "", flow.rate)
        for susceptible, group in groups.items()
        for flow in merge(group, expander, whole=False)
    ]
    if model.declared_new:
        infection_flows = merge(new, expander, whole=False)
        flows = merge(links, expander)
    else:
        infection_flows = merge(new, expander)
        others = merge(transfers, expander)
        flows = (*infection_flows, *(flow for flow in others if not any(flow is f for f in infection_flows)))
    uncounted = merge([*transfers, *(replace(k, coefficient=-k.coefficient) for k in protection)], expander)
    outline = Outline(model)
    open_split = split_warnings(outline, infected, merge([*new, *prevented], expander), uncounted)
    return Structure(
        infected=tuple(infected),
        flows=flows,
        infections=tuple(infection for infection in infections if infection.rate != tree.ZERO),
        infection_flows=infection_flows,
        assumed_factors=(*factors, *_multiplied_out(new, expander, factors)),
        warnings=(
            *typo_warnings(links, expander),
            *(() if model.declared_infected else contagion.doubts(infected)),
            *rival_warnings(outline, infected, flows, () if open_split else groups),
            *open_split,
        ),
        is_split_open=bool(open_split),
    )


def _multiplied_out(new: list[Link], expander: Expander, factors: tuple[Expr, ...]) -> list[Expr]:
    """The 1 - u of β S I - β u S I or of 1 - u - I, taken to be non-negative as the bracket would be."""
    field = expander.field
    sizes = (expander.expand(rest)[CONSTANT] for rest in sorted(expander.complements, key=to_text))
    mixed = [value for value in (*(link.coefficient for link in new), *sizes) if value.sign is None]
    chart = domain_chart(expander.model, field, factors) if mixed else None
    found = []
    for coefficient in mixed:
        parts = map(Rational, irreducible_factors(coefficient.top))
        unsettled = [part for part in parts if chart and chart.sign(part) is None]
        if chart and len(unsettled) == 1 and max(unsettled[0].top.degrees()) == 1:
            (part,) = unsettled
            if (sign := chart.sign(coefficient / part)) and all(
                isinstance(field.symbols[index], Name) for index in part.variables
            ):
                found.append(Writer(field)(part * sign))
    return list(dict.fromkeys(found))


def infected_in_runs(model: ModelRecord) -> tuple[str, ...]:
    """The infected classes, where they are declared or quick to infer."""
    if model.declared_infected or len(model.equations) > _MOST_STATES_TO_INFER:
        return model.declared_infected or ()
    try:
        return structure_of(model).infected
    except ModelError:
        return ()  # a run needs no infected classes


def with_infected(model: AnyModel, names: str | Iterable[str] | None) -> AnyModel:
    """The model with these as its infected classes. A text may list several; None changes nothing."""

    if names is None:
        return model
    infected: list[str] = []
    for text in [names] if isinstance(names, str) else names:
        for name in re.findall(r"(?:[^\s,\[]|\[[^\]]*\]?)+", str(text)):
            stem = model.groups.whole_array(name)
            infected += (
                state_named(model, each, None) for each in (model.groups.elements(stem) if stem else [name])
            )
    if not infected:
        raise ModelError("No infected class is named.", code="bad-option", hint="List them, as in E,I.")
    changed = replace(model, declared_infected=tuple(dict.fromkeys(infected)), infected_span=None)
    outdated = set(review(model))
    kept = (warning for warning in model.warnings if warning not in outdated)
    return replace(changed, warnings=(*kept, *review(changed)))
