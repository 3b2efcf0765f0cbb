"""The formulas of the disease-free state and of R0: whether they are right, and for which parameters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, pairwise, permutations

from epilemma._algebra import matrices
from epilemma._algebra.field import Atom, Field, OutOfReach
from epilemma._algebra.polynomials import coefficient_sign, coefficients, degree, irreducible_factors
from epilemma._algebra.rational import Rational
from epilemma._algebra.solving import zero_patterns
from epilemma._algebra.writer import Writer
from epilemma._checker.claims.radicals import Radicals
from epilemma._checker.claims.terms import NotApplicable
from epilemma._checker.conditions import both
from epilemma._checker.problem import Problem, equilibrium_equations, keeps_zero, pivot_states
from epilemma._checker.signs import Unsupported, require
from epilemma._checker.verdict import HypothesisKind
from epilemma._expr import tree
from epilemma._expr.derivative import derivative
from epilemma._expr.evaluate import COMPARISONS
from epilemma._expr.tree import Call, Expr, Name, Power
from epilemma._language.names import canonical
from epilemma._language.printing.text import to_text

_LARGEST_BLOCK = 4
_LONGEST_LOOP = 4


@dataclass(frozen=True)
class Requirement:
    """A formula in the parameters that must be positive, or else may be zero too."""

    kind: HypothesisKind
    value: Expr
    may_be_zero: bool = False
    # Whether it is positive wherever the parameters lie strictly inside their domains.
    evident: bool = False
    # Whether a claim that uses the formulas takes it for granted. It cannot where another state takes over.
    presupposed: bool = True

    def condition(self, *, strict: bool) -> Expr:
        return Call(">=" if self.may_be_zero and not strict else ">", (self.value, tree.ZERO))


class DiseaseFreeFormulas:
    """The disease-free state is the one that is stable without infection and has the most classes present.

    Wherever the requirements hold and no rival does, the formulas give that state.
    """

    def __init__(self, problem: Problem, state: Mapping[str, Expr]) -> None:
        self._problem = problem
        self._field = field = Radicals(replace(problem, factors=()), problem.states)
        self.state = state
        self._point = point = {name: self._constant(formula) for name, formula in state.items()}
        require(not any(point[name] for name in problem.infected), "the disease-free state holds infection")
        zeros = [*problem.rates.values(), *(total.gap for total in problem.disease_free_totals)]
        require(
            not any(field.reduced(field.convert(zero, point)) for zero in zeros),
            "the formulas of the disease-free state do not solve the equations",
        )
        healthy = dict.fromkeys(problem.infected, tree.ZERO)
        self._rates = {s: tree.substitute(problem.rates[s], healthy) for s in problem.uninfected}
        for total in problem.disease_free_totals:
            change = field.sum(field.convert(r) * total.weights.get(s, 0) for s, r in self._rates.items())
            gap = field.convert(tree.substitute(total.gap, healthy))
            is_kept = keeps_zero(gap, change) if total in problem.totals else not change
            require(is_kept, "a total is not conserved without infection")
        sizes = [*point.values(), *(self._at_rest(problem.prepare(s)) for s in problem.implicit_classes)]
        self.requirements = [self._positive("disease_free", size, may_be_zero=True) for size in sizes if size]
        field.given += (margins := list(dict.fromkeys(self._exponents_above_one())))
        self.requirements += [self._positive("disease_free", each, presupposed=False) for each in margins]
        self.requirements += [self._positive("disease_free", gap**2) for gap in self._distances_from_kinks()]
        determinants = self._linear_determinants()
        self.is_only = determinants is not None
        # Where one vanishes, as b - μ can, the states form a continuum.
        unsigned = (each for each in determinants or () if field.strict_sign(each) is None)
        self.requirements += [self._positive("disease_free", each**2) for each in unsigned]
        self.requirements += [] if self.is_only else self._stability()

    def _constant(self, formula: Expr) -> Rational:
        require(tree.names_in(formula) <= self._problem.domains.keys(), "a formula is not one of parameters")
        require(not tree.mentions(formula, "R0", "dfe", "endemic", "t"), "a formula holds a derived term")
        return self._field.convert(self._problem.prepare(formula))

    def _at_rest(self, expr: Expr) -> Rational:
        return self._field.convert(expr, self._point)

    def _slopes(self, rates: Sequence[Expr], states: Sequence[str]) -> list[list[Rational]]:
        return [[self._at_rest(derivative(rate, state)) for state in states] for rate in rates]

    def _positive(self, kind: HypothesisKind, value: Rational, **flags: bool) -> Requirement:
        field = self._field
        if field.strict_sign(value) == 1:
            return Requirement(kind, field.plain(value), evident=True, **flags)
        return Requirement(kind, Writer(field)(field.essential(value)), **flags)

    def _flat_exponent(self, node: Expr) -> Rational | None:
        """That of a power of an infected class, such as V^m, which has the slope 0 at rest if m > 1."""
        match node:
            case Power(Name(name), exponent) if name in self._problem.infected:
                value = self._field.convert(exponent)
                is_whole = value.constant is not None and value.constant.denominator == 1
                is_fixed = tree.names_in(exponent).isdisjoint(self._problem.states)
                if is_fixed and not is_whole and self._field.strict_sign(value - 1) != -1:
                    return value
        return None

    def _exponents_above_one(self) -> Iterator[Rational]:
        nodes = tree.nodes(*self._problem.rates.values(), *self._problem.new_infections.values())
        return (exponent - 1 for node in nodes if (exponent := self._flat_exponent(node)))

    def _distances_from_kinks(self) -> Iterator[Rational]:
        """The rates are smooth at the state wherever none of these is zero."""
        problem = self._problem
        for node in tree.nodes(*problem.rates.values(), *problem.new_infections.values()):
            match node:
                case Call(function, parts) if function in ("min", "max", *COMPARISONS):
                    gaps = [tree.subtract(*pair) for pair in combinations(parts, 2)]
                case Call("abs" | "sqrt" | "log", (inner,)):
                    gaps = [inner]
                case Power(base, exponent) if not self._flat_exponent(node):
                    fixed = self._field.convert(exponent).constant
                    gaps = [base] if fixed is None or fixed.denominator > 1 else []
                case _:
                    continue
            for gap in (gap for gap in gaps if not tree.names_in(gap).isdisjoint(problem.states)):
                if not (value := self._at_rest(gap)):
                    raise Unsupported("the rates may not be differentiable at the disease-free state")
                if self._field.strict_sign(value) is None:
                    yield value

    def _linear_determinants(self) -> list[Rational] | None:
        """Those of the blocks of the equations without infection, if these are linear and regular."""
        problem, field = self._problem, self._field
        equations = equilibrium_equations(self._rates, problem.disease_free_totals, problem.infected).values()
        states = [field.index(state) for state in self._rates]
        values = list(map(field.convert, equations))
        matrix = [[value.derivative(state) for state in states] for value in values]
        moving = set().union(*map(field.inside_atoms, values), *(e.variables for row in matrix for e in row))
        blocks = (matrices.block(matrix, indices) for indices in matrices.irreducible_blocks(matrix))
        if not moving.isdisjoint(states):
            return None
        determinants = [matrices.determinant(block, field.one) for block in blocks]
        return determinants if all(determinants) else None

    def _stability(self) -> Iterator[Requirement]:
        """The Routh-Hurwitz conditions without infection, on the surface of the totals."""
        problem, field, states = self._problem, self._field, list(self._rates)
        laws = pivot_states(problem.disease_free_totals, states, problem.infected)
        free = [state for state in states if state not in laws]
        rows = (
            dict(zip(states, r, strict=True)) for r in self._slopes([self._rates[s] for s in free], states)
        )
        matrix = [
            [row[s] - field.sum(row[p] * law.get(s, 0) for p, law in laws.items()) for s in free]
            for row in rows
        ]
        for indices in matrices.irreducible_blocks(matrix):
            if (order := len(indices)) > _LARGEST_BLOCK:
                raise Unsupported("the equations without infection are too large to be shown stable")
            a = dict(enumerate(matrices.characteristic(matrices.block(matrix, indices), field.one)))
            hurwitz = [[a.get(2 * j - i + 1, field.zero) for j in range(order)] for i in range(order)]
            minors = [
                matrices.determinant(matrices.block(hurwitz, range(k)), field.one) for k in range(1, order)
            ]
            is_present = all(self._point[free[index]] for index in indices)
            # Prey and predators may circle about a centre, which is still the state that R0 refers to.
            is_centre = order == 2 and is_present and not a[1]
            for value in (*minors * (not is_centre), a[order]):
                require(value, "the disease-free state is not linearly stable without infection")
                yield self._positive("disease_free", value, presupposed=is_present)

    @cached_property
    def rivals(self) -> list[Expr]:
        """For each other set of at least as many classes: the equations of a state that has just those."""
        if self.is_only:
            return []
        problem, field = self._problem, self._field
        equations = [*self._rates.values(), *(total.gap for total in problem.disease_free_totals)]
        healthy = dict.fromkeys(problem.infected, field.zero)
        values = [field.convert(equation, healthy) for equation in equations]
        if any(atom.function != "exp" for value in values for atom in field.atoms_in(value).values()):
            raise Unsupported("the equations without infection are not rational")
        indices = {field.index(state): state for state in self._rates}
        own = {index for index, state in indices.items() if not self._point[state]}
        found = []
        for zero in zero_patterns([field.chart.pull(value).top for value in values], list(indices)):
            empty = dict.fromkeys(zero, 0)
            if (
                zero != own
                and len(zero) <= len(own)
                and not any(v.bottom.subs(empty).is_zero() for v in values)
            ):
                zeros = (field.plain_polynomial(value.top.subs(empty)) for value in values)
                found.append(both(*(Call("==", (side, tree.ZERO)) for side in zeros if side != tree.ZERO)))
        return found

    @cached_property
    def _split(self) -> tuple[list[list[Rational]], list[list[Rational]]]:
        problem, new = self._problem, self._problem.new_infections
        require(not any(map(self._vanishing_part, new.values())), "infections occur without the infected")
        healthy = dict.fromkeys(problem.infected, tree.ZERO)
        imports = [tree.substitute(problem.rates[state], healthy) for state in problem.infected]
        require(
            not any(map(any, self._slopes(imports, problem.uninfected))),
            "a class outside the infected ones carries infection",
        )
        transfers = [tree.subtract(new[state], problem.rates[state]) for state in problem.infected]
        return self._slopes(list(new.values()), problem.infected), self._slopes(transfers, problem.infected)

    def _vanishing_part(self, rate: Expr) -> Rational:
        return self._field.convert(rate, dict.fromkeys(self._problem.infected, self._field.zero))

    @cached_property
    def r0_requirements(self) -> list[Requirement]:
        """F is not negative, and V is a non-singular M-matrix."""
        F, V = self._split
        signed = [entry for row in F for entry in row]
        signed += [-entry for i, row in enumerate(V) for j, entry in enumerate(row) if i != j]
        found = [self._positive("r0", entry, may_be_zero=True) for entry in dict.fromkeys(signed) if entry]
        for pivot in matrices.pivots(V):
            require(pivot, "V is singular")
            found.append(self._positive("r0", pivot))
        return found

    @cached_property
    def _stay(self) -> list[list[Rational]]:
        return matrices.inverse(self._split[1])

    @cached_property
    def _generation(self) -> list[list[Rational]]:
        return matrices.product(self._split[0], self._stay)

    @cached_property
    def _strains(self) -> dict[tuple[int, ...], Rational]:
        """The Perron root of each irreducible block of F V⁻¹."""
        field, found = self._field, {}
        for indices in matrices.irreducible_blocks(self._generation):
            polynomial = matrices.characteristic(matrices.block(self._generation, indices), field.one)
            terms = {power: -c for power, c in enumerate(polynomial) if power and c}
            if len(terms) == 1:
                ((power, value),) = terms.items()
                found[indices] = value if power == 1 else field.root(value, power)
            elif terms.keys() == {1, 2}:
                found[indices] = (terms[1] + field.root(terms[1] ** 2 + 4 * terms[2], 2)) / 2
            elif terms:
                raise Unsupported("R0 is a root of a polynomial of degree 3 or more")
        return found

    def confirm(self, name: str, formula: Expr) -> None:
        """`name` is R0, pathway(label) or threshold(parameter)."""
        field, (kind, _, label) = self._field, name.removesuffix(")").partition("(")
        if kind == "pathway":
            own = {canonical(part): value for part, value in self._parts()}[canonical(label)]
        else:
            own = field.maximum(list(self._strains.values())) if self._strains else field.zero
        if kind == "threshold":
            # The formulas are tested at the parameter's own value, and must hold at the critical one too.
            limits = (each.value for each in self.requirements if not each.evident)
            require(
                label not in tree.names_in(*limits, *self.rivals), "another disease-free state may take over"
            )
            # A power of R0 is 1 where R0 is.
            orders = [field.order(atom) for atom in field.atoms_in(own).values() if atom.function == "root"]
            own = critical_value(field, field.simplified(own ** math.lcm(*orders)), label)
        require(not field.reduced(own - self._constant(formula)), f"the formula of {name} is not the model's")

    def _parts(self) -> Iterator[tuple[str, Rational]]:
        """The parts of R0, by the names that `analyze` gives them."""
        problem, total, K = self._problem, self._field.sum, self._generation
        infected = problem.infected
        # The diagonal of V⁻¹ F, term by term.
        shares = [
            (state, to_text(term.source).replace(" ", "") if term.source else "", share * self._stay[j][row])
            for term in problem.infections
            for row in [infected.index(term.target)]
            for j, state in enumerate(infected)
            if (share := self._at_rest(derivative(problem.prepare(term.rate), state)))
        ]
        for state, susceptible, _ in shares:
            yield f"from_{state}", total(value for s, _, value in shares if s == state)
            yield f"infection_of_{susceptible}", total(value for _, c, value in shares if c == susceptible)
            both_ends = (value for s, c, value in shares if (s, c) == (state, susceptible))
            yield f"from_{state}_infection_of_{susceptible}", total(both_ends)
        for indices, radius in self._strains.items():
            yield "strain_" + "_".join(infected[i] for i in indices), radius
            for loop in (p for k in range(1, _LONGEST_LOOP + 1) for p in permutations(indices, k)):
                gains = (K[b][a] for a, b in pairwise((*loop, loop[0])))
                yield "loop_" + "_".join(infected[i] for i in loop), math.prod(gains, start=self._field.one)


def critical_value(field: Field, r0: Rational, name: str) -> Rational:
    """The one value of a parameter at which R0, or a power of it, is 1."""
    variable = field.index(name)
    atoms = [symbol for index in r0.variables if isinstance(symbol := field.symbols[index], Atom)]
    if any(variable in part.variables for atom in atoms for part in atom.arguments):
        raise OutOfReach(f"R0 is not a rational function of {name}")
    factors = [factor for factor in irreducible_factors((r0 - 1).top) if degree(factor, variable)]
    if len(factors) > 1:
        factors = [factor for factor in factors if coefficient_sign(factor) is None]
    if not factors:
        raise NotApplicable(f"no value of {name} makes R0 cross 1")
    if len(factors) > 1 or degree(factors[0], variable) > 1:
        raise OutOfReach(f"R0 = 1 is not linear in {name}")
    constant, slope = coefficients(factors[0], variable)
    return Rational(-constant, slope)
