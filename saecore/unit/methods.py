"""The unit-level methods, as the table of methods calls them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from ..indicators.catalogue import describe
from ..results.checks import Check
from ..results.output import Output, Rows
from ..runtime.context import Context
from ..runtime.estimator import Estimator
from ..runtime.runtime import Runtime
from .bayes import Posterior, impute_posterior, posterior
from .borrowing import best_model
from .checks.borrowed import with_borrowing
from .checks.cautions import warn_of_model
from .checks.parameters import describe_fit, parameter_checks
from .checks.posterior import posterior_checks, total_posterior
from .checks.residuals import residual_checks
from .checks.validation import validate
from .checks.weights import warn_of_weights
from .eb import predict
from .ell import replicate
from .excess import check_errors
from .model import UnitModel, fit_model
from .problem import ModelProblem, Problem, unit_problem
from .reuse import fitted

# Where loading, fitting and Gibbs sampling end on the progress bar.
_LOADED, _FITTED, _SAMPLED = 0.05, 0.1, 0.4


def empirical_best(problem: Problem, runtime: Runtime, *, keep_observed: bool = False) -> Output:
    """Census EB; or Molina and Rao's, in which survey households keep their observed welfare."""
    model, options = best_model(problem, runtime.part(_LOADED, _FITTED)), problem.options
    summary = predict(problem, runtime.part(_FITTED, 1), model, keep_observed=keep_observed)
    checked = {}
    if options.bootstrap and options.refines("error_check"):
        checked = check_errors(problem, model, summary)
        names = [estimand.name for estimand in problem.estimands]
        summary = summary.widened({names.index(name): checked[name].factors for name in checked})
    if options.refines("skewed_intervals"):
        summary = summary.skewed()
    output = _output(problem, runtime, model.nested, summary.rows(problem, runtime))
    return with_borrowing(output, problem, runtime, model, checked)


def ell(problem: Problem, runtime: Runtime) -> Output:
    """Elbers, Lanjouw and Lanjouw's method."""
    model = fitted(fit_model, problem, runtime.part(_LOADED, _FITTED), ell=True)
    rows = replicate(problem, runtime.part(_FITTED, 1), model).rows(problem, runtime)
    return _output(problem, runtime, model, rows)


def hierarchical_bayes(problem: Problem, runtime: Runtime) -> Output:
    """The posterior of each indicator."""
    chains = fitted(posterior, problem, runtime.part(_LOADED, _SAMPLED))
    rows = impute_posterior(problem, runtime.part(_SAMPLED, 1), chains).rows(problem, runtime)
    warn_of_weights(runtime, chains.model)
    return _output(problem, runtime, chains.model, rows, chains)


def model_checks(problem: ModelProblem, runtime: Runtime, method: str) -> list[Check]:
    """Fit the model of the method with this name, and simulate nothing."""
    checks: list[Check] = []
    if problem.survey.binary:
        chains = posterior(problem, runtime)
        model, checks = chains.model, posterior_checks(chains, runtime)[0]
    elif method in ("ell", "hb"):
        model = fit_model(problem, runtime, ell=method == "ell", weighted=method != "hb")
    else:
        model = best_model(problem, runtime).nested
    if method == "hb":
        warn_of_weights(runtime, model)
    warn_of_model(problem, runtime, model)
    return [*parameter_checks(model), *checks, *residual_checks(model)]


def _output(
    problem: Problem,
    runtime: Runtime,
    model: UnitModel,
    rows: Rows,
    chains: Posterior | None = None,
) -> Output:
    indicators, fit = describe(problem.estimands), describe_fit(model)
    output = Output.of([rows], indicators, fit=fit, parents=problem.census.parents)
    warn_of_model(problem, runtime, model)
    if problem.direct is None or not runtime.diagnose:
        return output
    checks = validate(output.estimates, problem, runtime)
    checks += parameter_checks(model)
    if chains:
        sampling, mixing = posterior_checks(chains, runtime)
        checks += [*sampling, *total_posterior(problem.estimands[0], rows)]
        fit |= mixing
    checks += residual_checks(model)
    checks += [check for region in problem.regions for check in region.selection.checks]
    return replace(output, fit=fit, checks=(*checks, *problem.comparison))


def _load(context: Context) -> Problem:
    return context.part(0, _LOADED).load(unit_problem)


CENSUS_EB = Estimator(_load, empirical_best)
MOLINA_RAO = Estimator(_load, partial(empirical_best, keep_observed=True))
ELL = Estimator(_load, ell)
HB = Estimator(_load, hierarchical_bayes)
