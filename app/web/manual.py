"""Serves the manual, so that it opens from every screen without a network."""

from __future__ import annotations

import itertools
import re
from importlib import resources
from pathlib import Path

import flask
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import NotFound

from ..locales import _, language
from .access import any_user
from .notices import plain_page
from .urls import url

blueprint = flask.Blueprint("help", __name__)

TUTORIALS = ("poverty-map", "rate-map", "raw-files")
PAGE_OF_SCREEN = {
    "data": "files",
    "prepare": "preparing",
    "model": "choosing",
    "building": "model-building",
    "map": "maps",
    "check": "checks",
    "share": "sharing",
    "laboratory": "laboratory",
    "project": "runs",
}


def help_address(screen: str) -> str:
    """A screen's page of the guide, or else the first tutorial, translated if it has been."""
    return url(f"/help/{_translated(PAGE_OF_SCREEN.get(screen, TUTORIALS[0]))}")


@blueprint.get("/help/<path:name>")
@any_user
def page_of_manual(name: str) -> ResponseReturnValue:
    """A page or a picture, under its path in the manual, so that relative links hold."""
    folder = _folder()
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*.*")}
    if name not in files or files[name].suffix not in (".md", ".png"):
        raise NotFound
    if files[name].suffix == ".png":
        return flask.send_file(files[name])
    guide = sorted(path.stem for path in folder.glob("guide/*.md"))
    pages = [_translated(page) for page in dict.fromkeys([*TUTORIALS, *guide]) if page in guide]
    own = files[name].parent.name == language()
    return plain_page(
        "help.html",
        title=_title(files[name]),
        text=_html(files[name].read_text("utf-8")),
        text_language=language() if own else "en",
        note=_("This page is in English only.") if language() != "en" and not own else "",
        contents=[(url(f"/help/{page}"), _title(files[page]), page == name) for page in pages],
        heading=_("Help"),
    )


def _folder() -> Path:
    return Path(str(resources.files("saemap.manual")))


def _translated(page: str) -> str:
    own = f"guide/{language()}/{page}.md"
    return own if (_folder() / own).exists() else f"guide/{page}.md"


def _title(page: Path) -> str:
    return page.read_text("utf-8").partition("\n")[0].lstrip("# ")


def _html(markdown: str) -> str:
    from markdown_it import MarkdownIt

    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = parser.parse(markdown)
    for token, following in itertools.pairwise(tokens):
        if token.type == "heading_open":
            anchor = re.sub(r"[^\w -]", "", following.content).lower().replace(" ", "-")
            token.attrSet("id", anchor)
    return str(parser.renderer.render(tokens, parser.options, {}))
