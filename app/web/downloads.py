"""A run's exports, in the map style on screen and with small areas withheld."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import flask
from werkzeug.exceptions import Forbidden, NotFound

from saecore import Analysis, Comparison, InputError
from saecore.analysis import input_files, is_embedded
from saecore.evaluation import TABLES
from saecore.geography import shapefile_parts

from ..drafts.map_style import other_runs, style_of, without_other_runs
from ..exports.comparison import comparison_report
from ..exports.file_names import plain_name
from ..exports.formats import FORMATS, Format
from ..exports.publication import Publication
from ..locales import translate
from ..locales.typed import read_number
from ..workspace import Project, Run
from ..workspace.office import OFFICE_KEYS
from ..workspace.zips import zip_stream
from . import waiting
from .access import needs

blueprint = flask.Blueprint("downloads", __name__)

_BY_FILE = {export.file: export for export in FORMATS.values()}
_OF_EVERY_PERIOD = ("csv", "semicolon-csv", "gal")
_PREVIEW_DPI = 150


def analysis_of(project: Project, run: Run, style: str | None = None, least: int = 0) -> Analysis:
    """The run's own settings, with today's map style and a minimum of at least ``least``."""
    own = project.draft.get("share", {})
    # The dashboard's own controls choose the areas to profile.
    sharing = {key: own[key] for key in own if key not in (*OFFICE_KEYS, "profiles")}
    sharing |= office_of(project)
    if least > sharing.get("minimum_population", 0):
        sharing["minimum_population"] = least
    look = style_of(project, run, style).model_dump(mode="json", exclude_defaults=True)
    settings = {**run.settings, "map": look, "share": sharing}
    # The files need not be there: a project may have been imported without its records.
    return Analysis.from_dict(
        {key: value for key, value in settings.items() if value != {} or key == "benchmark"},
        source=project.name,
    )


def office_of(project: Project) -> dict[str, str]:
    """The data folder's name, logo and source line, or else the project's own."""
    given = project.draft.get("share", {}) | project.workspace.office.settings
    office = {key: str(given[key]) for key in OFFICE_KEYS if given.get(key)}
    # A project must not reach the server's files.
    return {key: text for key, text in office.items() if key != "logo" or is_embedded(text)}


def read_minimum(typed: object) -> int:
    """A minimum population as it was typed; nothing is 0."""
    minimum = int(read_number(str(typed or "").strip() or "0", whole=True))
    if minimum < 0:
        raise InputError("bad-minimum", "Give the minimum population as a whole number, or 0.")
    return minimum


def publication_of(project: Project, run: Run, analysis: Analysis) -> Publication:
    """What may be shared of a run."""
    return Publication(run.result(), analysis, other_runs(project, analysis.map), run.label)


@blueprint.get("/projects/<project_id>/runs/<run_id>/download/<name>")
@needs("view")
def download(project: Project, run_id: str, name: str) -> flask.Response:
    """One export, with its progress for a request that accepts that.

    In the query, ``map`` is a style as JSON, ``minimum`` can only withhold more, and each ``area``
    is one to profile.
    """
    run, analysis = _requested(project, run_id)
    rerunnable = analysis.model_copy(update={"map": without_other_runs(analysis.map)})
    content: bytes | Iterable[bytes]
    if name == "analysis.toml":
        content, media_type = _toml(rerunnable, run).encode(), "application/toml"
    elif name == "analysis.zip":
        if not project.can("edit"):
            raise Forbidden
        content = _with_inputs(project.analysis(rerunnable.to_dict()), run)
        media_type = "application/zip"
    elif export := _BY_FILE.get(name):
        return _export(project, run, export, publication_of(project, run, analysis))
    else:
        raise NotFound
    project.log("export-records" if name == "analysis.zip" else "export", name)
    return _attachment(project, run, name, content, media_type)


def _export(project: Project, run: Run, export: Format, publication: Publication) -> flask.Response:
    name = _subject(publication, export) + export.file
    if flask.request.headers.get("Accept") == waiting.MEDIA_TYPE:
        response = waiting.with_progress(
            translate(export.label),
            _file_name(project, run, name),
            partial(export.content, publication),
        )
    else:
        response = _attachment(project, run, name, export.content(publication), export.media_type)
    project.log("export", export.file)
    return response


def _subject(publication: Publication, export: Format) -> str:
    """The start of a file's name that tells it from that of another place, year or group."""
    style, region, key = publication.style, publication.region, export.key
    parts = [region.label if region and key != "atlas" else None]
    if export.by_area and len(areas := publication.analysis.share.profiles) == 1:
        names = publication.map.description.panels[0].table["name"]
        parts = list(dict.fromkeys([*areas, names.get(areas[0])]))
    if key not in _OF_EVERY_PERIOD:
        parts += [style.group, style.since if style.show == "change" else None, style.period]
    return "".join(f"{plain}-" for part in parts if (plain := plain_name(part or "")))


@blueprint.get("/projects/<project_id>/comparisons/<run_id>/<name>")
@needs("view")
def download_comparison(project: Project, run_id: str, name: str) -> flask.Response:
    """One file of a run of the laboratory."""
    if (run := project.run(run_id)) is None or project.kind != "laboratory":
        raise NotFound
    if name == "analysis.toml":
        text, media_type = _toml(Analysis.from_dict(run.settings), run), "application/toml"
    elif name == "report.html":
        text, media_type = comparison_report(Comparison.load(run.folder), run.label), "text/html"
    elif name in [f"{table}.csv" for table in TABLES]:
        text, media_type = (run.folder / name).read_text(encoding="utf-8"), "text/csv"
    else:
        raise NotFound
    project.log("export", name)
    return _attachment(project, run, name, text.encode(), media_type)


def _attachment(
    project: Project, run: Run, name: str, content: bytes | Iterable[bytes], media_type: str
) -> flask.Response:
    response = flask.Response(content, mimetype=media_type)
    file = _file_name(project, run, name)
    response.headers.set("Content-Disposition", "attachment", filename=file)
    return response


@blueprint.get("/projects/<project_id>/runs/<run_id>/preview.png")
@needs("view")
def preview(project: Project, run_id: str) -> flask.Response:
    """The print map at screen size."""
    from ..exports.print_map import print_map

    publication = publication_of(project, *_requested(project, run_id))
    if FORMATS["png"].obstacle(publication.result):
        raise NotFound
    return flask.Response(print_map(publication, "png", dpi=_PREVIEW_DPI), mimetype="image/png")


def _requested(project: Project, run_id: str) -> tuple[Run, Analysis]:
    run, query = project.run(run_id), flask.request.args
    if run is None:
        raise NotFound
    analysis = analysis_of(project, run, query.get("map"), read_minimum(query.get("minimum")))
    if areas := tuple(query.getlist("area")):
        sharing = analysis.share.model_copy(update={"profiles": areas})
        analysis = analysis.model_copy(update={"share": sharing})
    return run, analysis


def _toml(analysis: Analysis, run: Run) -> str:
    return f"# {run.label}\n{analysis.to_toml()}"


def _with_inputs(analysis: Analysis, run: Run) -> Iterable[bytes]:
    """A zip of the analysis file and the uploads that it names."""
    files = {
        path.name: path
        for _, section in input_files(analysis)
        if section.file
        for path in (*section.paths, *shapefile_parts(section.file).values())
    }
    return zip_stream([("analysis.toml", _toml(analysis, run).encode()), *files.items()])


def _file_name(project: Project, run: Run, name: str) -> str:
    """The export's name after the project's and the run's."""
    return f"{plain_name(project.name)}-run-{run.number}-{name}".lstrip("-")
