"""Proofs that the two sides of a claim are equal."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cached_property

from epilemma._algebra.field import Field, OutOfReach
from epilemma._algebra.rational import Rational
from epilemma._algebra.solving import zero_patterns
from epilemma._checker.claims.elimination import solve
from epilemma._checker.claims.minors import Minors, hurwitz, shifted
from epilemma._checker.claims.radicals import Radicals
from epilemma._checker.claims.reading import Reading
from epilemma._checker.conditions import conjuncts, starred, uses_endemic
from epilemma._checker.problem import Problem, equilibrium_equations
from epilemma._checker.verdict import Hypothesis
from epilemma._expr import tree
from epilemma._expr.tree import Call, Expr, Name, Quotient, names_in
from epilemma._language.claim_records import EigenvalueClaim, FormulaClaim

_SPARE_SYMBOLS = 60


class Equation:
    """A formula claim in parameters, abbreviations, states and endemic values."""

    def __init__(self, reading: Reading, problem: Problem | None = None) -> None:
        """A proof passes its own `problem`, which has only the guessed factors that it owns up to."""
        self.problem, terms = problem or reading.problem, reading.terms
        self._statement = statement = reading.proposition.statement
        assert isinstance(statement, FormulaClaim | EigenvalueClaim) and isinstance(statement.printed, Expr)

        def expand(expr: Expr) -> Expr:
            return terms.with_r0(terms.expand(expr, reading.at))

        self.printed, self.jacobian = expand(statement.printed), None
        if isinstance(statement, FormulaClaim):
            self.derived = expand(statement.derived)
        else:
            self.jacobian = [[terms.at(entry, reading.at) for entry in row] for row in terms.jacobian()]
            self.derived = Minors(shifted(self.jacobian, self.printed)).determinant()
        self.sides = self.derived, tree.ZERO if self.jacobian else self.printed
        hypothesis = reading.proposition.hypothesis
        self.hypothesis = hypothesis and expand(hypothesis)
        # The parts of the hypothesis, all of which hold.
        parts = conjuncts(self.hypothesis) if self.hypothesis else ()
        self.conditions = [part for part in parts if isinstance(part, Call)]
        entries = [entry for row in self.jacobian or () for entry in row]
        self.at_endemic = any(map(uses_endemic, (*self.sides, *entries))) or any(
            uses_endemic(part) for part in self.conditions if part.function not in ("or", "not")
        )
        pinned = self.problem.pinned
        # What each abbreviation and each pinned parameter stands for.
        self.constants = {n: tree.substitute(body, pinned) for n, body in terms.constants.items()} | dict(
            pinned
        )
        # What is zero on the surface of the conserved totals, where the claim is about all states.
        has_states = any(map(reading.has_states, self.sides))
        self.surface = tuple(total.gap for total in self.problem.totals if has_states)

    @cached_property
    def used(self) -> set[str]:
        """The parameters, states and endemic values that the claim depends on."""
        found = names_in(self.derived, self.printed, self.hypothesis or tree.ZERO, *self.surface)
        abbreviated = names_in(*(self.constants[name] for name in found & self.constants.keys()))
        return (found - self.constants.keys()) | abbreviated

    @cached_property
    def states(self) -> list[str]:
        """The states that may take any value."""
        return [state for state in self.problem.equations if state in self.used]

    def field(self) -> Radicals:
        endemic = map(starred, self.problem.equations) if self.at_endemic else ()
        return Radicals(self.problem, [*self.states, *endemic])

    @property
    def equalities(self) -> list[Expr]:
        """What the conserved totals and the hypotheses say is zero."""
        found = list(self.surface)
        for condition in self.conditions:
            if condition.function == "==":
                left, right = sorted(condition.arguments, key=lambda side: -tree.under_root(side)[1])
                inner, root = tree.under_root(left)
                found.append(tree.subtract(inner, tree.power(right, root)))
        return found

    def is_plain_identity(self) -> bool:
        """Whether the sides are equal as they stand, with abbreviations and unknown functions left whole."""
        if not any(_are_equal(*sides) for sides in (self._outline(), self.sides) if sides):
            return False
        # An abbreviation may hide a denominator that is zero.
        field = self.field()
        values = field.with_constants(self.constants)
        divisors = {node.denominator for node in tree.nodes(*self.sides) if isinstance(node, Quotient)}
        return all(field.convert(divisor, values) for divisor in divisors)

    def _outline(self) -> tuple[Expr, Expr] | None:
        """A Hurwitz determinant is short in the coefficients, and may be enormous in the parameters."""

        def rule(node: Expr) -> Expr | None:
            match node:
                case Call("coefficient" | "hurwitz" as function, (tree.Number(k), *block)):
                    states = sorted(names_in(*block) or self.problem.equations)

                    def symbol(i: int) -> Expr:
                        return Name(f"a({i}, {states})") if 0 < i <= len(states) else tree.number(int(i == 0))

                    return hurwitz(int(k), symbol) if function == "hurwitz" else symbol(int(k))
            return None

        if not isinstance(statement := self._statement, FormulaClaim):
            return None
        derived, printed = (tree.rewrite(side, rule) for side in (statement.derived, statement.printed))
        return None if derived is statement.derived else (derived, printed)

    def holds_everywhere(self, premises: Sequence[Expr]) -> bool:
        """Without the equilibrium equations and the equalities among the hypotheses."""
        field = self.field()
        return self._vanishes(field, field.with_constants(self.constants), premises, [])

    def holds_on_locus(self, premises: Sequence[Expr], empty: Collection[str]) -> bool:
        """`empty` are the classes that are zero at the endemic equilibria; the others are positive."""
        field, problem = self.field(), self.problem
        zeros = {starred(state): field.zero for state in empty}
        point = {state: tree.ZERO if state in empty else Name(starred(state)) for state in problem.states}
        balance = equilibrium_equations(problem.rates, problem.totals, problem.infected).values()
        trees = [*self.equalities, *(tree.substitute(each, point) for each in balance if self.at_endemic)]
        known = field.with_constants(self.constants, zeros)
        locus = solve(field, [field.convert(equation, known) for equation in trees])
        values = field.with_constants(self.constants, zeros | locus.solved)
        # A symbol that was solved for is still positive, which may fix the sign under a square root.
        field.given += [value for name, value in locus.solved.items() if field.is_positive(name) and value]
        return self._vanishes(field, values, premises, list(map(Rational, locus.rest)))

    def classes_present(self, empty: Collection[str]) -> list[Hypothesis]:
        """What singles out the equilibria with these empty classes, where infection has others too."""
        problem = self.problem
        field = Radicals(problem, problem.states)
        indices = {field.index(state): state for state in problem.states}
        values = [field.convert(each) for each in (*problem.rates.values(), *(t.gap for t in problem.totals))]
        # The sign of any other function is unknown, so its equation excludes nothing.
        signed = [v for v in values if all(atom.function == "exp" for atom in field.atoms_in(v).values())]
        differing: set[str] = set()
        for zero in zero_patterns([field.chart.pull(value).top for value in signed], list(indices)):
            names = {indices[index] for index in zero}
            is_defined = not any(value.bottom.subs(dict.fromkeys(zero, 0)).is_zero() for value in values)
            differing |= (
                names.symmetric_difference(empty) if is_defined and set(problem.infected) - names else set()
            )
        return [
            Hypothesis(
                "reading", Call("==" if state in empty else ">", (Call("endemic", (Name(state),)), tree.ZERO))
            )
            for state in problem.states
            if state in differing
        ]

    def _vanishes(
        self, field: Radicals, values: dict[str, Rational], premises: Sequence[Expr], zero: list[Rational]
    ) -> bool:
        for condition in (*self.conditions, *premises):
            if isinstance(condition, Call) and condition.function in ("<", "<=", ">", ">="):
                left, right = (field.convert(side, values) for side in condition.arguments)
                if left != right:
                    known = field.weak if "=" in condition.function else field.given
                    known.append(right - left if "<" in condition.function else left - right)
        difference = field.reduced(field.convert(tree.subtract(*self.sides), values))
        return not difference or any(
            not rest.top.is_constant() and (difference.top % rest.top).is_zero() for rest in zero
        )


def _are_equal(left: Expr, right: Expr) -> bool:
    field = Field(map(Name, sorted(names_in(left, right))), spare=_SPARE_SYMBOLS, atoms=True)
    try:
        return field.convert(left) == field.convert(right)
    except (OutOfReach, ZeroDivisionError):
        return False
