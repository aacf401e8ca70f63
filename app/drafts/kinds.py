"""The kinds of project: which files each takes, and which methods it starts with."""

from __future__ import annotations

from dataclasses import dataclass

from saecore.messages import N_
from saecore.methods import methods_heeding


@dataclass(frozen=True)
class Kind:
    """``files`` are the sections in view on the Data step, and ``more_files`` those folded away.

    ``families`` are the families of methods on offer, ``methods`` those ticked at first, and
    ``in_view`` those not folded away. ``sections`` are the Model step's forms, and ``task`` the
    kind of job that its button starts.
    """

    title: str
    summary: str
    files: tuple[str, ...]
    more_files: tuple[str, ...]
    families: tuple[str, ...]
    methods: tuple[str, ...]
    in_view: tuple[str, ...]
    sections: tuple[str, ...]
    task: str = "run"


# Of areas times periods for BYM2, and times periods squared for space-time. More takes minutes.
_MOST_COUNTS, _LARGEST_SPACE_TIME = 100_000, 1_000_000


def rate_methods(
    *, neighbours: bool, areas: int = 0, periods: int = 1, fits: int = 1
) -> tuple[str, ...]:
    """The methods to tick for counts. ``fits`` is the number of subgroups, everyone included."""
    if not neighbours:
        return "crude", "global-eb", "gamma"
    quick = "crude", "local-eb", "gamma"
    if periods > 1 and fits * areas * periods**2 <= _LARGEST_SPACE_TIME:
        return *quick, "space-time"
    return (*quick, "bym2") if fits * areas * periods <= _MOST_COUNTS else quick


KINDS = {
    "poverty": Kind(
        N_("Poverty map"),
        N_("Poverty and inequality for every small area, from a survey and a census."),
        ("survey", "census", "boundaries"),
        ("tables",),
        ("unit", "area", "direct"),
        ("direct", "census-eb"),
        ("direct", "census-eb", "fay-herriot"),
        ("indicators", "model", "neighbours", "benchmark"),
    ),
    "rates": Kind(
        N_("Rate map"),
        N_("Steady rates of homicide or other events, from counts and populations."),
        ("counts", "population", "boundaries"),
        ("tables",),
        ("rates",),
        rate_methods(neighbours=False),
        tuple(methods_heeding(["rates"])),
        ("rates", "neighbours", "model"),
    ),
    "areas": Kind(
        N_("Map from direct estimates"),
        N_("Improve a ready table of survey estimates, for one period or many."),
        ("areas", "tables", "boundaries"),
        (),
        ("area", "direct"),
        ("direct", "fay-herriot"),
        ("direct", *methods_heeding(["area"])),
        ("model", "neighbours", "benchmark"),
    ),
    "laboratory": Kind(
        N_("Laboratory"),
        N_("See which method does best on a population whose incomes you know."),
        ("truth", "boundaries"),
        ("tables",),
        ("unit", "area", "direct"),
        ("direct", "census-eb"),
        ("direct", "census-eb", "molina-rao", "ell", "fay-herriot", "time-series"),
        ("evaluation", "indicators", "model", "neighbours", "benchmark"),
        task="evaluate",
    ),
}
