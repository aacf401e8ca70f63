"""``saemap evaluate``: compares methods on repeated samples of a known population."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..locales import _, say, translate
from .console import add_running_arguments, print_warning, print_warnings, progress_line

if TYPE_CHECKING:
    from saecore.results import Check

_REPORT = "report.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_running_arguments(parser)
    parser.add_argument(
        "--samples", type=int, metavar="K", help="samples to draw (default: as the file says)"
    )


def execute(arguments: argparse.Namespace) -> None:
    import saecore
    from saecore.evaluation import COMPARISON_FILES
    from saecore.results import OutputFolder, input_paths

    from ..exports.comparison import comparison_report, verdict_text

    out: Path = arguments.out
    analysis = saecore.Analysis.from_toml(arguments.analysis)
    output = OutputFolder(out, [arguments.analysis, *input_paths(analysis)], print_warning)
    output.check([*COMPARISON_FILES, _REPORT])
    with progress_line() as progress:
        comparison = saecore.evaluate(
            analysis,
            samples=arguments.samples,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            cache=arguments.cache,
            checkpoints=out / "checkpoints",
            progress=progress,
        )
    print_warnings(comparison.warnings)
    with output.saving(comparison, afresh=True) as draft:
        comparison.save(draft)
        (draft / _REPORT).write_bytes(comparison_report(comparison).encode("utf-8"))
    print(*(verdict_text(comparison, name) for name in comparison.verdicts), "", sep="\n")
    for check in comparison.checks:
        kind, _colon, indicator = check.key.partition(":")
        if kind in ("overview", "all-areas", "choice"):
            print(say(comparison.indicators[indicator].label), say(check.title), sep=" · ")
            notes = (say(note) for note in check.notes if note.code != "overview-note")
            print(*notes, *([_aligned(check)] if check.headings else []), "", sep="\n")
    print(_("The tables and the report are in {folder}.", folder=out))


def _aligned(check: Check) -> str:
    from ..diagnostics import cell_text

    columns = [
        [translate(heading), *(cell_text(check, name, cell) for cell in check.table[name])]
        for name, heading in check.headings.items()
    ]
    padded = [
        [f"{cell:{'>' if place else '<'}{max(map(len, cells))}}" for cell in cells]
        for place, cells in enumerate(columns)
    ]
    return "\n".join("  ".join(row) for row in zip(*padded, strict=True))
