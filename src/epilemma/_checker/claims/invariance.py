"""Invariant regions, by Nagumo's theorem: the field points out of no face of the polyhedron."""

from __future__ import annotations

from epilemma._algebra.rational import Rational
from epilemma._checker.claims.implication import Implications
from epilemma._checker.claims.kinks import off_switches
from epilemma._checker.claims.reading import Reading
from epilemma._checker.conditions import Case, Comparison, both, cases, opposite, uses_endemic
from epilemma._checker.proofs import region
from epilemma._checker.signs import Unsupported, require
from epilemma._expr import tree
from epilemma._expr.tree import Call, Expr, Name
from epilemma._language.claim_records import InvariantClaim
from epilemma._language.printing.text import to_text


def faces_of(reading: Reading, claim: InvariantClaim) -> Case:
    """A bound may hold the min or max of parameters."""
    claimed = reading.terms.written_out(reading.read(both(*claim.conditions)))
    branches = (n for n in tree.nodes(claimed) if isinstance(n, Call) and n.function in ("min", "max"))
    bodies = {to_text(n): n for n in branches if not reading.has_states(n)}
    listed = cases(tree.rewrite(claimed, lambda n: Name(to_text(n)) if n in bodies.values() else None))
    if len(listed) != 1 or reading.has_states(reading.given) or uses_endemic(both(claimed, reading.given)):
        raise Unsupported("the region is not one set of inequalities, under conditions on the parameters")
    if not all(reading.has_states(face.gap) for face in listed[0]):
        raise Unsupported("an inequality of the region holds no state")
    return tuple(
        Comparison(tree.substitute(face.low, bodies), face.relation, tree.substitute(face.high, bodies))
        for face in listed[0]
    )


def exit_through(reading: Reading, faces: Case, face: Comparison) -> Expr:
    """That the state is on this face of the region, and the flow points out there and nearby."""
    change = reading.terms.written_out(reading.terms.rate(face.gap))
    outward = opposite(Call("==" if face.relation == "==" else ">=", (change, tree.ZERO)))
    others = (other.expr for other in faces if other is not face)
    return both(Call("==", (face.low, face.high)), *others, outward, off_switches(change))


def require_invariant(implications: Implications, faces: Case, given: Expr) -> None:
    """With a min or max, the region is at each set of parameters one of several, and each is invariant."""
    implications.used_states = True
    for case in cases(both(*(face.expr for face in faces))):
        own = tuple(part for part in case if implications.reading.has_states(part.gap))
        where = both(given, *(part.expr for part in case if part not in own))
        _require_positive(implications, own)
        for face in own:
            require(face_holds(implications, face, own, where), "the flow may point out of a face")


def _require_positive(implications: Implications, faces: Case) -> None:
    """A class may fall while it is empty outside the region, as where 1 - S - I feeds it."""
    setting = implications.setting
    limits = [implications.convert(face.gap) for face in faces]
    for state in setting.states:
        require(
            setting.face_holds(setting.space, state)
            or setting.polytope(setting.space, [setting.x[state], *setting.totals], limits).nonnegative(
                setting.on_face(state)
            ),
            f"{state} may fall while it is empty",
        )
    region.counters_rise(setting)


def face_holds(implications: Implications, face: Comparison, faces: Case, given: Expr) -> bool:
    setting, gap = implications.setting, implications.convert(face.gap)
    space, weights = setting.space, setting.weights(gap)
    if not weights:
        return False
    if face.relation == "<=" and space.nonnegative(gap):
        return True
    change = setting.change(gap)
    if all(map(space.positive, weights.values())) and not setting.at(gap, dict.fromkeys(weights, 0)):
        # A sum of classes is zero only where each is. Near there the rates may be undefined.
        smooth = space.positive_without(Rational(change.bottom) ** 2, setting.indices.values())
        return (
            smooth
            and space.nonnegative(setting.at(change, dict.fromkeys(weights, 0)))
            and face.relation == "<"
        )
    others = [other for other in faces if other is not face]
    zeros = [gap, *setting.totals, *(implications.convert(o.gap) for o in others if o.relation == "==")]
    surface = setting.polytope(
        space, zeros, [implications.convert(o.gap) for o in others if o.relation != "=="]
    )
    signs = (1, -1) if face.relation == "==" else (1,)
    return all(implications.never_negative(change * sign, [surface], given) for sign in signs)
