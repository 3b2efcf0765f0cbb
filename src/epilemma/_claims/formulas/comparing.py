"""The comparison of two formulas, which runs in the budget's child process."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import chain, islice

import numpy as np

from epilemma._algebra import balls
from epilemma._algebra.balls import Real, Undefined
from epilemma._algebra.field import OutOfReach
from epilemma._checker.conditions import starred
from epilemma._claims.attempt import Attempt
from epilemma._claims.findings import Finding, undecided
from epilemma._claims.formulas.corrections import Scribe
from epilemma._claims.formulas.points import Point, Points
from epilemma._claims.formulas.same_threshold import same_threshold
from epilemma._claims.formulas.sides import Formulas
from epilemma._claims.question import Inquiry
from epilemma._claims.results import OTHER_STATE
from epilemma._expr.tree import Expr, names_in
from epilemma._language.printing.text import to_text
from epilemma._model.structure.smoothness import has_switch

_ONE_SIDE = (
    "The rates have a kink. The values and all points tried lie on one side of it, and the formula may "
    "fail on the other."
)
_KINK = "The rates have a kink, and the derived formula holds on only one side of it."
_IN_FLOATS = "The equilibrium was found in floating point, so the difference is not certified."
_UNCERTIFIED = "The checker could not confirm that the derived formula holds at this point."
_MOST_WITNESSES = 4
_BEFORE_A_PROOF = 3
_WITHOUT_A_PROOF = 60
_MOST_ENDEMIC_DRAWS = 150
_FLOATING_POINT_TOLERANCE = 1e-7
_LARGEST_READABLE_DENOMINATOR = 10**4


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Both sides at one point. For an eigenvalue, `derived` is the nearest one."""

    point: dict[str, str]
    coordinates: dict[str, dict[str, str]]
    derived: complex
    printed: float
    # Printed less derived, which may be too small to show in the two.
    gap: float
    differs: bool
    # Whether they are equal at one endemic equilibrium and differ at another.
    mixed: bool = False
    empty: frozenset[str] = frozenset()


@dataclass(frozen=True, kw_only=True)
class Outcome:
    finding: Finding
    at_values: Reading | None = None
    witness: Reading | None = None
    formula: Expr | None = None
    same_threshold: bool = False
    hypothesis_holds: bool | None = None
    hypothesis_possible: bool | None = None
    remarks: tuple[str, ...] = ()


def compare(inquiry: Inquiry, values: dict[str, Fraction]) -> Iterator[Outcome]:
    """Each outcome says more than the one before, so the last that arrives in time is the answer."""
    attempt = Attempt(inquiry)
    question = Formulas(inquiry, attempt.reading, values)
    comparison = _Comparison(question, attempt)
    outcome = comparison.decide()
    if question.conditions:
        possible = True if outcome.finding.status != "unknown" else None
        outcome = replace(
            outcome, hypothesis_holds=comparison.hypothesis_holds(), hypothesis_possible=possible
        )
    yield outcome
    if outcome.witness is None:
        return
    with suppress(OutOfReach, ZeroDivisionError):
        if not (question.about_r0 or question.is_reversed):
            yield from _corrected(question, outcome)
        elif sentence := same_threshold(question):
            yield replace(outcome, same_threshold=True, remarks=(*outcome.remarks, sentence))


def _corrected(question: Formulas, outcome: Outcome) -> Iterator[Outcome]:
    scribe = Scribe(question)
    if question.jacobian:
        if found := ", ".join(map(to_text, scribe.eigenvalues())):
            yield replace(outcome, remarks=(*outcome.remarks, f"These are eigenvalues: {found}."))
    elif not question.about_classes:
        yield replace(outcome, formula=scribe.written(question.derived))
    elif not any(reading and reading.empty for reading in (outcome.witness, outcome.at_values)):
        # The solved forms are those of an equilibrium at which every class is present.
        yield replace(outcome, formula=scribe.solved())


