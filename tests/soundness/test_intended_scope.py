"""Claims that the letter would refute, or an empty chart would prove. Each outcome was worked out by hand."""

import pytest

import epilemma as ep

pytestmark = pytest.mark.slow

# N' = μ (1 - N), and R0 = β/(γ + μ), which is 5/12 in `low`.
SHARES = """
S' = μ - β S I - μ S
I' = β S I - (γ + μ) I
R' = γ I - μ R
β = 0.5; γ = 0.1; μ = 0.02
S(0) = 0.99; I(0) = 0.01
values low:
  β = 0.05
"""
# R0 = β b/(μ (γ + μ)).
BIRTHS = SHARES.replace("S' = μ", "S' = b") + "b = 0.02\n"
# N' = (1 - N)(b - α i). Off the simplex there is an equilibrium at i = b/α = 0.4, s = 0.3.
THINNED = """
s' = b - b s - β s i + α s i + γ i
i' = β s i - (b + α + γ) i + α i^2
b = 0.02; β = 0.5; α = 0.05; γ = 0.1
s(0) = 0.99; i(0) = 0.01
"""
NO_START = THINNED.replace("s(0) = 0.99; i(0) = 0.01", "")
# Without r = 1 - s - i. At an equilibrium r (b - α i) = γ i, and one has i = 3.27 and r < 0.
REDUCED = THINNED.replace(" + γ i\n", "\n")
LATENT = """
s' = b - b s - β s i + α i s
e' = β s i - (ε + b) e + α i e
i' = ε e - (γ + α + b) i + α i^2
b = 0.02; β = 0.5; α = 0.05; γ = 0.1; ε = 0.2
"""
# R0 = (Λ/μ)(β2 + β1 σ/(γ + μ))/(σ + μ).
TWO_ROUTES = """
S' = Λ - (β1 I + β2 A) S - μ S
A' = (β1 I + β2 A) S - (σ + μ) A
I' = σ A - (γ + μ) I
Λ = 0.02; β1 = 0.5; β2 = 0.05; γ = 0.1; μ = 0.02; σ = 0.2
"""


def checked(model, statement):
    subject = ep.parse(f'{model}claims:\n  "a": {statement}\n')
    return subject, ep.check(subject)


@pytest.mark.parametrize(
    ("model", "statement", "status", "shown"),
    [
        (SHARES, "rate(I) = β (1 - I - R) I - (γ + μ) I", "proved", "S + I + R == 1"),
        (SHARES, "rate(S) rises with μ", "proved", "S + I + R == 1"),
        (SHARES, "rate(I) = β (1 - I) I - (γ + μ) I", "refuted", None),
        (SHARES, "invariant S + I + R <= 1/2", "refuted", None),
        (SHARES.replace("0.99", "5"), "rate(S) rises with μ", "refuted", None),
        (BIRTHS, "R0 = β/(γ + μ)", "proved", "b == μ"),
        (BIRTHS, "R0 = β/γ", "refuted", None),
        (BIRTHS, "R0 = β μ/(b (γ + μ))", "refuted", None),
        (BIRTHS, "no endemic if R0 > 1 and β < γ", "refuted", None),
        (THINNED, "no endemic if R0 < 1", "proved", "s + i == 1"),
        (THINNED, "endemic unique here", "proved", "s + i == 1"),
        (THINNED.replace("0.99", "0.5"), "endemic unique here", "refuted", None),
        (NO_START, "no endemic if R0 < 1", "proved", "s + i == 1"),
        (THINNED.replace("0.99", "1"), "endemic unique here", "proved", "s + i == 1"),
        (REDUCED, "endemic unique if R0 > 1", "proved", "s + i <= 1"),
        (REDUCED.replace("β s i + α s i", "(β - α) s i"), "endemic unique here", "proved", "s + i <= 1"),
        (THINNED.replace("β s i + α s i", "(β - α) s i"), "endemic unique here", "proved", "s + i == 1"),
        (LATENT, "endemic unique here", "proved", "s + e + i <= 1"),
        (REDUCED, "no endemic here", "refuted", None),
        (REDUCED.replace("0.99", "990"), "endemic unique here", "refuted", None),
        (SHARES, "R0 < 1 using low", "unknown", None),
        (SHARES, "endemic unique using low", "unknown", None),
        (SHARES, "R0 > 1 using low", "refuted", None),
        (SHARES, "R0 = β/(γ + μ) using low", "proved", None),
        (TWO_ROUTES, "endemic unique if β2 < γ", "proved", "R0 > 1"),
        (TWO_ROUTES, "endemic unique if β1 > γ", "refuted", None),
        (SHARES, "endemic unique if β < γ", "refuted", None),
        # Near S = 1, (I + R)' is (β - μ) I - μ R, which is positive for μ < β and small R.
        (SHARES, "lyapunov I + R for dfe if R0 < 1 and S + I + R == 1", "refuted", None),
        (SHARES, "lyapunov I for dfe if R0 < 1 and S + I + R == 1", "proved", None),
    ],
    ids=lambda value: "" if "\n" in str(value) else None,
)
def test_a_claim_is_judged_where_it_is_meant(model, statement, status, shown):
    subject, check = checked(model, statement)
    (result,) = check.to_dict()["claims"]

    assert result["status"] == status
    assert shown is None or shown in [each["condition"] for each in result["hypotheses"]]
    assert [each.status for each in ep.verify(subject, check).claims] == [status]


