"""Linear algebra shared by the area-level models."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

# Loose enough to catch shares that add up to 1 in single precision, as Stata stores them.
_DEPENDENT = 1e-5
_CONSTANT = 1e-10


def whitening(design: np.ndarray) -> np.ndarray:
    """A matrix ``B`` such that ``design @ B`` is orthonormal and spans the same space.

    A column that earlier ones determine is left out: its row of ``B`` is zero.
    """
    rows, columns = design.shape
    norms = np.linalg.norm(design, axis=0)
    spread = design.std(axis=0) * np.sqrt(rows) if rows else norms
    least = np.maximum(_DEPENDENT * spread, _CONSTANT * norms)
    kept = np.flatnonzero(norms > 0)
    while len(kept):
        tried = kept[:rows]
        triangle = np.linalg.qr(design[:, tried] / norms[tried], mode="r")
        weak = np.abs(np.diag(triangle)) * norms[tried] <= least[tried]
        if not weak.any():
            basis = np.zeros((columns, len(tried)))
            basis[tried] = np.linalg.inv(triangle) / norms[tried, None]
            return basis
        kept = np.delete(kept, weak.argmax())
    return np.zeros((columns, 0))


@dataclass(frozen=True, eq=False)
class Solution:
    """Generalised least squares. The coefficients' covariance is ``root @ root.T``."""

    beta: np.ndarray
    root: np.ndarray
    log_det: float


def solve_normal(cross: np.ndarray, right: np.ndarray) -> Solution:
    """Solve the normal equations, given X'V⁻¹X and X'V⁻¹y."""
    lower = np.linalg.cholesky(cross)
    root = np.linalg.inv(lower).T
    return Solution(root @ (root.T @ right), root, 2 * float(np.log(np.diag(lower)).sum()))


def row_dots(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Inner products along the last axis."""
    return np.einsum("...i,...i->...", left, right)


def matrix_root(covariance: np.ndarray) -> np.ndarray:
    """A square root of each covariance matrix in a stack, singular ones included."""
    values, vectors = np.linalg.eigh(covariance)
    scaled = vectors * np.sqrt(np.maximum(values, 0))[..., None, :]
    return scaled @ np.swapaxes(vectors, -1, -2)


def parameter_covariance(information: np.ndarray, correlation: int | None) -> np.ndarray:
    """The inverse of an information matrix.

    The parameter at ``correlation`` lies within (−1, 1), so its variance is held to 1, however
    flat the likelihood is.
    """
    scale = np.sqrt(np.maximum(np.diag(information), np.finfo(float).tiny))
    outer = np.outer(scale, scale)
    covariance = np.linalg.pinv(information / outer, rcond=1e-10, hermitian=True) / outer
    if correlation is not None and covariance[correlation, correlation] > 1:
        shrink = np.ones(len(scale))
        shrink[correlation] = covariance[correlation, correlation] ** -0.5
        covariance *= np.outer(shrink, shrink)
    return covariance
