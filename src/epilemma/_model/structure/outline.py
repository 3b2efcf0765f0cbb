"""The flows of a large model, from the shape of its formulas, without algebra.

Declared flows are taken as they are. Equations are split into terms, but a long sum over classes that
multiplies a class, as a force of infection does, stays whole.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property

from epilemma._expr import tree
from epilemma._expr.evaluate import evaluate
from epilemma._expr.tree import Call, Expr, Name, Negative, Number, Power, Product, Quotient, Sum
from epilemma._model.record import Flow, ModelRecord

# Numbered factors with their powers, in order.
Factors = tuple[tuple[int, int], ...]
Terms = dict[Factors, Fraction]
_MOST_TERMS = 256
_LARGEST_POOL = 8
_NOTHING: frozenset[str] = frozenset()
# Stands in for a missing value when only a sign is wanted.
_STAND_IN = Fraction(1, 7)


class Outline:
    def __init__(self, model: ModelRecord) -> None:
        self.model = model
        self._drivers = {state: frozenset([state]) for state in model.equations}
        self._moving = set(model.equations)
        for name, body in model.definitions.items():
            if self.moves(body):
                self._moving.add(name)
                self._drivers[name] = self.drivers(body)
        self._infecting: dict[Expr, frozenset[str]] = {}
        self._numbers: dict[Expr, int] = {}
        self._bases: list[Expr] = []
        self._moving_bases: set[int] = set()

    def moves(self, node: Expr) -> bool:
        """Whether it depends on a state."""
        if isinstance(node, Name):
            return node.name in self._moving
        return any(map(self.moves, tree.children(node)))

    def drivers(self, node: Expr) -> frozenset[str]:
        """The states that it holds outside denominators and conditions."""
        found: set[str] = set()
        pending = [node]
        while pending:
            node = pending.pop()
            if isinstance(node, Name):
                found.update(self._drivers.get(node.name, _NOTHING))
            elif (held := tree.remembered(node)) and held.operations.isdisjoint(("/", "if")):
                found.update(*map(self._drivers.__getitem__, self._drivers.keys() & held.names))
            elif isinstance(node, Quotient):
                pending.append(node.numerator)
            elif isinstance(node, Call) and node.function == "if":
                pending.extend(node.arguments[1:])
            else:
                pending.extend(tree.children(node))
        return frozenset(found)

    def needs(self, node: Expr, classes: frozenset[str]) -> bool:
        """Whether a factor makes it zero wherever the classes are all empty."""
        match node:
            case Name(name) if name in self.model.definitions:
                return name in self._moving and self.needs(self.model.definitions[name], classes)
            case Name(name):
                return name in classes
            case Product(factors):
                return any(self.needs(factor, classes) for factor in factors)
            case Sum(terms):
                return all(self.needs(term, classes) for term in terms)
            case Negative(inner) | Quotient(inner, _) | Power(inner, _):
                return self.needs(inner, classes)
        return node == tree.ZERO

    def complement(self, node: Expr) -> Expr | None:
        """A factor such as 1 - x, which stands for a class with no equation."""
        for factor, power in _factors(node):
            body = self._body(factor)
            if power < 0 or not isinstance(body, Sum) or not self.moves(body) or self.moves(body.terms[0]):
                continue
            if all(isinstance(term, Negative) for term in body.terms[1:]):
                return factor
        return None

    def infecting(self, rate: Expr) -> frozenset[str]:
        """The drivers of a rate, without the classes that only use up its susceptibles."""
        if rate not in self._infecting:
            susceptible = self.complement(rate)
            kept = (factor for factor, power in _factors(rate) if power > 0 and factor is not susceptible)
            self._infecting[rate] = _NOTHING.union(*map(self.drivers, kept))
        return self._infecting[rate]

    def is_linear(self, rate: Expr) -> bool:
        is_product = isinstance(rate, Product) and sum(map(self.moves, rate.factors)) > 1
        return not is_product and self._degree(rate, max, None) <= 1

    def order_in(self, rate: Expr, classes: frozenset[str]) -> float:
        """To what order it vanishes with these classes."""
        return self._degree(rate, min, classes)

    def limits_itself(self, state: str) -> bool:
        """Whether its equation holds its square."""
        return self._degree(self.model.equations[state], max, frozenset([state])) > 1

    def _degree(
        self, node: Expr, pick: Callable[[Iterable[float]], float], of: frozenset[str] | None
    ) -> float:
        """The highest degree in the states, with `max`; or the lowest in some classes, with `min`."""
        if not self.moves(node):
            return 0
        match node:
            case Name(name) if name in self.model.definitions:
                return self._degree(self.model.definitions[name], pick, of)
            case Name(name):
                return of is None or name in of
            case Negative(inner):
                return self._degree(inner, pick, of)
            case Sum(terms):
                return pick(self._degree(term, pick, of) for term in terms)
            case Product(factors):
                return sum(self._degree(factor, pick, of) for factor in factors)
            case Quotient(top, bottom) if of or not self.moves(bottom):
                return self._degree(top, pick, of)
            case Power(base, exponent) if (power := tree.constant_value(exponent) or 0) >= 1:
                return self._degree(base, pick, of) * float(power)
        return math.inf if of is None else not of.isdisjoint(self.drivers(node))

    def rates(self, node: Expr) -> frozenset[str]:
        """The parameters that multiply its terms."""
        return _NOTHING.union(*map(self._multipliers, self._terms(node)))

    def is_net_of_unrelated_rates(self, node: Expr) -> bool:
        """Whether it is like (β - k) S I, and not like (β - β u) S I."""
        signed: dict[Factors, dict[bool, set[str]]] = {}
        terms = self._terms(node)
        for factors, scale in terms.items() if min(terms.values(), default=0) < 0 else ():
            moving = tuple(item for item in factors if item[0] in self._moving_bases)
            signed.setdefault(moving, {}).setdefault(scale > 0, set()).update(self._multipliers(factors))
        return any(len(sides) == 2 and sides[True].isdisjoint(sides[False]) for sides in signed.values())

    def _multipliers(self, factors: Factors) -> frozenset[str]:
        bases = (self._bases[base] for base, power in factors if power > 0)
        return frozenset(tree.names_in(*map(self.model.expand, bases)) & self.model.parameters.keys())

    @cached_property
    def flows(self) -> tuple[Flow, ...]:
        """They sum back to the equations: what finds no partner comes from or goes to the outside."""
        model = self.model
        declared = {end for flow in model.declared_flows for end in (flow.source, flow.target)}
        changes: dict[Factors, dict[str, Terms]] = {}
        for state, rate in model.equations.items():
            for factors, scale in () if state in declared else self._terms(rate).items():
                moving = tuple(item for item in factors if item[0] in self._moving_bases)
                still = tuple(item for item in factors if item[0] not in self._moving_bases)
                changes.setdefault(moving, {}).setdefault(state, {})[still] = scale
        inferred = [
            Flow(source, target, tree.multiply(self._written(share), self._written({moving: Fraction(1)})))
            for moving, change in changes.items()
            for source, target, share in self._matched(moving, change)
        ]
        return (*model.declared_flows, *inferred)

    def _matched(
        self, moving: Factors, change: dict[str, Terms]
    ) -> Iterator[tuple[str | None, str | None, Terms]]:
        gains = {state: terms for state, terms in change.items() if self._is_gain(terms)}
        losses = {state: _plus({}, terms, -1) for state, terms in change.items() if state not in gains}
        plain = [self._bases[base] for base, power in moving if power > 0]
        infected = self.model.declared_infected or ()
        sources = sorted(losses, key=lambda state: (Name(state) not in plain, state in infected))
        for target, gain in gains.items():
            source = next((state for state in sources if self._covers(losses[state], gain)), None)
            if source is not None:
                losses[source] = _plus(losses[source], gain, -1)
            yield source, target, gain
        yield from ((source, None, loss) for source, loss in losses.items() if loss)

    def _is_gain(self, terms: Terms) -> bool:
        signs = {scale > 0 for scale in terms.values()}
        return signs.pop() if len(signs) == 1 else self._value(terms) >= 0

    def _covers(self, loss: Terms, gain: Terms) -> bool:
        """Whether the gain is part of the loss, and not something shed at a rate of its own."""
        rest = _plus(loss, gain, -1)
        if all(scale > 0 for scale in rest.values()):
            return True
        is_share = all(any(set(whole) <= set(part) for whole in loss) for part in gain)
        return is_share and self._value(rest) >= 0

    def _value(self, terms: Terms) -> float:
        try:
            return evaluate(self.model.expand(self._written(terms)), self._values)
        except (ArithmeticError, ValueError):
            return math.nan

    @cached_property
    def _values(self) -> Mapping[str, Fraction]:
        return dict.fromkeys(self.model.parameters, _STAND_IN) | dict(self.model.values)

    def _body(self, node: Expr) -> Expr:
        while isinstance(node, Name) and node.name in self.model.definitions:
            node = self.model.definitions[node.name]
        return node

    def _terms(self, node: Expr) -> Terms:
        if isinstance(node, Sum):
            total: Terms = {}
            for term in node.terms:
                total = _plus(total, self._terms(term), 1)
            return total
        factors = list(_factors(node))
        moving = sum(power > 0 and self.moves(factor) for factor, power in factors)
        product: Terms = {(): Fraction(1)}
        for factor, power in factors:
            part = self._opened(factor, alone=moving == 1) if power > 0 else None
            if isinstance(factor, Number) and (factor.value or power > 0):
                part = {(): factor.value**power}
            elif part is None or len(part) * len(product) > _MOST_TERMS:
                part = {((self._number(factor), power),): Fraction(1)}
            product = _times(product, part)
        return product

    def _opened(self, factor: Expr, alone: bool) -> Terms | None:
        body = self._body(factor)
        if isinstance(body, Name):
            return None
        if self.moves(body) and not alone:
            # In λ (S + εV), each class has a flow of its own.
            is_pool = isinstance(body, Sum) and len(body.terms) <= _LARGEST_POOL
            terms = tree.children(body)
            if is_pool and all(self.moves(term) and not isinstance(term, Negative) for term in terms):
                return self._terms(body)
            return None
        # A total in a birth term would read as transfers from every class.
        if isinstance(body, Sum) and all(isinstance(term, Name) and self.moves(term) for term in body.terms):
            return None
        return self._terms(body) if isinstance(body, Sum | Product | Quotient | Negative) else None

    def _number(self, base: Expr) -> int:
        number = self._numbers.setdefault(base, len(self._bases))
        if number == len(self._bases):
            self._bases.append(base)
            if self.moves(base):
                self._moving_bases.add(number)
        return number

    def _written(self, terms: Terms) -> Expr:
        def factor(base: int, power: int) -> Expr:
            raised = tree.power(self._bases[base], abs(power))
            return raised if power > 0 else tree.divide(tree.ONE, raised)

        return tree.add(
            *(
                tree.multiply(tree.number(scale), *(factor(*item) for item in factors))
                for factors, scale in terms.items()
            )
        )


def _factors(node: Expr, power: int = 1) -> Iterator[tuple[Expr, int]]:
    match node:
        case Negative(operand):
            yield Number(Fraction(-1)), 1
            yield from _factors(operand, power)
        case Product(factors):
            for factor in factors:
                yield from _factors(factor, power)
        case Quotient(top, bottom):
            yield from _factors(top, power)
            yield from _factors(bottom, -power)
        case _:
            yield node, power


def _plus(left: Terms, right: Terms, sign: int) -> Terms:
    total = dict(left)
    for factors, scale in right.items():
        total[factors] = total.get(factors, 0) + sign * scale
        if not total[factors]:
            del total[factors]
    return total


def _times(left: Terms, right: Terms) -> Terms:
    total: Terms = {}
    for first, a in left.items():
        for second, b in right.items():
            powers = Counter(dict(first))
            powers.update(dict(second))
            factors = tuple(sorted(item for item in powers.items() if item[1]))
            total[factors] = total.get(factors, 0) + a * b
    return {factors: scale for factors, scale in total.items() if scale}
