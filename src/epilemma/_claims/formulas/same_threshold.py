"""Whether a printed formula that is not R0 passes 1 where R0 does."""

from __future__ import annotations

import math
import random
from contextlib import suppress

from epilemma._algebra.field import OutOfReach
from epilemma._algebra.polynomials import coefficients, degree
from epilemma._algebra.rational import Rational
from epilemma._checker.claims.elimination import solve
from epilemma._checker.claims.radicals import Radicals
from epilemma._claims.formulas.sides import Formulas
from epilemma._expr import tree
from epilemma._expr.evaluate import evaluate
from epilemma._expr.tree import Expr, under_root

_POWERS = {2: "square", 3: "cube", 4: "fourth"}
_SAMPLES, _SPAN, _TIED, _BESIDE = 8, 12, 1e-9, 1e-5
_ON_SAMPLES = (
    "The printed formula was 1 at each point tried at which R0 is, so it seems to have the same threshold."
)


def same_threshold(question: Formulas) -> str | None:
    """A sentence that says why the thresholds agree."""
    with suppress(OutOfReach, ZeroDivisionError):
        if sentence := _exactly(question):
            return sentence
    return _ON_SAMPLES if _agrees_on_samples(question) else None


def _agrees_on_samples(question: Formulas) -> bool:
    """Whether the sides pass 1 together as each parameter is scaled. That can only hold back a refutation."""
    from scipy.optimize import brentq  # slow to load, and only a wrong formula of R0 needs it

    gaps = [tree.subtract(tree.substitute(side, question.constants), tree.ONE) for side in question.sides]
    generator, names = random.Random(0), sorted(tree.names_in(*gaps))

    def gap(logarithm: float, which: Expr, name: str, point: dict[str, float]) -> float:
        return float(evaluate(which, {**point, name: math.exp(logarithm)}))

    agreed = 0
    for name in names * _SAMPLES:
        point = {each: generator.uniform(0.05, 0.45) for each in names}
        with suppress(ArithmeticError, ValueError):
            crossing = brentq(gap, -_SPAN, _SPAN, (gaps[0], name, point), xtol=1e-14)
            ours, theirs = (abs(gap(crossing, each, name, point)) for each in gaps)
            beside = math.prod(gap(crossing + _BESIDE, each, name, point) for each in gaps)
            # A pole changes the sign too.
            if ours < _TIED and (theirs > _TIED or beside < 0):
                return False
            agreed += ours < _TIED
    return agreed >= _SAMPLES


def _exactly(question: Formulas) -> str | None:
    field = question.field()
    known = field.with_constants(question.constants)
    if question.surface:
        locus = solve(field, [field.convert(equation, known) for equation in question.surface])
        known = field.with_constants(question.constants, locus.solved)
    sides = question.sides[::-1] if question.is_reversed else question.sides
    derived, printed = (field.convert(side, known) for side in sides)
    for power, word in _POWERS.items():
        if not field.reduced(derived**power - printed):
            name = f"{word} power" if power > 3 else word
            return f"The printed formula is the {name} of R0, so it has the same threshold."
        if field.weak_sign(printed) == 1 and not field.reduced(printed**power - derived):
            return f"The printed formula is the {word} root of R0, so it has the same threshold."
    ours, theirs = (_excess(field, side, known) for side in sides)
    # R0 is positive wherever it exists, though its formula may not show it.
    scales = (field.one, derived) if derived else ()
    if ours and theirs and any(field.strict_sign(ours / theirs / scale) == 1 for scale in scales):
        return (
            "The printed formula has the same threshold: for all admissible parameters it is above, at or "
            "below 1 exactly when R0 is. Another split into new infections and transfers has that effect."
        )
    return None


def _excess(field: Radicals, number: Expr, known: dict[str, Rational]) -> Rational | None:
    """A rational function with the sign of `number - 1`."""
    value = field.convert(under_root(number)[0], known)
    roots = field.atoms_in(value)
    if not roots:
        return value - 1
    if any(a.function != "root" or a.arguments[1] != 2 for a in roots.values()):
        return None
    if any(degree(value.bottom, index) or degree(value.top, index) != 1 for index in roots):
        return None
    # The value must be u + v with u rational and v one product of square roots.
    u = Rational(value.top.subs(dict.fromkeys(roots, 0)), value.bottom)
    v, square = value - u, field.one
    for index, atom in roots.items():
        constant, slope = coefficients(v.top, index)
        if not constant.is_zero():
            return None
        v, square = Rational(slope, v.bottom), square * atom.arguments[0]
    if field.atoms_in(square) or field.strict_sign(v) != 1:
        return None
    square *= v**2
    # If u - v is never positive it is below 1, so (u + v - 1)(1 - u + v) has the sign of its first factor.
    return square - (1 - u) ** 2 if field.weak_sign(square - u**2) in (0, 1) else None
