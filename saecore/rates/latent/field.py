"""The scaled intrinsic CAR field of a map, and the prior of its share of the variance."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse, special
from scipy.interpolate import CubicSpline
from scipy.sparse.csgraph import connected_components

from ...cholesky import Elimination, Pattern

LOGIT_LIMIT = 8.0
# Added to the precision of a component's mean, which the constraint removes, to keep it invertible.
_RIDGE = 1e-5


class Field:
    """It sums to zero in each component, where its variances have a geometric mean of 1.

    An island is a component of one area, so the field is zero there.
    """

    def __init__(self, links: sparse.csr_array) -> None:
        links = sparse.csr_array(links + links.T != 0, dtype=float)
        count, self.component = connected_components(links, directed=False)
        size = len(self.component)
        cells = np.ones(size), (self.component, np.arange(size))
        self._members = sparse.csr_array(cells, (count, size))
        self._sizes = np.bincount(self.component)[self.component]
        self.islands = self._sizes == 1
        self.elimination = Elimination(links)
        self.pattern = Pattern(self.elimination)

        # Tying down one area of each component changes no contrast, and leaves a proper precision.
        laplacian = sparse.diags_array(links.sum(axis=1)) - links
        tied = np.zeros((size, 1, 1))
        tied[np.unique(self.component, return_index=True)[1]] = 1
        self._tied = self.pattern.factorise(self.pattern.entries(laplacian), tied)
        with_mean = self._tied.solve(1 / self._sizes)
        variances = self._tied.inverse_blocks().ravel() - with_mean - self._centred(with_mean)
        logs = np.log(np.where(self.islands, 1, variances))
        self._scale = np.exp(logs - self._centred(logs))
        self._trace = float(np.sum(variances / self._scale))
        self._structure = sparse.diags_array(self._scale) @ laplacian
        ridge = np.where(self.islands, 1, _RIDGE / self._sizes)
        self.precision = self._structure + sparse.diags_array(ridge)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Over the areas of each component."""
        return (self._members @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])

    def _centred(self, values: np.ndarray) -> np.ndarray:
        return values - (self.sums(values)[self.component].T / self._sizes).T

    def covariance_times(self, values: np.ndarray) -> np.ndarray:
        """The field's covariance matrix times some columns."""
        return self._centred(self._tied.solve(self._centred(values))) / self._scale[:, None]

    def log_prior(self, logit: float) -> float:
        """The penalised-complexity prior of logit φ (Riebler et al. 2016), up to a constant."""
        if self.islands.all():
            return -(logit**2) / 2
        spline = self._log_distance
        distance = spline(logit)
        return float(distance + np.log(spline(logit, 1)) - np.log(3) * np.exp(distance - spline(0)))

    @cached_property
    def _log_distance(self) -> CubicSpline:
        """The log of √(2 KLD) from independent effects, among contrasts within components."""
        components, size = self._members.shape
        log_det = self._tied.log_det + np.sum(
            np.log(self._sizes) / self._sizes + (1 - 1 / self._sizes) * np.log(self._scale)
        )
        places, values = self.pattern.entries(self._structure)
        logits = np.linspace(-LOGIT_LIMIT + 1, LOGIT_LIMIT + 1, 17)
        squares = []
        for phi in special.expit(logits):
            mixed = self.pattern.factorise((places, (1 - phi) * values), np.full((size, 1, 1), phi))
            spread = mixed.log_det - components * np.log(phi) - log_det
            squares.append(phi * (self._trace - size + components) - spread)
        return CubicSpline(logits, np.log(squares) / 2, bc_type="natural")
