"""The almost-sure growth rate of infection at the disease-free state of a model with noise."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from epilemma._analysis import jobs
from epilemma._analysis.chance.records import NoisyGrowth
from epilemma._analysis.chance.resting_point import Meaningless, RestingPoint
from epilemma._analysis.formulas.notation import agrees, plain_formula, value_of
from epilemma._analysis.results import Formula, ReproductionNumber
from epilemma._expr import tree
from epilemma._expr.derivative import derivative
from epilemma._expr.tree import Expr
from epilemma._frozen import FrozenMap
from epilemma._numerics.lyapunov_exponent import lyapunov_exponent

Point = dict[str, float]
_PROBES = 4
_TWO = tree.number(2)
_NO_AVERAGE = "the rates are not linear there, so the value at rest is no average"
_LOCAL = "The rate is that of a small infection. It does not say what a large one does."


def noisy_growth(point: RestingPoint, r0: ReproductionNumber) -> NoisyGrowth:
    model, infected = point.model, point.infected
    noise = {s: {w: model.expand(term) for w, term in own.items()} for s, own in model.noise.items()}
    terms = [term for own in noise.values() for term in own.values()]
    if any(tree.mentions(term, "t") for term in terms):
        raise Meaningless("the noise changes with time")
    if missing := sorted(tree.names_in(*terms) & model.parameters.keys() - point.values.keys()):
        raise Meaningless(f"{missing[0]} has no value")
    processes = list(dict.fromkeys(name for state in infected for name in noise.get(state, ())))
    rows = [[model.expand(model.equations[state]) for state in infected]]
    rows += [[noise.get(state, {}).get(name, tree.ZERO) for state in infected] for name in processes]
    slopes = [[[derivative(rate, state) for state in infected] for rate in each] for each in rows]

    def matrices(moved: Point | None = None) -> np.ndarray:
        return np.array([[[point.value(x, moved) for x in row] for row in each] for each in slopes])

    shaken = [s for s in point.state if any(point.value(term) != 0 for term in noise.get(s, {}).values())]
    if lasting := [state for state in shaken if state in infected]:
        raise Meaningless(f"the noise in {lasting[0]} does not vanish without infection")
    found = matrices()
    if not np.isfinite(found).all():
        raise Meaningless("the noise has no finite slope at the disease-free state, as under a square root")
    moving = _moving(point, shaken)
    if any(point.value(term, at) != 0 for at in _probes(point, moving) for row in rows for term in row):
        raise Meaningless("infection arises without infection once the other classes move")
    is_felt = not all(np.allclose(matrices(at), found, rtol=1e-9, atol=0) for at in _probes(point, moving))
    remarks = [_LOCAL]
    # Even a ratio such as S/(S + I) is its value at rest only while S does not die out.
    if not tree.names_in(*(term for row in rows for term in row)).isdisjoint(moving):
        _require_return(point, moving)
    if is_felt:
        _require_averaging(point, moving, matrices)
        remarks.append(
            f"Without infection {', '.join(moving)} still fluctuate{'s' * (len(moving) == 1)}. The rate is "
            "linear there, so the time average counts, which is the disease-free value. Read in "
            "Stratonovich's sense, that average can move too, so no rate is given for that reading."
        )
    if len(infected) == 1:
        result = _of_one_class(point, r0, [each[0][0] for each in slopes], found[:, 0, 0], is_felt)
    elif point.has_values:
        result = _of_several(found[0], found[1:][found[1:].any(axis=(1, 2))])
    else:
        raise Meaningless("with several infected classes it is found numerically, and values are missing")
    return replace(result, remarks=tuple(remarks))


def _moving(point: RestingPoint, shaken: Sequence[str]) -> list[str]:
    """The uninfected classes that noise keeps in motion without infection."""
    model, others = point.model, [state for state in point.state if state not in point.infected]
    moving: list[str] = list(shaken)
    rates = {s: [model.equations[s], *model.noise.get(s, {}).values()] for s in others}
    while moving and (
        added := [
            state
            for state in others
            if state not in moving
            for rate in map(model.expand, rates[state])
            if not all(agrees(point.value(rate, at), point.value(rate)) for at in _probes(point, moving))
        ]
    ):
        moving += dict.fromkeys(added)
    return moving


def _probes(point: RestingPoint, moving: Sequence[str]) -> Iterator[Point]:
    generator, size = random.Random(0), max(point.state.values()) or 1.0
    for _ in range(_PROBES if moving else 0):
        yield {name: (point.state[name] or size) * math.exp(generator.uniform(-3, 3)) for name in moving}


def _is_linear(point: RestingPoint, moving: Sequence[str], rates: Callable[[Point], np.ndarray]) -> bool:
    rest = {name: point.state[name] for name in moving}
    middles = ((at, {s: (at[s] + rest[s]) / 2 for s in moving}) for at in _probes(point, moving))
    return all(np.allclose(rates(at) + rates(rest), 2 * rates(mid), rtol=1e-8, atol=0) for at, mid in middles)


def _lead(moving: Sequence[str]) -> str:
    return f"noise keeps {', '.join(moving)} moving without infection, and "


def _require_return(point: RestingPoint, moving: Sequence[str]) -> None:
    """Classes average their values at rest if their drift is linear and stable, and their variance at most
    quadratic.
    """
    model = point.model
    drift = [model.expand(model.equations[name]) for name in moving]
    noise = [model.expand(term) for name in moving for term in model.noise.get(name, {}).values()]

    def is_linear(*rates: Expr) -> bool:
        return _is_linear(point, moving, lambda at: np.array([point.value(rate, at) for rate in rates]))

    if not is_linear(*drift) or not all(is_linear(term) or is_linear(tree.power(term, 2)) for term in noise):
        raise Meaningless(_lead(moving) + _NO_AVERAGE)
    jacobian = np.array([[point.value(derivative(rate, name)) for name in moving] for rate in drift])
    if not np.linalg.eigvals(jacobian).real.max() < -1e-12 * np.abs(jacobian).max():
        raise Meaningless(_lead(moving) + "nothing draws that motion back to the disease-free state")


def _require_averaging(
    point: RestingPoint, moving: Sequence[str], matrices: Callable[[Point], np.ndarray]
) -> None:
    """The time average of a linear rate is its value at the average state."""
    if len(point.infected) > 1:
        raise Meaningless(_lead(moving) + "the growth of several infected classes depends on that motion")

    def rate(at: Point) -> np.ndarray:
        a, *b = matrices(at)[:, 0, 0]
        return np.array(a - sum(x * x for x in b) / 2)

    if not _is_linear(point, moving, rate):
        raise Meaningless(_lead(moving) + _NO_AVERAGE)


def _of_one_class(
    point: RestingPoint, r0: ReproductionNumber, slopes: Sequence[Expr], found: np.ndarray, is_felt: bool
) -> NoisyGrowth:
    loss = float((found[1:] ** 2).sum() / 2)
    values = {"growth_rate": float(found[0]) - loss, "stratonovich_growth_rate": float(found[0])}
    formulas: dict[str, Formula] = {}
    if r0.value is not None and r0.V_values:
        values["r0_stochastic"] = r0.value - loss / r0.V_values[0][0]
    if point.derivation and (written := _written(point, r0, slopes)):
        system = point.derivation.system
        expected = values if point.has_values else {"growth_rate": values["growth_rate"]}
        scale = abs(found[0]) + loss
        if all(
            agrees(value_of(written[k].full, system), expected[k], scale) for k in written if k in expected
        ):
            formulas = written
    if is_felt:
        del values["stratonovich_growth_rate"]
        formulas.pop("stratonovich_growth_rate", None)
    known = values if point.has_values else {}
    return NoisyGrowth(
        growth_rate=known.get("growth_rate"),
        r0_stochastic=known.get("r0_stochastic"),
        stratonovich_growth_rate=known.get("stratonovich_growth_rate"),
        formulas=FrozenMap(formulas),
    )


def _written(point: RestingPoint, r0: ReproductionNumber, slopes: Sequence[Expr]) -> dict[str, Formula]:
    (state,) = point.infected
    gain = derivative(point.model.expand(r0.new_infections.get(state, tree.ZERO)), state)
    squares = [tree.power(slope, 2) for slope in slopes[1:]]
    if not (found := point.algebra(jobs.at_disease_free, [gain, tree.subtract(gain, slopes[0]), *squares])):
        return {}
    gain, outflow, variance = found[0], found[1], tree.add(*found[2:])
    drift = tree.subtract(gain, outflow)
    formulas = {
        "growth_rate": plain_formula(tree.subtract(drift, tree.divide(variance, _TWO))),
        "stratonovich_growth_rate": plain_formula(drift),
    }
    if r0.written:
        drop = tree.divide(variance, tree.multiply(_TWO, outflow))
        formulas["r0_stochastic"] = Formula(
            tree.subtract(r0.written.full, drop), tree.subtract(tree.R0, drop)
        )
    return formulas


def _of_several(a: np.ndarray, b: np.ndarray) -> NoisyGrowth:
    if not len(b):
        rate = float(np.linalg.eigvals(a).real.max())
        return NoisyGrowth(growth_rate=rate, stratonovich_growth_rate=rate)
    rate, error = lyapunov_exponent(a, b)
    other, its_error = lyapunov_exponent(a + (b @ b).sum(axis=0) / 2, b)
    return NoisyGrowth(
        growth_rate=rate, error=error, stratonovich_growth_rate=other, stratonovich_error=its_error
    )
