"""Each command on each kind of model does what the manual's table says.

A function for each row asserts the right result, and returns the warnings that came with it.
"""

import csv
import re
import runpy
from contextlib import redirect_stdout

import numpy as np
import pytest
from support.errors import refused
from support.kinds import END, KINDS, TIMES
from support.manual import DOCS

import epilemma as ep
from epilemma._web.live_values import live

pytestmark = pytest.mark.slow

# Whose theorems are those of an ODE.
ORDINARY = {KINDS[name].text for name in ("ODE", "Groups", "Triggered")}


def close(expected, rel=2e-4):
    return pytest.approx(expected, rel=rel)


def table():
    section = (DOCS / "commands.md").read_text(encoding="utf-8").split("# Commands and kinds of model\n")[1]
    lines = re.search(r"(^\|.*\n)+", section, re.MULTILINE)[0].replace("`", "").splitlines()
    header, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines)
    return {(row[0], kind): cell for row in rows for kind, cell in zip(header[1:], row[1:], strict=True)}


def model_of(kind, more=""):
    return ep.parse(kind.text + more)


def analyze(kind, folder):
    analysis = ep.analyze(model_of(kind), proofs=False)
    assert analysis.r0.value == close(kind.r0)
    if kind.rightmost is not None:
        [endemic] = analysis.equilibria.endemic
        assert endemic.stable
        assert max(endemic.eigenvalues, key=lambda z: (round(z.real, 6), z.imag)) == close(kind.rightmost)
    return analysis.warnings


def verify(kind, folder):
    model = model_of(kind)
    own = ep.verify(model, ep.analyze(model, workers=1))
    assert own.outcome == ("undecided" if model.noise else "accepted")
    if kind.text not in ORDINARY:
        of_the_ode = ep.analyze(ep.parse(re.sub(r"(order|noise) .*|\(t - 1\)", "", kind.text)), workers=1)
        assert of_the_ode.verdict("endemic_local").status in ("proved", "refuted")
        assert ep.verify(model, of_the_ode).verdict("endemic_local").reason == "rejected"
    return own.warnings


def check(kind, folder):
    claims = f'claims:\n "a": R0 = {kind.r0:.3f}\n "b": R0 = 3.000\n "c": endemic locally stable if R0 > 1'
    checked = ep.check(model_of(kind, claims))
    right, wrong, theorem = checked
    assert right.status == "proved" or right.supports
    # With noise, a source's R0 may be its stochastic threshold.
    is_denied = wrong.status == "refuted" or wrong.supports is False
    assert wrong.status == "unknown" if checked.model.noise else is_denied
    assert (theorem.status == "proved") == (kind.text in ORDINARY)
    return checked.warnings


def figures(kind, folder):
    [picture] = ep.figures(model_of(kind, f'figure "1": series {kind.infected} until {END}'))
    assert picture.chart.axes[0].lines[0].get_ydata()[-1] == close(kind.course()[-1])
    return [picture.caption]


def bifurcation(kind, folder):
    diagram = ep.bifurcation(model_of(kind), {"β": (0.5, 3)})
    expected = [("transcritical", close(2 / kind.r0)), *(("hopf", close(value)) for value in kind.hopf)]
    assert [(point.kind, point.value) for point in diagram.points] == expected
    return diagram.warnings


def simulate(kind, folder):
    run = ep.simulate(model_of(kind), times=TIMES)
    assert run[kind.infected] == close(kind.course())
    return run.warnings


def random_runs(kind, folder):
    runs = ep.simulate(model_of(kind), times=[END], stochastic=True, runs=4000, seed=1, workers=1)
    ends = kind.random_ends()
    assert runs.mean[kind.infected][-1] == pytest.approx(
        ends.mean(), abs=4 * np.sqrt(2 * ends.var() / len(ends))
    )
    assert runs.variance[kind.infected][-1] == close(ends.var(), 0.25)
    return runs.warnings


def sweep(kind, folder):
    model, final = model_of(kind), f"final({kind.infected})"
    swept = ep.sweep(model, {"β": [1.8, 2.2]}, of=final, until=END)
    assert swept[final] == close([kind.course(β)[-1] for β in (1.8, 2.2)])
    assert ep.sweep(model, {"β": [1, 2]}, of="R0")["R0"] == close([kind.r0 / 2, kind.r0])
    return swept.warnings


