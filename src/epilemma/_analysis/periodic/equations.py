"""A periodic model near its disease-free states, as functions of arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from epilemma._algebra.graphs import reachable
from epilemma._engine.equations import Equations, equations_of
from epilemma._engine.starts import Formulas
from epilemma._errors import ModelError
from epilemma._expr import tree
from epilemma._expr.switches import CLOCK
from epilemma._expr.tree import Expr
from epilemma._model.interventions import Intervention, Move
from epilemma._model.model import Model
from epilemma._model.structure.inference import Structure
from epilemma._numerics.equilibria import jacobian_trees

Point = Mapping[str, Any]


class Table:
    """A vector or matrix of trees. Its axes come after those of the point."""

    def __init__(self, exprs: Sequence[Expr], *shape: int) -> None:
        self.exprs, self._shape = exprs, shape
        self._formulas = Formulas(exprs)

    @classmethod
    def jacobian(cls, exprs: Sequence[Expr], names: Sequence[str]) -> Table:
        return cls([entry for row in jacobian_trees(exprs, names) for entry in row], len(exprs), len(names))

    def at(self, point: Point, shape: tuple[int, ...]) -> np.ndarray:
        values = self._formulas.at(point, shape)
        return values.transpose(*range(1, values.ndim), 0).reshape(*shape, *self._shape)


@dataclass(frozen=True)
class Rule:
    """Rates, or the values after a jump, split by whether a class is infected."""

    healthy: Table
    healthy_jacobian: Table
    imported: Table
    infected_jacobian: Table


class PeriodicEquations:
    """Only the interventions that repeat for ever count. Classes that only accumulate are left out."""

    def __init__(self, model: Model, structure: Structure) -> None:
        self.model = replace(model, interventions=tuple(i for i in model.interventions if i.repeats_for_ever))
        self.infected = structure.infected
        new = [tree.add(*(i.rate for i in structure.infections if i.target == s)) for s in self.infected]
        self.engine = engine = equations_of(self.model, new, shared=False)
        self.rates = dict(zip(engine.states, map(engine.written_out, engine.rates), strict=True))
        self.jumps = [{s: engine.written_out(v) for s, v in jump.values.items()} for jump in engine.jumps]
        # Those that say whether a window is open, or hold a parameter that `at` lines set.
        self.switches = engine.states[len(engine.own) :]
        self.healthy = tuple(s for s in _driving(self, engine) if s not in self.infected)
        self.flow = self._rule(self.rates)
        self.pulses = [
            self._rule({s: jump.get(s, tree.Name(s)) for s in engine.states}) for jump in self.jumps
        ]
        self.settings = [self._setting(jump) for jump in self.jumps]
        counted = list(map(engine.written_out, engine.observed))
        if not model.declared_new:
            counted = list(map(tree.add, counted, self._infections_in_windows()))
        self.F = Table.jacobian(counted, self.infected)

        slopes = [e for rule in (self.flow, *self.pulses) for e in rule.healthy_jacobian.exprs]
        self.is_linear = tree.names_in(*slopes).isdisjoint(self.healthy)
        # Whether nothing forces the uninfected, so that their orbit is an equilibrium.
        self.is_steady = tree.names_in(*self.flow.healthy.exprs).isdisjoint((CLOCK, *self.switches)) and all(
            jump.keys().isdisjoint(self.healthy) for jump in self.jumps
        )

    def _infections_in_windows(self) -> list[Expr]:
        """For each infected class, the terms by which `from` lines fill it from uninfected ones."""

        def closed(item: Intervention) -> Intervention:
            move = item.effect
            if item.lasting and isinstance(move, Move) and move.source and move.source not in self.infected:
                return replace(item, effect=replace(move, amount=tree.ZERO))
            return item

        if (lines := tuple(map(closed, self.model.interventions))) == self.model.interventions:
            return [tree.ZERO] * len(self.infected)
        engine = equations_of(replace(self.model, interventions=lines), shared=False)
        without = dict(zip(engine.states, map(engine.written_out, engine.rates), strict=True))

        def terms(rate: Expr) -> tuple[Expr, ...]:
            return rate.terms if isinstance(rate, tree.Sum) else (rate,)

        return [
            tree.add(*(t for t in terms(self.rates[s]) if t not in terms(without[s]))) for s in self.infected
        ]

    @cached_property
    def feeders(self) -> list[str]:
        """The other classes that infection may fill, and that may feed it while the infected are empty."""
        used = tree.names_in(*(e for rule in (self.flow, *self.pulses) for e in rule.imported.exprs))
        if used.isdisjoint(self.healthy):
            return []
        rules = (item for rule in (self.rates, *self.jumps) for item in rule.items())
        filled = reachable(self.infected, ((name, s) for s, expr in rules for name in tree.names_in(expr)))
        return [state for state in self.healthy if state in used & filled]

    def _rule(self, exprs: Mapping[str, Expr]) -> Rule:
        empty = dict.fromkeys(self.infected, tree.ZERO)
        healthy, infected = [tree.substitute(exprs[s], empty) for s in self.healthy], self.infected
        return Rule(
            Table(healthy, len(healthy)),
            Table.jacobian(healthy, self.healthy),
            Table([tree.substitute(exprs[s], empty) for s in infected], len(infected)),
            Table.jacobian([exprs[s] for s in infected], infected),
        )

    def _setting(self, jump: Mapping[str, Expr]) -> tuple[list[str], Formulas]:
        names = [name for name in jump if name in self.switches]
        for name in self.engine.initial.keys() & names:
            if not tree.names_in(jump[name]) <= self.model.parameters.keys():
                raise ModelError(
                    f"A repeating 'at' line sets {name.split()[0]} from a value that changes during a run, "
                    "so the model may have no period.",
                    code="bad-period",
                    hint="Set it to a formula of constant parameters, or use a repeating 'from' window.",
                )
        return names, Formulas([jump[name] for name in names])


def _driving(equations: PeriodicEquations, engine: Equations) -> list[str]:
    """The classes that a rate or a pulse uses. What only feeds a counter does not count."""
    own = engine.states[: len(engine.own)]
    uses = {state: tree.names_in(equations.rates[state]) for state in own}
    for jump in equations.jumps:
        for state in jump.keys() & uses.keys():
            value = jump[state]
            terms = list(value.terms if isinstance(value, tree.Sum) else [value])
            uses[state] |= tree.names_in(*(terms[1:] if terms[0] == tree.Name(state) else terms))
    kept = set(own)
    while (used := kept & set(equations.infected).union(*(uses[state] for state in kept))) != kept:
        kept = used
    return [state for state in own if state in kept]
