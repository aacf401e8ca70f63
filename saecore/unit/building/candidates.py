"""Which variables could be covariates, and their columns in the survey."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...messages import InputError, Message, ModelError, examples
from ...microdata import covariates_for, hierarchy, survey
from ...microdata.screening import census_source
from ...microdata.shared import shared_variables
from ...microdata.unit_design import model_rows
from ...runtime.context import Context


@dataclass(frozen=True, eq=False)
class Candidates:
    """Columns for the survey records at ``rows``, with no intercept.

    A record that lacks a candidate has its mean, so that no candidate costs the others records.
    ``refused`` says why a variable cannot be a candidate.
    """

    rows: np.ndarray
    x: np.ndarray
    blocks: Mapping[str, Sequence[int]]
    refused: Mapping[str, Message]


def region_members(context: Context, region: str) -> tuple[np.ndarray, np.ndarray]:
    """Masks of a model region's survey records and census areas; of all of them for ``""``."""
    sample, areas = context.load(survey), context.load(census_source).areas
    if not region:
        return sample.in_last_period, np.ones(len(areas), bool)
    inside = context.load(hierarchy).regions == region
    return inside[sample.areas].to_numpy()[sample.area] & sample.in_last_period, inside[
        areas
    ].to_numpy()


def region_codes(context: Context) -> list[str]:
    """The regions that get a model of their own; ``[""]`` for one national model."""
    regions = context.load(hierarchy).regions[context.load(census_source).areas]
    return [code for code in regions.unique() if code] or [""]


def candidates(context: Context, names: Sequence[str], region: str = "") -> Candidates:
    """The usable ones among some variables."""
    records, areas = region_members(context, region)
    rows = model_rows(context, records)
    if len(rows) < 10:
        raise ModelError(
            "too-few-to-select",
            "There are too few survey records to choose covariates from: {count:,}. Use larger "
            "regions, or choose the covariates yourself.",
            count=len(rows),
        )
    # What is wrong with a candidate matters only if it is chosen, and is reported then.
    quiet = replace(context, warnings=[])
    columns, blocks, refused, start = [], {}, {}, 0
    for variable in shared_variables(context, names):
        try:
            own = covariates_for(quiet, [variable.name], records, areas)
        except InputError as error:
            refused[variable.name] = error.message
            continue
        if width := own.x.shape[1] - 1:
            values = np.tile(own.x[:, 1:].mean(axis=0), (len(rows), 1))
            values[np.searchsorted(rows, own.rows)] = own.x[:, 1:]
            columns.append(values)
            blocks[variable.name], start = range(start, start + width), start + width
    if refused:
        context.warn(
            Message(
                "candidates-refused",
                "Candidates that cannot be used were passed over: {count:,}, such as {examples}. "
                "{reason}",
                count=len(refused),
                examples=examples(refused),
                reason=next(iter(refused.values())),
            )
        )
    return Candidates(rows, np.hstack([np.empty((len(rows), 0)), *columns]), blocks, refused)
