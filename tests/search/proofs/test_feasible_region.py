"""Theorems in a stated region, and in one that an eliminated class marks out."""

import json

import pytest
from support.proofs import system, verdict
from support.theorems import UNHURRIED

import epilemma as ep
from epilemma._checker.feasible_region import invariance
from epilemma._search import jobs

pytestmark = pytest.mark.slow

# SIRS with R = K - S - I eliminated. Beyond S + I = K, an empty S can fall.
REDUCED = """infected I
S' = L - b S I - m S + w (K - S - I); I' = b S I - (g + m) I
K = L/m; L = 1; m = 1; b = 4; g = 1; w = 3; S(0) = 0.9; I(0) = 0.1
"""
# N' = L - m N - d I, so N ends between L/(m + d) = 1 and L/m = 2.
SIR = """infected I
S' = L - b S I - m S; I' = b S I - (g + m + d) I; R' = g I - m R; N = S + I + R
L = 2; m = 1; b = 4; g = 1; d = 1; S(0) = 1.5; I(0) = 0.1
"""
# Shares of a growing population. Beyond s + i = 1, i can blow up.
SHARES = """infected i
s' = b - b s - c s i + d s i; i' = c s i - (g + b + d) i + d i^2
b = 1; c = 9; g = 1; d = 1
"""
# R0 = 1/2. The equilibria with infection are I = 1 and I = 2, and solutions below 1 tend to 0.
BISTABLE = "infected I; I' = b I (1 + 3 I/2) - (2 + I^2/2) I; b = 1; new I: b I (1 + 3 I/2); I(0) = 0.1\n"


def proof(text, name, present="S", scope="all"):
    return jobs.prove(jobs.Task(system(text), tuple(present), text), name, name, scope)


def regions(found):
    return [str(each) for each in found.hypotheses if each.kind == "region"]


@pytest.mark.parametrize("name", ["positive", "bounded", "dfe_global", "persistent", "endemic_global"])
@pytest.mark.parametrize(("line", "shown"), [("", "L/m - S - I ≥ 0"), ("region S + I <= K", "S + I ≤ L/m")])
def test_the_theorems_of_sirs_hold_with_a_class_eliminated(name, line, shown):
    found = proof(REDUCED + line, name)
    assert (found.status, regions(found)) == ("proved", [shown])
    assert shown in found.region


def test_a_region_bounds_a_model_whose_orthant_is_not_bounded():
    # On s + i = 1 the sum changes at -g i, so that region is guessed, tested and shown.
    assert regions(proof(SHARES, "bounded", "s")) == ["s + i ≤ 1"]
    assert regions(proof(SHARES + "region s + i <= 1", "persistent", "s")) == ["s + i ≤ 1"]


def test_a_bracket_narrows_nothing_where_the_orthant_will_do():
    logistic = "infected I; S' = r S (1 - S/K) - b S I; I' = b S I - g I; r = 1; K = 2; b = 3; g = 1"
    assert [regions(proof(logistic, name)) for name in ("positive", "dfe_global")] == [[], []]


@pytest.mark.parametrize(
    ("region", "for_all", "here"),
    [
        ("N <= L/m", True, True),
        ("L/(m + d) <= N <= L/m, S <= L/m", True, True),
        ("N <= 3", False, True),
        ("N <= L/(m + d)", False, False),
        ("N >= L/m", False, False),
        ("I <= 1", False, False),
        # No solution can leave an empty set.
        ("N <= L/m, N >= 2 L/m", False, False),
    ],
)
def test_a_region_narrows_a_theorem_only_where_it_is_invariant(region, for_all, here):
    text = f"{SIR}region {region}"
    found = [proof(text, "bounded", scope=scope) for scope in ("all", "values")]
    assert [(each.status, bool(regions(each))) for each in found] == [("proved", for_all), ("proved", here)]


def test_a_region_that_misses_the_conserved_total_is_not_used():
    closed = "infected I; S' = g I - b S I; I' = b S I - g I; b = 1; g = 1; S(0) = 9; I(0) = 1\n"
    found = [invariance(system(f"{closed}region S + I <= {size}").problem, "values") for size in (10, 5)]
    assert [bool(each.hypotheses) for each in found] == [True, False]


