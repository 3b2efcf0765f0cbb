"""The invasion numbers decide the stability of an equilibrium with one strain alone.

A strain's rates vanish wherever its classes do, so its rows of the Jacobian there are zero outside its own
columns. The Jacobian is then block triangular, with the equations that lack the invaders as one block. An
irreducible part of the rest that holds one class of an invader lies wholly among that invader's classes. So
the other eigenvalues are those of the invaders' blocks F - V, even where these share a co-infected class.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from epilemma._algebra.matrices import Matrix
from epilemma._algebra.rational import Rational
from epilemma._algebra.solving import zero_patterns
from epilemma._checker.next_generation import linearised, m_matrix_fault
from epilemma._checker.problem import Invader
from epilemma._checker.proof_context import ProofContext
from epilemma._checker.proofs import region
from epilemma._checker.signs import require
from epilemma._checker.verdict import Certificate


@dataclass(frozen=True)
class Resident:
    """The states at which every other strain is absent, and a class in `own` is not."""

    name: str
    own: tuple[str, ...]
    absent: tuple[str, ...]
    # Each other strain, with its F and V as functions of the classes that are left.
    blocks: list[tuple[Invader, Matrix, Matrix]]


def triangular(setting: ProofContext, certificate: Certificate) -> None:
    """The signs hold all over each resident's face, so no equilibrium has to be found."""
    strains = setting.problem.strains
    require(len(strains) > 1, "the model does not have several strains")
    setting.require_rational()
    if setting.implicit:
        region.positive(setting, certificate)
    residents = []
    for strain in strains:
        # The invaders' classes are the absent ones, so their blocks leave none out.
        invaders = [other for other in strains if other is not strain]
        absent = tuple(s for s in setting.states if any(s in other.classes for other in invaders))
        if own := tuple(state for state in strain.classes if state not in absent):
            require(not _is_undefined(setting, absent), f"a denominator is zero with {strain.name} alone")
            blocks = [(other, *_split(setting, other, own, absent)) for other in invaders]
            residents.append(Resident(strain.name, own, absent, blocks))
    require(residents, "no strain has a class of its own")
    setting.record["residents"] = residents


def _is_undefined(setting: ProofContext, empty: tuple[str, ...]) -> bool:
    zeros = {setting.indices[state]: 0 for state in empty}
    return any(factor.subs(zeros).is_zero() for factor in setting.denominators)


def _split(
    setting: ProofContext, invader: Invader, own: tuple[str, ...], absent: tuple[str, ...]
) -> tuple[Matrix, Matrix]:
    """F ≥ 0 and a non-singular M-matrix V. Weak signs extend from positive states by continuity."""
    space, classes, name = setting.space, invader.classes, invader.name
    rates = [setting.trees[state] for state in classes]
    new = [setting.with_implicit(setting.problem.prepare(invader.new[state])) for state in classes]
    lacking, face = (dict.fromkeys(states, setting.field.zero) for states in (classes, absent))
    require(
        all(space.zero(setting.convert(rate, lacking)) for rate in (*rates, *new)),
        f"{name} can arise where it is absent",
    )
    require(
        all(setting.is_rational(rate) and setting.is_continuous(rate) for rate in map(setting.convert, new)),
        f"the new infections of {name} may not be smooth",
    )
    F, V = linearised(dict(zip(classes, new, strict=True)), setting.trees, partial(setting.convert, at=face))
    require(
        all(space.nonnegative(entry) for row in F for entry in row), f"F of {name} may have a negative entry"
    )
    fault = m_matrix_fault(V, space.nonnegative, lambda pivot: _stays_positive(setting, pivot, own, absent))
    require(not fault, f"V of {name} {fault}")
    return F, V


def _stays_positive(
    setting: ProofContext, value: Rational, own: tuple[str, ...], absent: tuple[str, ...]
) -> bool:
    """Also where further classes are empty, as those that only an invader fills are."""
    if not setting.moves(value):
        return setting.space.positive(value)
    pulled = setting.space.pull(value)
    if pulled.sign != 1:
        return False
    used = {index: state for state, index in setting.indices.items() if index in pulled.variables}
    faces = (tuple(map(used.__getitem__, zero)) for zero in zero_patterns([pulled.top], list(used)))
    return all({*own} <= {*empty} or _is_undefined(setting, (*absent, *empty)) for empty in faces)
