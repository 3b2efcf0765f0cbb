"""The statements, and what can be said of each."""

from __future__ import annotations

import copy
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NoReturn

from epilemma._expr.tree import Call, Expr
from epilemma._language.printing.latex import to_latex
from epilemma._language.printing.text import to_text

Scope = Literal["all", "values"]
Status = Literal["proved", "refuted", "numerical", "unknown"]
Reason = Literal["timeout", "unsupported", "inconclusive", "rejected", "not_applicable"]
HypothesisKind = Literal[
    "factor",
    "pinned",
    "condition",
    "disease_free",
    "r0",
    "reading",
    "defined",
    "total",
    "region",
    "start",
    "history",
]
ON_STATES = ("total", "region", "start", "history")
# Plain JSON data.
Certificate = Mapping[str, Any]

CERTIFICATE_VERSION = 1
CONDITIONAL = "_if"

STATEMENTS = {
    "positive": "Non-negative states stay non-negative.",
    "bounded": "A compact region is invariant, and attracts or contains every solution.",
    "well_posed": "Solutions exist for all time and are unique.",
    "dfe_local": "If R0 < 1 the disease-free state is locally stable, and if R0 > 1 it is unstable.",
    "dfe_global": "If R0 < 1, every solution tends to the disease-free state.",
    "persistent": "If R0 > 1, infection stays above a positive level in the long run, the same for every "
    "solution that starts with it.",
    "endemic_unique": "If R0 > 1, there is exactly one endemic equilibrium.",
    "endemic_local": "If R0 > 1, every endemic equilibrium is locally stable.",
    "endemic_global": "If R0 > 1, every solution that starts with infection tends to one endemic state.",
    "invasion": "An equilibrium with one strain alone is unstable if an invasion number exceeds 1. It is "
    "locally stable if they are all below 1 and it is linearly stable without the other strains.",
}
# Those that are listed whether or not a model has several strains.
FOR_EVERY_MODEL = tuple(name for name in STATEMENTS if name != "invasion")
# How the names of the statements about R0 > 1 begin.
ABOVE_THRESHOLD = ("persistent", "endemic")
ON_A_CONTINUUM = {
    "dfe_local": "Near the disease-free state, infection dies out if R0 < 1 and grows if R0 > 1.",
    "dfe_global": "If R0 < 1, the infected classes die out in every solution.",
}
# A proof that never uses R0 > 1 may say so, for a model that has no R0.
WITHOUT_R0 = {
    "endemic_unique": "There is exactly one endemic equilibrium.",
    "endemic_local": "Every endemic equilibrium is locally stable.",
}


def statement_of(name: str, continuum: bool) -> str:
    plain = name.removesuffix(CONDITIONAL)
    return (STATEMENTS | ON_A_CONTINUUM if continuum else STATEMENTS)[plain]


@dataclass(frozen=True)
class Hypothesis:
    """A condition that makes a statement narrower than its words. docs/proofs.md has the kinds."""

    kind: HypothesisKind
    condition: Expr

    def __str__(self) -> str:
        match self.condition:
            case Call("not", (Call("==", sides),)):
                return " ≠ ".join(map(to_text, sides))
        return to_text(self.condition).replace("==", "=").replace(">=", "≥").replace("<=", "≤")

    def to_dict(self) -> dict[str, str]:
        return {"kind": self.kind, "condition": to_text(self.condition, explicit=True)}


@dataclass(frozen=True)
class Line:
    """A displayed relation, such as `N' ≤ Λ - μ N`. A side that is a string is a label."""

    left: Expr | str
    relation: Literal["=", "<=", ">=", "<", ">"]
    right: Expr

    def __str__(self) -> str:
        left = self.left if isinstance(self.left, str) else to_text(self.left, explicit=True)
        return f"{left} {self.relation} {to_text(self.right, explicit=True)}"

    def _markdown(self) -> str:
        label, left = (_escaped(self.left), "") if isinstance(self.left, str) else ("", to_latex(self.left))
        relation = {"<=": r"\le", ">=": r"\ge"}.get(self.relation, self.relation)
        return rf"&emsp;{label} $\displaystyle {left} {relation} {to_latex(self.right)}$"


