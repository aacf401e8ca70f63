"""Everything that leaves the building: print maps, data files, the report and the shared page."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from saecore import Message

if TYPE_CHECKING:
    from saecore import Analysis, Result

    from .formats import Format

# The run's own estimates.csv lies in the same folder, and has every area.
_SHARED_CSV = "estimates-shared.csv"


def file_name(export: Format) -> str:
    """An export's name in an output folder."""
    return _SHARED_CSV if export.key == "csv" else export.file


def write_outputs(
    result: Result,
    analysis: Analysis,
    folder: str | Path,
    *,
    formats: Iterable[str] | None = None,
    warn: Callable[[list[Message]], object] | None = None,
) -> list[Path]:
    """As ``saemap.export``. ``warn`` is called once, with what could not be done as asked."""
    from saecore.results import OutputFolder, input_paths

    from .formats import chosen_formats
    from .publication import Publication

    keys = list(analysis.share.formats if formats is None else formats)
    asked_by_name = formats is not None or "formats" in analysis.share.model_fields_set
    publication = Publication(result, analysis)
    warnings, written = list(publication.warnings), []
    output = OutputFolder(Path(folder), input_paths(analysis), warnings.append)
    with output.exporting(result, publication.minimum) as draft:
        for export in chosen_formats(keys):
            if obstacle := export.obstacle(result):
                warnings += [obstacle] if asked_by_name and export.key in keys else []
                continue
            written.append(Path(folder, file_name(export)))
            (draft / file_name(export)).write_bytes(export.content(publication))
    if pictures := [path.name for path in written if path.suffix in (".png", ".pdf")]:
        from .print_labels import font_warnings

        warnings += font_warnings(publication.map.description, pictures)
    if not publication.withheld.empty:
        warnings.append(
            Message(
                "withheld-from-exports",
                "Small areas are withheld from {files}. The run's own estimates.csv and details "
                "folder still hold every area.",
                files=[path.name for path in written],
            )
        )
    if warn is not None:
        warn(warnings)
    return written
