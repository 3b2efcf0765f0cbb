"""Theorems, inequalities, trends and Lyapunov functions. The expected outcomes are textbook results."""

from fractions import Fraction
from functools import cache
from importlib.resources import files

import pytest

import epilemma as ep
from epilemma._analysis.derivation import Derivation
from epilemma._budget import Budget
from epilemma._claims.context import SharedWork
from epilemma._claims.theorems import judge
from epilemma._claims.theorems.hypotheses import Survey
from epilemma._expr import tree
from epilemma._search.prover import find_verdicts

pytestmark = pytest.mark.slow

# R0 = βΛ/(μ(μ+γ)) = 2.5
SIR = """
infected I
S' = Λ - βSI - μS
I' = βSI - (μ+γ)I
R' = γI - μR
N = S+I+R
Λ = 1; β = 0.1; μ = 0.1; γ = 0.3
"""
SEI = """
infected E, I
S' = Λ - βSI - μS
E' = βSI - (μ+σ)E
I' = σE - (μ+γ)I
Λ = 1; β = 0.1; μ = 0.1; γ = 0.3; σ = 0.5
"""
# Treatment that saturates gives a backward bifurcation. R0 = βΛ/(μ(μ+r))
TREATED = """
infected I
S' = Λ - βSI - μS
I' = βSI - μI - rI/(1 + kI)
Λ = 1; β = 0.001; μ = 0.1; r = 0.3; k = 1
"""
HOST_VECTOR = """
infected x, y
x' = a b y (1-x) - r x
y' = a c x (1-y) - g y
a = 0.3; b = 0.5; c = 0.5; r = 0.05; g = 0.1
"""
CLOSED = """
infected I
S' = -βSI/N
I' = βSI/N - γI
R' = γI
N = S+I+R
β = 0.3; γ = 0.1
S(0) = 99; I(0) = 1
"""


def volterra(x, mark="endemic"):
    return f"({x} - {mark}({x}) - {mark}({x}) log({x}/{mark}({x})))"


@cache
def workshop(text):
    return SharedWork(ep.parse(text), Budget(600))


def judged(text, statement):
    (claim,) = ep.parse(f'{text}\nclaims:\n  "claim": {statement}\n').claims
    return judge(claim, workshop(text).context(claim, Budget(40)))


def point(result):
    return {name: Fraction(value) for name, value in result.witness.point.items()}


