"""Models that differ from the declared one: its variants, and the settings of claims and figures."""

from __future__ import annotations

from collections.abc import Mapping, Set
from dataclasses import replace
from fractions import Fraction

from epilemma._errors import ModelError, clipped
from epilemma._expr.evaluate import evaluate
from epilemma._expr.intervals import Domain
from epilemma._expr.tree import TIME, Expr, Name, Negative, call, names_in, number, substitute, walk
from epilemma._frozen import FrozenMap
from epilemma._language.claim_records import ClaimSetting
from epilemma._language.names import did_you_mean
from epilemma._model.definitions import Expansion, in_dependency_order, names_reached
from epilemma._model.priors import Prior
from epilemma._model.record import AnyModel, Flow, ModelRecord, Parameter, Variant, net_rates, nonzero_noise
from epilemma._model.values.admissible import check_model, initial_state
from epilemma._model.values.assignment import with_values


def with_variant(model: AnyModel, name: str) -> AnyModel:
    if not isinstance(name, str) or name not in model.variants:
        raise ModelError(
            f"The model has no variant named '{clipped(str(name))}'.",
            code="unknown-variant",
            hint=did_you_mean(str(name), model.variants, "variants"),
        )
    return varied(bare(model), model.variants[name])


def bare(model: AnyModel) -> AnyModel:
    """The model without what is said about it."""
    return replace(model, claims=(), figures=(), variants=FrozenMap())


def varied(model: AnyModel, variant: Variant) -> AnyModel:
    definitions = {name: body for name, body in model.definitions.items() if name not in variant.parameters}
    parameters = {name: p for name, p in model.parameters.items() if name not in variant.definitions}
    parameters.update(variant.parameters)
    equations, flows = _dynamics(model, variant)
    replaced = {*variant.equations, *(flow.target for flow in variant.flows)} - variant.new.keys()
    is_stale = not replaced.isdisjoint(model.declared_new) or _misses(
        model, {*variant.definitions, *variant.parameters}
    )
    new_infections = {} if is_stale and not variant.new else model.declared_new
    result = replace(
        model,
        equations=FrozenMap(equations),
        declared_flows=flows,
        definitions=FrozenMap(in_dependency_order({**definitions, **variant.definitions})),
        parameters=FrozenMap(parameters),
        initial=FrozenMap({**model.initial, **variant.initial}),
        history=FrozenMap({**model.history, **variant.history}),
        order=variant.order or model.order,
        priors=_priors_kept(model, model.parameters.keys() - parameters.keys()),
        noise=nonzero_noise({**model.noise, **variant.noise}),
        controls=FrozenMap(item for item in model.controls.items() if item[0] in parameters),
        declared_infected=variant.infected or model.declared_infected,
        declared_new=FrozenMap(
            {s: r for s, r in new_infections.items() if s not in replaced} | dict(variant.new)
        ),
    )
    return with_order_bounded(_checked(result))


def with_order_bounded(model: AnyModel) -> AnyModel:
    """A parameter that is the order lies in (0, 1], unless it has a domain of its own."""
    name = model.order.name if isinstance(model.order, Name) else ""
    if name not in model.parameters or model.parameters[name].domain != Domain():
        return model
    bounded = replace(model.parameters[name], domain=Domain(Fraction(0), Fraction(1), False, True))
    return replace(model, parameters=FrozenMap({**model.parameters, name: bounded}))


def _priors_kept(model: ModelRecord, replaced: Set[str]) -> FrozenMap[str, Prior]:
    """A parameter that a formula replaces has no prior, and gives none its arguments."""
    return FrozenMap(
        (name, prior)
        for name, prior in model.priors.items()
        if replaced.isdisjoint({name, *names_reached(prior.arguments, model.definitions)})
    )


def _misses(model: ModelRecord, changed: Set[str]) -> bool:
    """Whether a `new` line writes out a definition that changes, and so would keep the old incidence."""

    def bodies(rate: Expr) -> set[str]:
        return names_reached([rate], model.definitions) & changed & model.definitions.keys()

    return any(
        names_in(model.expand(Name(name))) <= names_in(model.expand(rate))
        for state, rate in model.declared_new.items()
        for name in bodies(model.equations[state]) - bodies(rate)
    )


