"""Stepwise choice of covariates by AIC or BIC, on the Fay–Herriot likelihood."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .fay_herriot import Sample, area_variance
from .linear import whitening

# Moves are ranked at the current area variance, which is cheap; this many are then refitted.
_REFITTED = 4
_SPARE_AREAS = 3
_LEAST_GAIN = 1e-8

Data = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Step:
    """A term that entered or left, and the criterion after it. The start has no term."""

    term: int | None
    added: bool
    criterion: float


def stepwise(
    periods: Sequence[Data], terms: np.ndarray, criterion: Literal["aic", "bic"]
) -> tuple[np.ndarray, tuple[Step, ...]]:
    """Which columns to keep, and the steps that led there.

    Parameters
    ----------
    periods
        ``(y, psi, design)`` of the sampled areas. Several periods add up their criteria.
    terms
        The term of each column, so that a categorical covariate moves whole; −1 always stays.
    """
    search = _Search(periods, terms, criterion)
    candidates = sorted(set(terms[terms >= 0].tolist()))
    chosen: frozenset[int] = frozenset()
    best, variances = search.score(chosen)
    steps = [Step(None, True, best)]
    while np.isfinite(best) and candidates:
        ranked = sorted(candidates, key=lambda term: search.score(chosen ^ {term}, variances)[0])
        refitted = {term: search.score(chosen ^ {term}) for term in ranked[:_REFITTED]}
        term = min(refitted, key=lambda tried: refitted[tried][0])
        if refitted[term][0] > best - _LEAST_GAIN:
            break
        chosen ^= {term}
        best, variances = refitted[term]
        steps.append(Step(term, term in chosen, best))
    return search.columns(chosen), tuple(steps)


@dataclass(frozen=True, eq=False)
class _Search:
    periods: Sequence[Data]
    terms: np.ndarray
    criterion: str

    def columns(self, chosen: frozenset[int]) -> np.ndarray:
        return np.isin(self.terms, [-1, *chosen])

    def score(
        self, chosen: frozenset[int], variances: Sequence[float] = ()
    ) -> tuple[float, list[float]]:
        """The criterion, at the given area variances or else at those that ML finds."""
        columns = self.columns(chosen)
        total, found = 0.0, []
        for position, (y, psi, design) in enumerate(self.periods):
            x = design[:, columns] @ whitening(design[:, columns])
            if len(y) < x.shape[1] + _SPARE_AREAS:
                return np.inf, []
            sample = Sample(y, psi, x)
            found.append(variances[position] if variances else area_variance(sample, "ml"))
            penalty = 2 if self.criterion == "aic" else np.log(len(y))
            total += -2 * sample.loglik(found[-1]) + penalty * (x.shape[1] + 1)
        return float(total), found
