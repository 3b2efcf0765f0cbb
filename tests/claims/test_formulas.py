"""Formula claims. The right formulas are textbook results, or were worked out from the equations shown."""

from fractions import Fraction

import pytest
import sympy

import epilemma as ep
from epilemma._algebra.field import OutOfReach
from epilemma._budget import Budget
from epilemma._claims.context import SharedWork
from epilemma._claims.formulas import judge
from epilemma._claims.question import expand
from epilemma._expr.evaluate import evaluate
from epilemma._language.printing.text import to_text

pytestmark = pytest.mark.slow

SEIR = """
infected E, I
dS/dt = Λ - β S I/N - (μ + κ) S
dE/dt = β S I/N - m1 E
dI/dt = σ E - m2 I
dR/dt = γ I + κ S - μ R
N = S + E + I + R
m1 = σ + μ; m2 = γ + μ + δ
Λ = 10; β = 3; μ = 0.1; κ = 0.05; σ = 0.5; γ = 0.25; δ = 0.15
S(0) = 90; E(0) = 5; I(0) = 3; R(0) = 2
"""
SIR = """
infected I
dS/dt = Λ - β S I - μ S
dI/dt = β S I - (γ + μ) I
dR/dt = γ I - μ R
Λ = 2; β = 0.5; μ = 0.1; γ = 0.4
"""
VECTOR = """
infected x, y
dx/dt = a y (1 - x) - r x
dy/dt = b x (1 - y) - g y
a = 2; b = 3; r = 1; g = 0.5
"""
DIRECT_AND_VECTOR = VECTOR.replace("a y (1 - x)", "(a y + c x)(1 - x)") + "c = 0.3\n"
STRAINS = """
infected I1, I2
dS/dt = μ - b1 S I1 - b2 S I2 - μ S
dI1/dt = b1 S I1 - g1 I1
dI2/dt = b2 S I2 - g2 I2
μ = 0.1; b1 = 2; b2 = 1; g1 = 0.5; g2 = 0.4
"""
SHEDDING = """
infected I, W
dS/dt = μ - (β I + η W) S - μ S
dI/dt = (β I + η W) S - γ I
dW/dt = ξ I - δ W
μ = 0.1; β = 0.3; η = 0.2; γ = 0.5; ξ = 2; δ = 1
"""
CLOSED = """
infected I
dS/dt = -β S I + ω R
dI/dt = β S I - γ I
dR/dt = γ I - ω R
N = S + I + R
β = 0.01; γ = 0.5; ω = 0.1
S(0) = 99; I(0) = 1
"""
CROWDED = """
infected I
dS/dt = μ - β S I - μ S
dI/dt = β S I - μ I - d I^2
μ = 0.1; β = 2; d = 1
"""
MEDIA = SIR.replace("β S I", "β exp(-m I) S I") + "m = 0.2\n"


def judged(model, statement):
    parsed = ep.parse(f'{model}\nclaims:\n  "claim": {statement}\n')
    (claim,) = parsed.claims
    return judge(claim, SharedWork(parsed, Budget(30)).context(claim))