def _dynamics(model: ModelRecord, variant: Variant) -> tuple[dict[str, Expr], tuple[Flow, ...]]:
    """A flow of the variant replaces those with the same ends."""
    replaced = {(flow.source, flow.target) for flow in variant.flows}
    kept = (flow for flow in model.declared_flows if (flow.source, flow.target) not in replaced)
    flows = (*kept, *variant.flows)
    summed = net_rates(flows)
    equations = {**model.equations, **summed, **variant.equations}
    return equations, () if summed.keys() & variant.equations.keys() else flows


def unchanged(model: AnyModel, setting: ClaimSetting) -> AnyModel:
    """The model after `variant`, `using` and `with N constant`, before any `with x = …`."""
    result = with_variant(model, setting.variant) if setting.variant else bare(model)
    if setting.using:
        chosen = result.value_sets[setting.using]
        values = FrozenMap((n, value) for n, value in chosen.parameters.items() if n in result.parameters)
        usable = FrozenMap({**result.value_sets, setting.using: replace(chosen, parameters=values)})
        result = with_values(replace(result, value_sets=usable), setting.using)
    if not setting.constant:
        return result
    started = _started(result, setting)
    held = {name: Parameter(value=_at_start(started, result.definitions[name])) for name in setting.constant}
    return varied(result, Variant(parameters=FrozenMap(held)))


def at_values(model: AnyModel, setting: ClaimSetting) -> AnyModel:
    """The model of a setting, for numbers: a parameter that `with` changes stays one, with a new value."""
    base = unchanged(model, setting)
    values = new_values(base, setting)
    rest = {name: formula for name, formula in setting.changes.items() if name not in values}
    changed = _rewritten(_started(with_values(base, values) if values else base, setting), rest)
    return replace(changed, period=None) if _ends_seasons(base, setting) else changed


def _ends_seasons(base: ModelRecord, setting: ClaimSetting) -> bool:
    """Whether `with` leaves the rates constant for all parameters, as an amplitude of 0 does."""
    if base.period is None or base.interventions or not setting.changes:
        return False
    changed = _rewritten(base, setting.changes)
    return not any(TIME in walk(changed.expand(rate)) for rate in changed.equations.values())


def new_values(base: ModelRecord, setting: ClaimSetting) -> dict[str, Fraction]:
    """The changes of `with` that `at_values` takes as values. It writes the others into the equations."""
    values: dict[str, Fraction] = {}
    for name, formula in setting.changes.items():
        is_constant = name in base.parameters and TIME not in walk(base.expand(formula))
        if is_constant and (value := _value(base, formula, base.values)) is not None:
            values[name] = value
    if len(values) < len(setting.changes) and any(
        names_in(base.expand(formula)) & values.keys()
        for n, formula in setting.changes.items()
        if n not in values
    ):
        return {}
    return values


def in_general(model: AnyModel, setting: ClaimSetting) -> AnyModel:
    """The model of a setting, for formulas: `with` is written into its equations, and the values stay."""
    base = unchanged(model, setting)
    changed = _rewritten(_started(base, setting), setting.changes)
    return replace(changed, period=None) if _ends_seasons(base, setting) else changed


def replacements(base: ModelRecord, changes: Mapping[str, Expr]) -> dict[str, Expr]:
    """What each changed name stands for. Definitions are written out where they would change too."""
    return {
        name: base.expand(formula) if _uses_changed_definition(base, formula, changes) else formula
        for name, formula in changes.items()
    }


def added_conditions(base: ModelRecord, changes: Mapping[str, Expr]) -> list[Expr]:
    """What `with` asks of the parameters, for the changed values to be admissible too."""
    new = {name: to for name, to in replacements(base, changes).items() if name in base.parameters}
    still_used = names_in(*new.values()) & new.keys()
    found = [substitute(old, new) for old in base.assumptions if names_in(base.expand(old)) & still_used]
    for name, formula in new.items():
        domain, body = base.parameters[name].domain, base.expand(formula)
        if not names_in(body) or not names_in(body) <= base.parameters.keys() or TIME in walk(body):
            continue
        is_plainly_above = domain.low == 0 and not any(isinstance(node, Negative) for node in walk(body))
        if domain.low is not None and not is_plainly_above:
            found.append(call(">=", formula, number(domain.low)))
        if domain.high is not None:
            found.append(call("<=", formula, number(domain.high)))
    return found


