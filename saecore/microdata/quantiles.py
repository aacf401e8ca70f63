"""Weighted quantiles, which both relative poverty lines and the indicators use."""

from __future__ import annotations

import numpy as np

# Cumulated shares this close to p count as reaching it exactly.
_SHARE_TOLERANCE = 1e-10


def step_quantile(y: np.ndarray, w: np.ndarray, p: float) -> float:
    """The first value whose cumulated share reaches p; halfway to the next if it equals p."""
    order = np.argsort(y, kind="stable")
    shares = np.cumsum(w[order]) / w.sum()
    edges = np.searchsorted(shares, [p - _SHARE_TOLERANCE, p + _SHARE_TOLERANCE])
    return float(y[order[np.minimum(edges, len(y) - 1)]].mean())
