"""Synthetic areas and panels with known parameters, and plain dense formulas to test against."""

import numpy as np
import pandas as pd
from scipy import sparse


def areas(rng, count=80, variance=1.0, unsampled=0):
    """Direct estimates, their variances, a design and the truth."""
    design = np.column_stack([np.ones(count), rng.normal(size=(count, 2))])
    truth = design @ [10, 2, -1] + rng.normal(0, np.sqrt(variance), count)
    psi = rng.uniform(0.3, 2.0, count)
    y = truth + rng.normal(0, np.sqrt(psi))
    y[:unsampled] = np.nan
    return y, psi, design, truth


def grid(side):
    """Rook neighbours on a square."""
    line = sparse.diags_array([np.ones(side - 1)] * 2, offsets=[-1, 1])
    return sparse.csr_array(sparse.kronsum(line, line))


def spatial_areas(rng, side=10, rho=0.6, unsampled=0):
    y, psi, design, truth = areas(rng, side**2, variance=0)
    links = grid(side).toarray()
    effects = np.linalg.solve(
        np.eye(side**2) - rho * links / links.sum(axis=1, keepdims=True), rng.normal(size=side**2)
    )
    y += effects
    y[rng.permutation(side**2)[:unsampled]] = np.nan
    return y, psi, design, truth + effects


def arh1(variances, rho, times=None):
    times = np.arange(len(variances)) if times is None else np.asarray(times)
    return np.sqrt(np.outer(variances, variances)) * rho ** np.abs(times[:, None] - times)


def panel(rng, covariance, count=60, missing=0.1):
    periods = len(covariance)
    design = np.concatenate([np.ones((count, periods, 1)), rng.normal(size=(count, periods, 1))], 2)
    slopes = np.column_stack([10 + np.arange(periods), 2 - 0.2 * np.arange(periods)])
    truth = np.einsum("dtp,tp->dt", design, slopes)
    truth += rng.multivariate_normal(np.zeros(periods), covariance, count, method="cholesky")
    psi = rng.uniform(0.2, 1.0, (count, periods))
    y = truth + rng.normal(0, np.sqrt(psi))
    y[rng.random(y.shape) < missing] = np.nan
    return y, psi, design, truth


def dense_blup(y, psi, design, g):
    """The BLUP of every cell, its errors' full covariance, and the restricted likelihood."""
    seen = ~np.isnan(y)
    v = g[np.ix_(seen, seen)] + np.diag(psi[seen])
    inverse, x = np.linalg.inv(v), design[seen]
    q = np.linalg.inv(x.T @ inverse @ x)
    beta = q @ x.T @ inverse @ y[seen]
    gain, residual = g[:, seen] @ inverse, y[seen] - x @ beta
    left = design - gain @ x
    deviance = np.linalg.slogdet(v)[1] - np.linalg.slogdet(q)[1] + residual @ inverse @ residual
    return design @ beta + gain @ residual, g - gain @ g[seen] + left @ q @ left.T, -deviance / 2


def covered(prediction, truth):
    return np.abs(prediction.estimate - truth.ravel()) <= 1.96 * np.sqrt(prediction.mse)


def expected(path, **where):
    """A reference file's rows, or its parameters as a series."""
    table = pd.read_csv(path)
    for column, value in where.items():
        table = table[table[column] == value]
    return table.set_index("parameter")["value"] if "value" in table else table
