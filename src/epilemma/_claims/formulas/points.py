"""Admissible points at which to compare two formulas, the most readable first."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from epilemma._algebra import balls
from epilemma._algebra.balls import Real, Undefined
from epilemma._algebra.field import OutOfReach
from epilemma._analysis.formulas.notation import agrees
from epilemma._checker.claims.elimination import solve
from epilemma._checker.conditions import starred
from epilemma._checker.feasible_region import limits_on_states
from epilemma._checker.isolation import Isolation
from epilemma._claims.formulas.sides import DiseaseFreeState, Formulas
from epilemma._expr import tree
from epilemma._expr.intervals import Domain, in_interval
from epilemma._expr.tree import Expr, names_in
from epilemma._frozen import FrozenMap
from epilemma._model.structure.system import System
from epilemma._numerics import equilibria
from epilemma._numerics.invasion import Invasion
from epilemma._numerics.next_generation import NoR0

Point = dict[str, Real]
_DRAWS = 600
# Each stage of the draws has larger numbers than the one before.
_STAGES = ((1, 2), (1, 1, 2, 3, 5), (1, 1, 2, 3, 5, 10, 20), (1, 2, 3, 5, 7, 20, 100, 1000))
_DRAWS_PER_STAGE = 12


class Points:
    def __init__(self, question: Formulas) -> None:
        self._question, problem = question, question.problem
        self._required = [*problem.assumptions, *(tree.call(">=", f, tree.ZERO) for f in problem.factors)]
        self._limits = limits_on_states(problem, "all") if question.states else []
        # False once an endemic equilibrium was found by floating-point search alone.
        self.certified = True

    def given(self) -> Point | None:
        """The paper's values, and its initial state where the claim is about all states."""
        question = self._question
        values = {**question.values, **question.start(), "t()": Fraction(0)}
        needed = (question.used | self._of_equilibrium) - set(map(starred, question.problem.equations))
        if not needed <= values.keys():
            return None
        point = {name: balls.exact(value) for name, value in {**question.problem.values, **values}.items()}
        completed = self._completed(point)
        # Initial values may add up to a conserved total only to within their rounding.
        return completed if completed and self._is_on_surface(completed) else None

    def _is_on_surface(self, point: Point) -> bool:
        totals = [tree.call("==", gap, tree.ZERO) for gap in self._question.surface]
        return self._meets([*totals, *self._limits], point)

    def drawn(self) -> Iterator[Point]:
        question, generator = self._question, random.Random(0)
        free = dict.fromkeys([*question.problem.equations, "t()"], Domain())
        domains = {**question.problem.domains, **free}
        seen = set()
        for draw in range(_DRAWS):
            stage = draw // _DRAWS_PER_STAGE
            sizes = _STAGES[min(stage, len(_STAGES) - 1)] if draw else (1,)
            values = {name: _drawn(domain, sizes, stage, generator) for name, domain in domains.items()}
            point = self._completed(self._on_equalities({n: balls.exact(v) for n, v in values.items()}))
            if point and self._is_admissible(point, domains):
                key = tuple(point.get(name) for name in self.shown if name in domains)
                if key not in seen:
                    seen.add(key)
                    yield point

    @cached_property
    def _of_equilibrium(self) -> set[str]:
        system = self._question.system
        used = names_in(*system.balance().values()) if self._question.at_endemic else set()
        return used - set(system.states)

    @cached_property
    def shown(self) -> list[str]:
        """The coordinates that a reader needs to repeat a comparison."""
        question = self._question
        used = question.used | self._of_equilibrium | question.problem.pinned.keys()
        # The disease-free state must exist there, though the formulas may use only a part of it.
        used |= names_in(*(size for each in question.disease_free for size in each.state.values()))
        endemic = map(starred, question.problem.equations) if question.at_endemic else ()
        order = [*question.problem.domains, *question.states, *endemic]
        return [name for name in order if name in used] + ["t()"] * question.uses_time

    @cached_property
    def _solved(self) -> dict[str, Expr]:
        question = self._question
        endemic = set(map(starred, question.problem.equations))
        equations = [equation for equation in question.equalities if endemic.isdisjoint(names_in(equation))]
        if not equations:
            return {}
        field = question.field()
        known = field.with_constants(question.constants)
        locus = solve(field, [field.convert(equation, known) for equation in equations])
        return {name: field.plain(value) for name, value in locus.solved.items() if not field.atoms_in(value)}

    def _on_equalities(self, point: Point) -> Point:
        try:
            return point | {name: balls.value_at(formula, point) for name, formula in self._solved.items()}
        except Undefined:
            return point

    def _completed(self, point: Point) -> Point | None:
        """With the abbreviations. None where a disease-free state that the claim uses does not exist."""
        question = self._question
        try:
            for name, body in question.constants.items():
                if names_in(body) <= point.keys():
                    point[name] = balls.value_at(body, point)
            for disease_free in question.disease_free:
                if any(balls.value_at(formula, point) < 0 for formula in disease_free.state.values()):
                    return None
        except Undefined:
            return None
        return point

    def _is_admissible(self, point: Point, domains: Mapping[str, Domain]) -> bool:
        question = self._question
        for name, domain in domains.items():
            value = balls.fraction(point[name])
            if value is None or not (name in question.constants or in_interval(domain, value)):
                return False
        implicit = map(question.system.prepare, question.system.implicit_classes) if question.states else ()
        room = [tree.call(">=", size, tree.ZERO) for size in implicit]
        return self._meets([*self._required, *room], point) and self._is_on_surface(point)

    def coordinates(self, point: Point) -> dict[str, dict[str, str]]:
        """As a certificate gives them."""
        question = self._question
        state = {name: point[name] for name in question.states} | (
            {"t": point["t()"]} if question.uses_time else {}
        )
        parts = {"values": {name: point[name] for name in question.problem.values}, "state": state}
        return {
            key: {name: str(balls.fraction(x)) for name, x in part.items()} for key, part in parts.items()
        }

    def cases(self, point: Point) -> list[Point]:
        """The point with each of its endemic equilibria, if the claim uses one, under the hypotheses."""
        question = self._question
        if not question.at_endemic:
            return [point] if self._meets(question.conditions, point) else []
        endemic = set(map(starred, question.problem.equations))
        if not self._meets([c for c in question.conditions if endemic.isdisjoint(names_in(c))], point):
            return []
        states, certified = _endemic_states(_system_at(question.system, point))
        self.certified &= certified
        return [case for state in states if self._meets(question.conditions, case := point | state)]

    @staticmethod
    def _meets(required: Sequence[Expr], point: Point) -> bool:
        try:
            return all(balls.value_at(condition, point) for condition in required)
        except Undefined:
            return False

    def is_regular(self, point: Point) -> bool:
        """Whether the formulas of the disease-free state and R0, found at other values, are right here."""
        return all(_is_regular(disease_free, point) for disease_free in self._question.disease_free)


