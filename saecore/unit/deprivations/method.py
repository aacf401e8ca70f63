"""Census EB's estimates of multidimensional poverty, or of one 0/1 outcome's prevalence."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...geography.domains import EVERYONE
from ...indicators.catalogue import Estimand, describe
from ...messages import Message
from ...results.estimates import Estimates
from ...results.output import AREA_LEVEL, Output
from ...runtime.estimator import Estimator
from ...runtime.runtime import Runtime
from ..checks.validation import validate
from ..fits.sample import Array
from ..summary import Summary
from .checks import describe_models, model_checks
from .counting import MOST_EXACT, Counting
from .locations import Locations
from .model import Parameters, draw_parameters, fit_models
from .problem import BinaryProblem, binary_problem

# The draws behind an estimate, where each gives an exact expectation and where it is simulated.
_EXACT_DRAWS, _SIMULATED_DRAWS = 40, 200
_FITTED = 0.3


def binary_estimator(estimands: Sequence[Estimand]) -> Estimator[BinaryProblem]:
    """For the indicators of one measure, or for a prevalence."""
    return Estimator(lambda context: binary_problem(context, estimands), predict)


def predict(problem: BinaryProblem, runtime: Runtime) -> Output:
    """Each indicator's expectation over the census. With nothing to model it is a plain count."""
    common, locations = problem.common, Locations.of(problem.records, problem.common.census)
    fits = fit_models(problem, locations, runtime.part(0, _FITTED))
    expected = _EXACT_DRAWS if len(fits) <= MOST_EXACT else _SIMULATED_DRAWS
    drawn = draw_parameters(problem, locations, fits, expected) if fits else None
    population, figures = _figures(problem, drawn, runtime.part(_FITTED, 1))
    estimate, truths = figures[:, 0], figures[:, 1:]
    if fits:
        summary = _summary(population, estimate, truths)
    else:
        summary = Summary(population, Estimates.normal(estimate, 0 * estimate))
    labels, found = summary.rows(common, runtime)
    scoring = _for_scoring(problem, drawn, labels, runtime.part(1, 1))
    output = Output.of(
        [({**labels, **scoring}, found)],
        describe(common.estimands),
        fit={"deprivations": describe_models(problem, locations, fits)},
        parents=common.census.parents,
    )
    if not runtime.diagnose:
        return output
    checks = [*validate(output.estimates, common, runtime), *model_checks(problem, locations, fits)]
    return replace(output, checks=(*checks, *common.comparison))


def _for_scoring(
    problem: BinaryProblem, drawn: Parameters | None, labels: Mapping[str, Any], runtime: Runtime
) -> dict[str, Any]:
    """What the choice among methods needs, for the share of poor alone.

    That is each area's estimate without its own sample, and the share of a direct estimate's
    variance that the census's variables do not explain.
    """
    common, measure = problem.common, problem.measure
    if not (problem.scored and common.estimands[0].is_proportion):
        return {"residual_share": 1.0}
    rates = _figures(problem, drawn and drawn.without_own_samples(), runtime)[1][:, 0, 0, 0]
    rows = (labels["level"] == AREA_LEVEL) & (labels["group"] == EVERYONE)
    rows &= labels["indicator"] == common.estimands[0].name
    left_out = np.where(rows, rates[common.census.areas.get_indexer(labels["area"])], np.nan)
    kept = problem.deprived[:, problem.kept] @ np.array(measure.weights)[problem.kept]
    x = np.column_stack([problem.x, kept >= measure.threshold])
    poor = (measure.score(problem.deprived) >= measure.threshold).astype(float)
    unexplained = np.var(poor - x @ np.linalg.lstsq(x, poor)[0])
    return {"left_out": left_out, "residual_share": unexplained / (poor.var() or 1)}


def _summary(population: Array, estimate: Array, truths: Array) -> Summary:
    """A ratio has no value in a replicate with nobody poor, and takes its error from the rest."""
    errors = (estimate[:, None] - truths).astype(np.float32)
    defined = ~np.isnan(errors)
    errors[~defined] = 0
    count = defined.sum(axis=1, keepdims=True)
    errors *= np.sqrt(errors.shape[1] / count.clip(1))
    summary = Summary.from_errors(population, estimate, errors)
    se = np.where(count[:, 0] > 1, summary.estimates.se, np.nan)
    found = Estimates.normal(estimate, se, summary.estimates.errors)
    return replace(summary, estimates=found).skewed()


def _figures(
    problem: BinaryProblem, drawn: Parameters | None, runtime: Runtime
) -> tuple[Array, Array]:
    """Persons by place and domain; and by place, replicate, domain and indicator, its value."""
    common, order = problem.common, [*problem.kept, *problem.modelled]
    census, weights = common.census, np.array(problem.measure.weights)[order]
    task = Counting(
        census, problem.regressors, drawn, weights, problem.measure.threshold, common.seed
    )
    persons, complete = np.zeros((2, len(census.areas), len(census.groups) + 1))
    replicates = 1 + (len(drawn.beta) - drawn.expected if drawn else 0)
    poor = np.zeros((len(persons), replicates, persons.shape[1], len(order) + 1))
    step, spans = Message("step-counting", "Counting the deprived in the census"), task.spans()
    for done, pieces in enumerate(runtime.map(task, spans), 1):
        for counts in pieces:
            persons[counts.area] += counts.persons
            complete[counts.area] += counts.complete
            poor[counts.area] += counts.poor
        runtime.progress(done / len(spans), step)
    # The first domain is everyone. Rows that lack a deprivation are like the rest of their domain.
    persons[:, 0], complete[:, 0], poor[:, :, 0] = persons.sum(1), complete.sum(1), poor.sum(2)
    poor *= (persons / np.where(complete > 0, complete, np.inf))[:, None, :, None]
    population, poor = common.places.add_up(persons * (complete > 0)), common.places.add_up(poor)
    heads, score = poor[..., 0], poor[..., 1:] @ weights

    def value(estimand: Estimand) -> Array:
        match estimand.kind:
            case "intensity":
                return score / heads
            case "mpi":
                return score / population[:, None]
            case "contribution":
                place = order.index(int(estimand.parameter))
                return weights[place] * poor[..., 1 + place] / score
            case _:
                return heads / population[:, None]

    with np.errstate(divide="ignore", invalid="ignore"):
        return population, np.stack([value(item) for item in common.estimands], axis=-1)
