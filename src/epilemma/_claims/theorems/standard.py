"""The standard theorems, under an author's own hypotheses."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from epilemma._budget import Unfinished
from epilemma._checker.claims.check import ABOVE_THRESHOLD, EXISTENCE, THEOREMS
from epilemma._checker.conditions import SIDES, TRUE, both, cases, conjuncts, opposite, r0_sides, uses_endemic
from epilemma._checker.signs import NO_ANSWER
from epilemma._checker.verdict import CONDITIONAL, ON_STATES, Scope, Verdict
from epilemma._claims.attempt import submitted
from epilemma._claims.findings import Finding, undecided
from epilemma._claims.question import Inquiry, Question
from epilemma._claims.results import Witness
from epilemma._claims.theorems import conclusions
from epilemma._claims.trees import is_threshold
from epilemma._expr.derivative import derivative
from epilemma._expr.evaluate import evaluate
from epilemma._expr.tree import R0, Call, Expr, mentions, names_in
from epilemma._model.structure.totals import unrelated_values
from epilemma._search import refutation
from epilemma._search.prover import find_verdicts

Result = TypeVar("Result")

_ON_A_CONTINUUM = {
    "dfe locally stable": "a few cases die out",
    "dfe globally stable": "the infected classes die out",
}
_NOT_SETTLED = "Neither a proof nor a counterexample was found."
_NOT_EXISTENCE = (
    "The proof holds for every endemic equilibrium. To show that there is one, claim 'endemic exists'."
)
_BY_INDEX = (
    "Solutions enter a compact convex set, whose fixed-point index is 1. With R0 > 1 each equilibrium "
    "without infection has index 0, so there is an endemic one."
)
_BY_ROUTH_HURWITZ = (
    "There is an endemic equilibrium, and exact sign proofs show that the hypotheses imply the Routh-Hurwitz "
    "conditions at every one."
)
# These say less than their statement, so evidence against that is none against them.
_WEAKER = ("no endemic", "endemic exists", "dfe locally stable", "dfe unstable")


class Theorem:
    def __init__(self, name: str, question: Question, inquiry: Inquiry) -> None:
        self._name, self._inquiry, self._reading = name, inquiry, question.reading()
        self._context, self._derivation, self._given = (
            question.context,
            question.derivation,
            self._reading.given,
        )
        self._statement, self._side = THEOREMS[name]
        self._shared: dict[str, Any] = {}
        # A proof that needs more than the claim gives.
        self._conditional: Finding | None = None

    def _run(self, job: Callable[..., Result], *arguments: Any) -> Result | None:
        with suppress(Unfinished):
            return self._context.budget.run(job, self._inquiry, *arguments, share=0.4)
        return None

    def _submit(self, kind: str, **fields: Any) -> Finding | None:
        found = self._run(submitted, kind, {**fields, **self._shared})
        if found is None or not found.missing:
            return found
        self._conditional = self._conditional or found
        return None

    def _proof(self, verdict: Verdict) -> Finding | None:
        entry = {"name": verdict.name, "certificate": verdict.certificate}
        found = self._submit("theorem", verdict=entry) if verdict.status == "proved" else None
        return found and replace(found, verdict=verdict)

    def _verdicts(self, scope: Scope, statement: str | None = None) -> dict[str, Verdict]:
        """The search for this one statement. Other claims reuse it, unless it ran out of time."""
        statement = statement or self._statement
        derivation, shared = self._derivation, self._context.shared
        key = "theorem", derivation.system.model, derivation.system.memory, statement, scope
        if not isinstance(found := shared.memo.get(key), dict):
            whole, derivation.budget = derivation.budget, self._context.budget
            others: list[Verdict] = []
            try:
                listed = find_verdicts(
                    derivation,
                    shared.progress,
                    names=[statement],
                    scopes=[scope],
                    passed_over=others.append,
                    interrupted=_interrupt,
                    refines=False,
                )
            finally:
                derivation.budget = whole
            found = {verdict.name: verdict for verdict in listed}
            # An author's hypotheses may imply a condition other than the best.
            found |= {f"{verdict.name} {place}": verdict for place, verdict in enumerate(others)}
            refuted = (v.certificate or {} for v in listed if v.status == "refuted" and scope == "all")
            self._known_points.extend(certificate["values"] for certificate in refuted)
            if all(verdict.reason != "timeout" for verdict in listed):
                shared.memo[key] = found
        return found

    @property
    def _known_points(self) -> list[Any]:
        """Counterexamples to this model's other theorems. One often serves for two."""
        points = self._context.shared.memo.setdefault(("counterexamples", self._inquiry.system.model), [])
        assert isinstance(points, list)
        return points

    def judged(self) -> Finding:
        found = self._here() if self._reading.here else self._in_general()
        meaning = _ON_A_CONTINUUM.get(self._name)
        if found.status == "unknown" or not (meaning and self._inquiry.system.is_continuum):
            return found
        note = (
            "The disease-free states form a continuum, so none is asymptotically stable. "
            f"The statement is read as: {meaning}."
        )
        return replace(found, remarks=(*found.remarks, note), qualified=True)

    def _here(self) -> Finding:
        if found := self._run(conclusions.here) or self._run(conclusions.in_doubt, None):
            return found
        r0 = self._derivation.r0.value
        if self._side is None or (r0 is not None and (r0 - 1) * self._side > 0):
            verdict = self._verdicts("values").get(self._statement)
            if verdict is not None and (found := self._proof(verdict) or self._confirmed(verdict)):
                return found
            if verdict is not None and verdict.certificate is None and self._name not in _WEAKER:
                return _as_it_stands(verdict)
        return self._conditional or undecided("The equilibria at these values do not decide it.")

    def _may_give_existence(self) -> bool:
        """A hypothesis that says nothing of transmission is not the author's form of R0 > 1."""
        given = self._given
        transmission = names_in(*self._reading.problem.new_infections.values())
        if mentions(given, "R0") or uses_endemic(given):
            return True
        if "R0" in self._inquiry.formulas:
            in_r0 = names_in(self._reading.terms.written_out(R0))
            # A threshold weighs transmission against something else, which β2 < β1 and γ < 1 do not.
            parts = map(names_in, conjuncts(given))
            if all(own <= transmission or own.isdisjoint(transmission) for own in parts) and (
                not in_r0 <= transmission
            ):
                return False
            transmission &= in_r0
            if self._only_limits(transmission) and self._run(conclusions.allows_invasion):
                return False
        return not transmission.isdisjoint(names_in(given))

    def _only_limits(self, transmission: Collection[str]) -> bool:
        """Whether more transmission helps no part of the hypotheses to hold, as with β2 < γ."""
        written = self._reading.terms.written_out
        point = {**self._inquiry.system.values, **unrelated_values(self._inquiry.system.model)}
        with suppress(*NO_ANSWER, ArithmeticError, ValueError, KeyError):
            r0 = written(R0)
            gaps = [
                part.gap for case in cases(written(self._given)) for part in case if part.relation != "=="
            ]
            return not any(
                evaluate(derivative(gap, name), point) * evaluate(derivative(r0, name), point) > 0
                for gap in gaps
                for name in transmission
            )
        return False

    def _in_general(self) -> Finding:
        if self._name in ABOVE_THRESHOLD and not self._may_give_existence():
            self._given, self._shared = both(*conjuncts(self._given), SIDES[1]), {"above_threshold": True}
            above = self._in_general()
            return replace(above, remarks=("The hypothesis R0 > 1 is taken as understood.", *above.remarks))
        if self._name == "no endemic" and (found := self._submit("signs")):
            return found.saying(
                "Exact sign proofs show that the hypotheses fail at every endemic equilibrium."
            )
        for point in self._known_points:
            if self._side and (found := self._run(conclusions.refuted_at, point, self._shared)):
                return found
        sides = self._sides()
        # On a continuum, infection may die out on either side of 1.
        is_either = self._statement == "dfe_global" and self._inquiry.system.is_continuum
        stray = sides - {self._side, 0} if self._side and not is_either else set()
        if found := self._on_sides(stray):
            return found
        is_existence = self._name == "endemic exists" and not self._inquiry.system.memory
        if is_existence and (found := self._by_existence(["persistent"])):
            return found.saying(_BY_INDEX)
        verdicts = self._verdicts("all")
        for verdict in verdicts.values():
            if found := self._proof(verdict):
                is_local = self._statement == "endemic_local" and not uses_endemic(self._given)
                return found.saying(*self._surplus(verdict), *[_NOT_EXISTENCE] * is_local)
        general = verdicts[self._statement]
        has_condition = self._name == "endemic locally stable" and bool(self._extra)
        is_stable = has_condition and self._run(conclusions.meets_routh_hurwitz)
        if is_stable and (found := self._by_existence(EXISTENCE)):
            return found.saying(_BY_ROUTH_HURWITZ)
        if found := self._refutation(general, sides) or self._outside_the_proof(general):
            return found
        if self._conditional and (general.status == "proved" or self._name == "no endemic"):
            return self._conditional
        return self._open(general, sides, verdicts.get(self._statement + CONDITIONAL))

    def _by_existence(self, statements: Iterable[str]) -> Finding | None:
        """From the first proof that there is an endemic equilibrium. Its steps are not about this claim."""
        for statement in statements:
            verdict = self._verdicts("all", statement).get(statement)
            if verdict is not None and verdict.status == "proved":
                return (found := self._proof(verdict)) and replace(found, verdict=None)
        return None

    def _sides(self) -> set[int]:
        sides = r0_sides(self._given)
        if self._side and sides != {self._side} and not is_threshold(self._given):
            with suppress(Unfinished):
                stream = self._context.budget.stream
                for fewer in stream(conclusions.possible_sides, self._inquiry, self._side, share=0.2):
                    sides = fewer
        return sides

    @property
    def _extra(self) -> list[Expr]:
        return [part for part in conjuncts(self._given) if not is_threshold(part)]

    def _surplus(self, verdict: Verdict) -> tuple[str, ...]:
        if verdict.name.endswith(CONDITIONAL):
            return ("The hypotheses imply the condition under which the proof holds.",)
        is_guessed = any(each.kind not in ON_STATES for each in verdict.hypotheses)
        if not self._extra or is_guessed:
            return ()
        premise = {None: "", -1: " with R0 < 1", 1: " with R0 > 1"}[self._side]
        if self._side == -1 and verdict.includes_threshold:
            premise = " with R0 ≤ 1"
        if self._side and len(self._extra) == len(conjuncts(self._given)):
            if uses_endemic(self._given):
                return (
                    "It holds wherever there is an endemic equilibrium, so the hypotheses are not needed.",
                ) * (self._side > 0)
            return (f"It holds for all admissible parameters{premise}, which the hypotheses imply.",)
        return (f"It holds for all admissible parameters{premise}, so no further hypothesis is needed.",)

    def _counterexample(self, aim: Expr, *, by_formulas: bool) -> Finding | None:
        if self._side is None or self._reading.has_states(self._given):
            return None
        return self._run(conclusions.counterexample, aim, by_formulas, self._shared)

    def _on_sides(self, sides: set[int]) -> Finding | None:
        aim = Call("or", tuple(SIDES[side] for side in sorted(sides)))
        return self._counterexample(aim, by_formulas=True) if sides else None

    def _outside_the_proof(self, general: Verdict) -> Finding | None:
        """Where a guess of the proof fails, there may be no R0, or that of another disease-free state."""
        if self._conditional and self._name == "positive":
            with suppress(Unfinished):
                arguments = self._inquiry.system, "positive", "all"
                verdict = self._context.budget.run(refutation.refute_at_values, *arguments, share=0.4)
                return None if verdict is None else self._confirmed(verdict)
        if self._conditional:
            lacking = both(*(each.condition for each in self._conditional.missing if each.kind != "region"))
            return self._counterexample(opposite(lacking), by_formulas=False)
        is_guessed = any(each.kind in ("factor", "disease_free", "r0") for each in general.hypotheses)
        is_plain = general.status == "proved" and not is_guessed
        return None if is_plain or not self._extra else self._counterexample(TRUE, by_formulas=False)

    def _confirmed(self, verdict: Verdict) -> Finding | None:
        """The verdict's counterexample, if it meets these hypotheses and denies this conclusion."""
        if verdict.status != "refuted":
            return None
        point = {
            key: value
            for key, value in (verdict.certificate or {}).items()
            if key in ("values", "state", "history")
        }
        if self._side and "values" in point:
            found = self._run(conclusions.refuted_at, point["values"], self._shared)
        else:
            found = self._submit("witness", **point)
            found = found and found.saying(witness=Witness(point=dict(verdict.counterexample or {})))
        return found and (found if self._name in _WEAKER else replace(found, verdict=verdict))

    def _refutation(self, general: Verdict, sides: set[int]) -> Finding | None:
        if general.status == "proved":
            return self._on_sides(sides & {0})
        if found := self._confirmed(general):
            return found
        if not self._extra and general.status != "refuted":
            return None
        if found := self._on_sides(sides):
            return found
        system = self._inquiry.system
        extra = [
            part
            for part in self._extra
            if names_in(part) <= system.model.parameters.keys() and not mentions(part, "R0")
        ]
        if extra and general.status == "refuted":
            model = replace(system.model, assumptions=(*system.model.assumptions, *extra))
            with suppress(Unfinished):
                arguments = replace(system, model=model), [self._statement]
                for verdict in list(self._context.budget.stream(refutation.refute, *arguments, share=0.8)):
                    return self._confirmed(verdict)
        return None

    def _open(self, general: Verdict, sides: set[int], conditional: Verdict | None) -> Finding:
        premise = "R0 < 1" if self._side == -1 else "R0 > 1"
        notes = []
        if conditional is not None and conditional.status == "proved":
            count = sum(each.kind == "condition" for each in conditional.hypotheses)
            notes.append(f"It is proved for {premise} with {' and '.join(conditional.assumptions[:count])}.")
        if general.status == "proved" and self._side is None:
            aside = ", ".join(general.left_aside)
            return undecided(f"It is proved for the classes other than {aside}." if aside else _NOT_SETTLED)
        if general.status == "proved":
            gap = (
                "The case R0 = 1 is not settled"
                if sides <= {self._side, 0}
                else "The hypotheses were not shown to imply that"
            )
            return undecided(f"It is proved for {premise}. {gap}.")
        if general.status == "refuted":
            point = (general.certificate or {}).get("values")
            doubt = self._run(conclusions.in_doubt, point) if point else None
            return (
                doubt.saying(*notes)
                if doubt
                else undecided(
                    "Without these hypotheses the statement can fail.",
                    "Under them, neither a proof nor a counterexample was found.",
                    *notes,
                )
            )
        implied = not self._side or sides <= {self._side, 0} or uses_endemic(self._given)
        same = not self._extra and self._name not in _WEAKER
        if general.status == "unknown" or (implied and (general.supports or same)):
            found = _as_it_stands(general)
            return replace(found, remarks=(*found.remarks, *notes))
        return undecided(_NOT_SETTLED, *notes)


def _as_it_stands(verdict: Verdict) -> Finding:
    """For a verdict that is numerical or unknown."""
    detail = verdict.detail
    remarks = (f"{detail[0].upper()}{detail[1:]}.",) if detail else ()
    return Finding(verdict.status, remarks, None, verdict, verdict.supports, verdict.reason)


def _interrupt() -> None:
    """Ctrl-C is meant for the whole check, and not for one search."""
    raise KeyboardInterrupt
