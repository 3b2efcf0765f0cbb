"""Numbers and signs as a report prints them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import isclose
from sys import float_info

from epilemma._expr.tree import Call, Expr, Name, Power, constant_value, number
from epilemma._language.printing.latex import name_to_latex, to_latex
from epilemma._language.printing.text import to_text
from epilemma._report.render.document import Inline, Math, Notation

EQUALS = Notation("{}={}", " = ")
UNEQUAL = Notation(r"{}\ne{}", " ≠ ")
ABOUT = Notation(r"{}\approx{}", " ≈ ")
LESS = Notation("{}<{}", " < ")
AT_MOST = Notation(r"{}\le{}", " ≤ ")
AT_LEAST = Notation(r"{}\ge{}", " ≥ ")
GREATER = Notation("{}>{}", " > ")
PLUS = Notation("{}+{}", " + ")
MINUS = Notation("{}-{}", " - ")
SPACE = Notation(r"\,", " ")
# What ends a display. In plain text it would be taken for part of the formula.
COMMA, FULL_STOP = Notation(r"\,,", ""), Notation(r"\,.", "")
INFINITY = Notation(r"\infty", "∞")


def math(*parts: Expr | Notation) -> Math:
    return Math(parts)


def symbol(name: str) -> Math:
    return math(Name(name))


def raised(latex: str, mark: str) -> str:
    """With a superscript, which stands over a subscript and after another superscript."""
    return f"{{{latex}}}^{{{mark}}}" if "^" in latex else f"{latex}^{{{mark}}}"


def derivative(name: str, order: Expr | None = None) -> Math:
    """With an order, Caputo's."""
    if order is not None and constant_value(order) != 1:
        operator = rf"{{}}^{{C}}\!D_{{t}}^{{{to_latex(order)}}}"
        return math(Notation(operator + name_to_latex(name), f"{to_text(Power(Name('D'), order))} {name}"))
    return math(Notation(rf"\frac{{d{name_to_latex(name)}}}{{dt}}", f"d{name}/dt"))


def marked(kind: str, state: str) -> Expr:
    """A state's value at the "dfe" or "endemic" equilibrium."""
    return Call(kind, (Name(state),))


def bold(letter: str, index: str = "") -> Notation:
    """The name of a matrix or of one entry. Bold keeps the matrix V apart from a class V."""
    if index:
        return Notation(rf"\mathbf{{{letter}}}_{{{index}}}", f"{letter}[{index}]")
    return Notation(rf"\mathbf{{{letter}}}", letter)


def rounded(value: float, digits: int = 6) -> Notation:
    if value != value:
        return Notation(r"\text{undefined}", "undefined")
    # Adding zero turns -0.0 into 0.0.
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    if not exponent:
        return Notation(mantissa.replace("inf", INFINITY.latex), mantissa)
    return Notation(rf"{mantissa} \times 10^{{{int(exponent)}}}", f"{mantissa}e{int(exponent)}")


def equal_to(value: float) -> tuple[Notation, Notation]:
    """`= 3`, or `≈ 0.333333` where rounding lost something."""
    shown = rounded(value)
    return EQUALS if isclose(float(f"{value:.6g}"), value, rel_tol=1e-14) else ABOUT, shown


def rounded_beside(value: float, threshold: float, digits: int = 6) -> Notation:
    """Rounded, with as many more digits as it takes not to land on the threshold."""
    while value != threshold and float(f"{value:.{digits}g}") == threshold:
        digits += 1
    return rounded(value, digits)


def evaluated(formula: Expr, value: float | None = None) -> Math:
    """The formula, then its value unless it is a decimal already. A constant needs no `value`."""
    if (exact := constant_value(formula)) is not None:
        is_fraction = "/" in to_text(formula) and abs(exact) < float_info.max
        value = float(exact) if is_fraction else None
    return math(formula, *(() if value is None else equal_to(value)))


def given(value: Fraction) -> Expr | Notation:
    """A value from the model file. A decimal keeps its digits, and 1/14 and 2/3 stay fractions."""
    if Fraction(f"{float(value):.12g}") == value or value.denominator >= 10**6:
        return rounded(float(value), 12)
    is_simple = abs(value.numerator) == 1 or max(abs(value.numerator), value.denominator) < 10
    return number(value) if is_simple else rounded(float(value))


def amount(value: float | None, digits: int = 6) -> Inline:
    return "–" if value is None else math(rounded(value, digits))


def in_full(value: float | None, digits: int = 5) -> Inline:
    """Rounded, but with a count written out."""
    return amount(value, max(digits, len(f"{abs(value):.0f}")) if value and abs(value) < 1e9 else digits)


def percent(share: float) -> str:
    return f"{rounded_beside(100 * share, 100, 4).text}%"


def spectrum(eigenvalues: Sequence[complex]) -> list[Math]:
    """The eigenvalues of a real matrix, with each conjugate pair written once."""
    sign, unit = Notation(r"{}\pm{}", " ± "), Notation(r"\,i", "i")
    return [
        math(rounded(z.real), sign, rounded(abs(z.imag)), unit) if z.imag else math(rounded(z.real))
        for z in eigenvalues
        if z.imag >= 0
    ]


def joined(items: Iterable[Inline], last: str = " and ") -> tuple[Inline, ...]:
    """`a, b and c`."""
    listed = list(items)
    words: list[Inline] = []
    for position, item in enumerate(listed):
        if position:
            words.append(last if position == len(listed) - 1 else ", ")
        words.append(item)
    return tuple(words)


def symbols(names: Iterable[str], last: str = " and ") -> tuple[Inline, ...]:
    return joined(map(symbol, names), last)


def sentence(phrase: str) -> str:
    """The phrase with a full stop, and a capital unless it starts with what may be a model's name."""
    first = phrase.partition(" ")[0]
    is_word = first == "a" or (len(first) > 1 and first.isascii() and first.replace("-", "").isalpha())
    opened = phrase[0].upper() + phrase[1:] if is_word else phrase
    return opened if opened.endswith((".", "?")) else opened + "."


def with_interval(value: float, low: float, high: float) -> tuple[Inline, ...]:
    """`18.1 (17.2 to 19.4)`, with more digits where the interval is narrow."""
    if value != value:
        return ("undefined",)
    if low == high:
        return (in_full(value, 6),)
    digits = min(9, max(3, len(f"{abs(value) / (high - low):.0f}") + 2))
    return in_full(value, digits), " (", in_full(low, digits), " to ", in_full(high, digits), ")"


def with_error(value: float, error: float | None) -> Inline:
    """`18.07 ± 0.19`: the error to two digits, and the value to as many places."""
    if value != value:
        return "undefined"
    if not error or not 0 < error < float("inf"):
        return in_full(value, 6)
    places = 1 - int(f"{error:.1e}".partition("e")[2])
    if not -6 <= places <= 8:
        return math(rounded(value), Notation(r"{}\pm{}", " ± "), rounded(error, 2))
    left, right = (f"{round(x, places) + 0.0:.{max(places, 0)}f}" for x in (value, error))
    return math(Notation(rf"{left}\pm{right}", f"{left} ± {right}"))