# The model, the start of the statement, the right formula, the same with a slip, and the clauses.
CLAIMS = [
    (SEIR, "R0 =", "β σ μ/(m1 m2 (μ + κ))", "β σ μ/(m1 m1 (μ + κ))", ""),
    (SEIR, "R0 =", "β σ/(m1 m2)", "β σ/(m1 (γ + μ))", "with κ = 0"),
    (SEIR, "R0/baseline(R0) =", "(μ + baseline(κ))/μ", "(μ + κ)/μ", "with κ = 0"),
    (SEIR, "R0 =", "β σ dfe(S)/(m1 m2 dfe(N))", "β σ dfe(R)/(m1 m2 dfe(N))", ""),
    (SEIR, "dfe(R) =", "κ Λ/(μ (μ + κ))", "κ Λ/(μ (μ - κ))", ""),
    (SEIR, "rate(N) =", "Λ - μ N - δ I", "Λ - μ N - δ E", ""),
    (SEIR, "jacobian(E, S) =", "β I (N - S)/N^2", "β I/N", ""),
    (SEIR, "jacobian(E, S) =", "β I/N", "β S/N", "with N constant"),
    (SEIR, "jacobian(S, I) =", "-β μ/(μ + κ)", "β μ/(μ + κ)", "at dfe"),
    (SEIR, "jacobian(E, I) =", "m1 m2/σ - m1 E/N", "m1 m2/σ", "at endemic"),
    (SEIR, "new_infections(E, I) =", "β μ/(μ + κ)", "β", ""),
    (SEIR, "transitions(I, E) =", "-σ", "σ", ""),
    (SEIR, "next_generation(E, I) =", "β μ/((μ + κ) m2)", "β μ/((μ + κ) m1)", ""),
    (SEIR, "coefficient(2, E, I) =", "m1 m2 (1 - R0)", "m1 m2 (R0 - 1)", "at dfe"),
    (SEIR, "coefficient(1) =", "m1 + m2 + 2 μ + κ", "m1 + m2 + μ + κ", "at dfe"),
    (SEIR, "index(σ) =", "μ/m1", "σ/m1", ""),
    (SEIR, "index(κ) =", "-1/2 * μ/μ", "-1/3 * μ/μ", "with κ = μ"),
    (SEIR, "diff(R0, γ) =", "-R0/m2", "-R0/m1", ""),
    (SEIR, "threshold(β) =", "m1 m2 (μ + κ)/(σ μ)", "m1 m2/σ", ""),
    (SEIR, "S/N =", "m1 m2/(β σ)", "1/R0", "at endemic"),
    (SEIR, "endemic(N) =", "Λ/μ", "Λ/(μ + κ)", "with δ = 0"),
    (SEIR, "eigenvalue", "-(μ + κ)", "-m1", ""),
    (SEIR, "eigenvalue", "(sqrt((m1 - m2)^2 + 4 m1 m2 R0) - m1 - m2)/2", "sqrt(m1 m2 R0) - m1", ""),
    (SEIR, "β σ μ =", "m1 m2 (μ + κ)", "m1 m2 μ", "if R0 == 1"),
    (SIR, "endemic(I) =", "μ (R0 - 1)/β", "μ (R0 + 1)/β", ""),
    (SIR, "endemic(I) =", "μ (R0 - 1)/β", "γ (R0 - 1)/β", "if R0 > 1"),
    (SIR, "hurwitz(2, S, I) =", "μ^2 R0 (γ + μ)(R0 - 1)", "μ^2 (γ + μ)(R0 - 1)", "at endemic"),
    (SIR, "eigenvalue", "-μ", "-γ", "at endemic"),
    (SIR, "rate(S - endemic(S) log(S) + I - endemic(I) log(I)) =",
     "-Λ (S - endemic(S))^2/(S endemic(S))", "-μ (S - endemic(S))^2/S", ""),
    (VECTOR, "R0 =", "sqrt(a/g) sqrt(b/r)", "sqrt(a/g) sqrt(b/g)", ""),
    (VECTOR, "index(a) =", "a/(2 a)", "a/a", ""),
    (VECTOR, "endemic(x) =", "(R0^2 - 1)/(R0^2 + b/g)", "(R0^2 - 1)/(R0^2 + a/r)", ""),
    (DIRECT_AND_VECTOR, "R0 =", "c/(2 r) + sqrt((c/(2 r))^2 + a b/(r g))", "c/r + sqrt(a b/(r g))", ""),
    (STRAINS, "R0 =", "max(b2/g2, b1/g1)", "min(b2/g2, b1/g1)", ""),
    (STRAINS, "R0 =", "b1/g1", "b2/g2", "if b1/g1 > b2/g2"),
    (STRAINS, "index(b1) =", "b1/b1", "b2/b1", "if b1/g1 > b2/g2"),
    (CROWDED, "endemic(I) =", "(sqrt(μ^2 (β + d)^2 + 4 β d μ (β - μ)) - μ (β + d))/(2 β d)",
     "(-sqrt(μ^2 (β + d)^2 + 4 β d μ (β - μ)) - μ (β + d))/(2 β d)", ""),
    (SEIR, "hurwitz(4) =", "coefficient(4) hurwitz(3)", "coefficient(3) hurwitz(3)", "at dfe"),
    (SHEDDING, "pathway(from_W) =", "η ξ/(γ δ)", "β ξ/(γ δ)", ""),
    (CLOSED, "R0 =", "β N/γ", "β/γ", ""),
    (CLOSED, "endemic(I) =", "ω (N - γ/β)/(ω + γ)", "γ (N - γ/β)/(ω + γ)", "at endemic"),
]  # fmt: skip
each_claim = pytest.mark.parametrize(
    ("model", "start", "right", "slip", "clauses"), CLAIMS, ids=[f"{c[1]} {c[2]} {c[4]}" for c in CLAIMS]
)


