"""A saved check is verified, and no certificate moves from a true claim to a false one."""

import copy
import json
from fractions import Fraction

import pytest

import epilemma as ep

MODEL = """
dS/dt = Λ - β S I - μ S
dI/dt = β S I - (γ + μ) I
Λ = 1; β = 0.5; γ = 0.1; μ = 0.1
S(0) = 9; I(0) = 1
claims:
"""
# The kind of certificate, a claim that it decides, and a twin for which that answer would be wrong.
TWINS = [
    ("identity", "R0 = β Λ/(μ (γ + μ))", "R0 = β Λ/(μ γ)"),
    ("signs", "R0 falls with γ", "R0 rises with γ"),
    ("invariance", "invariant S + I <= Λ/μ", "invariant S + I <= Λ/(μ + γ)"),
    ("lyapunov", "lyapunov I for dfe if R0 < 1", "lyapunov I for dfe if R0 < 2"),
    ("theorem", "dfe globally stable if R0 < 1", "dfe globally stable if R0 < 1 or γ > μ"),
    ("vacuous", "no endemic if γ > μ and μ > 2 γ", "no endemic if γ > μ and 2 μ > γ"),
    ("values", "endemic exists here", "no endemic here"),
    ("witness", "dfe locally stable if γ <= μ", "dfe locally stable if γ <= μ and R0 < 1"),
]


def with_claims(claims):
    return ep.parse(MODEL + "".join(f'  "{place}": {claim}\n' for place, claim in enumerate(claims)))


TRUE, FALSE = (with_claims([twin[side] for twin in TWINS]) for side in (1, 2))


@pytest.fixture(scope="module")
def saved():
    return json.loads(json.dumps(ep.check(TRUE).to_dict()))


def test_each_kind_is_verified(saved):
    result = ep.verify(TRUE, saved)

    assert [each["certificate"]["kind"] for each in saved["claims"]] == [twin[0] for twin in TWINS]
    assert (result.outcome, result.differences) == ("accepted", ())
    assert [each.status for each in result.claims] == ["proved"] * 7 + ["refuted"]


@pytest.mark.parametrize("shift", range(len(TWINS)))
def test_no_certificate_gives_the_wrong_answer_for_a_twin(saved, shift):
    forged = copy.deepcopy(saved)
    for place, (entry, claim) in enumerate(zip(forged["claims"], FALSE.claims, strict=True)):
        entry |= {"statement": claim.text, "certificate": saved["claims"][place - shift]["certificate"]}

    assert {each.reason for each in ep.verify(FALSE, forged).claims} == {"rejected"}


def test_a_forged_formula_of_r0_is_rejected(saved):
    entry = copy.deepcopy(saved["claims"][0]) | {"statement": FALSE.claims[0].text}
    entry["certificate"]["formulas"]["R0"] = "β*Λ/(μ*γ)"

    assert ep.verify(FALSE, saved | {"claims": [entry]}).outcome == "rejected"


def test_a_printed_number_says_that_it_rests_on_floating_point():
    result = ep.check(with_claims(["final(I) = 4.8 until 500"]))

    assert (result.claims[0].status, result.claims[0].basis) == ("proved", "floating_point")
    assert "floating point" in " ".join(ep.summary(result).split())


@pytest.mark.parametrize(
    ("place", "key", "forged", "word"),
    [
        ("r0", "value", 2.0, "R0"),
        ("r0", "formula", "β*Λ/(μ*γ)", "formula"),
        ("verdicts", "statement", "Every solution is constant.", "statement"),
        ("verdicts", "assumptions", [], "assumptions"),
    ],
)
def test_verify_says_where_the_file_differs_from_what_it_derives(place, key, forged, word):
    saved = ep.analyze(TRUE).to_dict()
    (saved["r0"] if place == "r0" else saved["verdicts"][0])[key] = forged
    (difference,) = ep.verify(TRUE, saved).differences

    assert word in difference


def verdicts(model, *claims):
    return ep.check(
        ep.parse(model + "".join(f'  "{place}": {claim}\n' for place, claim in enumerate(claims)))
    )


