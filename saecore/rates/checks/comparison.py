"""The tables and charts of Carvalho et al. (2011), with a funnel plot and shrinkage plots."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ...messages import N_, Message
from ...results.check_builders import Column, table_check
from ...results.checks import Chart, Check, Layer
from ...results.output import AREA_LEVEL, Output
from ..counts import Period
from ..problem import RateProblem
from ..scales import Scale, base_of, is_standardised, scales

_LISTED = 20
_WINDOW = 100
_SMALLEST_WINDOW = 10
_MOST_WINDOWS = 400


@dataclass(frozen=True, eq=False)
class SideBySide:
    """A period's main indicator. ``areas`` has area, name, size, events and the ``raw`` ratio;
    ``estimates`` has the same rows and a column for each method, and ``labels`` their labels."""

    period: Period
    scale: Scale
    areas: pd.DataFrame
    estimates: pd.DataFrame
    labels: Mapping[str, str]
    one_of_several: bool

    @property
    def size_heading(self) -> str:
        return N_("Expected events") if self.period.population is None else N_("Population")

    @property
    def number_format(self) -> str:
        """Three digits of the overall figure, and at least one decimal."""
        overall = self.scale.total * self.period.events.sum() / base_of(self.period).sum()
        return f",.{max(1, 2 - int(np.floor(np.log10(overall * 1.01 or 1))))}f"

    def titled(self, title: Message) -> Message:
        if not self.one_of_several:
            return title
        return Message("titled-period", "{title}, {period}", title=title, period=self.period.label)


def side_by_side(
    problem: RateProblem, period: Period, outputs: Mapping[str, Output], labels: Mapping[str, str]
) -> SideBySide:
    indicator, scale = next(iter(scales(period, problem).items()))
    estimates = {}
    for method, output in outputs.items():
        rows = output.estimates
        rows = rows[(rows["level"] == AREA_LEVEL) & (rows["indicator"] == indicator)]
        rows = rows[(rows["period"] == period.label) & (rows["group"] == "")].set_index("area")
        estimates[method] = rows["estimate"].reindex(period.areas).to_numpy()
    names = problem.names.reindex(period.areas).to_numpy()
    areas = pd.DataFrame(
        {
            "area": period.areas,
            "name": np.where(names == "", period.areas, names),
            "size": period.expected if period.population is None else period.population,
            "events": period.events,
            "raw": period.events / base_of(period) * scale.factor,
        }
    )
    several = len(problem.periods) > 1
    return SideBySide(period, scale, areas, pd.DataFrame(estimates), labels, several)


def summary(views: Sequence[SideBySide]) -> Check:
    """The paper's Table 1."""
    table = pd.DataFrame(
        {"period": view.period.label, "method": view.labels[method]}
        | values.agg(["mean", "median", "std", "min", "max"]).to_dict()
        for view in views
        for method, values in view.estimates.items()
    )
    table["cv"] = table["std"] / table["mean"].where(table["mean"] > 0)
    digits = views[-1].number_format
    columns: dict[str, Column] = {
        "method": N_("Method"),
        "mean": (N_("Mean"), digits),
        "median": (N_("Median"), digits),
        "std": (N_("Standard deviation"), digits),
        "min": (N_("Minimum"), digits),
        "max": (N_("Maximum"), digits),
        "cv": (N_("CV"), ".2f"),
    }
    title = Message("check-rate-summary", "The methods side by side")
    note = Message(
        "check-rate-summary-note",
        "Each area counts once, whatever its size. Smoothing narrows the spread.",
    )
    return table_check("summary", title, table, columns, note, translated=("method",))


