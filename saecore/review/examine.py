"""Runs every examination that applies to an analysis."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from ..analysis.document import Analysis
from ..geography.codes import geography
from ..messages import Message, SaemapError
from ..microdata.deprivations import uses_welfare
from ..results.checks import Check
from ..results.doubts import Doubt
from ..runtime.context import Context
from . import census, counts, covariates, design, rows, welfare
from .missing_codes import missing_codes
from .raising import EVERYTHING

Examination = Callable[[Context], Iterator[Doubt]]

# In order of harm, each with the sections of which it needs all.
_EXAMINATIONS: tuple[tuple[Examination, tuple[str, ...]], ...] = (
    (missing_codes, ()),
    (welfare.household_totals, ("survey",)),
    (welfare.odd_lines, ("survey",)),
    (welfare.extreme_values, ("survey",)),
    (rows.persons_with_size, ("survey",)),
    (design.unused_weight, ("survey",)),
    (rows.populations, ("survey", "census")),
    (covariates.codes_as_numbers, ("survey",)),
    (census.differing_means, ("survey", "census")),
    (welfare.top_coding, ("survey",)),
    (design.merged_clusters, ("survey",)),
    (counts.totals_among_counts, ("counts",)),
    (counts.totals_among_areas, ()),
    (counts.fractional_events, ("counts",)),
    (counts.more_events_than_people, ("counts",)),
    (counts.partly_mapped, ("counts", "boundaries")),
)
# One fault makes one doubt. While the first is open, those listed would only echo it.
_ECHOES = {
    "missing-code": {"populations-differ"},
    "household-totals": {"line-far-from-welfare"},
    "persons-with-size": {"populations-differ", "size-in-one-file"},
}
_ECHOES_IN_A_COLUMN = {
    "missing-code": {"extreme-welfare", "top-coded", "codes-as-numbers", "covariates-differ"},
    "extreme-welfare": {"top-coded"},
}


@dataclass(frozen=True)
class Findings:
    """The doubts, open and serious ones first; and the figures to show beside them."""

    doubts: tuple[Doubt, ...]
    checks: tuple[Check, ...]

    @contextlib.contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """A run that fails shows no warnings, so its error names the likeliest cause."""
        try:
            yield
        except SaemapError as error:
            if not (self.doubts and self.doubts[0].holds_back):
                raise
            parts = {
                **error.message.values,
                "error": error.message,
                "doubt": self.doubts[0].message,
            }
            both = Message(
                error.code, "{error} The review of the data also found: {doubt}", **parts
            )
            raise type(error)(both.code, both.template, **both.values) from error


def review(context: Context) -> Findings:
    """Examine the data, warn of open doubts, and hold back the grades of what they touch."""
    analysis, doubts = context.analysis, list[Doubt]()
    context.load(geography)
    context.progress(0, Message("step-reviewing", "Reviewing the data"))
    for examine, sections in _EXAMINATIONS:
        # Data that cannot be loaded stop the method that needs them, with the same error.
        with contextlib.suppress(SaemapError):
            for found in (
                examine(context) if _has(analysis, sections) and _applies(context, examine) else ()
            ):
                if not _is_echo(found, doubts):
                    doubts.append(replace(found, accepted=found.key in analysis.review.accepted))
    doubts.sort(key=lambda each: (each.accepted, not each.serious))
    context.warn(*(each.message for each in doubts if not each.accepted))
    serious = [each for each in doubts if each.holds_back]
    titles = dict.fromkeys(each.title for each in serious)
    reason = Message(
        "open-doubt", "Serious doubts about the data are open: {doubts}.", doubts=titles
    )
    for reach in (reach for each in serious for reach in each.touches):
        context.cap_grades(reason, "caution", **reach)
    checks = []
    with contextlib.suppress(SaemapError):
        checks = [census.side_by_side(context)] if _has(analysis, ("survey", "census")) else []
    return Findings(tuple(doubts), tuple(checks))


def review_population(context: Context) -> tuple[Doubt, ...]:
    """Warn of what would spoil the laboratory's true values or models, and give those doubts.

    A population has no design to examine, and is its own census.
    """
    doubts: list[Doubt] = []
    for examine in (
        missing_codes,
        welfare.household_totals,
        welfare.odd_lines,
        welfare.extreme_values,
        covariates.codes_as_numbers,
        welfare.top_coding,
    ):
        for found in examine(context) if _applies(context, examine) else ():
            if found.key not in context.analysis.review.accepted and not _is_echo(found, doubts):
                doubts.append(found)
    context.warn(*(each.message for each in doubts))
    return tuple(doubts)


def _applies(context: Context, examine: Examination) -> bool:
    return examine.__module__ != welfare.__name__ or uses_welfare(context)


def _has(analysis: Analysis, sections: Sequence[str]) -> bool:
    return all(getattr(analysis, key) for key in sections)


def _is_echo(doubt: Doubt, earlier: Sequence[Doubt]) -> bool:
    return any(
        (doubt.code in _ECHOES.get(each.code, ()) and each.touches == EVERYTHING)
        or (doubt.code in _ECHOES_IN_A_COLUMN.get(each.code, ()) and doubt.column == each.column)
        for each in earlier
        if each.holds_back
    )
