"""Whether the survey's weights matter to a model that was fitted without them."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, stdtr

from ...messages import Message
from ...runtime.runtime import Runtime
from ..choices import SIGNIFICANCE
from ..fits.sample import Array, totals
from ..model import RegionFit, UnitModel

# In standard deviations of the residuals. A smaller shift moves a rate by under one point.
_LEAST_SHIFT = 0.025


def warn_of_weights(runtime: Runtime, model: UnitModel) -> None:
    """Warn, and limit the grades, where weighted and unweighted residuals differ."""
    for fit in model.fits:
        if not _weights_matter(fit, probit=model.transform.kind == "probit"):
            continue
        warning = Message(
            "weights-matter",
            "Hierarchical Bayes uses no survey weights, and here they matter: households that "
            "stand for many persons differ from others with the same covariates, so its estimates "
            "are biased. Use Census EB, or add what the weights depend on as covariates.",
        )
        runtime.warn(fit.region.about(warning))
        reason = Message("weights-ignored", "The survey's weights matter, and were not used.")
        runtime.cap_grades(reason)


def _weights_matter(fit: RegionFit, *, probit: bool) -> bool:
    """Tests the residuals' mean between and within areas, and their size."""
    records, area, variances = fit.region.records, fit.sample.area, fit.fit.variances
    weight = records.persons if fit.region.by_person else records.weight
    if np.ptp(weight) <= 1e-9 * weight.mean():
        return False
    overall, within = fit.fitted, fit.fitted + fit.fit.effects.area_mean[area]
    if probit:
        overall = ndtr(overall / np.sqrt(variances.total))
        within = ndtr(within / np.sqrt(variances.total - variances.area))
    within = fit.response - within
    tests = [(fit.response - overall, area), (within, records.cluster)]
    if not probit:
        level = np.unique(fit.distribution.level(fit.fitted), return_inverse=True)[1]
        size = np.abs(within) / np.sqrt(fit.sample.variance)
        tests.append((size - (totals(level, size) / np.bincount(level))[level], records.cluster))
    return any(_p_value(*test, weight) < SIGNIFICANCE / len(tests) for test in tests)


def _p_value(values: Array, group: Array, weight: Array) -> float:
    """That of the weighted mean less the plain one, with independent groups; 1 if it is slight."""
    terms = (weight / weight.mean() - 1) * (values - values.mean())
    sums = totals(np.unique(group, return_inverse=True)[1], terms - terms.mean())
    if abs(terms.mean()) <= _LEAST_SHIFT * values.std() or len(sums) < 2:
        return 1.0
    se = np.sqrt(len(sums) * sums.var(ddof=1))
    return float(2 * stdtr(len(sums) - 1, -abs(terms.sum()) / max(se, 1e-300)))
