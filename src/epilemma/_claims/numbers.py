"""Claims about numbers: each holds within half of its last printed digit."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from epilemma._algebra.field import OutOfReach
from epilemma._analysis.linearisation import linearise
from epilemma._budget import Unfinished
from epilemma._checker.claims.conclusions import sides_of
from epilemma._checker.claims.terms import NotApplicable
from epilemma._checker.conditions import both
from epilemma._checker.signs import Rejected, Unsupported
from epilemma._claims.attempt import submitted
from epilemma._claims.batches import Estimate, in_floats
from epilemma._claims.closed_form import ClosedForm, Values, rounded_inputs, rounding_explains
from epilemma._claims.context import Context
from epilemma._claims.question import Question
from epilemma._claims.results import Cell, ClaimResult, unknown
from epilemma._claims.trees import whole
from epilemma._claims.values import Choice, NoEndemic, Point
from epilemma._errors import ComputationError, ModelError
from epilemma._expr import tree
from epilemma._expr.compiled import to_float
from epilemma._expr.evaluate import COMPARISONS, evaluate
from epilemma._expr.tree import Expr, mentions
from epilemma._frozen import FrozenMap
from epilemma._language.claim_records import (
    OF_A_RUN,
    Claim,
    EigenvalueClaim,
    FormulaClaim,
    InequalityClaim,
    NumberClaim,
    Printed,
)

ROUNDING = "The rounding of the printed inputs, by half a last digit each, could explain the difference"
_NO_ENDEMIC = "There is no endemic equilibrium at these values."
_ROUNDS_TO_ZERO = "The value is not 0, but rounds to it. To claim that it is 0, add 'exactly'."
_TOO_CLOSE = "The computation is not accurate enough to decide the last printed digit."
# Within this share of the last digit, an error only blurs a tie.
_TIE = Fraction(1, 10**40)


def value_at(expr: Expr, claim: Claim, context: Context) -> Fraction | float:
    """A claim's tree at the values: a Fraction only if it is exact. Raises OutOfReach."""
    value, error = Point(context, claim.until).value(expr, claim.at)
    return to_float(value) if error else value


def agrees(printed: Printed, estimate: Estimate) -> bool | None:
    """None where the numerical error leaves it open."""
    margin = printed.tolerance - abs(estimate.value - printed.value)
    if abs(margin) >= estimate.error:
        return margin >= 0
    return True if estimate.error < _TIE * (printed.unit or abs(printed.value)) else None


