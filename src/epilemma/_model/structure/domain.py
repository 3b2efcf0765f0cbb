"""The admissible parameters: declared intervals, `assume` lines, and factors taken to be non-negative."""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from epilemma._algebra.chart import Chart
from epilemma._algebra.domains import MOST_TERMS, interior_chart
from epilemma._algebra.field import Field, OutOfReach, expanded_terms
from epilemma._algebra.fingerprint import Fingerprint
from epilemma._expr import tree
from epilemma._expr.evaluate import evaluate
from epilemma._expr.intervals import inequalities
from epilemma._expr.tree import Call, Expr, Name, Negative, Power, Product, Quotient, Sum
from epilemma._model.record import ModelRecord

_PROBE_TRIES = 2000


def assumed_factors(model: ModelRecord) -> tuple[Expr, ...]:
    """The factors made of parameters alone, such as 1 - p, that are taken to be non-negative.

    One that the declared domain already settles is left out, and so is one that is negative at the values.
    """
    field = Field(map(Name, model.parameters))
    chart = domain_chart(model, field)
    fingerprint = Fingerprint()
    found: dict[int, Expr] = {}
    for factor in parameter_sums(model):
        if any(isinstance(term, Negative) for term in factor.terms):
            try:
                settled = chart.sign(field.convert(factor)) is not None
            except (OutOfReach, ZeroDivisionError):
                continue
            if not settled and holds(tree.call(">=", factor, tree.ZERO), model.values) is not False:
                found.setdefault(int(fingerprint(factor)), factor)
    return tuple(found.values())


def parameter_sums(model: ModelRecord) -> list[Sum]:
    """The sums of parameters that the equations use as factors, or by name as a whole term."""
    equations = list(model.equations.values())
    terms = (term for rate in equations for term in (rate.terms if isinstance(rate, Sum) else [rate]))
    named = (model.expand(term) for term in terms if isinstance(term, Name))
    sums = [*_sums_as_factors(list(map(model.expand, equations))), *(s for s in named if isinstance(s, Sum))]
    found = {id(f): f for f in sums}
    names = model.parameters.keys()
    constant = (f for f in found.values() if tree.names_in(f) <= names and tree.TIME not in tree.walk(f))
    return [factor for factor in dict.fromkeys(constant) if expanded_terms(factor) <= MOST_TERMS]


def _sums_as_factors(exprs: list[Expr]) -> Iterator[Sum]:
    seen: set[int] = set()
    pending = [(expr, False) for expr in reversed(exprs)]
    while pending:
        node, is_factor = pending.pop()
        if isinstance(node, Sum) and is_factor:
            yield node
        if id(node) not in seen and not isinstance(node, Call | Power):
            seen.add(id(node))
            inner = isinstance(node, Product | Quotient) or (is_factor and isinstance(node, Negative))
            pending.extend((child, inner) for child in reversed(tree.children(node)))


def holds(condition: Expr, values: Mapping[str, Any]) -> bool | None:
    """None where a name has no value."""
    try:
        return bool(evaluate(condition, values))
    except KeyError:
        return None
    except (ArithmeticError, ValueError):
        return False


def domain_chart(model: ModelRecord, field: Field, factors: Iterable[Expr] = ()) -> Chart:
    """A chart whose image holds the interior of the admissible set, for the parameters in the field."""
    stated = inequalities(list(map(model.expand, model.assumptions)))
    domains = {name: parameter.domain for name, parameter in model.parameters.items()}
    return interior_chart(domains, field, [*(expr for expr, _ in stated), *factors])


def conditions(model: ModelRecord, factors: Iterable[Expr]) -> list[Expr]:
    """Every condition on the parameters beyond their intervals."""
    return [*map(model.expand, model.assumptions), *(tree.call(">=", f, tree.ZERO) for f in factors)]


def probe_values(model: ModelRecord, factors: Iterable[Expr], seed: int = 0) -> dict[str, Fraction]:
    """The model's values, with admissible ones of no special kind for the parameters that have none."""
    generator = random.Random(seed)
    required = conditions(model, factors)
    values = dict(model.values)
    missing = [name for name in model.parameters if name not in values]
    for _ in range(_PROBE_TRIES if missing else 0):
        for name in missing:
            domain = model.parameters[name].domain
            share = Fraction(generator.randrange(100, 9900), 10007) ** generator.choice((1, 1, 2))
            if domain.high is None:
                # Later seeds try other scales, since the given values may have any.
                scale = Fraction(10) ** generator.randint(-seed, seed // 2) if seed else 1
                values[name] = max(domain.low or Fraction(0), Fraction(0)) + scale * share / (1 - share)
            else:
                low = domain.high - 1 if domain.low is None else domain.low
                values[name] = low + share * (domain.high - low)
        if all(holds(condition, values) for condition in required):
            break
    return values
