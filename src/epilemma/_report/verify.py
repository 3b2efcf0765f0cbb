"""What `verify` found, on one screen."""

from __future__ import annotations

from collections import Counter

from epilemma._analysis.verdicts import SCOPES
from epilemma._checker.verdict import Verdict
from epilemma._claims.results import ClaimResult
from epilemma._report.check.sides import printed_with_clauses
from epilemma._report.hypotheses import phrases
from epilemma._report.render.document import Block, Bullets, Document, Paragraph, Section, Table, Text, Words
from epilemma._report.render.heading import titled
from epilemma._report.settings import joined_phrases
from epilemma._studies.verify.study import Verification

_FINDINGS = {"rejected": "rejected", "timeout": "out of time", "inconclusive": "with nothing to check"}


def verification_document(verification: Verification) -> Document:
    model, verdicts = verification.model, verification.verdicts
    blocks: list[Block] = []
    if verdicts:
        rows: tuple[tuple[Text, ...], ...] = tuple(
            (v.name, SCOPES[v.scope], _finding(v, v.detail)) for v in verdicts
        )
        blocks.append(Table(header=("Statement", "Scope", "The checker finds"), rows=rows))
    if claims := verification.claims:
        rows = tuple((c.label, printed_with_clauses(c.claim), _claim_finding(c)) for c in claims)
        blocks.append(Table(header=("Claim", "Statement", "The checker finds"), rows=rows))
    if terms := _terms(verdicts):
        blocks.append(Section("Where they hold", (Bullets(terms),)))
    if differences := verification.differences:
        blocks.append(Section("Where the file says otherwise", (Bullets(differences),)))
    caveat = " The file differs from what was derived; see above." * bool(differences)
    blocks.append(Paragraph(f"{verification.outcome.capitalize()}: {_tally((*verdicts, *claims))}.{caveat}"))
    return titled(model, "", blocks)


def _claim_finding(result: ClaimResult) -> Words:
    detail = result.remarks[0] if result.remarks else None
    notes = ["VACUOUS"] * (result.hypothesis_possible is False) + [
        each.rstrip(".") for each in result.remarks
    ]
    granted = [(note,) for note in notes if result.status != "unknown"]
    return joined_phrases(
        [(_finding(result, detail),), *phrases(result.hypotheses, result.left_aside), *granted], "; "
    )


def _finding(result: Verdict | ClaimResult, detail: str | None) -> str:
    if result.status != "unknown":
        return f"{result.status}: certificate accepted"
    if result.reason == "inconclusive":
        return detail or "nothing to check"
    return f"{'REJECTED' if result.reason == 'rejected' else 'undecided'}: {detail}"


def _terms(verdicts: tuple[Verdict, ...]) -> tuple[str, ...]:
    """The regions and assumptions of what was proved, since the saved ones are not vouched for."""
    names: dict[str, dict[str, None]] = {}
    for verdict in verdicts:
        if verdict.status == "proved":
            for term in filter(None, (*verdict.region.split("; "), *verdict.assumptions)):
                names.setdefault(term, {})[verdict.name] = None
    every = {verdict.name for verdict in verdicts if verdict.status == "proved"}
    terms: dict[str, list[str]] = {}
    for term, holders in names.items():
        terms.setdefault("Throughout" if holders.keys() == every else ", ".join(holders), []).append(term)
    return tuple(f"{holders}: {'; '.join(held)}" for holders, held in terms.items())


def _tally(verdicts: tuple[Verdict | ClaimResult, ...]) -> str:
    if not verdicts:
        return "the analysis has no verdicts, as when it is made with --no-proofs"
    counts = Counter(_FINDINGS[v.reason] if v.reason else "accepted" for v in verdicts)
    return ", ".join(f"{counts[kind]} {kind}" for kind in ("accepted", *_FINDINGS.values()) if counts[kind])
