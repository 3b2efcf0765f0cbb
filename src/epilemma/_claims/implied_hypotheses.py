"""What an author leaves unsaid. Read to the letter, these claims would be refuted or vacuous."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import permutations

from epilemma._algebra.field import OutOfReach
from epilemma._checker.claims.terms import NotApplicable
from epilemma._checker.conditions import both, conjuncts
from epilemma._checker.problem import weighted_sum
from epilemma._checker.proof_context import holds_start
from epilemma._checker.verdict import Hypothesis
from epilemma._claims.ambiguous_changes import require_one_reading
from epilemma._claims.context import Context
from epilemma._claims.numbers import value_at
from epilemma._claims.results import ClaimResult
from epilemma._claims.trees import is_about_values, is_printed_number, whole
from epilemma._expr import tree
from epilemma._expr.derivative import derivative
from epilemma._expr.evaluate import COMPARISONS, evaluate
from epilemma._expr.tree import Call, Expr, Name, mentions, names_in
from epilemma._frozen import FrozenMap
from epilemma._language import claim_records as kinds
from epilemma._language.claim_records import AT_REST, OF_A_RUN, PLACES, Claim, Place, trees_of
from epilemma._language.printing.text import to_text
from epilemma._language.scope import DERIVED
from epilemma._model.definitions import names_reached
from epilemma._model.interventions import kinds_of_lines
from epilemma._model.model import Model
from epilemma._model.structure.system import System, depends_on_time
from epilemma._model.structure.totals import stays_at, unrelated_values
from epilemma._model.values.variants import added_conditions

_OF_SOLUTIONS = (kinds.TheoremClaim, kinds.InvariantClaim, kinds.LyapunovClaim)
_OF_THE_POLYNOMIAL = ("coefficient", "hurwitz")
_OF_EVERY_STATE = ("jacobian", "rate", *_OF_THE_POLYNOMIAL)
# The states in these terms have a value already.
_SETTLED = (*AT_REST, "endemic", *OF_A_RUN)


@dataclass(frozen=True)
class Meaning:
    """The claim to judge, with remarks on how it was read and the conditions that this added."""

    claim: Claim
    remarks: tuple[str, ...] = ()
    conditions: tuple[Expr, ...] = ()
    # Parameters that vary, although the model is of another kind at their values.
    unpinned: frozenset[str] = frozenset()

    def within(self, context: Context) -> Context:
        return replace(context, setting=self.claim.setting, unpinned=self.unpinned)

    def noted_in(self, result: ClaimResult) -> ClaimResult:
        added = (Hypothesis("reading", condition) for condition in self.conditions)
        return replace(
            result,
            remarks=(*result.remarks, *self.remarks),
            hypotheses=(*added, *result.hypotheses),
            qualified=result.qualified or (result.status == "proved" and bool(self.remarks)),
        )


def meanings(claim: Claim, context: Context) -> Iterator[Meaning]:
    """First the plain one, then what the claim may yet mean if that is refuted."""
    claim = _with_effective_changes(_on_boundary(claim, context.baseline.general), context)
    context = replace(context, setting=claim.setting)
    require_one_reading(claim, context)
    _require_free_start(claim, context)
    _require_plain_place(claim, context.general)
    (claim, remarks), model = _with_amounts(claim, context), context.general
    if place := _place(claim, model):
        claim = replace(claim, at=place)
        remarks += (f"The states are taken at {PLACES[place]}, as on the other side.",)
    match claim.statement:
        case kinds.TrendClaim(_, parameter) if parameter in names_in(
            *map(context.baseline.general.expand, claim.setting.changes.values())
        ) and not is_about_values(claim):
            remarks += (f"The derivative in {parameter} is taken first, and the changes then say where.",)
        case kinds.InequalityClaim(condition) if not claim.here and _may_assert_existence(condition):
            remarks += ("It is about each endemic equilibrium, and does not say that there is one.",)
        case kinds.InequalityClaim(condition) if claim.at == "endemic" and not any(_moving(condition, model)):
            cases = tree.add(*map(Name, context.derivation(model).system.infected))
            exists = tree.call(">", tree.call("endemic", cases), tree.ZERO)
            claim = replace(claim, hypothesis=both(*filter(None, [claim.hypothesis]), exists))
    is_at_rest = claim.at or isinstance(claim.statement, kinds.EigenvalueClaim)
    if depends_on_time(model) and (is_at_rest or mentions(whole(claim), *AT_REST, "endemic", "invasion")):
        remarks += ("The rates depend on time. R0 and the equilibria are those of the rates at t = 0.",)
    elif (
        claim.here
        and tree.TIME in tree.walk(model.expand(whole(claim)))
        and not mentions(whole(claim), *OF_A_RUN)
    ):
        remarks += ("It is taken at t = 0.",)
    is_of_solutions, is_of_r0 = isinstance(claim.statement, _OF_SOLUTIONS), mentions(whole(claim), *AT_REST)
    if model.noise and (is_of_solutions or is_of_r0):
        remarks += ("It is about the drift alone, without the noise.",)
    repeats = model.period is None and any(each.repeats_for_ever for each in model.interventions)
    if (model.interventions and is_of_solutions) or (repeats and is_of_r0):
        remarks += (
            f"It is about the equations alone, without the {kinds_of_lines(model.interventions)} lines.",
        )
    added = (
        ()
        if is_about_values(claim)
        else tuple(added_conditions(context.baseline.model, claim.setting.changes))
    )
    if added:
        remarks += (f"The changed values are admissible where {' and '.join(map(to_text, added))}.",)
    yield Meaning(claim, remarks, added)
    if zeros := _zero_pins(claim, context):
        remark = (
            f"It is taken with {' and '.join(f'{name} > 0' for name in zeros)}, and fails at the value 0."
        )
        yield Meaning(claim, (*remarks, remark), added, frozenset(zeros))
    controls = [name for name in model.controls if not model.values.get(name)]
    spoken = names_in(model.expand(whole(claim))) | {getattr(claim.statement, "parameter", "")}
    if controls and spoken.isdisjoint(model.controls) and not is_about_values(claim):
        changes = FrozenMap({**claim.setting.changes, **dict.fromkeys(controls, tree.ZERO)})
        remark = f"It is taken without control: {', '.join(f'{name} = 0' for name in controls)}."
        off = tuple(tree.call("==", Name(name), tree.ZERO) for name in controls)
        yield Meaning(
            replace(claim, setting=replace(claim.setting, changes=changes)),
            (*remarks, remark),
            (*added, *off),
        )
    if amounts := _unnamed_amounts(claim, context):
        remark = f"The total is taken at its initial value: {' and '.join(map(to_text, amounts))}."
        hypothesis = both(*filter(None, [claim.hypothesis]), *amounts)
        yield Meaning(replace(claim, hypothesis=hypothesis), (*remarks, remark), (*added, *amounts))
    match claim.statement:
        case kinds.FormulaClaim(Call("rate", (total,)), tree.ZERO) if (
            claim.hypothesis is None and not mentions(total, *DERIVED, "R0")
        ):
            level = tree.call("dfe", total)
            if _starts_at(total, level, claim, context):
                remark = f"It is taken where {to_text(total)} has its initial, disease-free value."
                condition = tree.call("==", total, level)
                yield Meaning(replace(claim, hypothesis=condition), (*remarks, remark), (*added, condition))
                return
    if on_simplex := _on_simplex(claim, context):
        yield Meaning(on_simplex.claim, (*remarks, *on_simplex.remarks), (*added, *on_simplex.conditions))


def _on_simplex(claim: Claim, context: Context) -> Meaning | None:
    """Proportions that start at a sum of 1 and keep it are not meant to be taken at another sum."""
    model = context.general
    is_of_states = (
        not claim.at
        and not any(_moving(claim.hypothesis or tree.ZERO, model))
        and any(any(_moving(each, model)) for each in trees_of(claim.statement))
    )
    if not model.initial or is_printed_number(claim) or (claim.here and not is_of_states):
        return None
    if (system := context.derivation(model).system).problem.missing:
        return None
    start = {**system.values, **model.initial_state()}
    twins: dict[str, Expr] = {}
    sums: list[Expr] = []
    for members in system.problem.populations:
        total = tree.add(*map(Name, members))
        is_conserved = any(not each.weights.keys().isdisjoint(members) for each in system.totals)
        if is_conserved or not math.isclose(evaluate(total, start), 1):
            continue
        if not is_about_values(claim):
            twins |= _births_as_deaths(members, claim, system)
        if is_of_states and stays_at(Fraction(1), members, system.rates, system.values):
            sums.append(tree.call("==", total, tree.ONE))
    if isinstance(statement := claim.statement, kinds.InvariantClaim):
        # A region that misses the simplex would be invariant for want of any state.
        if not all(holds_start(system.problem, model.expand(each)) for each in statement.conditions):
            return None
        claim = replace(claim, statement=kinds.InvariantClaim((*statement.conditions, *sums)))
    elif sums:
        claim = replace(claim, hypothesis=both(*filter(None, [claim.hypothesis]), *sums))
    conditions = (*(tree.call("==", Name(name), to) for name, to in twins.items()), *sums)
    if not conditions:
        return None
    changes = {name: tree.substitute(to, twins) for name, to in claim.setting.changes.items()} | twins
    remark = (
        "It fails in general, but the classes are proportions at the values, so it is taken with "
        f"{' and '.join(map(to_text, conditions))}."
    )
    return Meaning(
        replace(claim, setting=replace(claim.setting, changes=FrozenMap(changes))), (remark,), conditions
    )


def _births_as_deaths(members: Sequence[str], claim: Claim, system: System) -> dict[str, Expr]:
    """Two equal values by which alone the sum stays 1 without infection, unless the claim parts them."""
    model, generic = system.model, unrelated_values(system.model)
    healthy = [state for state in members if state not in system.infected]
    empty = dict.fromkeys(system.infected, tree.ZERO)
    rates = {state: tree.substitute(system.rates[state], empty) for state in system.uninfected}
    if not healthy or stays_at(Fraction(1), healthy, rates, generic):
        return {}
    varied = getattr(claim.statement, "parameter", "")
    spoken = names_in(model.expand(whole(claim)))
    for name, other in permutations(model.values, 2):
        if (
            model.values[name] == model.values[other] != 0
            and name not in spoken
            and varied not in (name, other)
            and stays_at(Fraction(1), healthy, rates, generic | {name: generic[other]})
        ):
            return {name: Name(other)}
    return {}


def _may_assert_existence(condition: Expr) -> bool:
    """Whether a reader may take it to say that there is an endemic equilibrium, as `endemic(I) > 0`."""
    parts = [
        node for node in tree.nodes(condition) if isinstance(node, Call) and node.function in COMPARISONS
    ]
    return mentions(condition, "endemic") and any(
        not mentions(part, "endemic")
        or (
            tree.ZERO in (sides := tree.children(part))
            and any(getattr(s, "function", "") == "endemic" for s in sides)
        )
        for part in parts
    )


def _require_plain_place(claim: Claim, model: Model) -> None:
    if claim.at and isinstance(claim.statement, kinds.LyapunovClaim):
        raise NotApplicable("a Lyapunov function is about all states, so leave out 'at'")
    for node in tree.nodes(whole(claim)) if claim.at else ():
        match node:
            case Call("diff", (inner, Name(name))) if (
                name in model.parameters
                and any(_moving(inner, model))
                and not mentions(inner, *_OF_EVERY_STATE)
            ):
                raise NotApplicable(
                    f"the equilibrium may or may not move with {name} in {to_text(node)}. Write a trend or "
                    f"diff({claim.at}(…), {name}) if it does, and {claim.at}(diff(…, {name})) if not"
                )


def _zero_pins(claim: Claim, context: Context) -> list[str]:
    """A value of 0 in the file does not make a formula a claim about the boundary."""
    if is_about_values(claim) or not isinstance(claim.statement, kinds.FormulaClaim | kinds.EigenvalueClaim):
        return []
    return [name for name, to in context.derivation(context.general).system.fixed.items() if to == tree.ZERO]


def _unnamed_amounts(claim: Claim, context: Context) -> list[Expr]:
    """A total whose number the claim may hold in place of a name, as in R0 = 1000 β/γ, or β/γ for shares."""
    if is_about_values(claim):
        return []
    model, numbers = context.general, tree.nodes(context.general.expand(whole(claim)))
    has_number = any(isinstance(node, tree.Number) and node.value not in (0, 1) for node in numbers)
    system = context.derivation(model).system
    unnamed = (
        name
        for name in system.total_symbols
        if name not in system.missing
        and (
            has_number
            if name not in model.definitions
            else system.values[name] == 1 and name not in names_in(whole(claim))
        )
    )
    amounts = {
        name: tree.call("dfe", Name(name)) if name in model.definitions else Name(name) for name in unnamed
    }
    return [tree.call("==", amount, tree.number(system.values[name])) for name, amount in amounts.items()]


def _require_free_start(claim: Claim, context: Context) -> None:
    """Where the total S0 + I0 is named N because the values agree, nothing follows S0 any more."""
    model = context.general
    spoken = names_in(model.expand(whole(claim))) | {getattr(claim.statement, "parameter", "")}
    spoken &= names_in(*map(model.expand, model.initial.values()))
    if not spoken or mentions(whole(claim), *OF_A_RUN):
        return
    system = context.derivation(model).system
    for total in system.disease_free_totals:
        start = weighted_sum(
            total.weights, system.disease_free_start if system.is_continuum else system.problem.start
        )
        for name in sorted(spoken - names_in(total.amount)):
            if evaluate(derivative(start, name), system.values):
                raise NotApplicable(
                    f"the analysis takes the initial total to be {to_text(total.amount)}, so {name} is not "
                    f"free. Write one initial value as {to_text(total.amount)} less the others"
                )


def _starts_at(total: Expr, level: Expr, claim: Claim, context: Context) -> bool:
    model = context.model
    try:
        start = evaluate(model.expand(total), {**model.values, **model.initial_state()})
        return math.isclose(start, value_at(level, claim, context))
    except (OutOfReach, ArithmeticError, ValueError, KeyError):
        return False


def lacks_place(claim: Claim, model: Model) -> bool:
    """Whether it is about all states only for want of an `at`, as `S = Λ/μ` and `hurwitz(2) > 0` are."""
    match claim.statement:
        case _ if claim.at:
            return False
        case kinds.FormulaClaim(derived, printed):
            is_class = isinstance(derived, Name) and derived.name in model.equations
            is_plain = not mentions(derived, *_OF_EVERY_STATE, "diff") and not any(_moving(printed, model))
            return is_class or (is_plain and any(_moving(derived, model)))
        case kinds.TrendClaim(quantity, parameter):
            is_plain = not mentions(quantity, *DERIVED, "R0") and parameter not in names_in(
                model.expand(quantity)
            )
            return is_plain and any(_moving(quantity, model))
        case kinds.InequalityClaim(condition):
            return mentions(condition, *_OF_THE_POLYNOMIAL) and any(_moving(condition, model))
    return False


def _moving(expr: Expr, model: Model) -> Iterator[Expr]:
    """The names and terms whose value depends on the state."""
    match expr:
        case Name():
            if not names_in(model.expand(expr)).isdisjoint(model.equations):
                yield expr
        case Call(function) if function in _OF_EVERY_STATE:
            yield expr
        case Call(function) if function in _SETTLED:
            return
        case _:
            for child in tree.children(expr):
                yield from _moving(child, model)


def _on_boundary(claim: Claim, model: Model) -> Claim:
    """`if κ == 0` is `with κ = 0`: the parameters of a theorem lie strictly inside their domains."""
    if claim.hypothesis is None or is_about_values(claim):
        return claim
    if mentions(whole(claim), "baseline"):
        return claim
    ends: dict[str, Expr] = {}
    rest = []
    for part in conjuncts(claim.hypothesis):
        match part:
            case Call("==", (Name(name), tree.Number() as end) | (tree.Number() as end, Name(name))) if (
                name in model.parameters
                and name not in (*claim.setting.changes, *ends)
                and end.value in (0, 1, model.parameters[name].domain.low, model.parameters[name].domain.high)
            ):
                ends[name] = end
            case _:
                rest.append(part)
    if not ends:
        return claim
    changes = {
        name: tree.substitute(model.expand(to), ends) if names_in(model.expand(to)) & ends.keys() else to
        for name, to in claim.setting.changes.items()
    }
    setting = replace(claim.setting, changes=FrozenMap(changes | ends))
    return replace(claim, setting=setting, hypothesis=both(*rest) if rest else None)


def _with_effective_changes(claim: Claim, context: Context) -> Claim:
    """`with` must change more than a name: the initial state fixes a conserved total, for one."""
    setting = claim.setting
    if not setting.constant and setting.changes.keys() <= context.baseline.general.parameters.keys():
        return claim
    base = context.baseline.general
    for name in setting.changes.keys() & base.definitions.keys():
        is_constant = not any(_moving(Name(name), base))
        if is_constant and name not in names_reached(base.equations.values(), base.definitions):
            raise NotApplicable(f"the equations do not use {name}, so 'with' cannot change them through it")
    plain = replace(context, setting=replace(setting, constant=(), changes=FrozenMap()))
    system = plain.derivation().system
    totals = system.model.definitions.keys() & system.total_symbols
    for name in totals & setting.changes.keys():
        is_fraction = setting.changes[name] == tree.ONE and system.values[name] == 1
        if not is_fraction:
            raise NotApplicable(f"{name} is a conserved total, so set the initial values in its place")
    unused = totals - names_reached(system.model.equations.values(), system.model.definitions)
    constant = tuple(name for name in setting.constant if name not in unused)
    return replace(claim, setting=replace(setting, constant=constant))


def _with_amounts(claim: Claim, context: Context) -> tuple[Claim, tuple[str, ...]]:
    """Where no other state is free, the name of a conserved total is its amount, as in `β N > γ`."""
    model, hypothesis = context.general, claim.hypothesis
    of_states = isinstance(claim.statement, kinds.InvariantClaim | kinds.LyapunovClaim)
    exprs = [*(() if of_states else trees_of(claim.statement)), *filter(None, [hypothesis])]
    moving = {node for expr in exprs for node in _moving(expr, model)}
    if not moving or not all(isinstance(node, Name) and node.name in model.definitions for node in moving):
        return claim, ()
    system = context.derivation(model).system
    # A total that falls with infection has its amount only in what is about the disease-free state.
    is_theorem = isinstance(claim.statement, kinds.TheoremClaim | kinds.LyapunovClaim)
    is_at_rest = claim.at == "dfe" or (not claim.at and (is_theorem or mentions(whole(claim), *AT_REST)))
    totals = system.disease_free_totals if is_at_rest else system.totals
    if not moving <= {total.amount for total in totals}:
        return claim, ()
    falling = () if is_theorem or claim.at else moving - {total.amount for total in system.totals}
    remarks = tuple(sorted(f"{to_text(name)} is taken at its disease-free size." for name in falling))

    def rule(node: Expr) -> Expr | None:
        if isinstance(node, Call) and node.function in _SETTLED:
            return node
        return tree.call("dfe", node) if node in moving else None

    def change(expr: Expr) -> Expr:
        return tree.rewrite(expr, rule)

    statement = claim.statement if of_states else kinds.mapped(claim.statement, change)
    return replace(claim, statement=statement, hypothesis=hypothesis and change(hypothesis)), remarks


def _place(claim: Claim, model: Model) -> Place | None:
    """One side is taken at an equilibrium and the other names states, as in `endemic(R) = γ I/μ`."""
    match claim.statement:
        case _ if claim.at:
            return None
        case kinds.FormulaClaim(left, right):
            pass
        case kinds.InequalityClaim(Call("<" | "<=" | ">" | ">=", (left, right))) if mentions(left, "endemic"):
            # `endemic(S) > S`, or an `if` on the states, sets the equilibrium against other states.
            if names_in(left) & names_in(right) & {*model.states} or any(
                _moving(claim.hypothesis or tree.ONE, model)
            ):
                return None
        case _:
            return None
    on_left, on_right = (any(_moving(side, model)) for side in (left, right))
    # `S/N = 1/R0` could be meant at either equilibrium, and `rate(I) <= …` at all states.
    # `dfe(jacobian(E, I)) = β S` is how to say that a source takes the general Jacobian for that one.
    is_linearised = isinstance(claim.statement, kinds.FormulaClaim) and mentions(
        left, "jacobian", *_OF_THE_POLYNOMIAL
    )
    if on_left == on_right or on_left != is_linearised:
        return None
    fixed = right if on_left else left
    return "endemic" if mentions(fixed, "endemic") else "dfe" if mentions(fixed, *AT_REST) else None
