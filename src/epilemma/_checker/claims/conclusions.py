"""Whether a claim's conclusion holds at one set of values."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import chain

from epilemma._checker.at_values import Snapshot, decide
from epilemma._checker.claims.identity import Equation
from epilemma._checker.claims.reading import Reading
from epilemma._checker.conditions import both, opposite, uses_endemic
from epilemma._checker.exact_point import Point, Values
from epilemma._checker.memory import is_ordinary_here
from epilemma._checker.signs import NO_ANSWER, Rejected
from epilemma._expr import tree
from epilemma._expr.tree import Call, Expr
from epilemma._language import claim_records as kinds


def sides_of(reading: Reading) -> tuple[Expr, Expr]:
    """The conditions under which a formula, a number, an inequality or a trend holds, and fails."""
    written_out = reading.terms.written_out
    match statement := reading.proposition.statement:
        case kinds.InequalityClaim(condition):
            claimed = reading.read(condition)
        case kinds.NumberClaim(quantity, printed):
            value = written_out(reading.read(quantity))
            low, high = (tree.number(printed.value + side * printed.tolerance) for side in (-1, 1))
            claimed = both(Call("<=", (low, value)), Call("<=", (value, high)))
        case kinds.TrendClaim(quantity, parameter, rises):
            slope = written_out(reading.terms.trend(quantity, parameter, reading.at))
            # A slope that is zero at a point refutes nothing: x³ rises.
            right, wrong = (Call(sign, (slope, tree.ZERO)) for sign in ("><" if rises else "<>"))
            return right, wrong
        case kinds.FormulaClaim() | kinds.EigenvalueClaim(Expr()):
            claimed = Call("==", tuple(map(written_out, Equation(reading).sides)))
        case _:
            raise Rejected(f"a {type(statement).__name__} is not one condition")
    return claimed, opposite(claimed)


def points_meant(values: Values, given: Expr, claimed: Expr, state: Mapping[str, Fraction]) -> list[Point]:
    """The points that the hypothesis does not exclude: one for each endemic equilibrium, if it matters."""
    points = values.points(both(given, claimed), state)
    return [p for p in points if (p.endemic or not uses_endemic(claimed)) and p.holds(given) is not False]


def fails(values: Values, given: Expr, failure: Expr, state: Mapping[str, Fraction]) -> bool:
    """Of several endemic equilibria the author may mean any one, so the claim must fail at each."""
    points = points_meant(values, given, failure, state)
    return any(point.holds(given) for point in points) and all(point.holds(failure) for point in points)


def _counted(count: int) -> str:
    return (
        "there is no endemic equilibrium",
        "there is one endemic equilibrium",
        f"there are {count} endemic equilibria",
    )[min(count, 2)]


def _invades(snapshot: Snapshot) -> bool | None:
    """Whether a few cases grow. Where there is no R0, the eigenvalues tell."""
    with suppress(Rejected):
        return snapshot.side > 0
    stable = None if snapshot.problem.is_continuum else snapshot.is_stable(snapshot.disease_free)
    return None if stable is None else not stable


def classes_in_doubt(snapshot: Snapshot, name: str) -> list[str]:
    """The classes, such as a strain, for want of which alone some equilibria deny a theorem.

    An author may call only the equilibrium that has them endemic, so then nothing is refuted.
    """
    is_of_one = name in ("endemic unique", "endemic locally stable", "endemic globally stable")
    endemic = snapshot.endemic if is_of_one else []
    if name == "endemic unique":
        meant = [exact for exact in endemic if not snapshot.classes_lacked(exact, endemic)]
    else:
        meant = [exact for exact in endemic if snapshot.is_stable(exact) is not False]
    meant = meant if len(meant) == 1 or name == "endemic locally stable" else []
    lacked = [snapshot.classes_lacked(exact, meant) for exact in endemic if exact not in meant]
    return list(dict.fromkeys(chain(*lacked))) if all(lacked) else []


def _by_count(snapshot: Snapshot, name: str) -> tuple[bool, str] | None:
    count = len(snapshot.endemic)
    holds = {"endemic exists": count > 0, "endemic unique": count == 1, "no endemic": count == 0}
    return (holds.get(name, False), _counted(count)) if name in holds or not count else None


def _with_memory(snapshot: Snapshot, name: str) -> tuple[bool, str] | None:
    """Equilibria are constant solutions. Of the Jacobian, only what holds for every order is used."""
    problem = snapshot.problem
    is_fractional = problem.dynamics == "fractional" and not problem.is_continuum
    if name in ("dfe locally stable", "dfe unstable"):
        invades = snapshot.side > 0
        fact = f"the disease-free state is {'unstable' if invades else 'locally stable'}"
        return (invades == (name == "dfe unstable"), fact) if is_fractional else None
    if name == "dfe globally stable":
        return (False, _counted(len(snapshot.endemic))) if snapshot.persistent else None
    if "endemic" not in name:
        return None
    if found := _by_count(snapshot, name):
        return found
    if name == "endemic locally stable" and is_fractional and all(map(snapshot.is_stable, snapshot.endemic)):
        return True, "every endemic equilibrium is locally stable"
    return None


def theorem_at(snapshot: Snapshot, name: str) -> tuple[bool, str] | None:
    """Whether a theorem's conclusion holds, and the fact that shows it; or None if that cannot be told."""
    if classes_in_doubt(snapshot, name):
        return None
    if not is_ordinary_here(snapshot.problem):
        return _with_memory(snapshot, name)
    if name in ("dfe locally stable", "dfe unstable"):
        if (invades := _invades(snapshot)) is None:
            return None
        fact = f"the disease-free state is {'unstable' if invades else 'locally stable'}"
        return invades == (name == "dfe unstable"), fact
    if name == "dfe globally stable":
        # On a continuum an outbreak may grow, and still die out.
        if not snapshot.problem.is_continuum:
            with suppress(*NO_ANSWER):
                if _invades(snapshot):
                    return False, "the disease-free state is unstable"
                if snapshot.rivals and not snapshot.endemic:
                    return False, "there is another disease-free equilibrium with the same classes"
        return (False, _counted(len(snapshot.endemic))) if snapshot.persistent else None
    if name == "persistent":
        # On a continuum, a few cases die out if R0 < 1.
        return (False, "a few cases die out") if _invades(snapshot) is False else None
    if "endemic" not in name:
        return None
    if found := _by_count(snapshot, name):
        return found
    count = len(snapshot.endemic)
    stables = [snapshot.is_stable(exact) for exact in snapshot.endemic]
    if name == "endemic locally stable" and all(stables):
        return True, "every endemic equilibrium is locally stable"
    # Solutions with infection may tend to an equilibrium at which a species is extinct.
    others = [] if name == "endemic locally stable" else list(map(snapshot.is_stable, snapshot.infective))
    if all(each is False for each in (*stables, *others)):
        return False, f"{'the' if count == 1 else 'every'} endemic equilibrium is unstable"
    if name == "endemic locally stable":
        # Below the threshold a saddle lies beside the equilibrium that an author means.
        return (
            (False, "an endemic equilibrium is unstable") if False in stables and _invades(snapshot) else None
        )
    if snapshot.side < 0:
        return False, "the disease-free state is locally stable too"
    return None if decide(snapshot, "endemic_global") else (False, _counted(count))
