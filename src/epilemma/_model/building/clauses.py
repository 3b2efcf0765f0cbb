"""The clauses that claims and figures share, and formulas in the names that those clauses give."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from epilemma._errors import ModelError, clipped
from epilemma._expr.tree import Call, Expr, Name, children, rewrite, walk
from epilemma._frozen import FrozenMap
from epilemma._language.claim_records import ClaimSetting
from epilemma._language.grammar.expressions import read_conditions, read_expression
from epilemma._language.lexing.cursor import Cursor
from epilemma._language.lexing.lexer import Token, span_of
from epilemma._language.lexing.tokens import malformed, split, split_at
from epilemma._language.names import canonical, did_you_mean
from epilemma._language.scope import DERIVED, RESERVED, Scope
from epilemma._language.statements import Formula
from epilemma._model.definitions import Expansion, in_dependency_order
from epilemma._model.model import Model
from epilemma._model.values.assignment import as_value, parameter_named, resolve, state_named

Clauses = Sequence[tuple[Token, Formula]]
SHARED = ("using", "with", "variant", "where", "until")
_REPEATABLE = ("with", "where", "if", "for")
_WITH = "Write 'with κ = 0, β = 1.1 β' or 'with N constant'."


class Local(NamedTuple):
    written: Expr
    full: Expr


def claim_scope(models: Iterable[Model], local_names: Iterable[str]) -> Scope:
    each_model = list(models)
    # The model's spelling comes last, and so wins.
    names = (*local_names, *(name for model in each_model for name in model.spellings.values()))
    states = (state for model in each_model for state in model.states)
    return Scope(names, states=states, derived=True, terms=DERIVED, groups=each_model[-1].groups)


def check_local_name(name: Token, model: Model) -> None:
    if name.text in RESERVED:
        message = f"'{name.text}' is a word of the language, and cannot be a local symbol."
    elif model.spellings.get(canonical(name.text)) in model.equations:
        message = f"'{name.text}' is a compartment, and cannot be a local symbol."
    else:
        return
    raise ModelError(message, code="reserved", span=name.span, hint="Choose another name.")


def written_out(expr: Expr, symbols: Mapping[str, Local]) -> Expr:
    """`symbols` are by canonical name. The names in `index(β)` and the like are always the model's."""

    def rule(node: Expr) -> Expr | None:
        if isinstance(node, Name):
            return symbols[canonical(node.name)].full if canonical(node.name) in symbols else node
        if isinstance(node, Call) and node.function == "diff":
            return replace(node, arguments=(written_out(node.arguments[0], symbols), node.arguments[1]))
        return (
            node
            if isinstance(node, Call) and DERIVED.get(node.function, ("quantity",))[0] != "quantity"
            else None
        )

    return rewrite(expr, rule) if symbols else expr


