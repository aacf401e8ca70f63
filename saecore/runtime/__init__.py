"""What a run works with: its context, cache, threads and cluster."""

from .runtime import Progress

__all__ = ["Progress"]
