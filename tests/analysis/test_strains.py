"""Strains, invasion numbers and outcomes, against closed forms and the Jacobian of the whole model."""

import json
import pickle
import re

import numpy as np
import pytest
import sympy

import epilemma as ep
from epilemma._model.structure.inference import structure_of
from epilemma._model.structure.system import system_of
from epilemma._quantities.evaluator import Evaluator
from epilemma._quantities.quantity import read_quantities
from epilemma._web.render import files_of
from epilemma._web.studies import KINDS

pytestmark = pytest.mark.slow

# Each strain alone has S = g/b. Strain a takes over hosts of c at the net rate k.
TAKEOVER = """infected A, C
strain a: A; strain c: C
S' = g A + g C - b1 S A - b2 S C; A' = b1 S A + k A C - g A; C' = b2 S C - k A C - g C
b1 = 2; b2 = 4; g = 1; k = 1; S(0) = 0.8; A(0) = 0.1; C(0) = 0.1
"""
# Each strain harms the other, so whichever comes first can stay.
FIRST_COME = """infected A, C
S' = 1 - S - b1 S A - b2 S C; A' = b1 S A - A - k A C; C' = b2 S C - C - k A C
b1 = 3; b2 = 4; k = 2
"""
VECTORS = """infected I1, I2, V1, V2
S' = g (I1 + I2) - S (b1 V1 + b2 V2); I1' = b1 S V1 - g I1; I2' = b2 S V2 - g I2
U' = m - c U (I1 + I2) - m U; V1' = c U I1 - m V1; V2' = c U I2 - m V2
g = 1; m = 2; c = 3; b1 = 2; b2 = 5; S(0) = 0.9; I1(0) = 0.1
"""
THREE = """index i = 1..2
infected I, J
S' = 1 - S - sum(i, b[i] S I[i]) - c S J; I[i]' = b[i] S I[i] - I[i]; J' = c S J - J
b[1] = 2; b[2] = 3; c = 5
"""
SATURATED = """infected A, C
S' = 1 - S - b1 S (1 - exp(-A)) - b2 S C; A' = b1 S (1 - exp(-A)) - A; C' = b2 S C - C
b1 = 5; b2 = 2
"""
RESPONSE = """infected y
x' = 1 - x - b x y; y' = b x y - y - y z; w' = c y w - q w - w; z' = q w - z
b = 4; c = 4; q = 1
"""


def strains(text):
    model = ep.parse(text)
    return dict(system_of(model, structure_of(model)).strains)


def analysed(model):
    return ep.analyze(ep.parse(model) if isinstance(model, str) else model, proofs=False, timeout=600)


def numbers(analysis):
    return {(each.invader, each.resident): each.value for each in analysis.invasion}


def test_the_shared_cases(shared):
    cases = json.loads((shared / "cases" / "dynamics.json").read_text(encoding="utf-8"))
    cases = [case for case in cases if case["family"] == "invasion"]
    assert len(cases) == 4
    for case in cases:
        model = ep.parse(case["epi"])
        inferred = strains(re.sub(r"(?m)^strain .*", "", case["epi"]))
        assert list(inferred.values()) == list(model.declared_strains.values())
        for name, expected in [(None, case["expected"]), *case["expected"].get("values", {}).items()]:
            chosen = model.with_values(name) if name else model
            found = analysed(chosen).to_dict()
            invasion = {f"{each['invader']}_at_{each['resident']}": each for each in found["invasion"]}
            assert {key: e["value"] for key, e in invasion.items()} == pytest.approx(
                expected["invasion"], rel=1e-8
            )
            assert {s["name"]: s["r0"]["value"] for s in found["strains"]} == pytest.approx(
                expected["R0"], rel=1e-8
            )
            for each in invasion.values():
                value = sympy.sympify(
                    each["formula"], {n: sympy.Rational(x) for n, x in chosen.values.items()}
                )
                assert float(value) == pytest.approx(each["value"])
            for strain in found["strains"]:
                states = [at["state"] for at in strain["alone"]]
                wanted = expected["equilibria"].get(strain["name"])
                assert states == ([pytest.approx(wanted, rel=1e-8)] if wanted else [])


