"""The periodic R0 for rows of values. Each row's grid is refined until two grids agree."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from epilemma._analysis.periodic.equations import PeriodicEquations, Point, Table
from epilemma._analysis.periodic.repeats import PeriodTest
from epilemma._analysis.periodic.season import Order, Season, cut, first_full_period
from epilemma._analysis.periodic.stops import Stops
from epilemma._errors import ModelError
from epilemma._expr import tree
from epilemma._expr.compiled import to_float
from epilemma._expr.tree import Expr, Name
from epilemma._frozen import FrozenMap
from epilemma._language.names import AT_START
from epilemma._model.model import Model
from epilemma._model.record import Parameter, require_dynamics
from epilemma._model.size import is_large
from epilemma._model.structure.domain import probe_values
from epilemma._model.structure.inference import Structure, structure_of
from epilemma._model.structure.returned_start import returned_start
from epilemma._model.structure.system import system_of
from epilemma._numerics.blas_threads import one_thread
from epilemma._numerics.collocation import STAGES, Grid
from epilemma._numerics.next_generation import NO_INFECTION, NO_SLOPE
from epilemma._numerics.periodic_threshold import PeriodicSplit

_FIRST_STEPS, _MOST_STEPS = 16, 16_384
# Halving the steps divides the error by about 500.
_AGREEMENT = 1e-7
# A coarse grid can fail where the model is sound, so a failure must last through this many.
_TRIES = 3
_DOUBLES_A_CALL, _MOST_DOUBLES_A_ROW = 1_000_000, 15_000_000
_ROWS_A_CALL = 1000
_NO_ORBIT = (
    "no disease-free orbit was found: without infection the population does not settle into this period"
    ", or a pulse takes more than a class holds"
)
_REPELS = (
    "the disease-free orbit that was found is unstable even without infection, or only neutral, as where "
    "births are proportional to a population that nothing regulates"
)
_IMPORTS = "there is no disease-free orbit: infection enters even if nobody is infected"
_UNCOUNTED = "{} is empty without infection and feeds it, so it belongs in an 'infected' line"
_NO_DECAY = "the infected do not die out even without new infections, so V has a multiplier of 1 or more"
_NO_ROOT = "no multiple of F was found to have the Floquet multiplier 1"
_UNSETTLED = (
    "the periodic R0 did not settle on the finest grid; a rate may be singular or switch with a state"
)


@dataclass(frozen=True, kw_only=True)
class PeriodicNumbers:
    """By row, and NaN where a row is among the `failures`."""

    period: np.ndarray
    r0: np.ndarray
    # From F and V averaged along the orbit. NaN where those break the conditions on them.
    of_averages: np.ndarray
    # The logarithm of the infected block's largest Floquet multiplier, if it was asked for.
    exponent: np.ndarray
    # The disease-free orbit at t = 0, after any pulse then, over `PeriodicBatch.states`.
    start: np.ndarray
    # The reasons, as phrases.
    failures: dict[int, str] = field(default_factory=dict)
    # The rows that fail because the model does not have its period.
    aperiodic: set[int] = field(default_factory=set)


@dataclass(frozen=True)
class Course:
    """One row on its finest grid: the uninfected at the nodes and at t = 0, and F and V."""

    states: np.ndarray
    origin: np.ndarray
    split: PeriodicSplit


# The columns of an estimate. The orbit's start follows them.
_R0, _AVERAGED, _EXPONENT, _SLOPE, _FAILURES, _ORIGIN = range(6)


class PeriodicBatch:
    """Rows that differ in the `varied` parameters, or initial values such as "S(0)".

    The values are not checked against their domains.
    """

    def __init__(self, model: Model, varied: Sequence[str] = ()) -> None:
        require_dynamics("The periodic R0", model, ("ordinary",))
        self._model, self._varied = _with_starts_as_parameters(model, varied), tuple(varied)
        if missing := [name for name in model.parameters if name in self.used - {*varied, *model.values}]:
            raise ModelError(
                f"The periodic R0 needs a value for {', '.join(missing)}.",
                code="no-value",
                hint=f"Write '{missing[0]} = …' in the model, or pass --set {missing[0]}=….",
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return PeriodicBatch, (self._model, self._varied)

    @cached_property
    def structure(self) -> Structure:
        return structure_of(self._model)

    @cached_property
    def equations(self) -> PeriodicEquations:
        return PeriodicEquations(self._model, self.structure)

    @property
    def infected(self) -> tuple[str, ...]:
        return self.structure.infected

    @cached_property
    def states(self) -> tuple[str, ...]:
        """All but the classes that only accumulate."""
        return tuple(s for s in self._model.states if s in self.equations.healthy or s in self.infected)

    @cached_property
    def used(self) -> set[str]:
        """The parameters that R0 may depend on."""
        names = self.equations.engine.needed | tree.names_in(*self._start.exprs, *self._times.exprs)
        return names & self._model.parameters.keys()

    @cached_property
    def start_formulas(self) -> list[Expr]:
        """The uninfected classes at the start, which fix any conserved total."""
        return _start_formulas(self._model, self.structure, self.equations.healthy)

    @cached_property
    def _start(self) -> Table:
        return Table(self.start_formulas, -1)

    @cached_property
    def _times(self) -> Table:
        """The period, and then when each intervention has first acted in full."""
        model = self.equations.model
        assert model.period is not None
        times = [model.period, *(item.end or item.start for item in model.interventions)]
        return Table(list(map(model.expand, times)), len(times))

    @cached_property
    def _tools(self) -> tuple[PeriodTest, Stops]:
        return PeriodTest(self.equations), Stops(self.equations.engine)

    def run(self, values: np.ndarray, floquet: bool = False) -> PeriodicNumbers:
        """`values` has a row for each result and a column for each varied name."""
        return self._run(np.asarray(values, float), floquet, None)

    def in_full(self) -> tuple[PeriodicNumbers, Course | None]:
        """At the model's own values."""
        courses: list[Course] = []
        row = [to_float(self._model.values[name]) for name in self._varied]
        numbers = self._run(np.array([row]), True, courses)
        return numbers, None if numbers.failures else courses[-1]

    @one_thread()
    def _run(self, values: np.ndarray, floquet: bool, courses: list[Course] | None) -> PeriodicNumbers:
        period, r0, of_averages, exponent = np.full((4, len(values)), np.nan)
        start = np.full((len(values), len(self.states)), np.nan)
        result = PeriodicNumbers(
            period=period, r0=r0, of_averages=of_averages, exponent=exponent, start=start
        )
        refinement = _Refinement(self, result, floquet, courses)
        with np.errstate(all="ignore"):
            for first in range(0, len(values), _ROWS_A_CALL):
                for rows, season in self._seasons(values, first, result):
                    healthy = len(self.equations.healthy)
                    initial = (
                        self._start.at(season.values, (len(rows), 1, 1))[:, 0, 0]
                        if healthy
                        else start[rows, :0]
                    )
                    refinement.settle(rows, season, initial, np.full((len(rows), _ORIGIN + healthy), np.nan))
        return result

    def _point(self, values: np.ndarray) -> Point:
        shared = {name: np.float64(to_float(value)) for name, value in self._model.values.items()}
        return {**shared, **{name: values[:, i, None, None] for i, name in enumerate(self._varied)}}

    def _seasons(
        self, values: np.ndarray, first: int, result: PeriodicNumbers
    ) -> Iterator[tuple[np.ndarray, Season]]:
        """Some rows from `first` on, grouped by the order of their jumps."""
        (test, schedule), chunk = self._tools, values[first : first + _ROWS_A_CALL]
        point, shape = self._point(chunk), (len(chunk), 1, 1)
        times = self._times.at(point, shape)[:, 0, 0]
        result.period[first : first + len(chunk)] = times[:, 0]
        failures = test.failures(point, times[:, 0])
        result.aperiodic.update(first + row for row in failures)
        timing = schedule.keys(point, times[:, 0])
        alike: dict[tuple[float, ...], list[int]] = {}
        for row, key in enumerate(
            np.column_stack([times[:, 0], times[:, 1:].max(axis=1, initial=0), timing]).tolist()
        ):
            if not self.structure.infections:
                failures.setdefault(row, NO_INFECTION)
            if row not in failures:
                alike.setdefault(tuple(key), []).append(row)
        groups: dict[Order, dict[int, list[float]]] = {}
        for (period, latest, *numbers), rows in alike.items():
            try:
                begin, end = first_full_period(latest, period)
                # A little further, so that rounding loses no jump at the period's end.
                stops = schedule.of(numbers, end * (1 + 1e-9))
            except (ValueError, OverflowError) as error:
                reason = error.message if isinstance(error, ModelError) else "A time is undefined."
                failures |= dict.fromkeys(rows, reason[0].lower() + reason[1:].rstrip("."))
                continue
            order, edges = cut(stops, begin, end)
            groups.setdefault(order, {}).update(dict.fromkeys(rows, edges))
        result.failures.update({first + row: reason for row, reason in failures.items()})
        for order, members in groups.items():
            grid = Grid(np.array(list(members.values())), max(2, _FIRST_STEPS // len(order.pieces)))
            yield (
                first + np.array(list(members)),
                Season.of(self.equations, order, grid, self._point(chunk[list(members)])),
            )


@dataclass(frozen=True)
class _Refinement:
    batch: PeriodicBatch
    result: PeriodicNumbers
    floquet: bool
    courses: list[Course] | None

    def settle(self, rows: np.ndarray, season: Season, start: np.ndarray, coarse: np.ndarray) -> None:
        equations, result, steps = season.equations, self.result, season.grid.steps * len(season.order.pieces)
        doubles = steps * (STAGES * max(len(equations.healthy), len(equations.infected))) ** 2
        if steps > _MOST_STEPS or doubles > _MOST_DOUBLES_A_ROW:
            reason = _UNSETTLED if steps > _MOST_STEPS else "the model is too large for its periodic R0"
            result.failures.update(dict.fromkeys(rows.tolist(), reason))
            return
        if len(rows) > 1 and len(rows) * doubles > _DOUBLES_A_CALL:
            for part in np.array_split(np.arange(len(rows)), 2):
                self.settle(rows[part], season.take(part), start[part], coarse[part])
            return
        fine, reasons = self._estimate(season, start, coarse)
        gaps = np.abs(fine - coarse)
        sizes = np.abs(fine)
        sizes[:, _EXPONENT] = 1 + 1e-3 * sizes[:, _EXPONENT]
        sizes[:, _ORIGIN:] += 1e-4 * sizes[:, _ORIGIN:].max(axis=1, keepdims=True, initial=0)
        gaps[:, [_SLOPE, _FAILURES]] = 0
        agreed = np.isfinite(gaps[:, _R0]) & ~(gaps > _AGREEMENT * sizes).any(axis=1)
        done = rows[agreed]
        result.r0[done], result.of_averages[done], result.exponent[done] = fine[agreed, :_SLOPE].T
        result.start[done] = 0
        result.start[np.ix_(done, list(map(self.batch.states.index, equations.healthy)))] = fine[
            agreed, _ORIGIN:
        ]
        failed = fine[:, _FAILURES] >= _TRIES
        result.failures.update({int(rows[row]): reasons[row] for row in np.flatnonzero(failed).tolist()})
        if len(left := np.flatnonzero(~agreed & ~failed)):
            self.settle(
                rows[left], season.take(left).with_steps(2 * season.grid.steps), start[left], fine[left]
            )

    def _estimate(
        self, season: Season, start: np.ndarray, coarse: np.ndarray
    ) -> tuple[np.ndarray, dict[int, str]]:
        """On one grid, with the reason for each row that has no R0 there."""
        found, names = np.full(coarse.shape, np.nan), season.equations.infected
        orbit, found[:, _ORIGIN:], repels = season.orbit(start, coarse[:, _ORIGIN:])
        split, reasons = season.split(orbit), dict[int, str]()

        def refuse(rows: np.ndarray | np.bool_, reason: str) -> None:
            for row in np.flatnonzero(rows).tolist():
                reasons.setdefault(row, reason)

        is_lost = np.isnan(found[:, _ORIGIN:]).any(axis=1)
        refuse(is_lost & repels, _REPELS)
        refuse(is_lost, _NO_ORBIT)
        # Beside the orbit too: an eliminated class such as 1 - S - I is empty on it, and may carry infection.
        refuse(season.imports(orbit) | season.imports(0.999 * orbit), _IMPORTS)
        for state in season.equations.feeders:
            refuse(season.feeds_infection(orbit, state), _UNCOUNTED.format(state))
        refuse(
            ~season.is_smooth(orbit),
            NO_SLOPE.replace("at the disease-free state", "on the disease-free orbit"),
        )
        noise = 1e-12 * np.abs(split.F).max(axis=(1, 2))
        for row, i, j in np.argwhere(split.F.min(axis=(1, 2)) < -noise).tolist():
            reasons.setdefault(
                row,
                f"new infections in {names[i]} fall as {names[j]} rises, so F is not non-negative",
            )
        for row, i, j in np.argwhere(split.V.max(axis=(1, 2)) * (1 - np.eye(len(names))) > noise).tolist():
            reasons.setdefault(
                row, f"{names[j]} drains {names[i]} even when that is empty, so -V is not cooperative"
            )
        if split.pulses is not None:
            refuse(
                (split.pulses < 0).any(axis=(1, 2, 3)),
                "a pulse takes more from an infected class than it holds",
            )
        rows = np.array([row for row in range(len(season)) if row not in reasons], dtype=int)
        if len(rows):
            found[rows, _R0], found[rows, _SLOPE] = split.r0(rows, coarse[rows, _R0], coarse[rows, _SLOPE])
            found[:, _AVERAGED] = split.of_averages
            if self.floquet:
                found[rows, _EXPONENT] = split.exponent(rows, np.ones(len(rows)))
        # A positive R0 shows that V decays, since the exponent rises with F.
        if len(rows := rows[~(found[rows, _R0] > 0)]):
            reasons |= dict.fromkeys(rows[np.isnan(found[rows, _R0])].tolist(), _NO_ROOT)
            reasons |= dict.fromkeys(rows[~split.decays(rows)].tolist(), _NO_DECAY)
        failed = np.array(list(reasons), dtype=int)
        found[failed, _R0], found[failed, _FAILURES] = np.nan, np.nan_to_num(coarse[failed, _FAILURES]) + 1
        if self.courses is not None:
            self.courses[:] = [Course(orbit[0], found[0, _ORIGIN:], split)]
        return found, reasons


def _with_starts_as_parameters(model: Model, varied: Sequence[str]) -> Model:
    names = [name for name in varied if name.endswith(AT_START) and name not in model.parameters]
    if not names:
        return model
    start = model.initial_state()
    added = {name: Parameter(value=Fraction(start[name.removesuffix(AT_START)])) for name in names}
    initial = {**model.initial, **{name.removesuffix(AT_START): Name(name) for name in names}}
    return replace(model, parameters=FrozenMap({**model.parameters, **added}), initial=FrozenMap(initial))


def _start_formulas(model: Model, structure: Structure, healthy: Sequence[str]) -> list[Expr]:
    """The start without infection. As without a period, a total moves with the parameter that equals it."""
    start = returned_start(model, structure, probe_values(model, structure.assumed_factors))
    for total in () if is_large(model) else system_of(model, structure, specialise=False).disease_free_totals:
        weights = {state: tree.number(weight) for state, weight in total.weights.items() if state in healthy}
        is_named = tree.names_in(total.amount) <= model.parameters.keys()
        if weights and not is_named and not model.initial:
            raise ModelError(
                f"The periodic R0 needs initial values, to fix the conserved total of {', '.join(weights)}.",
                code="no-value",
                hint=f"Write '{next(iter(weights))}(0) = …' in the model.",
            )
        if weights and is_named:
            held = tree.add(
                *(tree.multiply(tree.number(w), start[state]) for state, w in total.weights.items())
            )
            if held == tree.ZERO:
                first = next(iter(weights))
                start[first] = tree.divide(total.amount, weights[first])
            elif isinstance(total.amount, Name):
                start |= {s: tree.multiply(start[s], tree.divide(total.amount, held)) for s in weights}
    return [start[state] for state in healthy]
