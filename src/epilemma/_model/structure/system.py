"""The autonomous system that is analysed: the model's equations on the surface of its conserved totals."""

from __future__ import annotations

import random
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations

from epilemma._algebra.fingerprint import Fingerprint, linear_relations
from epilemma._checker.problem import (
    Invader,
    Memory,
    Problem,
    Term,
    Total,
    Weights,
    equilibrium_equations,
    pivot_states,
    prepared,
)
from epilemma._checker.proof_context import MOST_STATES
from epilemma._errors import ModelError
from epilemma._expr import tree
from epilemma._expr.delays import at_names
from epilemma._expr.derivative import derivative
from epilemma._expr.intervals import Domain, inequalities
from epilemma._expr.tree import Expr, Name
from epilemma._frozen import FrozenMap
from epilemma._model.model import Model
from epilemma._model.record import Flow, require_dynamics
from epilemma._model.size import check_fit_for_algebra
from epilemma._model.structure.counters import driving_classes, held_by_totals
from epilemma._model.structure.domain import probe_values
from epilemma._model.structure.exponents import pinned_exponents
from epilemma._model.structure.inference import Infection, Structure
from epilemma._model.structure.returned_start import returned_start
from epilemma._model.structure.simplices import reduced_simplices, repelling_simplices
from epilemma._model.structure.strains import find_strains, vanishes
from epilemma._model.structure.terms import value_at
from epilemma._model.structure.totals import Amounts, independent, populations
from epilemma._model.values.variants import bare

_SAMPLES = 12
_SLACK = tree.number(Fraction(1, 10**7))
_SCALES = (Fraction(1, 10**9), Fraction(1), Fraction(10**9))


