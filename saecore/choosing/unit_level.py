"""What an area's own sample does to a unit-level estimate.

The model reads a sample through its residuals, which carry only part of the direct estimate's
sampling error. The rest, such as which kinds of household were drawn, the census corrects.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special

from ..area.variances import PRIOR_DF
from ..direct.counts import as_rates, rate_name
from ..direct.domains import linearise
from ..direct.variance import DomainSample
from ..indicators.catalogue import Estimand
from ..messages import SaemapError
from ..runtime.context import Context
from ..runtime.runtime import Runtime
from ..unit.borrowing import best_model
from ..unit.left_out import predict_left_out
from ..unit.model import RegionFit
from ..unit.problem import unit_problem

_LEAST_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class LeftOut:
    """Census EB's ``estimates`` without each area's sample, by area; and the ``share`` of a direct
    estimate's sampling variance that the residuals carry.
    """

    estimates: pd.Series
    share: float

    def own_weight(self, moves: np.ndarray, noise: np.ndarray, shape: np.ndarray) -> np.ndarray:
        """The weight of each direct estimate's error in the estimate.

        A best predictor moves by γ times a signal of variance A + ψ, with γ = A/(A + ψ). So the
        mean square of the moves that the samples made gives A, and A gives each γ.
        """
        psi, moved = self.share * noise / shape, np.mean(moves**2 / shape)
        if not moved > 0:
            return np.zeros(len(moves))
        variance = optimize.brentq(
            lambda a: np.mean(a**2 / (a + psi)) - moved,
            moved / 2,
            2 * (moved + psi.max()),
            xtol=moved * 1e-9,
        )
        return self.share * variance / (variance + psi)


def unit_left_out(context: Context) -> dict[str, LeftOut]:
    """Loader, by indicator. It is empty for a 0/1 outcome, whose model gives its own."""
    problem = context.load(unit_problem)
    if problem.survey.binary or not problem.estimands:
        return {}
    runtime = Runtime(pool=context.pool, diagnose=False)
    try:
        fits, table = best_model(problem, runtime).nested.fits, predict_left_out(problem, runtime)
    except SaemapError:
        # Hierarchical Bayes may have run where Census EB cannot.
        return {}
    rates = {item.name: item for item in as_rates(problem.estimands)}
    return {
        str(name): LeftOut(
            rows.set_index("area")["estimate"],
            _share(rates.get(str(name)) or rates[rate_name(str(name))], fits),
        )
        for name, rows in table.groupby("indicator")
    }


def _share(estimand: Estimand, fits: tuple[RegionFit, ...]) -> float:
    """By clusters where areas have several, and otherwise by households."""
    if estimand.kind == "custom":
        return 1.0
    households, clusters = np.sum([_products(estimand, fit) for fit in fits], axis=0)
    between = clusters if clusters[2] > 1e-9 * households[2] else households
    if not (households[0] > 0 and between[2] > 0):
        return 1.0
    slope = households[1] / households[0]
    return float(np.clip(slope * between[1] / between[2], _LEAST_SHARE, 1))


def _products(estimand: Estimand, fit: RegionFit) -> np.ndarray:
    """Sums of u², uv and v² over households and over clusters, for the scores u of the areas' mean
    residuals and v of their direct estimates. Inequality follows the residuals' spread.
    """
    records = fit.region.records
    areas, area = np.unique(records.area, return_inverse=True)
    domains = DomainSample.of(records, area, len(areas))
    signal = special.ndtri(
        (pd.Series(fit.response - fit.fitted).rank() - 0.5) / len(area)
    ).to_numpy()
    if estimand.indicator.unit in ("index", "ratio"):
        signal = signal**2
    q = records.weight / domains.total(records.weight)[area]
    u = q * (signal - domains.total(q * signal)[area])
    v = np.nan_to_num(domains.persons * linearise(estimand, domains)[1])
    weight = np.sqrt(domains.n / (domains.n + PRIOR_DF) / domains.total(q**2))[area]
    u, v = u * weight, v * weight
    sums = (u, v), (np.bincount(domains.cell, u), np.bincount(domains.cell, v))
    return np.array([[a @ a, a @ b, b @ b] for a, b in sums])
