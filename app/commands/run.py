"""``saemap run``: an analysis file in, estimates and maps out."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..locales import _, say
from .console import add_running_arguments, print_warning, print_warnings, progress_line


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_running_arguments(parser)
    parser.add_argument(
        "--formats",
        type=lambda listed: [key.strip() for key in listed.split(",") if key.strip()],
        metavar="LIST",
        help="exports to write, such as png,pdf,xlsx, or all (default: as the analysis file says)",
    )
    parser.add_argument(
        "--profile",
        action="append",
        default=[],
        metavar="AREA",
        help="write the profile of the area with this code or name; may be repeated",
    )


def execute(arguments: argparse.Namespace) -> None:
    import saecore
    from saecore.results import RESULT_FILES, OutputFolder, input_paths

    from ..exports import file_name, write_outputs
    from ..exports.formats import chosen_formats

    chosen_formats(arguments.formats or ())
    analysis = saecore.Analysis.from_toml(arguments.analysis)
    out: Path = arguments.out
    exports = chosen_formats(
        analysis.share.formats if arguments.formats is None else arguments.formats
    )
    output = OutputFolder(out, [arguments.analysis, *input_paths(analysis)], print_warning)
    output.check([*RESULT_FILES, *map(file_name, exports)])
    # Made first, so that a folder that cannot be written costs no run.
    out.mkdir(parents=True, exist_ok=True)
    with progress_line() as progress:
        result = saecore.run(
            analysis,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            cache=arguments.cache,
            progress=progress,
        )
    print_warnings(result.warnings, result.doubts)
    fault = None
    warnings: list[saecore.Message] = []
    with output.saving(result, minimum=analysis.share.minimum_population, afresh=True) as draft:
        result.save(draft)
        try:
            with progress_line() as progress:
                write_outputs(
                    result,
                    analysis,
                    draft,
                    formats=arguments.formats,
                    profiles=arguments.profile,
                    warn=warnings.extend,
                    progress=progress,
                )
            print_warnings(warnings)
        except Exception as error:  # An export that fails must not cost the estimates.
            fault = error
    if fault:
        raise fault
    for sentence in result.advice:
        print(say(sentence))
    print(_("Estimates written to {folder}: {count:,}", count=len(result.estimates), folder=out))
