"""Points at which a condition holds. Charts propose them; each is then checked from the model alone."""

from __future__ import annotations

import random
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import chain, islice
from typing import Any

import flint

from epilemma._algebra.field import Atom
from epilemma._algebra.polynomials import value_at, variables
from epilemma._algebra.rational import Rational
from epilemma._checker.claims.contradiction import Fact, where_positive, where_zero
from epilemma._checker.claims.implication import Implications
from epilemma._checker.claims.reading import ClaimValues, Reading
from epilemma._checker.conditions import both, conjuncts, uses_endemic
from epilemma._checker.exact_point import Point, at_values
from epilemma._checker.feasible_region import limits_on_states
from epilemma._checker.problem import Problem
from epilemma._checker.proof_context import marked
from epilemma._checker.signs import NO_ANSWER, Space
from epilemma._claims.descent import descended
from epilemma._expr import tree
from epilemma._expr.evaluate import COMPARISONS, evaluate
from epilemma._expr.tree import Call, Expr, Name
from epilemma._language.claim_records import TheoremClaim

_SAMPLES = 600
# Of the processor, so that a busy machine finds the same points.
_SECONDS = 2.0
GLANCE_SECONDS = 0.4
# The wide ones find what fails only by a hair, or only near a boundary.
_WIDE = (3, 6, 16, 16)
# These come first, since a reader can follow their points.
_MODEST, _MODEST_DRAWS = (0, 1, 1, 2, 1), 100
_COUNTED = 50
_DIGITS = (1, 2, 4, 6)
_LONGEST_PULLED = 60
_MOST_REPLACED = 5
_LONGEST_NARROWING = 400


class _Draw:
    def __init__(self, space: Space, count: int, seed: int) -> None:
        choices = _MODEST if seed < _MODEST_DRAWS else (*_MODEST, *_WIDE)
        generator, decades = random.Random(seed), choices[seed % len(choices)]
        self._point = {
            variable: generator.randint(1, 9) * flint.fmpq(10) ** generator.randint(-decades, decades)
            for variable in range(count)
        }
        for variable, value in reversed(space.chart.steps):
            self._point[variable] = self(value)

    def __call__(self, value: Rational) -> Any:
        zero = flint.fmpq(0)
        return value_at(value.top, self._point, zero) / value_at(value.bottom, self._point, zero)

    def move_near(self, centres: Mapping[int, int], seed: int) -> None:
        """Put each variable near another one."""
        generator = random.Random(-seed)
        reach = generator.choice((2, 20, 90))
        for variable, centre in centres.items():
            self._point[variable] = self._point[centre] * flint.fmpq(
                100 + generator.randint(-reach, reach), 100
            )

    def fraction(self, variable: int) -> Fraction:
        return Fraction(int(self._point[variable].p), int(self._point[variable].q))


def _narrowed(space: Space, facts: Sequence[Fact], *, closed: bool) -> Space:
    """With `closed`, what may be an equality is made one."""
    for fact in sorted(facts, key=lambda fact: fact.relation != "=="):
        with suppress(*NO_ANSWER):
            # Each variable that is replaced in a denominator multiplies the length.
            replaced = {variable for variable, _ in space.chart.steps} & set(variables(fact.gap.bottom))
            if fact.gap.length > _LONGEST_PULLED or len(replaced) > _MOST_REPLACED:
                continue
            if space.pull(fact.gap).length > _LONGEST_NARROWING:
                continue
            if fact.relation == "==" or (closed and not fact.strict):
                space = next(where_zero(space, fact.gap), space)
            else:
                space = where_positive(space, fact.gap) or space
    return space


def _rounded(numbers: Mapping[str, Fraction], digits: int) -> dict[str, Fraction]:
    return {n: Fraction(f"{float(v):.{digits - 1}e}") for n, v in numbers.items()}


def _with_sums_met(state: dict[str, Fraction], condition: Expr) -> dict[str, Fraction]:
    """Scaled to meet each S + I + R == 1 that the condition asks for, which no draw does by chance."""
    for part in conjuncts(condition):
        match part:
            case Call("==", (tree.Sum(terms), tree.Number(size))):
                members = [term.name for term in terms if isinstance(term, Name) and term.name in state]
                if len(members) == len(terms) and (total := sum(state[name] for name in members)):
                    state = state | {name: state[name] * size / total for name in members}
    return state


