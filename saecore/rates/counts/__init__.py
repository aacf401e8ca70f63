"""Events and populations by area and period, from one file or two, long or wide."""

from .loader import Period, SubgroupCounts, counts, parents, subgroup_counts

__all__ = ["Period", "SubgroupCounts", "counts", "parents", "subgroup_counts"]
