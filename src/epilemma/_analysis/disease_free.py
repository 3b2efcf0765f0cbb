"""Finding the disease-free equilibria at the current values, and choosing the one that R0 refers to."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

from epilemma._algebra.field import OutOfReach
from epilemma._algebra.fingerprint import Fingerprint
from epilemma._analysis import jobs
from epilemma._analysis.linearisation import linearise
from epilemma._budget import Budget, Unfinished
from epilemma._expr import tree
from epilemma._expr.compiled import to_float
from epilemma._expr.evaluate import evaluate
from epilemma._expr.tree import Name
from epilemma._model.structure.system import System
from epilemma._model.structure.totals import populations
from epilemma._numerics import equilibria
from epilemma._numerics.equilibria import Located, merit

NONE_ATTRACTS = (
    "No disease-free equilibrium is stable even without infection, so R0 says whether infection grows near "
    "the chosen one, but not whether it can invade the population."
)


@dataclass(frozen=True)
class DiseaseFree:
    """The chosen state and the others, or the reason that there is none."""

    chosen: Located | None
    others: list[Located] = field(default_factory=list)
    reason: str | None = None
    # Whether the chosen state is stable while there is no infection.
    attracts: bool = False
    warning: str | None = None

    @property
    def merit(self) -> tuple[bool, int]:
        return merit(self.attracts, _sizes(self.chosen))[:2] if self.chosen else (False, -1)

    @property
    def has_twin(self) -> bool:
        """Whether another state has the same classes, so that the two may trade their stability."""
        present = [list(map(bool, each.state.values())) for each in (self.chosen, *self.others) if each]
        return present[0] in present[1:] if present else False


def _sizes(located: Located) -> list[float]:
    return list(map(to_float, located.state.values()))


def lacks_hosts(system: System, located: Located) -> bool:
    """Whether a whole population that can be infected is absent, as vectors are once they die out."""
    state, susceptible = located.state, {flow.source for flow in system.structure.infection_flows}
    hosts = (own for own in populations(system.model, system.structure) if not susceptible.isdisjoint(own))
    return any(
        not any(state.get(name, 1) for name in own if name in susceptible or name in state) for own in hosts
    )


def _attracts(system: System, located: Located) -> bool:
    linearisation = linearise(system, located, disease_free=True)
    return linearisation is not None and linearisation.stable is not False


def find_disease_free(
    system: System, budget: Budget, attracts: Callable[[System, Located], bool] = _attracts
) -> DiseaseFree:
    """`attracts` says whether a state may be stable while there is no infection."""
    try:
        found = budget.run(jobs.isolate_all, system, True, share=0.25)
    except (Unfinished, OutOfReach, ZeroDivisionError):
        found = equilibria.search(system, disease_free=True)
    if None in found:
        start = {
            state: Fraction(evaluate(system.disease_free_start[state], system.values))
            for state in system.states
        }
        if not _is_equilibrium(system, start, system.states):
            return DiseaseFree(
                None, reason="the disease-free states form a continuum that no conserved total pins down"
            )
        found = [Located(start, accurate=True)]
    disease_free = [located for located in found if located]
    candidates = [
        located for located in disease_free if _is_equilibrium(system, located.state, system.infected)
    ]
    if not candidates:
        if not _has_disease_free_face(system):
            return DiseaseFree(
                None,
                reason="there is no disease-free equilibrium: infection enters even if nobody is infected",
            )
        return DiseaseFree(
            None,
            reason="there is no disease-free equilibrium: without infection the population does not settle",
        )
    return _choose(system, candidates, attracts)


def _has_disease_free_face(system: System) -> bool:
    empty = dict.fromkeys(system.infected, tree.ZERO) | {p: tree.number(v) for p, v in system.values.items()}
    return all(Fingerprint(bodies=empty)(system.rates[state]) == 0 for state in system.infected)


def _is_equilibrium(system: System, state: dict[str, Fraction], classes: tuple[str, ...]) -> bool:
    try:
        return not any(evaluate(system.rates[name], {**system.values, **state}) for name in classes)
    except (ArithmeticError, ValueError):
        return False


def _choose(
    system: System, candidates: list[Located], attracts: Callable[[System, Located], bool]
) -> DiseaseFree:
    def rank(located: Located) -> tuple[bool, int, float]:
        return merit(attracts(system, located), _sizes(located))

    (best, chosen), *rest = sorted(((rank(c), c) for c in candidates), key=lambda item: item[0], reverse=True)
    others = [located for _, located in rest]
    warning = None
    if not best[0]:
        susceptible = [
            i.susceptible.name for i in system.structure.infections if isinstance(i.susceptible, Name)
        ]
        if susceptible and not any(chosen.state.get(state, 1) for state in susceptible):
            reason = (
                "the only disease-free equilibria have nobody to infect, and the population grows away "
                "from them"
            )
            return DiseaseFree(None, [chosen, *others], reason)
        warning = NONE_ATTRACTS
    elif lacks_hosts(system, chosen) and not all(lacks_hosts(system, other) for other in others):
        reason = "each disease-free state with hosts is unstable even without infection, so they may cycle"
        return DiseaseFree(None, [chosen, *others], reason)
    elif rest and rest[0][0][:2] == best[:2]:
        warning = (
            "Several disease-free equilibria are stable and have as many classes. R0 refers to the largest."
        )
    elif any(own[0] and not lacks_hosts(system, other) for own, other in rest):
        warning = "Several disease-free equilibria are stable. R0 refers to the one with the most classes."
    return DiseaseFree(chosen, others, None, best[0], warning)
