"""The one path from an analysis to a result."""

from __future__ import annotations

import contextlib
import datetime
import importlib.metadata
import os
import platform
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from .analysis.document import Analysis, input_files
from .analysis.files import InputFile, TableFile
from .analysis.prepare import in_order
from .geography.codes import geography
from .memory import explaining_memory
from .messages import InputError, Message, examples, phrase
from .methods import METHODS, chosen_methods
from .microdata.mapped_levels import with_levels
from .microdata.parents import all_parents
from .microdata.patterns import with_patterns_spelt_out
from .prepare import accounts_of, inputs_for
from .prepare.account import account_checks
from .results.checks import Check
from .results.folder import input_paths
from .results.grades import Grader
from .results.output import Output
from .results.result import Result
from .results.tidy import area_table, estimates_table
from .review import Findings, in_order_of_harm, review
from .runtime.cache import Cache
from .runtime.cluster import connect
from .runtime.context import Context
from .runtime.fits import FITS
from .runtime.inputs import Inputs
from .runtime.parallel import Pool
from .runtime.runtime import Progress
from .scratch import remove_abandoned, scratch_folder
from .tables.frames import Frame
from .tables.store import source_of
from .version import __version__

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "duckdb", "libpysal", "shapely")
# Of the progress bar, for what comes before the methods and for what comes after.
_EDGE_SHARE = 0.05


def run(
    analysis: Analysis | str | os.PathLike[str],
    *,
    tables: Mapping[str, pd.DataFrame] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    indicators: Mapping[str, Callable[..., float]] | None = None,
) -> Result:
    """Run an analysis.

    Parameters
    ----------
    analysis
        An ``Analysis``, or the path of an analysis file.
    tables
        DataFrames by name, for the sections that have ``table = "NAME"`` in place of ``file``,
        and for recipes.
        Named index levels count as columns.
    workers
        Threads to use; by default one per processor. The numbers do not depend on it.
    scheduler
        The address of a Dask scheduler whose workers do the simulation. They must see ``cache``
        at the same path.
    cache
        A folder that keeps imported files for later runs. It holds copies of the records. By
        default a temporary folder is used and removed. With one, the process also remembers its
        latest fits, and a run with another line or indicator does not repeat them.
    progress
        Called with the share done, from 0 to 1, and a ``Message`` naming the step.
    indicators
        Indicators of your own, by name: functions of one area's welfare and weights, both arrays.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        A file or setting cannot be used.
    ModelError
        A model cannot be fitted.
    MemoryError
        Memory ran out. It is also a ``SaemapError``.
    """
    if not isinstance(analysis, Analysis):
        analysis = Analysis.from_toml(analysis)
    if analysis.truth is not None:
        raise InputError(
            "is-an-evaluation", "This analysis has [truth], so it is for “saemap evaluate”."
        )
    methods = chosen_methods(analysis)
    with open_context(
        analysis,
        tables=tables,
        workers=workers,
        scheduler=scheduler,
        cache=cache,
        progress=progress,
    ) as context:
        fits = None if cache is None else FITS
        context = replace(context, custom_indicators=indicators or {}, fits=fits)
        context.progress(0, Message("step-reading", "Reading the files"))
        findings = review(context.part(0, _EDGE_SHARE))
        outputs = {}
        share = (1 - 2 * _EDGE_SHARE) / len(methods)
        for position, method in enumerate(methods):
            start = _EDGE_SHARE + position * share
            own = context.part(start, start + share)
            own.progress(0, phrase(method.label))
            with findings.explaining_errors():
                outputs[method.name] = method.estimate(own)
        context.progress(1 - _EDGE_SHARE, Message("step-checking", "Checking the results"))
        return _assemble(context, outputs, findings)


