"""Models that break a premise of R0 or of a claim where it is easy to miss. The answers are by hand."""

import math

import pytest

import epilemma as ep

pytestmark = pytest.mark.slow

# With R written out, R0 = β (η + μ)/(μ (γ + η + μ)) = 2.59. The block of I alone gives 0.74.
RELAPSE = """
S' = μ - β S I - μ S
I' = β S I + η (1 - S - I) - (γ + μ) I
μ = 0.02; β = 0.2; η = 0.05; γ = 0.2
S(0) = 0.99; I(0) = 0.01
"""
SIR = "S' = 1 - β S I - μ S; I' = β S I - (γ + μ) I; β = 0.01; μ = 0.1; γ = 0.2\n"


def statuses(text, *claims):
    block = "".join(f'  "{place}": {claim}\n' for place, claim in enumerate(claims))
    return [claim.status for claim in ep.check(ep.parse(f"{text}\nclaims:\n{block}")).claims]


def test_an_eliminated_class_that_carries_infection_leaves_no_r0():
    r0 = ep.r0(ep.parse(RELAPSE))
    assert r0.value is None and "carries infection" in r0.reason


def test_a_large_model_has_none_either():
    names = [f"z{k}" for k in range(201)]
    bulk = "".join(f"{name} = 1\n" for name in names) + f"Z' = -({' + '.join(names)}) Z\n"
    r0 = ep.r0(ep.parse(RELAPSE + bulk + "infected I"))
    assert r0.value is None and "carries infection" in r0.reason


def test_a_periodic_model_has_none_either():
    text = "period 1; infected I; I' = b S I + η (1 - S - I) - I; S' = 1 - S - b S I; η = 0.5; S(0) = 1\n"
    assert ep.r0(ep.parse(text + "b = 2 + cos(2 pi t)")).value is None


def test_a_formula_says_that_it_needs_that_class_cut_off():
    analysis = ep.analyze(ep.parse(RELAPSE).with_values({"η": 0}), proofs=False)
    assert analysis.r0.value == pytest.approx(0.2 / 0.22)
    assert any("only while η = 0" in warning for warning in analysis.warnings)


def test_a_sweep_has_r0_only_where_that_class_is_cut_off():
    without, relapsing = ep.sweep(ep.parse(RELAPSE), {"η": [0, 0.05]}, of="R0")["R0"]
    assert without == pytest.approx(0.2 / 0.22) and math.isnan(relapsing)


@pytest.mark.parametrize("value", ["0.05", "0"])
def test_the_block_of_the_other_classes_settles_no_formula(value):
    text = RELAPSE.replace("η = 0.05", f"η = {value}")
    wrong, right = statuses(text, "R0 = β/(γ + η + μ)", "R0 = β (η + μ)/(μ (γ + η + μ))")
    assert wrong != "proved" and right != "refuted"


def predators(converted, inherited):
    return ep.parse(f"""
X' = X (1 - X/10) - a X (S + I)
S' = {converted} a X (S + (1 - {inherited}) I) - d S - β S I
I' = {converted}*{inherited}*a X I + β S I - (d + v) I
a = 1; e = 0.5; p = 0.2; d = 0.2; β = 0.1; v = 0.3
""")


@pytest.mark.parametrize(("inherited", "births"), [("0", 0), ("p", 0.2 * 0.2)])
def test_a_disease_of_predators_is_not_the_predation(inherited, births):
    # X = d/(e a) = 0.4, and S = (1 - X/10)/a = 0.96.
    assert ep.r0(predators("e", inherited)).value == pytest.approx((0.1 * 0.96 + births) / 0.5)


def test_predators_that_look_like_cases_draw_a_warning():
    warnings = ep.analyze(predators("1", "0"), proofs=False).warnings
    assert any("write 'infected I'" in warning for warning in warnings)


def test_an_order_can_steady_a_state_that_the_ode_leaves():
    # At X = 5, S = 0.75 the eigenvalues are 0.25 ± 3.05i, stable at order 1/2, and R0 = 2.68.
    text = """
order 0.5; infected I
X' = X (X/2 - 1)(1 - X/10) - X (S + I)
S' = 0.5 X (S + I) - d S - β S I
I' = β S I - (d + 0.3) I
d = 2.5; β = 10
"""
    stable, below, unstable = statuses(text, "dfe locally stable here", "R0 < 1 here", "dfe unstable here")
    assert "proved" not in (stable, below) and unstable != "refuted"


def test_a_delay_can_unsettle_the_state_that_the_ode_keeps():
    # S = K is lost at 4 τ = π/2, and then only the origin is stable.
    text = "S' = S (S/2 - 1)(1 - S(t - τ)/10) - β S I; I' = β S I - 0.5 I; β = 0.1; τ = 2"
    assert statuses(text, "R0 > 1 here") != ["proved"]
    assert statuses(text.replace("τ = 2", "τ = 0"), "R0 > 1 here") == ["proved"]


def test_cases_are_not_said_to_die_out_at_a_state_that_repels():
    model = ep.parse("S' = S (1 - S(t - 2)/10) - β S I; I' = β S I - 0.3 I; β = 0.02")
    text = ep.summary(ep.analyze(model, proofs=False), width=200)
    assert "die out" not in text and "unstable even without infection" in text


def test_a_claim_is_not_proved_on_or_across_a_pole():
    across, on, beside = statuses(
        SIR,
        "1/(R0 - 1) falls with β if R0 < 1 or R0 > 1",
        "(γ^2 - μ^2)/(γ - μ) > 0 if γ == μ",
        "1/(R0 - 1) falls with β if R0 > 1 or R0 > 2",
    )
    assert "proved" not in (across, on) and beside == "proved"


