"""Models on which a guess once narrowed a statement. The right answers are from SciPy or by hand."""

import textwrap
from functools import cache
from pathlib import Path

import pytest

import epilemma as ep
from epilemma._budget import Budget
from epilemma._claims.context import SharedWork
from epilemma._claims.conventions import with_conventions
from epilemma._claims.results import ClaimResult

pytestmark = pytest.mark.slow


def model(name, *replaced):
    text = (Path(__file__).parent / "faults" / f"{name}.epi").read_text(encoding="utf-8")
    return ep.parse(text.replace(*replaced) if replaced else text)


@cache
def analysis(name):
    return ep.analyze(model(name))


@cache
def checked(name):
    return ep.check(model(name))


def bulk(count):
    """So many parameters, all in use, that the model is analysed numerically."""
    names = [f"z{k}" for k in range(count)]
    return "".join(f"{name} = 1\n" for name in names) + f"Z' = -({' + '.join(names)}) Z\n" * bool(count)


def flat(result):
    return " ".join(ep.summary(result).split())


@pytest.mark.parametrize(
    ("name", "statuses"),
    [
        ("crowding_read_as_class", "refuted proved proved"),
        ("claim_ignores_V_assumption", "refuted refuted refuted"),
        ("claim_ignores_dfe_exists", "refuted"),
        ("positive_only_on_simplex", "refuted refuted"),
        ("false_vacuous_pinned", "refuted|unknown"),
        ("false_vacuous_other_dfe", "refuted|unknown refuted|unknown"),
        ("false_vacuous_bracket", "refuted refuted"),
        ("continuum_claims", "proved refuted"),
        ("or_with_endemic", "refuted"),
        ("check_hides_with_clause", "proved refuted"),
        ("perfect_vaccine_reason", "proved|numerical"),
    ],
)
def test_claims(name, statuses):
    for result, allowed in zip(checked(name), statuses.split(), strict=True):
        assert result.status in allowed.split("|"), result.label
        assert result.hypothesis_possible is not False


# What may be said of a claim that is true, false, or true only in a narrower sense than its words.
ALLOWED = {
    "true": ("proved", "proved*", "numerical", "unknown"),
    "false": ("refuted", "numerical", "unknown"),
    "narrower": ("proved*", "refuted", "numerical", "unknown"),
    "proved": ("proved", "proved*"),
    "refuted": ("refuted",),
}


@pytest.mark.parametrize(
    ("name", "truths"),
    [
        ("hypothesis_on_closed_boundary", "false false false false false false false"),
        ("boundary_case_dropped", "narrower false narrower false"),
        ("second_pin_hidden", "narrower narrower"),
        ("second_zero_hidden", "narrower"),
        ("baseline_shares_total", "proved refuted false proved"),
        ("table_keeps_old_dfe", "proved refuted proved"),
        ("table_across_kink", "proved"),
        ("table_loses_intervention", "proved refuted proved"),
        ("rate_ignores_window", "true false true"),
        ("with_moves_assume", "true narrower narrower"),
        ("with_leaves_domain", "true"),
        ("total_tied_to_divisor", "true true true true proved true"),
        ("trend_across_jump", "false false"),
        ("time_frozen_unshown", "narrower narrower narrower"),
        ("diff_of_baseline", "true false"),
        ("weak_hypothesis_as_strict", "false"),
        ("proportional_counters", "refuted proved proved"),
        ("counter_of_counter", "refuted proved"),
        ("stale_new_line", "proved proved false proved"),
        ("threshold_across_kink", "false true proved"),
        ("table_with_definition", "proved refuted proved"),
        ("with_own_value_in_run", "proved refuted proved proved"),
        ("threshold_missed_by_scan", "true"),
        ("numeric_total_varied", "true true true"),
        ("endemic_readings", "narrower true true"),
        ("implicit_infection_as_growth", "proved proved proved"),
        ("implicit_infection_vaccine", "proved proved"),
        ("boundary_if_misses_definition", "false false false true proved"),
        ("diff_at_equilibrium", "true true true true false proved"),
        ("vector_total_named_after_hosts", "false proved proved proved"),
        ("two_sex_totals_swapped", "proved proved refuted"),
        ("pathogen_returned_to_hosts", "refuted proved"),
        ("threshold_on_other_dfe", "true proved"),
        ("false_vacuous_boundary", "refuted false false false false"),
        ("formula_refuted_at_zero_value", "proved true"),
        ("endemic_existence_assumed", "narrower narrower narrower narrower"),
        ("here_freezes_time", "narrower narrower"),
        ("first_cases_counted", "true true true true true refuted"),
        ("start_not_at_rest", "true true true true refuted"),
        ("r0_without_root", "true true true true refuted"),
        ("side_condition_as_threshold", "true refuted"),
    ],
)
def test_boundaries_changed_models_and_tables(name, truths):
    for result, truth in zip(checked(name), truths.split(), strict=True):
        assert result.status + "*" * result.qualified in ALLOWED[truth], result.label


