"""What a drawn model does at one set of values, by SciPy. An answer is None unless it is plain."""

import itertools
import operator
import re
import warnings
from functools import cached_property

import numpy as np
from scipy.integrate import odeint
from scipy.linalg import null_space
from scipy.optimize import root

MARGIN = 1e-7
SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
SIGNS |= {"=": operator.eq, "==": operator.eq}
_FUNCTIONS = {"sqrt": lambda x: max(x, 0) ** 0.5, "exp": np.exp}


def compiled(model, rates):
    """A function of the values that gives a function of the state."""
    body = ", ".join(re.sub(r"\bN\b", f"({model.total})", rate or "0") for rate in rates)
    return eval(
        f"lambda {', '.join(model.parameters)}: lambda {', '.join(model.states)}: [{body}]", _FUNCTIONS
    )


def new_infections(model):
    new = [flow for flow in model.flows if flow.is_new]
    return [
        " ".join(f"{'+' if f.target == s else '-'} {f.rate}" for f in new if s in f[:2])
        for s in model.infected
    ]


def plain_names(text):
    return re.sub(r"(dfe|endemic)\((\w+)\)", r"\1_\2", text).replace("^", "**")


class Field:
    """The equations, and those of new infection alone."""

    def __init__(self, model):
        self.model = model
        self.rates = compiled(model, map(model.equation, model.states))
        self.new = compiled(model, new_infections(model))


def _call(function, state):
    try:
        return np.array(function(*state.tolist()), dtype=float)
    except (ZeroDivisionError, OverflowError):
        return np.full(len(function(*[1.0] * len(state))), np.nan)


