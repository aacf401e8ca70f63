"""Walks the declarations of the analysis file's settings."""

from __future__ import annotations

from collections.abc import Iterator

from saecore import Analysis
from saecore.analysis.base import Section
from saemap.drafts.settings import Setting


def all_settings(section: type[Section] = Analysis, prefix: str = "") -> Iterator[Setting]:
    """Every setting, each section before its own."""
    for name, info in section.model_fields.items():
        setting = Setting(f"{prefix}{name}", info)
        yield setting
        if setting.section:
            yield from all_settings(setting.section, f"{setting.key}.")