@pytest.mark.parametrize(
    ("name", "pin"), [("second_pin_hidden", {"b", "μ"}), ("second_zero_hidden", {"δ", "0"})]
)
def test_every_pin_is_shown(name, pin):
    assert pin in [set(str(each).split(" = ")) for each in checked(name).claims[0].hypotheses]


@pytest.mark.parametrize(
    ("name", "state"),
    [
        ("crowding_read_as_class", [5.169, 18.966, 18.346]),
        ("crowding_no_declarations", [3.939, 19.212, 12.194, 24.388]),
    ],
)
def test_shedding_carries_a_pathogen_past_its_capacity(name, state):
    (endemic,) = analysis(name).to_dict()["endemic"]

    assert list(endemic["state"].values()) == pytest.approx(state, abs=1e-3)
    assert endemic["stable"]
    assert analysis(name).verdict("positive").status == "proved"
    assert [each.name for each in analysis(name).verdicts if each.status == "refuted"] == []


def test_a_strict_inequality_shows_that_no_implicit_class_is_empty():
    assert "1 - x > 0" in map(str, checked("implicit_class_empty").claims[0].hypotheses)


def test_a_convention_is_weighed_after_the_time_is_up():
    ross = model("r0_without_root")
    refuted = ClaimResult(claim=ross.claims[2], status="refuted")
    shared = SharedWork(ross, Budget(1e-9))

    assert [each.status for each in with_conventions([refuted], shared)] == ["unknown"]


def test_a_proof_on_the_simplex_says_so_and_does_not_cover_a_start_outside():
    found = analysis("positive_only_on_simplex")
    general = found.verdict("positive")

    assert "S + I + R = 1" in map(str, general.hypotheses)
    assert general.covers_values is False
    assert "S + I + R = 1" in flat(found)
    assert found.verdict("positive", "values").status == "refuted"


def test_r0_is_not_called_zero_for_all_parameters_by_the_state_at_the_values():
    assert "the formula of R0 is 0" not in str(analysis("false_vacuous_other_dfe").to_dict())


@pytest.mark.parametrize("name", ["missed_kink", "zero_over_zero_slope"])
@pytest.mark.parametrize("extra", [0, 201], ids=["algebra", "numbers"])
def test_rates_with_no_derivative_give_no_r0(name, extra):
    padded = model(name, "infected", bulk(extra) + "infected")
    found = ep.r0(padded)

    assert found.value is None
    assert "not differentiable" in found.reason


@pytest.mark.parametrize("name", ["missed_kink", "zero_over_zero_slope"])
def test_nor_in_a_sweep(name):
    assert ep.sweep(model(name), {"β": [4, 5]}, of="R0").to_frame()["R0"].isna().all()


@pytest.mark.parametrize("loss", ["I min(I, k)", "I^1.5", "I abs(I - k) - k I", "max(I - k, 0)", "I sqrt(I)"])
def test_a_kink_or_root_of_higher_order_leaves_r0(loss):
    text = f"S' = 1 - 3 S I - S\nI' = 3 S I - 2 I - ({loss})\nk = 1\ninfected I"

    assert ep.r0(ep.parse(text)).value == pytest.approx(1.5)