def _drawn(domain: Domain, sizes: tuple[int, ...], stage: int, generator: random.Random) -> Fraction:
    size = Fraction(generator.choice(sizes))
    low, high, is_turned = domain.low, domain.high, generator.random() < 0.3
    if low is not None and high is not None:
        share = 1 / (2 * size) if size < 3 else 1 / size
        return low + (high - low) * (1 - share if is_turned and stage else share)
    size = 1 / size if is_turned and stage else size
    if low is not None:
        return low + size
    return high - size if high is not None else size * generator.choice((1, -1))


def _system_at(system: System, point: Point) -> System:
    values = {name: balls.fraction(point[name]) or Fraction(0) for name in system.values}
    return replace(system, values=FrozenMap(values), missing=frozenset())


@lru_cache(maxsize=2048)
def _endemic_states(system: System) -> tuple[list[Point], bool]:
    """The equilibria, and whether they are certified. The claims of one paper share their points."""
    try:
        isolation = Isolation(system.problem)
        listed = isolation.equilibria(disease_free=False)
        found = [
            exact.point.accurate(balls.BITS) for exact in listed if exact and isolation.is_in_region(exact)
        ]
    except OutOfReach:
        located = filter(None, equilibria.search(system, disease_free=False))
        return [{starred(s): balls.exact(x) for s, x in at.state.items()} for at in located], False
    except ZeroDivisionError:
        return [], True
    index = isolation.field.index
    return [{starred(s): state.get(index(s), balls.exact(0)) for s in system.states} for state in found], True


def _is_regular(disease_free: DiseaseFreeState, point: Point) -> bool:
    system = _system_at(disease_free.system, point)
    try:
        exact = point | {name: balls.value_at(formula, point) for name, formula in disease_free.state.items()}
        if any(balls.sign(balls.value_at(rate, exact)) for rate in system.rates.values()):
            return False
        growth = [
            [balls.rounded(balls.value_at(entry, exact)) for entry in row] for row in disease_free.invaders
        ]
        if growth and np.linalg.eigvals(growth).real.max() > 0:
            return False
        if disease_free.r0 is None:
            return True
        state = {name: Fraction(balls.rounded(exact[name])) for name in disease_free.state}
        radius = Invasion(system, state).radius
        return agrees(radius, balls.rounded(balls.value_at(disease_free.r0, point)), 1)
    except (ArithmeticError, ValueError, NoR0, np.linalg.LinAlgError):
        return False
