"""Telling crowding from the incidence."""

from __future__ import annotations

from epilemma._algebra.polynomials import monomials
from epilemma._algebra.rational import Rational
from epilemma._expr.tree import Name
from epilemma._model.structure.terms import Expander, Monomial, times


def own_square(expander: Expander, state: str, monomial: Monomial) -> Rational | None:
    """For a contact S I in the equation of I, the coefficient of I²."""
    factors = expander.factors(monomial)
    if len(factors) != 2 or state not in factors:
        return None
    swap = frozenset((Name(factor), 1 if factor == state else -1) for factor in factors)
    return expander.equation(state).get(times(monomial, swap))


def crowding(expander: Expander, state: str, monomial: Monomial) -> Rational | None:
    """The part of a contact's coefficient that the class also has on its own square, as c N I puts it."""
    square = own_square(expander, state, monomial)
    if square is None:
        return None
    printed, (first, *others) = _printed(expander, state, monomial), terms_of(square)
    # A net rate such as b - d is known by its terms even under a weight, as in (b - d) (S + q I) I.
    weights = [expander.field.one, *(term / first for term in printed if others)]
    fitting = (w for w in weights if w.sign == 1 and all(w * term in printed for term in (first, *others)))
    return next((weight * square for weight in fitting), None)


def is_share(term: Rational, wholes: list[Rational]) -> bool:
    """Whether it is a multiple of one of them that has a name, as β u is of β."""
    return any(whole.variables and whole.variables.isdisjoint((term / whole).variables) for whole in wholes)


def _printed(expander: Expander, state: str, monomial: Monomial) -> list[Rational]:
    parts = expander.summands(expander.model.equations[state])
    return [term for part in parts if monomial in part for term in terms_of(part[monomial])]


def terms_of(value: Rational) -> list[Rational]:
    return [Rational(term, value.bottom) for term in monomials(value.top)]
