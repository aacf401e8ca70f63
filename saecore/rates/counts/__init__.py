"""Events and populations by area and period, from one file or two, long or wide."""

from .loader import Period, counts, parents

__all__ = ["Period", "counts", "parents"]
