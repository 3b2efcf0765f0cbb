"""The standard theorems at single sets of values, as jobs for the child process."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from epilemma._checker.claims.conclusions import classes_in_doubt, theorem_at
from epilemma._checker.claims.reading import ClaimValues
from epilemma._checker.conditions import SIDES, both, in_every_case, r0_sides, uses_endemic
from epilemma._checker.exact_point import Point, Values, at_values
from epilemma._checker.signs import NO_ANSWER
from epilemma._claims.attempt import Attempt
from epilemma._claims.findings import Finding, coordinates, undecided, witness_at
from epilemma._claims.question import Inquiry
from epilemma._expr import tree
from epilemma._expr.tree import Expr
from epilemma._language.claim_records import TheoremClaim
from epilemma._language.printing.lists import join_with_and

# What every certificate of one claim has besides its own fields.
Shared = Mapping[str, Any]


def _conclusion(attempt: Attempt, values: Values) -> tuple[bool, str] | None:
    statement = attempt.inquiry.proposition.statement
    assert isinstance(statement, TheoremClaim)
    with suppress(*NO_ANSWER):
        return theorem_at(values.snapshot, statement.name)
    return None


def _worded(attempt: Attempt, found: Finding | None, values: Values) -> Finding | None:
    if found is None or (conclusion := _conclusion(attempt, values)) is None:
        return found
    point, is_met = Point(values), not attempt.here and bool(tree.children(attempt.given))
    remark = f"{attempt.whereabouts(point)} {'the hypotheses hold, but ' * is_met}{conclusion[1]}."
    return found.saying(remark, witness=witness_at(point) if found.status == "refuted" else None)


def here(inquiry: Inquiry) -> Finding | None:
    attempt = Attempt(inquiry)
    return _worded(attempt, attempt.submit("values"), attempt.values)


def in_doubt(inquiry: Inquiry, given: Mapping[str, str] | None) -> Finding | None:
    """Why a verdict's counterexample, or else the claim's own values, refutes no claim of the same words."""
    statement, problem = inquiry.proposition.statement, Attempt(inquiry).reading.problem
    assert isinstance(statement, TheoremClaim)
    with suppress(*NO_ANSWER):
        values = Values(problem if given is None else at_values(replace(problem, factors=()), given))
        if lacked := classes_in_doubt(values.snapshot, statement.name):
            return undecided(
                f"It {'fails' if given is None else 'can fail'} if an equilibrium without "
                f"{join_with_and(lacked)} counts as endemic. No counterexample was found if it does not."
            )
    return None


def refuted_at(inquiry: Inquiry, given: Mapping[str, str], shared: Shared) -> Finding | None:
    attempt = Attempt(inquiry)
    if found := attempt.submit("witness", values=dict(given), **shared):
        problem = at_values(replace(attempt.reading.problem, factors=()), given)
        return _worded(attempt, found, ClaimValues(attempt.reading, problem))
    return None


def counterexample(inquiry: Inquiry, aim: Expr, by_formulas: bool, shared: Shared) -> Finding | None:
    """The paper's values, then samples that meet `aim`. The formulas cannot steer where they may fail."""
    attempt, found = Attempt(inquiry), {}

    def fails(point: Point) -> bool:
        conclusion = _conclusion(attempt, point.values)
        if not conclusion or conclusion[0] or not point.values.meet(attempt.given):
            return False
        found[id(point)] = attempt.submit("witness", values=coordinates(point)["values"], **shared)
        return found[id(point)] is not None

    point = attempt.hunt().find(
        both(attempt.given if by_formulas else attempt.reading.plain_given, aim), fails
    )
    return _worded(attempt, found[id(point)], point.values) if point else None


def possible_sides(inquiry: Inquiry, wanted: int) -> Iterator[set[int]]:
    """Ever smaller sets that hold the sign of R0 - 1 wherever the hypotheses do."""
    attempt = Attempt(inquiry)
    sides, endemic = r0_sides(given := attempt.given), in_every_case(attempt.given, uses_endemic)
    with suppress(*NO_ANSWER):
        for side in sorted(sides - {wanted}):
            implications = attempt.implications
            if implications.rules_out(SIDES[side], endemic=endemic) or implications.rules_out(
                both(given, SIDES[side])
            ):
                yield (sides := sides - {side})


def meets_routh_hurwitz(inquiry: Inquiry) -> bool:
    attempt = Attempt(inquiry)
    with suppress(*NO_ANSWER):
        return attempt.implications.meets_routh_hurwitz(attempt.given)
    return False


def allows_invasion(inquiry: Inquiry) -> bool:
    """Whether a point is found that meets both the hypotheses and R0 > 1."""
    attempt = Attempt(inquiry)
    return attempt.hunt().find(both(attempt.given, SIDES[1])) is not None
