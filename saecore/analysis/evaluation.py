"""Settings of the laboratory."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import NonNegativeInt, PositiveInt, create_model

from .base import REQUIRED, Section, setting
from .geography import AreaTable
from .model import Model

VARIED = (
    *("transform", "shift", "residuals", "effects", "area_index", "squared_index"),
    *("area_variance", "fit", "over_time", "region"),
    *("shared_effects", "area_spread", "error_check", "skewed_intervals"),
)


class Truth(AreaTable):
    """A whole population with its true welfare. It is the census of every sample."""

    welfare: str = setting(
        "",
        "True welfare per head",
        "Income or consumption per person.",
        column="number",
        required_unless="deprivations",
    )
    size: str | None = setting(
        None,
        "Household size",
        "Persons in each row. Leave empty if rows are persons.",
        column="number",
    )
    stratum: str | None = setting(None, "Stratum", "The design's strata.", column="any")
    cluster: str | None = setting(
        None, "Cluster", "The first-stage units. Leave empty to draw rows directly.", column="any"
    )
    levels: tuple[str, ...] = setting(
        (), "Coarser levels", "Larger areas to report too, such as provinces.", column="any"
    )
    period: str | None = setting(
        None, "Period", "The year or wave, if the file has several.", column="any"
    )
    id: str | None = setting(
        None,
        "Household id",
        "Links the survey's households to their census rows, for Molina–Rao EB.",
        column="any",
        place="expert",
    )


class _NamedMethod(Section):
    name: str = setting(REQUIRED, "Name", "What the tables call it.", min_length=1)
    method: str = setting(REQUIRED, "Method", "The method to vary.", of="methods")


_options: dict[str, Any] = {
    name: (Model.model_fields[name].annotation, Model.model_fields[name]) for name in VARIED
}
Variant: Any = create_model(
    "Variant",
    __base__=_NamedMethod,
    __module__=__name__,
    __doc__="A method with some of the model's options changed.",
    **_options,
)


class Evaluation(Section):
    """How samples are drawn from the population."""

    samples: int = setting(
        100, "Samples", "How many to draw. More give steadier figures.", ge=2, le=100_000
    )
    units: int | None = setting(
        None,
        "First-stage units",
        "Clusters in each sample, or rows if there are no clusters; by default a tenth of them. "
        "Strata share them by population, with at least two each.",
        ge=2,
    )
    per_cluster: int = setting(
        12, "Households per cluster", "Drawn at random in each cluster; 0 takes them all.", ge=0
    )
    selection: Literal["equal", "size"] = setting(
        "equal",
        "Clusters are drawn",
        "How likely each cluster of a stratum is to be drawn.",
        choices={"equal": "With equal probability", "size": "In proportion to their households"},
    )
    units_by_stratum: dict[str, PositiveInt] = setting(
        {},
        "First-stage units by stratum",
        "Overrules the share of the strata named, to oversample them.",
        place="expert",
    )
    per_cluster_by_stratum: dict[str, NonNegativeInt] = setting(
        {},
        "Households per cluster by stratum",
        "Overrules the number in the strata named.",
        place="expert",
    )
    census_clusters: bool = setting(
        True,
        "The census has the clusters' codes",
        "Without this, models cannot tell which census households are in sampled clusters.",
        place="expert",
    )
    variants: tuple[Variant, ...] = setting(
        (),
        "Variants",
        "Further contenders: a method with some of the model's options changed.",
        place="expert",
    )