def test_a_guessed_region_refutes_nothing_that_holds_without_it():
    # With R0 < 1 the only equilibrium with infection has r < 0.
    claim = "endemic exists here with β = 0.1"
    (guessed,), (stated,) = (checked(REDUCED + line, claim)[1].claims for line in ("", "region s + i <= 1\n"))
    assert (guessed.status, stated.status) == ("unknown", "refuted")


def test_no_verdict_is_refuted_by_negative_proportions():
    verdicts = ep.analyze(ep.parse(REDUCED), timeout=20).to_dict()["verdicts"]
    assert "refuted" not in [each["status"] for each in verdicts]
    assert [each["status"] for each in verdicts if each["name"] == "endemic_unique"] == ["proved"] * 2


def test_proportions_have_no_equilibrium_off_their_simplex():
    (endemic,) = ep.analyze(ep.parse(THINNED), proofs=False).to_dict()["endemic"]

    # With s = 1 - i, i' = i (β - b - α - γ - (β - α) i).
    assert endemic["state"]["i"] == pytest.approx(0.33 / 0.45)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "name"),
    [
        # S - S* ln S + I + (P - P* ln P)/e never rises, so only a start with no predator keeps infection.
        (
            "S' = S (1 - S/100) - 0.01 S I - a S P; I' = 0.01 S I - 0.5 I; P' = e a S P - 0.2 P; "
            "a = 0.1; e = 0.1",
            "dfe_global",
        ),
        # From below 1, x ends below 0.3.
        (
            "S' = 1 - b x S I - 0.1 S; I' = b x S I - I; x' = x (1 - x) (0.3 - x - 0.1 I); b = 0.2",
            "dfe_global",
        ),
        # On S + I = N, I is logistic.
        (
            "S' = b N - b S - β S I/N + α S I/N + γ I; I' = β S I/N - (b + γ + α) I + α I^2/N; "
            "b = 0.02; β = 2; γ = 0.1; α = 0.5; N = 1000; S(0) = 990; I(0) = 10",
            "endemic_unique",
        ),
    ],
)
def test_an_equilibrium_that_no_meant_solution_reaches_refutes_nothing(text, name):
    verdicts = ep.analyze(ep.parse(text + "; infected I"), timeout=4).verdicts
    assert [v.status for v in verdicts if (v.name, v.scope) == (name, "values")] not in ([], ["refuted"])


def test_a_sum_is_kept_in_percent_too_and_one_that_only_the_values_keep_draws_a_warning():
    def analysis(births, size):
        text = f"s' = {births} - b s - (β - α) s i/{size} + γ i; "
        text += f"i' = β s i/{size} - (b + γ + α) i + α i^2/{size}"
        values = f"b = 0.02; L = 0.02; β = 2; γ = 0.1; α = 0.5; s(0) = 0.99*{size}; i(0) = 0.01*{size}"
        return ep.analyze(ep.parse(f"{text}; {values}"), proofs=False)

    (endemic,) = analysis("100 b", 100).equilibria.endemic
    assert endemic.state["i"] == pytest.approx(100 * (2 - 0.62) / 1.5)
    assert any("keeps its initial sum" in each for each in analysis("L", 1).warnings)


def test_two_sexes_may_share_one_sum():
    text = """
s' = b/2 - b s - β s j + α s (i + j); i' = β s j - (b + α) i + α i (i + j)
u' = b/2 - b u - β u i + α u (i + j); j' = β u i - (b + α) j + α j (i + j)
b = 0.1; β = 3; α = 0.2; s(0) = 0.49; i(0) = 0.01; u(0) = 0.5; infected i, j
"""
    (endemic,) = ep.analyze(ep.parse(text), proofs=False).equilibria.endemic
    assert sum(endemic.state.values()) == pytest.approx(1)


def test_a_second_stable_disease_free_state_draws_a_warning():
    text = "S' = 1 - x - 3 S I - S + 0.1; I' = 3 S I - I; x' = x (1 - x) (x - 0.5); infected I"
    assert any("are stable" in each for each in ep.analyze(ep.parse(text), proofs=False).warnings)