@dataclass(frozen=True)
class Step:
    """A paragraph of a proof, and the relations that it leads up to."""

    text: str
    lines: tuple[Line, ...] = ()
    # Where the text says how long a run must be to show a counterexample: that time.
    until: float | None = None
    # The sources of the theorems that the text names, each as an entry of a reference list.
    cites: tuple[str, ...] = ()
    # What the step establishes, as a clause. A later proof with the same step recalls this instead.
    shows: str = ""

    def to_dict(self) -> dict[str, Any]:
        return {"text": self.text, "lines": list(map(str, self.lines)), "cites": list(self.cites)}


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """One statement, for all admissible parameters or at the current values, with its status and evidence.

    `status` is "proved", "refuted", "numerical" or "unknown". Read the `statement` with its `region` and
    `assumptions`. `steps` holds the argument, and `counterexample` holds values for `Model.with_values`. The
    other attributes have the names of the JSON keys. A verdict has no truth value, so compare its `status`.
    """

    name: str
    scope: Scope
    status: Status
    statement: str
    region: str = ""
    assumptions: tuple[str, ...] = ()
    # Of those two, what the user did not state. Only a proof or a refutation has any.
    hypotheses: tuple[Hypothesis, ...] = ()
    # Classes that only accumulate, of which the statement says nothing but their sign.
    left_aside: tuple[str, ...] = ()
    # Only with status "unknown". `detail` says more, for any status.
    reason: Reason | None = None
    detail: str | None = None
    # Only with status "numerical".
    supports: bool | None = None
    certificate: Certificate | None = field(default=None, hash=False, repr=False)
    # For a proof with scope "all": whether the current values are among those that it covers.
    covers_values: bool | None = None
    # For a proof of `dfe_global`: whether it holds at R0 = 1 too.
    includes_threshold: bool = False
    # For a refutation: values for `Model.with_values` at which a run shows the failure.
    counterexample: Mapping[str, str] | None = field(default=None, hash=False)
    # The proof, the counterexample or the numerical evidence, for a reader.
    steps: tuple[Step, ...] = field(default=(), repr=False)

    def __bool__(self) -> NoReturn:
        raise TypeError("A verdict has four outcomes; compare its .status.")

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "scope": self.scope,
            "status": self.status,
            "statement": self.statement,
            "region": self.region,
            "assumptions": list(self.assumptions),
            "hypotheses": [each.to_dict() for each in self.hypotheses],
            "left_aside": list(self.left_aside),
            "reason": self.reason,
            "detail": self.detail,
            "supports": self.supports,
            "covers_values": self.covers_values,
            "includes_threshold": self.includes_threshold,
            "counterexample": None if self.counterexample is None else dict(self.counterexample),
            "steps": [step.to_dict() for step in self.steps],
            # A copy, so that editing the result cannot change the verdict.
            "certificate": None if self.certificate is None else copy.deepcopy(dict(self.certificate)),
        }

    def _repr_markdown_(self) -> str:
        scope = "for all admissible parameters" if self.scope == "all" else "at these values"
        facts = {"Region": self.region, "Assumptions": "; ".join(self.assumptions), "Note": self.detail}
        paragraphs = [f"**{self.status.capitalize()}**, {scope}: {_escaped(self.statement)}"]
        paragraphs += [f"*{label}:* {_escaped(text)}" for label, text in facts.items() if text]
        for step in self.steps:
            paragraphs += [_escaped(step.text), *(line._markdown() for line in step.lines)]
        return "\n\n".join(paragraphs)


def _escaped(text: str) -> str:
    """Text in which Markdown finds no markup."""
    return re.sub(r"[^\w ,.;]|_", lambda found: f"&#{ord(found[0])};", text)