@dataclass(frozen=True, kw_only=True)
class System:
    model: Model
    structure: Structure
    # With definitions written out and time at 0. Classes that only count are left out.
    rates: FrozenMap[str, Expr]
    totals: tuple[Total, ...]
    # The totals that are conserved while there is no infection. The first ones are `totals`.
    disease_free_totals: tuple[Total, ...]
    # The initial state with its infected put back.
    disease_free_start: FrozenMap[str, Expr]
    # Parameters that are replaced, because their special values change the model's kind.
    fixed: FrozenMap[str, Expr]
    # Every parameter and every symbol for a total. Those in `missing` have a stand-in value.
    values: FrozenMap[str, Fraction]
    missing: frozenset[str]
    keeps_time: bool = False
    # Inequalities that numerical searches keep to, once the checker has shown them invariant.
    region: tuple[Expr, ...] = ()
    # Of the model with delays or an order whose equilibria these are. The checker goes by it.
    memory: Memory | None = None

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self.rates)

    @property
    def infected(self) -> tuple[str, ...]:
        return tuple(state for state in self.structure.infected if state in self.rates)

    @property
    def uninfected(self) -> tuple[str, ...]:
        return tuple(state for state in self.rates if state not in self.structure.infected)

    @property
    def counters(self) -> tuple[str, ...]:
        return tuple(state for state in self.model.states if state not in self.rates)

    @property
    def total_symbols(self) -> tuple[str, ...]:
        return tuple(name for name in self.values if name not in self.model.parameters)

    @property
    def is_continuum(self) -> bool:
        return len(self.disease_free_totals) > len(self.totals)

    @property
    def depends_on_time(self) -> bool:
        return depends_on_time(self.model)

    @cached_property
    def implicit_classes(self) -> tuple[Expr, ...]:
        """Classes such as 1 - x, which have no equation but cannot become negative."""
        susceptible = (
            infection.susceptible for infection in self.structure.infections if infection.susceptible
        )
        sizes = {
            c: self.prepare(c)
            for c in susceptible
            if not (isinstance(c, Name) and c.name in self.model.states)
        }
        while leaking := [
            c for c in sizes if _can_overflow(sizes[c], sizes.values(), self.rates, self.values)
        ]:
            sizes = {name: size for name, size in sizes.items() if name not in leaking}
        return tuple(sizes)

    @cached_property
    def guessed_region(self) -> tuple[Expr, ...]:
        """The simplex of proportions that lack a class, where nothing else says which states are meant."""
        if self.model.region or self.memory or len(self.rates) > MOST_STATES:
            return ()
        held = tree.names_in(*map(self.prepare, self.implicit_classes), *(each.sum for each in self.totals))
        found = reduced_simplices(self.model, self.structure, self.rates, self.values)
        return tuple(each for each in found if held.isdisjoint(tree.names_in(each)))

    @cached_property
    def strains(self) -> FrozenMap[str, tuple[str, ...]]:
        """The classes of each strain or immune response. Empty for one infection that no line names.

        Raises ModelError for a declared strain that cannot be absent.
        """
        return find_strains(self.model, self.structure, self.rates, self.prepare)

    @property
    def limits(self) -> list[Expr]:
        """What is not negative at a state that a numerical search may use, besides the classes."""
        limits = list(map(self.prepare, self.implicit_classes))
        for size, _ in inequalities(self.region):
            # Equilibria often lie on the boundary, and rounding must not put them outside.
            amount = tree.substitute(self.prepare(size), dict.fromkeys(self.states, tree.ZERO))
            limits.append(tree.add(self.prepare(size), tree.multiply(_SLACK, tree.call("abs", amount))))
        return limits

    @property
    def flows(self) -> list[Flow]:
        """The flows with prepared rates. An end that only counts is the outside."""
        inside = {state: state for state in self.rates}
        return [
            Flow(inside.get(flow.source or ""), inside.get(flow.target or ""), self.prepare(flow.rate))
            for flow in self.structure.flows
            if flow.source in inside or flow.target in inside
        ]

    @cached_property
    def constants(self) -> dict[str, Expr]:
        """The model's abbreviations that hold neither a state nor the time, written out."""
        bodies = {name: self.model.expand(Name(name)) for name in self.model.definitions}
        return {
            name: self.prepare(body)
            for name, body in bodies.items()
            if tree.names_in(body) <= self.model.parameters.keys() and tree.TIME not in tree.walk(body)
        }

    def prepare(self, expr: Expr) -> Expr:
        if self.keeps_time:
            return tree.substitute(self.model.expand(expr), self.fixed)
        return _prepare(expr, self.model, self.fixed)

    def with_time(self) -> System:
        """The same system, with t left in its rates."""
        timed = replace(self, keeps_time=True)
        return replace(
            timed, rates=FrozenMap((s, timed.prepare(self.model.equations[s])) for s in self.rates)
        )

    def without(self, names: Collection[str]) -> System:
        """The same system, with these parameters fixed at 0."""
        if not names:
            return self
        zeros = dict.fromkeys(names, tree.ZERO)
        return replace(
            self,
            rates=FrozenMap((state, tree.substitute(rate, zeros)) for state, rate in self.rates.items()),
            fixed=FrozenMap({**self.fixed, **zeros}),
            values=FrozenMap({**self.values, **dict.fromkeys(names, Fraction(0))}),
            missing=self.missing.difference(names),
        )

    def pivots(self, totals: Sequence[Total], states: Sequence[str]) -> dict[str, dict[str, Fraction]]:
        """For each total a state that it fixes, the latest there is, with its row of the echelon form."""
        return pivot_states(totals, states, self.structure.infected)

    def balance(self, disease_free: bool = False) -> dict[str, Expr]:
        """As many equations as unknowns for an equilibrium: each total takes the place of one rate."""
        states, totals = (
            (self.uninfected, self.disease_free_totals) if disease_free else (self.states, self.totals)
        )
        equations = equilibrium_equations({s: self.rates[s] for s in states}, totals, self.infected)
        empty = dict.fromkeys(self.infected if disease_free else (), tree.ZERO)
        return {state: tree.substitute(equation, empty) for state, equation in equations.items()}

    @cached_property
    def problem(self) -> Problem:
        """All that the checker is told."""
        model, expand = self.model, self.model.expand
        domains = {n: model.parameters[n].domain if n in model.parameters else Domain() for n in self.values}
        groups = ([s for s in group if s in self.rates] for group in populations(model, self.structure))
        start = {state: expand(model.initial.get(state, tree.ZERO)) for state in model.states}
        limits = self.memory.limits(domains) if self.memory else ()
        return Problem(
            equations=FrozenMap((state, expand(rate)) for state, rate in model.equations.items()),
            domains=FrozenMap(domains),
            assumptions=(*map(expand, model.assumptions), *limits),
            region=tuple(map(expand, model.region)) or self.guessed_region,
            is_region_guessed=bool(self.guessed_region),
            values=self.values,
            # Those that only a counter or the start uses do not keep the analysis from its numbers.
            missing=self.missing | (model.parameters.keys() - model.values.keys()),
            start=FrozenMap(start if model.initial else {}),
            definitions=FrozenMap((name, expand(Name(name))) for name in model.definitions),
            groups=model.groups,
            memory=self.memory,
            infected=self.infected,
            infections=tuple(
                Term(each.susceptible, each.target, expand(each.rate)) for each in self.structure.infections
            ),
            strains=_invaders(self),
            counters=self.counters,
            flows=tuple(Term(flow.source, flow.target, flow.rate) for flow in self.flows),
            totals=self.totals,
            disease_free_totals=self.disease_free_totals,
            populations=tuple(tuple(group) for group in groups if group),
            implicit_classes=tuple(map(expand, self.implicit_classes)),
            factors=self.structure.assumed_factors,
            pinned=self.fixed,
        )


