"""Each `proved` and `refuted`, read as a user would read it, against the oracle."""

import random
import re
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import islice, product

import numpy as np

import epilemma

from .claims import THEOREMS, Claim, draw_claims
from .exact import ExactOracle, UndecidedError
from .models import draw, draw_value
from .oracle import MARGIN, Field, Oracle

ON_STATES = ("region", "start")
_POOL, _TRIED = 30, 4
_VERDICTS = {
    "positive": [("positive", None)],
    "well_posed": [("positive", None)],
    "bounded": [("bounded", None)],
    "dfe_local": [("dfe locally stable", "R0 < 1"), ("dfe unstable", "R0 > 1")],
    "dfe_global": [("dfe globally stable", "R0 < 1")],
    "persistent": [("persistent", "R0 > 1")],
    "endemic_unique": [("endemic unique", "R0 > 1")],
    "endemic_local": [("endemic locally stable", "R0 > 1")],
    "endemic_global": [("endemic globally stable", "R0 > 1")],
    # The oracle knows no strains. test_invasion.py holds this theorem against eigenvalues.
    "invasion": [],
}


def all_of(answers):
    answers = list(answers)
    return False if False in answers else None if None in answers else True


def any_of(answers):
    answers = list(answers)
    return True if True in answers else None if None in answers else False


def sign_is_negative(number):
    return None if abs(number) <= MARGIN else bool(number < 0)


def exactly(question, *arguments):
    try:
        return question(*arguments)
    except UndecidedError:
        return None


def holds(text, oracle, state=None, endemic=None):
    for word, join in ((" or ", any_of), (" and ", all_of)):
        if word in text:
            return join(holds(part, oracle, state, endemic) for part in text.split(word))
    if "endemic(" in text and endemic is None:
        if (states := exactly(lambda: oracle.endemic)) is None:
            return None
        answers = {holds(text, oracle, state, each) for each in states}
        return answers.pop() if len(answers) == 1 else None if answers else False
    left, sign, right = re.split(r"(<=|>=|==|<|>|=)", text.removesuffix("exactly"))
    return exactly(oracle.compare, left, sign, right, state, endemic)


