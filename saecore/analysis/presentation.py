"""Settings of how results are graded and drawn. They change no estimate."""

from __future__ import annotations

from .base import Section, setting


class Quality(Section):
    """The bands behind the ``quality`` column."""

    reliable_cv: float = setting(
        0.15, "Reliable up to a CV of", "Estimates with at most this CV are reliable.", gt=0
    )
    caution_cv: float = setting(
        0.30, "Caution up to a CV of", "Estimates with a greater CV are unreliable.", gt=0
    )
    precise_se: float = setting(
        0.02,
        "A share is precise up to a standard error of",
        "A small share with at most this standard error is reliable whatever its CV.",
        ge=0,
    )


class MapStyle(Section):
    """How the map is classed, coloured and titled."""


class Sharing(Section):
    """What is held back from shared pages."""