def test_what_goes_without_saying_may_not_contradict_the_hypotheses():
    # R0 is A/γ, so there is no endemic equilibrium.
    model = "S' = A - S I - S; I' = S I - γ I; A = 1; γ = 2\nclaims:\n"
    result = verdicts(model, "endemic globally stable if A < γ", "persistent if A <= γ")
    assert not any(each.status == "proved" for each in result.claims)


RESPONSE = """
x' = Λ - d x - β x y; y' = β x y - a y - p y z; z' = c y z - b z; infected y
Λ = 10; d = 0.1; β = 0.05; a = 0.5; p = 1; c = 0.2; b = 0.1
claims:
"""


def test_nor_may_the_choice_of_an_equilibrium():
    saved = verdicts(RESPONSE, "endemic(x) = a/β if endemic(z) == 0").to_dict()
    assert saved["claims"][0]["status"] == "proved"
    other = ep.parse(RESPONSE + '  "0": endemic(x) = a/β if endemic(z) > 0')
    saved["claims"][0]["statement"] = other.claims[0].text
    assert ep.verify(other, saved).outcome == "rejected"


def test_a_trend_is_not_proved_across_a_pole():
    (claim,) = verdicts(MODEL, "1/(1 - R0) rises with β if abs(R0 - 1) > 0.1").claims
    assert claim.status != "proved"


def test_a_rate_on_a_kink_is_not_that_of_one_branch():
    (claim,) = verdicts(MODEL, "rate(max(S, I)) <= Λ if S >= I").to_dict()["claims"]
    assert {"kind": "reading", "condition": "S > I"} in claim["hypotheses"]


def test_a_flow_that_turns_back_beyond_a_face_does_not_leave_the_region():
    model = "I' = 0.5 (1 - I) I - if(I > 0.1, c I, 0); I(0) = 0.01; c = 2\nclaims:\n"
    saved = verdicts(model, "invariant I <= 0.1 here").to_dict()
    witness = {
        "kind": "witness",
        "face": 0,
        "values": {},
        "state": {"I": "1/10"},
        "formulas": {},
        "hints": {},
    }
    saved["claims"][0] |= {"status": "refuted", "certificate": {"version": 1, **witness}}
    assert ep.verify(ep.parse(model + '  "0": invariant I <= 0.1 here'), saved).outcome == "rejected"


@pytest.mark.slow
def test_the_equilibrium_of_an_excluded_strain_refutes_nothing():
    model = """
S' = 1 - a S A - b S B - S; A' = a S A - A; B' = b S B - B; a = 3; b = 2; infected A, B
claims:
"""
    result = verdicts(model, "endemic locally stable here", "endemic globally stable here")
    assert [each.status for each in result.claims] == ["unknown", "unknown"]


def test_an_identity_owns_up_to_a_guessed_sign():
    model = "S' = 1 - (a - b) S I - S; I' = (a - b) S I - I; a = 3; b = 1\nclaims:\n"
    assert verdicts(model, "max(a, b) = a").claims[0].status == "unknown"


def test_a_number_follows_the_branch_that_holds_beside_the_point():
    model = MODEL.replace("β S I", "β S max(0, I)")
    claims = "jacobian(I, I) = 4.80 at dfe", "jacobian(I, I) = -0.20 at dfe", "diff(abs(γ - μ), γ) = 1.00"
    assert [each.status for each in verdicts(model, *claims).claims] == ["proved", "refuted", "unknown"]


@pytest.mark.parametrize(
    "claim",
    [
        # At a fixed state the slope is I* - S* = 4.8 - 0.4.
        "endemic(diff(coefficient(1), β)) = 4.40",
        "jacobian(S, S) = -μ R0",
    ],
)
def test_a_claim_that_holds_at_the_endemic_state_is_not_refuted(claim):
    assert verdicts(MODEL, claim).claims[0].status != "refuted"


def test_a_proof_about_no_equilibrium_at_all_is_rejected():
    saved = verdicts(MODEL, "endemic(S) = Λ/μ").to_dict()
    certificate = {"version": 1, "kind": "identity", "empty": ["I"], "formulas": {}, "hints": {}}
    saved["claims"][0] |= {"status": "proved", "certificate": certificate}
    assert ep.verify(with_claims(["endemic(S) = Λ/μ"]), saved).outcome == "rejected"


