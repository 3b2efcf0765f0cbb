"""The steps of one analysis. Each is computed when first asked for, and records what it had to leave out."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from epilemma._algebra.field import OutOfReach
from epilemma._analysis import jobs
from epilemma._analysis.assumptions import (
    carrier_warnings,
    choices,
    drift_warning,
    r0_time,
    shedding_warnings,
    simplex_warnings,
)
from epilemma._analysis.centre_manifold import (
    CentreManifold,
    bifurcation_parameter,
    can_reach_threshold,
    critical_point,
    with_less_transmission,
)
from epilemma._analysis.disease_free import DiseaseFree, find_disease_free, lacks_hosts
from epilemma._analysis.formulas.jacobian import LARGEST_PRINTED
from epilemma._analysis.formulas.notation import agrees, confirm, dfe, in_parameters, symbols_in, value_of
from epilemma._analysis.formulas.r0 import WrittenR0
from epilemma._analysis.herd_immunity import herd_immunity
from epilemma._analysis.linearisation import linearise
from epilemma._analysis.pathways import numerical_pathways
from epilemma._analysis.results import (
    Equilibria,
    Equilibrium,
    Formula,
    HerdImmunity,
    Part,
    ReproductionNumber,
    SensitivityIndex,
    Threshold,
)
from epilemma._analysis.sensitivity import free_parameters, index_values
from epilemma._analysis.stated_region import StatedRegion, unused_region
from epilemma._analysis.strains.numbers import PERIODIC, strains_in_numbers
from epilemma._analysis.strains.records import Strain
from epilemma._budget import Budget, Unfinished
from epilemma._expr import tree
from epilemma._expr.compiled import to_float
from epilemma._expr.evaluate import evaluate
from epilemma._expr.tree import Expr, Name
from epilemma._frozen import FrozenMap
from epilemma._language.printing.lists import some_of
from epilemma._model.model import Model
from epilemma._model.record import Flow, require_no_period
from epilemma._model.structure.exponents import deciding_exponents
from epilemma._model.structure.inference import structure_of
from epilemma._model.structure.smoothness import is_switch
from epilemma._model.structure.system import System, system_of
from epilemma._numerics import equilibria
from epilemma._numerics.equilibria import Located
from epilemma._numerics.invasion import Invasion
from epilemma._numerics.next_generation import NoR0, Split, split_at
from epilemma._numerics.spectrum import Linearisation, Matrix

_STAND_IN_TRIES = 8
_MOST_OTHERS_WRITTEN = 4


def _unvalued_at_rest(system: System) -> list[str]:
    """The parameters with no value that are left in the equations once infection is absent."""
    empty = dict.fromkeys(system.infected, tree.ZERO)
    rates = (tree.substitute(rate, empty) for rate in system.rates.values())
    return sorted(system.missing & tree.names_in(*rates))


class Derivation:
    def __init__(self, model: Model, budget: Budget) -> None:
        require_no_period("An analysis of equilibria", model)
        self.budget = budget
        self.omitted: dict[str, str] = {}
        self.warnings: list[str] = []
        self.has_endemic_continuum = self._is_state_open = False
        self.system, self.disease_free = self._settle(model)
        if self.disease_free.warning:
            self.warnings.append(self.disease_free.warning)
        if self.system.missing and self._open_switches:
            self.warnings.append(
                f"The rates switch with {', '.join(self._open_switches)}, for which no value is given. The "
                "formulas hold on one side of that switch only."
            )
        if self._exponents and not isinstance(self._linear, str):
            self.warnings.append(
                f"The formula of R0 does not hold for every value of the exponent {self._exponents[0]}. "
                f"State its range, as in '{self._exponents[0]} = 1.5 in (1, 3)'."
            )
        if self.system.disease_free_totals and not self.system.missing:
            self.warnings += shedding_warnings(self.system.model, self.system.structure)
        self.warnings += simplex_warnings(self.system)
        self.warnings += carrier_warnings(self.system, self.disease_free)
        if self.r0_at_start is not None:
            self.warnings.append(drift_warning(self.r0_at_start))

    def _settle(self, model: Model) -> tuple[System, DiseaseFree]:
        """The system and its disease-free state.

        Stand-ins for missing values are chosen to give it the most classes.
        """
        tried = []
        for system, disease_free in self._candidates(model, range(_STAND_IN_TRIES)):
            tried.append((system, disease_free))
            if not (deciding := _unvalued_at_rest(system) if system.missing else []):
                break
        stable = [disease_free for _, disease_free in tried if disease_free.attracts]
        if deciding and (len({each.merit for each in stable}) > 1 or any(each.has_twin for each in stable)):
            self._is_state_open = True
            self.warnings.append(
                f"Which disease-free state is stable depends on {some_of(deciding)}, for which no value is "
                "given. The formulas are for one with the most classes, and may not hold at your values."
            )
        return max(tried, key=lambda pair: pair[1].merit)

    def _candidates(self, model: Model, seeds: range) -> Iterator[tuple[System, DiseaseFree]]:
        structure = structure_of(model)
        for seed in seeds:
            system = system_of(model, structure, seed=seed)
            yield system, find_disease_free(system, self.budget)

    @property
    def endemic_system(self) -> System:
        """The system whose endemic equilibria are the model's."""
        return self.system

    @property
    def infected(self) -> tuple[str, ...]:
        return self.system.structure.infected

    @property
    def flows(self) -> tuple[tuple[Flow, ...], tuple[Flow, ...]]:
        """All the flows, and those that are new infections."""
        return self.system.structure.flows, self.system.structure.infection_flows

    def choices(self) -> Iterator[str]:
        return choices(self.system, self.disease_free)

    def linearisation_at(self, located: Located) -> Linearisation | None:
        return linearise(self.system, located)

    @contextmanager
    def _attempt(self, subject: str) -> Iterator[None]:
        try:
            yield
        except Unfinished as error:
            self.omitted[subject] = error.reason
        except OutOfReach as error:
            self.omitted[subject] = str(error)
        except ZeroDivisionError:
            self.omitted[subject] = "it is undefined for this model"

    @cached_property
    def region(self) -> StatedRegion:
        if not (self.system.model.region or self.system.guessed_region):
            return StatedRegion()
        try:
            return self.budget.run(jobs.stated_region, self.system, share=0.2)
        except Unfinished as error:
            return unused_region(self.system, f"was not shown to be invariant: {error.reason}")

    def _is_known(self, formula: Expr | None) -> bool:
        """Whether a quantity has a value: all values are given, or its formula needs none that is not."""
        if not self.system.missing or formula is None:
            return not self.system.missing
        used = symbols_in(in_parameters(formula, self.system))
        return not (self._open_switches or self._is_state_open) and all(
            isinstance(symbol, Name) and symbol.name not in self.system.missing for symbol in used
        )

    @property
    def _open_switches(self) -> list[str]:
        """The parameters with no value that decide which side of a kink the formulas are for."""
        switches = (node for node in tree.nodes(*self.system.rates.values()) if is_switch(node))
        return sorted(self.system.missing & tree.names_in(*switches))

    @cached_property
    def _exponents(self) -> list[str]:
        system, chosen = self.system, self.disease_free.chosen
        point = {**system.values, **chosen.state} if chosen else None
        return list(deciding_exponents(system.model, system.rates, system.infected, point)) if point else []

    def _value(self, formula: Expr) -> float:
        state = self.disease_free.chosen.state if self.disease_free.chosen else {}
        return value_of(formula, self.system, {dfe(name): to_float(value) for name, value in state.items()})

    @cached_property
    def disease_free_formulas(self) -> dict[str, Formula] | None:
        with self._attempt("The formula of the disease-free equilibrium"):
            if self.disease_free.chosen:
                return self.budget.run(
                    jobs.disease_free_formulas, self.system, self.disease_free.chosen.state, share=0.2
                )
        return None

    @cached_property
    def _linear(self) -> tuple[Split, Invasion] | str:
        """F and V, or the reason that there is no R0."""
        if self.disease_free.chosen is None:
            return self.disease_free.reason or ""
        if self.system.missing and lacks_hosts(self.system, self.disease_free.chosen):
            return (
                f"the hosts die out at each value that was tried for {some_of(sorted(self.system.missing))}"
            )
        if unset := [name for name in self._exponents if name in self.system.missing]:
            return f"its form depends on the exponent {unset[0]}, which has no value"
        try:
            state = self.disease_free.chosen.state
            invasion = Invasion(self.system, state, self._split(state)).checked()
        except NoR0 as error:
            return str(error)
        return invasion.split, invasion

    def _split(self, state: Mapping[str, Fraction]) -> Split:
        return split_at(self.system, state)

    @cached_property
    def _radius(self) -> float | None:
        """R0 at the values, stand-ins included."""
        return None if isinstance(self._linear, str) else self._linear[1].radius

    @cached_property
    def r0_at_start(self) -> float | None:
        """The radius of F V⁻¹ at the start, if a population without renewal drifts away from it."""
        system = self.system
        if system.missing or self._radius is None or (self._radius and not system.is_continuum):
            return None
        try:
            start = {
                s: Fraction(evaluate(system.disease_free_start[s], system.values)) for s in system.states
            }
            if self.disease_free.chosen and start == self.disease_free.chosen.state:
                return None
            radius = Invasion(system, start).radius
        except (NoR0, ArithmeticError, ValueError, KeyError):
            return None
        return None if not radius or agrees(radius, self._radius) else radius

    @cached_property
    def r0_in_numbers(self) -> ReproductionNumber:
        """R0 without the formulas, which take most of the time."""
        system = self.system
        new: dict[str, Expr] = {}
        for infection in system.structure.infections:
            new[infection.target] = tree.add(new.get(infection.target, tree.ZERO), infection.rate)
        totals = {
            name: None if name in system.missing else float(system.values[name])
            for name in system.total_symbols
        }
        result = ReproductionNumber(
            value=None,
            infected=system.infected,
            new_infections=FrozenMap(new),
            totals=FrozenMap(totals),
            time=r0_time(system.model),
        )
        if isinstance(self._linear, str):
            return replace(result, reason=self._linear)
        (split, invasion), radius = self._linear, self._radius or 0.0
        if not system.missing:
            F, V = (_as_matrix(matrix(invasion.point)) for matrix in (invasion.F, invasion.V))
            pathways = numerical_pathways(invasion, split, radius)
            result = replace(result, value=radius, F_values=F, V_values=V, pathways=pathways)
        return result

    @cached_property
    def r0(self) -> ReproductionNumber:
        result = self.r0_in_numbers
        if isinstance(self._linear, str):
            return result
        system, split, radius = self.system, self._linear[0], self._radius or 0.0
        assert self.disease_free.chosen
        with self._attempt("The formula of R0"):
            arguments = system, split, self.disease_free.chosen.state, self.disease_free_formulas
            for item in self.budget.stream(jobs.write_r0, *arguments, share=0.4):
                if isinstance(item, WrittenR0):
                    result = self._with_formula(result, item, radius)
                else:
                    result = replace(result, F_written=item[0], V_written=item[1])
        return result

    @property
    def _r0_formula(self) -> Expr | None:
        return self.r0.written.full if self.r0.written else None

    def _with_formula(
        self, result: ReproductionNumber, written: WrittenR0, radius: float
    ) -> ReproductionNumber:
        confirm(self._value(written.formula.full), radius)

        def valued(part: Part) -> Part:
            full = part.written.full if part.written else None
            return replace(part, value=self._value(full) if full and self._is_known(full) else None)

        parts = tuple(map(valued, written.parts))
        return replace(
            result,
            value=self._value(written.formula.full) if self._is_known(written.formula.full) else None,
            written=written.formula,
            shape=written.shape,
            root=written.root,
            pathways=parts if written.shape == "sum" else (),
            loops=parts if written.shape in ("root", "quadratic") else (),
            strains=parts if written.shape == "maximum" else (),
        )

    @cached_property
    def endemic(self) -> tuple[list[Located], bool]:
        """The endemic equilibria by rising total infection, and whether they are certainly all."""
        system = self.endemic_system
        if system.missing:
            return [], False
        found: list[Located | None] | None = None
        subject = "A guarantee that no endemic equilibrium is missing"
        with self._attempt(subject):
            found = self._isolate_endemic()
        if found is None or None in found:
            near = [self.disease_free.chosen.state] if self.disease_free.chosen else []
            if found is None:
                found = equilibria.search(
                    system, disease_free=False, near=near, seconds=self.budget.remaining / 2
                )
            if None in found:
                self.has_endemic_continuum = True
                self.omitted[subject] = (
                    "some endemic equilibria may form a continuum, and those are not listed"
                )
        isolated = sorted(filter(None, found), key=lambda at: sum(at.state[name] for name in system.infected))
        return isolated, subject not in self.omitted

    def _isolate_endemic(self) -> list[Located | None]:
        return self.budget.run(jobs.isolate_all, self.system, False, share=0.4)

    def _equilibrium(self, located: Located, formulas: dict[str, Formula] | None = None) -> Equilibrium:
        system = self.system
        written = FrozenMap(formulas) if formulas else None
        if system.missing:
            return Equilibrium(state=None, formulas=written)
        state = dict(located.state)
        for name in system.counters:
            # A counter that stands still keeps its starting value; one that grows has none.
            start, rate = (
                system.prepare(e) for e in (system.disease_free_start[name], system.model.equations[name])
            )
            rate = tree.substitute(rate, {s: tree.number(Fraction(x)) for s, x in state.items()})
            if tree.names_in(rate).isdisjoint(system.counters) and value_of(rate, system) == 0:
                state[name] = evaluate(start, system.values)
        floats = {name: to_float(state[name]) for name in system.model.states if name in state}
        return Equilibrium(
            state=FrozenMap(floats), formulas=written, linearisation=self.linearisation_at(located)
        )

    def _other_disease_free(self) -> Iterator[Equilibrium]:
        for position, located in enumerate(self.disease_free.others):
            formulas = None
            with self._attempt("The formulas of the other disease-free equilibria"):
                if position < _MOST_OTHERS_WRITTEN:
                    formulas = self.budget.run(
                        jobs.disease_free_formulas, self.system, located.state, share=0.05
                    )
            yield self._equilibrium(located, formulas)

    @cached_property
    def equilibria_in_numbers(self) -> Equilibria:
        """The equilibria without any formula."""
        chosen, (located, complete) = self.disease_free.chosen, self.endemic
        return Equilibria(
            disease_free=self._equilibrium(chosen) if chosen else None,
            other_disease_free=tuple(map(self._equilibrium, self.disease_free.others)),
            continuum=self.system.is_continuum,
            endemic=tuple(map(self._equilibrium, located)),
            endemic_complete=complete,
        )

    @cached_property
    def equilibria(self) -> Equilibria:
        system, chosen = self.system, self.disease_free.chosen
        r0 = self._r0_formula
        located, complete = self.endemic
        result = Equilibria(
            disease_free=self._equilibrium(chosen, self.disease_free_formulas) if chosen else None,
            other_disease_free=tuple(self._other_disease_free()),
            continuum=system.is_continuum,
            endemic=tuple(map(self._equilibrium, located)),
            endemic_complete=complete,
            jacobian_states=system.states,
        )
        if len(system.states) > LARGEST_PRINTED:
            self.omitted["The Jacobian and the endemic equation as formulas"] = (
                f"the model has more than {LARGEST_PRINTED} classes"
            )
            return result
        result = self._with_jacobian(result)
        with self._attempt("The endemic equilibria as formulas"):
            states = [{name: to_float(value) for name, value in at.state.items()} for at in located]
            for equation in self.budget.stream(
                jobs.endemic_equation, self.endemic_system, r0, states, share=0.15
            ):
                result = replace(result, endemic_equation=equation)
        return result

    def _with_jacobian(self, result: Equilibria) -> Equilibria:
        system, chosen = self.system, self.disease_free.chosen
        with self._attempt("The Jacobian as formulas"):
            result = replace(result, jacobian=self.budget.run(jobs.jacobian_formulas, system, share=0.1))
        with self._attempt("The characteristic polynomial as formulas"):
            linearisation = linearise(system, chosen) if chosen else None
            if chosen and linearisation and self.disease_free_formulas:
                arguments = (
                    system,
                    chosen.state,
                    self.disease_free_formulas,
                    linearisation.characteristic_polynomial,
                )
                result = replace(
                    result,
                    disease_free_factors=self.budget.run(jobs.disease_free_factors, *arguments, share=0.1),
                )
        return result

    @cached_property
    def strains_in_numbers(self) -> tuple[Strain, ...]:
        """Empty where values are missing. Raises OutOfReach for a periodic model."""
        if not self.system.strains:
            return ()
        if self.system.model.period is not None:
            raise OutOfReach(PERIODIC)
        if self.system.missing:
            return ()
        located, complete = self.endemic
        return strains_in_numbers(self.system, self.disease_free.chosen, located if complete else None)

    @cached_property
    def strains(self) -> tuple[Strain, ...]:
        system, chosen = self.system, self.disease_free.chosen
        subject, numbers = "The strains and their invasion numbers", list[Strain]()
        with self._attempt(subject):
            numbers += self.strains_in_numbers
        if not system.strains or subject in self.omitted:
            return ()
        found = {each.name: each for each in numbers}
        with self._attempt("The remaining formulas for the strains"):
            known, state = self.disease_free_formulas, chosen.state if chosen else None
            for strain in (
                self.budget.stream(jobs.strains_without_values, system, chosen, known, share=0.1)
                if system.missing
                else self.budget.stream(jobs.strain_formulas, system, numbers, state, known, share=0.1)
            ):
                found[strain.name] = strain
        return tuple(found.values())

    @cached_property
    def sensitivity(self) -> FrozenMap[str, SensitivityIndex] | None:
        if isinstance(self._linear, str) or not self._radius:
            return None
        names = free_parameters(self.system)
        values: dict[str, float] = {}
        formulas: dict[str, Formula] = {}
        with self._attempt("The sensitivity indices"):
            values = index_values(self._linear[1], names)
        with self._attempt("The sensitivity indices as formulas"):
            if values and (formula := self._smooth_r0()):
                arguments = self.system, formula, self.r0.pathways
                for name, index in self.budget.stream(jobs.index_formulas, *arguments, share=0.1):
                    if agrees(self._value(index.full), values[name], 1):
                        formulas[name] = index
        indices = {
            name: SensitivityIndex(
                value=values.get(name)
                if self._is_known(formulas[name].full if name in formulas else None)
                else None,
                written=formulas.get(name),
            )
            for name in names
        }
        zero = SensitivityIndex(value=0.0)
        idle = {name: zero for name, value in self.system.fixed.items() if value == tree.ZERO}
        return FrozenMap(
            (name, (indices | idle)[name]) for name in self.system.model.parameters if name in indices | idle
        )

    def _smooth_r0(self) -> Expr | None:
        """The formula of R0 near the current values: of several strains, that of the largest."""
        if self.r0.shape != "maximum":
            return self._r0_formula
        if self.system.missing:
            raise OutOfReach("they depend on which strain is the largest")
        largest = max(self.r0.strains, key=lambda strain: strain.value or 0).written
        return largest.full if largest else None

    @cached_property
    def thresholds(self) -> FrozenMap[str, Threshold] | None:
        if isinstance(self._linear, str) or not self._radius or not self.disease_free.chosen:
            return None
        found: dict[str, Threshold] = {}
        state, split, r0 = self.disease_free.chosen.state, self._linear[0], self._r0_formula
        with self._attempt("The remaining parameter thresholds"):
            arguments = self.system, state, split, r0, self.disease_free_formulas
            for name, threshold in self.budget.stream(jobs.find_thresholds, *arguments, share=0.15):
                found[name] = threshold
        return FrozenMap((name, found[name]) for name in self.system.model.parameters if name in found)

    @cached_property
    def centre_manifold(self) -> CentreManifold | None:
        """The direction of the bifurcation at R0 = 1. Where it is None, `omitted` says why."""
        subject = "The direction of the bifurcation at R0 = 1"
        with self._attempt(subject):
            split, disease_free = self._bifurcating_state()
            # With these, a parameter that multiplies all transmission once has the index 1.
            indices = {p: (i.value or 0) * self.r0.root for p, i in (self.sensitivity or {}).items()}
            system, is_stand_in = self.system, bool(self.system.missing)
            thresholds = (
                self._thresholds_at(system, split, disease_free)
                if is_stand_in
                else dict(self.thresholds or {})
            )
            if not can_reach_threshold(system, split, thresholds):
                system, is_stand_in = with_less_transmission(system, disease_free.state, split), True
                thresholds = self._thresholds_at(system, split, disease_free)
            name, value = bifurcation_parameter(system, split, thresholds, indices)
            system = replace(system, values=FrozenMap({**system.values, name: Fraction(value)}))
            at = critical_point(system, disease_free.state, split, name)
            result = at.numbers
            with self._attempt("The bifurcation coefficients a and b as formulas"):
                if len(system.states) > LARGEST_PRINTED:
                    raise OutOfReach(f"the model has more than {LARGEST_PRINTED} classes")
                arguments = system, disease_free.state, self.disease_free_formulas, at
                for written in self.budget.stream(jobs.centre_formulas, *arguments, share=0.1):
                    result = written
            if not is_stand_in:
                return result
            return result.without_values() if result.a.written else None
        return None

    def _bifurcating_state(self) -> tuple[Split, Located]:
        """Raises OutOfReach unless the disease-free state is one that the centre-manifold theorem covers."""
        disease_free = self.disease_free.chosen
        if isinstance(self._linear, str) or disease_free is None:
            raise OutOfReach("there is no R0")
        if self.system.is_continuum:
            raise OutOfReach("the disease-free states form a continuum, so zero is not a simple eigenvalue")
        without_infection = linearise(self.system, disease_free, disease_free=True)
        if without_infection is None or not without_infection.stable:
            raise OutOfReach("the disease-free state is not linearly stable without infection")
        return self._linear[0], disease_free

    def _thresholds_at(self, system: System, split: Split, disease_free: Located) -> dict[str, Threshold]:
        """Where the values are missing or have no threshold, formulas are checked at one of stand-ins."""
        valued = replace(system, missing=frozenset())
        arguments = valued, disease_free.state, split, self._r0_formula, self.disease_free_formulas
        return dict(self.budget.stream(jobs.find_thresholds, *arguments, share=0.1))

    @cached_property
    def herd_immunity(self) -> tuple[HerdImmunity, ...] | None:
        if not self._radius or not self.disease_free.chosen:
            return None
        return () if self.system.missing else herd_immunity(self.system, self.disease_free.chosen.state)


def _as_matrix(array: np.ndarray) -> Matrix:
    return tuple(
        tuple(entry + 0.0 if math.isfinite(entry) else 0.0 for entry in row) for row in array.tolist()
    )
