"""From a statement and a certificate to a verdict."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from epilemma._algebra.field import Field, OutOfReach
from epilemma._checker import memory, region_text
from epilemma._checker.at_values import Snapshot, decide
from epilemma._checker.enclosure import Enclosures, refutes
from epilemma._checker.exact_point import Values, at_values, require_interior_values, require_pins
from epilemma._checker.feasible_region import invariance, limits_of
from epilemma._checker.limits import require_small
from epilemma._checker.problem import Problem
from epilemma._checker.proof_context import ProofContext, holds_start
from epilemma._checker.proofs import (
    caputo,
    delay_extinction,
    delay_region,
    disease_free,
    endemic,
    extinction,
    functional,
    invasion,
    li_muldowney,
    lyapunov,
    nested,
    peak_gain,
    popov,
    region,
    several_forces,
    small_gain,
)
from epilemma._checker.proofs.counterexamples import leaves_orthant
from epilemma._checker.proofs.persistence import persistence
from epilemma._checker.reduction import are_zero, reduced
from epilemma._checker.signs import NO_ANSWER, Hints, Rejected, Unsupported, digest, require
from epilemma._checker.verdict import (
    CERTIFICATE_VERSION,
    CONDITIONAL,
    ON_STATES,
    STATEMENTS,
    WITHOUT_R0,
    Certificate,
    Hypothesis,
    Reason,
    Scope,
    Status,
    Verdict,
    statement_of,
)
from epilemma._expr import tree
from epilemma._expr.tree import Name

# The kinds of certificate that can prove each statement.
METHODS: dict[str, dict[str, Callable[[ProofContext, Certificate], object]]] = {
    "positive": {"faces": region.positive},
    "bounded": {"bounds": region.bounded},
    "well_posed": {"bounds": region.well_posed},
    "dfe_local": {"next_generation": disease_free.local},
    "dfe_global": {
        "comparison": extinction.comparison,
        "exhaustion": extinction.exhaustion,
        "nested": nested.nested,
        "passivity": extinction.passivity,
    },
    "persistent": {"acyclicity": persistence},
    "endemic_unique": {
        "descartes": endemic.unique_by_descartes,
        "dominance": several_forces.dominance,
        "elimination": several_forces.elimination,
        "index": endemic.unique_by_index,
        "popov": popov.unique,
        "small_gain": small_gain.unique,
        "volterra": lyapunov.volterra,
    },
    "endemic_local": {
        "hurwitz": endemic.locally_stable,
        "peak_gain": peak_gain.locally_stable,
        "popov": popov.locally_stable,
        "small_gain": small_gain.locally_stable,
        "volterra": lyapunov.volterra,
    },
    "endemic_global": {
        "li_muldowney": lambda setting, certificate: li_muldowney.globally_stable(
            setting, certificate, METHODS["endemic_unique"]
        ),
        "volterra": lyapunov.volterra,
    },
    "invasion": {"triangular": invasion.triangular},
}
# Only these hold for a model with memory. Its equilibria are those of the ODE.
METHODS_BY_DYNAMICS: dict[str, dict[str, dict[str, Callable[[ProofContext, Certificate], object]]]] = {
    "ordinary": METHODS,
    "delayed": {
        "positive": {"delay_faces": delay_region.positive},
        "bounded": {"delay_bounds": delay_region.bounded},
        "well_posed": {"delay_bounds": delay_region.well_posed},
        "dfe_local": {"delay_threshold": delay_extinction.threshold},
        "dfe_global": {"delay_comparison": delay_extinction.comparison},
        "endemic_unique": METHODS["endemic_unique"],
        "endemic_local": {"functional": functional.functional},
        "endemic_global": {"functional": functional.functional},
    },
    "fractional": {
        "positive": {"faces": caputo.carried(region.positive)},
        "bounded": {"bounds": caputo.carried(region.bounded)},
        "well_posed": {"bounds": caputo.carried(region.well_posed)},
        "dfe_local": {"next_generation": caputo.threshold},
        "dfe_global": {"comparison": caputo.comparison},
        "endemic_unique": METHODS["endemic_unique"],
        # These show that the Jacobian is stable, which a Volterra function does not.
        "endemic_local": {
            kind: METHODS["endemic_local"][kind] for kind in ("hurwitz", "peak_gain", "popov", "small_gain")
        },
        "endemic_global": {"convex": caputo.convex},
    },
}
_BOUNDED_UNDER_DELAY = "Every solution is bounded."
_SPARE_SYMBOLS = 16
# What reading data of the wrong shape raises. ModelError is a ValueError.
MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError)


@dataclass(frozen=True)
class Checked:
    """A verdict, with what the checker worked from."""

    verdict: Verdict
    setting: ProofContext | None = None
    snapshot: Snapshot | None = None
    enclosures: Enclosures | None = None


def methods_for(problem: Problem, name: str) -> dict[str, Callable[[ProofContext, Certificate], object]]:
    return METHODS_BY_DYNAMICS[problem.dynamics].get(name.removesuffix(CONDITIONAL), {})


def open_verdict(
    problem: Problem, name: str, scope: Scope, reason: Reason, detail: str | None = None
) -> Verdict:
    problem = memory.as_stated(problem)
    # The states at one time do not determine a solution, so no set of them need be invariant.
    is_reworded = problem.dynamics == "delayed" and name.startswith("bounded")
    region = [Hypothesis("region", tree.call(">=", size, tree.ZERO)) for size in problem.implicit_classes]
    return Verdict(
        name=name,
        scope=scope,
        status="unknown",
        statement=_BOUNDED_UNDER_DELAY if is_reworded else statement_of(name, problem.is_continuum),
        region=region_text.region_of(problem, [*surfaces(problem), *region]),
        assumptions=region_text.assumptions_of(problem, scope, ()),
        left_aside=problem.counters if not name.startswith(("positive", "well_posed")) else (),
        reason=reason,
        detail=detail,
    )


def surfaces(problem: Problem) -> list[Hypothesis]:
    return [Hypothesis("total", tree.call("==", total.sum, total.amount)) for total in problem.totals]


def pins(problem: Problem) -> list[Hypothesis]:
    return [Hypothesis("pinned", tree.call("==", Name(name), to)) for name, to in problem.pinned.items()]


def factors(problem: Problem) -> list[Hypothesis]:
    return [Hypothesis("factor", tree.call(">", f, tree.ZERO)) for f in problem.positive(problem.factors)]


def _granted(problem: Problem, blank: Verdict, status: Status, found: Sequence[Hypothesis]) -> Verdict:
    """A counterexample stands without the guessed factors, so a refutation does not carry them."""
    guesses = [*pins(problem), *factors(problem) * (status == "proved")] if blank.scope == "all" else []
    hypotheses = tuple(dict.fromkeys([*guesses, *surfaces(problem), *found]))
    return replace(
        blank,
        status=status,
        hypotheses=hypotheses,
        region=region_text.region_of(problem, hypotheses),
        assumptions=region_text.assumptions_of(problem, blank.scope, hypotheses),
    )


def _in_stated_region(problem: Problem, scope: Scope, found: Sequence[Hypothesis]) -> tuple[Hypothesis, ...]:
    """The hypotheses, after those of the model's region if it is invariant. No inequality is given twice."""
    if not (stated := invariance(problem, scope).hypotheses):
        return tuple(found)
    field = Field(map(Name, [*problem.equations, *problem.domains]), spare=_SPARE_SYMBOLS, atoms=True)
    distinct: dict[object, Hypothesis] = {}
    for each in (*stated, *found):
        limits = limits_of([each.condition]) if each.kind == "region" else ()
        distinct.setdefault(field.convert(problem.prepare(limits[0])) if limits else each, each)
    return tuple(distinct.values())