@pytest.mark.slow
@pytest.mark.parametrize("claim", ["R0 = max(a c/γ, b c/γ)", "R0 = 8.00"])
def test_the_square_of_r0_is_not_refuted_with_several_strains(claim):
    model = """
S' = 1 - a S X - b S Y - S; A' = a S X - γ A; B' = b S Y - γ B; infected A, B, X, Y
M' = 1 - c M (A + B) - M; X' = c M A - X; Y' = c M B - Y; a = 1; b = 4; c = 1; γ = 0.5
claims:
"""
    results = verdicts(model, claim, "R0 = max(a c/γ, b c/(γ + 1))").claims
    assert [each.status for each in results] == ["unknown", "refuted"]


def test_a_branch_on_the_endemic_state_does_not_hide_the_others():
    (claim,) = verdicts(MODEL, "lyapunov -I for dfe if endemic(I) < 0 or R0 < 1").claims
    assert claim.status != "proved"


def test_changes_that_exclude_r0_above_1_prove_nothing_of_persistence():
    assert verdicts(MODEL, "persistent with β = μ^2/Λ").claims[0].status != "proved"


def test_a_zero_that_is_only_rounded_has_a_star():
    results = verdicts(MODEL, "eigenvalue 0", "jacobian(S, S) = 0 at dfe", "jacobian(I, S) = 0 at dfe").claims
    assert [each.qualified for each in results] == [True, True, False]


def test_a_formula_for_one_strain_is_not_refuted_by_the_other():
    model = (
        "S' = 1 - a S A - b S B - S; A' = a S A - A; B' = b S B - B; a = 3; b = 0.5; infected A, B\nclaims:\n"
    )
    right, wrong = verdicts(model, "endemic(S) = 1/a", "endemic(S) = 1/b if endemic(A) > 0").claims
    assert right.status == "unknown"
    assert (wrong.status, wrong.derived) == ("refuted", None)


def test_a_delayed_loss_leaves_no_r0_to_compare_with():
    # z = 0.4 - 0.5 exp(-20 z) has the root 0.4, although β S/(μ + k) is 0.83.
    model = "S' = 1 - β S I - μ S; I' = β S I - μ I - k I(t - 20); β = 0.05; μ = 0.1; k = 0.5\nclaims:\n"
    assert [each.status for each in verdicts(model, "R0 = 0.833", "R0 < 1 here").claims] == ["unknown"] * 2


def test_a_limit_on_the_order_is_stated():
    result = verdicts("order α; α = 0.8 in (0, 2)\n" + MODEL, "α < 1")
    assert any("α <= 1" in line for line in result.assumptions)


def test_a_tie_between_strains_gives_r0_no_derivative():
    model = (
        "S' = 1 - a S A - b S B - S; A' = a S A - A; B' = b S B - B; a = 3; b = 3; infected A, B\nclaims:\n"
    )
    results = verdicts(model, "diff(R0, a) = 1.00", "diff(R0, b) = 0.00").claims
    assert [each.status for each in results] == ["unknown"] * 2


def test_both_sides_of_a_claim_at_an_equilibrium_are_frozen_in_time():
    model = "b = β exp(-t)\n" + MODEL.replace("β S I", "b S I")
    assert verdicts(model, "jacobian(I, I) = b Λ/μ - γ - μ at dfe").claims[0].status == "proved"


def test_a_state_beside_its_own_endemic_value_is_free():
    # I rises exactly where S is above its endemic value.
    claims = "endemic(S) < S if rate(I) > 0", "endemic(S) > S if rate(I) > 0", "endemic(I) >= I"
    assert [each.status for each in verdicts(MODEL, *claims).claims] == ["proved", "refuted", "refuted"]


