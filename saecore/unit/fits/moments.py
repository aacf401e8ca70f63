"""Variances by moments, with survey weights: Henderson's method III and ELL's decomposition."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .sample import Array, Sample, Variances, independent_columns, least_squares, totals


class Henderson:
    """Henderson III, set up once for any number of responses.

    Each regression, within clusters, within areas and overall, leaves a sum of squares whose
    expectation holds one variance more than the one before.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        present = {"cluster": sample.cluster_effects, "area": sample.area_effects}
        levels = {"household": np.arange(len(sample.x))}
        levels |= {name: getattr(sample, name) for name, wanted in present.items() if wanted}
        self.names, groups = list(levels), list(levels.values())
        self.regressions = [
            _Regression(sample, absorbed, groups[: depth + 1])
            for depth, absorbed in enumerate([*groups[1:], None])
        ]

    def variances(self, response: Array) -> Variances:
        """The estimates, floored at 0."""
        found: list[float] = []
        for regression in self.regressions:
            *known, own = regression.multipliers
            left = regression.squares(response) - np.dot(known, found)
            found.append(float(left / own) if own > 1e-8 else 0.0)
        named = {name: max(value, 0.0) for name, value in zip(self.names, found, strict=True)}
        return Variances(named.get("area", 0.0), named.get("cluster", 0.0), named["household"])


class _Regression:
    """Weighted least squares with a dummy for each ``absorbed`` group."""

    def __init__(self, sample: Sample, absorbed: Array | None, finer: list[Array]) -> None:
        self.weight, self.absorbed = sample.weight, absorbed
        x = np.column_stack([self._deviations(column) for column in sample.x.T])
        x = x[:, np.linalg.norm(x, axis=0) > 1e-8 * np.linalg.norm(sample.x, axis=0)]
        self.x = x[:, independent_columns(x)]
        weighted = self.x * self.weight[:, None]
        self.inverse = np.linalg.inv(self.x.T @ weighted)
        share = 0.0 if absorbed is None else self.weight / totals(absorbed, self.weight)[absorbed]
        self.multipliers = []
        for group in finer:
            explained = totals(group, self.weight)[group] * share
            sums = totals(group, weighted) if self.x.size else self.x
            self.multipliers.append(
                self.weight.sum() - np.sum(explained) - np.sum((sums @ self.inverse) * sums)
            )

    def _deviations(self, values: Array) -> Array:
        if self.absorbed is None:
            return values
        means = totals(self.absorbed, self.weight * values) / totals(self.absorbed, self.weight)
        return values - means[self.absorbed]

    def squares(self, response: Array) -> float:
        deviations = self._deviations(response)
        projected = (self.weight * deviations) @ self.x
        return float(self.weight @ deviations**2 - projected @ self.inverse @ projected)


@dataclass(frozen=True, eq=False)
class Decomposition:
    """ELL's split of least-squares residuals between locations and households.

    ``household_residuals`` are NaN where a household is alone in its location.
    """

    variances: Variances
    location_variance_variance: float
    location_residuals: Array
    household_residuals: Array


def decompose(sample: Sample, response: Array) -> Decomposition:
    """Elbers, Lanjouw and Lanjouw's moments, for a sample with at most one kind of effect."""
    weight, location = sample.weight, sample.cluster
    residuals = response - sample.x @ least_squares(sample.x, response, weight)
    rows, columns = sample.x.shape
    total = float(weight @ residuals**2 / (rows - columns))
    count, share = np.bincount(location), totals(location, weight) / rows
    means = totals(location, weight * residuals) / (share * rows)
    if not (sample.area_effects or sample.cluster_effects):
        return Decomposition(Variances(0.0, 0.0, total), 0.0, means, residuals)

    deviations = residuals - (totals(location, residuals) / count)[location]
    squares, freedom = totals(location, deviations**2), np.maximum(count - 1, 1)
    within = squares.sum() / (rows - len(count))
    tau = np.where(count > 1, squares / (count * freedom), within)
    factor = share * (1 - share)
    between = share @ (means - share @ means) ** 2
    shared = max(0.0, float((between - factor @ tau) / factor.sum()))
    uncertainty = 2 * np.sum((share * (shared + tau)) ** 2 + (factor * tau) ** 2 / freedom)
    # In tiny samples the location's part can exceed the whole.
    household = total - shared if total > shared else float(within)
    own = np.where(count[location] > 1, deviations * np.sqrt(count / freedom)[location], np.nan)
    own *= np.sqrt(household / np.average(np.nan_to_num(own) ** 2, weights=weight * ~np.isnan(own)))
    variances = Variances(shared * sample.area_effects, shared * sample.cluster_effects, household)
    return Decomposition(variances, float(uncertainty / factor.sum() ** 2), means, own)