def invading_infections(system: System, invaders: Collection[str]) -> list[Infection]:
    """The new infections, with the gains that need both an invader and a resident infection.

    Those are the hosts that it takes over, or the proliferation of an immune response.
    """
    found = list(system.structure.infections)
    residents = [state for state in system.infected if state not in invaders]
    if not residents:
        return found
    same = Fingerprint()
    counted = [(flow.target, same(system.prepare(flow.rate))) for flow in system.structure.infection_flows]
    # A `new` line that draws on more than the uninfected has listed such gains itself.
    complete = {
        state
        for state, rate in system.model.declared_new.items()
        if not vanishes(system.prepare(rate), system.uninfected)
    }
    return found + [
        Infection(Name(flow.source) if flow.source else None, flow.target or "", flow.rate)
        for flow in system.flows
        if flow.target in invaders
        and flow.source not in invaders
        and flow.target not in complete
        and (flow.target, same(flow.rate)) not in counted
        and vanishes(flow.rate, invaders)
        and vanishes(flow.rate, residents)
    ]


def _invaders(system: System) -> tuple[Invader, ...]:
    def new_infections(classes: Sequence[str]) -> Iterator[tuple[str, Expr]]:
        infections = invading_infections(system, classes)
        for state in classes:
            yield state, system.model.expand(tree.add(*(i.rate for i in infections if i.target == state)))

    try:
        strains = system.strains
    except ModelError:
        # A system that is cut down to some classes lacks a declared strain, and has its own problem.
        return ()
    if len(strains) < 2:
        return ()
    return tuple(Invader(name, FrozenMap(new_infections(classes))) for name, classes in strains.items())


def memory_of(model: Model) -> Memory | None:
    if model.dynamics != "delayed":
        return (
            Memory(order=model.expand(model.order)) if model.order and model.dynamics != "ordinary" else None
        )
    return Memory(
        equations=FrozenMap(
            (s, at_names(model.expand(e), model.equations)) for s, e in model.equations.items()
        ),
        history=FrozenMap((state, model.expand(past)) for state, past in model.history.items()),
    )


def depends_on_time(model: Model) -> bool:
    pending, seen = list(model.equations.values()), set()
    while pending:
        node = pending.pop()
        if isinstance(node, Name):
            if node.name in model.definitions and node.name not in seen:
                seen.add(node.name)
                pending.append(model.definitions[node.name])
        elif node == tree.TIME:
            return True
        else:
            pending.extend(tree.children(node))
    return False


