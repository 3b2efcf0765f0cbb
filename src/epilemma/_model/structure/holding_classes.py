"""Classes that hold those who entered within a delay, and so must start at an integral over the history."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from epilemma._expr import tree
from epilemma._expr.compiled import Compiled, to_float
from epilemma._expr.tree import Expr
from epilemma._model.model import Model
from epilemma._model.structure.delayed_rates import DelayedRates
from epilemma._model.structure.resting import history_integral, over_history

# Initial values are often typed to three or four digits.
_NOTICEABLE = 1e-3
_ROUNDING = 1e-9


def start_warnings(model: Model) -> Iterator[str]:
    """X' = u - exp(-μ τ) u(t - τ) - μ X stands for X = ∫ exp(-μ s) u(t - s) ds only if it starts so."""
    if not model.lags or not model.initial or not model.used_parameters <= model.values.keys():
        return
    delayed, start = DelayedRates(model), model.initial_state()
    for state, rate in delayed.rates.items():
        parts = None if tree.mentions(rate, "t") else delayed.by_lag(rate)
        if parts is None or (exit_rate := _exit_rate(model, state, parts, delayed.lags)) is None:
            continue
        due, actual = 0.0, to_float(start[state])
        for lag, part in zip(delayed.lags[1:], parts[1:], strict=True):
            undone = tree.call("exp", tree.multiply(exit_rate, tree.add(tree.TIME, lag)))
            due -= history_integral(model, tree.multiply(over_history(model, part), undone), lag)
        if math.isfinite(due) and not math.isclose(actual, due, rel_tol=_NOTICEABLE):
            fate = "never fades" if exit_rate == tree.ZERO else "fades only as the class empties"
            yield (
                f"{state} holds those who entered it within the delay, so the history gives "
                f"{state}(0) = {due + 0.0:.6g}, but it starts at {actual:.6g}. The difference {fate}"
                + (f", and {state} can become negative." if actual < due else ".")
                + " R0 and the disease-free state ignore it." * (exit_rate == tree.ZERO)
            )


def _exit_rate(model: Model, state: str, parts: Sequence[Expr], lags: Sequence[Expr]) -> Expr | None:
    """The μ of a class whose delayed terms take out just what is left of its gains. Otherwise None."""
    values, count = list(map(to_float, model.values.values())), len(model.states)
    compiled = Compiled([*parts, *lags], [*model.states, *model.values])
    exit_rate = -compiled([*(float(name == state) for name in model.states), *values])[0]
    if not 0 <= exit_rate < math.inf:
        return None
    for shift in (1.37, 4.1):
        # Unequal sizes below 1, so that no difference such as 1 - x vanishes by accident.
        point = [1 / (count + shift * (1 + i)) for i in range(count)]
        found = compiled([*point, *values]).tolist()
        pairs = zip(found[: len(parts)], found[len(parts) :], strict=True)
        terms = [part * math.exp(min(exit_rate * lag, 700)) for part, lag in pairs]
        rest = sum(terms) + exit_rate * point[model.states.index(state)]
        if not (min(terms[1:]) < 0 and abs(rest) <= _ROUNDING * max(map(abs, terms))):
            return None
    return tree.number(Fraction(exit_rate))