def extremes(view: SideBySide) -> Iterator[Check]:
    """The paper's Table 2."""
    table = view.areas.drop(columns="raw").join(view.estimates).sort_values("size", kind="stable")
    listed = min(_LISTED, (len(table) + 1) // 2)
    columns: dict[str, Column] = {
        "area": N_("Code"),
        "name": N_("Area"),
        "size": (view.size_heading, ",.1f" if view.period.population is None else ",.0f"),
        "events": N_("Events"),
        **{method: (view.labels[method], view.number_format) for method in view.estimates},
    }
    for key, title, rows in (
        ("smallest", Message("check-smallest", "The smallest areas"), table.head(listed)),
        ("largest", Message("check-largest", "The largest areas"), table.tail(listed)[::-1]),
    ):
        yield table_check(key, view.titled(title), rows, columns)


def rolling_spearman(first: np.ndarray, second: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """The rank correlation within each row of positions; NaN where either side is constant."""
    ranks = [
        # Rounded, so that values equal but for their last bits are tied.
        pd.DataFrame(values[windows].astype(np.float32)).rank(axis=1).to_numpy()
        - (windows.shape[1] + 1) / 2
        for values in (first, second)
    ]
    spread = np.sqrt(np.sum(ranks[0] ** 2, axis=1) * np.sum(ranks[1] ** 2, axis=1))
    correlation: np.ndarray = np.sum(ranks[0] * ranks[1], axis=1) / np.where(spread, spread, np.nan)
    return correlation


def rolling_correlation(view: SideBySide) -> Check | None:
    """The paper's Graph 1."""
    smoothed = view.estimates.drop(columns="crude", errors="ignore")
    size = view.areas["size"].to_numpy()
    width = min(_WINDOW, len(size) // 3)
    if smoothed.columns.empty or width < _SMALLEST_WINDOW:
        return None
    windows = np.lib.stride_tricks.sliding_window_view(np.argsort(size, kind="stable"), width)
    windows = windows[np.unique(np.linspace(0, len(windows) - 1, _MOST_WINDOWS).astype(int))]
    table = pd.concat(
        pd.DataFrame(
            {
                "method": view.labels[method],
                "size": np.median(size[windows], axis=1),
                "correlation": rolling_spearman(
                    view.areas["raw"].to_numpy(), values.to_numpy(), windows
                ),
            }
        )
        for method, values in smoothed.items()
    )
    note = Message(
        "check-rolling-note",
        "Spearman's correlation with the crude rate among {count} areas of similar size. Near 1, "
        "smoothing leaves their ranking as it was.",
        count=width,
    )
    return Check(
        "rolling-correlation",
        view.titled(Message("check-rolling", "Agreement with the crude rate, by size")),
        table.reset_index(drop=True),
        formats={"correlation": ".2f"},
        translated=("method",),
        chart=Chart(
            (Layer("line", "size", "correlation", group="method"),),
            view.size_heading,
            N_("Rank correlation"),
            log_x=True,
        ),
        notes=(note,),
    )


def funnel(view: SideBySide) -> Check | None:
    """Crude rates, or SMRs, within the limits of Poisson variation around the overall one."""
    events, base = view.period.events, base_of(view.period)
    if len(base) < 2 or not events.any():
        return None
    standardised = is_standardised(view.period)
    overall = events.sum() / base.sum()
    factor = 1.0 if standardised else view.scale.total
    grid = np.geomspace(base.min(), base.max(), 120)
    limits = {
        column: np.nan_to_num(special.pdtrik(tail, grid * overall) + 0.5) / grid * factor
        for column, tail in (("low", 0.025), ("high", 0.975), ("lowest", 0.001), ("highest", 0.999))
    }
    for column, tail in (("low", 0.025), ("lowest", 0.001)):
        limits[column][np.exp(-grid * overall) >= tail] = 0
    points = view.areas[["area", "name"]].assign(base=base, ratio=events / base * factor)
    bands = pd.DataFrame(
        {"area": "", "name": "", "base": grid, "overall": overall * factor, **limits}
    )

    at_most = special.gammaincc(events + 1, base * overall)
    at_least = np.where(events > 0, special.gammainc(events, base * overall), 1)
    note = Message(
        "check-funnel-note",
        "If all areas had the same risk, at most 5% would lie outside the 95% limits; here "
        "{share:.0%} do. The funnel is wide where chance alone makes rates extreme.",
        share=np.mean(np.minimum(at_most, at_least) < 0.025),
    )
    pooled = len(view.period.sources) > 1
    people = N_("Population, summed over the years") if pooled else N_("Population")
    return Check(
        "funnel",
        view.titled(Message("check-funnel", "Funnel plot")),
        pd.concat([points, bands], ignore_index=True),
        chart=Chart(
            (
                Layer("points", "base", "ratio", label="name", name=N_("Areas")),
                Layer("band", "base", "overall", "low", "high", name=N_("95% limits")),
                Layer("band", "base", "overall", "lowest", "highest", name=N_("99.8% limits")),
            ),
            N_("Expected events") if standardised else people,
            N_("Observed over expected") if standardised else N_("Crude rate"),
            log_x=True,
            level=float(overall * factor),
        ),
        notes=(note,),
    )


def shrinkage(view: SideBySide) -> Iterator[Check]:
    """Each smoothed estimate against the crude one."""
    thirds = np.array([N_("Smallest third"), N_("Middle third"), N_("Largest third")])
    areas = view.areas.sort_values("size", kind="stable")
    areas = areas[["area", "name", "raw"]].assign(
        third=thirds[3 * np.arange(len(areas)) // len(areas)]
    )
    note = Message(
        "check-shrinkage-note",
        "An area on the diagonal keeps its crude rate. Small areas should move the most.",
    )
    for method in view.estimates.columns.drop("crude", errors="ignore"):
        yield Check(
            "shrinkage",
            view.titled(Message("check-shrinkage", "How far smoothing moves each area")),
            areas.assign(estimate=view.estimates[method]).reset_index(drop=True),
            formats=dict.fromkeys(("raw", "estimate"), view.number_format),
            translated=("third",),
            chart=Chart(
                (Layer("points", "raw", "estimate", group="third", label="name"),),
                N_("Crude rate"),
                view.labels[method],
                diagonal=True,
            ),
            notes=(note,),
            method=method,
        )