def _prepare(expr: Expr, model: Model, fixed: Mapping[str, Expr]) -> Expr:
    return prepared(model.expand(expr), fixed, model.values)


def system_of(model: Model, structure: Structure, *, seed: int = 0, specialise: bool = True) -> System:
    """`seed` picks the stand-in values. Without `specialise`, every parameter stays a symbol."""
    require_dynamics("This analysis", model, ("ordinary",))
    check_fit_for_algebra(model)
    # A system goes to the child process with every job, and a paper's claims outweigh its model.
    model = bare(model) if model.claims or model.figures else model
    values = probe_values(model, structure.assumed_factors, seed)
    driving = driving_classes(model, structure.infected)
    fed = {flow.target for flow in structure.flows if flow.source}
    states = [state for state in model.states if state in driving | fed]
    fixed = _special_values(model, states, structure.infected) if specialise else {}
    rates = {state: _prepare(model.equations[state], model, fixed) for state in states}
    laws = _laws(rates)
    kept = driving | held_by_totals(laws, rates.keys() - driving)
    rates = {state: rate for state, rate in rates.items() if state in kept}
    laws = laws if all(law.keys() <= kept for law in laws) else _laws(rates)

    amounts = Amounts(model, structure, values, lambda expr: _prepare(expr, model, fixed))
    start = {state: model.expand(model.initial.get(state, tree.ZERO)) for state in model.states}
    totals = [Total(FrozenMap(law), amounts.name(law, start, law)) for law in laws]
    for law, size in repelling_simplices(model, structure, rates, values):
        if all(law.keys().isdisjoint(other) for other in laws):
            laws.append(dict(law))
            totals.append(Total(FrozenMap(law), size))
    disease_free_start = returned_start(model, structure, values)
    disease_free = list(totals)
    for law, population in _disease_free_laws(model, structure, rates, laws):
        disease_free.append(Total(FrozenMap(law), amounts.name(law, disease_free_start, population)))
    stand_ins = {name: Fraction(1009 + 30 * place, 101) for place, name in enumerate(amounts.symbols)}
    given = {name: value for name, value in amounts.symbols.items() if value is not None}
    needed = set().union(*map(tree.names_in, [*rates.values(), *(total.amount for total in disease_free)]))
    return System(
        model=model,
        structure=structure,
        rates=FrozenMap(rates),
        totals=tuple(totals),
        disease_free_totals=tuple(disease_free),
        disease_free_start=FrozenMap(disease_free_start),
        fixed=FrozenMap(fixed),
        values=FrozenMap(values | stand_ins | given),
        missing=frozenset((values | stand_ins).keys() - model.values.keys() - given.keys()) & needed,
    )


def _laws(rates: Mapping[str, Expr]) -> list[dict[str, Fraction]]:
    rows = linear_relations(list(rates.values()))
    return [{state: weight for state, weight in zip(rates, row, strict=True) if weight} for row in rows]


def _without_infection(rates: Mapping[str, Expr], infected: Sequence[str]) -> dict[str, Expr]:
    empty = dict.fromkeys(infected, tree.ZERO)
    return {state: tree.substitute(rate, empty) for state, rate in rates.items() if state not in infected}


