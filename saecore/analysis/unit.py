"""The part of ``[model]`` that only unit-level methods heed."""

from __future__ import annotations

from typing import Literal

from .base import Section, setting

UNIT_METHODS = ("census-eb", "molina-rao", "ell", "hb")


class UnitOptions(Section):
    """Options of the nested-error model and its simulation."""

    residuals: Literal["auto", "normal", "t", "empirical"] = setting(
        "auto",
        "Law of the errors",
        "How household errors are distributed.",
        choices={
            "auto": "Automatic",
            "normal": "Normal",
            "t": "Student's t",
            "empirical": "As the residuals are",
        },
        methods=UNIT_METHODS,
        place="expert",
    )
    draws: int = setting(
        100,
        "Simulated censuses",
        "Draws for indicators that have no closed form.",
        methods=UNIT_METHODS,
        place="expert",
        ge=1,
        le=100_000,
    )
