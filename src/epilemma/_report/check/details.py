"""What both forms of the report say: the count, the evidence on one claim, and the values used."""

from __future__ import annotations

import re
from collections.abc import Sequence

from epilemma._claims.results import Cell, Check, ClaimResult, Witness
from epilemma._expr.tree import R0, Expr, Name
from epilemma._language.claim_records import Claim, EigenvalueClaim, FormulaClaim
from epilemma._model.model import Model
from epilemma._report.analyze.findings import R0_IS_ONE
from epilemma._report.check.sides import as_printed, beside, conditions, derived_side, limits, printed_side
from epilemma._report.render.document import (
    Block,
    Bullets,
    Document,
    Facts,
    Notation,
    Note,
    Paragraph,
    Section,
    Strong,
    Table,
    Text,
    Words,
)
from epilemma._report.render.heading import titled
from epilemma._report.render.notation import EQUALS, amount, joined, math
from epilemma._report.render.prose import prose
from epilemma._report.settings import input_symbol, joined_phrases

_SCOPE = (
    "This report is about the statements as they were transcribed into the model file, and compares them "
    "with the equations there. A difference may lie in the transcription: see the source before citing one. "
    "Parameters lie strictly inside their domains, unless a statement sets them."
)
_CHOICES = (
    "A finding may rest on these choices. Compare them with the source. An “infected” or a “new” line in the "
    "model file changes them."
)
_PLAIN_NUMBER = re.compile(r"-?[0-9./]+")
_COUNTS = {
    "proved": ("follows from the equations", "follow from the equations"),
    "refuted": ("does not follow", "do not follow"),
    "numerical": ("has numerical evidence only", "have numerical evidence only"),
    "unknown": ("is undecided", "are undecided"),
}


def document(check: Check, blocks: Sequence[Block]) -> Document:
    return titled(check.model, "A check of its statements", blocks)


def opening(check: Check) -> list[Block]:
    total = len(check.claims)
    if not total:
        return [Paragraph("The model has no claims to check.")]
    counts = [f"{n:,} {_COUNTS[status][n > 1]}" for status, n in check.counts.items() if n]
    lead = f"Of {total:,} statement{'s' * (total > 1)}, "
    blocks: list[Block] = [Paragraph((lead, *joined(map(Strong, counts)), ".")), Paragraph(_SCOPE)]
    if check.interrupted:
        blocks.append(Note("The check was interrupted, so some statements are undecided."))
    return blocks


def evidence(result: ClaimResult, model: Model, *, most_cells: int) -> list[Block]:
    """Printed above derived, then the remarks and the cells of a table."""
    claim, derived = result.claim, derived_side(result)
    statement = claim.written or claim.statement
    if isinstance(statement, FormulaClaim) and result.derived is not None and result.status != "proved":
        derived = (math(statement.derived, EQUALS), *derived)
    has_derived = result.cells or result.derived is not None or result.value is not None
    has_derived = has_derived or (isinstance(statement, FormulaClaim) and result.status == "proved")
    variant = model.variants.get(claim.setting.variant or "")
    value_set = model.value_sets.get(claim.setting.using or "")
    rows: list[tuple[Text, Text]] = [
        ("Printed", printed_side(claim)),
        ("where", joined_phrases((math(Name(name), EQUALS, meaning),) for name, meaning in claim.symbols)),
        ("Derived", derived if has_derived or result.status == "unknown" else ()),
        ("Taken", conditions(claim)),
        ("Holds" if result.status == "proved" else "Found", limits(result)),
        ("That variant", (variant.description or "") if variant else ""),
        ("Those values", (value_set.description or "") if value_set else ""),
        ("Fails at", _witness(result.witness, claim) if result.witness else ()),
        ("Note", claim.note or ""),
    ]
    blocks: list[Block] = [Facts(tuple(row for row in rows if row[1]))]
    if result.remarks:
        blocks.append(Bullets(tuple(prose(remark, model) for remark in result.remarks)))
    return blocks + _cells(result.cells, most_cells)


