"""Reads and checks the survey."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..analysis.records import Survey as SurveySection
from ..geography.periods import NO_PERIOD, period_labels, sorted_periods
from ..messages import InputError, Message, examples
from ..prepare.per_head import welfare_per_head
from ..runtime.context import Context
from ..tables.categories import recode
from .area_facts import no_group
from .coding import keys_of
from .deprivations import attainment, survey_flags, uses_welfare
from .lines import line_variable, stated_lines
from .quantiles import step_quantile
from .record_file import RecordFile
from .replicates import read_replicates
from .sample import Survey, number_design
from .scope import Scope, survey_values
from .screening import census_source, census_totals, row_examples, survey_source
from .variables import Field, Read


def survey(context: Context) -> Survey:
    """Loader: the sample. In the laboratory it is drawn from the file's records."""
    records = context.load(survey_records)
    if context.draw is None:
        return records
    rows, weight = context.draw
    cluster = records.cluster[rows] if records.clustered else None
    return records.take(rows, weight=weight, stratum=records.stratum[rows], cluster=cluster)


def survey_records(context: Context) -> Survey:
    """Loader: all of the file's usable records."""
    source, section = context.load(survey_source), context.analysis.survey
    assert section is not None
    whole = source.whole()
    rows = np.flatnonzero(source.usable(whole))
    flags, monetary = survey_flags(context, rows), uses_welfare(context)
    welfare = welfare_per_head(source.table, section) if monetary else attainment(context, flags)
    rows = rows[np.lexsort(flags[rows].T)] if flags.size else rows
    rows = _sorted_by_value(context, source, rows, welfare)
    periods, period = _periods(context, source, section, rows)
    stratum = _codes(source, section.stratum, rows) if section.stratum else np.zeros(len(rows), int)
    cluster = _codes(source, section.cluster, rows) if section.cluster else None
    if cluster is not None and section.clusters_by_area:
        cluster = cluster * len(source.areas) + whole.area[rows]
    replicates = read_replicates(context, source.table, section, rows)
    if replicates and cluster is None:
        revealed, cluster = replicates.design(rows)
        stratum = stratum if section.stratum else revealed
    strata, clusters, counts = number_design(len(rows), stratum * len(periods) + period, cluster)
    groups, group = _groups(context, rows)
    everyone = Survey(
        name=source.name,
        row=rows,
        areas=source.areas,
        area=whole.area[rows],
        welfare=welfare[rows],
        weight=whole.columns[source.weight][rows] if source.weight else np.ones(len(rows)),
        size=whole.columns[source.size][rows] if source.size else np.ones(len(rows)),
        stratum=strata,
        cluster=clusters,
        stratum_clusters=counts,
        sampling_fraction=_sampling_fraction(source, section, rows, strata, counts),
        periods=periods,
        period=period,
        groups=groups,
        group=group,
        lines={},
        weighted=section.weight is not None,
        clustered=section.cluster is not None,
        binary=bool(np.isin(welfare[rows][np.isfinite(welfare[rows])], (0, 1)).all()),
        deprived=flags[rows] == 1 if flags.size else None,
        cluster_code=_cluster_codes(source, section, rows),
        id=_ids(context, source, section, rows),
        replicates=replicates,
    )
    sample = _with_welfare(context, everyone.take(~np.isnan(flags[rows]).any(axis=1)), section)
    if context.analysis.census:
        _check_against_census(context, sample)
    return replace(sample, lines=_lines(context, sample) if monetary else {})


def _sorted_by_value(
    context: Context, source: RecordFile, rows: np.ndarray, welfare: np.ndarray
) -> np.ndarray:
    """Sorted by value, so that nothing random depends on the order of the file."""
    scope = Scope.of(context, "survey")
    columns = [scope.column(name) for name in sorted(context.analysis.model.covariates)]
    variables = [
        source.number(column.name) if column.fault is None else source.category(column.name)
        for column in columns
        if column
        and column in source.table.columns
        and (column.fault is None or column.distinct < 500)
    ]
    whole = source.whole(variables)
    keys = [whole.area, welfare, whole.weight, *(each(whole) for each in variables)]
    return rows[np.lexsort([key[rows] for key in reversed(keys)])]


def _required_keys(source: RecordFile, column: str, rows: np.ndarray) -> np.ndarray:
    keys = keys_of(source.table.text(column)[rows])
    if (blank := keys == "").any():
        raise InputError(
            "missing-design",
            "{file}: every row needs a value in “{column}”. Rows without one: {count:,}, such as "
            "{rows}. Fill them in, or choose another column.",
            file=source.name,
            column=column,
            count=blank.sum(),
            rows=row_examples(rows[blank]),
        )
    return keys


def _codes(source: RecordFile, column: str, rows: np.ndarray) -> np.ndarray:
    """Integers in order of first appearance, which the way of writing the codes cannot change."""
    return pd.factorize(_required_keys(source, column, rows))[0]


def _periods(
    context: Context, source: RecordFile, section: SurveySection, rows: np.ndarray
) -> tuple[tuple[str, ...], np.ndarray]:
    if section.period is None:
        return (NO_PERIOD,), np.zeros(len(rows), np.int32)
    _required_keys(source, section.period, rows)
    labels = period_labels(source.table, section.period, context.warn)[rows]
    periods = sorted_periods(labels)
    return periods, pd.Index(periods).get_indexer(labels).astype(np.int32)