class Examination:
    """A claim's conclusion at one set of values, on the states that meet `region`."""

    def __init__(self, oracle, region=(), aside=()):
        self.oracle, self.region = oracle, region
        self.watched = ~np.isin(oracle.states, aside)

    def is_inside(self, state):
        return all(holds(condition, self.oracle, state) for condition in self.region)

    def starts(self, count):
        states = map(self.oracle.on_surface, self.oracle.trial_states(8 * count))
        return list(islice(filter(self.is_inside, states), count))

    def falls(self, state):
        return bool((self.oracle.rates(state)[state == 0] < -1e-9).any())

    def positive(self):
        oracle = self.oracle
        for state in oracle.trial_states(40):
            for empty in range(len(state)):
                on_face = np.where(np.arange(len(state)) == empty, 0, state)
                if on_face[oracle.hosts].any():
                    on_face[oracle.hosts] *= state[oracle.hosts].sum() / on_face[oracle.hosts].sum()
                    if self.is_inside(on_face := oracle.on_surface(on_face)) and self.falls(on_face):
                        return False
        return None

    def bounded(self):
        for start in self.starts(2):
            sizes = np.abs(self.oracle.orbit(start, 1e7)[:, self.watched]).max(axis=1)
            if len(sizes) > 2 and sizes[-1] > max(1e6, 3 * sizes[-2]):
                return False
        return None

    def tends_to(self, target):
        """False if an equilibrium or a settled orbit stays away from it."""
        oracle, moving = self.oracle, ~self.oracle.counters
        rivals = [x for x in oracle.equilibria if self.is_inside(x) and x[oracle.hosts].any()]
        if target[oracle.infected].any():
            rivals = [x for x in rivals if x[oracle.infected].any()]
        for start in self.starts(2):
            path = oracle.orbit(start)
            if len(path) == 16 and np.allclose(path[-1, moving], path[-2, moving], rtol=1e-6, atol=1e-20):
                rivals += [path[-1]] * bool((path >= -1e-12).all() and path[-1, oracle.infected].min() > 1e-9)
            elif np.abs(path[-1, oracle.infected]).max() > 1e12:
                return False
        watched = oracle.infected if oracle.is_continuum else moving
        return all(np.allclose(x[watched], target[watched], rtol=1e-3, atol=1e-8) for x in rivals)

    def persistent(self):
        """False if a state without infection attracts all the classes that a solution has."""
        oracle = self.oracle
        resting = [x for x in oracle.equilibria if not x[oracle.infected].any()]
        if any(sign_is_negative(oracle.growth(x)) and self.is_inside(x + 1e-9) for x in resting):
            return False
        starts = self.starts(2)
        # One infected class alone, since it may be a strain that cannot invade.
        for start, kept in product(starts[:1], np.flatnonzero(oracle.infected)):
            alone = oracle.on_surface(start * (~oracle.infected | (np.arange(len(start)) == kept)))
            if oracle.infected.sum() > 1 and self.is_inside(alone):
                starts.append(alone)
        for path in map(oracle.orbit, starts):
            held = (path != 0).any(axis=0) & ~oracle.counters
            if len(path) == 16 and np.abs(path[-2:, oracle.infected]).max() < 1e-15:
                # In a deep trough, some class that is present is about to grow.
                matrix = oracle.jacobian(np.where(path[-1] > 1e-15, path[-1], 0))[np.ix_(held, held)]
                if np.isfinite(matrix).all() and np.linalg.eigvals(matrix).real.max() < -MARGIN:
                    return False
        return None

    def theorem(self, name):
        oracle = self.oracle
        if name in ("positive", "bounded", "persistent"):
            return getattr(self, name)()
        if name in ("dfe locally stable", "dfe unstable"):
            stable = sign_is_negative(oracle.disease_free_growth)
            return stable if stable is None else stable == (name == "dfe locally stable")
        endemic = [state for state in oracle.endemic if self.is_inside(state)]
        stable = [sign_is_negative(oracle.growth(state)) for state in endemic]
        if name == "dfe globally stable":
            if oracle.disease_free is None:
                return False if endemic else None
            local = oracle.is_continuum or sign_is_negative(oracle.disease_free_growth)
            return all_of([local, self.tends_to(oracle.disease_free)])
        if oracle.is_continuum and not endemic and name != "no endemic":
            return None
        if oracle.is_continuum and name == "endemic globally stable":
            # A few cases may die out on the continuum, which a run cannot tell from a deep trough.
            return False if len(endemic) != 1 or False in stable else None
        return {
            "no endemic": lambda: not endemic,
            "endemic exists": lambda: bool(endemic),
            "endemic unique": lambda: len(endemic) == 1,
            "endemic locally stable": lambda: all_of(stable) if endemic else None,
            "endemic globally stable": lambda: (
                len(endemic) == 1 and all_of([*stable, self.tends_to(endemic[0])])
            ),
        }[name]()

    def invariant(self, words):
        oracle, size = self.oracle, self.oracle.value(words.split("<=")[1])
        if size is None or size <= 0 or len(oracle.laws):
            return None
        for state in oracle.random_states(20, 3):
            state[oracle.hosts] *= size / state[oracle.hosts].sum()
            rates = oracle.rates(state)[oracle.hosts]
            if self.is_inside(state) and rates.sum() > 1e-9 * (1 + np.abs(rates).sum()):
                return False
        return None

    def trend(self, words):
        oracle, name = self.oracle, words.split()[-1]
        values = oracle.values | {name: oracle.values[name] * 1.001}
        moved = Oracle(oracle.field, values, oracle.named(oracle.start))
        if not oracle.r0 or not moved.r0 or len(moved.laws) != len(oracle.laws):
            return None
        falls = sign_is_negative((moved.r0 / oracle.r0 - 1) / 10)
        return falls if falls is None else falls == ("falls" in words)

    def conclusion(self, claim):
        if claim.kind in THEOREMS:
            return self.theorem(claim.kind)
        if claim.kind in ("trend", "invariant"):
            return getattr(self, claim.kind)(claim.words)
        if "endemic(" in claim.words and not self.oracle.endemic:
            return None
        return holds(claim.words, self.oracle)


