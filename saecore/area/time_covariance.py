"""The covariance over time of one area's effects."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

Link = Literal["arh1", "ar1", "rao-yu", "independent"]

RHO_LIMIT = 0.999


@dataclass(frozen=True, eq=False)
class Structure:
    """A family of covariance matrices over periods that lie ``lags`` apart.

    Its parameters are, in order: for ``arh1`` each period's standard deviation, then ρ; for ``ar1``
    the variance and ρ; for ``rao-yu`` the area effect's variance, the marginal variance of the
    AR(1) part, and ρ; for ``independent`` each period's variance.
    """

    link: Link
    lags: np.ndarray

    @classmethod
    def over(cls, link: Link, times: np.ndarray) -> Structure:
        """The structure for periods at whole-number ``times``."""
        return cls(link if len(times) > 1 else "independent", np.abs(times[:, None] - times))

    @property
    def has_rho(self) -> bool:
        """Whether the last parameter is a correlation."""
        return self.link != "independent"

    def parameters(self, variances: np.ndarray, rho: float) -> np.ndarray:
        """The parameter vector for these variances and this correlation."""
        sizes = np.sqrt(variances) if self.link == "arh1" else variances
        return np.append(sizes, rho) if self.has_rho else sizes

    def variances(self, parameters: np.ndarray) -> np.ndarray:
        """The variances in a parameter vector."""
        sizes = parameters[:-1] if self.has_rho else parameters
        return sizes**2 if self.link == "arh1" else sizes

    def covariance(self, parameters: np.ndarray) -> np.ndarray:
        """G, the covariance matrix of the effects over periods."""
        if self.link == "independent":
            return np.diag(parameters)
        ar1 = parameters[-1] ** self.lags
        if self.link == "arh1":
            return np.outer(parameters[:-1], parameters[:-1]) * ar1
        return parameters[-2] * ar1 + (parameters[0] if self.link == "rao-yu" else 0)

    def derivatives(self, parameters: np.ndarray) -> np.ndarray:
        """dG by each parameter, stacked."""
        identity = np.eye(len(self.lags))
        if self.link == "independent":
            return identity[:, :, None] * identity
        rho = parameters[-1]
        ar1, by_rho = rho**self.lags, self.lags * rho ** np.maximum(self.lags - 1, 0)
        if self.link == "arh1":
            sizes = parameters[:-1]
            by_row = identity[:, :, None] * (sizes * ar1)
            return np.array([*(by_row + by_row.swapaxes(1, 2)), np.outer(sizes, sizes) * by_rho])
        constant = [np.ones_like(ar1)] if self.link == "rao-yu" else []
        return np.array([*constant, ar1, parameters[-2] * by_rho])