class Comparison:
    """Sets one quantity of a claim against printed numbers."""

    def __init__(self, quantity: Expr, claim: Claim, context: Context) -> None:
        self.quantity, self._claim, self._context = quantity, claim, context
        self.closed = ClosedForm(quantity, claim.at, context)

    def estimate(self, point: Point, printed: Printed) -> tuple[Estimate, bool]:
        """The value nearest to the printed one, and whether it is certain that there is no other."""
        point.uses_endemic = point.is_partial = False
        found = [point.value(self.quantity, self._claim.at, Choice(0, printed.value))]
        if not point.uses_endemic:
            return found[0], not point.is_partial
        located, complete = point.derivation.endemic
        for place in range(1, len(located)):
            found.append(point.value(self.quantity, self._claim.at, Choice(place, printed.value)))
        return min(found, key=lambda each: abs(each.value - printed.value)), complete

    def sharpened(self, row: Values, printed: Printed, estimate: Estimate) -> Estimate:
        """The exact value, where the estimate's error leaves the comparison open."""
        if agrees(printed, estimate) is None and isinstance(
            exact := self._confirmed(row, estimate), Fraction
        ):
            return Estimate(exact, Fraction(0))
        return estimate

    def cell(
        self, inputs: FrozenMap[str, Printed], printed: Printed, estimate: Estimate, complete: bool
    ) -> Cell:
        row = {name: given.value for name, given in inputs.items()}
        holds = agrees(printed, estimate := self.sharpened(row, printed, estimate))
        if not holds and not complete:
            holds = None
        cell = Cell(
            inputs=inputs,
            quantity=self.quantity,
            printed=printed,
            value=to_float(estimate.value),
            holds=holds,
        )
        if holds is not False:
            return cell
        is_across = (printed.value - 1) * (estimate.value - 1) < 0 and abs(
            estimate.value - 1
        ) > estimate.error
        return replace(
            cell,
            crosses_threshold=self.quantity == tree.R0 and is_across,
            rounding_explains=self._rounding_explains(row, printed, estimate),
        )

    def _confirmed(self, row: Values, estimate: Estimate) -> Fraction | float | None:
        """The value of the formula, if it is the number that was found another way."""
        value = self.closed.value(row)
        slack = 2 * estimate.error + abs(estimate.value) / 10**12
        return value if value is not None and abs(Fraction(value) - estimate.value) <= slack else None

    def _rounding_explains(self, row: Values, printed: Printed, estimate: Estimate) -> bool:
        inputs = {n: each for n, each in rounded_inputs(self._context.baseline.model).items() if n not in row}
        if (value := self._confirmed(row, estimate)) is not None:
            used = {name: each for name, each in inputs.items() if name in self.closed.names}
            return rounding_explains(
                printed, Fraction(value), used, lambda new: self.closed.value({**row, **new})
            )
        if row:
            return False  # an analysis for each input of each cell would take too long

        def value_with(changed: Values) -> Fraction | None:
            try:
                return self.estimate(Point(self._context, self._claim.until, changed), printed)[0].value
            except (OutOfReach, Unfinished, ModelError, ComputationError):
                return None

        return rounding_explains(printed, estimate.value, inputs, value_with)


def require_hypothesis(claim: Claim, point: Point) -> None:
    if (
        claim.hypothesis
        and not point.value(tree.call("if", claim.hypothesis, tree.ONE, tree.ZERO), claim.at).value
    ):
        raise NotApplicable("the hypothesis does not hold at these values")


def judge_number(claim: Claim, context: Context) -> ClaimResult:
    statement, point = claim.statement, Point(context, claim.until)
    assert isinstance(statement, NumberClaim)
    require_hypothesis(claim, point)
    comparison, printed = Comparison(statement.quantity, claim, context), statement.printed
    try:
        estimate, complete = comparison.estimate(point, printed)
    except NoEndemic:
        # A paper may print 0 to say just that.
        if not printed.value:
            raise
        return ClaimResult(claim=claim, status="refuted", remarks=(_NO_ENDEMIC,))
    cell = comparison.cell(FrozenMap(), printed, estimate, complete)
    if cell.holds is None:
        sought = "Hopf point" if mentions(statement.quantity, "hopf") else "threshold"
        why = (
            _TOO_CLOSE
            if complete
            else f"No {sought if point.is_partial else 'endemic equilibrium'} that was found has this "
            "value, but one may be missing."
        )
        return replace(unknown(claim, "inconclusive", why), value=cell.value)
    result = ClaimResult(
        claim=claim,
        status="proved" if cell.holds else "refuted",
        value=cell.value,
        remarks=(*_remarks(cell, estimate), *_several(point)),
        qualified=bool(cell.holds) and _is_rounded_to_zero(printed, estimate),
        crosses_threshold=cell.crosses_threshold,
        rounding_explains=cell.rounding_explains,
    )
    return _certified(result, context)