class WitnessSearch:
    """A `blind` hunt multiplies nothing out: it evaluates the condition at each point that it draws.

    One that `descends` goes on from the closest samples, where none meets the condition.
    """

    def __init__(
        self,
        reading: Reading,
        problem: Problem,
        others: Sequence[Mapping[str, Fraction]],
        implications: Callable[[], Implications],
        *,
        blind: bool = False,
        descends: bool = False,
        seconds: float = _SECONDS,
    ) -> None:
        self._reading, self._problem, self._others, self._implications = (
            reading,
            problem,
            others,
            implications,
        )
        self._blind, self._seconds, self._at_values = blind, seconds, reading.here
        self._descends = descends

    def find(self, condition: Expr, accept: Callable[[Point], bool] = lambda _: True) -> Point | None:
        """A point that meets the condition and is accepted: the paper's values if they do."""
        problem, condition = self._problem, self._in_region(condition)
        if not self._reading.has_states(condition):
            own = [problem.values] * problem.has_values
            for given in (*own, *(() if self._at_values else self._others)):
                values = {name: given.get(name, value) for name, value in problem.values.items()}
                if point := self._check(values, {}, condition, accept):
                    return point
        with suppress(*NO_ANSWER, OverflowError):
            for values, state in chain(self._proposals(condition), self._descents(condition)):
                if exact := self._check(values, state, condition, accept):
                    for digits in _DIGITS:
                        if point := self._check(*self._short(values, state, digits), condition, accept):
                            return point
                    return exact
        return None

    def _in_region(self, condition: Expr) -> Expr:
        if not self._reading.has_states(condition):
            return condition
        limits = limits_on_states(self._reading.problem, "values" if self._at_values else "all")
        return both(condition, *limits) if limits else condition

    def _short(
        self, values: dict[str, Fraction], state: dict[str, Fraction], digits: int
    ) -> tuple[dict[str, Fraction], dict[str, Fraction]]:
        """The point in a few digits. A conserved total follows its classes."""
        state = _rounded(state, digits)
        if self._at_values:
            return values, state
        totals = self._problem.totals if state else ()
        amounts = {t.amount.name: evaluate(t.sum, state) for t in totals if isinstance(t.amount, Name)}
        return _rounded(values, digits) | amounts, state

    def count(self, condition: Expr) -> int:
        """How many sampled points meet the condition, up to a few dozen."""
        condition = self._in_region(condition)
        with suppress(*NO_ANSWER):
            met = (self._check(*point, condition, lambda _: True) for point in self._proposals(condition))
            return len(list(islice(filter(None, met), _COUNTED)))
        return 0

    def _charts(self, implications: Implications, condition: Expr) -> list[tuple[Space, list[Fact]]]:
        """For each case of the condition: charts of the points that it speaks of, and its comparisons."""
        setting, found = implications.setting, []
        try:
            for case in [None] if self._blind else implications.cases(condition):
                whole = condition if case is None else both(*(part.expr for part in case))
                facts = implications.facts(case or ())
                opaque = {i for i, symbol in enumerate(setting.field.symbols) if isinstance(symbol, Atom)}
                facts = [fact for fact in facts if opaque.isdisjoint(fact.gap.variables)]
                states = map(Name, tree.names_in(condition).intersection(self._problem.states))
                spaces = implications.regions(both(whole, *states))[:2]
                found += [(space, facts) for space in spaces]
        except NO_ANSWER:
            # Without a chart of the equilibria, each draw of the parameters is checked in full.
            return [(setting.polytope(setting.space, setting.totals), [])]
        return found

    def _proposals(self, condition: Expr) -> Iterator[tuple[dict[str, Fraction], dict[str, Fraction]]]:
        implications, problem, deadline = (
            self._implications(),
            self._problem,
            time.process_time() + self._seconds,
        )
        field = implications.setting.field
        charts = [
            (_narrowed(space, facts, closed=closed), facts)
            for space, facts in self._charts(implications, condition)
            for closed in (False, True)
            if not closed or any(fact.relation == "<=" for fact in facts)
        ]
        states = problem.states if self._reading.has_states(condition) else ()
        # A function of the distance from the equilibrium often fails only close to it.
        near = states if uses_endemic(condition) else ()
        centres = {field.index(state): field.index(marked("endemic", state)) for state in near}
        for seed in range(_SAMPLES if charts else 0):
            if time.process_time() > deadline:
                return
            space, facts = random.Random(seed).choice(charts)
            try:
                draw = _Draw(space, len(field.symbols), seed)
                if seed % 2:
                    draw.move_near(centres, seed)
                if not all(COMPARISONS[f.relation](draw(f.low), draw(f.high)) for f in facts):
                    continue
            except ZeroDivisionError:
                continue
            values, state = (
                {n: draw.fraction(field.index(n)) for n in ns} for ns in (problem.values, states)
            )
            yield values, _with_sums_met(state, condition)

    def _descents(self, condition: Expr) -> Iterator[tuple[dict[str, Fraction], dict[str, Fraction]]]:
        if not self._descends or uses_endemic(condition):
            return
        problem, condition = self._problem, self._reading.terms.written_out(condition)
        used = tree.names_in(condition)
        states = [state for state in problem.states if state in used]
        free = [*states, *(name for name in problem.values if name in used and not self._at_values)]
        drawn = self._proposals(both(*(Call(">", (Name(state), tree.ZERO)) for state in states)))
        fixed = problem.values if self._at_values else {}
        samples = [{**values, **fixed, **state} for values, state in islice(drawn, _COUNTED)]
        limits = [*problem.assumptions, *(Call(">", (each, tree.ZERO)) for each in problem.assumed_positive)]
        for name, domain in problem.domains.items():
            ends = ((">", domain.low), ("<", domain.high)) if name in free else ()
            limits += [Call(sign, (Name(name), tree.number(end))) for sign, end in ends if end]
        for point in descended(condition, both(*limits), samples, free):
            yield {name: point.pop(name) for name in problem.values}, point

    def _check(
        self,
        values: Mapping[str, Fraction],
        state: Mapping[str, Fraction],
        condition: Expr,
        accept: Callable[[Point], bool],
    ) -> Point | None:
        problem, reading = self._problem, self._reading
        with suppress(*NO_ANSWER, ValueError):
            if not self._at_values:
                tied = {name: evaluate(expr, values) for name, expr in problem.pinned.items()}
                texts = {name: str(value) for name, value in {**values, **tied}.items()}
                problem = at_values(problem, texts, [condition])
            region = [Call("==", (total.sum, total.amount)) for total in problem.totals]
            region += [
                Call(">=", (size, tree.ZERO)) for size in (*problem.implicit_classes, *map(Name, state))
            ]
            at = ClaimValues(reading, problem)
            for point in at.points(condition, state):
                if point.holds(both(*region * bool(state), condition)) and accept(point):
                    # A theorem needs no formula, and may fail just where another disease-free state holds.
                    if not isinstance(reading.proposition.statement, TheoremClaim):
                        at.require_formulas()
                    return point
        return None
