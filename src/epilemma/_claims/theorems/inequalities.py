"""Inequalities, trends and invariant regions, as jobs for the child process."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from epilemma._checker.claims.conclusions import points_meant, sides_of
from epilemma._checker.claims.invariance import exit_through, faces_of
from epilemma._checker.conditions import Comparison, both, conjuncts, opposite, uses_endemic
from epilemma._checker.exact_point import Point
from epilemma._checker.signs import NO_ANSWER
from epilemma._checker.verdict import Line, Step
from epilemma._claims.attempt import Attempt
from epilemma._claims.findings import Finding, coordinates, mixed, shown, undecided, witness_at
from epilemma._claims.question import Inquiry
from epilemma._claims.witness_search import GLANCE_SECONDS, WitnessSearch
from epilemma._expr import tree
from epilemma._expr.tree import Call, Expr
from epilemma._language.claim_records import InvariantClaim, TrendClaim
from epilemma._language.printing.text import to_text

_BY_SIGNS = "Exact sign proofs show this for all admissible parameters that the claim covers."
_LONGEST_SHOWN = 60
# On a chart of the endemic equilibria, each term becomes thousands.
_LONGEST_AT_ENDEMIC = 1500
Wording = Callable[[Finding, Point], Finding]


def _with_sides(attempt: Attempt, claimed: Expr, found: Finding, point: Point) -> Finding:
    failing = [part for part in conjuncts(claimed) if point.holds(part) is False]
    is_plain = failing and isinstance(failing[0], Call) and failing[0].function not in ("or", "not")
    sides = tree.children(failing[0]) if is_plain else ()
    fact = (
        f"the left side is {shown(point, sides[0])} and the right {shown(point, sides[1])}" if sides else ""
    )
    if sides and shown(point, sides[0]) == shown(point, sides[1]):
        gap = shown(point, tree.subtract(*sides))
        fact += "" if gap == "0" else f", a difference of {gap}"
    return found.saying(
        f"{attempt.whereabouts(point)} {fact or 'it fails'}.", witness=witness_at(point, *sides)
    )


def _at_values(attempt: Attempt, refuted: Wording, proved: Callable[[Point], str], undefined: str) -> Finding:
    claimed, failure = sides_of(attempt.reading)
    if not (points := points_meant(attempt.values, attempt.given, claimed, {})):
        return undecided(
            "At these values there is no equilibrium of which the claim speaks.", reason="not_applicable"
        )
    if found := attempt.submit("values"):
        return refuted(found, points[0]) if found.status == "refuted" else found.saying(proved(points[0]))
    bad = [point for point in points if point.holds(both(attempt.given, failure))]
    return mixed(bad[0]) if 0 < len(bad) < len(points) else undecided(undefined)


def inequality(inquiry: Inquiry) -> Finding:
    attempt = Attempt(inquiry)
    claimed, has_states = sides_of(attempt.reading)[0], attempt.reading.has_states
    if attempt.here and not has_states(both(claimed, attempt.given)):
        return _at_values(
            attempt,
            partial(_with_sides, attempt, claimed),
            lambda _: "It holds at these values, in exact arithmetic.",
            "The two sides cannot be told apart, or one is undefined.",
        )
    if uses_endemic(claimed) and not attempt.here and _is_long(attempt, claimed):
        return inequality_by_samples(inquiry)
    if has_states(claimed):
        # A proof that fails is slow with so many variables, and a wrong claim fails at the first few points.
        glance = _counterexample(attempt, attempt.hunt(seconds=GLANCE_SECONDS))
        if glance and glance.status == "refuted":
            return glance
    proof = attempt.submit("signs")
    if proof and proof.status == "proved":
        return proof.saying("Exact sign proofs show this at these values." if attempt.here else _BY_SIGNS)
    hunt = attempt.hunt(descends=True)
    return _counterexample(attempt, hunt) or proof or attempt.support(hunt, both(attempt.given, claimed))


def _is_long(attempt: Attempt, claimed: Expr) -> bool:
    with suppress(*NO_ANSWER):
        facts = (
            fact for case in attempt.implications.cases(claimed) for fact in attempt.implications.facts(case)
        )
        return any(fact.gap.length > _LONGEST_AT_ENDEMIC for fact in facts)
    return False


def inequality_by_samples(inquiry: Inquiry) -> Finding:
    """For sides too large to multiply out in time."""
    attempt = Attempt(inquiry)
    hunt, claimed = attempt.hunt(blind=True, seconds=1), sides_of(attempt.reading)[0]
    return _counterexample(attempt, hunt) or attempt.support(hunt, both(attempt.given, claimed))


def _counterexample(attempt: Attempt, hunt: WitnessSearch) -> Finding | None:
    """Unless the hypotheses say which states are meant, it must fail in the attracting region."""
    (claimed, failure), given, has_states = (
        sides_of(attempt.reading),
        attempt.given,
        attempt.reading.has_states,
    )
    worded = partial(_with_sides, attempt, claimed)
    found = attempt.refutation(hunt, given, failure, worded)
    if not found or not has_states(claimed) or has_states(given) or not attempt.feasible:
        return found
    region = " and ".join(map(to_text, attempt.feasible))
    return attempt.refutation(hunt, both(given, *attempt.feasible), failure, worded) or undecided(
        f"It fails at some states, but none was found with {region}, where solutions end up. "
        "Say with `if` which states are meant."
    )


def trend(inquiry: Inquiry) -> Finding:
    attempt, statement = Attempt(inquiry), inquiry.proposition.statement
    assert isinstance(statement, TrendClaim)
    (right, wrong), given = sides_of(attempt.reading), attempt.given
    slope = tree.children(right)[0]
    if found := _constant(attempt, slope):
        return found

    def refuted(found: Finding, point: Point) -> Finding:
        fact = f"it {'falls' if statement.rises else 'rises'}: the derivative is {shown(point, slope)}."
        return found.saying(f"{attempt.whereabouts(point)} {fact}", witness=witness_at(point, slope))

    if attempt.here and not attempt.reading.has_states(both(right, given)):
        return _at_values(
            attempt,
            refuted,
            lambda point: f"At these values the derivative is {shown(point, slope)}.",
            "At these values the derivative is zero or undefined.",
        )
    proof = attempt.submit("signs")
    if proof and proof.status == "proved":
        return proof.saying(
            "The derivative has this sign for all admissible parameters that the claim covers."
        )
    hunt = attempt.hunt(descends=True)
    if found := attempt.refutation(hunt, given, wrong, refuted):
        is_right_here = attempt.values.meet(both(given, right))
        return replace(
            found,
            remarks=(
                *found.remarks,
                *["At the claim's values the trend is as stated."] * bool(is_right_here),
            ),
        )
    if proof:
        return proof
    # A zero slope refutes nothing, but the quantity may be flat there, as min(β, γ) is in β above γ.
    if flat := hunt.find(both(given, opposite(right))):
        values = ", ".join(f"{name} = {value}" for name, value in witness_at(flat).point.items())
        return undecided(
            f"The derivative is {shown(flat, slope)} with {values}, so the trend may not hold everywhere. "
            "An `if` can say where it is meant."
        )
    return attempt.support(hunt, both(given, right))


def _constant(attempt: Attempt, slope: Expr) -> Finding | None:
    flat = both(attempt.given, Call("==", (slope, tree.ZERO)))
    with suppress(*NO_ANSWER):
        implications = attempt.implications
        if implications.spaces(slope)[0].zero(implications.convert(slope)) and (
            point := attempt.hunt().find(flat)
        ):
            found = attempt.submit("witness", **coordinates(point), constant=True)
            return found and found.saying("It does not depend on this parameter.")
    return None


def invariant(inquiry: Inquiry) -> Finding:
    attempt, statement = Attempt(inquiry), inquiry.proposition.statement
    assert isinstance(statement, InvariantClaim)
    faces, proof = faces_of(attempt.reading, statement), attempt.submit("invariance")
    if proof and proof.status == "proved":
        lines = tuple(line for face in faces if (line := _change_line(attempt, face)))
        text = "No class falls while it is empty, and the flow points out of no face of the region."
        return replace(proof.saying(text), steps=(Step("Along solutions:", lines),) if lines else ())

    def leaves(found: Finding, point: Point) -> Finding:
        fact = "the state is on the boundary of the region, and the solution leaves it."
        return found.saying(f"{attempt.whereabouts(point)} {fact}", witness=witness_at(point))

    for place, face in enumerate(faces):
        outward = exit_through(attempt.reading, faces, face)
        if found := attempt.refutation(attempt.hunt(), attempt.given, outward, leaves, face=place):
            return found
    return proof or undecided("Neither a proof nor a solution that leaves the region was found.")


def _change_line(attempt: Attempt, face: Comparison) -> Line | None:
    size, setting = (
        face.low if attempt.reading.has_states(face.low) else face.high,
        attempt.implications.setting,
    )
    change = setting.change(attempt.implications.convert(size))
    if change.length > _LONGEST_SHOWN or tree.constant_value(face.low) == 0:
        return None
    return Line(f"({to_text(size)})'", "=", setting.write(change))
