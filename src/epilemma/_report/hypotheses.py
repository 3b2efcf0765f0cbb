"""What makes a verdict or a claim narrower than its words, as phrases."""

from __future__ import annotations

from collections.abc import Sequence

from epilemma._checker.verdict import Hypothesis
from epilemma._expr.tree import Call
from epilemma._report.render.document import Inline, Math, Words
from epilemma._report.render.notation import AT_LEAST, AT_MOST, EQUALS, UNEQUAL, joined, math, symbols

# For each kind, the words before and after its conditions.
_PHRASES = {
    "condition": ("if ", ""),
    "reading": ("taking ", ""),
    "factor": ("assuming ", ", as a bracket suggests"),
    "pinned": ("assuming ", ", as at the values"),
    "disease_free": ("where ", ", so that this disease-free state exists"),
    "r0": ("where ", ", so that R0 exists"),
    "defined": ("where ", ", so that it is defined"),
    "total": ("on ", ""),
    "region": ("in the region ", ""),
    "start": ("for states with ", ""),
    "history": ("for histories with ", " at t = 0"),
}
_SIGNS = {"==": EQUALS, ">=": AT_LEAST, "<=": AT_MOST}


def condition(hypothesis: Hypothesis) -> Math:
    match hypothesis.condition:
        case Call(relation, (left, right)) if relation in _SIGNS:
            return math(left, _SIGNS[relation], right)
        case Call("not", (Call("==", (left, right)),)):
            return math(left, UNEQUAL, right)
    return math(hypothesis.condition)


def phrases(hypotheses: Sequence[Hypothesis], left_aside: Sequence[str] = ()) -> list[Words]:
    found: list[tuple[Inline, ...]] = [
        (before, *joined(conditions), after)
        for kind, (before, after) in _PHRASES.items()
        if (conditions := [condition(each) for each in hypotheses if each.kind == kind])
    ]
    if left_aside:
        found.append(
            ("apart from ", *symbols(left_aside), f", which only accumulate{'s' * (len(left_aside) == 1)}")
        )
    return found
