"""The steps of model building as checks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...messages import N_, Message, phrase
from ...results.check_builders import Column, table_check
from ...results.checks import Chart, Check, Layer
from .comparison import DIFFERS, Comparison
from .scales import Scale
from .search import LassoPath, Selection

SCALE_LABELS = {
    "none": N_("None"),
    "log": N_("Logarithm"),
    "log-shift": N_("Logarithm with a fitted shift"),
    "box-cox": N_("Box-Cox"),
}
_ACTIONS = {
    "entered": N_("Entered"),
    "left": N_("Left: no longer significant"),
    "inflated": N_("Left: VIF too high"),
}
_MEAN_HEADINGS = {
    "variable": N_("Variable"),
    "category": N_("Category"),
    "census": N_("Census mean"),
    "survey": N_("Survey mean"),
    "lower": N_("Lower limit (95%)"),
    "upper": N_("Upper limit (95%)"),
    "verdict": N_("Verdict"),
}
_VERDICT = ("verdict",)
_DISTRIBUTIONS_SHOWN = 6


def comparison_checks(found: Comparison) -> tuple[Check, ...]:
    """The means nationally and by region, and the distributions that differ most."""
    national = found.means["region"] == ""
    note = Message(
        "comparison-note",
        "A covariate is comparable if its census mean lies in the survey's 95% interval, which "
        "follows the sample design, or differs by under a twentieth of a standard deviation. "
        "Means are among households.",
    )
    title, table = N_("Survey against census"), found.means[national]
    checks = [table_check("comparison", title, table, _MEAN_HEADINGS, note, translated=_VERDICT)]
    if not national.all():
        checks.append(regional_means(found))
    verdicts = found.verdicts[found.verdicts["region"] == ""]
    differing = verdicts[(verdicts["verdict"] == DIFFERS) & verdicts["p_value"].notna()]
    worst = differing.nlargest(_DISTRIBUTIONS_SHOWN, "gap")["variable"]
    return (*checks, *(distribution_check(found, name) for name in worst))


def regional_means(found: Comparison, name: str | None = None) -> Check:
    """Every variable's means in each region; or one variable's, drawn if it has a single mean."""
    means, chart = found.means[found.means["region"] != ""], None
    title, headings = phrase(N_("Survey against census, by region")), dict(_MEAN_HEADINGS)
    formats: dict[str, str] = {}
    if name is not None:
        means = means[means["variable"] == name]
        title = Message("regional-title", "{name} by region", name=name)
        del headings["variable"], headings["survey"]
        if len(categories := means["category"].unique()) in (1, 2):
            means = means[means["category"] == categories[-1]]
            del headings["category"]
            label = f"{name} = {categories[-1]}" if categories[-1] else name
            title = Message("regional-title", "{name} by region", name=label)
            layers = (
                Layer("points", "region", "census", name=N_("Census")),
                Layer("intervals", "region", "survey", "lower", "upper", name=N_("Survey")),
            )
            chart = Chart(layers, N_("Region"), N_("Mean"))
        if any(categories):
            formats = dict.fromkeys(("census", "survey", "lower", "upper"), ".1%")
    return Check(
        "comparison-by-region",
        title,
        means.reset_index(drop=True),
        {"region": N_("Region"), **headings},
        formats,
        translated=_VERDICT,
        chart=chart,
    )


def distribution_check(found: Comparison, name: str, region: str = "") -> Check:
    """One variable's distributions, overlaid: shares of categories, or cumulated for a number."""

    def own(table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["variable"] == name) & (table["region"] == region)]

    table, curve = own(found.means), own(found.distributions)
    p_value = float(own(found.verdicts)["p_value"].iloc[0])
    test = N_("Kolmogorov–Smirnov test") if len(curve) else N_("Chi-square test (Rao–Scott)")
    note = Message(
        "distribution-note",
        "{test}: p {sign} {p:.3f}.",
        test=phrase(test),
        sign="<" if p_value < 0.001 else "=",
        p=max(p_value, 0.001),
    )
    if len(curve) > 2:
        # Steps, not slopes: no household lies between two values.
        table = curve.loc[curve.index.repeat(2)].reset_index(drop=True)
        table[["census", "survey"]] = table[["census", "survey"]].shift()
        x, mark, titles = "value", "line", (N_("Value"), N_("Households up to that value"))
    else:
        if len(curve):
            shares = curve[["census", "survey"]]
            table = (shares - shares.shift(fill_value=0)).assign(
                category=curve["value"].map("{:g}".format)
            )
        x, mark, titles = "category", "bars", (N_("Category"), N_("Households"))
    files = {"census": N_("Census"), "survey": N_("Survey")}
    layers = tuple(Layer(mark, x, column, name=label) for column, label in files.items())  # type: ignore[arg-type]
    return Check(
        f"distribution-{name}",
        Message("distribution-title", "Distribution of {name}", name=name),
        table[[x, *files]].reset_index(drop=True),
        formats=dict.fromkeys(files, ".0%"),
        chart=Chart(layers, *titles),
        notes=() if np.isnan(p_value) else (note,),
        records=x == "value",
    )


