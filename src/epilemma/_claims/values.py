"""The value of a claim's expression at one set of values, with a bound on its numerical error."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import flint
import numpy as np

from epilemma._algebra.field import OutOfReach
from epilemma._analysis.derivation import Derivation
from epilemma._analysis.pathways import numerical_pathways
from epilemma._analysis.results import Part
from epilemma._analysis.sensitivity import free_parameters, index_values
from epilemma._budget import Unfinished
from epilemma._checker.claims.terms import NotApplicable, require_linear, require_no_jumps
from epilemma._claims.batches import Estimate, batch_values, in_floats
from epilemma._claims.context import Context
from epilemma._claims.hopf_values import hopf_values
from epilemma._errors import ModelError
from epilemma._expr import tree
from epilemma._expr.derivative import derivative
from epilemma._expr.evaluate import evaluate
from epilemma._expr.tree import Call, Expr, Name, Number
from epilemma._frozen import FrozenMap
from epilemma._language.claim_records import OF_A_RUN, Place
from epilemma._language.names import canonical
from epilemma._language.scope import DERIVED
from epilemma._model.interventions import Move
from epilemma._model.structure.empty_classes import with_empty
from epilemma._model.structure.smoothness import NotSmooth, has_switch, smooth_forms
from epilemma._model.structure.strains import invader_and_resident
from epilemma._model.values import variants
from epilemma._numerics.equilibria import Located
from epilemma._numerics.invasion import Invasion
from epilemma._numerics.next_generation import NoR0

# Relative errors: of an isolated equilibrium, of one found by Newton's method, and of a float's arithmetic.
_ISOLATED, _SEARCHED, _ROUNDED = Fraction(1, 10**70), Fraction(1, 10**9), Fraction(1, 10**13)
_STEP, _ON_A_GRID = Fraction(1, 10**5), Fraction(1, 10**8)


class NoEndemic(NotApplicable):
    """It is certain that there is no endemic equilibrium."""


class Choice(NamedTuple):
    """What settles a term that has several values."""

    endemic: int | None = None  # the equilibrium; None if there must be only one
    near: Fraction | None = None  # of several thresholds, the one nearest to this


class Point:
    """The model of a claim, at the values of one row of a table if there is one."""

    def __init__(
        self, context: Context, until: Fraction | None = None, row: Mapping[str, Fraction] = FrozenMap()
    ) -> None:
        self._outer, self._until, self._row = context, until, row
        given = {name: tree.number(value) for name, value in row.items() if not name.endswith("(0)")}
        starts = {name.removesuffix("(0)"): tree.number(v) for name, v in row.items() if name not in given}
        changes = dict(context.setting.changes)
        for name, formula in changes.items() if given else ():
            if tree.names_in(whole := context.baseline.model.expand(formula)) & given.keys():
                changes[name] = tree.substitute(whole, given)
        setting = replace(
            context.setting,
            changes=FrozenMap({**given, **changes}),
            initial=FrozenMap({**context.setting.initial, **starts}),
        )
        self.context = replace(context, setting=setting) if row else context
        self.uses_endemic = False
        # Whether a threshold came from a search that may have missed others.
        self.is_partial = False

    @cached_property
    def derivation(self) -> Derivation:
        if not self.context.budget.remaining:
            raise Unfinished("the time limit was reached", timed_out=True)
        found = self.context.derivation()
        if missing := found.system.missing:
            raise NotApplicable(f"no value is given for {', '.join(sorted(missing))}")
        return found

    def value(self, expr: Expr, at: Place | None = None, choice: Choice = Choice()) -> Estimate:  # noqa: B008
        known: dict[str, Estimate] = {}
        flat = self._flat(expr, at, choice, known)
        used = tree.names_in(flat)
        if states := used & self.context.model.equations.keys():
            if at is None:
                raise NotApplicable(f"{min(states)} has no one value: add 'at dfe' or 'at endemic'")
            located = self.located(at, choice)
            if counters := states - located.state.keys():
                raise NotApplicable(f"{min(counters)} only counts, and has no value at an equilibrium")
            # With memory, factors such as exp(-μτ) are rounded before the roots are isolated.
            share = _ISOLATED if located.accurate and not self.derivation.system.memory else _SEARCHED
            known |= {s: Estimate(located.state[s], located.state[s] * share) for s in states}
            empty = {state: tree.ZERO for state in states if not located.state[state]}
            flat = with_empty(flat, empty, {**self.derivation.system.values, **located.state})
        known |= {name: Estimate(value, Fraction(0)) for name, value in self.context.model.values.items()}
        if missing := used - known.keys():
            raise NotApplicable(f"no value is given for {', '.join(sorted(missing))}")
        return propagated(flat, known)

    def located(self, at: Place, choice: Choice) -> Located:
        if at == "dfe":
            if (chosen := self.derivation.disease_free.chosen) is None:
                raise NotApplicable(self.derivation.disease_free.reason or "there is no disease-free state")
            return chosen
        self.uses_endemic = True
        found, complete = self.derivation.endemic
        if not found and complete:
            raise NoEndemic("there is no endemic equilibrium at these values")
        if not found:
            raise OutOfReach("no endemic equilibrium was found at these values")
        if choice.endemic is None and len(found) > 1:
            raise OutOfReach("there are several endemic equilibria at these values")
        return found[min(choice.endemic or 0, len(found) - 1)]

    def _flat(self, expr: Expr, at: Place | None, choice: Choice, known: dict[str, Estimate]) -> Expr:
        """A tree in parameters, states, and names in `known` for the terms that are numbers."""
        model = self.context.model

        def smooth(formula: Expr, moving: Sequence[str]) -> Expr:
            """The branch that holds beside the point. On a kink, the derivative would follow either."""
            has_states = not tree.names_in(formula).isdisjoint(model.states)
            if not has_switch([formula]) or (has_states and at is None):
                return formula
            point = {**model.values, **(self.located(at, choice).state if at and has_states else {})}
            try:
                return smooth_forms([formula], point, moving)[0]
            except (NotSmooth, KeyError):
                raise NotApplicable("it may have no derivative at these values") from None

        def rule(node: Expr) -> Expr | None:
            match node:
                case Name(name):
                    return self._named(name)
                case Call("jacobian", (Name(row), Name(column))):
                    return derivative(smooth(model.expand(model.equations[row]), [column]), column)
                case Call("rate", (inner,)) if _is_plain(inner):
                    return self._rate(smooth(tree.rewrite(inner, rule), model.states))
                case Call("diff", (inner, Name(name))) if _is_plain(inner) and (
                    name in model.equations or name in model.parameters
                ):
                    require_no_jumps(written := tree.rewrite(inner, rule))
                    return derivative(smooth(written, [name]), name)
                case Call(function) if function == "R0" or function in DERIVED:
                    known[label := f" {len(known)}"] = self._term(node, at, choice)
                    return Name(label)
            return None

        return tree.rewrite(expr, rule)

    def _named(self, name: str) -> Expr:
        model, base = self.context.model, self.context.baseline.model
        is_written_in = name in self.context.setting.changes and name in base.parameters
        is_old = self._is_rewritten and model.values.get(name) == base.values.get(name)
        if is_written_in and (name not in model.values or is_old):
            return model.expand(self.context.substituted(Name(name)))
        return model.expand(Name(name))

    @property
    def _is_rewritten(self) -> bool:
        """Whether `with` changed the model's formulas, and not only its values."""
        setting, base = self.context.setting, self.context.baseline.model
        return bool(setting.changes.keys() - variants.new_values(base, setting).keys())

    def _rate(self, flat: Expr) -> Expr:
        if tree.TIME in tree.walk(flat):
            raise OutOfReach("rate(…) is not derived for an expression that holds t")
        model = self.context.model
        require_no_jumps(flat)
        slopes = {state: derivative(flat, state) for state in model.equations}
        if model.dynamics != "ordinary":
            require_linear(flat, slopes)
        return tree.add(*(tree.multiply(slopes[s], model.expand(r)) for s, r in model.equations.items()))

    def _term(self, node: Call, at: Place | None, choice: Choice) -> Estimate:
        match node:
            case Call("R0") if self.context.model.period is not None:
                return self._periodic_r0()
            case Call("R0"):
                return in_floats(self._r0)
            case Call("dfe", (Name(name),)) if name in self.derivation.system.total_symbols:
                return Estimate(self.derivation.system.values[name], Fraction(0))
            case Call("dfe", (inner,)):
                return self.value(inner, "dfe", choice)
            case Call("endemic", (inner,)):
                self.located("endemic", choice)
                return self.value(inner, "endemic", choice)
            case Call("baseline", (inner,)):
                return Point(self._outer.baseline, self._until, self._row).value(inner, at)
            case Call("pathway", (Name(label),)):
                return in_floats(self._pathway(label), self._r0)
            case Call("invasion", (Name(invader), Name(resident))):
                return self._invasion_number(invader, resident)
            case Call("index", (Name(name),)):
                return in_floats(self._index(name), 1)
            case Call("threshold", (Name(name),)):
                return self._threshold(name, choice.near)
            case Call("hopf", (Name(name),)):
                return self._hopf(name, choice.near)
            case Call("diff", (inner, Name(name))) if name in self.context.model.values:
                return self._slope(inner, name, at, choice)
            case Call("coefficient" | "hurwitz" as function, (Number(order), *block)):
                states = block or [Name(state) for state in self.context.model.states]
                rows = [[self.value(Call("jacobian", (i, j)), at, choice) for j in states] for i in states]
                return _of_polynomial(function, int(order), rows)
            case Call(
                "new_infections" | "transitions" | "next_generation" as kind, (Name(row), Name(column))
            ):
                return self._entry(kind, row, column)
            case Call(function, (inner,)) if function in OF_A_RUN and _is_plain(inner):
                self._require_true_run(inner)
                term = Call(function, (self._flat(inner, None, choice, {}),))
                (found,) = batch_values(self.context.model, [{}], [term], self._until, self.context.budget)
                if term not in found:
                    raise OutOfReach("the run failed")
                return found[term]
        raise OutOfReach(f"{node.function}(…) has no value for these arguments")

    def _require_true_run(self, quantity: Expr) -> None:
        model = self.context.model
        adds_flow = any(each.lasting and isinstance(each.effect, Move) for each in model.interventions)
        if adds_flow and tree.mentions(quantity, "rate", "jacobian"):
            raise OutOfReach("rate(…) and jacobian(…) leave out the flows that `from` lines add")
        changed = self.context.setting.changes.keys() & self.context.baseline.model.parameters.keys()
        if model.interventions and self._is_rewritten and changed:
            raise OutOfReach("`with` puts a formula in place of a parameter, which `at` lines cannot follow")

    @cached_property
    def _invasion(self) -> Invasion:
        system, state = self.derivation.system, self.located("dfe", Choice()).state
        try:
            return Invasion(system, state).checked()
        except NoR0 as error:
            raise NotApplicable(f"there is no R0: {error}") from None

    @cached_property
    def _r0(self) -> float:
        return self._invasion.radius

    def _periodic_r0(self) -> Estimate:
        if not self.context.budget.remaining:
            raise Unfinished("the time limit was reached", timed_out=True)
        model = self.context.model
        if model.interventions and self._is_rewritten:
            raise OutOfReach("`with` puts a formula in place of a name, which `at` lines cannot follow")
        found = self.context.shared.periodic(model).r0_in_numbers
        if found.value is None:
            raise NotApplicable(f"there is no R0: {found.reason}")
        return Estimate(Fraction(found.value), Fraction(found.value) * _ON_A_GRID)

    def _pathway(self, label: str) -> float:
        def named(parts: Sequence[Part]) -> float | None:
            return next((part.value for part in parts if canonical(part.name) == canonical(label)), None)

        # Without algebra first. It misses loops, strains, and pathways that are 0 here.
        value = named(numerical_pathways(self._invasion, self._invasion.split, self._r0))
        if value is None and (value := named(self.derivation.r0.parts)) is None:
            names = ", ".join(part.name for part in self.derivation.r0.parts) or "none"
            raise NotApplicable(f"R0 has no pathway {label}; it has {names}")
        return value

    def _invasion_number(self, *names: str) -> Estimate:
        try:
            invader, resident = invader_and_resident(self.derivation.system.strains, *names)
        except ModelError as error:
            raise NotApplicable(error.message[0].lower() + error.message[1:-1]) from None
        strains = {each.name: each for each in self.derivation.strains_in_numbers}
        number, is_isolated = strains[invader].r0, True
        if resident:
            found, is_isolated = strains[resident].alone, strains[resident].alone_complete
            if not found and is_isolated:
                raise NotApplicable(f"there is no equilibrium with {resident} alone at these values")
            if len(found) != 1:
                count = "several equilibria" if found else "no equilibrium"
                raise OutOfReach(f"the search found {count} with {resident} alone at these values")
            number = next(each for each in found[0].invasion if each.invader == invader)
        if number.value is None:
            raise NotApplicable(f"there is no such invasion number: {number.reason}")
        return in_floats(number.value, 0 if is_isolated else 100 * number.value)

    def _index(self, name: str) -> float:
        if not self._r0:
            raise NotApplicable("R0 is 0, so it has no sensitivity index")
        if self.context.model.values.get(name) == 0:
            return 0.0
        if name not in free_parameters(self.derivation.system):
            raise OutOfReach(f"{name} cannot be varied alone in this model")
        system, state = self.derivation.system, self.located("dfe", Choice()).state
        point = {**system.values, **state, **dict.fromkeys(system.infected, _STEP**4)}
        try:
            smooth_forms(list(system.rates.values()), point, [name])
        except NotSmooth as error:
            raise NotApplicable(f"the rates have {error} in {name}, so R0 has no index in it") from None
        return index_values(self._invasion, [name])[name]

    def _threshold(self, name: str, near: Fraction | None) -> Estimate:
        found = dict(self.derivation.thresholds or {}).get(name) if self._r0 else None
        if found is None or not found.crossings:
            raise OutOfReach(f"no value of {name} was found at which R0 crosses 1")
        if near is None and len(found.crossings) > 1:
            raise OutOfReach(f"R0 crosses 1 at several values of {name}")
        value = min((crossing.value for crossing in found.crossings), key=lambda x: abs(x - (near or 0)))
        self.is_partial |= not found.complete
        return in_floats(value, 0 if found.complete else 100 * value)

    def _hopf(self, name: str, near: Fraction | None) -> Estimate:
        model, system = self.context.model, self.derivation.system
        if model.period is not None or any(
            tree.mentions(model.expand(r), "t") for r in model.equations.values()
        ):
            raise OutOfReach("Hopf points are sought only in equations that do not hold t")
        if self._is_rewritten or name not in free_parameters(system):
            raise OutOfReach(f"{name} cannot be varied alone in this model")
        found = hopf_values(self.derivation, name, near, self.context.budget)
        if not found:
            raise OutOfReach(f"no Hopf point in {name} was found from an endemic equilibrium at these values")
        # The search may miss one, so it can confirm a printed number but can refute nothing.
        if near is None:
            raise OutOfReach(f"hopf({name}) is judged only against a printed number")
        self.is_partial = True
        value = Fraction(min(found, key=lambda each: abs(each - near)))
        return Estimate(value, value * _ON_A_GRID)

    def _entry(self, kind: str, row: str, column: str) -> Estimate:
        invasion, infected = self._invasion, self.derivation.system.infected
        for name in (row, column):
            if name not in infected:
                raise NotApplicable(f"{name} is not an infected class, so F and V have no entry for it")
        of: dict[str, Callable[[np.ndarray], np.ndarray]] = {
            "new_infections": invasion.F,
            "transitions": invasion.V,
            "next_generation": invasion.generation,
        }
        entries = of[kind](invasion.point)[infected.index(row)]
        return in_floats(entries[infected.index(column)], np.abs(entries).max() / 1000)

    def _slope(self, expr: Expr, name: str, at: Place | None, choice: Choice) -> Estimate:
        """By differences, since the equilibria move with the parameter. The two sides bound the error."""
        value, fixed = self.context.model.values[name], self.derivation.system.fixed
        if tree.mentions(expr, "baseline"):
            raise OutOfReach("baseline(…) and a derivative in a parameter are not combined")
        if not value or name in fixed or Name(name) in fixed.values():
            raise OutOfReach(f"{name} cannot be varied to both sides of its value")
        model, totals = self.context.model, self.derivation.system.disease_free_totals
        is_total = any(total.amount == Name(name) for total in totals)
        if is_total and name not in tree.names_in(*map(model.expand, model.initial.values())):
            raise OutOfReach(f"{name} is a conserved total, and the initial values do not follow it")
        has_states = not tree.names_in(self.context.model.expand(expr)).isdisjoint(self.context.model.states)
        if at is not None and (has_states or tree.mentions(expr, "coefficient", "hurwitz", "rate")):
            raise OutOfReach("it is unclear whether the state moves in this derivative")
        setting, step = self.context.setting, abs(value) * _STEP

        def moved(by: Fraction) -> Estimate:
            changes = FrozenMap({**setting.changes, name: tree.number(value + by)})
            context = replace(self.context, setting=replace(setting, changes=changes))
            return Point(context, self._until).value(expr, at, choice)

        here, below, above = self.value(expr, at, choice), moved(-step), moved(step)
        bend = abs(above.value - 2 * here.value + below.value)
        return Estimate((above.value - below.value) / (2 * step), (bend + above.error + below.error) / step)


