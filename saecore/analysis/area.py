"""Settings of the area-level methods and of benchmarking."""

from __future__ import annotations

from .base import REQUIRED, Section, setting
from .geography import AreaTable

AREA_METHODS = ("fay-herriot", "spatial-fay-herriot", "time-series")


class Areas(AreaTable):
    """A ready table of direct estimates, their variances and covariates."""

    estimate: str = setting(REQUIRED, "Direct estimate", "Each area's estimate.", column="number")
    variance: str = setting(
        REQUIRED, "Sampling variance", "The variance of each direct estimate.", column="number"
    )


class AreaOptions(Section):
    """The part of ``[model]`` that only area-level methods heed."""


class Benchmark(Section):
    """Adjust estimates so that they add up to figures at a coarser level."""
