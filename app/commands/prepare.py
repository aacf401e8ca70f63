"""``saemap prepare``: a recipe's account, step by step, and its table."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from saecore import InputError
from saecore.analysis import TableFile, map_files, portable_path, read_toml, recipes_in

from ..locales import _, say
from .console import print_warnings, progress_line

if TYPE_CHECKING:
    from saecore.prepare import StepAccount


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("analysis", type=Path, metavar="ANALYSIS.toml", help="the analysis file")
    parser.add_argument("name", metavar="NAME", help="the table, as in [prepare.NAME]")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="write the table to this .csv or .parquet file"
    )
    parser.add_argument(
        "--cache",
        type=Path,
        metavar="DIR",
        help="keep imported copies of the records here, so that the next run starts sooner",
    )


def execute(arguments: argparse.Namespace) -> None:
    from saecore.prepare import accounts_of, check_format, inputs_for, write_table
    from saecore.runtime import Cache, scratch_folder
    from saecore.tables import open_table

    path, name, out = arguments.analysis, arguments.name, arguments.out
    settings = read_toml(path)
    recipes = recipes_in(settings, folder=path.parent, source=path.name)
    if name not in recipes:
        raise InputError(
            "unknown-table",
            "{file} has no [prepare.{table}]. Its prepared tables are: {tables}.",
            file=path.name,
            table=name,
            tables=list(recipes) or "–",
        )
    if out:
        check_format(out)
        _refuse_input(out, path, settings)
        out.parent.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as stack:
        folder = arguments.cache or stack.enter_context(scratch_folder())
        inputs = inputs_for(recipes, stack.enter_context(contextlib.closing(Cache(folder))))
        with progress_line() as progress:
            table = open_table(TableFile(table=name), inputs, progress)
        accounts = accounts_of([name], inputs)
        _print_accounts(accounts)
        told = {step.located(each.message) for step in accounts for each in step.findings}
        print_warnings(warning for warning in table.warnings if warning not in told)
        print(_("Rows: {rows:,}. Columns: {names}", rows=table.rows, names=table.names))
        if out:
            write_table(table, out)
            print(_("Table written to {file}", file=out))


def _refuse_input(out: Path, analysis: Path, settings: dict[str, Any]) -> None:
    def check(file: str) -> str:
        path = analysis.parent / portable_path(file)
        if out.exists() and path.exists() and out.samefile(path):
            raise InputError(
                "overwrites-input",
                "{file} is an input of this analysis. Write the table to another file.",
                file=out.name,
            )
        return file

    check(analysis.name)
    map_files(settings, check)


def _print_accounts(accounts: Iterable[StepAccount]) -> None:
    by_table: dict[str, list[StepAccount]] = {}
    for step in accounts:
        by_table.setdefault(step.table, []).append(step)
    for table, steps in by_table.items():
        print(f"[prepare.{table}]")
        for step in steps:
            counts = _(
                "rows in: {before:,}, out: {after:,}", before=step.rows_in, after=step.rows_out
            )
            print(f"  {step.number}. {say(step.title)}: {step.subject} ({counts})")
            for finding in step.findings:
                text = finding.with_examples
                print("     " + (_("Warning: {text}", text=text) if finding.warns else say(text)))
        print()