def _cluster_codes(
    source: RecordFile, section: SurveySection, rows: np.ndarray
) -> pd.Categorical | None:
    if section.cluster is None:
        return None
    return pd.Categorical(_required_keys(source, section.cluster, rows))


def _ids(
    context: Context, source: RecordFile, section: SurveySection, rows: np.ndarray
) -> np.ndarray | None:
    if section.id is None:
        return None
    return survey_values(context, Read(Field(source.table.column(section.id).name, "id")), rows)


def _sampling_fraction(
    source: RecordFile,
    section: SurveySection,
    rows: np.ndarray,
    strata: np.ndarray,
    counts: np.ndarray,
) -> np.ndarray:
    if section.fpc is None:
        return np.zeros(len(counts))
    given = source.table.numbers(section.fpc)[rows]
    units = np.zeros(len(counts))
    units[strata] = given
    if (bad := ~((given == units[strata]) & (given >= counts[strata]))).any():
        raise InputError(
            "bad-fpc",
            "{file}: “{column}” must be the same throughout a stratum, and at least its number "
            "of sampled clusters. Rows where it is not: {count:,}, such as {rows}.",
            file=source.name,
            column=section.fpc,
            count=bad.sum(),
            rows=row_examples(rows[bad]),
        )
    return counts / units


def _groups(context: Context, rows: np.ndarray) -> tuple[tuple[str, ...], np.ndarray | None]:
    """The subgroups, labelled as the census's are where it has them."""
    if (name := context.analysis.indicators.group) is None:
        return (), None
    scope = Scope.of(context, "survey")
    variable = scope.variable(name, True)
    assert variable.categories is not None
    group, labels = survey_values(context, variable, rows), variable.categories.labels
    if missing := int((group < 0).sum()):
        context.warn(no_group(scope.file.name, name, missing))
    if not (context.analysis.census and (census := Scope.of(context, "census")).has(name)):
        return labels, group
    theirs = census.variable(name, True).categories
    assert theirs is not None
    place = theirs.match(variable.categories)
    if unknown := [labels[code] for code in np.unique(group[group >= 0]) if place[code] < 0]:
        raise InputError(
            "group-not-in-census",
            "The subgroups “{column}” differ: {survey} has {examples}, but {census} has {theirs}. "
            "Code them alike, as with grouped categories.",
            column=name,
            survey=scope.file.name,
            census=census.file.name,
            examples=examples(unknown),
            theirs=examples(theirs.labels),
        )
    return theirs.labels, recode(group, place)


def _with_welfare(context: Context, everyone: Survey, section: SurveySection) -> Survey:
    """Records without welfare leave, but their clusters still count in the design."""
    known = np.isfinite(everyone.welfare)
    about = {"file": everyone.name, "column": section.welfare}
    if not known.any():
        raise InputError(
            "no-welfare", "{file}: “{column}” is empty. Choose the column with welfare.", **about
        )
    if not known.all():
        context.warn(
            Message(
                "missing-welfare",
                "{file}: rows with no “{column}” were left out: {count:,} ({share:.1%}), such as "
                "{rows}.",
                count=(~known).sum(),
                share=(~known).mean(),
                rows=row_examples(everyone.row[~known]),
                **about,
            )
        )
    return everyone.take(known)


def _lines(context: Context, sample: Survey) -> dict[str, float | np.ndarray]:
    scope = Scope.of(context, "survey")
    lines: dict[str, float | np.ndarray] = {}
    for stated in stated_lines(context.analysis.indicators):
        if stated.line is None:
            assert stated.median_share is not None
            values = stated.median_share * _medians(sample)[sample.period]
        else:
            values = survey_values(context, line_variable(scope, stated.line), sample.row)
        lines[stated.name] = float(values[0]) if values.min() == values.max() else values
    return lines


def _medians(sample: Survey) -> np.ndarray:
    """Each period's median welfare among persons."""
    medians = np.full(len(sample.periods), np.nan)
    for period in np.unique(sample.period):
        rows = sample.period == period
        medians[period] = step_quantile(sample.welfare[rows], sample.persons[rows], 0.5)
    if (medians <= 0).any():
        raise InputError(
            "median-not-positive",
            "{file}: median welfare is not above zero, so no line can be a share of it. Give the "
            "line as an amount.",
            file=sample.name,
        )
    return medians


def _check_against_census(context: Context, sample: Survey) -> None:
    census, totals = context.load(census_source), context.load(census_totals)
    files = {"survey": sample.name, "census": census.name}
    records = np.bincount(sample.area, minlength=len(sample.areas))
    place = census.areas.get_indexer(sample.areas)
    if (lost := (place < 0) & (records > 0)).any():
        context.warn(
            Message(
                "areas-not-in-census",
                "Areas of the survey {survey} that the census {census} lacks: {count:,}, such as "
                "{examples}. Their records ({rows:,}) count in direct estimates and help fit "
                "unit-level models, but these areas get no estimate from the census.",
                count=lost.sum(),
                examples=examples(sample.areas[lost]),
                rows=records[lost].sum(),
                **files,
            )
        )
    ours = records[place >= 0].sum() / len(sample.periods)
    if ours > (theirs := totals.households.sum()) and census.weight is None:
        context.warn(
            Message(
                "swapped",
                "The survey {survey} has more records ({ours:,.0f}) than the census {census} "
                "({theirs:,.0f}). The files may be swapped; if the census is a sample or a table "
                "of counts, name its weight.",
                ours=ours,
                theirs=theirs,
                **files,
            )
        )
