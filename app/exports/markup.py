"""Self-contained HTML: our templates, with a policy that lets only our own script and style run."""

from __future__ import annotations

import base64
import functools
import hashlib
from collections.abc import Sequence
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from ..locales import language

TEMPLATES = Path(__file__).with_name("templates")


@functools.cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(name: str, scripts: Sequence[Traversable] = (), sheet: str = "", **values: Any) -> str:
    """``name.html``, given ``style`` (``name.css``, or ``sheet``'s), ``script`` and ``policy``."""
    style = _text(TEMPLATES / "base.css", TEMPLATES / f"{sheet or name}.css")
    script = _text(*scripts)
    policy = (
        f"default-src 'none'; img-src data:; style-src {_hash(style)}; "
        + (f"script-src {_hash(script)}; " if script else "")
        + "base-uri 'none'; form-action 'none'"
    )
    template = _environment().get_template(f"{name}.html")
    return template.render(
        style=Markup(style), script=Markup(script), policy=policy, language=language(), **values
    )


def data_url(content: bytes, media_type: str) -> str:
    """A file as the ``src`` of an image."""
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def _text(*files: Traversable) -> str:
    return "".join(file.read_text(encoding="utf-8") for file in files)


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