def check(problem: Problem, name: str, scope: Scope, certificate: Any, hints: Hints | None = None) -> Checked:
    """Never raises on a bad certificate.

    A search may pass `hints` to supply the sign hints as they are needed.
    """
    if name.removesuffix(CONDITIONAL) not in STATEMENTS or scope not in ("all", "values"):
        raise ValueError(f"No such statement: {name!r} with scope {scope!r}.")
    try:
        checked = _check(problem, name, scope, certificate, hints)
        if checked.verdict.status == "refuted" and problem.is_region_guessed:
            whole = _check(problem.without_guessed_region(), name, scope, certificate, hints)
            require(whole.verdict.status == "refuted", "it fails only in a region that was guessed")
    except (Unsupported, OutOfReach) as error:
        return Checked(open_verdict(problem, name, scope, "unsupported", str(error)))
    except Rejected as error:
        return Checked(open_verdict(problem, name, scope, "rejected", str(error)))
    except MALFORMED as error:
        detail = f"the certificate is malformed or is for another model ({type(error).__name__})"
        return Checked(open_verdict(problem, name, scope, "rejected", detail))
    return replace(checked, verdict=replace(checked.verdict, reason=None, certificate=certificate))


def require_readable(certificate: Any) -> None:
    require(isinstance(certificate, Mapping), "the certificate is not a JSON object")
    require_small(certificate)
    version = certificate.get("version")
    require(
        type(version) is int and version == CERTIFICATE_VERSION,
        f"the certificate's version is not {CERTIFICATE_VERSION}; a later one needs a later epilemma",
    )


