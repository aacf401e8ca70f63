"""Settings of multidimensional poverty, and how rounded weights and cutoffs are read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Self

from pydantic import model_validator

from ..messages import InputError, examples
from .base import REQUIRED, Section, setting
from .faults import refusal

MPI_CHOICES = {
    "mpi_h": "Multidimensional poverty rate (H)",
    "mpi_a": "Intensity of poverty (A)",
    "mpi": "Multidimensional poverty index (MPI)",
}
CONTRIBUTION = "mpi_contribution_"
MOST_DEPRIVATIONS = 40

_EXACT = 1e-9
# Weights that are no rounded fractions may still miss 1 by this much, and are then rescaled.
_SLACK = 0.0025
_LARGEST_DENOMINATOR = {"weight": 200, "cutoff": 9}


class Deprivations(Section):
    """Alkire and Foster's measure: who is deprived in enough things at once."""

    weights: dict[str, float] = setting(
        REQUIRED,
        "Weights of the deprivations",
        "Each 0/1 column, where 1 means deprived, with its weight. The weights add up to 1.",
        place="none",
    )
    cutoff: float = setting(
        1 / 3,
        "Poverty cutoff",
        "A person is poor if the weights of their deprivations add up to at least this.",
        place="none",
        gt=0,
        le=1,
    )
    modelled: tuple[str, ...] = setting(
        (),
        "Hide from the census",
        "Deprivations to predict from the survey although the census has a column of that name.",
        place="none",
    )

    @model_validator(mode="after")
    def _sound(self) -> Self:
        try:
            exact_weights(self.weights)
            if strays := [name for name in self.modelled if name not in self.weights]:
                raise InputError(
                    "unknown-deprivation",
                    "Only a deprivation with a weight can be hidden from the census, and these "
                    "have none: {names}.",
                    names=examples(strays),
                )
        except InputError as error:
            raise refusal(error) from None
        return self

    @property
    def threshold(self) -> float:
        """The least score of the poor. A cutoff of 0.67 is 2/3, and a weight of 0.333 is 1/3."""
        least = self.cutoff
        if meant := _fraction(self.cutoff, _decimals([self.cutoff]), "cutoff"):
            digits = _decimals(exact_weights(self.weights))
            least = min(least, float(meant), round(float(meant), max(digits, 3)))
        return max(least - _EXACT, least / 2)


def exact_weights(weights: dict[str, float]) -> tuple[float, ...]:
    """The weights, adding up to 1: six of 0.167 are sixths. ``InputError`` if they cannot."""
    if not 0 < len(weights) <= MOST_DEPRIVATIONS:
        raise InputError(
            "no-deprivations",
            "Choose from 1 to {most} deprivations, each a column of 0 and 1.",
            most=MOST_DEPRIVATIONS,
        )
    if weightless := [name for name, weight in weights.items() if weight <= 0]:
        raise InputError(
            "deprivation-weight",
            "Every deprivation needs a weight above zero, which these lack: {names}. Give them "
            "one, or take them out.",
            names=examples(weightless),
        )
    given, total = list(weights.values()), math.fsum(weights.values())
    if abs(total - 1) < _EXACT:
        return tuple(given)
    meant = [_fraction(weight, _decimals(given), "weight") or 0 for weight in given]
    if all(meant) and sum(meant) == 1:
        return tuple(map(float, meant))
    if abs(total - 1) > _SLACK:
        raise InputError(
            "weights-not-one",
            "The weights of the deprivations add up to {total:.6g}, but must add up to 1. Correct "
            "them, or divide each by {total:.6g}.",
            total=total,
        )
    return tuple(weight / total for weight in given)


def _decimals(values: Sequence[float]) -> int:
    """How many decimals some numbers were written with; at least 2 and at most 9."""
    fits = (digits for digits in range(2, 9) if all(round(v, digits) == v for v in values))
    return next(fits, 9)


def _fraction(value: float, digits: int, kind: str) -> Fraction | None:
    """The simplest fraction that gives a number when it is rounded, or cut after 3 decimals."""
    for denominator in range(1, _LARGEST_DENOMINATOR[kind] + 1):
        near = Fraction(round(value * denominator), denominator)
        excess = (float(near) - value) * 10**digits
        if near and -0.5001 <= excess < (0.5001 if digits < 3 else 0.999):
            return near
    return None
