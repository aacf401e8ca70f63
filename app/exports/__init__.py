"""Everything that leaves the building: print maps, data files, the report and the shared page."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from saecore import Message

if TYPE_CHECKING:
    from saecore import Analysis, Result
    from saecore.runtime import Progress

    from .formats import Format

# The run's own estimates.csv lies in the same folder, and has every area.
_SHARED_CSV = "estimates-shared.csv"
# With more areas, "all" leaves out the formats that have a page for each.
MOST_PROFILED_UNASKED = 200


def file_name(export: Format) -> str:
    """An export's name in an output folder."""
    return _SHARED_CSV if export.key == "csv" else export.file


def write_outputs(
    result: Result,
    analysis: Analysis,
    folder: str | Path,
    *,
    formats: Iterable[str] | None = None,
    profiles: Iterable[str] = (),
    warn: Callable[[list[Message]], object] | None = None,
    progress: Progress | None = None,
) -> list[Path]:
    """As ``saemap.export``. ``warn`` is called once, with what could not be done as asked."""
    from saecore.analysis import embedded_logo
    from saecore.results import OutputFolder, input_paths

    from .formats import chosen_formats
    from .progress import reporting
    from .publication import Publication

    keys = list(analysis.share.formats if formats is None else formats)
    asked_by_name = formats is not None or "formats" in analysis.share.model_fields_set
    changes: dict[str, object] = {}
    if analysis.share.logo:
        changes["logo"] = embedded_logo(analysis.share.logo)
    if profiles := tuple(map(str, [profiles] if isinstance(profiles, str) else profiles)):
        changes["profiles"] = profiles
        keys += [] if "profiles-zip" in keys else ["profiles"]
    if changes:
        analysis = analysis.model_copy(update={"share": analysis.share.model_copy(update=changes)})
    publication = Publication(result, analysis)
    warnings, written = list(publication.warnings), []
    output = OutputFolder(Path(folder), input_paths(analysis), warnings.append)
    with output.exporting(result, publication.minimum) as draft:
        for export in chosen_formats(keys):
            if obstacle := export.obstacle(result):
                warnings += [obstacle] if asked_by_name and export.key in keys else []
                continue
            if export.by_area and export.key not in keys:
                areas = analysis.share.profiles or publication.map.description.panels[0].table
                if len(areas) > MOST_PROFILED_UNASKED:
                    warnings.append(_too_long(export, len(areas)))
                    continue
            written.append(Path(folder, file_name(export)))
            with reporting(_naming(file_name(export), progress)):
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


def _too_long(export: Format, areas: int) -> Message:
    return Message(
        "left-out-of-all",
        "{file} would have {count:,} pages, so “all” leaves it out. To get it, add the format "
        "“{key}”.",
        file=export.file,
        count=areas,
        key=export.key,
    )


def _naming(file: str, progress: Progress | None) -> Progress | None:
    """A listener that says which file its steps belong to."""
    if progress is None:
        return None
    return lambda share, step: progress(
        share, Message("step-file", "{file}: {step}", file=file, step=step)
    )
