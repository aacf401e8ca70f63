"""The likelihood of a panel, computed area by area on small matrices over the periods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from .linear import solve_normal, whitening
from .prediction import not_converged
from .time_covariance import RHO_LIMIT, Structure

_MOST_ITERATIONS = 1000
_FLAT = 1e-3
_NEGLIGIBLE = 1e-5


@dataclass(frozen=True, eq=False)
class Panel:
    """Areas by periods. ``y`` and ``psi`` are 0 where ``seen`` is false.

    ``x`` is whitened, each period by its matrix in ``bases``. ``ties`` maps the free coefficients
    to those of each period: it has the shape (periods, columns, free).
    """

    y: np.ndarray
    psi: np.ndarray
    seen: np.ndarray
    x: np.ndarray
    bases: np.ndarray
    ties: np.ndarray

    @classmethod
    def of(cls, y: np.ndarray, psi: np.ndarray, design: np.ndarray, by_period: bool) -> Panel:
        """From estimates that are NaN where missing."""
        seen = ~np.isnan(y)
        periods, columns = design.shape[1:]
        if by_period:
            found = [whitening(design[seen[:, t], t]) for t in range(periods)]
            starts = np.cumsum([0, *(basis.shape[1] for basis in found)])
        else:
            found, starts = [whitening(design[seen])] * periods, np.zeros(periods + 1, int)
        bases = np.zeros((periods, columns, columns))
        ties = np.zeros((periods, columns, max(starts[-1], found[0].shape[1])))
        for t, basis in enumerate(found):
            rank = basis.shape[1]
            bases[t, :, :rank] = basis
            ties[t, :rank, starts[t] : starts[t] + rank] = np.eye(rank)
        x = (design.swapaxes(0, 1) @ bases).swapaxes(0, 1)
        return cls(np.where(seen, y, 0), np.where(seen, psi, 0), seen, x, bases, ties)

    def cross(self, middle: np.ndarray) -> np.ndarray:
        """Σ X'MX over the areas, for a matrix M over periods in each."""
        areas, periods, columns = self.x.shape
        total = np.zeros((self.ties.shape[2],) * 2)
        for t in range(periods):
            weighted = (middle[:, t, :, None] * self.x).reshape(areas, periods * columns)
            total += self.ties[t].T @ (self.x[:, t].T @ weighted) @ np.concatenate(self.ties)
        return total

    def times(self, coefficients: np.ndarray) -> np.ndarray:
        """X times each column of free coefficients: (areas, periods, columns given)."""
        return (self.x.swapaxes(0, 1) @ (self.ties @ coefficients)).swapaxes(0, 1)


class State:
    """The GLS fit of a panel at one covariance ``g`` of the effects."""

    def __init__(self, panel: Panel, g: np.ndarray) -> None:
        self.panel, self.g = panel, g
        both = panel.seen[:, :, None] & panel.seen[:, None, :]
        v = g * both + np.where(panel.seen, panel.psi, 1)[:, :, None] * np.eye(len(g))
        self.inverse = np.linalg.inv(v) * both
        self._log_det = float(np.linalg.slogdet(v)[1].sum())
        by_period = np.einsum("dtp,dt->tp", panel.x, self._solve(panel.y))
        right = np.einsum("tpq,tp->q", panel.ties, by_period)
        self.solution = solve_normal(panel.cross(self.inverse), right)
        self.synthetic = panel.times(self.solution.beta[:, None])[:, :, 0]
        self.scores = self._solve(panel.y - self.synthetic)

    def loglik(self, restricted: bool) -> float:
        """The log-likelihood; the restricted one is that of the whitened design."""
        count = self.panel.seen.sum() - (len(self.solution.beta) if restricted else 0)
        squares = np.sum(self.scores * (self.panel.y - self.synthetic))
        deviance = count * np.log(2 * np.pi) + self._log_det + squares
        return -0.5 * float(deviance + (self.solution.log_det if restricted else 0))

    def gradient(self, restricted: bool) -> np.ndarray:
        """The derivative of the log-likelihood by each cell of ``g``."""
        total = self.scores.T @ self.scores - self.inverse.sum(axis=0)
        return (total + self.projected().sum(axis=0) if restricted else total) / 2

    def projected(self) -> np.ndarray:
        """Each area's block of V⁻¹X (X'V⁻¹X)⁻¹ X'V⁻¹."""
        weighted = self.inverse @ self.panel.times(self.solution.root)
        return weighted @ weighted.swapaxes(1, 2)

    def information(self, derivatives: np.ndarray) -> np.ndarray:
        """REML's information matrix, tr(P Gⱼ P Gₖ) / 2."""
        root, left = self.solution.root, self.inverse - 2 * self.projected()
        flat, inner, paired = derivatives.reshape(len(derivatives), -1), [], []
        for derivative in derivatives:
            moved = derivative @ self.inverse
            inner.append((root.T @ self.panel.cross(self.inverse @ moved) @ root).ravel())
            paired.append(flat @ (left @ moved).sum(axis=0).ravel())
        traces = np.array(paired) + np.array(inner) @ np.array(inner).T
        return (traces + traces.T) / 4

    def _solve(self, values: np.ndarray) -> np.ndarray:
        return np.einsum("dts,ds->dt", self.inverse, values)


def maximise(panel: Panel, structure: Structure, method: str, start: np.ndarray) -> np.ndarray:
    """The parameters that maximise the likelihood, from a start whose variances are positive."""
    restricted, adjusted = method != "ml", method == "adjusted-reml"
    sizes = slice(0, len(start) - structure.has_rho)
    unit, areas = np.ones(len(start)), panel.seen.any(axis=1).sum()
    unit[sizes] = start[sizes]
    power = 2 if structure.link == "arh1" else 1
    origin = State(panel, structure.covariance(start)).loglik(restricted)

    def cost(point: np.ndarray) -> tuple[float, np.ndarray]:
        state = State(panel, structure.covariance(point * unit))
        value = state.loglik(restricted) - origin
        slope = np.tensordot(structure.derivatives(point * unit), state.gradient(restricted)) * unit
        if adjusted:
            value += power * float(np.log(point[sizes]).sum())
            slope[sizes] += power / point[sizes]
        return -value / areas, -slope / areas

    low, high = np.full(len(start), -RHO_LIMIT), np.full(len(start), RHO_LIMIT)
    low[sizes], high[sizes] = _NEGLIGIBLE if adjusted else 0, np.inf
    point = start / unit
    # A search that stalls against a bound usually moves on when restarted.
    for _ in range(4):
        found = minimize(
            cost,
            point,
            jac=True,
            method="L-BFGS-B",
            bounds=np.column_stack([low, high]),
            options={"ftol": 1e-14, "gtol": 1e-7, "maxiter": _MOST_ITERATIONS, "maxcor": 20},
        )
        point = found.x
        if np.abs(np.clip(point - found.jac, low, high) - point).max() < _FLAT:
            point[sizes] *= point[sizes] >= _NEGLIGIBLE
            return point * unit
    raise not_converged()
