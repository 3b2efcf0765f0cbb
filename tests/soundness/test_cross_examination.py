"""A seeded slice of benchmarks/cross_examine.py, and the same models written in other ways."""

import random
import re
from fractions import Fraction

import numpy as np
import pytest
import sympy
from support.cross_examiner.attack import Attack, ExactExamination, examine
from support.cross_examiner.claims import Claim
from support.cross_examiner.exact import ExactOracle
from support.cross_examiner.models import Drawn, draw

import epilemma as ep

pytestmark = pytest.mark.slow


def test_scipy_contradicts_no_verdict():
    examined = [examine(seed, seconds=4) for seed in range(2, 6)]

    assert [(faults, text) for _, faults, text in examined if faults] == []
    assert sum(counts["trials"] for counts, _, _ in examined)


def test_the_examiner_objects_to_a_false_proof_and_a_false_refutation():
    seed = next(s for s in range(999) if draw(s).traits == ["inflow", "mass action", "none"])
    drawn = draw(seed)
    attack, point = Attack(drawn, seed), {name: str(value) for name, value in drawn.values.items()}

    assert attack.proved(Claim("no endemic", "no endemic", "R0 > 1", {}, False), {})
    assert attack.refuted(Claim("inequality", "R0 > 0", None, {}, False), point)


def expanded(drawn):
    symbols = {name: sympy.Symbol(name) for name in (*drawn.states, *drawn.parameters, "N")}
    functions = {"min": sympy.Function("min"), "sqrt": sympy.Function("sqrt")}
    rates = {s: sympy.sympify(drawn.equation(s), symbols | functions) for s in drawn.states}
    return drawn.text({state: str(sympy.expand(rate, denom=False)) for state, rate in rates.items()})


def reordered(drawn):
    return drawn.text({state: drawn.equation(state) for state in reversed(drawn.states)})


def renamed(drawn):
    names = [*drawn.states, *drawn.parameters, "N"]
    new = dict(zip(names, random.Random(0).sample([f"q{k}" for k in range(99)], len(names)), strict=True))
    text = re.sub(r"^d(\w+)/dt", r"\1'", drawn.text(), flags=re.MULTILINE)
    return re.sub(r"\b[A-Za-z]\w*", lambda found: new.get(found[0], found[0]), text)


def inlined(drawn):
    return drawn.text({s: re.sub(r"\bN\b", f"({drawn.total})", drawn.equation(s)) for s in drawn.states})


def outcome(text, proofs):
    try:
        found = ep.analyze(ep.parse(text), proofs=proofs, timeout=3)
    except ep.ModelError:
        return None
    return found.r0.value, {(each.name, each.scope): each for each in found.verdicts}


def disagreements(seed, proofs):
    drawn = draw(seed)
    first = outcome(drawn.text(), proofs)
    for text in {rewrite(drawn) for rewrite in (expanded, reordered, renamed, inlined)} - {drawn.text()}:
        second = outcome(text, proofs)
        if first is None or second is None:
            yield from [text] * (first is not second)
            continue
        if second[0] != pytest.approx(first[0]):
            yield f"R0 = {second[0]}, not {first[0]}\n{text}"
        for key in first[1].keys() & second[1].keys():
            pair = {each[1][key].status: each[1][key] for each in (first, second)}
            if pair.keys() == {"proved", "refuted"}:
                shown = {each.kind for each in pair["proved"].hypotheses}
                yield from [f"{key}\n{text}"] * ("factor" not in shown)


@pytest.mark.parametrize(("seed", "proofs"), [(seed, seed < 3) for seed in range(40)])
def test_rewriting_changes_neither_r0_nor_a_verdict(seed, proofs):
    assert list(disagreements(seed, proofs)) == []


def test_the_examiner_objects_to_persistence_below_the_threshold_only():
    seed = next(s for s in range(999) if draw(s).traits == ["inflow", "mass action", "none"])
    attack = Attack(draw(seed), seed)

    assert attack.proved(Claim("persistent", "persistent", "R0 < 1", {}, False), {})
    assert not attack.proved(Claim("persistent", "persistent", "R0 > 1", {}, False), {})


