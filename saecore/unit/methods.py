"""The unit-level methods, as the table of methods calls them."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..indicators.catalogue import describe, requested
from ..messages import phrase
from ..methods import METHODS
from ..microdata import census, survey
from ..results.checks import Check
from ..results.output import Output
from ..runtime.context import Context
from ..runtime.estimator import Estimator
from .bayes import Posterior, impute_posterior, posterior
from .building import comparison_checks
from .checks.cautions import warn_of_model
from .checks.parameters import describe_fit, parameter_checks
from .checks.posterior import posterior_checks, total_posterior
from .checks.residuals import residual_checks
from .checks.validation import validate
from .eb import predict
from .ell import replicate
from .heteroscedastic import nested_model
from .model import UnitModel, fit_model
from .summary import Summary, estimates_table

_FIT_SHARE = 0.1
_SAMPLING_SHARE = 0.4


def census_eb(context: Context) -> Output:
    """Empirical best prediction with every census household simulated."""
    return _checked(context, "census-eb")


def molina_rao(context: Context) -> Output:
    """Empirical best prediction in which survey households keep their observed welfare."""
    return _checked(context, "molina-rao")


def ell(context: Context) -> Output:
    """Elbers, Lanjouw and Lanjouw's method."""
    return _checked(context, "ell")


def hierarchical_bayes(context: Context) -> Output:
    """The posterior of each indicator."""
    return _checked(context, "hb")


def model_checks(context: Context) -> tuple[Check, ...]:
    """Fit the model of the analysis's first unit-level method, and simulate nothing."""
    chosen = [name for name in context.analysis.methods if METHODS[name].family == "unit"]
    checks: list[Check] = []
    if context.load(survey).binary:
        chains = posterior(context)
        model, checks = chains.model, posterior_checks(context, chains)[0]
    elif chosen[:1] in (["ell"], ["hb"]):
        model = fit_model(context, ell=chosen[0] == "ell", weighted=chosen[0] != "hb")
    else:
        model = nested_model(context)
    warn_of_model(context, model)
    return (*parameter_checks(model), *checks, *residual_checks(model))


@dataclass(frozen=True, eq=False)
class _Estimated:
    model: UnitModel
    summary: Summary
    chains: Posterior | None = None


def _estimate(context: Context, method: str) -> _Estimated:
    share = _SAMPLING_SHARE if method == "hb" else _FIT_SHARE
    fitting, imputing = context.part(0, share), context.part(share, 1)
    if method == "hb":
        chains = posterior(fitting)
        return _Estimated(chains.model, impute_posterior(imputing, chains), chains)
    if method == "ell":
        model = fit_model(fitting, ell=True)
        return _Estimated(model, replicate(imputing, model))
    model = fitting.load(nested_model)
    return _Estimated(model, predict(imputing, model, keep_observed=method == "molina-rao"))


def _output(context: Context, found: _Estimated) -> Output:
    estimates, errors = estimates_table(context, found.model, found.summary)
    return Output(
        estimates,
        describe(context.load(requested)),
        describe_fit(found.model),
        errors=errors,
        parents=context.load(census).parents,
    )


def _checked(context: Context, method: str) -> Output:
    found = _estimate(context, method)
    model, output = found.model, _output(context, found)
    if not context.diagnose:
        return output
    checks = validate(context, output.estimates, phrase(METHODS[method].label))
    checks += parameter_checks(model)
    if found.chains:
        sampling, mixing = posterior_checks(context, found.chains)
        checks += [*sampling, *total_posterior(context, found.summary)]
        output = replace(output, fit={**output.fit, **mixing})
    checks += residual_checks(model)
    warn_of_model(context, model)
    selections = [fit.region.selection for fit in model.fits]
    checks += [check for selection in selections for check in selection.checks]
    names = dict.fromkeys(name for selection in selections for name in selection.names)
    return replace(output, checks=(*checks, *comparison_checks(context, list(names))))


CENSUS_EB = Estimator(lambda context: context, lambda context, runtime: census_eb(context))


MOLINA_RAO = Estimator(lambda context: context, lambda context, runtime: molina_rao(context))


ELL = Estimator(lambda context: context, lambda context, runtime: ell(context))


HB = Estimator(lambda context: context, lambda context, runtime: hierarchical_bayes(context))