RIGHT = [
    (SIR, "positive"),
    (SIR, "bounded"),
    (SIR, "well posed"),
    (SIR, "dfe locally stable if R0 < 1"),
    (SIR, "dfe unstable if R0 > 1"),
    (SIR, "dfe globally stable if R0 <= 1"),
    (SIR, "dfe globally stable if βΛ < μ^2"),
    (SIR, "no endemic if R0 <= 1"),
    (SIR, "endemic exists if βΛ > μ(μ+γ)"),
    (SIR, "endemic unique if R0 > 2"),
    (SIR, "endemic locally stable"),
    (SIR, "endemic globally stable if R0 > 1 and γ < μ"),
    (SIR, "dfe unstable here"),
    (SIR, "endemic globally stable here"),
    (SIR, "invariant N <= Λ/μ"),
    (SIR, "invariant N <= 2Λ/μ and S <= Λ/μ and I >= 0"),
    (SIR, "endemic(S) < dfe(S)"),
    (SIR, "hurwitz(2) > 0 at endemic"),
    (SIR, "jacobian(I, I) < 0 at dfe if R0 < 1"),
    (SIR, "R0 > 2.49 here"),
    (SIR, "R0 >= 2.5 here"),
    (SIR, "R0 rises with β"),
    (SIR, "R0 falls with μ"),
    (SIR, "endemic(I) rises with β"),
    (SIR, "min(β, γ) <= abs(β - γ) + γ"),
    (SIR, f"lyapunov {volterra('S', 'dfe')} + I for dfe if R0 <= 1"),
    (SIR, "lyapunov I for dfe if R0 <= 1"),
    (SIR, f"lyapunov {volterra('S')} + {volterra('I')} for endemic if R0 > 1"),
    (SIR, "lyapunov (N - Λ/μ)^2 for endemic"),
    (SEI, "lyapunov σE + (μ+σ)I for dfe if R0 <= 1"),
    (SEI, f"lyapunov {volterra('S')} + {volterra('E')} + ((μ+σ)/σ) {volterra('I')} for endemic"),
    (TREATED, "no endemic here"),
    (TREATED, "no endemic if βΛ < μ^2"),
    (HOST_VECTOR, "R0 rises with a"),
    (HOST_VECTOR, "dfe locally stable if a^2 b c < r g"),
    (CLOSED, "dfe globally stable if R0 < 1"),
]
SLIPS = [
    (SIR, "dfe locally stable if R0 > 1"),
    (SIR, "dfe locally stable if R0 < 1 + 1e-12"),
    (SIR, "dfe globally stable"),
    (SIR, "dfe unstable if βΛ > μ^2"),
    (SIR, "no endemic if R0 < 2"),
    (SIR, "endemic exists if R0 >= 1"),
    (SIR, "endemic globally stable if βΛ > μγ"),
    (SIR, "dfe locally stable here"),
    (SIR, "invariant N <= (1 - 1e-12)Λ/μ"),
    (SIR, "invariant N <= Λ/(μ+γ)"),
    (SIR, "invariant I <= Λ/μ"),
    (SIR, "endemic(S) > dfe(S)"),
    (SIR, "dfe(R) > 0"),
    (SIR, "jacobian(I, I) < 0 at dfe if R0 <= 1"),
    (SIR, "R0 > 2.5 here"),
    (SIR, "R0 > 1"),
    (SIR, "R0 rises with γ"),
    (SIR, "dfe(S) rises with β"),
    (SIR, "endemic(I) rises with γ"),
    (SIR, "lyapunov I for dfe"),
    (SIR, "lyapunov -I for dfe if R0 > 1"),
    (SIR, f"lyapunov {volterra('S')} + 2 {volterra('I')} for endemic"),
    (SIR, "lyapunov (S - endemic(S))^2 + (I - endemic(I))^2 for endemic"),
    (SEI, "lyapunov σE + μI for dfe if R0 <= 1"),
    (SEI, "R0 falls with σ here"),
    (TREATED, "dfe globally stable if R0 < 1"),
    (TREATED, "no endemic if R0 < 1"),
    (HOST_VECTOR, "dfe locally stable if a b c < r g"),
]


@pytest.mark.parametrize(("text", "statement"), RIGHT, ids=[statement for _, statement in RIGHT])
def test_a_right_claim_is_proved(text, statement):
    result = judged(text, statement)
    assert result.status == "proved", result.remarks
    assert result.hypothesis_possible is not False


@pytest.mark.parametrize(("text", "statement"), SLIPS, ids=[statement for _, statement in SLIPS])
def test_a_slip_is_refuted(text, statement):
    result = judged(text, statement)
    assert result.status == "refuted", result.remarks


def test_a_weight_that_is_off_by_a_hair_is_not_proved():
    function = f"{volterra('S')} + (1 + 1e-12) {volterra('I')}"
    assert judged(SIR, f"lyapunov {function} for endemic").status != "proved"


def test_a_counterexample_meets_the_extra_hypothesis():
    p = point(judged(TREATED, "dfe globally stable if R0 < 1 and k > 1000 μ and r < 3 μ"))
    assert p["k"] > 1000 * p["μ"] and p["r"] < 3 * p["μ"]
    assert p["β"] * p["Λ"] < p["μ"] * (p["μ"] + p["r"])
    # The endemic equation is a I² + b I + c = 0, with two positive roots.
    a = p["β"] * p["μ"] * p["k"]
    b = p["β"] * (p["μ"] + p["r"]) + p["k"] * (p["μ"] ** 2 - p["β"] * p["Λ"])
    c = p["μ"] * (p["μ"] + p["r"]) - p["β"] * p["Λ"]
    assert b < 0 and b * b >= 4 * a * c


def test_a_hypothesis_that_rules_out_the_counterexamples_is_not_refuted():
    assert judged(TREATED, "dfe globally stable if βΛ < μ^2").status != "refuted"