def _uses_changed_definition(base: ModelRecord, formula: Expr, changes: Mapping[str, Expr]) -> bool:
    touched = set(changes)
    for name, body in base.definitions.items():
        if names_in(body) & touched:
            touched.add(name)
    return bool(names_in(formula) & touched & base.definitions.keys())


def _rewritten(base: AnyModel, changes: Mapping[str, Expr]) -> AnyModel:
    if not changes:
        return base
    new = replacements(base, changes)
    still_used = {name for formula in new.values() for name in names_in(formula)}
    of_parameters = {name: formula for name, formula in new.items() if name in base.parameters}

    def each(formulas: Mapping[str, Expr]) -> FrozenMap[str, Expr]:
        return FrozenMap((name, substitute(formula, of_parameters)) for name, formula in formulas.items())

    gone = of_parameters.keys() - still_used
    definitions = {**each(base.definitions), **{n: f for n, f in new.items() if n in base.definitions}}
    # Interventions may name a parameter that is gone, so it stays in their models, unused.
    parameters = {n: p for n, p in base.parameters.items() if n not in gone or base.interventions}
    # In `with β = 2 β` the model's own β stays, and so does what is assumed of it.
    assumptions = [substitute(old, {name: new[name] for name in gone}) for old in base.assumptions]
    return _checked(
        replace(
            base,
            equations=each(base.equations),
            definitions=FrozenMap(in_dependency_order(definitions)),
            parameters=FrozenMap(parameters),
            initial=each(base.initial),
            declared_new=each({} if _misses(base, new.keys()) else base.declared_new),
            controls=FrozenMap(item for item in base.controls.items() if item[0] in parameters),
            region=tuple(substitute(each, of_parameters) for each in base.region),
            declared_events=tuple(
                replace(
                    event,
                    rate=substitute(event.rate, of_parameters),
                    moves=tuple(replace(m, amount=substitute(m.amount, of_parameters)) for m in event.moves),
                )
                for event in base.declared_events
            ),
            history=each(base.history),
            noise=nonzero_noise({state: each(terms) for state, terms in base.noise.items()}),
            order=base.order and substitute(base.order, of_parameters),
            priors=_priors_kept(base, of_parameters.keys()),
            period=base.period and substitute(base.period, of_parameters),
            objective=base.objective and substitute(base.objective, of_parameters),
            declared_flows=tuple(
                replace(f, rate=substitute(f.rate, of_parameters)) for f in base.declared_flows
            ),
            assumptions=tuple(
                dict.fromkeys(filter(names_in, (*assumptions, *added_conditions(base, changes))))
            ),
        )
    )


def _started(model: AnyModel, setting: ClaimSetting) -> AnyModel:
    if not setting.initial:
        return model
    return _checked(replace(model, initial=FrozenMap({**model.initial, **setting.initial})))


def _checked(model: AnyModel) -> AnyModel:
    expansion = Expansion(model.states, model.definitions)
    for rate in model.equations.values():
        expansion.checked(rate)
    for formula in model.initial.values():
        expansion.require_fixed(formula, "An initial value", "Give it a value that uses no state.")
    check_model(model)
    return model


def _at_start(model: ModelRecord, formula: Expr) -> Fraction | None:
    """None where the initial state gives it no positive value."""
    try:
        value = _value(model, formula, {**model.values, **initial_state(model)})
    except ModelError:
        return None
    return value if value is not None and value > 0 else None


def _value(model: ModelRecord, formula: Expr, known: Mapping[str, Fraction | float]) -> Fraction | None:
    expanded = model.expand(formula)
    if not names_in(expanded) <= known.keys():
        return None
    try:
        return Fraction(evaluate(expanded, known))
    except (ArithmeticError, ValueError):
        raise ModelError("This is undefined at the values.", code="undefined", span=formula.span) from None
