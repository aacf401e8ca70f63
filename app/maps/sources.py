"""The line under a map that says where its figures come from."""

from __future__ import annotations

from saecore import Result
from saecore.analysis import Sharing
from saecore.methods import METHODS

from ..locales import _


def data_used(result: Result, method: str) -> str:
    """The kinds of data behind a method's estimates. File names mean nothing to a reader."""
    sections = result.provenance.get("analysis", {})
    if "counts" in sections and (method not in METHODS or METHODS[method].family == "rates"):
        return _("recorded events and population figures")
    if method in METHODS and METHODS[method].family == "direct":
        return _("a survey")
    if "census" in sections:
        return _("a survey and a census")
    return _("a survey and figures by area")


def source_line(result: Result, method: str, sharing: Sharing | None = None) -> str:
    """The office's own line; or else the kinds of data, after the office's name if it gave one."""
    if sharing and sharing.source:
        return sharing.source
    data = data_used(result, method)
    if sharing and sharing.office:
        return _("Source: {office}, estimated from {data}", office=sharing.office, data=data)
    return _("Source: estimated from {data}", data=data)