def test_the_theorem_names_the_classes_that_must_start_with_infection():
    found = analysis("printed_theorem_too_strong")

    assert "E + I > 0" in found.verdict("endemic_global").region
    assert "E + I > 0" in flat(found)


@pytest.mark.parametrize("declared", ["infected I", ""])
def test_transmission_with_mixed_signs_is_one_flow(declared):
    found = ep.analyze(model("transmission_with_mixed_signs", "infected I", declared), proofs=False).to_dict()

    assert found["r0"]["value"] == pytest.approx(10 / 3)
    assert [found["disease_free"]["stable"], found["endemic"][0]["stable"]] == [False, True]


def test_hysteresis_is_found_without_the_values_that_show_it():
    text = (Path(__file__).parent / "faults" / "hysteresis_supported.epi").read_text(encoding="utf-8")
    claimed = ep.parse(text.split("values three")[0] + 'claims:\n  "a": endemic unique if R0 > 1')

    assert ep.check(claimed, timeout=240).claims[0].status == "refuted"


def test_a_values_block_is_tried_as_a_counterexample():
    claim = 'claims:\n  "a": endemic locally stable if R0 > 1\nvalues hopf'

    assert ep.check(model("three_stages_supported", "values hopf", claim)).claims[0].status == "refuted"


def test_a_with_clause_is_shown():
    assert "with p = 0" in flat(checked("check_hides_with_clause"))


def test_an_assumption_with_exp_covers_the_values():
    found = analysis("exp_assumption_not_covered")

    assert found.verdict("dfe_local").covers_values
    assert found.verdict("dfe_local", "values").status == "proved"


def test_hypotheses_that_hold_where_births_equal_deaths_are_not_vacuous():
    text = """
    S' = r N + g I - m S - b S I; I' = b S I - g I - m I; N = S + I
    b = 7.7; g = 7.7; m = 0.41; r = 0.41; S(0) = 1; I(0) = 4
    claims:
      "a": R0 < m/r if R0 > 1
    """
    (result,) = ep.check(ep.parse(textwrap.dedent(text))).claims

    assert result.hypothesis_possible is not False
    assert result.status != "proved" or result.hypotheses


def test_growth_in_the_water_is_no_new_infection_beside_an_implicit_class():
    text = "I' = b (1 - I) B - g I; B' = x I + l B (1 - B/H) - o B; b = 3; g = 2; x = 5; l = 1; o = 4; H = 1"

    assert ep.r0(ep.parse(text)).value == pytest.approx(3 * 5 / (2 * (4 - 1)))


@pytest.mark.parametrize("name", ["proportional_counters", "counter_of_counter"])
@pytest.mark.parametrize("extra", [0, 201], ids=["algebra", "numbers"])
def test_tallies_that_grow_for_ever_leave_the_endemic_state(name, extra):
    padded = model(name, "claims:", bulk(extra) + "claims:")
    (endemic,) = ep.analyze(padded, timeout=10).equilibria.endemic

    assert [endemic.state["S"], endemic.state["I"]] == pytest.approx([250, 30])


def test_a_large_model_takes_the_disease_free_state_with_the_most_classes():
    assert ep.r0(model("large_route_extinct_dfe")).value == pytest.approx(2)


def test_a_missing_value_that_picks_a_branch_leaves_r0_without_a_number():
    assert ep.r0(model("r0_needs_missing_value")).value is None


def test_a_threshold_beyond_a_kink_is_not_listed():
    assert ep.analyze(model("threshold_across_kink"), proofs=False).thresholds["ν"].crossings == ()


def test_mixed_signs_beside_an_implicit_class_are_one_flow():
    text = "I' = (b - k T) (1 - I) I - g I; b = 5; k = 1; T = 2; g = 2"

    assert ep.r0(ep.parse(text)).value == pytest.approx(1.5)


