"""The scale on which a model is fitted, and the way back from it."""

from __future__ import annotations

from typing import Literal

import numpy as np

from ..direct.bounds import Z95, Estimates, bounded

Scale = Literal["none", "log", "arcsine"]

_TOP = np.pi / 2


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
    bounds: tuple[float, float],
) -> Estimates:
    """Undo the transformation. ``direct`` is on the model's scale, NaN without a sample.

    The estimate is the inverse's expectation under N(mean, g1), which corrects its bias. The
    standard error is the inverse's spread under N(mean, mse); the interval's ends are inverted.
    """
    if scale == "none":
        return bounded(mean, np.sqrt(mse), bounds)
    reach = Z95 * np.sqrt(mse)
    if scale == "log":
        estimate = np.exp(mean + g1 / 2)
        held = np.minimum(estimate, bounds[1])
        centre = mean + np.log(held / estimate)
        lower, upper = np.exp(centre - reach), np.minimum(np.exp(centre + reach), bounds[1])
        return Estimates(
            held, held * np.sqrt(np.expm1(mse)), lower, np.maximum(upper, held), held < estimate
        )
    angle = _fold(mean, direct)
    estimate = (1 - np.cos(2 * angle) * np.exp(-2 * g1)) / 2
    variance = -np.expm1(-4 * mse) * (1 - np.cos(4 * angle) * np.exp(-4 * mse)) / 8
    lower, upper = np.sin(np.clip([angle - reach, angle + reach], 0, _TOP)) ** 2
    return Estimates(estimate, np.sqrt(variance), lower, upper, np.zeros(len(mean), bool))


def _fold(angle: np.ndarray, direct: np.ndarray) -> np.ndarray:
    """Angles within [0, π/2].

    sin² turns back past either end, which would make the richest area look poor. So an angle turns
    back no further than the area's direct estimate or, without one, the most extreme of them.
    """
    lowest = np.where(np.isnan(direct), np.nanmin(direct), direct)
    highest = np.where(np.isnan(direct), np.nanmax(direct), direct)
    held = np.abs(np.clip(angle, -lowest, np.pi - highest))
    return np.minimum(held, np.pi - held)