def _witness(witness: Witness, claim: Claim) -> Words:
    point = joined_phrases(_coordinate(name, value) for name, value in witness.point.items())
    has_sides = isinstance(claim.statement, FormulaClaim | EigenvalueClaim)
    if not has_sides or witness.derived is None or witness.printed is None:
        return point
    # A slip in the twelfth digit must show.
    pair = witness.printed, witness.derived
    digits = next((d for d in range(6, 17) if f"{pair[0]:.{d}g}" != f"{pair[1]:.{d}g}"), 17)
    printed, derived = (amount(value, digits) for value in pair)
    return (
        *(point or ("every point",)),
        ", where the printed side is ",
        printed,
        " and the derived ",
        derived,
    )


def _coordinate(name: str, value: str) -> Words:
    if _PLAIN_NUMBER.fullmatch(value):
        return (math(*input_symbol(name).parts, EQUALS, Notation(value, value)),)
    return (input_symbol(name), f" = {value}")


def _cells(cells: Sequence[Cell], most: int) -> list[Block]:
    differing = [cell for cell in cells if cell.holds is not True]
    if not differing:
        return []
    worst = set(map(id, sorted(differing, key=_gap, reverse=True)[:most]))
    shown = [cell for cell in differing if id(cell) in worst]
    quantities: set[Expr] = {cell.quantity for cell in cells}
    rows = tuple(
        (
            *(math(as_printed(given)) for given in cell.inputs.values()),
            math(cell.quantity) if len(quantities) > 1 else "",
            math(as_printed(cell.printed)),
            beside(cell.value, cell.printed),
            _cell_remark(cell),
        )
        for cell in shown
    )
    header: tuple[Text, ...] = (
        *map(input_symbol, cells[0].inputs),
        "Quantity",
        "Printed",
        "Derived",
        "Remark",
    )
    kind = "differ" if all(cell.holds is False for cell in differing) else "differ or are undecided"
    caption = f"The cells that {kind}"
    if len(shown) < len(differing):
        caption = f"Of the {len(differing):,} cells that {kind}, the {len(shown)} furthest off"
    return [Paragraph(f"{caption}:"), Table(header=header, rows=rows).trimmed()]


def _gap(cell: Cell) -> float:
    """In units of the last printed digit."""
    if cell.value is None or cell.value != cell.value:
        return 0
    return abs(cell.value - float(cell.printed.value)) / (float(cell.printed.unit) or 1)


def _cell_remark(cell: Cell) -> Words:
    side: Words = ("other side of 1",) if cell.quantity == R0 else ("other side of ", R0_IS_ONE)
    remarks = [
        ("undecided",) * (cell.holds is None),
        side * cell.crosses_threshold,
        ("within the rounding of the inputs",) * cell.rounding_explains,
    ]
    return joined_phrases(remarks, "; ")


def sources(check: Check) -> list[Block]:
    """What the file says of each value set and variant in use, such as that values were inferred."""
    model, items = check.model, []
    kinds = (("using", "Values", model.value_sets), ("variant", "Variant", model.variants))
    for clause, noun, known in kinds:
        users: dict[str, dict[str, None]] = {}
        for result in check.claims:
            if name := getattr(result.claim.setting, clause) or (clause == "using" and model.values_name):
                users.setdefault(name, {})[result.label] = None
        for name, labels in users.items():
            if name in known and (description := known[name].description):
                items.append(f"{noun} “{name}”: {description.rstrip('.')}. Used for {'; '.join(labels)}.")
    return [Section("Values and variants used", (Bullets(tuple(items)),))] if items else []


def choices(check: Check) -> list[Block]:
    if not check.assumptions:
        return []
    items = tuple(prose(choice, check.model) for choice in check.assumptions)
    return [Section("Choices made for you", (Paragraph(_CHOICES), Bullets(items)))]


def is_qualified(result: ClaimResult) -> bool:
    """Whether it is proved only in the narrower sense that its remarks give."""
    return result.status == "proved" and (result.qualified or result.hypothesis_possible is False)


def groups(check: Check) -> dict[str, list[ClaimResult]]:
    """The results by the title of their section, with those that need attention first."""
    titles = {
        "Statements that do not follow": ("refuted",),
        "Statements neither proved nor refuted": ("numerical", "unknown"),
        "Statements that follow": ("proved",),
    }
    grouped = {title: [r for r in check.claims if r.status in statuses] for title, statuses in titles.items()}
    return {title: results for title, results in grouped.items() if results}
