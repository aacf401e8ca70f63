"""Builds and checks the design of a unit-level model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..messages import InputError, Message, ModelError, examples
from ..runtime.context import Context
from .design import Covariates, Design, Term, independent_columns
from .sample import Survey
from .scope import survey_values
from .screening import MOST_LEFT_OUT, census_source, census_totals, row_examples, survey_source
from .shared import Shared, shared_variables
from .survey_file import survey

# Past this share of the census, predictions for unseen categories would be a guess that matters.
_MOST_UNSEEN = 0.05


@dataclass(frozen=True, eq=False)
class _Columns:
    """A term, with its columns in the survey and their means and range in the census."""

    term: Term
    x: np.ndarray
    means: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def only(self, kept: np.ndarray) -> _Columns:
        term = replace(
            self.term,
            columns=tuple(np.array(self.term.columns, object)[kept]),
            coding=None if self.term.coding is None else self.term.coding[:, kept],
            fill=None if self.term.fill is None else self.term.fill[:, kept],
        )
        return _Columns(term, self.x[:, kept], self.means[:, kept], self.low[kept], self.high[kept])


def covariates(context: Context) -> Covariates:
    """Loader: the design of ``[model] covariates`` for the whole survey."""
    return covariates_for(context, context.analysis.model.covariates)


def covariates_for(
    context: Context,
    names: Sequence[str],
    rows: np.ndarray | None = None,
    areas: np.ndarray | None = None,
) -> Covariates:
    """The design of any list of covariates.

    Parameters
    ----------
    rows
        The survey records to fit on, as positions or a mask; by default all. Those in
        ``drop_rows`` and those that lack a covariate are left out of them.
    areas
        The census areas to predict, as positions or a mask; by default all.
    """
    sample = context.load(survey)
    variables = shared_variables(context, names)
    inside = np.zeros(len(context.load(census_source).areas), bool)
    inside[slice(None) if areas is None else areas] = True
    rows = model_rows(context, rows)
    values = [survey_values(context, each.survey, sample.row[rows]) for each in variables]
    complete = np.ones(len(rows), bool)
    for variable, found in zip(variables, values, strict=True):
        complete &= _present(context, sample, variable.name, found, rows)
        check_census(context, variable, inside)
    if not complete.any():
        raise ModelError(
            "no-complete-rows",
            "{file} has no record left to fit the model on. Use fewer covariates, or "
            "larger regions.",
            file=sample.name,
        )
    parts = [
        _numeric(context, each, found[complete], inside)
        if each.match is None
        else _categorical(context, each, found[complete], inside)
        for each, found in zip(variables, values, strict=True)
    ]
    parts = _without_redundant(context, sample.name, parts)
    one = np.ones(1)
    return Covariates(
        Design(tuple(part.term for part in parts)),
        rows[complete],
        np.column_stack([np.ones(complete.sum()), *(part.x for part in parts)]),
        np.column_stack([np.ones(len(inside)), *(part.means for part in parts)]),
        np.concatenate([one, *(part.low for part in parts)]),
        np.concatenate([one, *(part.high for part in parts)]),
    )


def model_rows(context: Context, rows: np.ndarray | None = None) -> np.ndarray:
    """Positions in the survey, without the records that the user dropped."""
    sample, dropped = context.load(survey), sorted(set(context.analysis.model.drop_rows))
    rows = np.arange(len(sample))[slice(None) if rows is None else rows]
    if not dropped:
        return rows
    total = context.load(survey_source).table.rows
    if outside := [row for row in dropped if not 1 <= row <= total]:
        raise InputError(
            "no-such-row",
            "{file} has rows 1 to {total:,}, so these cannot be left out: {rows}.",
            file=sample.name,
            total=total,
            rows=examples(outside),
        )
    context.warn(
        Message(
            "rows-dropped",
            "{file}: rows left out of the model on request: {count:,}.",
            file=sample.name,
            count=len(dropped),
        )
    )
    return rows[~np.isin(sample.row[rows] + 1, dropped)]


def _present(
    context: Context, sample: Survey, name: str, values: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    if np.isinf(values).any():
        raise cannot_compute(sample.name, name, int(np.isinf(values).sum()))
    missing = values < 0 if values.dtype.kind == "i" else np.isnan(values)
    if missing.any():
        about = {"file": sample.name, "column": name, "count": missing.sum()}
        shown = row_examples(sample.row[rows[missing]])
        if missing.mean() > MOST_LEFT_OUT:
            raise InputError(
                "missing-covariate",
                "{file}: the covariate “{column}” is missing in too many rows: {count:,}, such as "
                "{rows}. Fill them in, or take it out of the model.",
                rows=shown,
                **about,
            )
        context.warn(
            Message(
                "missing-covariate",
                "{file}: rows where the covariate “{column}” is missing were left out of the "
                "model: {count:,}, such as {rows}.",
                rows=shown,
                **about,
            )
        )
    return ~missing


def cannot_compute(file: str, name: str, count: int) -> InputError:
    """The error for an infinite value, which a logarithm of zero gives."""
    return InputError(
        "cannot-compute",
        "{file}: “{column}” is infinite or cannot be computed in some rows: {count:,}. A "
        "logarithm needs values above zero; with zeros, take the logarithm of 1 + the value.",
        file=file,
        column=name,
        count=count,
    )


def check_census(context: Context, variable: Shared, inside: np.ndarray) -> None:
    """Report the rows of some census areas that lack a covariate."""
    source, summary = context.load(census_source), variable.summary
    if invalid := int(summary.invalid[inside].sum()):
        raise cannot_compute(source.name, variable.name, invalid)
    if not (missing := int(summary.missing[inside].sum())):
        return
    about = {"file": source.name, "column": variable.name}
    empty = inside & (summary.known == 0)
    if empty.any():
        raise InputError(
            "missing-covariate",
            "The covariate “{column}” has no value at all for some areas of {file}: {count:,}, "
            "such as {examples}. Fill it in, or take it out of the model.",
            count=empty.sum(),
            examples=examples(source.areas[empty]),
            **about,
        )
    worst = source.areas[np.argsort(-summary.missing * inside, kind="stable")]
    shown = examples(worst[: np.count_nonzero(summary.missing * inside)])
    if missing > MOST_LEFT_OUT * context.load(census_totals).rows[inside].sum():
        raise InputError(
            "missing-covariate",
            "{file}: the covariate “{column}” is missing in too many rows: {count:,}, most of all "
            "in the areas {examples}. Fill them in, or take it out of the model.",
            count=missing,
            examples=shown,
            **about,
        )
    context.warn(
        Message(
            "missing-covariate",
            "{file}: rows where the covariate “{column}” is missing were given their area's mean: "
            "{count:,}, most of all in the areas {examples}.",
            count=missing,
            examples=shown,
            **about,
        )
    )


def _numeric(
    context: Context, variable: Shared, values: np.ndarray, inside: np.ndarray
) -> _Columns:
    summary = variable.summary
    low, high = summary.low[inside].min(keepdims=True), summary.high[inside].max(keepdims=True)
    if low[0] == high[0] and values.min() < values.max() and inside.sum() > 1:
        context.warn(
            Message(
                "constant-in-census",
                "{file}: the covariate “{column}” is always {value:g}, though it varies in the "
                "survey. Check that it is the same variable.",
                file=context.load(census_source).name,
                column=variable.name,
                value=low[0],
            )
        )
    fill = summary.means if summary.missing.any() else None
    term = Term(variable.name, (variable.name,), variable.census, None, fill)
    return _Columns(term, values[:, None], summary.means, low, high)


def _categorical(
    context: Context, variable: Shared, codes: np.ndarray, inside: np.ndarray
) -> _Columns:
    """A column for each category in the survey but the first."""
    ours, match, summary = variable.survey.categories, variable.match, variable.summary
    assert ours is not None and match is not None
    present = np.unique(codes)
    x = (codes[:, None] == present[1:]).astype(float)
    coding = np.vstack([match[:, None] == present[1:], np.zeros(x.shape[1])])
    unseen = ~np.isin(match, present)
    coding[:-1][unseen] = x.mean(axis=0)
    persons = summary.sums[inside].sum(axis=0)
    _report_unseen(context, variable, present, unseen & (persons > 0), persons)
    means = summary.means @ coding[:-1]
    names = tuple(f"{variable.name}={ours.labels[code]}" for code in present[1:])
    term = Term(
        variable.name, names, variable.census, coding, means if summary.missing.any() else None
    )
    used = coding[:-1][persons > 0]
    return _Columns(term, x, means, used.min(axis=0), used.max(axis=0))


def _report_unseen(
    context: Context, variable: Shared, present: np.ndarray, unseen: np.ndarray, persons: np.ndarray
) -> None:
    if not unseen.any():
        return
    ours, theirs = variable.survey.categories, variable.census.categories
    assert ours is not None and theirs is not None and variable.match is not None
    share = persons[unseen].sum() / persons.sum()
    spare = np.setdiff1d(present, variable.match[persons > 0])
    about = {
        "file": context.load(census_source).name,
        "column": variable.name,
        "count": unseen.sum(),
        "examples": examples(np.array(theirs.labels, object)[unseen]),
        "share": share,
        "ours": examples(ours.labels[code] for code in (spare if len(spare) else present)),
    }
    if share > _MOST_UNSEEN:
        raise InputError(
            "category-not-in-survey",
            "{file}: “{column}” has categories that the survey lacks: {count:,}, such as "
            "{examples}, with {share:.1%} of the people. The survey has {ours}. Spell them "
            "alike, group the categories, or take the covariate out.",
            **about,
        )
    context.warn(
        Message(
            "category-not-in-survey",
            "{file}: “{column}” has categories that the survey lacks: {count:,}, such as "
            "{examples}, with {share:.2%} of the people. They were given the survey's average "
            "effect. The survey has {ours}; if some are the same, group them.",
            **about,
        )
    )


def _without_redundant(context: Context, file: str, parts: list[_Columns]) -> list[_Columns]:
    if not parts:
        return parts
    names = [name for part in parts for name in part.term.columns]
    kept, depends = independent_columns(np.column_stack([part.x for part in parts]))
    constant = [part.term.name for part in parts if not part.term.columns]
    constant += [names[column] for column, others in depends.items() if not others]
    if constant:
        context.warn(
            Message(
                "constant-covariate",
                "{file}: covariates that never vary were left out of the model: {count:,}, such "
                "as {examples}.",
                file=file,
                count=len(constant),
                examples=examples(constant),
            )
        )
    if collinear := {column: others for column, others in depends.items() if others}:
        context.warn(
            Message(
                "collinear-covariate",
                "{file}: covariates that are collinear with others were left out of the model: "
                "{count:,}, such as {examples}. They follow from {others}.",
                file=file,
                count=len(collinear),
                examples=examples(names[column] for column in collinear),
                others=examples(names[other] for others in collinear.values() for other in others),
            )
        )
    masks = np.split(kept, np.cumsum([len(part.term.columns) for part in parts])[:-1])
    return [part.only(mask) for part, mask in zip(parts, masks, strict=True) if mask.any()]
