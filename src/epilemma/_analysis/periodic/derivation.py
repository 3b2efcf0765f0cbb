"""The steps of the analysis of a model with a period."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from epilemma._algebra.field import OutOfReach
from epilemma._analysis import jobs
from epilemma._analysis.assumptions import drift_warnings, model_time_warning
from epilemma._analysis.formulas.notation import confirm
from epilemma._analysis.periodic.batch import PeriodicBatch
from epilemma._analysis.periodic.results import DiseaseFreeOrbit, PeriodicR0
from epilemma._analysis.periodic.sensitivity import Dependence
from epilemma._analysis.results import Equilibria, SensitivityIndex, Threshold
from epilemma._budget import Budget, Unfinished
from epilemma._checker.verdict import FOR_EVERY_MODEL, STATEMENTS, Verdict
from epilemma._errors import ModelError
from epilemma._expr import tree
from epilemma._expr.evaluate import evaluate
from epilemma._frozen import FrozenMap
from epilemma._language.printing.lists import some_of
from epilemma._model import export
from epilemma._model.families import families
from epilemma._model.model import Model
from epilemma._model.size import TOO_LARGE, is_large
from epilemma._model.values.variants import bare
from epilemma._numerics.next_generation import reproduction_numbers

_NO_EQUILIBRIA = "a model with a period has orbits in their place, and only the disease-free one is sought"
_NOT_CARRIED_OVER = "the proofs are for constant rates, and do not carry over to a model with a period"
_OUT_OF_TIME = "the time limit was reached"
_MOST_POINTS = 2000


class PeriodicDerivation:
    """Raises ModelError where the model does not have its period."""

    def __init__(self, model: Model, budget: Budget) -> None:
        self.model, self.budget = model, budget
        self._batch = PeriodicBatch(bare(model))
        self.structure = self._batch.structure
        self._numbers, self._course = self._batch.in_full()
        self._reason = self._numbers.failures.get(0)
        if self._reason and self._numbers.aperiodic:
            raise ModelError(
                f"{self._reason[0].upper()}{self._reason[1:]}.",
                code="bad-period",
                span=model.period.span if model.period else None,
                hint="Give a period that all rates and repeating lines share, and write pi in full, as in "
                "cos(2pi t/365). A trend belongs in a 'from' line, which R0 leaves out.",
            )
        self.omitted = {
            "Endemic equilibria, herd immunity and the direction of the bifurcation": _NO_EQUILIBRIA
        }
        if model.declared_strains:
            self.omitted["Invasion numbers"] = "they are found at equilibria, and not along orbits"

    @cached_property
    def r0_in_numbers(self) -> PeriodicR0:
        new: dict[str, tree.Expr] = {}
        for infection in self.structure.infections:
            new[infection.target] = tree.add(new.get(infection.target, tree.ZERO), infection.rate)
        return PeriodicR0(
            value=export.number(self._numbers.r0[0]),
            reason=self._reason,
            infected=self.structure.infected,
            new_infections=FrozenMap(new),
            period=float(self._numbers.period[0]),
            of_averages=export.number(self._numbers.of_averages[0]),
        )

    @cached_property
    def r0(self) -> PeriodicR0:
        result, subject = self.r0_in_numbers, "The formula of R0"
        if result.value is None:
            return result
        try:
            if len(result.infected) > 1:
                raise OutOfReach("with several infected classes, the periodic R0 has none in general")
            if is_large(self.model):
                raise OutOfReach(TOO_LARGE)
            written = self.budget.run(jobs.periodic_r0_formula, self._batch, share=0.2)
            confirm(float(evaluate(written.full, self.model.values)), result.value)
            return replace(result, written=written)
        except Unfinished as error:
            self.omitted[subject] = error.reason
        except OutOfReach as error:
            self.omitted[subject] = str(error)
        except (ArithmeticError, ValueError):
            self.omitted[subject] = "it is undefined at these values"
        return result

    @cached_property
    def orbit(self) -> DiseaseFreeOrbit | None:
        if (course := self._course) is None:
            return None
        split, healthy = course.split, self._batch.equations.healthy
        times = split.grid.times.ravel() - split.grid.edges[0, 0]
        shown = slice(None, None, -(-len(times) // _MOST_POINTS))
        states = course.states.reshape(len(times), len(healthy))[shown]
        F, V = (each.reshape(len(times), *each.shape[-2:])[shown] for each in (split.F, split.V))
        return DiseaseFreeOrbit(
            state=FrozenMap(zip(self._batch.states, self._numbers.start[0].tolist(), strict=True)),
            floquet_exponent=float(self._numbers.exponent[0]),
            times=tuple(times[shown].tolist()),
            course=FrozenMap(zip(healthy, map(tuple, states.T.tolist()), strict=True)),
            frozen_r0=tuple(reproduction_numbers(F, np.array(V)).tolist()),
        )

    @cached_property
    def equilibria(self) -> Equilibria:
        return Equilibria(disease_free=self.orbit)

    @cached_property
    def _dependence(self) -> Dependence | None:
        if self.r0_in_numbers.value and is_large(self.model):
            self.omitted["The sensitivity indices and parameter thresholds"] = (
                "the model is large; 'sensitivity' and 'compare --critical' give those of chosen parameters"
            )
            return None
        return Dependence(bare(self.model)) if self.r0_in_numbers.value else None

    @cached_property
    def sensitivity(self) -> FrozenMap[str, SensitivityIndex] | None:
        if self._dependence is None:
            return None
        found = FrozenMap(self._dependence.indices(self.budget))
        if len(found) < len(self.model.values):
            self.omitted["The remaining sensitivity indices"] = _OUT_OF_TIME
        if lacking := [name for name, index in found.items() if index.value is None]:
            self.omitted[f"The sensitivity to {some_of(lacking)}"] = (
                "a small change there breaks the period, or R0 has no slope"
            )
        return found

    @cached_property
    def thresholds(self) -> FrozenMap[str, Threshold] | None:
        if self._dependence is None:
            return None
        found = FrozenMap(self._dependence.thresholds(self.budget))
        if len(found) < len(self.model.values):
            self.omitted["The remaining parameter thresholds"] = _OUT_OF_TIME
        return found

    @property
    def verdicts(self) -> tuple[Verdict, ...]:
        """The threshold is tested at the values. No theorem on constant rates is carried over."""
        found = [
            Verdict(
                name=name,
                scope="all",
                status="unknown",
                statement=STATEMENTS[name],
                reason="not_applicable",
                detail=_NOT_CARRIED_OVER,
            )
            for name in FOR_EVERY_MODEL
        ]
        orbit, r0 = self.orbit, self.r0_in_numbers.value
        if orbit and r0 is not None and orbit.stable is not None:
            local = Verdict(
                name="dfe_local",
                scope="values",
                status="numerical",
                statement=STATEMENTS["dfe_local"],
                supports=orbit.stable == (r0 < 1),
                detail=f"the disease-free orbit attracts without infection, R0 = {r0:.6g}, and the "
                f"logarithm of the Floquet multiplier is {orbit.floquet_exponent:.6g}",
            )
            found.append(local)
        return tuple(found)

    @property
    def warnings(self) -> tuple[str, ...]:
        model, r0 = self.model, self.r0_in_numbers
        found = [*model.warnings, *self.structure.warnings, model_time_warning(model)]
        if self.orbit and self.orbit.state:
            found += drift_warnings(model, self.structure, self.orbit.state)
        if (
            r0.value is not None
            and r0.of_averages is not None
            and (r0.value - 1) * (r0.of_averages - 1) < -1e-14
        ):
            found.append(
                f"The periodic R0 is {r0.value:.6g} and the R0 of the averages is {r0.of_averages:.6g}, on "
                f"different sides of 1. A few cases {'grow' if r0.value > 1 else 'die out'}, although the "
                "averages say otherwise."
            )
        found += ["The 'region' line is not used, because the model has a period."] * bool(model.region)
        return tuple(dict.fromkeys(filter(None, found)))

    def choices(self) -> Iterator[str]:
        """The choices made on the user's behalf, as sentences."""
        model, r0 = self.model, self.r0_in_numbers
        if model.declared_infected is None:
            inferred = some_of(list(families(r0.infected)))
            yield f"The infected classes were inferred from the equations: {inferred}."
        if r0.new_infections:
            origin = "as declared" if model.declared_new else "the flows by contact"
            yield (
                f"New infections are {origin} into {some_of(list(families(r0.new_infections)))}. Every other "
                "term or pulse is a transfer; another valid split would change R0 but not its threshold."
            )
        yield (
            "R0 refers to the disease-free orbit that attracts without infection: of several, the largest "
            "that was found. Any total that is conserved there is that of the initial state, with the "
            "infected returned."
        )
        if counters := [name for name in model.states if name not in self._batch.states]:
            yield f"No equation depends on {some_of(counters)}: the orbit is that of the other classes."