class Reader:
    """Reads the parts of one claim or panel."""

    def __init__(self, model: Model, clauses: Clauses, symbols: Mapping[str, Local]) -> None:
        self._clauses = clauses
        seen: set[str] = set()
        for word, _ in clauses:
            if word.text in seen and word.text not in _REPEATABLE:
                raise ModelError(f"'{word.text}' is given twice.", code="duplicate", span=word.span)
            seen.add(word.text)
        variant = self.label("variant", model.variants, "variants")
        using = self.label("using", model.value_sets, "sets of values")
        self.model = model.with_variant(variant) if variant else model
        self._expansion = Expansion(self.model.states, self.model.definitions)
        self._constant: list[str] = []
        self.symbols = dict(symbols)
        self.used: dict[str, Expr] = {}
        changes = self._pairs("with", _WITH)
        self._constant += [self._held(part[0]) for part in changes if _is_constant_clause(part)]
        self._read_where()
        self.setting = self._setting(variant, using, [p for p in changes if not _is_constant_clause(p)])

    def all(self, word: str) -> list[Formula]:
        found = [(token, body) for token, body in self._clauses if token.text == word]
        for token, body in found:
            if not body:
                raise malformed(f"Something is missing after '{word}'.", token)
        return [body for _, body in found]

    def flag(self, word: str) -> bool:
        for token, body in self._clauses:
            if token.text == word and body:
                raise Cursor(body).unexpected("a clause or the end of the line")
        return any(token.text == word for token, _ in self._clauses)

    def label(self, word: str, known: Iterable[str], plural: str) -> str | None:
        for body in self.all(word):
            for token in body[1:]:
                if token.spaced:
                    raise Cursor([token]).unexpected("a clause or the end of the line")
            name = "".join(token.text for token in body)
            if name not in known:
                message, span = (
                    f"'{clipped(name)}' is not among the model's {plural}.",
                    span_of(body[0], body[-1]),
                )
                raise ModelError(
                    message, code="undeclared", span=span, hint=did_you_mean(name, known, plural)
                )
            return name
        return None

    def number(self, tokens: Formula, what: str) -> Fraction:
        return as_value(self.full(self.quantity(tokens)), what)

    def until(self) -> Fraction | None:
        for body in self.all("until"):
            if (time := self.number(body, "The end of a run")) <= 0:
                raise malformed("A run must end after time 0.", body[0])
            return time
        return None

    def quantity(self, tokens: Formula) -> Expr:
        """As written, with its local symbols."""
        return read_expression(tokens, self._scope)

    def conditions(self, tokens: Formula) -> list[Expr]:
        return read_conditions(tokens, self._scope)

    def full(self, expr: Expr) -> Expr:
        """With the local symbols written out."""
        self._note_symbols(expr, set())
        result = written_out(expr, self.symbols)
        self._expansion.checked(replace(result, span=expr.span))
        self._check_names(result, expr)
        return result

    def parameter(self, token: Token) -> str:
        name = resolve(self.model, token.text, token.span)
        return name if name in self._constant else parameter_named(self.model, token.text, token.span)

    def input_named(self, tokens: Formula) -> str:
        """A parameter, or an initial value as "S(0)"."""
        cursor = Cursor(tokens)
        name = cursor.expect_word("a parameter")
        is_initial = cursor.accept("(", "0", ")")
        cursor.expect_end()
        return f"{state_named(self.model, name.text, name.span)}(0)" if is_initial else self.parameter(name)

    def _note_symbols(self, expr: Expr, seen: set[str]) -> None:
        for node in walk(expr):
            if isinstance(node, Name) and (key := canonical(node.name)) in self.symbols and key not in seen:
                seen.add(key)
                self._note_symbols(self.symbols[key].written, seen)
                self.used.setdefault(node.name, self.symbols[key].written)

    def _check_names(self, node: Expr, whole: Expr) -> None:
        if isinstance(node, Name):
            resolve(self.model, node.name, whole.span)
        elif isinstance(node, Call) and node.function in ("index", "threshold", "hopf", "diff"):
            name = node.arguments[-1]
            if not isinstance(name, Name):
                message = f"{node.function}(…) in a claim takes one parameter, and not a whole array."
                raise ModelError(message, code="syntax", span=whole.span, hint="Name an element, as in β[1].")
            if name.name not in self._constant and not (
                node.function == "diff" and name.name in self.model.equations
            ):
                parameter_named(self.model, name.name, whole.span)
        if not (isinstance(node, Call) and node.function in ("pathway", "invasion")):
            for child in children(node):
                self._check_names(child, whole)

    def _pairs(self, word: str, hint: str) -> list[Formula]:
        parts = [part for body in self.all(word) for part in _named_items(body)]
        for part in parts:
            if not part[0].word or not (
                len(split_at(part, "=")) == 2 or (word == "with" and _is_constant_clause(part))
            ):
                raise malformed(f"This is not what '{word}' takes.", part[0], hint)
        return parts

    def _held(self, token: Token) -> str:
        name = resolve(self.model, token.text, token.span)
        if name in self.model.equations:
            raise malformed(f"{name} is a state, and only a definition can be held constant.", token)
        return name

    def _read_where(self) -> None:
        hint = "Write 'where x = …, y = …'."
        formulas: dict[str, tuple[Token, Formula]] = {}
        for part in self._pairs("where", hint):
            Cursor(part[1:]).expect("=", hint)
            check_local_name(part[0], self.model)
            if canonical(part[0].text) in formulas:
                raise ModelError(f"{part[0].text} is given twice.", code="duplicate", span=part[0].span)
            formulas[canonical(part[0].text)] = part[0], part[2:]
        names = (*self.symbols, *(name.text for name, _ in formulas.values()))
        self._scope = claim_scope([self.model], names)
        bodies = {
            self._scope.find(key) or key: self.quantity(tokens) for key, (_, tokens) in formulas.items()
        }
        for name, body in in_dependency_order(bodies).items():
            self.symbols[canonical(name)] = Local(body, written_out(body, self.symbols))
            self._expansion.checked(replace(self.symbols[canonical(name)].full, span=body.span))

    def _setting(self, variant: str | None, using: str | None, parts: Iterable[Formula]) -> ClaimSetting:
        changes: dict[str, Expr] = {}
        initial: dict[str, Expr] = {}
        for part in parts:
            left, right = split_at(part, "=")
            name = resolve(self.model, left[0].text, left[0].span)
            if len(left) > 1 or name not in self.model.definitions:
                self.input_named(left)
            if name in changes or name in initial:
                raise ModelError(f"{name} is given twice.", code="duplicate", span=left[0].span)
            formula = self.full(self.quantity(right))
            if any(isinstance(node, Call) and node.function in ("R0", *DERIVED) for node in walk(formula)):
                hint = "Write its formula or its value."
                raise malformed("'with' changes the model, so it cannot use a derived term.", right[0], hint)
            (initial if len(left) > 1 else changes)[name] = formula
        return ClaimSetting(
            variant=variant,
            using=using,
            constant=tuple(name for name in self._constant if name in self.model.definitions),
            changes=FrozenMap(changes),
            initial=FrozenMap(initial),
        )


def _is_constant_clause(part: Formula) -> bool:
    return len(part) == 2 and part[1].word == "constant"


def _named_items(body: Formula) -> list[Formula]:
    """Items that start with a name, so that the comma of `0,3` parts nothing."""

    def separates(position: int, token: Token) -> bool:
        is_decimal = position + 1 < len(body) and body[position + 1].kind == "number"
        return token.word == "and" or (token.sign == "," and not is_decimal)

    return split(body, separates)
