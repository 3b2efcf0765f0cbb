"""Reading flows out of equations, by matching what one class gains to what another loses.

The links always sum back to the equations exactly: what finds no partner comes from or goes to the outside.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import permutations

from epilemma._algebra.chart import Chart
from epilemma._algebra.graphs import strong_components
from epilemma._algebra.polynomials import monomials, split_by_sign, variables
from epilemma._algebra.rational import Rational
from epilemma._expr.tree import Name, names_in
from epilemma._model.record import Flow
from epilemma._model.structure.crowding import crowding, own_square
from epilemma._model.structure.terms import CONSTANT, Expander, Monomial, Terms


@dataclass(frozen=True)
class Link:
    """One term of a flow. `declared` is the flow that the model file gave, if it did."""

    source: str | None
    target: str | None
    coefficient: Rational
    monomial: Monomial
    declared: Flow | None = None


def find_links(expander: Expander, chart: Chart) -> list[Link]:
    model = expander.model
    links = [
        Link(flow.source, flow.target, value, monomial, flow)
        for flow in model.declared_flows
        for monomial, value in expander.expand(flow.rate).items()
    ]
    by_flows = {state for flow in model.declared_flows for state in (flow.source, flow.target)}
    equations = {state: expander.equation(state) for state in model.states if state not in by_flows}
    changes: dict[Monomial, dict[str, Rational]] = {}
    for state, terms in equations.items():
        for monomial, value in terms.items():
            changes.setdefault(monomial, {})[state] = value
    matcher = _Matcher(expander, chart, equations)
    return links + [link for monomial, change in changes.items() for link in matcher.match(monomial, change)]


class _Matcher:
    def __init__(self, expander: Expander, chart: Chart, equations: dict[str, Terms]) -> None:
        self._expander, self._chart, self._equations = expander, chart, equations
        self._used = frozenset().union(*map(expander.states_in, expander.model.equations.values()))

    def match(self, monomial: Monomial, change: dict[str, Rational]) -> Iterator[Link]:
        gains: dict[str, Rational] = {}
        losses = self._crowding(monomial, change)
        change = {state: rest for state, value in change.items() if (rest := value + losses.get(state, 0))}
        for state in change:
            for part in self._processes(state, monomial, change):
                sign = self._direction(part)
                side = gains if sign > 0 else losses
                side[state] = part * sign + side.get(state, 0)
        sources = sorted(losses, key=lambda state: self._unlikeliness(state, monomial))
        # A class that no equation uses may only be counting, so the others are served first.
        for target in sorted(gains, key=lambda state: state not in self._used):
            pending = [gains[target]]
            while pending:
                gain = pending.pop()
                source = self._source(gain, [state for state in sources if state != target], losses)
                parts = (
                    _parts(gain, [losses[state] for state in sources if state != target])
                    if source is None and sources
                    else []
                )
                if parts:
                    pending.extend(parts)
                elif gain:
                    if source is not None:
                        losses[source] -= gain
                    yield Link(source, target, gain, monomial)
        yield from (Link(source, None, loss, monomial) for source, loss in losses.items() if loss)

    def _crowding(self, monomial: Monomial, change: dict[str, Rational]) -> dict[str, Rational]:
        """What each class loses to crowding, which is set aside before the rest is read."""
        found = {}
        for state, value in change.items():
            part = crowding(self._expander, state, monomial)
            if not part or self._direction(part) > 0:
                continue
            # The - β I² - β V I of a multiplied-out β (1 - I - V) I outweighs V's infection, and spares V.
            is_outweighed = value != part and self._direction(value) < 0 < self._direction(value - part)
            others = (other for other in change if other != state)
            if not is_outweighed or any(own_square(self._expander, other, monomial) for other in others):
                found[state] = -part
        return found

    def _processes(self, state: str, monomial: Monomial, change: dict[str, Rational]) -> list[Rational]:
        """A coefficient of mixed signs is one flow, unless its terms are gains and losses in their own right.

        They are in (b - d) S, and in (β - a) S I where S loses only β S I. They are not in β (1 - u) S I,
        however that is multiplied out.
        """
        value, field = change[state], self._expander.field
        if value.sign or not all(isinstance(field.symbols[index], Name) for index in value.variables):
            return [value]
        if monomial == CONSTANT or {base for base, _ in monomial} == {Name(state)}:
            if self._chart.sign(value):
                return [value]
            gain, loss = split_by_sign(value.top)
            return [Rational(gain, value.bottom), Rational(-loss, value.bottom)]
        others = [other for name, other in change.items() if name != state]
        is_shared = any(Rational(value.top.gcd(other.top)).sign is None for other in others)
        is_contact = any(base in self._expander.complements for base, _ in monomial)
        if (
            is_shared
            or is_contact
            or not self._expander.vanishes(monomial, [state])
            or not field.sum(change.values())
        ):
            return [value]
        terms = monomials(value.top)
        parts = [Rational(term, value.bottom) for term in terms]
        ties = [
            (i, j)
            for (i, a), (j, b) in permutations(enumerate(terms), 2)
            if a.is_constant()
            or b.is_constant()
            or {*variables(a)} & {*variables(b)}
            or (parts[i].sign != parts[j].sign and self._chart.sign(parts[i] + parts[j]) == -1)
        ]
        groups = strong_components(range(len(terms)), ties)
        return [field.sum(parts[i] for i in group) for group in groups]

    def _direction(self, value: Rational) -> int:
        """By algebra, else at the values, else by the term of lowest degree: β - β u is a gain."""
        field, given = self._expander.field, self._expander.model.values
        if sign := value.sign or self._chart.sign(value):
            return sign
        written = field.plain(value)
        is_rational = all(isinstance(field.symbols[index], Name) for index in value.variables)
        if (not is_rational or names_in(written) <= given.keys()) and (
            number := self._expander.value(written)
        ):
            return 1 if number > 0 else -1
        lowest = (min(part.terms(), key=lambda term: sum(term[0]))[1] for part in (value.top, value.bottom))
        return 1 if math.prod(lowest) > 0 else -1

    def _unlikeliness(self, state: str, monomial: Monomial) -> tuple[bool, bool, bool, bool, float]:
        """Where cells and virions are both used up by infection, the cells are the source."""
        model = self._expander.model
        start = self._expander.value(model.initial[state]) if state in model.initial else 0
        return (
            not self._expander.vanishes(monomial, [state]),
            state in (model.declared_infected or ()),
            CONSTANT not in self._equations[state],
            any(self._is_shed(state, each) for each in self._equations[state]),
            -float(min(start or 0, 1e300)),
        )

    def _is_shed(self, state: str, monomial: Monomial) -> bool:
        """Whether the class gains this term from another class alone."""
        is_linear = [power for _, power in monomial] == [1] and self._expander.factors(monomial) not in (
            [],
            [state],
        )
        return is_linear and self._equations[state][monomial].sign == 1

    def _source(self, gain: Rational, candidates: list[str], losses: dict[str, Rational]) -> str | None:
        for state in candidates:
            rest = losses[state] - gain
            if rest.sign in (0, 1) or self._chart.sign(rest) == 1 or self._is_share(gain, losses[state]):
                return state
        return None

    def _is_share(self, gain: Rational, loss: Rational) -> bool:
        """Whether the gain is a term of the loss times parameters that have values and leave something."""
        field, model = self._expander.field, self._expander.model
        symbols = [field.symbols[index] for index in (gain.variables | loss.variables)]
        if not all(isinstance(symbol, Name) for symbol in symbols) or not loss:
            return False
        for part in monomials(loss.top):
            term = Rational(part, loss.bottom)
            share = gain / term
            known = all(field.symbols[index] in set(map(Name, model.values)) for index in share.variables)
            if known and term.sign == 1 and term.variables and not share.variables & term.variables:
                value = self._expander.value(field.plain(share))
                left = self._expander.value(field.plain(loss - gain))
                if share.bottom.is_constant() and value is not None and 0 <= value <= 1 and (left or 0) >= 0:
                    return True
        return False


def _parts(gain: Rational, losses: list[Rational]) -> list[Rational]:
    """A gain that no one loss covers, in parts that may each have a source."""
    if len(gain.top) > 1 and gain.sign == 1:
        return [Rational(part, gain.bottom) for part in monomials(gain.top)]
    for loss in losses:
        rest = gain - loss
        if loss and rest and loss.bottom == gain.bottom and len(rest.top) + len(loss.top) == len(gain.top):
            return [rest, loss]
    return []


def merge(links: Iterable[Link], expander: Expander, whole: bool = True) -> tuple[Flow, ...]:
    """One flow for each pair of ends. With `whole`, a declared flow keeps the user's wording."""
    declared: dict[int, Flow] = {}
    groups: dict[tuple[str | None, str | None], Terms] = {}
    for link in links:
        if link.declared and whole:
            declared[id(link.declared)] = link.declared
        else:
            terms = groups.setdefault((link.source, link.target), {})
            terms[link.monomial] = link.coefficient + terms.get(link.monomial, 0)
    place = {state: position for position, state in enumerate((None, *expander.model.states))}
    inferred = []
    for (source, target), terms in groups.items():
        rate = expander.write({m: v for m, v in terms.items() if v}, source)
        inferred.append(Flow(source, target, expander.wording.of(rate, source, target)))
    inferred.sort(key=lambda flow: (flow.target is None, place[flow.source], place[flow.target]))
    return (*declared.values(), *inferred)
