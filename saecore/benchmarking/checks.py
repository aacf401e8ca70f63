"""What benchmarking tells of itself: its warnings and its table."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from ..messages import N_, Message, examples
from ..results.check_builders import Column, table_check
from ..results.checks import Check
from ..results.output import TOTAL_LEVEL
from .problem import Targets

SAMPLED_ONLY = Message(
    "direct-not-benchmarked",
    "Post-stratified estimates were not benchmarked. Like the direct ones, they cover "
    "only sampled areas, and so add up to no larger area.",
)


def cautions(label: Message | str, report: pd.DataFrame, others: list[str]) -> Iterator[Message]:
    """``report`` has a row for each target. ``others`` are the indicators that do not add up."""
    where = report[["indicator", "group", "area", "period"]].apply(
        lambda row: " · ".join(filter(None, row)), axis="columns"
    )
    if not report["adjusted"].all():
        yield Message(
            "not-benchmarked",
            "{method}: these were not benchmarked, as they have no usable figure to aim at: "
            "{places}. In all: {count:,}.",
            method=label,
            places=examples(where[~report["adjusted"]]),
            count=int((~report["adjusted"]).sum()),
        )
    if report["surprising"].any():
        yield Message(
            "large-benchmark-gap",
            "{method}: before benchmarking, the estimates were much further from the benchmark "
            "than their errors explain, for {places}. Check the model and the figures.",
            method=label,
            places=examples(where[report["surprising"]]),
        )
    if others:
        yield Message(
            "not-additive",
            "These indicators do not add up over areas, so they were not benchmarked: {names}.",
            names=others,
        )


def benchmark_check(report: pd.DataFrame, targets: Targets) -> Check:
    """Each target beside the estimate before the adjustment."""
    keys = {"indicator": N_("Indicator"), "group": N_("Subgroup"), "period": N_("Period")}
    columns: dict[str, Column] = {k: text for k, text in keys.items() if report[k].nunique() > 1}
    if targets.level != TOTAL_LEVEL:
        columns["area"] = N_("Area")
    columns |= {
        "before": (N_("Before"), ",.6g"),
        "target": (N_("Benchmark"), ",.6g"),
        "se": (N_("Standard error"), ",.6g"),
        "change": (N_("Change"), "+.1%"),
    }
    note = (
        N_("The estimates were adjusted to add up to the official figures.")
        if targets.source == "official"
        else N_("The estimates were adjusted to add up to the direct estimates.")
    )
    scope = N_("The other checks show the model before this adjustment.")
    table = report.drop(columns="surprising")
    return table_check("benchmark", N_("Benchmarking"), table, columns, note, scope)
