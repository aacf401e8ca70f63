"""A comparison's tables and charts, as checks."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import pandas as pd

from ..messages import N_, Message, phrase
from ..methods import METHODS
from ..results.check_builders import table_check
from ..results.checks import AreaChart, Chart, Check, Layer
from ..results.output import AREA_LEVEL, TOTAL_LEVEL
from .measures import EVERY_AREA, SIZE_GROUPS, UNSAMPLED

_HEADINGS = {
    "method": N_("Method"),
    "level": N_("Level"),
    "group": N_("Subgroup"),
    "subset": N_("Sample size"),
    "total_bias": N_("Bias of the total"),
    "relative_bias": N_("Relative bias"),
    "absolute_relative_bias": N_("Absolute relative bias"),
    "rmse": N_("RMSE"),
    "relative_mse": N_("Relative MSE"),
    "cv": N_("CV"),
    "variance": N_("Variance"),
    "bias_ratio": N_("Bias ratio"),
    "coverage": N_("Coverage"),
    "interval_score": N_("Interval score"),
    "empirical_coverage": N_("Empirical coverage"),
    "spearman": N_("Rank correlation"),
    "worst_fifth_found": N_("Worst-off fifth found"),
    "first": N_("Method"),
    "second": N_("Compared with"),
    "difference": N_("Median difference"),
    "p": N_("p-value"),
}
_SHARES = ("absolute_relative_bias", "cv", "coverage", "empirical_coverage", "worst_fifth_found")
_FORMATS = {
    **dict.fromkeys(_SHARES, ".1%"),
    **dict.fromkeys(("total_bias", "relative_bias"), "+.1%"),
    **dict.fromkeys(("relative_mse", "spearman", "p"), ".3f"),
    "bias_ratio": ".2f",
    "difference": "+.3f",
}
_DETAIL = (
    *("relative_bias", "absolute_relative_bias", "rmse", "relative_mse", "cv", "variance"),
    *("bias_ratio", "coverage", "interval_score", "empirical_coverage"),
)
# Comparisons saved by version 0.1 hold this sentence, so the catalogues must keep it.
_SAVED_WORDING = N_(
    "Bias and RMSE should be near zero, and the coverage of 95% intervals near 95%. Methods "
    "that need an area's own sample are judged on the sampled areas only."
)
_NAMES = ("method", "first", "second")
_LEVELS = {AREA_LEVEL: N_("Areas"), TOTAL_LEVEL: N_("Total")}


def comparison_checks(
    tables: Mapping[str, pd.DataFrame],
    common: Mapping[str, pd.DataFrame],
    whole: Collection[str],
    indicator: str,
) -> Iterator[Check]:
    """``tables`` are a comparison's ``places``, ``summary``, ``samples`` and ``tests``.

    ``common`` are the same for the areas that every contender estimates. The contenders in
    ``whole`` estimate unsampled areas too.
    """
    own, alike = (
        {name: _labelled(table[table["indicator"] == indicator]) for name, table in each.items()}
        for each in (tables, common)
    )
    note = Message(
        "overview-note",
        "Bias and RMSE should be near zero, and the coverage of 95% intervals near 95%. A lower "
        "interval score is better: it charges for width and for misses.",
    )
    title, summary = N_("The methods side by side"), tables["summary"]
    if set(summary["method"]) <= set(whole):
        yield _overview("overview", title, alike["summary"], alike["samples"], note)
    else:
        sampled = Message(
            "overview-sampled",
            "Some methods need an area's own sample, so here every method is judged on the "
            "sampled areas only.",
        )
        yield _overview("overview", title, alike["summary"], alike["samples"], sampled, note)
        if len(
            rows := summary[summary["method"].isin(whole) & (summary["indicator"] == indicator)]
        ):
            title = N_("The models side by side, in all areas")
            yield _overview("all-areas", title, _labelled(rows), own["samples"])
    areas = _areas(own["places"])
    yield from _charts(_areas(alike["places"]), areas, own["summary"], alike["samples"])
    yield from _bias_maps(areas)
    yield from _tables(own["summary"], alike["tests"])


def _areas(places: pd.DataFrame) -> pd.DataFrame:
    return places[(places["level"] == AREA_LEVEL) & (places["group"] == "")]


def _labelled(table: pd.DataFrame) -> pd.DataFrame:
    labels = {name: method.label for name, method in METHODS.items()}
    return table.replace({column: labels for column in _NAMES if column in table})


def _check(key: str, title: str, table: pd.DataFrame, shown: list[str], *notes: Message) -> Check:
    columns = {name: _HEADINGS[name] for name in shown}
    translated = tuple(column for column in (*_NAMES, "level", "subset") if column in table)
    check = table_check(key, title, table, columns, *notes, translated=translated)
    return replace(check, formats=_FORMATS)


def _overview(
    key: str, title: str, summary: pd.DataFrame, samples: pd.DataFrame, *notes: Message
) -> Check:
    whole = summary[(summary["subset"] == EVERY_AREA) & (summary["group"] == "")].set_index(
        "method"
    )
    table = whole[whole["level"] == AREA_LEVEL].assign(
        total_bias=whole.loc[whole["level"] == TOTAL_LEVEL, "relative_bias"]
    )
    table = table.join(samples.groupby("method")[["spearman", "worst_fifth_found"]].mean())
    shown = ["method", "total_bias", "relative_bias", "rmse", "coverage", "interval_score"]
    shown += ["spearman", "worst_fifth_found"]
    return _check(key, title, table.reset_index(), shown, *notes)


def _charts(
    alike: pd.DataFrame, areas: pd.DataFrame, summary: pd.DataFrame, samples: pd.DataFrame
) -> Iterator[Check]:
    """``alike`` and ``samples`` are of the areas that every contender estimates."""

    def drawn(title: str, table: pd.DataFrame, layer: Layer, level: float | None = None) -> Check:
        used = [column for column in (layer.x, layer.y, layer.group) if column]
        chart = Chart((layer,), _HEADINGS[layer.x], _HEADINGS[layer.y], level=level)
        return replace(_check(f"{layer.y}-by-{layer.x}", title, table[used], []), chart=chart)

    yield drawn(N_("Bias of the areas"), alike, Layer("box", "method", "relative_bias"), 0.0)
    yield drawn(N_("Error of the areas"), alike, Layer("box", "method", "cv"))
    sizes = summary[summary["subset"].isin([UNSAMPLED, *SIZE_GROUPS]) & (summary["group"] == "")]
    # Methods keep their order, and so their colours, from chart to chart.
    order = {
        name: at for at, name in enumerate([*sizes["method"].unique(), *SIZE_GROUPS, UNSAMPLED])
    }
    sizes = sizes.sort_values(["method", "subset"], key=lambda names: names.map(order))
    yield drawn(N_("Error by sample size"), sizes, Layer("bars", "subset", "rmse", group="method"))
    if sizes["coverage"].notna().any():
        layer = Layer("points", "subset", "coverage", group="method")
        yield drawn(N_("Coverage of 95% intervals"), sizes, layer, 0.95)
    yield drawn(N_("Agreement with the true ranking"), samples, Layer("box", "method", "spearman"))
    against = Chart(
        (Layer("points", "truth", "mean", group="method", label="name"),),
        N_("True value"),
        N_("Mean estimate"),
        diagonal=True,
    )
    table = areas[["area", "name", "method", "truth", "mean"]]
    yield replace(_check("against", N_("Estimates against the truth"), table, []), chart=against)


def _bias_maps(areas: pd.DataFrame) -> Iterator[Check]:
    """All in the same classes, or a better method would look no paler."""
    step = float(f"{areas['bias'].abs().median():.1g}")
    breaks = tuple(k * step for k in (-2, -0.5, 0.5, 2)) if step > 0 else ()
    chart = AreaChart("bias", breaks=breaks)
    for method, rows in areas.groupby("method", sort=False):
        table = rows.groupby("area", as_index=False)["bias"].mean()
        title = Message("bias-map", "Map of bias: {method}", method=phrase(str(method)))
        note = Message("bias-map-note", "The mean estimate minus the true value.")
        yield Check("bias-map", title, table, chart=chart, notes=(note,))


def _tables(summary: pd.DataFrame, tests: pd.DataFrame) -> Iterator[Check]:
    group = ["group"] if (summary["group"] != "").any() else []
    levels = summary[summary["subset"] == EVERY_AREA].replace({"level": _LEVELS})
    note = Message(
        "levels-note",
        "Averages over places. The CV is the RMSE over the true value, and the bias ratio the "
        "bias over the standard deviation. Empirical intervals use the spread over the samples.",
    )
    shown = ["level", *group, "method", *_DETAIL]
    yield _check("levels", N_("At each level"), _together(levels, "level"), shown, note)
    subsets = _together(summary[summary["subset"] != EVERY_AREA], "subset")
    shown = ["subset", *group, "method", *_DETAIL]
    yield _check("sizes", N_("Sampled and unsampled areas"), subsets, shown)
    if len(tests):
        note = Message(
            "wilcoxon-note",
            "Paired Wilcoxon tests of the rank correlations. A small p-value with a positive "
            "difference means that the first method ranks the areas better.",
        )
        shown = ["first", "second", "difference", "p"]
        yield _check("wilcoxon", N_("Do the rankings differ?"), tests, shown, note)


def _together(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """Rows with the same value side by side."""
    return table.iloc[table[column].factorize()[0].argsort(kind="stable")]
