"""Runs recipes, step by step, and lets ``open_table`` find them by name."""

from __future__ import annotations

import contextlib
import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from ..analysis.files import READING_KEYS, TableFile
from ..analysis.prepare import Recipe, Step, in_order, listed
from ..messages import InputError, Message
from ..runtime.cache import Cache, fingerprint
from ..runtime.inputs import Inputs
from ..tables import Table, name_key, open_table
from ..tables.cells import EXACT, matches
from ..tables.raw import ImportJob, RawTable
from ..tables.store import source_of
from .account import StepAccount, located, warnings_in
from .dates import MonthFirst
from .rows import Field, Rows
from .steps import computing, joining, reshaping, summarising
from .work import NotReady, Work

# Raise it whenever a step would give other rows or findings, so that old results are redone.
VERSION = 1
_STEPS: dict[str, Callable[..., Rows]] = {
    "join": joining.join,
    "summarise": summarising.summarise,
    "keep": computing.keep,
    "compute": computing.compute,
    "recode": computing.recode,
    "rename": reshaping.rename,
    "select": reshaping.select,
    "drop": reshaping.select,
    "stack": reshaping.stack,
    "to_rows": reshaping.to_rows,
}
# A sample has this many cells of each table, within these bounds on its rows.
_SAMPLE_CELLS, _SAMPLE_ROWS = 6_000_000, (10_000, 300_000)


@dataclass(frozen=True, eq=False)
class Prepared:
    """A recipe's rows, and the account of every step behind them, other recipes' included.

    ``doubts`` are the warnings about the files that were read.
    """

    rows: Rows
    accounts: tuple[StepAccount, ...] = ()
    doubts: tuple[Message, ...] = ()

    def after(self, rows: Rows, account: StepAccount, *others: Prepared) -> Prepared:
        """One step further."""
        parts = (*others, self)
        accounts = {(a.table, a.number): a for part in parts for a in part.accounts}
        doubts = dict.fromkeys(doubt for part in parts for doubt in part.doubts)
        return Prepared(rows, (*accounts.values(), account), tuple(doubts))


