"""A survey's replicate weights."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..analysis.records import Survey as SurveySection
from ..messages import InputError, Message, examples
from ..runtime.context import Context
from ..tables import Table, names_like, replicate_columns
from .screening import row_examples

# A replicate weight under this share of the full one marks a cluster that was dropped.
_DROPPED = 0.75
_MOST_MISFIT = 1.5


@dataclass(frozen=True, eq=False)
class Replicates:
    """``ratios`` has a row for each replicate: its weights over the full ones, by row of the file.

    ``scale`` is the factor of the squared deviations in the variance.
    """

    kind: str
    ratios: np.ndarray
    scale: float
    around_estimate: bool

    def __len__(self) -> int:
        return len(self.ratios)

    def variance(self, replicated: np.ndarray, estimate: np.ndarray) -> np.ndarray:
        """From each replicate's estimates. Those that lack a domain are left out for it."""
        known = np.isfinite(replicated)
        count = np.where(known.sum(axis=0) > 1, known.sum(axis=0), np.nan)
        centre = estimate if self.around_estimate else replicated.sum(axis=0, where=known) / count
        squares = np.sum((replicated - centre) ** 2, axis=0, where=known)
        return np.asarray(self.scale * squares * len(self) / count)

    def design(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The strata and clusters that the replicates reveal, for degrees of freedom.

        Records of a cluster are dropped by the same replicates. In balanced half-samples the two
        clusters of a stratum are dropped in turn.
        """
        dropped = (self.ratios < (1 if self.kind == "fay" else _DROPPED)).T[rows]
        cluster = np.where(
            dropped.any(axis=1), _numbered(dropped), len(rows) + np.arange(len(rows))
        )
        in_halves = self.kind in ("brr", "fay")
        return _numbered(dropped ^ dropped[:, :1]) if in_halves else np.zeros(
            len(rows), int
        ), cluster


def _numbered(patterns: np.ndarray) -> np.ndarray:
    packed = np.ascontiguousarray(np.packbits(patterns, axis=1))
    return np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1]


def read_replicates(
    context: Context, table: Table, section: SurveySection, rows: np.ndarray
) -> Replicates | None:
    """Those that the section names, checked in the ``rows`` that are used."""
    if not section.replicate_weights:
        _warn_if_unused(context, table, section)
        return None
    names = _columns(table, section)
    ratios = _ratios(table, names, str(section.weight), rows)
    used = ratios[:, rows[:: max(len(rows) // 20_000, 1)]]
    if not 0.5 < (level := float(np.median(used.mean(axis=0)))) < 2:
        raise InputError(
            "replicates-not-weights",
            "{file}: the replicate weights are about {ratio:.3g} times “{column}”. They must be "
            "whole weights: if they are multipliers, multiply them by the survey weight first.",
            file=table.name,
            ratio=level,
            column=section.weight,
        )
    kind, count = section.replicate_type or _kind_of(used), len(names)
    spread = float(used.var(axis=0).mean())
    # Fay's weights are ρ or 2 − ρ times the full ones, which calibration blurs a little.
    rho = section.fay_rho or min(max(round(20 * (1 - spread**0.5)) / 20, 0.0), 0.95)
    scale = {
        "bootstrap": 1 / (count - 1),
        "jackknife": (count - 1) / count,
        "brr": 1 / count,
        "fay": 1 / (count * (1 - rho) ** 2),
    }[kind]
    # Under every scheme, a lone record's weight has a relative variance near 1.
    if not 1 / _MOST_MISFIT < (misfit := scale * count * spread) < _MOST_MISFIT:
        _doubt_the_kind(context, table.name, kind, misfit**0.5)
    return Replicates(kind, ratios, scale, section.replicate_centre == "estimate")


def _columns(table: Table, section: SurveySection) -> list[str]:
    if section.weight is None:
        raise InputError(
            "replicates-need-weight",
            "{file}: replicate weights need the survey weight too. Choose its column.",
            file=table.name,
        )
    others = [name for name in table.names if name != table.column(section.weight).name]
    names = [
        table.column(name).name
        for given in section.replicate_weights
        for name in (names_like(given, others) if "*" in given else ()) or [given]
    ]
    if len(names := [name for name in dict.fromkeys(names) if name in others]) < 2:
        raise InputError(
            "too-few-replicates",
            "{file}: errors need at least 2 replicate weights besides the survey weight. Choose "
            "all their columns.",
            file=table.name,
        )
    return names


def _ratios(table: Table, names: list[str], weight: str, rows: np.ndarray) -> np.ndarray:
    ratios, start = np.empty((len(names), table.rows)), 0
    for batch in table.batches(numbers={str(place): name for place, name in enumerate(names)}):
        for own, column in zip(ratios, batch.columns, strict=True):
            own[start : start + len(batch)] = column.to_numpy(zero_copy_only=False)
        start += len(batch)
    unknown = ~np.isfinite(ratios.sum(axis=0))[rows]
    if unknown.any():
        raise InputError(
            "missing-replicates",
            "{file}: replicate weights are missing in {columns}. Rows: {count:,}, such as {rows}. "
            "A record that a replicate drops has the weight 0.",
            file=table.name,
            columns=examples(
                np.array(names)[~np.isfinite(ratios[:, rows[unknown][:99]]).all(axis=1)]
            ),
            count=int(unknown.sum()),
            rows=row_examples(np.sort(rows[unknown])),
        )
    full = table.numbers(weight)
    ratios /= np.where(full > 0, full, 1)
    return ratios


def _kind_of(ratios: np.ndarray) -> str:
    """By the share of replicates that drop a record: none, one, half, or about 37%."""
    dropped = np.sum(ratios == 0, axis=0)
    if not dropped.any():
        return "fay"
    if dropped.max() == 1:
        return "jackknife"
    # A bootstrap of two clusters a stratum drops half too, and its variance is nearly the same.
    halves = np.mean(abs(2 * dropped - len(ratios)) <= 1) > 0.5
    return "brr" if halves else "bootstrap"


def _doubt_the_kind(context: Context, file: str, kind: str, factor: float) -> None:
    context.warn(
        Message(
            "replicates-of-another-kind",
            "{file}: the replicate weights do not vary as those of the type “{kind}” do, so "
            "standard errors may be {factor:.2g} times what they should be. Check the type in the "
            "survey's documentation.",
            file=file,
            kind=kind,
            factor=factor,
        )
    )
    if factor < 1:
        reason = Message("doubtful-replicates", "The type of the replicate weights is in doubt.")
        context.cap_grades(reason)


def _warn_if_unused(context: Context, table: Table, section: SurveySection) -> None:
    if section.weight and not section.cluster and (run := replicate_columns(table, section.weight)):
        context.warn(
            Message(
                "unused-replicates",
                "{file}: “{first}” to “{last}” look like replicate weights. Without them or the "
                "clusters, errors come out too small. Choose them as replicate weights.",
                file=table.name,
                first=run[0],
                last=run[-1],
            )
        )
