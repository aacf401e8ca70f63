"""Events and populations by area and period, from one file or two, long or wide."""

from .loader import Period, counts
from .periods import periods_offered

__all__ = ["Period", "counts", "periods_offered"]
