"""A claim as the checker is given it, and what the checker answers."""

from __future__ import annotations

from dataclasses import dataclass, replace

from epilemma._checker.problem import Problem
from epilemma._checker.verdict import Hypothesis, Status, Verdict
from epilemma._expr.tree import Expr
from epilemma._frozen import FrozenMap
from epilemma._language.claim_records import Assertion, Place

# The claim's own model; the one without its `with`; and the one in which a derivative is taken before `with`.
OWN, BASELINE, BEFORE = "", "baseline ", "before "


@dataclass(frozen=True)
class Version:
    """The model after some of a claim's clauses."""

    problem: Problem
    # As they are written, since the algebra is far shorter while abbreviations stay whole.
    equations: FrozenMap[str, Expr]
    definitions: FrozenMap[str, Expr]
    # What `with` puts in the place of each parameter.
    changes: FrozenMap[str, Expr]


@dataclass(frozen=True, kw_only=True)
class Proposition:
    statement: Assertion
    hypothesis: Expr | None
    at: Place | None
    here: bool
    versions: FrozenMap[str, Version]

    def without_guessed_region(self) -> Proposition:
        versions = self.versions.items()
        plain = (
            (key, replace(each, problem=each.problem.without_guessed_region())) for key, each in versions
        )
        return replace(self, versions=FrozenMap(plain))


@dataclass(frozen=True, kw_only=True)
class Decision:
    status: Status
    # What a proof adds to the claim's words: where its terms exist, and the region that it is about.
    hypotheses: tuple[Hypothesis, ...] = ()
    # What a proof needs and the claim does not give. The status is then unknown.
    missing: tuple[Hypothesis, ...] = ()
    left_aside: tuple[str, ...] = ()
    vacuous: bool = False
    # Whether those make it narrower than a reader would take it. Totals, and what infection means, do not.
    is_narrower: bool = False
    # A condition that the certificate's `example` must meet, where it has none.
    unwitnessed: Expr | None = None
    verdict: Verdict | None = None
    # Why the certificate was rejected.
    detail: str | None = None