def test_an_unused_name_for_a_total_of_one_refutes_nothing():
    text = "S -> I : β S I; I -> S : γ I; N = S + I; β = 3; γ = 1; S(0) = 0.9; I(0) = 0.1"

    assert ep.check(ep.parse(text + '\nclaims:\n  "a": R0 = β/γ')).claims[0].status == "proved"


def test_multiplying_out_an_implicit_class_leaves_r0():
    others = "V' = φ (1 - I - V) - θ V; β = 3; γ = 1; φ = 1; θ = 1"
    incidences = ("β (1 - I - V) I", "β I - β I^2 - β V I")

    for incidence in incidences:
        assert ep.r0(ep.parse(f"I' = {incidence} - γ I; {others}")).value == pytest.approx(1.5)


def test_a_pathogen_that_may_have_been_counted_as_hosts_draws_a_warning():
    text = (
        "infected I, W; S' = -β S W; I' = β S W - γ I; W' = γ I - ξ W; β = 0.007; γ = 1; ξ = 0.5; S(0) = 1000"
    )
    crowded, clean = (ep.analyze(ep.parse(f"{text}; W(0) = {size}"), proofs=False) for size in (500, 0))

    assert any("W(0)" in warning for warning in crowded.warnings)
    assert (clean.r0.value, clean.warnings) == (pytest.approx(14), ())


def test_a_last_stage_that_a_total_counts_holds_hosts_however_large():
    text = "infected E, I; S' = -β S I; E' = β S I - σ E; I' = σ E - I; β = 2; σ = 3; S(0) = 1; I(0) = 4"

    assert ep.r0(ep.parse(f"{text}; N = S + E + I")).value == pytest.approx(10)
    assert any("I(0)" in warning for warning in ep.analyze(ep.parse(text), proofs=False).warnings)


@pytest.mark.parametrize("incidence", ["b (1 - E - I) B", "b B - b E B - b I B"])
@pytest.mark.parametrize("declared", ["", "infected E, I, B"])
def test_reinfection_of_the_latent_does_not_make_shedding_the_new_infection(incidence, declared):
    text = f"""
        E' = {incidence} - y E I - (z + m) E
        I' = z E + y E I - g I
        B' = x I + l I (1 - B/H) - o B
        b = 0.11; y = 2.4; z = 1.2; m = 0.33; g = 2.96; x = 1.6; l = 1.1; H = 3.3; o = 0.3
        {declared}
    """

    # The share that falls ill, times what each sheds, times the infections from each unit of that.
    assert ep.r0(ep.parse(textwrap.dedent(text))).value == pytest.approx(1.2 / 1.53 * 2.7 / 2.96 * 0.11 / 0.3)


def with_exponent(incidence, line):
    text = f"S' = 1 - {incidence} - S; I' = {incidence} - γ I; β = 3; γ = 2; infected I; {line}"
    return ep.analyze(ep.parse(text), proofs=False)


@pytest.mark.parametrize(
    ("incidence", "values", "pinned"),
    [
        ("β S I/(1 + I^p)", "p = 0", "p = 0"),
        ("β S I^(1 + p)", "p = 0", "p = 0"),
        ("β S I^(p - q)", "p = 3; q = 2", "p = 3 and q = 2"),
    ],
)
def test_an_exponent_of_0_or_1_is_shown_as_pinned(incidence, values, pinned):
    assert any(f"take {pinned}," in line for line in with_exponent(incidence, values).assumptions)


def test_an_exponent_that_decides_the_form_of_r0_needs_a_value_and_a_range():
    def warns(incidence, line):
        return any("exponent p" in warning for warning in with_exponent(incidence, line).warnings)

    assert "exponent p" in with_exponent("β S I^p", "parameters p").r0.reason
    assert with_exponent("β S I/(1 + I^p)", "parameters p").r0.written is not None
    assert warns("β S I^p", "p = 2")
    assert not warns("β S I^p", "p = 2 in (1, 3)") and not warns("β S I/(1 + I^p)", "p = 2")


