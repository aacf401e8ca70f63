"""Stratified samples in one or two stages, drawn without replacement."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..analysis.evaluation import Evaluation
from ..messages import InputError, examples
from ..microdata import Survey
from ..tables.categories import category_key

_DEFAULT_SHARE = 0.1
_FEWEST_UNITS = 2


@dataclass(frozen=True, eq=False)
class Plan:
    """A design over a population's first-stage units.

    ``members`` lists the rows unit by unit, from ``starts``. ``chance`` is each unit's probability
    of being drawn, ``take`` its second-stage size, and ``strata`` the units of each stratum.
    """

    members: np.ndarray
    starts: np.ndarray
    chance: np.ndarray
    take: np.ndarray
    strata: tuple[np.ndarray, ...]

    def draw(self, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """A sample's rows, in order, and their weights."""
        units = np.concatenate([_systematic(each, self.chance, random) for each in self.strata])
        sizes = np.diff(self.starts)[units]
        of_row = np.repeat(np.arange(len(units)), sizes)
        place = np.arange(len(of_row)) - (np.cumsum(sizes) - sizes)[of_row]
        rows = self.members[self.starts[units][of_row] + place]
        shuffled = rows[np.lexsort([random.random(len(rows)), of_row])]
        kept = place < self.take[units][of_row]
        weights = (sizes / self.take[units] / self.chance[units])[of_row][kept]
        order = np.argsort(shuffled[kept])
        return shuffled[kept][order], weights[order]


def _systematic(units: np.ndarray, chance: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Systematic selection in random order (Goodman and Kish); simple if chances are equal."""
    units = random.permutation(units)
    reach = np.cumsum(chance[units])
    points = random.random() + np.arange(round(reach[-1]))
    return units[np.minimum(np.searchsorted(reach, points, side="right"), len(units) - 1)]


def inclusion(sizes: np.ndarray, drawn: int) -> np.ndarray:
    """Probabilities in proportion to size that add up to ``drawn``, none above 1."""
    chance, certain = np.ones(len(sizes)), np.zeros(len(sizes), bool)
    while not certain.all():
        chance[~certain] = sizes[~certain] * (drawn - certain.sum()) / sizes[~certain].sum()
        if not (over := chance > 1).any():
            break
        certain |= over
        chance[over] = 1
    return chance


def plan(population: Survey, labels: np.ndarray, design: Evaluation) -> Plan:
    """The design; ``labels`` gives each row's stratum as the file writes it."""
    _, first, sizes = np.unique(population.cluster, return_index=True, return_counts=True)
    stratum, period = population.stratum[first], population.period[first]
    strata = tuple(np.flatnonzero(stratum == code) for code in np.unique(stratum))
    names = [str(labels[first[units[0]]]) for units in strata]
    own_units = _by_stratum(design.units_by_stratum, names, population.name)
    own_take = _by_stratum(design.per_cluster_by_stratum, names, population.name)
    chance, take = np.empty(len(sizes)), sizes.copy()
    for units, name in zip(strata, names, strict=True):
        # Each period has a sample of its own.
        wave = period == period[units[0]]
        wanted = design.units or _DEFAULT_SHARE * wave.sum()
        share = max(_FEWEST_UNITS, round(wanted * sizes[units].sum() / sizes[wave].sum()))
        drawn = min(own_units.get(name, share), len(units))
        measure = sizes[units] if design.selection == "size" else np.ones(len(units))
        chance[units] = inclusion(measure, drawn)
        if most := own_take.get(name, design.per_cluster):
            take[units] = np.minimum(sizes[units], most)
    members = np.argsort(population.cluster, kind="stable")
    return Plan(members, np.append(0, np.cumsum(sizes)), chance, take, strata)


def _by_stratum(given: Mapping[str, int], names: list[str], file: str) -> dict[str, int]:
    spelled = {category_key(name): name for name in names}
    if unknown := [name for name in given if category_key(name) not in spelled]:
        raise InputError(
            "unknown-stratum",
            "The sample design names strata that {file} lacks: {unknown}. It has {known}.",
            file=file,
            unknown=examples(unknown),
            known=examples(filter(None, names)),
        )
    wanted = {category_key(name): number for name, number in given.items()}
    return {name: wanted[key] for name in names if (key := category_key(name)) in wanted}