def _certified(result: ClaimResult, context: Context) -> ClaimResult:
    """The result with a certificate, if the checker comes to the same status at the values."""
    is_periodic = context.model.period is not None
    if mentions(whole(result.claim), *OF_A_RUN, *["R0"] * is_periodic):
        return result
    with suppress(OutOfReach, Unfinished, ModelError, Rejected, Unsupported):
        question = Question(result.claim, context)
        reading = question.reading()
        reading.terms.written_out(both(reading.given, sides_of(reading)[0]))
        found = context.budget.run(submitted, question.inquiry(), "values", {}, share=0.5)
        if found and found.status == result.status:
            granted = found.result(result.claim)
            return replace(
                result,
                certificate=found.certificate,
                hypotheses=granted.hypotheses,
                qualified=granted.qualified or result.qualified,
            )
    return result


def _is_rounded_to_zero(printed: Printed, estimate: Estimate) -> bool:
    return not printed.value and abs(estimate.value) > estimate.error


def _remarks(cell: Cell, estimate: Estimate) -> Iterator[str]:
    printed, value = cell.printed, estimate.value
    if cell.holds:
        if _is_rounded_to_zero(printed, estimate):
            yield _ROUNDS_TO_ZERO
        return
    if cell.crosses_threshold:
        yield "The printed and the derived value are on opposite sides of R0 = 1."
    if cell.rounding_explains:
        yield f"{ROUNDING}."
    if 0 < (value - printed.value) * (1 if value > 0 else -1) < printed.unit:
        yield "The printed digits are right if they were cut off and not rounded."
    zeros = len(printed.text) - len(printed.text.rstrip("0"))
    if zeros and printed.value and printed.text.lstrip("-").isdigit():
        if replace(printed, unit=Fraction(10) ** zeros).admits(value):
            yield "It holds if the zeros at its end are not significant."
    elif printed.text.endswith("%") and printed.admits(value / 100):
        yield "It holds without the sign %, which divides the printed number by 100."


def _several(point: Point) -> Iterator[str]:
    if point.uses_endemic and (count := len(point.derivation.endemic[0])) > 1:
        yield f"There are {count} endemic equilibria, and the value is at the one that fits best."


def judge_equality_here(claim: Claim, context: Context) -> ClaimResult:
    """Two formulas at the values alone. Only an exact computation proves them equal."""
    statement, point = claim.statement, Point(context, claim.until)
    assert isinstance(statement, FormulaClaim)
    require_hypothesis(claim, point)
    comparison = Comparison(tree.subtract(statement.derived, statement.printed), claim, context)
    zero = Printed(Fraction(0), Fraction(0), "0")
    gap, complete = comparison.estimate(point, zero)
    value = point.value(statement.derived, claim.at, Choice(0)).value
    result = ClaimResult(
        claim=claim, status="proved", value=None if any(_several(point)) else to_float(value)
    )
    agrees_here = agrees(zero, comparison.sharpened({}, zero, gap)) is not False
    if not (agrees_here or complete):
        return unknown(claim, "inconclusive", "An endemic equilibrium may be missing.")
    if not agrees_here:
        remark = f"At these values the two sides differ by {to_float(abs(gap.value)):.6g}."
        result = replace(result, status="refuted", remarks=(remark,))
    if (result := _certified(result, context)).certificate:
        return result
    remarks = result.remarks or ("They agree as far as they were computed.",)
    return replace(result, status="numerical", supports=agrees_here, remarks=remarks)


def judge_inequality_here(claim: Claim, context: Context) -> ClaimResult:
    """In floating point, for terms that the checker does not know."""
    statement, point = claim.statement, Point(context, claim.until)
    assert isinstance(statement, InequalityClaim)
    require_hypothesis(claim, point)

    def in_numbers(node: Expr) -> Expr | None:
        if not isinstance(node, tree.Call) or node.function not in COMPARISONS:
            return None
        gap, error = point.value(tree.subtract(*node.arguments), claim.at)
        if error and abs(gap) <= error:
            raise NotApplicable("its two sides are too near for the accuracy of the computation")
        return tree.call(node.function, tree.number(gap), tree.ZERO)

    holds = evaluate(tree.rewrite(statement.condition, in_numbers), {})
    return ClaimResult(claim=claim, status="numerical", supports=bool(holds))


