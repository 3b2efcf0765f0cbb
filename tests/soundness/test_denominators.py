"""Claims whose denominators cancel. Each outcome was worked out by hand."""

import copy

import pytest

import epilemma as ep

pytestmark = pytest.mark.slow

MODEL = """
S' = Λ - β S I/N - μ S
I' = β S I/N - (γ + μ) I
N = S + I
Λ = 1; β = 0.5; γ = 0.1; μ = 0.02
a = 2; b = 2; q = 0.5 in [0, 1]; w = 0
h = 1/(β - γ)
"""
SQUARES = "(a^2 - b^2)/(a - b) = a + b"


def checked(statement):
    subject = ep.parse(f'{MODEL}claims:\n  "a": {statement}\n')
    return subject, ep.check(subject)


@pytest.mark.parametrize(
    ("statement", "divisors"),
    [
        (SQUARES, ["a - b"]),
        ("q/q = 1 exactly", ["q"]),
        ("w/w = 1 exactly", ["w"]),
        ("h (β - γ) = 1 exactly", ["β - γ"]),
        ("rate(I)/I = β S/N - γ - μ", ["I"]),
        ("(β - γ)^2/(β - γ)^2 > 0", ["β - γ"]),
        ("(β^2 - γ^2)/(β - γ) = β + γ if β > γ", []),
        ("R0 = β/(γ + μ)", []),
        ("endemic(I/S) = R0 - 1", []),
    ],
)
def test_a_denominator_that_may_be_zero_is_a_hypothesis(statement, divisors):
    subject, check = checked(statement)
    (result,) = check.to_dict()["claims"]

    assert result["status"] == "proved"
    shown = [each["condition"] for each in result["hypotheses"] if each["kind"] == "defined"]
    assert shown == [f"not {divisor} == 0" for divisor in divisors]
    assert [each.status for each in ep.verify(subject, check).claims] == ["proved"]


@pytest.mark.parametrize("clause", ["here", "if a == b", "with a = b", "if a <= b and a >= b"])
def test_an_identity_that_is_nowhere_defined_is_not_proved(clause):
    subject, check = checked(f"{SQUARES} {clause}")
    assert check.claims[0].status == "unknown"

    forged = copy.deepcopy(check.to_dict())
    certificate = checked(SQUARES)[1].to_dict()["claims"][0]["certificate"]
    forged["claims"][0] |= {"status": "proved", "certificate": certificate}
    assert ep.verify(subject, forged).claims[0].status == "unknown"