def scales_check(scales: Sequence[Scale], chosen: Scale) -> Check:
    """The transformations side by side."""
    best = max(scale.likelihood for scale in scales)
    table = pd.DataFrame(
        {
            "scale": SCALE_LABELS[scale.name],
            "shift": np.nan if scale.name == "none" else scale.transform.shift,
            "power": scale.transform.power if scale.name == "box-cox" else np.nan,
            "likelihood": scale.likelihood - best,
            "skewness": scale.skewness,
            "kurtosis": scale.kurtosis,
        }
        for scale in scales
    )
    columns: dict[str, Column] = {
        "scale": N_("Transformation"),
        "shift": N_("Shift"),
        "power": (N_("Power"), ".2f"),
        "likelihood": (N_("Log-likelihood less the best"), ",.1f"),
        "skewness": (N_("Skewness"), ".2f"),
        "kurtosis": (N_("Kurtosis"), ".1f"),
    }
    note = Message(
        "scales-note",
        "Used: {scale}. Normal residuals have a skewness of 0 and a kurtosis of 3.",
        scale=phrase(SCALE_LABELS[chosen.name]),
    )
    title = N_("Transformation")
    return table_check("transformations", title, table, columns, note, translated=("scale",))


def selection_checks(
    selection: Selection, candidates: int, region: str = "", *, alpha: bool = False
) -> tuple[Check, ...]:
    """The search's steps, and the lasso's path."""
    steps = pd.DataFrame(
        {
            "step": np.arange(1, len(selection.steps) + 1),
            "variable": [step.name for step in selection.steps],
            "action": [_ACTIONS[step.action] for step in selection.steps],
            "p_value": [np.nan if s.action == "inflated" else s.value for s in selection.steps],
            "vif": [
                s.value if s.action == "inflated" else selection.inflation.get(s.name, np.nan)
                for s in selection.steps
            ],
        }
    )
    columns: dict[str, Column] = {
        "step": N_("Step"),
        "variable": N_("Variable"),
        "action": N_("Outcome"),
        **({} if selection.path else {"p_value": (N_("p-value"), ".4f")}),
        "vif": (N_("VIF"), ",.1f"),
    }
    note = Message(
        "selection-note",
        "Chosen: {chosen:,} of {candidates:,} candidates.",
        chosen=len(selection.names),
        candidates=candidates,
    )
    suffix = "-alpha" * alpha + (f"-{region}" if region else "")
    title = _in_region(
        N_("Selection for the alpha model") if alpha else N_("Selection of covariates"), region
    )
    search = table_check(f"selection{suffix}", title, steps, columns, note, translated=("action",))
    if selection.path is None:
        return (search,)
    return search, _lasso_check(f"lasso{suffix}", selection.path, region)


def _in_region(title: str, region: str) -> Message:
    if not region:
        return phrase(title)
    return Message("title-in-region", "{title}: {region}", title=phrase(title), region=region)


def _lasso_check(key: str, path: LassoPath, region: str) -> Check:
    table = pd.DataFrame(
        {
            "penalty": path.penalty,
            "error": path.error,
            "low": path.error - path.error_se,
            "high": path.error + path.error_se,
            "chosen": np.where(np.arange(len(path.error)) == path.chosen, path.error, np.nan),
        }
    )
    layers = (
        Layer("band", "penalty", "error", "low", "high", name=N_("Cross-validation")),
        Layer("line", "penalty", "error", name=N_("Cross-validation")),
        Layer("points", "penalty", "chosen", name=N_("Chosen")),
    )
    note = Message(
        "lasso-note", "The greatest penalty within one standard error of the best is chosen."
    )
    return Check(
        key,
        _in_region(N_("Lasso"), region),
        table,
        formats={"error": ".0%"},
        chart=Chart(layers, N_("Penalty"), N_("Variance left unexplained"), log_x=True),
        notes=(note,),
    )