@contextlib.contextmanager
def open_context(
    analysis: Analysis,
    *,
    tables: Mapping[str, pd.DataFrame] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Iterator[Context]:
    """A context with its workers, inputs and cache, for the length of a block."""
    if workers is not None and workers < 1:
        raise InputError("no-workers", "The number of workers must be 1 or more.")
    if not isinstance(tables, Mapping | None):
        raise InputError("unnamed-tables", "Give “tables” as a dictionary of names and DataFrames.")
    with explaining_memory(), contextlib.ExitStack() as stack:
        if cache is None:
            cache = stack.enter_context(scratch_folder())
        else:
            remove_abandoned()
        store = stack.enter_context(contextlib.closing(Cache(cache)))
        store.folder.mkdir(parents=True, exist_ok=True)
        stack.callback(store.finish)
        frames = {str(name): Frame(name, frame) for name, frame in (tables or {}).items()}
        pool = Pool(workers or os.cpu_count() or 1)
        if scheduler:
            pool = stack.enter_context(connect(scheduler, pool.workers, store.folder))
        inputs = inputs_for(analysis.prepare, store, frames, pool.workers)
        context = Context(analysis, store.folder, inputs=inputs, pool=pool)
        named = {each.source_name for _, each in input_files(analysis) if each.file is None}
        if unused := sorted(frames.keys() - named):
            context.warn(
                Message(
                    "unused-tables",
                    "These tables were given, but no section names them with “table”: {tables}.",
                    tables=examples(unused),
                )
            )
        yield with_patterns_spelt_out(replace(context, progress=progress) if progress else context)


def provenance(context: Context) -> dict[str, Any]:
    """What is needed to get the same numbers again."""
    versions = {name: importlib.metadata.version(name) for name in _LIBRARIES}
    read = _inputs_read(context.analysis)
    return {
        "analysis": context.analysis.to_dict(),
        "seed": context.analysis.seed,
        "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "versions": {"saemap": __version__, "python": platform.python_version(), **versions},
        "inputs": {
            key: {"file": section.source_name, "sha256": _sha256(section, context.inputs)}
            for key, section in read
        }
        | {
            f"{key}.dictionary": {"file": path.name, "sha256": context.inputs.file(path).sha256}
            for key, section in read
            if (path := getattr(section, "dictionary", None))
        },
    }


def _inputs_read(analysis: Analysis) -> list[tuple[str, InputFile]]:
    """The inputs, without those of recipes that no section needs."""
    ingredients = {
        f"prepare.{name}{suffix}"
        for name in in_order(analysis.prepare, _recipes_named(analysis))
        for suffix in analysis.prepare[name].ingredients
    }
    found = input_files(analysis)
    return [each for each in found if each[0] in ingredients or not each[0].startswith("prepare.")]


def _recipes_named(analysis: Analysis) -> list[str]:
    names = (each.source_name for _, each in input_files(analysis) if each.file is None)
    return [name for name in dict.fromkeys(names) if name in analysis.prepare]


def _sha256(section: InputFile, inputs: Inputs) -> str:
    """The hash that an input had when it was read."""
    if section.file:
        return inputs.file(section.file).sha256
    assert isinstance(section, TableFile)
    return source_of(section, inputs).sha256


def _assemble(context: Context, outputs: Mapping[str, Output], findings: Findings) -> Result:
    places = context.load(geography)
    areas = area_table(places.areas, context.load(all_parents))
    grader = Grader(context.analysis.quality, context.caps)
    estimates, errors = estimates_table(outputs, areas, grader)
    estimates, boundaries = with_levels(context, estimates)
    checks = (*_checks(context, outputs), *findings.checks)
    links = _neighbour_links(context, outputs)
    return Result(
        estimates=estimates,
        indicators={k: v for output in outputs.values() for k, v in output.indicators.items()},
        areas=areas,
        boundaries=boundaries,
        neighbours=links,
        fits={name: output.fit for name, output in outputs.items()},
        checks=checks,
        warnings=in_order_of_harm(context.warnings, findings.doubts),
        doubts=findings.doubts,
        errors=errors,
        provenance=provenance(context),
        reasons=grader.reasons,
        sources=input_paths(context.analysis),
    )


def _neighbour_links(context: Context, outputs: Mapping[str, Output]) -> pd.DataFrame | None:
    """Rate maps show neighbours whichever estimator ran."""
    needed = any(METHODS[name].neighbours for name in outputs)
    if not needed and context.analysis.counts is None:
        return None
    from .geography.neighbours.loader import has_neighbours, neighbours

    found = needed or has_neighbours(context)
    return context.load(neighbours).graph.links if found else None


def _checks(context: Context, outputs: Mapping[str, Output]) -> tuple[Check, ...]:
    checks: list[Check] = []
    if len(outputs) > 1 and all(METHODS[name].family != "rates" for name in outputs):
        from .choosing import advice

        checks += advice(context, outputs)
    estimators = {name: METHODS[name].estimator() for name in outputs}
    for compare in dict.fromkeys(each.compare for each in estimators.values() if each.compare):
        compared = {name: outputs[name] for name in outputs if estimators[name].compare is compare}
        problem = estimators[next(iter(compared))].load(context)
        checks += compare(problem, compared, {name: METHODS[name].label for name in compared})
    for name, output in outputs.items():
        checks += [replace(check, method=name) for check in output.checks]
    checks += account_checks(accounts_of(_recipes_named(context.analysis), context.inputs))
    return tuple(checks)
