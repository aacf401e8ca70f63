"""Puts a run's warnings in order of harm."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..messages import Message
from ..results.doubts import Doubt

# Every estimate may be wrong, or may belong to another area.
_WRONG = {
    "subgroup-rows-missing",
    *("names-disagree", "swapped", "assumed-decimal", "lost-digits", "swallowed-rows"),
    *("no-header", "short-rows", "total-outside-survey", "large-benchmark-gap"),
    *("census-outside-survey", "constant-in-census", "residuals-off-law", "no-covariates"),
    *("no-area-covariates", "nothing-selected", "population-of-another-year"),
    *("one-code-several-names", "lognormal-too-high", "uneven-codes", "labels-differ"),
    *("replicates-of-another-kind", "unused-replicates"),
    *("weights-matter", "whole-among-parts", "equal-parts"),
}
# Done as asked, or with no effect on the numbers.
_HARMLESS = {
    *("outside-the-study", "population-interpolated"),
    *("rows-excluded", "rows-dropped", "left-out-on-request", "category-variants"),
    *("category-spelling", "repeated-names", "joined-features", "unused-tables", "shift-unused"),
    *("constant-covariate", "collinear-covariate", "redundant-covariates", "own-line-kept"),
    *("doubtful-encoding", "crs-unknown"),
}


def in_order_of_harm(warnings: Iterable[Message], doubts: Sequence[Doubt]) -> tuple[Message, ...]:
    """Each warning once: serious doubts, signs of wrong numbers, lesser doubts, then the rest."""
    of_doubts = {each.message: 0 if each.serious else 2 for each in doubts}

    def rank(warning: Message) -> int:
        by_code = 1 if warning.code in _WRONG else 4 if warning.code in _HARMLESS else 3
        return of_doubts.get(warning, by_code)

    return tuple(sorted(dict.fromkeys(warnings), key=rank))
