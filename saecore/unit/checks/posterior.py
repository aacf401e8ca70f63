"""Whether the chains converged, and what the posterior looks like."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ...indicators.catalogue import Estimand
from ...messages import N_, Message, examples
from ...results.check_builders import Column, table_check
from ...results.checks import Chart, Check, Layer
from ...results.output import TOTAL_LEVEL, Rows
from ...runtime.runtime import Runtime
from ..bayes import Posterior
from ..fits.gibbs import convergence
from ..fits.sample import Array
from ..fits.transforms import Transform
from ..model import RegionFit
from .parameters import textbook_coefficients
from .regional import by_region

HIGHEST_R_HAT = 1.05
FEWEST_EFFECTIVE = 100
TRACE_POINTS = 250
_DENSITY_POINTS = 80


def posterior_checks(found: Posterior, runtime: Runtime) -> tuple[list[Check], dict[str, Any]]:
    """The checks, and the worst figures for ``Output.fit``. Warns where chains disagree."""
    model = found.model
    draws = {
        fit: _named(fit, model.transform, parameters)
        for fit, parameters in zip(model.fits, found.parameters, strict=True)
    }
    table = by_region(model, lambda fit: _summary(draws[fit]))
    doubtful = table[(table["r_hat"] > HIGHEST_R_HAT) | (table["ess"] < FEWEST_EFFECTIVE)]
    if len(doubtful):
        runtime.warn(
            Message(
                "not-converged",
                "The chains have not settled for some parameters, so the intervals cannot be "
                "trusted: {names}. Make the chains longer, or simplify the model.",
                names=examples(doubtful["parameter"]),
            )
        )
    columns: dict[str, Column] = {
        "parameter": N_("Parameter"),
        "mean": (N_("Mean"), ".4g"),
        "sd": (N_("Standard deviation"), ".4g"),
        "lower": (N_("Lower limit"), ".4g"),
        "upper": (N_("Upper limit"), ".4g"),
        "r_hat": (N_("R-hat"), ".3f"),
        "ess": (N_("Effective draws"), ",.0f"),
    }
    note = Message(
        "convergence-note",
        "The limits are a 95% credible interval. R-hat should be below {r_hat:.2f} and the "
        "effective draws above {ess}. σ²u, σ²v and σ²e are the variances between areas, clusters "
        "and households.",
        r_hat=HIGHEST_R_HAT,
        ess=FEWEST_EFFECTIVE,
    )
    slowest = table.loc[table["ess"].idxmin()]
    fit = next(fit for fit in model.fits if fit.region.name == slowest["region"])
    checks = [
        table_check("convergence", N_("Convergence"), table, columns, note),
        _trace(fit, slowest["parameter"], draws[fit][slowest["parameter"]]),
    ]
    if not model.fits[0].region.name:
        variances = {name: own for name, own in draws[fit].items() if name.startswith("σ²")}
        checks += [
            _density(f"posterior-sigma2{name[-1]}", name, own) for name, own in variances.items()
        ]
    return checks, {"r_hat": float(table["r_hat"].max()), "ess": float(table["ess"].min())}


def total_posterior(first: Estimand, rows: Rows) -> list[Check]:
    """The posterior of the first indicator's total."""
    labels, found = rows
    assert found.errors is not None
    row = np.argmax(labels["level"] == TOTAL_LEVEL)
    totals = found.estimate[row] - found.errors[row]
    if not (np.isfinite(totals).all() and np.ptp(totals)):
        return []
    label = first.indicator.label
    return [_density("posterior-total", Message("of-total", "{label}, total", label=label), totals)]


def _named(fit: RegionFit, transform: Transform, parameters: Array) -> dict[str, Array]:
    """Each sampled parameter's draws by chain and iteration, on the textbook scale."""
    beta = textbook_coefficients(fit, transform, parameters[..., :-3])
    named = dict(zip(fit.region.covariates.names, np.moveaxis(beta, 2, 0), strict=True))
    for name, column in (("σ²u", -3), ("σ²v", -2), ("σ²e", -1)):
        if np.ptp(parameters[..., column]):
            named[name] = parameters[..., column] * transform.textbook_scale[1] ** 2
    return named


def _summary(named: dict[str, Array]) -> pd.DataFrame:
    draws = np.stack(list(named.values()), axis=2)
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=(0, 1))
    r_hat, ess = convergence(draws)
    moments = {"mean": draws.mean(axis=(0, 1)), "sd": draws.std(axis=(0, 1), ddof=1)}
    limits = {"lower": lower, "upper": upper, "r_hat": r_hat, "ess": ess}
    return pd.DataFrame({"parameter": list(named), **moments, **limits})


def _trace(fit: RegionFit, name: str, draws: Array) -> Check:
    iterations = np.arange(0, draws.shape[1], -(-draws.shape[1] // TRACE_POINTS))
    table = pd.DataFrame(
        {
            "chain": np.repeat([str(chain + 1) for chain in range(len(draws))], len(iterations)),
            "iteration": np.tile(iterations + 1, len(draws)),
            "value": draws[:, iterations].ravel(),
        }
    )
    note = Message(
        "trace-note", "This parameter moves the slowest. Its chains should overlap, with no drift."
    )
    return Check(
        "trace",
        fit.region.about(Message("trace", "Chains of {name}", name=name)),
        table,
        chart=Chart(
            (Layer("line", "iteration", "value", group="chain"),), N_("Iteration"), N_("Value")
        ),
        notes=(note,),
    )


def _density(key: str, name: str | Message, draws: Array) -> Check:
    values = draws.ravel()
    width = 1.06 * values.std() * len(values) ** -0.2
    low, high = np.quantile(values, [0.001, 0.999])
    start = max(low - 3 * width, 0 if low >= 0 else -np.inf)
    grid = np.linspace(start, high + 3 * width, _DENSITY_POINTS)
    kernel = [np.exp(-(((values - point) / width) ** 2) / 2).mean() for point in grid]
    return Check(
        key,
        Message("posterior", "Posterior of {name}", name=name),
        pd.DataFrame({"value": grid, "density": np.array(kernel) / (width * np.sqrt(2 * np.pi))}),
        chart=Chart((Layer("line", "value", "density"),), N_("Value"), N_("Density")),
    )
