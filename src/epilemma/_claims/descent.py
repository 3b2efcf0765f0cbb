"""From sampled points towards a condition that holds only in a narrow band, in floating point."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction

from epilemma._checker.conditions import opposite
from epilemma._expr import tree
from epilemma._expr.evaluate import evaluate
from epilemma._expr.tree import Call, Expr

_STARTS = 3
_EVALUATIONS = 200
# Of the logarithm of a coordinate.
_FIRST_STEP, _REACH = 0.1, 10
_LONGEST = 400
_FAR = 10**30


def _shortfall(condition: Expr) -> Expr:
    """Negative where the condition holds. Relative, or shrinking both sides would look like progress."""
    match condition:
        case Call("and" | "or" as word, parts):
            neutral = tree.number(-_FAR if word == "and" else _FAR)
            return Call("max" if word == "and" else "min", (neutral, *map(_shortfall, parts)))
        case Call("not", (inner,)):
            return _shortfall(opposite(inner))
        case Call("<" | "<=", (low, high)) | Call(">" | ">=", (high, low)):
            size = (
                tree.ONE if tree.ZERO in (low, high) else tree.add(Call("abs", (low,)), Call("abs", (high,)))
            )
            return tree.divide(tree.subtract(low, high), size)
    # No descent meets an equality.
    return tree.number(_FAR)


def descended(
    condition: Expr, limits: Expr, samples: Sequence[Mapping[str, Fraction]], free: Sequence[str]
) -> Iterator[dict[str, Fraction]]:
    """Points that seem to meet the condition, from the closest samples. Only `free` move, within `limits`."""
    shortfall = _shortfall(condition)
    if not free or len(list(tree.nodes(shortfall))) > _LONGEST:
        return
    from scipy.optimize import minimize

    def moved(start: Mapping[str, Fraction], steps: Sequence[float]) -> dict[str, float]:
        point = {name: float(value) for name, value in start.items()}
        return point | {name: point[name] * math.exp(step) for name, step in zip(free, steps, strict=True)}

    def score(steps: Sequence[float], start: Mapping[str, Fraction]) -> float:
        with suppress(ArithmeticError, ValueError, KeyError):
            if max(map(abs, steps)) < _REACH and evaluate(limits, point := moved(start, steps)):
                return float(evaluate(shortfall, point))
        return math.inf

    origin = [0.0] * len(free)
    simplex = [origin, *([_FIRST_STEP * (name == other) for other in free] for name in free)]
    options = {"maxfev": _EVALUATIONS, "initial_simplex": simplex, "xatol": 1e-12, "fatol": 0}
    scored = sorted(((score(origin, each), place) for place, each in enumerate(samples)))
    for start in (samples[place] for first, place in scored[:_STARTS] if math.isfinite(first)):
        best = minimize(score, origin, args=(start,), method="Nelder-Mead", options=options)
        if best.fun < 0:
            point = moved(start, best.x)
            yield {**start, **{name: Fraction(f"{point[name]:.12e}") for name in free}}
