"""The analysis of a model, whole or in part, and its stability theorems alone."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from threading import Event
from typing import TypeVar

import numpy as np

from epilemma._analysis.assumptions import drift_warnings, model_time_warning, shedding_warnings
from epilemma._analysis.chance.extinction import early_extinction
from epilemma._analysis.chance.growth import noisy_growth
from epilemma._analysis.chance.records import NoisyGrowth
from epilemma._analysis.chance.resting_point import Meaningless, resting_point
from epilemma._analysis.choose_derivation import derivation_of, exact_derivation, warnings_of
from epilemma._analysis.derivation import Derivation
from epilemma._analysis.large_models import NumericalDerivation
from epilemma._analysis.periodic.derivation import PeriodicDerivation
from epilemma._analysis.results import Equilibria, ReproductionNumber
from epilemma._analysis.verdicts import Verdicts
from epilemma._budget import Budget, warm_up, within
from epilemma._budget.lookahead import default_workers
from epilemma._checker.verdict import FOR_EVERY_MODEL, Verdict, statement_of
from epilemma._frozen import FrozenMap
from epilemma._model.model import Model
from epilemma._model.record import KINDS_OF_DYNAMICS, NOT_FOR_NOISE
from epilemma._model.size import TOO_LARGE, has_groups, is_large
from epilemma._numerics.spectral_radius import PerronVectors
from epilemma._quantities.arguments import validated
from epilemma._studies.analyze.options import STUDY
from epilemma._studies.analyze.result import Analysis

Found = TypeVar("Found")


@validated(STUDY)
def analyze(
    model: Model,
    *,
    timeout: float = 60,
    proofs: bool = True,
    progress: Callable[[str], None] | None = None,
    workers: int | None = None,
) -> Analysis:
    """Derive equilibria, R0, local stability, sensitivity and thresholds, then prove or refute the theorems.

    `timeout` bounds all the algebra, in seconds. Past it a formula is left out, `omitted` gives the
    reason, and the numbers stay. The search for proofs gets the time that is left, and tells `progress`
    of each stage. It uses up to `workers` processes. Ctrl-C during the search returns what is done.

    A model of more than two groups, 30 states (12 in groups) or 200 parameters gets numbers alone, and
    verdicts that are unknown. If `timeout` does not suffice for those, it raises a ComputationError.
    A model with a `period` gets its disease-free orbit and its periodic R0.
    With delays, stability is by the characteristic roots, and with an `order` by Matignon's condition.
    """
    if model.noise and proofs:
        analysis = analyze(model, timeout=timeout, proofs=False)
        return replace(analysis, verdicts=_verdicts_with_noise())
    if model.dynamics == "ordinary" and model.period is not None:
        derive = partial(PeriodicDerivation, model, Budget(timeout))
        return _in_time(model, timeout, lambda: _with_chance(_periodic_analysis(derive(), proofs)))
    if model.dynamics == "ordinary" and is_large(model):
        return _in_time(model, timeout, lambda: _with_chance(numerical_analysis(model, proofs=proofs)))
    derivation = exact_derivation(model, Budget(timeout))
    analysis = _with_chance(_without_proofs(model, derivation), derivation)
    if not proofs:
        return analysis
    verdicts, interrupted = _search(derivation, progress, workers)
    return replace(analysis, verdicts=verdicts, interrupted=interrupted)


def _in_time(model: Model, timeout: float, work: Callable[[], Found]) -> Found:
    """A small model's algebra keeps its own time, and leaves the numbers when that runs out."""
    return within(timeout, "the numerical analysis", work) if is_large(model) else work()


def _with_chance(analysis: Analysis, derivation: Derivation | None = None) -> Analysis:
    model = analysis.model
    if model.dynamics != "ordinary":
        return replace(analysis, extinction_reason=f"{KINDS_OF_DYNAMICS[model.dynamics]} is no Markov chain")
    if model.noise:
        analysis = replace(analysis, extinction_reason="the classes of a model with noise are no counts")
    try:
        point = resting_point(model, analysis.r0, analysis.equilibria, derivation)
        if model.noise:
            return replace(analysis, noise=noisy_growth(point, analysis.r0))
        return replace(analysis, extinction=early_extinction(point))
    except Meaningless as reason:
        if model.noise:
            return replace(analysis, noise=NoisyGrowth(reason=str(reason)))
        return replace(analysis, extinction_reason=str(reason))


def _periodic_analysis(derivation: PeriodicDerivation, proofs: bool) -> Analysis:
    structure = derivation.structure
    return Analysis(
        model=derivation.model,
        infected=structure.infected,
        flows=structure.flows,
        infections=structure.infection_flows,
        assumptions=tuple(derivation.choices()),
        warnings=derivation.warnings,
        r0=derivation.r0,
        equilibria=derivation.equilibria,
        sensitivity=derivation.sensitivity,
        thresholds=derivation.thresholds,
        herd_immunity=None,
        verdicts=derivation.verdicts if proofs else (),
        omitted=FrozenMap(derivation.omitted),
        numerical=is_large(derivation.model),
    )


