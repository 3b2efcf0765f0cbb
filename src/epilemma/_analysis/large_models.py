"""The steps of the analysis of a large model, as the same records that the algebra gives."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from epilemma._algebra.field import OutOfReach
from epilemma._analysis.assumptions import r0_time
from epilemma._analysis.results import Equilibria, Equilibrium, ReproductionNumber, SensitivityIndex
from epilemma._expr import tree
from epilemma._frozen import FrozenMap
from epilemma._language.printing.lists import some_of
from epilemma._model.families import families, family_totals
from epilemma._model.model import Model
from epilemma._model.size import TOO_LARGE
from epilemma._numerics.large.conserved_totals import Size, named_sizes
from epilemma._numerics.large.next_generation import LargeNextGeneration
from epilemma._numerics.large.steady_state import SteadyState, Unsettled
from epilemma._numerics.next_generation import NoR0
from epilemma._numerics.spectral_radius import tidied

_SAME_SLOPE = 1e-10


class NumericalDerivation:
    def __init__(self, model: Model) -> None:
        self.model, self.setting = model, SteadyState(model).at()
        self.structure = self.setting.equations.structure
        self.omitted = {"Formulas, proofs, thresholds and the direction of the bifurcation": TOO_LARGE}

    @cached_property
    def _generations(self) -> LargeNextGeneration | str:
        try:
            return self.setting.generations
        except NoR0 as error:
            return str(error)

    @cached_property
    def r0(self) -> ReproductionNumber:
        new = FrozenMap(
            (name, rate) for name, rate in self.setting.equations.new.items() if rate != tree.ZERO
        )
        result = ReproductionNumber(
            value=None, infected=self.structure.infected, new_infections=new, time=r0_time(self.model)
        )
        if isinstance(found := self._generations, str):
            return replace(result, reason=found)
        return replace(
            result,
            value=found.radius,
            infected=found.names,
            F_values=tuple(map(tuple, found.F.tolist())),
            V_values=tuple(map(tuple, found.V.tolist())),
            who_infects_whom=found.spread.who_infects_whom(),
        )

    @property
    def r0_in_numbers(self) -> ReproductionNumber:
        return self.r0

    def _equilibrium(self, state: np.ndarray) -> Equilibrium:
        setting = self.setting
        return Equilibrium(state=FrozenMap(setting.named(state)), linearisation=setting.linearisation(state))

    @cached_property
    def equilibria(self) -> Equilibria:
        setting, subject = self.setting, "A guarantee that no endemic equilibrium is missing"
        try:
            disease_free = self._equilibrium(setting.disease_free)
        except NoR0:
            disease_free = None
        self.omitted[subject] = "the search follows one branch, down from a high force of infection"
        try:
            endemic = setting.endemic()
        except Unsettled:
            endemic, self.omitted[subject] = None, "the search for one did not converge"
        return Equilibria(
            disease_free=disease_free,
            continuum=setting.is_continuum,
            endemic=() if endemic is None else (self._equilibrium(endemic),),
            jacobian_states=tuple(setting.named(setting.start)),
        )

    @cached_property
    def _sizes(self) -> list[Size]:
        return named_sizes(self.setting.surface)

    @cached_property
    def indices(self) -> dict[str, float | None] | None:
        """Of each scalar, each element of an array, and each array: for scaling all its elements at once."""
        if isinstance(found := self._generations, str) or not found.radius:
            return None
        names = self.setting.equations.parameters
        try:
            first = self._indices(found, other_side=False)
            second = self._indices(found, other_side=True) if self.setting.equations.has_corners else first
        except OutOfReach as error:
            self.omitted["The sensitivity indices"] = str(error)
            return dict.fromkeys((*names, *families(names)))
        reasons = {
            "a total is conserved at these values, and would not be if one of them changed alone": [
                stem for stem in families(names) if math.isnan(first[stem])
            ],
            "min, max or abs has a corner at these values": [
                stem for stem in families(names) if abs(first[stem] - second[stem]) > _SAME_SLOPE
            ],
        }
        self.omitted |= {
            f"The sensitivity to {some_of(stems)}": why for why, stems in reasons.items() if stems
        }
        return {
            name: index if abs(index - second[name]) <= _SAME_SLOPE else None
            for name, index in first.items()
            if not math.isnan(index)
        }

    def _indices(self, found: LargeNextGeneration, other_side: bool) -> dict[str, float]:
        setting = self.setting
        indices = found.indices(setting.disease_free_surface, setting.returned, self._sizes, other_side)
        each = dict(zip(setting.equations.parameters, indices.tolist(), strict=True))
        whole = family_totals(each)
        return each | dict(zip(whole, tidied(np.array(list(whole.values()))).tolist(), strict=True))

    @cached_property
    def sensitivity(self) -> FrozenMap[str, SensitivityIndex] | None:
        if (found := self.indices) is None:
            return None
        stems = families(self.model.parameters)
        return FrozenMap((stem, SensitivityIndex(value=found[stem])) for stem in stems if stem in found)

    def choices(self) -> Iterator[str]:
        """The choices made on the user's behalf, as sentences."""
        model, setting, structure = self.model, self.setting, self.structure
        if model.declared_infected is None:
            inferred = some_of(list(families(structure.infected)))
            yield f"The infected classes were inferred from the equations: {inferred}."
        if self.r0.new_infections:
            origin = "as declared" if model.declared_new else "the flows by contact"
            entered = some_of(list(families(self.r0.new_infections)))
            yield (
                f"New infections are {origin} into {entered}. Every other term is a transfer; another "
                "valid split would change R0 but not its threshold."
            )
        if carriers := [name for name in self.r0.infected if name not in structure.infected]:
            yield (
                f"R0 also counts as infected {some_of(carriers)}, which only infection fills and which "
                "feed it in turn."
            )
        surface = setting.surface
        if len(surface.laws):
            members = some_of([model.states[i] for i in surface.classes[surface.laws[0] != 0]])
            count = len(surface.laws)
            totals = (
                "A total is conserved, that" if count == 1 else f"{count} totals are conserved, the first"
            )
            yield (
                f"{totals} of {members}. Equilibria and stability are taken on the surface that the "
                "initial state fixes."
            )
        if sizes := list(families(setting.equations.parameters[size.parameter] for size in self._sizes)):
            yield f"A conserved total is taken to move with the parameter that equals it: {some_of(sizes)}."
        if setting.is_continuum:
            yield (
                "The disease-free states form a continuum. R0 refers to the one that the initial state "
                "settles to, with the infected returned to the class that they are infected from."
            )
        else:
            yield "R0 refers to the first stable disease-free state that was found. No other was sought."
        analysed = setting.named(setting.start)
        if counters := [name for name in model.states if name not in analysed]:
            yield (
                f"No equation depends on {some_of(counters)}: equilibria and stability are those of the "
                "other classes."
            )