@pytest.mark.parametrize(("limit", "status"), [("1/2", "unknown"), ("3", "refuted"), ("3/2", "refuted")])
def test_a_counterexample_must_lie_in_an_invariant_region(limit, status):
    """I rises between 1 and 2, so I ≤ 3/2 is not invariant and counts for nothing."""
    found = verdict(system(f"{BISTABLE}region I <= {limit}"), "dfe_global", "values", {"kind": "equilibria"})
    assert found.status == status
    assert regions(found) == ["I ≤ 3"] * (limit == "3")


def test_an_exit_outside_the_region_refutes_nothing():
    outside = {"kind": "exit", "state": {"S": "0", "I": "5"}}
    assert verdict(system(REDUCED), "positive", "values", outside).status == "refuted"
    assert verdict(system(REDUCED + "region S + I <= K"), "positive", "values", outside).reason == "rejected"


@pytest.mark.parametrize(
    "entry",
    [
        ["L/(2*m) - S - I", "0"],
        ["L/m - S", "0"],
        ["S + I", "0"],
        ["1 - S*I", "0"],
        ["L/m - S - I", "1/(1 - S)"],
        ["K - S - I", "0"],
        ["L/m - S - I"],
    ],
)
@pytest.mark.parametrize("name", ["positive", "dfe_local"])
def test_a_certificate_cannot_restore_a_class_that_may_become_negative(name, entry):
    """With S ≤ K alone, I is free to make an empty S fall."""
    model, certificate = system(REDUCED), proof(REDUCED, "dfe_global").certificate
    certificate = {**certificate, "kind": "faces" if name == "positive" else "next_generation"}
    assert verdict(model, name, "all", certificate).status == "proved"
    assert verdict(model, name, "all", {**certificate, "eliminated": [entry]}).status == "unknown"


def test_an_analysis_shows_the_region_and_verifies():
    model = ep.parse(REDUCED + "region S + I <= K")
    analysis = ep.analyze(model, timeout=UNHURRIED)
    assert analysis.warnings == ()
    assert all(each.status == "proved" and regions(each) == ["S + I ≤ L/m"] for each in analysis.verdicts)
    assert ep.verify(model, json.loads(json.dumps(analysis.to_dict()))).outcome == "accepted"


@pytest.mark.parametrize(
    ("region", "warning"),
    [
        ("N <= 1", "is not invariant at the current values: solutions leave it where S + I + R = 1"),
        ("N <= 3", "Only the theorems at the values"),
        ("L/(m + d) <= N <= L/m; R(0) = 7", "initial state is outside"),
    ],
)
def test_the_user_is_told_what_became_of_the_region(region, warning):
    (found,) = ep.analyze(ep.parse(f"{SIR}region {region}"), proofs=False, timeout=UNHURRIED).warnings
    assert warning in found


def test_a_claim_keeps_the_region_when_it_changes_a_parameter():
    claims = 'region S + I <= K\nclaims:\n  "1": positive with L = m\n  "2": dfe globally stable if R0 < 1'
    checked = ep.check(ep.parse(REDUCED + claims), timeout=UNHURRIED)
    assert [claim.status for claim in checked.claims] == ["proved"] * 2


def test_a_restored_class_cannot_bring_a_denominator_that_hides_a_face():
    """Without the response C, I = 7/18 is an equilibrium, and C grows there at the rate 5/2."""
    model = system(
        """infected I
        S' = L - b S I - m S; I' = b S I - (m + g) I - p I C; C' = c I C - d C; W' = 1 - W - W I
        L = 1; m = 1; b = 9; g = 1; p = 1; c = 9; d = 1"""
    )
    steps = [["C", "d"], ["S", "L"], ["I", "b"], ["W", "endemic(W)"]]
    forged = {"kind": "hurwitz", "unique": None, "steps": steps, "eliminated": [["1 - W", "I/C - I/C - 1"]]}
    assert verdict(model, "endemic_local", "all", forged).status == "unknown"