def numerical_analysis(model: Model, *, proofs: bool = False) -> Analysis:
    derivation = NumericalDerivation(model)
    structure, found, sensitivity = derivation.structure, derivation.equilibria, derivation.sensitivity
    warnings = [*model.warnings, *structure.warnings, model_time_warning(model)]
    if derivation.setting.is_continuum:
        warnings += shedding_warnings(model, structure)
    if found.disease_free and found.disease_free.state:
        warnings += drift_warnings(model, structure, found.disease_free.state)
    warnings += [f"The 'region' line is not used, because {TOO_LARGE}."] * bool(model.region)
    if model.declared_strains:
        derivation.omitted["The strains and their invasion numbers"] = TOO_LARGE
    return Analysis(
        model=model,
        infected=structure.infected,
        flows=structure.flows,
        infections=structure.infection_flows,
        assumptions=tuple(derivation.choices()),
        warnings=tuple(dict.fromkeys(filter(None, warnings))),
        r0=derivation.r0,
        equilibria=found,
        sensitivity=sensitivity,
        thresholds=None,
        herd_immunity=None,
        verdicts=open_verdicts(found.continuum) if proofs else (),
        omitted=FrozenMap(derivation.omitted),
        numerical=True,
    )


def _without_proofs(model: Model, derivation: Derivation) -> Analysis:
    flows, infections = derivation.flows
    reproduction, found = _with_spread(derivation.r0, model), derivation.equilibria
    sensitivity, thresholds = derivation.sensitivity, derivation.thresholds
    centre_manifold, strains = derivation.centre_manifold, derivation.strains
    return Analysis(
        model=model,
        infected=derivation.infected,
        flows=flows,
        infections=infections,
        assumptions=tuple(derivation.choices()),
        warnings=warnings_of(derivation),
        r0=reproduction,
        equilibria=found,
        sensitivity=sensitivity,
        thresholds=thresholds,
        herd_immunity=derivation.herd_immunity,
        centre_manifold=centre_manifold,
        strains=strains,
        omitted=FrozenMap(derivation.omitted),
    )


@validated(STUDY)
def r0(model: Model, *, timeout: float = 60) -> ReproductionNumber:
    """Return the spectral radius of F V⁻¹ at the disease-free equilibrium.

    F holds new infections, V all other transfers. Another valid split can change the value but not
    the threshold, so the result records ours. Where there is no R0, `value` is None and `reason` says why.
    For a model with a `period` it is the periodic R0, with `of_averages` beside it.
    """
    return _in_time(model, timeout, lambda: _with_spread(derivation_of(model, timeout).r0, model))


def _with_spread(found: ReproductionNumber, model: Model) -> ReproductionNumber:
    if found.who_infects_whom or not (
        has_groups(model) and found.value and found.F_values and found.V_values
    ):
        return found
    spread = PerronVectors(found.infected, np.array(found.F_values), np.array(found.V_values))
    return replace(found, who_infects_whom=spread.who_infects_whom())


@validated(STUDY)
def equilibria(model: Model, *, timeout: float = 60) -> Equilibria:
    """Return the disease-free and the endemic equilibria, with their local stability.

    `endemic_complete` is true only where exact root isolation shows that none is missing.
    """
    return _in_time(model, timeout, lambda: derivation_of(model, timeout).equilibria)


@dataclass(frozen=True, kw_only=True)
class Stability(Verdicts):
    """The `verdicts` on the standard theorems. `verdict(name, scope)` returns one of them."""


@validated(STUDY)
def stability(
    model: Model,
    *,
    timeout: float = 60,
    progress: Callable[[str], None] | None = None,
    workers: int | None = None,
) -> Stability:
    """Prove or refute each standard theorem, for all admissible parameters and at the current values.

    `progress` is told of each stage. At the time limit, or at Ctrl-C, what is settled is returned and the
    rest is unknown. All is unknown, at once, for a model too large for algebra.
    """
    if model.noise:
        return Stability(model=model, verdicts=_verdicts_with_noise())
    if model.dynamics == "ordinary" and model.period is not None:
        return Stability(model=model, verdicts=PeriodicDerivation(model, Budget(timeout)).verdicts)
    if model.dynamics == "ordinary" and is_large(model):
        return Stability(model=model, verdicts=open_verdicts(continuum=False))
    verdicts, _ = _search(exact_derivation(model, Budget(timeout)), progress, workers)
    return Stability(model=model, verdicts=verdicts)


def open_verdicts(continuum: bool) -> tuple[Verdict, ...]:
    """The verdicts on a model too large for algebra."""
    return tuple(
        Verdict(
            name=name,
            scope="all",
            status="unknown",
            statement=statement_of(name, continuum),
            reason="unsupported",
            detail=f"no proof was sought, because {TOO_LARGE}; 'analyze' gives the eigenvalues",
        )
        for name in FOR_EVERY_MODEL
    )


def _verdicts_with_noise() -> tuple[Verdict, ...]:
    return tuple(
        replace(each, reason="not_applicable", detail=NOT_FOR_NOISE) for each in open_verdicts(False)
    )


def _search(
    derivation: Derivation, progress: Callable[[str], None] | None, workers: int | None
) -> tuple[tuple[Verdict, ...], bool]:
    """The verdicts, and whether Ctrl-C ended the search."""
    warm_up("epilemma._search.jobs")
    # Imported here, so that verifying, or analysing without proofs, never loads the search.
    from epilemma._search.prover import find_verdicts

    stopped = Event()
    found = find_verdicts(derivation, progress, interrupted=stopped.set, workers=workers or default_workers())
    return found, stopped.is_set()
