"""The review of the data on its own, before a run."""

from __future__ import annotations

from pathlib import Path

from ..analysis.document import Analysis
from ..methods import chosen_methods
from ..review import Findings, review
from ..runner import open_context


def review_data(analysis: Analysis, cache: Path) -> Findings:
    """What a run would find. One with the same cache reuses the passes over the census."""
    chosen_methods(analysis)
    with open_context(analysis, cache=cache, workers=1) as context:
        return review(context)