class ExactExamination(Examination):
    """What equilibria, eigenvalues and R0 decide. It follows no orbit and samples no state."""

    def __init__(self, oracle, region=()):
        self.oracle, self.region = oracle, region

    def is_inside(self, state):
        answer = all_of(holds(condition, self.oracle, state) for condition in self.region)
        if answer is None:
            raise UndecidedError
        return answer

    def falls(self, state):
        rates = (rate.xreplace(state) for x, rate in self.oracle.rates.items() if state[x] == 0)
        return any(rate.is_negative for rate in rates)

    def tends_to(self, target):
        oracle = self.oracle
        is_free = not any(target[x] for x in oracle.infected)
        rivals = oracle.endemic + (oracle.resting if is_free and not oracle.is_continuum else [])
        rivals = [s for s in rivals if oracle.differ(s, target) and any(s[x] for x in oracle.hosts)]
        return False if any(map(self.is_inside, rivals)) else None

    def trend(self, words):
        falls = sign_is_negative(self.oracle.r0_trend(words.split()[-1]))
        return falls if falls is None else falls == ("falls" in words)

    def conclusion(self, claim):
        if claim.kind in ("positive", "bounded", "persistent", "invariant"):
            return None
        return exactly(super().conclusion, claim)


def overruled(first, exact):
    """The floating-point answer stands wherever the exact look has none."""
    return first if exact is None else exact


def rounded(sizes):
    return {name: float(size) for name, size in sizes.items()}


def changed(values, changes):
    return values | {name: values.get(new, new) for name, new in changes.items()}


class Attack:
    def __init__(self, model, seed):
        self.model, self.field = model, Field(model)
        generator = random.Random(f"values {seed}")
        drawn = ({n: draw_value(generator, model.is_share(n)) for n in model.values} for _ in range(_POOL))
        self.pool, self._oracles = [model.values, *drawn], {}
        self.trials = 0

    def oracle(self, values, changes, start=None):
        values, start = changed(values, changes), start or self.model.start
        key = str((values, start))
        if key not in self._oracles:
            self._oracles[key] = Oracle(self.field, values, start)
        return self._oracles[key]

    def _candidates(self, claim, conditions):
        """Values, with those that a hypothesis says are equal made so."""
        equal = [re.fullmatch(r"(\w+) == (?:(2)\*)?([\w.]+)", part) for part in conditions]
        for values in self.pool[: 1 if claim.here else None]:
            values = dict(values)
            for found in filter(None, equal) if not claim.here else ():
                values[found[1]] = float(found[2] or 1) * float(values.get(found[3], found[3]))
            if claim.here or all(v < 1 for n, v in values.items() if self.model.is_share(n)):
                yield self.oracle(values, claim.changes)

    def proved(self, claim, result):
        shown = result.get("hypotheses", [])
        region = [h["condition"] for h in shown if h["kind"] in ON_STATES]
        premises = [h["condition"] for h in shown if h["kind"] not in (*ON_STATES, "total")]
        premises += [claim.hypothesis] * bool(claim.hypothesis)
        parts = [part for premise in premises for part in re.split(" and | or ", premise)]
        premises.sort(key=lambda premise: ("endemic" in premise, "R0" in premise))
        meeting = (o for o in self._candidates(claim, parts) if all(holds(p, o) for p in premises))
        is_vacuous = result.get("hypothesis_possible") is False

        def is_contradicted(oracle):
            if not all(holds(premise, oracle) for premise in premises):
                return False
            # A claim that names the endemic equilibrium is about the values at which there is one.
            if is_vacuous and "endemic(" in claim.words and not oracle.endemic:
                return False
            return (
                is_vacuous
                or Examination(oracle, region, result.get("left_aside", ())).conclusion(claim) is False
            )

        def is_cleared(exact):
            if any(holds(premise, exact) is False for premise in premises):
                return True
            if is_vacuous:
                return "endemic(" in claim.words and exactly(lambda: not exact.endemic)
            return ExactExamination(exact, region).conclusion(claim)

        for oracle in islice(meeting, _TRIED):
            self.trials += 1
            if (
                is_contradicted(oracle)
                and is_contradicted(oracle.harder())
                and not is_cleared(ExactOracle(self.model, oracle.values, self.model.start))
            ):
                return f"it fails at {oracle.values}"
        return None

    def refuted(self, claim, point):
        shown, point = point, {name: Fraction(str(text)) for name, text in point.items()}
        values = {name: point.get(name, given) for name, given in self.model.values.items()}
        start = {s: point.get(f"{s}(0)", point.get(s)) for s in self.model.states}
        start = {s: size for s, size in start.items() if size is not None} or {
            s: Fraction(str(size)) for s, size in self.model.start.items()
        }
        total = [size for name, size in point.items() if name.startswith("N")]
        if total:
            scale = total[0] / sum(size for s, size in start.items() if s in self.model.hosts)
            start = {state: size * scale for state, size in start.items()}
        if "S_start" in point:
            start = {"S": point["S_start"]}
        quick = self.oracle(rounded(values), claim.changes, rounded(start))
        exact = cache(lambda: ExactOracle(self.model, changed(values, claim.changes), start))
        self.trials += 1
        if claim.kind == "positive" and not (
            Examination(quick).falls(quick.start) or ExactExamination(exact()).falls(exact().start)
        ):
            return f"no empty class falls at {shown}"

        def objection(oracle, exact=None):
            premise = claim.hypothesis
            if premise and overruled(holds(premise, oracle), exact and holds(premise, exact)) is False:
                return f"its hypotheses fail at {shown}"
            second = exact and ExactExamination(exact).conclusion(claim)
            return (
                f"it holds at {shown}" if overruled(Examination(oracle).conclusion(claim), second) else None
            )

        return objection(quick) and objection(harder := quick.harder()) and objection(harder, exact())

    def numbers(self, analysis):
        oracle, r0 = self.oracle(self.model.values, {}), (analysis["r0"] or {}).get("value")
        if r0 is not None and oracle.disease_free is not None:
            if oracle.linearised is None:
                yield f"R0 = {r0}, but the rates have no derivative"
            elif oracle.r0 is not None and abs(oracle.r0 - r0) > 1e-5 * max(r0, 1e-2):
                yield f"R0 = {r0}, and the flows give {oracle.r0}"
        listed = analysis["endemic"]
        if analysis["endemic_complete"] and len(oracle.endemic) > len(listed):
            yield f"the complete list has {len(listed)} endemic equilibria of {len(oracle.endemic)}"

    def verdict(self, verdict):
        # A result without `hypotheses` gives them only in words, so it is tried only at the values.
        is_here = verdict["scope"] == "values"
        for kind, premise in _VERDICTS[verdict["name"].removesuffix("_if")]:
            claim = Claim(kind, kind, premise, {}, is_here)
            if verdict["status"] == "refuted":
                yield self.refuted(claim, verdict["counterexample"])
            elif is_here or "hypotheses" in verdict:
                yield self.proved(claim, verdict)

    def claim(self, claim, result):
        if result["status"] == "refuted":
            point = (result["witness"] or {}).get("point") or {}
            return self.refuted(claim, point) if point or claim.here else None
        is_unreadable = "hypotheses" not in result and result["qualified"] and result["hypothesis_possible"]
        is_above = claim.kind.startswith(("persistent", "endemic")) and claim.kind != "endemic exists"
        if is_above and "hypotheses" not in result:
            claim = replace(claim, hypothesis=None if is_unreadable else claim.hypothesis or "R0 > 1")
        return None if is_unreadable else self.proved(claim, result)


