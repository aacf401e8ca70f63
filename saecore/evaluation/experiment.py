"""Runs the laboratory: draws the samples, keeps each, and measures the methods."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..analysis.document import Analysis
from ..geography.codes import geography
from ..indicators.catalogue import describe, requested
from ..messages import InputError, Message, ModelError
from ..results.checks import Check
from ..results.doubts import Doubt
from ..results.folder import input_paths
from ..results.output import AREA_LEVEL, Indicator
from ..review import in_order_of_harm
from ..runner import open_context, provenance
from ..runtime.context import Context
from ..runtime.parallel import Pool
from ..runtime.runtime import Progress
from . import measures
from .checkpoints import Checkpoints
from .comparison import Comparison
from .contest import Contest, label, on_common_areas, reaches_unsampled
from .reports import comparison_checks
from .trials import Laboratory, Trial

# A contender that fails in this many samples and succeeds in none has a fault in its settings.
_HOPELESS = 5


def evaluate(
    analysis: Analysis | str | os.PathLike[str],
    *,
    samples: int | None = None,
    tables: Mapping[str, pd.DataFrame] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: str | os.PathLike[str] | None = None,
    checkpoints: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Compare methods on repeated samples of a population whose welfare is known.

    Parameters
    ----------
    analysis
        An ``Analysis`` with ``[truth]``, or the path of such a file.
    samples
        How many to draw, in place of the analysis's own number.
    tables, workers, scheduler, cache, progress
        As for ``run``.
    checkpoints
        A folder that keeps each finished sample, so that a later call does only those that are
        missing. By default it lies in ``cache``.

    Returns
    -------
    Comparison
    """
    if not isinstance(analysis, Analysis):
        analysis = Analysis.from_toml(analysis)
    if samples is not None:
        if samples < 2:
            raise InputError("too-few-samples", "The number of samples must be 2 or more.")
        design = analysis.evaluation.model_copy(update={"samples": samples})
        analysis = analysis.model_copy(update={"evaluation": design})
    with open_context(
        analysis,
        tables=tables,
        workers=workers,
        scheduler=scheduler,
        cache=cache,
        progress=progress,
    ) as context:
        laboratory = Laboratory(analysis, context.inputs)
        context.progress(0, Message("step-reading", "Reading the files"))
        shared = laboratory.prepare()
        record = provenance(context)
        kept = Checkpoints(record, context.inputs.cache, checkpoints)
        trials = _trials(context, laboratory, kept)
        context.progress(1, Message("step-checking", "Checking the results"))
        indicators, places = describe(shared.load(requested)), shared.load(geography)
        draws = _draws(laboratory, trials, places.areas["name"])
        measured = _tables(draws, indicators)
        checks = _checks(draws, measured, trials, indicators, laboratory.doubts)
        warnings = (
            *_failures(laboratory, trials),
            *_passed_on(laboratory, trials, shared.warnings),
        )
        return Comparison(
            **measured,
            indicators=indicators,
            areas=places.areas[["name"]],
            boundaries=places.display,
            checks=tuple(c for c in checks if places.display is not None or "map" not in c.key),
            warnings=in_order_of_harm((*shared.warnings, *warnings), laboratory.doubts),
            provenance=record,
            sources=input_paths(analysis),
        )


def _trials(context: Context, laboratory: Laboratory, kept: Checkpoints) -> list[Trial]:
    count = context.analysis.evaluation.samples
    done = {number: trial for number in range(count) if (trial := kept.load(number))}
    waiting = [number for number in range(count) if number not in done]

    def report() -> None:
        step = Message(
            "step-sample", "Samples done: {done} of {count}", done=len(done), count=count
        )
        context.progress(len(done) / count, step)
        if len(done) >= min(_HOPELESS, count):
            _refuse_hopeless(laboratory, list(done.values()))

    report()
    for number, trial in zip(waiting, _run(context.pool, laboratory, waiting), strict=True):
        kept.keep(number, trial)
        done[number] = trial
        report()
    return [done[number] for number in range(count)]


def _run(pool: Pool, laboratory: Laboratory, numbers: Sequence[int]) -> Iterator[Trial]:
    """The first samples show whether the rest are worth starting processes for."""
    start = time.perf_counter()
    yield from pool.map(laboratory, numbers[: pool.workers])
    rest = numbers[pool.workers :]
    spread = pool.for_python((time.perf_counter() - start) * len(rest) / pool.workers)
    yield from (spread if spread.workers > 1 else pool).map(laboratory, rest)