def sensitivity(kind, folder):
    found = ep.sensitivity(model_of(kind), {"β": None}, of=f"final({kind.infected})", until=END)
    low, high = (np.log(kind.course(2 * np.exp(step))[-1]) for step in (-1e-3, 1e-3))
    assert found.indices["β"] == close((high - low) / 2e-3, 1e-3)
    return found.warnings


def fit(kind, folder):
    data = {"t": TIMES, "y": kind.course(2.2)}
    found = ep.fit(model_of(kind), data, observe=f"y={kind.infected}", free="β", starts=1, workers=1)
    assert (found.estimates["β"].value, found.r0.value) == close((2.2, 1.1 * kind.r0))
    # That one is about the R0 beside the fit.
    return [warning for warning in found.warnings if not warning.startswith("The analysis leaves out")]


def compare(kind, folder):
    found = ep.compare(model_of(kind, "scenario less:\n β = 1.8"), until=END, prevalence=kind.infected)
    assert [each.prevalence[-1] for each in found.scenarios] == close([kind.course(β)[-1] for β in (2, 1.8)])
    return found.warnings


def control(kind, folder):
    text = kind.text.replace("γ I", "(γ + u) I") + f"control u in [0, 1]\nminimize {kind.infected} + 10 u^2"
    found = ep.control(ep.parse(text), until=END, subsets=False)
    assert found.cost == close(kind.least_cost())
    return found.warnings


def converted(kind, path, **options):
    source = path.with_suffix(".epi")
    source.write_text(kind.text, encoding="utf-8")
    return ep.convert(source, path, **options).warnings


def flat(name):
    return name.replace("[", "_").rstrip("]")


def sbml(kind, folder):
    path = folder / "model.xml"
    warnings = converted(kind, path)
    if "symbols/delay" in path.read_text(encoding="utf-8"):
        # libRoadRunner cannot run a delay.
        course = ep.simulate(ep.load(path), times=TIMES)[kind.infected]
    else:
        runner = pytest.importorskip("roadrunner").RoadRunner(str(path))
        course = runner.simulate(0, END, 4, [flat(kind.infected)])[1:, 0]
    assert course == close(kind.course())
    return warnings


def latex(kind, folder):
    path = folder / "model.tex"
    warnings = converted(kind, path)
    if kind.noise:
        assert re.search(r"dI &=.*dt \+ 0\.1.*S I.*dW", path.read_text(encoding="utf-8"))
    else:
        assert ep.simulate(ep.load(path), times=TIMES)[flat(kind.infected)] == close(kind.course())
    return warnings


def script(kind, folder):
    path, printed = folder / "model.py", folder / "printed.csv"
    warnings = converted(kind, path, until=END)
    with printed.open("w") as stream, redirect_stdout(stream):
        runpy.run_path(str(path), run_name="__main__")
    *_, last = csv.DictReader(printed.read_text(encoding="utf-8").splitlines())
    assert float(last[kind.infected]) == close(kind.course()[-1])
    return warnings


def workbench(kind, folder):
    answer = live({"text": kind.text, "until": END})
    assert answer["r0"]["value"] == close(kind.r0)
    assert answer["run"]["series"][kind.infected][-1] == close(kind.course()[-1])
    return answer["run"]["warnings"]


ROWS = {
    **{each.__name__: each for each in (analyze, verify, check, figures, bifurcation, simulate, sweep)},
    **{each.__name__: each for each in (sensitivity, fit, compare, control)},
    "simulate --stochastic": random_runs,
    "convert to SBML": sbml,
    "convert to LaTeX": latex,
    "convert to a script": script,
    "The workbench's live run": workbench,
}
TABLE = table()


def test_the_table_has_every_pair():
    assert TABLE.keys() == {(row, kind) for row in ROWS for kind in KINDS}
    assert set(TABLE.values()) == {"yes", "warns", "refused"}


@pytest.mark.parametrize(("row", "name"), TABLE)
def test_a_right_result_or_a_refusal_by_name(row, name, tmp_path):
    kind, cell = KINDS[name], TABLE[row, name]
    if cell == "refused":
        with refused("dynamics") as refusal:
            ROWS[row](kind, tmp_path)
        assert kind.named in refusal.value.message
    else:
        warnings = ROWS[row](kind.plain() if cell == "warns" else kind, tmp_path)
        assert any(kind.named in warning for warning in warnings) == (cell == "warns")