def test_a_refuted_function_rises_at_the_point_and_leaves_the_theorem_alone():
    result = judged(SEI, "lyapunov σE + μI for dfe if R0 <= 1")
    p = point(result)
    exposed = p["β"] * p["S"] * p["I"] - (p["μ"] + p["σ"]) * p["E"]
    assert p["σ"] * exposed + p["μ"] * (p["σ"] * p["E"] - (p["μ"] + p["γ"]) * p["I"]) > 0
    assert p["S"] + p["E"] + p["I"] <= p["Λ"] / p["μ"]
    assert any("not the theorem" in remark for remark in result.remarks)


def test_the_threshold_itself_is_not_passed_without_proof():
    result = judged(SIR, "dfe unstable if R0 >= 1")
    assert result.status == "unknown"
    assert "R0 = 1" in result.remarks[0]


@pytest.mark.parametrize(
    ("condition", "holds", "possible"),
    [
        ("R0 > 1 and γ > μ", True, True),
        ("R0 > 1 and γ < μ", False, True),
        ("R0 > 1 and βΛ < μ^2", False, False),
        ("endemic(S) > Λ/μ", False, False),
    ],
)
def test_a_sufficient_condition_is_surveyed(condition, holds, possible):
    result = judged(SIR, f"endemic locally stable if {condition}")
    assert (result.status, result.hypothesis_holds, result.hypothesis_possible) == ("proved", holds, possible)
    assert result.remarks[0].startswith("VACUOUS") == (not possible)


def test_two_bounds_that_can_each_hold_but_not_both():
    """Two of the five bounds in (4.11) of Mathur and Narayan force shares that add up to 1 below 0.06."""
    left = "25 β^2/(2 (1 + endemic(I))^2 (ξ+η+μ)^2)"
    bounds = ["μ^2 (α+μ)^2/(25 b^2 η^2 Π^2)", "(γ+μ)^2/(25 (1-b)^2 η^2 c^2 endemic(S)^2)"]
    text = (files("epilemma") / "catalog" / "sveirs.epi").read_text("utf-8").partition("\nclaims:")[0]
    assert judged(text, f"R0 > 0 if {left} < min({', '.join(bounds)})").hypothesis_possible is False
    for bound in bounds:
        assert judged(text, f"R0 > 0 if {left} < {bound}").hypothesis_possible is True


def test_a_claim_at_values_that_fail_its_hypothesis_is_not_passed():
    result = judged(SIR, "dfe locally stable here if R0 < 1")
    assert (result.status, result.reason) == ("unknown", "not_applicable")


def test_only_the_named_statements_are_searched_for():
    verdicts = find_verdicts(Derivation(ep.parse(SIR), Budget(20)), names=["dfe_local"], scopes=["all"])
    assert [(v.name, v.scope, v.status) for v in verdicts] == [("dfe_local", "all", "proved")]


@pytest.mark.parametrize("statement", ["endemic(S) > 2Λ/μ if R0 < 1", "lyapunov -I for endemic if R0 < 1"])
def test_a_claim_about_an_equilibrium_that_cannot_exist_is_vacuous(statement):
    assert judged(SIR, statement).hypothesis_possible is False


@pytest.mark.parametrize(
    ("statement", "supports"),
    [
        # The peak is N - (N/R0)(1 + ln(R0 S(0)/N)) = 30.4.
        ("peak(I) > 30", True),
        ("peak(I) > 31", False),
        ("peak(I) rises with β", True),
        ("peak(I) rises with γ", False),
    ],
)
def test_a_claim_about_a_run_is_only_numerical(statement, supports):
    result = judged(CLOSED, f"{statement} here until 100")
    assert (result.status, result.supports) == ("numerical", supports)


def test_a_difference_of_runs_within_their_error_decides_nothing():
    text = "infected I\nI' = -g I; R' = g I; g = 1; I(0) = 1; R(0) = 0\nclaims:\n"
    (result,) = ep.check(ep.parse(text + '  "a": final(I) - exp(-1) - 1e-9 < 0 here until 1'))
    assert result.status == "unknown"


def test_local_stability_of_every_endemic_state_does_not_pass_for_existence():
    result = judged(SIR, "endemic locally stable if R0 > 1")

    assert result.status == "proved"
    assert any("endemic exists" in remark for remark in result.remarks)


def test_a_threshold_that_was_not_shown_to_be_met_anywhere_says_so():
    given = tree.call("<", tree.R0, tree.ONE)
    assert "was not settled" in Survey(holds=False).remarks(given)[-1]
    assert Survey(holds=False, possible=True).remarks(given) == ()
