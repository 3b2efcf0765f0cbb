"""From a claim and a certificate to a decision. docs/certificates.md has the kinds of certificate."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from typing import Any

from epilemma._algebra.field import OutOfReach
from epilemma._checker import check as verdicts
from epilemma._checker import memory
from epilemma._checker.claims import conclusions, invariance, lyapunov
from epilemma._checker.claims.divisors import Divisors
from epilemma._checker.claims.identity import Equation
from epilemma._checker.claims.implication import Implications
from epilemma._checker.claims.kinks import kinks_of
from epilemma._checker.claims.memory import require_meaningful
from epilemma._checker.claims.premises import Premises
from epilemma._checker.claims.proposition import OWN, Decision, Proposition
from epilemma._checker.claims.radicals import Radicals
from epilemma._checker.claims.reading import ClaimValues, Reading
from epilemma._checker.conditions import (
    SIDES,
    both,
    cases,
    conjuncts,
    in_every_case,
    opposite,
    r0_sides,
    radicand,
    starred,
    uses_endemic,
)
from epilemma._checker.exact_point import Point, at_values, exact_number, require_pins
from epilemma._checker.feasible_region import limits_on_states
from epilemma._checker.proof_context import ProofContext, denominators_in, holds_start
from epilemma._checker.proofs.caputo import require_lipschitz
from epilemma._checker.proofs.counterexamples import leaves_orthant
from epilemma._checker.proofs.endemic import exists
from epilemma._checker.signs import Hints, Rejected, Unsupported, require
from epilemma._checker.verdict import CONDITIONAL, ON_STATES, Certificate, Hypothesis
from epilemma._expr import tree
from epilemma._expr.evaluate import COMPARISONS
from epilemma._expr.tree import R0, Call, Expr, Name
from epilemma._language import claim_records as kinds

# For each theorem: the statement that gives it, and the sign of R0 - 1 that this needs.
THEOREMS: dict[str, tuple[str, int | None]] = {
    "positive": ("positive", None),
    "bounded": ("bounded", None),
    "well posed": ("well_posed", None),
    "dfe locally stable": ("dfe_local", -1),
    "dfe unstable": ("dfe_local", 1),
    "dfe globally stable": ("dfe_global", -1),
    "no endemic": ("dfe_global", -1),
    "persistent": ("persistent", 1),
    "endemic exists": ("endemic_unique", 1),
    "endemic unique": ("endemic_unique", 1),
    "endemic locally stable": ("endemic_local", 1),
    "endemic globally stable": ("endemic_global", 1),
    "invasion numbers decide": ("invasion", None),
}
BY_EXISTENCE = ("endemic exists", "endemic locally stable")
EXISTENCE = ("persistent", "endemic_unique")
# Authors state these without R0 > 1.
ABOVE_THRESHOLD = ("persistent", "endemic unique", "endemic locally stable", "endemic globally stable")


def check_claim(proposition: Proposition, certificate: Any, hints: Hints | None = None) -> Decision:
    """Never raises on a bad certificate. A search may pass `hints` to supply them as they are needed."""
    try:
        verdicts.require_readable(certificate)
        problem = proposition.versions[OWN].problem
        require_meaningful(proposition.statement, proposition.hypothesis, problem.dynamics)
        if certificate["kind"] != "theorem":
            memory.require_own_equilibria(problem)
        hints = hints or verdicts.hints_in(certificate)
        judge = _Judge(proposition, certificate, hints)
        require(certificate["kind"] in _METHODS, "this kind of certificate is not one for a claim")
        method = _METHODS[certificate["kind"]]
        decision = method(judge)
        if decision.status == "refuted" and problem.is_region_guessed:
            whole = method(_Judge(proposition.without_guessed_region(), certificate, hints))
            require(whole.status == "refuted", "it fails only in a region that was guessed")
        return _marked(decision, proposition)
    except (Unsupported, OutOfReach, Rejected) as error:
        return Decision(status="unknown", detail=str(error))
    except (*verdicts.MALFORMED, AssertionError) as error:
        detail = f"the certificate is malformed or is for another claim ({type(error).__name__})"
        return Decision(status="unknown", detail=detail)


def _marked(decision: Decision, proposition: Proposition) -> Decision:
    infected = set(proposition.versions[OWN].problem.infected)
    narrowing = [
        each
        for each in decision.hypotheses
        if each.kind != "total"
        and not (
            decision.verdict is not None
            and each.kind == "start"
            and tree.names_in(each.condition) <= infected
        )
    ]
    return replace(decision, is_narrower=bool(narrowing or decision.left_aside or decision.vacuous))


class _Judge:
    def __init__(self, proposition: Proposition, certificate: Certificate, hints: Hints) -> None:
        self._certificate, self._hints, self._statement = certificate, hints, proposition.statement
        self._added: list[Hypothesis] = []
        self._has_own_hypothesis = proposition.hypothesis is not None
        if certificate.get("above_threshold"):
            require(self._theorem in ABOVE_THRESHOLD, "R0 > 1 does not go without saying here")
            self._added.append(Hypothesis("reading", SIDES[1]))
            proposition = replace(
                proposition, hypothesis=both(*filter(None, [proposition.hypothesis]), SIDES[1])
            )
        self._reading = reading = Reading(proposition, certificate.get("formulas", {}))
        self._given, self._here = reading.given, reading.here
        self._premises = premises = Premises(reading, certificate, hints)
        self._problem, self._values = premises.problem, premises.values
        if self._here:
            require_pins(self._problem)

    @property
    def _theorem(self) -> str | None:
        return self._statement.name if isinstance(self._statement, kinds.TheoremClaim) else None

    @property
    def _left_aside(self) -> tuple[str, ...]:
        is_whole = self._theorem in ("positive", "well posed", "dfe unstable", "no endemic")
        return () if is_whole else self._problem.counters

    @property
    def _implications(self) -> Implications:
        return self._premises.guessed

    # Proofs

    def signs(self) -> Decision:
        """An inequality, a trend, or that there is no endemic equilibrium."""
        if self._theorem == "no endemic":
            given = both(self._given, *self._premises.presupposed())
            require(
                self._implications.rules_out(given, endemic=True), "the hypotheses may hold with infection"
            )
            return self._proved()
        require(
            isinstance(self._statement, kinds.InequalityClaim | kinds.TrendClaim), "signs do not show this"
        )
        claimed = self._reading.terms.written_out(conclusions.sides_of(self._reading)[0])
        denial = both(self._given, *self._premises.presupposed(), opposite(claimed))
        self._require_continuous_trend()
        self._require_no_pole()
        self._require_real_roots()
        require(self._implications.rules_out(denial, endemic=uses_endemic(claimed)), "the claim may fail")
        # A weak inequality with no condition on the states extends to empty classes by continuity.
        is_closed = not tree.mentions(claimed, "<", ">", "not", "if") and not self._reading.has_states(
            self._given
        )
        proved = self._proved(() if is_closed else self._positive_classes(both(claimed, self._given)))
        # These need no example, since `_require_no_pole` has shown that no equality holds one at 0.
        defined = Divisors(self._reading, self._premises).hypotheses() if not self._here else []
        return replace(proved, hypotheses=(*proved.hypotheses, *defined))

    def _require_no_pole(self) -> None:
        """Algebra cancels a divisor that an equality may hold at 0, and a trend must not span its zero."""
        statement, given = self._statement, both(self._given, *self._premises.presupposed())
        is_trend = isinstance(statement, kinds.TrendClaim)
        if not (is_trend or tree.mentions(self._given, "==")):
            return

        def never(relation: str, divisor: Expr) -> bool:
            condition = both(given, Call(relation, (divisor, tree.ZERO)))
            return self._implications.rules_out(condition, endemic=self._reading.presupposes_endemic())

        trees = map(self._reading.read, kinds.trees_of(statement))
        for each in denominators_in(trees, tree.constant_value):
            require(
                never("<=", each) or never(">=", each) or (not is_trend and never("==", each)),
                "a divisor may be zero, or change sign, where the hypotheses hold",
            )

    def _require_real_roots(self) -> None:
        """A comparison with a root is squared, which says nothing where the root is imaginary."""
        reading, given = self._reading, both(self._given, *self._premises.presupposed())
        for inner in filter(None, map(radicand, tree.nodes(*kinds.trees_of(self._statement)))):
            is_negative = Call("<", (reading.read(inner), tree.ZERO))
            require(
                self._implications.rules_out(both(given, is_negative), endemic=reading.presupposes_endemic()),
                "a square root may be imaginary where the hypotheses hold",
            )

    def _require_continuous_trend(self) -> None:
        """The derivative says nothing of a jump, nor at the values of the other side of a kink."""
        if not isinstance(statement := self._statement, kinds.TrendClaim):
            return
        quantity = self._reading.terms.written_out(self._reading.read(statement.quantity))
        rates = self._problem.rates.values() if uses_endemic(quantity) else ()
        for node in tree.nodes(quantity, *rates):
            if not isinstance(node, Call) or statement.parameter not in tree.names_in(node):
                continue
            require(node.function != "floor", "the quantity may jump")
            if self._here and node.function in ("min", "max", "abs", *COMPARISONS):
                sides = (*node.arguments, tree.ZERO) if node.function == "abs" else node.arguments
                ties = (Call("==", pair) for pair in combinations(sides, 2))
                require(self._values.meet(Call("or", tuple(ties))) is False, "the values may lie on a kink")
            else:
                require(node.function not in COMPARISONS, "the quantity may jump")

    def invariance(self) -> Decision:
        assert isinstance(self._statement, kinds.InvariantClaim)
        faces = invariance.faces_of(self._reading, self._statement)
        if self._problem.memory:
            require_lipschitz(self._implications.setting)
        invariance.require_invariant(
            self._implications, faces, both(self._given, *self._premises.presupposed())
        )
        return self._proved()

    def lyapunov(self) -> Decision:
        assert isinstance(self._statement, kinds.LyapunovClaim)
        function, implications = lyapunov.Function(self._reading, self._statement), self._implications
        require(self._reading.has_states(function.expr), "the function does not depend on the state")
        limits = lyapunov.attracting_region(implications.setting, self._certificate)
        test = lyapunov.LyapunovTest(
            implications, function, both(self._given, *self._premises.presupposed()), limits
        )
        require(test.is_least(), "the function may lie below its value at the equilibrium")
        require(test.never_rises(), "the function may rise")
        # That region attracts every solution, so it need not hold the start.
        inside = [Hypothesis("start", limit) for limit in limits if test.used_limits]
        # A Lyapunov function is about positive states anyway, so only a hypothesis on them matters.
        return self._proved([*inside, *self._positive_classes(self._given)])

    def _positive_states(self, expr: Expr) -> list[Hypothesis]:
        states = self._problem.states if self._reading.has_states(expr) else ()
        return [Hypothesis("start", Call(">", (Name(state), tree.ZERO))) for state in states]

    def _positive_classes(self, expr: Expr) -> list[Hypothesis]:
        """With those that have no equation, such as 1 - x, which a chart takes to be positive too."""
        sizes = self._problem.implicit_classes if self._reading.has_states(expr) else ()
        implicit = (Hypothesis("start", Call(">", (size, tree.ZERO))) for size in sizes)
        return [*self._positive_states(expr), *implicit]

    def identity(self) -> Decision:
        equation = Equation(self._reading, self._problem)
        premises = self._premises.presupposed()
        defined = Divisors(self._reading, self._premises, equation).hypotheses()
        if equation.is_plain_identity() or equation.holds_everywhere(premises):
            # A root or a maximum may have been simplified for positive states.
            has_branch = tree.mentions(both(*equation.sides), "if") or any(
                self._reading.has_states(part) or uses_endemic(part) for part in equation.conditions
            )
            if not has_branch or equation.is_plain_identity():
                return self._proved(defined)
        empty = self._certificate["empty"]
        require(set(empty) <= set(self._problem.states), "an empty class is not one of the model's")
        require(equation.holds_on_locus(premises, empty), "the two sides were not shown to be equal")
        found = verdicts.surfaces(self._problem) if equation.surface or equation.at_endemic else []
        present = equation.classes_present(empty) if equation.at_endemic else []
        is_circular = present and any({*equation.sides} == {Name(starred(s)), tree.ZERO} for s in empty)
        require(not is_circular, "it would take what it claims")
        found += present
        return self._proved([*found, *defined, *self._positive_states(both(*equation.conditions))])

    def theorem(self) -> Decision:
        """A standard theorem, from the certificate of a verdict."""
        assert self._theorem
        (statement, side), entry = THEOREMS[self._theorem], self._certificate["verdict"]
        # For these, the verdict need only show that there is an endemic equilibrium.
        is_indirect = self._theorem in BY_EXISTENCE and entry["name"] in EXISTENCE
        statement = entry["name"] if is_indirect else statement
        by_index = is_indirect and statement == "persistent"
        require(entry["name"].removesuffix(CONDITIONAL) == statement, "the verdict is on another statement")
        problem = replace(self._reading.terms.problem, factors=self._problem.factors)
        proof = entry["certificate"]
        # The claim's formula of R0 was shown for positive parameters only.
        require(not proof.get("zeros"), "a claim sets a parameter to 0 by 'with'")
        supplied = self._hints if self._certificate.get("unused_factors") else None
        verdict = verdicts.check(problem, entry["name"], self._premises.scope, proof, supplied).verdict
        require(verdict.status == "proved", verdict.detail or "the verdict is no proof")
        if by_index:
            # The same bounds and disease-free state, so it needs no further hypothesis.
            exists(verdicts.context_of(problem, self._premises.scope, proof, supplied), proof, functions=True)
        # The Hurwitz conditions alone hold at every endemic equilibrium, and exhaustion does not use R0.
        is_general = proof["kind"] == "exhaustion" or (
            proof["kind"] == "hurwitz"
            and proof["unique"] is None
            and in_every_case(self._given, uses_endemic)
        )
        if side and not is_general:
            self._require_side({side, *[0] * verdict.includes_threshold})
        if is_indirect and self._theorem == "endemic locally stable":
            given = both(self._given, *self._premises.presupposed())
            require(self._implications.meets_routh_hurwitz(given), "an endemic equilibrium may be unstable")
        # D' = δ I is not bounded.
        require(not (statement == "bounded" and self._left_aside), "some classes only accumulate")
        unused = ("pinned", "factor", *["start"] * by_index)
        kept = [each for each in verdict.hypotheses if each.kind not in unused]
        return replace(self._proved(kept), verdict=verdict, left_aside=self._left_aside)

    def _require_side(self, allowed: set[int]) -> None:
        for side in sorted(r0_sides(self._given) - allowed):
            if self._here:
                require(self._values.meet(SIDES[side]) is False, "R0 may be on the other side of 1")
                continue
            self._reading.terms.written_out(R0)
            # Its formula is R0 only where the requirements hold, and `_proved` asks for them.
            needed = [
                each.condition(strict=False) for each in self._reading.requirements() if not each.evident
            ]
            alone = in_every_case(self._given, uses_endemic) and self._implications.rules_out(
                SIDES[side], endemic=True
            )
            require(
                alone
                or self._implications.rules_out(both(self._given, SIDES[side]))
                or (needed and self._implications.rules_out(both(self._given, *needed, SIDES[side]))),
                "the hypotheses were not shown to put R0 on this side of 1",
            )

    def vacuous(self) -> Decision:
        """The hypotheses never hold, by the user's statements alone."""
        reading, given = self._reading, self._given
        require(not self._here and not reading.has_states(given), "the charts leave out empty classes")
        require(not self._added, "only the claim's own hypotheses can make it vacuous")
        place = self._certificate["part"]
        part = given if place is None else conjuncts(given)[place]
        require(self._premises.stated.rules_out(part, endemic=reading.presupposes_endemic()), "they may hold")
        self._premises.require_unguessed(reading.terms.written_out(part))
        return Decision(status="proved", vacuous=True)

    def _off_kinks(self) -> list[Hypothesis]:
        """A claim on a derivative is about the points that have one. Its clauses may name others."""
        kinks, given, reading = kinks_of(self._reading), self._given, self._reading
        if not kinks:
            return []
        field = Radicals(self._problem, [*reading.terms.states, *map(starred, reading.terms.states)])

        def are_equal(left: Expr, right: Expr) -> bool:
            gap = self._problem.prepare(reading.terms.written_out(tree.subtract(left, right)))
            return not field.reduced(field.convert(gap))

        for kink in kinks:
            if self._here and not reading.has_states(kink.condition):
                require(self._values.meet(kink.condition) is False, "the values may lie on a kink")
            elif reading.terms.changes or self._problem.pinned:
                is_on_it = are_equal(*kink.levels[:2]) and not are_equal(*kink.slopes)
                require(not is_on_it, "the changes put the claim on a kink")
        ties = Call("or", tuple(Call("==", kink.levels[:2]) for kink in kinks))
        return [
            Hypothesis("reading", Call(">", (part.high, part.low)))
            for case in cases(given)
            for part in case
            if part.relation != "<"
            and (not self._here or reading.has_states(part.expr))
            and not self._implications.rules_out(both(given, Call("==", (part.low, part.high)), ties))
        ]

    def _require_smooth(self, values: ClaimValues, state: Mapping[str, Fraction]) -> None:
        """A claim that fails on a kink fails beside it too, unless its clauses hold it there."""
        if self._here or self._reading.terms.changes or tree.mentions(self._given, "<=", ">=", "==", "not"):
            on_kink = Call("or", tuple(kink.condition for kink in kinks_of(self._reading)))
            points = values.points(on_kink, state)
            require(all(point.holds(on_kink) is False for point in points), "the point may lie on a kink")

    def _proved(self, found: Sequence[Hypothesis] = ()) -> Decision:
        carried, missing = self._premises.sorted([*self._added, *found, *self._off_kinks()])
        hypotheses = tuple(dict.fromkeys(carried))
        if missing:
            return Decision(status="unknown", hypotheses=hypotheses, missing=tuple(dict.fromkeys(missing)))
        has_states = self._reading.has_states(self._given)
        unsaid = [] if self._has_own_hypothesis or self._reading.terms.changes else self._added
        narrowing = [
            self._reading.read(each.condition) if tree.mentions(each.condition, "endemic") else each.condition
            for each in hypotheses
            if each not in unsaid and (has_states or each.kind not in ON_STATES)
        ]
        # A proof under hypotheses that exclude the claim's own would say nothing.
        may_never_hold = any(h.kind == "defined" or tree.mentions(h.condition, "endemic") for h in hypotheses)
        if may_never_hold or (narrowing and self._reading.proposition.hypothesis is not None):
            condition = tree.substitute(both(self._given, *narrowing), self._reading.terms.constants)
            if "example" not in self._certificate:
                return Decision(status="unknown", unwitnessed=condition, detail="it has no example")
            values, state = self._point(self._certificate["example"], condition)
            if not any(p.holds(condition) for p in values.points(condition, state)):
                return Decision(status="unknown", unwitnessed=condition, detail="the example is not one")
        elif self._here and not has_states:
            points = self._values.points(self._given)
            require(
                any(point.holds(self._given) for point in points), "the hypotheses may fail at the values"
            )
        return Decision(status="proved", hypotheses=hypotheses)

    # Points

    def _point(self, entry: Certificate, used: Expr) -> tuple[ClaimValues, dict[str, Fraction]]:
        """Values and a state that the user's statements admit. They need not keep to a guessed factor."""
        values = self._values
        if not self._here:
            values = ClaimValues(
                self._reading, at_values(replace(self._problem, factors=()), entry["values"], [used])
            )
            memory.require_admissible(values.problem)
        state = {name: exact_number(text) for name, text in entry["state"].items()}
        require(
            state.keys() <= {"t", *self._problem.equations}, "the state does not have this model's classes"
        )
        require(all(size >= 0 for size in state.values()), "the state is negative")
        if state.keys() - {"t"}:
            totals = (total for total in self._problem.totals if not total.weights.keys().isdisjoint(state))
            on_surface = both(*(Call("==", (total.sum, total.amount)) for total in totals))
            require(Point(values, None, state).holds(on_surface), "the state is off the conserved totals")
        values.require_formulas()
        return values, state

    def values(self) -> Decision:
        """A claim about the current values, by evaluating it there."""
        require(self._here, "the claim is about all parameters")
        values, given = self._values, self._given
        if self._theorem:
            values.require_formulas()
            require(values.meet(given), "the hypotheses may fail at the values")
            found = conclusions.theorem_at(values.snapshot, self._theorem)
            require(found, "the equilibria do not decide it")
            return self._at_equilibria(values, bool(found and found[0]))
        claimed, failure = conclusions.sides_of(self._reading)
        values.require_formulas()
        self._require_smooth(values, {})
        if conclusions.fails(values, given, failure, {}):
            return Decision(status="refuted")
        self._require_continuous_trend()
        points = conclusions.points_meant(values, given, claimed, {})
        # A printed value need fit only one of several endemic equilibria.
        each = any if isinstance(self._statement, kinds.NumberClaim | kinds.FormulaClaim) else all
        require(any(point.holds(given) for point in points), "the hypotheses may fail at the values")
        require(each(point.holds(both(given, claimed)) for point in points), "it was not shown to hold")
        return self._at_equilibria(values, True) if uses_endemic(claimed) else Decision(status="proved")

    def _at_equilibria(self, values: ClaimValues, holds: bool) -> Decision:
        if not holds:
            return Decision(status="refuted", hypotheses=tuple(self._added))
        found = [*self._added, *verdicts.surfaces(self._problem), *values.snapshot.hypotheses]
        missing = [h for h in found if h.kind == "region" and not holds_start(self._problem, h.condition)]
        require(not missing, "the initial state is outside the region")
        return Decision(status="proved", hypotheses=tuple(found), left_aside=self._left_aside)

    def witness(self) -> Decision:
        """A point that meets the hypotheses, at which the conclusion fails."""
        reading, given, certificate = self._reading, self._given, self._certificate
        if self._theorem:
            values, _ = self._point({**certificate, "state": {}}, given)
            require(values.meet(given), "the point may fail the hypotheses")
            if self._theorem == "positive":
                setting = ProofContext(values.problem, "values", lambda _: None)
                leaves_orthant(setting, certificate["state"], certificate.get("history"))
            else:
                found = conclusions.theorem_at(values.snapshot, self._theorem)
                require(found and not found[0], "the conclusion may hold there")
            return Decision(status="refuted", hypotheses=tuple(self._added))
        match self._statement:
            case kinds.InvariantClaim():
                faces = invariance.faces_of(reading, self._statement)
                failure = invariance.exit_through(reading, faces, faces[certificate["face"]])
            case kinds.LyapunovClaim():
                function = lyapunov.Function(reading, self._statement)
                wrong = Call("or", (function.rises, function.lies_below))
                failure = (
                    both(function.exists, wrong) if reading.has_states(function.expr) else function.exists
                )
            case _:
                claimed, failure = conclusions.sides_of(reading)
                if certificate.get("constant"):
                    failure = self._constant_trend(claimed)
        values, state = self._point(certificate, both(given, failure))
        require(conclusions.fails(values, given, failure, state), "the claim may hold there")
        self._require_smooth(values, state)
        # A formula's point gives only the classes that it uses.
        whole = Point(values, None, {**dict.fromkeys(self._problem.states, Fraction(0)), **state})
        for limit in limits_on_states(self._problem, self._premises.scope):
            require(tree.names_in(limit).isdisjoint(state) or whole.holds(limit), "it is outside the region")
        return Decision(status="refuted")

    def _constant_trend(self, claimed: Expr) -> Expr:
        """A quantity whose derivative is always zero neither rises nor falls."""
        require(isinstance(self._statement, kinds.TrendClaim), "it is not a trend")
        require(
            not self._reading.terms.changes and not self._problem.pinned, "the parameter may be held fixed"
        )
        slope = tree.children(claimed)[0]
        implications = Implications(self._reading, self._problem, "all", self._certificate, self._hints)
        require(
            implications.spaces(slope)[0].zero(implications.convert(slope)), "the derivative may not be zero"
        )
        return Call("==", (slope, tree.ZERO))


_METHODS: Mapping[str, Callable[[_Judge], Decision]] = {
    "identity": _Judge.identity,
    "signs": _Judge.signs,
    "invariance": _Judge.invariance,
    "lyapunov": _Judge.lyapunov,
    "theorem": _Judge.theorem,
    "vacuous": _Judge.vacuous,
    "values": _Judge.values,
    "witness": _Judge.witness,
}