class _Comparison:
    def __init__(self, question: Formulas, attempt: Attempt) -> None:
        self._question, self._attempt, self._points = question, attempt, Points(question)
        self._agreed: list[Reading] = []
        self._irregular = self._fails_at_another_kind = False
        self._has_kinks = has_switch(question.system.rates.values())
        # Whether the formulas of the disease-free state may be wrong at other values.
        self._may_switch = bool(question.disease_free) and (
            self._has_kinks or any(r.invaders for r in question.disease_free)
        )

    def decide(self) -> Outcome:
        question = self._question
        given = self._points.given()
        at_values = given and self._read(given, is_given=True)
        drawn = islice(self._points.drawn(), _MOST_ENDEMIC_DRAWS if question.at_endemic else None)
        readings = filter(None, map(self._read, drawn))
        if at_values and not at_values.differs:
            readings = filter(partial(self._may_be_meant, at_values), readings)
        # A formula found on one side of a kink may not hold on the other, which only points can show.
        first = _WITHOUT_A_PROOF if self._may_switch else _BEFORE_A_PROOF
        witness = self._first_difference(islice(readings, first))
        if witness is None and any(reading.empty for reading in self._agreed):
            # Other values may have an endemic equilibrium of another kind: of another strain, say.
            witness = self._first_difference(islice(readings, _WITHOUT_A_PROOF))
        differs_here = at_values if at_values and at_values.differs else None
        proof = None if witness or differs_here else self._proof()
        if proof and proof.status == "proved":
            return Outcome(finding=proof, at_values=at_values or None)
        witness = witness or self._first_difference(islice(readings, _WITHOUT_A_PROOF)) or differs_here
        if witness is None:
            return Outcome(finding=proof or self._undecided(), at_values=at_values or None)
        others = (reading for reading in islice(readings, _WITHOUT_A_PROOF) if reading.differs)
        for reading in islice(chain([witness], others), _MOST_WITNESSES if self._points.certified else 0):
            if found := self._attempt.submit("witness", **reading.coordinates):
                return Outcome(finding=found, at_values=at_values or None, witness=reading)
        finding = Finding(
            "numerical", (_UNCERTIFIED if self._points.certified else _IN_FLOATS,), supports=False
        )
        return Outcome(finding=finding, at_values=at_values or None, witness=witness)

    def hypothesis_holds(self) -> bool | None:
        """At the paper's values. None where it is about states, or cannot be evaluated."""
        hypothesis, given = self._question.hypothesis, self._points.given()
        if hypothesis is None or given is None or not names_in(hypothesis).isdisjoint(self._question.states):
            return None
        try:
            return bool(balls.value_at(hypothesis, given))
        except Undefined:
            return None

    def _may_be_meant(self, at_values: Reading, reading: Reading) -> bool:
        """A formula that is right at the values is not refuted by the equilibrium of another strain, say."""
        is_other = reading.differs and reading.empty != at_values.empty
        self._fails_at_another_kind |= is_other
        return not is_other

    def _first_difference(self, readings: Iterator[Reading]) -> Reading | None:
        for reading in readings:
            if reading.differs:
                return reading
            self._agreed.append(reading)
        return None

    def _proof(self) -> Finding | None:
        if self._irregular or self._fails_at_another_kind or not self._agreed:
            return None
        empty = frozenset.intersection(*(reading.empty for reading in self._agreed))
        example = self._agreed[0].coordinates
        return self._attempt.submit("identity", empty=sorted(empty), example=example)

    def _undecided(self) -> Finding:
        question, count = self._question, len(self._agreed)
        if self._irregular:
            return undecided(_KINK if self._has_kinks else OTHER_STATE, reason="unsupported")
        if self._fails_at_another_kind:
            return undecided(
                "It is right at the claim's values, but not at endemic equilibria with other classes. "
                "Choose one kind, as in 'if endemic(I) > 0'."
            )
        if not count:
            wanted = ["an endemic equilibrium exists"] * question.at_endemic
            wanted += ["the hypotheses hold"] * bool(question.conditions) + ["both sides are defined"]
            return undecided(f"No admissible point was found at which {' and '.join(wanted)}.")
        if mixed := next((reading for reading in self._agreed if reading.mixed), None):
            where = ", ".join(f"{name} = {value}" for name, value in mixed.point.items())
            return undecided(
                f"It holds at one endemic equilibrium and not at another, for example with {where}."
            )
        remark = f"The two sides agree at {count} admissible points, but no exact proof was found."
        kink = [_ONE_SIDE] * (self._has_kinks and bool(question.disease_free))
        return Finding("numerical", (remark, *kink), supports=True)

    def _read(self, point: Point, *, is_given: bool = False) -> Reading | None:
        """A claim about the endemic equilibrium differs only if it fails at each of them."""
        try:
            readings = [self._read_case(case) for case in self._points.cases(point)]
        except (Undefined, np.linalg.LinAlgError):
            return None
        if not readings:
            return None
        best = min(readings, key=lambda reading: (reading.differs, len(reading.empty), abs(reading.gap)))
        if (best.differs or self._may_switch) and not self._points.is_regular(point):
            self._irregular |= self._may_switch and not is_given
            return None
        return replace(best, mixed=not best.differs and any(reading.differs for reading in readings))

    def _read_case(self, case: Point) -> Reading:
        question = self._question
        left, right = (balls.value_at(side, case) for side in question.sides)
        gap = balls.rounded(balls.gap(right, left))
        differs = bool(balls.sign(balls.gap(right, left)))
        derived, printed = complex(balls.rounded(left)), balls.rounded(right)
        scale = abs(derived) + abs(printed)
        if question.jacobian:
            printed = balls.rounded(balls.value_at(question.printed, case))
            matrix = [[balls.rounded(balls.value_at(e, case)) for e in row] for row in question.jacobian]
            spectrum = np.linalg.eigvals(matrix)
            derived = complex(min(spectrum, key=lambda z: abs(z - printed))) if differs else printed
            gap, scale = abs(printed - derived), float(np.abs(spectrum).max())
        if not self._points.certified:
            size = max(abs(balls.rounded(case[starred(state)])) for state in question.system.states)
            differs = abs(gap) > _FLOATING_POINT_TOLERANCE * (scale if derived and printed else size)
        states = question.system.states if question.at_endemic else ()
        return Reading(
            point={name.replace("t()", "t"): _text(case[name]) for name in self._points.shown},
            coordinates=self._points.coordinates(case),
            derived=derived,
            printed=printed,
            gap=gap,
            differs=differs,
            empty=frozenset(state for state in states if not balls.sign(case[starred(state)])),
        )


def _text(value: Real) -> str:
    if (exact := balls.fraction(value)) is None:
        near = Fraction(balls.rounded(value)).limit_denominator(_LARGEST_READABLE_DENOMINATOR)
        exact = None if balls.sign(balls.gap(value, balls.exact(near))) else near
    if exact is not None and (exact.denominator <= _LARGEST_READABLE_DENOMINATOR):
        return str(exact)
    return f"{balls.rounded(value):.12g}"
