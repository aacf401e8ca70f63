"""The shapes of a run's map, which the browser fetches once and then only recolours."""

from __future__ import annotations

import gzip

import flask
from werkzeug.exceptions import NotFound

from ..workspace import Project
from .access import needs

blueprint = flask.Blueprint("geometry", __name__)


@blueprint.get("/projects/<project_id>/runs/<run_id>/shapes")
@needs("view")
def level_shapes(project: Project, run_id: str) -> flask.Response:
    """The shapes of the level named by the query's ``level``."""
    from ..maps.contents import coarser_levels
    from ..maps.drawing import packed_drawing
    from ..maps.shapes import shapes

    run = project.run(run_id)
    if run is None:
        raise NotFound
    result, level = run.result(), flask.request.args.get("level", "area")
    if level not in ("area", *coarser_levels(result, "area")) or shapes(result, level).empty:
        raise NotFound
    packed = packed_drawing(result, level)
    response = flask.Response(packed, mimetype="application/json")
    if "gzip" in flask.request.accept_encodings:
        response.content_encoding = "gzip"
    else:
        response.set_data(gzip.decompress(packed))
    # The browser keeps the shapes but asks each time, so that rights are checked again.
    response.headers.update({"Cache-Control": "private, no-cache", "Vary": "Accept-Encoding"})
    response.add_etag()
    response.make_conditional(flask.request)
    return response
