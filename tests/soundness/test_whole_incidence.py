"""An incidence with a difference in it is not cut into an infection and a loss. The answers are by hand."""

import math

import pytest

import epilemma as ep

pytestmark = pytest.mark.slow

VALUES = "; β = 0.6; γ = 0.2; v = 0.3; k = 0.18; μ = 0.1"


def analysis(text):
    return ep.analyze(ep.parse(text + VALUES), proofs=False)


def asks_for_new(found):
    return any("Declare them with 'new I: …'" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "I' = β (1 - v - I) I - γ I",
        "I' = 0.6 (1 - v - I) I - 0.2 I",
        "I' = β I - β v I - β I^2 - γ I",
        "I' = β (1 - v) I - β (1 - v) I^2 - γ I",
        "I' = β (N - V - I) I/N - γ I; N = 100; V = 30",
        "I' = β (1 - v - I - R) I - γ I; R' = γ I - μ R",
        "I' = β (N - I - V) I - γ I; N' = μ - μ N - k I; V' = μ v - μ V",
        "E' = β (N - E - I - V) I - k E; I' = k E - γ I; N' = 1 - N; V' = v - V; infected E, I",
        "S' = μ - β S I + k M S I - μ S; I' = β S I - k M S I - γ I; M' = 1 + I - M; infected I",
        "S' = μ - f - μ S; I' = f - γ I; x' = 1 - 2 x; f = β (1 - (1 - e) x) S I; e = 0.4; infected I",
    ],
)
def test_hosts_that_are_out_of_reach_lower_the_new_infections(text):
    # In each, 30% of transmission is prevented, and a case lasts 1/γ.
    assert analysis(text).r0.value == pytest.approx(0.6 * 0.7 / 0.2)


VECTOR = "; y' = k x (1 - y) - μ y"


@pytest.mark.parametrize(
    "host",
    [
        "x' = β (1 - v - x) y - γ x",
        "x' = β N y - β x y - γ x; N = 0.7",
        "x' = 0.7 β (H - x) y/H - γ x; H' = 1 - H",
        "x' = β (N - x - (1 - s) V) y - γ x; V' = 1 - 2 V; s = 0.4; N = 1",
    ],
)
def test_hosts_with_no_equation_for_the_susceptible_are_one_of_two_generations(host):
    assert analysis(host + VECTOR).r0.value == pytest.approx(math.sqrt(0.6 * 0.7 / 0.2 * 0.18 / 0.1))


def test_groups_that_are_multiplied_out_infect_themselves_and_each_other():
    x, y = "β N x + k N y - β x^2 - k x y - γ x", "k N x + β N y - k x y - β y^2 - γ y"
    assert analysis(f"x' = {x}; y' = {y}; N = 2").r0.value == pytest.approx(2 * (0.6 + 0.18) / 0.2)


@pytest.mark.parametrize(
    "host",
    [
        "x' = 2 y - 2 x y - γ x",
        "x' = β (1 - x/H) y - γ x; H' = 1 - H",
        "x' = β y - β x (1 - (1 - y) (1 - v))",
    ],
)
def test_hosts_whose_infections_are_unclear_draw_a_warning(host):
    assert any("'new x: …'" in warning for warning in analysis(host + VECTOR).warnings)


@pytest.mark.parametrize(
    ("text", "r0"),
    [
        ("I' = (β - γ - β I) I + γ I - μ I", 6),
        ("I' = β I - β I^2 - (γ + k) I + k I^2", 0.6 / 0.38),
        ("S' = μ - β S I - μ S + k M I; I' = β S I - k M I - γ I; M' = 1 - M; infected I", 0.6 / 0.38),
        ("N' = k N (1 - N); I' = β (N - I) I - (γ + (v - μ) N) I; infected I", 0.6 / 0.4),
    ],
)
def test_other_losses_still_shorten_a_case(text, r0):
    assert analysis(text).r0.value == pytest.approx(r0)


@pytest.mark.parametrize(
    "text",
    [
        "S' = μ - β S I + k S I - μ S; I' = β S I - k S I - γ I",
        "S' = μ - β (S - v A) I - μ S; I' = β (S - v A) I - γ I; A' = S - A; infected I",
    ],
)
def test_a_loss_that_may_be_prevention_or_recovery_draws_a_warning(text):
    assert asks_for_new(analysis(text))


