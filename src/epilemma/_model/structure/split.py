"""Whether the equations settle which terms are new infections.

The test is on the result, so it holds however the split was guessed. A split is evident if all that it leaves
of the infected classes' equations is linear, or unrelated to their gains. Any other split is open.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice

from epilemma._algebra.fingerprint import Fingerprint
from epilemma._expr import tree
from epilemma._expr.derivative import derivative
from epilemma._expr.tree import Expr, Name, Sum
from epilemma._language.printing.text import to_text
from epilemma._model.record import Flow
from epilemma._model.structure.outline import Outline

_MOST_WARNINGS = 3
_LONGEST_TERM = 60


def split_warnings(
    outline: Outline, infected: Sequence[str], new: Iterable[Flow], others: Iterable[Flow]
) -> tuple[str, ...]:
    """`new` are the flows that were taken for new infections, and `others` are the rest."""
    split = _Split(outline, frozenset(infected), new, others)
    found = (
        f"R0 {doubt} the new infections into {state}, but the equations allow another split. That affects "
        f"its value, not its threshold. Declare them with 'new {state}: …', and likewise for each class "
        "that infection enters."
        for state in (() if outline.model.declared_new else infected)
        for doubt in islice(split.doubts(state), 1)
    )
    return tuple(islice(found, _MOST_WARNINGS))


class _Split:
    def __init__(
        self, outline: Outline, infected: frozenset[str], new: Iterable[Flow], others: Iterable[Flow]
    ) -> None:
        self._outline, self._model, self._infected = outline, outline.model, infected
        self._declared, self._same = set(outline.model.declared_flows), Fingerprint()
        self._new: dict[str | None, list[Flow]] = {}
        self._gains: dict[str | None, list[Flow]] = {}
        self._losses: dict[str | None, list[Flow]] = {}
        for flow in new:
            self._new.setdefault(flow.target, []).append(flow)
        for flow in others:
            if flow.source not in infected:
                self._gains.setdefault(flow.target, []).append(flow)
            if flow.target not in infected and not self._outline.is_linear(flow.rate):
                self._losses.setdefault(flow.source, []).append(flow)

    def doubts(self, state: str) -> Iterator[str]:
        gains, new = self._gains.get(state, []), self._new.get(state, [])
        nonlinear = [*self._losses.get(state, []), *(g for g in gains if not self._outline.is_linear(g.rate))]
        for gain in gains:
            if self._may_be_infection(gain, state, nonlinear):
                yield f"does not count {_shortened(gain.rate)} among"
        for gain in (flow for flow in new if not (flow.source and flow in self._declared)):
            rivals = [other for other in nonlinear if self._may_be_part_of(gain, other)]
            # Numbers have no names to tell by, so what else the source loses may be part of it too.
            beside = self._losses.get(gain.source, []) if gain.source else []
            if (
                self._outline.is_net_of_unrelated_rates(gain.rate)
                or (rivals and not self._is_as_printed(state))
                or any(self._may_be_part_of(gain, k) and not self._outline.rates(gain.rate) for k in beside)
            ):
                yield f"takes {_shortened(tree.add(*(flow.rate for flow in new)))} as"

    def _may_be_infection(self, gain: Flow, state: str, nonlinear: list[Flow]) -> bool:
        """Of the gains that reach R0, only shedding at a constant rate and mere movement are plainly none."""
        drivers = self._drivers(gain)
        if self._outline.order_in(gain.rate, self._infected) != 1:
            return False
        if state in drivers:
            return self._migrating[int(self._same(self._per_head(gain.rate, state)))] < 2
        is_lessened = any(drivers & self._outline.drivers(other.rate) for other in nonlinear)
        return is_lessened and not all(map(self._is_shared_out, drivers))

    def _is_shared_out(self, driver: str) -> bool:
        """Whether the gains that it drives are shares of what it loses, as f γ E and (1 - f) γ E are."""
        gains = (gain for state in self._infected for gain in self._gains.get(state, []))
        driven = (gain.rate for gain in gains if driver in self._drivers(gain))
        losses = (tree.negate(loss.rate) for loss in self._losses.get(driver, []))
        terms = [rate for rate in (*driven, *losses) if not self._outline.is_linear(rate)]
        net = self._per_head(tree.add(*terms), driver)
        states = tree.names_in(net) & self._model.equations.keys()
        return len(terms) > 1 and all(self._same(derivative(net, state)) == 0 for state in states)

    @cached_property
    def _migrating(self) -> Counter[int]:
        """How many uninfected classes grow at each rate per head. Births would not enter several."""
        gains = (gain for state, own in self._gains.items() if state not in self._infected for gain in own)
        return Counter(int(self._same(self._per_head(g.rate, g.target))) for g in gains if g.target)

    def _may_be_part_of(self, gain: Flow, other: Flow) -> bool:
        """Whether it holds a class that drives the gain, and a further name of the gain's."""
        if self._drivers(gain).isdisjoint(self._outline.drivers(other.rate)) or other in self._declared:
            return False
        names, rates = tree.names_in(self._model.expand(other.rate)), self._outline.rates(gain.rate)
        hosts = (self._outline.drivers(gain.rate) - self._infected) & names
        if hosts and other.source in self._infected:
            # Crowding, such as c N I, grows with the class itself as it does with the hosts.
            per_head = self._per_head(other.rate, other.source)
            return len({int(self._same(derivative(per_head, each))) for each in (other.source, *hosts)}) > 1
        return bool(hosts or not rates or rates & names)

    def _is_as_printed(self, state: str) -> bool:
        """Whether one printed term gives all the new infections, and every other is linear."""
        body = self._model.equations[state]
        terms = [
            t for t in (body.terms if isinstance(body, Sum) else [body]) if not self._outline.is_linear(t)
        ]
        if len(terms) != 1:
            return False
        gap = self._model.expand(
            tree.subtract(tree.add(*terms), tree.add(*(f.rate for f in self._new[state])))
        )
        empty = dict.fromkeys(self._infected, tree.ZERO)
        slopes = (
            tree.substitute(derivative(gap, each), empty) for each in self._infected & tree.names_in(gap)
        )
        return all(self._same(slope) == 0 for slope in slopes)

    def _per_head(self, rate: Expr, state: str) -> Expr:
        return tree.divide(self._model.expand(rate), Name(state))

    def _drivers(self, flow: Flow) -> frozenset[str]:
        return self._outline.infecting(flow.rate) & self._infected


def _shortened(rate: Expr) -> str:
    text = to_text(rate)
    return text if len(text) <= _LONGEST_TERM else f"{text[:_LONGEST_TERM]}…"
