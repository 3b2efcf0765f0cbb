"""The choices made on the user's behalf, as sentences."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction

from epilemma._analysis.disease_free import DiseaseFree
from epilemma._analysis.stated_region import region_text
from epilemma._checker.problem import Total
from epilemma._expr import tree
from epilemma._expr.tree import Name
from epilemma._language.printing.lists import join_with_and, some_of
from epilemma._language.printing.text import to_text
from epilemma._model.interventions import kinds_of_lines
from epilemma._model.model import Model
from epilemma._model.structure.inference import Structure
from epilemma._model.structure.returned_start import NOTICEABLE, possible_pathogens
from epilemma._model.structure.simplices import simplices_at_values
from epilemma._model.structure.smoothness import has_switch
from epilemma._model.structure.system import System, depends_on_time
from epilemma._numerics.next_generation import feeding


def _amount(total: Total, system: System) -> str:
    amount = total.amount
    text = f"{to_text(total.sum)} = {to_text(amount)}"
    if isinstance(amount, Name) and amount.name in system.total_symbols and amount.name not in system.missing:
        return f"{text} = {float(system.values[amount.name]):.10g}"
    return text


def choices(system: System, disease_free: DiseaseFree) -> Iterator[str]:
    model, structure = system.model, system.structure
    if model.declared_infected is None:
        yield f"The infected classes were inferred from the equations: {join_with_and(structure.infected)}."
    if structure.infections:
        origin = "as declared" if model.declared_new else "inferred"
        rates = join_with_and(
            f"{to_text(infection.rate)} into {infection.target}" for infection in structure.infections[:6]
        )
        more = ", among others" if len(structure.infections) > 6 else ""
        yield (
            f"New infections ({origin}) are {rates}{more}. Every other term is a transfer; "
            "another valid split would change R0 but not its threshold."
        )
    if structure.assumed_factors:
        yield f"Taken to be non-negative: {join_with_and(map(to_text, structure.assumed_factors))}."
    if system.memory and (limits := system.memory.limits({n: p.domain for n, p in model.parameters.items()})):
        yield (
            f"Whatever the domains allow, every result takes {join_with_and(map(to_text, limits))}. A "
            "statement for all parameters takes that strictly."
        )
    if has_switch(system.rates.values()):
        yield "The rates have a kink or a switch. The formulas hold only on the side where the values lie."
    if system.fixed:
        equalities = join_with_and(f"{name} = {to_text(value)}" for name, value in system.fixed.items())
        yield (
            f"The formulas take {equalities}, as at the current values, because the model is of another "
            "kind otherwise."
        )
    for total in system.totals:
        yield (
            f"The total {_amount(total, system)} is conserved. Equilibria and stability are taken on that "
            "surface."
        )
    if system.is_continuum:
        kept = join_with_and(
            _amount(total, system) for total in system.disease_free_totals[len(system.totals) :]
        )
        yield (
            f"The disease-free states form a continuum. R0 refers to the one with {kept}, as in the "
            "initial state with the infected returned to the class that they are infected from."
        )
    if disease_free.chosen and disease_free.others and disease_free.attracts:
        yield (
            f"There are {len(disease_free.others) + 1} disease-free equilibria. R0 refers to the one that "
            "is stable without infection and has the most classes present."
        )
    for implicit in system.implicit_classes:
        yield (
            f"{to_text(implicit)} is read as a susceptible class with no equation of its own, so it is "
            "not negative."
        )
    if system.guessed_region:
        yield (
            f"The classes are read as proportions of which one is left out, so {region_text(system)} is "
            "taken for the feasible region. A 'region' line changes this."
        )
    if system.counters:
        yield (
            f"No equation depends on {join_with_and(system.counters)}, which only "
            f"accumulate{'s' * (len(system.counters) == 1)}: equilibria and stability are those of the "
            "other classes."
        )
    if system.missing:
        names = [name for name in system.values if name in system.missing]
        yield (
            f"No value is given for {join_with_and(names)}, so numbers that depend on "
            f"{'it' if len(names) == 1 else 'them'} are left out."
        )


def drift_warning(r0_at_start: float | None = None) -> str:
    radius = "another spectral radius" if r0_at_start is None else f"the spectral radius {r0_at_start:.6g}"
    return (
        "The initial state is not at rest even without infection, and R0 refers to the state at which it "
        f"settles. At the initial state itself, F V⁻¹ has {radius}, which "
        "papers often give as R0. To derive that number, set the rates that move the uninfected to 0."
    )


def drift_warnings(model: Model, structure: Structure, rest: Mapping[str, float]) -> list[str]:
    """For R0 in numbers: whether the susceptible of a population with no renewal settle elsewhere."""
    if any(flow.source is None and flow.target not in structure.infected for flow in structure.flows):
        return []
    start = {state: float(size) for state, size in model.initial_state().items()}
    susceptible = {flow.source for flow in structure.infection_flows if flow.source} & rest.keys()
    moved = sum(abs(rest[state] - start[state]) for state in susceptible)
    returned = sum(start[state] for state in structure.infected)
    return [drift_warning()] * (moved > returned + NOTICEABLE * sum(start[state] for state in susceptible))


def r0_time(model: Model) -> float | None:
    return 0.0 if model.interventions or depends_on_time(model) else None


def time_warning(system: System) -> str | None:
    return model_time_warning(system.model)


def model_time_warning(model: Model) -> str | None:
    """What the analysis leaves out of a model that changes with time."""
    if model.period is not None:
        if all(item.repeats_for_ever for item in model.interventions):
            return None
        also = "the 'when' lines and " * any(item.condition is not None for item in model.interventions)
        return (
            f"The periodic R0 leaves out {also}the interventions that do not repeat for ever, "
            "even those at time 0, "
            "and takes the parameters that they change at their starting values. Only runs obey them."
        )
    sentences = []
    if depends_on_time(model):
        sentences.append(
            f"The rates depend on the time {to_text(tree.TIME)}. R0, equilibria and stability are those "
            "of the model frozen at t = 0, and are not thresholds for the model that changes with time."
        )
    if model.interventions:
        sentences.append(
            "The analysis leaves out the model's interventions "
            f"(its {kinds_of_lines(model.interventions)} lines), even those at "
            "time 0. R0, equilibria and theorems are those of the equations alone, at the starting values "
            "of the parameters (t = 0). Only runs obey the interventions."
        )
    repeats = depends_on_time(model) or any(item.repeats_for_ever for item in model.interventions)
    if repeats and model.dynamics == "ordinary":
        sentences.append("If the model repeats, a line such as 'period 365' gives its periodic R0.")
    return " ".join(sentences) or None


def shedding_warnings(model: Model, structure: Structure) -> Iterator[str]:
    """The equations of a shed pathogen can look like those of a last stage, whose members are hosts."""
    found = possible_pathogens(model, structure, model.values)
    # A class that no flow fills from another is never returned, so nothing is guessed.
    is_stage = any(flow.source and flow.target in found.states for flow in structure.flows)
    if found.share > NOTICEABLE and (is_stage or found.guessed):
        state, starts = found.states[0], some_of([f"{state}(0)" for state in found.states])
        yield (
            f"{starts} {'are' if found.states[1:] else 'is'} {found.share:.0%} of the initial state, and R0 "
            + (
                f"takes it for a pathogen. If {state} holds hosts, define their total, as in N = S + {state}."
                if found.guessed
                else f"counts it among the hosts. If {state} is a pathogen, set {state}(0) to 0."
            )
        )


def simplex_warnings(system: System) -> Iterator[str]:
    """A sum that only the current values keep is no total, so states that its author does not mean count."""
    kept = {state for total in system.totals for state in total.weights}
    for members in simplices_at_values(system.model, system.structure, system.rates, system.values):
        if kept.isdisjoint(members):
            yield (
                f"{' + '.join(members)} keeps its initial sum only at values like these. Equilibria and "
                "counterexamples with another sum count too. To leave them out, define one parameter by the "
                "others, as in q = 1 - p."
            )


def carrier_warnings(system: System, disease_free: DiseaseFree) -> Iterator[str]:
    """A parameter at 0 can cut off a class that carries infection, and still stand in the formula of R0."""
    if disease_free.chosen is None:
        return
    point = {**system.values, **disease_free.chosen.state}
    for name in (name for name, value in system.values.items() if not value):
        if (ends := feeding(system, {**point, name: Fraction(1, 2)})) and not feeding(system, point):
            yield f"The formula of R0 holds only while {name} = 0: otherwise {ends[0]} can fill {ends[1]}."


def is_threshold_of_runs(model: Model) -> bool:
    """Whether R0 takes in all that changes with time. Frozen at t = 0, it is no threshold."""
    if model.period is None:
        return not model.interventions and not depends_on_time(model)
    return all(each.repeats_for_ever for each in model.interventions)
