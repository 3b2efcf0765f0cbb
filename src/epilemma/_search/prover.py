"""Settling each statement: cheap proofs first, then counterexamples, long proofs, and numerical evidence.

Each stage gets a share of the time that is left, and a fifth is kept for evidence and repairs. With at most
four classes, proofs come before counterexamples. A proof is first sought on the whole orthant, and then with
an equation for each eliminated class. That takes inequalities that bound a positive sum from above, and share
no class with each other or with a conserved total.
"""

from __future__ import annotations

import uuid
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import cached_property

from epilemma._analysis.derivation import Derivation
from epilemma._analysis.formulas.disease_free import present_classes
from epilemma._budget import Unfinished
from epilemma._budget.lookahead import Call, Lookahead
from epilemma._checker.check import methods_for, open_verdict
from epilemma._checker.proof_context import MOST_STATES
from epilemma._checker.verdict import (
    ABOVE_THRESHOLD,
    CONDITIONAL,
    FOR_EVERY_MODEL,
    STATEMENTS,
    Certificate,
    Hypothesis,
    Reason,
    Scope,
    Status,
    Verdict,
)
from epilemma._expr.tree import ZERO, Expr, substitute
from epilemma._model.record import KINDS_OF_DYNAMICS
from epilemma._model.structure.system import System
from epilemma._search import evidence, jobs, refutation
from epilemma._search.repair.search import REPAIRABLE, Repairer

_SCOPES: tuple[Scope, ...] = ("all", "values")
_REFUTABLE = ("positive", "dfe_global", "endemic_unique", "endemic_local", "endemic_global")
_QUICK = ("positive", "bounded", "well_posed", "dfe_local", "invasion")
_BY_EQUILIBRIA = ("endemic_unique", "endemic_local")
# The methods that may prove `dfe_global_if`.
_REPAIRS = ("dfe_global_if", "dfe_global_if_by_threshold")
_SMALL_MODEL = 4
# The part of the time that the searches may use. The rest is kept, so that numerical evidence has its turn.
_FOR_SEARCHES = 0.8
# R0 this close to 1 may be 1, where no hypothesis holds.
_AT_THRESHOLD = 1e-12


def find_verdicts(
    derivation: Derivation,
    progress: Callable[[str], None] | None = None,
    *,
    names: Collection[str] = tuple(STATEMENTS),
    scopes: Collection[Scope] = _SCOPES,
    settled: Callable[[Verdict], None] = lambda _: None,
    passed_over: Callable[[Verdict], None] = lambda _: None,
    interrupted: Callable[[], None] = lambda: None,
    refines: bool = True,
    workers: int = 1,
) -> tuple[Verdict, ...]:
    """The verdicts for all parameters, then those at the values. Only `names` are searched for.

    `settled` is given each proof, refutation or numerical verdict as it is found, and `passed_over` each
    conditional proof other than the best. With `refines`, counterexamples are moved towards the values, and
    conditions may set parameters to 0. Further `workers` seek those conditions ahead of their turn. Ctrl-C
    ends the search, keeps what is done and calls `interrupted`: the verdicts show it only if one is open.
    """
    kind = _MemoryProver if derivation.system.memory else _Prover
    prover = kind(derivation, progress or (lambda _: None), names, scopes, settled, passed_over, workers)
    try:
        with closing(prover.lookahead):
            prover.run(refines)
    except KeyboardInterrupt:
        interrupted()
    return prover.verdicts()


def _restores_a_class(certificate: Certificate) -> bool:
    return "eliminated" in certificate.get("general", certificate)


