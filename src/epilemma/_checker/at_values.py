"""Statements at rational parameter values, decided from the list of all equilibria.

Equilibria are algebraic points. Signs at them are exact, or come from intervals that exclude zero.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import flint

from epilemma._algebra.matrices import characteristic, pivots
from epilemma._algebra.points import precision
from epilemma._algebra.polynomials import irreducible_factors, value_at
from epilemma._algebra.rational import Rational
from epilemma._checker.feasible_region import invariance, limits_of
from epilemma._checker.isolation import Exact, Isolation
from epilemma._checker.problem import Problem, Total, keeps_zero, pivot_states
from epilemma._checker.proof_context import ProofContext, divisors
from epilemma._checker.proofs.stable_matrices import passes_routh
from epilemma._checker.signs import require
from epilemma._checker.verdict import Hypothesis
from epilemma._expr import tree
from epilemma._expr.delays import lags_in, without_delays
from epilemma._expr.tree import Expr, Name

_BITS = 1024


def threshold_side(gap: Sequence[Sequence[Any]]) -> int:
    """The sign of R0 - 1, from intervals for V - F. It is -1 exactly for a non-singular M-matrix."""
    first = next((pivot for pivot in pivots(gap) if not pivot > 0), None)
    require(first is None or first < 0, "R0 cannot be told from 1")
    return -1 if first is None else 1


class Snapshot:
    def __init__(self, problem: Problem) -> None:
        problem.require_autonomous()
        require(problem.has_values, "some parameters have no value")
        self.problem, self._isolation = problem, Isolation(problem)
        self.field, convert = self._isolation.field, self._isolation.convert
        self.convert = convert
        self._rates = {state: convert(rate) for state, rate in problem.rates.items()}
        self._divisors = [value for value in divisors(problem.rates.values(), convert) if value.variables]
        sizes = [*map(Name, problem.states), *map(problem.prepare, problem.implicit_classes)]
        self._sizes = list(map(convert, sizes))
        # The conditions for whose failure an equilibrium was left out of `endemic`.
        self.hypotheses = list(invariance(problem, "values").hypotheses)
        stated = limits_of(problem.region) if self.hypotheses else ()
        self._limits = [convert(problem.prepare(size)) for size in stated]
        self._new = {state: convert(rate) for state, rate in problem.new_infections.items()}
        healthy = {self.field.index(state): 0 for state in problem.infected}
        require(
            all(self._rates[s].top.subs(healthy).is_zero() for s in problem.infected),
            "infection enters from outside",
        )
        for position, total in enumerate(problem.disease_free_totals):
            change = self.field.sum(self._rates[state] * weight for state, weight in total.weights.items())
            is_kept = (
                keeps_zero(convert(total.gap), change)
                if position < len(problem.totals)
                else change.top.subs(healthy).is_zero()
            )
            require(is_kept, "a total changes")

    def _all(self, disease_free: bool) -> list[Exact]:
        found = list(self._isolation.equilibria(disease_free))
        require(None not in found, "the equilibria may form a continuum")
        defined = [exact for exact in found if exact and all(map(exact.sign, self._divisors))]
        require(
            all(exact.sign(divisor) > 0 for exact in defined for divisor in self._divisors),
            "a denominator is negative at an equilibrium",
        )
        return defined

    def _is_feasible(self, exact: Exact) -> bool:
        return all(exact.sign(limit) >= 0 for limit in self._limits)

    @cached_property
    def all_disease_free(self) -> list[Exact]:
        return list(filter(self._isolation.is_in_region, self._all(disease_free=True)))

    @cached_property
    def disease_free(self) -> Exact:
        """The one that is stable without infection and has the most classes present."""
        states, totals = self.problem.uninfected, self.problem.disease_free_totals
        judged = [(exact, self._is_stable(exact, states, totals)) for exact in self.all_disease_free]
        candidates = [(exact, stable) for exact, stable in judged if stable is not False]
        fewest = min((len(exact.zeros) for exact, _ in candidates), default=0)
        best = [(exact, stable) for exact, stable in candidates if len(exact.zeros) == fewest]
        require(
            len(best) == 1 and best[0][1], "no one disease-free state is the stable one with the most classes"
        )
        require(self._is_feasible(best[0][0]), "R0 belongs to a disease-free state outside the region")
        self._require_chosen_with_memory(best[0][0])
        return best[0][0]

    def _require_chosen_with_memory(self, chosen: Exact) -> None:
        """An order can steady a state that the ODE leaves, and a delay can also unsettle the ODE's choice.

        Only a positive real eigenvalue repels whatever the memory.
        """
        problem = self.problem
        if (memory := problem.memory) is None:
            return

        def healthy(node: Expr) -> Expr | None:
            return tree.ZERO if without_delays(node) in set(map(Name, problem.infected)) else None

        rates = [tree.rewrite(memory.equations.get(s, tree.ZERO), healthy) for s in problem.uninfected]
        is_delayed = any(map(self._differs_from_zero, lags_in(*rates)))
        if not (is_delayed or self._differs_from_zero(tree.subtract(memory.order or tree.ONE, tree.ONE))):
            return
        for other in (exact for exact in self.all_disease_free if exact is not chosen):
            is_larger = len(other.zeros) <= len(chosen.zeros)
            if is_larger or is_delayed:
                with precision(_BITS):
                    repels = (
                        self._characteristic(other, problem.uninfected, problem.disease_free_totals)[-1] < 0
                    )
                require(repels, "with this memory, another disease-free state may be the stable one")

    def _differs_from_zero(self, expr: Expr) -> bool:
        return bool(self.convert(self.problem.prepare(expr)))

    @cached_property
    def rivals(self) -> list[Exact]:
        """The other disease-free equilibria that have the same classes."""
        chosen = self.disease_free
        others = (
            exact for exact in self.all_disease_free if exact is not chosen and self._is_feasible(exact)
        )
        return [e for e in others if self.presence(e) == self.presence(chosen) and self._may_be_reached(e)]

    @cached_property
    def infective(self) -> list[Exact]:
        """Every equilibrium with infection, even one at which a species has died out."""
        return list(filter(self._is_feasible, self._all(disease_free=False)))

    @cached_property
    def endemic(self) -> list[Exact]:
        """Those in the region, where each species is present."""
        found = list(filter(self._isolation.is_in_region, self.infective))
        if len(found) < len(self.infective):
            setting = ProofContext(self.problem, "values", lambda _: None, plain=True)
            require(setting.faces_hold(setting.space), "an implicit class may become negative")
            self.hypotheses += setting.region
        # Predation can look like a flow, which would make a predator part of its prey.
        susceptible = {infection.source for infection in self.problem.infections}
        walled = (
            s for s, wall in self._walls if Name(s) not in susceptible and wall == self.convert(Name(s))
        )
        for members in dict.fromkeys((*self.problem.populations, *((state,) for state in walled))):
            living = [exact for exact in found if self._holds(exact, members)]
            if len(living) < len(found) and self._is_species(members):
                size = tree.add(*map(Name, members))
                self.hypotheses.append(Hypothesis("start", tree.call(">", size, tree.ZERO)))
                found = living
        # Solutions in the region may tend to one of these, so "there is none" would mislead.
        require(found or not self.infective, "a species is extinct at every equilibrium with infection")
        return found

    @cached_property
    def persistent(self) -> list[Exact]:
        """The endemic ones that deny global stability.

        On a continuum R0 belongs to the start's totals, so it says nothing of a larger population.
        """
        gaps = [self.convert(self.problem.prepare(total.gap)) for total in self.problem.disease_free_totals]
        found = (exact for exact in self.endemic if all(exact.sign(gap) >= 0 for gap in gaps))
        return list(filter(self._may_be_reached, found))

    def _may_be_reached(self, exact: Exact) -> bool:
        """From the side of each wall on which the disease-free state lies."""
        return not self._walled_in(exact, lambda: [self.disease_free]) or bool(self.is_stable(exact))

    @cached_property
    def _walls(self) -> list[tuple[str, Rational]]:
        """The factors x and 1 - x of an uninfected class's rate. No solution reaches or leaves their zero."""
        return [
            (state, wall)
            for state in self.problem.uninfected
            if self._rates[state]
            for wall in map(Rational, irreducible_factors(self._rates[state].top))
            if wall.variables == {self.field.index(state)}
        ]

    def _walled_in(self, exact: Exact, others: Callable[[], Sequence[Exact]]) -> list[str]:
        """The classes that are held at such a zero here, and not at some other equilibrium."""
        held = ((state, wall) for state, wall in self._walls if not exact.sign(wall))
        return [state for state, wall in held if any(other.sign(wall) for other in others())]

    def _is_species(self, members: Sequence[str]) -> bool:
        """Whether the population can catch the infection, or lives without it as a predator does."""
        susceptible = {infection.source for infection in self.problem.infections}
        if not susceptible.isdisjoint(map(Name, members)):
            return True
        return any(self._holds(self.disease_free, [s]) for s in members if s in self.problem.uninfected)

    def _holds(self, exact: Exact, members: Sequence[str]) -> bool:
        return any(self.field.index(state) not in exact.zeros for state in members)

    def presence(self, exact: Exact) -> list[bool]:
        """For each state, and then each implicit class, whether it is not empty."""
        return [exact.sign(size) > 0 for size in self._sizes]

    def lacks_a_response(self, exact: Exact) -> bool:
        """Whether an uninfected class is empty or full here but not at every endemic equilibrium."""
        return bool(self._walled_in(exact, lambda: self.endemic)) or any(
            not self._holds(exact, [state]) and any(self._holds(other, [state]) for other in self.endemic)
            for state in self.problem.uninfected
        )

    def classes_lacked(self, exact: Exact, others: Sequence[Exact]) -> list[str]:
        """The classes that are empty here, and not at some other."""
        empty = (state for state in self.problem.states if not self._holds(exact, [state]))
        lacked = [state for state in empty if any(self._holds(other, [state]) for other in others)]
        return lacked or [f"room in {state}" for state in self._walled_in(exact, lambda: others)]

    def transmits(self, exact: Exact) -> bool:
        return any(exact.sign(rate) > 0 for rate in self._new.values())

    def is_stable(self, exact: Exact) -> bool | None:
        """True if every eigenvalue has a negative real part, False if one has a positive one."""
        return self._is_stable(exact, self.problem.states, self.problem.totals)

    def require_r0(self) -> list[list[Rational]]:
        """The hypotheses of the next-generation theorem. Returns V - F."""
        infected, exact = self.problem.infected, self.disease_free
        F = self._jacobian([self._new[state] for state in infected], infected)
        V = self._jacobian([self._new[state] - self._rates[state] for state in infected], infected)
        require(all(exact.sign(entry) >= 0 for row in F for entry in row), "F has a negative entry")
        off_diagonal = (entry for i, row in enumerate(V) for j, entry in enumerate(row) if i != j)
        require(
            all(exact.sign(entry) <= 0 for entry in off_diagonal), "V has a positive entry off its diagonal"
        )
        with precision(_BITS):
            require(all(pivot > 0 for pivot in pivots(_balls(exact, V))), "V is not a non-singular M-matrix")
        return [[v - f for v, f in zip(*rows, strict=True)] for rows in zip(V, F, strict=True)]

    @cached_property
    def side(self) -> int:
        """The sign of R0 - 1."""
        exact, gap = self.disease_free, self.require_r0()
        with precision(_BITS):
            return threshold_side(_balls(exact, gap))

    def _jacobian(self, rates: Sequence[Rational], states: Sequence[str]) -> list[list[Rational]]:
        return [[rate.derivative(self.field.index(state)) for state in states] for rate in rates]

    def _is_stable(self, exact: Exact, states: Sequence[str], totals: Sequence[Total]) -> bool | None:
        with precision(_BITS):
            return passes_routh(self._characteristic(exact, states, totals))

    def _characteristic(self, exact: Exact, states: Sequence[str], totals: Sequence[Total]) -> list[Any]:
        laws = pivot_states(totals, states, self.problem.infected)
        free = [state for state in states if state not in laws]
        matrix = []
        for row in self._jacobian([self._rates[state] for state in free], states):
            slope = dict(zip(states, row, strict=True))
            matrix.append(
                [slope[s] - self.field.sum(slope[p] * law.get(s, 0) for p, law in laws.items()) for s in free]
            )
        return characteristic(_balls(exact, matrix), flint.arb(1))