def test_a_stand_in_for_a_missing_value_does_not_wipe_out_the_hosts():
    text = "S' = b S (1 - (S + I)/K) - β S I - d S; I' = β S I - (d + α) I; parameters d\n"
    text += 'b = 0.003; K = 100; β = 0.05; α = 0.3\nclaims:\n  "R0": R0 = β K (1 - d/b)/(d + α)'
    assert ep.analyze(ep.parse(text), proofs=False).r0.value is None
    assert ep.check(ep.parse(text)).claims[0].status != "refuted"


def test_formulas_on_one_side_of_a_kink_say_so():
    text = "S' = 10 - β S I - min(v S, M) - S; I' = β S I - I; β = 1; v = 0.1; M = 5"
    assert any("only on the side" in line for line in ep.analyze(ep.parse(text), proofs=False).assumptions)


def test_nothing_is_proved_at_the_values_from_a_stand_in():
    text = "S' = 1 - β S I - S; I' = β S I - I; C' = (a - p) β S I; β = 2; a = 2; parameters p"
    verdicts = ep.analyze(ep.parse(text)).verdicts
    assert not any((v.name, v.scope, v.status) == ("positive", "values", "proved") for v in verdicts)


@pytest.mark.parametrize(
    ("text", "r0"),
    [
        ("T' = -β T V; I' = β T V - I; W' = p I - 2 W; V' = 2 W - V; T(0) = 1000; W(0) = 5000", 0.5),
        (
            "index a = 1..3\nT[a]' = -β T[a] V; I[a]' = β T[a] V - I[a]; V' = p sum(a, I[a]) - V\n"
            "T[a](0) = 1000; V(0) = 5000",
            1.5,
        ),
    ],
)
def test_an_inoculum_does_not_become_hosts(text, r0):
    found = ep.analyze(ep.parse(text + "; β = 0.001; p = 0.5"), proofs=False)
    assert found.r0.value == pytest.approx(r0)
    assert any("for a pathogen" in warning for warning in found.warnings)


def test_a_divisor_that_is_1_by_chance_is_not_the_population():
    text = "S' = -(R/D) S I; I' = (R/D) S I - I/D; Z' = I/D; R = 2.5; D = 1; S(0) = 0.99; I(0) = 0.01\n"
    assert ep.check(ep.parse(text + 'claims:\n  "R0": R0 = R')).claims[0].status == "proved"


def test_a_large_model_with_two_contagions_must_name_its_infection():
    text = """
index a = 1..21
S[a]' = 10 - β S[a] I[a] - k S[a] A[a] - S[a]; I[a]' = β S[a] I[a] - I[a]; A[a]' = k S[a] A[a] - A[a]
β = 0.01; k = 1
"""
    with pytest.raises(ep.ModelError, match="could not be inferred"):
        ep.analyze(ep.parse(text))


@pytest.mark.parametrize(
    "text",
    [
        "S' = S (1 - S) (S - d) - 2 S I; I' = 2 S I - I",
        "S' = 1 - 5 S I - S; I' = 5 S I - I - I Z; Z' = I Z - d Z + 0.05 Z (1 - Z); infected I",
    ],
)
def test_a_missing_value_that_chooses_the_disease_free_state_leaves_r0_without_one(text):
    found = ep.analyze(ep.parse(text + "; parameters d"), proofs=False)
    assert found.r0.value is None and any("is stable depends on d" in each for each in found.warnings)