def hints_in(certificate: Certificate) -> Hints:
    table = certificate.get("hints", {})
    return lambda polynomial: table.get(digest(polynomial))


def _check(problem: Problem, name: str, scope: Scope, certificate: Any, hints: Hints | None) -> Checked:
    require_readable(certificate)
    if not name.startswith(memory.OF_SOLUTIONS):
        memory.require_own_equilibria(problem)
    problem = memory.as_stated(problem)
    require(scope == "all" or problem.has_values, "some parameters have no value")
    if scope == "values":
        require_pins(problem)
    blank, kind = open_verdict(problem, name, scope, "rejected"), certificate["kind"]
    # `has_values` leaves out the parameters that only the counters use.
    is_unvalued = not problem.missing.isdisjoint(tree.names_in(*problem.equations.values()))
    if name.startswith("positive") and scope == "values" and is_unvalued:
        raise Unsupported("some parameters have no value")
    if kind == "instance":
        require(scope == "values", "an instance is about the current values")
        require(
            certificate["general"]["kind"] in methods_for(problem, name),
            "the general one is no proof",
        )
        # Values that meet a condition need it no longer.
        wider = (
            name.removesuffix(CONDITIONAL) + CONDITIONAL if is_conditional(certificate["general"]) else name
        )
        general = _check(problem, wider, "all", certificate["general"], hints)
        require(general.verdict.covers_values, "the general proof does not cover these values")
        # The values meet the hypotheses on the parameters.
        kept = tuple(each for each in general.verdict.hypotheses if each.kind in ON_STATES)
        found = _in_stated_region(problem, scope, kept)
        verdict = replace(
            general.verdict,
            name=name,
            scope=scope,
            region="; ".join([general.verdict.region, *(str(each) for each in found if each not in kept)]),
            assumptions=blank.assumptions,
            hypotheses=found,
            covers_values=None,
        )
        return replace(general, verdict=verdict)
    if kind in ("equilibria", "enclosure", "exit"):
        require(name in STATEMENTS, "a conditional statement needs a proof")
        moved = at_values(problem, certificate["values"]) if scope == "all" else problem
        if scope == "all":
            memory.require_admissible(moved)
        if kind == "exit":
            require(name == "positive", "this counterexample is for positivity")
            setting = ProofContext(moved, "values", lambda _: None)
            setting.record["falling"] = leaves_orthant(
                setting, certificate["state"], certificate.get("history")
            )
            refuted = _granted(problem, blank, "refuted", ())
            where = region_text.region_of(problem, [*refuted.hypotheses, *setting.region])
            return Checked(replace(refuted, region=where), setting)
        require(name.startswith(("dfe", "endemic")), "equilibria do not decide this statement")
        if kind == "enclosure":
            enclosures = Enclosures(moved, certificate["states"])
            refutes(enclosures, name)
            is_counted = name == "dfe_global" or (name != "endemic_local" and len(enclosures.boxes) > 1)
            require(
                is_counted or memory.is_ordinary_here(moved), "the eigenvalues of the ODE do not decide it"
            )
            return Checked(_granted(problem, blank, "refuted", enclosures.hypotheses), enclosures=enclosures)
        snapshot = Snapshot(moved)
        holds = decide(snapshot, name)
        memory.require_decided(snapshot, name, holds)
        require(scope == "values" or not holds, "the statement holds at these values")
        verdict = _granted(problem, blank, "proved" if holds else "refuted", snapshot.hypotheses)
        return Checked(verdict, snapshot=snapshot)
    return _prove(problem, blank, certificate, hints)