class _Prover:
    def __init__(
        self,
        derivation: Derivation,
        progress: Callable[[str], None],
        names: Collection[str],
        scopes: Collection[Scope],
        settled: Callable[[Verdict], None],
        passed_over: Callable[[Verdict], None],
        workers: int,
    ) -> None:
        self.lookahead, self._refines_next = Lookahead(derivation.budget, workers, self._foresee), False
        self._passed_over = passed_over
        self._derivation, self._system, self._region = derivation, derivation.system, derivation.region
        self._budget = self.lookahead.budget(_FOR_SEARCHES * derivation.budget.remaining)
        self._progress, self._settled, self._alone = progress, settled, len(names) == 1
        self._task = jobs.Task(
            self._system, present_classes(self._system, derivation.disease_free.chosen), uuid.uuid4().hex
        )
        self._found: dict[tuple[str, Scope], Verdict] = {}
        self._timed_out: set[tuple[str, Scope]] = set()
        self._sought: set[str] = set()
        listed = STATEMENTS if len(self._system.strains) > 1 or self._alone else FOR_EVERY_MODEL
        for scope in scopes:
            for name in listed:
                if name in names and (scope == "all" or self._holds_at_values(name)):
                    why = self._why_not_applicable(name)
                    reason: Reason = "not_applicable" if why else "timeout"
                    self._found[name, scope] = open_verdict(
                        self._system.problem, name, scope, reason, why or "interrupted"
                    )

    def _why_not_applicable(self, name: str) -> str | None:
        r0 = self._derivation.r0
        if name == "invasion" and not self._system.problem.strains:
            return "the model does not have several strains"
        if name.startswith(("dfe", *ABOVE_THRESHOLD)) and r0.reason:
            return f"there is no R0: {r0.reason}"
        if name.startswith(ABOVE_THRESHOLD) and self._system.is_continuum:
            return "the disease-free states form a continuum, so the statements are about infection dying out"
        # Where an absent class can fill, other parameters have another disease-free state and another R0.
        is_zero = r0.written and r0.value == 0 and not r0.pathways
        if name.startswith(ABOVE_THRESHOLD) and is_zero and not self._can_fill():
            return "the formula of R0 is 0"
        return None

    def _can_fill(self) -> bool:
        """Whether a class that is absent without infection has a gain of its own."""
        healthy = dict.fromkeys(self._system.infected, ZERO)
        return any(
            flow.target in self._system.uninfected
            and flow.target not in self._task.present
            and substitute(flow.rate, healthy) != ZERO
            for flow in self._system.flows
        )

    def _holds_at_values(self, name: str) -> bool:
        """Whether the statement's hypothesis does."""
        r0 = self._derivation.r0.value
        if self._system.missing or not name.startswith(("dfe", *ABOVE_THRESHOLD)):
            return not self._system.missing
        if r0 is None or abs(r0 - 1) <= _AT_THRESHOLD:
            return False
        return name == "dfe_local" or (r0 < 1) == (name == "dfe_global")

    def _within(self, scope: Scope) -> System:
        """The system for a numerical search: in the model's region, or in the one that `positive` needed."""
        positive = self._found.get(("positive", scope))
        region: tuple[Expr, ...] = ()
        if scope in self._region.scopes:
            region = self._system.problem.region
        elif positive is not None and _restores_a_class(positive.certificate or {}):
            found = (each for each in positive.hypotheses if each.kind == "region")
            region = tuple(each.condition for each in found)
        return replace(self._system, region=region) if region else self._system

    def _with_region(self, verdict: Verdict) -> Verdict:
        """The checker gives the region of what it grants. One verdict also says why a region is not used."""
        if verdict.status in ("unknown", "numerical"):
            limits = (str(Hypothesis("region", each)) for each in self._within(verdict.scope).region)
            verdict = replace(
                verdict, region="; ".join(dict.fromkeys([*verdict.region.split("; "), *limits]))
            )
        if verdict.name == "positive" and verdict.scope not in self._region.scopes and self._region.warning:
            verdict = replace(verdict, detail=" ".join(filter(None, [self._region.warning, verdict.detail])))
        return verdict

    def _open(self, scope: Scope, names: Iterable[str] = STATEMENTS) -> list[str]:
        known = ((name, self._found.get((name, scope))) for name in names)
        return [
            name
            for name, v in known
            if v is not None and v.status == "unknown" and v.reason != "not_applicable"
        ]

    @contextmanager
    def _stage(self, label: str, scope: Scope, names: Iterable[str]) -> Iterator[None]:
        self._progress(label)
        try:
            yield
        except Unfinished as error:
            for name in self._open(scope, names):
                self._timed_out.add((name, scope))
                reason: Reason = "timeout" if error.timed_out else "unsupported"
                self._found[name, scope] = open_verdict(
                    self._system.problem, name, scope, reason, error.reason
                )

    def _keep(self, verdict: Verdict | None) -> None:
        if verdict is None:
            return
        key = verdict.name, verdict.scope
        if verdict.status != "unknown" or (key in self._found and key not in self._timed_out):
            self._found[key] = verdict
        if verdict.status != "unknown":
            self._settled(self._with_region(verdict))

    def _status(self, name: str, scope: Scope) -> Status | None:
        return self._found[name, scope].status if (name, scope) in self._found else None

    def _prove(self, scope: Scope, names: Iterable[str], share: float) -> None:
        for name in self._open(scope, names):
            with self._stage(f"Proving {name}" + " at the values" * (scope == "values"), scope, [name]):
                self._keep(self._attempt(name, name, scope, share))

    def _attempt(self, method: str, name: str, scope: Scope, share: float) -> Verdict:
        share = min(2 * share, 0.95) if self._alone else share
        return self._budget.run(jobs.prove, self._task, method, name, scope, share=share)

    def _prove_further(self, label: str, method: str, name: str, scope: Scope, share: float) -> None:
        """If this fails too, the verdict keeps the first attempt's reason, or its evidence."""
        with self._stage(label, scope, [name]):
            verdict = self._attempt(method, name, scope, share)
            self._keep(verdict if verdict.status == "proved" else None)

    def _to_threshold(self, name: str, scope: Scope) -> None:
        """A job of its own, so that the proof for R0 < 1 is kept however long this takes."""
        found = self._found.get((name, scope))
        if found is not None and found.certificate and found.certificate["kind"] == "comparison":
            self._prove_further(f"Extending {name} to R0 = 1", f"{name}_at_threshold", name, scope, 0.15)

    def _by_volterra(self, scope: Scope) -> None:
        """One function serves three statements. It is not sought again where it timed out or cannot exist."""
        key = "endemic_global", scope
        if self._status(*key) == "refuted" or (self._status(*key) == "unknown" and key in self._timed_out):
            return
        for name in self._open(scope, _BY_EQUILIBRIA):
            self._prove_further(f"Proving {name} by a function", f"{name}_by_volterra", name, scope, 0.3)

    def _by_feedback(self) -> None:
        """It is cheap where it works, and what it proves needs no search for a counterexample."""
        for name in _BY_EQUILIBRIA if self._derivation.r0.reason and self._system.infected else ():
            if self._status(name, "all"):
                self._prove_further(f"Proving {name}", f"{name}_without_r0", name, "all", 0.2)
        for name in self._open("all", reversed(_BY_EQUILIBRIA)):
            self._prove_further(f"Proving {name} by its feedback", f"{name}_by_feedback", name, "all", 0.2)
            if (name, "all") in self._timed_out:
                return

    def _refute(self) -> None:
        if names := self._open("all", _REFUTABLE):
            with self._stage("Looking for counterexamples", "all", names):
                share = 0.8 if self._alone else 0.6
                for verdict in self._budget.stream(
                    refutation.refute, self._within("all"), names, share=share
                ):
                    self._keep(verdict)
        for name in self._open("all", _REFUTABLE):
            if self._status(name, "values") == "refuted":
                with self._stage("Looking for counterexamples", "all", [name]):
                    self._keep(
                        self._budget.run(refutation.refute_at_values, self._system, name, "all", share=0.3)
                    )

    def _inherit(self) -> None:
        general = (self._found[name, "all"] for name in self._open("values") if (name, "all") in self._found)
        self._instantiate(general)

    def _instantiate(self, general: Iterable[Verdict]) -> None:
        if covering := [v for v in general if v.status == "proved" and v.covers_values]:
            with self._stage("Checking the current values", "values", ()):
                for verdict in self._budget.stream(jobs.instances, self._system, covering, share=0.5):
                    self._keep(verdict)

    def _at_values(self, verb: str, job: Callable[..., Verdict | None], names: Iterable[str]) -> None:
        for name in self._open("values", names):
            with self._stage(f"{verb} {name} at the values", "values", [name]):
                self._keep(self._budget.run(job, self._system, name, share=0.2))

    def _by_equilibria(self) -> None:
        """Each of these lists the endemic equilibria, so if one runs out of time the others would too."""
        stages = [("Deciding", jobs.by_equilibria, name) for name in _BY_EQUILIBRIA]
        stages += [("Testing", refutation.refute_at_values, name) for name in _REFUTABLE[1:]]
        for verb, job, name in stages:
            self._at_values(verb, job, [name])
            if (name, "values") in self._timed_out:
                return

    def run(self, refines: bool) -> None:
        self._prove("all", _QUICK, 0.3)
        # What is cheap at the values comes now, because the long searches may leave no time.
        self._at_values("Deciding", jobs.by_equilibria, ["dfe_local"])
        self._inherit()
        self._prove("values", _QUICK, 0.2)
        self._at_values("Testing", refutation.refute_at_values, ["positive"])
        self._by_equilibria()
        self._prove("all", ["dfe_global"], 0.35)
        self._to_threshold("dfe_global", "all")
        self._prove("all", ["persistent"], 0.2)
        self._prove("all", ["endemic_unique"], 0.35)
        self._by_feedback()
        self._inherit()
        # For a large model, a counterexample is often cheaper than a proof that fails.
        small = len(self._system.states) <= _SMALL_MODEL
        if not small:
            self._refines_next = refines
            self._refute()
        self._prove("all", ["endemic_global", "endemic_local"], 0.4)
        self._by_volterra("all")
        self._refines_next = refines
        if small:
            self._refute()
        self._inherit()
        self._prove("values", ["persistent"], 0.2)
        self._prove("values", ["dfe_global", *_BY_EQUILIBRIA, "endemic_global"], 0.4)
        self._by_volterra("values")
        self._to_threshold("dfe_global", "values")
        self._find_condition()
        self._budget = self.lookahead.budget(self._derivation.budget.remaining)
        self._gather()
        if refines:
            self._approach_values()
            others = [name for name in REPAIRABLE if name != "endemic_local"]
            self._seek_repairs(others, spare=1 if self._awaits_hurwitz() else 0.25)
        self._expand_hurwitz()
        if refines:
            self._seek_repairs(["endemic_local"], spare=0.1)

    def _find_condition(self) -> None:
        if self._status("dfe_global", "all") in (None, "proved") or self._why_not_applicable("dfe_global"):
            return
        repairs = [found for method in _REPAIRS if (found := self._repair(method)) is not None]
        best = self._best(repairs)
        self._keep(best)
        for verdict in repairs:
            if verdict is not best:
                self._passed_over(verdict)

    def _repair(self, method: str) -> Verdict | None:
        """The method's proof of `dfe_global_if`, extended to R0 = 1 if time allows."""
        name, found = "dfe_global_if", None
        with self._stage("Looking for a condition for dfe_global", "all", ()):
            verdict = self._attempt(method, name, "all", 0.4)
            found = verdict if verdict.status == "proved" else None
            if verdict.certificate and verdict.certificate["kind"] == "comparison":
                extended = self._attempt(f"{method}_at_threshold", name, "all", 0.15)
                found = extended if extended.status == "proved" else found
        return found

    def _best(self, repairs: list[Verdict]) -> Verdict | None:
        """One that the values meet, then the one that most parameters meet, then the first."""
        repairs = [verdict for verdict in repairs if verdict.covers_values] or repairs
        if len(repairs) > 1:
            with suppress(Unfinished):
                return max(
                    repairs, key=lambda v: self._budget.run(jobs.share_covered, self._task, v, share=0.2)
                )
        return next(iter(repairs), None)

    def _approach_values(self) -> None:
        refuted = [
            self._found[name, "all"] for name in _REFUTABLE[1:] if self._status(name, "all") == "refuted"
        ]
        if refuted and not self._system.missing:
            with self._stage("Moving the counterexamples towards the values", "all", ()):
                for verdict in self._budget.stream(
                    refutation.nearer, self._within("all"), refuted, share=0.4
                ):
                    self._keep(verdict)

    def _lacks_proof(self, name: str) -> bool:
        statuses = self._status(name, "all"), self._status(name + CONDITIONAL, "all")
        return statuses[0] is not None and "proved" not in statuses and not self._why_not_applicable(name)

    @cached_property
    def _repairer(self) -> Repairer:
        return Repairer(self._task)

    def _to_repair(self, names: Iterable[str]) -> list[str]:
        if self._system.depends_on_time or len(self._system.states) > MOST_STATES:
            return []
        return [name for name in names if self._lacks_proof(name) and name not in self._sought]

    def _foresee(self) -> list[Call]:
        names = self._to_repair(REPAIRABLE) if self._refines_next else []
        return self._repairer.foreseen(names, self.lookahead) if names else []

    def _seek_repairs(self, names: Iterable[str], spare: float) -> None:
        """Each statement gets one part of the time, and `spare` parts are left over."""
        if not (names := self._to_repair(names)):
            return
        for place, name in enumerate(names):
            self._progress(f"Looking for a condition for {name}")
            seconds = self._budget.remaining / (len(names) - place + spare)
            self._keep(self._repairer.best(name, self.lookahead.budget(seconds)))
            self._sought.add(name)
        self._inherit_repairs()

    def _inherit_repairs(self) -> None:
        lacking = [name for name in REPAIRABLE if self._status(name, "values") in ("unknown", "numerical")]
        repairs = (self._found.get((name + CONDITIONAL, "all")) for name in lacking)
        self._instantiate([verdict for verdict in repairs if verdict is not None])

    def _awaits_hurwitz(self) -> bool:
        known = self._found.get(("endemic_local", "all"))
        return bool(self._open("all", ["endemic_local"]) or (known is not None and known.supports))

    def _expand_hurwitz(self) -> None:
        name = "endemic_local"
        if self._awaits_hurwitz():
            self._prove_further("Expanding the Hurwitz determinants", f"{name}_at_length", name, "all", 0.85)

    def _gather(self) -> None:
        for scope in reversed(_SCOPES):
            if names := self._open(scope, FOR_EVERY_MODEL):
                with self._stage("Gathering numerical evidence", scope, ()):
                    share = 0.9 if scope == "all" or not self._open("all", FOR_EVERY_MODEL) else 0.5
                    for verdict in self._budget.stream(
                        evidence.gather, self._within(scope), names, scope, share=share
                    ):
                        unproved = self._found[verdict.name, scope].detail
                        self._keep(replace(verdict, detail=f"{verdict.detail} (not proved: {unproved})"))

    def verdicts(self) -> tuple[Verdict, ...]:
        names = [name for plain in STATEMENTS for name in (plain, f"{plain}_if")]
        return tuple(
            self._with_region(self._found[name, scope])
            for scope in _SCOPES
            for name in names
            if (name, scope) in self._found
        )


class _MemoryProver(_Prover):
    """For delays or a fractional order. Numerical evidence and repairs are the ODE's, and are not sought."""

    def _attempt(self, method: str, name: str, scope: Scope, share: float) -> Verdict:
        problem = self._system.problem
        if not methods_for(problem, name):
            detail = f"no method proves it for {KINDS_OF_DYNAMICS[problem.dynamics]}"
            return open_verdict(problem, name, scope, "unsupported", detail)
        share = min(2 * share, 0.95) if self._alone else share
        return self._budget.run(jobs.prove_with_memory, self._task, name, scope, share=share)

    def run(self, refines: bool) -> None:
        self._prove("all", [*_QUICK, "persistent"], 0.3)
        self._inherit()
        self._at_values("Deciding", jobs.by_equilibria, ["dfe_local"])
        self._prove("values", [*_QUICK, "persistent"], 0.2)
        self._at_values("Testing", refutation.refute_at_values, ["positive"])
        self._prove("all", ["dfe_global", "endemic_unique", "endemic_local", "endemic_global"], 0.3)
        self._inherit()
        self._by_equilibria()
        self._refute()
        self._prove("values", _REFUTABLE[1:], 0.4)