def test_the_dilution_of_proportions_is_no_typo():
    text = """
s' = b - b s - β s i + α s i
i' = β s i - (b + γ + α) i + α i^2
r' = γ i - b r + α i r
b = 0.02; β = 0.5; α = 0.05; γ = 0.1
"""
    assert not ep.parse(text).warnings


def test_a_pathogen_that_no_flow_fills_is_not_said_to_be_counted():
    text = "S' = -β S W; I' = β S W - γ I; R' = γ I; W' = ξ I - ξ W; β = 0.5; γ = 0.25; ξ = 0.1\n"
    analysis = ep.analyze(ep.parse(text + "S(0) = 0.99; I(0) = 0.01; W(0) = 0.5"), proofs=False)
    assert analysis.r0.value == pytest.approx(2) and not analysis.warnings


@pytest.mark.parametrize(
    ("crowding", "incidence", "r0"),
    [
        ("(b - d) N/K", "β S I", 2),
        ("b N/K - d N/K", "β S I", 2),
        ("0.02 N", "β S I", 2),
        ("N/(5 K)", "β S I", 2),
        ("a b N/K", "a β S I", 4 / 3),
        ("(b - d) N/K", "β (1 - a) S I", 1),
    ],
)
def test_crowding_is_no_part_of_the_incidence(crowding, incidence, r0):
    # Without infection each head dies at the rate b, so R0 is the incidence per case over b + α.
    model = ep.parse(f"""
infected I
S' = b N - (d + {crowding}) S - {incidence}
I' = {incidence} - (d + {crowding} + α) I
N = S + I; b = 0.3; d = 0.1; K = 10; β = 0.1; α = 0.2; a = 0.5
""")
    assert ep.r0(model).value == pytest.approx(r0)


def test_nor_is_crowding_that_births_and_deaths_share():
    model = ep.parse("""
infected I
S' = (b - a r N/K) N - (d + (1 - a) r N/K) S - β S I
I' = β S I - (d + (1 - a) r N/K + α) I
N = S + I; r = b - d; b = 0.3; d = 0.1; K = 10; β = 0.1; α = 0.2; a = 0.5
""")
    assert ep.r0(model).value == pytest.approx(1 / (0.1 + 0.5 * 0.2 + 0.2))


def crowded(susceptible, infected):
    # Without infection S = 10 in each case, and a case gives 0.1 S = 1 new infection in unit time.
    text = f"S' = 0.2 S - {susceptible}\nI' = {infected} - 0.3 I\nN = S + I\n"
    values = "β = 0.1; b = 0.3; d = 0.1; g = 0.5; h = 0.2; K = 10"
    return ep.analyze(ep.parse(text + values), proofs=False)


@pytest.mark.parametrize(
    ("susceptible", "infected", "deaths"),
    [
        ("0.02 N S - 0.1 S I", "0.1 S I - 0.02 N I", 0.2),
        ("0.02 N S - 0.1 S I", "(0.1 S - 0.05 N) I", 0.5),
        ("0.02 N S - 0.1 S I", "0.1 S I - 0.15 N I", 1.5),
        ("0.02 S^2 - 0.1 S I", "0.1 S I - 0.03 S I - 0.03 I^2", 0.3),
        ("0.02 N S - 0.1 S I", "0.1 S I - 0.03 I^2", 0),
        ("b N S/K + d N S/K - β S I", "β S I - g N I/K + h N I/K", 0.3),
        ("b N S/K + d N S/K - β S I", "β S I - b S I/K + h S I/K - b I^2/K + h I^2/K", 0.1),
        ("0.02 N S - β S I", "β S I - β h N I", 0.2),
        ("0.02 N S - β S I", "β S I - (g - h) (S + 2 I) I/K", 0.3),
    ],
)
def test_crowding_is_known_by_the_square_of_its_class(susceptible, infected, deaths):
    assert crowded(susceptible, infected).r0.value == pytest.approx(1 / (0.3 + deaths))


@pytest.mark.parametrize(
    ("susceptible", "infected"),
    [
        ("0.02 S^2 - 0.12 S I", "0.08 S I - 0.02 I^2"),
        ("0.02 N S - 0.1 S I", "0.1 S I - 0.02 S I"),
        ("0.02 N S - β S I", "β S I - g S I/K + d S I/K + h S I/K"),
    ],
)
def test_a_split_that_the_equations_leave_open_draws_a_warning(susceptible, infected):
    assert any("'new I: …'" in warning for warning in crowded(susceptible, infected).warnings)
    declared = crowded(susceptible, f"{infected} - 0.3 I\nnew I: 0.1 S I #")
    assert declared.r0.value == pytest.approx(2)
    assert not any("'new I: …'" in warning for warning in declared.warnings)


@pytest.mark.parametrize(
    "claim", ["invasion(A,dfe) = b Λ/(μ g) with p = 2 g", "invasion(A,dfe) = b Λ/(μ (p - g)) if p > g"]
)
def test_an_invader_that_grows_by_itself_has_no_invasion_number(claim):
    text = f"""
S' = Λ - b S I - c S J - μ S
I' = b S I + p I - g I
J' = c S J - h J
strain A: I
strain B: J
Λ = 1; b = 0.01; c = 0.1; μ = 0.1; g = 0.3; h = 0.2; p = 0.1
claims:
  "1": {claim}
"""
    [result] = ep.check(ep.parse(text))

    assert result.status != "proved"
