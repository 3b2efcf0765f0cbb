"""Derived terms, such as jacobian(S, I) or index(β), as formulas in the parameters and states.

The formulas of the disease-free state and of R0 come from the certificate. Each one that is read is noted,
so that `Reading` can verify it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from epilemma._algebra.field import OutOfReach
from epilemma._algebra.graphs import strong_components
from epilemma._checker.claims.minors import Minors
from epilemma._checker.claims.proposition import BASELINE, BEFORE, OWN, Version
from epilemma._checker.claims.radicals import Radicals
from epilemma._checker.conditions import starred, uses_endemic
from epilemma._checker.next_generation import linearised, m_matrix_fault
from epilemma._checker.problem import Problem, equilibrium_equations
from epilemma._expr import tree
from epilemma._expr.derivative import derivative
from epilemma._expr.evaluate import COMPARISONS
from epilemma._expr.tree import R0, Call, Expr, Name, Number, names_in
from epilemma._language.claim_records import OF_A_RUN, OF_F_AND_V, Place

_LARGEST_HURWITZ_BLOCK = 4


class NotApplicable(OutOfReach):
    """The model has no such quantity."""


def require_no_jumps(*exprs: Expr) -> None:
    """Before a derivative is taken: that of floor is 0 between its jumps, which would hide them."""
    if any(tree.mentions(expr, "floor") for expr in exprs):
        raise NotApplicable("floor and mod jump, so there may be no derivative")


def require_linear(expr: Expr, slopes: Mapping[str, Expr]) -> None:
    # A step has no slope, and is not linear either.
    calls = (node for node in tree.nodes(expr) if isinstance(node, Call) and node.function in COMPARISONS)
    if not names_in(*slopes.values(), *calls).isdisjoint(slopes):
        raise NotApplicable("a Caputo derivative has no chain rule, so rate(…) needs a linear expression")


def absent_classes(problem: Problem, resident: str) -> list[str]:
    """Those that are empty where the resident is alone."""
    others = [each for each in problem.strains if each.name != resident and resident != "dfe"]
    return [state for state in problem.states if any(state in each.classes for each in others)]


def beside_resident(problem: Problem, claimed: Expr, at: Place | None) -> list[Expr]:
    """The hypotheses that single out the equilibria at which a claim's invasion numbers are taken."""
    calls = (node for node in tree.nodes(claimed) if isinstance(node, Call) and node.function == "invasion")
    residents = names_in(*(call.arguments[1] for call in calls)) - {"dfe"}
    if not residents:
        return []
    own = [each.classes for each in problem.strains if each.name in residents]
    if len(residents) > 1 or not own or at or tree.mentions(claimed, "endemic", "baseline"):
        raise OutOfReach("a claim about several equilibria is judged only at the values")
    absent = absent_classes(problem, *residents)
    if set(own[0]).difference(absent).isdisjoint(problem.infected):
        raise NotApplicable("the resident has no infected class of its own")
    return [Call("==", (Call("endemic", (Name(state),)), tree.ZERO)) for state in absent]