def _disease_free_laws(
    model: Model, structure: Structure, rates: Mapping[str, Expr], laws: Sequence[Weights]
) -> Iterator[tuple[Weights, Weights | None]]:
    """The further totals that are conserved without infection: whole populations, then other classes."""
    disease_free = _without_infection(rates, structure.infected)
    states, basis = list(disease_free), _laws(disease_free)
    # A simplex that is only invariant is not among the linear relations.
    basis += [dict(law) for law in laws if independent([*basis, law], states)]
    chosen: list[Weights] = []
    for law in laws:
        if independent([*chosen, law], states):
            chosen.append(law)
    susceptible = {infection.susceptible for infection in structure.infections}
    candidates: list[tuple[Weights, Weights | None]] = []
    for members in populations(model, structure) if len(basis) > len(chosen) else ():
        whole = dict.fromkeys(members, Fraction(1))
        if (law := {s: w for s, w in whole.items() if s in disease_free}) and not independent(
            [*basis, law], states
        ):
            dropped = [s for s in members if s not in rates and model.initial.get(s, tree.ZERO) != tree.ZERO]
            candidates.append((law, None if dropped or susceptible.isdisjoint(map(Name, members)) else whole))
    candidates += [
        (law, None) for law in sorted(basis, key=lambda law: not susceptible.isdisjoint(map(Name, law)))
    ]
    for candidate in candidates:
        if len(chosen) < len(basis) and independent([*chosen, candidate[0]], states):
            chosen.append(candidate[0])
            yield candidate


def _special_values(model: Model, states: Sequence[str], infected: Sequence[str]) -> dict[str, Expr]:
    """As few replacements as give the symbolic model the conserved totals that it has at its values.

    A birth rate that equals the death rate, or a vaccination rate of zero, can conserve a total.
    An exponent of 0 or 1 is replaced too.
    """
    values = model.values
    exponents = pinned_exponents(model, states, infected)
    generator = random.Random(0)
    ordinary = {name: tree.number(generator.randrange(10**8, 10**9)) for name in model.parameters}
    rates = {state: _prepare(model.equations[state], model, {}) for state in states}
    disease_free = _without_infection(rates, infected)
    # With a count of the dead, some total is conserved whether or not births balance deaths.
    used = set().union(*map(tree.names_in, disease_free.values()))
    living = {state: rate for state, rate in disease_free.items() if state in used}

    def count(fixed: Mapping[str, Expr]) -> int:
        """The conserved totals, those whose weights depend on parameters too."""
        point = ordinary | {name: tree.substitute(value, ordinary) for name, value in fixed.items()}
        return sum(
            len(linear_relations(list(part.values()), point)) for part in (rates, disease_free, living)
        )

    numbers = {name: tree.number(value) for name, value in values.items()}
    wanted = count(numbers)
    if not wanted or count(exponents) >= wanted:
        return exponents
    zeros = {name: tree.ZERO for name, value in values.items() if not value}
    twins = {a: Name(b) for a, b in combinations(values, 2) if values[a] == values[b] != 0}
    fixed = {**zeros, **twins} if count({**exponents, **zeros, **twins}) >= wanted else dict(numbers)
    for name in reversed(list(fixed)):
        fewer = {other: value for other, value in fixed.items() if other != name}
        if count({**exponents, **fewer}) >= wanted:
            fixed = fewer
    return {**exponents, **fixed}


def _can_overflow(
    room: Expr, rooms: Collection[Expr], rates: Mapping[str, Expr], values: Mapping[str, Fraction]
) -> bool:
    """Whether the affine `room` falls at some sampled state where it is zero and no other is negative."""
    change = tree.add(*(tree.multiply(derivative(room, state), rate) for state, rate in rates.items()))
    generator = random.Random(0)
    for _ in range(_SAMPLES):
        point = {**values, **{s: generator.choice(_SCALES) * generator.randrange(1, 100) for s in rates}}
        shares = [(each, Fraction(generator.randrange(1, 100), 100)) for each in rooms]
        for each, share in (*shares, (room, Fraction(1))):
            inside = tree.names_in(each) & rates.keys()
            capacity, left = (
                value_at(each, point | zeros) for zeros in (dict.fromkeys(inside, Fraction(0)), {})
            )
            if capacity is None or left is None or capacity == left:
                return False
            point |= {
                state: point[state] * share * Fraction(capacity / (capacity - left)) for state in inside
            }
        if all((value_at(r, point) or 0) >= 0 for r in rooms) and (value_at(change, point) or 0) < 0:
            return True
    return False
