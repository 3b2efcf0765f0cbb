"""A model's rates, new infections and initial state as numerical functions."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from epilemma._errors import ModelError
from epilemma._expr import tree
from epilemma._expr.compiled import Compiled, to_float
from epilemma._expr.tape import Tape
from epilemma._expr.tree import Expr, Name
from epilemma._language.names import AT_START
from epilemma._language.printing.lists import some_of
from epilemma._model.initial import initial_formulas, unlinked_initial
from epilemma._model.model import Model
from epilemma._model.record import require_dynamics, used_initial
from epilemma._model.structure.counters import driving_classes
from epilemma._model.structure.inference import structure_of
from epilemma._model.structure.outline import Outline
from epilemma._model.structure.returned_start import possible_pathogens


class LargeVectorField:
    """Functions of a state and of the values of the parameters, each an array in the order of the file."""

    def __init__(self, model: Model) -> None:
        require_dynamics("The analysis of a large model", model, ("ordinary",))
        self.model, self.structure = model, structure_of(model)
        self.states, self.parameters = model.states, tuple(model.parameters)
        self.size = len(self.states)
        self.place = {state: position for position, state in enumerate(self.states)}
        self._columns = {name: position for position, name in enumerate(self.parameters)}
        self.infected = np.isin(self.states, self.structure.infected)
        self.new: dict[str, Expr] = dict.fromkeys(self.states, tree.ZERO)
        self.susceptible: list[tuple[int | None, int]] = []
        for infection in self.structure.infections:
            self.new[infection.target] = tree.add(self.new[infection.target], infection.rate)
            source = (
                self.place.get(infection.susceptible.name)
                if isinstance(infection.susceptible, Name)
                else None
            )
            self.susceptible.append((source, self.place[infection.target]))
        starts = unlinked_initial(model)
        self._tape = Tape(
            [*model.equations.values(), *self.new.values(), *starts],
            [*self.states, *self.parameters],
            model.definitions,
        )
        self.has_corners = self._tape.has_corners
        uses = self._tape.uses()
        self.driving = np.isin(self.states, list(driving_classes(model, self.structure.infected)))
        self._needed = np.asarray(uses[:, self.size :].sum(axis=0)).ravel() > 0
        given = (parameter.value for parameter in model.parameters.values())
        self._values = np.array([np.nan if value is None else to_float(value) for value in given])

    def values(self, changes: Mapping[str, float]) -> tuple[np.ndarray, np.ndarray]:
        """The parameters and the initial state, with some changed. A key is a parameter or "S(0)"."""
        values, starts = self._values.copy(), {}
        for name, value in changes.items():
            if name.endswith(AT_START):
                starts[self.model.resolve(name.removesuffix(AT_START))] = value
            elif (declared := name if name in self._columns else self.model.resolve(name)) in self._columns:
                values[self._columns[declared]] = value
            else:
                raise ModelError(f"{declared} is not a parameter, so it cannot be given a value.")
        if missing := [self.parameters[i] for i in np.flatnonzero(np.isnan(values) & self._needed)]:
            raise ModelError(
                f"No value is given for {some_of(missing)}.",
                code="no-value",
                hint="A model this large is analysed numerically, so every parameter needs a value.",
            )
        start = self._tape(np.concatenate([np.zeros(self.size), values]))[2 * self.size :]
        given = {state + AT_START: value for state, value in starts.items()}
        if given and given.keys() & used_initial(self.model).keys():
            formulas = initial_formulas(self.model, given)
            following = Compiled(list(formulas.values()), [*self.parameters, *given])
            start[[self.place[state] for state in formulas]] = following([*values, *given.values()])
        start[[self.place[state] for state in starts]] = list(starts.values())
        if wrong := [self.states[i] for i in np.flatnonzero(~(np.isfinite(start) & (start >= 0)))]:
            raise ModelError(f"{wrong[0]}(0) is negative or undefined at these values.", code="domain")
        return values, start

    def rates(self, state: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self._tape(np.concatenate([state, values]))[: self.size]

    def slopes(self, state: np.ndarray, values: np.ndarray, other_side: bool = False) -> tuple[Any, Any, Any]:
        """Of the rates, the new infections and the initial state, by the states and then the parameters."""
        slopes, size = self._tape.slopes(np.concatenate([state, values]), other_side=other_side), self.size
        return slopes[:size], slopes[size : 2 * size], slopes[2 * size :]

    def jacobian(self, state: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self._tape.slopes(np.concatenate([state, values]))[: self.size, : self.size].toarray()

    @cached_property
    def in_other_contacts(self) -> set[str]:
        """The classes that drive a contact into the infected, or gain by one, that is no new infection."""
        outline, inside, found = Outline(self.model), frozenset(self.structure.infected), set[str]()
        counted = set(self.structure.infection_flows)
        for flow in self.structure.flows:
            if flow.target and flow.source not in inside and flow not in counted:
                drivers = outline.drivers(flow.rate) - {flow.source}
                if not outline.is_linear(flow.rate) and (flow.target in inside or drivers & inside):
                    found |= drivers if flow.target in inside else {flow.target}
        return found

    def returns(self, start: np.ndarray) -> np.ndarray:
        """Where each class goes when the infected are put back: the nearest class that they come from."""
        home = np.where(self.infected, -1, np.arange(self.size))
        moves = [
            (self.place[flow.source], self.place[flow.target])
            for flow in self.structure.flows
            if flow.source and flow.target and self.infected[self.place[flow.target]]
        ]
        origins = {source for source, _ in self.susceptible}
        moves = [(source, target) for source, target in moves if self.infected[source] or source in origins]
        moves += [(source, target) for source, target in self.susceptible if source is not None]
        while ready := [(home[a], b) for a, b in moves if home[a] >= 0 and home[b] < 0]:
            for origin, target in sorted(ready, key=lambda move: start[move[0]]):
                home[target] = origin
        home[
            np.isin(self.states, possible_pathogens(self.model, self.structure, self.model.values).guessed)
        ] = -1
        return home