@pytest.mark.parametrize(
    ("text", "expected", "outcome"),
    [
        (TAKEOVER, {("a", "c"): 2 / 4 + 3 / 4, ("c", "a"): 2 / (1 + 1 / 2)}, "mutual invasion"),
        (
            TAKEOVER + "new A: b1 S A + k A C; new C: b2 S C",
            {("a", "c"): 5 / 4, ("c", "a"): 4 / 3},
            "mutual invasion",
        ),
        (FIRST_COME, {("A", "C"): 0.75 / 2.5, ("C", "A"): 4 / 7}, "bistability: A alone and C alone"),
        (VECTORS, {("I1", "I2"): 0.4**0.5, ("I2", "I1"): 2.5**0.5}, "I2 alone is stable"),
        (RESPONSE, {("w", "y"): 4 * 0.75 / 2}, "the only resident is invaded"),
    ],
    ids=["takeover", "declared", "bistable", "vectors", "response"],
)
def test_invasion_numbers_have_their_closed_forms(text, expected, outcome):
    analysis = analysed(text)
    assert (numbers(analysis), analysis.outcome) == (pytest.approx(expected), outcome)
    assert all(each.formula is not None for each in analysis.invasion)


def test_of_three_strains_the_largest_r0_excludes_the_others():
    analysis, r0 = analysed(THREE), {"I[1]": 2, "I[2]": 3, "J": 5}
    assert numbers(analysis) == pytest.approx({(a, b): r0[a] / r0[b] for a in r0 for b in r0 if a != b})
    assert analysis.outcome == "J alone is stable"


def test_rates_that_are_not_rational_get_numbers_and_a_caveat():
    from scipy.optimize import brentq

    infected = brentq(lambda a: 5 * (1 - a) * (1 - np.exp(-a)) - a, 0.1, 1)
    analysis = analysed(SATURATED)
    assert numbers(analysis) == pytest.approx({("C", "A"): 2 * (1 - infected), ("A", "C"): 2.5})
    assert not any(each.alone_complete for each in analysis.strains)


def test_a_model_without_values_gets_formulas():
    analysis = analysed(FIRST_COME.replace("b1 = 3; b2 = 4; k = 2", "parameters b1, b2, k"))
    at = {"b1": 3, "b2": 4, "k": 2}
    found = {
        e.invader: float(e.formula.subs({s: at[s.name] for s in e.formula.free_symbols}))
        for e in analysis.invasion
    }
    assert found == pytest.approx({"A": 0.3, "C": 4 / 7})
    assert ({each.value for each in analysis.invasion}, analysis.outcome) == ({None}, None)


def test_one_infection_has_no_strains():
    assert [strains(ep.example_text(name)) for name in ("sir", "cholera", "ross_macdonald")] == [{}] * 3


def test_a_strain_that_mutation_supplies_is_refused_with_the_flow():
    mutating = (
        "infected A, C; S' = 1 - S - 2 S A - 3 S C; A' = 2 S A - A - m A; C' = 3 S C + m A - C; m = 0.1\n"
    )
    assert strains(mutating) == {}
    with pytest.raises(ep.ModelError, match=r"'mutant' cannot be absent: C gains m ?A"):
        analysed(mutating + "strain mutant: C")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("strain a: S", "given twice"),
        ("strain d: A", "same classes"),
        ("strain d: Q", "Q"),
        ("strain d A", "':'"),
        ("strain d:", "compartment"),
    ],
)
def test_a_wrong_line_is_refused(line, cause):
    with pytest.raises(ep.ModelError, match=cause):
        ep.parse(TAKEOVER + line)


def test_a_line_with_groups_is_saved():
    model = ep.parse(THREE + "strain first: I; strain second: J")
    assert model.declared_strains == {"first": ("I[1]", "I[2]"), "second": ("J",)}
    assert ep.parse(ep.to_text(model)) == model


def test_a_map_has_the_closed_forms_on_and_off_the_thresholds():
    sides = {"b1": [0.5, 1, 1.5, 3, 9], "b2": [0.7, 1.3, 4, 11]}
    swept = ep.sweep(ep.parse(FIRST_COME), sides, of=["outcome", "invasion(A, C)", "invasion(C, dfe)"])
    b1, b2 = swept["b1"], swept["b2"]
    a = np.where(b2 > 1, b1 / b2 / (1 + 2 * (1 - 1 / b2)), np.nan)
    c = np.where(b1 > 1, b2 / b1 / (1 + 2 * (1 - 1 / b1)), np.nan)
    codes = 1.0 * (np.maximum(b1, b2) < 1) + 2 * (c < 1) + 4 * (a < 1)
    codes[np.maximum(b1, b2) == 1] = np.nan
    np.testing.assert_allclose(swept["invasion(A,C)"], a)
    np.testing.assert_allclose(swept["invasion(C, dfe)"], b2)
    np.testing.assert_array_equal(swept["outcome"], codes)
    assert (swept.to_dict()["outcomes"]["6"], swept.failed) == ("bistability: A alone and C alone", {})