def _is_plain(expr: Expr) -> bool:
    """Whether it holds only terms that are formulas in the states."""
    calls = (node.function for node in tree.walk(expr) if isinstance(node, Call))
    return not any(f == "R0" or (f in DERIVED and f not in ("jacobian", "rate", "diff")) for f in calls)


def propagated(flat: Expr, known: Mapping[str, Estimate]) -> Estimate:
    """The value of a tree, and the sum of what each name's error does to it."""
    values = {name: estimate.value for name, estimate in known.items()}
    try:
        value = evaluate(flat, values)
        error = sum(
            abs(evaluate(flat, {**values, name: values[name] + known[name].error}) - value)
            for name in tree.names_in(flat)
            if known[name].error
        )
        if isinstance(value, float):
            # Terms that cancel leave their rounding behind.
            parts = flat.terms if isinstance(flat, tree.Sum) else (flat,)
            error += _ROUNDED * math.fsum(abs(evaluate(part, values)) for part in parts)
        return Estimate(Fraction(value), Fraction(error))
    except (ArithmeticError, ValueError):
        raise NotApplicable("it is undefined at these values") from None


def _of_polynomial(function: str, order: int, rows: Sequence[Sequence[Estimate]]) -> Estimate:
    def exactly(matrix: Sequence[Sequence[Fraction]]) -> Fraction:
        entries = [[flint.fmpq(entry.numerator, entry.denominator) for entry in row] for row in matrix]
        a = dict(enumerate(reversed(flint.fmpq_mat(entries).charpoly().coeffs())))
        hurwitz = [[a.get(2 * j - i + 1, 0) for j in range(order)] for i in range(order)]
        found = flint.fmpq_mat(hurwitz).det() if function == "hurwitz" and order else a[order]
        return Fraction(int(found.p), int(found.q))

    value = exactly([[entry.value for entry in row] for row in rows])
    # Two patterns of signs, so that the errors cannot cancel in both.
    nudged = (
        exactly(
            [
                [e.value + e.error * sign ** (i * j + j) for j, e in enumerate(row)]
                for i, row in enumerate(rows)
            ]
        )
        for sign in (1, -1)
    )
    return Estimate(value, len(rows) * sum((abs(other - value) for other in nudged), Fraction(0)))
