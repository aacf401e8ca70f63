"""Takes shared area and cluster errors out of rows, so that tests can treat them as independent.

Without it, a covariate that is constant within areas would be tested as if each household were a
separate observation of it, and almost any would look significant.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..fits.likelihood import maximise
from ..fits.sample import Sample, independent_columns

# With fewer records than this for each column, the full model leaves no residuals to speak of.
_ROWS_PER_COLUMN = 3


@dataclass(frozen=True, eq=False)
class Whitening:
    """Multiplies by a matrix M with M V M' = σ²e I, for the two-fold nested-error covariance V."""

    sample: Sample
    area_ratio: float
    cluster_ratio: float

    @classmethod
    def fitted(
        cls, x: np.ndarray, response: np.ndarray, area: np.ndarray, cluster: np.ndarray | None
    ) -> Whitening:
        """With the REML variances of the model that has every candidate."""
        design = np.column_stack([np.ones(len(x)), x - x.mean(axis=0)])
        design = design[:, independent_columns(design)][:, : len(x) // _ROWS_PER_COLUMN + 1]
        sample = Sample.of(design, area, cluster=cluster)
        try:
            variances = maximise(sample, response)[0]
        except np.linalg.LinAlgError:  # the candidates explain the response exactly
            return cls(sample, 0.0, 0.0)
        ratios = variances.area / variances.household, variances.cluster / variances.household
        return cls(sample, *ratios)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        loading = np.ones(len(values))
        columns = values.reshape(len(values), -1)
        for group, ratio in (
            (self.sample.cluster, self.cluster_ratio),
            (self.sample.area, self.area_ratio),
        ):
            if ratio > 0:
                size = np.bincount(group, loading**2)
                kept = 1 / np.sqrt(1 + ratio * size)
                members = sparse.csr_array((loading, (np.arange(len(group)), group)))
                columns = columns - members @ ((members.T @ columns) * ((1 - kept) / size)[:, None])
                loading = loading * kept[group]
        return columns.reshape(values.shape)