def context_of(
    problem: Problem, scope: Scope, certificate: Certificate, hints: Hints | None = None
) -> ProofContext:
    """The equations and the set of parameters that a proof is about."""
    zeros = certificate.get("zeros", [])
    require(scope == "all" or not zeros, "the current values cannot be set to 0")
    require(not (problem.memory and zeros), "no parameter is set to 0 under a delay or an order")
    problem = reduced(problem, zeros).with_classes(certificate.get("eliminated", ()))
    setting = ProofContext(problem, scope, hints or hints_in(certificate), certificate.get("conditions", []))
    setting.hypotheses[:0] = [Hypothesis("condition", tree.call("==", Name(p), tree.ZERO)) for p in zeros]
    return setting


def is_conditional(certificate: Certificate) -> bool:
    """Whether it narrows the set of parameters in one of the ways that all kinds share."""
    return bool(certificate.get("conditions") or certificate.get("zeros"))


def _prove(problem: Problem, blank: Verdict, certificate: Certificate, hints: Hints | None) -> Checked:
    name, scope = blank.name, blank.scope
    methods = methods_for(problem, name)
    require(certificate["kind"] in methods, "this kind of certificate does not prove this statement")
    conditions = certificate.get("conditions", [])
    require(isinstance(conditions, list), "the conditions are not a list")
    setting = context_of(problem, scope, certificate, hints)
    if setting.problem.restored:
        region.positive(setting, certificate)
    methods[certificate["kind"]](setting, certificate)
    holds_history = delay_region.holds_history(problem, setting)
    require(
        scope == "all" or holds_history,
        "the start was not shown to be at least its integral over the history",
    )
    is_narrowed = any(each.kind == "condition" for each in setting.hypotheses)
    require(is_narrowed == name.endswith(CONDITIONAL), "only a conditional statement has conditions")
    starts = [(seed,) for seed in setting.record.get("seeds", ()) if "global" in name]
    starts += [setting.record["transmitting"]] if name.startswith("endemic_global") else []
    for classes in starts:
        setting.assume_positive("start", setting.field.sum(setting.x[state] for state in classes))
    smaller = reduced(problem, zeros := certificate.get("zeros", []))
    found = _in_stated_region(smaller, scope, [*setting.region, *setting.hypotheses])
    verdict = _granted(smaller, blank, "proved", found)
    bounds = region_text.bounds_of(setting) if name.startswith("bounded") else ()
    verdict = replace(
        verdict,
        region="; ".join([verdict.region, *bounds]),
        covers_values=holds_history and _covers_values(problem, verdict, zeros)
        if scope == "all" and problem.has_values
        else None,
        includes_threshold="threshold" in setting.record,
        statement=WITHOUT_R0[name] if setting.record.get("without_r0") == name else verdict.statement,
    )
    return Checked(verdict, setting)


def _covers_values(problem: Problem, verdict: Verdict, zeros: list[str]) -> bool:
    """Whether the values lie strictly inside a general proof's set, and the start in its region."""
    if not are_zero(problem, zeros):
        return False
    on_parameters = [each.condition for each in verdict.hypotheses if each.kind not in ON_STATES]
    on_start = [each.condition for each in verdict.hypotheses if each.kind == "region"]
    # No statement at the values uses a parameter that has none, so any admissible stand-in will do.
    valued = replace(problem, missing=frozenset())
    try:
        require_interior_values(reduced(valued, zeros), on_parameters)
        met = all(map(Values(valued).meet, on_parameters))
    except NO_ANSWER:
        return False
    return met and all(holds_start(problem, condition) for condition in on_start)
