"""Puts a target's direct estimates and their variances on the model's scale."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..messages import InputError, Message
from ..runtime.runtime import Runtime
from .problem import Problem, Target
from .scales import Scale, to_scale
from .variances import Sampled, Treatment, model_variances, own_relative

# Below this design effect, a table's sample size is taken to be the effective one already.
_NOTABLE_DESIGN_EFFECT = 1.2


@dataclass(frozen=True, eq=False)
class Response:
    """A model's response ``y`` and its sampling variance ``psi``, as areas by periods.

    ``y`` is NaN for cells that stay out of the fit.
    """

    scale: Scale
    treatment: Treatment
    y: np.ndarray
    psi: np.ndarray
    weights: np.ndarray


def response_of(problem: Problem, target: Target, runtime: Runtime) -> Response:
    """Choose the scale, and see that every estimate in the fit has a variance above zero."""
    choice, data = problem.options.variances, target.sampled
    usable = target.design.known & (~np.isnan(data.variance) if choice == "omit-zero" else True)
    data = replace(
        data,
        estimate=np.where(usable, data.estimate, np.nan),
        variance=np.where(usable, data.variance, np.nan),
    )
    scale = _scale(problem, target, data.estimate, runtime)
    treatment: Treatment = "smoothed" if choice == "smoothed" else "given"
    if choice == "auto" and problem.from_records:
        treatment = "steadied"
        if target.pooled is not None and scale == "none":
            data = replace(data, variance=np.where(usable, target.pooled, np.nan))
            treatment = "given"
        elif target.scatter is not None and np.isnan(data.variance).all():
            data = replace(data, variance=np.where(usable, target.scatter.pooled(), np.nan))
    if treatment == "smoothed" and not np.any(data.n > 0):
        raise InputError(
            "smoothing-needs-n",
            "Smoothing the variances needs each area's sample size. Name its column (“n” under "
            "[areas]), or use the variances as they are.",
        )
    if scale == "arcsine" and choice == "auto" and not problem.from_records and np.any(data.n > 0):
        psi = _arcsine_variances(data, runtime)
    else:
        shape = "positive" if scale == "log" and target.shape == "any" else target.shape
        psi = model_variances(data, shape, treatment, scale, target.design.x)
    weights = target.weights if target.weights is not None else 1 / psi
    return Response(scale, treatment, to_scale(scale, data.estimate), psi, weights)


def _scale(problem: Problem, target: Target, estimate: np.ndarray, runtime: Runtime) -> Scale:
    """The transformation asked for.

    One setting serves every indicator and method of a survey's analysis, so there an indicator
    that cannot take it is fitted as it is.
    """
    asked = problem.options.transform
    if asked in ("auto", "none"):
        return "none"
    if asked == "arcsine" and target.shape == "share":
        return "arcsine"
    if asked == "log" and not np.any(estimate <= 0):
        return "log"
    if asked == "log":
        reason = Message(
            "log-needs-positive",
            "The logarithm needs direct estimates above zero. Those that are not: {count:,}. For "
            "shares, use the arcsine.",
            count=int(np.sum(estimate <= 0)),
        )
    elif asked == "arcsine":
        reason = Message("arcsine-needs-shares", "The arcsine is only for shares from 0 to 1.")
    else:
        reason = Message(
            "transform-not-for-areas",
            "Area-level models take no transformation, the logarithm or the arcsine.",
        )
    if not problem.shares_transform:
        raise InputError(
            "unusable-transform",
            "{place}: the transformation “{transform}” cannot be used. {reason}",
            place=target.place(),
            transform=asked,
            reason=reason,
        )
    runtime.warn(
        Message(
            "fitted-untransformed",
            "{place}: the area-level model was fitted with no transformation. {reason}",
            place=target.indicator.label,
            reason=reason,
        )
    )
    return "none"


def _arcsine_variances(data: Sampled, runtime: Runtime) -> np.ndarray:
    """1/(4n), unless the table's own variances show that n overstates the precision."""
    effects = own_relative(data, "share") * data.n
    effect = float(np.mean(effects[effects > 0])) if np.any(effects > 0) else 1.0
    if effect > _NOTABLE_DESIGN_EFFECT:
        runtime.warn(
            Message(
                "sample-size-not-effective",
                "The arcsine needs effective sample sizes, so the sample sizes were divided by "
                "{effect:.1f}, the mean design effect that the variances show.",
                effect=effect,
            )
        )
    else:
        effect = 1.0
    psi = effect / (4 * np.where(data.n > 0, data.n, np.nan))
    if np.any(np.isnan(psi) & ~np.isnan(data.estimate)):
        psi = np.where(np.isnan(psi), model_variances(data, "share", "given", "arcsine", psi), psi)
    return psi