def judge_eigenvalue(claim: Claim, context: Context) -> ClaimResult:
    statement, point = claim.statement, Point(context, claim.until)
    assert isinstance(statement, EigenvalueClaim) and isinstance(statement.printed, Printed)
    require_hypothesis(claim, point)
    real = statement.printed
    imaginary = statement.imaginary or Printed(Fraction(0), real.unit, "0")
    target = complex(real.value, imaginary.value)
    try:
        found, complete = _eigenvalues(claim, point)
    except NoEndemic:
        return ClaimResult(claim=claim, status="refuted", remarks=(_NO_ENDEMIC,))
    scale = max(map(abs, found))

    def fits(z: complex) -> bool | None:
        parts = agrees(real, in_floats(z.real, scale)), agrees(imaginary, in_floats(z.imag, scale))
        return False if False in parts else None if None in parts else True

    best = min(found, key=lambda z: ((True, None, False).index(fits(z)), abs(z - target)))
    result = ClaimResult(claim=claim, status="proved", value=best.real, imaginary=best.imag or None)
    is_fraction = fits(best) is None and not (real.unit or imaginary.value)
    if fits(best) or (is_fraction and _is_root(real.value, claim, context, point)):
        is_rounded = not target and _is_rounded_to_zero(real, in_floats(abs(best), scale))
        return replace(
            result, remarks=(*[_ROUNDS_TO_ZERO] * is_rounded, *_several(point)), qualified=is_rounded
        )
    if fits(best) is None or not complete:
        why = _TOO_CLOSE if complete else "An endemic equilibrium may be missing."
        return replace(result, status="unknown", reason="inconclusive", remarks=(why,))

    def value_with(changed: Values) -> float | None:
        try:
            moved = _eigenvalues(claim, Point(context, claim.until, changed))[0]
        except (OutOfReach, Unfinished, ModelError):
            return None
        nearest = min(moved, key=lambda z: abs(z - best))
        return None if nearest.imag else nearest.real

    inputs = rounded_inputs(context.baseline.model)
    explained = not (best.imag or target.imag) and rounding_explains(
        real, Fraction(best.real), inputs, value_with
    )
    listed = ", ".join(
        f"{z.real:.6g} ± {z.imag:.6g}i" if z.imag else f"{z.real:.6g}" for z in found if z.imag >= 0
    )
    remarks = (f"The eigenvalues are {listed}.", *([f"{ROUNDING}."] if explained else []))
    return replace(result, status="refuted", remarks=remarks, rounding_explains=explained)


def _is_root(value: Fraction, claim: Claim, context: Context, point: Point) -> bool:
    """Of the characteristic polynomial, which is exact where the eigenvalues are floats."""
    order = len(context.model.states)
    terms = (
        tree.multiply(tree.number(value ** (order - k)), tree.call("coefficient", tree.number(k)))
        for k in range(1, order + 1)
    )
    printed = Printed(-(value**order), Fraction(0), "")
    comparison = Comparison(tree.add(*terms), replace(claim, at=claim.at or "dfe"), context)
    return bool(agrees(printed, comparison.estimate(point, printed)[0]))


def _eigenvalues(claim: Claim, point: Point) -> tuple[list[complex], bool]:
    """Those at every equilibrium of the claim's kind, and whether no equilibrium is missing."""
    first = point.located(claim.at or "dfe", Choice(0))
    places, complete = point.derivation.endemic if claim.at == "endemic" else ([first], True)
    found: list[complex] = []
    for located in places:
        if (linearisation := linearise(point.derivation.system, located)) is None:
            raise NotApplicable("the equations are not differentiable at the equilibrium")
        # Each conserved total, and each class that only counts, adds a zero to the whole Jacobian.
        zeros = len(point.context.model.states) - len(linearisation.states)
        found += [*linearisation.eigenvalues, *[0j] * zeros]
    return found, complete
