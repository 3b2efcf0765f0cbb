"""Claims on a model with delays or a fractional order: what is not judged, and what its own roots say."""

from __future__ import annotations

from epilemma._algebra.field import OutOfReach
from epilemma._checker.claims.memory import require_meaningful
from epilemma._checker.claims.terms import NotApplicable
from epilemma._checker.memory import require_own_equilibria
from epilemma._claims.context import Context, without_values
from epilemma._claims.findings import Finding
from epilemma._claims.trees import is_printed_number, whole
from epilemma._expr import tree
from epilemma._expr.delays import lags_in
from epilemma._expr.tree import Call, Expr, Name
from epilemma._language.claim_records import (
    OF_A_RUN,
    OF_THE_SPLIT,
    Claim,
    InvariantClaim,
    LyapunovClaim,
    NumberClaim,
    TheoremClaim,
)
from epilemma._model.record import NOT_FOR_NOISE

_OF_SOLUTIONS = ("positive", "bounded", "well posed")
# For each theorem: the equilibrium that it is about, and whether it says that this is stable.
_OF_STABILITY = {
    "dfe locally stable": ("dfe", True),
    "dfe globally stable": ("dfe", True),
    "dfe unstable": ("dfe", False),
    "endemic locally stable": ("endemic", True),
    "endemic globally stable": ("endemic", True),
}


def require_judged(claim: Claim, context: Context) -> None:
    """Raises for a claim that would be judged as if the delays, the order or the noise were not there."""
    model = context.general
    if model.noise and (
        isinstance(claim.statement, TheoremClaim | LyapunovClaim | InvariantClaim)
        or tree.mentions(whole(claim), "rate", *OF_A_RUN)
    ):
        raise NotApplicable(NOT_FOR_NOISE)
    require_meaningful(claim.statement, claim.hypothesis, model.dynamics)
    if model.dynamics != "delayed":
        return

    def at_rest(node: Expr) -> Expr | None:
        return tree.ZERO if isinstance(node, Call) and node.function in OF_A_RUN else None

    names = tree.names_in(tree.rewrite(whole(claim), at_rest)) & model.definitions.keys()
    if late := [name for name in sorted(names) if lags_in(model.expand(Name(name)))]:
        raise NotApplicable(f"{late[0]} holds a delay, so it is no formula in the present state")
    name = claim.statement.name if isinstance(claim.statement, TheoremClaim) else ""
    is_of_r0 = not name and tree.mentions(whole(claim), *OF_THE_SPLIT, "threshold")
    # A parameter at 0 may hide a delayed loss, unless the claim is a number for R0 at these very values.
    is_at_values = isinstance(claim.statement, NumberClaim) and claim.statement.quantity == tree.R0
    judged = (
        context.model
        if is_at_values
        else without_values(model, [n for n, v in model.values.items() if not v])
    )
    if is_of_r0 and (reason := context.derivation(judged).r0_in_numbers.reason):
        raise NotApplicable(f"there is no R0: {reason}")
    is_computed = is_printed_number(claim) or tree.mentions(whole(claim), *OF_A_RUN) or name in _OF_STABILITY
    if not (is_computed or name in _OF_SOLUTIONS):
        require_own_equilibria(context.derivation(model).system.problem)


def by_roots(claim: Claim, context: Context) -> Finding | None:
    """For a claim of stability whose hypotheses hold at the values. They can support only a local one."""
    name = claim.statement.name if isinstance(claim.statement, TheoremClaim) else ""
    if name not in _OF_STABILITY or context.general.dynamics == "ordinary":
        return None
    try:
        derivation, (place, claimed) = context.derivation(), _OF_STABILITY[name]
        found, r0 = derivation.equilibria, derivation.r0.value
    except OutOfReach:
        return None
    if found.continuum or derivation.system.missing or (place == "endemic" and not (r0 and r0 > 1)):
        return None
    stable = [each.stable for each in (found.endemic if place == "endemic" else [found.disease_free]) if each]
    if len(set(stable)) != 1 or stable[0] is None:
        return None
    agrees = stable[0] == claimed
    if agrees and not (claim.here and "globally" not in name):
        return None
    test = "its characteristic roots" if context.general.dynamics == "delayed" else "Matignon's condition"
    subject = "the disease-free state" if place == "dfe" else "each endemic equilibrium that was found"
    remark = f"At the claim's values {subject} is {'stable' if stable[0] else 'unstable'}, by {test}."
    return Finding("numerical", (remark,), supports=agrees)