def _balls(exact: Exact, matrix: Sequence[Sequence[Rational]]) -> list[list[Any]]:
    point, zero = exact.point.balls(_BITS), flint.arb(0)

    def value(entry: Rational) -> Any:
        return value_at(entry.top.subs(exact.zeros), point, zero) / value_at(
            entry.bottom.subs(exact.zeros), point, zero
        )

    return [list(map(value, row)) for row in matrix]


def decide(snapshot: Snapshot, name: str) -> bool:
    """Whether the statement is true at these values.

    Raises Rejected if its hypothesis fails or the list cannot tell.
    """
    side = snapshot.side
    if name == "dfe_local":
        return True
    require(side == (-1 if name == "dfe_global" else 1), "the hypothesis on R0 does not hold at these values")
    require(
        name == "dfe_global" or not snapshot.problem.is_continuum, "the disease-free states form a continuum"
    )
    endemic = snapshot.endemic
    if name == "dfe_global":
        require(
            snapshot.persistent or (snapshot.rivals and not snapshot.problem.is_continuum),
            "there is no other equilibrium",
        )
        return False
    if name == "endemic_unique":
        return len(endemic) == 1
    stable = [snapshot.is_stable(exact) for exact in endemic]
    if name == "endemic_local":
        require(False in stable or None not in stable, "the eigenvalues do not decide")
        return False not in stable
    require(name == "endemic_global", "the equilibria do not decide this statement")
    # A class that grows only from itself, such as an immune response, starts positive.
    limits = [
        e for e, attracts in zip(endemic, stable, strict=True) if attracts or not snapshot.lacks_a_response(e)
    ]
    several = len(limits) > 1 and sum(map(snapshot.transmits, limits)) > 1
    # The solutions that tend to an equilibrium with an unstable direction have measure zero.
    require(
        several or all(snapshot.is_stable(exact) is False for exact in snapshot.infective),
        "the equilibria do not rule it out",
    )
    return False