def test_the_share_that_vaccinates_is_no_conserved_total():
    text = "S' = m (1 - x) - b S I - m S; I' = b S I - g I; x' = x (1 - x) (w I - 1); infected I\n"
    assert ep.r0(ep.parse(text + "m = 0.1; b = 1; g = 0.2; w = 50")).value == pytest.approx(5)


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        ("I' = 3 (1 - I) I - I; U' = 1 - U A - U; A' = U A - 2 A", True),
        ("S' = 1 - S I - S; I' = S I - 3 I; x' = 2 y - 2 x y - x; y' = 3 x - 3 x y - y", True),
        ("X' = X (1 - X) - a X P; P' = 0.5 a X P - 0.1 P; I' = b (P - I) I - I; a = 1; b = 3", True),
        ("x' = 1 - 3 x y - x; y' = 3 x y - y - p y z; z' = c y z - z; p = 1; c = 2", False),
        ("N' = N (1 - N); Y' = 3 (N - Y) Y - Y - Y P; P' = Y P - P", True),
        ("S' = (S + R) (1 - S - I - R) - 3 S I + R; I' = 3 S I - I; R' = I - 2 R + S; V' = S - V", False),
    ],
)
def test_a_second_class_that_multiplies_asks_for_the_infected(text, warns):
    warnings = ep.analyze(ep.parse(text), proofs=False).warnings
    assert any("can multiply too" in warning for warning in warnings) == warns


def test_two_contagions_that_are_taken_for_one_ask_for_the_infected():
    text = "S' = 1 - 3 S A - S I - 0.5 S I - S; A' = 3 S A + S I - A I - A; I' = 0.5 S I + A I - I"
    assert any("can spread without" in each for each in ep.analyze(ep.parse(text), proofs=False).warnings)


def test_a_large_model_counts_infection_by_every_carrier_or_gives_no_r0():
    text = """
index a, b = 1..16
S[a]' = 1 - 0.1 S[a] - S[a] sum(b, β I[b]) - κ S[a] W[a]; I[a]' = S[a] sum(b, β I[b]) + κ S[a] W[a] - γ I[a]
A[a]' = γ I[a] - γ A[a]; W[a]' = I[a] + A[a] - W[a]; β = 0.001; γ = 0.5; κ = 0.024; S(0) = 10
"""
    assert ep.r0(ep.parse(text.replace("I[a] + A[a]", "k (I[a] + A[a])") + "k = 1")).value == pytest.approx(
        1.28
    )
    assert "W[1]" in ep.r0(ep.parse(text + "infected I, A")).reason


@pytest.mark.parametrize(
    "text",
    [
        "x' = 2 x (1 - x - y) + k x y - x; y' = 3 y (1 - x - y) - k x y - y; k = 0.1",
        "x' = 3 x (1 - x - y - R) - x; y' = y (1 - x - y - R) + y R - y; R' = x + y - y R - R",
        "s' = b - b s - c s x - (d - a) s y + x + y; x' = c s x - (1 + b) x + a x y\n"
        "y' = d s y - (1 + b + a) y + a y^2; a = 0.5; b = 0.1; c = 2; d = 5",
    ],
)
def test_a_second_strain_is_not_taken_for_healthy_hosts_in_silence(text):
    assert any("'infected' line" in each for each in ep.analyze(ep.parse(text), proofs=False).warnings)


def test_a_factor_that_holds_no_infected_class_makes_no_generation():
    text = "S' = 1 - 9 S W - S; I' = 9 S W - I; W' = (1 - H) I - W; H' = 1 - 2 H"
    assert ep.r0(ep.parse(text)).value == pytest.approx(4.5)


def test_an_inoculum_that_looks_like_hosts_draws_a_warning():
    text = "T' = -b T V; I' = b T V - I; V' = I - V; A' = V - A; b = 0.001; T(0) = 100; V(0) = 5000"
    assert any("V(0) is 98%" in each for each in ep.analyze(ep.parse(text), proofs=False).warnings)


def test_virions_that_outnumber_the_cells_are_not_the_susceptible():
    text = "T' = T (1 - T) - b T V; I' = b T V - I; V' = 3 I - b T V - V; b = 1; T(0) = 1; V(0) = 9"
    assert ep.r0(ep.parse(text)).value == pytest.approx(3 / 2)


def test_a_period_is_not_the_population_whatever_its_name():
    text = "S' = -(R/P) S I; I' = (R/P) S I - I/P; Z' = I/P; R = 2.5; P = 5"
    assert ep.r0(ep.parse(text)).value != pytest.approx(12.5)