MOSQUITOES = "; Sv' = 1 - k x Sv - μ Sv; Iv' = k x Sv - μ Iv"


@pytest.mark.parametrize(
    "host",
    [
        "x' = (v Iv + β x)(1 - x) - γ x",
        "x' = (v Iv + β x)(H - x)/H - γ x; H = 1",
        "x' = (v Iv + β x)(1 - x - r) - γ x; r' = γ x - μ r",
    ],
)
def test_direct_transmission_counts_beside_a_vector(host):
    direct, through_vectors = 0.6 / 0.2, (0.3 / 0.1) * (0.18 * 10 / 0.2)
    expected = (direct + math.sqrt(direct**2 + 4 * through_vectors)) / 2

    assert analysis(host + MOSQUITOES).r0.value == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "x' = k x (1 - x) - γ x; S' = 1 - v S x - β S I - μ S; I' = v S x + β S I - γ I; infected x, I",
        "x' = k x (1 - x - V) + v V x - γ x; V' = μ - v V x - 2 μ V",
        "x' = v Iv - v Iv x + k x - k x^2 - γ x" + MOSQUITOES,
    ],
)
def test_a_gain_that_may_be_infection_or_growth_draws_a_warning(text):
    assert any("'new x: …'" in warning for warning in analysis(text).warnings)


SUSCEPTIBLE = "S' = μ - β S I - μ S; "
EVIDENT = [
    "I' = β (1 - v - I) I - γ I",
    "I' = β (N - I - (1 - v) V) I/N - γ I; V' = μ - V; N = 9",
    SUSCEPTIBLE + "I' = β S I - γ I - k I/(1 + I)",
    SUSCEPTIBLE + "I' = β S I - γ I - k (S + I) I",
    SUSCEPTIBLE + "I' = β S I - γ I - k M I; M' = 1 - M",
    "S' = μ - β S B - μ S; I' = β S B - γ I; B' = k I - v B - β S B; infected I, B",
    "S' = μ - β (1 - v) S I - μ S; I' = β S I - β v S I - γ I",
    SUSCEPTIBLE + "I' = β S I - γ I + k I; R' = γ I + k R - v R; V' = k V - v V; infected I",
    SUSCEPTIBLE + "E' = β S I - γ E; I' = γ exp(-E) E - k I; A' = γ (1 - exp(-E)) E - A; infected E, I, A",
]


@pytest.mark.parametrize("text", EVIDENT)
def test_an_evident_split_draws_no_warning(text):
    assert not any("'new " in warning for warning in analysis(text).warnings)


@pytest.mark.parametrize("text", ["I' = (β - k) I (1 - I) - γ I", "I' = β I - β I^2 - γ I"])
def test_any_other_split_does(text):
    assert asks_for_new(analysis(text))


def groups(infected):
    return ep.parse(f"""
index a, b = 1..20
S[a]' = 1 - β S[a] sum(b, I[b]) - S[a]
I[a]' = β S[a] sum(b, I[b]) {infected}
infected I
β = 0.1; γ = 0.5; k = 0.2
""")


def test_a_large_model_is_held_to_the_same_rule():
    def warnings(infected):
        return [each for each in ep.analyze(groups(infected)).warnings if "'new I[" in each]

    assert warnings("- γ I[a]") == []
    assert warnings("+ k I[a] (1 - I[a]) - γ I[a]")


def test_a_number_for_r0_is_not_refuted_while_the_split_is_open():
    # With the growth of B in F, R0 is the larger root of x² - (k/μ) x - β v/(γ μ): 2.
    text = "S' = 1 - β S B - S; I' = β S B - γ I; B' = v I + k B (1 - B) - μ B; infected I, B\n"
    text += 'β = 1; γ = 1; v = 3; k = 0.5; μ = 1\n{}\nclaims:\n  "a": R0 = 2.00\n  "b": R0 = 0.50'
    statuses = [
        [c.status for c in ep.check(ep.parse(text.format(new))).claims] for new in ("", "new I: β S B")
    ]
    assert statuses == [["unknown", "refuted"], ["refuted", "refuted"]]


def test_a_sweep_of_r0_warns_of_the_split_too():
    swept = ep.sweep(ep.parse("I' = (β - k) I (1 - I) - γ I" + VALUES), vary={"β": [0.5, 0.6]}, of=["R0"])
    assert asks_for_new(swept)
