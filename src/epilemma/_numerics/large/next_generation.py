"""F, V and the next-generation matrix as numbers, and the slopes of R0 by one adjoint."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from epilemma._algebra.field import OutOfReach
from epilemma._algebra.graphs import leading_to, reachable
from epilemma._numerics.blas_threads import one_thread
from epilemma._numerics.large.conserved_totals import Size, Surface, ordinary_states
from epilemma._numerics.large.vector_field import LargeVectorField
from epilemma._numerics.next_generation import (
    NO_INFECTION,
    NO_SLOPE,
    NoR0,
    differentiable,
    hidden_carrier,
    require_threshold_conditions,
    without_cancelled,
)
from epilemma._numerics.spectral_radius import PerronVectors, tidied

# So little infection that only the side of a kink shows.
_TRACE = 1e-100
_STEP = 1e-30


class LargeNextGeneration:
    """Raises NoR0 unless F is non-negative and V a non-singular M-matrix at the disease-free `state`."""

    def __init__(self, equations: LargeVectorField, values: np.ndarray, state: np.ndarray) -> None:
        self._equations, self._values, self._state = equations, values, state
        if not equations.susceptible:
            raise NoR0(NO_INFECTION)
        jacobian, new = self._linear()
        self.classes = self._with_carriers(jacobian)
        self.names = tuple(equations.states[i] for i in self.classes)
        for name in () if equations.model.declared_new else self.names:
            if not equations.infected[equations.place[name]] and name in equations.in_other_contacts:
                raise NoR0(f"{name} passes infection on by contact, so it belongs in an 'infected' line")
        present = np.flatnonzero(state)
        for i, j in np.argwhere(jacobian[np.ix_(self.classes, present)])[:1]:
            raise NoR0(hidden_carrier(equations.states[present[j]], self.names[i]))
        block = np.ix_(self.classes, self.classes)
        self.F, self.V = new[block], without_cancelled(new[block], new[block] - jacobian[block])
        require_threshold_conditions(self.names, self.F, self.V)
        self.spread = PerronVectors(self.names, self.F, self.V)
        self.radius = self.spread.radius

    def _linear(self) -> tuple[np.ndarray, np.ndarray]:
        equations, size = self._equations, self._equations.size
        infected, model = equations.structure.infected, equations.model
        known = zip((*equations.states, *equations.parameters), (*self._state, *self._values), strict=True)
        rates = [part[name] for part in (model.equations, equations.new) for name in infected]
        differentiable(rates, {name: float(x) for name, x in known}, equations.states, model.definitions)
        state = self._state + _TRACE * equations.infected
        slopes = np.array([part[:, :size].toarray() for part in equations.slopes(state, self._values)[:2]])
        if not np.isfinite(slopes[:, equations.infected]).all():
            raise NoR0(NO_SLOPE)
        jacobian, new = np.where(np.abs(slopes) < _TRACE**0.5, 0, slopes)
        return jacobian, new

    def _with_carriers(self, jacobian: np.ndarray) -> np.ndarray:
        """The infected, and the classes that only they fill and that feed them, as a latent virus does."""
        infected = np.flatnonzero(self._equations.infected).tolist()
        empty = self._state == 0
        edges = [(j, i) for i, j in np.argwhere((jacobian != 0) & empty & empty[:, None]).tolist()]
        return np.array(sorted(reachable(infected, edges) & leading_to(infected, edges)))

    @one_thread()
    def indices(
        self, surface: Surface, returned: np.ndarray, sizes: Sequence[Size], other_side: bool
    ) -> np.ndarray:
        """(p / R0) ∂R0/∂p for every parameter. NaN for one whose change would undo a conserved total."""
        if (adjoints := self.spread.adjoints()) is None:
            raise OutOfReach("two strains or groups tie for R0, so it has no derivative here")
        equations, values, size = self._equations, self._values, self._equations.size
        left, right = np.zeros(size), np.zeros(size)
        left[self.classes], right[self.classes] = adjoints
        # A complex step along `right` gives left (dF - R0 dV) right for every parameter and state at once.
        step = _STEP / np.abs(right).max()
        state = self._state + _TRACE * equations.infected
        rates, new, _ = equations.slopes(state + 1j * step * right, values, other_side)
        rows = self.classes
        slopes = (
            (1 - self.radius) * left[rows] @ new[rows] + self.radius * left[rows] @ rates[rows]
        ).imag / step

        # The disease-free state moves with each parameter.
        rates, _, start = equations.slopes(self._state, values, other_side)
        classes, pivots = surface.classes, surface.pivots
        balance = rates[classes][:, classes].toarray()
        balance[pivots] = surface.laws
        adjoint = np.linalg.solve(balance.T, slopes[classes])
        on_totals = adjoint[pivots]
        adjoint[pivots] = 0
        on_start = on_totals @ surface.laws @ returned[classes]
        slopes = slopes - adjoint @ rates[classes] + on_start @ start
        for total in sizes:
            column = size + total.parameter
            slopes[column] += on_start[total.susceptible] * (1 - (total.weights @ start)[column])
        indices = np.where(np.nan_to_num(values) == 0, 0, slopes[size:] * values / self.radius)
        if not np.isfinite(indices).all():
            raise OutOfReach("R0 has no derivative at these values")
        return np.where(self._undoes_a_total(surface) & (values != 0), np.nan, tidied(indices))

    def _undoes_a_total(self, surface: Surface) -> np.ndarray:
        equations = self._equations
        point = ordinary_states(self._state.max() or 1.0, ~equations.infected)[0]
        pushes = equations.slopes(point, self._values)[0][surface.classes][:, equations.size :]
        mixed = np.random.default_rng(0).uniform(1, 2, len(surface.laws)) @ surface.laws
        return np.abs(mixed @ pushes) > 1e-9 * (np.abs(mixed) @ abs(pushes))
