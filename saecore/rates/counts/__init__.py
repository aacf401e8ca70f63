"""Events and populations by area and period, from one file or two, long or wide."""

from .levels import parents
from .loader import Period, counts
from .periods import periods_offered

__all__ = ["Period", "counts", "parents", "periods_offered"]
