"""The matrices F and V of an infection or an invader, and what the next-generation theorem asks of V."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TypeVar

from epilemma._algebra.matrices import Matrix, pivots
from epilemma._algebra.rational import Rational
from epilemma._expr import tree
from epilemma._expr.derivative import derivative
from epilemma._expr.tree import Expr

Entry = TypeVar("Entry")
Sign = Callable[[Rational], bool]


def linearised(
    new: Mapping[str, Expr], rates: Mapping[str, Expr], at: Callable[[Expr], Entry]
) -> tuple[list[list[Entry]], list[list[Entry]]]:
    """F and V in the classes of `new`. `at` takes each derivative at the state that is invaded."""
    transfers = [tree.subtract(gain, rates[state]) for state, gain in new.items()]
    F, V = (
        [[at(derivative(row, state)) for state in new] for row in rows] for rows in (new.values(), transfers)
    )
    return F, V


def m_matrix_fault(V: Matrix, is_nonnegative: Sign, is_positive: Sign) -> str | None:
    """Why V was not shown to be a non-singular M-matrix. Its classes may then grow with no new infections."""
    if not all(is_nonnegative(-entry) for i, row in enumerate(V) for j, entry in enumerate(row) if i != j):
        return "may have a positive entry off its diagonal"
    return None if all(map(is_positive, pivots(V))) else "may not be a non-singular M-matrix"