@each_claim
def test_a_right_formula_is_proved_and_every_slip_in_it_is_caught(model, start, right, slip, clauses):
    name, value = next(iter(ep.parse(model).values.items()))
    wrong = [slip, f"-({right})", f"({right}) * (1 + 1e-12)", f"({right}) * {name}/({value})"]
    lines = "".join(f'  "claim": {start} {formula} {clauses}\n' for formula in (right, *wrong))
    parsed = ep.parse(f"{model}\nclaims:\n{lines}")
    workshop = SharedWork(parsed, Budget(30))
    results = [judge(claim, workshop.context(claim)) for claim in parsed.claims]
    assert [result.status for result in results] == ["proved", *["refuted"] * 4]
    assert all(result.witness for result in results[1:])


def test_the_witness_is_small_and_both_values_are_right_there():
    result = judged(SIR, "R0 = β Λ/(μ γ)")
    Λ, β, μ, γ = (Fraction(result.witness.point[name]) for name in "Λβμγ")
    assert max(Λ, β, μ, γ) <= 3
    assert result.witness.derived == pytest.approx(β * Λ / (μ * (γ + μ)))
    assert result.witness.printed == pytest.approx(β * Λ / (μ * γ))
    assert result.value == pytest.approx(20)
    assert "gives 25 and the equations give 20" in result.remarks[0]


def test_an_endemic_witness_is_an_equilibrium():
    point = {n: Fraction(v) for n, v in judged(SIR, "R = γ I/(μ + γ) at endemic").witness.point.items()}
    infected = point["Λ"] / (point["γ"] + point["μ"]) - point["μ"] / point["β"]
    assert infected > 0
    assert point["endemic(I)"] == infected
    assert point["endemic(R)"] == point["γ"] * infected / point["μ"]


def test_a_witness_keeps_to_the_domain_and_the_hypotheses():
    model = SIR.replace("γ = 0.4", "γ = 0.4 in (0, 1)") + "assume μ < γ\n"
    point = {n: Fraction(v) for n, v in judged(model, "R0 = β Λ/(μ γ) if β > 4").witness.point.items()}
    assert 0 < point["μ"] < point["γ"] < 1
    assert point["β"] > 4


@pytest.mark.parametrize(
    ("model", "start", "wrong", "clauses"),
    [
        (SEIR, "R0 =", "β σ/(m1 m2)", ""),
        (SEIR, "jacobian(E, S) =", "β I/N", ""),
        (SEIR, "coefficient(2, E, I) =", "m1 m2", "at dfe"),
        (SEIR, "E/I =", "m1/σ", "at endemic"),
        (SEIR, "R =", "γ I/μ", "at endemic"),
        (SIR, "endemic(I) =", "μ R0/β", ""),
    ],
)
def test_the_formula_that_is_offered_is_right(model, start, wrong, clauses):
    offered = to_text(judged(model, f"{start} {wrong} {clauses}").derived, explicit=True)
    assert judged(model, f"{start} {offered} {clauses}").status == "proved"


def test_the_formula_that_is_offered_uses_the_abbreviations():
    assert to_text(judged(SEIR, "E/I = m1/σ at endemic").derived) == "m2/σ"


def test_a_formula_that_is_right_only_at_the_values_is_said_to_be():
    result = judged(SIR, "R0 = β Λ/(5 μ^2)")
    assert result.status == "refuted"
    assert "It is right at the claim's values" in result.remarks[0]


def test_a_parameter_that_is_zero_at_the_values_is_still_varied():
    model = CLOSED.replace("ω = 0.1", "ω = 0")
    assert judged(model, "R0 = β N/(γ + ω)").status == "refuted"


