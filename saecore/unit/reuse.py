"""Lets a run take over the fits of an earlier one that had other lines, indicators or subgroups."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

from ..microdata.column_file import ColumnFile
from ..runtime.fits import with_replaced
from ..runtime.runtime import Runtime
from .problem import ModelProblem

T = TypeVar("T")


def for_fitting(problem: ModelProblem) -> ModelProblem:
    """The problem without its lines, indicators and subgroups, and with no census rows to read."""
    rowless = ColumnFile(Path(), 0, {})
    given = {each.name: getattr(problem, each.name) for each in fields(ModelProblem)}
    return replace(
        ModelProblem(**given),
        survey=problem.survey.for_fitting(),
        census=replace(problem.census, file=rowless, fields=(), groups=(), group_variable=None),
        regions=tuple(
            replace(each, records=each.records.for_fitting()) for each in problem.regions
        ),
        estimands=(),
        fitted={},
    )


def fitted(fit: Callable[..., T], problem: ModelProblem, runtime: Runtime, **options: Any) -> T:
    """``fit(problem, runtime, **options)``. It sees only what it is remembered by."""
    if runtime.fits is None:
        return fit(problem, runtime, **options)
    bare = for_fitting(problem)
    found, regions = runtime.remember(
        (fit, bare, options), lambda own: (fit(bare, own, **options), bare.regions)
    )
    return with_replaced(found, regions, problem.regions)