@pytest.mark.parametrize(
    ("text", "name", "of", "expected"),
    [
        (TAKEOVER, "k", "invasion(a, c)", lambda k: 0.5 + 0.75 * k),
        (VECTORS, "b1", "invasion(I1, I2)", lambda b: np.sqrt(b / 5)),
        (RESPONSE, "c", "invasion(w, y)", lambda c: 0.375 * c),
        (SATURATED, "b1", "invasion(A, C)", lambda b: b / 2),
        (THREE, "c", "invasion(J, I[2])", lambda c: c / 3),
    ],
    ids=["takeover", "vectors", "response", "saturated", "three"],
)
def test_a_worker_gets_the_closed_form(text, name, of, expected):
    model, values = ep.parse(text), np.array([0.5, 2.5, 7])
    evaluator = Evaluator(model, [name], read_quantities(model, [of, "outcome"]))
    evaluator.run(values[:, None])
    found = pickle.loads(pickle.dumps(evaluator)).run(values[:, None])
    np.testing.assert_allclose(found.outputs[of], expected(values))


@pytest.mark.parametrize(
    ("extra", "of", "cause"),
    [
        ("", "invasion(a, d)", "no strain named 'd'"),
        ("", "invasion(a, a)", "itself"),
        ("", "invasion(a)", "two strains"),
        ("period 1", "outcome", "period"),
    ],
)
def test_a_wrong_quantity_is_refused(extra, of, cause):
    with pytest.raises(ep.ModelError, match=cause):
        ep.sweep(ep.parse(TAKEOVER + extra), {"k": [1, 2]}, of=of)


def test_an_invasion_number_has_sensitivity_indices_and_an_outcome_has_none():
    model = ep.parse(TAKEOVER)
    frame = ep.sensitivity(model, ["k"], of="invasion(a, c)").to_frame()
    assert frame.iloc[0]["index"] == pytest.approx(0.75 / 1.25, rel=1e-5)
    with pytest.raises(ep.ModelError, match="category"):
        ep.sensitivity(model, of="outcome")


def test_claims():
    expected = {
        "invasion(a, c) = 1.25": ("proved", None),
        "invasion(a, c) = 1.30": ("unknown", None),  # another split could give it
        "invasion(a, c) = 0.90": ("refuted", None),
        "invasion(c, dfe) = 8.0 with b2 = 8": ("proved", None),
        "invasion(a, c) = b1/b2 + k (1 - g/b2)/g here": ("numerical", True),
        "invasion(a, c) > 1 and invasion(c, a) < 1 here": ("numerical", False),
        "invasion(a, c) = b1/b2": ("refuted", None),
        "invasion(a, c) = 1.25 with b2 = 0.5": ("unknown", None),
        "invasion(a, d) = 1.25": ("unknown", None),
        "table invasion(a, c) over k:\n    2, 4.00": ("unknown", None),
        "table invasion(a, c) over k:\n    2, 2.00\n    4, 3.50": ("proved", None),
    }
    lines = "".join(f'\n  "{number}": {claim}' for number, claim in enumerate(expected))
    checked = ep.check(ep.parse(f"{TAKEOVER}claims:{lines}"), timeout=600)
    assert [(each.status, each.supports) for each in checked.claims] == list(expected.values())


def test_the_workbench_offers_a_parameter_of_each_strain_and_draws_the_map():
    model = ep.example("superinfection")
    assert KINDS["choices"](model, {}, None, print).data["strains"] == ["β1", "β2"]
    sides = {
        key: {"name": name, "low": 0.01, "high": 0.9, "log": False}
        for key, name in (("across", "β1"), ("up", "β2"))
    }
    outcome = KINDS["outcomes"](model, sides | {"points": 9}, None, print)
    assert "mutual invasion" in files_of(outcome.result, "outcomes")["outcomes.html"]


def test_a_class_whose_gain_is_pinned_at_zero_is_no_immune_response():
    closed = "S' = w R - b S I; I' = b S I - g I; R' = g I - w R; b = 3; g = 1; w = 0; S(0) = 1; I(0) = 0.1"
    assert strains(closed) == {}


def test_a_periodic_model_says_that_it_has_no_invasion_numbers():
    analysis = analysed(TAKEOVER.replace("b1 = 2", "b1 = 2 + cos(2 pi t)") + "period 1")
    assert analysis.invasion == ()
    assert "Invasion numbers" in analysis.omitted