def test_a_total_follows_the_claim():
    model = "S' = -β S I/N + γ I; I' = β S I/N - γ I; β = 0.5; γ = 0.25; S(0) = 999; I(0) = 1; {}\nclaims:\n"
    # On S + I = N, the endemic I is N/2.
    assert verdicts(model.format("N = 1000"), "diff(endemic(I), N) = 0.50").claims[0].status != "refuted"
    claims = (
        "R0 = 2.00 with S(0) = 1999 with N constant",
        "table R0 over S(0) with N constant:\n    1999, 2.00",
    )
    assert [each.status for each in verdicts(model.format("N = S + I"), *claims).claims] == ["proved"] * 2


def test_a_delayed_loss_that_is_zero_at_the_values_leaves_no_formula():
    model = "S' = 1 - β S I - S; I' = β S I - γ I - q I(t - 5); β = 0.5; γ = 0.1; q = 0\nclaims:\n"
    results = verdicts(model, "R0 = 5.00", "R0 = β/(γ + q)", "threshold(q) = 0.40").claims
    assert [each.status for each in results] == ["proved", "unknown", "unknown"]


@pytest.mark.slow
def test_hosts_that_cycle_are_not_taken_to_be_extinct():
    model = "S' = S (S - 0.1) (1 - S(t - 2)) - 2 S I; I' = 2 S I - I\nclaims:\n"
    assert verdicts(model, "R0 = 2.00").claims[0].status == "unknown"


@pytest.mark.slow
def test_a_resident_may_be_meant_with_its_immune_response():
    # With z present, u = 0.1 and x = 5, so v invades with the number 5.
    model = """
x' = 10 - x - a x u - b x v; u' = a x u - u - p u z; v' = b x v - v; z' = c u z - z; infected u, v
a = 10; b = 1; c = 10; p = 1
claims:
"""
    assert verdicts(model, "invasion(v, u) = 5.00").claims[0].status == "unknown"


def test_an_index_of_a_whole_array_is_refused():
    model = "index a = 1..2\nI[a]' = β[a] I[a] (1 - I[a]) - I[a]; β[a] = [2, 3]; infected I\nclaims:\n"
    with pytest.raises(ep.ModelError, match="whole array"):
        verdicts(model, "index(β) = 1.00")


def test_a_root_that_may_be_imaginary_is_below_nothing():
    results = verdicts(MODEL, "sqrt(1 - R0) < 0 if R0 > 1", "sqrt(R0 - 1) < R0 if R0 > 1").claims
    assert results[0].status != "proved" and results[1].status != "refuted"


@pytest.mark.slow
def test_a_threshold_beyond_a_change_of_the_disease_free_state_is_not_taken_from_this_one():
    # Predators invade at K = 2. Then S = 3 K/(K + 1), and R0 = S/2.5 is 1 at K = 5.
    model = """
S' = S (1 - S/K) - 0.4 S I - S P; I' = 0.4 S I - I; P' = P (S - 2 - P); K = 1; infected I
claims:
"""
    above, below = verdicts(model, "threshold(K) > 4 here", "threshold(K) < 3 here").claims
    assert above.status != "refuted" and below.status != "proved"


def test_a_new_start_may_use_a_parameter_that_changes_too():
    model = "S' = -β S I; I' = β S I - I; β = 2; v = 0.1; S(0) = 1\nclaims:\n"
    assert verdicts(model, "R0 = 1.00 with S(0) = 1 - v, v = 0.5").claims[0].status == "proved"


def test_hosts_do_not_become_the_infected_where_transmission_is_switched_off():
    model = (
        "S' = r S (1 - S/K) - b (1 - u) S I; I' = b (1 - u) S I - I; r = 1; K = 3; b = 2; u = 0.5\nclaims:\n"
    )
    assert verdicts(model, "dfe(S) = K exactly with u = 1").claims[0].status != "refuted"


def test_a_witness_shows_the_values_at_which_its_disease_free_state_exists():
    # The predators are present, and hold S at d, only if K > d.
    model = "S' = S (1 - S/K) - S P - b S I; I' = b S I - I; P' = S P - d P; infected I; K = 2; d = 1; b = 3"
    point = verdicts(model + "\nclaims:\n", "R0 = 2 b d").claims[0].witness.point
    assert Fraction(point["K"]) > Fraction(point["d"])
