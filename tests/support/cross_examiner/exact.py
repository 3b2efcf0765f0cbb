"""The oracle's questions again, at the exact values: equilibria by a Gröbner basis, eigenvalues by mpmath."""

import re
from functools import cached_property
from itertools import product

import mpmath
import sympy

from .oracle import SIGNS, new_infections, plain_names

_DIGITS = 600
# Closer than this is equal. It leaves room for a fourfold eigenvalue, which keeps a quarter of the digits.
_TIE = sympy.Rational(1, 10**100)
_PRECISE = mpmath.mp.clone()
_PRECISE.dps = _DIGITS


class UndecidedError(Exception):
    """The exact methods do not reach this question."""


def _read(text, names):
    plain = {name: sympy.Symbol(name) for name in re.findall(r"[A-Za-z]\w*", text)}
    functions = {"min": sympy.Min, "max": sympy.Max, "sqrt": sympy.sqrt, "exp": sympy.exp}
    return sympy.sympify(text.strip(), plain | functions | names, rational=True)


def _sign(number, scale):
    return 0 if abs(number) <= _TIE * scale else 1 if number > 0 else -1


def _eigenvalues(matrix):
    return [sympy.sympify(x) for x in _PRECISE.eig(_PRECISE.matrix(matrix.evalf(_DIGITS).tolist()))[0]]


def _growth(matrix):
    """The sign of the largest real part."""
    if not matrix.rows:
        return -1
    return _sign(max(map(sympy.re, _eigenvalues(matrix))), max(map(abs, matrix)))


def _positive_roots(equations, unknowns):
    """All the solutions with every unknown above 0, as close fractions."""
    tops, bottoms = zip(*(sympy.fraction(sympy.cancel(each)) for each in equations), strict=True)
    inverse, label = sympy.Dummy(), sympy.Dummy()
    order = (inverse, *unknowns, label)
    # The label tells the solutions apart, so that each unknown is a polynomial in it.
    mix = sum(x * sympy.prime(10 * place + 1) for place, x in enumerate(unknowns))
    system = [*tops, inverse * sympy.prod([*unknowns, *set(bottoms)]) - 1, label - mix]
    while True:
        basis = sympy.groebner(system, *order, order="grevlex", domain="QQ")
        if basis.exprs == [1]:
            return []
        if not basis.is_zero_dimensional:
            raise UndecidedError
        *others, last = basis.fglm("lex").exprs
        last = sympy.Poly(last, label)
        if last.is_sqf:
            break
        system = [*basis.exprs, last.sqf_part().as_expr()]
    formulas = [x - each for x, each in zip(order, others, strict=False)][1:]
    if len(others) != len(order) - 1 or any(each.free_symbols - {label} for each in formulas):
        raise UndecidedError
    roots = []
    for ends in last.intervals(inf=0, eps=sympy.Rational(1, 10 ** (2 * _DIGITS)), fast=True, sqf=True):
        low, high = ([each.subs(label, end) for each in formulas] for end in ends)
        if any(abs(a - b) * 10**_DIGITS >= abs(a) for a, b in zip(low, high, strict=True)):
            raise UndecidedError
        roots += [dict(zip(unknowns, low, strict=True))] * bool(min(low) > 0)
    return roots


def _branches(rates):
    """Each way to choose in the minima, with the differences that must then not be negative."""
    kinks = list(rates.atoms(sympy.Min))
    for chosen in product(*(kink.args for kink in kinks)):
        gaps = [other - one for kink, one in zip(kinks, chosen, strict=True) for other in kink.args]
        yield rates.xreplace(dict(zip(kinks, chosen, strict=True))), gaps


