"""Sends each claim to its judge, the cheap ones first."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from epilemma._analysis.choose_derivation import warnings_of
from epilemma._budget import Budget, Unfinished
from epilemma._checker.claims.terms import NotApplicable
from epilemma._checker.signs import NO_ANSWER
from epilemma._claims import (
    formulas,
    implied_hypotheses,
    invasion,
    memory,
    numbers,
    periodic,
    tables,
    theorems,
)
from epilemma._claims.context import Context, SharedWork
from epilemma._claims.conventions import with_conventions
from epilemma._claims.results import Check, ClaimResult, unknown
from epilemma._claims.trees import is_about_values, whole
from epilemma._errors import ComputationError, ModelError, clipped
from epilemma._expr.tree import mentions
from epilemma._language import claim_records as kinds
from epilemma._language.claim_records import AT_REST, Claim, Printed
from epilemma._model.model import Model
from epilemma._model.record import NOISE_LEFT_OUT
from epilemma._model.structure.inference import structure_of
from epilemma._model.values import variants
from epilemma._quantities.arguments import validated
from epilemma._studies.check.options import STUDY

_TROUBLES = (*NO_ANSWER, Unfinished, ComputationError, ArithmeticError, ValueError, RecursionError)
Judge = Callable[[Claim, Context], ClaimResult]
# In the order of judging, each with the share of the remaining time that one claim may take.
_SHARES: dict[type, float] = {
    kinds.NumberClaim: 0.15,
    kinds.TableClaim: 0.3,
    kinds.FormulaClaim: 0.12,
    kinds.EigenvalueClaim: 0.12,
    kinds.InvariantClaim: 0.12,
    kinds.TrendClaim: 0.12,
    kinds.InequalityClaim: 0.12,
    kinds.LyapunovClaim: 0.15,
    kinds.TheoremClaim: 0.5,
}


@validated(STUDY)
def check(model: Model, *, timeout: float = 60, progress: Callable[[str], None] | None = None) -> Check:
    """Judge each statement of the model's `claims` block against its equations.

    `timeout` is for all of them together, and `progress` is told of each. A claim that is not decided in
    its share of the time is unknown, and so are those that Ctrl-C cuts off.
    """
    if not model.claims:
        hint = "Add a line 'claims:', and indent below it lines such as '\"Table 3\": R0 = 1.19'."
        raise ModelError("The model has no claims to check.", code="no-claims", hint=hint)
    shared = SharedWork(model, Budget(timeout), progress)
    ranks = {kind: rank for rank, kind in enumerate(_SHARES)}
    order = sorted(enumerate(model.claims), key=lambda item: ranks[type(item[1].statement)])
    results: dict[int, ClaimResult] = {}
    interrupted = False
    try:
        for done, (place, claim) in enumerate(order):
            if progress:
                progress(f"Claim {done + 1} of {len(order)}: {clipped(claim.label, 40)}")
            share = max(_SHARES[type(claim.statement)], 1 / (len(order) - done))
            results[place] = _judged(claim, shared, share)
    except KeyboardInterrupt:
        interrupted = True
    claims = [
        results[place] if place in results else unknown(claim, "timeout", "The check was interrupted.")
        for place, claim in enumerate(model.claims)
    ]
    assumptions, warnings = _choices(shared)
    if any(_has_noise(claim, shared) for claim in model.claims if claim.setting.variant):
        warnings = tuple(dict.fromkeys((NOISE_LEFT_OUT, *warnings)))
    return Check(
        model=model,
        claims=tuple(with_conventions(claims, shared)),
        assumptions=assumptions,
        warnings=warnings,
        interrupted=interrupted,
    )


def _has_noise(claim: Claim, shared: SharedWork) -> bool:
    """A variant may add it."""
    try:
        return bool(shared.context(claim, shared.budget).model.noise)
    except _TROUBLES:
        return False


def _choices(shared: SharedWork) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """As `analyze` states them, for the declared model. A wrong guess here can refute a true claim."""
    try:
        if shared.model.period is not None:
            seasonal = shared.periodic(variants.bare(shared.model))
            return tuple(seasonal.choices()), seasonal.warnings
        derivation = shared.derivation(variants.bare(shared.model))
    except _TROUBLES:
        return (), shared.model.warnings
    return tuple(derivation.choices()), warnings_of(derivation)


def _judged(claim: Claim, shared: SharedWork, share: float) -> ClaimResult:
    if not (seconds := share * shared.budget.remaining):
        return unknown(claim, "timeout", "The time limit was reached before this claim's turn.")
    try:
        context = shared.context(claim, Budget(seconds))
        result = replace(_in_either_scope(claim, _as_meant(claim, context), context), claim=claim)
        return _with_own_warnings(result, context)
    except _TROUBLES as error:
        reason, phrase = tables.trouble_of(error)
        return unknown(claim, reason, f"This is undecided: {phrase}.")


def _with_own_warnings(result: ClaimResult, context: Context) -> ClaimResult:
    """The check's warnings are about the declared model, and a claim's clauses can bring others."""
    declared = variants.bare(context.shared.model)
    if result.status not in ("proved", "refuted") or not mentions(whole(result.claim), *AT_REST):
        return result
    with suppress(*_TROUBLES):
        if context.model != declared and context.model.period is None:
            known = warnings_of(context.shared.derivation(declared))
            own = [each for each in warnings_of(context.derivation()) if each not in known]
            is_narrower = bool(own) and result.status == "proved"
            return replace(result, remarks=(*result.remarks, *own), qualified=result.qualified or is_narrower)
    return result


def _in_either_scope(claim: Claim, result: ClaimResult, context: Context) -> ClaimResult:
    """`using` without `here` is about all parameters, yet its author may have meant only that set."""
    if not claim.setting.using or is_about_values(claim) or result.status not in ("proved", "refuted"):
        return result
    try:
        here = _as_meant(replace(claim, here=True), context)
    except NO_ANSWER:
        return result
    if here.status == result.status or (here.status == "unknown" and here.reason != "timeout"):
        return result
    if result.status == "proved" and here.status != "refuted":
        return result
    return unknown(
        claim,
        "not_applicable",
        f"It is {result.status} as a claim about all parameters, but not at the values of "
        f"{claim.setting.using}. Add 'here' if those are meant, and leave out 'using' if not.",
    )


def _as_meant(claim: Claim, context: Context) -> ClaimResult:
    def judged(meaning: implied_hypotheses.Meaning) -> ClaimResult:
        return meaning.noted_in(_judge_of(meaning.claim)(meaning.claim, meaning.within(context)))

    memory.require_judged(claim, context)
    if periodic.is_about_periodic_r0(claim, context):
        return periodic.judge(claim, context)
    meanings = implied_hypotheses.meanings(claim, context)
    is_placed, claim = claim.at is not None, (plain := next(meanings)).claim
    context = replace(context, setting=claim.setting)
    _require_same_infection(claim, context)
    if (result := judged(plain)).status != "refuted":
        return result
    if implied_hypotheses.lacks_place(claim, context.general):
        return unknown(
            claim, "not_applicable", "It does not hold at all states: add 'at dfe' or 'at endemic'."
        )
    # A Jacobian that is written in R0 may be that of either equilibrium.
    if claim.at == "dfe" and not is_placed and not mentions(whole(claim), "dfe"):
        with suppress(*NO_ANSWER):
            if judged(replace(plain, claim=replace(claim, at="endemic"))).status == "proved":
                return unknown(claim, "not_applicable", "It holds at one equilibrium only: add 'at endemic'.")
    for meaning in meanings:
        if (other := judged(meaning)).hypothesis_possible is False:
            # A guess must not make a refuted claim vacuous.
            continue
        if other.status != "refuted":
            return other
        # A witness off the boundary, or under the further conditions, is the one to show.
        result = other
    return replace(result, remarks=(*result.remarks, *_own_choices(claim, context)))


def _require_same_infection(claim: Claim, context: Context) -> None:
    """Where `with` switches transmission off, the inference may take another class for the infected."""
    is_at_rest = mentions(whole(claim), *AT_REST, "endemic") or claim.at
    is_about_infection = is_at_rest or isinstance(claim.statement, kinds.TheoremClaim | kinds.EigenvalueClaim)
    if not (claim.setting.changes and is_about_infection) or context.general.declared_infected:
        return
    added: set[str] = set()
    with suppress(ModelError):
        changed = context.model if is_about_values(claim) else context.general
        added = {*structure_of(changed).infected} - {*structure_of(context.baseline.model).infected}
    if added:
        raise NotApplicable(f"after the changes {min(added)} looks infected, so add an 'infected' line")


def _own_choices(claim: Claim, context: Context) -> Iterator[str]:
    """A changed model may have other infected classes than the check states for the declared one."""
    model, declared = context.general, variants.bare(context.shared.model)
    if model.declared_infected is None and model != declared and mentions(whole(claim), *AT_REST, "endemic"):
        with suppress(*_TROUBLES):
            infected = context.derivation(model).system.infected
            with suppress(ModelError):
                if infected == context.derivation(declared).system.infected:
                    return
            yield f"Here the infected classes were inferred as {', '.join(infected)}; `infected` sets them."


def _judge_of(claim: Claim) -> Judge:
    if mentions(whole(claim), "invasion"):
        return invasion.judge
    match claim.statement:
        case kinds.NumberClaim():
            return numbers.judge_number
        case kinds.TableClaim():
            return tables.judge_table
        case kinds.EigenvalueClaim(Printed()):
            return numbers.judge_eigenvalue
        case kinds.FormulaClaim() if claim.here:
            return numbers.judge_equality_here
        case kinds.FormulaClaim() | kinds.EigenvalueClaim():
            return formulas.judge
    return theorems.judge
