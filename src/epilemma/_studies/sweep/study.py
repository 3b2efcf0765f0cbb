"""Compute quantities over a grid or a sample of values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor

import numpy as np

from epilemma._errors import ModelError
from epilemma._frozen import FrozenMap
from epilemma._model.model import Model
from epilemma._model.structure.inference import structure_of
from epilemma._quantities.admissibility import Admission
from epilemma._quantities.arguments import (
    Progress,
    missing_initial_values,
    validated,
)
from epilemma._quantities.checkpoint import Resume, checkpoint_for
from epilemma._quantities.chunks import check_size, chosen_executor, evaluate_all, thread_count
from epilemma._quantities.draws import Draws, read_draws
from epilemma._quantities.evaluator import Evaluation, Evaluator, run_times
from epilemma._quantities.intervals import LEVELS, intervals
from epilemma._quantities.quantity import Quantity, read_quantities
from epilemma._quantities.random.runs import DEFAULT_RUNS, check_mode
from epilemma._quantities.sampling import (
    Spread,
    grid_rows,
    grid_size,
    prior_notes,
    priors_used,
    read_sides,
    sample_rows,
)
from epilemma._studies.sweep.options import STUDY
from epilemma._studies.sweep.result import RandomRuns, Sweep

_CHECKED_AT_ONCE = 4096


@validated(STUDY)
def sweep(
    model: Model,
    vary: Mapping[str, object],
    *,
    of: str | Iterable[str],
    until: float | None = None,
    step: float | None = None,
    times: Iterable[float] | None = None,
    samples: int | None = None,
    method: str | None = None,
    seed: int = 0,
    scenario: str | None = None,
    rtol: float | None = None,
    timeout: float = 60,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    resume: Resume = False,
    stochastic: bool = False,
    runs: int | None = None,
    algorithm: str | None = None,
    noise_step: float | None = None,
    draws: object = None,
) -> Sweep:
    """Compute the quantities `of` at every combination of the values in `vary`, or at `samples` points.

    `vary` maps a parameter or "S(0)" to a list of values, to text such as "0.1..2:50", or to None for the
    model's own range. With `samples`, it maps to the ends of a range, and `method` is "lhs" or "sobol".
    None then stands for the value's distribution, if it has one.

    A run that fails, or whose values the model does not allow, is listed in `failed` and the others finish.
    The result does not depend on `workers`, `executor` or `scheduler`. `progress` is called with the runs
    done and their total. `resume` is a folder, or True for the user's cache, in which finished runs outlive
    an interruption. `executor` is any `concurrent.futures` executor or a Dask client, and is left running.
    Give at most one of `workers`, `executor` and `scheduler`.

    With `stochastic`, each set of values gets `runs` random runs, with the same random numbers. The outputs
    are then means, with standard errors in `errors`, and nothing is saved for `resume`.

    With `draws` (a path, a DataFrame, a mapping of arrays, or a Bayesian fit), each set of values is run at
    every draw. The outputs are then medians, with `quantiles`, and nothing is saved for `resume`.
    """
    random_only = {"--runs": runs, "--algorithm": algorithm, "--noise-step": noise_step}
    check_mode(stochastic, random_only=random_only, never_random={"--rtol": rtol, "--draws": draws})
    applied = model if scenario is None else model.with_scenario(scenario)
    quantities = read_quantities(applied, of, stochastic=stochastic)
    method = _checked_method(method, samples)
    sides = read_sides(applied, vary, sampled=samples is not None)
    spreads = {name: side for name, side in sides.items() if isinstance(side, Spread)}
    rows = grid_size(sides.values()) if samples is None else samples
    reported = run_times(quantities, until, step, times)
    joint = None if draws is None else _joint_draws(applied, draws, list(sides), quantities)
    check_size(rows, len(sides), quantities * (len(LEVELS) + 3 if joint else 1 + stochastic), reported)
    varied = [*sides, *(joint.names if joint else ())]
    courses = reported if any(quantity.over_time for quantity in quantities) else None
    checkpoint = checkpoint_for(resume)

    axes: dict[str, np.ndarray] = {}
    if samples is None:
        axes = {name: side.points() if isinstance(side, Spread) else side for name, side in sides.items()}
        design = grid_rows(list(axes.values()))
    else:
        design = sample_rows(list(spreads.values()), rows, method, seed, thread_count(workers))
    random, errors, outcomes = None, dict[str, np.ndarray](), FrozenMap[int, str]()
    spread = None
    # Connected first, so that a wrong address is told before any algebra is done.
    with chosen_executor(workers, executor, scheduler) as chosen:
        admission = Admission(applied, tuple(sides), varied[len(sides) :])
        _require_an_allowed_row(admission, design)
        if stochastic and reported is not None:
            # Imported here, so that R0 alone loads no compiler.
            from epilemma._quantities.random.estimator import Estimator
            from epilemma._studies.sweep.random_runs import gathered

            estimator = Estimator(
                {"": applied},
                list(sides),
                quantities,
                reported,
                seed=seed,
                algorithm=algorithm,
                noise_step=noise_step,
            )
            sampler, refused = estimator.samplers[""], admission.refusals(design)
            random = RandomRuns(method=sampler.method, runs=runs or DEFAULT_RUNS, notes=sampler.notes)
            allowed = np.delete(design, list(refused), axis=0)
            estimates = estimator.estimates(
                allowed, random.runs, workers=workers, executor=chosen, progress=progress
            )
            found, errors = gathered(estimator, estimates, quantities, (rows, len(reported)), refused)
        else:
            evaluator = Evaluator(
                applied, varied, quantities, until=until, times=courses, rtol=rtol, timeout=timeout
            )
            if joint:
                spread = intervals(
                    evaluator, design, joint, workers=workers, executor=chosen, progress=progress
                )
                medians = {name: levels["0.5"] for name, levels in spread.quantiles.items()}
                found = Evaluation(medians, spread.failures, {})
            else:
                found = evaluate_all(
                    evaluator, design, workers=workers, executor=chosen, progress=progress, resume=checkpoint
                )
            outcomes = _outcomes(evaluator, found)

    for array in (
        design,
        *axes.values(),
        *found.outputs.values(),
        *errors.values(),
        *([] if courses is None else [courses]),
    ):
        array.flags.writeable = False
    trouble = [checkpoint.trouble] if checkpoint and checkpoint.trouble else []
    unit = "sets of values" if stochastic or joint else "runs"
    notes = (
        *(spread.warnings if spread else ()),
        *_run_notes(applied, varied, quantities, found, rows, unit),
    )
    return Sweep(
        model=applied,
        inputs=FrozenMap(zip(sides, design.T, strict=True)),
        outputs=FrozenMap(found.outputs),
        quantities=quantities,
        axes=FrozenMap(axes),
        logarithmic=tuple(name for name, spread in spreads.items() if spread.logarithmic),
        distributions=priors_used(spreads),
        method=method,
        seed=seed if samples is not None or stochastic else None,
        until=None if reported is None else float(reported[-1]),
        times=courses,
        scenario=scenario,
        outcomes=outcomes,
        errors=FrozenMap(errors),
        stochastic=random,
        drawn=joint.names if joint else (),
        draws=len(joint.values) if joint else None,
        mean=spread.mean if spread else FrozenMap(),
        quantiles=spread.quantiles if spread else FrozenMap(),
        used=spread.used if spread else FrozenMap(),
        failed=FrozenMap(found.failures),
        warnings=(*_design_notes(applied, spreads, method, rows), *notes, *trouble),
    )


def _joint_draws(model: Model, source: object, varied: list[str], quantities: Sequence[Quantity]) -> Draws:
    if any(quantity.kind == "outcome" for quantity in quantities):
        message = "An outcome is a category, so it has no interval over --draws."
        raise ModelError(message, code="bad-quantity", hint="Ask for invasion(A, B).")
    return read_draws(model, source, besides=varied)


def _outcomes(evaluator: Evaluator, found: Evaluation) -> FrozenMap[int, str]:
    if evaluator.strain_rows is None or (codes := found.outputs.get("outcome")) is None:
        return FrozenMap()
    # Imported here, so that a sweep of runs loads no algebra.
    from epilemma._analysis.strains.outcomes import outcome_text

    names = list(evaluator.strain_rows.strains)
    return FrozenMap(
        (code, outcome_text(code, names)) for code in map(int, np.unique(codes[np.isfinite(codes)]))
    )


def _checked_method(method: str | None, samples: int | None) -> str:
    if method is not None and samples is None:
        message = f"The method {method} needs a number of samples."
        raise ModelError(message, code="bad-option", hint="Give --samples 1024, or samples=1024 in Python.")
    return "grid" if samples is None else method or "lhs"


def _require_an_allowed_row(admission: Admission, design: np.ndarray) -> None:
    for start in range(0, len(design), _CHECKED_AT_ONCE):
        rows = design[start : start + _CHECKED_AT_ONCE]
        if len(admission.refusals(rows)) < len(rows):
            return
    message = f"The model allows none of these values. {admission.refusals(design[:1])[0]}"
    raise ModelError(message, code="domain", hint="Change the ranges, or what the model declares.")


def _design_notes(model: Model, spreads: Mapping[str, Spread], method: str, runs: int) -> Iterator[str]:
    if method != "grid":
        yield from prior_notes(model, spreads)
    counted = [name for name, spread in spreads.items() if spread.count is not None]
    if method != "grid" and counted:
        yield f"The values are sampled, so the count given for {', '.join(counted)} is not used."
    if method == "sobol" and runs & (runs - 1):
        yield f"A Sobol sample is most even at a power of two, such as {1 << runs.bit_length():,}."


def _run_notes(
    model: Model,
    varied: Sequence[str],
    quantities: Sequence[Quantity],
    found: Evaluation,
    rows: int,
    unit: str,
) -> Iterator[str]:
    if any(quantity.needs_run for quantity in quantities):
        yield from missing_initial_values(model, varied)
    if "R0" in model.spellings and any(quantity.kind == "R0" for quantity in quantities):
        yield "The quantity R0 is the derived reproduction number, not the R0 that the model declares."
    if any(not quantity.needs_run for quantity in quantities):
        yield from (each for each in structure_of(model).warnings if each not in model.warnings)
    for text, count in found.warnings.items():
        yield f"In {count:,} of {rows:,} {unit}: {text}"
    if found.failures:
        row, cause = next(iter(found.failures.items()))
        first = f"run {row}" if unit == "runs" else f"set {row}"
        yield f"{len(found.failures):,} of {rows:,} {unit} failed. The first is {first}: {cause}"
