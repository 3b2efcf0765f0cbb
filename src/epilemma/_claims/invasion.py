"""Claims about invasion numbers: formulas for all parameters, and anything else at the values."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from epilemma._checker.signs import NO_ANSWER
from epilemma._claims import formulas, numbers, tables
from epilemma._claims.context import Context
from epilemma._claims.results import ClaimResult, unknown
from epilemma._claims.trees import whole
from epilemma._expr.tree import Call, Expr, mentions, names_in
from epilemma._language import claim_records as kinds
from epilemma._language.claim_records import Claim

_ONLY_AT_THE_VALUES = (
    "invasion(…) is judged as a number, as a formula, in a table, or in an inequality that ends in 'here'."
)
_CLEARLY = 1e-7
_OTHER_SPLIT = "The two differ, but the source may count other flows as new infections."


def judge(claim: Claim, context: Context) -> ClaimResult:
    """A resident is taken alone, yet its author may mean it with the immune response that it raises."""
    if (result := _judged(claim, context)).status != "refuted":
        return result
    system, named = context.derivation().system, names_in(whole(claim))
    for name, classes in system.strains.items():
        if name not in named and set(classes).isdisjoint(system.infected):
            doubt = f"The resident is taken without {name}, and the source may mean it with that."
            return replace(unknown(claim, "not_applicable", *result.remarks, doubt), value=result.value)
    return result


def _judged(claim: Claim, context: Context) -> ClaimResult:
    match claim.statement:
        case kinds.NumberClaim(quantity, number):
            result = numbers.judge_number(claim, context)
            return _by_side(result, context, [(quantity, number, result.value)])
        case kinds.TableClaim():
            result = tables.judge_table(claim, context)
            wrong = [
                (cell.quantity, cell.printed, cell.value) for cell in result.cells if cell.holds is False
            ]
            return _by_side(result, context, wrong)
        case kinds.FormulaClaim() if claim.here:
            return numbers.judge_equality_here(claim, context)
        case kinds.InequalityClaim() if claim.here:
            return numbers.judge_inequality_here(claim, context)
        case kinds.FormulaClaim(derived, printed):
            return _formula(claim, derived, printed, context)
    return unknown(claim, "unsupported", _ONLY_AT_THE_VALUES)


def _by_side(
    result: ClaimResult, context: Context, wrong: Iterable[tuple[Expr, kinds.Printed, float | None]]
) -> ClaimResult:
    """Without `new` lines, a printed invasion number is refuted only if it lies on the other side of 1."""

    def is_decisive(quantity: Expr, printed: kinds.Printed, value: float | None) -> bool:
        is_plain = isinstance(quantity, Call) and quantity.function == "invasion"
        return not mentions(quantity, "invasion") or (
            is_plain and ((value or 0) - 1) * (printed.value - 1) < 0
        )

    if result.status != "refuted" or context.model.declared_new or any(is_decisive(*each) for each in wrong):
        return result
    doubt = unknown(result.claim, "not_applicable", *result.remarks, _OTHER_SPLIT)
    return replace(doubt, value=result.value, cells=result.cells)


def _formula(claim: Claim, derived: Expr, printed: Expr, context: Context) -> ClaimResult:
    """Only the side of 1 is the same for every split into new infections and transfers."""
    result = formulas.judge(claim, context)
    if isinstance(result.derived, Call) and result.derived.function == "abs":
        result = replace(result, derived=result.derived.arguments[0])
    if result.status != "refuted":
        return result
    is_plain = isinstance(derived, Call) and derived.function == "invasion"
    if is_plain and (claim.hypothesis is None or result.hypothesis_holds):
        # At the values, the conditions on F and V are tested too.
        with suppress(*NO_ANSWER):
            ours, theirs = (numbers.value_at(side, claim, context) for side in (derived, printed))
            if min(ours, theirs) < 1 - _CLEARLY and max(ours, theirs) > 1 + _CLEARLY:
                return replace(result, crosses_threshold=True)
    doubt = unknown(claim, "not_applicable", *result.remarks, _OTHER_SPLIT)
    return replace(doubt, derived=result.derived, value=result.value)