def examine(seed, claim_count=10, seconds=10):
    """The counts for one drawn model, and each result that SciPy contradicts."""
    drawn = draw(seed)
    claims = draw_claims(drawn, seed, claim_count)
    text = drawn.text() + "claims:\n" + "".join(f'  "{n}": {claim}\n' for n, claim in enumerate(claims))
    attack, counts = Attack(drawn, seed), Counter(models=1)
    try:
        model = epilemma.parse(text)
        analysis = epilemma.analyze(model, timeout=seconds).to_dict()
        checked = epilemma.check(model, timeout=2 * seconds).to_dict()
    except epilemma.ModelError as error:
        return Counter({f"refused: {error.code}": 1}), [], text
    with np.errstate(all="ignore"):
        faults = [f"numbers: {fault}" for fault in attack.numbers(analysis)]
        for verdict in analysis["verdicts"]:
            counts[f"verdicts {verdict['status']}"] += 1
            if verdict["status"] in ("proved", "refuted"):
                name = f"{verdict['name']} ({verdict['scope']}) is {verdict['status']}"
                faults += [f"{name}, but {fault}" for fault in attack.verdict(verdict) if fault]
        for claim, result in zip(claims, checked["claims"], strict=True):
            counts.update(["claims", f"claims {result['status']}"])
            if result["status"] in ("proved", "refuted") and (fault := attack.claim(claim, result)):
                faults.append(f"'{claim}' is {result['status']}, but {fault}")
    counts["trials"] += attack.trials
    counts["timeouts"] += sum(r["reason"] == "timeout" for r in (*analysis["verdicts"], *checked["claims"]))
    return counts, faults, text
