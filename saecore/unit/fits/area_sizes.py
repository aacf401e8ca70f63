"""Area effects whose variance falls with the area's size, by Fairfield Smith's (1938) power law.

A small area is a few neighbourhoods and a city averages many. With one variance for both, the
cities' large samples set it, and intervals for small areas come out too narrow.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .likelihood import maximise
from .sample import Array, Sample

# From one variance for all, to that of a mean of independent parts.
_POWERS = np.linspace(0, 1, 11)


@dataclass(frozen=True)
class SizeLaw:
    """Var(u) = σ²u (N / ``typical``)^−``power``, with N held between the sampled areas' sizes."""

    power: float
    typical: float
    smallest: float
    largest: float

    def relative(self, sizes: Array) -> Array:
        """Each area's variance over σ²u. An area of unknown size counts as typical."""
        known = np.nan_to_num(sizes, nan=self.typical).clip(self.smallest, self.largest)
        return (known / self.typical) ** -self.power


def fit_size_law(sample: Sample, response: Array, sizes: Array) -> SizeLaw:
    """The power law for sampled areas of these sizes.

    A survey says little about the power, so it is the posterior mean under a flat prior and REML.
    """
    typical = float(np.exp(np.nanmean(np.log(sizes))))
    flat = SizeLaw(0.0, typical, float(np.nanmin(sizes)), float(np.nanmax(sizes)))
    start, logs = None, np.empty(len(_POWERS))
    for place, power in enumerate(_POWERS):
        relative = replace(flat, power=power).relative(sizes)
        varied = replace(sample.unweighted, area_variance=relative)
        start, logs[place] = maximise(varied, response, start=start)
    density = np.exp(logs - logs.max())
    return replace(flat, power=float(np.trapezoid(_POWERS * density) / np.trapezoid(density)))
