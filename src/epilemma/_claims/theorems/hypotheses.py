"""An author's hypotheses: whether they hold at the values, and whether they can hold at all."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from epilemma._checker.claims.contradiction import roots_clash
from epilemma._checker.conditions import both, conjuncts, starred
from epilemma._checker.signs import NO_ANSWER
from epilemma._claims.attempt import Attempt
from epilemma._claims.findings import Finding
from epilemma._claims.question import Inquiry
from epilemma._claims.trees import is_threshold
from epilemma._expr import tree
from epilemma._expr.tree import Call, Expr, Name

_SEARCH_SECONDS = 0.7
_VACUOUS = (
    "VACUOUS: its hypotheses hold for no admissible parameters{}, as exact sign proofs show. "
    "The statement is true only because it never applies."
)


@dataclass(frozen=True)
class Survey:
    holds: bool | None = None
    possible: bool | None = None
    # The proof that they cannot hold.
    vacuity: Finding | None = None

    def remarks(self, given: Expr) -> tuple[str, ...]:
        if self.vacuity:
            return ()
        if self.holds is not None and self.possible and all(map(is_threshold, conjuncts(given))):
            return ()
        if self.holds:
            return ("The hypotheses hold at the claim's values.",)
        here = ("The hypotheses do not hold at the claim's values.",) if self.holds is False else ()
        if self.possible:
            return (
                *here,
                "There are admissible values at which they hold." if here else "The hypotheses can hold.",
            )
        return (*here, "Whether the hypotheses can hold at all was not settled.")


def survey(inquiry: Inquiry) -> Iterator[Survey]:
    """What is known so far, so that a time limit loses only the last step."""
    attempt, found = Attempt(inquiry), Survey()
    reading, given = attempt.reading, attempt.given
    if endemic := reading.presupposes_endemic():
        given = both(given, Call(">=", (Name(starred(reading.problem.states[0])), tree.ZERO)))
    if reading.problem.has_values and not reading.has_states(given):
        holds = attempt.values.meet(given)
        yield (found := Survey(holds, holds or None))
    if found.holds or attempt.here:
        return
    parts = conjuncts(attempt.given)
    # One part that can never hold is cheaper to find alone than among the rest.
    places: list[int | None] = [place for place, part in enumerate(parts) if _clashes(attempt, part, endemic)]
    if not places:
        hunts = (
            attempt.hunt(blind=each, seconds=_SEARCH_SECONDS) for each in dict.fromkeys((endemic, False))
        )
        if any(hunt.find(given) for hunt in hunts):
            yield replace(found, possible=True)
            return
        places = [*range(len(parts) if len(parts) > 1 else 0), None]
    for place in places:
        if vacuity := attempt.submit("vacuous", part=place):
            remark = _VACUOUS.format(" at which there is an endemic equilibrium" * endemic)
            yield replace(found, possible=False, vacuity=vacuity.saying(remark))
            return


def _clashes(attempt: Attempt, part: Expr, endemic: bool) -> bool:
    with suppress(*NO_ANSWER):
        implications = attempt.implications
        regions, listed = (
            implications.regions(part, endemic=endemic),
            map(implications.facts, implications.cases(part)),
        )
        return all(any(roots_clash(space, facts) for space in regions) for facts in listed)
    return False
