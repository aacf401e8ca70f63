"""The first step of a suggestion: the scale on which welfare is closest to the model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..fits import transforms
from ..fits.sample import independent_columns
from .whitening import Whitening


@dataclass(frozen=True)
class Scale:
    """A fitted transformation, named as in ``[model] transform``, and how its residuals look."""

    name: str
    transform: transforms.Transform
    likelihood: float
    skewness: float
    kurtosis: float


def compare_scales(
    welfare: np.ndarray, x: np.ndarray, area: np.ndarray, shift: float = 0.0
) -> list[Scale]:
    """Each transformation that welfare allows, fitted with every candidate covariate.

    The share of the variance that lies between areas is fitted once, not for each trial value.
    """
    floor = max(0.0, 0.25 * transforms.typical(welfare) - welfare.min())
    whiten = Whitening.fitted(x, np.log(welfare + floor), area, None)
    design = whiten(whiten.sample.x)
    design = design[:, independent_columns(design)]
    basis = np.linalg.qr(design)[0]

    def residuals(response: np.ndarray) -> np.ndarray:
        white = whiten(response)
        return white - basis @ (white @ basis)

    def likelihood(response: np.ndarray) -> float:
        squares = max(np.mean(residuals(response) ** 2), 1e-300)
        return float(-(len(response) - basis.shape[1]) / 2 * np.log(squares))

    fitted = {"none": transforms.identity(welfare)}
    if welfare.min() + shift > 0:
        fitted["log"] = transforms.power_transform(welfare, shift)
    fitted["log-shift"] = transforms.fit_shift(welfare, likelihood)
    fitted["box-cox"] = transforms.fit_power(welfare, likelihood, shift)
    scales = []
    for name, transform in fitted.items():
        left = residuals(transform.apply(welfare))
        left = (left - left.mean()) / (left.std() or 1)
        score = transforms.score(transform, welfare, likelihood)
        scales.append(Scale(name, transform, score, np.mean(left**3), np.mean(left**4)))
    return scales


def best_scale(scales: list[Scale], wanted: str, gain: float) -> Scale:
    """The one asked for, or that which ``auto`` takes: a fitted shift must add ``gain``."""
    named = {scale.name: scale for scale in scales}
    return named.get(wanted) or max(
        (scale for scale in scales if scale.name != "box-cox"),
        key=lambda scale: scale.likelihood - gain * (scale.name == "log-shift"),
    )
