"""The tests by which each scheme grades an estimate."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..analysis.presentation import Quality
from ..messages import Message
from .caps import Grade

WIDE_INTERVAL, VERY_WIDE_INTERVAL = 0.30, 0.50


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is known of each estimate. NaN, where a figure does not apply, fails no test.

    Attributes
    ----------
    proportion
        Whether it is the share of persons with some trait.
    width, share_width
        Its interval's width, and the same in shares of the population, for a share or a count.
    n, df, effective_n, cases
        For a design-based estimate: records, degrees of freedom, effective sample size, and
        records with the trait.
    model_df
        For a model's estimate of an area with a small sample: the sampled areas less one.
    """

    estimate: np.ndarray
    se: np.ndarray
    cv: np.ndarray
    proportion: np.ndarray
    width: np.ndarray
    share_width: np.ndarray
    n: np.ndarray
    df: np.ndarray
    effective_n: np.ndarray
    cases: np.ndarray
    model_df: np.ndarray


class Finding(NamedTuple):
    """The estimates that can have no better grade than this, and why."""

    rows: np.ndarray
    grade: Grade
    reason: Message


def findings(found: Evidence, settings: Quality) -> Iterator[Finding]:
    """The scheme's own tests, and those of the interval that hold under every scheme."""
    yield Finding(
        ~(found.se > 0),
        "unreliable",
        Message("no-error", "Its standard error could not be estimated."),
    )
    yield Finding(
        found.share_width > VERY_WIDE_INTERVAL,
        "unreliable",
        Message("very-wide-interval", "Its 95% interval is over 50 percentage points wide."),
    )
    yield Finding(
        found.share_width > WIDE_INTERVAL,
        "caution",
        Message("wide-interval", "Its 95% interval is over 30 percentage points wide."),
    )
    yield from _SCHEMES[settings.scheme](found, settings)


def _standard(found: Evidence, limits: Quality) -> Iterator[Finding]:
    # A wide interval overrules a small standard error, as where few sampled households are poor.
    precise = found.proportion & (np.fmax(found.se, found.width / 4) <= limits.precise_se)
    few_df = found.df < limits.minimum_df
    yield from _cv_bands(found, ~precise, *limits.cv_limits)
    yield _too_few_records(found, np.ceil(limits.minimum_n / 3))
    yield _too_few_df(found, np.ceil(limits.minimum_df / 3))
    yield Finding(
        few_df & ~precise & (found.width / 4 > limits.caution_cv * np.abs(found.estimate)),
        "unreliable",
        Message(
            "wide-for-few-df", "Its sample has so few clusters that its interval is very wide."
        ),
    )
    yield Finding(
        found.n < limits.minimum_n,
        "caution",
        Message(
            "small-sample",
            "It rests on fewer than {limit:,} survey records.",
            limit=limits.minimum_n,
        ),
    )
    yield _few_df(found, limits.minimum_df)
    yield Finding(
        found.model_df < limits.minimum_df,
        "caution",
        Message(
            "few-sampled-areas",
            "Too few areas have a sample to show how far the model can miss in this one.",
        ),
    )
    yield Finding(
        precise,
        "reliable",
        Message(
            "small-error",
            "It is a share with a standard error of at most {limit:g} percentage points.",
            limit=100 * limits.precise_se,
        ),
    )


def _ine_chile(found: Evidence, limits: Quality) -> Iterator[Finding]:
    yield _too_few_records(found, 60)
    yield _too_few_df(found, 9)
    yield from _cv_bands(found, ~found.proportion, *limits.cv_limits)
    admissible = np.minimum(found.estimate, 1 - found.estimate).clip(0) ** (2 / 3) / 9
    yield Finding(
        found.proportion & (found.se > admissible),
        "caution",
        Message("high-se", "Its standard error is above INE Chile's limit for such a share."),
    )
    yield Finding(
        found.proportion,
        "reliable",
        Message(
            "admissible-se", "Its standard error is within INE Chile's limit for such a share."
        ),
    )


def _eclac(found: Evidence, limits: Quality) -> Iterator[Finding]:
    yield _too_few_records(found, 100)
    yield Finding(
        found.effective_n < 140,
        "unreliable",
        Message("small-effective-sample", "Its effective sample size is under 140."),
    )
    yield Finding(
        found.cases < 50,
        "unreliable",
        Message("few-cases", "Fewer than 50 survey records have the trait that it counts."),
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        log_cv = found.cv / -np.log(found.estimate)
    yield Finding(
        found.proportion & ~((log_cv >= 0) & (log_cv <= 0.175)),
        "unreliable",
        Message("high-log-cv", "Its logarithmic CV is over {limit:g}%.", limit=17.5),
    )
    yield _few_df(found, 9)
    yield from _cv_bands(found, ~found.proportion, *limits.cv_limits)
    yield from _cv_bands(found, found.proportion, limits.cv_limits[0], np.inf)


def reasons_of_cv(reliable: float, caution: float) -> dict[Grade, Message]:
    """The reason for each grade that the CV decides, under these limits."""
    return {
        "reliable": Message("low-cv", "Its CV is at most {limit:g}%.", limit=100 * reliable),
        "caution": Message("high-cv", "Its CV is over {limit:g}%.", limit=100 * reliable),
        "unreliable": Message("very-high-cv", "Its CV is over {limit:g}%.", limit=100 * caution),
    }


def _cv_bands(
    found: Evidence, rows: np.ndarray, reliable: float, caution: float
) -> Iterator[Finding]:
    reasons = reasons_of_cv(reliable, caution)
    yield Finding(rows & ~(found.cv <= caution), "unreliable", reasons["unreliable"])
    yield Finding(rows & ~(found.cv <= reliable), "caution", reasons["caution"])
    yield Finding(rows, "reliable", reasons["reliable"])


def _too_few_records(found: Evidence, least: float) -> Finding:
    reason = Message(
        "very-small-sample", "It rests on fewer than {limit:,} survey records.", limit=int(least)
    )
    return Finding(found.n < least, "unreliable", reason)


def _too_few_df(found: Evidence, least: float) -> Finding:
    reason = Message(
        "very-few-df",
        "Its sample has few clusters: under {limit:,} degrees of freedom.",
        limit=int(least),
    )
    return Finding(found.df < least, "unreliable", reason)


def _few_df(found: Evidence, least: int) -> Finding:
    reason = Message(
        "few-df", "Its sample has few clusters: under {limit:,} degrees of freedom.", limit=least
    )
    return Finding(found.df < least, "caution", reason)


_SCHEMES: dict[str, Callable[[Evidence, Quality], Iterator[Finding]]] = {
    "standard": _standard,
    "ine-chile": _ine_chile,
    "eclac": _eclac,
}
