"""R0 is a matter of convention. A claim that fails only by ours is not refuted."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from epilemma._algebra.field import OutOfReach
from epilemma._analysis.derivation import Derivation
from epilemma._budget import Budget, Unfinished
from epilemma._checker.conditions import conjuncts
from epilemma._claims.context import Context, SharedWork
from epilemma._claims.numbers import value_at
from epilemma._claims.results import ClaimResult
from epilemma._claims.trees import is_threshold, whole
from epilemma._claims.values import Choice, Point
from epilemma._errors import ComputationError, ModelError
from epilemma._expr import tree
from epilemma._expr.evaluate import evaluate
from epilemma._expr.tree import Call, Expr, Name, mentions, under_root
from epilemma._language.claim_records import (
    AT_REST,
    OF_THE_SPLIT,
    FormulaClaim,
    InequalityClaim,
    NumberClaim,
    Printed,
    TableClaim,
    TheoremClaim,
)
from epilemma._model.structure.resting import resting
from epilemma._model.structure.system import depends_on_time

_DECLARE = "State the source's new infections in `new` lines, and the claim can be decided."
# A formula is nearer than this share of the way from the number at the initial state to R0.
_NEARER = 0.1
# The claims may have used up the time limit, and a refutation must not stand for want of time.
_GRACE_SECONDS = 2
_UNROOTED = f"It holds if R0 is taken without its root, over a whole cycle of transmission. {_DECLARE}"
_NOT_AT_REST = "The initial state is not at rest, and the source's R0 may be the reproduction number there."
_UNRETURNED = (
    "The disease-free state counts the first cases as susceptible, and the source may leave them out."
)


def with_conventions(results: Sequence[ClaimResult], shared: SharedWork) -> Iterator[ClaimResult]:
    """The results, with `unknown` for each refutation that another convention could undo."""
    formulas = [result for result in results if _is_formula_of_r0(result)]
    budget = Budget(max(shared.budget.remaining, _GRACE_SECONDS))
    for result in results:
        if doubt := _doubt(result, formulas, shared.context(result.claim, budget)):
            remarks = (*result.remarks, doubt)
            yield replace(
                result,
                status="unknown",
                reason="inconclusive",
                witness=None,
                certificate=None,
                remarks=remarks,
            )
        else:
            yield result


def _doubt(result: ClaimResult, formulas: Sequence[ClaimResult], context: Context) -> str | None:
    if result.status != "refuted":
        return None
    alike = [each for each in formulas if each.claim.setting.variant == result.claim.setting.variant]
    doubts: list[Callable[[], str | None]] = [lambda: _left_out(result, context)]
    if _depends_on_split(result):
        doubts += [lambda: _other_split(result, alike, context), lambda: _other_state(result, context)]
    else:
        doubts.append(lambda: _other_threshold(result, context))
    # A formula of R0 that is proved shows the source's convention to be ours.
    if not any(each.status == "proved" for each in alike):
        doubts += [lambda: _unsettled(result, context), lambda: _unreturned(result, context)]
    for doubt in doubts:
        try:
            if found := doubt():
                return found
        except Unfinished:
            return "Whether it holds under another convention for R0 was not decided."
        except (OutOfReach, ModelError, ComputationError):
            continue
    return None


def _is_formula_of_r0(result: ClaimResult) -> bool:
    statement = result.claim.statement
    return isinstance(statement, FormulaClaim) and tree.R0 in (statement.derived, statement.printed)


def _depends_on_split(result: ClaimResult) -> bool:
    parts = conjuncts(whole(result.claim))
    return any(mentions(part, *OF_THE_SPLIT) for part in parts if not is_threshold(part))


def _other_split(result: ClaimResult, formulas: Sequence[ClaimResult], context: Context) -> str | None:
    if context.model.declared_new or (result.crosses_threshold and not result.same_threshold):
        return None
    others = [each for each in formulas if each.same_threshold and _may_be_a_split(each, context)]
    if any(each is result for each in others):
        return _DECLARE
    if others and not _is_formula_of_r0(result):
        return f"The formula of “{others[0].label}” suggests another R0 with the same threshold. {_DECLARE}"
    if any(each.status == "proved" for each in formulas) or _is_formula_of_r0(result):
        return None
    if context.derivation().system.structure.is_split_open:
        return f"The equations leave open which terms are new infections. {_DECLARE}"
    if len(context.derivation().system.infected) == 1:
        return None
    derivation = context.derivation()
    written = derivation.r0.written
    if written is None and not derivation.budget.remaining:
        raise Unfinished("the time limit was reached", timed_out=True)
    # Without a formula, each class that infection enters may be a generation.
    entered = len({each.target for each in derivation.system.structure.infections})
    parts = tree.nodes(written.full) if written else ()
    if (root := max((under_root(part)[1] for part in parts), default=min(entered, 2))) <= 1:
        return None

    def unrooted(node: Expr) -> Expr | None:
        if isinstance(node, Call) and node.function == "index":
            return tree.multiply(tree.number(root), node)
        return tree.power(node, root) if node == tree.R0 else None

    return _UNROOTED if _holds_otherwise(result, context, rule=unrooted) else None


def _may_be_a_split(formula: ClaimResult, context: Context) -> bool:
    """With one infected class, no split gives a power or a root."""
    printed = getattr(formula.claim.statement, "printed", tree.ZERO)
    is_power = isinstance(printed, tree.Power) or under_root(printed)[1] > 1
    return len(context.derivation().system.infected) > 1 or not is_power


def _holds_otherwise(
    result: ClaimResult,
    context: Context,
    *,
    rule: Callable[[Expr], Expr | None] = lambda _: None,
    start: Mapping[str, Fraction] | None = None,
) -> bool:
    """Whether the claim fails at its values, but holds there with its terms rewritten or another start."""
    claim = result.claim

    def value(expr: Expr, row: Mapping[str, Fraction], *, otherwise: bool = True) -> float:
        if otherwise:
            expr, row = tree.rewrite(expr, rule), {**row, **(start or {})}
        return float(Point(context, claim.until, row).value(expr, claim.at, Choice(0)).value)

    def holds(*, otherwise: bool) -> bool:
        match claim.statement:
            case FormulaClaim(left, right):
                return math.isclose(*(value(side, {}, otherwise=otherwise) for side in (left, right)))
            case InequalityClaim(condition):
                return bool(value(tree.call("if", condition, tree.ONE, tree.ZERO), {}, otherwise=otherwise))
        return False

    match claim.statement:
        case NumberClaim(quantity, printed):
            return _fits(printed, value(quantity, {}))
        case TableClaim():
            return all(
                _fits(cell.printed, value(cell.quantity, {n: each.value for n, each in cell.inputs.items()}))
                for cell in result.cells
                if cell.holds is False
            )
    return holds(otherwise=True) and not holds(otherwise=False)


def _fits(printed: Printed, value: float) -> bool:
    """The value is a float, and a printed fraction has no tolerance of its own."""
    return replace(printed, unit=printed.unit + abs(printed.value) / 10**12).admits(value)


def _left_out(result: ClaimResult, context: Context) -> str | None:
    """A source's theorems and thresholds may take in what the equations at t = 0 lack."""
    claim = result.claim
    is_theorem = isinstance(claim.statement, TheoremClaim)
    if not (is_theorem or mentions(whole(claim), *AT_REST, "invasion", "hopf")):
        return None
    model = context.model
    if model.noise:
        return "The source may mean the model with its noise."
    if model.period is not None:
        return None
    if model.lags and not is_theorem and resting(model).integrals:
        return (
            "A total holds an integral over the history, and the source may take another disease-free state."
        )
    if depends_on_time(model):
        return "The rates depend on time, and R0 is taken at t = 0. The source may average them."
    if any(each.repeats_for_ever for each in model.interventions):
        return "The source may take in the lines that repeat, as a 'period' line would."
    return None


