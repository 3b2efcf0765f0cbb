"""Tables and grids of printed numbers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from epilemma._algebra.field import OutOfReach
from epilemma._budget import Unfinished
from epilemma._checker.claims.terms import NotApplicable
from epilemma._checker.signs import Rejected, Unsupported
from epilemma._checker.verdict import Reason
from epilemma._claims.batches import Estimate, batch_values, in_floats
from epilemma._claims.closed_form import ClosedForm, Values
from epilemma._claims.context import Context
from epilemma._claims.numbers import ROUNDING, Comparison, agrees, require_hypothesis
from epilemma._claims.results import Cell, ClaimResult
from epilemma._claims.values import NoEndemic, Point, propagated
from epilemma._errors import ComputationError, ModelError
from epilemma._expr import tree
from epilemma._expr.derivative import derivative
from epilemma._expr.tree import Call, Expr, Name
from epilemma._frozen import FrozenMap
from epilemma._language.claim_records import OF_A_RUN, OF_THE_SPLIT, Claim, Printed, TableClaim
from epilemma._language.names import AT_START
from epilemma._language.scope import DERIVED
from epilemma._model.structure.smoothness import has_switch
from epilemma._model.structure.system import System

_BATCHED = ("R0", "endemic", *OF_A_RUN)
# Where the formula of R0 holds in a row, so do those of these terms.
_LIKE_R0 = (*OF_THE_SPLIT, "diff", "dfe")
Known = Mapping[Expr, Estimate]


def judge_table(claim: Claim, context: Context) -> ClaimResult:
    table = claim.statement
    assert isinstance(table, TableClaim)
    inputs = [FrozenMap(zip(table.over, row.inputs, strict=True)) for row in table.rows]
    rows = [{name: given.value for name, given in each.items()} for each in inputs]
    shortcuts = _Shortcuts(table, claim, context)
    comparisons = [Comparison(quantity, claim, context) for quantity in table.quantities]
    cells: list[Cell] = []
    troubles: Counter[tuple[Reason, str]] = Counter()
    for given, row, known, line in zip(inputs, rows, shortcuts.batch(rows), table.rows, strict=True):
        point = Point(context, claim.until, row)
        for comparison, printed in zip(comparisons, line.outputs, strict=True):
            if printed is None:
                continue
            try:
                require_hypothesis(claim, point)
                quick = shortcuts.estimate(comparison, row, known, printed)
                found = (quick, True) if quick else comparison.estimate(point, printed)
                cells.append(comparison.cell(given, printed, *found))
                if cells[-1].holds is None:
                    troubles["inconclusive", "the computation does not settle the last printed digit"] += 1
            except (OutOfReach, Unfinished, ModelError, ComputationError) as error:
                troubles[trouble_of(error)] += 1
                holds = False if isinstance(error, NoEndemic) and printed.value else None
                cells.append(
                    Cell(inputs=given, quantity=comparison.quantity, printed=printed, value=None, holds=holds)
                )
    outcomes = {cell.holds for cell in cells}
    wrong = [cell for cell in cells if cell.holds is False]
    return ClaimResult(
        claim=claim,
        status="refuted" if wrong else "unknown" if None in outcomes else "proved",
        reason=None if wrong or not troubles else troubles.most_common(1)[0][0][0],
        cells=tuple(cells),
        remarks=(*_remarks(wrong), *(f"In {_cells(count)}, {why}." for (_, why), count in troubles.items())),
        crosses_threshold=any(cell.crosses_threshold for cell in wrong),
        rounding_explains=bool(wrong) and all(cell.rounding_explains for cell in wrong),
    )


def trouble_of(error: Exception) -> tuple[Reason, str]:
    """Why something stays undecided, as a reason and a phrase."""
    if isinstance(error, Unfinished):
        return "timeout" if error.timed_out else "inconclusive", error.reason
    if isinstance(error, ModelError):
        return "not_applicable", f"the model does not allow it: {error.message.rstrip('.')}"
    if isinstance(error, OutOfReach | Rejected | Unsupported):
        return "not_applicable" if isinstance(error, NotApplicable) else "unsupported", str(error)
    return "inconclusive", f"the computation failed: {str(error).rstrip('.')}"


def _has_one_disease_free_formula(system: System) -> bool:
    """Whether the equations without infection are linear. R0 need not show a change to another state."""
    rates, states = system.balance(disease_free=True).values(), system.uninfected
    slopes = [derivative(rate, state) for rate in rates for state in states]
    return not has_switch(system.rates.values()) and tree.names_in(*slopes).isdisjoint(states)


def _cells(count: int) -> str:
    return f"{count} cell{'s' * (count != 1)}"


def _remarks(wrong: Sequence[Cell]) -> Iterator[str]:
    if count := sum(cell.crosses_threshold for cell in wrong):
        yield f"In {_cells(count)} the printed and the derived value are on opposite sides of R0 = 1."
    if count := sum(cell.rounding_explains for cell in wrong):
        yield f"{ROUNDING} in {_cells(count)}."


def _terms(expr: Expr) -> list[Call]:
    return [node for node in tree.walk(expr) if isinstance(node, Call) and node.function in ("R0", *DERIVED)]


class _Shortcuts:
    """Values that need no analysis of their own row."""

    def __init__(self, table: TableClaim, claim: Claim, context: Context) -> None:
        self._table, self._claim, self._context = table, claim, context
        self._r0 = ClosedForm(tree.R0, None, context)
        # Each batched term in the names of the general model.
        self._general: dict[Expr, Call] = {}

    def batch(self, rows: Sequence[Values]) -> Sequence[Known]:
        nothing: list[Known] = [{} for _ in rows]
        context, terms = self._context, [term for each in self._table.quantities for term in _terms(each)]
        wanted = [
            term if term.function in _BATCHED else Call("R0")
            for term in terms
            if term.function not in _BATCHED or not any(map(_terms, term.arguments))
        ]
        try:
            self._general = {
                term: Call(term.function, tuple(map(context.substituted, term.arguments))) for term in wanted
            }
            can_vary = all(
                name in context.general.parameters or name.endswith("(0)") for name in self._table.over
            )
            # The periodic R0 is less accurate than a batch is taken to be.
            if context.general.period is not None and tree.R0 in wanted:
                return nothing
            if context.general.dynamics != "ordinary" and any(t.function not in OF_A_RUN for t in wanted):
                return nothing
            # A constant N is taken from the start of each row.
            if context.setting.constant and any(name.endswith(AT_START) for row in rows for name in row):
                return nothing
            # An intervention may name a parameter that `with` takes out of the general model.
            if not wanted or not can_vary or (context.general.interventions and context.setting.changes):
                return nothing
            return batch_values(
                context.general, rows, list(self._general.values()), self._claim.until, context.budget
            )
        except (OutOfReach, Unfinished, ModelError, ComputationError):
            return nothing

    def estimate(
        self, comparison: Comparison, row: Values, known: Known, printed: Printed
    ) -> Estimate | None:
        if not known:
            return None
        terms = _terms(comparison.quantity)
        if all(term in self._general and self._general[term] in known for term in terms):
            found = self._from_terms(comparison.quantity, row, known)
            # Another endemic equilibrium may fit where the stable one does not.
            is_final = found and (agrees(printed, found) or all(term.function != "endemic" for term in terms))
            return found if is_final else None
        if tree.R0 not in known or any(term.function not in _LIKE_R0 for term in terms):
            return None
        r0, value = self._r0.value(row), comparison.closed.value(row)
        if r0 is None or value is None or abs(Fraction(r0) - known[tree.R0].value) > known[tree.R0].error:
            return None
        # A conserved total or a pinned parameter would keep its old value in the formula.
        system = self._context.derivation(self._context.general).system
        if system.disease_free_totals or system.fixed or not _has_one_disease_free_formula(system):
            return None
        return Estimate(value, Fraction(0)) if isinstance(value, Fraction) else in_floats(value)

    def _from_terms(self, quantity: Expr, row: Values, known: Known) -> Estimate | None:
        model = self._context.general
        numbers = {name: Estimate(value, Fraction(0)) for name, value in {**model.values, **row}.items()}
        labels: dict[Expr, Expr] = {}
        for place, term in enumerate(_terms(quantity)):
            labels[term], numbers[f" {place}"] = Name(f" {place}"), known[self._general[term]]
        flat = model.expand(self._context.substituted(tree.rewrite(quantity, labels.get)))
        return propagated(flat, numbers) if tree.names_in(flat) <= numbers.keys() else None
