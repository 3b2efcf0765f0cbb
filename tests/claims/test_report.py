"""The report of a check. For this model R0 = β/(γ + μ) = 2."""

import re
from dataclasses import replace
from fractions import Fraction

import pytest

import epilemma as ep

SIR = """
title "A <paper>"
-> S : μ
S -> I : β S I
I -> R : γ I
S -> : μ S; I -> : μ I; R -> : μ R
β = 0.6; γ = 0.2; μ = 0.1
S(0) = 0.99; I(0) = 0.01; R(0) = 0
values guessed "β was inferred from the table":
  β = 0.15
"""
CLAIMS = """
claims:
  let k = γ + μ
  "Eq. 1": R0 = β/k
  "Eq. 2 <script>": R0 = β/γ "see <b>page 3</b> & $x$"
  "Text": R0 = 0.500 using guessed
  "Abstract": R0 = 0.90
  "Table 1": table R0 over β:
    0.3, 1.00
    0.9, 3.10
  "Theorem 7": dfe locally stable if R0 < 1
figure "Figure 9" "The outbreak": series I until 50
"""


@pytest.fixture(scope="module")
def check():
    return ep.check(ep.parse(SIR + CLAIMS))


@pytest.fixture(scope="module")
def page(check, tmp_path_factory):
    path = tmp_path_factory.mktemp("check") / "report.html"
    ep.report(check, path)
    return path.read_text(encoding="utf-8")


def flat(text):
    return " ".join(text.split())


def test_the_count_comes_first_and_the_scope_is_stated(check, page):
    for text in (flat(ep.summary(check)), re.sub("</?strong>", "", page)):
        count = text.index("Of 6 statements, 3 follow from the equations and 3 do not follow.")
        assert count < text.index("as they were transcribed") < text.index("Eq. 1")


def test_printed_stands_beside_derived_with_its_trailing_zeros(check):
    summary = ep.summary(check)
    assert re.search(r"Abstract +refuted +R0 = 0\.90 +2\n", summary)
    assert re.search(r"Text +proved\* +R0 = 0\.500 \(at the values +0\.5\n +“guessed”\)", summary)
    assert re.search(r"Eq\. 1 +proved +R0 = β/k +the same\n", summary)


def test_a_wrong_formula_has_the_right_one_and_a_point_at_which_they_differ(check):
    entry = flat(ep.summary(check).split("Eq. 2 <script>: refuted")[1].split("Abstract")[0])
    assert re.search(r"Derived R0 = β/\((γ \+ μ|μ \+ γ)\)", entry)
    beta, gamma, mu = (float(Fraction(re.search(f"{name} = ([\\d./]+)", entry)[1])) for name in "βγμ")
    printed, derived = re.search(r"printed side is (\S+) and the derived (\S+)", entry).groups()
    assert (float(printed), float(derived)) == pytest.approx((beta / gamma, beta / (gamma + mu)), rel=1e-5)


def test_only_the_cells_that_differ_are_listed(check):
    entry = ep.summary(check).split("Table 1: refuted")[1]
    assert "1 of 2 cells agree" in entry
    assert re.search(r"0\.9 +3\.10 +3\b", entry)
    assert "1.00" not in entry


def test_a_fraction_and_a_power_of_ten_are_shown_as_printed():
    model = ep.parse(f'{SIR}claims:\n  "T": table R0 over β:\n    1/3, 2.50e-7\n')
    assert re.search(r"1/3 +2\.50e-7 +1\.1111", ep.summary(ep.check(model)))


def test_many_differing_cells_are_summarised_by_the_worst():
    rows = "".join(f"    {n}, 0.00\n" for n in range(1, 41))
    summary = ep.summary(ep.check(ep.parse(f'{SIR}claims:\n  "T": table R0 over β:\n{rows}')))
    assert "Of the 40 cells that differ, the 10 furthest off" in summary
    assert re.findall(r"^ +(\d+) +0\.00 ", summary, re.MULTILINE) == [str(n) for n in range(31, 41)]


def test_inferred_values_are_declared_even_where_the_claim_holds(check, page):
    for text in (flat(ep.summary(check)), page):
        assert "Values “guessed”: β was inferred from the table. Used for Text." in text


def test_labels_and_notes_stay_text(page):
    assert "<script>" not in page
    assert "<paper>" not in page
    assert "see &lt;b&gt;page 3&lt;/b&gt; &amp; $x$" in page


def test_the_page_has_the_proof_and_then_the_figures(page):
    assert page.index('class="passage proof"') < page.index("<strong>Figure 9.</strong> The outbreak.")
    # Our own results are not numbered as theorems, which would be taken for the paper's.
    assert set(re.findall(r"Theorem \d+", page)) == {"Theorem 7"}


def test_an_undecided_claim_and_an_interruption_are_told(check):
    undecided = replace(check.claims[0], status="unknown", reason="timeout", derived=None, value=None)
    summary = flat(ep.summary(replace(check, claims=(undecided,), interrupted=True)))
    assert "Of 1 statement, 1 is undecided." in summary
    assert "interrupted" in summary
    assert "Derived out of time" in summary


def test_choices_are_shown_whatever_the_findings(check, page):
    holding = replace(check, claims=tuple(result for result in check if result.status == "proved"))

    assert "infected classes were inferred" in flat(ep.summary(check).split("Choices made for you")[1])
    assert "Choices made for you" in page
    assert "Choices made for you" in ep.summary(holding)


def test_a_proof_in_a_narrower_sense_is_marked_and_explained(check):
    narrow = replace(check.claims[-1], qualified=True, remarks=("It holds on one surface only.",))
    summary = flat(ep.summary(replace(check, claims=(narrow,))))

    assert "Theorem 7 proved* The disease-free state is locally stable if R0 < 1" in summary
    assert "It holds on one surface only." in summary
