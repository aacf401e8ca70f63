"""The scale on which a model is fitted, and the way back from it."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np
from scipy import special

from ..results.estimates import Z95, Bounds, Estimates
from .prediction import Link

Scale = Literal["none", "log", "arcsine"]

_TOP = np.pi / 2
_TAILS = np.array([[0.025], [0.975]])


def to_scale(scale: Scale, values: np.ndarray) -> np.ndarray:
    """Values on the model's scale."""
    if scale == "log":
        return np.log(values)
    return np.arcsin(np.sqrt(values)) if scale == "arcsine" else values


def from_scale(
    scale: Scale,
    mean: np.ndarray,
    g1: np.ndarray,
    mse: np.ndarray,
    direct: np.ndarray,
    bounds: Bounds,
) -> Estimates:
    """Undo the transformation. ``direct`` is on the model's scale, NaN without a sample.

    The estimate is the inverse's expectation under N(mean, g1), which corrects its bias. The
    standard error is its standard deviation under N(mean, mse). The limits are back-transformed.
    """
    if scale == "none":
        return Estimates.normal(mean, np.sqrt(mse)).within(bounds)
    margin = Z95 * np.sqrt(mse)
    if scale == "log":
        estimate = np.exp(mean + g1 / 2)
        clipped = np.minimum(estimate, bounds.high)
        centre = mean + np.log(clipped / estimate)
        lower, upper = np.exp(centre - margin), np.minimum(np.exp(centre + margin), bounds.high)
        return Estimates(
            clipped, clipped * np.sqrt(np.expm1(mse)), lower, np.maximum(upper, clipped)
        )
    angle = _reflect(mean, direct)
    estimate = (1 - np.cos(2 * angle) * np.exp(-2 * g1)) / 2
    variance = -np.expm1(-4 * mse) * (1 - np.cos(4 * angle) * np.exp(-4 * mse)) / 8
    lower, upper = np.sin(np.clip([angle - margin, angle + margin], 0, _TOP)) ** 2
    return Estimates(estimate, np.sqrt(variance), lower, upper)


def with_skewed_limits(found: Estimates, cells: np.ndarray, link: Link | None) -> Estimates:
    """In ``cells``, the limits of a beta or a log-normal with the estimate's mean and variance."""
    if link not in ("logit", "log"):
        return found
    mean, variance = found.estimate[cells], found.se[cells] ** 2
    if link == "logit":
        # A beta of a smaller size is U-shaped, and its limits say nothing.
        size = np.maximum(mean * (1 - mean) / variance - 1, 1)
        limits = special.betaincinv(mean * size, (1 - mean) * size, _TAILS)
    else:
        spread = np.log1p(variance / mean**2)
        limits = mean * np.exp(special.ndtri(_TAILS) * np.sqrt(spread) - spread / 2)
    lower, upper = found.lower.copy(), found.upper.copy()
    lower[cells], upper[cells] = np.minimum(limits[0], mean), np.maximum(limits[1], mean)
    return replace(found, lower=lower, upper=upper)


def _reflect(angle: np.ndarray, direct: np.ndarray) -> np.ndarray:
    """Angles reflected into [0, π/2], which leaves sin² unchanged.

    A prediction far below 0 would so become a high share. It is therefore first clipped, so that
    its reflection stops at the area's direct estimate or, without one, at the most extreme one.
    """
    lowest = np.where(np.isnan(direct), np.nanmin(direct), direct)
    highest = np.where(np.isnan(direct), np.nanmax(direct), direct)
    clipped = np.abs(np.clip(angle, -lowest, np.pi - highest))
    return np.minimum(clipped, np.pi - clipped)