@dataclass(eq=False)
class Preparer:
    """Runs the recipes of one analysis. With ``sample``, large files give only their first rows."""

    recipes: Mapping[str, Recipe]
    inputs: Inputs
    threads: int | None = None
    sample: bool = False
    only_cached: bool = False
    tick: Callable[[], None] = lambda: None
    _done: dict[tuple[str, int | None], Prepared] = field(default_factory=dict, init=False)

    def prepare(self, name: str, steps: int | None = None) -> Prepared:
        """A table after some of its steps, by default all."""
        if (name, steps) not in self._done:
            self._done[name, steps] = self._whole_if_ready(name, steps) or self._run(name, steps)
        return self._done[name, steps]

    def _whole_if_ready(self, name: str, steps: int | None) -> Prepared | None:
        if self.sample:
            with contextlib.suppress(NotReady):
                return replace(self, sample=False, only_cached=True).prepare(name, steps)
        return None

    def _run(self, name: str, steps: int | None) -> Prepared:
        recipe = self.recipes[name]
        taken, done = self._head_start(name, len(recipe.steps[:steps]))
        for number, step in enumerate(recipe.steps[taken:steps], taken + 1):
            others = [self._source(TableFile(table=other)) for other in step.tables]
            parts = [done.rows, *(each.rows for each in others)]
            work = self._work(parts, step.model_dump_json(), recipe.date_order)
            with _at_step(name, number):
                rows = _take_step(step, work, parts)
            rows = replace(rows, key=work.key, sample=work.sample)
            account = StepAccount(
                name, number, step.kind, _subject(step), parts[0].count, rows.count,
                tuple(work.findings),
            )  # fmt: skip
            done = done.after(rows, account, *others)
        return done

    def _head_start(self, name: str, steps: int) -> tuple[int, Prepared]:
        """A sample is cut after the last step that has been run whole, whose account is exact."""
        for taken in range(steps - 1, 0, -1) if self.sample else ():
            if whole := self._whole_if_ready(name, taken):
                return taken, self._cut(whole)
        return 0, self._start(name, self.recipes[name])

    def _start(self, name: str, recipe: Recipe) -> Prepared:
        sections = recipe.sources
        if recipe.table in self.recipes and sections[0].model_fields_set & READING_KEYS:
            raise InputError(
                "reading-a-recipe",
                "Table “{table}” starts from a prepared table, so it takes no reading keys. Put "
                "them in the recipe that names the file.",
                table=name,
            )
        sources = [self._source(section, len(sections)) for section in sections]
        names = _source_names(recipe)
        parts = [replace(each.rows, name=own) for each, own in zip(sources, names, strict=True)]
        work, rows = self._work(parts, recipe.source_column), parts[0]
        if len(parts) > 1 or recipe.source_column:
            with _at_step(name, 0):
                rows = reshaping.stacked(parts, work, recipe.source_column)
        rows = replace(rows, name=name, key=work.key, sample=work.sample)
        subject = ", ".join(names)
        account = StepAccount(name, 0, "read", subject, rows.count, rows.count, (*work.findings,))
        return Prepared(rows).after(rows, account, *sources)

    def _source(self, section: TableFile, among: int = 1) -> Prepared:
        if section.table and section.table in self.recipes:
            found = self.prepare(section.table)
        else:
            table = open_table(section, self.inputs, lambda *_: self.tick())
            found = Prepared(Rows.of(table), doubts=(*table.warnings, *_dashes(table)))
        return self._cut(found, among)

    def _cut(self, found: Prepared, among: int = 1) -> Prepared:
        rows = found.rows
        low, high = _SAMPLE_ROWS
        most = max(low, min(_SAMPLE_CELLS // len(rows.fields), high) // among)
        if self.sample and rows.count > most:
            rows = replace(rows, count=most, key=fingerprint(rows.key, most), sample=True)
        return replace(found, rows=rows)

    def _work(self, parts: list[Rows], settings: str | None, date_order: str | None = None) -> Work:
        read = [(part.name, part.key) for part in parts]
        return Work(
            self.inputs.cache,
            fingerprint(VERSION, read, settings, date_order),
            self.threads,
            sample=any(part.sample for part in parts),
            only_cached=self.only_cached,
            date_order=date_order,
            tick=self.tick,
        )


def _take_step(step: Step, work: Work, parts: list[Rows]) -> Rows:
    while True:
        try:
            return _STEPS[step.kind](parts[0], step, work, *parts[1:])
        except MonthFirst:  # `work` now knows which dates, so this ends.
            work.findings.clear()


@contextlib.contextmanager
def _at_step(table: str, number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        fault = located(table, number, error.message)
        raise InputError(fault.code, fault.template, **fault.values) from error.__cause__


def _subject(step: Step) -> str:
    given = getattr(step, step.kind)
    return ", ".join(given if isinstance(given, dict) else listed(given))


def _dashes(table: Table) -> Iterator[Message]:
    """A file of counts reads a dash as zero, but a recipe cannot know that it holds counts."""
    if count := sum(column.dashes for column in table.columns if column.kind == "number"):
        yield Message(
            "dashes-missing",
            "{file}: dashes among the numbers were read as missing: {count:,}. If they are zeros, "
            "say so with the setting “dash”.",
            file=table.name,
            count=count,
        )


@dataclass(eq=False)
class PreparedTable:
    """What a recipe's name stands for among a run's inputs."""

    name: str
    preparer: Preparer
    cache_kind = "prepared"

    @cached_property
    def sha256(self) -> str:
        """The hash of the recipe and of all that it reads. No step is run for it."""
        recipe, inputs = self.preparer.recipes[self.name], self.preparer.inputs
        hashes = [source_of(each, inputs).sha256 for each in recipe.ingredients.values()]
        settings = recipe.model_dump_json(exclude={"file", "files"}, exclude_defaults=True)
        described = json.dumps([VERSION, settings, _source_names(recipe), hashes])
        return hashlib.sha256(described.encode()).hexdigest()

    def read(self, job: ImportJob) -> RawTable:
        """The cells, with the steps' warnings."""
        prepared = replace(self.preparer, tick=lambda: job.advance(0.0)).prepare(self.name)
        rows = prepared.rows
        if not rows.count:
            last = next(s for s in reversed(prepared.accounts) if s.rows_in and not s.rows_out)
            fault = last.located(Message("no-rows-left", "No row is left. Check the condition."))
            raise InputError(fault.code, fault.template, **fault.values)
        job.warnings += [*self._doubts(prepared), *warnings_in(prepared.accounts)]

        def batches() -> Iterator[pa.RecordBatch]:
            for places, arrays in rows.batches(rows.fields):
                job.advance(places.start / rows.count)
                yield pa.record_batch(list(map(_cells, rows.fields, arrays)), names=rows.names)

        return RawTable(
            rows.names,
            batches(),
            dict(enumerate(each.label for each in rows.fields)),
            dict(enumerate(each.value_labels for each in rows.fields)),
        )

    def _doubts(self, prepared: Prepared) -> Iterator[Message]:
        """A run drops the warnings about columns that it does not name, but steps use them too."""
        recipes = self.preparer.recipes
        steps = (step for name in in_order(recipes, [self.name]) for step in recipes[name].steps)
        mentioned = name_key(" ".join(step.model_dump_json(exclude_none=True) for step in steps))
        for doubt in prepared.doubts:
            used = "column" in doubt.values and name_key(doubt.values["column"]) in mentioned
            yield located(self.name, 0, doubt) if used else doubt


def _source_names(recipe: Recipe) -> list[str]:
    """What a recipe's sources are called. Files of one name are told apart by their folders."""
    names = [each.source_name for each in recipe.sources]
    if len(set(names)) == len(names):
        return names
    return ["/".join(file.parts[-2:]) for file in recipe.files or ()]


def _cells(field: Field, values: pa.Array) -> pa.Array:
    """The decimal mark of spelled numbers is settled, and must not be guessed again."""
    if field.kind != "spelled" or field.whole:
        return values
    marked = pc.binary_join_element_wise(EXACT, values, "")
    return pc.if_else(matches(values, "[.eE]"), marked, values)


def inputs_for(
    recipes: Mapping[str, Recipe],
    cache: Cache,
    frames: Mapping[str, object] | None = None,
    threads: int | None = None,
) -> Inputs:
    """Inputs among which ``open_table`` finds the prepared tables, and any DataFrames."""
    named = dict(frames or {})
    if both := sorted(named.keys() & recipes.keys()):
        raise InputError(
            "table-named-twice",
            "“{table}” is both a recipe and a DataFrame. Rename one of them.",
            table=both[0],
        )
    inputs = Inputs(cache, named)
    preparer = Preparer(recipes, inputs, threads)
    named |= {name: PreparedTable(name, preparer) for name in in_order(recipes, recipes)}
    return inputs


def preparer_of(name: str, inputs: Inputs) -> Preparer:
    """What runs the recipe of that name."""
    source = source_of(TableFile(table=name), inputs)
    assert isinstance(source, PreparedTable)
    return source.preparer


def accounts_of(names: list[str], inputs: Inputs) -> list[StepAccount]:
    """The account of each step behind some prepared tables, once."""
    prepared = (preparer_of(name, inputs).prepare(name) for name in names)
    return [*{(s.table, s.number): s for each in prepared for s in each.accounts}.values()]