def test_the_examiner_finds_an_equilibrium_in_a_narrow_valley():
    attack = Attack(draw(1735), 1735)
    claim = Claim("no endemic", "no endemic", "endemic(I) > 0 and u > b", {}, False)
    values = {"b": 0.04, "c": 1.0, "d": 9.0, "f": 7.0, "g": 8.0, "m": 4.0, "r": 700.0, "u": 0.3}
    # S' = r S² - d S - c S³ - b (1 - u) S I and I' = b (1 - u) S I - (g + m + f) I.
    S = 19 / 0.028

    (endemic,) = attack.oracle(values, {}).harder().endemic

    assert endemic == pytest.approx([S, (700 * S - 9 - S**2) / 0.028])
    assert not attack.refuted(claim, values)
    assert attack.refuted(claim, values | {"r": 670.0})


# Right refutations whose equilibria floating point misses, and a change of one value that makes each wrong.
EXTREME = {
    6258: (
        Claim("no endemic", "no endemic", "q < u and R0 < 1", {}, False),
        "L=196028400000001540220000000001176168/98014000000000049007 b=3e-13 g=70 m=6e-14 n=6e-6"
        " q=1000000000000000/7001000000000049007 u=1000000000000000/1000000000000007",
        # Without the saturation of treatment there is no backward bifurcation.
        ({"n": "1e-40"}, "it holds"),
    ),
    8075: (
        Claim("dfe unstable", "dfe unstable", "endemic(I) > 0 and R0 < 1", {}, False),
        "K=40 b=4497000 g=3e11 m=9e-9 n=500 r=12590000 s=2998e8 z=3e-4",
        # An equilibrium needs b S > g - s + n I, and then r S (S/K - 1) < s I - n I² has no solution.
        ({"n": "5e30"}, "its hypotheses fail"),
    ),
    8444: (
        Claim("no endemic", "no endemic", "R0 < 1/2", {}, False),
        "K=6e6 b=8e-4 g=7e16 m=2e-16 n=6e-15 r=2e-11 s=6e6",
        # With s < m the total can only grow below K, where infection is too rare to last.
        ({"s": "1e-16"}, "it holds"),
    ),
}


@pytest.mark.parametrize("seed", EXTREME)
def test_the_examiner_tells_right_from_wrong_refutations_at_extreme_values(seed):
    claim, witness, (change, objection) = EXTREME[seed]
    attack, point = Attack(draw(seed), seed), dict(pair.split("=") for pair in witness.split())

    with np.errstate(all="ignore"):
        assert not attack.refuted(claim, point)
        assert attack.refuted(claim, point | change).startswith(objection)


def test_an_objection_stands_where_the_exact_look_cannot_decide():
    seed = next(s for s in range(999) if draw(s).traits == ["inflow", "mass action", "none"])
    drawn = draw(seed)
    attack, point = Attack(drawn, seed), drawn.values | {"b": 1e-3}
    claim = Claim("dfe globally stable", "dfe globally stable", "R0 < 1", {}, False)

    assert ExactExamination(ExactOracle(drawn, point, drawn.start)).conclusion(claim) is None
    assert attack.refuted(claim, point).startswith("it holds")


def test_the_exact_look_counts_the_equilibria_on_each_side_of_a_fold():
    # S = 1/2 - I, and an endemic equilibrium solves (1/2 - I)(1 + h I) = 9/16.
    drawn = Drawn(hosts=["S", "I"], infected=["I"])
    for flow in [(None, "S", "1/2"), ("S", None, "S"), ("S", "I", "16*S*I*(1 + h*I)/9"), ("I", None, "I")]:
        drawn.add(*flow)
    tiny = Fraction(1, 10**30)

    found = [ExactOracle(drawn, {"h": 4 + step}, {}) for step in (-tiny, 0, tiny)]

    assert [sorted(map(each.growth, each.endemic)) for each in found] == [[], [0], [-1, 1]]


def test_a_proof_also_gets_the_exact_look():
    attack = Attack(draw(8444), 8444)
    values = {name: float(size) for name, size in (pair.split("=") for pair in EXTREME[8444][1].split())}
    claim = Claim("endemic exists", "endemic exists", None, {}, True)

    with np.errstate(all="ignore"):
        attack.pool = [values]
        assert not attack.proved(claim, {})
        attack.pool = [values | {"s": 1e-16}]
        assert attack.proved(claim, {})
