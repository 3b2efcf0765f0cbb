"""Claims whose changes have two readings, and support for what is false. The answers are by hand."""

import pytest

import epilemma as ep

pytestmark = pytest.mark.slow

# With β = c α, R0 = c α Λ/(μ (α + μ)) rises with α. At a fixed β it falls.
VIRULENCE = """
S' = Λ - β S I - μ S
I' = β S I - (α + μ) I
Λ = 1; β = 0.05; α = 0.2; μ = 0.1; c = 0.1
variant trade_off:
  β = c α
"""
CLOSED = """
S' = -β S I/N + γ I
I' = β S I/N - γ I
β = 0.5; γ = 0.2; N = 1000; I(0) = 1
"""
# The response persists if R0 > R1, as it does here. The equilibrium without it is then unstable.
RESPONSE = """
x' = λ - d x - β x v
y' = β x v - a y - p y z
v' = k y - u v
z' = c y z - b z
λ = 10; d = 0.1; β = 0.01; a = 0.5; p = 1; k = 5; u = 3; c = 0.2; b = 0.3
R1 = 1 + β k b/(c d u)
"""


def statuses(text, *claims):
    block = "".join(f'  "{place}": {claim}\n' for place, claim in enumerate(claims))
    return [claim.status for claim in ep.check(ep.parse(f"{text}\nclaims:\n{block}")).claims]


def test_a_trade_off_is_not_judged_by_a_partial_derivative():
    claims = (
        *("R0 rises with α", "R0 falls with α", "diff(R0, α) > 0", "index(α) = 0.33"),
        "threshold(α) = μ^2/(c Λ - μ)",
    )
    tied = (f"{claim} with β = c α" for claim in claims)
    assert set(statuses(VIRULENCE, *tied, "R0 rises with α if β == c α")) == {"unknown"}
    in_variant = statuses(VIRULENCE, *(f"{claim} variant trade_off" for claim in claims))
    assert in_variant == ["proved", "refuted", "proved", "proved", "proved"]


def test_a_change_that_ties_nothing_to_the_parameter_is_judged():
    claims = "R0 falls with α with α = β/c", "R0 falls with α with β = 2 β", "R0 rises with Λ with β = c α"
    assert set(statuses(VIRULENCE, *claims)) == {"proved"}


def test_a_total_is_not_changed_without_its_classes():
    claims = "R0 = 2.5 with N = 2000", "table R0 over N:\n    2000, 2.5"
    assert statuses(CLOSED + "S(0) = 999", *claims) == ["unknown", "unknown"]
    assert statuses(CLOSED + "S(0) = N - 1", *claims) == ["proved", "proved"]
    others = "R0 = 2.5 with N = 2000, S(0) = 1999", "R0 = 2.5 with N = 1000", "R0 = 5.0 with β = 1"
    assert set(statuses(CLOSED + "S(0) = 999", *others)) == {"proved"}


def test_a_trend_that_is_flat_somewhere_has_no_support():
    size = "max(0, 1 - 1/R0) rises with β"
    found = statuses(VIRULENCE, "min(β, α) rises with β", size, f"{size} if R0 > 1")
    assert found == ["unknown", "unknown", "proved"]


def test_an_equilibrium_without_the_immune_response_refutes_no_claim():
    claims = "endemic locally stable if R0 > R1", "endemic locally stable here", "endemic unique here"
    block = "".join(f'  "{place}": {claim}\n' for place, claim in enumerate(claims))
    for claim in ep.check(ep.parse(f"{RESPONSE}claims:\n{block}")).claims:
        assert claim.status == "unknown"
        assert "an equilibrium without z" in claim.remarks[0]
    # With b = 30 the response dies out, and with β = 0.001 the virus does.
    others = "no endemic here", "endemic unique here with β = 0.001", "endemic unique here with b = 30"
    assert statuses(RESPONSE, *others) == ["refuted", "refuted", "proved"]


def test_a_failure_in_a_narrow_band_is_found():
    # The first fails only within 0.0005 of π/2 + 2 π n.
    assert statuses(VIRULENCE, "sin(R0) < 0.9999999", "sin(R0) < 1.0000001") == ["refuted", "numerical"]