class ExactOracle:
    """A state is a dictionary by symbol. What cannot be decided raises UndecidedError."""

    def __init__(self, model, values, start):
        self.model = model
        self.values = {name: sympy.Rational(str(size)) for name, size in values.items()}
        self.symbols = {name: sympy.Symbol(name, positive=True) for name in model.states}
        self.start = {x: sympy.Rational(str(start.get(name, 0))) for name, x in self.symbols.items()}
        self.infected = [self.symbols[name] for name in model.infected]
        self.hosts = [self.symbols[name] for name in model.hosts]
        self.rates = {x: self._rate(model.equation(name)) for name, x in self.symbols.items()}
        needed = set(self.infected).union(*(rate.free_symbols for rate in self.rates.values()))
        self.moving = [x for x in self.rates if x in needed]
        self.healthy = [x for x in self.moving if x not in self.infected]

    def _rate(self, text):
        return _read(text or "0", self.values | self.symbols | {"N": sum(self.hosts)})

    def _column(self, classes):
        return sympy.ImmutableMatrix(len(classes), 1, [self.rates[x] for x in classes])

    def _laws(self, classes):
        """Rows of weights under which the terms of the rates cancel, when only these classes are present."""
        absent = {x: 0 for x in self.rates if x not in classes}
        terms = [sympy.expand(self.rates[x].xreplace(absent)).as_coefficients_dict() for x in classes]
        table = [[each.get(term, 0) for each in terms] for term in set().union(*terms)]
        return [weights.T for weights in sympy.Matrix(table).nullspace()]

    @cached_property
    def laws(self):
        return self._laws(self.moving)

    @cached_property
    def is_continuum(self):
        healthy = [x for x in self.rates if x in {*self.healthy, *self.hosts} - {*self.infected}]
        return len(self._laws(healthy)) > len(self.laws)

    def _on_face(self, present):
        absent = {x: sympy.S.Zero for x in self.rates if x not in present}
        shift = sympy.Matrix([x - self.start[x] for x in self.moving])
        rates = sympy.ImmutableMatrix([*self._column(self.moving), *(law.dot(shift) for law in self.laws)])
        rates = rates.xreplace(absent)
        if rates.has(sympy.nan, sympy.zoo):
            return
        if not present:
            yield from [absent] * rates.is_zero_matrix
            return
        # A class under a square root is the square of an unknown.
        under = set().union(*(p.free_symbols for p in rates.atoms(sympy.Pow) if not p.exp.is_integer))
        sizes = {x: x**2 if x in under else x for x in present}
        for smooth, gaps in _branches(rates.xreplace(sizes)):
            for root in _positive_roots(smooth, present):
                if all(_sign(gap.xreplace(root), _TIE) >= 0 for gap in gaps):
                    yield absent | {x: size.xreplace(root) for x, size in sizes.items()}

    def differ(self, state, other):
        return any(_sign(state[x] - other[x], other[x]) for x in self.moving)

    def _equilibria(self, is_infected):
        found = []
        for pattern in product([True, False], repeat=len(self.moving)):
            present = [x for x, is_in in zip(self.moving, pattern, strict=True) if is_in]
            if any(x in self.infected for x in present) == is_infected:
                for state in self._on_face(present):
                    # One on a kink is found from both sides.
                    if all(self.differ(state, old) for old in found):
                        found.append(state)
        return found

    @cached_property
    def endemic(self):
        return self._equilibria(True)

    @cached_property
    def resting(self):
        return self._equilibria(False)

    def _jacobian(self, rates, classes, state):
        active = [f for f, gaps in _branches(rates) if all(_sign(g.xreplace(state), _TIE) >= 0 for g in gaps)]
        if len(active) != 1:
            raise UndecidedError
        matrix = sympy.Matrix(len(classes), len(classes), lambda i, j: active[0][i].diff(classes[j]))
        matrix = matrix.xreplace(state)
        if not all(entry.is_real for entry in matrix):
            raise UndecidedError
        return matrix

    def _block(self, classes, state):
        return self._jacobian(self._column(classes), classes, state)

    def growth(self, state):
        """-1 at a stable equilibrium, 1 at an unstable one, and 0 between, on the surface of the totals."""
        matrix = self._block(self.moving, state)
        if self.laws:
            basis = sympy.Matrix.hstack(sympy.zeros(matrix.rows, 0), *sympy.Matrix(self.laws).nullspace())
            matrix = (basis.T * basis).inv() * basis.T * matrix * basis
        return _growth(matrix)

    @cached_property
    def disease_free(self):
        """The largest population that attracts without infection, or the start if any total stays."""
        if self.laws or self.is_continuum:
            state = self.start | dict.fromkeys(self.infected, sympy.S.Zero)
            if self.hosts[0] not in self.infected:
                state[self.hosts[0]] += sum(self.start[x] for x in self.infected if x in self.hosts)
            found = [state] * (set(self._column(self.moving).xreplace(state)) == {0})
        else:
            growths = [(_growth(self._block(self.healthy, state)), state) for state in self.resting]
            found = [state for growth, state in growths if growth < 0] * all(g for g, _ in growths)
        if not found:
            raise UndecidedError
        return max(found, key=sum(self.hosts).xreplace)

    @cached_property
    def disease_free_growth(self):
        if self.is_continuum:
            return _growth(self._block(self.infected, self.disease_free))
        return self.growth(self.disease_free)

    @cached_property
    def r0(self):
        new = sympy.ImmutableMatrix([self._rate(rate) for rate in new_infections(self.model)])
        F = self._jacobian(new, self.infected, self.disease_free)
        V = F - self._block(self.infected, self.disease_free)
        if min(F) < 0 or _growth(-V) >= 0:
            raise UndecidedError
        return max(map(abs, _eigenvalues(F * V.inv())))

    def r0_trend(self, name):
        """The sign of the derivative of R0."""
        values = self.values | {name: self.values[name] * (1 + sympy.sqrt(_TIE))}
        moved = ExactOracle(self.model, values, {x.name: size for x, size in self.start.items()})
        return _sign(moved.r0 - self.r0, self.r0) if len(moved.laws) == len(self.laws) else 0

    def compare(self, left, sign, right, state=None, endemic=None):
        text, names = left + right, dict(self.values)
        free = self.disease_free if "dfe(" in text else None
        for mark, point in (("", state), ("dfe_", free), ("endemic_", endemic)):
            if point:
                names |= {mark + x.name: size for x, size in point.items()}
                names[mark + "N"] = sum(point[x] for x in self.hosts)
        if "R0" in text:
            names["R0"] = self.r0
        sides = [_read(plain_names(side), names) for side in (left, right)]
        if not all(side.is_number and side.is_real for side in sides):
            raise UndecidedError
        return SIGNS[sign](_sign(sides[0] - sides[1], max(*map(abs, sides), _TIE)), 0)