class Oracle:
    def __init__(self, field, values, start, effort=1):
        self.field, self.values, self.effort = field, values, effort
        model = self.model = field.model
        self.states = model.states
        self._rates, self._new = field.rates(**values), field.new(**values)
        self.start = np.array([float(start.get(state, 0)) for state in self.states])
        self.infected = np.isin(self.states, model.infected)
        self.hosts = np.isin(self.states, model.hosts)
        self.generator = np.random.default_rng(0)

    def harder(self):
        return Oracle(self.field, self.values, self.named(self.start), 12)

    def named(self, state):
        return dict(zip(self.states, state.tolist(), strict=True))

    def rates(self, state):
        return _call(self._rates, state)

    def jacobian(self, state):
        columns = []
        for place, size in enumerate(state):
            step = np.eye(len(state))[place] * (1e-5 * size or 1e-13)
            back = step * bool(size)
            columns.append((self.rates(state + step) - self.rates(state - back)) / (step + back)[place])
        return np.array(columns).T

    def random_states(self, count, decades=2):
        return 10 ** self.generator.uniform(-decades, decades, (count, len(self.states)))

    @cached_property
    def counters(self):
        """The classes on which no rate depends, and that nobody leaves."""
        return ~self.jacobian(self.random_states(1, 0.3)[0]).any(axis=0) & ~self.infected

    def _laws(self, present):
        rates = np.array([self.rates(state * present)[present] for state in self.random_states(12, 0.5)])
        basis = null_space(rates, rcond=1e-11).T if np.isfinite(rates).all() else rates[:0]
        laws = np.zeros((len(basis), len(self.states)))
        laws[:, present] = basis
        return laws

    @cached_property
    def laws(self):
        """Weights of the conserved totals."""
        return self._laws(~self.counters)

    @cached_property
    def is_continuum(self):
        healthy = ~self.infected & ~(self.counters & ~self.hosts)
        return len(self._laws(healthy)) > len(self.laws)

    def orbit(self, start, until=1e5):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            times = [0, *np.geomspace(1e-2, until, 15)]
            path, report = odeint(
                lambda x, _: self.rates(x), start, times, rtol=1e-8, atol=1e-30, mxstep=1500, full_output=True
            )
        return path[: 1 + int(np.argmin([*(report["tcur"] >= times[1:]), False]))]

    def _solve(self, guess, present, laws, amounts):
        def residuals(logs):
            state = np.zeros(len(guess))
            state[present] = np.exp(np.clip(logs, -60, 60))
            per_head = self.rates(state)[present] / state[present]
            return np.concatenate([per_head, laws @ state / amounts - 1]), state

        if not present.any():
            return np.zeros(len(guess))
        method = "lm" if len(laws) else "hybr"
        found = root(lambda x: residuals(x)[0], np.log(guess[present]), method=method, tol=1e-13)
        left, state = residuals(found.x)
        if not np.isfinite(left).all() or np.abs(found.x).max() > 25:
            return None
        slopes = np.array([residuals(found.x + step)[0] - left for step in 1e-5 * np.eye(len(found.x))])
        # Large terms that cancel leave more than 1e-9 by rounding alone.
        if not (np.abs(left) < 1e-9 + 1e-9 * np.abs(slopes).max(axis=0)).all():
            return None
        # A root that only creeps towards a face or infinity has no slope in the logarithms.
        return state if np.linalg.svd(slopes, compute_uv=False)[-1] > 1e-12 else None

    def _unscaled(self, guess, present, amounts):
        """A better guess, from steps in the sizes themselves. In logarithms a narrow valley is missed."""

        def residuals(sizes):
            state = np.zeros(len(guess))
            state[present] = sizes
            return np.concatenate([self.rates(state)[present] / sizes, self.laws @ state / amounts - 1])

        found = guess.copy()
        found[present] = root(residuals, guess[present], method="lm" if len(self.laws) else "hybr").x
        return found if (found > 0).all() else guess

    @cached_property
    def disease_free(self):
        """Where a large population settles without infection."""
        # Many recovered or predators at the start would drive the susceptible below what a float resolves.
        start = np.array([{"S": 1e3, "P": 1.0}.get(state, 0) for state in self.states])
        if len(self.laws) or self.is_continuum:
            start = np.where(self.infected, 0, self.start)
            start[0] += self.start[self.infected & self.hosts].sum() * (not self.infected[0])
        if self.rates(start)[self.infected].any():
            return None
        path = self.orbit(start)
        if len(path) < 16 or not np.isfinite(path).all() or path.max() > 1e12:
            return None
        end = np.where(path[-1] > 1e-12, path[-1], 0)
        is_settled = np.allclose(path[-2], end, rtol=1e-6, atol=1e-12)
        # A class that could grow again has only been lost to rounding.
        is_lost = (np.diag(self.jacobian(end))[(end == 0) & ~self.infected] > 1e-6).any()
        return end if is_settled and not is_lost and np.isfinite(self.rates(end)).all() else None

    @cached_property
    def linearised(self):
        """F and F - V at the disease-free state. They are None where the rates are not linear there."""
        columns = np.eye(len(self.states))[self.infected]
        found = []
        for function in (self._new, lambda *x: np.array(self._rates(*x))[self.infected]):
            slope = lambda way, f=function: _call(f, self.disease_free + 1e-13 * way) / 1e-13  # noqa: E731
            matrix = np.array([slope(way) for way in columns]).T
            if not np.allclose(slope(columns.sum(axis=0)), matrix.sum(axis=1), rtol=1e-6, atol=1e-8):
                return None
            found.append(matrix)
        return found

    @cached_property
    def r0(self):
        if self.disease_free is None or self.linearised is None:
            return None
        F, V = self.linearised[0], self.linearised[0] - self.linearised[1]
        if (F < -1e-9).any() or np.linalg.eigvals(V).real.min() < 1e-6:
            return None
        return float(np.abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max())

    def growth(self, state):
        """The largest real part on the surface of the totals, as a share of the largest eigenvalue."""
        moving = ~self.counters
        basis = null_space(self.laws[:, moving]) if len(self.laws) else np.eye(moving.sum())
        matrix = basis.T @ self.jacobian(state)[np.ix_(moving, moving)] @ basis
        if not np.isfinite(matrix).all():
            return 0
        roots = np.linalg.eigvals(matrix)
        return roots.real.max() / max(np.abs(roots).max(), 1e-3)

    @cached_property
    def disease_free_growth(self):
        if self.disease_free is None or self.linearised is None:
            return 0
        if self.is_continuum:
            return np.linalg.eigvals(self.linearised[1]).real.max()
        return self.growth(self.disease_free)

    @cached_property
    def equilibria(self):
        """The isolated ones in the whole orthant, with the counters at 0."""
        found, amounts = [], self.laws @ self.start
        for pattern in itertools.product(*([False] if idle else [True, False] for idle in self.counters)):
            present = np.array(pattern)
            inside = self.random_states(1)[0] * present
            if self.rates(inside)[~present & ~self.counters].any() or (len(self.laws) and not present.any()):
                continue
            guesses = list(self.random_states(7 * self.effort, 2 if self.effort == 1 else 5))
            # A stable state that spans many powers of ten is found best by running to it.
            if (present == ~self.counters).all() and (end := self.orbit(inside)[-1])[present].min() > 0:
                guesses.append(end)
            for guess in guesses:
                state = self._solve(guess, present, self.laws, amounts)
                if state is None and self.effort > 1:
                    state = self._solve(self._unscaled(guess, present, amounts), present, self.laws, amounts)
                if state is not None and not any(np.allclose(state, x, rtol=1e-4, atol=0) for x in found):
                    found.append(state)
        return found

    @property
    def endemic(self):
        return [state for state in self.equilibria if state[self.infected].any()]

    def value(self, text, state=None, endemic=None):
        names = {**self.values, "sqrt": np.sqrt, "exp": np.exp}
        for mark, point in (
            ("", state),
            ("dfe_", "dfe(" in text and self.disease_free),
            ("endemic_", endemic),
        ):
            if isinstance(point, np.ndarray):
                names |= {mark + name: size for name, size in self.named(point).items()}
                names[mark + "N"] = point[self.hosts].sum()
        if "R0" in text and self.r0 is not None:
            names["R0"] = self.r0
        try:
            return eval(plain_names(text), names)
        except (NameError, ZeroDivisionError):
            return None

    def compare(self, left, sign, right, state=None, endemic=None):
        left, right = (self.value(side, state, endemic) for side in (left, right))
        if left is None or right is None:
            return None
        gap = abs(left - right) / max(abs(left), abs(right), 1e-6)
        if "=" in sign and (gap < 1e-12 or sign in "=="):
            return True if gap < (1e-6 if sign == "=" else 1e-12) else False if gap > 1e-4 else None
        return None if 0 < gap < 1e-5 else bool(SIGNS[sign](left, right))

    def on_surface(self, state):
        """The state with its hosts scaled to the start's total, if that is conserved."""
        if len(self.laws) and state[self.hosts].any():
            return np.where(self.hosts, state * self.start[self.hosts].sum() / state[self.hosts].sum(), state)
        return state

    def trial_states(self, count):
        """Of all sizes. Some have the host total of the start, and some a total of 1."""
        for place, state in enumerate(self.random_states(count)):
            total = (None, 1, self.start[self.hosts].sum(), self.generator.random())[place % 4]
            yield np.where(self.hosts, state * total / state[self.hosts].sum(), state) if total else state