class Terms:
    """Expands the trees of one claim. Constant abbreviations and R0 stay whole, until `written_out`."""

    def __init__(
        self,
        versions: Mapping[str, Version],
        formulas: Mapping[str, str],
        key: str = OWN,
        *,
        here: bool = False,
    ) -> None:
        self._here = here
        self._versions, self._formulas, self.key = versions, formulas, key
        version = versions[key]
        self.problem, self.states = version.problem, tuple(version.equations)
        self._moving = {
            name: body
            for name, body in version.definitions.items()
            if not names_in(body).isdisjoint(self.states) or tree.TIME in tree.nodes(body)
        }
        self.constants = {n: body for n, body in version.definitions.items() if n not in self._moving}
        self.changes = {name: tree.substitute(to, self._moving) for name, to in version.changes.items()}
        self._rates = {s: tree.substitute(rate, self._moving) for s, rate in version.equations.items()}
        # The certificate's formulas that were read, by name; and the other versions that were used.
        self.read: dict[str, Expr] = {}
        self.others: dict[str, Terms] = {}
        # Each time that the disease-free state, or R0 with it, was needed: the kind of hypothesis.
        self.needs: list[str] = []

    def formula(self, name: str) -> Expr:
        if name not in self.read:
            try:
                self.read[name] = self.problem.parse(self._formulas[self.key + name])
            except KeyError:
                raise OutOfReach(f"there is no formula for {name}") from None
        return self.read[name]

    @property
    def disease_free(self) -> dict[str, Expr]:
        self.needs.append("disease_free")
        return {state: self.formula(f"dfe({state})") for state in self.problem.states}

    def with_r0(self, expr: Expr) -> Expr:
        return tree.rewrite(expr, lambda node: self._part("R0") if node == R0 else None)

    def written_out(self, expr: Expr) -> Expr:
        return tree.substitute(self.with_r0(expr), self.constants)

    def expand(self, expr: Expr, at: Place | None = None) -> Expr:
        return self.at(tree.rewrite(expr, self._term), at)

    def at(self, expanded: Expr, place: Place | None) -> Expr:
        if place is None:
            return expanded
        used = names_in(expanded).intersection(self.states)
        if counters := used.intersection(self.problem.counters):
            raise NotApplicable(f"{min(counters)} only counts, and has no value at an equilibrium")
        # An equilibrium is one of the rates at t = 0.
        expanded = tree.rewrite(expanded, lambda node: tree.ZERO if node == tree.TIME else None)
        point = (
            self.disease_free if used and place == "dfe" else {state: Name(starred(state)) for state in used}
        )
        return tree.substitute(expanded, point)

    def jacobian(self, states: Sequence[str] = ()) -> list[list[Expr]]:
        chosen = states or self.states
        return [[self._slope(self._rates[row], column) for column in chosen] for row in chosen]

    def hurwitz_conditions(self) -> Iterator[Expr]:
        """What is positive exactly where the Jacobian, less the counters, is stable (Liénard and Chipart)."""
        states = self.problem.states
        edges = [(other, state) for state in states for other in names_in(self._rates[state])]
        for block in strong_components(states, edges):
            if len(block) > _LARGEST_HURWITZ_BLOCK:
                raise OutOfReach("the Hurwitz determinants are too large")
            minors = Minors(self.jacobian(block))
            yield from map(minors.coefficient, range(1, len(block) + 1))
            yield from map(minors.hurwitz, range(len(block) - 1, 1, -2))

    def rate(self, expr: Expr) -> Expr:
        """The derivative along solutions."""
        require_no_jumps(expr)
        if tree.TIME in tree.nodes(expr):
            raise OutOfReach("rate(…) is not derived for an expression that holds t")
        slopes = {state: self._slope(expr, state) for state in self._rates}
        if self.problem.memory:
            require_linear(expr, slopes)
        return tree.add(*(tree.multiply(slopes[s], rate) for s, rate in self._rates.items()))

    def trend(self, quantity: Expr, parameter: str, at: Place | None) -> Expr:
        """The derivative of a quantity, where an equilibrium in it moves with the parameter."""
        if parameter in self.states or not (at == "endemic" or tree.mentions(quantity, "endemic")):
            return self.expand(Call("diff", (Call(at, (quantity,)) if at else quantity, Name(parameter))))
        problem = self.problem
        if parameter not in problem.domains or self.changes or problem.pinned:
            raise OutOfReach(
                "the derivative of an endemic value is not derived where parameters are replaced"
            )
        expanded = self.written_out(self.expand(quantity, at))
        if not names_in(expanded).isdisjoint(self.states):
            raise OutOfReach("the quantity is not a formula in the parameters and the endemic state")
        # By the implicit function theorem, with Cramer's rule.
        balance = equilibrium_equations(problem.rates, problem.totals, problem.infected)
        equations = [self.at(equation, "endemic") for equation in balance.values()]
        columns = [*map(starred, problem.states), parameter]
        require_no_jumps(expanded)
        rows = [[derivative(expr, name) for name in columns] for expr in (*equations, expanded)]
        return tree.divide(Minors(rows).determinant(), Minors([row[:-1] for row in rows[:-1]]).determinant())

    def _term(self, node: Expr) -> Expr | None:
        match node:
            case Name(name):
                return self.changes.get(name) or self._moving.get(name, node)
            case Call("R0"):
                self.needs += ["disease_free", "r0"]
                return node
            case Call("pathway", (Name(label),)):
                return self._part(f"pathway({label})")
            case Call("dfe", (Name(name),)) if name in self._moving and name in self.problem.domains:
                # A definition that is a conserved total names its amount too.
                self.needs.append("disease_free")
                return Name(name)
            case Call("dfe" | "endemic" as place, (inner,)):
                return self.expand(inner, "dfe" if place == "dfe" else "endemic")
            case Call("baseline", (inner,)):
                is_own = self.key == BASELINE or BASELINE not in self._versions
                return self.expand(inner) if is_own else self._borrowed(BASELINE, inner)
            case Call("index" | "threshold" | "diff", (*_, Name(name))) if name in self._changed:
                # A derivative in a parameter is taken first, and `with` then says where.
                return tree.substitute(self._borrowed(BEFORE, node), self.changes)
            case Call("index", (Name(name),)):
                inner, root = tree.under_root(self._part("R0"))
                scaled = tree.multiply(Name(name), self._derivative(inner, name, of_equilibrium=True))
                return tree.divide(scaled, tree.multiply(tree.number(root), inner))
            case Call("threshold", (Name(name),)):
                self._require_free(name)
                return self._part(f"threshold({name})")
            case Call("diff", (inner, Name(name))):
                before = len(self.needs)
                expanded = self.with_r0(self.expand(inner))
                return self._derivative(expanded, name, of_equilibrium=len(self.needs) > before)
            case Call("rate", (inner,)):
                return self.rate(self.expand(inner))
            case Call("jacobian", (Name(row), Name(column))):
                return self._slope(self._rates[row], column)
            case Call(function, (Name(row), Name(column))) if function in OF_F_AND_V:
                return self._generation_entry(function, row, column)
            case Call("coefficient" | "hurwitz" as function, (Number(k), *block)):
                states = [state.name for state in block if isinstance(state, Name)] or self.states
                if k > len(states):
                    raise NotApplicable(f"the polynomial has degree {len(states)}, so no {function}({k})")
                minors = Minors(self.jacobian(states))
                return minors.hurwitz(int(k)) if function == "hurwitz" else minors.coefficient(int(k))
            case Call("invasion", (Name(invader), Name(resident))):
                return self._invasion_number(invader, resident)
            case Call("hopf"):
                raise OutOfReach("hopf(…) is found numerically, and has no formula")
            case Call(function) if function in OF_A_RUN:
                raise OutOfReach(f"{function}(…) comes from a run, and has no formula")
        return None

    def _part(self, name: str) -> Expr:
        """R0, or a formula that is made from F and V."""
        found = self.formula(name)
        _ = self.disease_free
        self.needs.append("r0")
        return found

    def _generation_entry(self, function: str, row: str, column: str) -> Expr:
        problem, infected = self.problem, self.problem.infected
        for name in (row, column):
            if name not in infected:
                raise NotApplicable(f"{name} is not an infected class, so F and V have no entry for it")
        i, j = infected.index(row), infected.index(column)
        F, V = linearised(problem.new_infections, problem.rates, lambda slope: slope)
        self.needs.append("r0")
        if function != "next_generation":
            return self.at((F if function == "new_infections" else V)[i][j], "dfe")
        F, V = ([[self.at(entry, "dfe") for entry in line] for line in matrix] for matrix in (F, V))
        return tree.divide(Minors([*V[:j], F[i], *V[j + 1 :]]).determinant(), Minors(V).determinant())

    def _invasion_number(self, invader: str, resident: str) -> Expr:
        """If new infections enter one class, F V⁻¹ has rank one, and its radius is the size of its trace.

        Against a resident it is in endemic values, and `beside_resident` says of which equilibria.
        """
        problem = self.problem
        new: Mapping[str, Expr] = next((each.new for each in problem.strains if each.name == invader), {})
        entered = [state for state in new if new[state] != tree.ZERO]
        if self._here or problem.memory or len(entered) != 1 or invader == resident:
            raise OutOfReach("this invasion number is judged only at the values")
        place: Place = "dfe" if resident == "dfe" else "endemic"
        absent = dict.fromkeys(absent_classes(problem, resident), tree.ZERO)

        gains = {state: problem.prepare(rate) for state, rate in new.items()}
        F, V = linearised(gains, problem.rates, lambda slope: self.at(tree.substitute(slope, absent), place))
        field = Radicals(replace(problem, factors=()), [*self.states, *map(starred, self.states)])
        values = [[field.convert(problem.prepare(self.written_out(entry))) for entry in row] for row in V]
        if m_matrix_fault(
            values, lambda v: not v or field.weak_sign(v) == 1, lambda v: field.strict_sign(v) == 1
        ):
            raise OutOfReach("the invader's V was not shown to be an M-matrix for all parameters")
        replaced = [f if state in entered else v for state, f, v in zip(new, F, V, strict=True)]
        return Call("abs", (tree.divide(Minors(replaced).determinant(), Minors(V).determinant()),))

    def _slope(self, expr: Expr, name: str) -> Expr:
        return derivative(expr, name, self.constants)

    def _derivative(self, expr: Expr, name: str, *, of_equilibrium: bool) -> Expr:
        require_no_jumps(expr, *self._rates.values(), *self.constants.values())
        if name in self._moving or name in self.constants:
            raise OutOfReach(f"{name} is a definition, not a parameter or a state")
        if name not in self.states:
            if uses_endemic(expr):
                raise OutOfReach("the derivative of an endemic value in a parameter has no formula here")
            if of_equilibrium:
                self._require_free(name)
        return self._slope(expr, name)

    def _require_free(self, name: str) -> None:
        pinned = self.problem.pinned
        if name in pinned or name in names_in(*pinned.values()):
            raise OutOfReach(f"the model has other conserved totals once {name} leaves its special value")

    @cached_property
    def _changed(self) -> set[str]:
        """The parameters that `with` replaces, or uses in a replacement."""
        used = names_in(*(tree.substitute(to, self.constants) for to in self.changes.values()))
        return {*self.changes, *used}.difference(self.states)

    def _borrowed(self, key: str, expr: Expr) -> Expr:
        if self.key != OWN or (key == BEFORE and tree.mentions(expr, "baseline")):
            raise OutOfReach("baseline(…) and a derivative in a changed parameter are not combined")
        if key not in self.others:
            self.others[key] = Terms(self._versions, self._formulas, key)
        other = self.others[key]
        before = len(other.needs)
        result = other.written_out(other.expand(expr))
        self.needs += other.needs[before:]
        if uses_endemic(result):
            raise OutOfReach("it needs the endemic equilibria of two models at once")
        # The symbol of a total stands for another amount once `with` has changed the start.
        old, new = other.problem.values, self.problem.values
        moved = {
            n: tree.number(old[n]) for n in names_in(result) & old.keys() if old[n] != new.get(n, old[n])
        }
        if moved and not (self._here and other.problem.missing.isdisjoint(moved)):
            raise OutOfReach(f"{min(moved)} has two amounts in this claim, so add 'here'")
        return tree.substitute(result, moved)
