"""Whether the theorems are about the model's `region`, and what the user must be told if not."""

from __future__ import annotations

from dataclasses import dataclass

from epilemma._checker.feasible_region import invariance
from epilemma._checker.proof_context import holds_start
from epilemma._checker.verdict import Hypothesis, Scope
from epilemma._language.printing.lists import join_with_and
from epilemma._model.structure.system import System


@dataclass(frozen=True)
class StatedRegion:
    # The scopes in which it is shown to be invariant.
    scopes: tuple[Scope, ...] = ()
    warning: str | None = None


def region_text(system: System) -> str:
    return join_with_and(
        str(Hypothesis("region", each)) for each in system.model.region or system.guessed_region
    )


def unused_region(system: System, finding: str) -> StatedRegion:
    return StatedRegion((), f"The region {region_text(system)} {finding}. No theorem is narrowed to it.")


def stated_region(system: System) -> StatedRegion:
    problem, text = system.problem, region_text(system)
    general = invariance(problem, "all")
    here = invariance(problem, "values") if problem.has_values else general
    if not general.hypotheses and not here.hypotheses:
        finding = (
            "is not invariant at the current values" if here.is_left else "was not shown to be invariant"
        )
        return unused_region(system, f"{finding}: {here.obstacle}")
    sentences = []
    if not general.hypotheses:
        sentences.append(
            f"The region {text} is invariant at the current values, but was not shown to be for all "
            f"parameters: {general.obstacle}. Only the theorems at the values are narrowed to it."
        )
    elif not here.hypotheses:
        sentences.append(
            f"The region {text} was not shown to be invariant at the current values: {here.obstacle}. "
            "Only the theorems for all parameters are narrowed to it."
        )
    if not problem.missing and not all(holds_start(problem, each) for each in problem.region):
        sentences.append(f"The initial state is outside the region {text}, which the theorems are about.")
    shown: dict[Scope, object] = {"all": general.hypotheses, "values": here.hypotheses}
    return StatedRegion(tuple(scope for scope in shown if shown[scope]), " ".join(sentences) or None)
