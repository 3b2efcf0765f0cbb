"""What a proof rests on, and whether the claim gives it.

A proof may use the hypotheses of a verdict, the guesses about the model, and what the formulas of the
disease-free state require. Each must follow from the user's statements. The one exception is that a claim
which names R0 or an equilibrium is about the parameters at which that exists, and its result says so.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from epilemma._checker import check as verdicts
from epilemma._checker.claims.implication import Implications
from epilemma._checker.claims.reading import ClaimValues, Reading
from epilemma._checker.conditions import both, cases, conjuncts, opposite
from epilemma._checker.proof_context import holds_start
from epilemma._checker.proofs import region
from epilemma._checker.signs import NO_ANSWER, Hints, require
from epilemma._checker.verdict import ON_STATES, Certificate, Hypothesis, Scope
from epilemma._expr import tree
from epilemma._expr.tree import R0, Call, Expr
from epilemma._frozen import FrozenMap

_OF_EXISTENCE = ("disease_free", "r0")
_SHOWN_AS_THEY_ARE = (*ON_STATES, "reading", "defined")
_AT_THRESHOLD = (Call("<=", (R0, tree.ONE)), Call("<=", (tree.ONE, R0)), Call("==", (R0, tree.ONE)))


class Premises:
    def __init__(self, reading: Reading, certificate: Certificate, hints: Hints) -> None:
        self._reading, self._certificate, self._hints = reading, certificate, hints
        self.scope: Scope = "values" if reading.here else "all"
        # A proof may do without some of the guessed factors.
        unused = certificate.get("unused_factors", ())
        kept = (factor for place, factor in enumerate(reading.problem.factors) if place not in unused)
        self.problem = replace(reading.problem, factors=tuple(kept))
        self.values = ClaimValues(reading, self.problem)

    @cached_property
    def guessed(self) -> Implications:
        return Implications(self._reading, self.problem, self.scope, self._certificate, self._hints)

    @cached_property
    def stated(self) -> Implications:
        """With no guess at all."""
        problem = replace(self.problem, factors=(), implicit_classes=())
        if problem.pinned:
            problem = replace(problem, pinned=FrozenMap(), totals=(), disease_free_totals=())
        return Implications(self._reading, problem, self.scope, self._certificate, self._hints)

    def presupposed(self) -> list[Expr]:
        """Where the terms that the claim uses exist. To be asked once its trees have been read."""
        reading = self._reading
        if tree.mentions(reading.given, "R0"):
            self._read_formulas()
        return [
            each.condition(strict=not reading.here)
            for each in reading.requirements()
            if not each.evident and each.presupposed and reading.presupposes(each.kind)
        ]

    def _read_formulas(self) -> bool:
        """Those of the disease-free state, and of R0 if the claim uses it, where they can be verified."""
        uses_r0 = tree.mentions(self._reading.given, "R0") or self._reading.presupposes("r0")
        with suppress(*NO_ANSWER):
            # The trial leaves no trace in the claim's own reading.
            for reading in (Reading(self._reading.proposition, self._certificate["formulas"]), self._reading):
                reading.terms.written_out(both(*reading.terms.disease_free.values(), *[R0] * uses_r0))
                reading.requirements()
            return True
        return False

    def follows(self, condition: Expr, *given: Expr) -> bool:
        parts = [part for part in conjuncts(both(*given)) if not self._reading.has_states(part)]
        assumed = conjuncts(both(*self.problem.assumptions))
        if condition in (*parts, *assumed):
            return True
        with suppress(*NO_ANSWER):
            # The charts hold the other assumptions.
            return self.stated.implies(
                both(*parts, *(a for a in assumed if tree.mentions(a, "==", "or"))), condition
            )
        return False

    def sorted(self, found: Sequence[Hypothesis]) -> tuple[list[Hypothesis], list[Hypothesis]]:
        """The hypotheses that the result carries, and those that the claim lacks."""
        found = [*found, *self._region_used(), *self._boundaries()]
        shown = [each for each in found if each.kind in _SHOWN_AS_THEY_ARE]
        outside = [h for h in shown if h.kind == "region" and not holds_start(self.problem, h.condition)]
        needed = [each for each in found if each not in shown]
        if self._reading.here:
            self.values.require_formulas()
            require(self.values.meet(_all_of(needed)), "the values do not meet the hypotheses of the proof")
            return [each for each in shown if each not in outside], outside
        carried, missing = self._on_parameters([*needed, *verdicts.factors(self.problem)])
        return [*carried, *(each for each in shown if each not in outside)], [*missing, *outside]

    def _on_parameters(self, needed: Sequence[Hypothesis]) -> tuple[list[Hypothesis], list[Hypothesis]]:
        reading, plain = self._reading, self._reading.plain_given
        is_at_rest = any(each.kind != "factor" for each in needed) or reading.presupposes("disease_free")
        has_formulas = bool(needed) and is_at_rest and self._read_formulas()
        carried: list[Hypothesis] = []
        missing: list[Hypothesis] = []

        def weigh(hypothesis: Hypothesis, least: Expr, given: Expr, is_presupposed: bool) -> None:
            # A pin may lie on the boundary, where the charts are empty and anything would follow.
            known = (each for each in (*carried, *missing) if each.kind != "pinned")
            if not self.follows(least, given, _all_of(known)):
                (carried if is_presupposed else missing).append(hypothesis)

        for pin in reading.pins():
            weigh(Hypothesis("pinned", pin), pin, plain, reading.presupposes_equilibrium())
        for each in (each for each in reading.requirements() if not each.evident):
            is_presupposed = each.presupposed and reading.presupposes(each.kind)
            # The proof may have used the strict form of what the claim presupposes.
            condition = each.condition(strict=is_presupposed)
            weigh(Hypothesis(each.kind, condition), condition, plain, is_presupposed)
        for terms, formulas in reading.formulas():
            given = [part for part in conjuncts(plain) if not reading.has_states(part)]
            for rival in (reading.in_own_names(terms, rival) for rival in formulas.rivals):
                known = _all_of(each for each in (*carried, *missing) if each.kind != "pinned")
                is_alone = self.stated.rules_out(both(*given, known, rival))
                require(is_alone, "other parameters may have another disease-free state")
        for hypothesis in needed:
            condition = self._written_out(hypothesis.condition) if has_formulas else hypothesis.condition
            is_presupposed = hypothesis.kind in _OF_EXISTENCE and reading.presupposes(hypothesis.kind)
            given_too = reading.given if has_formulas else plain
            weigh(replace(hypothesis, condition=condition), condition, given_too, is_presupposed)
        return carried, missing

    def _written_out(self, condition: Expr) -> Expr:
        terms = self._reading.terms

        def rule(node: Expr) -> Expr | None:
            is_mark = isinstance(node, Call) and node.function == "dfe"
            return terms.written_out(terms.expand(node)) if is_mark else None

        return tree.rewrite(condition, rule)

    def _boundaries(self) -> Iterator[Hypothesis]:
        """The charts leave out the boundary. Where the hypothesis names a part of it, that must be said."""
        given = self._reading.given
        if not tree.mentions(given, "<=", ">=", "==", "not") or (
            self._reading.here and not self._reading.has_states(given)
        ):
            return
        for case in cases(given):
            parts = [part for part in case if part.expr not in _AT_THRESHOLD]
            weak = [part for part in parts if part.relation != "<"]
            if weak and self._is_off_the_charts(whole := both(*(part.expr for part in parts))):
                yield Hypothesis("reading", opposite(whole) if parts[1:] else opposite(parts[0].expr))
                continue
            for part in weak:
                if self._is_off_the_charts(Call("==", (part.low, part.high))):
                    yield Hypothesis("reading", Call(">", (part.high, part.low)))

    def _is_off_the_charts(self, condition: Expr) -> bool:
        with suppress(*NO_ANSWER):
            return self.stated.rules_out(condition)
        return False

    def _region_used(self) -> list[Hypothesis]:
        """The totals and the guessed region, which must be invariant, if a sign was shown only there."""
        implications = self.__dict__.get("guessed")
        if implications is None or not (implications.used_states or implications.used_endemic):
            return []
        if implications.setting.region:
            region.positive(implications.setting, {})
        return [*verdicts.surfaces(self.problem), *implications.setting.region]

    def require_unguessed(self, condition: Expr) -> None:
        """That `stated` covers every admissible parameter in the condition, and its formulas hold at each."""
        reading, problem = self._reading, self.problem
        if tree.mentions(condition, "<=", ">=", "==", "not"):
            # The charts leave out the ends of a closed domain, where `p >= 1` may yet hold.
            closed = {name for name, d in problem.domains.items() if d.includes_low or d.includes_high}
            closed |= tree.names_in(
                *(each for each in problem.assumptions if tree.mentions(each, "<=", ">="))
            )
            require(closed.isdisjoint(tree.names_in(condition)), "they may hold at the end of a domain")
            # Zero is always accepted, so `u1 == 0 or u2 == 0` is about the boundary and not about nothing.
            weak = [part for case in cases(condition) for part in case if part.relation != "<"]
            ties = (Call("==", (part.low, part.high)) for part in weak)
            require(not any(map(self._is_off_the_charts, ties)), "they may hold on the boundary")
        for _, formulas in reading.formulas():
            exists = all(each.evident for each in formulas.requirements)
            require(
                exists and not formulas.rivals and not reading.pins(),
                "other parameters may have another disease-free state",
            )


def _all_of(hypotheses: Iterable[Hypothesis]) -> Expr:
    return both(*(each.condition for each in hypotheses))
