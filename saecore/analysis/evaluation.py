"""Settings of the laboratory."""

from __future__ import annotations

from .base import Section


class Evaluation(Section):
    """How samples are drawn from a population with true welfare."""