@pytest.mark.parametrize(
    ("model", "formula", "same"),
    [
        (VECTOR, "a b/(r g)", True),
        (SIR, "sqrt(β Λ/(μ (γ + μ)))", True),
        (SIR, "(β Λ/μ + γ)/(2 γ + μ)", True),
        (DIRECT_AND_VECTOR, "c/r + a b/(r g)", True),
        (SHEDDING, "(β/γ + sqrt((β/γ)^2 + 4 η ξ/(γ δ)))/2", True),
        (SIR, "μ (γ + μ)/(β Λ)", False),
        (SIR, "-sqrt(β Λ/(μ (γ + μ)))", False),
        (VECTOR, "a b/(r g) * (1 + 1e-7)", False),
        (DIRECT_AND_VECTOR, "c/r + sqrt(a b/(r g))", False),
        # Where γ > β, direct transmission may count as a transfer.
        (SHEDDING, "η ξ/(δ (γ - β))", True),
    ],
)
def test_the_same_threshold_is_reported_only_where_it_is(model, formula, same):
    result = judged(model, f"R0 = {formula}")
    assert (result.status, result.same_threshold) == ("refuted", same)


def test_a_wrong_r0_on_the_other_side_of_one_is_flagged():
    assert judged(SIR, "R0 = β Λ μ/(γ + μ)").crosses_threshold
    assert not judged(SIR, "R0 = β Λ/(μ γ)").crosses_threshold


def test_hurwitz_determinants_match_sympy():
    rows = [[-3, 1, 0, 2], [2, -5, 1, 0], [1, 1, -4, 3], [0, 2, 1, -7]]
    rates = (" + ".join(f"({entry}) k {x}" for entry, x in zip(row, "wxyz", strict=True)) for row in rows)
    model = "infected w, x, y, z\nk = 2\n" + "".join(
        f"d{x}/dt = {r}\n" for x, r in zip("wxyz", rates, strict=True)
    )
    _, a1, a2, a3, a4 = sympy.Matrix(rows).charpoly().all_coeffs()
    assert judged(model, f"coefficient(3) = {a3} k^3").status == "proved"
    assert judged(model, f"hurwitz(3) = {a1 * a2 * a3 - a3**2 - a1**2 * a4} k^6").status == "proved"


def test_a_formula_for_one_strain_is_not_passed_for_all():
    assert judged(STRAINS, "endemic(S) = g1/b1").status != "proved"


def test_a_square_root_keeps_its_sign():
    assert judged(SIR, "sqrt((β - γ)^2) = β - γ").status == "refuted"
    assert judged(SIR, "sqrt((β - γ)^2) = β - γ if β > γ").status == "proved"
    assert judged(SIR + "z = 1 in real\n", "sqrt(z^2) = z").status == "refuted"


def test_what_only_points_support_is_not_proved():
    result = judged(SIR, "exp(β + γ) = exp(β) exp(γ)")
    assert (result.status, result.supports) == ("numerical", True)
    assert judged(SIR, "exp(β + γ) = exp(β) exp(γ) (1 + 1e-12)").status == "refuted"


def test_rates_that_are_not_rational():
    assert judged(MEDIA, "S = (γ + μ) exp(m I)/β at endemic").status == "proved"
    result = judged(MEDIA, "S = (γ + μ)/β at endemic")
    assert (result.status, result.supports) == ("numerical", False)


def test_a_formula_from_one_side_of_a_kink_is_not_proved():
    model = SIR.replace("(γ + μ) I", "(min(γ, 1) + μ) I").replace("γ I - μ R", "min(γ, 1) I - μ R")
    assert judged(model, "R0 = β Λ/(μ (γ + μ))").status == "unknown"


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("endemic(I) = β if R0 < 1", "inconclusive"),
        ("R0 = β if β < 0", "inconclusive"),
        ("R0 = R0 + 0/(β - β)", "inconclusive"),
        ("pathway(from_S) = β", "not_applicable"),
    ],
)
def test_a_claim_about_nothing_is_unknown(statement, reason):
    result = judged(SIR, statement)
    assert (result.status, result.reason) == ("unknown", reason)


def test_expansion_leaves_only_parameters():
    model = ep.parse(SEIR + 'claims:\n  "a": R0 = peak(I) until 9 with κ = 0\n')
    (claim,) = model.claims
    context = SharedWork(model, Budget(30)).context(claim)
    assert evaluate(expand(claim.statement.derived, context), model.values) == 5
    with pytest.raises(OutOfReach, match="run"):
        expand(claim.statement.printed, context)


def test_a_kink_far_from_every_sample_still_withholds_the_proof():
    text = "infected I\nS' = 1 - min(b, 1e30) S I - S\nI' = min(b, 1e30) S I - g I\nb = 2; g = 1; S(0) = 1\n"
    (result,) = ep.check(ep.parse(text + 'claims:\n  "a": R0 = b/g'))
    assert (result.status, result.supports) == ("numerical", True)