def _refuse_hopeless(laboratory: Laboratory, trials: Sequence[Trial]) -> None:
    for place, contender in enumerate(laboratory.contenders):
        if all(trial.faults[place] for trial in trials):
            raise ModelError(
                "always-fails",
                "“{name}” failed in every sample. {fault}",
                name=contender.name,
                fault=trials[0].faults[place],
            )


def _failures(laboratory: Laboratory, trials: Sequence[Trial]) -> list[Message]:
    return [
        Message(
            "sometimes-fails",
            "“{name}” is judged without the samples in which it failed: {count:,}. {fault}",
            name=contender.name,
            count=len(faults),
            fault=faults[0],
        )
        for place, contender in enumerate(laboratory.contenders)
        if (faults := [trial.faults[place] for trial in trials if trial.faults[place]])
    ]


def _passed_on(
    laboratory: Laboratory, trials: Sequence[Trial], known: Sequence[Message]
) -> Iterator[Message]:
    """Each kind of warning once, under its own code, in the words of the first sample to give it.

    Contenders share one if it reads the same.
    """
    kinds: dict[Message, tuple[list[Message | str], set[int]]] = {}
    for place, contender in enumerate(laboratory.contenders):
        first: dict[tuple[str, str], Message] = {}
        for number, trial in enumerate(trials):
            for warning in (each for each in trial.warnings[place] if each not in known):
                example = first.setdefault((warning.code, warning.template), warning)
                names, numbers = kinds.setdefault(example, ([], set()))
                names += [name for name in [label(contender.name)] if name not in names]
                numbers.add(number)
    for example, (names, numbers) in kinds.items():
        yield Message(
            example.code,
            "{methods}, in {count:,} of {samples:,} samples: {warning}",
            methods=names,
            count=len(numbers),
            samples=len(trials),
            warning=example,
        )


def _draws(
    laboratory: Laboratory, trials: Sequence[Trial], names: pd.Series
) -> dict[str, measures.Draws]:
    targets = laboratory.targets.table.copy()
    named = targets["area"].map(names).where(targets["level"] == AREA_LEVEL).fillna("")
    targets.insert(2, "name", named.where(named != "", targets["area"]))
    sizes, draws = np.stack([trial.sizes for trial in trials]), {}
    for place, contender in enumerate(laboratory.contenders):
        estimate, lower, upper = np.stack([trial.figures[place] for trial in trials], axis=1)
        draws[contender.name] = measures.Draws(targets, estimate, lower, upper, sizes)
    return draws


def _checks(
    draws: Mapping[str, measures.Draws],
    measured: Mapping[str, pd.DataFrame],
    trials: Sequence[Trial],
    indicators: Mapping[str, Indicator],
    doubts: Sequence[Doubt],
) -> Iterator[Check]:
    """Each key ends in its indicator's name."""
    whole = [name for name, each in draws.items() if reaches_unsampled(each)]
    common = _tables(on_common_areas(draws), indicators, of_all=False)
    for name, about in indicators.items():
        contest = Contest.of(draws, name)
        doubted = any(each.holds_back and each.reaches(indicator=name) for each in doubts)
        for check in (
            contest.verdict(about.label, doubted=doubted),
            *comparison_checks(measured, common, whole, name),
            *contest.choices([trial.picks.get(name) for trial in trials]),
        ):
            yield replace(check, key=f"{check.key}:{name}")


def _tables(
    draws: Mapping[str, measures.Draws], indicators: Mapping[str, Indicator], *, of_all: bool = True
) -> dict[str, pd.DataFrame]:
    parts = {
        "summary": {name: measures.summary(each) for name, each in draws.items()},
        "places": {name: measures.by_place(each) for name, each in draws.items()},
        "samples": {
            name: measures.by_sample(each, indicators, of_all=of_all)
            for name, each in draws.items()
        },
    }
    tables = {
        name: pd.concat(own, names=["method", None]).reset_index("method").reset_index(drop=True)
        for name, own in parts.items()
    }
    return tables | {"tests": measures.rank_tests(tables["samples"])}
