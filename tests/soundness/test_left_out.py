"""What the analysis leaves out of a model gives no wrong number, and refutes nothing."""

import pytest

import epilemma as ep

pytestmark = pytest.mark.slow

SIR = "S' = 1 - β S I - μ S; I' = β S I - γ I; β = 0.045; μ = 0.1; γ = 0.3; σ = 0.6; p = 0.5\n"


def check(text, *claims):
    return ep.check(ep.parse(text + "\nclaims:\n" + "".join(f'  "{n}": {c}\n' for n, c in enumerate(claims))))


@pytest.mark.parametrize(
    "text",
    [
        # The stationary density of S has the mean 4.29, not 10.
        SIR + "noise S: 0.1 (1 + S) S dW1; noise I: 0.1 I dW2",
        # With s²/2 > r, S dies out.
        "S' = 0.1 S (1 - S) - 0.5 S I/(S + I); I' = 0.5 S I/(S + I) - 0.2 I; infected I\n"
        "noise S: 2 S dW1; noise I: 0.1 I dW2",
    ],
)
def test_noise_that_moves_the_average_of_the_hosts_gives_no_growth_rate(text):
    assert ep.analyze(ep.parse(text), proofs=False).noise.growth_rate is None


def test_a_threshold_with_noise_is_not_refuted_by_the_drift():
    result = check(SIR + "variant st:\n  noise I: σ I dW", "R0 = β/(μ γ) - σ^2/(2 γ) variant st")
    assert result.claims[0].status == "unknown"
    assert any("noise is left out" in warning for warning in result.warnings)


def test_nor_is_one_with_pulses():
    result = check(
        SIR + "R' = γ I - μ R; at 2 every 2: S -> R : p S", "R0 < 1 here", "dfe locally stable here"
    )
    assert [claim.status for claim in result.claims] == ["unknown", "unknown"]


def test_bounds_on_single_parameters_are_no_threshold():
    (claim,) = check(SIR, "endemic locally stable if β > 0.01 and γ < 1").claims
    assert claim.status == "proved" and claim.qualified


SEASONAL = """
period 365
S -> I : β (1 + 0.2 cos(2 pi t/365)) S I; V -> I : 0.1 β V I; S -> V : v S; I -> R : 0.2 I
β = 0.5; S(0) = 0.9; I(0) = 0.1
"""
GROUPS = """
index a, b = 1..4
S[a] -> I[a] : β S[a] sum(b, I[b]); V[a] -> I[a] : 0.1 β V[a] sum(b, I[b])
S[a] -> V[a] : v S[a]; I[a] -> R[a] : 0.2 I[a]
β = 0.5; S[a](0) = 0.9; I[a](0) = 0.1
"""


@pytest.mark.parametrize("text", [SEASONAL, GROUPS])
@pytest.mark.parametrize("rate", [0, 0.001])
def test_a_start_that_drifts_draws_a_warning_in_every_kind_of_model(text, rate):
    warnings = ep.analyze(ep.parse(f"{text}v = {rate}"), proofs=False).warnings
    assert any("not at rest" in warning for warning in warnings) == bool(rate)


@pytest.mark.parametrize("extra", ["at 2 every 2: S -> : p S", "noise I: σ I dW", ""])
def test_nor_is_a_threshold_or_a_side_of_1_and_a_proof_has_a_star(extra):
    text = SIR + extra if extra else SIR.replace("β S I", "β (1 + p cos(t)) S I")
    results = check(text, "threshold(β) = 0.0600", "R0 < 1 here", "R0 > 1 here").claims
    assert [(each.status, each.qualified) for each in results[:2]] == [("unknown", False)] * 2
    assert (results[2].status, results[2].qualified) == ("proved", True)


def test_infection_in_a_repeating_window_is_new_infection():
    text = "period 10; S' = μ - β S I - μ S; I' = β S I - γ I; from 0 to 3 every 10: S -> I : b S I\n"
    model = ep.parse(text + "β = 0.05; b = 0.3; γ = 0.1; μ = 0.1")
    assert ep.r0(model).value == pytest.approx((0.05 + 0.3 * 0.3) / 0.1)


def test_a_start_that_the_history_does_not_give_refutes_nothing_and_is_named():
    # R - γ ∫ I = 0.5 is conserved, so S is at most 0.5.
    text = "S' = -0.3 S I + γ I(t - 20); I' = 0.3 S I - γ I; R' = γ I - γ I(t - 20); γ = 0.2\n"
    text += "S(0) = 0.999; I(0) = 0.001; history I = 0\nvalues half:\n  S(0) = 0.499; R(0) = 0.5"
    at_start, at_rest = check(text, "R0 = 0.75 using half", "R0 = 1.50 using half").claims
    assert at_start.status == "unknown"
    assert at_rest.qualified and any("starts at 0.5" in remark for remark in at_rest.remarks)