def _other_state(result: ClaimResult, context: Context) -> str | None:
    """Without births, many papers take F V⁻¹ where the outbreak starts."""
    claim = result.claim
    match claim.statement:
        case NumberClaim(tree.R0, printed):
            fitting = [value for value in _at_start(context.derivation()) if _fits(printed, value)]
        case FormulaClaim(tree.R0, formula) if starts := list(_at_start(context.derivation())):
            given, ours = (float(value_at(side, claim, context)) for side in (formula, tree.R0))
            fitting = [value for value in starts if abs(given - value) < _NEARER * abs(ours - value)]
        case _:
            return None
    if not fitting:
        return None
    return (
        f"At the initial state, which is not an equilibrium, the reproduction number is {fitting[0]:.6g}. "
        "The source may mean that one."
    )


def _other_threshold(result: ClaimResult, context: Context) -> str | None:
    """Every split has the same threshold, but another state has its own."""
    if not any(map(is_threshold, conjuncts(whole(result.claim)))) or context.derivation().r0_at_start is None:
        return None
    return _NOT_AT_REST


def _is_plain_r0(result: ClaimResult) -> bool:
    """A number or formula for R0 itself, which can be set against the number at the initial state."""
    statement = result.claim.statement
    return _is_formula_of_r0(result) or (isinstance(statement, NumberClaim) and statement.quantity == tree.R0)


def _unsettled(result: ClaimResult, context: Context) -> str | None:
    """Indices, thresholds, trends and tables go with the state at which R0 is taken."""
    if _is_plain_r0(result) or not mentions(whole(result.claim), *OF_THE_SPLIT, "threshold"):
        return None
    return None if context.derivation().r0_at_start is None else _NOT_AT_REST


def _unreturned(result: ClaimResult, context: Context) -> str | None:
    """Textbooks write β S0/γ, where the disease-free state has S0 + I0."""
    claim = result.claim
    is_theorem = isinstance(claim.statement, TheoremClaim) and claim.statement.name.startswith("dfe")
    if not (is_theorem or mentions(whole(claim), *AT_REST)):
        return None
    system = context.derivation().system
    if not system.is_continuum or system.missing:
        return None
    model = system.model
    if not any(model.initial_state()[state] for state in system.infected):
        return None
    if is_theorem or (isinstance(claim.statement, InequalityClaim) and not claim.here):
        sources = {each.susceptible for each in system.structure.infections}
        starts = {size for state, size in model.initial.items() if Name(state) in sources}
        named = set(map(Name, tree.names_in(model.expand(whole(claim)))))
        return _UNRETURNED if starts & named else None
    empty = {f"{state}(0)": Fraction(0) for state in system.infected}
    return _UNRETURNED if _holds_otherwise(result, context, start=empty) else None


def _at_start(derivation: Derivation) -> Iterator[float]:
    """With the first cases counted as susceptible, and without them."""
    system, at_start = derivation.system, derivation.r0_at_start
    if at_start is not None:
        yield at_start
    susceptible = {infection.susceptible for infection in system.structure.infections}
    if not system.is_continuum or system.missing or len(susceptible) > 1:
        return
    match susceptible.pop(), at_start or derivation.r0_in_numbers.value:
        case Name(state), float(r0) if state in system.disease_free_start:
            if returned := evaluate(system.disease_free_start[state], system.values):
                yield r0 * float(Fraction(system.model.initial_state()[state]) / returned)
