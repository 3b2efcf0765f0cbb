"""A quantity as one formula: for exact values, and for what the rounding of the inputs can do."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property

from epilemma._algebra.field import OutOfReach
from epilemma._budget import Unfinished
from epilemma._checker.claims.kinks import off_switches
from epilemma._checker.conditions import TRUE, uses_endemic
from epilemma._checker.signs import Unsupported
from epilemma._claims.context import Context
from epilemma._claims.question import expand
from epilemma._errors import ModelError
from epilemma._expr.evaluate import evaluate
from epilemma._expr.tree import Expr, mentions, names_in
from epilemma._language.claim_records import Place, Printed
from epilemma._model.model import Model

Values = Mapping[str, Fraction]


class ClosedForm:
    """Other values may have another disease-free state, so a caller checks the formula against a number."""

    def __init__(self, quantity: Expr, at: Place | None, context: Context) -> None:
        self._quantity, self._at, self._context = quantity, at, context

    @cached_property
    def formula(self) -> Expr | None:
        try:
            found = expand(self._quantity, self._context, self._at)
        except (OutOfReach, Unfinished, ModelError, ArithmeticError):
            return None
        return None if uses_endemic(found) else found

    @cached_property
    def names(self) -> set[str]:
        return names_in(self.formula) if self.formula else set()

    @cached_property
    def _values(self) -> Values:
        values = self._context.baseline.model.values
        if self.names <= values.keys():
            return values
        system = self._context.derivation(self._context.general).system
        return {**{name: v for name, v in system.values.items() if name not in system.missing}, **values}

    @cached_property
    def _off_kinks(self) -> Expr:
        """On a kink, the formula of a derivative gives the slope of just one branch."""
        return (
            off_switches(self.formula) if self.formula and mentions(self._quantity, "diff", "index") else TRUE
        )

    def value(self, changed: Values) -> Fraction | float | None:
        if self.formula is None:
            return None
        try:
            point = {**self._values, **changed}
            return evaluate(self.formula, point) if evaluate(self._off_kinks, point) else None
        except (ArithmeticError, ValueError, KeyError, Unsupported):
            return None


def rounded_inputs(model: Model) -> dict[str, tuple[Fraction, Fraction]]:
    """Each value that a file gives as a decimal, with half of its last digit. A zero is exact."""
    return {
        name: (p.value, p.last_digit / 2) for name, p in model.parameters.items() if p.value and p.last_digit
    }


def rounding_explains(
    printed: Printed,
    value: Fraction,
    inputs: Mapping[str, tuple[Fraction, Fraction]],
    value_with: Callable[[Values], Fraction | float | None],
) -> bool:
    """Whether moving each input by half a last digit, the way that helps, reaches the printed number."""
    direction = 1 if printed.value > value else -1
    corner: dict[str, Fraction] = {}
    for name, (given, half) in inputs.items():
        for side in (half, -half):
            if (moved := value_with({name: given + side})) is not None:
                if moved != value:
                    corner[name] = given + (side if (moved - value) * direction > 0 else -side)
                break
    reached = value_with(corner) if corner else None
    return reached is not None and (reached - printed.value) * direction >= -printed.unit / 2
